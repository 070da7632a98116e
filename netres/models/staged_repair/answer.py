"""Solving the staged repair model."""

import math

import numpy as np
import pandas as pd

from netres.mdp.semi_markov import Solution
from netres.models import decisions
from netres.models.result import Findings, ModelResult
from netres.models.size import ModelSize, refuse_above
from netres.models.staged_repair.build import FREE, MOVING, Layout, Workshop, lay_out
from netres.models.staged_repair.parameters import StagedParameters
from netres.models.staged_repair.thresholds import move_thresholds
from netres.models.structure import NetworkCosts

MOST_THRESHOLD_STATES = 20_000


def check(given: StagedParameters, system: NetworkCosts | None) -> ModelSize:
    size = Workshop.checked(given, system).size(bool(given.move_rate or given.find_thresholds))
    if given.find_thresholds:
        remedy = "Leave out find_thresholds, and sweep move_rate"
        refuse_above(MOST_THRESHOLD_STATES, size.states, "states to search for thresholds", remedy)
    return size


def solve(given: StagedParameters, system: NetworkCosts | None, use_lp: bool) -> ModelResult:
    shop = Workshop.checked(given, system)
    layout = lay_out(shop, given.move_rate)
    found = Findings(assumptions=_assumptions(given, shop))
    solution = decisions.optimise(layout.problem, use_lp, found)
    figures = decisions.service_figures(solution, layout.up_in_state, layout.up_in_stay)
    chain, task = solution.chain, layout.task[solution.policy]
    figures["idle_share"] = chain.time_share @ (task == FREE)
    if given.move_rate:
        figures["moving_share"] = chain.time_share @ (task == MOVING)
    found.summary.append(
        f"The best policy keeps the system up {figures['availability']:.4%} of the time."
    )
    if system:
        figures["cost"] = (
            chain.time_share @ layout.cost_in_stay[layout.problem.stay[solution.policy]]
        )
    exactness = decisions.certified(solution, use_lp)
    if shop.minimise_cost:
        figures["cost"] = solution.cost
        found.summary = [
            f"The best policy costs {decisions.cost_in_words(solution)}.",
            f"It keeps the system up {figures['availability']:.4%} of the time.",
        ]
    else:
        lower, upper = solution.bounds
        figures["availability"] = 1 - solution.cost
        exactness |= {"lower_bound": 1 - upper, "upper_bound": 1 - lower}
        if use_lp:
            figures["lp_availability"] = 1 - found.figures.pop("lp_cost")
    found.figures = figures | found.figures
    found.frames["policy"] = _policy_table(shop, layout, solution)
    if given.find_thresholds:
        _add_thresholds(shop, found)
    variant = "slow_moves" if given.move_rate else "free_moves"
    headline = "cost" if shop.minimise_cost else "availability"
    return found.result("staged_repair", variant, headline, exactness)


def _policy_table(shop: Workshop, layout: Layout, solution: Solution) -> pd.DataFrame:
    actions = np.array([*(f"repair {name}" for name in shop.parts), "move", "idle"], object)
    places = np.array([*(f"at {name}" for name in shop.parts), "moving", "free"], object)
    return pd.DataFrame(
        {f"stages_{name}": done for name, done in zip(shop.parts, layout.finished.T, strict=True)}
        | {
            "repairer": places[layout.position],
            "action": actions[layout.task[solution.policy]],
            "also_optimal": decisions.tied_actions(solution, lambda c: actions[layout.task[c]]),
        }
        | decisions.value_columns(solution)
    )


def _add_thresholds(shop: Workshop, found: Findings) -> None:
    never, always = move_thresholds(shop)
    found.figures |= {"never_move_below": never, "always_move_above": always}
    found.summary.append(
        "Leaving an unfinished job never pays, however quick the move."
        if math.isinf(never)
        else f"Below a move rate of {never:.5g} the repairer should never leave an unfinished "
        f"job. Above {always:.5g} the policy is the one for nearly free moves."
    )


def _assumptions(given: StagedParameters, shop: Workshop) -> list[str]:
    return [
        *shop.service.assumptions(),
        "The one repairer is never idle while something is failed, and finished stages are kept. "
        "Components go on failing while the system is down.",
        f"Leaving an unfinished job takes a mean time of {1 / given.move_rate:g}. A move is seen "
        "through once begun, and the next job is chosen at its end. Other moves take no time."
        if given.move_rate
        else "The repairer changes jobs in no time.",
    ]
