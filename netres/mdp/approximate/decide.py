"""Choosing the options of least future cost that fit the crew.

Jobs are added greedily, by gain per worker and period. Then each other job is forced in turn, the
least useful ones making room for it, and the change is kept if it lowers the cost.
"""

from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.common.inner import inner
from netres.mdp.approximate.tables import Tables, pair_term
from netres.mdp.simulation.machines import OPTIONS

PASSES = 3
"""Of exchanges. Stored policies act by this and the next figure, so neither may change."""
LEAST_GAIN = 0.01
"""The share of its own gain that a prompt repair keeps, so that it is ordered last, not never."""


class _Problem(NamedTuple):
    """The components that have a choice, numbered from 0, and how their choices bear on others."""

    row: np.ndarray
    choice: np.ndarray
    score: np.ndarray
    """Of each option, given the others' present choices."""
    free: np.ndarray
    first_edge: np.ndarray
    other: np.ndarray
    effect: np.ndarray
    best_choice: np.ndarray
    best_score: np.ndarray
    terms: np.ndarray
    place: np.ndarray
    """Of each component among these, or -1."""
    absent: np.ndarray
    """Of each core component, under its present choice."""


@inner
def _set_absence(tables: Tables, problem: _Problem, a: int, absence: float) -> None:
    """Change a core component's absence, and the scores that its triples bear on."""
    change, problem.absent[a] = absence - problem.absent[a], absence
    for b in range(len(tables.core) if change else 0):
        c = problem.place[tables.core[b]]
        if c >= 0:
            slope, row = 0.0, problem.row[c]
            for third in range(len(tables.core)):
                slope += tables.triples[a, b, third] * problem.absent[third]
            for option in range(1, OPTIONS):
                more = tables.absence[row + option] - tables.absence[row]
                problem.score[c, option] += change * slope * more


@inner
def _switch(tables: Tables, problem: _Problem, c: int, option: int) -> float:
    """Change one choice, and return the change in cost."""
    old, row = problem.choice[c], problem.row[c]
    for r in range(len(problem.free)):
        problem.free[r] += tables.needs[row + old, r] - tables.needs[row + option, r]
    for edge in range(problem.first_edge[c], problem.first_edge[c + 1]):
        for theirs in range(1, OPTIONS):
            change = problem.effect[edge, option, theirs] - problem.effect[edge, old, theirs]
            problem.score[problem.other[edge], theirs] += change
    problem.choice[c] = option
    if tables.absence[row + option] != tables.absence[row + old]:
        for a in range(len(tables.core)):
            if problem.place[tables.core[a]] == c:
                _set_absence(tables, problem, a, tables.absence[row + option])
    return problem.score[c, option] - problem.score[c, old]


@inner
def _fill(tables: Tables, problem: _Problem, count: int, held: int) -> float:
    """Make every change that fits and helps, the best for its use of the crew first."""
    score, needs, total = problem.score, tables.needs, 0.0
    for _ in range(4 * count):
        best, best_c, best_option = 0.0, -1, 0
        for c in range(count):
            now, row = problem.choice[c], problem.row[c]
            for option in range(OPTIONS):
                change = score[c, option] - score[c, now]
                if change < 0 and c != held:
                    rate = change / (tables.length[row + option] * max(needs[row + option, 0], 0.5))
                    for r in range(len(problem.free)):
                        if needs[row + option, r] - needs[row + now, r] > problem.free[r]:
                            rate = 0.0
                    if rate < best:
                        best, best_c, best_option = rate, c, option
        if best_c < 0:
            break
        total += _switch(tables, problem, best_c, best_option)
    return total


