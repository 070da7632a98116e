"""What an event does, and what every kind of hazard can tell about its events."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np


@dataclass(frozen=True, eq=False)
class Damage:
    """The components that one event takes down, in order, with each one's job."""

    components: np.ndarray
    periods: np.ndarray
    costs: np.ndarray
    leak_cost: float = 0.0
    """Of mending what is damaged and stays in service."""
    notes: tuple[str, ...] = ()


Outcomes = list[tuple[float, Damage]]


class DamageModel(Protocol):
    """The law of one event's damage."""

    def draw(self, *key: object) -> Damage:
        """One event. The same key gives the same luck, here and in any variant of the study."""

    def outcomes(self, most: int) -> Outcomes | None:
        """All that can happen, with the chances, unless there is more than `most`."""

    def mixture(self) -> Iterator[tuple[float, np.ndarray]]:
        """A few strengths of event: each one's share, and the chance that it takes each component
        down, independently of the others."""

    def inputs(self) -> list[Any]:
        """All that its events depend on, as lists and arrays, for a study's fingerprint."""

    @property
    def own_times(self) -> bool:
        """Whether a job's length can differ from its component's repair time."""


Chances = Sequence[tuple[float, float]]
"""For one component: each way to go down, as its chance and the length of its job."""


def count_outcomes(ways: Sequence[Chances]) -> int:
    return math.prod(len(_options(own)) for own in ways)


def independent_outcomes(
    components: np.ndarray, ways: Sequence[Chances], costs: np.ndarray, weight: float = 1.0
) -> Outcomes:
    """Every outcome for components that are damaged independently. `costs` are by component."""
    found = []
    for picks in itertools.product(*map(_options, ways)):
        periods = np.array([length for _, length in picks])
        down = components[periods > 0]
        chance = weight * math.prod(chance for chance, _ in picks)
        found.append((chance, Damage(down, periods[periods > 0], costs[down])))
    return found


def _options(ways: Chances) -> list[tuple[float, float]]:
    """With that of being spared, whose length is 0, and without those that never happen."""
    spared = 1 - sum(chance for chance, _ in ways)
    return [*([(spared, 0.0)] if spared > 1e-15 else []), *(way for way in ways if way[0] > 0)]
