"""The flow model held in HiGHS, solved again from the last basis after a change of bounds."""

from collections.abc import Iterable

import highspy
import numpy as np

from netres.common.errors import InputError, SolverError
from netres.flow.arcs import NO_FLOW, Arcs, Kind
from netres.flow.lines import Lines
from netres.flow.pyomo_models import flow_model, to_highs

Status = highspy.HighsModelStatus
SOLVED = (Status.kOptimal, Status.kModelEmpty)
SHORT_ROUTES = 1e-3
"""A passing weight on every link, so that the intact optimum has no idle loops or detours."""


class WarmSolver:
    """Solves one configuration after another. One instance must not be shared between threads."""

    def __init__(self, arcs: Arcs, lines: Lines) -> None:
        self._arcs = arcs
        self._highs = to_highs(flow_model(arcs, lines))
        self._highs.setOptionValue("solver", "simplex")
        lp = self._highs.getLp()
        self._up = np.array([lp.col_lower_, lp.col_upper_])
        gaps = len(arcs.kind) + np.arange(len(lines.shift))
        self._when_down = np.zeros_like(self._up)
        self._when_down[:, gaps] = [[-np.inf], [np.inf]]
        self._columns = [list(owned) for owned in arcs.of_component]
        for gap, component in zip(gaps, arcs.component[lines.forward], strict=True):
            if component >= 0:
                self._columns[component].append(gap)
        slips = gaps[lines.shift != 0] + len(gaps)
        self._last_resorts = np.append(np.flatnonzero(arcs.kind == Kind.WAIVER), slips)
        self._last_resort_bounds = self._up[:, self._last_resorts]
        self._up[:, self._last_resorts] = 0.0
        self._set_bounds(self._last_resorts, self._up[:, self._last_resorts])
        self._down: frozenset[int] = frozenset()
        self._solve_intact()

    def solve(self, down: Iterable[int]) -> np.ndarray:
        """The optimal flow on each arc."""
        self._take_down(frozenset(down))
        self._optimise()
        flow = np.array(self._solution.col_value[: len(self._arcs.kind)])
        flow[flow < NO_FLOW] = 0.0
        return flow

    def node_weights(self) -> np.ndarray:
        """The dual value of each node in the last solve, with the source's, which is 0, last."""
        arcs = self._arcs
        joins = arcs.tail != arcs.head
        balanced = np.setdiff1d(np.append(arcs.tail[joins], arcs.head[joins]), [arcs.source])
        duals = np.zeros(arcs.source + 1)
        duals[balanced] = self._solution.row_dual[: len(balanced)]
        return duals

    def rewind(self) -> None:
        """Go back to the intact optimum, so that what follows does not depend on what went before."""
        self._take_down(frozenset())
        self._highs.clearSolver()
        if self._intact_basis.valid:
            self._highs.setBasis(self._intact_basis)

    def _solve_intact(self) -> None:
        arcs, highs = self._arcs, self._highs
        links = np.flatnonzero(arcs.kind <= Kind.BACKWARD).astype(np.int32)
        highs.changeColsCost(len(links), links, arcs.weight[links] + SHORT_ROUTES)
        highs.run()
        highs.changeColsCost(len(links), links, arcs.weight[links])
        self._optimise()
        self._intact_basis = highs.getBasis()

    def _columns_of(self, components: Iterable[int]) -> list[int]:
        return [column for component in components for column in self._columns[component]]

    def _take_down(self, down: frozenset[int]) -> None:
        for changed, bounds in (
            (down - self._down, self._when_down),
            (self._down - down, self._up),
        ):
            if columns := self._columns_of(changed):
                self._set_bounds(columns, bounds[:, columns])
        self._down = down

    def _set_bounds(self, columns: list[int] | np.ndarray, bounds: np.ndarray) -> None:
        self._highs.changeColsBounds(len(columns), np.array(columns, np.int32), *bounds.copy())

    def _optimise(self) -> None:
        self._highs.run()
        status = self._highs.getModelStatus()
        if status not in SOLVED:
            status = self._run_cold()
        self.used_last_resort = status not in SOLVED and len(self._last_resorts) > 0
        if self.used_last_resort:
            status = self._run_with_last_resorts()
        else:
            self._solution = self._highs.getSolution()
        if status == Status.kUnbounded:
            raise InputError(
                "The cost has no minimum: a loop of links with unlimited capacity has a negative "
                "total cost",
                "Give those links a capacity, or correct their costs",
            )
        if status not in SOLVED:
            raise SolverError(
                f"HiGHS ended with status {self._highs.modelStatusToString(status)!r} on the flow "
                f"model with {len(self._down)} components down. Look for extreme numbers in the "
                "network."
            )

    def _run_cold(self) -> Status:
        """Start afresh, with presolve and then without: each can succeed where the other fails."""
        for presolve in ("on", "off"):
            self._highs.clearSolver()
            self._highs.setOptionValue("presolve", presolve)
            self._highs.run()
            if self._highs.getModelStatus() in SOLVED:
                break
        return self._highs.getModelStatus()

    def _run_with_last_resorts(self) -> Status:
        """Allow minimum flows to be waived and phase shifts to slip. Zero flow is then feasible."""
        up = ~np.isin(self._last_resorts, self._columns_of(self._down))
        self._set_bounds(self._last_resorts, self._last_resort_bounds * up)
        status = self._run_cold()
        self._solution = self._highs.getSolution()
        self._set_bounds(self._last_resorts, self._up[:, self._last_resorts])
        return status
