"""What the scheduler knows of the network: true rates, and a quick model to guide it."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from netres.schedule.restoration.rates import Rates

SEARCH_WORK = 1.5e8
"""The guide's size, summed over prices, that a search of effort 1 may spend: about 20 seconds."""
OVERHEAD = 500
"""What a price costs however small the guide is, in units of its size."""
UNGUIDED = 20
"""A true price takes up to this many times as long as that of a coarse guide."""
PRICES_PER_PAIR = 100
"""For each pair of jobs. More would only be spent on finding the same schedule again."""


class PeriodModel(Protocol):
    """A linear model of one period, whose least value is never above the true rate."""

    def state(self, block: Any, done: Sequence[Any], whole: bool) -> Any:
        """Add itself to a Pyomo block, and return the rate to be minimised.

        `done` has a variable from 0 to 1 for each job. They are integers if `whole`.
        """

    def watched(self, block: Any) -> list[Any]:
        """The variables that `cuts` speaks of."""

    def cuts(self, values: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Limits that these values break: the first variables sum to at most the second."""


class Guide(Protocol):
    """A quick model of the rates, in which no repair does harm."""

    @property
    def size(self) -> int:
        """Its number of arcs, or some such measure of what a price takes."""

    def rates(self, down: np.ndarray) -> np.ndarray:
        """A `Price`."""

    def finest(self) -> "Guide":
        """The guide that no refinement can improve."""

    def refined(self, seen: np.ndarray) -> "Guide":
        """A guide that is closer to the truth at these sets, or else this one."""

    def period_model(self) -> PeriodModel:
        """Itself as a linear model."""


class Pricing:
    """The `true` rates of one set of damage, and the `quick` ones to search with.

    Parameters
    ----------
    guide
        Without one, the search uses the true rates.
    affordable
        How many true prices take some seconds, if they come from another model than the guide's.
    same
        Whether the guide's rates are the true ones.

    Attributes
    ----------
    bounding
        The pricing whose guide is never above the true rates. It is this one unless replaced.
    """

    def __init__(
        self,
        true: Rates,
        guide: Guide | None = None,
        affordable: int | None = None,
        *,
        same: bool = False,
    ) -> None:
        self.true, self.guide, self.affordable = true, guide, affordable
        self.quick = true if same or not guide else Rates(guide.rates, true.count)
        self.bounding = self

    def budget(self, effort: float) -> float:
        """The quick prices that a search may spend."""
        most = SEARCH_WORK / (OVERHEAD + (self.guide.size if self.guide else 0))
        return effort * min(most, PRICES_PER_PAIR * self.true.count**2)

    def true_budget(self, effort: float) -> float:
        """The true prices that may be spent on more than pricing a result."""
        if self.affordable is not None:
            return effort * self.affordable
        size = self.guide.size if self.guide else 0
        return (
            effort * SEARCH_WORK / (OVERHEAD + size) / (1 if self.quick is self.true else UNGUIDED)
        )

    def finest(self) -> Rates:
        """The best quick rates. A greedy list on coarser ones would walk into all they miss."""
        finest = self.guide and self.guide.finest()
        return (
            Rates(finest.rates, self.true.count)
            if finest and finest is not self.guide
            else self.quick
        )

    def refine(self, seen: np.ndarray) -> bool:
        """Improve the guide at these sets. If it changed, so may any quick rate have."""
        if not self.guide or (guide := self.guide.refined(seen)) is self.guide:
            return False
        self.guide, self.quick = guide, Rates(guide.rates, self.true.count)
        return True
