"""What a policy's chain does if nothing wears or fails: jobs run their course, and then it rests.

A *rest* is a state that this calm chain never leaves. Every other state is *transient*: it leads on
towards a rest, and never back. So the calm chain's equations are triangular, and are solved by
substitution. Where it would go round in a cycle, one state of the cycle is made a rest.
"""

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.exact.space import Diagram, Rows, Space
from netres.mdp.exact.threads import portion, share, thread_count

MOST_BRANCHES = 9
"""Next states kept for each state: those of two jobs with three outcomes, or of three with two.
Further jobs are taken to do what is likeliest. That costs some steps, but saves memory."""

_UNSEEN, _OPEN = -1, -2


def branching(space: Space) -> tuple[np.ndarray, int]:
    """The targets that the calm chain keeps of each row, and the most next states that it has."""
    rows, kept = space.rows, np.ones(len(space.rows.terms), np.int64)
    for k, component in enumerate(space.system.components):
        own = slice(rows.first[k], rows.first[k + 1])
        kept[own] = np.where(component.job[rows.target[own, 0]] > 0, rows.terms[own], 1)
    most = np.ones(len(space.level) + 1, np.int64)
    most[-1] = 0  # Where the child -1 points.
    for node in reversed(range(len(space.level) - 1)):
        own = slice(rows.first[space.level[node]], rows.first[space.level[node] + 1])
        inner = most[space.diagram.child[node, rows.target[own, 0]]]
        most[node] = min((kept[own] * inner).max(), MOST_BRANCHES)
    return kept, int(most[0])


class Paths:
    """The calm chain Q of the policy `keys`.

    Attributes
    ----------
    rests
        Their state numbers. State 0 is always the first.
    ends
        For each state, the place in `rests` of the rest to which it is likeliest to lead.
    order
        The transient states, each after all those that it leads to.
    """

    def __init__(self, space: Space, keys: np.ndarray) -> None:
        kept, width = branching(space)
        self._next = np.empty((space.size, width), np.uint32)
        self._chance = np.empty((space.size, width), np.float32)
        parts = thread_count(space.size)

        def fill(part: int) -> None:
            own = portion(space.size, part, parts)
            trail = np.zeros((4, space.count + 1), np.int64)
            given = space.diagram, space.rows, kept, keys[own], trail, own.start
            _next_states(*given, self._next[own], self._chance[own])

        share(fill, parts)
        self.ends = np.full(space.size, _UNSEEN, np.int32)
        stack, order, rests = (np.empty(space.size, np.uint32) for _ in range(3))
        count = _sort_topologically(self._next, self._chance, stack, order, rests, self.ends)
        self.order, self.rests = order[: space.size - count], rests[:count].copy()

    def following(self, states: np.ndarray) -> np.ndarray:
        """The part of `order` that can be reached from `states`."""
        reached = np.zeros(len(self.ends), np.bool_)
        reached[states] = True
        _reach(self.order, self._next, reached)
        return self.order[reached.take(self.order)]

    def pull(
        self, order: np.ndarray, damping: float, right: np.ndarray, shift: float, x: np.ndarray
    ) -> None:
        """Solve x = `right` - `shift` + (1 - `damping`) Q x in `order`, given `x` at the rests."""
        _pull(order, self._next, self._chance, damping, right, shift, x)

    def push(self, order: np.ndarray, damping: float, x: np.ndarray) -> None:
        """The transpose, in place: inflows become time spent, and run on to the rests."""
        _push(order, self._next, self._chance, damping, x)


