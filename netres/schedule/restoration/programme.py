"""One period as a programme: the least rate if the jobs that are done keep within some limits."""

import numpy as np

from netres.common.stop import Stop
from netres.schedule.restoration.pricing import PeriodModel

UNIT = 1e4
"""The rate at time 0 in the solver's units, at which its tolerances are a hundred-billionth."""
PROVEN = 1e-6
"""A schedule within this share of a lower bound is optimal."""
INTEGER_OPTIONS: dict[str, float | str] = {
    "mip_max_nodes": 40,
    "mip_rel_gap": PROVEN / 2,
    # These take most of the time, and add little to the bound.
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
    "mip_allow_restart": False,
}


class PeriodProgramme:
    """Stated once, and solved for one `room` after another, with `uses @ done <= room`.

    It is linear until `make_integer`, which needs it to have been stated for `whole` repairs.
    """

    def __init__(
        self, model: PeriodModel, uses: np.ndarray, first_rate: float, whole: bool
    ) -> None:
        import pyomo.core as pyo

        from netres.common.highs import columns_of, rows_of, to_highs

        self._model, self._unit, self._integer = model, first_rate / UNIT, False
        stated = pyo.ConcreteModel()
        stated.done = pyo.Var(range(uses.shape[1]), bounds=(0, 1))
        stated.rate, stated.period = pyo.Var(), pyo.Block()
        done = list(stated.done.values())
        rate = model.state(stated.period, done, whole)
        stated.priced = pyo.Constraint(expr=stated.rate == rate / self._unit)
        used = [pyo.quicksum(x * done[j] for j, x in enumerate(row) if x) for row in uses.tolist()]
        stated.limits = pyo.Constraint(range(len(uses)), rule=lambda _, row: used[row] <= 0)
        stated.least = pyo.Objective(expr=stated.rate)
        self._highs = to_highs(stated)
        self._done = columns_of(stated, stated.done).astype(np.int32)
        self._watched = columns_of(stated, dict(enumerate(model.watched(stated.period))))
        self._rows = list(rows_of(stated, stated.limits).values())

    def make_integer(self, **options: float | str) -> None:
        import highspy

        kinds = np.full(len(self._done), highspy.HighsVarType.kInteger)
        self._highs.changeColsIntegrality(len(kinds), self._done, kinds)
        for option, value in (INTEGER_OPTIONS | options).items():
            self._highs.setOptionValue(option, value)
        self._integer = True

    def require(self, done: np.ndarray) -> None:
        """These jobs are done in every solution from now on."""
        self._highs.changeColsBounds(len(done), self._done, 1.0 * done, np.ones(len(done)))

    def solve(self, room: np.ndarray, stop: Stop) -> float | None:
        """A lower bound on the least rate, or None if HiGHS ended without one."""
        import highspy

        highs, status = self._highs, highspy.HighsModelStatus
        for row, most in zip(self._rows, room.tolist(), strict=True):
            highs.changeRowBounds(row, -np.inf, most)
        # HiGHS times an integer run by itself, and a linear one together with all earlier runs.
        highs.setOptionValue("time_limit", stop.left + highs.getRunTime() * (not self._integer))
        highs.run()
        if highs.getModelStatus() not in (status.kOptimal, status.kSolutionLimit):
            return None
        info = highs.getInfo()
        return self._unit * (info.mip_dual_bound if self._integer else highs.getObjectiveValue())

    def unfinished(self) -> np.ndarray | None:
        """The jobs that the last solution leaves less than half done, if there is a solution."""
        solution = self._highs.getSolution()
        return np.array(solution.col_value)[self._done] < 0.5 if solution.value_valid else None

    def slopes(self) -> np.ndarray:
        """How the least rate of a linear programme changes with each entry of `room`."""
        return np.array(self._highs.getSolution().row_dual)[self._rows] * self._unit

    def add_cuts(self) -> bool:
        """Add any limits of the model's that the last solution breaks."""
        cuts = self._model.cuts(np.array(self._highs.getSolution().col_value)[self._watched])
        for less, more in cuts:
            columns = self._watched[np.append(less, more)].astype(np.int32)
            signs = np.repeat([1.0, -1.0], [len(less), len(more)])
            self._highs.addRow(-np.inf, 0.0, len(columns), columns, signs)
        return bool(cuts)
