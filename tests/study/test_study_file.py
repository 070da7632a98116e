import math
import random

import pytest

import netres
from netres.study.yaml_file import parse_yaml
from tests.studies import FUEL, defaults, study_of, triangle

NODES = "id,supply,demand\ns,2,\nt,,1\n"
LINKS = "id,from,to,capacity,p_fail_old\nno,s,t,1,\n010,s,t,1,0.5\n1.10,s,t,1,0.6\n"
STUDY = """\
network: {nodes: nodes.csv, links: links.csv, shortfall_penalty: 1e1}
components:
  links: [no, 010, 1.10]
  defaults: &usual
    p_age: 2e-1
    p_fail_new: 1e-3
    p_fail_old: .3
    repair_cost: 1
    replace_cost: 2
  overrides:
    1.10: {<<: *usual, p_fail_old: 0.7}
crew:
"""


@pytest.fixture
def write(tmp_path):
    def write(study=STUDY, links=LINKS, encoding="utf-8"):
        (tmp_path / "nodes.csv").write_text(NODES)
        (tmp_path / "links.csv").write_text(links)
        (tmp_path / "study.yaml").write_bytes(study.encode(encoding))
        return tmp_path / "study.yaml"

    return write


def faults(path, overrides=None):
    with pytest.raises(netres.InputError) as caught:
        netres.load_study(path, overrides)
    return caught.value.faults


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_ids_stay_text_numbers_are_numbers_and_layers_take_turns(write, encoding):
    study = netres.load_study(write(STUDY.replace("\n", "\r\n"), encoding=encoding))
    assert study.component_ids == ("no", "010", "1.10")
    assert [asset.wear[1][2] for asset in study.inventory.assets] == [0.3, 0.5, 0.7]
    assert study.inventory.assets[0].wear[0][1:] == (0.2, 0.001)


def test_dotted_keys_reach_ids_with_dots(write):
    study = netres.load_study(
        write(), {'components.overrides."1.10".p_fail_old': 0.9, "components.links.0": "no"}
    )
    assert study.inventory.assets[2].wear[1][2] == 0.9
    assert len(study.with_changes({"components.links.most_critical": 2}).component_ids) == 2


def test_faults_of_the_study_and_its_tables_come_together_with_their_rows(write):
    study = STUDY.replace("p_age: 2e-1", "p_age: 2").replace("repair_cost", "repair_cots")
    found = faults(write(study, LINKS + "no,s,t,1,\nx,s,nowhere,-1,1.5\n"))
    places = {(fault.file.rpartition("/")[2], fault.row) for fault in found}
    assert places >= {("study.yaml", 5), ("study.yaml", 8), ("links.csv", 5), ("links.csv", 6)}
    text = " ".join(map(str, found))
    assert all(
        x in text for x in ["Did you mean 'repair_cost'", "nowhere", "capacity", "p_fail_old"]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"crew.wrokers": 2}, "unknown key crew.wrokers. Did you mean 'workers'"),
        ({"crew.workers": -1}, "greater than or equal to 0"),
        ({"crew.workers": 1.5}, "crew.workers is 1.5"),
        ({"period": "fortnight"}, "not a length of time"),
        ({"period": 24}, "not a length of time"),
        ({"components.links": ["1", "9"]}, "unknown id '9'"),
        ({"components.links": ["1", "1"]}, "twice"),
        ({"components.links": []}, "no component can fail"),
        ({"components.overrides.9.p_age": 0.1}, "unknown id '9'"),
        ({"criterion": "discounted"}, "has no rate"),
        ({"discount_factor": 0.9}, "criterion is average"),
        ({"model": "fleet"}, "does not use crew"),
        ({"cost_table": "x.csv"}, "both network and cost_table"),
        ({"upgrades": [{"name": "x", "price": 1}]}, "needs life_years or life_periods"),
        (defaults(p_age=0.95), "add up to more than 1"),
        (defaults(p_age="nan"), "finite"),
        (defaults(repair_cost=None), "no repair_cost is given"),
        (defaults(repair_hours=3), "needs a period"),
        (defaults(failures_per_year=3), "both p_fail_new and failures_per_year"),
        (defaults(weibull_shape=2), "both two ages and a Weibull life"),
        (defaults(repair_periods=5000), "limit is 200"),
        (defaults(failure_factor=9), "past 1"),
        (defaults(repair_resources={"crane": 1}), "unknown resource 'crane'"),
        ({"components.overrides.1.wear_matrix": [[0.5, 0.4]]}, "adds up to 0.9"),
        ({"components.overrides.1.wear_matrix": [[1.0]]}, "wrong shape"),
    ],
)
def test_bad_settings(changes, message):
    assert message in " ".join(map(str, faults(FUEL, changes)))


BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{b}: &{b} [{', '.join(['*' + a] * 9)}]\n"
    for a, b in zip("abcdefghi", "bcdefghij", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3\n", "row 3: the key 'a' repeats that in row 1"),
        (BOMB, "more than 500,000 values"),
        ("a: &a [*a]", "not defined"),
        ("[" * 25 + "]" * 25, "deeper than 20"),
        ("[" * 50_000, "deep|depth"),
        ("a: !!python/object/apply:builtins.len [[1]]", "not supported"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a:\n\tb: 1", "row 2: this is not valid YAML"),
    ],
    ids=range(8),
)
def test_bad_yaml(text, message):
    with pytest.raises(netres.InputError, match=message):
        parse_yaml(text, "study.yaml")


def test_a_mangled_study_loads_or_gives_our_own_error(write):
    rng, loaded = random.Random(0), 0
    pieces = [
        *":-[]{},&*!|>'\"#\n\t ?%",
        "null",
        "1e999",
        "all",
        "<<",
        "\x85",
        "-1",
        "period: 1 h\n",
        "upgrades: [",
        "model: ",
    ]
    for _ in range(500):
        text = STUDY
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 0, 1, 5]) :]
        try:
            loaded += bool(netres.load_study(write(text)).system())
        except netres.InputError as error:
            assert str(error)
    assert 0 < loaded < 500


def timed(**values):
    gone = defaults(p_age=None, p_fail_new=None, p_fail_old=None)
    return triangle(period="6 hours", changes=gone | defaults(**values))


def test_planners_units_become_chances_per_period():
    study = timed(failures_per_year=2, years_until_old=10, old_failure_ratio=3, repair_hours=15)
    asset, years = study.inventory.assets[0], 6 / 8760
    assert asset.wear[0][2] == pytest.approx(1 - math.exp(-2 * years))
    assert asset.wear[1][2] == pytest.approx(1 - math.exp(-6 * years))
    assert asset.wear[0][1] == pytest.approx(years / 10, rel=2e-3)
    assert asset.repair.periods == 2.5
    assert "overstates an outage of 15 h by 40%" in " ".join(study.assumptions)
    assert not study.warnings


def test_a_coarse_period_is_warned_of():
    assert "Use 1 hours or less" in timed(failures_per_year=2, repair_hours=2).warnings[0]


def test_figures_per_km_use_the_length_where_there_is_one(write):
    links = "id,from,to,length_km\nno,s,t,4\n010,s,t,\n1.10,s,t,1\n"
    values = defaults(
        p_fail_new=None, failures_per_km_year=0.5, failures_per_year=0.1, replace_cost_per_km=7
    )
    long, none, _ = netres.load_study(
        write(links=links), values | {"period": "1 day"}
    ).inventory.assets
    assert (long.wear[0][2], none.wear[0][2]) == pytest.approx(
        [-math.expm1(-x / 365) for x in (2, 0.1)]
    )
    assert (long.replace.cost, none.replace.cost) == (28, 2)


def test_a_wear_matrix_of_two_levels_is_the_published_component():
    matrix = {"components.overrides.a.wear_matrix": [[0.7, 0.2, 0.1], [0, 0.7, 0.3]]}
    assert netres.solve(triangle(changes=matrix)).cost == pytest.approx(
        netres.solve(triangle()).cost
    )


def test_a_weibull_life_in_years():
    study = timed(weibull_shape=2, weibull_scale_years=1, wear_levels=3, repair_level=0)
    study = study.with_changes({"components.links": ["a"]})
    life = 1460 * math.gamma(1.5)
    assert netres.evaluate(study, "repair_on_failure").links["availability"][0] == pytest.approx(
        life / (life + 2)
    )


def test_most_critical_takes_a_redundant_pair_and_says_what_it_left_out():
    links = [("a", "s", "t", 9, 0), ("spur", "t", "u", 9, 0), ("b", "s", "t", 9, 0)]
    study = study_of(
        {"s": -9, "t": 8, "u": 0.1}, links, changes={"components.links": {"most_critical": 2}}
    )
    assert study.component_ids == ("a", "b")
    assert "the worst is spur" in " ".join(study.assumptions)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "a,b,cost\nup,up,0\nup,down,1\ndown,up,1\n",
            "1 of 4 configurations are missing, such as a, b down",
        ),
        ("a,cost\nup,0\ndown,1\ndown,2\n", "row 4: this configuration repeats"),
        ("a,cost\nup,0\n1,1\n", "row 3: a is neither up nor down"),
        ("a,cost\nup,\ndown,x\n", "row 2: the cost is empty"),
        ("a,price\nup,0\ndown,1\n", "needs a column 'cost'"),
    ],
)
def test_bad_cost_tables(tmp_path, table, message):
    (tmp_path / "costs.csv").write_text(table)
    found = faults(FUEL, {"network": None, "cost_table": str(tmp_path / "costs.csv")})
    assert message in " ".join(map(str, found))


def test_a_cost_table_from_a_european_spreadsheet(tmp_path):
    (tmp_path / "costs.csv").write_bytes(
        "Pompe é;Cost\r\nDown;2,5\r\nUP;-1,25\r\n".encode("cp1252")
    )
    study = netres.load_study(FUEL, {"network": None, "cost_table": str(tmp_path / "costs.csv")})
    assert (study.component_ids, list(study.outages.cost)) == (("Pompe é",), [-1.25, 2.5])