@inner
def _force(
    tables: Tables, problem: _Problem, count: int, c: int, option: int
) -> tuple[float, bool]:
    """The change in cost from forcing an option, and whether it displaced only shorter jobs."""
    total, longest = _switch(tables, problem, c, option), 0.0
    for r in range(len(problem.free)):
        while problem.free[r] < 0:
            least, loser = np.inf, -1
            for k in range(count):
                row = problem.row[k] + problem.choice[k]
                if k != c and problem.choice[k] and tables.needs[row, r]:
                    loss = -problem.score[k, problem.choice[k]] / tables.length[row]
                    if loss / tables.needs[row, r] < least:
                        least, loser = loss / tables.needs[row, r], k
            if loser < 0:
                return np.inf, False
            longest = max(longest, tables.length[problem.row[loser] + problem.choice[loser]])
            total += _switch(tables, problem, loser, np.int64(0))
    total += _fill(tables, problem, count, c)
    return total, 0 < longest < tables.length[problem.row[c] + option]


@inner
def _settle(tables: Tables, problem: _Problem, count: int, keep: bool) -> None:
    """Make the present choices the best so far, or else go back to those."""
    for c in range(count):
        if keep:
            problem.best_choice[c] = problem.choice[c]
        elif problem.choice[c] != problem.best_choice[c]:
            _switch(tables, problem, c, problem.best_choice[c])
    for c in range(count):
        for option in range(OPTIONS):
            if keep:
                problem.best_score[c, option] = problem.score[c, option]
            else:  # exactly, so that no rounding builds up
                problem.score[c, option] = problem.best_score[c, option]


@inner
def _search(tables: Tables, problem: _Problem, count: int, runner_up: np.ndarray) -> float:
    """Solve the problem. If `runner_up` has room, fill it in and return its extra cost."""
    _fill(tables, problem, count, np.int64(-1))
    choice, score, second = problem.best_choice, problem.best_score, np.inf
    _settle(tables, problem, count, np.bool_(True))
    for turn in range(PASSES + 1):
        last, improved = turn == PASSES, False
        if last and not len(runner_up):
            break
        for c in range(count):
            for option in range(0 if last else 1, OPTIONS):
                hope = score[c, option] - score[c, choice[c]]
                if option == choice[c] or hope == np.inf:
                    continue
                for edge in range(problem.first_edge[c], problem.first_edge[c + 1]):
                    k, least = problem.other[edge], 0.0
                    for theirs in range(OPTIONS):
                        effect = (
                            problem.effect[edge, option, theirs]
                            - problem.effect[edge, option, choice[k]]
                        )
                        least = min(least, effect + max(score[k, theirs] - score[k, choice[k]], 0))
                    hope += least
                if hope >= 0 and not (last or choice[c]):
                    continue
                change, jumps_queue = _force(tables, problem, count, c, option)
                if last and change < second:
                    second = change
                    for k in range(count):
                        runner_up[k] = problem.choice[k]
                keep = not last and not jumps_queue and change < -1e-12 * abs(score[c, option])
                improved |= keep
                _settle(tables, problem, count, keep)
        if not (improved or len(runner_up)):
            break
    return second


@inner
def _pose(tables: Tables, problem: _Problem, rows: np.ndarray, members: np.ndarray) -> None:
    """Score the members' options with everything else waiting, and list their joint effects."""
    edges, terms, place = 0, problem.terms, problem.place
    for c in range(len(members)):
        i = members[c]
        row = rows[i]
        problem.row[c], problem.choice[c] = row, 0
        for option in range(OPTIONS):
            problem.score[c, option] = tables.score[row + option]
        for edge in range(tables.first_partner[i], tables.first_partner[i + 1]):
            j = tables.partner[edge]
            for ours in range(OPTIONS):
                for theirs in range(OPTIONS if place[j] >= 0 else 1):
                    term = 0.0
                    if tables.score[row + ours] + tables.score[rows[j] + theirs] < np.inf:
                        term = pair_term(tables, edge, i, row + ours, rows[j] + theirs)
                        terms[ours, theirs] = term
                        if theirs == 0:
                            problem.score[c, ours] += term - terms[0, 0]
                        term += terms[0, 0] - terms[ours, 0] - terms[0, theirs]
                    problem.effect[edges, ours, theirs] = term if ours and theirs else 0.0
            problem.other[edges] = place[j]
            edges += place[j] >= 0
        problem.first_edge[c + 1] = edges
    for a in range(len(tables.core)):
        problem.absent[a] = 0.0
    for a in range(len(tables.core)):
        _set_absence(tables, problem, a, tables.absence[rows[tables.core[a]]])


