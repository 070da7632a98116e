"""Policy iteration, discounted or for the long-run average.

In the long run it is multichain, and improves on the gain, then on the bias, then on the next
term of the discounted cost's expansion in a small discount rate. The policy that none of the
three can improve is bias-optimal, hence right in transient states too (Veinott, 1966).

The bounds do not rest on the iteration. For any values v, let r be a choice's excess in the
optimality equation, divided by its mean time (or by 1 - its discount factor). The optimum is at
least the policy's figure plus the least r of all choices, and at most that figure plus the
greatest r of the policy's own.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from netres.common.progress import Progress
from netres.mdp.semi_markov.chain import Chain
from netres.mdp.semi_markov.equations import Equations
from netres.mdp.semi_markov.problem import Problem

NOISE = 1e-12
"""Differences below this share of the terms compared are not improvements."""
RELATIVE_GAP = 1e-6
MOST_IMPROVEMENTS = 1000


@dataclass(frozen=True, eq=False)
class Solution:
    """A policy with its values. The bounds are on the best of the `allowed` choices."""

    problem: Problem
    policy: np.ndarray
    allowed: np.ndarray

    @cached_property
    def chain(self) -> Chain:
        return Chain(self.problem, self.policy)

    @cached_property
    def _gain_and_values(self) -> tuple[np.ndarray, np.ndarray]:
        problem, policy = self.problem, self.policy
        if not problem.discounted:
            return self.chain.gain_and_bias(problem.cost[policy], problem.lump[policy])
        discount = sparse.diags_array(problem.stays.discount[problem.stay[policy]])
        matrix = sparse.eye_array(problem.states) - discount @ problem.moves_under(policy)
        return np.zeros(problem.states), Equations(matrix).solve(problem.cost[policy])

    @property
    def gain(self) -> np.ndarray:
        """Long-run cost per unit time from each state; zero under discounting."""
        return self._gain_and_values[0]

    @property
    def values(self) -> np.ndarray:
        """The discounted cost from each state, or else its bias."""
        return self._gain_and_values[1]

    @property
    def cost(self) -> float:
        """The discounted cost, or else the gain, from the start."""
        return float((self.values if self.problem.discounted else self.gain)[self.problem.start])

    def _excess(self, paid: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each choice's excess in `values = paid + ahead(values)`, and the noise in that."""
        problem = self.problem
        excess = paid + problem.ahead(values) - values[problem.state]
        size = abs(paid) + problem.ahead(abs(values)) + abs(values)[problem.state]
        return excess, NOISE * size + NOISE / 100 * abs(values).max()

    @cached_property
    def _gain_test(self) -> tuple[np.ndarray, np.ndarray]:
        return self._excess(np.zeros(len(self.allowed)), self.gain)

    @cached_property
    def _value_test(self) -> tuple[np.ndarray, np.ndarray]:
        accrued = self.problem.time * self.gain[self.problem.state]
        excess, noise = self._excess(self.problem.cost - accrued, self.values)
        return excess, noise + NOISE * abs(accrued)

    def tests(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The excess and noise of each choice, criterion by criterion in order of priority."""
        problem = self.problem
        if problem.discounted:
            yield self._value_test
            return
        yield self._gain_test
        yield self._value_test
        paid = problem.time * (problem.lump - self.values[problem.state])
        _, next_term = self.chain.gain_and_bias(paid[self.policy], np.zeros(problem.states))
        excess, noise = self._excess(paid, next_term)
        yield excess, noise + NOISE * problem.time * abs(self.values).max()

    @cached_property
    def _keeps_gain(self) -> np.ndarray:
        return self.allowed & (self._gain_test[0] <= self._gain_test[1])

    @cached_property
    def tied(self) -> np.ndarray:
        """Marks every choice that attains the minimum in the optimality equation."""
        excess, noise = self._value_test
        tied = self._keeps_gain & (excess <= 100 * noise)
        tied[self.policy] = True
        return tied

    @cached_property
    def bounds(self) -> tuple[float, float]:
        problem = self.problem
        span = 1 - problem.stays.discount[problem.stay] if problem.discounted else problem.time
        slack = self._value_test[0] / span
        lower = self.cost + slack[self._keeps_gain].min(initial=0)
        if (self.allowed & (self._gain_test[0] < -self._gain_test[1])).any():
            lower = (self.gain[problem.state] + slack)[self.allowed].min()
        return float(lower), float(self.cost + slack[self.policy].max(initial=0))

    @property
    def converged(self) -> bool:
        """Whether the gap is small beside the cost or, at a cost near 0, beside its terms."""
        problem, policy = self.problem, self.policy
        terms = self.values if problem.discounted else problem.cost[policy] / problem.time[policy]
        lower, upper = self.bounds
        return bool(upper - lower <= RELATIVE_GAP * abs(self.cost) + NOISE * abs(terms).max())


def evaluate(problem: Problem, policy: np.ndarray) -> Solution:
    """The values of a given policy. Its bounds are on its own cost."""
    allowed = np.zeros(len(problem.state), bool)
    allowed[policy] = True
    return Solution(problem, policy, allowed)


def solve(
    problem: Problem, initial: np.ndarray | None = None, allowed: np.ndarray | None = None
) -> Solution:
    """The best policy among the `allowed` choices (all, by default)."""
    allowed = np.ones(len(problem.state), bool) if allowed is None else allowed
    policy = problem.first_of(allowed)
    if initial is not None:
        policy = np.where(allowed[initial], initial, policy)
    progress, seen = Progress("Policy iteration"), set()
    while True:
        solution = Solution(problem, policy, allowed)
        seen.add(hash(policy.tobytes()))
        policy, equals = _improved(solution)
        if equals is not None:
            return _first_among(equals, solution)
        # Only rounding can bring a policy back. The bounds then tell how much that matters.
        if hash(policy.tobytes()) in seen or len(seen) >= MOST_IMPROVEMENTS:
            return solution
        progress.update(f"{len(seen)} policies tried, cost {solution.cost:.6g}")


def _improved(solution: Solution) -> tuple[np.ndarray, np.ndarray | None]:
    """A better policy, or else the same one with the choices that are as good in every test."""
    problem, equals = solution.problem, solution.allowed
    for excess, noise in solution.tests():
        excess = excess - excess[solution.policy][problem.state]
        better = equals & (excess < -noise)
        if better.any():
            best = problem.least(np.where(better, excess, np.inf))
            return np.where(better[best], best, solution.policy), None
        equals = equals & (excess <= noise)
        if equals.sum() == problem.states:
            break
    return solution.policy, equals


def _first_among(equals: np.ndarray, solution: Solution) -> Solution:
    """Break ties by the order of the choices, whatever path the iteration took."""
    policy = solution.problem.first_of(equals)
    if (policy == solution.policy).all():
        return solution
    tidy = Solution(solution.problem, policy, solution.allowed)
    return tidy if tidy.converged else solution
