"""`risk` against reference values and closed forms, and the hazards' part in other costs."""

import itertools
import json
import pickle
import re

import numpy as np
import pytest

import netres
from netres import InputError
from netres.analysis.risk import _risk
from netres.analysis.risks.surge import _shared, trials_for
from netres.plots.style import png
from netres.solving.disaster_words import at_most, share
from netres.solving.hazard_events import events_of
from tests.studies import BASE, FUEL, ROOT, answer, study_of

REFERENCE = json.loads((ROOT / "tests/reference/restoration.json").read_text())
QUAKE = ROOT / "configs/quake.yaml"
LOSSES, HOURS, CHANCES = np.array([50, 30, 10]), np.array([48, 12, 24]), np.array([0.2, 0.5, 0.4])


def star(changes=None, **study):
    """Three customers, each on a link of its own, who lose `LOSSES` a day."""
    overrides = {
        name: {"repair_hours": hours, "damage_chance": chance, "repair_cost": 7}
        for name, hours, chance in zip("abc", HOURS, CHANCES, strict=True)
    }
    content = {
        "period": "1 day",
        "components": {"overrides": overrides},
        "crew": {"workers": 1},
        "hazards": [{"name": "storm", "events_per_year": 2}],
    }
    links = [(name, "s", name.upper(), 9, 0) for name in "abc"]
    return study_of({"s": -9, "A": 5, "B": 3, "C": 1}, links, 10, changes, **content | study)


def annual_loss(chances):
    """For one crew, by Smith's rule: jobs in falling order of loss per day of work."""
    order, total = np.argsort(-LOSSES / HOURS), 0.0
    for down in map(np.array, itertools.product((0, 1), repeat=3)):
        loss = (LOSSES * down)[order] @ np.cumsum((HOURS / 24 * down)[order])
        total += np.where(down, chances, 1 - chances).prod() * loss
    return 2 * total


def test_the_reference_values(public_networks):
    case = REFERENCE["risk"]
    system = REFERENCE["systems"][case["system"]]
    overrides = {
        name: {"damage_chance": chance, "repair_periods": case["repair_periods"][name]}
        for name, chance in case["damage_chance"].items()
    }
    study = {
        "period": "1 day",
        "networks": {x: {"file": str(public_networks / y)} for x, y in system["sectors"].items()},
        "needs": {"file": str(public_networks / system["needs"]), "rule": system["rule"]},
        "components": {"nodes": "all", "overrides": overrides},
        "crew": {"workers": 1},
        "hazards": [{"name": "quake", "events_per_year": case["events_per_year"]}],
    }
    found = netres.risk(study, workers=[2, 3])
    by_crews = list(case["expected_annual_loss_by_crews"].values())
    assert (found.expected_annual_loss, found.standard_error) == pytest.approx((by_crews[0], 0))
    assert list(found.crews["expected_annual_loss"]) == pytest.approx(by_crews)
    for level, rate in case["one_crew_yearly_rate_of_loss_above"]:
        assert found.exceedance.query(f"loss <= {level}")["rate"].iloc[-1] == pytest.approx(rate)
    assert found.hardening.set_index("id")["avoided_annual_loss"].to_dict() == pytest.approx(
        case["one_crew_annual_loss_avoided_if_never_damaged"]
    )


def test_every_figure_of_an_enumerated_hazard():
    found, loss = netres.risk(star(), workers=[3]), annual_loss(CHANCES)
    assert (found.expected_annual_loss, found.standard_error) == pytest.approx((loss, 0))
    assert found.gap_share == pytest.approx(0, abs=1e-6)
    assert found.annual_repair_cost == pytest.approx(2 * 7 * CHANCES.sum())
    assert found.crews["expected_annual_loss"][1] == pytest.approx(
        2 * CHANCES @ (LOSSES * HOURS / 24)
    )
    assert found.hardening.set_index("id")["avoided_annual_loss"].to_dict() == pytest.approx(
        {name: loss - annual_loss(CHANCES * (np.arange(3) != k)) for k, name in enumerate("abc")}
    )
    assert found.exceedance["rate"][0] == pytest.approx(2 * (1 - (1 - CHANCES).prod()))
    first = found.rows.iloc[0]
    assert [first["service"], first["low"], first["high"]] == pytest.approx(
        [1 - CHANCES @ LOSSES / 90, 1 / 9, 1]
    )
    # Each customer is over a tenth of demand, so 90% takes every job.
    assert found.time_to_90 == pytest.approx({"mean": CHANCES @ HOURS / 24, "p95": 3})


def test_a_sample_is_within_its_error_and_a_cluster_changes_nothing(monkeypatch):
    monkeypatch.setattr("netres.hazard.scenarios.Scenarios.outcomes", lambda self, most: None)
    found = [
        netres.risk(star({"solver.seed": k, "solver.effort": 0.2}), workers=[1]) for k in range(8)
    ]
    scores = [(x.expected_annual_loss - annual_loss(CHANCES)) / x.standard_error for x in found]
    assert abs(np.mean(scores)) < 1 and 0.5 < np.std(scores) < 1.6

    def elsewhere(function, tasks):
        return [pickle.loads(pickle.dumps(function))(task) for task in tasks]

    study = star({"solver.effort": 0.2})
    assert _risk(study, [1], elsewhere).to_dict() == found[0].to_dict()


def test_wages_set_the_size_of_the_surge_crew():
    sizes = [
        netres.risk(star({"crew.wage": x}), workers=[2, 3]).surge_workers for x in (0, 0.01, 1)
    ]
    assert sizes == [3, 2, 1]


