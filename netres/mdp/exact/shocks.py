"""Common shocks: events that fail many components at once, after a period's own changes.

Event h comes with chance q_h and moves component k by a matrix S_hk, so a period's law is P S, with

    S = (1 - sum of q_h) I + sum of q_h (S_h1 x ... x S_hn),    x being the Kronecker product.

S does not depend on the action. It is applied to the values before P is, or to a law on states
after P, and everything else goes on as if there were no shocks.
"""

from functools import lru_cache

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.exact.space import Space
from netres.mdp.system import NO_JOB, Component, System

_EXPECT, _GREATEST, _ADVANCE = range(3)


def exposed(component: Component) -> np.ndarray:
    """The states that an event can fail: up, with no job in progress."""
    return component.up & (component.job == NO_JOB) & component.failed.any()


def damage_matrix(component: Component, damage: float) -> np.ndarray:
    """S_hk, for an event that fails the component with chance `damage`."""
    struck = damage * exposed(component)
    matrix = np.diag(1 - struck)
    matrix[:, component.failed.argmax()] += struck
    return matrix


def mean_damage(system: System, k: int) -> float:
    """The chance per period that some event fails component k, if it is exposed."""
    return float(sum(shock.chance * shock.damage[k] for shock in system.shocks))


class Shocks:
    """Products with S. Where there are no shocks, they return their argument and not a copy."""

    def __init__(self, space: Space) -> None:
        self._events = [shock for shock in space.system.shocks if shock.chance > 0]
        self._calm = max(1 - sum(shock.chance for shock in self._events), 0.0)
        self._blocks = _exposed_blocks(space) if self._events else []

    def expect(self, values: np.ndarray) -> np.ndarray:
        """The expected value after any event, from every state."""
        return self._mixture(values, _EXPECT)

    def advance(self, shares: np.ndarray) -> np.ndarray:
        """The law of the state after any event, given its law before."""
        return self._mixture(shares, _ADVANCE)

    def greatest(self, values: np.ndarray) -> np.ndarray:
        """The greatest value that an event, or the lack of one, can lead to."""
        most = values if self._calm else np.full_like(values, -np.inf)
        for event in self._events:
            most = np.maximum(most, self._struck(values, event.damage, _GREATEST))
        return most

    def _mixture(self, vector: np.ndarray, mode: int) -> np.ndarray:
        total = float(self._calm) * vector if self._events else vector
        for event in self._events:
            struck = self._struck(vector, event.damage, mode)
            struck *= float(event.chance)
            total += struck
            del struck
        return total

    def _struck(self, vector: np.ndarray, damage: np.ndarray, mode: int) -> np.ndarray:
        struck = vector.copy()
        for k, *block in self._blocks:
            if damage[k] > 0:
                _strike(*block, float(damage[k]), struck, mode)
        return struck


@lru_cache(maxsize=1)
def _exposed_blocks(space: Space) -> list[tuple[int, np.ndarray, np.ndarray, int, int]]:
    """For each node of the diagram, its component and the first four arguments of `_strike`."""
    child, offset, size = space.diagram
    starts: dict[int, list[np.ndarray]] = {0: [np.zeros(1, np.uint32)]}
    blocks = []
    for node, k in enumerate(space.level[:-1].tolist()):
        component, own = space.system.components[k], np.concatenate(starts.pop(node))
        for state in np.flatnonzero(child[node] >= 0) if k + 1 < space.count else ():
            starts.setdefault(child[node, state], []).append(own + int(offset[node, state]))
        struck, failed = np.flatnonzero(exposed(component)), component.failed.argmax()
        if (child[node, struck] != child[node, failed]).any():
            raise ValueError("a shock must not change the resources that a component holds")
        own.sort()
        blocks.append(
            (k, own, offset[node, struck], offset[node, failed], size[child[node, failed]])
        )
    return blocks


@compiled
def _strike(
    starts: np.ndarray,
    exposed: np.ndarray,
    failed: int,
    length: int,
    chance: float,
    vector: np.ndarray,
    mode: int,
) -> None:
    """Apply one S_hk in place, to the blocks at `starts`.

    In each, the component's `exposed` and `failed` states have `length` entries at those offsets.
    """
    for start in starts:
        for offset in exposed:
            for i in range(length):
                up, down = np.uint64(start + offset + i), np.uint64(start + failed + i)
                spared, lost = vector[up], vector[down]
                if mode == _EXPECT:
                    vector[up] = spared + chance * (lost - spared)
                elif mode == _ADVANCE:
                    vector[up], vector[down] = (1 - chance) * spared, lost + chance * spared
                else:
                    vector[up] = spared if spared > lost and chance < 1 else lost
