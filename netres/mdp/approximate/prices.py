"""The expected outage cost if components were down independently, and each one's part in it.

Components that are often in either condition are sampled. For the others the cost is expanded to
second order about the usual configuration, in which each is as it is most of the time.
"""

from dataclasses import dataclass

import numpy as np

from netres.mdp.simulation.configuration import (
    Configuration,
    affordable,
    as_sets,
    interactions,
    plain_margins,
)
from netres.mdp.simulation.draws import thin

OFTEN = 0.02
QUICK_PARTNERS = 12
MOST_DOUBLES = 400
MOST_SAMPLES = 1024
SAMPLES_OF_PAIRS = 48


@dataclass(frozen=True, eq=False)
class Prices:
    """`price` is what a period of each component's downtime adds to `cost`.

    `extra` is the further cost when both of a pair are down. It is positive where one backs up the
    other, and negative where they are in series. `work` is the effort spent on finding all this.
    """

    usual: Configuration
    cost: float
    price: np.ndarray
    pairs: np.ndarray
    extra: np.ndarray
    work: float

    def partners(self, component: int) -> tuple[np.ndarray, np.ndarray]:
        """Those that it is paired with, and the `extra` of each pair."""
        pair, side = np.nonzero(self.pairs == component)
        return self.pairs[pair, 1 - side], self.extra[pair]


def _backgrounds(chance: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """Weighted sets of toggled components, split one component at a time and thinned to `most`."""
    rng = np.random.default_rng(0)
    toggled, weight = np.zeros((1, len(chance)), bool), np.ones(1)
    for i in np.flatnonzero(chance):
        kept, weight = thin(np.append(weight * (1 - chance[i]), weight * chance[i]), most, rng)
        toggled, flipped = toggled[kept % len(toggled)], kept >= len(toggled)
        toggled[:, i] = flipped
    return as_sets(toggled), weight


def _pairs(here: Configuration, moving: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that interact, each as one number, and by how much."""
    count = len(here.down)
    case, other, amount = interactions(
        here, moving[:, None], np.arange(count), plain_margins(here), most
    )
    one = moving[case]
    keys = np.minimum(one, other) * count + np.maximum(one, other)
    keys, first = np.unique(keys, return_index=True)
    return keys, (amount * np.where(here.down[one], -1, 1))[first]


def _mean_pairs(
    usual: Configuration, sets: np.ndarray, weight: np.ndarray, moving: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    found = [_pairs(usual.toggled(toggled), moving, most) for toggled in sets]
    keys, place = np.unique(np.concatenate([keys for keys, _ in found]), return_inverse=True)
    parts = np.concatenate([share * extra for share, (_, extra) in zip(weight, found, strict=True)])
    return np.column_stack(np.divmod(keys, len(usual.down))), np.bincount(place, parts, len(keys))


def partner_sums(pairs: np.ndarray, extra: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """For each component, the sum over its pairs of `extra` times the partner's amount."""
    parts = extra[:, None] * amounts[pairs[:, ::-1]]
    return np.bincount(pairs.ravel(), parts.ravel(), len(amounts))


def _third_order(
    usual: Configuration,
    pairs: np.ndarray,
    extra: np.ndarray,
    shift: np.ndarray,
    components: np.ndarray,
    most: int,
) -> np.ndarray:
    """What components add to the likeliest costly double outages, beyond their own pairs."""
    chance = shift[pairs].prod(axis=1) * (shift[pairs] > 0).all(axis=1)
    stake = chance * extra
    top = np.argsort(-stake, kind="stable")[: min(np.count_nonzero(stake > 0), MOST_DOUBLES)]
    sums = np.zeros(len(shift))
    if len(top) and len(components):
        members, place = np.unique(pairs[top], return_inverse=True)
        sets = np.vstack([pairs[top], np.column_stack([members, np.full(len(members), -1)])])
        weight = np.append(chance[top], -np.bincount(place.ravel(), np.repeat(chance[top], 2)))
        plain = plain_margins(usual)
        case, component, amount = interactions(usual, sets, components, plain, most)
        # A pair says nothing new about its own members, so their single outages are not taken off.
        inside = partner_sums(pairs[top], stake[top], np.ones(len(shift)))
        sums[components] = inside[components]
        sums += np.bincount(component, weight[case] * amount, len(shift))
    return np.maximum(sums, 0.0)


def find_prices(near: Configuration, downtime: np.ndarray, thorough: bool = False) -> Prices:
    """`near` is any configuration. A `thorough` search finds more pairs, at more effort."""
    count, everything = len(downtime), np.arange(len(downtime))
    usual = near.toggled(np.flatnonzero(near.down != (downtime > 0.5)))
    shift = downtime - usual.down
    loose = np.abs(shift) > OFTEN
    samples = np.clip(affordable(usual, count, 0.1 if thorough else 0.02), 8, MOST_SAMPLES)
    sets, weight = _backgrounds(np.abs(shift) * loose, samples)
    price = weight @ usual.margins(sets, everything, count)
    shift = shift * ~loose
    cost = usual.outage[0] + weight @ usual.changes(sets)[:, 0] + shift @ price
    work = float(len(sets) * count)

    moving = np.flatnonzero((shift > 0) | (thorough & (loose | (count <= 100))))
    most = affordable(usual, len(moving), 2.0 if thorough else 0.4)
    if not thorough and count > 40:
        most = min(most, QUICK_PARTNERS)
    repeats = np.clip(affordable(usual, count**2, 0.1), 1, SAMPLES_OF_PAIRS if thorough else 4)
    kept, weight = thin(weight, repeats, np.random.default_rng(0))
    pairs, extra = _mean_pairs(usual, sets[kept], weight, moving, most)
    cost += shift[pairs].prod(axis=1) @ extra
    price += partner_sums(pairs, extra, shift)
    if not loose.any():
        others = everything if thorough else np.flatnonzero(usual.down)
        price += _third_order(usual, pairs, extra, shift, others, most)
    work += len(kept) * (len(moving) * (4 + min(most, count) / 3) + 2 * len(extra))
    return Prices(usual, float(cost), price, pairs, extra, work * usual.effort + 1500)
