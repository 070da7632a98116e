"""A network as one-way arcs, in units that suit a solver with absolute tolerances.

One further node, the *source*, stands for everything outside the network. Supply and unmet demand
are both arcs from it, so every variable of the flow model is the flow on an arc.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from netres.common.errors import Fault, InputError, suggest
from netres.network.model import Network

TOTAL_FLOW = 2.0**14
"""Total demand in solver units. A tolerance of 1e-7 is then under 1e-11 of it."""
LARGEST_COST = 2.0**16
LARGEST_COST_IF_SPREAD = 2.0**30
SMALLEST_COST = 2.0**-6
PREFER_SERVING = 2.0**-18
"""Added to each penalty to break ties, and never charged. It is 38 times HiGHS's tolerance."""
LARGEST_PENALTY_RATIO = 1e12
NO_FLOW = 1e-9
"""A flow below this, in solver units, is rounding error."""
BELOW_MINIMUM_OUTPUT = 0.1
"""What running a unit below its minimum weighs, as a share of the largest penalty. That is far
above any saving in fuel, and yet so far below the penalty that no load is shed to avoid it."""


class Kind(IntEnum):
    FORWARD = 0
    BACKWARD = 1
    WAIVER = 2
    """Cancels the part of a link's `min_flow` that cannot be met."""
    SUPPLY = 3
    SHORTFALL = 4
    DRAW = 5
    """Back to the source: power that a unit takes in, and pays its cost for."""


@dataclass(frozen=True, eq=False)
class Arcs:
    """Arrays with one entry per arc, but for `demand`, which has one per node.

    `row` is the arc's row in the network's table of links, supplies or nodes, by its `kind`.
    `cost` is what is charged and `weight` what is minimised: they differ only to break ties and
    to make waivers a last resort. `component` is -1 for an arc that never fails. `must_run` marks
    the minimum outputs of units under DC power flow.
    """

    kind: np.ndarray
    row: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    cost: np.ndarray
    weight: np.ndarray
    component: np.ndarray
    must_run: np.ndarray
    demand: np.ndarray
    components: int
    flow_unit: float
    cost_unit: float

    @property
    def source(self) -> int:
        return len(self.demand)

    @cached_property
    def of_component(self) -> list[list[int]]:
        """The arcs that each component takes with it when it is down."""
        owned: list[list[int]] = [[] for _ in range(self.components)]
        for arc, component in enumerate(self.component.tolist()):
            if component >= 0:
                owned[component].append(arc)
        return owned

    @cached_property
    def charges(self) -> np.ndarray:
        """Turns arc flows into cost, shortfall cost and unserved demand, in the user's units."""
        short = self.kind == Kind.SHORTFALL
        cost = self.cost * self.cost_unit
        return np.array([cost, cost * short, short]) * self.flow_unit

    def at_share(self, share: float) -> "Arcs":
        """These arcs with every demand multiplied by `share`."""
        upper = self.upper.copy()
        upper[self.kind == Kind.SHORTFALL] *= share
        return replace(self, upper=upper, demand=self.demand * share)

    def keeping_minimum_outputs(self) -> "Arcs":
        """These arcs, weighted so that a unit gives its minimum unless load would be shed."""
        penalty = self.cost[self.kind == Kind.SHORTFALL].max(initial=0.0)
        fuel = np.abs(self.cost[self.kind == Kind.SUPPLY]).max(initial=0.0)
        # Where the penalty is not far above the fuel, stay as far from the one as from the other.
        bonus = max(BELOW_MINIMUM_OUTPUT * penalty, math.sqrt(penalty * fuel))
        return replace(self, weight=self.weight - bonus * self.must_run)

    def shedding_in_order(self) -> "Arcs":
        """These arcs, weighted so that at equal penalties the last node listed goes first."""
        short = self.kind == Kind.SHORTFALL
        step = PREFER_SERVING * max(1.0, np.abs(self.weight).max(initial=0.0) / LARGEST_COST)
        return replace(self, weight=self.weight + short * step * np.cumsum(short[::-1])[::-1])


