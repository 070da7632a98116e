"""A rough copy of a policy's chain that can be inverted outright: the preconditioner.

When failures are rare the chain has two speeds. It *rests* for ages in states without work, and
after an event it runs quickly, and almost surely along one path, to the next rest. The sketch
keeps only that path for busy states, and only single events for resting ones. Paths are solved by
substitution, and the small system on the resting states by sparse LU. The rarer the failures,
the better the sketch, so the work does not grow with the mean life.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spilu, splu

from netres.common.compiled import compiled
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.space import Diagram, Rows, encode, first_state, step_on

MOST_RESTS_FOR_FULL_LU = 1500


class Sketch:
    """Solves (1 + leak) x - Q x + pin * x[0] = b and its transpose, Q being the rough chain."""

    def __init__(self, chain: Chain, leak: float, pin: float) -> None:
        space = chain.space
        busy = np.zeros((space.count, space.width), np.bool_)
        for k, component in enumerate(space.system.components):
            busy[k, : len(component.job)] = component.job > 0
        after, stay = _successors(space.diagram, space.rows, busy, chain.keys)
        order, ends, self._rests = _order_paths(after)
        self._paths, self._pin = (order, after, stay, leak), pin
        self._events = sparse.csr_array(
            _single_events(space.diagram, space.rows, chain.keys, self._rests),
            shape=(len(self._rests), space.size),
        )
        # The time that each state needs to reach its rest, and what survives the leak meanwhile.
        time = _pull(*self._paths, np.ones(space.size), np.zeros(space.size))
        targets, first = self._events.indices, self._events.indptr
        arriving = self._events.data * (1 - leak * time[targets])
        count = len(self._rests)
        moves = sparse.csr_array((arriving, ends[targets], first), (count, count), copy=True)
        pinned = sparse.csc_array(
            (pin * (1 + self._events @ time), (np.arange(count), np.zeros(count, int))),
            shape=(count, count),
        )
        matrix = sparse.csc_array((1 + leak) * sparse.eye_array(count) - moves + pinned)
        self._factors = _factorize(matrix)

    def solve(self, right: np.ndarray) -> np.ndarray:
        x = _pull(*self._paths, right, np.zeros_like(right))
        x[self._rests] = self._factors.solve(right[self._rests] + self._events @ x)
        return _pull(*self._paths, right - self._pin * x[0], x)

    def solve_transposed(self, right: np.ndarray) -> np.ndarray:
        arrived = _push(*self._paths, right.copy())
        at_rests = arrived[self._rests]
        at_rests[0] -= self._pin * (arrived.sum() - at_rests.sum())
        at_rests = self._factors.solve(at_rests, trans="T")
        x = _push(*self._paths, right + self._events.T @ at_rests)
        x[self._rests] = at_rests
        return x


def _factorize(matrix: sparse.csc_array) -> sparse.linalg.SuperLU:
    if matrix.shape[0] <= MOST_RESTS_FOR_FULL_LU:
        return splu(matrix)
    return spilu(matrix, drop_tol=1e-2, fill_factor=3, diag_pivot_thresh=0)


@compiled
def _successors(
    diagram: Diagram, rows: Rows, busy: np.ndarray, keys: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each state's likeliest successor (itself if at rest), and its chance of staying put."""
    after, stay = np.empty(len(keys), np.int32), np.zeros(len(keys), np.float32)
    states, nodes = first_state(diagram, len(rows.shift))
    following = states.copy()
    for number in range(len(keys)):
        moved, waiting, quickest, least, outcome = False, 1.0, -1, 1.0, 0
        for k in range(len(states)):
            row = rows.first[k] + (keys[number] >> rows.shift[k] & rows.mask[k])
            following[k] = rows.target[row, 0]
            moved |= following[k] != states[k]
            if busy[k, states[k]] & (following[k] == states[k]):
                waiting *= rows.chance[row, 0]
                if rows.chance[row, 0] < least:
                    quickest, least, outcome = k, rows.chance[row, 0], rows.target[row, 1]
        if quickest >= 0 and not moved:
            following[quickest], stay[number] = outcome, min(waiting, 1 - 1e-7)
        after[number] = encode(diagram, following)
        step_on(diagram, states, nodes)
    after[0] = 0
    return after, stay


@compiled
def _order_paths(after: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Busy states, each after its successor; the rest where each path ends; the resting states.

    One state of every cycle is made a rest.
    """
    unseen, on_path = -1, -2
    ends = np.full(len(after), unseen, np.int32)
    order, path = np.empty(len(after), np.int32), np.empty(len(after), np.int32)
    rests = np.empty(len(after), np.int32)
    ordered = found = 0
    for start in range(len(after)):
        length, state = 0, start
        while ends[state] == unseen:
            ends[state], path[length] = on_path, state
            length, state = length + 1, after[state]
        if ends[state] == on_path:
            ends[state], after[state], rests[found] = found, state, state
            found += 1
        for i in range(length - 1, -1, -1):
            if after[path[i]] != path[i]:
                ends[path[i]] = ends[state]
        # The states that lead to a new rest come before those that follow it round a cycle.
        cut = length
        for i in range(length):
            if path[i] == state:
                cut = i
        for i in range(length):
            place = path[(cut - 1 - i) % length]
            if after[place] != place:
                order[ordered] = place
                ordered += 1
    return order[:ordered], ends, rests[:found].copy()


@compiled
def _single_events(
    diagram: Diagram, rows: Rows, keys: np.ndarray, rests: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """CSR rows of the resting states, in which at most one component does the unlikely."""
    count = len(rows.shift)
    most = 1
    for k in range(count):
        most += rows.terms[rows.first[k] : rows.first[k + 1]].max() - 1
    chance, target = np.empty(len(rests) * most), np.empty(len(rests) * most, np.int64)
    first = np.zeros(len(rests) + 1, np.int64)
    states, chosen = np.empty(count, np.int16), np.empty(count, np.int64)
    for r in range(len(rests)):
        for k in range(count):
            chosen[k] = rows.first[k] + (keys[rests[r]] >> rows.shift[k] & rows.mask[k])
            states[k] = rows.target[chosen[k], 0]
        at = first[r]
        chance[at], target[at], total = 1.0, encode(diagram, states), 1.0
        for k in range(count):
            row = chosen[k]
            for t in range(1, rows.terms[row]):
                at += 1
                states[k] = rows.target[row, t]
                chance[at], target[at] = (
                    rows.chance[row, t] / rows.chance[row, 0],
                    encode(diagram, states),
                )
                total += chance[at]
            states[k] = rows.target[row, 0]
        first[r + 1] = at + 1
        for i in range(first[r], at + 1):
            chance[i] /= total
    return chance[: first[-1]], target[: first[-1]], first


@compiled
def _pull(
    order: np.ndarray,
    after: np.ndarray,
    stay: np.ndarray,
    leak: float,
    right: np.ndarray,
    x: np.ndarray,
) -> np.ndarray:
    """Solve the busy states' equations, given `x` at the rests."""
    for state in order:
        leave = 1.0 - stay[state]
        x[state] = (right[state] + leave * x[after[state]]) / (leave + leak)
    return x


@compiled
def _push(
    order: np.ndarray, after: np.ndarray, stay: np.ndarray, leak: float, x: np.ndarray
) -> np.ndarray:
    """The transpose of `_pull`, in place: inflows become time spent, and run on to the rests."""
    for state in order[::-1]:
        leave = 1.0 - stay[state]
        x[state] /= leave + leak
        x[after[state]] += leave * x[state]
    return x
