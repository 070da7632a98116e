"""`restore`, and the analyses that take their order from it."""

import itertools
import pickle

import numpy as np
import pytest

import netres
from netres.schedule.restoration import scheduler
from netres.solving.approximately import planned_policy
from netres.solving.restoring import Restorer
from netres.study.study import disaster_model
from tests.flow.hydraulic.peer import HILLS, true_mean_loss
from tests.network.samples import write
from tests.schedule.reference_cases import CASES, study_for
from tests.studies import FUEL, ROOT, answer, command, defaults, study_of

RARE = defaults(p_age=0, p_fail_new=1e-7, p_fail_old=1e-7)
WATER, POWER = ROOT / "configs/water.yaml", ROOT / "configs/power.yaml"


def chain(changes=None, spurs=5, **study):
    """Three links in series lead to 9 units, and spurs to 1 unit or a little more each."""
    nodes = {"s": -90, "a": 0, "b": 0, "town": 9} | {f"farm {k}": 1 + k / 10 for k in range(spurs)}
    links = [("one", "s", "a", 9, 0), ("two", "a", "b", 9, 0), ("three", "b", "town", 9, 0)]
    links += [(f"spur {k}", "s", f"farm {k}", 9, 0) for k in range(spurs)]
    return study_of(nodes, links, 10, RARE | (changes or {}), **study)


def loss_by_pricer(study, jobs):
    """From the table of jobs and the study's own prices."""
    times, number = sorted({0, *jobs["end"]}), study.component_ids.index
    sets = [[number(x) for x in jobs["id"][jobs["end"] > time]] for time in times]
    costs = study.outages.true_prices(sets)[:, 0]
    return (costs - costs[-1]).clip(0)[:-1] @ np.diff(times)


def test_a_schedule_by_hand():
    study = chain(defaults(repair_periods=2), crew={"workers": 2})
    found = netres.restore(study, ["spur 0", "one", "two"])
    assert found.jobs[["id", "start", "end"]].sort_values("id").to_numpy().tolist() == [
        ["one", 0, 2],
        ["spur 0", 2, 4],
        ["two", 0, 2],
    ]
    assert (found.loss, found.lower_bound, found.gap) == pytest.approx((220, 220, 0))
    assert (found.time_to_90, found.time_to_finish, found.job_cost) == (2, 4, 3)
    assert list(found.rows["service"]) == pytest.approx([5 / 15, 14 / 15, 1])
    assert {x.get_text() for x in found.plot().axes[1].texts} == {"one", "two", "spur 0"}


@pytest.mark.parametrize(
    ("crew", "changes", "finish"),
    [
        ({}, {}, 1),
        ({"workers": 4}, {"repair_workers": 2}, 4),
        ({"workers": 8, "resources": {"cranes": 3}}, {"repair_resources": {"cranes": 1}}, 3),
    ],
)
def test_jobs_wait_for_all_that_they_hold(crew, changes, finish):
    study = chain(defaults(**changes), crew=crew)
    found = netres.restore(study, study.component_ids)
    assert (found.time_to_finish, found.gap) == (finish, 0)
    assert found.loss == pytest.approx(loss_by_pricer(study, found.jobs))