@inner
def _insist(tables: Tables, problem: _Problem, count: int) -> None:
    """Leave each prompt repair at least a little of the gain that it has on its own."""
    for c in range(count):
        row = problem.row[c]
        if tables.prompt[row // OPTIONS]:
            least = LEAST_GAIN * min(tables.score[row + 1], tables.score[row + 2], 0.0)
            excess = max(min(problem.score[c, 1], problem.score[c, 2]) - least, 0.0)
            problem.score[c, 1] -= excess
            problem.score[c, 2] -= excess


@inner
def _keep_reserve(tables: Tables, problem: _Problem, count: int, ending: float) -> None:
    """Charge a job for taking the last workers now, when the others' jobs end at this rate."""
    for c in range(count if ending else 0):
        for option in range(1, OPTIONS):
            row = problem.row[c] + option
            if tables.length[row] > 1 and tables.needs[row, 0] == problem.free[0] > 0:
                blocked = 1 / (ending + 1 / (tables.length[row] - 1))
                problem.score[c, option] += tables.at_stake * blocked**2 * ending


@compiled
def decide(tables: Tables, states: np.ndarray, chosen: np.ndarray, runner_up: np.ndarray) -> float:
    """Fill in `chosen`. For a single case, fill in `runner_up` too and return its extra cost."""
    width, edges = states.shape[1], len(tables.partner) + 1
    problem = _Problem(
        row=np.empty(width, np.int64),
        choice=np.empty(width, np.int64),
        score=np.empty((width, OPTIONS)),
        free=np.empty(len(tables.limits), np.int64),
        first_edge=np.zeros(width + 1, np.int64),
        other=np.empty(edges, np.int64),
        effect=np.empty((edges, OPTIONS, OPTIONS)),
        best_choice=np.empty(width, np.int64),
        best_score=np.empty((width, OPTIONS)),
        terms=np.zeros((OPTIONS, OPTIONS)),
        place=np.empty(width, np.int64),
        absent=np.empty(len(tables.core)),
    )
    rows, members = np.empty(width, np.int64), np.empty(width, np.int64)
    place, woken, second = problem.place, np.zeros(width), np.inf
    others = np.zeros(len(runner_up), np.int8)
    first, calm, choosing, dormant = tables.first, tables.calm, tables.choosing, tables.dormant
    for case in range(len(states)):
        for r in range(len(problem.free)):
            problem.free[r] = tables.limits[r]
        ending = 0.0
        for i in range(width):
            state = first[i] + states[case, i]
            if not first[i] <= state < first[i + 1]:
                raise ValueError("a component has no such state")
            rows[i] = OPTIONS * state
            if not calm[state]:
                if tables.needs[rows[i], 0] > 0:
                    ending += 1 / max(tables.left[state] - 1, 1.0)
                for r in range(len(problem.free)):
                    problem.free[r] -= tables.needs[rows[i], r]
                for edge in range(tables.first_partner[i], tables.first_partner[i + 1]):
                    pull = tables.pull[tables.first_pull[edge] + states[case, i]]
                    woken[tables.partner[edge]] += pull
        count = 0
        for i in range(width):
            state, place[i] = rows[i] // OPTIONS, -1
            if choosing[state] and (woken[i] >= 1 or not dormant[state] or len(runner_up)):
                members[count], place[i] = i, count
                count += 1
            woken[i] = 0.0
        if count == 0:
            continue
        _pose(tables, problem, rows, members[:count])
        _insist(tables, problem, count)
        _keep_reserve(tables, problem, count, ending)
        second = _search(tables, problem, count, others)
        for c in range(count):
            chosen[case, members[c]] = problem.choice[c]
        for c in range(min(len(others), count)):
            runner_up[members[c]] = others[c]
    return second
