"""The Markov chain of one policy, as products with its matrix and its transpose.

States are visited in the order of their keys. Neighbours then share the rows of their first
components, and with them the partly mixed block of values, so only what differs is redone.
"""

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.exact.lanes import WORD, read, write
from netres.mdp.exact.shocks import Shocks
from netres.mdp.exact.space import Diagram, Rows, Space
from netres.mdp.exact.threads import share, thread_count

MOST_FORWARD_THREADS = 2


class Chain:
    """The chain in which state s takes the joint action `keys[s]`."""

    def __init__(self, space: Space, keys: np.ndarray) -> None:
        self.space, self.keys, self._shocks = space, keys, Shocks(space)
        self._sorted, self._order = _sort(space, keys)
        blocks = space.largest_blocks()[1:]
        self._starts = np.append(0, blocks.cumsum())
        self._threads = thread_count(space.size)

    def _part(self, part: int, parts: int) -> tuple:
        span = slice(self.space.size * part // parts, self.space.size * (part + 1) // parts)
        diagram, rows = self.space.diagram, self.space.rows
        scratch = np.zeros(self._starts[-1])
        return diagram, rows, self._sorted[span], self._order[span], self._starts, scratch

    def expect(self, values: np.ndarray, *, worst: bool = False) -> np.ndarray:
        """The expected value next period, or the greatest possible one, from every state."""
        values = self._shocks.greatest(values) if worst else self._shocks.expect(values)
        out, parts = np.empty_like(values), self._threads
        share(lambda part: _expect(*self._part(part, parts), values, out, worst), parts)
        return out

    def advance(self, shares: np.ndarray) -> np.ndarray:
        """The law of the state next period, given its law now."""
        outs = [np.zeros_like(shares) for _ in range(min(self._threads, MOST_FORWARD_THREADS))]
        share(lambda part: _advance(*self._part(part, len(outs)), shares, outs[part]), len(outs))
        for other in outs[1:]:
            outs[0] += other
        return self._shocks.advance(outs[0])


def _sort(space: Space, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys in order, and their states. Sorting both as one number is several times quicker."""
    bits = space.size.bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        order = np.argsort(keys).astype(np.int32)
        return keys[order], order
    packed = keys << bits
    packed += np.arange(space.size, dtype=np.int32)
    packed.sort()
    order = np.bitwise_and(
        packed, (1 << bits) - 1, out=np.empty(space.size, np.int32), casting="unsafe"
    )
    packed >>= bits
    return packed, order


@compiled
def _expect(
    diagram: Diagram,
    rows: Rows,
    keys: np.ndarray,
    order: np.ndarray,
    starts: np.ndarray,
    scratch: np.ndarray,
    values: np.ndarray,
    out: np.ndarray,
    worst: bool,
) -> None:
    child, offset, size = diagram
    last = len(rows.shift) - 1
    node, block = np.zeros(last + 2, np.int64), np.empty(last + 2, np.int64)
    block[0] = values.ctypes.data
    for j in range(len(keys)):
        fork = last if j else 0
        while fork > 0 and (keys[j] ^ keys[j - 1]) >> rows.shift[fork - 1]:
            fork -= 1
        for k in range(fork, last):
            row = rows.first[k] + (keys[j] >> rows.shift[k] & rows.mask[k])
            node[k + 1] = child[node[k], rows.target[row, 0]]
            block[k + 1] = source = block[k] + offset[node[k], rows.target[row, 0]] * WORD
            if rows.terms[row] > 1:
                block[k + 1] = to = np.int64(scratch.ctypes.data) + starts[k] * WORD
                chance = 1.0 if worst else rows.chance[row, 0]
                for i in range(size[node[k + 1]]):
                    write(to + i * WORD, chance * read(source + i * WORD))
                for t in range(1, rows.terms[row]):
                    source = block[k] + offset[node[k], rows.target[row, t]] * WORD
                    chance = rows.chance[row, t]
                    for i in range(size[node[k + 1]]):
                        old, new = read(to + i * WORD), read(source + i * WORD)
                        write(to + i * WORD, max(old, new) if worst else old + chance * new)
        row, total = rows.first[last] + (keys[j] & rows.mask[last]), -np.inf if worst else 0.0
        for t in range(rows.terms[row]):
            source = block[last] + offset[node[last], rows.target[row, t]] * WORD
            total = (
                max(total, read(source)) if worst else total + rows.chance[row, t] * read(source)
            )
        out[order[j]] = total


@compiled
def _advance(
    diagram: Diagram,
    rows: Rows,
    keys: np.ndarray,
    order: np.ndarray,
    starts: np.ndarray,
    scratch: np.ndarray,
    shares: np.ndarray,
    out: np.ndarray,
) -> None:
    """The transpose of `_expect`: a block gathers shares, and is spread when its row ends."""
    child, offset, size = diagram
    last = len(rows.shift) - 1
    node, block = np.zeros(last + 2, np.int64), np.empty(last + 2, np.int64)
    block[0] = out.ctypes.data
    previous = -1
    for j in range(len(keys) + 1):
        ended = j == len(keys)
        mass = 0.0 if ended else shares[order[j]]
        if mass == 0 and not ended:
            continue
        fork = 0 if previous < 0 else last
        while fork > 0 and (ended or (keys[j] ^ previous) >> rows.shift[fork - 1]):
            fork -= 1
            row = rows.first[fork] + (previous >> rows.shift[fork] & rows.mask[fork])
            if rows.terms[row] > 1:
                source, length = block[fork + 1], size[node[fork + 1]]
                for t in range(rows.terms[row]):
                    to = block[fork] + offset[node[fork], rows.target[row, t]] * WORD
                    chance = rows.chance[row, t]
                    for i in range(length):
                        write(to + i * WORD, read(to + i * WORD) + chance * read(source + i * WORD))
                for i in range(length):
                    write(source + i * WORD, 0.0)
        if ended:
            return
        previous = keys[j]
        for k in range(fork, last):
            row = rows.first[k] + (previous >> rows.shift[k] & rows.mask[k])
            node[k + 1] = child[node[k], rows.target[row, 0]]
            block[k + 1] = block[k] + offset[node[k], rows.target[row, 0]] * WORD
            if rows.terms[row] > 1:
                block[k + 1] = np.int64(scratch.ctypes.data) + starts[k] * WORD
        row = rows.first[last] + (previous & rows.mask[last])
        for t in range(rows.terms[row]):
            to = block[last] + offset[node[last], rows.target[row, t]] * WORD
            write(to, read(to) + rows.chance[row, t] * mass)
