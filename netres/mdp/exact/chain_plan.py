"""The steps by which a policy's chain is multiplied, listed once for each policy.

States are taken in the order of their keys. Neighbours then share the rows of their first
components, and with them the block of values into which those rows mix the whole. Once a block
fits in one vector, the joint row of the remaining components (the *suffix*) is looked up in a
table, and a dot product finishes the state.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.exact import lanes
from netres.mdp.exact.lanes import LANES
from netres.mdp.exact.space import Diagram, Rows, Space
from netres.mdp.exact.threads import portion, share, thread_count

MOST_SUFFIX_BITS = 12
"""Keeps a node's table of suffixes within a megabyte."""

_FIELDS = "row", "node", "source", "to", "length", "first", "suffixes"
_STEP = np.dtype([(name, np.int32) for name in _FIELDS])
"""With a row: mix the block of a node at `source` into `length` entries at `to`. With `FINISH`:
finish `length` states, from the `first` in key order, by that block and the node's `suffixes`."""
FINISH = -1


class _Suffixes(NamedTuple):
    """Suffix s of a node's key is the vector number `first[node] + s` of `laws`.

    `first` is -1 for a node whose block is too large.
    """

    first: np.ndarray
    laws: dict[type, np.ndarray]
    """In double and in single precision."""


class Plan:
    """How to multiply by the rows `keys`.

    Attributes
    ----------
    steps
        A list for each thread.
    order, suffix
        The places in `keys` from the least key to the greatest, and the suffix of each.
    laws
        The table of suffixes, by precision.
    length
        Of the array that the steps work in. It holds a vector of values, then each thread's
        blocks, each with room for a last vector to overrun.
    """

    def __init__(self, space: Space, keys: np.ndarray) -> None:
        (first_suffix, self.laws), parts = _suffix_table(space), thread_count(len(keys))
        ordered, self.order = _sort(keys)
        self.suffix = np.empty(len(keys), np.uint16)
        blocks = (space.largest_blocks() // LANES + 2) * LANES
        ends = np.cumsum([blocks[0], *np.tile(blocks[1:], parts)])
        self.length, self.steps = int(ends[-1]), [np.empty(0, _STEP)] * parts

        def fill(part: int) -> None:
            own = portion(len(keys), part, parts)
            nodes, places = np.zeros((2, space.count + 1), np.int64)
            given = space.diagram, space.rows, first_suffix, ordered, own.start, own.stop
            spare = ends[part * space.count :], nodes, places, self.suffix
            self.steps[part] = np.empty(_list_steps(*given, *spare, self.steps[part]), _STEP)
            _list_steps(*given, *spare, self.steps[part])

        share(fill, parts)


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
def _list_steps(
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
            step["row"], step["source"], step["first"] = FINISH, places[k], first
            step["length"], step["suffixes"] = j - first, first_suffix[nodes[k]]
        count += 1
    return count
