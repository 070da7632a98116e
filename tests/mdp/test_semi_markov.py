"""The semi-Markov solver, against brute force in exact arithmetic and against dense algebra."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

import numpy as np
import pytest
from scipy import sparse

from netres.mdp import semi_markov
from netres.mdp.semi_markov import Problem, Stays, iteration
from netres.mdp.semi_markov.equations import Equations

STATES, ACTIONS = 4, 2


def random_model(seed):
    """Small whole numbers and few moves, so that ties and several recurrent classes are common."""
    random = np.random.default_rng(seed)
    rates = np.zeros((STATES * ACTIONS, STATES), int)
    for row in rates:
        row[random.choice(STATES, random.choice([1, 1, 2]))] = random.integers(1, 3)
    return rates, random.integers(0, 2, len(rates)), random.integers(0, 2, len(rates))


def problem_of(rates, cost_rate, lump, discount_rate=None):
    stays = Stays.from_rates(sparse.csr_array(rates * 1.0), cost_rate, discount_rate)
    return Problem(np.arange(STATES).repeat(ACTIONS), lump * 1.0, np.arange(len(lump)), stays)


def every_policy():
    return [np.arange(STATES) * ACTIONS + picks for picks in product(range(ACTIONS), repeat=STATES)]


def exact_values(rates, cost_rate, lump, policy, discount_rate):
    rows = []
    for state, choice in enumerate(policy):
        ending = discount_rate + int(rates[choice].sum())
        row = [ending * (to == state) - int(rate) for to, rate in enumerate(rates[choice])]
        rows.append([*row, ending * int(lump[choice]) + int(cost_rate[choice])])
    rows = np.array(rows, object)
    for pivot in range(STATES):
        row = rows[pivot] / rows[pivot, pivot]
        rows -= np.outer(rows[:, pivot], row)
        rows[pivot] = row
    return rows[:, -1]


def least_values(model, discount_rate):
    return np.min([exact_values(*model, p, discount_rate) for p in every_policy()], axis=0)


@pytest.mark.parametrize("seed", range(60))
def test_gain_and_bias_are_the_limit_of_a_vanishing_discount(seed):
    model, small = random_model(seed), Fraction(1, 10**12)
    once, twice = least_values(model, small), least_values(model, 2 * small)
    gain, bias = (2 * small * (once - twice)).astype(float), (2 * twice - once).astype(float)
    solution = semi_markov.solve(problem_of(*model))
    assert solution.gain == pytest.approx(gain, abs=1e-9)
    assert solution.values == pytest.approx(bias, abs=1e-9)
    assert solution.converged
    assert solution.bounds == pytest.approx((gain[0], gain[0]), abs=1e-9)


def test_the_random_models_include_gains_that_depend_on_the_start():
    gains = [semi_markov.solve(problem_of(*random_model(seed))).gain for seed in range(60)]
    assert sum(np.ptp(gain) > 0.01 for gain in gains) >= 3


@pytest.mark.parametrize("seed", range(10))
def test_discounted_values(seed):
    model = random_model(seed)
    expected = least_values(model, Fraction(1, 4)).astype(float)
    solution, optimum = semi_markov.solve_lp(problem_of(*model, 0.25))
    assert solution.values == pytest.approx(expected)
    assert optimum == pytest.approx(expected[0])


@pytest.mark.parametrize("discount_rate", [None, 0.3])
def test_bounds_hold_when_the_iteration_is_cut_short(monkeypatch, discount_rate):
    problems = [problem_of(*random_model(seed), discount_rate) for seed in range(40)]
    optima = [semi_markov.solve(problem).cost for problem in problems]
    monkeypatch.setattr(iteration, "MOST_IMPROVEMENTS", 1)
    short = [semi_markov.solve(problem) for problem in problems]
    for solution, optimum in zip(short, optima, strict=True):
        assert solution.bounds[0] - 1e-12 <= optimum <= solution.bounds[1] + 1e-12
        assert not solution.converged or solution.cost == pytest.approx(optimum)
    assert not all(solution.converged for solution in short)


def test_measures_weigh_each_recurrent_class_by_its_chance():
    rates = np.array([[0, 1, 3, 0], [0, 5, 0, 0], [0, 0, 0, 1], [0, 0, 2, 0]]).repeat(2, axis=0)
    problem = problem_of(rates, np.arange(4).repeat(2), np.zeros(8))
    solution = semi_markov.evaluate(problem, problem.first)
    assert solution.chain.time_share == pytest.approx([0, 1 / 4, 1 / 2, 1 / 4])
    assert solution.cost == pytest.approx(2)
    assert list(solution.chain.recurrent) == [False, True, True, True]
    times = [
        semi_markov.mean_time_to(problem, problem.first, np.array(target, bool))
        for target in ([1, 0, 0, 0], [0, 1, 0, 1], [0, 0, 0, 1], [0, 0, 0, 0])
    ]
    assert times == pytest.approx([0, 1 / 4 + 3 / 4, np.inf, np.inf])


@pytest.mark.parametrize("seed", range(10))
def test_switch_points_trace_the_optimum(seed):
    random = np.random.default_rng(seed)
    low = problem_of(random.random((8, 4)), random.random(8), random.random(8))
    high = replace(low, lump=random.random(8))
    switches = semi_markov.switch_points(low, high)
    ends = [(0, semi_markov.solve(low).cost), (1, semi_markov.solve(high).cost)]
    corners = [ends[0], *(switch[:2] for switch in switches), ends[1]]
    for (left, before), (right, after) in pairwise(corners):
        assert left < right
        between = replace(low, lump=low.lump + (left + right) / 2 * (high.lump - low.lump))
        assert semi_markov.solve(between).cost == pytest.approx((before + after) / 2)


@pytest.mark.parametrize("seed", range(15))
def test_shared_actions_match_enumeration(seed):
    problem, look = problem_of(*random_model(seed)), np.array([0, 1, 0, 1])
    rules = [problem.first + np.array(picks)[look] for picks in product(range(2), repeat=2)]
    best = min(semi_markov.evaluate(problem, rule).cost for rule in rules)
    solution, lower = semi_markov.solve_observed(problem, look, 100)
    assert (solution.cost, lower) == pytest.approx((best, best))
    solution, lower = semi_markov.solve_observed(problem, look, 1)
    assert lower - 1e-12 <= best <= solution.cost + 1e-12


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize("sides", [(3000,), (4,) * 5], ids=["thin chain", "lattice"])
def test_large_equations(sides, transposed):
    matrix = sparse.csr_array((1, 1))
    for side in sides:
        walk = sparse.diags_array([-1.0, 2.001, -1.001], offsets=[-1, 0, 1], shape=(side, side))
        matrix = sparse.kronsum(matrix, walk)
    expected = np.random.default_rng(0).random(matrix.shape[0])
    right = (matrix.T if transposed else matrix) @ expected
    assert Equations(matrix).solve(right, transposed) == pytest.approx(expected, abs=1e-8)


def test_slow_escape_leaves_no_false_differences_of_gain():
    rates = np.zeros((8, 8))
    rates[2:, 2:] = np.random.default_rng(0).random((6, 6))
    rates[0, 0], rates[1, 1], rates[7, 1] = 1, 1, 1e-7
    every = np.arange(8)
    stays = Stays.from_rates(sparse.csr_array(rates), every + 1.0, None)
    solution = semi_markov.evaluate(Problem(every, np.zeros(8), every, stays), every)
    assert solution.gain == pytest.approx([1, *[2] * 7], rel=1e-14)
