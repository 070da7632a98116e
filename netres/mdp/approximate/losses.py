"""What a set of outages is sure to lose: step 1 of the proof in docs/approximate.md."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from netres.mdp.simulation.configuration import Configuration, plain_margins

MOST_DENSE = 2_000
"""Components that are counted when every two overlap. Their matrix then takes about 50 MB."""


@dataclass(frozen=True, eq=False)
class Losses:
    """Any set loses at least the sum of `alone` (L) less its pairs' `overlaps` (I).

    `overlaps` is a sparse matrix. If `triples`, each three also give up the least of their losses.
    """

    alone: np.ndarray
    overlaps: Any
    triples: bool = False

    def allowance(self, chances: np.ndarray, one_more: bool) -> float:
        """The mean of what is taken off, if components are down independently with these chances.

        With `one_more`, it covers the triples that one further component makes with them.
        """
        pairs = float(chances @ (self.overlaps @ chances)) / 2
        if not self.triples:
            return pairs
        order = np.argsort(-self.alone, kind="stable")
        chance = chances[order]
        dearer = np.cumsum(chance) - chance
        two_dearer = np.cumsum(chance * dearer) - chance * dearer
        return pairs + float(chance * self.alone[order] @ (two_dearer + one_more * dearer))


def dearest_member(model: Configuration, downtime: np.ndarray) -> Losses:
    """For a model in which no set loses less than one of its members."""
    alone = np.maximum(plain_margins(model), 0)
    alone[np.argsort(-alone * downtime, kind="stable")[MOST_DENSE:]] = 0
    return Losses(alone, _smaller_losses(alone, np.zeros((0, 2), int), np.zeros(0)))


def dearest_pair(model: Configuration, downtime: np.ndarray, paired: int) -> Losses:
    """For one in which a set also loses as much as any pair among its `paired` dearest members."""
    alone = dearest_member(model, downtime).alone
    pairs, both = pair_losses(model, paired)
    overlaps = np.clip(alone[pairs].sum(axis=1) - both, 0, alone[pairs].min(axis=1))
    return Losses(alone, _smaller_losses(alone, pairs, overlaps), triples=True)


def pair_losses(model: Configuration, paired: int) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that are among the `paired` dearest members of any set, and what each loses."""
    alone = plain_margins(model)
    next_dearest = np.sort(alone)[::-1][paired:].max(initial=-np.inf)
    pairs = np.array([*itertools.combinations(np.flatnonzero(alone > next_dearest), 2)], int)
    pairs = pairs.reshape(-1, 2)
    return pairs, model.changes(pairs)[:, 0]


def _smaller_losses(alone: np.ndarray, pairs: np.ndarray, overlaps: np.ndarray) -> Any:
    """Overlaps that are the smaller loss of the two, but for the given pairs."""
    from scipy import sparse

    lossy = np.flatnonzero(alone)
    dense, known = np.minimum.outer(alone[lossy], alone[lossy]), (alone[pairs] > 0).all(axis=1)
    first, second = np.searchsorted(lossy, pairs[known]).T
    dense[first, second] = dense[second, first] = overlaps[known]
    np.fill_diagonal(dense, 0)
    row, column = np.nonzero(dense)
    places = (lossy[row], lossy[column])
    return sparse.csr_array((dense[row, column], places), shape=(len(alone),) * 2)
