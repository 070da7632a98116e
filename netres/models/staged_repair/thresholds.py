"""The move rates at which the two extreme policies stop being optimal, found by bisection."""

import math

import numpy as np

from netres.mdp.semi_markov import Solution, solve
from netres.models.staged_repair.build import Workshop, lay_out

REACH = 1e5
"""The search runs from the model's slowest rate over this to its fastest rate times this."""
RELATIVE_WIDTH = 1e-7


def move_thresholds(shop: Workshop) -> tuple[float, float]:
    """The rate below which never moving is optimal, and that above which the policy is the one
    for nearly free moves. If moving does not pay even then, both are infinite."""
    rates = np.concatenate([shop.failure_rates, *shop.stage_rates])
    slow, fast = rates.min() / REACH / sum(shop.stages), rates.max() * REACH
    layout = lay_out(shop, fast)
    never = solve(layout.problem, allowed=~layout.leaves_job)
    if _optimal(shop, never, fast):
        return math.inf, math.inf
    always = solve(layout.problem, never.policy)
    return _edge(shop, never, slow, fast), _edge(shop, always, fast, slow)


def _optimal(shop: Workshop, candidate: Solution, move_rate: float) -> bool:
    """A policy has the optimal gain when its recurrent choices all attain the minimum."""
    best = solve(lay_out(shop, move_rate).problem, candidate.policy)
    return bool(best.tied[candidate.policy[candidate.chain.recurrent]].all())


def _edge(shop: Workshop, candidate: Solution, inside: float, outside: float) -> float:
    while abs(math.log(inside / outside)) > RELATIVE_WIDTH:
        middle = math.sqrt(inside * outside)
        if _optimal(shop, candidate, middle):
            inside = middle
        else:
            outside = middle
    return inside
