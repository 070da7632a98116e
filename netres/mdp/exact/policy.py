"""A policy as a table with one joint action per state."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netres.mdp.exact.shocks import Shocks
from netres.mdp.exact.space import Space
from netres.mdp.system import Policy, System

BATCH = 1 << 14
"""States handled at once, so that their components' states stay in cache."""


@dataclass(frozen=True, eq=False)
class TablePolicy:
    """The key of each state's joint action, and the states' values relative to all-new."""

    space: Space
    keys: np.ndarray
    values: np.ndarray

    def choose(self, states: np.ndarray) -> np.ndarray:
        numbers = self.space.numbers(states)
        if (numbers < 0).any():
            raise ValueError("a state holds more resources than there are")
        rows = self.space.rows
        chosen = self.keys[numbers][:, None] >> rows.shift & rows.mask
        offered = self.space.option_row[np.arange(self.space.count), states]
        return (offered == chosen[:, :, None]).argmax(axis=2).astype(np.int8)

    def alternatives(self, state: np.ndarray) -> list[tuple[np.ndarray, float]]:
        """The chosen options and the runner-up, each with its extra cost if taken just once."""
        chosen = tuple(self.choose(state[None])[0].tolist())
        values = dict(self._outcomes(state, (), 0, self._before_shocks))
        own = values.pop(chosen)
        factor = self.space.system.discount or 1.0
        ranked = [(chosen, own), *heapq.nsmallest(1, values.items(), key=lambda item: item[1])]
        return [(np.array(options), max(factor * (value - own), 0.0)) for options, value in ranked]

    @cached_property
    def _before_shocks(self) -> np.ndarray:
        return Shocks(self.space).expect(self.values)

    def _outcomes(
        self, state: np.ndarray, options: tuple[int, ...], node: int, block: np.ndarray
    ) -> Iterator[tuple[tuple[int, ...], float]]:
        """Every joint action that begins with `options`, with the expected value next period."""
        k = len(options)
        if k == self.space.count:
            yield options, float(block[0])
            return
        child, offset, size = self.space.diagram
        for place, option in enumerate(self.space.system.components[k].options[state[k]]):
            if (inner := child[node, option.next.argmax()]) >= 0:
                parts = [
                    option.next[t] * block[offset[node, t] :][: size[inner]]
                    for t in option.next.nonzero()[0]
                ]
                yield from self._outcomes(state, (*options, place), inner, sum(parts[1:], parts[0]))

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Each state's options, two bits to a component, and its value."""
        packed = np.empty(self.space.size, np.int64)
        for span, states in batches(self.space):
            packed[span] = self.choose(states) @ 4 ** np.arange(self.space.count)
        return {"options": packed, "values": self.values}

    @classmethod
    def from_arrays(cls, system: System, arrays: dict[str, np.ndarray]) -> "TablePolicy":
        """The inverse of `to_arrays`. Raises ValueError if the arrays do not fit the system."""
        space = Space(system)
        packed, values = arrays["options"], arrays["values"]
        if not packed.shape == values.shape == (space.size,) or packed.dtype != np.int64:
            raise ValueError("the table does not have one entry per state")
        keys = np.empty(space.size, np.int64)
        for span, states in batches(space):
            keys[span] = _checked_keys(
                space, states, packed[span, None] >> 2 * np.arange(space.count) & 3
            )
        return cls(space, keys, np.ascontiguousarray(values, float))


def tabulate(space: Space, policy: Policy) -> np.ndarray:
    """The key of the joint action that `policy` takes in each state."""
    keys = np.empty(space.size, np.int64)
    for span, states in batches(space):
        keys[span] = _checked_keys(space, states, policy.choose(states))
    return keys


def batches(space: Space) -> Iterator[tuple[slice, np.ndarray]]:
    """Every state, a batch at a time: the numbers, and the components' states."""
    for start in range(0, space.size, BATCH):
        end = min(start + BATCH, space.size)
        yield slice(start, end), space.states(np.arange(start, end))


def _checked_keys(space: Space, states: np.ndarray, options: np.ndarray) -> np.ndarray:
    rows, most, options = space.rows, space.option_row.shape[2], np.asarray(options, np.int8)
    keys, nodes = np.zeros((2, len(states)), np.int64)
    valid = options.min() >= 0 and options.max() < most
    for k in range(space.count if valid else 0):
        row = space.option_row[k].take(states[:, k] * most + options[:, k])
        keys += row << rows.shift[k]
        nodes = space.diagram.child.take(nodes * space.width + rows.target[rows.first[k] :, 0][row])
        valid = valid and min(row.min(), nodes.min()) >= 0
    if not valid:
        raise ValueError("the policy orders work that is impossible or does not fit the crew")
    return keys
