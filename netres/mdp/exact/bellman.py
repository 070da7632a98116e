"""The least expected value next period, over all joint actions, for every state at once.

Components move independently, so the expectation is taken one component at a time, and then so is
the minimum. `least_expected` says that in NumPy. `Bellman` computes the same, but

- depth first, so that the expectations of all joint actions are never held at once (`program`);
- only for the states that the crew allows (`space`);
- for `LANES` joint rows of the leading components side by side, in vector instructions (`batches`).
"""

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.exact import lanes
from netres.mdp.exact.batches import plan_batches
from netres.mdp.exact.lanes import LANES
from netres.mdp.exact.program import CALL, LEAF, MERGE, MIX, RETURN, Program
from netres.mdp.exact.shocks import Shocks
from netres.mdp.exact.space import Choice, Space
from netres.mdp.exact.threads import share, thread_count
from netres.mdp.system import Component


def least_expected(components: tuple[Component, ...], values: np.ndarray) -> np.ndarray:
    """The plain statement of a sweep, against which `Bellman` is tested.

    `values` has an axis for each component, and is infinite where the crew would not suffice.
    """
    for k, component in enumerate(components):  # Axis k becomes one of (state, option) pairs.
        laws = [option.next for options in component.options for option in options]
        means = [sum(p * values.take(t, k) for t, p in enumerate(law) if p) for law in laws]
        values = np.stack(means, axis=k)
    for k, component in enumerate(components):  # It becomes one of states again.
        first_options = np.cumsum([0, *map(len, component.options[:-1])])
        values = np.minimum.reduceat(values, first_options, axis=k)
    return values


class Bellman:
    """The operator for one state space. `choices` may leave out some of the space's rows."""

    def __init__(self, space: Space, choices: list[list[Choice]] | None = None) -> None:
        self.choices = choices = choices or space.choices
        self._count, self._shocks = space.count, Shocks(space)
        leading, self._parts = plan_batches(space, choices, thread_count(space.size))
        program = Program(space, choices, leading)
        self._routines = [[program.routine(x.now, x.later) for x in part] for part in self._parts]
        self._code, self._input = program.arrays(), program.inputs[leading]
        self._scratch = [
            (lanes.aligned_zeros(2 * size), lanes.aligned_zeros(size, np.int64))
            for size in [program.output_size] * len(self._parts)
        ]

    def apply(
        self, values: np.ndarray, out: np.ndarray, keys: np.ndarray | None = None, margin: float = 0
    ) -> None:
        """Fill `out` with the minima, and `keys`, if given, with joint actions that attain them.

        Actions within `margin` of each other count as tied, and then the lower key is taken.
        """
        values, keyed = self._shocks.expect(values), keys is not None
        chosen, margin = np.empty(0, np.int64) if keys is None else keys, float(margin)
        out.fill(np.inf)

        def work(part: int) -> None:
            scratch, scratch_keys = self._scratch[part]
            square, square_keys = (lanes.aligned_zeros(LANES**2, x) for x in (float, np.int64))
            stack = np.empty((self._count, 4), np.int64)
            for batch, routine in zip(self._parts[part], self._routines[part], strict=True):
                _interleave(values, *batch.reads, square, scratch[self._input :])
                blocks = scratch, scratch_keys, self._input
                _run(*self._code, routine, stack, *blocks, batch.keys, keyed, margin)
                found = scratch, scratch_keys, square, square_keys
                _collect(*found, *batch.writes, out, chosen, keyed, margin)

        share(work, len(self._parts))


@compiled
def _interleave(
    values: np.ndarray,
    size: int,
    first_term: np.ndarray,
    place: np.ndarray,
    chance: np.ndarray,
    square: np.ndarray,
    block: np.ndarray,
) -> None:
    """Apply each lane's joint row to `values`, giving a block of `size` vectors."""
    for start in range(0, size, LANES):
        for lane in range(len(first_term) - 1):
            whole, total = start + LANES <= size, lanes.repeat(0.0)
            for term in range(first_term[lane], first_term[lane + 1] if whole else 0):
                read = lanes.load(values, place[term] + start)
                total = lanes.add(total, lanes.multiply(read, chance[term]))
            lanes.store(square, lane * LANES, total)
            for term in range(first_term[lane], 0 if whole else first_term[lane + 1]):
                for i in range(size - start):
                    square[lane * LANES + i] += chance[term] * values[place[term] + start + i]
        lanes.transpose(square, 0, block, start * LANES)


@compiled
def _run(
    steps: np.ndarray,
    place: np.ndarray,
    chance: np.ndarray,
    counter: int,
    stack: np.ndarray,
    scratch: np.ndarray,
    scratch_keys: np.ndarray,
    read: int,
    leading_keys: np.ndarray,
    keyed: bool,
    margin: float,
) -> None:
    """Run the routine at step `counter` on the block at `read`. The minima go to place 0."""
    depth = write = key = 0
    while depth >= 0:
        step = steps[np.uint64(counter)]
        counter += 1
        source = step["source"] if step["from_scratch"] else read + step["source"]
        to = step["to"] if step["to_scratch"] else write + step["to"]
        if step["kind"] == MIX or step["kind"] == LEAF:
            for i in range(0, step["length"], LANES):
                total = lanes.repeat(0.0)
                for term in range(np.uint64(step["first_term"]), np.uint64(step["last_term"])):
                    target = lanes.load(scratch, source + place[term] + i)
                    total = lanes.add(total, lanes.multiply(target, chance[term]))
                lanes.store(scratch, to + i, total)
            if keyed and step["kind"] == LEAF:
                own = lanes.add(lanes.load(leading_keys, 0), lanes.repeat(key + step["key"]))
                lanes.store(scratch_keys, to, own)
        elif step["kind"] == MERGE and keyed:
            lanes.keep_better(
                scratch, scratch_keys, to, scratch, scratch_keys, source, step["length"], margin
            )
        elif step["kind"] == MERGE:
            lanes.keep_least(scratch, to, scratch, source, step["length"])
        elif step["kind"] == CALL:
            stack[depth, 0], stack[depth, 1] = counter, key
            stack[depth, 2], stack[depth, 3] = read, write
            depth, counter, key, read, write = (
                depth + 1,
                step["routine"],
                key + step["key"],
                source,
                to,
            )
        elif step["kind"] == RETURN:
            depth -= 1
            counter, key = stack[depth, 0], stack[depth, 1]
            read, write = stack[depth, 2], stack[depth, 3]
        else:
            for i in range(0, step["length"], LANES):
                lanes.store(scratch, to + i, lanes.repeat(np.inf))


@compiled
def _collect(
    least: np.ndarray,
    least_keys: np.ndarray,
    square: np.ndarray,
    square_keys: np.ndarray,
    size: int,
    lane: np.ndarray,
    place: np.ndarray,
    out: np.ndarray,
    keys: np.ndarray,
    keyed: bool,
    margin: float,
) -> None:
    """Offer each lane's `size` minima to the blocks of states that may choose its joint row."""
    for start in range(0, size, LANES):
        count = LANES if start + LANES <= size else size - start
        lanes.transpose(least, start * LANES, square, 0)
        if keyed:
            lanes.transpose(least_keys, start * LANES, square_keys, 0)
        for offer in range(len(place)):
            to, at = place[offer] + start, lane[offer] * LANES
            if keyed:
                lanes.keep_better(out, keys, to, square, square_keys, at, count, margin)
            else:
                lanes.keep_least(out, to, square, at, count)
