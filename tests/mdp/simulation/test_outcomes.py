"""Years, paths from a given state and sampled outages, against brute force and closed forms."""

import numpy as np
import pytest

from netres.common.outages import CostTable
from netres.mdp.rules import Rule
from netres.mdp.simulation import paths, yearly
from netres.mdp.system import NO_JOB, REPAIR, System
from tests.systems import BruteForce, component

FAILED = 2
TABLE = CostTable(np.array([1.0, 3, 4, 20]), np.array([0.0, 0, 0, 19]), np.array([0.0, 0, 0, 2]))


def test_yearly_totals_have_the_long_run_mean():
    system = System((component(),) * 2, (4,), setup_cost=1.0, batch_discount=0.5, discount=0.5)
    rule = Rule(system, "replace_when_old")
    plain = System(system.components, (4,), 1.0, 0.5)
    years = yearly(system, TABLE, rule, periods_per_year=52.18, years=1000)
    assert years.cost.shape == years.unserved.shape == (1000,)
    error = years.cost.std() / np.sqrt(1000)
    assert abs(years.cost.mean() - 52.18 * BruteForce(plain, TABLE).cost(rule)) < 4 * error


def test_failures_in_a_year_are_poisson():
    system = System((component(0, 1e-3, 1e-3),))
    rule, table = Rule(system, "repair_on_failure"), CostTable.from_costs([0, 0])
    repairs = yearly(system, table, rule, periods_per_year=2000, years=4000).cost
    assert repairs.mean() == pytest.approx(2, rel=0.05)
    assert (repairs == 0).mean() == pytest.approx(np.exp(-2), abs=0.02)


def test_a_path_follows_the_order_of_work():
    system = System((component(0, 0, 0, repair_cost=4, periods=(2, 2)),) * 2, (1,))
    rule = Rule(system, "priority", [1, 0])
    found = paths(system, TABLE, rule, np.array([FAILED, FAILED]), periods=7, replications=2)
    assert found.cost.tolist() == [[20, 22, 22, 5, 5, 1, 1]] * 2
    assert found.unserved[0].tolist() == [2, 2, 2, 0, 0, 0, 0]
    assert found.first_order.tolist() == [[2, 0]] * 2
    assert found.first_job.tolist() == [[REPAIR, REPAIR]] * 2
    early = paths(system, TABLE, rule, np.array([FAILED, FAILED]), periods=2, replications=1)
    assert (early.first_order[0, 0], early.first_job[0, 0]) == (-1, NO_JOB)
    with pytest.raises(ValueError, match="one state for each"):
        paths(system, TABLE, rule, np.array([0, 99]), periods=2, replications=1)
