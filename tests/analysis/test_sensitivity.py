"""Halving and doubling, beside the same studies changed by hand and solved afresh."""

import numpy as np
import pytest

import netres
from netres.analysis import sensitivity
from netres.analysis.sensitivity import sensitivity_of
from netres.mdp.exact import evaluate_policy
from tests.studies import BASE, defaults, study_of, triangle

KEYS = {
    "failure rates": ("p_fail_new", "p_fail_old"),
    "pace of ageing": ("p_age",),
    "repair costs": ("repair_cost",),
    "replacement costs": ("replace_cost",),
}


def cases(study):
    return sensitivity_of(study, netres.solve(study)).rows.set_index(["figure", "factor"])


def changed(figure, factor, figures=BASE):
    return defaults(**figures | {key: figures[key] * factor for key in KEYS[figure]})


@pytest.mark.parametrize("factor", [0.5, 2])
def test_each_case_is_the_changed_study_and_its_regret_is_that_of_the_old_policy(factor):
    best, rows = netres.solve(triangle()), cases(triangle())
    studies = {figure: triangle(changes=changed(figure, factor)) for figure in KEYS}
    for figure, study in studies.items():
        least, row = netres.solve(study).avoidable_cost, rows.loc[figure, factor]
        assert row["method"] == "exact"
        assert row["cost_ratio"] == pytest.approx(least / best.avoidable_cost, rel=1e-3)
        old = evaluate_policy(study.system(), study.outages.table(), best.policy.decider)
        kept = old.cost - study.base_cost
        assert row["regret"] == pytest.approx(kept / least - 1, abs=1e-3)
    assert rows["regret"].max() > 0.01


def test_dearer_outages_are_a_higher_penalty_where_nothing_else_costs():
    def pair(penalty):
        return study_of({"s": -2, "t": 2}, [(x, "s", "t", 1, 0) for x in "ab"], penalty)

    ratio = netres.solve(pair(20)).cost / netres.solve(pair(10)).cost
    assert cases(pair(10)).loc[("cost of outages", 2), "cost_ratio"] == pytest.approx(ratio, 1e-3)


def test_the_estimate_is_right_where_outages_add_up(monkeypatch):
    rng = np.random.default_rng(0)
    nodes = {"s": -20} | {name: rng.uniform(0.2, 3) for name in "abcd"}
    star = study_of(nodes, [(name, "s", name, 5, 0) for name in "abcd"])
    exact = cases(star)
    monkeypatch.setattr(sensitivity, "QUICK_STATES", 0)
    estimated = cases(star)
    both = exact["method"] == "exact"
    assert both.sum() >= 10 and set(estimated["method"]) == {"estimate"}
    for column in "cost_ratio", "regret":
        assert estimated[column][both].tolist() == pytest.approx(
            exact[column][both].tolist(), abs=2e-3
        )
