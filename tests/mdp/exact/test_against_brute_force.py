"""Random systems with every feature, against explicit matrices."""

import numpy as np
import pytest

from netres.common.outages import CostTable
from netres.common.stop import Stop
from netres.mdp.exact import TablePolicy, evaluate_policy, solve_exact, threads
from netres.mdp.exact.equations import Equations
from netres.mdp.exact.state_action_lp import solve_lp
from netres.mdp.rules import RULES, Rule
from netres.mdp.system import System
from netres.models.wear import Ages
from tests.systems import BruteForce, component, fuel_table, random_system, random_table

KINDS = {
    "usual": (1, False),
    "zeros and ones": (1, True),
    "rare": (1e-3, False),
    "both": (1e-2, True),
}


def small_case(seed, rarity=1, extreme=False):
    rng = np.random.default_rng(seed)
    while True:
        count = int(rng.integers(1, 4))
        system = random_system(rng, count, rarity, extreme)
        if np.prod([len(c.states) for c in system.components]) <= 220:
            table = random_table(rng, count, monotone=seed % 2)
            return system, table, BruteForce(system, table)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(30))
def test_optimum_bounds_and_measures(seed, kind):
    system, table, brute = small_case(seed, *KINDS[kind])
    found, optimum = solve_exact(system, table), brute.optimum()
    slack = 1e-9 * abs(optimum) + 1e-11
    assert found.converged
    assert found.lower_bound - slack <= optimum <= found.upper_bound + slack
    assert found.cost == pytest.approx(brute.cost(found.policy), rel=1e-7, abs=1e-10)
    shares, states = brute.shares(found.policy), np.array(brute.states)
    for k, choices in enumerate(found.measures.choices):
        expected = np.bincount(states[:, k], shares, len(choices))
        assert choices.sum(axis=1) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_rules(seed, kind):
    system, table, brute = small_case(seed + 100, *KINDS[kind])
    rule = Rule(system, list(RULES)[seed % len(RULES)], range(len(system.components))[::-1])
    found, cost = evaluate_policy(system, table, rule), brute.cost(rule)
    assert found.converged
    assert found.cost == pytest.approx(cost, rel=1e-7, abs=1e-10)
    assert found.lower_bound - 1e-9 <= cost <= found.upper_bound + 1e-9


@pytest.mark.parametrize("workers", [None, 1, 2, 3])
@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_the_linear_program_agrees(count, workers):
    rng = np.random.default_rng([count, workers or 0])
    parts = tuple(
        component(*rng.uniform(0.05, 0.45, 3), *rng.uniform(0, 4, 2)) for _ in range(count)
    )
    system, table = System(parts, (workers,)), random_table(rng, count)
    assert solve_lp(system, table).cost == pytest.approx(solve_exact(system, table).cost, rel=1e-7)


