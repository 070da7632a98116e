"""Outage prices where nodes fail, or where several networks need each other.

Damage is first mapped to the links and supplies that it takes out (`netres.flow.dependence`). Each
network is then priced by its own pricer, whatever its flow model, and the prices are added up.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from netres.common.errors import InputError
from netres.common.outages import CostTable, Outage
from netres.common.progress import Progress
from netres.flow.choice import pricer_for
from netres.flow.dependence import Needs
from netres.flow.engine import Sets, numbered_sets
from netres.flow.joint_model import MappedModel, model_of_parts, prefixes_of
from netres.flow.no_credit import Key, floored_table, floors
from netres.flow.pricer import FlowSolution, OutagePricer
from netres.flow.remembered import Remembered
from netres.network.components import Sort
from netres.network.model import Network

TABLE_BATCH = 4096
"""Configurations priced between two reports of progress."""
MAPPING_WORK = 3
"""A mapped outage takes about this many times as long to price as a plain one."""


class MappedPricer(OutagePricer):
    """Its components are `links`, then `supplies`, then `nodes`, by their ids in `network`.

    `scales` has the `scale` of each of the network's parts, or of the network if it has none.

    Attributes
    ----------
    parts
        A pricer for each network, whose components are the elements that can go out in it.
    arcs
        All networks side by side. An arc's component is the link or supply that it belongs to, so
        they tell the whole effect of an outage only if the pricer is `direct`.
    """

    def __init__(
        self,
        network: Network,
        links: Sequence[str],
        supplies: Sequence[str],
        nodes: Sequence[str],
        needs: Needs,
        scales: Sequence[float],
    ) -> None:
        self.network, self.needs, self._scales = network, needs, tuple(scales)
        self.links, self.supplies, self.nodes = tuple(links), tuple(supplies), tuple(nodes)
        self.scale = scales[0] if len(set(scales)) == 1 else 1.0
        self.direct = not (nodes or needs.rows)
        components = _components(links, supplies, nodes)
        stopping = {*components, *((need.sort, need.name) for need in needs.rows)}
        networks = list(network.parts.values()) or [network]
        self.parts = [
            pricer_for(part, *_elements(part, prefix, stopping), scale)
            for part, prefix, scale in zip(networks, prefixes_of(network), scales, strict=True)
        ]
        self._first = np.cumsum([0, *(part.arcs.components for part in self.parts)]).tolist()
        self.model = model_of_parts(network, self.parts, components, needs, self.scale)
        joined, units = self.model.arcs, self.model.dependence.unit_of[: len(links) + len(supplies)]
        owner = np.full(joined.components + 1, -1)
        owner[units - joined.source] = np.arange(len(units))
        self.arcs = replace(joined, component=owner[joined.component], components=len(components))
        self.monotone = all(part.monotone for part in self.parts)
        self.no_credit = all(part.no_credit for part in self.parts)
        self.demands = np.array([part.mean_demand for part in networks])
        self._true = Remembered()
        self._planned = self._true if self.monotone else Remembered()
        self._table = None

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self.network, self.links, self.supplies, self.nodes, self.needs, self._scales
        return type(self), arguments, {"_table": self._table, "parts": self.parts}

    def _out(self, sets: Sets) -> list[list[list[int]]]:
        """For each network and each set, that network's own components that are out."""
        from netres.flow.spread import elements_out

        sets = [self._checked(sorted(set(down))) for down in sets]
        out = elements_out(self.model.dependence, sets)
        return [
            [[element - low for element in elements if low <= element < high] for elements in out]
            for low, high in zip(self._first, self._first[1:], strict=False)
        ]

    def _each(self, down: Iterable[int]) -> list[tuple[OutagePricer, list[int]]]:
        return [(x, out) for x, (out,) in zip(self.parts, self._out([list(down)]), strict=True)]

    def by_network(self, sets: Sets) -> np.ndarray:
        """True prices, shaped (sets, networks, the fields of an `Outage`)."""
        pairs = zip(self.parts, self._out(sets), strict=True)
        return np.stack([part.true_prices(out) for part, out in pairs], axis=1)

    def _solve(self, keys: list[Key]) -> np.ndarray:
        return self.by_network(keys).sum(axis=1)

    def _plan(self, keys: list[Key]) -> np.ndarray:
        """Each network that gives no credit for a failure sets its floors by damaged components."""
        rows = self.by_network(keys)
        for at, part in enumerate(self.parts):
            if part.no_credit and not part.monotone:

                def costs(sets: Sets, at: int = at) -> np.ndarray:
                    return self.parts[at].true_prices(self._out(sets)[at])[:, 0]

                size = 2 if len(part.lines.forward) else 1
                rows[:, at, 0] = np.maximum(rows[:, at, 0], floors(keys, costs, size))
        return rows.sum(axis=1)

    @property
    def affordable_outages(self) -> int:
        """How many outages can be priced in some seconds."""
        slowest = min(part.affordable_outages for part in self.parts)
        quick = all(part.network.flow != "hydraulic" for part in self.parts)
        return max(1, slowest // MAPPING_WORK) if quick else slowest

    @cached_property
    def relaxation(self) -> Any:
        """A quick monotone model whose cost is never above the true one, with everything up."""
        from netres.flow.transport.mapped_relaxation import mapped_relaxation
        from netres.flow.transport.relaxation import relaxed

        if self.direct:
            return relaxed(self.arcs, self.model.fixed_cost, self.scale, self.monotone)
        return mapped_relaxation(self.model)

    @cached_property
    def _taken_alone(self) -> Any:
        from netres.flow.transport.mapped_relaxation import stopped_alone

        return stopped_alone(self.model.dependence)[:, self.arcs.source :]

    def price_with_flows(self, down: Iterable[int]) -> tuple[Outage, np.ndarray]:
        """The price, and for each component the flow on all that it alone would take out."""
        down = list(down)
        flows = [part.price_with_flows(out)[1] for part, out in self._each(down)]
        return self.price(down), self._taken_alone @ np.concatenate(flows)

    def solution(self, down: Iterable[int] = ()) -> FlowSolution:
        """The flows with these components down."""
        solutions = [vars(part.solution(out)).values() for part, out in self._each(down)]
        return FlowSolution(*map(np.concatenate, zip(*solutions, strict=True)))

    def losses(self, sets: Sets) -> tuple[np.ndarray, np.ndarray]:
        """As `OutagePricer.losses`. Demand is lost when it is lost in any network."""
        if self.network.parts and any(part.network.load_curve for part in self.parts):
            raise InputError(
                "the hours in which demand is lost are not found for several networks with a "
                "load curve",
                "Remove load_curve, or study that network alone",
            )
        pairs = zip(self.parts, self._out(sets), strict=True)
        unserved, first = zip(*(part.losses(out) for part, out in pairs), strict=True)
        return np.sum(unserved, axis=0), np.min(first, axis=0)

    def unserved_by_node(self, down: Sequence[int], share: float = 1.0) -> np.ndarray:
        """At this share of demand."""
        return np.concatenate([part.unserved_by_node(out, share) for part, out in self._each(down)])

    def unserved_volumes(self, hours: float) -> np.ndarray:
        """What each component loses if it alone is down for `hours`, as an amount."""
        total, unit = np.zeros(self.arcs.components), self.network.rate_hours
        singles = self._out([(), *((k,) for k in range(len(total)))])
        for part, (always, *out) in zip(self.parts, singles, strict=True):
            rates = part.true_prices([always, *out])[:, 2]
            own = (rates[1:] - rates[0]).clip(0) * hours / (part.network.rate_hours or 1.0)
            if lone := [k for k, elements in enumerate(out) if len(elements) == 1 and not always]:
                own[lone] = part.unserved_volumes(hours)[[out[k][0] for k in lone]]
            # With no one unit of time, the caller divides by the period's hours.
            total += own * (1.0 if unit else part.scale * (part.network.rate_hours or 1.0))
        return total

    def storage_savings(self, component: int) -> np.ndarray:
        """Those of each network in which the component takes out just one link or supply."""
        total = np.zeros((0, len(Outage._fields)))
        for part, out in self._each([component]):
            if len(out) == 1 and not self._out([()])[self.parts.index(part)][0]:
                saved = part.storage_savings(out[0])
                total = np.pad(total, ((0, max(len(saved) - len(total), 0)), (0, 0)))
                total[: len(saved)] += saved
        return total

    def storage_hours(self, component: int) -> np.ndarray:
        """Those of the network whose storage lasts least, if the component takes out one link."""
        hours = [
            part.storage_hours(out[0]) if len(out) == 1 else np.zeros(1)
            for part, out in self._each([component])
            if out
        ]
        return min(hours, key=np.mean, default=np.zeros(1))

    def _said(self, sentences: Iterable[Iterable[str]]) -> tuple[str, ...]:
        names = [f"{name}: " for name in self.network.parts] or [""]
        return tuple(name + x for name, own in zip(names, sentences, strict=True) for x in own)

    def assumptions(self) -> tuple[str, ...]:
        """Those of each network's engine."""
        notes = self._said(part.assumptions() for part in self.parts)
        if not self.direct and any(part.network.flow == "hydraulic" for part in self.parts):
            notes += (
                "A node that does not work has its links shut. Tanks get no credit in an outage "
                "that shuts several links of their network at once.",
            )
        return notes

    def warnings(self) -> tuple[str, ...]:
        """Those of each network's engine."""
        return self._said(part.warnings() for part in self.parts)

    def table_part(self, part: int, parts: int) -> np.ndarray:
        """Price one of `parts` shares of the table, numbered from 0, for `join_table`."""
        first, last = (self._table_size() * edge // parts for edge in (part, part + 1))
        rows, progress = np.empty((last - first, 3)), Progress("Scoring outages")
        for start in range(first, last, TABLE_BATCH):
            keys = list(map(tuple, numbered_sets(start, min(start + TABLE_BATCH, last))))
            rows[start - first :][: len(keys)] = self._plan(keys)
            progress.update(f"{start - first + len(keys):,} of {last - first:,} configurations")
        return rows.T

    def join_table(self, parts: Iterable[np.ndarray]) -> CostTable:
        """Join every `table_part`, in order, and keep the result as this pricer's table."""
        cost, shortfall_cost, unserved = np.concatenate(list(parts), axis=1)
        if len(cost) != self._table_size():
            raise ValueError(f"{len(cost)} of {self._table_size()} configurations are here")
        if self.monotone:  # Rounding must not make the table say otherwise.
            cost = floored_table(cost, self.arcs.components)
        self._table = CostTable(cost, shortfall_cost, unserved)
        return self._table


def _components(
    links: Sequence[str], supplies: Sequence[str], nodes: Sequence[str] = ()
) -> list[tuple[Sort, str]]:
    sorts: dict[Sort, Sequence[str]] = {"link": links, "supply": supplies, "node": nodes}
    return [(sort, name) for sort, names in sorts.items() for name in names]


def _elements(
    part: Network, prefix: str, stopping: set[tuple[Sort, str]]
) -> tuple[list[str], list[str]]:
    """The links and supplies that can stop, by themselves or with a node."""

    def can_stop(sort: Sort, name: str, *nodes: str) -> bool:
        return (sort, prefix + name) in stopping or any(
            ("node", prefix + node) in stopping for node in nodes
        )

    live, supplies = part.links[part.links["in_service"]], part.supplies.drop_duplicates("id")
    links = zip(live.index, live["from"], live["to"], strict=True)
    return (
        [name for name, *ends in links if can_stop("link", name, *ends)],
        [x for x, node in supplies[["id", "node"]].to_numpy() if can_stop("supply", x, node)],
    )


def parts_of(pricer: OutagePricer) -> list[OutagePricer]:
    """The pricer of each network."""
    return pricer.parts if isinstance(pricer, MappedPricer) else [pricer]


def mapped_model(pricer: OutagePricer) -> MappedModel:
    """The pricer's networks as one transport model. A plain pricer's map changes nothing."""
    if isinstance(pricer, MappedPricer):
        return pricer.model
    components = _components(pricer.links, pricer.supplies)
    return model_of_parts(pricer.network, [pricer], components, Needs(), pricer.scale)


def unserved_by_network(pricer: OutagePricer, sets: Sets) -> np.ndarray:
    """The true unserved demand, shaped (sets, networks), each in its network's own unit."""
    if isinstance(pricer, MappedPricer):
        return pricer.by_network(sets)[:, :, 2]
    return pricer.true_prices(sets)[:, 2:]


def demand_by_network(pricer: OutagePricer) -> np.ndarray:
    """Each network's mean demand."""
    if isinstance(pricer, MappedPricer):
        return pricer.demands
    return np.array([pricer.network.mean_demand])