def test_a_surge_crew_goes_where_the_work_is():
    study = netres.load_study(QUAKE, {"crew.resources.water": 3, "solver.effort": 0.1})
    assert [dict(x.crews) for x in trials_for(study, [1, 3, 6, None], events_of(study))] == [
        {"workers": 1, "power": 1, "water": 1},
        {"power": 2, "water": 1},
        {},
        {"power": 3, "water": 3},
        {"workers": None, "power": None, "water": None},
        {"power": 2, "water": 3},
        {"power": 1, "water": 4},
    ]


@pytest.mark.parametrize("seed", range(20))
def test_the_shares_of_a_surge_crew_end_the_work_soonest_in_sum(seed):
    rng = np.random.default_rng(seed)
    least, work, total = rng.integers(1, 5, 3), rng.lognormal(0, 3, 3), int(rng.integers(12, 40))
    found = _shared(*(dict(zip("abc", x.tolist(), strict=True)) for x in (least, work)), total)
    ways = np.array([(a, b, total - a - b) for a in range(total) for b in range(total)])
    ways = ways[(ways >= least).all(axis=1)]
    assert list(found.values()) == list(ways[(work / ways).sum(axis=1).argmin()])


def test_sentences_give_two_digits_and_round_a_bound_up():
    found = netres.risk(star({"crew.wage": 1}), workers=[2])
    assert f"about {float(f'{annual_loss(CHANCES):.2g}'):.0f} a year" in found.summary[0]
    assert "Keep to today's 1 worker" in found.summary[2]
    assert [at_most(x) for x in (0.2501, 0.25, 0.00001)] == ["26%", "25%", "0.1%"]
    assert [share(x) for x in (0.0936, 0.0004, 0.9993, -4e-16)] == ["9%", "0.04%", "99.93%", "0%"]


def test_hardening_names_the_hazard_that_matters_and_all_that_are_level():
    hazards = [
        {"name": "gale", "events_per_year": 1, "damage_chance": 0.5},
        {"name": "storm", "events_per_year": 2, "damage_chance": 0.5},
    ]
    links = [(name, "s", name.upper(), 9, 0) for name in "abcde"]
    nodes = {"s": -9} | dict.fromkeys("ABCDE", 1)
    found = netres.risk(study_of(nodes, links, 10, period="1 day", hazards=hazards))
    assert set(found.hardening["main_hazard"]) == {"storm"}
    assert "first, mainly against storm" in found.summary[1]
    assert all(re.search(rf"\b{name}[, ]", found.summary[1]) for name in "bcde")


def test_more_crews_never_lose_more_even_where_a_repair_can_do_harm():
    storm = {"name": "storm", "events_per_year": 1, "damage_chance": 0.5}
    changes = {"hazards": [storm], "crew.workers": 1, "solver.effort": 0.1, "network.flow": "dc"}
    study = netres.load_study(ROOT / "configs/power.yaml", changes)
    losses = netres.risk(study, workers=[2, 3, 4, 5, None]).crews["expected_annual_loss"]
    assert losses.is_monotonic_decreasing and losses.iloc[-1] < losses[0]


def test_the_approximate_method_adds_the_risk_once_and_claims_no_bound():
    wear = {"components.defaults": BASE | {"p_fail_new": 0.01}}
    both, routine = (
        netres.solve(star(wear | changes), method="approximate")
        for changes in ({}, {"hazards": []})
    )
    hazards = annual_loss(CHANCES) + 2 * 7 * CHANCES.sum()
    assert (both.cost - routine.cost) * 365 == pytest.approx(hazards)
    assert both.cost_split["cost"].sum() == pytest.approx(both.cost, rel=1e-3)
    assert both.lower_bound is None and routine.lower_bound is not None
    exact = netres.solve(star(wear))
    assert exact.hazard_loss is None and "hazards" not in set(exact.cost_split["part"])


def test_an_upgrade_saves_the_loss_that_it_avoids_once():
    upgrade = {"name": "bury", "components": {"overrides": {"a": {"damage_chance": 0}}}}
    (row,) = netres.upgrades(star(upgrades=[upgrade])).rows.itertuples()
    avoided = annual_loss(CHANCES) - annual_loss(CHANCES * [0, 1, 1])
    assert row.avoided_annual_loss == pytest.approx(avoided)
    assert row.saving * 365 == pytest.approx(avoided + 2 * 7 * CHANCES[0])


def test_the_example_under_dc_and_hydraulic_flow():
    changes = {
        "solver.effort": 0.02,
        "networks.power.flow": "dc",
        "networks.water.flow": "hydraulic",
    }
    found = netres.risk(netres.load_study(QUAKE, changes), workers=[4])
    assert found.hardening["id"][0].startswith("power/node:")
    assert set(found.rows["network"]) == {"all", "power", "water"}
    assert found.extra_crew["network"][0] == "power"
    assert png(found.plot())


def test_the_command_needs_hazards_and_no_period():
    hazard = "hazards=[{name: h, event_chance: 0.1, damage_chance: 0.5}]"
    found = answer("risk", FUEL, "--set", hazard, "--workers", "6")
    table = netres.load_study(FUEL).outages.table().cost
    assert found["crews"][-1]["expected_annual_loss"] == pytest.approx(
        0.1 * (table.mean() - table[0])
    )
    with pytest.raises(InputError, match="no hazards"):
        netres.risk(FUEL)
    with pytest.raises(InputError, match="out of range"):
        netres.risk(star(), workers=[0])


@pytest.mark.parametrize(
    "changes",
    [{"hazards.0.events_per_year": 0}, {"components.overrides": {"a": {"damage_chance": 0}}}],
)
def test_a_harmless_hazard_loses_nothing(changes):
    found = netres.risk(star(changes))
    assert (found.expected_annual_loss, found.gap_share, found.surge_workers) == (0, 0, 1)
    assert found.summary == ("No event of storm loses any service.",)
    assert found.plot().axes
