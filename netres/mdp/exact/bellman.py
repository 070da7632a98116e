"""The least expected value next period, over all joint actions, for every state at once.

The joint transition law is a Kronecker product, so it is applied one component at a time, depth
first: for each distinct row of component k, mix that axis of the values, go on with the smaller
block, and keep the minimum in the states that may choose the row. Two diagram nodes go down the
recursion: what is left of the crew in this period, and in the next.

The joint rows of the first few components (the head) give independent problems of the same
shape. `LANES` of them are interleaved, so that every step of the recursion is a vector instruction.
"""

import numpy as np

from netres.common.compiled import compiled, inlined
from netres.mdp.exact import lanes
from netres.mdp.exact.head import Plan, plan_sweep
from netres.mdp.exact.lanes import LANES, STRIDE, WORD
from netres.mdp.exact.shocks import Shocks
from netres.mdp.exact.space import Diagram, Rows, Space
from netres.mdp.exact.tape import Tape, play, record
from netres.mdp.exact.threads import share, thread_count


class Bellman:
    """The operator for one state space. Scratch memory is taken when it is first applied."""

    def __init__(self, space: Space) -> None:
        self._space, self._shocks = space, Shocks(space)
        self._head, self._plans = plan_sweep(space, thread_count(space.size))
        self._tape = record(space, self._head)
        blocks = np.append(space.largest_blocks()[self._head :], 1)
        self._starts = (blocks.cumsum() - blocks) * LANES
        self.scratch_shape = (len(self._plans), 3, int(blocks.sum()) * LANES)
        self._scratch: np.ndarray | None = None

    def apply(
        self, values: np.ndarray, out: np.ndarray, keys: np.ndarray | None = None, margin: float = 0
    ) -> None:
        """Fill `out` with the minima, and `keys`, if given, with joint actions that attain them.

        With `keys`, a later action displaces an earlier one only if better by `margin`.
        """
        if self._scratch is None:
            self._scratch = _aligned(self.scratch_shape)
        space, scratch = self._space, self._scratch
        chosen = np.empty(0, np.int64) if keys is None else keys
        values = self._shocks.expect(values)
        out.fill(np.inf)

        def work(part: int) -> None:
            shared = (
                space.diagram,
                space.rows,
                self._tape,
                self._plans[part],
                self._head,
                self._starts,
            )
            _sweep(*shared, scratch[part], values, out, chosen, margin)

        share(work, len(self._plans))

    def release(self) -> None:
        """Give the scratch memory back."""
        self._scratch = None


def _aligned(shape: tuple[int, int, int]) -> np.ndarray:
    size = shape[0] * shape[1] * shape[2]
    raw = np.zeros(size + LANES)
    skip = -raw.ctypes.data % STRIDE // WORD
    return raw[skip : skip + size].reshape(shape)


@compiled
def _sweep(
    diagram: Diagram,
    rows: Rows,
    tape: Tape,
    plan: Plan,
    head: int,
    starts: np.ndarray,
    scratch: np.ndarray,
    values: np.ndarray,
    out: np.ndarray,
    keys: np.ndarray,
    margin: float,
) -> None:
    for b in range(len(plan.batch) - 1):
        first, last = plan.batch[b], plan.batch[b + 1]
        now, later = plan.now[first], plan.later[first]
        _interleave(plan, first, last, diagram.size[later], values, scratch[0])
        _descend(diagram, rows, tape, head, now, later, starts, scratch, len(keys) > 0, margin)
        _collect(plan, first, last, diagram.size[now], scratch, out, keys, margin)


@compiled
def _interleave(
    plan: Plan, first: int, last: int, size: int, values: np.ndarray, mixed: np.ndarray
) -> None:
    """Apply each lane's joint row to `values`, writing the lanes side by side."""
    tile, source = np.empty(LANES), np.int64(values.ctypes.data)
    for start in range(0, size, LANES):
        length = min(LANES, size - start)
        for lane in range(first, last):
            terms = range(plan.first_read[lane], plan.first_read[lane + 1])
            if length == LANES:
                total = lanes.repeat(0.0)
                for term in terms:
                    at = source + (plan.read_at[term] + start) * WORD
                    total = lanes.add(total, lanes.scaled(at, plan.read_chance[term]))
                lanes.store(np.int64(tile.ctypes.data), total)
            else:
                tile[:] = 0.0
                for term in terms:
                    for i in range(length):
                        tile[i] += plan.read_chance[term] * values[plan.read_at[term] + start + i]
            to = np.int64(mixed.ctypes.data) + start * STRIDE + (lane - first) * WORD
            for i in range(length):
                lanes.write(to + i * STRIDE, tile[i])


