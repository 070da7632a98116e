"""Remembering the rate of each set of unfinished jobs, in a table that compiled code can read.

A set is known by the sum of a random 64-bit tag for each of its jobs (Zobrist hashing). Among a
million sets, the chance that any two share a key is below one in ten million.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.common.inner import inner
from netres.schedule.restoration.jobs import ANY_CREW, Jobs, Schedule, new_board, place, stages

Price = Callable[[np.ndarray], np.ndarray]
"""From a boolean array shaped (sets, jobs), true where a job is unfinished, to each set's rate."""

MOST_SLOTS = 1 << 22
"""64 MB. When half of them are taken, the table starts afresh."""
MOST_JOBS = 10_000
"""The sets along one schedule take the square of this in bytes."""
_TAGS = np.random.default_rng(0).integers(-(1 << 62), 1 << 62, MOST_JOBS) * 2


class Table(NamedTuple):
    """Tags are even and a key is 1 more than their sum, so 0 marks a free slot.

    A rate is NaN from when its set is first asked for until it has been priced.
    """

    tags: np.ndarray
    keys: np.ndarray
    rates: np.ndarray


@inner
def slot_of(table: Table, key: int) -> int:
    """The slot that holds the key, or the free one in which it belongs."""
    mask = len(table.keys) - 1
    slot = (key >> 1) & mask
    while table.keys[slot] != 0 and table.keys[slot] != key:
        slot = (slot + 1) & mask
    return slot


@compiled
def _claim(table: Table, keys: np.ndarray, slots: np.ndarray, new: np.ndarray) -> None:
    for at in range(len(keys)):
        slot = slots[at] = slot_of(table, keys[at])
        new[at] = table.keys[slot] == 0
        table.keys[slot] = keys[at]


class Rates:
    """A `Price` that asks `price` about each set only once. `priced` counts those sets."""

    def __init__(self, price: Price, count: int) -> None:
        self._price, self.count, self.priced, self._taken = price, count, 0, 0
        self.table = Table(_TAGS[:count], np.zeros(256, np.int64), np.empty(256))

    def __call__(self, down: np.ndarray) -> np.ndarray:
        self.make_room(len(down))
        slots, new = self._slots(np.einsum("ij,j->i", down, self.table.tags) + 1)
        if new.any():
            self.fill(slots[new], down[new])
        return self.table.rates[slots]

    def fill(self, slots: np.ndarray, down: np.ndarray) -> None:
        """Price the sets for which these slots were claimed."""
        self.table.rates[slots] = self._price(down)
        self.priced += len(slots)
        self._taken += len(slots)

    def make_room(self, sets: int) -> None:
        """See that so many more can be claimed with the table at most half full."""
        tags, keys, rates = self.table
        if 2 * (self._taken + sets) > len(keys):
            size = min(1 << (4 * (self._taken + sets)).bit_length(), MOST_SLOTS)
            kept = np.flatnonzero(keys * (2 * (self._taken + sets) <= size))
            self.table, self._taken = Table(tags, np.zeros(size, int), np.empty(size)), len(kept)
            self.table.rates[self._slots(keys[kept])[0]] = rates[kept]

    def _slots(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slots, new = np.empty(len(keys), np.int64), np.empty(len(keys), bool)
        _claim(self.table, keys, slots, new)
        return slots, new


def loss_of(end: np.ndarray, rates: Price) -> float:
    """The loss if the jobs end at these times."""
    times, down = stages(end)
    return float(np.diff(times) @ rates(down[:-1]))


def schedule_of(
    jobs: Jobs, order: np.ndarray, rates: Price, assigned: np.ndarray | int = ANY_CREW
) -> Schedule:
    """The schedule of a priority list. A job that is left out of it is up from the start."""
    board, order = new_board(jobs), np.array(order, np.int64)
    board.assigned[:] = assigned
    place(jobs, order, board)
    return Schedule(
        order, board.crew, board.travel, board.start, board.end, loss_of(board.end, rates)
    )
