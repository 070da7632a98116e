"""Which links and supplies go out with a set of damaged components, as plain arrays.

A node that does not work carries nothing. It works if it is undamaged and each of its needs is met,
and a need is met if one of its options delivers. `netres.flow.spread` finds the largest working set
that satisfies this, by striking out until nothing changes. More damage never makes that set larger.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netres.flow.arcs import Arcs
from netres.network.components import Sort


class Need(NamedTuple):
    """A node, link or supply works only if one of these nodes delivers. Ids are the tables'."""

    sort: Sort
    name: str
    options: tuple[str, ...]


@dataclass(frozen=True)
class Needs:
    """With `connected`, a node delivers only while working links join it to a working supply."""

    rows: tuple[Need, ...] = ()
    connected: bool = True


class Dependence(NamedTuple):
    """*Elements* are the links and supplies that can go out. *Units* are nodes, then elements.

    Attributes
    ----------
    nodes
        How many there are. It is also the number of the source, from which supplies start.
    unit_of
        The unit that each component is.
    ends
        The two nodes of each element, which is out unless both work. A supply has its node twice.
    needer, first_option, options
        Need g is that of the unit `needer[g]`, for one of the nodes
        `options[first_option[g]:first_option[g + 1]]`.
    first_step, step_to, step_element
        Flow can leave node v by the steps from `first_step[v]` up to `first_step[v + 1]`. The
        element of a step that is never out is -1.
    """

    nodes: int
    unit_of: np.ndarray
    ends: np.ndarray
    needer: np.ndarray
    first_option: np.ndarray
    options: np.ndarray
    connected: bool
    first_step: np.ndarray
    step_to: np.ndarray
    step_element: np.ndarray


def build_dependence(
    arcs: Arcs,
    carries: np.ndarray,
    unit_of: Sequence[int],
    ends: np.ndarray,
    needs: Sequence[tuple[int, Sequence[int]]] = (),
    connected: bool = True,
) -> Dependence:
    """The components of `arcs` are the elements, and `carries` marks the arcs that are steps."""
    steps = np.flatnonzero(carries)
    steps = steps[np.argsort(arcs.tail[steps], kind="stable")]

    def numbers(values: object) -> np.ndarray:
        return np.array(values, np.int64, order="C")

    return Dependence(
        nodes=arcs.source,
        unit_of=numbers(unit_of),
        ends=numbers(ends).reshape(-1, 2),
        needer=numbers([unit for unit, _ in needs]),
        first_option=numbers(np.cumsum([0, *(len(options) for _, options in needs)])),
        options=numbers([node for _, options in needs for node in options]),
        connected=connected,
        first_step=numbers(np.searchsorted(arcs.tail[steps], np.arange(arcs.source + 2))),
        step_to=numbers(arcs.head[steps]),
        step_element=numbers(arcs.component[steps]),
    )
