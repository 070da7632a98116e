"""From lines on a map to nodes and links: snapping ends, and splitting lines at junctions."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from netres.common.errors import InputError
from netres.network.earth import Earth

SAME_PLACE = 0.001
"""Metres within which two points differ only by rounding."""
MOST_NEAR_PAIRS = 5_000_000


class Topology(NamedTuple):
    places: np.ndarray
    """x and y of each node, the given ones first."""
    line: np.ndarray
    """The line that each link is a piece of."""
    start: np.ndarray
    end: np.ndarray
    shapes: np.ndarray


def line_ends(lines: np.ndarray) -> np.ndarray:
    """The first and last point of each line, as an array of lines x 2 x 2."""
    points, counts = shapely.get_coordinates(lines), shapely.get_num_coordinates(lines)
    last = np.cumsum(counts) - 1
    return np.stack([points[last - counts + 1], points[last]], axis=1)


def connect(lines: np.ndarray, given: np.ndarray, metres: float, earth: Earth) -> Topology:
    """Join `lines` to each other and to the `given` points. Lines that merely cross stay apart."""
    places, nodes = _snap(line_ends(lines).reshape(-1, 2), given, max(metres, SAME_PLACE), earth)
    ends = nodes.reshape(-1, 2)
    cuts = _cuts(lines, ends, places, metres, earth) if metres > 0 else {}
    pieces = []
    for line, (shape, (start, end)) in enumerate(zip(lines, ends.tolist(), strict=True)):
        if line in cuts:
            pieces += [(line, *piece) for piece in _split(shape, start, end, cuts[line])]
        else:
            pieces.append((line, start, end, shape))
    return Topology(places, *(np.array(column) for column in zip(*pieces, strict=True)))


def _snap(
    ends: np.ndarray, given: np.ndarray, metres: float, earth: Earth
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes, and the node of each end. No end is further than `metres` from its node."""
    points, first, which = np.unique(ends, axis=0, return_index=True, return_inverse=True)
    space = earth.in_space(points)
    node = np.full(len(points), -1)
    if len(given):
        distance, nearest = KDTree(earth.in_space(given)).query(space)
        node = np.where(distance <= metres, nearest, -1)
    tree = KDTree(space)
    alone = tree.query(space, k=2)[0][:, 1] > metres
    founders: list[int] = []
    for point in np.argsort(first).tolist():
        if node[point] < 0:
            near = np.array(
                [point] if alone[point] else tree.query_ball_point(space[point], metres)
            )
            node[near[node[near] < 0]] = len(given) + len(founders)
            founders.append(point)
    return np.concatenate([given, points[founders]]), node[which.ravel()]


def _cuts(
    lines: np.ndarray, ends: np.ndarray, places: np.ndarray, metres: float, earth: Earth
) -> dict[int, list[tuple[float, int]]]:
    """For each line, where nodes are beside it: a vertex number plus a share of the next leg."""
    points, owner = shapely.get_coordinates(lines, return_index=True)
    legs = np.flatnonzero(owner[1:] == owner[:-1])
    scales = earth.local_scales(places)
    reach = metres / np.linalg.svd(scales, compute_uv=False)[:, -1].clip(min=1e-3)
    node, leg = _near(places, reach, np.stack([points[legs], points[legs + 1]], axis=1))
    leg = legs[leg]
    apart = (ends[owner[leg]] != node[:, None]).all(axis=1)
    node, leg = node[apart], leg[apart]
    along, offset = (
        np.einsum("nij,nj->ni", scales[node], step - points[leg])
        for step in (points[leg + 1], places[node])
    )
    share = ((along * offset).sum(axis=1) / (along**2).sum(axis=1).clip(min=1e-30)).clip(0, 1)
    gap = np.linalg.norm(offset - share[:, None] * along, axis=1)
    position = leg - np.searchsorted(owner, owner[leg]) + share
    nearest: dict[tuple[int, int], float] = {}
    for at in np.argsort(gap, kind="stable")[: np.count_nonzero(gap <= metres)].tolist():
        nearest.setdefault((int(owner[leg[at]]), int(node[at])), float(position[at]))
    cuts = defaultdict(list)
    for (line, junction), where in nearest.items():
        cuts[line].append((where, junction))
    return cuts


def _near(places: np.ndarray, reach: np.ndarray, legs: np.ndarray) -> np.ndarray:
    """Pairs of a place and a leg within its reach, found in batches so as to stop in time."""
    tree = shapely.STRtree(shapely.linestrings(legs))
    batch = max(MOST_NEAR_PAIRS // len(legs), 20)
    found, count = [], 0
    for start in range(0, len(places), batch):
        chosen = slice(start, start + batch)
        pairs = tree.query(shapely.points(places[chosen]), "dwithin", reach[chosen])
        found.append(pairs + np.array([[start], [0]]))
        if (count := count + pairs.shape[1]) > MOST_NEAR_PAIRS:
            cause = f"more than {MOST_NEAR_PAIRS:,} pairs of a node and a line are within reach"
            raise InputError(cause, "Lower network.snap_metres")
    return np.concatenate(found, axis=1)


def _split(
    line: shapely.LineString, start: int, end: int, cuts: list[tuple[float, int]]
) -> list[tuple[int, int, shapely.LineString]]:
    points = shapely.get_coordinates(line)

    def at(position: float) -> np.ndarray:
        leg = min(int(position), len(points) - 2)
        return points[leg] + (position - leg) * (points[leg + 1] - points[leg])

    stops = [(0.0, start), *sorted(cuts), (len(points) - 1.0, end)]
    return [
        (first, second, shapely.LineString([at(a), *points[int(a) + 1 : int(np.ceil(b))], at(b)]))
        for (a, first), (b, second) in pairwise(stops)
    ]
