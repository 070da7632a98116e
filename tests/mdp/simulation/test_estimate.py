"""Simulated costs and their standard errors against exact answers."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from netres.common.outages import CostTable
from netres.mdp.exact import evaluate_policy, solve_exact
from netres.mdp.rules import Rule
from netres.mdp.simulation import configuration, estimate
from netres.mdp.system import Shock, System
from tests.systems import BruteForce, component, fuel_table, random_system, random_table


def scores(system, table, policy, exact, seeds, effort):
    found = [estimate(system, table, policy, seed=seed, effort=effort) for seed in range(seeds)]
    return np.array([(each.cost - exact) / each.standard_error for each in found]), found[0]


def assert_covered(z):
    """Both limits are about 3.5 deviations out for honest errors."""
    assert abs(z.mean()) * np.sqrt(len(z)) < 3.5
    assert abs(np.sqrt(np.mean(z**2)) - 1) < 2.5 / np.sqrt(len(z))


def parallel(count, loss):
    cost = np.append(np.zeros(2**count - 1), loss)
    return CostTable(cost, cost, cost / loss)


def test_coverage_with_frequent_failures_and_a_tight_crew():
    system = System((component(),) * 6, (2,), setup_cost=1.0)
    rule = Rule(system, "replace_when_old")
    exact = evaluate_policy(system, fuel_table(), rule).cost
    assert_covered(scores(system, fuel_table(), rule, exact, 30, 0.02)[0])


@pytest.mark.parametrize(
    ("count", "rule", "geometric", "discount"),
    [
        (2, "repair_on_failure", True, None),
        (2, "replace_when_old", False, 0.99999),
        (3, "repair_on_failure", False, 0.99999),
        (3, "replace_when_old", True, None),
    ],
)
def test_coverage_when_the_costly_outage_is_never_met(count, rule, geometric, discount):
    """Nearly all the cost comes from all the links being down at once."""
    link = component(1e-5, 1e-6, 5e-6, periods=(3, 5), geometric=geometric)
    system = System((link,) * count, (6,), discount=discount)
    table, policy = parallel(count, 1e6**count), Rule(system, rule)
    exact = (
        BruteForce(system, table).cost(policy)
        if count == 2
        else evaluate_policy(system, table, policy).cost
    )
    z, first = scores(system, table, policy, exact, 12, 0.03)
    assert first.measures.unserved * first.periods < 5
    assert first.standard_error < exact / 3
    assert_covered(z)


def test_coverage_when_a_costly_link_hardly_ever_fails():
    system = System((component(), component(0, 1e-9, 1e-9, periods=(4, 4), geometric=True)))
    table, rule = CostTable.from_costs([0, 1, 1e10, 1e10]), Rule(system, "repair_on_failure")
    assert_covered(scores(system, table, rule, BruteForce(system, table).cost(rule), 12, 0.02)[0])


def test_coverage_when_ageing_outlasts_the_run():
    slow = component(1e-7, 1e-3, 1e-2)
    system = System((component(), slow, slow))
    table, rule = random_table(np.random.default_rng(0), 3), Rule(system, "replace_when_old")
    z, first = scores(system, table, rule, BruteForce(system, table).cost(rule), 12, 0.03)
    assert "own long run" in first.method
    assert_covered(z)


def test_coverage_when_only_some_outages_can_be_priced(monkeypatch):
    """Each of ten independent links is down 3/8 of the time, so all 1,024 outages are met."""
    monkeypatch.setattr(configuration, "PASS_EFFORT", 150)
    system = System((component(1, 0, 0.3, repair_cost=0),) * 10)
    rule, failed = Rule(system, "repair_on_failure"), np.bitwise_count(np.arange(1024)) * 1.0
    table = CostTable.from_costs(failed**2)
    exact = table.cost @ (0.375**failed * 0.625 ** (10 - failed))
    z, sampled = scores(system, table, rule, exact, 16, 0.03)
    monkeypatch.undo()
    assert sampled.cost != estimate(system, table, rule, effort=0.03).cost
    assert_covered(z)


@pytest.mark.parametrize("seed", range(16))
def test_every_feature_agrees_with_the_exact_solver(seed):
    rng = np.random.default_rng(seed)
    system = random_system(rng, 3, rng.choice([1, 1e-2]), extreme=seed % 4 == 0)
    table = random_table(rng, 3, monotone=seed % 2 == 0)
    policy = solve_exact(system, table).policy
    exact = evaluate_policy(system, table, policy)
    found = estimate(system, table, policy, effort=0.2)
    if any("drifting" in warning for warning in found.warnings):
        found = estimate(system, table, policy, effort=20)
    assert found.cost == pytest.approx(exact.cost, abs=4 * found.standard_error + 1e-6)
    assert found.measures.share_working == pytest.approx(exact.measures.share_working, abs=0.02)
    assert found.measures.batch_saving == pytest.approx(exact.measures.batch_saving, abs=0.02)
    assert found.cost == pytest.approx(found.samples.mean())


def test_the_measures_add_up_to_the_cost():
    system = System((component(),) * 6, (4,), setup_cost=2.0, batch_discount=0.3)
    found = estimate(system, fuel_table(), Rule(system, "replace_when_old"), effort=0.02)
    m = found.measures
    jobs = sum(x.sum(axis=1) @ c.cost for x, c in zip(m.choices, system.components, strict=True))
    assert found.cost == pytest.approx(m.outage_cost + jobs + 2 * m.share_working - m.batch_saving)


def test_results_do_not_depend_on_how_the_work_is_shared():
    def elsewhere(function, tasks):
        return [pickle.loads(pickle.dumps(function))(pickle.loads(pickle.dumps(t))) for t in tasks]

    system = System((component(1e-4, 1e-5, 1e-4),) * 2)
    arguments = (system, parallel(2, 1e9), Rule(system, "replace_when_old"))
    here = estimate(*arguments, effort=0.02)
    assert "forcing" in here.method
    assert np.array_equal(here.samples, estimate(*arguments, effort=0.02, map=elsewhere).samples)
    assert not np.array_equal(here.samples, estimate(*arguments, effort=0.02, seed=1).samples)


def test_common_random_numbers_survive_another_crew_and_a_further_component():
    """Only joint outages cost anything here, so all of the cost is left to chance."""
    link, failed = component(1e-2, 1e-2, 5e-2, repair_cost=0), np.bitwise_count(np.arange(256))
    two, costs = System((link,) * 8, (8,)), np.maximum(failed - 1.0, 0)
    idle = component(0, 1e-6, 1e-6, repair_cost=0)
    other = replace(two, components=(*two.components, idle), limits=(4,))
    first = estimate(two, CostTable.from_costs(costs), Rule(two, "repair_on_failure"), effort=0.05)
    larger = CostTable.from_costs(np.tile(costs, 2))
    second = estimate(other, larger, Rule(other, "repair_on_failure"), effort=0.05)
    assert (first.samples - second.samples).std() < 0.4 * first.samples.std()


def test_the_first_order_cost_is_exact_however_short_the_run():
    link = component(1e-5, 1e-4, 1e-3, repair_cost=100)
    system, table = System((link,) * 2), CostTable.from_costs([0, 3, 5, 8])
    rule = Rule(system, "repair_on_failure")
    found = estimate(system, table, rule, effort=0.01)
    assert found.cost == pytest.approx(evaluate_policy(system, table, rule).cost, rel=1e-5)


@pytest.mark.parametrize("discount", [None, 0.99])
def test_common_shocks_are_simulated_as_the_exact_solver_has_them(discount):
    shocks = (Shock(0.02, np.array([0.9, 0.9, 0.1])), Shock(0.01, np.array([0.2, 0.5, 1.0])))
    link = component(1e-2, 1e-3, 1e-2, periods=(2, 3))
    system = System((link,) * 3, (2,), discount=discount, shocks=shocks)
    table, rule = parallel(3, 1e3), Rule(system, "replace_when_old")
    exact = evaluate_policy(system, table, rule).cost
    assert_covered(scores(system, table, rule, exact, 10, 0.05)[0])
