"""A bounded cache of outage prices."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from netres.common.outages import Outage
from netres.flow.no_credit import Key

WorkOut = Callable[[list[Key]], np.ndarray]

MOST_CACHED = 200_000
"""Answers in each of two generations, which together take about 100 MB."""
MOST_DOWN_CACHED = 32
"""Larger sets seldom come again, and their keys would take the room."""


class Remembered:
    """The recent answers of a function from sorted sets to the fields of their `Outage`.

    They are kept as plain tuples, which the garbage collector soon stops looking at.
    """

    def __init__(self) -> None:
        self.recent: dict[Key, tuple[float, ...]] = {}
        self.older: dict[Key, tuple[float, ...]] = {}

    def one(self, key: Key, work_out: WorkOut) -> Outage:
        return Outage._make(self.recent.get(key) or self.rows([key], work_out)[0].tolist())

    def rows(self, keys: Sequence[Key], work_out: WorkOut) -> np.ndarray:
        """A row for each key. Those that are not known are worked out in one batch."""
        recent, older = self.recent.get, self.older.get
        found: dict[Key, Any] = {key: recent(key) or older(key) for key in keys}
        if new := [key for key, row in found.items() if row is None]:
            rows = np.array(work_out(new), float)
            found.update(zip(new, zip(*rows.T.tolist(), strict=True), strict=True))
        if not new or len(new) < len(keys):
            numbers = chain.from_iterable(map(found.__getitem__, keys))
            rows = np.fromiter(numbers, float).reshape(-1, len(Outage._fields))
        self._keep(found)
        return rows

    def _keep(self, found: dict[Key, tuple[float, ...]]) -> None:
        if len(found) > MOST_CACHED or max(map(len, found), default=0) > MOST_DOWN_CACHED:
            found = dict([x for x in found.items() if len(x[0]) <= MOST_DOWN_CACHED][-MOST_CACHED:])
        if len(self.recent) + len(found) > MOST_CACHED:
            self.older, self.recent = self.recent, {}
        self.recent.update(found)
