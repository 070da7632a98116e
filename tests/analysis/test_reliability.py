import json
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
import pytest

import netres
from netres.analysis.indices import choose, independent, index_columns, indices_of
from netres.analysis.indices.chain import chain_means
from netres.analysis.indices.losses import ENTRIES, Losses
from netres.analysis.indices.simulated import simulated_means
from netres.analysis.reliability import reliability
from netres.common.errors import InputError
from netres.mdp.system import Shock
from netres.solving.rules import rule_policy
from tests.studies import ROOT

COAST = {"nodes": "buses", "links": "lines", "load_curve": "load"}

pytestmark = pytest.mark.xdist_group("redispatch")
RULE, NAMES = "repair_on_failure", ("lolp", "lole", "eens", "lolf")
RATE, HOURS = 20.0, 10.0
DOWN = RATE / (RATE + 8760 / HOURS)
FIGURES = {"failures_per_year": RATE, "repair_hours": HOURS, "replace_hours": 50}
FIGURES |= {"repair_cost": 1, "replace_cost": 500, "durations": "geometric"}


def study_of(demand, supplies, links, crew=None, components=None, period="1 hour", **settings):
    nodes = pd.DataFrame({"id": list(demand), "demand": list(demand.values())})
    supplies = pd.DataFrame(supplies, columns=["node", "capacity"])
    links = pd.DataFrame(links, columns=["from", "to", "capacity", "reactance"][: len(links[0])])
    network = netres.network_from_tables(
        nodes, links, supplies, unit="MW", shortfall_penalty=100, **settings
    )
    content = {"period": period, "components": {"defaults": FIGURES, **(components or {})}}
    return netres.load_study(
        content | {"crew": {"response_hours": 0, "workers": crew}}, network=network
    )


def twin_lines(**options):
    return study_of({"s": 0, "a": 5}, [("s", 9)], [("s", "a", 9)] * 2, **options)


def curve_file(folder, shares):
    pd.DataFrame({"hour": range(len(shares)), "share": shares}).to_csv(
        folder / "c.csv", index=False
    )
    return folder / "c.csv"


def values(found):
    return [getattr(found, name) for name in NAMES]


def test_lines_in_series_and_in_parallel_match_the_textbook():
    links = [("s", "a", 9), ("s", "a", 9), ("a", "b", 9)]
    found = reliability(study_of({"s": 0, "a": 5, "b": 2}, [("s", 9)], links), RULE)
    both, returns = DOWN**2, 8760 / HOURS
    at_b = 1 - (1 - both) * (1 - DOWN)
    often = [both * 2 * returns * (1 - DOWN) + DOWN * returns * (1 - both), both * 2 * returns]
    eens = [2 * 8760 * at_b, 5 * 8760 * both]
    assert values(found) == pytest.approx([at_b, 8760 * at_b, sum(eens), often[0]], rel=1e-5)
    assert found.nodes["id"].tolist() == ["b", "a"]
    assert (
        pytest.approx(np.array([[at_b, both], eens, often]), rel=1e-5)
        == found.nodes[["lolp", "eens", "lolf"]].to_numpy().T
    )
    assert (found.method, set(found.standard_errors.values())) == ("exact", {0})
    assert json.loads(json.dumps(found.to_dict()))["nodes"][0]["eens_standard_error"] == 0
    assert len(found.plot().axes) == 2


def test_one_crew_makes_a_double_outage_longer_but_no_more_frequent():
    """The birth and death chain of two machines and one repairer. Periods are short beside jobs."""
    found = reliability(twin_lines(crew=1, period="0.05 hours"), RULE)
    odds = RATE * HOURS / 8760
    chances = np.array([1, 2 * odds, 2 * odds**2]) / (1 + 2 * odds + 2 * odds**2)
    assert found.method == "exact"
    assert [found.lolp, found.lolf] == pytest.approx([chances[2], chances[1] * RATE], rel=0.01)


def test_a_load_curve_against_every_state_and_hour(tmp_path):
    shares, sizes = np.random.default_rng(1).uniform(0.3, 1.1, 48), np.array([3, 3, 5])
    study = study_of(
        {"s": 0, "a": 8},
        [("s", size) for size in sizes],
        [("s", "a", 8.5)],
        components={"links": [], "supplies": "all"},
        load_curve=curve_file(tmp_path, shares),
    )

    def short(up):
        return (8 * shares - min(sizes @ up, 8.5)).clip(0)

    expected = np.zeros(5)
    for up in map(np.array, product([0, 1], repeat=3)):
        lost = short(up) > 0
        rises = (lost & ~np.roll(lost, 1)).mean() * 8760
        failing = sum(RATE * ((short(up - one) > 0) & ~lost).mean() for one in np.diag(up))
        days = lost.reshape(2, 24).any(axis=1).mean() * 365
        own = [lost.mean(), lost.mean() * 8760, short(up).mean() * 8760, rises + failing, days]
        expected += np.where(up, 1 - DOWN, DOWN).prod() * np.array(own)
    found = reliability(study, RULE)
    assert [*values(found), found.lole_days] == pytest.approx(expected, rel=1e-5)
    assert found.nodes.loc[0, list(NAMES)].tolist() == pytest.approx(expected[:4], rel=1e-5)


