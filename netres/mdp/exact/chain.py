"""The Markov chain of one policy, as products with its matrix P and with the transpose.

States are taken in the order of their keys. Neighbours then share the rows of their first
components, and with them the block of values into which those rows mix the whole. Once a block
fits in one vector, the joint row of the remaining components (the *suffix*) is looked up in a
table, and a dot product finishes the state. The steps are listed once, when the chain is made.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.exact import lanes
from netres.mdp.exact.lanes import LANES
from netres.mdp.exact.shocks import Shocks
from netres.mdp.exact.space import Choice, Diagram, Rows, Space
from netres.mdp.exact.threads import portion, share, thread_count

MOST_SUFFIX_BITS = 12
"""Keeps a node's table of suffixes within a megabyte."""
MOST_FORWARD_THREADS = 2
"""Each thread of `advance` sums into a vector of its own."""

_FIELDS = "row", "node", "source", "to", "length", "first", "suffixes"
_STEP = np.dtype([(name, np.int32) for name in _FIELDS])
"""With a row: mix the block of a node at `source` into `length` entries at `to`. With `_FINISH`:
finish `length` states, from the `first` in key order, by that block and the node's `suffixes`."""
_FINISH = -1


class _Suffixes(NamedTuple):
    """Suffix s of a node's key is the vector number `first[node] + s` of `laws`.

    `first` is -1 for a node whose block is too large.
    """

    first: np.ndarray
    laws: dict[type, np.ndarray]
    """In double and in single precision."""


