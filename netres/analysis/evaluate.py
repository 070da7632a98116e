"""What a given rule costs."""

from dataclasses import replace

from netres.common.workers import task_map
from netres.solving.evaluation import rule_solution
from netres.solving.rules import RuleLike
from netres.solving.solution import Solution
from netres.study.study import StudyLike, main_model


def evaluate(
    study: StudyLike, rule: RuleLike, *, method: str | None = None, scheduler: str | None = None
) -> Solution:
    """Find the cost of following a rule: exactly where the study is small, and else by simulation.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    rule
        `repair_on_failure`, `replace_on_failure`, `replace_when_old` or `priority`; a list of ids
        to repair first; or a function from `{id: state}` to `{id: "repair" or "replace"}`.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Solution
        The same figures as `solve` gives. The bounds are on this rule's cost, so there is no `gap`.

    Examples
    --------
    >>> import netres
    >>> rule = netres.evaluate("configs/fuel.yaml", "repair_on_failure")
    >>> rule.cost > netres.solve("configs/fuel.yaml").cost
    True
    """
    study = main_model(study, "evaluate")
    with task_map(scheduler) as run:
        return replace(rule_solution(study, rule, method, run), policy=None)
