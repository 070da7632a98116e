"""The least long-run (or discounted) cost of a system, with a certificate.

For any values V, with T the Bellman operator, the residuals TV - V bound the optimal cost per
period from both sides, and the upper bound also holds for the policy that is greedy for V
(Odoni 1969; MacQueen 1966 for discounting). The solver only ever looks for a V whose residuals
are level, so its answer is as good as its bounds say, however that V was found.

It looks by policy iteration, from each component's own values (`start`). A step solves the greedy
policy's equations, no more finely than the gap calls for (`equations`), and then looks a few
periods ahead. The step is slightly damped, which keeps it well posed for periodic chains and for
several recurrent classes.

It stops when the gap is within `tolerance` of both the cost and the avoidable cost, or when
rounding leaves nothing to gain. The bounds are widened by an allowance for rounding.
"""

import math
from dataclasses import dataclass

import numpy as np

from netres.common.outages import CostTable
from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.mdp.exact.bellman import Bellman
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.classes import bounds_by_state
from netres.mdp.exact.costs import mean, measure, state_costs
from netres.mdp.exact.equations import Equations
from netres.mdp.exact.occupancy import occupancy
from netres.mdp.exact.policy import TablePolicy, tabulate
from netres.mdp.exact.preconditioner import Preconditioner
from netres.mdp.exact.size import mixes_slowly, slowest_rate
from netres.mdp.exact.space import Space
from netres.mdp.exact.start import starting_values
from netres.mdp.system import Measures, Policy, System

TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-8
"""A gap that is all rounding is accepted up to this share of the dearest period's cost."""
FIRST_DAMPING = 3e-3
"""Times the slowest rate. A step leaves about this share of the error, and with much less, one bad
policy's values would be large enough to drown the next one's."""
FORCING = 0.2
"""The share of the gap that an early step may leave. Its policy is about to change anyway."""
FINEST = 1e-11
"""The accuracy of a step that has to be exact."""
LOOKAHEAD_SWEEPS = 4
"""After each step. They spread news of a better action, at a fraction of the cost of a step."""
LEAST_STATES_TO_NARROW = 60_000
"""Below this, planning a sweep over fewer rows takes longer than it saves."""
MOST_STEPS, MOST_STALLS = 200, 25
"""Usual solves take 3 to 6 steps. These only end a search that is getting nowhere."""
EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class ExactSolution:
    """Costs are per period, or under discounting, totals from all-new.

    `cost` is the policy's own. If its shares of time could not be found, `measures` and
    `outage_shares` (by index in the cost table) are None, and `cost` is the upper bound.
    """

    cost: float
    lower_bound: float
    upper_bound: float
    converged: bool
    policy: TablePolicy
    measures: Measures | None
    outage_shares: np.ndarray | None


def solve_exact(
    system: System,
    table: CostTable,
    *,
    tolerance: float = TOLERANCE,
    stop: Stop | None = None,
    start: TablePolicy | None = None,
) -> ExactSolution:
    """The optimal policy. `start`, the policy of a similar system, may save steps."""
    return _Search(Space(system), table, None, tolerance, stop or Stop()).run(start)


def evaluate_policy(
    system: System,
    table: CostTable,
    policy: Policy,
    *,
    tolerance: float = TOLERANCE,
    stop: Stop | None = None,
) -> ExactSolution:
    """The cost of a given policy. The bounds are on that cost, not on the optimum."""
    space = Space(system)
    chain = Chain(space, tabulate(space, policy))
    return _Search(space, table, chain, tolerance, stop or Stop()).run(None)


@dataclass(eq=False)
class _Point:
    """Values, their residuals and greedy keys, and the bounds that they prove."""

    values: np.ndarray
    residuals: np.ndarray
    keys: np.ndarray
    lower: float
    upper: float
    rounding: float
    gap: float
    """The widest gap over all starting states."""


