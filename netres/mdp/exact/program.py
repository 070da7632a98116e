"""The recursion of a Bellman sweep, written out once as a small program for `bellman` to run.

A routine handles components k onward, for one pair of diagram nodes: what is left of the crew now,
and in the next period. It reads a block of next period's values, and writes the least expected
value for a block of this period's states:

    for each row of component k that fits the crew:
        MIX     the row's targets into a smaller block, unless it has only one target
        CALL    the routine for components k + 1 onward; the last component has a LEAF instead
        MERGE   the result into the states that may choose the row

The first row of a state writes straight to that state's block, and needs no MERGE. Settling all
this beforehand leaves the kernel little but arithmetic.
"""

from typing import NamedTuple

import numpy as np

from netres.mdp.exact.lanes import LANES
from netres.mdp.exact.space import Choice, Space

MIX, LEAF, CALL, MERGE, CLEAR, RETURN = range(6)
"""LEAF is a MIX that also notes the joint action. CLEAR marks states as having no action yet."""


class _Step(NamedTuple):
    """`source` and `to` count from the routine's own blocks, or else from the start of scratch."""

    kind: int
    to: int = 0
    to_scratch: bool = False
    source: int = 0
    from_scratch: bool = False
    length: int = LANES
    first_term: int = 0
    last_term: int = 0
    routine: int = 0
    key: int = 0


_RECORD = np.dtype(list(_Step.__annotations__.items()), align=True)


class Program:
    """The routines for components `first` onward. Each state has a vector, so takes `LANES` places.

    Attributes
    ----------
    inputs, outputs
        By component, where in scratch memory its routines' blocks of values and minima begin.
    """

    def __init__(self, space: Space, choices: list[list[Choice]], first: int) -> None:
        self._space, self._choices = space, choices
        self._child = space.diagram.child.tolist()
        self._offset, self._size = ((x * LANES).tolist() for x in space.diagram[1:])
        blocks = space.largest_blocks() * LANES
        blocks[:first] = 0
        blocks[first] += -blocks[first] % LANES**2  # It is filled and read in whole squares.
        self.outputs: list[int] = (blocks.cumsum() - blocks).tolist()
        self.output_size = int(blocks.sum())
        self.inputs = [at + self.output_size for at in self.outputs]
        self._steps: list[_Step] = []
        self._terms: list[tuple[int, float]] = []
        self._routines: dict[tuple[int, int], int] = {}

    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The steps of the routines asked for so far, and the place and chance of each term."""
        places, chances = zip(*self._terms, strict=True)
        return np.array(self._steps, _RECORD), np.array(places), np.array(chances)

    def routine(self, now: int, later: int) -> int:
        """The first step of the routine for these nodes."""
        if (now, later) not in self._routines:
            steps = self._write(now, later)
            self._routines[now, later] = len(self._steps)
            self._steps += steps
        return self._routines[now, later]

    def _write(self, now: int, later: int) -> list[_Step]:
        steps: list[_Step] = []
        k = int(self._space.level[now])
        children, offset = self._child[now], self._offset[now]
        unwritten = {state for state, child in enumerate(children) if child >= 0}

        def clear(states: set[int]) -> None:
            steps.extend(_Step(CLEAR, offset[s], length=self._size[children[s]]) for s in states)
            unwritten.difference_update(states)

        for key, law, sources in self._choices[k]:
            inner = children[sources[0]], self._child[later][law[0][0]]
            if min(inner) < 0:
                continue
            direct = len(sources) == 1 and sources[0] in unwritten
            to = offset[sources[0]] if direct else self.outputs[k + 1]
            terms = [(self._offset[later][state], chance) for state, chance in law]
            steps += self._row(k, inner, terms, _Step(CALL, to, not direct, key=key))
            if direct:
                unwritten.remove(sources[0])
            else:
                clear(unwritten.intersection(sources))
                length = self._size[inner[0]]
                steps += [_Step(MERGE, offset[s], False, to, True, length) for s in sources]
        clear(set(unwritten))
        return [*steps, _Step(RETURN)]

    def _row(
        self, k: int, inner: tuple[int, int], terms: list[tuple[int, float]], call: _Step
    ) -> list[_Step]:
        """The steps that find one row's minima. `call` says where they go, and under what key."""
        first, last = len(self._terms), len(self._terms) + len(terms)
        self._terms += terms
        if k == self._space.count - 1:
            return [call._replace(kind=LEAF, first_term=first, last_term=last)]
        routine = self.routine(*inner)
        if len(terms) == 1:
            return [call._replace(source=terms[0][0], routine=routine)]
        mixed = self.inputs[k + 1]
        return [
            _Step(MIX, mixed, True, length=self._size[inner[1]], first_term=first, last_term=last),
            call._replace(source=mixed, from_scratch=True, routine=routine),
        ]
