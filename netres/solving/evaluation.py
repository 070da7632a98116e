"""What a given policy costs: exactly where that fits, and else by simulation."""

from dataclasses import replace
from typing import Any

from netres.common.workers import Map
from netres.mdp.exact import evaluate_policy
from netres.mdp.upkeep import overdue
from netres.solving.approximately import simulated
from netres.solving.cases import common_method
from netres.solving.exactly import age_notes
from netres.solving.method import AGE_CAP_FOR_AUTO, fits
from netres.solving.policy import Policy
from netres.solving.rules import RuleLike, rule_name, rule_policy
from netres.solving.solution import Solution, solution_of
from netres.solving.upkeep import overdue_warning
from netres.study.study import RepairStudy


def rule_solution(study: RepairStudy, rule: RuleLike, method: str | None, run: Map) -> Solution:
    """A rule's cost, by the means that `method` would use for the best policy."""
    exactly, cap = common_method([study], method) != "approximate", study.settings.solver.age_cap
    if exactly and not cap and not fits(study, study.system(credited=False), "auto"):
        cap = AGE_CAP_FOR_AUTO
    study = study if exactly else study.with_hazards_apart()
    return cost_of(rule_policy(study, rule, cap), rule_name(rule), exactly, run)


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
        if exact.measures:
            found["_overdue"] = overdue(policy.system, exact.measures)
            found["warnings"] = overdue_warning(study, found["_overdue"])
        how_good = "That is evaluated exactly. The bounds are on this rule's cost, not the optimum."
    else:
        found = simulated(policy, run) | {"method": "simulation"}
        found["lower_bound"] = 2 * found["cost"] - found["upper_bound"]
        how_good = "That is simulated. The bounds are a 95% interval for this rule's cost."
    solution = solution_of(
        study, policy.system, subject=f"The rule {name}", how_good=how_good, policy=policy, **found
    )
    return replace(solution, gap=None, gap_share=None)


def beside_rules(
    study: RepairStudy, best: Solution, rules: dict[str, RuleLike], run: Map
) -> dict[str, Solution]:
    """The policy's solution, and each rule's by the same means."""
    exactly = not best.accuracy.simulated
    study = study if exactly else study.with_hazards_apart()
    policies = {name: rule_policy(study, rule, best.age_cap) for name, rule in rules.items()}
    return {"policy": best} | {name: cost_of(x, name, exactly, run) for name, x in policies.items()}
