"""Keeping a least-cost flow optimal as components go down and come up, by shortest paths.

This is the successive shortest path method with node potentials (Ahuja, Magnanti and Orlin,
Network Flows, section 9.7). A search stops at the first node that can take the flow, so a change
costs time in proportion to the part of the network that it disturbs.

Arc a has two residual edges: 2a along it and 2a + 1 against it. The room on the second is the
arc's flow. The source is the last node, and takes up any imbalance.
"""

import heapq
from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.common.inner import inner
from netres.flow.arcs import NO_FLOW

ROUNDING = 1e-11
"""A change in cost below this share of the amounts that were added up is taken as none."""


class Graph(NamedTuple):
    first_edge: np.ndarray
    edges: np.ndarray
    """Grouped by the node that they leave."""
    end: np.ndarray
    weight: np.ndarray
    capacity: np.ndarray
    charges: np.ndarray
    first_arc: np.ndarray
    arcs: np.ndarray
    """Grouped by component."""


class Flow(NamedTuple):
    room: np.ndarray
    potential: np.ndarray
    down: np.ndarray


class Scratch(NamedTuple):
    excess: np.ndarray
    distance: np.ndarray
    via: np.ndarray
    settled: np.ndarray
    queue: np.ndarray
    charged: np.ndarray
    """Row 0: the change in each charge so far. Row 1: the sum of the sizes of its parts."""


def scratch(graph: Graph) -> Scratch:
    nodes = len(graph.first_edge) - 1
    via, queue = np.zeros((2, nodes), np.int32)
    return Scratch(
        np.zeros(nodes), np.zeros(nodes), via, np.zeros(nodes, bool), queue, np.zeros((2, 3))
    )


@inner
def _push(graph: Graph, flow: Flow, work: Scratch, edge: int, amount: float) -> None:
    flow.room[edge] -= amount
    flow.room[edge ^ 1] += amount
    work.excess[graph.end[edge]] += amount
    work.excess[graph.end[edge ^ 1]] -= amount
    for k in range(3):
        charge = graph.charges[edge >> 1, k] * amount
        work.charged[0, k] += -charge if edge & 1 else charge
        work.charged[1, k] += abs(charge)


@compiled
def _search(graph: Graph, flow: Flow, work: Scratch, start: int, back: int) -> int:
    """The nearest node that can take flow from `start`, or if `back` is 1, give it; else -1."""
    first_edge, edges, end, weight = graph.first_edge, graph.edges, graph.end, graph.weight
    room, potential, excess = flow.room, flow.potential, work.excess
    distance, via, settled, queue = work.distance, work.via, work.settled, work.queue
    source, sign = len(excess) - 1, 1.0 - 2 * back
    heap = [(0.0, 0)]
    heap.pop()
    queue[0], distance[start], settled[start] = start, 0.0, True
    count, scanned, level, found = 1, 0, 0.0, -1
    while found < 0 and (scanned < count or len(heap) > 0):
        if scanned == count:
            reach, edge = heapq.heappop(heap)
            if settled[end[edge]]:
                continue
            node, level = end[edge], reach
            queue[count], distance[node], via[node], settled[node] = node, level, edge ^ back, True
            count += 1
        node = queue[scanned]
        scanned += 1
        if node == source or sign * excess[node] < -NO_FLOW:
            found = node
            break
        for at in range(first_edge[node], first_edge[node + 1]):
            edge = np.int64(edges[at])
            other = end[edge]
            if settled[other] or room[edge ^ back] <= NO_FLOW:
                continue
            extra = weight[edge ^ back] + sign * (potential[node] - potential[other])
            if extra > 0:
                heapq.heappush(heap, (level + extra, edge))
            else:
                queue[count], distance[other], via[other] = other, level, edge ^ back
                settled[other] = True
                count += 1
    for at in range(count):
        settled[queue[at]] = False
        potential[queue[at]] += sign * (distance[queue[at]] - level)
    return found


@compiled
def balance(graph: Graph, flow: Flow, work: Scratch, node: int) -> None:
    """Send away the node's excess, or make up its deficit, at least cost."""
    back = np.int64(work.excess[node] < 0)
    source = len(work.excess) - 1
    while node != source and abs(work.excess[node]) > NO_FLOW:
        found = _search(graph, flow, work, node, back)
        if found < 0:  # only rounding error can be stranded
            break
        amount = abs(work.excess[node])
        if found != source:
            amount = min(amount, abs(work.excess[found]))
        for pushing in range(2):
            at = found
            while at != node:
                edge = np.int64(work.via[at])
                if pushing:
                    _push(graph, flow, work, edge, amount)
                else:
                    amount = min(amount, flow.room[edge])
                at = np.int64(graph.end[edge ^ 1 ^ back])
    work.excess[node] = 0.0


