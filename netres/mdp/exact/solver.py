"""The least long-run (or discounted) cost of a system, with a certificate.

For any values V, with T the Bellman operator, the residuals TV - V bound the optimal cost per
period from both sides, and the upper bound also holds for the policy that is greedy for V
(Odoni 1969; MacQueen 1966 for discounting). The solver only ever looks for a V whose residuals
are level, so its answer is as good as its bounds say, however that V was found.

Value iteration is used while it contracts quickly. Otherwise each step solves the greedy policy's
own equations, with a slight leak towards the previous V. That is policy iteration in the limit of
no leak, and it stays well posed for periodic chains and several recurrent classes.

It stops when the gap is within `tolerance` of both the cost and the avoidable cost, or when
rounding leaves nothing to gain. The bounds are widened by an allowance for rounding.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from netres.common.compiled import compiled
from netres.common.outages import CostTable
from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.mdp.exact.bellman import Bellman
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.classes import bounds_by_state
from netres.mdp.exact.costs import measure, state_costs
from netres.mdp.exact.occupancy import occupancy
from netres.mdp.exact.policy import TablePolicy, tabulate
from netres.mdp.exact.size import QUICK_PACE, pace
from netres.mdp.exact.space import Space
from netres.mdp.system import Measures, Policy, System

if TYPE_CHECKING:
    from netres.mdp.exact.linear import Equations

TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-11
"""As a share of the dearest period, for optima at or near zero."""
MOST_SWEEPS = 120
MOST_IMPROVEMENTS = 200
MOST_STALLS = 25
LEAST_LEAK = 1e-13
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
    search = _Search(Space(system), table, None, tolerance, stop or Stop())
    return search.run(_starting_values(search.space, start))


def evaluate_policy(
    system: System, table: CostTable, policy: Policy, *, tolerance: float = TOLERANCE
) -> ExactSolution:
    """The cost of a given policy. The bounds are on that cost, not on the optimum."""
    space = Space(system)
    chain = Chain(space, tabulate(space, policy))
    return _Search(space, table, chain, tolerance, Stop()).run(np.zeros(space.size))


def _starting_values(space: Space, start: TablePolicy | None) -> np.ndarray:
    if start is not None and np.array_equal(start.space.diagram.child, space.diagram.child):
        return start.values.copy()
    return np.zeros(space.size)


@dataclass(eq=False)
class _Point:
    """Values, their residuals and greedy keys, and the bounds that they prove."""

    values: np.ndarray
    residuals: np.ndarray
    keys: np.ndarray | None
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
        self.chain = given
        self.bellman = Bellman(space) if given is None else None
        self.lower = -np.inf
        self.progress = Progress("Exact solver")

    def run(self, values: np.ndarray) -> ExactSolution:
        if pace(self.space.system) >= QUICK_PACE:
            self._sweep(values)
        point = self._improve(self._look(values, keyed=True))
        del self.costs, values
        if self.bellman:
            self.bellman.release()
        return self._report(point)

    def _look(self, values: np.ndarray, keyed: bool, out: np.ndarray | None = None) -> _Point:
        """Apply the Bellman operator once."""
        scale = max(values.max(), -values.min()) + self.dearest
        margin, keys = 4 * EPSILON * scale, None
        if self.bellman:
            residuals = np.empty_like(values) if out is None else out
            keys = np.zeros(len(values), np.int64) if keyed else None
            self.bellman.apply(values, residuals, keys, margin)
        else:
            assert self.chain
            residuals, keys = self.chain.expect(values), self.chain.keys
        _subtract(residuals, self.factor, self.costs, values)
        lower, upper = float(residuals.min()), float(residuals.max())
        if self.factor < 1:  # in units of cost per period: (1 - factor) times the total
            first = values[0] + residuals[0]
            lower, upper = ((1 - self.factor) * first + self.factor * x for x in (lower, upper))
        rounding = (self.space.count + 2) * margin
        lower, upper = lower - rounding, upper + rounding
        self.lower = max(self.lower, lower)
        self.progress.update(f"gap {(upper - self.lower) / (abs(upper + self.base) or 1):.1e}")
        return _Point(values, residuals, keys, lower, upper, rounding, upper - lower)

    def _target(self, point: _Point) -> float:
        size = min(abs(point.lower), abs(point.lower + self.base))
        return max(self.tolerance * size, 0.01 * ABSOLUTE_TOLERANCE * self.dearest)

    def _sweep(self, values: np.ndarray) -> None:
        """Relative value iteration, in place, until the next look should be the last."""
        spare, gaps = np.empty_like(values), []
        for _ in range(MOST_SWEEPS):
            point = self._look(values, keyed=False, out=spare)
            _add_relative(values, point.residuals)
            gaps.append(point.gap)
            slow = len(gaps) > 20 and gaps[-1] > 0.3 * gaps[-11]
            if slow or point.gap <= max(self._target(point), 4 * point.rounding) or self.stop.due:
                return

    def _improve(self, point: _Point) -> _Point:
        """Implicit steps, until the bounds meet. Returns the best point seen."""
        rate = pace(self.space.system)
        leak = 1 / self.factor - 1 or max(1e-4 * rate, LEAST_LEAK)
        best, stalls = point, 0
        equations: Equations | None = None
        for _ in range(MOST_IMPROVEMENTS):
            if best.gap <= self._target(best) or stalls > MOST_STALLS or self.stop.due:
                break
            from netres.mdp.exact.linear import Equations

            settled = self.chain is not None and np.array_equal(self.chain.keys, point.keys)
            if not (settled and equations and equations.leak == leak):
                equations = None
                equations = Equations(self._chain_of(point), leak, rate, self.stop)
            accuracy = 1e-2 / 10 ** min(stalls, 6) / (100 if settled else 1)
            values = equations.solve(point.residuals - point.residuals[0], accuracy)
            values /= self.factor
            values += point.values
            values -= values[0]
            before, point = point, self._look(values, keyed=True)
            stuck = point.gap > 0.5 * before.gap and self._same_policy(before, point)
            del before
            if stuck and self.factor == 1:
                self._allow_for_classes(point, rate)
                leak = max(leak / 10, LEAST_LEAK)
            stalls = 0 if point.gap < 0.5 * best.gap else stalls + 1
            if point.gap < best.gap:
                best = point
            if stalls > 1 and best.gap <= 4 * best.rounding and self._acceptable(best):
                break
        return best

    @staticmethod
    def _same_policy(before: _Point, after: _Point) -> bool:
        """Whether the last step changed too little for a better policy to be the reason."""
        moved = np.abs(after.residuals - before.residuals).max()
        return bool(moved < 0.5 * before.gap)

    def _chain_of(self, point: _Point) -> Chain:
        assert point.keys is not None
        if self.chain is None or not np.array_equal(self.chain.keys, point.keys):
            self.chain = None
            self.chain = Chain(self.space, point.keys)
        return self.chain

    def _allow_for_classes(self, point: _Point, rate: float) -> None:
        own = self._chain_of(point).expect

        def best(values: np.ndarray) -> np.ndarray:
            if not self.bellman:
                return own(values)
            out = np.empty_like(values)
            self.bellman.apply(values, out)
            return out

        target = self._target(point) / 2
        lower, upper, gap = bounds_by_state(
            self.space, point.residuals, best, own, target, self.stop
        )
        point.lower, point.upper = lower - point.rounding, upper + point.rounding
        point.gap = gap + 2 * point.rounding
        self.lower = max(self.lower, point.lower)

    def _acceptable(self, point: _Point) -> bool:
        size = min(abs(point.lower + self.base), abs(point.upper + self.base))
        return point.gap <= max(self.tolerance * size, ABSOLUTE_TOLERANCE * self.dearest)

    def _report(self, point: _Point) -> ExactSolution:
        chain = self._chain_of(point)
        shares = occupancy(chain, self.stop.with_grace())
        cost, measures, outage_shares = point.upper, None, None
        if shares is not None:
            # The mean residual is the policy's cost, and errors in the shares hardly move it.
            cost = float(shares @ point.residuals) + (1 - self.factor) * point.values[0]
            cost = min(max(cost, self.lower), point.upper)
            measures, outage_shares = measure(self.space, self.table, chain.keys, shares)
        periods = 1 / (1 - self.factor) if self.factor < 1 else 1.0
        slack = 4 * EPSILON * abs(self.base)
        return ExactSolution(
            cost=float((cost + self.base) * periods),
            lower_bound=float((self.lower + self.base - slack) * periods),
            upper_bound=float((point.upper + self.base + slack) * periods),
            converged=bool(self._acceptable(point) and measures is not None),
            policy=TablePolicy(self.space, chain.keys, point.values),
            measures=measures,
            outage_shares=outage_shares,
        )


@compiled
def _subtract(expected: np.ndarray, factor: float, costs: np.ndarray, values: np.ndarray) -> None:
    """Turn the expected values next period into residuals, in place."""
    for state in range(len(values)):
        expected[state] = costs[state] + (factor * expected[state] - values[state])


@compiled
def _add_relative(values: np.ndarray, residuals: np.ndarray) -> None:
    for state in range(len(values)):
        values[state] += residuals[state] - residuals[0]
