"""Lower bounds on the loss of every schedule.

At any time the rate is at least the least rate of any set of jobs that could have ended by then
(`limits`). The integral of that is a bound. It lets the best set change freely from one time to the
next, and that is most of the gap to the optimum.

The least rate is found by trying every set, by a linear programme, or by an integer one. The duals
of a linear programme bound the rate at all other times too, so few need be solved.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.schedule.restoration.enumeration import every_set
from netres.schedule.restoration.limits import Limits
from netres.schedule.restoration.rates import Price

UNIT = 1e4
"""The rate at time 0 in the solver's units, at which its tolerances are a hundred-billionth."""
CUT_ROUNDS = 6
LEAST_GAIN = 0.003
"""Steps are no longer solved once none could close this share of the gap."""
PROVEN = 1e-6
"""A schedule within this share of a lower bound is optimal."""
PERIOD_OPTIONS: dict[str, float | str] = {
    "mip_max_nodes": 40,
    "mip_rel_gap": PROVEN / 2,
    # Only the bound is wanted, and these searches for solutions take most of the time.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


class PeriodModel(Protocol):
    """A linear model of one period, whose least value is never above the true rate."""

    def state(self, block: Any, done: Sequence[Any], whole: bool) -> Any:
        """Add itself to a Pyomo block, and return the rate to be minimised.

        `done` has a variable from 0 to 1 for each job. They are integers if `whole`.
        """

    def watched(self, block: Any) -> list[Any]:
        """The variables that `cuts` speaks of."""

    def cuts(self, values: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Limits that these values break. In each, the first variables sum to at most the second."""


def bound_by_every_set(limits: Limits, rates: Price) -> float:
    """The bound for a few jobs. It holds for any rates, even if a repair can raise them."""
    down = every_set(limits.uses.shape[1])
    table, fits_from = rates(down), np.zeros(len(down), np.int64)
    for uses, room in zip(limits.uses, limits.room.T, strict=True):
        used = np.einsum("ij,j->i", ~down, uses)
        fits_from = np.maximum(fits_from, np.searchsorted(room, used * (1 - 1e-9)))
    least = np.full(len(limits.edges), np.inf)
    np.minimum.at(least, fits_from, table)
    return float(np.minimum.accumulate(least)[:-1] @ np.diff(limits.edges))


class PeriodBound:
    """The programme of one period, to be solved with the limits of one step after another.

    Attributes
    ----------
    floor
        For each step, the best bound so far on its rate.
    chosen
        The unfinished jobs of each solution, rounded.
    """

    def __init__(self, model: PeriodModel, limits: Limits, first_rate: float, whole: bool) -> None:
        import pyomo.core as pyo

        from netres.common.highs import columns_of, rows_of, to_highs

        self._model, self._limits, self._unit = model, limits, first_rate / UNIT
        self.floor = np.zeros(len(limits.room))
        self.chosen: list[np.ndarray] = []
        stated = pyo.ConcreteModel()
        stated.done = pyo.Var(range(limits.uses.shape[1]), bounds=(0, 1))
        stated.rate = pyo.Var(bounds=(None, None))
        stated.period = pyo.Block()
        done = list(stated.done.values())
        rate = model.state(stated.period, done, whole)
        stated.priced = pyo.Constraint(expr=stated.rate == rate / self._unit)
        stated.limits = pyo.Constraint(
            range(len(limits.uses)),
            rule=lambda _, row: (
                pyo.quicksum(
                    x * y for x, y in zip(limits.uses[row].tolist(), done, strict=True) if x
                )
                <= 0
            ),
        )
        stated.least = pyo.Objective(expr=stated.rate)
        self._highs = to_highs(stated)
        self._done = columns_of(stated, stated.done)
        self._watched = columns_of(stated, dict(enumerate(model.watched(stated.period))))
        self._rows = np.array(list(rows_of(stated, stated.limits).values()), np.int32)

    @property
    def bound(self) -> float:
        return float(self.floor @ np.diff(self._limits.edges))

    def _least_gain(self, rates: np.ndarray) -> float:
        loss = float(rates @ np.diff(self._limits.edges))
        return max(LEAST_GAIN * (loss - self.bound), PROVEN * loss / len(rates))

    def relax(self, rates: np.ndarray, solves: int, stop: Stop) -> None:
        """Solve linear programmes where the bound could gain most. A schedule has these `rates`."""
        lengths, progress = np.diff(self._limits.edges), Progress("Bounding the loss")
        ceiling, solved = rates.copy(), {}
        while len(solved) < solves and not stop.due:
            step = _most_open((ceiling - self.floor) * lengths, solved, self._least_gain(rates))
            if step is None:
                break
            solved[step] = self._solve_linear(step, stop)
            steps = sorted(solved)
            between = np.arange(steps[0], steps[-1] + 1)
            # The least rate is nearly convex in time, so it lies under its chords.
            chords = np.interp(between, steps, [solved[at] for at in steps])
            ceiling[between] = np.minimum(rates[between], chords)
            ceiling[steps[-1] :] = np.minimum(ceiling[steps[-1] :], solved[steps[-1]])
            progress.update(f"{self.bound:.4g} after {len(solved)} moments")

    def tighten(self, rates: np.ndarray, solves: int, stop: Stop) -> None:
        """Solve integer programmes where the bound could gain most."""
        import highspy

        highs, lengths = self._highs, np.diff(self._limits.edges)
        ceiling, solved = rates.copy(), set[int]()
        kinds = np.full(len(self._done), highspy.HighsVarType.kInteger)
        highs.changeColsIntegrality(len(kinds), self._done.astype(np.int32), kinds)
        for option, value in PERIOD_OPTIONS.items():
            highs.setOptionValue(option, value)
        while len(solved) < solves and not stop.due:
            # A step's bound also holds for every step before it.
            gains = [
                np.maximum(level - self.floor[: at + 1], 0) @ lengths[: at + 1] * (at not in solved)
                for at, level in enumerate(ceiling.tolist())
            ]
            if gains[step := int(np.argmax(gains))] <= self._least_gain(rates):
                break
            solved.add(step)
            if self._run(step, stop):
                least = highs.getInfo().mip_dual_bound * self._unit
                self.floor[: step + 1] = np.maximum(self.floor[: step + 1], least)
                ceiling[step:] = np.minimum(ceiling[step:], self.floor[step])

    def _run(self, step: int, stop: Stop) -> bool:
        """Whether HiGHS ended with a bound that can be trusted."""
        import highspy

        highs, room = self._highs, self._limits.room[step]
        highs.changeRowsBounds(len(room), self._rows, np.full(len(room), -np.inf), room)
        highs.setOptionValue("time_limit", highs.getRunTime() + stop.left)
        highs.run()
        status = highspy.HighsModelStatus
        if (solution := highs.getSolution()).value_valid:
            self.chosen.append(np.array(solution.col_value)[self._done] < 0.5)
        return highs.getModelStatus() in (status.kOptimal, status.kSolutionLimit)

    def _solve_linear(self, step: int, stop: Stop) -> float:
        highs, room, rate = self._highs, self._limits.room, self.floor[step]
        for _ in range(CUT_ROUNDS):
            if not self._run(step, stop):
                break
            solution, rate = highs.getSolution(), highs.getObjectiveValue() * self._unit
            values = np.array(solution.col_value)
            slopes = np.array(solution.row_dual)[self._rows] * self._unit
            self.floor = np.maximum(self.floor, rate + (room - room[step]) @ slopes)
            if not (cuts := self._model.cuts(values[self._watched])):
                break
            for less, more in cuts:
                columns = self._watched[np.append(less, more)].astype(np.int32)
                signs = np.repeat([1.0, -1.0], [len(less), len(more)])
                highs.addRow(-np.inf, 0.0, len(columns), columns, signs)
        return float(rate)


def _most_open(open_: np.ndarray, solved: dict[int, float], least: float) -> int | None:
    """The middle, by weight, of the run of unsolved steps that has most still `open_`."""
    open_ = np.maximum(open_, 0)
    open_[list(solved)] = 0
    run = np.searchsorted(sorted(solved), np.arange(len(open_)))
    totals = np.bincount(run, open_)
    if totals.max() <= least:
        return None
    return int(np.searchsorted(np.cumsum(open_ * (run == totals.argmax())), totals.max() / 2))