@inner
def _saving(graph: Graph, flow: Flow, arc: int) -> float:
    """What a unit of flow on the arc is worth at the present potentials."""
    along, against = graph.end[2 * arc], graph.end[2 * arc + 1]
    return flow.potential[along] - flow.potential[against] - graph.weight[2 * arc]


@compiled
def toggle(graph: Graph, flow: Flow, work: Scratch, components: np.ndarray) -> None:
    """Take each component down if it is up, and up if it is down. The list ends at any -1."""
    for component in components:
        if component < 0:
            break
        flow.down[component] = not flow.down[component]
        for at in range(graph.first_arc[component], graph.first_arc[component + 1]):
            arc = np.int64(graph.arcs[at])
            if flow.down[component]:
                _push(graph, flow, work, 2 * arc + 1, flow.room[2 * arc + 1])
                flow.room[2 * arc] = 0.0
            else:
                flow.room[2 * arc] = graph.capacity[arc]
                if _saving(graph, flow, arc) > 0:
                    _push(graph, flow, work, 2 * arc, graph.capacity[arc])
            balance(graph, flow, work, np.int64(graph.end[2 * arc + 1]))
            balance(graph, flow, work, np.int64(graph.end[2 * arc]))


@compiled
def _try(graph: Graph, flow: Flow, trial: Flow, work: Scratch, components: np.ndarray) -> None:
    """Make `trial` the flow with `components` toggled, and `work.charged[0]` the change."""
    for at in range(len(flow.room)):
        trial.room[at] = flow.room[at]
    for at in range(len(flow.potential)):
        trial.potential[at] = flow.potential[at]
    for at in range(len(flow.down)):
        trial.down[at] = flow.down[at]
    work.charged.fill(0.0)
    toggle(graph, trial, work, components)
    for k in range(3):
        if abs(work.charged[0, k]) <= ROUNDING * work.charged[1, k]:
            work.charged[0, k] = 0.0


@inner
def _slope(graph: Graph, flow: Flow, component: int) -> float:
    total = 0.0
    for at in range(graph.first_arc[component], graph.first_arc[component + 1]):
        arc = np.int64(graph.arcs[at])
        total += max(_saving(graph, flow, arc), 0.0) * graph.capacity[arc]
    return total


@inner
def _carried(graph: Graph, flow: Flow, component: int) -> float:
    total = 0.0
    for at in range(graph.first_arc[component], graph.first_arc[component + 1]):
        total += flow.room[2 * graph.arcs[at] + 1]
    return total


@compiled
def explore(
    graph: Graph,
    flow: Flow,
    trial: Flow,
    work: Scratch,
    sets: np.ndarray,
    changes: np.ndarray,
    slopes: np.ndarray,
) -> None:
    """Fill in each set's change in charges and, if `slopes` has columns, its dual slopes."""
    for case in range(len(sets)):
        _try(graph, flow, trial, work, sets[case])
        for k in range(3):
            changes[case, k] = work.charged[0, k]
        for component in range(slopes.shape[1]):
            slopes[case, component] = _slope(graph, trial, component)


@compiled
def margins(
    graph: Graph,
    flow: Flow,
    trial: Flow,
    further: Flow,
    work: Scratch,
    sets: np.ndarray,
    components: np.ndarray,
    most: int,
    found: np.ndarray,
) -> None:
    """With each set toggled, each component's cost when down less that when up.

    If over `most` of them need a solve, those whose flow the set has changed most get one, and the
    rest are left as they are in `found`.
    """
    one = np.zeros(1, np.int32)
    for case in range(len(sets)):
        _try(graph, flow, trial, work, sets[case])
        waiting = [(0.0, 0)]
        waiting.pop()
        for place in range(len(components)):
            component = np.int64(components[place])
            if trial.down[component]:
                used = _slope(graph, trial, component)
                change = np.inf if used != _slope(graph, flow, component) else 0.0
            else:
                used = _carried(graph, trial, component)
                change = abs(used - _carried(graph, flow, component))
            if used <= NO_FLOW:
                found[case, place] = 0.0
            elif change > NO_FLOW or most >= len(components):
                heapq.heappush(waiting, (-change, place))
        for _ in range(min(most, len(waiting))):
            place = heapq.heappop(waiting)[1]
            one[0] = components[place]
            _try(graph, trial, further, work, one)
            found[case, place] = -work.charged[0, 0] if trial.down[one[0]] else work.charged[0, 0]
