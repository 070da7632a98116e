"""Stepping an EPANET model through time with some links shut. Volumes are in m3, times in seconds.

Links and junctions are numbered from 0, in the order of the model's rows.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netres.common.errors import SolverError
from netres.flow.hydraulic import toolkit as en
from netres.flow.hydraulic.input_text import at_step, inflow_junctions, input_text, without_inflow
from netres.network.hydraulics import Hydraulics, pump_keywords

HOUR = 3600
NO_FLOW = 0.01
"""m3/h. If the sources give less, EPANET's relative error stalls on an answer that is right."""
TRICKLE = 1.0
"""m3/h. Closed links leak a trace. More than this with no source is a trial gone wild."""
RETRIES = ((5, 0, 0), (10, 100, 0.01), (2, 10, 0), (2, 10, 10), (10, 100, 0.1))
"""Solver options for a step with no balance: how often statuses are checked, for how many trials,
and the error below which flows are damped. The usual cause is a link closed on a wild early trial,
so the first checks statuses only once flows have converged. Each starts afresh, and runs twice."""
HOPELESS = 3
"""After this many steps in a row have needed a fresh start, the rest of the run begins with one."""
AT_LIMIT = 1e-9
"""A level this close to a limit differs from it by rounding alone."""
CHATTER_STEPS, CHATTER_WITHIN, CHATTER_LEAP = 20, 900, 120
"""Two tanks at their limits can pass the same water to and fro, a second at a time, for hours.
After this many steps within this many seconds, a step of the last length is forced. A full tank
spills meanwhile. An empty one would supply water that it lacks, so that counts as no balance."""
PROJECTS_KEPT = 4
"""For each thread: the model as it is, and a few that lack links which would reopen."""
_SOLVER_OPTIONS = (en.CHECK_EVERY, en.CHECK_UNTIL, en.DAMP_BELOW)


class Shutdown(NamedTuple):
    """The links that are shut, and the junctions whose inflow has stopped."""

    links: frozenset[int] = frozenset()
    inflows: frozenset[int] = frozenset()


def together(parts: Iterable[Shutdown]) -> Shutdown:
    """All these at once."""
    return Shutdown(*(frozenset().union(*sets) for sets in zip(*parts, strict=True)))


class State(NamedTuple):
    """All that a run remembers: the tanks' levels, and what controls have set each link to."""

    time: int
    levels: list[float]
    settings: list[tuple[int, int, float]]


@dataclass(frozen=True, eq=False)
class Stretch:
    """A part of a run, step by step.

    Attributes
    ----------
    times
        When each step starts, and then when the last one ends.
    deficits
        Demand not met, in m3/h, by step and junction.
    lows
        The least usable water that each tank held.
    unconverged
        The seconds for which EPANET found no balance.
    """

    times: np.ndarray
    deficits: np.ndarray
    lows: np.ndarray
    unconverged: int

    @property
    def hours(self) -> np.ndarray:
        return np.diff(self.times) / HOUR


