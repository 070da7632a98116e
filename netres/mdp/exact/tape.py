"""The last two components' share of a Bellman sweep, written out as a flat list of steps.

Nearly all of the recursion's calls are at its bottom, where finding one's way costs more than the
arithmetic. So the bottom is walked once, here, and then only played back.
"""

from typing import NamedTuple

import numpy as np

from netres.common.compiled import inlined
from netres.mdp.exact import lanes
from netres.mdp.exact.lanes import STRIDE
from netres.mdp.exact.space import Choice, Space

TAPED_COMPONENTS = 2

_MIX, _FROM_BLOCK, _FROM_MIXED = range(3)


class Tape(NamedTuple):
    """Steps for each pair of nodes at `level`, from `span[now, later, 0]` to `span[now, later, 1]`.

    A step is its kind, where it writes, its key, and its first and last terms. It sums its terms
    from the block or from what was mixed, and then stores the sum as mixed or keeps the minimum.
    Nodes are counted from `first_node`, and places are in bytes.
    """

    level: int
    first_node: int
    span: np.ndarray
    steps: np.ndarray
    at: np.ndarray
    chance: np.ndarray


def record(space: Space, head: int) -> Tape:
    level, last = max(head, space.count - TAPED_COMPONENTS), space.count - 1
    child, offset, size = (table.tolist() for table in space.diagram)
    choices: dict[int, list[Choice]] = {k: space.choices(k) for k in (level, last)}
    steps: list[tuple[int, ...]] = []
    terms: list[tuple[int, float]] = []

    def add(kind: int, to: int, key: int, law: list[tuple[int, float]]) -> None:
        steps.append((kind, to * STRIDE, key, len(terms), len(terms) + len(law)))
        terms.extend(law)

    def walk(
        k: int, now: int, later: int, kind: int, read: int, writes: list[int], key: int
    ) -> None:
        for own, law, sources in choices[k]:
            inner = child[now][sources[0]], child[later][law[0][0]]
            if min(inner) < 0:
                continue
            places = [at + offset[now][state] for at in writes for state in sources]
            reads = [(read + offset[later][state], chance) for state, chance in law]
            if k == last:
                for place in places:
                    add(kind, place, key + own, reads)
            elif len(law) == 1:
                walk(last, *inner, kind, reads[0][0], places, own)
            else:
                for i in range(size[inner[1]]):
                    add(_MIX, i, 0, [(at + i, chance) for at, chance in reads])
                walk(last, *inner, _FROM_MIXED, 0, places, own)

    nodes = np.flatnonzero(space.level == level).tolist()
    span = np.zeros((len(nodes), len(nodes), 2), np.int64)
    for i, now in enumerate(nodes):
        for j, later in enumerate(nodes):
            start = len(steps)
            walk(level, now, later, _FROM_BLOCK, 0, [0], 0)
            span[i, j] = start, len(steps)
    at, chance = map(np.array, zip(*terms, strict=True))
    return Tape(level, nodes[0], span, np.array(steps), at * STRIDE, chance)


@inlined
def play(
    tape: Tape,
    now: int,
    later: int,
    read: int,
    mixed: int,
    write: int,
    keying: tuple[int, int, int],
    margin: float,
) -> None:
    """`keying` is the way from a value to its key (0: keep none), a place of zeros, and a key."""
    steps, at, chance = tape.steps, tape.at, tape.chance
    to_keys, zeros, key = keying
    i, j = now - tape.first_node, later - tape.first_node
    for step in range(np.uint64(tape.span[i, j, 0]), np.uint64(tape.span[i, j, 1])):
        kind, first = steps[step, 0], np.uint64(steps[step, 3])
        source = mixed if kind == _FROM_MIXED else read
        total = lanes.scaled(source + at[first], chance[first])
        for term in range(first + np.uint64(1), np.uint64(steps[step, 4])):
            total = lanes.add(total, lanes.scaled(source + at[term], chance[term]))
        to = write + steps[step, 1]
        if kind == _MIX:
            lanes.store(mixed + steps[step, 1], total)
        elif to_keys:
            lanes.keep_better(to, total, margin, to + to_keys, zeros, key + steps[step, 2])
        else:
            lanes.keep_least(to, total)
