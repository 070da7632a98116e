"""Telling from a few snapshots that an outage needs no run over time. It is a rule, not a proof.

The links are shut at the intact run's busiest moment, and at the moment when each carries most. If
no junction that is still joined then loses pressure enough to matter, and no tank drains much
faster, the outage is taken to lose only the demand that it cuts off. In the same way, links may be
found to add nothing else to an outage that has been run.
"""

from typing import NamedTuple

import numpy as np

from netres.flow.hydraulic.baseline import Baseline
from netres.flow.hydraulic.simulation import Shutdown, Simulator, State
from netres.flow.hydraulic.toolkit import DEFICIT
from netres.flow.hydraulic.topology import CutOff

SLIGHT_LOSS = 1e-4
"""A share of total demand. Two runs to EPANET's accuracy can differ by about as much."""
LEAST_RESERVE = 0.1
"""The share of a tank that counts as its reserve even if the intact network empties it."""
SHORT_OF_PRESSURE = 0.005
"""If the intact network lacks more than this share, shutting a dead end helps the rest."""
JUST_BELOW = 0.005
"""Of a tank. Its lowest level is often that at which a pump starts, and the pump should be on."""
TYPICAL = 0.5
"""Snapshots stand for a run only if they show this share of its mean loss, and of the mean flow in
each further link. Either may come only while some pump is on, or off."""
MOST_MOMENTS = 4
"""A valve segment can have dozens of links. Those that carry most choose the moments."""


class Snapshot(NamedTuple):
    """One moment, in m3/h by junction, tank and link."""

    solved: bool
    deficit: np.ndarray
    tank_inflow: np.ndarray
    flow: np.ndarray


class Settled(NamedTuple):
    """An outage's last day: its mean loss by junction and flow by link, and each tank's least."""

    shutdown: Shutdown
    extra: np.ndarray
    flow: np.ndarray
    lows: np.ndarray


class Screen:
    """A drain matters if it would use up a tank's least reserve within `hours`.

    A snapshot overstates the drain several times, as pumps and other tanks make up for a falling
    level. Unless `by_snapshots`, only idle links and dead ends are spared a run.
    """

    def __init__(
        self, simulator: Simulator, baseline: Baseline, hours: float, by_snapshots: bool
    ) -> None:
        self._simulator, self._baseline, self._hours = simulator, baseline, hours
        self.by_snapshots = by_snapshots
        cubic_metres = simulator.model.units.length**3
        self._sizes = np.subtract(simulator.brims, simulator.floors) * cubic_metres
        self._slight = SLIGHT_LOSS * baseline.demand.sum()
        self._short = baseline.deficit.sum() > SHORT_OF_PRESSURE * baseline.demand.sum()
        self._intact: dict[int, Snapshot] = {}

    def needs_run(self, shutdown: Shutdown, cut: CutOff) -> bool:
        """If not, the outage loses just what the intact run delivers to the junctions cut off."""
        baseline = self._baseline
        if not shutdown.inflows and not baseline.peak_flow[list(shutdown.links)].any():
            return False
        if cut.dead_ends and not self._short:
            return False
        if not self.by_snapshots:
            return True
        for time in self._moments(shutdown):
            intact, now = self.snapshots(shutdown, time)
            lost = np.delete(now.deficit - intact.deficit, cut.junctions).clip(0).sum()
            if lost > self._slight or not now.solved or self._drains(intact, now, baseline.lows):
                return True
        return False

    def adds_to(self, part: Settled, whole: Shutdown, cut: CutOff) -> bool:
        """Whether `whole` may differ from its `part` by more than the demand that it cuts off.

        The snapshots have the tanks at their lowest, where most pumps run. Water that is short goes
        to others when some are cut off, so a gain counts too, as does any change at an empty tank.
        """
        if not self.by_snapshots:
            return True
        lowest, highest = np.array(self._simulator.lowest), self._simulator.highest
        filled = (part.lows / self._sizes.clip(1e-300) - JUST_BELOW).clip(0, 1)
        levels = np.minimum(lowest + filled * (highest - lowest), highest).tolist()
        added, joined = sorted(whole.links - part.shutdown.links), np.ones(len(part.extra))
        joined[cut.junctions] = 0.0
        usual, seen = np.append(np.abs(part.flow[added]), part.extra @ joined), np.zeros(1)
        for time in self._moments(whole):
            state = self._baseline.states[time]._replace(levels=levels)
            before, now = self._snapshot(part.shutdown, state), self._snapshot(whole, state)
            moved = np.abs(now.deficit - before.deficit) @ joined
            moved += np.abs(now.tank_inflow - before.tank_inflow)[filled == 0].sum()
            solved = before.solved and now.solved
            if moved > self._slight or not solved or self._drains(before, now, part.lows):
                return True
            seen = np.maximum(seen, np.append(np.abs(before.flow[added]), before.deficit @ joined))
        return bool((seen + self._slight < TYPICAL * usual).any())

    def _moments(self, shutdown: Shutdown) -> list[int]:
        baseline = self._baseline
        links = sorted(shutdown.links, key=lambda link: (-baseline.peak_flow[link], link))
        times = [*baseline.peak_time[links[: MOST_MOMENTS - 1]].tolist(), baseline.busiest]
        return list(dict.fromkeys(times))

    def _drains(self, before: Snapshot, now: Snapshot, lows: np.ndarray) -> bool:
        drained = (before.tank_inflow - now.tank_inflow) * self._hours
        return not (drained <= np.maximum(lows, LEAST_RESERVE * self._sizes)).all()

    def snapshots(self, shutdown: Shutdown, time: int) -> tuple[Snapshot, Snapshot]:
        """A moment of the intact run, as it is and with the links shut."""
        state = self._baseline.states[time]
        if time not in self._intact:
            self._intact[time] = self._snapshot(Shutdown(), state)
        return self._intact[time], self._snapshot(shutdown, state)

    def _snapshot(self, shutdown: Shutdown, state: State) -> Snapshot:
        with self._simulator.run(shutdown, state) as run:
            solved = run.solve()
            return Snapshot(solved, run.junction_flows(DEFICIT), run.tank_inflows(), run.flows())