class Simulator:
    """A model at one time step. Threads may share it, as each run has a project to itself.

    With `polled`, a control on a tank's level acts at the next step, and not at the very second
    when the level is reached. With dozens of pumps, that saves most of the steps.
    """

    def __init__(self, model: Hydraulics, step: int, polled: bool = False) -> None:
        self.model, self.step = at_step(model, step)
        self.links = list(model.links)
        self.junctions = [line.words[0] for line in model.rows("JUNCTIONS")]
        self.stores = [x.words[0] for name in ("RESERVOIRS", "TANKS") for x in model.rows(name)]
        self.inflows = inflow_junctions(model)
        self.polled = polled
        project = self._open(self.model)
        self._idle = [{Shutdown(): project}]
        first = len(self.junctions) + 1
        stores = list(range(first, first + len(self.stores)))
        self.tanks = list(filter(project.is_tank, stores))
        self.sources = stores + [self.junctions.index(name) + 1 for name in self.inflows]
        self.floors = project.node_values(en.LEAST_VOLUME, self.tanks)
        self.brims = project.node_values(en.MOST_VOLUME, self.tanks)
        self.usual_options = [project.option(which) for which in _SOLVER_OPTIONS]
        rows = {line.words[0]: line for line in model.rows("TANKS")}
        self.tank_names = [self.stores[tank - first] for tank in self.tanks]
        # Only the file's own numbers put a tank exactly at a limit, with no rounding.
        initial, self.lowest, self.highest = (
            [float(rows[name].words[at]) for name in self.tank_names] for at in (2, 3, 4)
        )
        self.initial = State(0, initial, [])
        self.driven = [at for at, name in enumerate(self.links) if name in model.actions]
        self.self_opening = frozenset(self.driven) | {
            at
            for at, (section, line) in enumerate(model.links.values())
            if (line.word(7) == "CV" if section == "PIPES" else "PATT" in pump_keywords(line))
        }

    def _open(self, model: Hydraulics) -> en.Project:
        return en.Project(input_text(model, self.step, self.inflows), model)

    @contextmanager
    def run(self, shutdown: Shutdown, state: State) -> Iterator["Run"]:
        """A run from `state`, with the links shut from its first moment."""
        try:
            projects = self._idle.pop()
        except IndexError:
            projects = {}
        try:
            # A control, speed pattern or check valve would reopen its link, so the model loses it.
            needed = Shutdown(shutdown.links & self.self_opening, shutdown.inflows)
            if needed not in projects:
                projects[needed] = self._open(self._without(needed))
            projects[needed] = projects.pop(needed)  # The last used goes to the end.
            if len(projects) > PROJECTS_KEPT:
                del projects[next(iter(projects))]
            yield Run(self, projects[needed], shutdown, state)
        finally:
            self._idle.append(projects)

    def _without(self, shutdown: Shutdown) -> Hydraulics:
        model = self.model
        for link in sorted(shutdown.links):
            model = model.with_status(self.links[link], is_open=False)
        for junction in shutdown.inflows:
            model = without_inflow(model, self.junctions[junction])
        return model


