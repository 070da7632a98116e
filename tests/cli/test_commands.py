import json
import signal
import subprocess
import sys

import pytest

from tests.studies import FUEL, ROOT, answer, command

KEYS = {
    "check": "nodes links components total_demand unit base_cost assumptions",
    "solve": "cost lower_bound upper_bound method converged mean_workers utilization",
    "score": "rows",
    "advise --failed 2,4 --old 1": "actions runner_up runner_up_extra_cost",
    "crews --workers 1-2,none": "rows",
    "upgrades": "rows",
    "information --quick --set components.links=[1,2]": "rows links value",
    "criticality": "links pairs worst cuts nodes",
    "recovery --failed 1 --failed 2": "order rows time_to_95 total_loss",
    "simulate --years 100 --order 2,1": "rows yearly",
    "evaluate --rule replace_when_old": "cost lower_bound upper_bound",
    "explain": "rows links",
    "sweep --vary crew.workers=1:3:3": "rows",
}


@pytest.mark.parametrize("line", KEYS)
def test_every_command_prints_json_and_text(line):
    name, *rest = line.split()
    found = answer(name, FUEL, *rest)
    assert found.keys() >= {*KEYS[line].split(), "summary", "assumptions", "warnings"}
    assert command(name, FUEL, *rest).stdout.startswith(found["summary"][0])


def test_the_fixed_keys_have_their_values():
    checked = answer("check", FUEL)
    assert [
        checked[key] for key in ("nodes", "links", "components", "total_demand", "base_cost")
    ] == [5, 6, 6, 5, 8]
    assert answer("solve", FUEL)["utilization"] is None
    solved = answer("solve", FUEL, "--set", "crew.workers=5", "--set", "crew.workers=2")
    assert (solved["cost"], solved["utilization"]) == pytest.approx((16.685066, 0.935577), abs=1e-5)
    assert [row["workers"] for row in answer("crews", FUEL, "--workers", "none,1")["rows"]] == [
        1,
        None,
    ]
    assert answer("upgrades", FUEL)["rows"][0].keys() >= {"name", "cost", "saving"}


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("fleet", "up_good", 1.873),
        ("staged-repair", "availability", 0.262444231),
        ("fuel", "cost", 15.738127),
        ("one-link", "cost", -2.913043),
    ],
)
def test_examples_give_their_figures(tmp_path, name, key, value):
    assert command("example", name, tmp_path).exit_code == 0
    assert answer("solve", tmp_path / "study.yaml")[key] == pytest.approx(value, rel=3e-4)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.yaml", "cannot read"),
        ("solve Net3.inp", "netres init"),
        ("solve FUEL --set crew.workers", "has no value"),
        ("solve FUEL --set crew..workers=1", "not a dotted key"),
        ("solve FUEL --set components.defaults.p_age=2", "--set: components.defaults.p_age"),
        ("solve FUEL --method quick", "no method 'quick'"),
        ("solve FUEL --method lp", "coefficients"),
        ("solve FUEL --time-limit -1", "time limit"),
        ("advise FUEL --failed 9", "no component '9'"),
        ("crews FUEL --workers 1,x", "--workers has 'x'"),
        ("crews FUEL --workers 1-99999999", "Give 1 to 200"),
        ("crews FUEL --service-target 95", "less than or equal to 1"),
        ("recovery FUEL", "nothing is damaged"),
        ("sweep FUEL --vary crew.workers=", "a sweep needs"),
        ("sweep FUEL --vary crew.workers=0:1:1e9", "count of 2"),
        ("example gas out", "no example 'gas'"),
    ],
)
def test_bad_input_exits_with_2_and_a_message(line, message):
    done = command(*(FUEL if word == "FUEL" else word for word in line.split()), "--json")
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr


def test_a_time_limit_exits_with_3_and_still_answers():
    done = command("solve", FUEL, "--time-limit", "0", "--json")
    assert done.exit_code == 3
    assert json.loads(done.stdout)["converged"] is False


def test_ctrl_c_returns_the_best_policy_so_far():
    """The signal is raised from inside the third sweep, so the test does not depend on timing."""
    script = f"""
import itertools, signal, sys
from netres.cli import main
from netres.mdp.exact.bellman import Bellman
signal.signal(signal.SIGINT, signal.default_int_handler)
apply, sweeps = Bellman.apply, itertools.count()
def interrupted(*arguments):
    if next(sweeps) == 2:
        signal.raise_signal({int(signal.SIGINT)})
    apply(*arguments)
Bellman.apply, sys.argv[1:] = interrupted, ["solve", {str(FUEL)!r}, "--json"]
main()
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, cwd=ROOT, check=False
    )
    found = json.loads(done.stdout)
    assert (done.returncode, found["converged"]) == (3, False)
    assert found["lower_bound"] < 15.738 < found["upper_bound"]


def test_help_loads_no_heavy_library():
    script = "import sys, netres.cli; print([*{'numpy', 'pandas', 'pydantic'} & {*sys.modules}])"
    assert (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).strip() == "[]"
    )


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("study.yaml", "example DIR"),
        ("links.csv", "example DIR"),
        ("s.yaml", f"init {ROOT / 'data/fuel/links.csv'} -o DIR/s.yaml"),
        ("report.html", "report FUEL --time-budget 0 -o DIR"),
        ("results.json", "report FUEL --time-budget 0 -o DIR"),
        ("mine.csv", "score FUEL --out DIR/mine.csv"),
        ("mine", "solve FUEL --save-policy DIR/mine"),
        ("sweep.csv", "sweep FUEL --vary crew.workers=1 -o DIR"),
        ("map.geojson", "criticality FUEL -o DIR/map.geojson"),
    ],
)
def test_a_users_file_is_overwritten_only_when_asked(tmp_path, file, line):
    words = [word.replace("FUEL", str(FUEL)).replace("DIR", str(tmp_path)) for word in line.split()]
    (tmp_path / file).write_text("mine")
    assert command(*words).exit_code == 2
    assert (tmp_path / file).read_text() == "mine"
    assert command(*words, "--force").exit_code == 0
    assert (tmp_path / file).read_bytes() != b"mine"
    assert command(*words).exit_code == (2 if "geojson" in file else 0)


def test_init_takes_the_settings_that_a_file_needs(tmp_path):
    (tmp_path / "pipes.csv").write_text("id,Upstream,Downstream\np,s,t\n")
    (tmp_path / "places.csv").write_text("id,supply,demand\ns,3,\nt,,2\n")
    words = ["init", tmp_path / "pipes.csv", "--nodes", tmp_path / "places.csv"]
    words += ["--set", "network.columns.links={from: Upstream, to: Downstream}"]
    written = answer(*words, "--set", "network.unit=L/s", "-o", tmp_path / "deep/study.yaml")
    checked = answer("check", written["study"])
    assert (checked["links"], checked["total_demand"], checked["unit"]) == (1, 2, "L/s")
