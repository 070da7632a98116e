"""The states, events and actions of one component, or of several that are counted together.

A component shows a digit (its wear stage, 0 being new), F (failed) or a letter (its repair phase).
A group's state is how many of its members show each symbol.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import comb
from string import ascii_lowercase, digits
from typing import NamedTuple

import numpy as np

from netres.models.coherent_repair.parameters import CoherentComponent, CoherentParameters

Counts = tuple[int, ...]


class Events(NamedTuple):
    """The step out of one symbol, for each state of the group."""

    target: np.ndarray
    rate: np.ndarray
    visible: bool
    """A failure or a completion, as against a step of wear or of repair."""


class Actions(NamedTuple):
    """Every action, sorted by state, with waiting first."""

    state: np.ndarray
    after: np.ndarray
    cost: np.ndarray
    started: np.ndarray


@dataclass(frozen=True, eq=False)
class Group:
    part: CoherentComponent
    places: tuple[int, ...]
    parameters: CoherentParameters
    servers: int

    @property
    def stages(self) -> int:
        return len(self.part.mean_life or ())

    @property
    def phases(self) -> int:
        return self.parameters.repair_phases if self.part.repair_time else 0

    @property
    def symbols(self) -> str:
        return f"{digits[: self.stages]}F{ascii_lowercase[: self.phases]}"

    @property
    def _renewable(self) -> range:
        return range(self.stages if self.parameters.hidden_stages else 1, self.stages + 1)

    @property
    def _busy_range(self) -> range:
        return range(min(self.servers, len(self.places)) + 1 if self.phases else 1)

    @property
    def idle_states(self) -> int:
        return _ways(len(self.places), self.stages + 1)

    def state_counts(self) -> dict[int, int]:
        """The number of states, by the servers that they hold."""
        return self._counts(self.stages + 1, self.phases)

    def choice_counts(self) -> dict[int, int]:
        """The number of actions over all states, by the servers held afterwards."""
        # A member that is being renewed from a given stage counts as one more symbol.
        if self.phases:
            return self._counts(self.stages + 1, self.phases + len(self._renewable))
        return self._counts(self.stages + 1 + len(self._renewable), 0)

    def _counts(self, idle_symbols: int, busy_symbols: int) -> dict[int, int]:
        return {
            busy: _ways(len(self.places) - busy, idle_symbols) * _ways(busy, busy_symbols)
            for busy in self._busy_range
        }

    @cached_property
    def _index(self) -> dict[Counts, int]:
        states = (
            idle + working_on
            for busy in self._busy_range
            for idle in _splits(len(self.places) - busy, self.stages + 1)
            for working_on in _splits(busy, self.phases)
        )
        return {counts: number for number, counts in enumerate(states)}

    @cached_property
    def states(self) -> np.ndarray:
        """One row of counts per state. The first is all new."""
        return np.array(list(self._index))

    @property
    def busy(self) -> np.ndarray:
        return self.states[:, self.stages + 1 :].sum(axis=1)

    def characters(self) -> np.ndarray:
        """One row per state: its members' symbols in sorted order, as bytes."""
        symbols = np.tile(np.frombuffer(self.symbols.encode(), np.uint8), len(self.states))
        return np.repeat(symbols, self.states.ravel()).reshape(len(self.states), -1)

    def events(self) -> Iterator[Events]:
        means = dict(enumerate(self.part.mean_life or ()))
        for phase in range(self.phases):
            means[self.stages + 1 + phase] = (self.part.repair_time or 0) / self.phases
        for symbol, mean in means.items():
            following = (symbol + 1) % len(self.symbols)
            moved = self.states.copy()
            moved[:, symbol] -= 1
            moved[:, following] += 1
            target = [self._index.get(tuple(counts), 0) for counts in moved.tolist()]
            visible = following in (0, self.stages)
            yield Events(np.array(target), self.states[:, symbol] / mean, visible)

    def actions(self) -> Actions:
        rows = np.fromiter(self._action_rows(), np.dtype((float, 4)))
        state, after, started = rows[:, :3].T.astype(np.int64)
        return Actions(state, after, rows[:, 3], started)

    def _action_rows(self) -> Iterator[tuple[int, int, int, float]]:
        renewable = self._renewable
        prices = np.broadcast_to(self.part.repair_cost or (), len(renewable)).tolist()
        for counts, state in self._index.items():
            room = self.servers - sum(counts[self.stages + 1 :])
            for taken in _takings(counts[renewable.start : renewable.stop], room):
                after, cost = list(counts), 0.0
                for stage, number, price in zip(renewable, taken, prices, strict=True):
                    after[stage] -= number
                    cost += number * price
                after[self.stages + 1 if self.phases else 0] += sum(taken)
                yield state, self._index[tuple(after)], sum(taken), cost


def _ways(members: int, symbols: int) -> int:
    return comb(members + symbols - 1, members) if symbols else int(members == 0)


def _splits(members: int, symbols: int) -> Iterator[Counts]:
    """Every way to share members among symbols, starting with all on the first."""
    if symbols <= 1 or members == 0:
        yield (members,) * symbols
        return
    for first in range(members, -1, -1):
        yield from ((first, *rest) for rest in _splits(members - first, symbols - 1))


def _takings(available: Counts, room: int) -> Iterator[Counts]:
    """Every way to take at most `room` in all, starting with none."""
    if sum(available) <= room:
        yield from product(*(range(number + 1) for number in available))
        return
    for first in range(min(available[0], room) + 1):
        yield from ((first, *rest) for rest in _takings(available[1:], room - first))
