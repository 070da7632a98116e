"""From a study's hazards to damage, against closed forms."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import norm

import netres
from netres import InputError
from netres.hazard.pieces import values_at
from netres.study.fingerprint import fingerprint
from tests.studies import FUEL, ROOT, defaults

VALUES = json.loads((ROOT / "tests/reference/restoration.json").read_text())
QUAKE = ROOT / "configs/quake.yaml"


def line(components, hazard, x=(0, 1000, 2000), crs=None, **study):
    """Nodes a, b and c in a row, with two links of 2 km each."""
    nodes = pd.DataFrame({"id": list("abc"), "supply": [2, 0, 0], "demand": [0, 1, 1]})
    links = pd.DataFrame({"id": ["p", "q"], "from": ["a", "b"], "to": ["b", "c"], "length_km": 2})
    network = netres.network_from_tables(nodes.assign(x=x, y=0), links, crs=crs)
    hazards = [{"name": "h", "events_per_year": 0.1, **hazard}]
    content = {"period": "1 day", "components": components, "hazards": hazards} | study
    return netres.load_study(content, network=network)


@pytest.fixture
def zones(tmp_path):
    """Makes a footprint of strips, each given as its least and greatest x and its values."""

    def make(*strips):
        features = [
            {"properties": values, "geometry": shapely.box(low, -500, high, 500).__geo_interface__}
            for low, high, values in strips
        ]
        path = tmp_path / f"zones-{len(list(tmp_path.iterdir()))}.geojson"
        path.write_text(json.dumps({"features": features}))
        return {"footprint": str(path)}

    return make


def chances(study):
    total = sum(share * each for share, each in study.hazards.each[0].damage.mixture())
    return dict(zip(study.component_ids, total, strict=True))


def draws(study, count):
    damage = study.hazards.each[0].damage
    events = (damage.draw(0, "h", k) for k in range(count))
    return np.array([np.bincount(x.components, x.periods, len(damage.keys)) for x in events])


def test_a_pipe_adds_up_its_pieces_and_takes_a_repair_for_each_break(zones):
    case = VALUES["fragility"]["break_chance"]
    hazard = zones((-1, 1250, {"pgv": case["pgv_cm_s"]}), (1250, 1500, {"PGD (in)": 10}))
    study = line({"defaults": {"fragility": "hazus", "repair_hours": 12}}, hazard)
    breaks = np.array([2 * 0.2 * 0.6647869871, 0.5 * 0.2 * 0.6647869871 + 0.5 * 0.8 * 3.630780548])
    assert list(chances(study).values()) == pytest.approx([case["value"], 1 - np.exp(-breaks[1])])
    assert draws(study, 1500).mean(axis=0) == pytest.approx(breaks / 2, abs=0.04)
    assert any("where they run outside" in x for x in study.warnings)


def test_a_state_sets_the_repair_time_and_the_factor_divides_the_median(zones):
    case = VALUES["fragility"]["at_least"]
    overrides = {"node:b": {"down_from": "extensive"}, "node:c": {"fragility_factor": 0.5}}
    components = {"nodes": "all", "node_defaults": {"fragility": case["curve"]}}
    study = line(components | {"overrides": overrides}, zones((-1, 2001, {"pga": case["pga_g"]})))
    expected = [0, 0, case["moderate"], case["extensive"], norm.cdf(np.log(0.3 / 0.4) / 0.5)]
    assert list(chances(study).values()) == pytest.approx(expected)
    days = np.diff([0, 3, 7, 30]) @ [case[x] for x in ("moderate", "extensive", "complete")]
    outcomes = study.hazards.each[0].damage.outcomes(100)
    assert sum(p * x.periods[x.components == 2].sum() for p, x in outcomes) == pytest.approx(days)
    assert draws(study, 1500)[:, 2].mean() == pytest.approx(days, abs=0.6)
    assert netres.check(study).hazards.loc[0, ["no_curve", "outside"]].tolist() == [2, 0]


def test_any_tower_fells_its_line_and_a_guess_is_marked(zones):
    components = {"defaults": {"fragility": ["tower_wind", "pump"], "span_metres": 250}}
    study = line(components, zones((-1, 1000, {"wind_mph": 120})))
    tower = norm.cdf(np.log(120 * 0.44704 / 82) / 0.25)
    assert chances(study) == pytest.approx({"p": 1 - (1 - tower) ** 8, "q": 0})
    assert any("tower_wind, which is a guess" in x for x in study.warnings)
    assert netres.check(study).hazards.loc[0, "outside"] == 1


def test_a_footprint_in_other_coordinates_is_found_and_one_elsewhere_is_refused(tmp_path):
    (path := tmp_path / "points.csv").write_text("lon,lat,depth_m\n3,0,2\n3.01,0,0\n3.02,0,2\n")
    components = {"nodes": "all", "node_defaults": {"fragility": "substation_flood"}}
    hazard, metres = {"footprint": str(path)}, (500_000, 501_100, np.nan)
    study = line(components, hazard, metres, "EPSG:32631")
    assert list(chances(study).values()) == [0, 0, 1, 0, 0]
    assert netres.check(study).hazards.loc[0, "no_position"] == 1
    for crs, words in (("EPSG:32632", "every component lies outside"), (None, "network.crs")):
        with pytest.raises(InputError, match=words):
            line(components, hazard, metres, crs)
    path.write_text("lon,lat,depth_m\n0,3,2\n0,3.01,0\n")
    with pytest.raises(InputError, match="Swap x and y"):
        line(components, hazard, metres, "EPSG:32631")


def test_uncertain_shaking_widens_the_curve_and_ties_damage_together():
    study, at = netres.load_study(QUAKE), "power/node:infeed"
    place, damage = study.component_ids.index(at), study.hazards.each[0].damage
    median = damage.pieces.layers["pga"][damage.pieces.owner == place][0]
    expected = norm.cdf(np.log(median / 0.25) / np.sqrt(0.5**2 + 0.25**2 + 0.45**2))
    assert chances(study)[at] == pytest.approx(expected, abs=2e-3)
    down = draws(study, 400) > 0
    assert down[:, place].mean() == pytest.approx(expected, abs=0.06)
    assert down.sum(axis=1).var() > 1.5 * down.var(axis=0).sum()


def test_an_upgrade_meets_the_same_events():
    study = netres.load_study(QUAKE)
    twin = {"id": "water/twin", "parallel_to": "water/trunk"}
    changed = study.with_changes({"upgrades.1.network": {"add_links": [twin]}})
    upgraded = changed.upgraded(changed.settings.upgrades[1:2])
    before, after = (pd.DataFrame(draws(x, 40), columns=x.component_ids) for x in (study, upgraded))
    hardened = "power/node:infeed"
    assert after.drop(columns=[hardened, "water/twin"]).equals(before.drop(columns=hardened))
    assert (after[hardened] <= before[hardened]).all()
    assert 0 < after[hardened].sum() < before[hardened].sum()


def scenarios(folder, text, components=None, **study):
    (path := folder / "scenarios.csv").write_text(text)
    return line(components or {"nodes": ["b"]}, {"scenarios": str(path)}, **study)


def test_scenarios_have_weights_chances_and_times(tmp_path):
    rows = "one,p,3,,36\none,node:b,,50%,\none,node:c,,,\ntwo,q,1,,\ncalm,,4,,\n"
    study = scenarios(tmp_path, f"Scenario,Component,weight,damage_chance,repair_hours\n{rows}")
    found = study.hazards.each[0].damage.outcomes(10)
    assert {(*x.components, *x.periods): p for p, x in found} == pytest.approx(
        {(0, 1.5): 3 / 16, (0, 2, 1.5, 1): 3 / 16, (1, 1): 1 / 8, (): 1 / 2}
    )
    assert (draws(study, 4000) > 0).mean(axis=0) == pytest.approx([3 / 8, 1 / 8, 3 / 16], abs=0.04)
    assert study.scenario("two").components.tolist() == [1]
    assert any("node:c, which cannot fail" in x for x in study.warnings)
    with pytest.raises(InputError, match="Did you mean 'two'"):
        study.scenario("twoo")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("scenario,component\n1,p\n1,nod:b", "row 3: there is no component 'nod:b'. Did you"),
        ("scenario,component\n1,p\n1,p", "lists 'p' twice"),
        ("scenario,component\nBig,p\nbig,q", "nearly the same"),
        ("scenario,component\n1,p\n,q", "names no scenario"),
        ("scenario,component\n1,node:c", "no scenario damages a component that can fail"),
        ("scenario,component,weight\n1,p,1\n2,q,", "'2' has no weight"),
        ("scenario,component,weight\n1,p,1\n1,q,2", "two weights"),
        ("scenario,component,damage_chance\n1,p,30", "damage_chance is 30"),
        ("scenario,component,wieght\n1,p,1", "looks like 'weight'"),
        ("scenario,pipe\n1,p", "no column 'component'"),
    ],
)
def test_bad_scenarios_are_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        scenarios(tmp_path, text)


def test_a_components_own_chance_comes_ahead_of_the_hazards():
    study = line({"overrides": {"q": {"damage_chance": 0.5}}}, {"damage_chance": 0.1})
    (shock,) = study.system().shocks
    assert (shock.chance, *shock.damage) == pytest.approx((0.1 / 365, 0.1, 0.5))
    assert study.with_hazards_apart().system().shocks == ()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"hazards.1.damage_chance": None, "components.kinds": {"pipe": {"fragility": "ala"}}},
            "no way",
        ),
        ({"hazards.1.event_chance": 0.1}, "give one of events_per_year and event_chance"),
        ({"hazards.1.scenarios": "x.csv"}, "only one of"),
        ({"hazards.1.name": "quake"}, "two hazards are named"),
        ({"period": None}, "use event_chance"),
        ({"components.kinds.pipe.fragility": "hazuz"}, "Did you mean 'hazus'"),
        ({"components.kinds.pipe.fragility": ["hazus", "ala"]}, "two fragility curves take pgv"),
        ({"hazards.0.footprint.units": {"pga": "g"}}, "wrong unit"),
    ],
)
def test_bad_keys_are_refused(changes, words):
    with pytest.raises(InputError, match=words):
        netres.load_study(QUAKE, changes)


@pytest.mark.parametrize("case", VALUES["shock"])
def test_the_exact_cost_of_the_fuel_network_under_a_shock(case):
    keys = ("p_age", "p_fail_new", "p_fail_old", "repair_cost", "replace_cost")
    hazard = {"name": "h"} | {key: case[key] for key in ("event_chance", "damage_chance")}
    changes = defaults(**{key: case[key] for key in keys}) | {"crew.workers": case["workers"]}
    solution = netres.solve(netres.load_study(FUEL, changes | {"hazards": [hazard]}))
    assert solution.cost == pytest.approx(case["cost"], abs=2e-5)


def test_the_fingerprint_follows_all_that_a_hazards_cost_depends_on():
    study = netres.load_study(QUAKE)
    changes = [
        {"hazards.0.events_per_year": 0.005},
        {"hazards.0.footprint.correlation_km": 40.7},
        {"hazards.1.damage_chance": 0.2},
        {"components.kinds.pipe.fragility_factor": 0.5},
        {"needs.rule": "up"},
        {"networks.power.flow": "dc"},
        {"crew.travel": {"depot": "power/node:town", "km_per_hour": 30}},
    ]
    prints = {fingerprint(each) for each in (study, *map(study.with_changes, changes))}
    assert len(prints) == len(changes) + 1
    assert fingerprint(netres.load_study(QUAKE, {"solver.seed": 3})) in prints


def test_a_pipe_curve_among_the_defaults_spares_pumps_and_power_lines():
    changes = {"components.kinds": {}, "components.defaults.fragility": "ala"}
    cover = netres.load_study(QUAKE, changes).hazards.each[0].cover
    lines = [f"power/{x}" for x in ("west", "main", "ridge", "link", "steep", "coast")]
    assert cover.no_curve == (*lines, "water/intake", "water/well", "water/booster")
    cable = changes | {"components.overrides": {"power/west": {"fragility": "ala"}}}
    assert chances(netres.load_study(QUAKE, cable))["power/west"] > 0


def test_nodes_take_curves_by_kind_and_a_substations_curve_stays_in_the_grid():
    changes = {
        "components.nodes": "all",
        "components.node_defaults.fragility": "substation_low_anchored",
        "components.node_kinds": {"reservoir": {"fragility": "tank"}, "pipe": {}},
    }
    study = netres.load_study(QUAKE, changes)
    hit = [name for name, chance in chances(study).items() if chance and "water/node:" in name]
    assert hit == ["water/node:river", "water/node:aquifer"]
    assert any("substation_low_anchored is not used in water" in x for x in study.assumptions)
    assert any("For links, use components.kinds" in x for x in study.warnings)
    idle = netres.load_study(QUAKE, {"components.node_kinds.reservoir.fragility": "tank"})
    assert any("No node of the kind reservoir can fail" in x for x in idle.warnings)


def test_a_footprint_is_read_at_any_place_in_the_networks_coordinates(zones):
    study = line({"defaults": {"fragility": "ala"}}, zones((-1, 1250, {"pgv": 50})))
    found = values_at(study.network, np.array([[9, 0], [1300, 0]]), study.hazards.each[0].footprint)
    assert found["pgv"] == pytest.approx([50, np.nan], nan_ok=True)
