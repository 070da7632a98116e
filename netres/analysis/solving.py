"""The best policy and its cost."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from netres.analysis.approximately import planned_policy, solve_approximately
from netres.analysis.exactly import solve_by_lp, solve_exactly
from netres.analysis.method import choose_method
from netres.analysis.other_models import solve_other_model
from netres.analysis.policy import Policy, load_policy
from netres.analysis.scoring import scored
from netres.analysis.solution import Solution
from netres.common.errors import InputError
from netres.common.stop import Stop
from netres.common.workers import Map, task_map
from netres.study.fingerprint import fingerprint
from netres.study.study import Study, StudyLike, load_study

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
    method
        `auto`, `exact`, `lp` or `approximate`; by default the study's `solver.method`.
    time_limit
        Seconds after which an exact solve returns its best policy so far, as it does on Ctrl-C.
    scheduler
        The address of a Dask scheduler, to score outages and simulate there.
    """
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit}", "Give a number of seconds")
    stop, study = Stop(time_limit), load_study(study)
    result: Solution | ModelResult
    if study.settings.model != "repair_replace":
        result = solve_other_model(study, method)
    else:
        with task_map(scheduler) as run:
            result = best_solution(study, method, run, stop)
        if result.method == "exact":
            return result
    unheeded = (
        "The time limit was not applied: only the exact repair/replace solver can stop early."
    )
    return result if time_limit is None else replace(result, warnings=(*result.warnings, unheeded))


def best_solution(
    study: Study, method: str | None, run: Map = map, stop: Stop | None = None
) -> Solution:
    """With `stop`, Ctrl-C ends an exact solve early instead of raising."""
    choice = choose_method(study, method)
    if choice.method == "approximate":
        solution = solve_approximately(study, run)
        return replace(solution, assumptions=(*choice.notes, *solution.assumptions))
    scored(study, run)
    if choice.method == "lp":
        return solve_by_lp(study)
    if stop is None:
        return solve_exactly(study, Stop())
    with stop.on_interrupt():
        return solve_exactly(study, stop)


def policy_for(study: Study, policy: Any, method: str | None) -> Policy:
    """The given policy or stored policy, once checked against the study, or else the best."""
    if isinstance(policy, Policy):
        if policy.study is not study and fingerprint(policy.study) != fingerprint(study):
            raise InputError("this policy was solved for a different study", "Solve this one")
        return policy
    if policy is not None:
        return load_policy(policy, study)
    if choose_method(study, method).method == "approximate":
        return planned_policy(study)
    best = best_solution(study, method).policy
    assert best is not None
    return best
