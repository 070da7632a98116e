"""Lower bounds on the loss of every schedule.

At any time the rate is at least the least rate of any set of jobs that could have ended by then
(`limits`). The integral of that is a bound. It lets the best set change freely from one time to the
next, and that is most of the gap to the optimum.

The least rate is found by trying every set, by a linear programme, or by an integer one. The duals
of a linear programme bound the rate at all other times too, so few need be solved.
"""

import numpy as np

from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.schedule.restoration.enumeration import every_set
from netres.schedule.restoration.limits import Limits
from netres.schedule.restoration.pricing import PeriodModel
from netres.schedule.restoration.programme import PROVEN, PeriodProgramme
from netres.schedule.restoration.rates import Price

CUT_ROUNDS = 6
"""For one step. Cuts stay for the later steps, so more rounds would add little."""
LEAST_GAIN = 0.003
"""Steps are no longer solved once none could close this share of the gap."""


def floor_by_every_set(limits: Limits, rates: Price) -> np.ndarray:
    """The least rate in each step. It holds for any rates, even if a repair can raise them."""
    down = every_set(limits.uses.shape[1])
    table, fits_from = rates(down), np.zeros(len(down), np.int64)
    for uses, room in zip(limits.uses, limits.room.T, strict=True):
        used = np.einsum("ij,j->i", ~down, uses)
        fits_from = np.maximum(fits_from, np.searchsorted(room, used * (1 - 1e-9)))
    least = np.full(len(limits.edges), np.inf)
    np.minimum.at(least, fits_from, table)
    return np.minimum.accumulate(least)[:-1]


class PeriodBound:
    """The programme of one period, to be solved with the limits of one step after another.

    Attributes
    ----------
    floor
        For each step, the best bound so far on its rate.
    chosen
        The jobs that each solution left unfinished.
    """

    def __init__(self, model: PeriodModel, limits: Limits, first_rate: float, whole: bool) -> None:
        self._programme = PeriodProgramme(model, limits.uses, first_rate, whole)
        self._limits, self.floor = limits, np.zeros(len(limits.room))
        self.chosen: list[np.ndarray] = []

    @property
    def bound(self) -> float:
        return float(self.floor @ np.diff(self._limits.edges))

    def _least_gain(self, rates: np.ndarray) -> float:
        loss = float(rates @ np.diff(self._limits.edges))
        return max(LEAST_GAIN * (loss - self.bound), PROVEN * loss / len(rates))

    def relax(self, rates: np.ndarray, solves: int, stop: Stop) -> None:
        """Solve linear programmes where the bound could gain most. A schedule has these `rates`."""
        lengths, progress = np.diff(self._limits.edges), Progress("Bounding the loss")
        ceiling, solved = rates.copy(), dict[int, float]()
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
        lengths, ceiling, solved = np.diff(self._limits.edges), rates.copy(), set[int]()
        progress = Progress("Tightening the bound")
        self._programme.make_integer()
        while len(solved) < solves and not stop.due:
            # A step's bound also holds for every step before it.
            gains = [
                np.maximum(level - self.floor[: at + 1], 0) @ lengths[: at + 1] * (at not in solved)
                for at, level in enumerate(ceiling.tolist())
            ]
            if gains[step := int(np.argmax(gains))] <= self._least_gain(rates):
                break
            solved.add(step)
            if (least := self._solve(step, stop)) is not None:
                self.floor[: step + 1] = np.maximum(self.floor[: step + 1], least)
                ceiling[step:] = np.minimum(ceiling[step:], self.floor[step])
            progress.update(f"{self.bound:.4g} after {len(solved)} moments")

    def _solve(self, step: int, stop: Stop) -> float | None:
        rate = self._programme.solve(self._limits.room[step], stop)
        if rate is not None and (unfinished := self._programme.unfinished()) is not None:
            self.chosen.append(unfinished)
        return rate

    def _solve_linear(self, step: int, stop: Stop) -> float:
        programme, room = self._programme, self._limits.room
        for _ in range(CUT_ROUNDS):
            if (rate := self._solve(step, stop)) is None:
                break
            self.floor = np.maximum(self.floor, rate + (room - room[step]) @ programme.slopes())
            if not programme.add_cuts():
                break
        return float(self.floor[step])


def _most_open(open_: np.ndarray, solved: dict[int, float], least: float) -> int | None:
    """The middle, by weight, of the run of unsolved steps that has most still `open_`."""
    open_ = np.maximum(open_, 0)
    open_[list(solved)] = 0
    run = np.searchsorted(sorted(solved), np.arange(len(open_)))
    totals = np.bincount(run, open_)
    if totals.max() <= least:
        return None
    return int(np.searchsorted(np.cumsum(open_ * (run == totals.argmax())), totals.max() / 2))
