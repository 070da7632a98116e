"""Common shocks: events that fail many components at once, after a period's own changes.

Event h comes with chance q_h and moves component k by a matrix S_hk, so a period's law is P S, with

    S = (1 - sum of q_h) I + sum of q_h (S_h1 x ... x S_hn),    x being the Kronecker product.

S does not depend on the action. It is applied to the values before P is, or to a law on states
after P, and everything else goes on as if there were no shocks.
"""

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.exact.space import Diagram, Space
from netres.mdp.system import NO_JOB, Component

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


class Shocks:
    """Products with S. Where there are no shocks, they return their argument and not a copy."""

    def __init__(self, space: Space) -> None:
        components, self._diagram = space.system.components, space.diagram
        self._events = [shock for shock in space.system.shocks if shock.chance > 0]
        self._calm = max(1 - sum(shock.chance for shock in self._events), 0.0)
        self._failed = np.array([c.failed.argmax() for c in components])
        self._exposed = np.zeros((space.count, space.width), np.bool_)
        for k, component in enumerate(components if self._events else ()):
            self._exposed[k, : len(component.up)] = struck = exposed(component)
            if (component.holds[struck] != component.holds[self._failed[k]]).any():
                raise ValueError("a shock must not change the resources that a component holds")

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
        total = self._calm * vector if self._events else vector
        for event in self._events:
            struck = self._struck(vector, event.damage, mode)
            struck *= event.chance
            total += struck
            del struck
        return total

    def _struck(self, vector: np.ndarray, damage: np.ndarray, mode: int) -> np.ndarray:
        struck, damage = vector.copy(), np.array(damage, float)
        _strike(self._diagram, self._exposed, self._failed, damage, struck, mode)
        return struck


@compiled
def _strike(
    diagram: Diagram,
    exposed: np.ndarray,
    failed: np.ndarray,
    damage: np.ndarray,
    vector: np.ndarray,
    mode: int,
) -> None:
    """Apply one event in place, a component at a time and depth first, so as to stay in cache."""
    child, offset, size = diagram
    count, width = exposed.shape
    stack = np.zeros((count * width + 1, 3), np.int64)
    waiting = 1
    while waiting:
        waiting -= 1
        k, node, start = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
        down, chance = start + offset[node, failed[k]], damage[k]
        for state in range(width):
            inner, up = child[node, state], start + offset[node, state]
            if inner < 0:
                continue
            if k + 1 < count:
                stack[waiting, 0], stack[waiting, 1], stack[waiting, 2] = k + 1, inner, up
                waiting += 1
            for i in range(size[inner] if exposed[k, state] and chance > 0 else 0):
                spared, lost = vector[up + i], vector[down + i]
                if mode == _EXPECT:
                    vector[up + i] = spared + chance * (lost - spared)
                elif mode == _ADVANCE:
                    vector[up + i], vector[down + i] = (1 - chance) * spared, lost + chance * spared
                else:
                    vector[up + i] = max(spared, lost) if chance < 1 else lost
