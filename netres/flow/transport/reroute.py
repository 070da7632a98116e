"""Transport optima for many outages, by rerouting the flow of the optimum that HiGHS found.

This is the successive shortest path method (Ahuja, Magnanti and Orlin, *Network Flows*, 1993).
Closing an arc leaves a surplus at its tail and a deficit at its head. Each is cleared along
cheapest paths of the residual network, and the node prices are moved so that no residual arc has
a negative reduced cost. That is the LP's optimality condition, so once every node balances the
flow is optimal. The source balances by itself when all other nodes do, so a search may end there.

Every outage starts from the same optimum, so no answer depends on what was asked before.
"""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.common.errors import SolverError
from netres.flow.arcs import NO_FLOW, Arcs

STRANDED = 1e-5
"""More flow than this with nowhere to go, in solver units, is not rounding error."""
NEAREST_FIRST = 4
"""Searches for the nearest way round, which mostly suffice. After them the widest way is sought:
a trunk main's flow would otherwise go round a street grid in hundreds of small parts."""


class Graph(NamedTuple):
    """Step 2a follows arc a and step 2a + 1 undoes it. `steps` is sorted by the node left."""

    first_step: np.ndarray
    steps: np.ndarray
    leads_to: np.ndarray
    weight: np.ndarray
    same_weight: float
    first_owned: np.ndarray
    owned: np.ndarray
    charged: np.ndarray
    charges: np.ndarray


class Rerouter:
    """For transport models with no minimum flows. `prices` are the duals that go with `flow`."""

    def __init__(self, arcs: Arcs, flow: np.ndarray, prices: np.ndarray) -> None:
        leaves = np.column_stack([arcs.tail, arcs.head]).ravel()
        steps, owned = np.argsort(leaves, kind="stable"), np.argsort(arcs.component, kind="stable")
        charged = np.flatnonzero(arcs.charges.any(axis=0))
        self.graph = Graph(
            first_step=np.searchsorted(leaves[steps], np.arange(arcs.source + 2)),
            steps=steps,
            leads_to=np.column_stack([arcs.head, arcs.tail]).ravel(),
            weight=np.column_stack([arcs.weight, -arcs.weight]).ravel(),
            first_owned=np.searchsorted(arcs.component[owned], np.arange(arcs.components + 1)),
            owned=owned,
            charged=charged,
            charges=np.ascontiguousarray(arcs.charges[:, charged].T),
            same_weight=1e-15 * float(np.abs(arcs.weight).max(initial=0.0)),
        )
        self._room = np.column_stack([np.maximum(arcs.upper - flow, 0), flow]).ravel()
        self._prices = prices

    def solve(self, down: Sequence[int]) -> tuple[Sequence[float], np.ndarray]:
        """Cost, shortfall cost and unserved demand, and the flow on each arc."""
        room = self._room.copy()
        if not _close(self.graph, room, self._prices.copy(), np.array(down, np.int64)):
            raise _stranded()
        return _totals(self.graph.charged, self.graph.charges, room), room[1::2]

    def score(self, start: int, stop: int) -> np.ndarray:
        """The three totals, as rows, for the configurations numbered from `start` up to `stop`."""
        totals = np.empty((3, stop - start))
        if not _score(self.graph, self._room, self._prices, start, totals):
            raise _stranded()
        return totals


def _stranded() -> SolverError:
    return SolverError("Flow could not be rerouted. Look for extreme numbers in the network.")


@compiled
def _totals(
    charged: np.ndarray, charges: np.ndarray, room: np.ndarray
) -> tuple[float, float, float]:
    cost = shortfall_cost = unserved = 0.0
    for i in range(len(charged)):
        flow = room[2 * charged[i] + 1]
        if flow >= NO_FLOW:
            cost += flow * charges[i, 0]
            shortfall_cost += flow * charges[i, 1]
            unserved += flow * charges[i, 2]
    return cost, shortfall_cost, unserved


@compiled
def _score(
    graph: Graph, room: np.ndarray, prices: np.ndarray, start: int, totals: np.ndarray
) -> bool:
    """Reach each configuration from the one with its lowest down component up, kept on a stack."""
    count = len(graph.first_owned) - 1
    rooms, priced = (
        [room.copy() for _ in range(count + 1)],
        [prices.copy() for _ in range(count + 1)],
    )
    closing = np.empty(1, np.int64)
    for at in range(start, start + totals.shape[1]):
        depth = 0
        for component in range(count - 1, -1, -1):
            if at >> component & 1:
                depth += 1
                if at == start or at & ((1 << component) - 1) == 0:
                    _copy(rooms[depth - 1], rooms[depth])
                    _copy(priced[depth - 1], priced[depth])
                    closing[0] = component
                    if not _close(graph, rooms[depth], priced[depth], closing):
                        return False
        found = _totals(graph.charged, graph.charges, rooms[depth])
        for row in range(3):
            totals[row, at - start] = found[row]
    return True


@compiled
def _copy(values: np.ndarray, into: np.ndarray) -> None:
    """Quicker to compile and to run than a slice assignment."""
    for i in range(len(values)):
        into[i] = values[i]


@compiled
def _close(graph: Graph, room: np.ndarray, prices: np.ndarray, down: np.ndarray) -> bool:
    """Take components down and restore the optimum, in place. False if that proved impossible."""
    source = len(prices) - 1
    surplus = np.zeros(source + 1)
    upset = []
    for component in down:
        for i in range(graph.first_owned[component], graph.first_owned[component + 1]):
            step = 2 * graph.owned[i]
            if room[step + 1] >= NO_FLOW:
                head, tail = graph.leads_to[step], graph.leads_to[step + 1]
                surplus[head] -= room[step + 1]
                surplus[tail] += room[step + 1]
                upset.append(head)
                upset.append(tail)
            room[step] = room[step + 1] = 0.0
    for sign in (-1.0, 1.0):
        for node in upset:
            while node != source and sign * surplus[node] >= NO_FLOW:
                if not clear_surplus(graph, room, prices, surplus, node):
                    if abs(surplus[node]) > STRANDED:
                        return False
                    break
    return True


