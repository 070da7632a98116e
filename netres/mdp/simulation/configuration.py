"""Asking what many nearby outages would cost, from a quick network model or from any pricer.

A batch of *sets* is an integer array with one row of component numbers per set, padded with -1.
To *toggle* a component is to take it down if it is up, and to bring it up if it is down.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from netres.common.outages import CostTable, Outage, OutageCosts

SURVEY_EFFORT = 5e6
"""The work allowed for one pass over the pairs of components, in units of `effort`."""


class Configuration(Protocol):
    """A system with a given set of components down."""

    @property
    def down(self) -> np.ndarray: ...

    @property
    def outage(self) -> np.ndarray:
        """The fields of an `Outage`."""

    @property
    def effort(self) -> float:
        """The rough work of pricing one set. Budgets count this, never the clock."""

    def toggled(self, components: np.ndarray) -> "Configuration": ...

    def changes(self, sets: np.ndarray) -> np.ndarray:
        """The change in `outage` if each set were toggled."""

    def margins(self, sets: np.ndarray, components: np.ndarray, most: int) -> np.ndarray:
        """With each set toggled, each component's cost when down less that when up.

        About `most` are priced for each set. The rest are NaN: the set probably leaves them alone.
        """


class Structure(Configuration, Protocol):
    """A model whose cost is never above the true cost, and never falls as components go down."""

    @property
    def exact(self) -> bool:
        """Whether its cost is the true cost."""

    def toggled(self, components: np.ndarray) -> "Structure": ...

    def cuts(self, sets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With each set toggled, the cost and each component's slope, which is never negative.

        Any other configuration costs at least that, plus the slopes of the further components that
        it has down, less the slopes of those that it has up again.
        """


@dataclass(frozen=True, eq=False)
class Priced:
    """A `Configuration` that asks `outages` for every price. `guide` says which are worth it."""

    outages: OutageCosts
    down: np.ndarray
    guide: Structure | None = None
    known: dict[int, Outage] = field(default_factory=dict)

    @cached_property
    def _mask(self) -> int:
        return sum(1 << i for i in np.flatnonzero(self.down).tolist())

    def _price(self, mask: int) -> Outage:
        if mask not in self.known:
            down, rest = [], mask
            while rest:
                down.append(rest.bit_length() - 1)
                rest ^= 1 << down[-1]
            self.known[mask] = self.outages.price(down)
        return self.known[mask]

    def _masks(self, sets: np.ndarray) -> list[int]:
        return [self._mask ^ sum(1 << i for i in row if i >= 0) for row in sets.tolist()]

    @property
    def outage(self) -> np.ndarray:
        return np.array(self._price(self._mask))

    @property
    def effort(self) -> float:
        soon_all_known = isinstance(self.outages, CostTable) or len(self.down) <= 12
        return 3.0 if soon_all_known else 100.0 + 8 * len(self.down)

    def toggled(self, components: np.ndarray) -> "Priced":
        down = self.down.copy()
        down[components[components >= 0]] ^= True
        return replace(self, down=down, guide=self.guide and self.guide.toggled(components))

    def changes(self, sets: np.ndarray) -> np.ndarray:
        prices = [self._price(mask) for mask in self._masks(sets)]
        return np.reshape(prices, (-1, 3)) - self.outage

    def margins(self, sets: np.ndarray, components: np.ndarray, most: int) -> np.ndarray:
        found = np.full((len(sets), len(components)), np.nan)
        unguided = (
            self.guide is None and most > 0 and affordable(self, len(sets)) >= len(components)
        )
        wanted = np.full(found.shape, most >= len(components) or unguided)
        if self.guide and 0 < most < len(components):
            plain = self.guide.margins(np.full((1, 1), -1), components, len(components))
            size = np.nan_to_num(np.abs(self.guide.margins(sets, components, 20) - plain))
            np.put_along_axis(wanted, np.argsort(-size, kind="stable")[:, :most], True, axis=1)
            wanted &= size > 0
        bits = [1 << i for i in components.tolist()]
        for case, mask in enumerate(self._masks(sets)):
            places = np.flatnonzero(wanted[case]).tolist()
            found[case, places] = [
                self._price(mask | bits[at]).cost - self._price(mask & ~bits[at]).cost
                for at in places
            ]
        return found


def intact(outages: OutageCosts, count: int, structure: Structure | None) -> Configuration:
    """The quickest source of true costs, with everything up."""
    if structure is not None and structure.exact:
        return structure
    return Priced(outages, np.zeros(count, bool), structure)


def as_sets(chosen: np.ndarray) -> np.ndarray:
    """A batch of sets from a boolean array shaped (sets, components)."""
    sets = np.full((len(chosen), max(chosen.sum(axis=1).max(initial=0), 1)), -1, np.int32)
    case, component = np.nonzero(chosen)
    sets[case, np.arange(len(case)) - np.searchsorted(case, case)] = component
    return sets


def interactions(
    here: Configuration, sets: np.ndarray, components: np.ndarray, plain: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Where a set moves a component's margin from `plain`: the set, the component, the amount."""
    parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
    step = max(2_000_000 // max(len(components), 1), 1)
    for first in range(0, len(sets) if len(components) else 0, step):
        batch = sets[first : first + step]
        moved = here.margins(batch, components, most) - plain[components]
        case, place = np.nonzero(np.abs(moved) > 1e-9 * np.abs(plain[components]))
        apart = (batch[case] != components[place, None]).all(axis=1)
        case, place = case[apart], place[apart]
        parts.append((first + case, components[place], moved[case, place]))
    case, component, amount = map(np.concatenate, zip(*parts, strict=True))
    return case, component, amount


def plain_margins(here: Configuration) -> np.ndarray:
    """Each component's cost when down less that when up, with the others as they are."""
    return here.changes(np.arange(len(here.down))[:, None])[:, 0] * np.where(here.down, -1, 1)


def affordable(here: Configuration, sets: int, share: float = 1.0) -> int:
    """How many margins may be priced for each of so many sets."""
    return int(share * SURVEY_EFFORT / here.effort / max(sets, 1))
