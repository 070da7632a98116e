"""Group replacement of a maintained system (section 4.4 of Ohashi, 1984)."""

import numpy as np
import pandas as pd
from scipy import sparse

from netres.mdp.semi_markov import Problem, Stays
from netres.models import decisions
from netres.models.components import resolve_components
from netres.models.deterioration.other_parameters import GroupReplacement, MaintainedComponent
from netres.models.deterioration.replacement import ENDLESS_JOBS
from netres.models.result import Findings, ModelResult
from netres.models.size import ModelSize, decision_size
from netres.models.structure import NetworkCosts, Service

ACTIONS = np.array(["keep", "replace"], object)
KEYS = ("failure_rate", "repair_rate", "repair_cost")


def _checked(
    given: GroupReplacement, system: NetworkCosts | None
) -> tuple[dict[str, MaintainedComponent], Service]:
    parts = resolve_components(given.defaults, given.components, system, KEYS)
    return parts, Service(given.structure, tuple(parts), system)


def check(given: GroupReplacement, system: NetworkCosts | None) -> ModelSize:
    count = len(_checked(given, system)[0])
    return decision_size(
        count, 2**count, 2 ** (count + 1), count * 2**count, "Use fewer components"
    )


def solve(given: GroupReplacement, system: NetworkCosts | None, use_lp: bool) -> ModelResult:
    parts, service = _checked(given, system)
    failure, repair, repair_cost = (
        np.array([getattr(part, key) for part in parts.values()]) for key in KEYS
    )
    bits = 1 << np.arange(len(parts))[::-1]
    states = np.arange(2 ** len(parts))
    down = (states[:, None] & bits) > 0
    up = service.up(down)
    flips = (
        np.where(down, repair, failure).ravel(),
        (states.repeat(len(bits)), (states[:, None] ^ bits).ravel()),
    )
    cost = given.down_cost * ~up + down @ repair_cost + service.cost_rate(down)
    problem = _problem(given, sparse.csr_array(flips, shape=(len(states),) * 2), cost)

    found = Findings(assumptions=[*service.assumptions()])
    found.assumptions.append(
        "Each component has its own crew. A replacement suspends every other event and cost. "
        "A state has one digit per component, in order: 1 is down."
    )
    solution = decisions.optimise(problem, use_lp, found)
    replacing = solution.policy % 2 == 1
    figures = {
        "cost": solution.cost,
        "availability": solution.chain.time_share @ (up & ~replacing),
        "replacement_rate": solution.chain.frequency @ replacing,
    }
    found.figures = figures | found.figures
    found.frames["policy"] = pd.DataFrame(
        {
            "state": [f"{state:0{len(parts)}b}" for state in states],
            "action": ACTIONS[solution.policy % 2],
            "also_optimal": decisions.tied_actions(solution, lambda choice: ACTIONS[choice % 2]),
            "up": up,
            "working": (~down).sum(axis=1),
        }
        | decisions.value_columns(solution)
    )
    found.summary += [
        f"The best policy costs {decisions.cost_in_words(solution)}.",
        f"It replaces the whole system in {replacing.sum()} of {len(states)} states.",
    ]
    if replacing[0]:
        found.warnings.append(ENDLESS_JOBS)
    exactness = decisions.certified(solution, use_lp)
    return found.result("deterioration", given.variant, "cost", exactness)


def _problem(given: GroupReplacement, flips: sparse.csr_array, cost: np.ndarray) -> Problem:
    """One stay for keeping in each state, and a last one for the replacement."""
    count = len(cost)
    keeping = flips + sparse.diags_array((flips.sum(axis=1) == 0) * given.replacement_rate)
    renewal = sparse.csr_array(([given.replacement_rate], ([0], [0])), shape=(1, count))
    rates, cost = sparse.vstack([keeping, renewal]), np.append(cost, given.replacement_cost)
    stay = np.column_stack([np.arange(count), np.full(count, count)]).ravel()
    stays = Stays.from_rates(rates, cost, given.discount_rate)
    return Problem(np.arange(count).repeat(2), np.zeros(2 * count), stay, stays)
