"""The intact network over a span of time: what every outage is measured against."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netres.common.progress import Progress
from netres.flow.hydraulic.input_text import DAY
from netres.flow.hydraulic.simulation import HOUR, Run, Shutdown, Simulator, State, Stretch
from netres.flow.hydraulic.toolkit import FULL_DEMAND

EMPTY = 1e-6
"""m3."""


def days(begin: int, end: int) -> Iterator[int]:
    """The end of each day from `begin`. A run is taken a day at a time, to bound its memory."""
    return (min(time + DAY, end) for time in range(begin, end, DAY))


@dataclass(frozen=True, eq=False)
class Day:
    """Means over one day in m3/h, in all, by junction and by link, and each tank's least water."""

    demand: float
    deficit: np.ndarray
    flow: np.ndarray
    lows: np.ndarray


class Shortfall:
    """Demand not met since a run began, by weight and by volume, as a function of time."""

    def __init__(self, begin: int, weights: np.ndarray) -> None:
        self._weights = np.column_stack([weights, np.ones(len(weights))])
        self._times, self._totals = np.array([begin]), np.zeros((1, 2))
        self.unconverged = 0

    def add(self, stretch: Stretch) -> None:
        added = np.cumsum(stretch.deficits @ self._weights * stretch.hours[:, None], axis=0)
        self._times = np.append(self._times, stretch.times[1:])
        self._totals = np.vstack([self._totals, self._totals[-1] + added])
        self.unconverged += stretch.unconverged

    def since(self, times: np.ndarray) -> np.ndarray:
        """The two totals from the first of `times` to each of them, shaped (times, 2)."""
        totals = np.column_stack([np.interp(times, self._times, x) for x in self._totals.T])
        return totals - totals[0]


class Baseline:
    """The intact run from the file's time 0, recorded from `begin` to `end`.

    Attributes
    ----------
    demand, deficit, delivered, flow
        Means in m3/h, by junction and by link.
    states
        The state at each step, by its time.
    peak_flow, peak_time
        The most that each link carries, and when.
    lows, dry
        The least usable water that each tank held, and whether that was none.
    busiest
        When total demand is highest.
    """

    def __init__(self, simulator: Simulator, weights: np.ndarray, begin: int, end: int) -> None:
        self.begin, self.end, self.hours = begin, end, (end - begin) / HOUR
        self.shortfall, self.busiest = Shortfall(begin, weights), begin
        self.days: list[Day] = []
        self.states: dict[int, State] = {}
        self.demand, self.deficit = np.zeros((2, len(simulator.junctions)))
        self.flow, self.peak_flow = np.zeros((2, len(simulator.links)))
        self.peak_time = np.full(len(simulator.links), begin)
        self._most_demand = 0.0
        progress = Progress("Running the intact network")
        with simulator.run(Shutdown(), simulator.initial) as run:
            for until in days(0, begin):
                self.shortfall.unconverged += run.until(until).unconverged
            for until in days(begin, end):
                self._record_day(run, until)
                progress.update(f"{until / HOUR:,.0f} of {end / HOUR:,.0f} hours")
        self.delivered = (self.demand - self.deficit).clip(0)
        self.lows = np.min([day.lows for day in self.days], axis=0)
        self.dry, self.polled = self.lows <= EMPTY, simulator.polled
        self.work_per_day = len(simulator.links) * len(self.states) / len(self.days)

    def _record_day(self, run: Run, until: int) -> None:
        flows, demands = [], []

        def watch(run: Run) -> None:
            flows.append(run.flows())
            demands.append(run.junction_flows(FULL_DEMAND).clip(0))
            self.states[run.time] = run.state()

        stretch = run.until(until, watch)
        self.shortfall.add(stretch)
        hours, sizes, totals = stretch.hours, np.abs(flows), np.sum(demands, axis=1)
        deficit, flow = hours @ stretch.deficits, hours @ flows
        span = hours.sum()
        self.days.append(Day(hours @ totals / span, deficit / span, flow / span, stretch.lows))
        self.demand += hours @ demands / self.hours
        self.deficit += deficit / self.hours
        self.flow += flow / self.hours
        higher = sizes.max(axis=0) > self.peak_flow
        self.peak_flow[higher] = sizes.max(axis=0)[higher]
        self.peak_time[higher] = stretch.times[sizes.argmax(axis=0)][higher]
        if totals.max() > self._most_demand:
            self._most_demand, self.busiest = totals.max(), int(stretch.times[totals.argmax()])

    def state_at(self, time: int) -> State:
        """The state at the last step that starts no later than `time`."""
        return self.states[max(start for start in self.states if start <= time)]
