"""The best policy and its long-run cost."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from netres.analysis.presentation import Command, Export, Section
from netres.common.errors import InputError
from netres.common.stop import Stop
from netres.common.workers import task_map
from netres.solving.best import best_solution
from netres.solving.other_models import solve_other_model
from netres.solving.policy import is_finished_policy, is_policy_file
from netres.solving.solution import Solution
from netres.study.study import RecordsStudy, RepairStudy, Study, StudyLike, load_study

if TYPE_CHECKING:
    from netres.models.result import ModelResult


def solve(
    study: StudyLike,
    *,
    method: str | None = None,
    time_limit: float | None = None,
    scheduler: str | None = None,
) -> "Solution | ModelResult":
    """Find the best policy, with bounds on how far from optimal it can be.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.
    time_limit
        Seconds after which the solve sums up its best policy so far, as it does on Ctrl-C.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Solution
        The `policy`, its `cost` per period, a `lower_bound` on the cost of any policy, and the
        `gap` between them. `links` has each component's availability and jobs. A study of another
        `model` gives a `ModelResult`, whose numbers are in `figures`.

    Examples
    --------
    >>> import netres
    >>> best = netres.solve("configs/fuel.yaml")
    >>> best.method, round(best.cost, 2)
    ('exact', 15.74)
    """
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit}", "Give a number of seconds")
    stop, study = Stop(time_limit), load_study(study)
    if isinstance(study, RecordsStudy):
        raise InputError(study.lacks)
    if isinstance(study, RepairStudy):
        with task_map(scheduler) as run:
            return best_solution(study, method, run, stop)
    result = solve_other_model(study, method)
    unheeded = (
        f"The time limit was not applied: the {study.settings.model} model cannot stop early."
    )
    return result if time_limit is None else replace(result, warnings=(*result.warnings, unheeded))


def _check_model(path: Path, study: Study) -> None:
    if not isinstance(study, RepairStudy):
        raise InputError("only the repair_replace model stores policies", "Use --json")


COMMAND = Command(
    export=Export(
        "Store the policy here.",
        lambda solution, path: solution.policy.save(path),
        flags=("--save-policy",),
        check=_check_model,
        is_ours=is_policy_file,
        is_better=lambda path, solution: not solution.converged and is_finished_policy(path),
    )
)
SECTION = Section(
    "Cost split",
    {
        "resources": "The crew.",
        "upkeep_candidates": "Candidates to study, not advice: each link's jobs cost more than "
        "losing that link alone would. The model sees no fire flow, water quality or security "
        "standard, and these links stand in for each other.",
    },
    run=lambda report: report.best,
    always=True,
)