@compiled
def _next_states(
    diagram: Diagram,
    rows: Rows,
    kept: np.ndarray,
    keys: np.ndarray,
    trail: np.ndarray,
    first: int,
    following: np.ndarray,
    chance: np.ndarray,
) -> None:
    """Write the rows of Q for states `first` on. Staying put is left out, as a chance of 0.

    Before component k, `trail` has the node, the likeliest next state so far, and the last
    component whose row branches, or -1. It is redone only from where the key differs from the last.
    """
    count, width = len(rows.shift), following.shape[1]
    nodes, likeliest, branched, chosen = trail[0], trail[1], trail[2], trail[3]
    branched[0] = -1
    for j in range(len(keys)):
        fork = count - 1 if j else 0
        while fork > 0 and (keys[j] ^ keys[j - 1]) >> rows.shift[fork - 1]:
            fork -= 1
        for k in range(fork, count):
            chosen[k] = row = rows.first[k] + (keys[j] >> rows.shift[k] & rows.mask[k])
            nodes[k + 1] = diagram.child[nodes[k], rows.target[row, 0]]
            likeliest[k + 1] = likeliest[k] + diagram.offset[nodes[k], rows.target[row, 0]]
            branched[k + 1] = k if kept[row] > 1 else branched[k]
        for i in range(width):
            following[j, i], chance[j, i] = likeliest[count], i == 0
        terms, k = 1, branched[count]
        while k >= 0 and terms * kept[chosen[k]] <= width:
            node, row = nodes[k], chosen[k]
            for t in range(kept[row] - 1, -1, -1):
                away = diagram.offset[node, rows.target[row, t]] - (likeliest[k + 1] - likeliest[k])
                for i in range(terms):
                    following[j, t * terms + i] = following[j, i] + away
                    chance[j, t * terms + i] = chance[j, i] * rows.chance[row, t]
            terms, k = terms * kept[row], branched[k]
        for i in range(terms):
            chance[j, i] *= following[j, i] != first + j


@compiled
def _sort_topologically(
    following: np.ndarray,
    chance: np.ndarray,
    stack: np.ndarray,
    order: np.ndarray,
    rests: np.ndarray,
    ends: np.ndarray,
) -> int:
    """Fill `order`, `rests` and `ends` by depth-first search, and count the rests."""
    ordered, found = 0, 1
    rests[0] = ends[0] = 0
    for start in range(len(ends)):
        depth, stack[0] = int(ends[start] == _UNSEEN), start
        while depth:
            state, unseen, best, end = stack[depth - 1], -1, 0.0, -1
            ends[state] = _OPEN if ends[state] == _UNSEEN else ends[state]
            for i in range(following.shape[1]):
                target = following[state, i]
                if chance[state, i] > 0 and ends[target] == _OPEN:  # This closes a cycle.
                    rests[found], ends[target] = target, found
                    found += 1
                if chance[state, i] > 0 and ends[target] == _UNSEEN:
                    unseen = np.int64(target)  # type: ignore[assignment]
                elif chance[state, i] > best:
                    best, end = chance[state, i], ends[target]
            if ends[state] >= 0:
                depth -= 1
            elif unseen >= 0:
                stack[depth] = unseen
                depth += 1
            elif end >= 0:
                order[ordered], ends[state] = state, end
                ordered, depth = ordered + 1, depth - 1
            else:
                rests[found], ends[state] = state, found
                found, depth = found + 1, depth - 1
    return found


@compiled
def _reach(order: np.ndarray, following: np.ndarray, reached: np.ndarray) -> None:
    for place in range(len(order) - 1, -1, -1):
        if reached[order[place]]:
            for i in range(following.shape[1]):
                reached[following[order[place], i]] = True


@compiled
def _pull(
    order: np.ndarray,
    following: np.ndarray,
    chance: np.ndarray,
    damping: float,
    right: np.ndarray,
    shift: float,
    x: np.ndarray,
) -> None:
    """The chance of leaving is summed afresh, so that rounded chances still add up to one."""
    for state in order:
        leave = total = 0.0
        for i in range(following.shape[1]):
            leave += chance[state, i]
            total += chance[state, i] * x[following[state, i]]
        stays = 1 / (damping + (1 - damping) * leave)
        x[state] = (right[state] - shift + (1 - damping) * total) * stays


@compiled
def _push(
    order: np.ndarray, following: np.ndarray, chance: np.ndarray, damping: float, x: np.ndarray
) -> None:
    for place in range(len(order) - 1, -1, -1):
        state, leave = order[place], 0.0
        for i in range(following.shape[1]):
            leave += chance[state, i]
        x[state] = spent = x[state] * (1 / (damping + (1 - damping) * leave))
        for i in range(following.shape[1]):
            x[following[state, i]] += (1 - damping) * chance[state, i] * spent
