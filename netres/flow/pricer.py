"""What each outage of a network costs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from netres.common.errors import InputError
from netres.common.outages import CostTable, Outage
from netres.flow.arcs import Kind, build_arcs
from netres.flow.lines import build_lines
from netres.network.model import Network

if TYPE_CHECKING:
    from netres.flow.warm import WarmSolver


@dataclass(frozen=True, eq=False)
class FlowSolution:
    link_flow: np.ndarray
    supply_flow: np.ndarray
    unserved: np.ndarray
    node_price: np.ndarray


class OutagePricer:
    def __init__(
        self,
        network: Network,
        links: Sequence[str],
        supplies: Sequence[str] = (),
        scale: float = 1.0,
    ) -> None:
        self.network, self.scale = network, float(scale)
        self.links, self.supplies = tuple(links), tuple(supplies)
        self.arcs = build_arcs(network, self.links, self.supplies)
        self.lines = build_lines(network, self.arcs)
        self.monotone = not (len(self.lines.forward) or self.arcs.lower.any())
        self._prices: dict[frozenset[int], Outage] = {}
        self._table: CostTable | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.network, self.links, self.supplies, self.scale)

    @cached_property
    def _solver(self) -> "WarmSolver":
        from netres.flow.warm import WarmSolver

        return WarmSolver(self.arcs, self.lines)

    def price(self, down: Iterable[int]) -> Outage:
        key = frozenset(down)
        if key not in self._prices:
            cost, short, unserved = (self.arcs.charges @ self._solver.solve(key)).tolist()
            cost += self.network.fixed_cost
            self._prices[key] = Outage(cost * self.scale, short * self.scale, unserved)
        return self._prices[key]

    def table(self) -> CostTable:
        count = self.arcs.components
        if count > 20:
            raise InputError(f"A cost table of {count} components is too large", "Use at most 20")
        if self._table is None:
            rows = [self.price(i for i in range(count) if at >> i & 1) for at in range(1 << count)]
            self._table = CostTable(*np.array(rows).T.copy())
        return self._table

    def solution(self, down: Iterable[int] = ()) -> FlowSolution:
        arcs, network = self.arcs, self.network
        self._solver.rewind()
        flow = self._solver.solve(down) * arcs.flow_unit

        def by_row(kind: Kind, rows: int) -> np.ndarray:
            return np.bincount(arcs.row[arcs.kind == kind], flow[arcs.kind == kind], rows) * 1.0

        links = len(network.links)
        return FlowSolution(
            by_row(Kind.FORWARD, links) - by_row(Kind.BACKWARD, links) - by_row(Kind.WAIVER, links),
            by_row(Kind.SUPPLY, len(network.supplies)),
            by_row(Kind.SHORTFALL, arcs.source),
            self._solver.node_weights()[:-1] * arcs.cost_unit * self.scale,
        )
