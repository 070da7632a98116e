"""Choosing a rule for each component, and above all which components to leave failed.

This is a network design problem, so it is searched: descend by the current prices, then force one
component the other way and descend again, for as long as a fixed budget of work lasts.
"""

from dataclasses import dataclass

import numpy as np

from netres.common.progress import Progress
from netres.mdp.approximate.menu import ABANDON
from netres.mdp.approximate.prices import Prices, find_prices, partner_sums
from netres.mdp.approximate.pruning import prune
from netres.mdp.simulation.configuration import Configuration

MOST_STEPS = 60


@dataclass(frozen=True, eq=False)
class Terms:
    """What each rule on the menu costs apart from outages, and its downtime with queueing."""

    cost: np.ndarray
    downtime: np.ndarray

    def of(self, choice: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.arange(len(choice))
        return self.cost[rows, choice], self.downtime[rows, choice]

    def best_kept(self, price: np.ndarray) -> np.ndarray:
        """Each component's best rule other than abandoning it."""
        return 1 + (self.cost + price[:, None] * self.downtime)[:, 1:].argmin(axis=1)

    def break_even(self) -> np.ndarray:
        """The price of downtime above which a component is worth keeping."""
        saved = self.downtime[:, :1] - self.downtime[:, 1:]
        ratio = np.divide(self.cost[:, 1:], saved, np.full(saved.shape, np.inf), where=saved > 0)
        return ratio.min(axis=1)


@dataclass(frozen=True, eq=False)
class Design:
    """A rule from the menu for each component, and the prices and total cost that follow."""

    choice: np.ndarray
    prices: Prices
    total: float


class Search:
    def __init__(self, terms: Terms, budget: float, rng: np.random.Generator) -> None:
        self._terms, self._budget, self._rng = terms, budget, rng
        self._even = terms.break_even()
        self._progress = Progress("Choosing what to maintain")

    def evaluate(self, choice: np.ndarray, near: Configuration) -> Design:
        cost, downtime = self._terms.of(choice)
        prices = find_prices(near, downtime)
        self._budget -= prices.work
        self._progress.update(f"{np.count_nonzero(choice):,} of {len(choice):,} kept")
        return Design(choice, prices, prices.cost + float(cost.sum()))

    def improve(self, choice: np.ndarray, near: Configuration) -> Design:
        best = self._descend(self.evaluate(choice, near), np.zeros(len(choice), bool))
        tries = np.zeros(len(choice), int)
        while self._budget > 0:
            open_ = self._worth_forcing(best) & (tries < 2)
            if not open_.any():
                break
            open_ &= tries == tries[open_].min()
            component = int(self._rng.choice(np.flatnonzero(open_)))
            forced = self._company(best, component, tries[component] > 0)
            tries[component] += 1
            kept = self._terms.best_kept(best.prices.price)
            choice = np.where(forced, np.where(best.choice, ABANDON, kept), best.choice)
            found = self._descend(self.evaluate(choice, best.prices.usual), forced)
            if found.total < best.total - 1e-9 * abs(best.total - near.outage[0]):
                tries *= bool(np.array_equal(found.choice > 0, best.choice > 0))
                best = found
        return best

    def _worth_forcing(self, design: Design) -> np.ndarray:
        """Not those whose loss nothing could make up for."""
        prices, abandoned = design.prices, design.choice == ABANDON
        relief = partner_sums(prices.pairs, np.maximum(prices.extra, 0), 1.0 * abandoned)
        upkeep = self._terms.of(design.choice)[0].sum()
        return np.isfinite(self._even) & (abandoned | (prices.price - relief < upkeep))

    def _company(self, design: Design, component: int, wide: bool) -> np.ndarray:
        """The component, and if `wide`, some abandoned ones that share a partner with it."""
        forced = np.arange(len(design.choice)) == component
        if wide:
            prices, abandoned = design.prices, (design.choice == ABANDON) & np.isfinite(self._even)
            near = partner_sums(prices.pairs, np.abs(prices.extra), 1.0 * forced)
            near += partner_sums(prices.pairs, np.sign(prices.extra) ** 2, near)
            odds = (near / (near.max() or 1.0) + 1e-3) * self._rng.random(len(near)) * abandoned
            forced[np.argsort(-odds)[: min(2, abandoned.sum())]] = True
        return forced

    def _descend(self, design: Design, held: np.ndarray) -> Design:
        """The best design met. What was dropped and taken back stays, and `held` ones stay."""
        best, moves = design, np.zeros(len(held), int)
        for _ in range(MOST_STEPS):
            choice, needed = self._step(design, (moves < 2) & ~held, (moves < 3) & ~held)
            moves[needed] += 2
            if np.array_equal(choice, design.choice) and not needed:
                break
            moves += (choice > 0) != (design.choice > 0)
            design = self.evaluate(choice, design.prices.usual)
            best = min(best, design, key=lambda each: each.total)
            if self._budget < 0:
                break
        return best

    def _step(
        self, design: Design, may_drop: np.ndarray, may_add: np.ndarray
    ) -> tuple[np.ndarray, list[int]]:
        """Take back what is worth keeping, or if there is nothing, drop some of what is not.

        Also returns those that were to be dropped, but proved to be needed.
        """
        prices, terms, keeping = design.prices, self._terms, design.choice != ABANDON
        kept = terms.best_kept(prices.price)
        saved = terms.downtime[:, ABANDON] - terms.of(kept)[1]
        margin = np.where(np.isfinite(self._even), prices.price - self._even, 0.0) * saved
        order = np.argsort(-np.abs(margin) * self._rng.uniform(0.7, 1, len(margin)))
        added = self._to_add(prices, order[(~keeping & may_add & (margin > 0))[order]])
        wanted = order[(keeping & may_drop & (margin < 0))[order]]
        keeping[added] = True
        needed: list[int] = []
        # In a large network a few additions seldom bear on the drops, and each step is dear.
        if len(wanted) and (not added or len(wanted) > 100):
            downtime = terms.of(design.choice)[1]
            dropped, needed, work = prune(
                prices.usual, wanted, 1 + len(wanted) // 5, downtime, self._even
            )
            keeping[dropped], self._budget = False, self._budget - work
        return np.where(keeping, kept, ABANDON), needed

    def _to_add(self, prices: Prices, wanted: np.ndarray) -> list[int]:
        """No two that back up the same component, as each would claim the whole benefit."""
        added, served = [], np.zeros(len(prices.price), bool)
        for i in wanted.tolist():
            partners, extra = prices.partners(i)
            backed = partners[extra > 0.1 * extra.max(initial=0.0)]
            if not served[backed].any():
                added.append(i)
                served[backed] = True
        return added
