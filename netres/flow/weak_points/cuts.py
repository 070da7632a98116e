"""Small sets of components whose loss leaves some demand with no path from any supply.

Each component becomes a node of a graph rooted at the source. With some components removed, the
last member of a cut is a dominator, so one pass finds all of them. The earlier members come from
branch and bound: if k components cut off demand D, then under any routing one of them carries at
least D / k. So components are tried in order of routed demand, until none could make the list.
"""

import heapq
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from netres.common.errors import InputError
from netres.common.progress import Progress
from netres.flow.arcs import Arcs, Kind
from netres.flow.pricer import OutagePricer
from netres.flow.weak_points.mapped_cuts import mapped_cuts

LARGEST_CUT = 3
NODE_VISITS = 30_000_000
"""The default limit on passes is this over the size of the graph."""
SAME_DEMAND = 1e-12
"""Cuts whose demands differ by less than this share are tied."""


class Cut(NamedTuple):
    components: tuple[int, ...]
    demand_cut_off: float


@dataclass(frozen=True)
class SmallCuts:
    """Cuts by size, then by demand. If `exhaustive`, none left out is larger than one listed."""

    cuts: tuple[Cut, ...]
    exhaustive: bool


def small_cuts(
    pricer: OutagePricer, size: int = LARGEST_CUT, count: int = 20, limit: int | None = None
) -> SmallCuts:
    """For each size up to `size`, the `count` minimal cuts that cut off the most demand.

    A cut is minimal if no smaller part of it cuts off any demand. Demand that has no supply in
    the intact network is not counted. `limit` caps the passes over the graph for each size.
    """
    if not 1 <= size <= LARGEST_CUT or count < 1:
        raise InputError(
            f"Cannot list {count} cuts of up to {size} components",
            f"Ask for at least one cut, of a size from 1 to {LARGEST_CUT}",
        )
    if not pricer.direct:
        found, exhaustive = mapped_cuts(pricer, size, count, limit)
        return SmallCuts(tuple(map(Cut._make, found)), exhaustive)
    search = _CutSearch(pricer.arcs, count, limit)
    cuts = [cut for members in range(1, size + 1) for cut in search.largest(members)]
    return SmallCuts(tuple(cuts), search.exhaustive)


class _CutSearch:
    def __init__(self, arcs: Arcs, count: int, limit: int | None) -> None:
        from netres.flow.weak_points import reach

        self._reach, self._arcs, self._count = reach, arcs, count
        self._first = arcs.source + 1
        carries = np.isin(arcs.kind, (Kind.FORWARD, Kind.BACKWARD, Kind.SUPPLY)) & (arcs.upper > 0)
        firm, fails = carries & (arcs.component < 0), carries & (arcs.component >= 0)
        via = self._first + arcs.component[fails]
        self._graph = reach.Digraph.from_edges(
            np.concatenate([arcs.tail[firm], arcs.tail[fails], via]),
            np.concatenate([arcs.head[firm], via, arcs.head[fails]]),
            np.append(arcs.demand * arcs.flow_unit, np.zeros(1 + arcs.components)),
            arcs.source,
        )
        self._limit = NODE_VISITS // (len(self._graph.demand) + 1000) if limit is None else limit
        self._completions: dict[tuple[int, ...], np.ndarray] = {}
        self._progress = Progress("Looking for small cuts")
        self.exhaustive = True

    def largest(self, size: int) -> list[Cut]:
        self._passes = 0
        self._best: list[tuple[float, tuple[int, ...]]] = []
        self._extend((), size, np.ones(self._arcs.components, bool))
        ranked = sorted(self._best, key=lambda entry: (-entry[0], entry[1]))
        return [Cut(components, demand) for demand, components in ranked]

    @property
    def _to_beat(self) -> float:
        full = len(self._best) == self._count
        return self._best[0][0] * (1 + SAME_DEMAND) if full else 0.0

    def _extend(self, chosen: tuple[int, ...], missing: int, allowed: np.ndarray) -> None:
        """Find the cuts made of `chosen` and `missing` more of the `allowed` components."""
        if missing == 1:
            self._finish(chosen, allowed)
            return
        allowed = allowed & ~self._completes(chosen)
        routed = (
            self._reach.demand_routed(self._graph, self._nodes(chosen))[self._first :] * allowed
        )
        for component in np.argsort(-routed, kind="stable").tolist():
            if routed[component] * missing <= self._to_beat:
                return
            if self._passes >= self._limit:
                self.exhaustive = False
                return
            allowed[component] = False  # Later branches need not find its cuts again.
            self._extend((*chosen, component), missing - 1, allowed)

    def _finish(self, chosen: tuple[int, ...], allowed: np.ndarray) -> None:
        cut_off = self._dominated(chosen) * allowed
        for size in range(len(chosen)):
            for part in combinations(chosen, size):
                cut_off[self._completes(part)] = 0.0
        for last in np.flatnonzero(cut_off > self._to_beat).tolist():
            heapq.heappush(self._best, (float(cut_off[last]), tuple(sorted((*chosen, last)))))
            if len(self._best) > self._count:
                heapq.heappop(self._best)

    def _completes(self, chosen: tuple[int, ...]) -> np.ndarray:
        """Which components would cut off demand if lost with `chosen`."""
        if chosen not in self._completions:
            self._completions[chosen] = np.packbits(self._dominated(chosen) > 0)
        return np.unpackbits(self._completions[chosen], count=self._arcs.components).view(bool)

    def _dominated(self, chosen: tuple[int, ...]) -> np.ndarray:
        self._passes += 1
        self._progress.update(f"{self._passes:,} of at most {self._limit:,} passes")
        return self._reach.demand_dominated(self._graph, self._nodes(chosen))[self._first :]

    def _nodes(self, components: tuple[int, ...]) -> np.ndarray:
        return np.array(components, np.int64) + self._first
