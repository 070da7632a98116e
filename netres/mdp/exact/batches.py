"""Dividing a Bellman sweep into vector lanes, and the lanes among threads.

Each joint row of the first few components, the leading ones, leaves an independent problem on the
others. Problems of one shape are batched, one to a lane.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from netres.mdp.exact.lanes import LANES
from netres.mdp.exact.space import Choice, Space

STATES_PER_LANE = 1500
"""More leading components fill the batches better and keep their blocks in cache, but each lane is
planned in Python. That takes about as long as sweeping this many states."""
MOST_LANES_PER_SHAPE = 16 * LANES
"""By then the batches are full, and longer joint rows would cost more than they save."""


class _Lane(NamedTuple):
    """A joint row of the leading components, with the nodes that it leaves for now and later."""

    group: tuple[int, ...]
    now: int
    later: int
    key: int
    reads: list[tuple[int, float]]
    writes: list[int]


class Batch(NamedTuple):
    """Up to `LANES` joint rows that leave the same nodes."""

    now: int
    later: int
    keys: np.ndarray
    reads: tuple[int, np.ndarray, np.ndarray, np.ndarray]
    """The size of a block of values, each lane's first term, and each term's place and chance."""
    writes: tuple[int, np.ndarray, np.ndarray]
    """The size of a block of states, and pairs of a lane and a block that may choose it."""


def plan_batches(
    space: Space, choices: list[list[Choice]], threads: int
) -> tuple[int, list[list[Batch]]]:
    """The number of leading components, and the batches of each thread that has work."""
    leading, found = _joint_rows(space, choices)
    return leading, [_batches(space, part) for part in _disjoint_parts(space, found, threads)]


def _joint_rows(space: Space, choices: list[list[Choice]]) -> tuple[int, list[_Lane]]:
    """Take leading components until their joint rows fill the lanes well."""
    child, offset = space.diagram.child.tolist(), space.diagram.offset.tolist()
    found, blocks = [_Lane((), 0, 0, 0, [(0, 1.0)], [0])], space.largest_blocks()
    for k in range(space.count - 1):
        shapes = len({(lane.now, lane.later) for lane in found})
        repaid = min(space.size // STATES_PER_LANE // 4, MOST_LANES_PER_SHAPE * shapes)
        if len(found) >= min(max(LANES // 2 * shapes, repaid), blocks[k]):
            return k, found
        groups, shift = _rival_groups(space, k), int(space.rows.shift[k])
        found = [
            _Lane(
                (*lane.group, groups[key >> shift]),
                child[lane.now][sources[0]],
                child[lane.later][law[0][0]],
                lane.key + key,
                [(at + offset[lane.later][t], p * q) for at, p in lane.reads for t, q in law],
                [at + offset[lane.now][s] for at in lane.writes for s in sources],
            )
            for lane in found
            for key, law, sources in choices[k]
            if child[lane.now][sources[0]] >= 0 and child[lane.later][law[0][0]] >= 0
        ]
    return space.count - 1, found


def _rival_groups(space: Space, k: int) -> list[int]:
    """Label component k's rows so that rows which one state may choose share a label."""
    labels = list(range(space.rows.first[k + 1] - space.rows.first[k]))
    for options in space.option_row[k].tolist():
        joined = {labels[row] for row in options if row >= 0}
        labels = [min(joined) if label in joined else label for label in labels]
    return labels


def _disjoint_parts(space: Space, found: list[_Lane], count: int) -> list[list[_Lane]]:
    """Deal the lanes out evenly, so that no two parts write to the same states."""
    groups = defaultdict(list)
    for lane in found:
        groups[lane.group].append(lane)
    size = space.diagram.size.tolist()
    work = {name: sum(size[x.now] + size[x.later] for x in g) for name, g in groups.items()}
    parts: list[list[_Lane]] = [[] for _ in range(count)]
    loads = [0] * count
    for name in sorted(groups, key=lambda name: -work[name]):
        lightest = loads.index(min(loads))
        parts[lightest] += groups[name]
        loads[lightest] += work[name]
    return [part for part in parts if part]


def _batches(space: Space, part: list[_Lane]) -> list[Batch]:
    by_shape = defaultdict(list)
    for lane in sorted(part, key=lambda lane: lane.key):
        by_shape[lane.now, lane.later].append(lane)
    return [
        _batch(space, alike[start : start + LANES])
        for alike in by_shape.values()
        for start in range(0, len(alike), LANES)
    ]


def _batch(space: Space, alike: list[_Lane]) -> Batch:
    now, later, size = alike[0].now, alike[0].later, space.diagram.size
    keys = np.array([lane.key for lane in alike] + [0] * (LANES - len(alike)))
    first_term = np.cumsum([0, *(len(lane.reads) for lane in alike)])
    place, chance = map(np.array, zip(*(x for lane in alike for x in lane.reads), strict=True))
    offers = ((number, at) for number, lane in enumerate(alike) for at in lane.writes)
    lane, block = map(np.array, zip(*offers, strict=True))
    reads, writes = (int(size[later]), first_term, place, chance), (int(size[now]), lane, block)
    return Batch(now, later, keys, reads, writes)