class Run:
    """A run in progress. Its readings are those of the moment last solved."""

    def __init__(
        self, simulator: Simulator, project: en.Project, shutdown: Shutdown, state: State
    ) -> None:
        self._simulator, self._project, self._shutdown = simulator, project, shutdown
        self._units, self.time = simulator.model.units, state.time
        self._failures = 0
        self._set_options(simulator.usual_options)
        self._start(state)

    def _start(self, state: State) -> None:
        project = self._project
        for tank, level in zip(self._simulator.tanks, state.levels, strict=True):
            project.set_level(tank, level)
        project.restart(state.time)
        for link, what, value in state.settings:
            project.set_link(what, link + 1, value)
        for link in self._shutdown.links:
            project.set_link(en.STATUS, link + 1, 0)

    def solve(self) -> bool:
        """Solve the present moment. False if EPANET finds no balance, however it is asked.

        Options that find one are kept for the rest of the run, as the next step is much the same.
        """
        if self._failures < HOPELESS and self._balanced():
            self._failures = 0
            return True
        self._failures += 1
        state = self.state()
        for options in RETRIES:
            self._set_options(options)
            self._start(state)
            if self._balanced() or self._balanced():
                return True
        self._set_options(RETRIES[0])
        return False

    def _balanced(self) -> bool:
        if self._project.solve():
            return True
        given = np.abs(self._project.node_values(en.NET_INFLOW, self._simulator.sources)).sum()
        return bool(given * self._units.flow < NO_FLOW and np.abs(self.flows()).max() < TRICKLE)

    def _set_options(self, values: Sequence[float]) -> None:
        for which, value in zip(_SOLVER_OPTIONS, values, strict=True):
            self._project.set_option(which, value)

    def until(self, end: int, watch: Callable[["Run"], None] | None = None) -> Stretch:
        """Run to `end`. `watch` is called at each step, once it is solved."""
        simulator, project, step = self._simulator, self._project, self._simulator.step
        times, volumes, unconverged = [self.time], [], 0
        deficits: list[np.ndarray] = []
        while self.time < end:
            solved, deficit = self.solve(), project.all_nodes(en.DEFICIT)
            if not solved and deficits and not deficit.sum() >= deficits[-1].sum():
                deficit = deficits[-1]  # A step with no balance never counts as a recovery.
            deficits.append(deficit)
            volumes.append(project.node_values(en.VOLUME, simulator.tanks))
            if watch:
                watch(self)
            most = min(step - self.time % step, end - self.time)
            if len(times) > CHATTER_STEPS and self.time - times[-CHATTER_STEPS] < CHATTER_WITHIN:
                most = min(most, CHATTER_LEAP)
                solved &= self._leap(volumes[-1], most)
            elif any(self._near_limits(volumes[-1], 1)):
                most = 1  # Or EPANET would draw on an all but empty tank for a whole step.
            seconds = project.advance(most, simulator.polled)
            self.time += seconds
            times.append(self.time)
            unconverged += 0 if solved else seconds
        volumes.append(project.node_values(en.VOLUME, simulator.tanks))
        lows = (np.min(volumes, axis=0) - simulator.floors) * self._units.length**3
        table = np.array(deficits)[:, : len(simulator.junctions)] * self._units.flow
        if not np.isfinite(table.sum() + lows.sum()):
            raise SolverError("EPANET's flows are not numbers")
        return Stretch(np.array(times), table, lows.clip(0), unconverged)

    def _near_limits(self, volumes: list[float], seconds: int) -> Iterator[tuple[int, bool]]:
        """Each tank that will reach a limit within `seconds`, and whether it is filling."""
        simulator = self._simulator
        reach = seconds * self._units.flow / HOUR / self._units.length**3
        inflows = self._project.node_values(en.NET_INFLOW, simulator.tanks)
        for at, (volume, inflow) in enumerate(zip(volumes, inflows, strict=True)):
            room = simulator.brims[at] - volume if inflow > 0 else volume - simulator.floors[at]
            drawn_on = inflow * self._units.flow < -NO_FLOW
            if (room > 0 or drawn_on) and room < abs(inflow) * reach:
                yield at, inflow > 0

    def _leap(self, volumes: list[float], seconds: int) -> bool:
        """Keep the tanks near a limit from ending the step. False if that invents any water."""
        tanks = list(self._near_limits(volumes, seconds))
        for at, filling in tanks:
            limits = self._simulator.highest if filling else self._simulator.lowest
            self._project.set_level(self._simulator.tanks[at], limits[at])
        return all(filling for _, filling in tanks)

    def flows(self) -> np.ndarray:
        """m3/h in each link."""
        return self._project.all_links(en.FLOW)[: len(self._simulator.links)] * self._units.flow

    def junction_flows(self, what: int) -> np.ndarray:
        """m3/h of `DEFICIT` or `FULL_DEMAND` at each junction."""
        return self._project.all_nodes(what)[: len(self._simulator.junctions)] * self._units.flow

    def tank_inflows(self) -> np.ndarray:
        inflows = self._project.node_values(en.NET_INFLOW, self._simulator.tanks)
        return np.array(inflows) * self._units.flow

    def state(self) -> State:
        project, simulator = self._project, self._simulator
        heads, floors = (project.node_values(x, simulator.tanks) for x in (en.HEAD, en.ELEVATION))
        levels = np.subtract(heads, floors).clip(simulator.lowest, simulator.highest)
        for limits in (simulator.lowest, simulator.highest):
            levels = np.where(np.abs(levels - limits) < AT_LIMIT, limits, levels)
        return State(self.time, levels.tolist(), [self._setting(link) for link in simulator.driven])

    def _setting(self, link: int) -> tuple[int, int, float]:
        """A pump's speed or a valve's setting; or else whether the link is open."""
        section, line = self._simulator.model.links[self._simulator.links[link]]
        setting, state = (self._project.link_value(x, link + 1) for x in (en.SETTING, en.STATE))
        if section == "PUMPS":
            return link, en.SETTING, 0.0 if state == en.SHUT else setting
        if (
            section == "VALVES"
            and line.words[4].upper() != "GPV"
            and (setting or state == en.ACTIVE)
        ):
            return link, en.SETTING, setting
        return link, en.STATUS, state != en.SHUT
