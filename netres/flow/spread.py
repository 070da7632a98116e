"""Compiled code that follows a `Dependence` from damage to all that it stops."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from netres.common.compiled import compiled
from netres.flow.dependence import Dependence

MOST_FLAGS = 4_000_000
"""Sets times units in one call, which bounds its memory."""


@compiled
def reach(links: Dependence, stopped: np.ndarray, queue: np.ndarray, reached: np.ndarray) -> None:
    """Mark the nodes that working links and nodes join to a working supply."""
    for node in range(links.nodes):
        reached[node] = False
    queue[0], reached[links.nodes], front, back = links.nodes, True, 0, 1
    while front < back:
        node = queue[front]
        front += 1
        for step in range(links.first_step[node], links.first_step[node + 1]):
            onward, element = links.step_to[step], links.step_element[step]
            if reached[onward] or stopped[onward]:
                continue
            if element < 0 or not stopped[links.nodes + element]:
                reached[onward], queue[back] = True, onward
                back += 1


@compiled
def spread(
    links: Dependence,
    damaged: np.ndarray,
    stopped: np.ndarray,
    queue: np.ndarray,
    reached: np.ndarray,
) -> None:
    """Mark the units that `damaged` components stop. `queue` and `reached` are room to work in."""
    for unit in range(len(stopped)):
        stopped[unit] = False
    for component in range(len(damaged)):
        if damaged[component]:
            stopped[links.unit_of[component]] = True
    striking = len(links.needer) > 0
    while striking:
        striking = False
        if links.connected:
            reach(links, stopped, queue, reached)
        for need in range(len(links.needer)):
            met = stopped[links.needer[need]]
            for at in range(links.first_option[need], links.first_option[need + 1]):
                node = links.options[at]
                met = met or (not stopped[node] and (reached[node] or not links.connected))
            if not met:
                stopped[links.needer[need]] = striking = True
    for element in range(len(links.ends)):
        if stopped[links.ends[element, 0]] or stopped[links.ends[element, 1]]:
            stopped[links.nodes + element] = True


@compiled
def _spread_each(
    links: Dependence,
    damaged: np.ndarray,
    first: np.ndarray,
    members: np.ndarray,
    stopped: np.ndarray,
    reached: np.ndarray,
    with_reach: bool,
) -> None:
    queue = np.empty(links.nodes + 1, np.int64)
    for case in range(len(stopped)):
        for at in range(first[case], first[case + 1]):
            damaged[members[at]] = not damaged[members[at]]
        spread(links, damaged, stopped[case], queue, reached[case])
        if with_reach:
            reach(links, stopped[case], queue, reached[case])
        for at in range(first[case], first[case + 1]):
            damaged[members[at]] = not damaged[members[at]]


def stopped_by(
    links: Dependence,
    sets: Sequence[Sequence[int]],
    damaged: np.ndarray | None = None,
    with_reach: bool = False,
) -> Iterable[np.ndarray]:
    """In batches, a row for each set: the units that are stopped, or the nodes that are reached.

    A set's members are toggled from `damaged`, which by default has none.
    """
    units = links.nodes + len(links.ends)
    damaged = np.zeros(len(links.unit_of), bool) if damaged is None else damaged.copy()
    for start in range(0, len(sets), step := MOST_FLAGS // units + 1):
        batch = sets[start : start + step]
        first = np.cumsum([0, *map(len, batch)])
        members = np.fromiter(chain.from_iterable(batch), np.int64)
        stopped = np.empty((len(batch), units), bool)
        reached = np.empty((len(batch), links.nodes + 1), bool)
        _spread_each(links, damaged, first, members, stopped, reached, with_reach)
        yield reached[:, :-1] if with_reach else stopped


def elements_out(links: Dependence, sets: Sequence[Sequence[int]]) -> list[list[int]]:
    """For each set of damaged components, the elements that are out, in order."""
    found: list[list[int]] = []
    for stopped in stopped_by(links, sets):
        case, element = np.nonzero(stopped[:, links.nodes :])
        edges = np.searchsorted(case, np.arange(len(stopped) + 1)).tolist()
        flat = element.tolist()
        found += [flat[edges[k] : edges[k + 1]] for k in range(len(stopped))]
    return found