def build_arcs(network: Network, links: Sequence[str], supplies: Sequence[str]) -> Arcs:
    """The arcs of a network whose components are the given links, then the given supplies."""
    if faults := [*_component_faults(network, links, supplies), *_cost_faults(network)]:
        raise InputError(faults)
    columns = zip(*_link_arcs(network, links), *_source_arcs(network, links, supplies), strict=True)
    kind, row, tail, head, lower, upper, cost, component = map(np.concatenate, columns)
    demand = network.nodes["demand"].to_numpy(float)
    peak = max(1.0, network.load_curve.levels[-1]) if network.load_curve else 1.0
    needed = peak * demand.sum() + lower.sum()
    if network.flow == "transport" and (cost[kind == Kind.FORWARD] >= 0).all():
        # No optimum needs more, and a huge finite bound would swamp small flows in rounding.
        upper[(upper > 2 * needed) & (kind != Kind.WAIVER)] = np.inf
    must_run = kind == Kind.SUPPLY
    must_run[must_run] = _minimum_outputs(network)[row[must_run]] >= upper[must_run]
    flow_unit, cost_unit = _power_of_two(needed / TOTAL_FLOW), _cost_unit(cost)
    cost = cost / cost_unit
    return Arcs(
        kind=kind,
        row=row,
        tail=tail,
        head=head,
        lower=lower / flow_unit,
        upper=upper / flow_unit,
        cost=cost,
        weight=_weights(kind, cost),
        component=component,
        must_run=must_run,
        demand=demand / flow_unit,
        components=len(links) + len(supplies),
        flow_unit=flow_unit,
        cost_unit=cost_unit,
    )


def joined_arcs(parts: Sequence[Arcs], cost_factors: Sequence[float]) -> Arcs:
    """Several networks side by side, with one source. A `row` stays that of its own network."""
    nodes = np.cumsum([0, *(part.source for part in parts)])
    components = np.cumsum([0, *(part.components for part in parts)])
    flow_unit = max(part.flow_unit for part in parts)

    def joined(own: Callable[[int, Arcs], np.ndarray]) -> np.ndarray:
        return np.concatenate([own(at, part) for at, part in enumerate(parts)])

    kind = joined(lambda _, x: x.kind)
    cost = joined(lambda at, x: x.cost * x.cost_unit * cost_factors[at])
    cost_unit = _cost_unit(cost)
    return Arcs(
        kind=kind,
        row=joined(lambda _, x: x.row),
        tail=joined(lambda at, x: np.where(x.tail == x.source, nodes[-1], x.tail + nodes[at])),
        head=joined(lambda at, x: np.where(x.head == x.source, nodes[-1], x.head + nodes[at])),
        lower=joined(lambda _, x: x.lower * x.flow_unit / flow_unit),
        upper=joined(lambda _, x: x.upper * x.flow_unit / flow_unit),
        cost=cost / cost_unit,
        weight=_weights(kind, cost / cost_unit),
        component=joined(lambda at, x: np.where(x.component < 0, -1, x.component + components[at])),
        must_run=joined(lambda _, x: x.must_run),
        demand=joined(lambda _, x: x.demand * x.flow_unit / flow_unit),
        components=int(components[-1]),
        flow_unit=flow_unit,
        cost_unit=cost_unit,
    )


def _select(kind: Kind, chosen: np.ndarray, *columns: np.ndarray | float) -> list[np.ndarray]:
    rows = np.flatnonzero(chosen)
    return [np.full(len(rows), kind), rows] + [
        np.broadcast_to(column, chosen.shape)[rows] for column in columns
    ]


def _numbers(ids: Sequence[str], components: Sequence[str], first: int) -> np.ndarray:
    number = {name: first + i for i, name in enumerate(components)}
    return np.array([number.get(name, -1) for name in ids], np.int64)


def _link_arcs(network: Network, components: Sequence[str]) -> list[list[np.ndarray]]:
    links = network.links
    start, end = (network.nodes.index.get_indexer(links[side]) for side in ("from", "to"))
    capacity, cost, least = (links[c].to_numpy(float) for c in ("capacity", "cost", "min_flow"))
    live, directed = links["in_service"].to_numpy(bool), links["directed"].to_numpy(bool)
    onward = back = capacity
    if network.flow == "dc":
        live = live & (links["susceptance"].to_numpy(float) != 0)
        onward, back = limits_with_angles(network)
    elif network.hydraulics:
        back = np.where(links.index.isin(network.hydraulics.flow_control_valves), np.inf, capacity)
    number = _numbers(links.index.tolist(), components, 0)
    return [
        _select(Kind.FORWARD, live, start, end, least, onward, cost, number),
        _select(Kind.BACKWARD, live & ~directed, end, start, 0.0, back, cost, number),
        _select(Kind.WAIVER, live & (least > 0), end, start, 0.0, least, -cost, number),
    ]


