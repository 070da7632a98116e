"""Several networks in one study, and the needs between them."""

import json

import pytest

import netres
from netres import InputError
from netres.study.study import disaster_model
from tests.studies import FUEL, ROOT

QUAKE = ROOT / "configs/quake.yaml"
REFERENCE = json.loads((ROOT / "tests/reference/restoration.json").read_text())
CALM = {"hazards": [], "upgrades": []}


def loss(study, *names):
    down = [study.component_ids.index(name) for name in names]
    return study.outages.price(down).cost - study.base_cost


@pytest.mark.parametrize("name", ["shelby-up", "shelby-connected"])
def test_the_county_loses_what_the_reference_says(public_networks, name):
    system = REFERENCE["systems"][name]
    files = {x: {"file": str(public_networks / y)} for x, y in system["sectors"].items()}
    needs = {"file": str(public_networks / system["needs"]), "rule": system["rule"]}
    study = netres.load_study({"networks": files, "needs": needs, "components": {"nodes": "all"}})
    cases = [x for x in REFERENCE["cases"] + REFERENCE["open_cases"] if x["system"] == name]
    assert study.base_cost == pytest.approx(system["intact_cost"])
    assert [loss(study, *x["damage"]) for x in cases] == pytest.approx(
        [x["first_period_loss"] for x in cases]
    )


@pytest.mark.parametrize("flows", [{}, {"power.flow": "dc", "water.flow": "hydraulic"}])
def test_a_pump_stops_when_it_has_lost_every_feed(flows):
    study = netres.load_study(QUAKE, CALM | {f"networks.{key}": x for key, x in flows.items()})
    uplands, hill = 3 * 6 * (5000 - 60), 14 * 3.6 * 6 * 60
    assert loss(study, "power/ridge", "power/steep") == pytest.approx(uplands)
    one_feed = study.with_changes({"needs.rows.2.needs": ["power/node:uplands"]})
    assert loss(one_feed, "power/ridge", "power/steep") == pytest.approx(uplands + hill, 1e-4)
    cut_off_will_do = one_feed.with_changes({"needs.rule": "up"})
    assert loss(cut_off_will_do, "power/ridge", "power/steep") == pytest.approx(uplands)
    assert loss(cut_off_will_do, "power/node:uplands") == pytest.approx(uplands + hill, 1e-4)


def test_a_table_of_needs_is_the_same_as_rows(tmp_path):
    rows = "water/intake,power/node:riverside\nwater/well,power/node:docks\n"
    rows += "water/booster,power/node:uplands\nwater/booster,power/node:town\n"
    (path := tmp_path / "needs.csv").write_text(f"Node,Needs\n{rows}")
    study = netres.load_study(QUAKE, CALM)
    assert study.with_changes({"needs": str(path)}).outages.needs == study.outages.needs


def test_each_job_holds_the_resource_of_its_network():
    study = netres.load_study(QUAKE, CALM)
    holds = dict(zip(study.component_ids, study.repairs.holds.tolist(), strict=True))
    assert (holds["power/node:town"], holds["water/trunk"]) == ([1, 1, 0], [1, 0, 1])


def test_an_upgrade_changes_the_network_that_it_names():
    link = {"id": "power/new", "from": "power/riverside", "to": "power/docks"}
    upgrade = {"name": "ring", "network": {"add_links": [link]}}
    study = netres.load_study(QUAKE, CALM | {"upgrades": [upgrade]})
    assert (
        loss(study.upgraded(study.settings.upgrades), "power/coast")
        == 0
        < loss(study, "power/coast")
    )
    across = study.with_changes({"upgrades.0.network.add_links.0.to": "water/hill"})
    with pytest.raises(InputError, match="not within one network"):
        across.upgraded(across.settings.upgrades)


def test_a_node_of_one_network_takes_its_links_and_its_demand():
    nodes = netres.load_study(FUEL).network.nodes
    study = netres.load_study(FUEL, {"components.nodes": "all"})
    assert study.component_ids[6:] == tuple(f"node:{name}" for name in nodes.index)
    assert study.outages.price(range(6, 6 + len(nodes))).unserved == nodes["demand"].sum()


def test_only_a_study_of_disasters_may_leave_out_wear():
    content = {"network": {"links": str(ROOT / "data/fuel/links.csv")}}
    assert not disaster_model(content, "restore").with_changes({"crew.workers": 1}).wears
    with pytest.raises(InputError, match="no p_fail_new"):
        netres.load_study(content)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"needs.rows.0.node": "water/intak"},
            "unknown id 'water/intak'. Did you mean 'water/intake'",
        ),
        ({"needs.rows.0.needs": ["power/riverside"]}, "Did you mean 'power/node:riverside'"),
        ({"needs.rows.0.node": "power/node:riverside"}, "needs itself"),
        ({"components.nodes": ["power/node:dock"]}, "unknown id"),
        ({"network.file": "x.csv"}, "both networks and network"),
        ({"networks.a/b.file": "x.csv"}, "cannot name a network"),
        ({"networks.water.file": "x.inp"}, "in networks.water"),
        ({"crew.travel": {"depot": "town", "km_per_hour": 9}}, "the depot 'town' is no node"),
    ],
)
def test_bad_keys_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        netres.load_study(QUAKE, CALM | changes)