class Chain:
    """The chain in which state s takes the joint action `keys[s]`.

    `among` lists states that the chain never leaves. Vectors then have an entry for each of those
    only, and `advance` is the only product.
    """

    def __init__(self, space: Space, keys: np.ndarray, among: np.ndarray | None = None) -> None:
        self.space, self.keys, self._among, self._shocks = space, keys, among, Shocks(space)
        ordered, self._order = _sort(keys if among is None else keys[among])
        self.size = size = len(ordered)
        self._suffixes, parts = _suffix_table(space), thread_count(size)
        self._suffix = np.empty(size, np.uint16)
        # One array holds a vector, then each thread's blocks. Spare entries let vectors overrun.
        blocks = (space.largest_blocks() // LANES + 2) * LANES
        ends = np.cumsum([blocks[0], *np.tile(blocks[1:], parts)])
        self._length, self._steps = int(ends[-1]), [np.empty(0, _STEP)] * parts

        def plan(part: int) -> None:
            own = portion(size, part, parts)
            nodes, places = np.zeros((2, space.count + 1), np.int64)
            given = space.diagram, space.rows, self._suffixes.first, ordered, own.start, own.stop
            spare = ends[part * space.count :], nodes, places, self._suffix
            self._steps[part] = np.empty(_plan(*given, *spare, self._steps[part]), _STEP)
            _plan(*given, *spare, self._steps[part])

        share(plan, parts)
        self._work = np.empty(0)

    def choices(self) -> list[list[Choice]]:
        """The rows of each component that the policy uses."""
        steps, rows = np.concatenate(self._steps), self.space.rows
        with_each_prefix = self.keys[self._order[steps["first"][steps["row"] == _FINISH]]]
        keys = np.append(with_each_prefix, np.flatnonzero(np.bincount(self._suffix)))
        return [
            [own[row] for row in np.flatnonzero(np.bincount(keys >> shift & mask))]
            for own, shift, mask in zip(self.space.choices, rows.shift, rows.mask, strict=True)
        ]

    @cached_property
    def _sums(self) -> list[np.ndarray]:
        """For the threads of `advance`. They are all zero between calls."""
        threads = min(len(self._steps), MOST_FORWARD_THREADS) if self._among is None else 1
        return [lanes.aligned_zeros(self._length) for _ in range(threads)]

    def _tables(self, part: int, precision: np.dtype) -> tuple:
        rows, laws = self.space.rows, self._suffixes.laws[precision.type]
        mixing = self.space.diagram.offset, rows.terms, rows.target, rows.chance
        return self._steps[part], *mixing, laws, self._suffix, self._order

    def expect(
        self, values: np.ndarray, shift: float = 0, factor: float = 1, out: np.ndarray | None = None
    ) -> np.ndarray:
        """`factor` P (`values` - `shift`), in the precision of `values`, which may be `out` too."""
        if (len(self._work), self._work.dtype) != (self._length, values.dtype):
            self._work = lanes.aligned_zeros(self._length, values.dtype)
        work, found = self._work, np.empty_like(values) if out is None else out
        np.subtract(self._shocks.expect(values), shift, out=work[: self.size])

        def multiply(part: int) -> None:
            _expect(*self._tables(part, work.dtype), work, float(factor), found)

        share(multiply, len(self._steps))
        return found

    def advance(
        self, shares: np.ndarray, factor: float = 1, out: np.ndarray | None = None
    ) -> np.ndarray:
        """`factor` times the law of the next state, given this one's. `out` may be `shares`."""
        sums, found = self._sums, np.empty_like(shares) if out is None else out

        def multiply(thread: int) -> None:
            for part in range(thread, len(self._steps), len(sums)):
                _advance(*self._tables(part, shares.dtype), sums[thread], float(factor), shares)

        share(multiply, len(sums))
        law, *others = (x[: self.space.size] for x in sums)
        for other in others:
            law += other
            other.fill(0)
        among = slice(None) if self._among is None else self._among
        found[:] = self._shocks.advance(law)[among]
        law[among if not self.space.system.shocks else slice(None)] = 0
        return found

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """From every state, the greatest of `values` that the next period can bring."""
        work, found = np.zeros(self._length), np.empty(self.size)
        work[: self.size] = self._shocks.greatest(values)
        share(lambda x: _greatest(*self._tables(x, work.dtype), work, found), len(self._steps))
        return found


@lru_cache(maxsize=1)
def _suffix_table(space: Space) -> _Suffixes:
    child, offset, size = space.diagram
    laws = {len(size) - 1: np.ones((1, 1))}
    for node in reversed(range(len(size) - 1)):
        k = space.level[node]
        suffixes = int(space.rows.mask[k] + 1) << int(space.rows.shift[k])
        if size[node] <= LANES and suffixes <= 1 << MOST_SUFFIX_BITS:
            laws[node] = np.zeros((suffixes, size[node]))
            for key, law, _ in space.choices[k]:
                if (inner := laws.get(child[node, law[0][0]])) is not None:
                    for state, chance in law:
                        block = laws[node][key:, offset[node, state] :]
                        block[: len(inner), : inner.shape[1]] = chance * inner
    met = {0, *np.delete(child, list(laws), axis=0).ravel().tolist()}.intersection(laws)
    first = np.full(len(size), -1)
    table, start = lanes.aligned_zeros(LANES * sum(len(laws[node]) for node in met)), 0
    for node in met:
        first[node], (count, width) = start, laws[node].shape
        table.reshape(-1, LANES)[start : start + count, :width] = laws[node]
        start += count
    single = lanes.aligned_zeros(len(table), np.float32)
    single[:] = table
    return _Suffixes(first, {np.float64: table, np.float32: single})


def _sort(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The keys in order, and their states. Sorting both as one number is several times quicker."""
    bits = len(keys).bit_length()
    if int(keys.max()).bit_length() + bits > 63:
        order = np.argsort(keys).astype(np.uint32)
        return keys[order], order
    packed, order = keys << bits, np.arange(len(keys), dtype=np.uint32)
    packed += order
    packed.sort()
    np.bitwise_and(packed, (1 << bits) - 1, out=order, casting="unsafe")
    packed >>= bits
    return packed, order


@compiled
def _plan(
    diagram: Diagram,
    rows: Rows,
    first_suffix: np.ndarray,
    keys: np.ndarray,
    start: int,
    end: int,
    scratch: np.ndarray,
    nodes: np.ndarray,
    places: np.ndarray,
    suffix: np.ndarray,
    steps: np.ndarray,
) -> int:
    """Count the steps for the sorted keys `start` to `end`, and fill `steps` unless it is empty."""
    count, k, j = 0, 0, start
    while j < end:
        while k > 0 and (keys[j] ^ keys[j - 1]) >> rows.shift[k - 1]:
            k -= 1
        while first_suffix[nodes[k]] < 0:
            row = rows.first[k] + (keys[j] >> rows.shift[k] & rows.mask[k])
            nodes[k + 1] = diagram.child[nodes[k], rows.target[row, 0]]
            places[k + 1] = places[k] + diagram.offset[nodes[k], rows.target[row, 0]]
            if rows.terms[row] > 1:
                places[k + 1] = scratch[k]
                if len(steps):
                    step = steps[count]
                    step["row"], step["node"], step["source"] = row, nodes[k], places[k]
                    step["to"], step["length"] = scratch[k], diagram.size[nodes[k + 1]]
                count += 1
            k += 1
        first, bits = j, rows.shift[k - 1] if k else 62
        prefix = keys[j] >> bits << bits
        while j < end and keys[j] - prefix < 1 << bits:
            suffix[j] = keys[j] - prefix
            j += 1
        if len(steps):
            step = steps[count]
            step["row"], step["source"], step["first"] = _FINISH, places[k], first
            step["length"], step["suffixes"] = j - first, first_suffix[nodes[k]]
        count += 1
    return count


@compiled
def _expect(
    steps: np.ndarray,
    offset: np.ndarray,
    terms: np.ndarray,
    target: np.ndarray,
    chance: np.ndarray,
    laws: np.ndarray,
    suffix: np.ndarray,
    order: np.ndarray,
    work: np.ndarray,
    factor: float,
    out: np.ndarray,
) -> None:
    for step in steps:
        row, node, source = step["row"], step["node"], step["source"]
        if row == _FINISH:
            block, first = lanes.multiply(lanes.load(work, source), factor), step["suffixes"]
            for j in range(np.uint64(step["first"]), np.uint64(step["first"] + step["length"])):
                law = lanes.load(laws, (first + suffix[j]) * LANES)
                out[order[j]] = lanes.total(lanes.multiply(block, law))
            continue
        for i in range(0, step["length"], LANES):
            block = lanes.load(work, source + offset[node, target[row, 0]] + i)
            total = lanes.multiply(block, chance[row, 0])
            for t in range(1, terms[row]):
                block = lanes.load(work, source + offset[node, target[row, t]] + i)
                total = lanes.add(total, lanes.multiply(block, chance[row, t]))
            lanes.store(work, step["to"] + i, total)


@compiled
def _advance(
    steps: np.ndarray,
    offset: np.ndarray,
    terms: np.ndarray,
    target: np.ndarray,
    chance: np.ndarray,
    laws: np.ndarray,
    suffix: np.ndarray,
    order: np.ndarray,
    work: np.ndarray,
    factor: float,
    shares: np.ndarray,
) -> None:
    """The transpose of `_expect`: its steps backwards, adding to blocks where it read them."""
    for number in range(len(steps) - 1, -1, -1):
        step = steps[number]
        row, node, source = step["row"], step["node"], step["source"]
        if row == _FINISH:
            block, first = lanes.repeat(0.0), step["suffixes"]
            for j in range(np.uint64(step["first"]), np.uint64(step["first"] + step["length"])):
                law = lanes.load(laws, (first + suffix[j]) * LANES)
                block = lanes.add(block, lanes.multiply(law, shares[order[j]]))
            block = lanes.multiply(block, factor)
            lanes.store(work, source, lanes.add(lanes.load(work, source), block))
            continue
        for i in range(0, step["length"], LANES):
            block = lanes.load(work, step["to"] + i)
            if lanes.total(lanes.multiply(block, block)) == 0:
                continue
            lanes.store(work, step["to"] + i, lanes.repeat(0.0))
            for t in range(terms[row]):
                at = source + offset[node, target[row, t]] + i
                part = lanes.multiply(block, chance[row, t])
                lanes.store(work, at, lanes.add(lanes.load(work, at), part))


@compiled
def _greatest(
    steps: np.ndarray,
    offset: np.ndarray,
    terms: np.ndarray,
    target: np.ndarray,
    chance: np.ndarray,
    laws: np.ndarray,
    suffix: np.ndarray,
    order: np.ndarray,
    work: np.ndarray,
    out: np.ndarray,
) -> None:
    """As `_expect`, with the greatest term in place of each mean."""
    for step in steps:
        row, node, source = step["row"], step["node"], step["source"]
        if row == _FINISH:
            for j in range(step["first"], step["first"] + step["length"]):
                most, law = -np.inf, (step["suffixes"] + suffix[j]) * LANES
                for i in range(LANES):
                    most = max(most, work[source + i]) if laws[law + i] > 0 else most
                out[order[j]] = most
            continue
        for i in range(step["length"]):
            most = -np.inf
            for t in range(terms[row]):
                most = max(most, work[source + offset[node, target[row, t]] + i])
            work[step["to"] + i] = most
