"""Solving the variants with levels (sections 2 to 4.3 of Ohashi, 1984)."""

import numpy as np
import pandas as pd

from netres.mdp.semi_markov import Solution, evaluate
from netres.models import decisions
from netres.models.deterioration import abc_rule
from netres.models.deterioration.jobs import Jobs
from netres.models.deterioration.level_parameters import (
    AgeReplacement,
    InstantReplacement,
    LevelVariant,
)
from netres.models.deterioration.levels import Levels
from netres.models.result import Findings, ModelResult
from netres.models.size import ModelSize
from netres.models.structure import NetworkCosts, Structure

ENDLESS_JOBS = (
    "The best policy never lets the system run: a job suspends every other cost, and costs less "
    "than running does. Add what a stoppage costs to the cost of a job."
)


def check(given: LevelVariant, system: NetworkCosts | None) -> ModelSize:
    levels = Levels.checked(given, system)
    size = levels.size()
    if given.rule:
        abc_rule.limits_of(given.rule)
    if given.search_rule:
        abc_rule.check_search(levels, size.states)
    Jobs(levels).check()
    return size


def solve(given: LevelVariant, system: NetworkCosts | None, use_lp: bool) -> ModelResult:
    jobs = Jobs(Levels.checked(given, system))
    problem, found = jobs.problem(), Findings(assumptions=_assumptions(jobs.levels))
    solution = decisions.optimise(problem, use_lp, found)
    acting = solution.policy != problem.first
    found.figures = {"cost": solution.cost} | found.figures
    found.summary.append(f"The best policy costs {decisions.cost_in_words(solution)}.")
    if isinstance(given, InstantReplacement):
        found.figures["job_rate"] = solution.chain.frequency @ acting
    else:
        found.figures["running_share"] = solution.chain.time_share @ ~acting
        if acting[solution.chain.recurrent].all():
            found.warnings.append(ENDLESS_JOBS)
    found.frames["policy"] = _policy_table(jobs, solution)
    if given.rule:
        _compare(jobs, solution, abc_rule.limits_of(given.rule), "rule", found)
    if given.search_rule:
        found.frames["rules"] = rules = abc_rule.search_rules(jobs, problem)
        a, b, c = (int(rules[name][0]) for name in abc_rule.LIMIT_NAMES)
        _compare(jobs, solution, (a, b, c), "best_rule", found)
        found.figures |= {f"best_{name}": rules[name][0] for name in abc_rule.LIMIT_NAMES}
    exactness = decisions.certified(solution, use_lp)
    return found.result("deterioration", given.variant, "cost", exactness)


def _policy_table(jobs: Jobs, solution: Solution) -> pd.DataFrame:
    words, (damage, *levels) = jobs.in_words(), jobs.levels.coordinates.T
    return pd.DataFrame(
        ({"damage": damage} if damage.any() else {})
        | {f"level_{name}": level for name, level in zip(jobs.levels.parts, levels, strict=True)}
        | {
            "action": words[solution.policy % len(words)],
            "also_optimal": decisions.tied_actions(solution, lambda c: words[c % len(words)]),
        }
        | decisions.value_columns(solution)
    )


def _compare(
    jobs: Jobs, best: Solution, limits: abc_rule.Limits, name: str, found: Findings
) -> None:
    rule = evaluate(best.problem, abc_rule.abc_policy(jobs, best.problem, limits))
    words, table = jobs.in_words(), found.frames["policy"]
    table[f"{name}_action"] = words[rule.policy % len(words)]
    if best.problem.discounted:
        table[f"{name}_value"] = rule.values
    excess = max(rule.cost - best.cost, 0) / abs(best.cost) if best.cost else np.nan
    found.figures |= {f"{name}_cost": rule.cost, f"{name}_excess": excess}
    shown = f"(A, B, C) = {limits}" if jobs.levels.shape[0] > 1 else f"(A, C) = {limits[::2]}"
    found.summary.append(
        f"The {name.replace('_', ' ')} {shown} costs {rule.cost:.6g}"
        + (f", {excess:.2%} above the optimum." if best.cost else ".")
    )


def _assumptions(levels: Levels) -> list[str]:
    given = levels.given
    notes: list[str] = []
    if given.down_cost:
        notes += levels.service.assumptions()
    elif levels.service.system:
        notes.append(levels.service.assumptions()[-1])
    if notes:
        notes.append("A component at its last level has failed, and works fully at any other.")
    if given.structure != Structure() and not given.down_cost:
        notes.append("The structure plays no part, because down_cost is 0.")
    if isinstance(given, InstantReplacement):
        notes.append(
            "Replacement takes no time, and the period's cost is that of the state after it."
        )
    else:
        notes.append(
            "A job freezes the system: nothing wears, and only the job's own cost is paid, per "
            "unit time. Every job clears the damage."
        )
    if isinstance(given, AgeReplacement):
        notes.append(
            f"Time moves in steps of {given.step:g}, with at most one failure in each. The bounds "
            "are for that chain, and leave out the error of the step."
        )
    return notes
