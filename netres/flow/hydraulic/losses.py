"""What an outage loses: the demand that goes unmet with its links shut, less that with none shut.

Tanks make the loss grow with the outage's length, so an outage is followed until it has settled.
The last day gives its *long-run rate*. Every loss is a pair: the volume weighted by each junction's
penalty, and the plain volume. An outage of several components starts from where its worst member
settled, which spares running the tanks down again.
"""

import threading
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netres.flow.hydraulic.baseline import Baseline, Shortfall
from netres.flow.hydraulic.input_text import DAY
from netres.flow.hydraulic.screening import Screen, Settled
from netres.flow.hydraulic.settling import LastDay, Morning, Settling
from netres.flow.hydraulic.simulation import HOUR, Shutdown, Simulator, together
from netres.flow.hydraulic.topology import CutOff, Topology
from netres.network.hydraulics import Hydraulics

SCREENED_FROM, LARGE = 300, 1000
"""Links. Running every outage for days would take minutes from the first, and hours the second."""
JOINT_DAYS = 2
"""An outage of several components is run this long, to show which tanks fall, then skips ahead."""
MOST_KEPT = 5000
"""Outages of several components whose flows are kept. Their prices are kept by the pricer."""
TRACE = 1e-3
"""A junction that lacks less than this share of the mean junction's demand is not called short."""
ONSET_STEP = 60
"""Seconds, to which the start of a loss is found."""

Members = frozenset[Shutdown]


class Effort(NamedTuple):
    """How closely outages are followed: for how many days in a row, and from which hours.

    A tank is on course to empty if it would within `foresight` days, falling as it did that day.
    A drain must empty a tank within `screen_hours` to earn a run, where outages are screened.
    On a `large` network, controls on tank levels are polled each hour.
    """

    days: int
    foresight: int
    start_hours: tuple[int, ...]
    screen_hours: int
    large: bool


def effort_for(model: Hydraulics) -> Effort:
    if len(model.links) > LARGE:
        return Effort(days=3, foresight=10, start_hours=(0,), screen_hours=24, large=True)
    return Effort(days=7, foresight=30, start_hours=(0, 6, 12, 18), screen_hours=168, large=False)


class Course(NamedTuple):
    """How a lone outage begins. After its `curve` it goes on at the long-run rate.

    Attributes
    ----------
    curve
        The loss so far at each hour, as a mean over the times of day when it may start.
    onsets
        For each of those times, the hours until any demand goes unmet.
    """

    curve: np.ndarray
    onsets: np.ndarray
    unconverged: int = 0


AT_ONCE = Course(np.zeros((1, 2)), np.zeros(1))


@dataclass(frozen=True, eq=False)
class Loss:
    """One outage in the long run, in m3/h.

    Attributes
    ----------
    junctions, extra
        Where more demand goes unmet than in the intact run, and how much.
    cut_off
        The junctions that no water can reach.
    flow, morning, lows
        On the last day: the mean in each link, how it began, and each tank's least water. They are
        None if the outage needed no run. If everything is lost, there is only a flow, of nothing.
    course
        From the first time of day, if it is a lone outage that was run.
    draining
        Whether a tank was still on course to empty when the run ended.
    """

    rate: np.ndarray
    junctions: np.ndarray
    extra: np.ndarray
    cut_off: np.ndarray
    flow: np.ndarray | None = None
    morning: Morning | None = None
    lows: np.ndarray | None = None
    course: Course = AT_ONCE
    unconverged: int = 0
    draining: bool = False


NO_LOSS = Loss(np.zeros(2), np.zeros(0, int), np.zeros(0), np.zeros(0, int))


