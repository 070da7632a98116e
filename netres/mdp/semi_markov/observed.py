"""The best rule when states that look alike must share an action, by branch and bound.

Solving freely gives a lower bound. Where that solution treats look-alike states differently, the
search branches on the action for that look. A solution that treats them alike is a valid rule.
"""

import heapq
from itertools import count

import numpy as np

from netres.common.progress import Progress
from netres.mdp.semi_markov.iteration import Solution, evaluate, solve
from netres.mdp.semi_markov.problem import Problem

GAP = 1e-9


def solve_observed(problem: Problem, look: np.ndarray, most_solves: int) -> tuple[Solution, float]:
    """The best rule found and a lower bound on all rules, which meet unless the solves run out.

    States with the same `look` (a number from 0) must list the same actions in the same order.
    """
    rank = np.arange(len(problem.state)) - problem.first[problem.state]
    choice_look, order = look[problem.state], count()
    progress = Progress("Search over rules")
    best = evaluate(problem, problem.first)
    queue: list[tuple[float, int, dict[int, int]]] = [(-np.inf, 0, {})]
    for solves in range(most_solves):
        if not queue or queue[0][0] >= best.cost - GAP * abs(best.cost):
            break
        fixed = heapq.heappop(queue)[2]
        wanted = np.full(look.max() + 1, -1)
        wanted[list(fixed)] = list(fixed.values())
        free = solve(
            problem, best.policy, (wanted[choice_look] < 0) | (wanted[choice_look] == rank)
        )
        ranks, disputed = _rounded(free, look)
        rule = evaluate(problem, problem.first + ranks[look])
        best = min(best, rule, key=lambda solution: solution.cost)
        if disputed is not None:
            for action in np.unique(rank[choice_look == disputed]):
                # Among equal bounds the newest goes first, which reaches whole rules soonest.
                heapq.heappush(queue, (free.bounds[0], -next(order), fixed | {disputed: action}))
        progress.update(f"{solves + 1} branches, best cost {best.cost:.6g}")
    return best, min([best.bounds[0], *(bound for bound, _, _ in queue[:1])])


def _rounded(free: Solution, look: np.ndarray) -> tuple[np.ndarray, int | None]:
    """Each look's most frequent action, and the look on which its states disagree the most."""
    chain, rank = free.chain, free.policy - free.problem.first
    weight = chain.frequency / chain.frequency.max() + 1e-6 * chain.reached
    votes = np.zeros((look.max() + 1, rank.max() + 1))
    np.add.at(votes, (look, rank), weight)
    ranks = votes.argmax(axis=1)
    dissent = np.bincount(look, weight * (rank != ranks[look]))
    return ranks, int(dissent.argmax()) if dissent.any() else None
