"""The (ABC) rule, and the search for its best limits."""

from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from netres.common.errors import InputError
from netres.common.progress import Progress
from netres.mdp.semi_markov import Problem, evaluate
from netres.models.deterioration.jobs import Jobs
from netres.models.deterioration.level_parameters import AbcRule
from netres.models.deterioration.levels import Levels
from netres.models.size import refuse_above

Limits = tuple[int, int, int]
LIMIT_NAMES = ("opportunity", "after_failure", "preventive")
MOST_SEARCH_STATES = 5_000_000
"""States times rules."""


def limits_of(rule: AbcRule) -> Limits:
    middle = rule.preventive if rule.after_failure is None else rule.after_failure
    if not rule.opportunity <= middle <= rule.preventive:
        remedy = "Keep opportunity <= after_failure <= preventive"
        raise InputError("the limits of parameters.rule are out of order", remedy)
    return rule.opportunity, middle, rule.preventive


def check_search(levels: Levels, states: int) -> None:
    values = max(levels.shape[1:]) + 1
    rules = values * (values + 1) // 2 * ((values + 2) // 3 if levels.shape[0] > 1 else 1)
    remedy = "Leave out search_rule, and sweep the limits of a rule"
    refuse_above(MOST_SEARCH_STATES, rules * states, "states to evaluate over all rules", remedy)


def abc_policy(jobs: Jobs, problem: Problem, limits: Limits) -> np.ndarray:
    """Damage with nothing due is repaired minimally, where the model has that job."""
    opportunity, after_failure, preventive = limits
    damaged, levels = jobs.levels.coordinates[:, 0] > 0, jobs.levels.coordinates[:, 1:]
    due = levels.max(axis=1) >= np.where(damaged, after_failure, preventive)
    subset = (levels >= opportunity) @ (1 << np.arange(levels.shape[1]))
    action_of = np.zeros(2 ** levels.shape[1], int)
    for action, job in enumerate(jobs.jobs, 1):
        action_of[sum(1 << part for part in job.replaced)] = action
    return problem.first + np.where(due, action_of[subset], damaged * action_of[0])


def search_rules(jobs: Jobs, problem: Problem) -> pd.DataFrame:
    """Every rule with its cost from new, best first. A limit past the last level means never."""
    shape, rows, progress = jobs.levels.shape, [], Progress("Search over (ABC) rules")
    values = range(max(shape[1:]) + 1)
    for chosen in combinations_with_replacement(values, 3 if shape[0] > 1 else 2):
        if chosen[-1] > 0:
            limits = chosen[0], chosen[1], chosen[-1]
            rows.append((*limits, evaluate(problem, abc_policy(jobs, problem, limits)).cost))
            progress.update(f"{len(rows)} rules tried")
    table = pd.DataFrame(rows, columns=[*LIMIT_NAMES, "cost"])
    return table.sort_values("cost", kind="stable", ignore_index=True)