def ring(**options):
    links = [(a, b, 6) for a, b in ("sa", "ab", "bt", "sb")]
    demand = {"s": 0, "t": 0, "a": 3, "b": 4}
    return study_of(demand, [("s", 4), ("s", 3), ("t", 5)], links, **options)


def test_sampling_agrees_with_the_full_sum(monkeypatch):
    policy = rule_policy(ring(components={"supplies": "all"}), RULE, None)
    exact = indices_of(policy)
    monkeypatch.setattr(independent, "MOST_LISTED", 0)
    monkeypatch.setattr(independent, "MOST_SAMPLES", 4_000)
    sampled = indices_of(policy)
    assert (exact.means.method, sampled.means.method) == ("exact", "sampled")
    for name, value in exact.values.items():
        assert 0 < sampled.errors[name] < 0.05 * value
        assert abs(sampled.values[name] - value) < 4 * sampled.errors[name]


@pytest.mark.parametrize("rule", [None, "replace_when_old"])
def test_simulation_agrees_with_the_exact_chain(rule):
    ageing = FIGURES | {"failures_per_year": 3, "years_until_old": 0.5, "old_failure_ratio": 6}
    study = ring(crew=2, components={"defaults": ageing | {"replace_cost": 5}})
    policy = rule_policy(study, rule, None) if rule else netres.solve(study).policy
    exact, simulated = indices_of(policy), indices_of(policy, simulate=True)
    assert (exact.means.method, simulated.means.method) == ("exact", "simulation")
    for name, value in exact.values.items():
        assert 0 < simulated.errors[name] < 0.1 * value
        assert abs(simulated.values[name] - value) < 4 * simulated.errors[name]
    assert simulated.nodes()["eens"].sum() == pytest.approx(simulated.values["eens"])


def test_eens_is_what_the_solution_leaves_unserved(tmp_path):
    study = ring(crew=1, load_curve=curve_file(tmp_path, [0.5, 1.2, 0.9]))
    best = netres.solve(study)
    unserved = (1 - best.served_share) * 7 * np.mean([0.5, 1.2, 0.9]) * 8760
    assert index_columns(best.policy)["eens"] == pytest.approx(unserved, rel=1e-5)


def test_the_saving_from_opening_a_line_is_reported_apart():
    """The weak line takes half the flow, so only 2 of 8 arrive while it is in service."""
    links = [("s", "a", 1, 0.1), ("s", "a", 10, 0.1)]
    found = reliability(study_of({"s": 0, "a": 8}, [("s", 20)], links, flow="dc"), RULE)
    assert found.switching.iloc[0].tolist() == ["1", 600, 0, 1, "2", 1]
    said = " ".join(found.summary)
    assert "Opening line 1 saves 600 an hour at this load, but 1 single outage would" in said
    chance = float(said.split("about ")[1].split()[0].replace(",", ""))
    assert chance == pytest.approx(600 * 8760 * DOWN * (1 - DOWN), rel=0.02)


def test_a_cost_table_has_no_indices():
    with pytest.raises(InputError, match="needs a network that has demand"):
        reliability(ROOT / "configs" / "one-link.yaml")


@pytest.mark.parametrize(
    ("curve", "units_alone", "with_branches", "tolerance"),
    [
        (
            "load.csv",
            {"lole": 9.39417, "eens": 1176.30, "lolf": 2.0197, "lole_days": 1.36886},
            {"lole": 10.45, "eens": 1291},
            0.01,
        ),
        (
            None,
            {"lolp": 0.084578, "eens": 128_717, "lolf": 19.566},
            {"lolp": 0.084662, "eens": 128_796, "lolf": 19.64},
            0.002,
        ),
    ],
)
def test_the_ieee_reliability_test_system(
    public_networks, curve, units_alone, with_branches, tolerance
):
    changes = {"crew.response_hours": 0, "network.load_curve": curve}
    study = netres.load_study(public_networks / "power" / "rts79" / "study.yaml", changes)
    found = indices_of(rule_policy(study, RULE, None))
    for got, expected, within in (
        (found.supplies_alone(), units_alone, 2e-5),
        (found.values, with_branches, tolerance),
    ):
        assert {name: got[name] for name in expected} == pytest.approx(expected, rel=within)


def test_a_rare_outage_that_samples_miss_is_within_the_error(public_networks):
    """The truth is a sum over the likeliest states of the units, with up to two lines down."""
    changes = {"crew.response_hours": 0, "network.load_curve": None}
    study = netres.load_study(public_networks / "power" / "rts79" / "study.yaml", changes)
    policy = rule_policy(study, RULE, None)
    model = choose._independent(Losses(study.outages, 1.0), policy.system, policy)
    found = [model.means(seed, 1.0) for seed in range(6)]
    scores = [(x.figures[0] - x.supplies_alone[0] - 69e-6) / x.errors[0] for x in found]
    assert 0.2 < np.mean(np.square(scores)) < 1.5


