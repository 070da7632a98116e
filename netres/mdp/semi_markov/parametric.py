"""Where the best policy changes as one cost parameter moves.

A policy's cost is linear in such a parameter, so the optimum is concave and piecewise linear.
Solving where two known lines cross either confirms a corner or finds a further line (Eisner and
Severance, 1976), so every corner is found exactly, with two solves each.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netres.mdp.semi_markov.iteration import evaluate, solve
from netres.mdp.semi_markov.problem import Problem

SAME_COST = 1e-10


class Switch(NamedTuple):
    position: float
    """From 0 at the low end of the range to 1 at the high end."""
    cost: float
    below: np.ndarray
    above: np.ndarray


class _Line(NamedTuple):
    policy: np.ndarray
    low: float
    high: float

    def at(self, position: float) -> float:
        return (1 - position) * self.low + position * self.high


def switch_points(low: Problem, high: Problem) -> list[Switch]:
    """The corners of the optimal cost between two problems that differ only in their costs."""

    def best_at(position: float) -> _Line:
        cost = (1 - position) * low.stays.cost + position * high.stays.cost
        lump = (1 - position) * low.lump + position * high.lump
        policy = solve(replace(low, lump=lump, stays=replace(low.stays, cost=cost))).policy
        return _Line(policy, evaluate(low, policy).cost, evaluate(high, policy).cost)

    switches, pending = [], [(best_at(0), best_at(1))]
    while pending:
        left, right = pending.pop()
        ahead, behind = right.low - left.low, left.high - right.high
        if ahead <= SAME_COST * abs(left.low) or behind <= SAME_COST * abs(right.high):
            continue
        position = ahead / (ahead + behind)
        middle, cost = best_at(position), left.at(position)
        if middle.at(position) < cost - SAME_COST * abs(cost):
            pending += [(middle, right), (left, middle)]
        else:
            switches.append(Switch(position, cost, left.policy, right.policy))
    return switches