def limits_with_angles(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The most that each link carries onward and back, within its capacity and angle limits."""
    links = network.links
    capacity, susceptance = (links[c].to_numpy(float) for c in ("capacity", "susceptance"))
    given = links.reindex(columns=["min_angle", "max_angle"]).to_numpy(float)
    angles = np.where(np.isnan(given), [-np.inf, np.inf], given)
    with np.errstate(invalid="ignore"):
        flows = susceptance[:, None] * (angles - links[["phase_shift"]].to_numpy(float))
    # Zero flow stays allowed, so that no outage is infeasible. NaN is a link that is no line.
    onward, back = flows.max(axis=1).clip(0), (-flows.min(axis=1)).clip(0)
    return np.fmin(capacity, onward), np.fmin(capacity, back)


def _minimum_outputs(network: Network) -> np.ndarray:
    if network.flow != "dc" or "min_output" not in network.supplies:
        return np.zeros(len(network.supplies))
    return np.nan_to_num(network.supplies["min_output"].to_numpy(float))


def _source_arcs(
    network: Network, links: Sequence[str], components: Sequence[str]
) -> list[list[np.ndarray]]:
    nodes, supplies, source = network.nodes, network.supplies, len(network.nodes)
    at = nodes.index.get_indexer(supplies["node"])
    capacity, cost = (supplies[c].to_numpy(float) for c in ("capacity", "cost"))
    demand, penalty = (nodes[c].to_numpy(float) for c in ("demand", "penalty"))
    number = _numbers(supplies["id"].tolist(), components, len(links))
    draw = -_minimum_outputs(network)
    return [
        _select(Kind.SUPPLY, capacity > 0, source, at, 0.0, capacity, cost, number),
        _select(Kind.SHORTFALL, demand > 0, source, np.arange(source), 0.0, demand, penalty, -1),
        _select(Kind.DRAW, draw > 0, at, source, 0.0, draw, -cost, number),
    ]


def _power_of_two(size: float) -> float:
    """Dividing by a power of two rounds nothing."""
    return 2.0 ** math.ceil(math.log2(size)) if size > 0 else 1.0


def _cost_unit(cost: np.ndarray) -> float:
    sizes = np.abs(cost[cost != 0])
    if not sizes.size:
        return 1.0
    keeps_small_costs = max(sizes.min() / SMALLEST_COST, sizes.max() / LARGEST_COST_IF_SPREAD)
    return _power_of_two(min(sizes.max() / LARGEST_COST, keeps_small_costs))


def _weights(kind: np.ndarray, cost: np.ndarray) -> np.ndarray:
    largest = np.abs(cost).max(initial=0.0) or LARGEST_COST
    short = kind == Kind.SHORTFALL
    weight = cost + short * PREFER_SERVING * (1 + cost / largest)
    weight[kind == Kind.DRAW] += PREFER_SERVING  # So that no unit draws what it also gives.
    # A cycle passes the source at most once, so none costs as much as this.
    weight[kind == Kind.WAIVER] += 4 * largest + np.abs(cost[kind == Kind.FORWARD]).sum()
    return weight


def _component_faults(
    network: Network, links: Sequence[str], supplies: Sequence[str]
) -> list[Fault]:
    faults = []
    for noun, names, ids in (
        ("link", links, network.links.index),
        ("supply", supplies, network.supplies["id"]),
    ):
        known, seen = dict.fromkeys(ids.tolist()), set()
        for name in names:
            if name not in known:
                faults.append(Fault(f"There is no {noun} {name!r}", suggest(str(name), known)))
            elif name in seen:
                faults.append(Fault(f"The {noun} {name!r} is a component twice", "List it once"))
            seen.add(name)
    return faults


def _cost_faults(network: Network) -> list[Fault]:
    links = network.links[network.links["in_service"].to_numpy(bool)]
    penalty = network.nodes["penalty"][network.nodes["demand"] > 0]
    faults = [
        Fault(
            f"Link {name!r} is two-way and has a negative cost, so it would earn money by "
            "carrying flow there and back",
            "Make it directed, or give it a cost of 0 or more",
        )
        for name in links.index[(links["cost"] < 0) & ~links["directed"].to_numpy(bool)]
    ]
    faults += [
        Fault(f"Node {name!r} has a negative or unlimited penalty", "Give a number, 0 or more")
        for name in penalty.index[~(np.isfinite(penalty) & (penalty >= 0))]
    ]
    costs = np.concatenate([links["cost"], network.supplies["cost"]]).astype(float)
    dearest = np.abs(costs).max(initial=0.0)
    if not faults and dearest and (penalty > LARGEST_PENALTY_RATIO * dearest).any():
        faults.append(
            Fault(
                f"The penalty {penalty.max():g} is over {LARGEST_PENALTY_RATIO:g} times the "
                f"largest flow or supply cost, {dearest:g}, which would be lost in rounding",
                "Lower the penalty",
            )
        )
    return faults
