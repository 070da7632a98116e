"""Common shocks, against explicit matrices and the specification's values."""

from dataclasses import replace

import numpy as np
import pytest

from netres.common.outages import CostTable
from netres.mdp.exact import evaluate_policy, solve_exact
from netres.mdp.exact.size import exact_size
from netres.mdp.exact.state_action_lp import solve_lp
from netres.mdp.rules import Rule
from netres.mdp.system import Shock, System
from tests.systems import BruteForce, component, fuel_table, random_system, random_table


class ShockedBruteForce(BruteForce):
    """Each row is followed by a matrix of shocks, which is written out entry by entry."""

    def __init__(self, system, table):
        super().__init__(system, table)
        states = np.array(self.states)
        matrix = (1 - sum(shock.chance for shock in system.shocks)) * np.eye(len(states))
        for shock in system.shocks:
            chances = shock.chance
            for c, own, damage in zip(system.components, states.T, shock.damage, strict=True):
                risk = (damage * (c.up & (c.job == 0)))[own, None]
                stays, fails = own[:, None] == own, own == c.states.index("failed")
                chances = chances * ((1 - risk) * stays + risk * fails)
            matrix += chances
        self.rows = {pair: row @ matrix for pair, row in self.rows.items()}


def shocked_case(seed, rarity, extreme):
    rng = np.random.default_rng(seed)
    while True:
        count = int(rng.integers(1, 4))
        system = random_system(rng, count, rarity, extreme)
        if np.prod([len(c.states) for c in system.components]) <= 150:
            break
    chances = rng.dirichlet(np.ones(2)) * rng.choice([1, 0.3, 0.01, 1e-4])
    damage = rng.choice([0, 0.5, 1], (2, count)) if extreme else rng.random((2, count))
    system = replace(system, shocks=tuple(map(Shock, chances, damage)))
    table = random_table(rng, count)
    return system, table, ShockedBruteForce(system, table)


@pytest.mark.parametrize(("rarity", "extreme"), [(1, False), (1, True), (1e-3, False)])
@pytest.mark.parametrize("seed", range(12))
def test_optimum_shares_and_rules(seed, rarity, extreme):
    system, table, brute = shocked_case(seed, rarity, extreme)
    found, optimum = solve_exact(system, table), brute.optimum()
    slack = 1e-9 * abs(optimum) + 1e-11
    assert found.converged
    assert found.lower_bound - slack <= optimum <= found.upper_bound + slack
    assert found.cost == pytest.approx(brute.cost(found.policy), rel=1e-7, abs=1e-10)
    shares, states = brute.shares(found.policy), np.array(brute.states)
    for k, choices in enumerate(found.measures.choices):
        expected = np.bincount(states[:, k], shares, len(choices))
        assert choices.sum(axis=1) == pytest.approx(expected, abs=2e-6)
    rule = Rule(system, "repair_on_failure")
    assert evaluate_policy(system, table, rule).cost == pytest.approx(brute.cost(rule), rel=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_the_linear_program(seed):
    system, table, brute = shocked_case(seed + 50, 1, False)
    assert solve_lp(system, table).cost == pytest.approx(brute.optimum(), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(
    ("rarity", "chance", "damage", "cost"),
    [(1, 0.05, 0.6, 19.36149), (0.1, 0.02, 0.6, 9.801117), (0.1, 1, 0.012, 8.948807)],
)
def test_the_fuel_network(rarity, chance, damage, cost):
    parts = (component(0.2 * rarity, 0.1 * rarity, 0.3 * rarity),) * 6
    system = System(parts, (2,), shocks=(Shock(chance, np.full(6, damage)),))
    assert solve_exact(system, fuel_table()).cost == pytest.approx(cost, abs=2e-5)


def test_the_runner_up_allows_for_shocks():
    system = System((component(),) * 2, discount=0.9, shocks=(Shock(0.3, np.array([0.9, 0.2])),))
    table = CostTable.from_costs([0, 5, 3, 20])
    brute, policy = ShockedBruteForce(system, table), solve_exact(system, table).policy
    (best, _), (second, extra) = policy.alternatives(np.array([2, 1]))
    rows = [brute.rows[brute.states.index((2, 1)), tuple(x)] for x in (best, second)]
    assert extra == pytest.approx(0.9 * (rows[1] - rows[0]) @ policy.values)


def test_a_component_that_only_shocks_fail_and_nobody_mends_ends_failed():
    parts = (component(0, 0, 0),) * 2
    system = System(parts, (0,), shocks=(Shock(0.01, np.array([0.5, 0])),))
    found = solve_exact(system, CostTable.from_costs([0, 5, 3, 20]))
    assert found.converged
    assert (found.lower_bound, found.upper_bound) == pytest.approx((5, 5), rel=1e-6)


def test_shocks_take_memory():
    calm = System((component(),) * 9)
    struck = replace(calm, shocks=(Shock(0.1, np.full(9, 0.5)),))
    assert exact_size(struck).memory_bytes >= exact_size(calm).memory_bytes + 8 * 5**9
