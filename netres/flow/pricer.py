"""What each outage of a network costs."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from netres.common.errors import InputError
from netres.common.outages import CostTable, Outage
from netres.common.progress import Progress
from netres.flow.arcs import NO_FLOW, Kind, build_arcs
from netres.flow.dc.lines import build_lines
from netres.flow.engine import Sets
from netres.flow.no_credit import MOST_PAIRED, Key, floored_table, floors
from netres.flow.remembered import Remembered
from netres.flow.solver import FlowSolver
from netres.network.model import Network

if TYPE_CHECKING:
    from netres.flow.transport.relaxation import FlowConfiguration

MOST_TABLE_COMPONENTS = 20
BLOCK = 256
"""Configurations scored in one run from the intact optimum. Parts of a table are whole blocks."""
SOLVES_PER_GRID_PRICE = 3
"""Under DC a price also needs its pairs. Most of those are known from earlier prices."""
SAME_AS_INTACT = 1e-13
"""A total within this share of the intact one differs only by the order of its sum."""


@dataclass(frozen=True, eq=False)
class FlowSolution:
    """An optimal flow, in the order of the network's tables. Under a load curve it is the mean.

    Attributes
    ----------
    link_flow
        Positive from `from` to `to`.
    unserved
        Unmet demand at each node.
    node_price
        The marginal cost of demand at each node, times the pricer's `scale`. It is at most the
        penalty where there is demand. It is not unique where the optimum is degenerate.
    """

    link_flow: np.ndarray
    supply_flow: np.ndarray
    unserved: np.ndarray
    node_price: np.ndarray


class OutagePricer:
    """The least cost of running a network with some of its components down.

    Under a load curve, every figure is a mean over the curve.

    Parameters
    ----------
    links, supplies
        Ids of the components, which are numbered from 0, links first.
    scale
        Multiplies every cost, but not unserved demand: the period's length in the network's
        unit of time.

    Attributes
    ----------
    monotone
        True if a further component down can never lower the cost. False under DC power flow or a
        load curve, and where a link has a minimum flow.
    no_credit
        True if no outage is priced below the intact network, or below one of its members alone.
        Under DC that is so by design, and for pairs too: see `netres.flow.no_credit`.
    floor_pairs
        No outage is priced below a pair of its members that are among its so many dearest.
    direct
        True if a component that is down takes out its own `arcs` and nothing else.
    keeps_nodes
        True if `unserved_by_node` takes no further work for an outage that has been priced.
    """

    direct, keeps_nodes, floor_pairs = True, False, 0

    def __init__(
        self,
        network: Network,
        links: Sequence[str],
        supplies: Sequence[str] = (),
        scale: float = 1.0,
    ) -> None:
        if not 0 < scale < np.inf:
            raise InputError(f"The cost scale is {scale}", "Give a positive number")
        if network.flow == "hydraulic":
            raise TypeError("this class knows no hydraulics; use netres.flow.pricer_for")
        self.network, self.scale = network, float(scale)
        self.links, self.supplies = tuple(links), tuple(supplies)
        self.arcs = build_arcs(network, self.links, self.supplies)
        self.lines = build_lines(network, self.arcs)
        self.solver = FlowSolver(self.arcs, self.lines, network.load_curve)
        grid, forced = bool(len(self.lines.forward)), bool(self.arcs.lower.any())
        self.monotone = self.solver.steady and not (grid or forced)
        self.no_credit, self.floor_pairs = grid or not forced, MOST_PAIRED * grid
        # Subsets up to this size set a floor. Under a load curve, that only mends rounding.
        self._floor_size = 2 if grid else int(self.no_credit and not self.monotone)
        self._true = Remembered()
        self._planned = Remembered() if self._floor_size else self._true
        self._table: CostTable | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = (self.network, self.links, self.supplies, self.scale)
        return type(self), arguments, {"_table": self._table}

    def price(self, down: Iterable[int]) -> Outage:
        """The cost of one period with these components down, to plan with."""
        return self._planned.one(tuple(sorted(set(down))), self._plan)

    def prices(self, sets: Iterable[Iterable[int]]) -> np.ndarray:
        """The fields of an `Outage`, as a row, for each set. It is quicker than one by one."""
        return self._planned.rows(_keys(sets), self._plan)

    def true_prices(self, sets: Iterable[Iterable[int]]) -> np.ndarray:
        """As `prices`, but with any saving that an outage brings. Only the cost can differ."""
        return self._true.rows(_keys(sets), self._solve)

    @property
    def affordable_outages(self) -> int:
        """How many outages can be priced in some seconds: the usual limit of a search."""
        solves = SOLVES_PER_GRID_PRICE if self._floor_size == 2 else 1
        return max(1, self.solver.affordable_outages // solves)

    @cached_property
    def relaxation(self) -> "FlowConfiguration":
        """A quick monotone model whose cost is never above the true one, with everything up."""
        from netres.flow.transport.relaxation import relaxed

        # Cost is convex in demand, so the cost at the mean demand is at most the mean cost.
        arcs = self.arcs.at_share(self.solver.curve.mean)
        return relaxed(arcs, self.network.fixed_cost, self.scale, exact=self.monotone)

    def price_with_flows(self, down: Iterable[int]) -> tuple[Outage, np.ndarray]:
        """The price, and how much each component carries in one optimum at the highest demand."""
        arcs, key = self.arcs, self._checked(sorted(set(down)))
        totals, flow = self.solver.engine.solve(key, self.solver.curve.levels[-1])
        carried = np.bincount(arcs.component + 1, flow * (flow >= NO_FLOW), arcs.components + 1)
        outage = Outage(*self._charged([totals])[0].tolist()) if self.monotone else self.price(key)
        return outage, carried[1:] * arcs.flow_unit

    def solution(self, down: Iterable[int] = ()) -> FlowSolution:
        """The flows with these components down."""
        arcs, network, solver = self.arcs, self.network, self.solver
        short = arcs.kind == Kind.SHORTFALL

        def solve(sets: Sets, share: float) -> np.ndarray:
            flow, duals = solver.highs.solve_afresh(sets[0], share)
            duals[arcs.row[short]] = np.minimum(duals[arcs.row[short]], arcs.cost[short])
            return np.concatenate([arcs.charges @ flow, flow, duals[:-1]])[None]

        means = solver.means([self._checked(sorted(set(down)))], solve)[0]
        _, flow, duals = np.split(means, [3, 3 + len(arcs.kind)])

        def by_row(kind: Kind, rows: int) -> np.ndarray:
            chosen = arcs.kind == kind
            return np.bincount(arcs.row[chosen], flow[chosen], rows) * arcs.flow_unit

        links, supplies = len(network.links), len(network.supplies)
        return FlowSolution(
            by_row(Kind.FORWARD, links) - by_row(Kind.BACKWARD, links) - by_row(Kind.WAIVER, links),
            by_row(Kind.SUPPLY, supplies) - by_row(Kind.DRAW, supplies),
            by_row(Kind.SHORTFALL, arcs.source),
            duals * arcs.cost_unit * self.scale + 0.0,
        )

    def shortfalls(self, down: Sequence[int]) -> np.ndarray:
        """The `unserved` of a `solution`, by the quickest way."""
        if self.keeps_nodes:
            return self.unserved_by_node(down)
        if not (self.direct and self.solver.steady):
            return self.solution(down).unserved
        arcs, short = self.arcs, self.arcs.kind == Kind.SHORTFALL
        flow = self.solver.engine.solve(self._checked(sorted(set(down))))[1]
        return np.bincount(arcs.row[short], flow[short], arcs.source) * arcs.flow_unit

    def losses(self, sets: Sets) -> tuple[np.ndarray, np.ndarray]:
        """Each set's mean unserved demand, and the first of the load's levels that is not met.

        A set that loses nothing gets the number of levels, which with no load curve is 1.
        """
        if not self.solver.steady:
            return self.solver.losses(sets)
        unserved = self.true_prices(sets)[:, 2]
        losing = unserved > self.solver.no_loss
        return unserved * losing, 1 - losing

    def unserved_by_node(self, down: Sequence[int], share: float = 1.0) -> np.ndarray:
        """At this share of demand. Of nodes with equal penalties, the last listed goes short."""
        arcs, short = self.arcs, self.arcs.kind == Kind.SHORTFALL
        flow = self._in_order.engine.solve(down, share)[1]
        return np.bincount(arcs.row[short], flow[short], arcs.source) * arcs.flow_unit

    def unserved_volumes(self, hours: float) -> np.ndarray:
        """What each component loses if it alone is down for `hours`, as an amount."""
        alone = self.prices([one] for one in range(self.arcs.components))[:, 2]
        return (alone - self.price(()).unserved).clip(0) * hours / (self.network.rate_hours or 1.0)

    def storage_savings(self, component: int) -> np.ndarray:
        """How far the first periods of a lone outage fall short of `price`. Here there are none."""
        return np.zeros((0, len(Outage._fields)))

    def storage_hours(self, component: int) -> np.ndarray:
        """How long a lone outage loses nothing, for some equally likely moments of its start."""
        return np.zeros(1)

    def assumptions(self) -> tuple[str, ...]:
        """What the engine assumes, beyond the network's own assumptions."""
        return ()

    def warnings(self) -> tuple[str, ...]:
        """Doubts about the prices made so far, so ask after pricing."""
        return ()

    def table(self) -> CostTable:
        """Every configuration of at most 20 components."""
        return self._table or self.join_table([self.table_part(0, 1)])

    def table_part(self, part: int, parts: int) -> np.ndarray:
        """Score one of `parts` shares of the table, numbered from 0, for `join_table`."""
        size = self._table_size()
        if not 0 <= part < parts:
            raise ValueError(f"there is no part {part} of {parts}")
        block = min(BLOCK, size)
        first, last = (size // block * edge // parts * block for edge in (part, part + 1))
        totals, progress = np.empty((3, last - first)), Progress("Scoring outages")
        for start in range(first, last, block):
            done = start - first
            totals[:, done : done + block] = self.solver.score(start, start + block)
            progress.update(f"{done + block:,} of {last - first:,} configurations")
        return totals

    def join_table(self, parts: Iterable[np.ndarray]) -> CostTable:
        """Join every `table_part`, in order, and keep the result as this pricer's table."""
        totals = np.concatenate(list(parts), axis=1)
        if totals.shape != (3, self._table_size()):
            raise ValueError(f"{totals.shape[1]} of {self._table_size()} configurations are here")
        intact = totals[:, :1].copy()
        totals = np.where(
            np.abs(totals - intact) <= SAME_AS_INTACT * np.abs(intact), intact, totals
        )
        cost = (totals[0] + self.network.fixed_cost) * self.scale
        if self.monotone:  # Rounding must not make the table say otherwise.
            cost = floored_table(cost, self.arcs.components)
        elif self._floor_size:
            cost = floored_table(cost, self._floor_size)
        self._table = CostTable(cost, totals[1] * self.scale, totals[2].copy())
        return self._table

    def _table_size(self) -> int:
        count = self.arcs.components
        if count > MOST_TABLE_COMPONENTS:
            raise InputError(
                f"A cost table for {count} components would have 2^{count} rows, and the limit is "
                f"{MOST_TABLE_COMPONENTS} components",
                "List fewer under components.links, or use {most_critical: N}",
            )
        return 1 << count

    def _checked(self, down: Sequence[int]) -> Sequence[int]:
        if down and not (down[0] >= 0 and down[-1] < self.arcs.components):
            raise IndexError(f"components are numbered 0 to {self.arcs.components - 1}: {down}")
        return down

    def _plan(self, keys: list[Key]) -> np.ndarray:
        if not self._floor_size:
            return self._solve(keys)
        rows = self._true.rows(keys, self._solve)
        floor = floors(keys, lambda x: self._true.rows(x, self._solve)[:, 0], self._floor_size)
        rows[:, 0] = np.maximum(rows[:, 0], floor)
        return rows

    def _solve(self, keys: list[Key]) -> np.ndarray:
        totals = np.tile(self._intact, (len(keys), 1))
        matter = [
            k
            for k, key in enumerate(keys)
            if self._checked(key) and not (self.monotone and self._in_use.isdisjoint(key))
        ]
        if matter:
            totals[matter] = self.solver.totals([keys[k] for k in matter])
        return self._charged(totals)

    def _charged(self, totals: Sequence[Sequence[float]] | np.ndarray) -> np.ndarray:
        """The rows of an `Outage`. One that changes nothing gets exactly the intact figures."""
        same = np.abs(totals - self._intact) <= SAME_AS_INTACT * np.abs(self._intact)
        rows = np.where(same, self._intact, totals) + np.array([self.network.fixed_cost, 0, 0])
        return rows * [self.scale, self.scale, 1.0]

    @cached_property
    def _intact(self) -> np.ndarray:
        if self.monotone:  # This way, a command that needs no outage loads no compiled code.
            return self.arcs.charges @ self._intact_flow
        return self.solver.totals([()])[0]

    @cached_property
    def _intact_flow(self) -> np.ndarray:
        return self.solver.highs.solve_afresh(())[0]

    @cached_property
    def _in_order(self) -> FlowSolver:
        return FlowSolver(self.arcs.shedding_in_order(), self.lines, self.network.load_curve)

    @cached_property
    def _in_use(self) -> frozenset[int]:
        return frozenset(self.arcs.component[self._intact_flow > 0].tolist())


def _keys(sets: Iterable[Iterable[int]]) -> list[Key]:
    return [tuple(sorted(set(down))) for down in sets]
