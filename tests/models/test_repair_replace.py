"""Wear and jobs, against renewal theory."""

import math

import numpy as np
import pytest

from netres.common.outages import CostTable
from netres.mdp.exact import evaluate_policy
from netres.mdp.rules import Rule
from netres.mdp.system import System
from netres.models.wear import Ages, observed_ages, two_levels, weibull_levels
from tests.systems import component


def mean_life(wear):
    return np.linalg.solve(np.eye(len(wear)) - wear[:, :-1], np.ones(len(wear)))[0]


@pytest.mark.parametrize("geometric", [False, True])
@pytest.mark.parametrize("periods", [1, 1.25, 2, 3.5, 9])
def test_a_job_has_its_mean_length_and_its_cost(periods, geometric):
    system = System((component(repair_cost=7, periods=(periods, 1), geometric=geometric),))
    found = evaluate_policy(system, CostTable.from_costs([0, 5]), Rule(system, "repair_on_failure"))
    assert found.cost == pytest.approx((7 + 5 * (1 + periods)) / (1 / 0.3 + 1 + periods))


@pytest.mark.parametrize("geometric", [False, True])
def test_a_crew_with_work_waiting_is_never_idle(geometric):
    part = component(0, 1, 1, periods=(4, 1), geometric=geometric)
    system = System((part,) * 4, (1,))
    found = evaluate_policy(system, CostTable.from_costs(np.zeros(16)), Rule(system, "priority"))
    assert found.measures.share_working == pytest.approx(1)


@pytest.mark.parametrize(("shape", "levels"), [(1, 2), (2, 4), (3.5, 9)])
def test_weibull_levels_keep_the_mean_life_and_a_rising_risk(shape, levels):
    wear = weibull_levels(shape, 400, levels)
    assert wear.sum(axis=1) == pytest.approx(1)
    assert mean_life(wear) == pytest.approx(400 * math.gamma(1 + 1 / shape))
    assert (np.diff(wear[:, -1]) > -1e-15).all()


def test_hidden_ages_follow_bayes_rule():
    _, seen, _, _ = observed_ages(two_levels(0.2, 0.1, 0.3), 1, Ages(5))
    old = [t * 0.2 / (0.7 + t * 0.2) for t in range(6)]  # 0.7^t stay new; t 0.2 0.7^(t-1) are old
    assert seen[:, -1] == pytest.approx([*(0.1 + 0.2 * b for b in old), 0.3])


@pytest.mark.parametrize("ages", [Ages(2, 300), Ages(8, 40.5)])
def test_bands_of_age_keep_the_mean_life(ages):
    wear = weibull_levels(2.5, 500, 5)
    assert mean_life(observed_ages(wear, 2, ages)[1]) == pytest.approx(mean_life(wear))
