"""The components, alone and in pairs, whose loss costs most.

Work is limited by a count of outages priced, never by the clock, so answers are repeatable.
"""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, combinations, islice, zip_longest
from typing import NamedTuple, TypeVar

import numpy as np

from netres.common.progress import Progress
from netres.flow.pricer import OutagePricer
from netres.flow.weak_points.cuts import small_cuts

DETOUR_LINKS = 64
"""For each component, how many of those that take up its flow are kept as likely partners."""
LEAST_PAIRS = 30
"""However dear each is. Fewer would seldom meet two mains that back each other up."""
BATCH = 200
NEGLIGIBLE = 1e-9
LATER_PAIR_WEIGHT = 0.1

Pair = tuple[int, int]
Down = TypeVar("Down", bound=tuple[int, ...])


class Loss(NamedTuple):
    """What it costs per period to have some components down, and the rest up."""

    components: tuple[int, ...]
    extra_cost: float
    """Above the intact cost. It can be negative if the pricer is not monotone."""
    unserved: float
    """All unmet demand, with any that the intact network leaves unmet."""


class DoubleLoss(NamedTuple):
    """As `Loss`. `interaction` is `extra_cost` less that of each component alone."""

    components: Pair
    extra_cost: float
    unserved: float
    interaction: float


@dataclass(frozen=True)
class DoubleOutages:
    """Pairs of components, priced exactly. Unless `exhaustive`, a worse pair may be missing.

    Attributes
    ----------
    worst
        By extra cost.
    redundant
        By interaction, where it is positive: pairs in which each covers for the other.
    singles
        The components, the worst alone first.
    """

    worst: tuple[DoubleLoss, ...]
    redundant: tuple[DoubleLoss, ...]
    pairs_priced: int
    exhaustive: bool
    singles: tuple[int, ...]


def loss_of(pricer: OutagePricer, components: Iterable[int]) -> Loss:
    down = tuple(sorted(components))
    outage = pricer.price(down)
    return Loss(down, _difference(outage.cost, pricer.price(()).cost), outage.unserved)


def single_outages(pricer: OutagePricer) -> tuple[Loss, ...]:
    """Every component's loss on its own, the worst first. Always exhaustive."""
    losses, progress = [], Progress("Pricing single outages")
    for component in range(pricer.arcs.components):
        losses.append(loss_of(pricer, [component]))
        progress.update(f"{component + 1:,} of {pricer.arcs.components:,}")
    return tuple(sorted(losses, key=lambda loss: -_rounded(loss.extra_cost)))


def double_outages(
    pricer: OutagePricer, count: int = 20, limit: int | None = None
) -> DoubleOutages:
    """The `count` worst pairs, and the `count` most redundant, pricing at most `limit` pairs.

    If there are more pairs than that, the ones priced are taken in turn from three lists: a
    component with one that takes up its flow, cuts of two, and pairs of the worst single outages.
    """
    screening = _Screening(pricer, limit)
    redundant = [pair for pair in screening.pairs if pair.interaction > 0]
    return DoubleOutages(
        worst=tuple(heapq.nlargest(count, screening.pairs, lambda pair: _rounded(pair.extra_cost))),
        redundant=tuple(heapq.nlargest(count, redundant, lambda pair: _rounded(pair.interaction))),
        pairs_priced=len(screening.pairs),
        exhaustive=screening.exhaustive,
        singles=tuple(screening.ranked),
    )


def most_critical(pricer: OutagePricer, count: int) -> list[int]:
    """The `count` components that matter most to model, the most critical first.

    Each step takes the component or redundant pair with the greatest loss per place. A pair's
    interaction is shared between its members. Double outages are the rarer, so once pairs fill
    half the places, interactions count for a tenth. Ties go to the component that carries more.
    """
    screening = _Screening(pricer, None)
    alone, count = screening.extra_cost, min(count, pricer.arcs.components)
    redundant = [pair for pair in screening.pairs if pair.interaction > 0]
    members = np.array([pair.components for pair in redundant], int).reshape(-1, 2)
    interaction = np.array([pair.interaction for pair in redundant])
    waiting = np.ones(len(alone), bool)
    chosen: list[int] = []
    paired = 0
    while len(chosen) < count:
        step = [next(component for component in screening.ranked if waiting[component])]
        new = waiting[members]
        places = new.sum(axis=1)
        share = (1.0 if 2 * paired < count else LATER_PAIR_WEIGHT) / 2
        worth = (alone[members] * new).sum(axis=1) / np.maximum(places, 1) + share * interaction
        worth[(places == 0) | (places > count - len(chosen))] = -np.inf
        if worth.max(initial=-np.inf) > alone[step[0]]:
            best = int(np.argmax(worth >= worth.max() - NEGLIGIBLE * abs(worth.max())))
            step = members[best][new[best]].tolist()
            paired += len(step)
        chosen += step
        waiting[step] = False
    return chosen


