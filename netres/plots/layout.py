"""Where to draw nodes and links: at their own coordinates, or else by their distances apart."""

from collections import Counter
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd

from netres.common.words import counted
from netres.network import Network

PIVOTS = 50
MOST_TO_REFINE = 320
SCHEMATIC = "Schematic layout: the network has no coordinates"


@dataclass(frozen=True, eq=False)
class Layout:
    """`places` has `x` and `y` by node, and `lines` has each link's points.

    They are the network's `own` coordinates, or a schematic. A step in y is drawn `stretch` times
    as long as one in x, which is so many `metres` long if that is known. `note` tells the reader
    of any places that were made up.
    """

    places: pd.DataFrame
    lines: dict[str, np.ndarray]
    own: bool
    stretch: float = 1.0
    metres: float | None = None
    note: str | None = None

    @property
    def bounds(self) -> np.ndarray:
        """The least x and y, above the greatest."""
        points = np.concatenate([self.places.to_numpy(), *self.lines.values()])
        return np.array([points.min(axis=0), points.max(axis=0)])


def layout_of(network: Network) -> Layout:
    graph = nx.Graph(zip(network.links["from"], network.links["to"], strict=True))
    graph.add_nodes_from(network.nodes.index)
    if not any(map(_is_placed, network.parts.values() or [network])):
        places = _table(_schematic(graph)).reindex(network.nodes.index)
        return Layout(places, _lines(network, places, {}), own=False, note=SCHEMATIC)
    given = network.nodes[["x", "y"]].astype(float).dropna()
    shapes = {
        name: np.array(shape.coords)[:, :2]
        for name, shape in (() if network.geometry is None else network.geometry.items())
        if shape is not None and shape.geom_type == "LineString" and len(shape.coords) > 2
    }
    if _crosses_date_line(network, given["x"]):
        given["x"] %= 360
        for points in shapes.values():
            points[:, 0] %= 360
    places = _table(_filled(graph, given)).reindex(network.nodes.index)
    missing, (stretch, metres) = len(places) - len(given), _scale(network, given)
    note = f"Places are made up for {counted(missing, 'node')} with no coordinates"
    lines = _lines(network, places, shapes)
    return Layout(places, lines, True, stretch, metres, note if missing else None)


def middle(line: np.ndarray) -> np.ndarray:
    """A point on the line, with as many of its points before as after."""
    return (line[(len(line) - 1) // 2] + line[len(line) // 2]) / 2


def _table(places: dict[str, np.ndarray]) -> pd.DataFrame:
    return pd.DataFrame(list(places.values()), list(places), ["x", "y"])


def _is_placed(network: Network) -> bool:
    return len(network.nodes[["x", "y"]].dropna().drop_duplicates()) > len(network.nodes) / 2


def _crosses_date_line(network: Network, longitudes: pd.Series) -> bool:
    if not network.crs or np.ptp(longitudes) <= 180 or np.ptp(longitudes % 360) >= 180:
        return False
    from netres.network.earth import coordinate_system

    return bool(coordinate_system(network.crs, "the network").is_geographic)


def _scale(network: Network, given: pd.DataFrame) -> tuple[float, float | None]:
    """The stretch and the metres of a `Layout`, as they are in the middle of the network."""
    if not network.crs:
        return 1.0, None
    from netres.network.earth import Earth

    steps = Earth(network.crs, "the network").local_scales(given.median().to_numpy()[None])[0]
    across, up = np.linalg.norm(steps, axis=0)
    return float(up / across), float(across)


def _filled(graph: nx.Graph, given: pd.DataFrame) -> dict[str, np.ndarray]:
    """A node with no place goes among its neighbours, and an island with none to the right."""
    known = dict(zip(given.index, given.to_numpy(), strict=True))
    for layer in nx.bfs_layers(graph, list(known)):
        for node in (node for node in layer if node not in known):
            known[node] = np.mean([known[x] for x in graph[node] if x in known], axis=0)
    if rest := [node for node in graph if node not in known]:
        aside = _table(_schematic(_among(graph, rest))).reindex(rest).to_numpy()
        size = np.ptp(given.to_numpy(), axis=0).max() or 1.0
        room = size * min(np.sqrt(len(rest) / len(known)), 1)
        aside = (aside - aside.min(axis=0)) * room / (np.ptp(aside, axis=0).max() or 1.0)
        corner = np.array([given["x"].max() + 0.1 * size, given["y"].min()])
        known |= dict(zip(rest, corner + aside, strict=True))
    return known


def _among(graph: nx.Graph, nodes: list[str]) -> nx.Graph:
    """Whole islands of the graph. Unlike `subgraph`, it keeps their order from run to run."""
    islands = nx.empty_graph(nodes)
    islands.add_edges_from(graph.edges(nodes))
    return islands


def _schematic(graph: nx.Graph) -> dict[str, np.ndarray]:
    """Pivot multidimensional scaling (Brandes and Pich 2006), refined if the graph is small."""
    nodes, graph = list(graph), graph.copy()
    if len(nodes) < 3:
        return {node: np.array([k, 0.0]) for k, node in enumerate(nodes)}
    nx.add_path(graph, [min(island) for island in nx.connected_components(graph)])
    columns, pivot = [], nodes[0]
    for _ in range(min(PIVOTS, len(nodes))):
        hops = nx.single_source_shortest_path_length(graph, pivot)
        columns.append([hops[node] ** 2 for node in nodes])
        pivot = nodes[int(np.min(columns, axis=0).argmax())]
    squared = np.array(columns, float).T
    centred = squared - squared.mean(axis=0) - squared.mean(axis=1, keepdims=True) + squared.mean()
    left, sizes, _ = np.linalg.svd(centred, full_matrices=False)
    flat = left[:, :2] * np.sqrt(sizes[:2])
    flat += np.random.default_rng(0).normal(0, 0.004 * np.ptp(flat), flat.shape)
    places = dict(zip(nodes, flat, strict=True))
    return nx.kamada_kawai_layout(graph, pos=places) if len(nodes) <= MOST_TO_REFINE else places


def _lines(
    network: Network, places: pd.DataFrame, shapes: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Parallel links bow apart, unless they have `shapes` of their own."""
    at = dict(zip(places.index, places.to_numpy(), strict=True))
    lines, seen = {}, Counter[tuple[str, ...]]()
    along = np.linspace(0, 1, 11)[:, None]
    for name, *ends in network.links[["from", "to"]].itertuples():
        if name in shapes:
            lines[name] = shapes[name]
            continue
        pair = tuple(sorted(ends))
        start, end, earlier = at[pair[0]], at[pair[1]], seen[pair]
        if earlier:
            bow = 0.5 * ((earlier + 1) // 2) * (-1) ** earlier * (end - start)[::-1] * [1, -1]
            lines[name] = start + along * (end - start) + along * (1 - along) * bow
        else:
            lines[name] = np.array([start, end])
        seen[pair] += 1
    return lines
