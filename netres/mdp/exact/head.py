"""Dividing a Bellman sweep into lanes, and the lanes among threads.

Each joint row of the first few components (the head) leaves an independent problem on the others.
Problems of one shape are batched, one to a vector lane.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from netres.mdp.exact.lanes import LANES
from netres.mdp.exact.space import Space

HEAD_ROWS_PER_SHAPE = 4 * LANES
SMALL_STATES = 100_000


class _Lane(NamedTuple):
    """A joint row of the head, with the nodes that it leaves for this period and the next."""

    group: tuple[int, ...]
    now: int
    later: int
    key: int
    reads: list[tuple[int, float]]
    writes: list[int]


class Plan(NamedTuple):
    """One thread's lanes. Batch b has lanes `batch[b]` to `batch[b + 1]`, all of one shape."""

    batch: np.ndarray
    now: np.ndarray
    later: np.ndarray
    key: np.ndarray
    first_read: np.ndarray
    read_at: np.ndarray
    read_chance: np.ndarray
    first_write: np.ndarray
    write_at: np.ndarray


def plan_sweep(space: Space, threads: int) -> tuple[int, list[Plan]]:
    """The number of components in the head, and a plan for each thread that has work."""
    head, rows = _head_rows(space)
    return head, [_plan(part) for part in _disjoint_parts(space, rows, threads)]


def _head_rows(space: Space) -> tuple[int, list[_Lane]]:
    """Take components into the head until its joint rows fill the lanes well."""
    child, offset = space.diagram.child.tolist(), space.diagram.offset.tolist()
    found = [_Lane((), 0, 0, 0, [(0, 1.0)], [0])]
    # For a small system, planning many rows would take longer than idle lanes waste.
    wanted = HEAD_ROWS_PER_SHAPE if space.size > SMALL_STATES else LANES
    for k in range(space.count - 1):
        shapes = len({(lane.now, lane.later) for lane in found})
        if len(found) >= min(wanted * shapes, 4 * space.largest_blocks()[k]):
            return k, found
        choices = list(zip(_rival_groups(space, k), space.choices(k), strict=True))
        found = [
            _Lane(
                (*lane.group, group),
                child[lane.now][sources[0]],
                child[lane.later][law[0][0]],
                lane.key + key,
                [(at + offset[lane.later][t], p * q) for at, p in lane.reads for t, q in law],
                [at + offset[lane.now][s] for at in lane.writes for s in sources],
            )
            for lane in found
            for group, (key, law, sources) in choices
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


def _disjoint_parts(space: Space, head_rows: list[_Lane], count: int) -> list[list[_Lane]]:
    """Deal the lanes out evenly, so that no two parts write to the same states."""
    groups = defaultdict(list)
    for lane in head_rows:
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


def _plan(part: list[_Lane]) -> Plan:
    part = sorted(part, key=lambda lane: (lane.now, lane.later, lane.key))
    batch = [0]
    for i, lane in enumerate(part):
        leader = part[batch[-1]]
        if i - batch[-1] == LANES or (lane.now, lane.later) != (leader.now, leader.later):
            batch.append(i)
    return Plan(
        batch=np.array([*batch, len(part)]),
        now=np.array([lane.now for lane in part]),
        later=np.array([lane.later for lane in part]),
        key=np.array([lane.key for lane in part]),
        first_read=np.cumsum([0, *(len(lane.reads) for lane in part)]),
        read_at=np.array([at for lane in part for at, _ in lane.reads]),
        read_chance=np.array([chance for lane in part for _, chance in lane.reads]),
        first_write=np.cumsum([0, *(len(lane.writes) for lane in part)]),
        write_at=np.array([at for lane in part for at in lane.writes]),
    )
