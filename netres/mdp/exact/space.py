"""Numbering the states that the crew limits allow, and the distinct rows of each component.

States are in lexicographic order, leaving out those that hold more than there is. The numbering
is a small decision diagram: a node stands for "components k onward, with this much left", and
each state of component k leads to a child node that owns one contiguous block of numbers.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.system import System


class Diagram(NamedTuple):
    """Node 0 is the root. `child` and `offset` are by node and state; -1 marks no child."""

    child: np.ndarray
    offset: np.ndarray
    size: np.ndarray


class Rows(NamedTuple):
    """The distinct next-state laws of all components. Those of component k start at `first[k]`.

    A joint action is a *key*: each component's row, counted from `first`, packed at `shift`.
    """

    first: np.ndarray
    shift: np.ndarray
    mask: np.ndarray
    terms: np.ndarray
    """Per row, its number of targets. The likeliest target comes first."""
    target: np.ndarray
    chance: np.ndarray
    sources: np.ndarray
    """Per row, the number of states that may choose it."""
    source: np.ndarray


class Choice(NamedTuple):
    """A row in plain Python: its part of a key, its targets and chances, and who may choose it."""

    key: int
    law: list[tuple[int, float]]
    sources: list[int]


class Space:
    """The states of a system. Building it takes no memory to speak of.

    Attributes
    ----------
    laws
        Each row as a vector of chances, by the component's next state.
    option_row
        Each option's row, counted from `rows.first`, by component, state and option; else -1.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.count = len(system.components)
        self.width = max(len(c.states) for c in system.components)
        most = np.sum([c.holds.max(axis=0) for c in system.components], axis=0)
        binding = [r for r, x in enumerate(system.limits) if x is not None and x < most[r]]
        self._holds = [c.holds[:, binding] for c in system.components]
        self.diagram, self.level = self._number([system.limits[r] or 0 for r in binding])
        self.size = int(self.diagram.size[0])
        self.rows, self.laws, self.option_row = self._distinct_rows()

    def _number(self, limits: list[int]) -> tuple[Diagram, np.ndarray]:
        nodes = {(0, tuple(limits)): 0}
        queue, child = list(nodes), []
        useful = [sum((h.max(axis=0) for h in self._holds[k:]), 0) for k in range(self.count + 1)]
        for k, left in queue:
            child.append(np.full(self.width, -1))
            for state, rest in enumerate(left - self._holds[k] if k < self.count else ()):
                if (rest >= 0).all():
                    name = (k + 1, tuple(np.minimum(rest, useful[k + 1]).tolist()))
                    if name not in nodes:
                        nodes[name] = len(nodes)
                        queue.append(name)
                    child[-1][state] = nodes[name]
        size, offset = np.ones(len(queue), np.int64), np.zeros((len(queue), self.width), np.int64)
        for node in reversed(range(len(queue) - 1)):
            blocks = np.where(child[node] >= 0, size[child[node]], 0)
            offset[node], size[node] = blocks.cumsum() - blocks, blocks.sum()
        return Diagram(np.array(child), offset, size), np.array([k for k, _ in queue])

    def _distinct_rows(self) -> tuple[Rows, np.ndarray, np.ndarray]:
        option_row = np.full((self.count, self.width, 3), -1)
        found: list[tuple[np.ndarray, list[int]]] = []
        first = [0]
        for k, component in enumerate(self.system.components):
            known: dict[tuple[bytes, bytes], int] = {}
            # Doing nothing comes first, then repair, then replacement: that is how ties break.
            for _, state, place in sorted(
                (option.action, state, place)
                for state, options in enumerate(component.options)
                for place, option in enumerate(options)
            ):
                law = component.options[state][place].next
                row = known.setdefault((law.tobytes(), self._holds[k][state].tobytes()), len(known))
                if first[k] + row == len(found):
                    found.append((law, []))
                found[first[k] + row][1].append(state)
                option_row[k, state, place] = row
            first.append(len(found))
        laws = np.zeros((len(found), self.width))
        source = np.zeros((len(found), self.width), np.int64)
        for row, (law, states) in enumerate(found):
            laws[row, : len(law)], source[row, : len(states)] = law, states
        target = np.argsort(-laws, axis=1, kind="stable")
        bits = np.array([int(rows - 1).bit_length() for rows in np.diff(first)])
        rows = Rows(
            first=np.array(first),
            shift=bits.sum() - bits.cumsum(),
            mask=(1 << bits) - 1,
            terms=(laws > 0).sum(axis=1),
            target=target,
            chance=np.take_along_axis(laws, target, axis=1),
            sources=np.array([len(states) for _, states in found]),
            source=source,
        )
        return rows, laws, option_row

    @cached_property
    def choices(self) -> list[list[Choice]]:
        """The rows of each component."""
        return [self._choices(k) for k in range(self.count)]

    def _choices(self, k: int) -> list[Choice]:
        rows = self.rows
        return [
            Choice(
                own << int(rows.shift[k]),
                [
                    *zip(
                        rows.target[row].tolist(),
                        rows.chance[row, : rows.terms[row]].tolist(),
                        strict=False,
                    )
                ],
                rows.source[row, : rows.sources[row]].tolist(),
            )
            for own, row in enumerate(range(rows.first[k], rows.first[k + 1]))
        ]

    def largest_blocks(self) -> np.ndarray:
        """For k = 0 to `count`, the most states that components k onward can have."""
        largest = np.zeros(self.count + 1, np.int64)
        np.maximum.at(largest, self.level, self.diagram.size)
        return largest

    def total(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """For every state, the sum over components k of `parts[k]` at that component's state."""
        sums = {len(self.level) - 1: np.zeros(1, parts[0].dtype)}
        for k in reversed(range(self.count)):
            sums = {
                node: np.concatenate(
                    [
                        parts[k][s] + sums[c]
                        for s, c in enumerate(self.diagram.child[node])
                        if c >= 0
                    ]
                )
                for node in np.flatnonzero(self.level == k).tolist()
            }
        return sums[0]

    def states(self, numbers: np.ndarray) -> np.ndarray:
        """The components' states for these state numbers, shaped (cases, components)."""
        states = np.empty((len(numbers), self.count), np.int16)
        _decode(self.diagram.child, self.diagram.offset, numbers, states)
        return states

    def numbers(self, states: np.ndarray) -> np.ndarray:
        """The inverse of `states`, with -1 for a state that holds more than there is."""
        numbers, states = np.empty(len(states), np.int64), np.ascontiguousarray(states, np.int16)
        _encode(self.diagram.child, self.diagram.offset, states, numbers)
        return numbers


@compiled
def _decode(child: np.ndarray, offset: np.ndarray, numbers: np.ndarray, states: np.ndarray) -> None:
    for case in range(len(numbers)):
        node, number = 0, numbers[case]
        for k in range(states.shape[1]):
            state = 0
            for later in range(1, offset.shape[1]):
                state += offset[node, later] <= number
            states[case, k] = state
            number -= offset[node, state]
            node = child[node, state]


@compiled
def _encode(child: np.ndarray, offset: np.ndarray, states: np.ndarray, numbers: np.ndarray) -> None:
    for case in range(len(states)):
        node, number = 0, 0
        for k in range(states.shape[1]):
            if node >= 0:
                number += offset[node, states[case, k]]
                node = child[node, states[case, k]]
        numbers[case] = number if node >= 0 else -1
