"""Following an outage a day at a time, until its loss has settled at its long-run rate."""

from typing import NamedTuple

import numpy as np

from netres.flow.hydraulic.baseline import Baseline, Shortfall
from netres.flow.hydraulic.input_text import DAY
from netres.flow.hydraulic.simulation import Shutdown, Simulator, State

SETTLED_GROWTH = 1.05
"""A day's loss within this factor of the day before is no longer growing."""
SLIGHT_SINKING_METRES = 0.02
"""Nor can it grow, if no tank ended the day further than this below where it began."""
DAYS_AFTER_SKIP = 3
"""One for emptied tanks to refill if they can, one for the rate, and one to see that it holds."""
NOISE = 1e-5
"""A loss under this share of total demand is EPANET's rounding."""


class Morning(NamedTuple):
    """The start of a day, with each tank's least water and the mean loss on the day before."""

    state: State
    lows: np.ndarray
    loss: float


class LastDay(NamedTuple):
    """The day on which a run ended.

    Attributes
    ----------
    began, ended
        Its own morning, and the next.
    extra, flow
        Means in m3/h: the demand unmet beyond the intact run's by junction, and the flow by link.
    days_left
        How long each tank would last, if it is on course to empty, and otherwise infinity.
    """

    began: Morning
    ended: Morning
    extra: np.ndarray
    flow: np.ndarray
    days_left: np.ndarray
    settled: bool

    @property
    def draining(self) -> np.ndarray:
        return np.isfinite(self.days_left)


class Settling:
    """A tank is on course to empty if it would within `foresight` days, falling as it has."""

    def __init__(self, simulator: Simulator, baseline: Baseline, foresight: int) -> None:
        self._simulator, self._baseline, self._foresight = simulator, baseline, foresight
        self.noise = NOISE * float(baseline.demand.sum())
        self.first_morning = Morning(baseline.states[DAY], baseline.days[0].lows, 0.0)

    def follow(
        self,
        shutdown: Shutdown,
        morning: Morning,
        most_days: int,
        shortfall: Shortfall,
        least_days: int = 1,
    ) -> LastDay:
        """Run until no tank is on course to empty and the loss has stopped growing.

        It ends sooner after `most_days`, or with the intact run.
        """
        simulator, baseline, slight = self._simulator, self._baseline, 24 * self.noise
        slight_sinking = SLIGHT_SINKING_METRES / simulator.model.units.length
        flows: list[np.ndarray] = []
        with simulator.run(shutdown, morning.state) as run:
            intact_days = baseline.days[(run.time - baseline.begin) // DAY :][:most_days]
            for day, intact in enumerate(intact_days, 1):
                flows.clear()
                stretch = run.until(run.time + DAY, lambda run: flows.append(run.flows()))
                shortfall.add(stretch)
                extra = stretch.hours @ stretch.deficits / 24 - intact.deficit
                extra *= baseline.demand.sum() / (intact.demand or 1.0)  # As on a mean day.
                began, morning = morning, Morning(run.state(), stretch.lows, max(extra.sum(), 0.0))
                fall = began.lows - morning.lows
                emptying = (fall > slight) & (fall * self._foresight >= morning.lows)
                growing = morning.loss > SETTLED_GROWTH * began.loss + self.noise
                sinking = np.subtract(began.state.levels, morning.state.levels) > slight_sinking
                changing = emptying.any() or (growing and sinking.any())
                if settled := day >= least_days and not changing:
                    break
        days_left = np.full(len(fall), np.inf)
        np.divide(morning.lows, fall, out=days_left, where=emptying & (morning.lows > slight))
        return LastDay(began, morning, extra, stretch.hours @ flows / 24, days_left, settled)

    def least_days(self, shutdown: Shutdown) -> int:
        """One, unless a link would have rested for most of that day, as a large tank's pump may."""
        flows = np.abs([day.flow[list(shutdown.links)] for day in self._baseline.days])
        return 2 if (flows[0] + self.noise < flows.mean(axis=0) / 2).any() else 1

    def finish(self, shutdown: Shutdown, last: LastDay, shortfall: Shortfall) -> LastDay:
        """If the run has not settled, skip ahead to when its falling tanks are empty, and go on."""
        if last.settled:
            return last
        morning = self.emptied(last.ended, last.draining)
        morning = morning._replace(state=morning.state._replace(time=self._baseline.begin))
        return self.follow(shutdown, morning, DAYS_AFTER_SKIP, shortfall)

    def emptied(self, morning: Morning, tanks: np.ndarray) -> Morning:
        """The morning with these tanks empty. That is a fall, so a run then takes a second day."""
        levels = np.where(tanks, self._simulator.lowest, morning.state.levels).tolist()
        return morning._replace(state=morning.state._replace(levels=levels))