class Losses:
    """Outages of any length, which start after a day's warm-up. Each is run once, on demand."""

    def __init__(self, model: Hydraulics, weights: np.ndarray) -> None:
        self.effort, self.weights = effort_for(model), weights
        self.simulator = Simulator(model, HOUR, self.effort.large)
        self.topology = Topology(self.simulator)
        self.screened = len(model.links) >= SCREENED_FROM
        self._pair = np.column_stack([weights, np.ones(len(weights))])
        self._baseline: Baseline | None = None
        self._baseline_lock = threading.Lock()
        self._alone: dict[Shutdown, Loss] = {}
        self._recent: dict[Members, Loss] = {}
        self._courses: dict[Shutdown, Course] = {}

    def results(self) -> dict[str, Any]:
        """What has been run so far, as plain data for `adopt` in another process."""
        kept = {"alone": self._alone.copy(), "courses": self._courses.copy()}
        return kept | {"baseline": self._baseline}

    def adopt(self, results: dict[str, Any]) -> None:
        with self._baseline_lock:
            if baseline := results["baseline"]:
                self._baseline, self.simulator.polled = baseline, baseline.polled
        self._alone |= results["alone"]
        self._courses |= results["courses"]

    @property
    def baseline(self) -> Baseline:
        with self._baseline_lock:
            if self._baseline is None:
                simulator, end = self.simulator, DAY * (1 + self.effort.days)
                baseline = Baseline(simulator, self.weights, DAY, end)
                if simulator.polled and baseline.dry.any():  # An hour may be too long for a tank.
                    simulator.polled = False
                    baseline = Baseline(simulator, self.weights, DAY, end)
                self._baseline = baseline
            return self._baseline

    @cached_property
    def screen(self) -> Screen:
        return Screen(self.simulator, self.baseline, self.effort.screen_hours, self.screened)

    @cached_property
    def _settling(self) -> Settling:
        return Settling(self.simulator, self.baseline, self.effort.foresight)

    @cached_property
    def intact(self) -> np.ndarray:
        """The mean rate at which demand goes unmet with nothing shut."""
        deficit = self.baseline.deficit
        return deficit @ self._pair * (deficit.sum() > self._settling.noise)

    def alone(self, shutdown: Shutdown) -> Loss:
        """The loss of one component."""
        if shutdown not in self._alone:
            self._alone[shutdown] = self._find_alone(shutdown)
        return self._alone[shutdown]

    def loss(self, members: Members) -> Loss:
        """The loss of any number of components. Only the most recent sets are remembered."""
        if len(members) < 2:
            return self.alone(together(members))
        if (loss := self._recent.get(members)) is None:
            loss = self._find_joint(members)
            if len(self._recent) >= MOST_KEPT:
                self._recent.clear()
            self._recent[members] = loss
        return loss

    def _find_alone(self, shutdown: Shutdown) -> Loss:
        cut = self.topology.cut_off(shutdown)
        if not self.screen.needs_run(shutdown, cut):
            return self._only_cut_off(cut)
        settling, shortfall = self._settling, Shortfall(DAY, self.weights)
        morning, least_days = settling.first_morning, settling.least_days(shutdown)
        last = settling.follow(shutdown, morning, self.effort.days, shortfall, least_days)
        curve, onset = self._beyond_intact(shortfall, DAY, last.ended.state.time)
        if last.draining.any():  # Until the first of those tanks is empty, it goes on as it is.
            hours = np.arange(1, 24 * last.days_left.min())
            onset += len(hours) * (onset == len(curve) - 1)
            curve = np.vstack([curve, curve[-1] + np.outer(hours, curve[-1] - curve[-25]) / 24])
        loss = self._finished(shutdown, cut, last, shortfall.unconverged)
        return replace(loss, course=Course(curve, np.array([onset])))

    def _find_joint(self, members: Members) -> Loss:
        whole, settling = together(members), self._settling
        cut = self.topology.cut_off(whole)
        felt = frozenset(one for one in members if not self.topology.is_within(one, cut))
        if felt != members:
            return self.loss(felt)
        losses = {one: self.alone(one) for one in sorted(members, key=lambda x: [*map(sorted, x)])}
        if any(self._is_everything(self._running_dry(x)) for x in (whole, *members)):
            return self._everything(cut)
        worst = max(losses, key=lambda x: (losses[x].morning is not None, losses[x].rate[1]))
        base, morning = losses.pop(worst), settling.first_morning
        if base.morning is None or base.lows is None or base.flow is None:
            if not self.screen.needs_run(whole, cut):
                return self._only_cut_off(cut)
        else:
            morning, part = base.morning, Settled(worst, self._spread(base), base.flow, base.lows)
            emptied = [x.lows <= settling.noise for x in losses.values() if x.lows is not None]
            if (further := np.any(emptied, axis=0) & (base.lows > settling.noise)).any():
                morning = settling.emptied(morning, further)
            elif not self.screen.adds_to(part, whole, cut):
                return self._only_cut_off(cut, base)
        shortfall = Shortfall(morning.state.time, self.weights)
        last = settling.follow(whole, morning, JOINT_DAYS, shortfall, JOINT_DAYS)
        return self._finished(whole, cut, last, shortfall.unconverged)

    def _running_dry(self, shutdown: Shutdown) -> np.ndarray:
        drawn = self.baseline.delivered * 24 * self.effort.foresight
        return self.topology.running_dry(shutdown, drawn)

    def _is_everything(self, dry: np.ndarray) -> bool:
        """Whether these nodes have all the demand. EPANET is slow to balance so dry a network."""
        return not self.baseline.delivered[~dry[: len(self._pair)]].any()

    def _everything(self, cut: CutOff, unconverged: int = 0) -> Loss:
        delivered, still = self.baseline.delivered, np.zeros(len(self.simulator.links), np.float32)
        short, rate = np.flatnonzero(delivered), delivered @ self._pair
        return Loss(rate, short, delivered[short], cut.junctions, still, unconverged=unconverged)

    def _only_cut_off(self, cut: CutOff, base: Loss = NO_LOSS) -> Loss:
        """The loss of `base`, and of all the other demand that is cut off."""
        extra, dry = self._spread(base), np.setdiff1d(cut.junctions, base.cut_off)
        added = (self.baseline.delivered[dry] - extra[dry]).clip(0)
        extra[dry] += added
        short, rate = np.flatnonzero(extra), base.rate + added @ self._pair[dry]
        return Loss(rate, short, extra[short], cut.junctions, unconverged=base.unconverged)

    def _spread(self, loss: Loss) -> np.ndarray:
        return np.bincount(loss.junctions, loss.extra, len(self._pair)).astype(float)

    def _finished(self, shutdown: Shutdown, cut: CutOff, last: LastDay, unconverged: int) -> Loss:
        if self._is_everything(dry := self._running_dry(shutdown)):
            return self._everything(cut, unconverged)
        later = Shortfall(DAY, self.weights)
        last = self._settling.finish(shutdown, last, later)
        extra = np.where(dry[: len(self._pair)], self.baseline.delivered, last.extra)
        rate = (extra @ self._pair).clip(0) * (extra.sum() > self._settling.noise)
        felt = extra > min(TRACE * self.baseline.demand.mean(), extra.max() / 2)
        short = np.flatnonzero(felt & (rate[1] > 0))
        return Loss(
            rate=rate,
            junctions=short,
            extra=extra[short] * (rate[1] / extra[short].sum() if len(short) else 0.0),
            cut_off=cut.junctions,
            flow=last.flow.astype(np.float32),
            morning=last.began,
            lows=last.ended.lows,
            unconverged=unconverged + later.unconverged,
            draining=bool((last.draining & ~dry[self.topology.tanks]).any()),
        )

    def _beyond_intact(
        self, shortfall: Shortfall, begin: int, end: int
    ) -> tuple[np.ndarray, float]:
        """The loss so far at each hour, and the hours for which it is too small to count."""
        times = np.arange(begin, end + 1, ONSET_STEP)
        curve = shortfall.since(times) - self.baseline.shortfall.since(times)
        losing = np.append(curve[1:, 1] > 24 * self._settling.noise, True)
        return curve[:: HOUR // ONSET_STEP], float(losing.argmax() * ONSET_STEP / HOUR)

    def course(self, shutdown: Shutdown) -> Course:
        """How a lone outage begins. With no tanks, it is at its long-run rate at once."""
        if shutdown not in self._courses:
            self._courses[shutdown] = self._find_course(shutdown)
        return self._courses[shutdown]

    def _find_course(self, shutdown: Shutdown) -> Course:
        first, unconverged = self.alone(shutdown).course, 0
        if first is AT_ONCE or not self.simulator.tanks:
            return AT_ONCE
        curves, onsets = [first.curve], [first.onsets[0]]
        hours = 24  # The time of the start matters little after a day, or if two lose nothing.
        loses_soon = onsets[0] < min(2 * hours, len(first.curve) - 1)
        for hour in self.effort.start_hours[1:] if loses_soon else ():
            state = self.baseline.state_at(DAY + hour * HOUR)
            shortfall = Shortfall(state.time, self.weights)
            with self.simulator.run(shutdown, state) as run:
                shortfall.add(run.until(state.time + hours * HOUR))
            unconverged += shortfall.unconverged
            early, onset = self._beyond_intact(shortfall, state.time, run.time)
            later = first.curve[hours + 1 :] - first.curve[hours] + early[-1]
            curves.append(np.vstack([early, later]))
            onsets.append(onset if onset < hours else max(onset, onsets[0]))
        curve = np.maximum.accumulate(np.mean(curves, axis=0))
        curve *= curve[-1, 1] > 24 * self._settling.noise
        return Course(curve, np.array(onsets), unconverged)
