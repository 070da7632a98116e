"""What a scheduler needs of a damaged network: quick prices, and a model to bound them with.

Both come from a transport model, which for a transport network is the true one.
"""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from netres.flow.arcs import Arcs, Kind
from netres.flow.dependence import Needs
from netres.flow.joint_model import MappedModel, model_of_parts
from netres.flow.mapped import mapped_model, parts_of
from netres.flow.pricer import OutagePricer
from netres.flow.spread import stopped_by
from netres.flow.transport.relaxation import relaxed
from netres.flow.transport.repairing import RepairFlows

if TYPE_CHECKING:
    from netres.flow.repair_model import RepairModel

ROUNDING = 1e-11
"""A loss below this share of the cost is none."""
ZONED_FROM = 1500
"""Arcs. A smaller network is quick enough as it is."""


class Transport:
    """A transport model, with its least-cost flow when nothing is out."""

    def __init__(self, model: MappedModel) -> None:
        self.model = model
        self.intact = relaxed(model.arcs, model.fixed_cost, model.scale, model.exact)


def transport_models(pricer: OutagePricer) -> list[Transport]:
    """The model to search on, and then, if that is another, the one that bounds the true cost.

    A hydraulic network is bounded only by what is cut off from every source and tank. That sees no
    use in a pump, so the search is guided by the capacities of its pipes and pumps instead.
    """
    model, parts = mapped_model(pricer), parts_of(pricer)
    if all(part.network.flow != "hydraulic" for part in parts):
        return [Transport(model)]
    parts = [
        OutagePricer(replace(x.network, flow="transport"), x.links, x.supplies, x.scale)
        if x.network.flow == "hydraulic"
        else x
        for x in parts
    ]
    arcs = model_of_parts(pricer.network, parts, [], Needs(), pricer.scale).arcs
    return [Transport(replace(model, arcs=arcs)), Transport(model)]


class DamagedNetwork:
    """A transport model with `components` to be mended, one job each, and others `left` down.

    `true_cost` is that of a period once all is mended, where it is not the model's own.
    """

    def __init__(
        self,
        transport: Transport,
        components: np.ndarray,
        left: np.ndarray,
        true_cost: float | None = None,
    ) -> None:
        self.transport, self.count, model = transport, len(components), transport.model
        units = model.dependence.unit_of[np.append(components, left)]
        self.links = model.dependence._replace(unit_of=units)
        self.flows = RepairFlows(transport.intact, self.links, self.count)
        self.mended = self.flows.optimum(np.zeros(self.count, bool))[0]
        fixed = model.fixed_cost * model.scale
        self.truly_mended = self.mended if true_cost is None else true_cost - fixed

    @cached_property
    def can_stop(self) -> np.ndarray:
        """The units that are stopped until some repair is done."""
        return next(iter(stopped_by(self.links, [range(len(self.links.unit_of))])))[0]

    def rates(self, down: np.ndarray) -> np.ndarray:
        """For each row of unfinished jobs, a period's cost beyond that once all is mended."""
        return beyond(self.flows.costs(down), self.mended)

    def guide(self) -> "Zones":
        """The model to search on first. It is `whole` unless the network is large."""
        arcs = self.transport.model.arcs
        joined = (arcs.kind == Kind.FORWARD) & (arcs.cost == 0) & (arcs.upper > 0)
        if len(arcs.kind) < ZONED_FROM or not joined.any():
            return Zones(self, np.zeros_like(joined))
        joined &= ~np.append(self.can_stop[self.links.nodes :], False)[arcs.component]
        ends = np.repeat([[False], [True]], self.count, axis=1)
        return Zones(self, joined).refined(ends)


class Zones:
    """A damaged network in which the nodes at both ends of the `joined` arcs are one *zone*.

    That drops the limits of those arcs, so no cost rises. Few of a large network's links are ever
    bottlenecks, and with the others joined it is many times smaller. It implements
    `netres.schedule.restoration.pricing.Guide`, which describes the methods.
    """

    def __init__(self, network: DamagedNetwork, joined: np.ndarray) -> None:
        self._network, self._joined, self.whole = network, joined, not joined.any()

    @cached_property
    def _zone_of(self) -> np.ndarray:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        arcs, joined = self._network.transport.model.arcs, self._joined
        ends, shape = (arcs.tail[joined], arcs.head[joined]), (arcs.source + 1,) * 2
        # Zones are numbered by their first node, so the source stays the last.
        return connected_components(csr_array((joined[joined], ends), shape), directed=False)[1]

    @cached_property
    def _arcs(self) -> Arcs:
        transport = self._network.transport
        arcs = replace(transport.model.arcs, upper=transport.intact.model.capacity)
        return _between_zones(arcs, self._zone_of)

    @cached_property
    def _flows(self) -> RepairFlows:
        if self.whole:
            return self._network.flows
        intact = relaxed(self._arcs, 0.0, self._network.transport.model.scale, False)
        return RepairFlows(intact, self._network.links, self._network.count)

    @property
    def size(self) -> int:
        return len((self._network.transport.model.arcs if self.whole else self._arcs).kind)

    def rates(self, down: np.ndarray) -> np.ndarray:
        return beyond(self._flows.costs(down), self._network.mended)

    def finest(self) -> "Zones":
        return self if self.whole else Zones(self._network, np.zeros_like(self._joined))

    def refined(self, seen: np.ndarray) -> "Zones":
        """An arc is no longer joined if the prices at its ends differ where the costs do."""
        if self.whole:
            return self
        arcs, joined = self._network.transport.model.arcs, self._joined.copy()
        for down, cost in zip(seen, self._flows.costs(seen), strict=True):
            true_cost, prices = self._network.flows.optimum(down)
            if beyond(np.array(true_cost), cost):
                joined &= prices[arcs.tail] == prices[arcs.head]
        return self if np.array_equal(joined, self._joined) else Zones(self._network, joined)

    def period_model(self) -> "RepairModel":
        from netres.flow.islands import islands_of
        from netres.flow.repair_model import RepairModel

        network, arcs = self._network, self._arcs
        return RepairModel(
            arcs,
            network.links,
            network.can_stop,
            islands_of(arcs, network.can_stop[network.links.nodes :]),
            self._zone_of,
            arcs.charges[0] * network.transport.model.scale,
            -network.truly_mended,
        )


def beyond(costs: np.ndarray, intact: float) -> np.ndarray:
    return (costs - intact) * (costs - intact > ROUNDING * np.abs(costs))


def _between_zones(arcs: Arcs, zone_of: np.ndarray) -> Arcs:
    """The arcs that can carry flow between zones. Those that differ only in capacity become one."""
    tail, head = zone_of[arcs.tail], zone_of[arcs.head]
    live = np.flatnonzero((arcs.upper > 0) & ((tail != head) | (arcs.cost < 0)))
    alike = np.column_stack([tail, head, arcs.kind, arcs.component, arcs.cost])[live]
    _, first, group = np.unique(alike, axis=0, return_index=True, return_inverse=True)
    kept = live[first]
    return replace(
        arcs,
        **{x: getattr(arcs, x)[kept] for x in ("kind", "row", "cost", "weight", "component")},
        tail=tail[kept],
        head=head[kept],
        lower=np.zeros(len(kept)),
        upper=np.bincount(group.ravel(), arcs.upper[live], len(kept)),
        must_run=arcs.must_run[kept],
        demand=np.bincount(zone_of[:-1], arcs.demand),
    )