@compiled
def _collect(
    plan: Plan,
    first: int,
    last: int,
    size: int,
    scratch: np.ndarray,
    out: np.ndarray,
    keys: np.ndarray,
    margin: float,
) -> None:
    """Take each lane's minima into the states of the head that may choose its joint row."""
    least, chosen = scratch[1], scratch[2].view(np.int64)
    tile, tile_keys = np.empty(LANES), np.empty(LANES, np.int64)
    kept, kept_keys = np.empty(LANES), np.empty(LANES, np.int64)
    for start in range(0, size, LANES):
        length = min(LANES, size - start)
        for lane in range(first, last):
            here = start * LANES + lane - first
            for i in range(length):
                tile[i] = least[np.uint64(here + i * LANES)]
            for i in range(length if len(keys) else 0):
                tile_keys[i] = chosen[np.uint64(here + i * LANES)] + plan.key[lane]
            for place in range(plan.first_write[lane], plan.first_write[lane + 1]):
                at = plan.write_at[place] + start
                if len(keys):
                    for i in range(length):
                        j = np.uint64(at + i)
                        tied = (tile[i] <= out[j] + margin) & (tile_keys[i] < keys[j])
                        better = (tile[i] + margin < out[j]) | tied
                        kept[i] = tile[i] if better else out[j]
                        kept_keys[i] = tile_keys[i] if better else keys[j]
                    for i in range(length):  # Apart, or LLVM would use slow masked stores.
                        out[np.uint64(at + i)], keys[np.uint64(at + i)] = kept[i], kept_keys[i]
                elif length == LANES:
                    to = np.int64(out.ctypes.data) + at * WORD
                    lanes.keep_least(to, lanes.load(np.int64(tile.ctypes.data)))
                else:
                    for i in range(length):
                        out[at + i] = min(out[at + i], tile[i])


@inlined
def _mix(rows: Rows, row: int, offset: np.ndarray, read: int, to: int, length: int) -> None:
    """Store the row's weighted sum of blocks, taking its terms three at a time."""
    terms = rows.terms[row]
    for t in range(0, terms, 3):
        u, v = min(t + 1, terms - 1), min(t + 2, terms - 1)
        p, q, r = rows.chance[row, t], rows.chance[row, u], rows.chance[row, v]
        a = read + offset[rows.target[row, t]] * STRIDE
        b = read + offset[rows.target[row, u]] * STRIDE
        c = read + offset[rows.target[row, v]] * STRIDE
        for i in range(0, length, STRIDE):
            total = lanes.scaled(a + i, p)
            if u > t:
                total = lanes.add(total, lanes.scaled(b + i, q))
            if v > u:
                total = lanes.add(total, lanes.scaled(c + i, r))
            lanes.store(to + i, lanes.add(total, lanes.load(to + i)) if t else total)


_ROW, _NOW, _LATER, _READ, _WRITE, _KEY = range(6)


@compiled
def _descend(
    diagram: Diagram,
    rows: Rows,
    tape: Tape,
    head: int,
    now: int,
    later: int,
    starts: np.ndarray,
    scratch: np.ndarray,
    keyed: bool,
    margin: float,
) -> None:
    """The recursion over the components after the head, on an explicit stack of addresses."""
    child, offset, size = diagram
    mixed, least = np.int64(scratch[0].ctypes.data), np.int64(scratch[1].ctypes.data)
    to_keys = np.int64(scratch[2].ctypes.data) - least
    no_keys = least + starts[-1] * WORD + to_keys
    for i in range(size[now]):
        lanes.store(least + i * STRIDE, lanes.repeat(np.inf))
    stack = np.empty((len(rows.shift), 6), np.int64)
    k, row, read, write, key = head, rows.first[head], mixed, least, 0
    while True:
        spare = starts[k - head + 1] * WORD
        if k == tape.level:
            play(
                tape,
                now,
                later,
                read,
                mixed + spare,
                write,
                (to_keys * keyed, no_keys, key),
                margin,
            )
        if k == tape.level or row == rows.first[k + 1]:
            if k == head:
                return
            k -= 1
            row, now, later = stack[k, _ROW], stack[k, _NOW], stack[k, _LATER]
            read, write, key = stack[k, _READ], stack[k, _WRITE], stack[k, _KEY]
            if rows.sources[row] > 1:
                source = least + starts[k - head + 1] * WORD
                for s in range(rows.sources[row]):
                    to = write + offset[now, rows.source[row, s]] * STRIDE
                    for i in range(0, size[child[now, rows.source[row, s]]] * STRIDE, STRIDE):
                        if keyed:
                            at, by = to + i, source + i
                            lanes.keep_better(
                                at, lanes.load(by), margin, at + to_keys, by + to_keys, 0
                            )
                        else:
                            lanes.keep_least(to + i, lanes.load(source + i))
            row += 1
            continue
        next_now, next_later = child[now, rows.source[row, 0]], child[later, rows.target[row, 0]]
        if next_now < 0 or next_later < 0:
            row += 1
            continue
        source = read + offset[later, rows.target[row, 0]] * STRIDE
        next_key = key + ((row - rows.first[k]) << rows.shift[k])
        if rows.terms[row] > 1:
            _mix(rows, row, offset[later], read, mixed + spare, size[next_later] * STRIDE)
            source = mixed + spare
        stack[k, _ROW], stack[k, _NOW], stack[k, _LATER] = row, now, later
        stack[k, _READ], stack[k, _WRITE], stack[k, _KEY] = read, write, key
        write += offset[now, rows.source[row, 0]] * STRIDE
        if rows.sources[row] > 1:
            write = least + spare
            for i in range(size[next_now]):
                lanes.store(write + i * STRIDE, lanes.repeat(np.inf))
        k += 1
        row, now, later, read, key = rows.first[k], next_now, next_later, source, next_key
