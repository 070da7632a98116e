"""The network as the approximate method sees it: a transport model that is quick to change.

Voltage laws and minimum flows are left out. So its cost is never above the true cost, never falls
when a further component goes down, and for a plain transport network is the true cost.
"""

from dataclasses import dataclass, replace

import numpy as np

from netres.flow import relaxation_paths as paths
from netres.flow.arcs import Arcs, Kind
from netres.flow.pricer import OutagePricer

WEIGHT_STEP = 2.0**-30
"""Weights are multiples of this, so that potentials add up exactly and ties stay ties."""


@dataclass(frozen=True, eq=False)
class FlowConfiguration:
    """A least-cost flow with some components down.

    It implements `netres.mdp.simulation.configuration.Structure`, which describes the methods.
    """

    graph: paths.Graph
    flow: paths.Flow
    outage: np.ndarray
    exact: bool
    unit_cost: float

    @property
    def down(self) -> np.ndarray:
        return self.flow.down

    @property
    def effort(self) -> float:
        return 2 + len(self.graph.capacity) / 250

    def _spare(self) -> paths.Flow:
        return paths.Flow(*(part.copy() for part in self.flow))

    def _explore(self, sets: np.ndarray, columns: int) -> tuple[paths.Flow, np.ndarray, np.ndarray]:
        last, work = self._spare(), paths.scratch(self.graph)
        changes, slopes = np.zeros((len(sets), 3)), np.zeros((len(sets), columns))
        paths.explore(self.graph, self.flow, last, work, _numbers(sets), changes, slopes)
        return last, changes, slopes

    def toggled(self, components: np.ndarray) -> "FlowConfiguration":
        flow, changes, _ = self._explore(np.asarray(components)[None], 0)
        return replace(self, flow=flow, outage=self.outage + changes[0])

    def changes(self, sets: np.ndarray) -> np.ndarray:
        return self._explore(sets, 0)[1]

    def cuts(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        _, changes, slopes = self._explore(sets, len(self.down))
        return self.outage[0] + changes[:, 0], slopes * self.unit_cost

    def margins(self, sets: np.ndarray, components: np.ndarray, most: int) -> np.ndarray:
        found = np.full((len(sets), len(components)), np.nan)
        flows = (self.flow, self._spare(), self._spare())
        work = paths.scratch(self.graph)
        paths.margins(self.graph, *flows, work, _numbers(sets), _numbers(components), most, found)
        return found


def _numbers(components: np.ndarray) -> np.ndarray:
    return np.array(components, np.int32, order="C")


def network_structure(pricer: OutagePricer) -> FlowConfiguration:
    """The relaxed network with everything up. It depends on no component parameter or crew."""
    arcs = pricer.arcs
    graph = _graph(arcs, pricer.scale)
    work = paths.scratch(graph)
    # Every reduced cost is non-negative once the arcs that earn money are full.
    full = graph.capacity * (graph.weight[::2] < 0)
    room = np.column_stack([graph.capacity - full, full]).ravel()
    flow = paths.Flow(room, np.zeros(arcs.source + 1), np.zeros(arcs.components, bool))
    np.add.at(work.excess, graph.end[::2], full)
    np.subtract.at(work.excess, graph.end[1::2], full)
    work.excess[:-1] -= arcs.demand
    for node in np.flatnonzero(work.excess).tolist():
        paths.balance(graph, flow, work, node)
    outage = flow.room[1::2] @ graph.charges
    outage[0] += pricer.network.fixed_cost * pricer.scale
    exact = not (len(pricer.lines.forward) or arcs.lower.any())
    unit_cost = arcs.flow_unit * arcs.cost_unit * pricer.scale
    return FlowConfiguration(graph, flow, outage, exact, unit_cost)


def _graph(arcs: Arcs, scale: float) -> paths.Graph:
    kept = arcs.kind != Kind.WAIVER
    tail, head, upper, owner = (x[kept] for x in (arcs.tail, arcs.head, arcs.upper, arcs.component))
    weight = np.round(arcs.weight[kept] / WEIGHT_STEP) * WEIGHT_STEP
    # Some optimum carries no more than this on any arc.
    enough = arcs.demand.sum()
    if (weight[arcs.kind[kept] == Kind.FORWARD] < 0).any():
        enough += upper[np.isfinite(upper)].sum()
    start = np.column_stack([tail, head]).ravel()
    # Edges that cancel flow come first, so that ties do not leave flow running both ways.
    edges = np.lexsort((1 - np.arange(len(start)) % 2, start))
    by_owner = np.argsort(owner, kind="stable")
    return paths.Graph(
        first_edge=_numbers(np.searchsorted(start[edges], np.arange(arcs.source + 2))),
        edges=_numbers(edges),
        end=_numbers(np.column_stack([head, tail]).ravel()),
        weight=np.column_stack([weight, -weight]).ravel(),
        capacity=np.minimum(upper, enough),
        charges=np.ascontiguousarray(arcs.charges.T[kept] * [scale, scale, 1.0]),
        first_arc=_numbers(np.searchsorted(owner[by_owner], np.arange(arcs.components + 1))),
        arcs=_numbers(by_owner),
    )
