"""One period of a damaged transport network in Pyomo, given how far each repair is done.

With whole repairs its least cost is the cost of the outage. With fractions it is a relaxation,
which `netres.flow.islands` tightens.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np
import pyomo.core as pyo

from netres.flow.arcs import Arcs, Kind
from netres.flow.dependence import Dependence
from netres.flow.islands import Islands


@dataclass(frozen=True, eq=False)
class RepairModel:
    """It implements `netres.schedule.restoration.pricing.PeriodModel`, which describes the methods.

    Attributes
    ----------
    arcs
        With finite capacities. They may join zones of several nodes: see `zone_of`.
    links
        Its components are the jobs, and then any that stay down.
    can_stop
        The units that are stopped until some repair is done.
    zone_of
        For each node of `links`, and then the source, its node in `arcs`.
    money, constant
        A period's loss is `constant` plus the flow on each arc times its `money`.
    """

    arcs: Arcs
    links: Dependence
    can_stop: np.ndarray
    islands: Islands
    zone_of: np.ndarray
    money: np.ndarray
    constant: float

    def state(self, block: Any, done: Sequence[Any], whole: bool) -> Any:
        arcs, islands = self.arcs, self.islands
        block.flow = pyo.Var(range(len(arcs.kind)), bounds=lambda _, a: (0, float(arcs.upper[a])))
        block.used = pyo.Var(range(len(islands.tail)), bounds=(0, 1))
        block.reached = pyo.Var(range(islands.count), bounds=lambda _, i: (int(i == 0), 1))
        block.works = pyo.VarList(bounds=(0, 1))
        block.rows = pyo.ConstraintList()
        works = self._working(block, done)
        for row in (*self._flow_rows(block, works), *self._tree_rows(block, works)):
            block.rows.add(row)
        if whole and self.links.connected and len(self.links.needer):
            self._join_to_supplies(block)
        paid = np.flatnonzero(self.money).tolist()
        return pyo.quicksum(float(self.money[a]) * block.flow[a] for a in paid) + self.constant

    def watched(self, block: Any) -> list[Any]:
        return [*block.used.values(), *block.reached.values()]

    def cuts(self, values: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        ways = len(self.islands.tail)
        loops = self.islands.loops(values[:ways], values[ways:])
        return [(within, ways + members) for within, members in loops]

    def _working(self, block: Any, done: Sequence[Any]) -> dict[int, Any]:
        """For each unit that can stop, a share that is at most each thing that it depends on."""
        links, nodes = self.links, self.links.nodes
        job_of = dict(zip_longest(links.unit_of.tolist(), done, fillvalue=0))
        needy = set(links.needer.tolist())
        works: dict[int, Any] = {}
        for unit in np.flatnonzero(self.can_stop).tolist():
            ends = set(links.ends[unit - nodes].tolist()) if unit >= nodes else set()
            limits = [job_of[unit]] if unit in job_of else []
            limits += [works[end] for end in sorted(ends) if end in works]
            if len(limits) == 1 and unit not in needy:
                works[unit] = limits[0]
                continue
            works[unit] = block.works.add()
            for limit in limits:
                block.rows.add(works[unit] <= limit)
        for need, unit in enumerate(links.needer.tolist()):
            if unit in works:
                options = links.options[links.first_option[need] : links.first_option[need + 1]]
                delivering = (self._delivers(block, works, node) for node in options.tolist())
                block.rows.add(works[unit] <= pyo.quicksum(delivering))
        return works

    def _delivers(self, block: Any, works: dict[int, Any], node: int) -> Any:
        if not self.links.connected:
            return works.get(node, 1)
        reached = block.reached[int(self.islands.of_node[self.zone_of[node]])]
        if node in works:
            block.rows.add(reached <= works[node])  # Such a node is an island by itself.
        return reached

    def _flow_rows(self, block: Any, works: dict[int, Any]) -> Iterator[Any]:
        arcs, inflow, short = self.arcs, defaultdict(list), defaultdict(list)
        along: dict[tuple[int, int], list[Any]] = defaultdict(list)
        columns = (arcs.tail, arcs.head, arcs.kind, arcs.component + self.links.nodes, arcs.upper)
        for arc, (tail, head, kind, unit, most) in enumerate(
            zip(*(column.tolist() for column in columns), strict=True)
        ):
            inflow[head].append(flow := block.flow[arc])
            inflow[tail].append(-flow)
            if unit >= self.links.nodes and unit in works:
                # No optimum uses a link both ways at once, so they share one row.
                along[unit, arc if kind > Kind.BACKWARD else -1].append(flow * (1 / most))
            if kind == Kind.SHORTFALL and (island := int(self.islands.of_node[head])):
                short[island, float(self.money[arc])].append((flow, most))
        for node, demand in enumerate(arcs.demand.tolist()):
            if inflow[node]:
                yield pyo.quicksum(inflow[node]) == demand
        for (unit, _), shares in along.items():
            yield pyo.quicksum(shares) <= works[unit]
        for (island, _), parts in short.items():
            demand = sum(most for _, most in parts)
            yield pyo.quicksum(flow for flow, _ in parts) >= demand * (1 - block.reached[island])

    def _tree_rows(self, block: Any, works: dict[int, Any]) -> Iterator[Any]:
        """An island is reached by one way. An element serves one way, between islands reached."""
        islands, into, along, between = self.islands, *(defaultdict(list) for _ in range(3))
        columns = (islands.tail, islands.head, islands.element)
        for way, tail, head, element in zip(
            block.used.values(), *(column.tolist() for column in columns), strict=True
        ):
            into[head].append(way)
            if element >= 0:
                along[self.links.nodes + element].append(way)
            if tail:
                between[min(tail, head), max(tail, head)].append(way)
        for island in range(1, islands.count):
            yield block.reached[island] == pyo.quicksum(into[island])
        for unit, ways in along.items():
            yield pyo.quicksum(ways) <= works[unit]
        for pair, ways in between.items():
            for island in pair:
                yield pyo.quicksum(ways) <= block.reached[island]

    def _join_to_supplies(self, block: Any) -> None:
        """A token passes from island 0 to each one that is needed, so no loop can feed itself."""
        islands = self.islands
        needed = set(islands.of_node[self.zone_of[self.links.options]].tolist()) - {0}
        block.tokens = pyo.Var(range(len(islands.tail)), bounds=(0, None))
        gained = defaultdict(list)
        for way, (tail, head) in enumerate(
            zip(islands.tail.tolist(), islands.head.tolist(), strict=True)
        ):
            block.rows.add(block.tokens[way] <= len(needed) * block.used[way])
            gained[head].append(block.tokens[way])
            gained[tail].append(-block.tokens[way])
        for island in sorted(gained.keys() - {0}):
            kept = block.reached[island] if island in needed else 0
            block.rows.add(pyo.quicksum(gained[island]) == kept)