@pytest.mark.parametrize("seed", range(10))
def test_the_linear_program_has_every_feature(seed):
    system, table, brute = small_case(seed + 200)
    assert solve_lp(system, table).cost == pytest.approx(brute.optimum(), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_every_state_gets_its_best_action_and_the_true_runner_up(seed):
    rng = np.random.default_rng(seed)
    parts = tuple(component(*rng.uniform(0.05, 0.45, 3), *rng.uniform(0, 4, 2)) for _ in range(3))
    system, table = System(parts, ([None, 2][seed % 2],), discount=0.9), random_table(rng, 3)
    brute, policy = BruteForce(system, table), solve_exact(system, table, tolerance=1e-10).policy
    owner, moves = np.array([n for n, _ in brute.rows]), np.array(list(brute.rows.values()))
    values = np.zeros(len(brute.states))
    for _ in range(300):
        ahead = 0.9 * moves @ values
        values = brute.costs + np.minimum.reduceat(ahead, np.unique(owner, return_index=True)[1])
    for number, state in enumerate(brute.states):
        (best, _), *others = policy.alternatives(np.array(state))
        ranked = np.sort(ahead[owner == number])
        assert 0.9 * brute.rows[number, tuple(best)] @ values == pytest.approx(ranked[0], abs=1e-7)
        assert [extra for _, extra in others] == pytest.approx(ranked[1:2] - ranked[0], abs=1e-6)


def test_many_threads_give_the_same_policy_as_one(monkeypatch):
    system = System((component(),) * 6, (3,))
    alone = solve_exact(system, fuel_table())
    monkeypatch.setattr(threads, "STATES_PER_THREAD", 100)
    monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", 5)
    shared = solve_exact(system, fuel_table())
    assert np.array_equal(alone.policy.keys, shared.policy.keys)
    assert shared.cost == pytest.approx(alone.cost, rel=1e-12)


@pytest.mark.parametrize("rarity", [1, 1e-2, 1e-4])
def test_independent_components_add_up(rarity):
    """Seven components fill every lane, and with additive costs each can be solved alone."""
    rng = np.random.default_rng(3)
    parts = [
        component(*rarity * rng.uniform(0.15, 0.45, 3), *rng.uniform(0, 4, 2)) for _ in range(7)
    ]
    prices = rng.uniform(1, 9, 7)
    table = CostTable.from_costs((np.arange(128)[:, None] >> np.arange(7) & 1) @ prices)
    alone = [
        BruteForce(System((c,)), CostTable.from_costs([0, p]))
        for c, p in zip(parts, prices, strict=True)
    ]
    found = solve_exact(System(tuple(parts)), table)
    assert found.converged
    assert found.cost == pytest.approx(sum(brute.optimum() for brute in alone), rel=1e-6)


def test_many_resting_states_are_solved_iteratively(monkeypatch):
    system = System((component(0.002, 0.001, 0.003, 5, 40),) * 6, (2,))
    whole = solve_exact(system, fuel_table())
    monkeypatch.setattr("netres.mdp.exact.rests.MOST_RESTS_FOR_LU", 1)
    found = solve_exact(system, fuel_table())
    assert found.converged
    assert found.cost == pytest.approx(whole.cost, rel=1e-8)


class AfterPolls(Stop):
    def __init__(self, polls):
        super().__init__()
        self.polls = polls

    @property
    def due(self):
        self.polls -= 1
        return self.polls < 0

    def with_grace(self):
        return Stop()


@pytest.mark.parametrize("rarity", [1, 1e-2])
@pytest.mark.parametrize("polls", [0, 2, 5])
def test_an_early_stop_keeps_true_bounds(polls, rarity):
    system = System((component(0.2 * rarity, 0.1 * rarity, 0.3 * rarity),) * 6, (2,))
    found = solve_exact(system, fuel_table(), stop=AfterPolls(polls))
    own = evaluate_policy(system, fuel_table(), found.policy).cost
    assert not found.converged
    assert found.lower_bound <= solve_exact(system, fuel_table()).cost <= own + 1e-9
    assert own <= found.upper_bound
    assert found.cost == pytest.approx(own, rel=1e-6)


def test_a_warm_start_from_a_larger_crew_changes_nothing():
    parts = (component(0.02, 0.01, 0.03),) * 6
    start = solve_exact(System(parts), fuel_table()).policy
    cold, warm = (solve_exact(System(parts, (2,)), fuel_table(), start=x) for x in (None, start))
    assert warm.cost == pytest.approx(cold.cost, rel=1e-9)


def test_a_stored_table_that_breaks_the_crew_limit_is_refused():
    system = System((component(),) * 2, (2,))
    arrays = solve_exact(system, CostTable.from_costs([0, 5, 5, 20])).policy.to_arrays()
    both_failed = int(TablePolicy.from_arrays(system, arrays).space.numbers(np.array([[2, 2]]))[0])
    arrays["options"][both_failed] = 2 + 4 * 2
    with pytest.raises(ValueError, match="does not fit the crew"):
        TablePolicy.from_arrays(system, arrays)


@pytest.mark.parametrize("rarity", [1, 1e-3])
def test_the_economies_of_a_large_system_change_nothing(rarity, monkeypatch):
    """Single precision, short runs of GMRES and a narrowed lookahead, on a small system."""
    rng = np.random.default_rng(5)
    parts = tuple(
        component(*rarity * rng.uniform(0.02, 0.2, 3), *rng.uniform(1, 4, 2), periods=(1, 1.5))
        for _ in range(3)
    )
    system, table = System(parts, (2,)), random_table(rng, 3)
    monkeypatch.setattr("netres.mdp.exact.equations.krylov_basis", lambda _: (8, np.float32))
    monkeypatch.setattr("netres.mdp.exact.solver.LEAST_STATES_TO_NARROW", 0)
    found = solve_exact(system, table, tolerance=1e-8)
    assert found.converged
    assert found.cost == pytest.approx(BruteForce(system, table).optimum(), rel=1e-8)


def test_links_that_fail_once_in_years_take_few_steps(monkeypatch):
    """Rough values once made giving up a link look free, and the policy then wandered."""
    rng = np.random.default_rng(0)
    parts = tuple(
        component(1e-5, rate, 4 * rate, 1e4, 1e6, periods=(5, 20), geometric=True)
        for rate in 10 ** rng.uniform(-7, -4.5, 6)
    )
    down = np.arange(64)[:, None] >> np.arange(6) & 1
    table = CostTable.from_costs(1e6 * np.minimum(down @ [1, 0, 0.2, 0.8, 0, 0.5], 2) + down.sum(1))
    steps, solve = [], Equations.solve
    monkeypatch.setattr(Equations, "solve", lambda *given: steps.append(1) or solve(*given))
    assert solve_exact(System(parts, (2,)), table).converged
    assert len(steps) <= 6


def test_a_start_from_a_lower_age_cap_changes_nothing():
    lower, higher = (
        System((component(information="hidden", ages=Ages(cap, 1)),) * 2) for cap in (2, 4)
    )
    table = CostTable.from_costs([0, 5, 5, 20])
    warm = solve_exact(higher, table, start=solve_exact(lower, table).policy)
    assert warm.cost == pytest.approx(BruteForce(higher, table).optimum(), rel=1e-7)