class _Search:
    """One solve. Costs are per period and above the all-up cost until `run` reports them."""

    def __init__(
        self, space: Space, table: CostTable, given: Chain | None, tolerance: float, stop: Stop
    ) -> None:
        self.space, self.table, self.tolerance, self.stop = space, table, tolerance, stop
        self.costs = state_costs(space, table)
        self.dearest = float(max(self.costs.max(), -self.costs.min()))
        self.base = float(table.cost[0])
        self.factor = space.system.discount or 1.0
        self.damping = 1 - self.factor or FIRST_DAMPING * slowest_rate(space.system)
        self.preconditioned = mixes_slowly(space.system)
        self.chain = given
        self.bellman = self.lookahead = Bellman(space) if given is None else None
        self.preconditioner: Preconditioner | None = None
        self.lower = -np.inf
        self.progress = Progress("Exact solver")

    def run(self, start: TablePolicy | None) -> ExactSolution:
        point = self._improve(start)
        del self.costs, self.bellman, self.lookahead
        return self._report(point)

    def _first_point(self, start: TablePolicy | None) -> _Point:
        if not self.bellman:
            return self._look(np.zeros(self.space.size))
        return self._look(self._ahead(starting_values(self.space, self.table, self.damping, start)))

    def _look(self, values: np.ndarray) -> _Point:
        """Apply the Bellman operator once."""
        margin = 4 * EPSILON * (max(values.max(), -values.min()) + self.dearest)
        if self.bellman:
            residuals, keys = np.empty_like(values), np.zeros(len(values), np.int64)
            self.bellman.apply(values, residuals, keys, margin)
        else:
            assert self.chain
            residuals, keys = self.chain.expect(values), self.chain.keys
        if self.factor < 1:
            residuals *= self.factor
        residuals -= values
        residuals += self.costs
        lower, upper = float(residuals.min()), float(residuals.max())
        if self.factor < 1:  # in units of cost per period: (1 - factor) times the total
            first = values[0] + residuals[0]
            lower, upper = ((1 - self.factor) * first + self.factor * x for x in (lower, upper))
        shocks = len(self.space.system.shocks)
        rounding = ((self.space.count + 2) * (1 + bool(shocks)) + shocks) * margin
        lower, upper = lower - rounding, upper + rounding
        self.lower = max(self.lower, lower)
        self.progress.update(f"gap {(upper - self.lower) / (abs(upper + self.base) or 1):.1e}")
        return _Point(values, residuals, keys, lower, upper, rounding, upper - lower)

    def _ahead(self, values: np.ndarray) -> np.ndarray:
        """A few sweeps of relative value iteration, in place."""
        expected = np.empty_like(values)
        for _ in range(LOOKAHEAD_SWEEPS):
            if self.lookahead and not self.stop.due:
                self.lookahead.apply(values, expected)
                if self.factor < 1:
                    expected *= self.factor
                np.add(expected, self.costs, out=values)
        values -= values[0]
        return values

    def _target(self, point: _Point) -> float:
        size = min(abs(point.lower), abs(point.lower + self.base))
        return max(self.tolerance * size, 1e-13 * self.dearest)

    def _improve(self, start: TablePolicy | None) -> _Point:
        """Take steps until the bounds meet. Returns the best point seen."""
        best = point = self._first_point(start)
        stalls = stuck = 0
        for _ in range(MOST_STEPS):
            if best.gap <= self._target(best) or stalls > MOST_STALLS or self.stop.due:
                break
            self.preconditioned |= stuck > 0
            accuracy = FINEST if stuck else self._accuracy(point, stalls)
            values = self._step(point, accuracy)
            # In a periodic chain, looking ahead can carry an improvement past its state for ever.
            before, point = point, self._look(values if stuck else self._ahead(values))
            # A step that hardly moves the residuals has met a policy with several classes, or
            # nearly so. They need exact steps, then bounds by state, then less damping.
            still = _distance(point.residuals, before.residuals) < 0.5 * np.ptp(before.residuals)
            stuck = stuck + 1 if still or stalls > 10 else 0
            del before, values
            hopeless = stuck > 1 and self.factor == 1 and self._allow_for_classes(point)
            stalls = 0 if point.gap < 0.5 * best.gap else stalls + 1
            if point.gap < best.gap:
                best = point
            if hopeless or (stalls and self._acceptable(best) and best.gap <= 4 * point.rounding):
                break
            if min(stuck, stalls) > 3 and self.factor == 1:
                self.damping /= 10
        return best

    def _accuracy(self, point: _Point, stalls: int) -> float:
        """The share of the gap that the next step may leave, as in an inexact Newton method."""
        cost = abs(point.residuals[0]) or point.gap
        if self.bellman:
            # Errors as large as the cost per period could make giving up a link look free.
            left = FORCING * min(cost, point.gap) * min(math.sqrt(10 * point.gap / cost), 1)
        else:
            left = FIRST_DAMPING / 30 * point.gap
        # Rough steps can send the policy round in circles, so each further stall tightens them.
        left = max(left, self._target(point) / 2) / 10 ** max(stalls - 1, 0)
        return max(min(left / point.gap, FORCING), FINEST)

    def _step(self, point: _Point, accuracy: float) -> np.ndarray:
        """Solve the greedy policy's equations, and narrow the lookahead to its own rows."""
        chain = self._chain_of(point.keys)
        if self.preconditioned and not self.preconditioner:
            self.preconditioner = Preconditioner(chain)
        equations = Equations(chain, self.damping, self.stop, self.preconditioner)
        values, met = equations.solve(point.residuals - point.residuals[0], accuracy)
        self.preconditioned |= not met
        values += point.values
        values -= values[0]
        narrowing = self.lookahead if chain.size >= LEAST_STATES_TO_NARROW else None
        if narrowing and (used := chain.choices()) != narrowing.choices:
            self.lookahead = Bellman(self.space, used)
        return values

    def _chain_of(self, keys: np.ndarray) -> Chain:
        if self.chain is None or not np.array_equal(self.chain.keys, keys):
            self.chain = self.preconditioner = None  # frees their memory first
            self.chain = Chain(self.space, keys)
        return self.chain

    def _allow_for_classes(self, point: _Point) -> bool:
        """Tighten the point's bounds state by state. True if that was too slow to finish."""
        lower, upper, gap, too_slow = bounds_by_state(
            self._chain_of(point.keys),
            self.bellman,
            point.residuals,
            self._target(point) / 2,
            self.stop,
        )
        point.lower, point.upper = lower - point.rounding, upper + point.rounding
        point.gap = gap + 2 * point.rounding
        self.lower = max(self.lower, point.lower)
        return too_slow

    def _acceptable(self, point: _Point) -> bool:
        size = min(abs(point.lower + self.base), abs(point.upper + self.base))
        floor = min(4 * point.rounding, ABSOLUTE_TOLERANCE * self.dearest)
        return point.gap <= max(self.tolerance * size, self._target(point), floor)

    def _report(self, point: _Point) -> ExactSolution:
        chain = self._chain_of(point.keys)
        shares = occupancy(chain, self.stop.with_grace(), self.preconditioner)
        self.chain = self.preconditioner = None
        del chain
        cost, measures, outage_shares = point.upper, None, None
        if shares is not None:
            # The mean residual is the policy's cost, and errors in the shares hardly move it.
            cost = mean(shares, point.residuals) + (1 - self.factor) * point.values[0]
            cost = min(max(cost, self.lower), point.upper)
            measures, outage_shares = measure(self.space, self.table, point.keys, shares)
        periods = 1 / (1 - self.factor) if self.factor < 1 else 1.0
        slack = 4 * EPSILON * abs(self.base)
        return ExactSolution(
            cost=float((cost + self.base) * periods),
            lower_bound=float((self.lower + self.base - slack) * periods),
            upper_bound=float((point.upper + self.base + slack) * periods),
            converged=bool(self._acceptable(point) and measures is not None),
            policy=TablePolicy(self.space, point.keys, point.values),
            measures=measures,
            outage_shares=outage_shares,
        )


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    change = first - second
    return float(max(change.max(), -change.min()))