class _Screening:
    """Every single outage, and as many pairs as the limit allows."""

    def __init__(self, pricer: OutagePricer, limit: int | None) -> None:
        self._pricer = pricer
        components = pricer.arcs.components
        self.exhaustive = math.comb(components, 2) <= (limit or pricer.affordable_outages)
        # A screening takes the likeliest pairs first, and they are the slow ones to price.
        usual = pricer.affordable_outages // (1 if self.exhaustive else 6) + 1
        limit = limit or max(usual, LEAST_PAIRS)
        intact, self._carried = pricer.price_with_flows(())
        alone, _, unmet = pricer.prices([component] for component in range(components)).T
        self.extra_cost = np.array([_difference(cost, intact.cost) for cost in alone.tolist()])
        self._detours: dict[Pair, float] = {}
        everything = unmet >= (1 - NEGLIGIBLE) * pricer.network.mean_demand
        self._total_losses = set(np.flatnonzero(everything & (self.extra_cost > 0)).tolist())
        progress = Progress("Pricing outages")
        busiest = np.argsort(-self._carried, kind="stable")[: 0 if self.exhaustive else limit]
        for done, component in enumerate(sorted(busiest[self._carried[busiest] > 0].tolist()), 1):
            self._note_detour(component, pricer.price_with_flows([component])[1])
            progress.update(f"{done:,} of at most {len(busiest):,} detours")
        rounded = np.array([_rounded(cost) for cost in self.extra_cost.tolist()])
        self.ranked: list[int] = np.lexsort((-self._carried, -rounded)).tolist()
        pairs = combinations(range(components), 2) if self.exhaustive else self._screen(limit)
        self.pairs: list[DoubleLoss] = []
        for pair, (cost, _, unserved) in in_batches(pricer, pairs):
            extra_cost = _difference(cost, intact.cost)
            apart = float(self.extra_cost[pair[0]] + self.extra_cost[pair[1]])
            interaction = _difference(intact.cost + extra_cost, intact.cost + apart)
            self.pairs.append(DoubleLoss(pair, extra_cost, unserved, interaction))
            progress.update(f"{len(self.pairs):,} of at most {limit:,} pairs")

    def _note_detour(self, component: int, carried: np.ndarray) -> None:
        """Rate each partner by the flow that it takes up, and by how much it then carries."""
        stake = np.maximum(carried - self._carried, 0) * carried
        partners = np.flatnonzero(stake > NEGLIGIBLE * carried**2)
        for partner in partners[np.argsort(-stake[partners])[:DETOUR_LINKS]].tolist():
            pair = (min(component, partner), max(component, partner))
            self._detours[pair] = self._detours.get(pair, 0.0) + stake[partner]

    def _screen(self, limit: int) -> list[Pair]:
        """A component that loses everything on its own needs no partner."""
        paired = filter(self._total_losses.isdisjoint, self._detours)
        detours = heapq.nlargest(limit, paired, self._detours.__getitem__)
        cuts = small_cuts(self._pricer, 2, limit // 8 + 1).cuts
        cut_pairs = [cut.components for cut in cuts if len(cut.components) == 2]
        chosen: dict[Pair, None] = {}
        # Detours find what no other list can, so they get two turns in each round.
        lists = (detours[::2], self._pairs_of_worst(), detours[1::2], cut_pairs)
        for pair in chain.from_iterable(zip_longest(*lists)):
            if len(chosen) >= limit:
                break
            if pair and self._total_losses.isdisjoint(pair):
                chosen[pair[0], pair[1]] = None
        return sorted(chosen)

    def _pairs_of_worst(self) -> Iterator[Pair]:
        """All pairs, by the product of their ranks, so that the worst meet the most partners."""
        ranked = self.ranked
        heap = [((rank + 1) * (rank + 2), rank, rank + 1) for rank in range(len(ranked) - 1)]
        while heap:
            _, first, second = heapq.heappop(heap)
            yield min(ranked[first], ranked[second]), max(ranked[first], ranked[second])
            if second + 1 < len(ranked):
                heapq.heappush(heap, ((first + 1) * (second + 2), first, second + 1))


def in_batches(pricer: OutagePricer, sets: Iterable[Down]) -> Iterator[tuple[Down, list[float]]]:
    """Each set with its price. Engines price batches more quickly, and can be stopped between."""
    sets = iter(sets)
    while batch := list(islice(sets, BATCH)):
        yield from zip(batch, pricer.prices(batch).tolist(), strict=True)


def _difference(cost: float, other: float) -> float:
    return 0.0 if abs(cost - other) <= NEGLIGIBLE * abs(other) else cost - other


def _rounded(cost: float) -> float:
    """For ranking, so that rounding error never decides a tie."""
    return float(f"{cost:.9g}")
