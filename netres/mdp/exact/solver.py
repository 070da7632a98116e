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
from netres.mdp.exact.costs import mean, measure, state_costs
from netres.mdp.exact.occupancy import occupancy
from netres.mdp.exact.policy import TablePolicy, tabulate
from netres.mdp.exact.size import QUICK_PACE, pace
from netres.mdp.exact.space import Space
from netres.mdp.exact.stepper import Stepper
from netres.mdp.rules import Rule
from netres.mdp.system import Measures, Policy, System

if TYPE_CHECKING:
    from netres.mdp.exact.linear import Equations

TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-8
"""A gap that is all rounding is accepted up to this share of the dearest period's cost."""
FIRST_LEAK = 3e-3
ROUGHEST, FINEST = 1e-3, 1e-11
"""The accuracies with which a policy is evaluated."""
MOST_SWEEPS = 120
LOOKAHEAD_SWEEPS = 3
MOST_IMPROVEMENTS = 200
MOST_STALLS = 25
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
    return _Search(space, table, chain, tolerance, stop or Stop()).run(np.zeros(space.size))


def _starting_values(space: Space, start: TablePolicy | None) -> np.ndarray:
    """The values of `start`, if it has every state of this space."""
    if start is not None:
        names = [[c.states for c in each.system.components] for each in (space, start.space)]
        if names[0] == names[1]:
            numbers = start.space.numbers(space.states(np.arange(space.size)))
            if numbers.min() >= 0:
                return start.values[numbers]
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
        self.pace = pace(space.system)
        self.leak = 1 / self.factor - 1 or FIRST_LEAK * self.pace
        self.chain = given
        self.bellman = Bellman(space) if given is None else None
        self.equations: Equations | None = None
        self.lower = -np.inf
        self.progress = Progress("Exact solver")

    def run(self, values: np.ndarray) -> ExactSolution:
        if self.pace >= QUICK_PACE:
            self._sweep(values, MOST_SWEEPS)
        elif self.bellman and not values.any():
            # Zero values would start from "never repair", which is many improvements away.
            keys = tabulate(self.space, Rule(self.space.system, "replace_on_failure"))
            values = self._evaluate(keys, self.costs, self.leak, ROUGHEST)
            self._sweep(values, LOOKAHEAD_SWEEPS)
            del keys
        point = self._improve(self._look(values, keyed=True))
        self.equations = None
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
        shocks = len(self.space.system.shocks)
        rounding = ((self.space.count + 2) * (1 + bool(shocks)) + shocks) * margin
        lower, upper = lower - rounding, upper + rounding
        self.lower = max(self.lower, lower)
        self.progress.update(f"gap {(upper - self.lower) / (abs(upper + self.base) or 1):.1e}")
        return _Point(values, residuals, keys, lower, upper, rounding, upper - lower)

    def _target(self, point: _Point) -> float:
        size = min(abs(point.lower), abs(point.lower + self.base))
        return max(self.tolerance * size, 1e-13 * self.dearest)

    def _sweep(self, values: np.ndarray, most: int) -> None:
        """Relative value iteration, in place, until the next look should be the last."""
        spare, gaps = np.empty_like(values), []
        stepper = Stepper(len(values), accelerate=most > LOOKAHEAD_SWEEPS)
        for _ in range(most):
            point = self._look(values, keyed=False, out=spare)
            stepper.move(values, point.residuals, point.residuals[0])
            gaps.append(point.gap)
            slow = len(gaps) > 20 and gaps[-1] > 0.3 * gaps[-11]
            if slow or point.gap <= max(self._target(point), 4 * point.rounding) or self.stop.due:
                return

    def _improve(self, point: _Point) -> _Point:
        """Implicit steps, until the bounds meet. Returns the best point seen."""
        best, leak, accuracy, stalls, stuck = point, self.leak, ROUGHEST, 0, 0
        for _ in range(MOST_IMPROVEMENTS):
            if best.gap <= self._target(best) or stalls > MOST_STALLS or self.stop.due:
                break
            # Rough evaluations can send the policy round in circles, so each stall tightens them.
            accuracy = max(accuracy / 100, FINEST) if stalls else accuracy
            before, point = point, self._step(point, leak, FINEST if stuck else accuracy)
            # A step that hardly moves the residuals has met a policy with several classes, or
            # nearly so. They need exact steps, then bounds by state, then a smaller leak.
            level = np.ptp(before.residuals)
            still = np.abs(point.residuals - before.residuals).max() < 0.5 * level
            stuck = stuck + 1 if still or stalls > 10 else 0
            del before
            hopeless = stuck > 1 and self.factor == 1 and self._allow_for_classes(point)
            stalls = 0 if point.gap < 0.5 * best.gap else stalls + 1
            if point.gap < best.gap:
                best = point
            if hopeless or (stalls and self._acceptable(best) and best.gap <= 4 * point.rounding):
                break
            if min(stuck, stalls) > 3 and self.factor == 1:
                leak /= 10
        return best

    def _step(self, point: _Point, leak: float, accuracy: float) -> _Point:
        """Solve the greedy policy's equations, then look a few periods ahead."""
        assert point.keys is not None
        values = self._evaluate(point.keys, point.residuals, leak, accuracy)
        values += point.values
        values -= values[0]
        self._sweep(values, LOOKAHEAD_SWEEPS if self.bellman else 0)
        return self._look(values, keyed=True)

    def _evaluate(
        self, keys: np.ndarray, costs: np.ndarray, leak: float, accuracy: float
    ) -> np.ndarray:
        """The values of `costs` under the policy `keys`, up to a constant."""
        from netres.mdp.exact.linear import Equations

        chain = self._chain_of(keys)
        if self.equations is None or self.equations.leak != leak:
            self.equations = Equations(chain, leak, self.pace, self.stop)
        return self.equations.solve((costs - costs[0]) / self.factor, accuracy)

    def _chain_of(self, keys: np.ndarray | None) -> Chain:
        assert keys is not None
        if self.chain is None or not np.array_equal(self.chain.keys, keys):
            self.chain = self.equations = None  # frees their memory first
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
        shares = occupancy(chain, self.stop.with_grace())
        cost, measures, outage_shares = point.upper, None, None
        if shares is not None:
            # The mean residual is the policy's cost, and errors in the shares hardly move it.
            cost = mean(shares, point.residuals) + (1 - self.factor) * point.values[0]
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
