"""The Markov chain of one policy, as products with its matrix P and with the transpose.

The kernels follow the steps of a `Plan`, forwards for P and backwards for the transpose.
"""

from functools import cached_property

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.exact import lanes
from netres.mdp.exact.chain_plan import FINISH, Plan
from netres.mdp.exact.lanes import LANES
from netres.mdp.exact.shocks import Shocks
from netres.mdp.exact.space import Choice, Space
from netres.mdp.exact.threads import share

MOST_FORWARD_THREADS = 2
"""Each thread of `advance` sums into a vector of its own."""


class Chain:
    """The chain in which state s takes the joint action `keys[s]`.

    `among` lists states that the chain never leaves. Vectors then have an entry for each of those
    only, and `advance` is the only product.
    """

    def __init__(self, space: Space, keys: np.ndarray, among: np.ndarray | None = None) -> None:
        self.space, self.keys, self._among, self._shocks = space, keys, among, Shocks(space)
        self._plan = Plan(space, keys if among is None else keys[among])
        self.size, self._parts = len(self._plan.order), len(self._plan.steps)
        self._work = np.empty(0)

    def choices(self) -> list[list[Choice]]:
        """The rows of each component that the policy uses."""
        steps, rows = np.concatenate(self._plan.steps), self.space.rows
        with_each_prefix = self.keys[self._plan.order[steps["first"][steps["row"] == FINISH]]]
        keys = np.append(with_each_prefix, np.flatnonzero(np.bincount(self._plan.suffix)))
        return [
            [own[row] for row in np.flatnonzero(np.bincount(keys >> shift & mask))]
            for own, shift, mask in zip(self.space.choices, rows.shift, rows.mask, strict=True)
        ]

    @cached_property
    def _sums(self) -> list[np.ndarray]:
        """For the threads of `advance`. They are all zero between calls."""
        threads = min(self._parts, MOST_FORWARD_THREADS) if self._among is None else 1
        return [lanes.aligned_zeros(self._plan.length) for _ in range(threads)]

    def _tables(self, part: int, precision: np.dtype) -> tuple:
        rows, laws = self.space.rows, self._plan.laws[precision.type]
        mixing = self.space.diagram.offset, rows.terms, rows.target, rows.chance
        return self._plan.steps[part], *mixing, laws, self._plan.suffix, self._plan.order

    def expect(
        self, values: np.ndarray, shift: float = 0, factor: float = 1, out: np.ndarray | None = None
    ) -> np.ndarray:
        """`factor` P (`values` - `shift`), in the precision of `values`, which may be `out` too."""
        if (len(self._work), self._work.dtype) != (self._plan.length, values.dtype):
            self._work = lanes.aligned_zeros(self._plan.length, values.dtype)
        work, found = self._work, np.empty_like(values) if out is None else out
        np.subtract(self._shocks.expect(values), shift, out=work[: self.size])

        def multiply(part: int) -> None:
            _expect(*self._tables(part, work.dtype), work, float(factor), found)

        share(multiply, self._parts)
        return found

    def advance(
        self, shares: np.ndarray, factor: float = 1, out: np.ndarray | None = None
    ) -> np.ndarray:
        """`factor` times the law of the next state, given this one's. `out` may be `shares`."""
        sums, found = self._sums, np.empty_like(shares) if out is None else out

        def multiply(thread: int) -> None:
            for part in range(thread, self._parts, len(sums)):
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
        work, found = np.zeros(self._plan.length), np.empty(self.size)
        work[: self.size] = self._shocks.greatest(values)
        share(lambda x: _greatest(*self._tables(x, work.dtype), work, found), self._parts)
        return found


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
        if row == FINISH:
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
        if row == FINISH:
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
        if row == FINISH:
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
