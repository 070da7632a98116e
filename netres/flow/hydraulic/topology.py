"""What a job shuts, and which junctions that cuts off from every source and tank."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from netres.files.numerals import plain_number
from netres.flow.hydraulic.simulation import Shutdown, Simulator
from netres.network.hydraulics import rule_clauses


class CutOff(NamedTuple):
    """The junctions that no water can reach.

    They are `dead_ends` if each group of them hung from one node and nothing else is shut. Then no
    water passed through them, and the rest of the network only has less to supply.
    """

    junctions: np.ndarray
    dead_ends: bool


class Topology:
    """Nodes are numbered as the simulator's junctions, and then its reservoirs and tanks."""

    def __init__(self, simulator: Simulator) -> None:
        self._model, self._junctions = simulator.model, len(simulator.junctions)
        self.nodes = {name: at for at, name in enumerate(simulator.junctions + simulator.stores)}
        self.links = {name: at for at, name in enumerate(simulator.links)}
        rows = [line.words[1:3] for _, line in self._model.links.values()]
        self.ends = np.array([[self.nodes[name] for name in row] for row in rows])
        self._self_opening = simulator.self_opening
        self._sources = np.arange(len(self.nodes)) >= self._junctions
        self._sources[[self.nodes[name] for name in simulator.inflows]] = True
        self.tanks = np.array(simulator.tanks, int) - 1
        self._storage = np.where(self._sources, np.inf, 0.0)
        usable = np.subtract(simulator.brims, simulator.floors)
        self._storage[self.tanks] = usable * self._model.units.length**3

    def shut_for_link(self, link: str) -> Shutdown:
        """Links that come to the same outage get the same answer, so that it is run only once."""
        return Shutdown(frozenset(self._stand_ins[one] for one in self._segments[self.links[link]]))

    def shut_for_supply(self, node: str) -> Shutdown:
        """A junction's inflow stops. A reservoir or tank loses its outlets."""
        at = self.nodes[node]
        if at < self._junctions:
            return Shutdown(inflows=frozenset([at]))
        return Shutdown(frozenset(np.flatnonzero((self.ends == at).any(axis=1)).tolist()))

    @cached_property
    def _segments(self) -> list[frozenset[int]]:
        """For each link, those of its segment and those with a valve on that segment's edge.

        No demand is drawn along a link, so closing a valve at one end is closing the link.
        """
        count = len(self.ends)
        if self._model.valves is None:
            return [frozenset([link]) for link in range(count)]
        valves = {(self.links[link], self.nodes[node]) for link, node in self._model.valves}
        meetings = [(link, node) for link, ends in enumerate(self.ends.tolist()) for node in ends]
        joined = [(link, count + node) for link, node in meetings if (link, node) not in valves]
        segment = _parts(np.array(joined, int).reshape(-1, 2), count + len(self.nodes)).tolist()
        shut: dict[int, set[int]] = {}
        for link, node in meetings:
            shut.setdefault(segment[link], set()).add(link)
            shut.setdefault(segment[count + node], set()).add(link)
        frozen = {number: frozenset(links) for number, links in shut.items()}
        return [frozen[number] for number in segment[:count]]

    @cached_property
    def _stand_ins(self) -> list[int]:
        """For each link, the one that stands for all those in series with it.

        Where nothing is drawn between two links, shutting either stops the same flow. A pump or
        valve is chosen first, as EPANET balances more surely if none works against a closed pipe.
        """
        count, (passive, watched) = len(self.ends), self._passive()
        at_node: list[set[int]] = [set() for _ in passive]
        for link, ends in enumerate(self.ends.tolist()):
            for node in ends:
                at_node[node].add(link)
        stubs = [node for node, links in enumerate(at_node) if passive[node] and len(links) == 1]
        for node in stubs:  # A branch with no demand carries nothing.
            for link in list(at_node[node]):
                for end in self.ends[link].tolist():
                    at_node[end].discard(link)
                    stubs += [end] * (bool(passive[end]) and len(at_node[end]) == 1)
        pairs = [[*x] for node, x in enumerate(at_node) if passive[node] and len(x) == 2]
        joined = np.array([pair for pair in pairs if not watched[pair].any()], int).reshape(-1, 2)
        chain = _parts(joined, count).tolist()
        kinds = [section for section, _ in self._model.links.values()]
        order = [
            (x != "PUMPS", x == "PIPES", at in self._self_opening) for at, x in enumerate(kinds)
        ]
        chosen: dict[int, int] = {}
        for link in sorted(range(count), key=order.__getitem__):
            chosen.setdefault(chain[link], link)
        return [chosen[number] for number in chain]

    def _passive(self) -> tuple[np.ndarray, np.ndarray]:
        """Which nodes draw nothing and steer nothing, and which links a rule looks at."""
        model = self._model
        read = {line.word(2) for line, acts in rule_clauses(model.rows("RULES")) if not acts}
        active = read | {line.word(5) for line in model.rows("CONTROLS")}
        for section, at in (("JUNCTIONS", 2), ("DEMANDS", 1), ("EMITTERS", 1)):
            active |= {x.words[0] for x in model.rows(section) if plain_number(x.word(at))}
        passive = ~self._sources & [name not in active for name in self.nodes]
        leaking = {line.words[0] for line in model.rows("LEAKAGE")}
        passive[self.ends[[name in leaking for name in self.links]]] = False
        return passive, np.array([name in read for name in self.links])

    def is_within(self, shutdown: Shutdown, cut: CutOff) -> bool:
        """Whether no water could reach these links anyway."""
        ends = self.ends[list(shutdown.links)]
        return not shutdown.inflows and bool(np.isin(ends, cut.junctions).all())

    def running_dry(self, shutdown: Shutdown, drawn: np.ndarray) -> np.ndarray:
        """Whether each node is left with no source, and with tanks that hold less than is `drawn`.

        That is in m3, by junction. Such a part gets nothing in the end, whatever its pressures.
        """
        storage = self._storage.copy()
        storage[list(shutdown.inflows)] = 0.0
        part = _parts(np.delete(self.ends, sorted(shutdown.links), axis=0), len(storage))
        held = np.bincount(part, storage)
        return (held <= np.bincount(part[: self._junctions], drawn, len(held)))[part]

    def cut_off(self, shutdown: Shutdown) -> CutOff:
        shut, sources = sorted(shutdown.links), self._sources.copy()
        sources[list(shutdown.inflows)] = False
        part = _parts(np.delete(self.ends, shut, axis=0), len(sources))
        fed = np.zeros(len(sources), bool)
        fed[part[sources]] = True
        dry = ~fed[part]
        junctions, sides = np.flatnonzero(dry), dry[self.ends[shut]]
        if shutdown.inflows or not sides.any(axis=1).all():
            return CutOff(junctions, False)
        group = _parts(self.ends[dry[self.ends].all(axis=1)], len(sources))
        edge = self.ends[shut][~sides.all(axis=1)].tolist()
        hung = {(group[a], b) if dry[a] else (group[b], a) for a, b in edge}
        return CutOff(junctions, len(hung) == len({number for number, _ in hung}))


def _parts(edges: np.ndarray, size: int) -> np.ndarray:
    """The number of the connected part that each vertex is in."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(edges)), edges.T.astype(np.int32)), (size, size))
    return connected_components(graph, directed=False)[1]  # type: ignore[no-any-return]
