"""What a given rule costs, and what the best policy saves over the simple rules."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from netres.analysis.approximately import simulated
from netres.analysis.cases import (
    Cases,
    accuracy_of,
    common_method,
    difference,
    ranks,
    shared_fields,
)
from netres.analysis.comparison import Comparison
from netres.analysis.exactly import age_notes
from netres.analysis.method import AGE_CAP_FOR_AUTO, fits
from netres.analysis.policy import Policy
from netres.analysis.rules import RuleLike, rule_name, rule_policy
from netres.analysis.solution import Solution, solution_of
from netres.analysis.wording import Wording
from netres.common.words import percent
from netres.common.workers import Map, task_map
from netres.mdp.exact import evaluate_policy
from netres.mdp.rules import RULES
from netres.study.study import Study, StudyLike, main_model

RULE_NOTE = (
    "Rules serve failed links first, in the study's order (for `priority`, by single-outage cost), "
    "and skip jobs that do not fit the crew."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Explanation(Comparison):
    """`rows` compares the policy with the simple rules. `links` says what it does with each."""

    links: pd.DataFrame | None


def evaluate(
    study: StudyLike, rule: RuleLike, *, method: str | None = None, scheduler: str | None = None
) -> Solution:
    """The cost of following a rule: exact where that fits, and else simulated.

    Parameters
    ----------
    rule
        `repair_on_failure`, `replace_on_failure`, `replace_when_old` or `priority`; a list of ids
        to repair first; or a function from `{id: state}` to `{id: "repair" or "replace"}`.
    """
    study = main_model(study, "evaluate")
    exactly, cap = common_method([study], method) != "approximate", study.settings.solver.age_cap
    if exactly and not cap and not fits(study, study.system(), "auto"):
        cap = AGE_CAP_FOR_AUTO
    with task_map(scheduler) as run:
        return replace(
            cost_of(rule_policy(study, rule, cap), rule_name(rule), exactly, run), policy=None
        )


def cost_of(policy: Policy, name: str, exactly: bool, run: Map) -> Solution:
    study = policy.study
    found: dict[str, Any]
    if exactly:
        exact = evaluate_policy(
            policy.system,
            study.outages.table(),
            policy.decider,
            tolerance=study.settings.solver.tolerance,
        )
        found = {
            key: getattr(exact, key)
            for key in ("cost", "lower_bound", "upper_bound", "converged", "measures")
        }
        found |= {"notes": age_notes(study, policy.age_cap), "method": "exact"}
        accuracy = "That is evaluated exactly. The bounds are on this rule's cost, not the optimum."
    else:
        found = simulated(policy, run) | {"method": "simulation"}
        found["lower_bound"] = 2 * found["cost"] - found["upper_bound"]
        accuracy = "That is simulated. The bounds are a 95% interval for this rule's cost."
    solution = solution_of(
        study, policy.system, subject=f"The rule {name}", accuracy=accuracy, policy=policy, **found
    )
    return replace(solution, gap=None, gap_share=None)


def beside_rules(
    study: Study, best: Solution, rules: dict[str, RuleLike], run: Map
) -> dict[str, Solution]:
    """The policy's solution, and each rule's by the same means."""
    exactly = best.standard_error is None
    policies = {name: rule_policy(study, rule, best.age_cap) for name, rule in rules.items()}
    return {"policy": best} | {name: cost_of(x, name, exactly, run) for name, x in policies.items()}


def rule_table(found: dict[str, Solution]) -> pd.DataFrame:
    """`extra_cost` is what each rule costs beyond the policy."""
    rows = []
    for name, solution in found.items():
        loss = difference(solution, found["policy"])
        row = {
            "name": name,
            "cost": solution.cost,
            **accuracy_of(solution),
            "extra_cost": loss.value,
        }
        if loss.standard_error is not None:
            row["extra_cost_standard_error"] = loss.standard_error
        rows.append(
            row
            | {
                "significant": loss.clear,
                "served_share": solution.served_share,
                "mean_workers": solution.mean_workers,
            }
        )
    return pd.DataFrame(rows).assign(rank=ranks(list(found.values())))


def saving_sentence(study: Study, found: dict[str, Solution]) -> str:
    name = min(found.keys() - {"policy"}, key=lambda name: (found[name].cost, name))
    loss = difference(found[name], found["policy"])
    amount, rule = (
        Wording.of(study).cost(abs(loss.value), loss.standard_error),
        name.replace("_", " "),
    )
    if not loss.clear:
        return f"The rule '{rule}' does as well as the policy, within the error."
    if loss.value < 0:
        return f"The rule '{rule}' costs {amount} less than the policy."
    avoidable = found[name].avoidable_cost
    share = (
        f", or {percent(loss.value / avoidable)} of that rule's avoidable cost"
        if avoidable > 0
        else ""
    )
    return f"The policy saves {amount} over the best simple rule, '{rule}'{share}."


def explain(
    study: StudyLike, *, method: str | None = None, scheduler: str | None = None
) -> Explanation:
    """What the best policy does with each link, and what it saves over the simple rules."""
    study = main_model(study, "explain")
    best, _ = Cases(common_method([study], method)).with_first(study)
    with task_map(scheduler) as run:
        return explanation_of(study, best, run)


def explanation_of(study: Study, best: Solution, run: Map) -> Explanation:
    found = beside_rules(study, best, {name: name for name in RULES}, run)
    return Explanation(
        rows=rule_table(found),
        links=best.links,
        summary=(saving_sentence(study, found), *best.summary[3:]),
        **shared_fields(study, list(found.values()), RULE_NOTE),
    )
