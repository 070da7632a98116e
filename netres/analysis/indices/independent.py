"""The indices where components are down independently, as they are when no job waits for a crew.

Three parts add up. The supplies alone are exact. What the network adds to that is summed over every
outage of a few components. For the larger outages it is sampled, with the chances of being down
raised, and weighted back. The samples come from three sets of chances in turn. Two are tuned by the
cross-entropy method: toward the outages that lose most, and those where the network matters most.
The third treats all components alike, so that rare ones are met too.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from netres.analysis.indices.losses import (
    ENTRIES,
    LOST,
    UNSERVED,
    Losses,
    LossState,
    Means,
    key_of,
    keys_of,
    without,
)
from netres.analysis.indices.supply import SupplyTable
from netres.flow.no_credit import Key

MOST_LISTED = 20_000
"""Outages summed one by one. Sampling serves as well beyond that."""
MOST_SAMPLES = 25_000
LEAST_SAMPLES = 400
WANTED_ERROR = 0.002
"""Sampling stops short of its limit at this standard error, as a share of each index."""
UNSEEN_SHARE = 0.07
"""Of what failing links add. On RTS-79 at its peak, outages that most samples miss make up this."""
TUNING_ROUNDS, TUNING_SHARE = 2, 0.05
"""Each round of tuning the chances takes this share of the limit on samples."""
TRUST = 0.7
"""The weight of the tuned chances. The rest stays on those before, as a trial is small."""
HIGHEST_CHANCE = 0.9
ROUNDING = 1e-7
"""Figures that differ by less than this share are the same."""
CERTAIN = 1 - 1e-5
"""A component that is down more than this has been given up, and is down in every outage."""


@dataclass(frozen=True, eq=False)
class _Batch:
    """Outages with their weights, and their figures with the network and with supplies alone."""

    keys: Sequence[Key]
    weight: np.ndarray
    figures: np.ndarray
    alone: np.ndarray
    states: list[LossState]

    def terms(self) -> tuple[np.ndarray, np.ndarray]:
        return self.weight[:, None] * self.figures, self.weight[:, None] * self.alone


class Independent:
    """`shares` is each component's time by state, and `frequency` its outages per period."""

    def __init__(
        self, losses: Losses, shares: list[np.ndarray], down: np.ndarray, frequency: np.ndarray
    ) -> None:
        self._losses, self._shares = losses, shares
        given_up = down > CERTAIN
        self._down = down = np.where(given_up, 1.0, down.clip(0))
        self._always = np.flatnonzero(given_up).tolist()
        self._varying = np.flatnonzero((down > 0) & ~given_up)
        self._returns = np.zeros(len(down))
        self._returns[self._varying] = frequency[self._varying] / down[self._varying]
        self.supplies = SupplyTable(losses, down, self._returns * down)

    def means(self, seed: int, effort: float) -> Means:
        """The long-run figures. `effort` scales the number of samples."""
        alone = self.supplies.means if self.supplies.steps.any() else None
        return replace(self._with_network(seed, effort), supplies_alone=alone)

    def likeliest(self) -> Means:
        """The part of the figures that is summed, from the outages of a few components."""
        listed = self._listed(self._most_listed())
        sentence = f"The indices are exact, as sums over all {len(listed.keys):,} outages."
        total = listed.terms()[0].sum(axis=0)
        return Means(total, np.zeros(4), "exact", sentence, self._shares, listed.states)

    def _most_listed(self) -> int:
        count = len(self._varying)
        room, most_down = min(self._losses.affordable, MOST_LISTED) - count, min(1, count)
        while most_down < count and (room := room - math.comb(count, most_down + 1)) >= 0:
            most_down += 1
        return most_down

    def _with_network(self, seed: int, effort: float) -> Means:
        rng, most_down = np.random.default_rng(seed), self._most_listed()
        if most_down == len(self._varying):
            return self.likeliest()
        listed = self._listed(most_down)
        total, alone = (terms.sum(axis=0) for terms in listed.terms())
        limit = max(effort * min(self._losses.affordable, MOST_SAMPLES), LEAST_SAMPLES)
        chances = np.array([self._raised(most_down + 1)] * 2 + [self._alike(most_down + 1)])
        for _ in range(TUNING_ROUNDS):
            trial = self._sampled(chances, most_down, int(TUNING_SHARE * limit), rng)
            for row, batches in enumerate([[trial], [trial, listed]]):
                chances[row] = self._tuned(batches, chances[row], network_only=row == 1)
        rest_alone = (self.supplies.means - alone).clip(0)
        rest, errors = _controlled(trial, rest_alone)
        wanted = WANTED_ERROR * math.sqrt(1 / effort) * (total + rest)
        # A trial that met nothing says nothing of the spread.
        times = (errors[wanted > 0] / wanted[wanted > 0]).max() ** 2 if rest.any() else np.inf
        size = int(np.clip(times * len(trial.keys), limit / 4, limit))
        sample = self._sampled(chances, most_down, size, rng)
        rest, errors = _controlled(sample, rest_alone)
        errors = np.hypot(errors, self._unseen(listed, sample, total + rest))
        sentence = (
            f"The indices are exact for the supplies alone and for every outage of up to "
            f"{most_down} at once. The rest is from {size:,} sampled outages."
        )
        states = listed.states + sample.states
        return Means(total + rest, errors, "sampled", sentence, self._shares, states)

    def _unseen(self, listed: _Batch, sample: _Batch, means: np.ndarray) -> np.ndarray:
        """An allowance for kinds of outage that the sample has not met, which its spread omits.

        Such a kind is worth no more than about one draw, or it would have been met. Nor is it
        taken to be worth more than `UNSEEN_SHARE` of what links are known to add.
        """
        links = set(self._varying[self.supplies.steps[self._varying] == 0].tolist())
        added = np.zeros(4)
        for batch in (listed, sample):
            weight = batch.weight * [not links.isdisjoint(key) for key in batch.keys]
            added += np.abs(weight @ (batch.figures - batch.alone))
        if not (weight.any() and means[LOST]):
            return np.zeros(4)
        one_draw = weight @ weight / weight.sum() * means / means[LOST]
        return np.minimum(one_draw, UNSEEN_SHARE * added)

    def _listed(self, most_down: int) -> _Batch:
        varying, down = self._varying.tolist(), self._down
        sets = [chosen for size in range(most_down + 1) for chosen in combinations(varying, size)]
        odds = dict(zip(varying, (down[varying] / (1 - down[varying])).tolist(), strict=True))
        weight = np.array([math.prod(map(odds.__getitem__, chosen)) for chosen in sets], float)
        keys = [key_of([*chosen, *self._always]) for chosen in sets]
        return self._batch(keys, weight * np.prod(1 - down[varying]), None)

    def _raised(self, wanted_down: int) -> np.ndarray:
        """Chances under which about so many are down, or more if that is usual."""
        down = self._down[self._varying]
        return np.maximum(down, (down * wanted_down / down.sum()).clip(max=HIGHEST_CHANCE))

    def _alike(self, wanted_down: int) -> np.ndarray:
        down = self._down[self._varying]
        return np.maximum(down, min(wanted_down / len(down), HIGHEST_CHANCE))

    def _sampled(
        self, chances: np.ndarray, most_listed: int, size: int, rng: np.random.Generator
    ) -> _Batch:
        """A weight is an outage's true chance over its mean chance under the rows of `chances`."""
        down, chosen = self._down[self._varying], np.zeros((size, len(self._down)), bool)
        chosen[:, self._always] = True
        row = rng.integers(len(chances), size=size)
        log_ratio = np.tile(np.log((1 - chances) / (1 - down)).sum(axis=1), (size, 1))
        gain = np.log(chances / down * (1 - down) / (1 - chances))
        for component, chance, more in zip(self._varying, chances.T, gain.T, strict=True):
            chosen[:, component] = hit = rng.random(size) < chance[row]
            log_ratio[hit] += more
        new = chosen.sum(axis=1) - len(self._always) > most_listed
        weight = np.exp(-np.logaddexp.reduce(log_ratio, axis=1)) * len(chances) / size
        return self._batch(keys_of(chosen), weight * new, rng)

    def _tuned(self, batches: list[_Batch], before: np.ndarray, network_only: bool) -> np.ndarray:
        """How often each is down in these outages, weighted by what they add."""
        keys = [key for batch in batches for key in batch.keys]
        terms, alone = np.concatenate([batch.terms() for batch in batches], axis=1)
        added = np.abs(terms - network_only * alone)
        added = (added * (added > ROUNDING * terms))[:, [LOST, UNSERVED]]
        if not added.any():
            return before if network_only else self._raised(math.ceil(2 * before.sum()))
        stake, seen = (
            (added / added.sum(axis=0).clip(1e-300)).sum(axis=1),
            np.zeros(len(self._down)),
        )
        for k in np.flatnonzero(stake).tolist():
            seen[list(keys[k])] += stake[k] / stake.sum()
        tuned = TRUST * seen[self._varying].clip(max=HIGHEST_CHANCE) + (1 - TRUST) * before
        return np.maximum(tuned, self._down[self._varying])

    def _batch(
        self, keys: Sequence[Key], weight: np.ndarray, rng: np.random.Generator | None
    ) -> _Batch:
        """With `rng`, one member of each outage stands for all in counting the passages."""
        table, figures = self.supplies, np.zeros((len(keys), 4))
        counted = np.flatnonzero(weight)
        figures[counted] = self._losses.figures([keys[k] for k in counted.tolist()])
        sizes = table.steps.tolist()
        steps = np.array([sum(map(sizes.__getitem__, key)) for key in keys], int)
        alone = table.figures[steps]
        losing = counted[figures[counted, LOST] + alone[counted, LOST] > 0].tolist()
        # In the long run an outage is entered by a member's failure as often as that one returns.
        returns = {k: self._ways_out(keys[k], rng) for k in losing}
        ways = [(k, member, rate) for k in losing for member, rate in returns[k]]
        after = self._losses.figures([without(keys[k], member) for k, member, _ in ways])[:, LOST]
        for (k, member, rate), lost_after in zip(ways, after, strict=True):
            figures[k, ENTRIES] += rate * max(figures[k, LOST] - lost_after, 0.0)
            alone_after = table.figures[steps[k] - sizes[member], LOST]
            alone[k, ENTRIES] += rate * (alone[k, LOST] - alone_after)
        states = [
            LossState(keys[k], time, tuple((j, time * r) for j, r in returns[k]), rng is not None)
            for k, time in zip(losing, weight[losing].tolist(), strict=True)
        ]
        return _Batch(keys, weight, figures, alone, states)

    def _ways_out(self, key: Key, rng: np.random.Generator | None) -> list[tuple[int, float]]:
        rates = self._returns[list(key)]
        if rng is None or not rates.any():
            return [
                (member, rate) for member, rate in zip(key, rates.tolist(), strict=True) if rate
            ]
        so_far = np.cumsum(rates)
        return [(key[np.searchsorted(so_far, rng.random() * so_far[-1], "right")], so_far[-1])]


def _controlled(sample: _Batch, known_alone: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sample's sums and their errors, with the supplies alone as a control variate."""
    terms, alone = sample.terms()
    spread, spread_alone = terms - terms.mean(axis=0), alone - alone.mean(axis=0)
    # A slope fitted to a few outages would be wild. One is right where the network adds nothing.
    enough = np.count_nonzero(alone, axis=0) >= LEAST_SAMPLES / 4
    slope = np.ones(4)
    np.divide((spread * spread_alone).sum(0), (spread_alone**2).sum(0), slope, where=enough)
    left = terms - slope * alone
    total = (left.sum(axis=0) + slope * known_alone).clip(0)
    errors = left.std(axis=0, ddof=1) * math.sqrt(len(left))
    return total, errors * (errors > ROUNDING * total)