def test_an_event_that_fails_both_lines_is_a_loss():
    """With no other failures, each loss is one event that strikes both lines from all up."""
    study = twin_lines(components={"defaults": FIGURES | {"failures_per_year": 1e-6}})
    policy = rule_policy(study, RULE, None)
    system = replace(policy.system, shocks=(Shock(1e-4, np.array([0.5, 0.4])),))
    losses = Losses(study.outages, 1.0)
    assert choose._independent(losses, system, policy) is None
    exact = chain_means(losses, system, policy.decider)
    simulated = simulated_means(losses, system, policy.decider, 0, 0.2, map)[0]
    assert exact.figures[ENTRIES] == pytest.approx(1e-4 * 0.5 * 0.4, rel=0.01)
    assert 0 < simulated.errors[ENTRIES] < 0.05 * exact.figures[ENTRIES]
    assert abs(simulated.figures - exact.figures)[ENTRIES] < 4 * simulated.errors[ENTRIES]


def tank_town(folder, hill):
    """The tank holds 3 m above its lowest level, which lasts the town 9 hours."""
    pytest.importorskip("epanet_plus", reason="epanet-plus has no wheel for this platform")
    (folder / "t.inp").write_text(
        f"[JUNCTIONS]\ntown 0 100\nfarm 0 4\nhill {hill} 2\n[RESERVOIRS]\nlake 90\nwell 50\n"
        f"[TANKS]\ntank 60 3 0 3 {2 * (300 / np.pi) ** 0.5} 0 * YES\n"
        "[PIPES]\nmain lake tank 900 200 120\ndown tank town 9 400 120\nlane well farm 9 200 120\n"
        "up well hill 9 200 120\n[OPTIONS]\nUnits CMH\n[END]\n"
    )
    network = {"file": str(folder / "t.inp"), "flow": "hydraulic", "shortfall_penalty": 1}
    components = {"links": ["main", "lane"], "defaults": FIGURES | {"failures_per_year": 0.1}}
    study = {"network": network, "period": "2 hours", "components": components}
    return reliability(study | {"crew": {"response_hours": 0}}, RULE)


@pytest.mark.parametrize("hill", [0, 45])
def test_a_tank_shortens_losses_and_makes_them_fewer(tmp_path, hill):
    """A repair goes on past each period with chance 0.8. A hill at 45 m is always half short."""
    found = tank_town(tmp_path, hill)
    outlasts = 0.8**4
    hours = outlasts * (1 + 0.8 * HOURS)
    town, farm = [0.1 * hours, 10 * hours, 0.1 * outlasts], [0.1 * HOURS, 0.4 * HOURS, 0.1]
    assert values(found)[1:] == pytest.approx(np.add(town, farm), rel=0.01)
    by_node = found.nodes.set_index("id").loc[["town", "farm", "hill"], list(NAMES[1:])]
    assert by_node.to_numpy() == pytest.approx(np.array([town, farm, [0, 0, 0]]), rel=0.01)
    assert any("add to the 1 m3/h" in note for note in found.assumptions) == bool(hill)


def test_the_outages_that_lose_most_get_most_of_the_load_curve(tmp_path):
    """Three radial lines make nearly all of the loss, so their nodes' figures must be sharp."""
    files = {key: ROOT / f"data/power/coast-{x}.csv" for key, x in COAST.items()}
    changes = {f"network.{key}": str(file) for key, file in files.items()}
    study = netres.init_study(ROOT / "data/power/coast.m", tmp_path / "s.yaml", overrides=changes)
    found = reliability(study.study, rule="repair_on_failure")
    worst = found.nodes.nlargest(3, "eens")
    assert (worst["eens_standard_error"] < 0.1 * worst["eens"]).all()
    assert found.nodes["eens"].sum() == pytest.approx(found.eens, rel=0.05)


def test_several_networks_with_a_load_curve_have_crews_but_no_indices():
    changes = {
        "networks.power.load_curve": str(ROOT / "data/power/coast-load.csv"),
        "components.links": ["water/trunk"],
        "components.nodes": [],
        "components.defaults": {"p_age": 0.1, "p_fail_new": 0.01, "p_fail_old": 0.05}
        | {"repair_cost": 1, "replace_cost": 5},
    } | dict.fromkeys(("hazards", "upgrades"), ())
    study = netres.load_study(ROOT / "configs/quake.yaml", changes)
    with pytest.raises(InputError, match="several networks with a load curve"):
        reliability(study)
    rows = netres.crews(study, [2]).rows
    assert rows["cost"][0] == pytest.approx(netres.solve(study).cost) and "lole" not in rows
