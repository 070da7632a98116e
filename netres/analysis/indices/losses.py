"""What each outage adds to the indices, and what every way of averaging that hands back.

Failures do not depend on the load. An outage therefore loses load in just those steps of the load
curve that reach its *threshold*, the lowest level of demand that it cannot meet.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from netres.flow import OutagePricer
from netres.flow.no_credit import Key
from netres.network.load_curve import FLAT

LOST, UNSERVED, ENTRIES, DAYS = range(4)
"""The columns of figures: the share of time with load lost, the mean unserved demand, the passages
into loss per period, and the share of days whose peak is not met."""
HOURS_PER_DAY = 24
MOST_LEVELS_SOLVED = 100
"""About the most solves that one price takes under a load curve."""


@dataclass(frozen=True)
class LossState:
    """An outage that loses load, with its share of time."""

    down: Key
    time: float
    arrivals: tuple[tuple[int, float], ...]
    """Members, each with how often in a period its going down leads to this outage."""
    sampled: bool = False


@dataclass(frozen=True, eq=False)
class Means:
    """The long-run figures, their standard errors, and a sentence on how they were found."""

    figures: np.ndarray
    errors: np.ndarray
    method: str
    sentence: str
    state_shares: list[np.ndarray]
    """Each component's share of time in each of its states."""
    states: list[LossState] = field(default_factory=list)
    supplies_alone: np.ndarray | None = None
    """The figures if the network had no limits, where supplies fail and do so independently."""


class Losses:
    """The figures of any outage, each worked out once."""

    def __init__(self, pricer: OutagePricer, period_hours: float) -> None:
        self.pricer, self.period_hours = pricer, period_hours
        self.curve = pricer.network.load_curve or FLAT
        self._known: dict[Key, tuple[float, int]] = {}

    @property
    def affordable(self) -> int:
        """How many outages may be looked at. Most need a solve at the peak only."""
        return self.pricer.affordable_outages * min(len(self.curve.levels), MOST_LEVELS_SOLVED)

    @cached_property
    def chronic(self) -> float:
        """What the intact network leaves unserved, if the pricer counts that as no loss."""
        return 0.0 if self.figures([()])[0, UNSERVED] else self.pricer.price(()).unserved

    def thresholds(self, keys: Sequence[Key]) -> np.ndarray:
        """By position among the curve's levels. One past the last is an outage with no loss."""
        if new := list({key: None for key in keys if key not in self._known}):
            unserved, first = self.pricer.losses(new)
            self._known.update(
                zip(new, zip(unserved.tolist(), first.tolist(), strict=True), strict=True)
            )
        return np.array([self._known[key][1] for key in keys], int)

    def figures(self, keys: Sequence[Key]) -> np.ndarray:
        """A row for each outage. Its entries are those that a rise in load causes."""
        rows = self.by_threshold[self.thresholds(keys)]
        rows[:, UNSERVED] = [self._known[key][0] for key in keys]
        return rows

    @cached_property
    def by_threshold(self) -> np.ndarray:
        """The figures that depend on the threshold alone."""
        curve, size = self.curve, len(self.curve.levels) + 1
        level, before = curve.level_of_step, np.roll(curve.level_of_step, 1)
        rows = np.zeros((size, 4))
        rows[:-1, LOST] = np.cumsum(curve.time_at_level[::-1])[::-1].clip(max=1)
        # A rise crosses every threshold above the level that it leaves, up to the one it reaches.
        first, past = (np.bincount(x[level > before] + 1, minlength=size) for x in (before, level))
        rows[:, ENTRIES] = np.cumsum(first - past) * self.period_hours / curve.hours.sum()
        if (peaks := self.daily_peaks) is not None:
            rows[:, DAYS] = np.cumsum(np.bincount(peaks, minlength=size)[::-1])[::-1] / len(peaks)
        return rows

    @cached_property
    def daily_peaks(self) -> np.ndarray | None:
        """The highest level of each day, if the curve is made of whole days."""
        edges = np.append(0, np.cumsum(self.curve.hours)).round(6)
        starts = np.flatnonzero(edges % HOURS_PER_DAY == 0)
        if (len(starts) - 1) * HOURS_PER_DAY != edges[-1]:
            return None
        return np.maximum.reduceat(self.curve.level_of_step, starts[:-1])


def without(key: Key, member: int) -> Key:
    return tuple(other for other in key if other != member)


def key_of(members: Iterable[int]) -> Key:
    return tuple(sorted(members))


def keys_of(down: np.ndarray) -> list[Key]:
    """The outages of a boolean array shaped (cases, components)."""
    return [tuple(row.nonzero()[0].tolist()) for row in down]
