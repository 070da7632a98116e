"""A decision problem: in a state, a choice costs a lump and starts a stay, which ends in a state.

Many choices may start the same stay, so transitions are stored once per stay, not per choice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Stays:
    """What happens between one decision and the next."""

    moves: sparse.csr_array
    """One row per stay: the chance of each next state."""
    time: np.ndarray
    """Mean length, above zero."""
    cost: np.ndarray
    """Expected cost during the stay, discounted to its start."""
    discount: np.ndarray
    """Expected discount factor over the stay: all 1 for the long-run average, or all below 1."""

    @classmethod
    def from_rates(
        cls, rates: sparse.sparray, cost_rate: np.ndarray, discount_rate: float | None
    ) -> "Stays":
        """Stays that last until the first of some exponential events. Each row needs an event."""
        total = rates.sum(axis=1)
        moves = sparse.csr_array(sparse.diags_array(1 / total) @ rates)
        ending = total + (discount_rate or 0)
        return cls(moves, 1 / total, cost_rate / ending, total / ending)

    @classmethod
    def stacked(cls, parts: Sequence["Stays"]) -> "Stays":
        return cls(
            sparse.vstack([part.moves for part in parts], format="csr"),
            np.concatenate([part.time for part in parts]),
            np.concatenate([part.cost for part in parts]),
            np.concatenate([part.discount for part in parts]),
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """Choices are sorted by state, and every state has one. Among equals the first is taken.

    A policy is an array that holds one choice for each state.
    """

    state: np.ndarray
    """For each choice: the state in which it is open."""
    lump: np.ndarray
    """For each choice: what is paid at once."""
    stay: np.ndarray
    """For each choice: the stay that it starts."""
    stays: Stays
    start: int = 0

    @property
    def states(self) -> int:
        return self.stays.moves.shape[1]

    @cached_property
    def discounted(self) -> bool:
        return bool((self.stays.discount < 1).all())

    @cached_property
    def first(self) -> np.ndarray:
        """Each state's first choice."""
        return np.searchsorted(self.state, np.arange(self.states))

    @cached_property
    def cost(self) -> np.ndarray:
        """For each choice: all that is paid before the next decision."""
        return self.lump + self.stays.cost[self.stay]

    @cached_property
    def time(self) -> np.ndarray:
        return self.stays.time[self.stay]

    def ahead(self, values: np.ndarray) -> np.ndarray:
        """For each choice: the discounted mean of `values` at the next decision."""
        return (self.stays.discount * (self.stays.moves @ values))[self.stay]

    def first_of(self, marked: np.ndarray) -> np.ndarray:
        """The policy of each state's first marked choice. Every state needs one."""
        choices = np.flatnonzero(marked)
        return choices[np.searchsorted(choices, self.first)]

    def least(self, scores: np.ndarray) -> np.ndarray:
        """The policy of each state's lowest-scoring choice."""
        return self.first_of(scores <= np.minimum.reduceat(scores, self.first)[self.state])

    def moves_under(self, policy: np.ndarray) -> sparse.csr_array:
        moves = self.stays.moves[self.stay[policy]]
        moves.eliminate_zeros()
        return moves
