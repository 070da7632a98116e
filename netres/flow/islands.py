"""The parts of a damaged network that hold together, and the ways by which repairs join them.

An *island* is a set of nodes between which flow can pass whatever is mended. Island 0 has the
source, with all that it always reaches. Any islands that a supply reaches are joined to island 0 by
a tree of *ways*, so a relaxation may demand such a tree in fractions. That is far tighter than
capacities alone, under which a tenth of a repair of a large main would serve a whole district.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from netres.flow.arcs import Arcs, Kind

LEVELS = (1e-6, 0.1, 0.3, 0.45, 0.6, 0.8)
"""Loops are sought among the ways that are used beyond each of these shares."""
LEAST_VIOLATION = 0.02
"""A cut that is broken by less than this moves the bound too little to pay for its row."""


@dataclass(frozen=True, eq=False)
class Islands:
    """`of_node` has each node's island. A way leads from `tail` to `head` along an `element`.

    The element is -1 for a one-way link that is never out.
    """

    of_node: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    element: np.ndarray

    @property
    def count(self) -> int:
        return int(self.of_node.max()) + 1

    def loops(self, used: np.ndarray, reached: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Groups of islands that a fractional tree reaches mostly from one another.

        In a tree, the ways within a group are at least one fewer than its islands that are
        reached. Each broken cut is given as those ways, and the islands but for the most reached.
        """
        found = {}
        for level in LEVELS:
            graph = _graph(self.tail[used > level], self.head[used > level], self.count)
            for joined in ("strong", "weak"):
                inner = graph[1:, 1:] if joined == "weak" else graph
                group = connected_components(inner, connection=joined)[1]
                group = np.append(len(group), group) if joined == "weak" else group
                within = group[self.tail] == group[self.head]
                inside = np.bincount(group[self.head], used * within, self.count)
                most = np.zeros(self.count)
                np.maximum.at(most, group, reached)
                excess = inside + most - np.bincount(group, reached, self.count)
                for label in np.flatnonzero(excess > LEAST_VIOLATION).tolist():
                    members = np.flatnonzero(group == label)
                    found[members.tobytes()] = (
                        np.flatnonzero(within & (group[self.head] == label)),
                        np.delete(members, reached[members].argmax()),
                    )
        return list(found.values())


def islands_of(arcs: Arcs, can_stop: np.ndarray) -> Islands:
    """The islands when the elements that `can_stop` are out."""
    carries = np.isin(arcs.kind, [Kind.FORWARD, Kind.BACKWARD, Kind.SUPPLY]) & (arcs.upper > 0)
    element = np.where(np.append(can_stop, False)[arcs.component], arcs.component, -1)
    firm = carries & (element < 0)
    graph = _graph(arcs.tail[firm], arcs.head[firm], arcs.source + 1)
    label = connected_components(graph, connection="strong")[1]
    label[breadth_first_order(graph, arcs.source, return_predecessors=False)] = -1
    of_node = np.unique(label, return_inverse=True)[1]
    ways = np.column_stack([of_node[arcs.tail], of_node[arcs.head], element])[carries]
    return Islands(
        of_node, *np.unique(ways[(ways[:, 0] != ways[:, 1]) & (ways[:, 1] > 0)], axis=0).T
    )


def _graph(tail: np.ndarray, head: np.ndarray, nodes: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
