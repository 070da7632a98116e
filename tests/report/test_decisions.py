"""The report's opening says what the analyses found."""

import pytest

import netres
from netres.common.words import about
from netres.report.contents import contents_of
from netres.solving.names import spoken
from tests.studies import ROOT, parallel_pair, study_of, triangle


def opening(study):
    found = contents_of(netres.load_study(study), None, None, None)
    return found.decisions, found.results


def test_headlines_are_yearly_and_rounded_and_actions_are_ranked():
    study = triangle(period="1 day", currency="EUR")
    decisions, results = opening(study)
    best, plain = netres.solve(study), netres.evaluate(study, "repair_on_failure")
    cost, saving = (x.figure for x in decisions.headlines[:2])
    assert cost == f"{about(365 * best.avoidable_cost)} EUR"
    assert saving == f"{about(365 * (plain.cost - best.cost))} EUR"
    savings = [action.saving for action in decisions.actions if action.saving]
    assert len(savings) > 2 and savings == sorted(savings, reverse=True)
    first = next(action for action in decisions.actions if action.section == "upgrades")
    assert first.saving == pytest.approx(365 * results["upgrades"].rows["saving"].max())
    rule = next(action for action in decisions.actions if action.steps)
    assert rule.steps[:3] == results["explain"].work_rule[:3]
    assert rule.saving == pytest.approx(365 * (plain.cost - results["explain"].work_rule_cost))
    assert "±" not in " ".join(decisions.sentences)


def test_it_says_when_the_advice_does_not_survive():
    decisions, results = opening(parallel_pair())
    rows = results["sensitivity"].rows
    failing = set(rows["figure"][rows["regret"] > 0.05])
    assert failing
    assert {x.figure.lower() for x in decisions.drivers if x.advice != "Holds"} == failing
    assert "check the" in decisions.certainty[1]
    assert "Never take out link a and link b together" in [x.what for x in decisions.actions]


def test_a_hazard_study_opens_with_its_loss_and_what_to_harden():
    study = netres.load_study(ROOT / "configs/quake.yaml")
    found = contents_of(study, None, None, None)
    risk, [headline] = found.results["risk"], found.decisions.headlines
    assert about(risk.expected_annual_loss) in headline.figure
    hardened = [x.component for x in found.decisions.actions if x.what.startswith("Harden")]
    assert hardened[0] == risk.hardening["id"].iloc[0]
    assert len(found.omissions) == 1


def test_components_are_named_as_a_planner_would(tmp_path):
    coast = netres.init_study(ROOT / "data/power/coast.m", tmp_path / "a.yaml").study
    grid = netres.load_study(coast)
    ends = grid.network.links.loc["22"]
    assert spoken(grid, "22") == f"line 22 ({ends['from']}-{ends['to']})"
    assert spoken(grid, "node:a:1") == "node a:1"
    assert spoken(grid, "power/supply:g") == "power supply g"
    town = netres.init_study(ROOT / "data/water/millbrook.inp", tmp_path / "b.yaml").study
    names = [spoken(netres.load_study(town), name) for name in ("booster", "pump-1")]
    assert names == ["pump booster", "pump-1"]


def test_a_study_of_hazards_alone_shows_nothing_of_routine_failures():
    hazard = {"name": "ice", "events_per_year": 0.1, "damage_chance": 0.3}
    study = netres.load_study(ROOT / "configs/quake.yaml")
    study = study.with_changes({"upgrades": [], "budget": None, "hazards": [hazard]})
    found = contents_of(study, None, "approximate", None)
    assert "upgrades" not in found.results
    assert "standard error" not in " ".join(found.results["solve"].summary)
    section, weak = found.sections["criticality"], found.results["criticality"]
    assert "expected_loss" not in section.order["links"](weak.links)


def test_a_shortage_that_never_ends_is_not_given_in_hours():
    study = study_of({"s": -1, "t": 2}, [("a", "s", "t", 5, 0)], period="1 day")
    assert opening(study)[0].headlines[-1].figure == "All year"


def test_of_equal_outages_the_plan_is_for_the_one_that_loses_most_in_a_year():
    links = [("stub", "s", "u", 1, 0), ("pump", "u", "t", 1, 0)]
    seldom = {"components.overrides.stub.failure_factor": 0.01}
    decisions, _ = opening(study_of({"s": -1, "u": 0, "t": 1}, links, 100, changes=seldom))
    assert next(x for x in decisions.actions if x.what.startswith("Have a")).component == "pump"
