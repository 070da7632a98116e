"""What an analysis needs in order to compare variants of a study, in one place."""

from collections.abc import Sequence
from typing import Any

from netres.solving.cases import Cases, common_method
from netres.solving.differences import difference, ranks
from netres.solving.solution import Solution
from netres.study.study import RepairStudy

__all__ = ["Cases", "accuracy_of", "common_method", "difference", "ranks", "shared_fields"]


def accuracy_of(solution: Solution) -> dict[str, Any]:
    """The columns that say how well a row's cost is known."""
    return solution.accuracy.columns


def shared_fields(study: RepairStudy, solutions: Sequence[Solution], *notes: str) -> dict[str, Any]:
    """The fields that every comparison of cases has. `notes` are its own assumptions."""
    if not study.settings.period and any(solution._columns for solution in solutions):
        notes += ("There is no period, so the indices take a year as 365 periods of a day each.",)
    return {
        "method": solutions[0].method,
        "converged": all(solution.converged for solution in solutions),
        "cost_unit": solutions[0].cost_unit,
        "assumptions": (*notes, *solutions[0].accuracy.comparison_notes, *study.assumptions),
        "warnings": tuple(dict.fromkeys(w for s in solutions for w in s.warnings)),
    }