@pytest.mark.parametrize("seed", range(3))
def test_the_integer_programme_proves_what_enumeration_finds(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    pairs = rng.permutation(list(itertools.combinations("abcdef", 2)))[:10].tolist()
    links = [(str(k), a, b, rng.integers(1, 6), rng.random()) for k, (a, b) in enumerate(pairs)]
    nodes = dict(zip("abcdef", [-9, 1, 2, 3, 1, 2], strict=True))
    times = {f"components.overrides.{k}.repair_periods": int(rng.integers(1, 4)) for k in range(8)}
    study = study_of(nodes, links, 10, times, crew={"workers": 2})
    tried = netres.restore(study, range(8))
    monkeypatch.setattr(scheduler, "MOST_SCHEDULES", 0)
    monkeypatch.setattr(scheduler.Search, "improve", lambda *_: None)
    proven = netres.restore(study, range(8))
    assert (tried.method, proven.gap) == ("enumeration", 0) and proven.method != "enumeration"
    assert proven.loss == pytest.approx(tried.loss)


@pytest.mark.parametrize(
    ("name", "method", "gap"),
    [
        ("shelby-water-7jobs-2crews-travel", "enumeration", 0),
        ("shelby-connected-9jobs-3crews", "enumeration", 0),
        ("shelby-water-10jobs-3crews", "milp", 0),
        ("case118-12jobs-2crews", "milp", 0),
        ("shelby-up-8-62-21jobs-4crews", "search", 0),
    ],
)
def test_proven_optima(public_networks, name, method, gap):
    case = CASES[name]
    found = netres.restore(study_for(case, public_networks), list(case["damage"]))
    assert (found.loss, found.method, found.gap) == (pytest.approx(case["loss"]), method, gap)


def test_a_short_search_and_its_bound_enclose_the_best_known_loss(public_networks):
    case = CASES["shelby-water-40jobs-2crews"]
    study = disaster_model(study_for(case, public_networks), "restore")
    components = [study.component_ids.index(name) for name in case["damage"]]
    event = Restorer(study).event(components, study.repairs.periods[components])
    plan = event.schedule()
    assert case["lower_bound"] <= plan.loss < 1.01 * case["loss"]
    assert 0.85 * case["loss"] < event.lower_bound(plan) < case["loss"]


def test_what_risk_asks_of_an_event():
    restorer = pickle.loads(pickle.dumps(Restorer(chain(crew={"workers": 1}))))
    event = restorer.event([0, 1, 3], np.array([1, 2, 1]))
    plan = event.schedule()
    assert plan.loss == pytest.approx(90 * 3 + 10 * 4) == event.lower_bound(plan)
    assert list(event.losses_without(plan)) == pytest.approx([180 + 30, 90 + 20, 270])
    assert event.without(1, plan).loss == pytest.approx(110)
    assert event.schedule({"workers": 2}, after=plan).loss == pytest.approx(90 * 2 + 10)
    assert list(event.service(plan).at([0, 2.9, 3, 9]).total * 15) == pytest.approx([5, 5, 14, 15])
    nothing = restorer.event([], [])
    assert nothing.schedule().loss == 0 == nothing.service(nothing.schedule()).time_to(0.9)


@pytest.mark.parametrize(
    ("file", "flow", "effort", "model"),
    [
        (POWER, "dc", 1, "dc"),
        (POWER, "dc", 0.01, "transport"),
        (WATER, "hydraulic", 1, "hydraulic"),
        (WATER, "hydraulic", 0.05, "connectivity"),
    ],
)
def test_other_flow_models_price_the_result(file, flow, effort, model, monkeypatch):
    study = netres.load_study(file, {"network.flow": flow, "solver.effort": effort})
    if effort < 1:
        monkeypatch.setattr(type(study.outages), "affordable_outages", 300)
    found = netres.restore(study, study.component_ids[1:6])
    assert found.loss == pytest.approx(loss_by_pricer(study, found.jobs))
    assert 0 < found.lower_bound <= found.loss and found.bound_model == model


def test_a_cost_table_is_restored_too(tmp_path):
    states = itertools.product(["up", "down"], repeat=3)
    rows = [f"{a},{b},{c},{9 * ('down' in (a, b)) + (c == 'down')}" for a, b, c in states]
    (tmp_path / "costs.csv").write_text("\n".join(["a,b,c,cost", *rows]))
    study = {"cost_table": str(tmp_path / "costs.csv"), "crew": {"workers": 1}}
    found = netres.restore(study, ["a", "b", "c"])
    assert (found.loss, found.gap, found.jobs["id"].iloc[-1]) == (21, 0, "c")


def test_a_time_limit_leaves_a_whole_schedule_and_says_so():
    study = chain(spurs=11, crew={"workers": 2})
    found = netres.restore(study, study.component_ids, time_limit=0)
    assert len(found.jobs) == 14 and found.lower_bound < found.loss
    assert "stopped early" in found.warnings[0]


def test_a_search_that_had_no_time_for_a_bound_claims_none():
    study = chain(spurs=14, crew={"workers": 2})
    found = netres.restore(study, study.component_ids, time_limit=0)
    assert found.lower_bound == 0 and found.summary[-1].startswith("No lower bound was found")


def test_the_command():
    found = answer("restore", FUEL, "--failed", "1,2,1")
    assert {"loss", "lower_bound", "gap", "method", "time_to_90", "rows"} <= set(found)
    assert [{"id", "crew", "start", "end"} <= set(job) for job in found["jobs"]] == [True] * 2
    for words, message in [
        ([], "nothing is damaged"),
        (["--failed", "99"], "there is no component '99'"),
        (["--failed", "1", "--scenario", "x"], "Give only one"),
        (["--failed", "1", "--time-limit", "-1"], "the time limit is"),
    ]:
        done = command("restore", FUEL, *words)
        assert done.exit_code == 2 and message in done.stderr


@pytest.mark.parametrize("spurs", [5, 14], ids=["exact", "approximate"])
def test_recovery_follows_the_same_order_a_period_later(spurs):
    changes = {
        "components.overrides.two.repair_periods": 3,
        "components.defaults.replace_cost": 1e4,
    }
    study, failed = (
        chain(changes, spurs, crew={"workers": 2}),
        ["one", "two", "three", "spur 0", "spur 4"],
    )
    policy = planned_policy(study, trials=False) if spurs > 5 else None
    planned, simulated = (
        netres.restore(study, failed),
        netres.recovery(study, failed, policy=policy),
    )
    assert list(simulated.order["id"]) == list(planned.jobs["id"])
    assert list(simulated.order["mean_period"]) == pytest.approx(list(planned.jobs["start"]))
    assert simulated.total_loss == pytest.approx(planned.loss + 114 + planned.job_cost)


@pytest.mark.parametrize(
    "changes",
    [
        {"defaults.replace_workers": 2, "defaults.replace_cost": 0.5},
        {"defaults.replace_periods": 4, "defaults.replace_cost": 0.5},
        {"overrides.two.repair_workers": 2, "overrides.spur 0.repair_periods": 6},
    ],
    ids=["a replacement takes all workers", "or more time", "a repair waits for both workers"],
)
def test_recovery_keeps_to_the_schedule_where_jobs_differ(changes):
    study = chain({f"components.{x}": y for x, y in changes.items()}, 2, crew={"workers": 2})
    failed = ["one", "two", "spur 0", "spur 1"]
    planned, simulated = netres.restore(study, failed), netres.recovery(study, failed)
    assert list(simulated.order["id"]) == list(planned.jobs["id"])
    assert list(simulated.order["mean_period"]) == pytest.approx(list(planned.jobs["start"]))


def test_recovery_replaces_in_the_same_order_where_that_costs_less():
    study, failed = netres.load_study(FUEL, {"crew.workers": 6}), ["1", "2", "3"]
    simulated = netres.recovery(study, failed)
    assert list(simulated.order["id"]) == list(netres.restore(study, failed).jobs["id"])
    advised = netres.advise(study, failed=failed).actions
    assert simulated.order.set_index("id")["action"].to_dict() == advised
    assert "replace" in advised.values()


def test_recovery_counts_service_in_unlike_units_as_restore_does():
    failed = ["power/node:town", "power/node:infeed", "power/node:docks", "water/trunk"]
    few = {"components.links": ["water/trunk"], "upgrades": [], "solver.effort": 0.1}
    study = netres.load_study(ROOT / "configs/quake.yaml", few | {"hazards.1.events_per_year": 0})
    planned = netres.restore(study, failed)
    simulated = netres.recovery(study, failed, periods=8).rows["service"]
    overall = planned.rows.query("network == 'all'")
    assert 0 < overall["service"].iloc[1] < 0.9
    assert list(simulated[overall["time"] + 1]) == pytest.approx(list(overall["service"]), abs=1e-3)
    assert planned.summary[1].endswith("power/node:docks. Meanwhile: water/trunk.")


def test_after_a_disaster_a_stored_policy_restores_a_chain_first(tmp_path):
    study = chain(spurs=14, crew={"workers": 1})
    planned_policy(study, trials=False).save(tmp_path / "policy.npz")
    advice = netres.advise(study, failed=study.component_ids, policy=tmp_path / "policy.npz")
    assert len(advice.actions) == 1 and set(advice.actions) < {"one", "two", "three"}
    assert "the order that `restore` gives" in advice.summary[-1]
    assert advice.runner_up != advice.actions and len(advice.waiting) == 16


def test_after_a_disaster_a_cut_of_three_comes_first():
    links = [(f"triple {k}", "s", "city", 99, 0) for k in range(3)]
    links += [(f"spur {k}", "s", f"farm {k}", 9, 0) for k in range(14)]
    nodes = {"s": -200, "city": 99} | {f"farm {k}": 1 for k in range(14)}
    study = study_of(nodes, links, 10, defaults(p_age=1e-4, p_fail_new=1e-5), crew={"workers": 1})
    policy = planned_policy(study, trials=False)
    (first,) = netres.advise(study, failed=study.component_ids, policy=policy).actions
    assert first.startswith("triple")


def test_recovery_credits_tanks_for_one_link_and_says_why_not_for_more(tmp_path):
    pytest.importorskip("epanet_plus", reason="epanet-plus has no wheel for this platform")
    figures = {"failures_per_year": 1e-3, "repair_hours": 8, "replace_hours": 48, "repair_cost": 1}
    figures |= {"replace_cost": 1e6, "durations": "geometric"}
    network = {"file": str(write(tmp_path, "hills.inp", HILLS)), "flow": "hydraulic"}
    study = {
        "network": network | {"shortfall_penalty": 1},
        "period": "4 hours",
        "components": {"links": ["trunk", "lane"], "defaults": figures},
        "crew": {"response_hours": 0},
        "solver": {"effort": 10},
    }
    alone = netres.recovery(study, "trunk", periods=40)
    true = true_mean_loss(HILLS, "trunk", period=4, repair_hours=8)
    assert alone.total_loss == pytest.approx(true, abs=3 * alone.total_loss_standard_error)
    assert alone.total_loss_standard_error < 0.05 * true and alone.rows["service"][0] > 0.9
    both = netres.recovery(study, ["trunk", "lane"], periods=40)
    assert both.total_loss > 2 * true
    assert any(x.startswith("Tanks get no credit") for x in both.assumptions)
