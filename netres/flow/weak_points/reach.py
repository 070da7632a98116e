"""Compiled searches for the demand that hangs on each node of a directed graph.

Their arrays are made in Python, as making them in compiled code would double the time to compile.
"""

from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled

UNSEEN, REMOVED = -1, -2


class Digraph(NamedTuple):
    """The successors of v are `after[first_after[v]:first_after[v + 1]]`; likewise `before`."""

    first_after: np.ndarray
    after: np.ndarray
    first_before: np.ndarray
    before: np.ndarray
    demand: np.ndarray
    root: int

    @classmethod
    def from_edges(
        cls, tail: np.ndarray, head: np.ndarray, demand: np.ndarray, root: int
    ) -> "Digraph":
        nodes = np.arange(len(demand) + 1)
        out, into = np.argsort(tail, kind="stable"), np.argsort(head, kind="stable")
        first_after, first_before = (
            np.searchsorted(tail[out], nodes),
            np.searchsorted(head[into], nodes),
        )
        return cls(first_after, head[out], first_before, tail[into], demand, root)


def demand_routed(graph: Digraph, removed: np.ndarray) -> np.ndarray:
    """The demand that passes each node if all of it takes a path of fewest edges from the root."""
    size = len(graph.demand)
    seen, routed = np.zeros(size, bool), np.zeros(size)
    seen[removed] = True
    _route(graph, seen, np.empty((2, size), np.int64), routed)
    return routed


@compiled
def _route(graph: Digraph, seen: np.ndarray, work: np.ndarray, routed: np.ndarray) -> None:
    order, parent = work[0], work[1]
    order[0], seen[graph.root], front, back = graph.root, True, 0, 1
    while front < back:
        node = order[front]
        front += 1
        for i in range(graph.first_after[node], graph.first_after[node + 1]):
            onward = graph.after[i]
            if not seen[onward]:
                seen[onward], parent[onward], order[back] = True, node, onward
                back += 1
    for i in range(back - 1, 0, -1):
        routed[order[i]] += graph.demand[order[i]]
        routed[parent[order[i]]] += routed[order[i]]


def demand_dominated(graph: Digraph, removed: np.ndarray) -> np.ndarray:
    """The demand that the root can reach only through each node.

    Dominators come from the semi-NCA algorithm (Georgiadis, Tarjan and Werneck, "Finding
    dominators in practice", 2006). Nodes go by their depth-first numbers.
    """
    size = len(graph.demand)
    work, dominated = np.empty((7, size), np.int64), np.zeros(size)
    work[0] = UNSEEN
    work[0, removed] = REMOVED
    _dominate(graph, work, graph.first_after.copy(), dominated)
    return dominated


@compiled
def _dominate(graph: Digraph, work: np.ndarray, edges: np.ndarray, dominated: np.ndarray) -> None:
    number, node_at, dominator, ancestor = work[0], work[1], work[2], work[3]
    semi, least, stack = work[4], work[5], work[6]
    count = _depth_first(graph, edges, number, node_at, dominator)
    for v in range(count):
        semi[v], least[v], ancestor[v] = v, v, dominator[v]
    for v in range(count - 1, 0, -1):
        for i in range(graph.first_before[node_at[v]], graph.first_before[node_at[v] + 1]):
            u = number[graph.before[i]]
            if u < 0:
                continue
            depth, top = 0, u
            while ancestor[top] > v:
                stack[depth], top = top, ancestor[top]
                depth += 1
            for j in range(depth - 1, -1, -1):
                below = stack[j]
                least[below] = min(least[below], least[ancestor[below]])
                ancestor[below] = ancestor[top]
            semi[v] = min(semi[v], least[u])
        least[v] = semi[v]
    for v in range(1, count):
        while dominator[v] > semi[v]:
            dominator[v] = dominator[dominator[v]]
    for v in range(count - 1, 0, -1):
        dominated[node_at[v]] += graph.demand[node_at[v]]
        dominated[node_at[dominator[v]]] += dominated[node_at[v]]


@compiled
def _depth_first(
    graph: Digraph,
    next_edge: np.ndarray,
    number: np.ndarray,
    node_at: np.ndarray,
    parent: np.ndarray,
) -> int:
    """Number the nodes that are reached, and count them. By number, give each node and parent."""
    number[graph.root], node_at[0], parent[0], count, node = 0, graph.root, 0, 1, graph.root
    while True:
        if next_edge[node] < graph.first_after[node + 1]:
            onward = graph.after[next_edge[node]]
            next_edge[node] += 1
            if number[onward] == UNSEEN:
                number[onward], node_at[count], parent[count] = count, onward, number[node]
                count += 1
                node = onward
        elif node == graph.root:
            return count
        else:
            node = node_at[parent[number[node]]]
