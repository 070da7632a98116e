"""Solving a study by the approximate method: a policy, its simulated cost and a lower bound."""

from dataclasses import replace
from typing import Any

import numpy as np

from netres.common.stop import Stop
from netres.common.words import about
from netres.common.workers import Map
from netres.mdp.exact import evaluate_policy
from netres.mdp.exact.size import exact_size
from netres.solving.exactly import MOST_AGE_CAP, age_notes
from netres.solving.policy import Policy, usually_given_up
from netres.solving.solution import Solution, gaps, solution_of
from netres.solving.upkeep import overdue_warning
from netres.solving.wording import Wording
from netres.study.study import USUAL_AGE_CAP, RepairStudy

MOST_STATES_FOR_TRUE_COST = 2_000_000
EFFORT_WHEN_STOPPED = 0.02
"""The first-order cost is exact however short the run, so this still gives a fair estimate."""
AGES_IN_ALL = 600
"""Under hidden information, the ages told apart, shared among the components."""


def planned_policy(study: RepairStudy, stop: Stop | None = None, trials: bool = True) -> Policy:
    from netres.mdp.approximate import plan

    study = study.with_hazards_apart()
    cap = _age_cap(study) if "hidden" in study.information else None
    system, structure = study.system(cap), study.infrastructure.structure
    seed = study.settings.solver.seed
    decider = plan(system, study.outages, structure=structure, seed=seed, stop=stop, trials=trials)
    return Policy(
        study, system, decider, "approximate", cap, True, usually_given_up(system, decider)
    )


def _age_cap(study: RepairStudy) -> int:
    """Bands of age blur the calendar, which costs money, so a small system gets many."""
    from netres.mdp.approximate.planning import is_small

    if stated := study.settings.solver.age_cap:
        return stated
    most = int(np.clip(AGES_IN_ALL // len(study.component_ids), USUAL_AGE_CAP, MOST_AGE_CAP))
    caps = (cap for cap in (most, most // 2, most // 4, most // 8) if cap > USUAL_AGE_CAP)
    return next((cap for cap in caps if is_small(study.system(cap, credited=False))), most)


def simulated(policy: Policy, run: Map, stop: Stop | None = None) -> dict[str, Any]:
    """The arguments of `solution_of` that a simulation of the policy gives."""
    from scipy.special import stdtrit

    from netres.mdp.simulation.estimate import Stopped, estimate

    study = policy.study
    solver, demand = study.settings.solver, study.network.mean_demand if study.network else 0
    how = {"policy": policy.decider, "seed": solver.seed, "map": run, **policy.prices}
    try:
        found = estimate(policy.system, effort=solver.effort, stop=stop, **how)
    except Stopped:
        found = estimate(policy.system, effort=min(solver.effort, EFFORT_WHEN_STOPPED), **how)
    margin = float(stdtrit(len(found.samples) - 1, 0.975)) * found.standard_error
    return {
        "measures": found.measures,
        "notes": (found.method, *age_notes(study, policy.age_cap)),
        "warnings": (*overdue_warning(study, found.overdue), *found.warnings),
        "cost": found.cost,
        "standard_error": found.standard_error,
        "upper_bound": found.cost + margin,
        "served_share_standard_error": found.unserved_standard_error / demand if demand else None,
        "converged": True,
        "age_cap": policy.age_cap,
        "_samples": found.samples,
        "_downtime_samples": found.downtime_samples,
        "_overdue": found.overdue,
    }


def solve_approximately(
    study: RepairStudy,
    run: Map = map,
    stop: Stop | None = None,
    *,
    certify: bool = True,
    trials: bool = True,
) -> Solution:
    """A comparison of cases needs no bound (`certify`), and may do without `trials` of rivals."""
    stop = stop or Stop()
    policy = planned_policy(study, stop, trials)
    found: dict[str, Any] = simulated(policy, run, stop) | {"lower_bound": None}
    how_good = "The approximate method found it, and its cost is simulated."
    if stop.due:
        policy, found["converged"] = replace(policy, converged=False), False
        found["warnings"] += ("The solve was cut short. Its error and its bound still hold.",)
    if certify:
        how_good += _certified(policy, found, stop)
    return solution_of(
        policy.study,
        policy.system,
        subject="The policy",
        how_good=how_good,
        method="approximate",
        policy=policy,
        **found,
    )


def _certified(policy: Policy, found: dict[str, Any], stop: Stop) -> str:
    """Add the lower bound to `found`, and the exact cost if cheap. Returns their sentences."""
    from netres.mdp.approximate import lower_bound

    study, words, said = policy.study, Wording.of(policy.study, 5), ""
    size, structure = exact_size(policy.system), study.infrastructure.structure
    if size.possible and size.states <= MOST_STATES_FOR_TRUE_COST and not stop.due:
        exact = evaluate_policy(policy.system, study.outages.table(), policy.decider, stop=stop)
        if exact.measures:
            found |= {"true_cost": exact.cost, "upper_bound": exact.upper_bound}
            said = f" Evaluated exactly, it costs {words.cost(exact.cost)}."
    exempt = found["_overdue"]
    bound = lower_bound(
        study.system_with_wear_seen(), study.outages, structure=structure, exempt=exempt, stop=stop
    )
    found["lower_bound"] = bound.value
    found["notes"] += (bound.method,)
    if "hidden" in study.information:
        found["notes"] += (
            "The lower bound lets the planner see wear, so the gap includes what that is worth.",
        )
    if bound.value is None:
        return f"{said} No lower bound is proven for this study."
    found["upper_bound"] = max(found["upper_bound"], bound.value)
    cost = found.get("true_cost", found["cost"])
    gap, share = gaps(cost, bound.value, study.base_cost * words.horizon)
    rival = "No policy" if study.settings.upkeep is None else "No policy that meets `upkeep`"
    part = f", or {about(100 * share)}% of the avoidable cost" if share and share > 1e-4 else ""
    return f"{said} {rival} can save more than {words.gap(gap or 0.0, cost)}{part}."