@compiled
def clear_surplus(
    graph: Graph, room: np.ndarray, prices: np.ndarray, surplus: np.ndarray, root: int
) -> bool:
    """Move as much as possible of the root's surplus or deficit. False if none could be moved."""
    at_first, searches = surplus[root], 0
    while abs(surplus[root]) >= NO_FLOW:
        if not _search(graph, room, prices, surplus, root, searches >= NEAREST_FIRST):
            break
        searches += 1
    return surplus[root] != at_first


@compiled
def _search(
    graph: Graph, room: np.ndarray, prices: np.ndarray, surplus: np.ndarray, root: int, widest: bool
) -> bool:
    """One Dijkstra search from `root`, which moves flow as it goes. False if it moved none.

    A deficit is searched against the direction of flow. Steps that add no distance, which are most
    of them, wait in a plain queue and not in the heap. A surplus tries undoing flow first, as that
    leads straight back to a supply. The search stops at the first end that it cannot fill.
    If `widest`, equally near steps are taken in order of their room instead.
    """
    first_step, steps, leads_to, weight, same_weight = graph[:5]
    source, against, at_first = len(prices) - 1, int(surplus[root] < 0), surplus[root]
    sign = 1.0 - 2.0 * against
    seen = np.zeros(source + 1, np.bool_)
    came_by, order = np.empty(source + 1, np.int32), np.empty(source + 1, np.int32)
    reached_at = np.empty(source + 1)
    ends, queue = np.empty(len(steps), np.int32), np.empty(2 * len(steps), np.int32)
    heap = [(0.0, 0.0, 0) for _ in range(0)]
    node, distance, settled, waiting, offered = root, 0.0, 0, 0, 0.0
    front = back = len(steps)
    while True:
        if not seen[node] and node != source:
            seen[node], reached_at[node], order[settled] = True, distance, node
            settled += 1
            price = prices[node]
            for i in range(first_step[node], first_step[node + 1]):
                step = steps[i]
                if not seen[leads_to[step]] and room[step ^ against] >= NO_FLOW:
                    extra = sign * (weight[step] + price - prices[leads_to[step]])
                    if extra > same_weight or widest:
                        reach = distance + extra * (extra > same_weight)
                        heapq.heappush(heap, (reach, -room[step ^ against] * widest, step))
                    elif step & 1 > against or leads_to[step] == source:
                        front -= 1
                        queue[front] = step
                    else:
                        queue[back] = step
                        back += 1
        level_done = front == back and (len(heap) == 0 or heap[0][0] > distance + same_weight)
        if waiting and (level_done or offered >= sign * surplus[root]):
            moved = _push(leads_to, came_by, order[:settled], ends[:waiting], room, surplus)
            if moved < offered - NO_FLOW or sign * surplus[root] < NO_FLOW:
                break
            waiting, offered = 0, 0.0
        if front < back:
            step = queue[front]
            front += 1
        elif len(heap):
            distance, _, step = heapq.heappop(heap)
        else:
            break
        node = leads_to[step]
        if not seen[node]:
            came_by[node] = step
            offer = room[step ^ against] if node == source else -sign * surplus[node]
            if offer >= NO_FLOW:
                ends[waiting], waiting, offered = step, waiting + 1, offered + offer
    for i in range(settled):
        prices[order[i]] += sign * (reached_at[order[i]] - distance)
    return surplus[root] != at_first


@compiled
def _push(
    leads_to: np.ndarray,
    came_by: np.ndarray,
    order: np.ndarray,
    ends: np.ndarray,
    room: np.ndarray,
    surplus: np.ndarray,
) -> float:
    """Move all that fits between the search tree's root and its ends, and return how much.

    `ends` holds the steps that led to the source or to a node with the opposite imbalance. One
    pass up the tree finds what each branch can take, and one pass down shares it out.
    """
    source, root = len(surplus) - 1, order[0]
    against = int(surplus[root] < 0)
    sign = 1.0 - 2.0 * against
    share = np.zeros(source)
    for step in ends:
        if leads_to[step] == source:
            share[leads_to[step ^ 1]] += room[step ^ against]
        else:
            share[leads_to[step]] -= sign * surplus[leads_to[step]]
    for node in order[:0:-1]:
        if share[node] > 0:
            share[node] = min(share[node], room[came_by[node] ^ against])
            share[leads_to[came_by[node] ^ 1]] += share[node]
    moved = share[root] = min(share[root], sign * surplus[root])
    surplus[root] -= sign * moved
    for node in order[1:]:
        if share[node] > 0:
            step = came_by[node]
            share[node] = min(share[node], share[leads_to[step ^ 1]])
            share[leads_to[step ^ 1]] -= share[node]
            room[step ^ against] -= share[node]
            room[step ^ against ^ 1] += share[node]
    for step in ends:
        if leads_to[step] == source:
            amount = min(room[step ^ against], share[leads_to[step ^ 1]])
            share[leads_to[step ^ 1]] -= amount
            room[step ^ against] -= amount
            room[step ^ against ^ 1] += amount
        else:
            amount = min(-sign * surplus[leads_to[step]], share[leads_to[step]])
            share[leads_to[step]] -= amount
            surplus[leads_to[step]] += sign * amount
    return moved
