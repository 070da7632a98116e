"""The future cost of each option, if every component then followed its own rule.

With the outage cost taken as quadratic in which components are down, that future cost is a sum of
one value per component and one term per interacting pair. A pair's term is its extra cost times
the overlap in time of the two components' expected downtime, beyond what the prices allow for.
"""

from dataclasses import replace

import numpy as np

from netres.mdp.approximate.charges import busy
from netres.mdp.approximate.design import Design
from netres.mdp.approximate.menu import ABANDON
from netres.mdp.approximate.prices import Prices, pair_effects
from netres.mdp.approximate.values import CLASSES, Values
from netres.mdp.simulation.configuration import affordable, pair_changes
from netres.mdp.simulation.machines import OPTIONS, Fleet, Machine, fleet_of
from netres.mdp.system import System

MOST_FOR_FITTING = 30
"""Up to so many components every pair has a term, and the values are fitted to simulations."""
BACKUPS = 3
"""Beyond that, each has terms with the few that best stand in for it, to keep decisions quick."""
LARGEST_TERM = 3
"""More failures than this, if the crew cannot begin them all, are beyond what the values know."""
BACKGROUNDS = 48
"""States of the other components over which a pair's extra cost is averaged."""
CLEARLY = 0.05
"""How far a price is kept from the one at which a component would just break even."""
FINE_HORIZON = 64
"""Spans of the future double in length up to here, and then grow fourfold."""
LONGEST_HORIZON = 4**12
"""In periods: over a century even if a period is five minutes."""


def values_of(system: System, design: Design) -> Values:
    """Each component's own values under the design, with terms for the pairs that interact."""
    fleet, menu, charges, prices = fleet_of(system), design.menu, design.charges, design.prices
    count, given_up = len(fleet.machines), design.choice == ABANDON
    even = replace(charges.terms(menu), downtime=menu.downtime).break_even()
    even = np.where(np.isfinite(even), even, 0.0)
    # What is kept and what is given up is settled, so the prices must not say otherwise.
    kept_price = np.maximum(prices.price, (1 + CLEARLY) * even + 1e-9 * np.abs(prices.price).max())
    price = np.where(given_up, np.minimum(prices.price, (1 - CLEARLY) * even), kept_price)
    price[price == 0] = 1e-9 * ~given_up[price == 0]
    pairs, extra = _mean_pairs(prices) if count <= MOST_FOR_FITTING else _backups(prices)
    paired = np.isin(np.arange(count), pairs) | (count <= MOST_FOR_FITTING)
    ends, rules, own, outlooks = horizons(fleet) if paired.any() else [1], [], [], []
    for i, machine in enumerate(fleet.machines):
        c, start = machine.component, menu.rule(i, design.choice[i])
        costs = c.cost - c.credits[:, 0] + np.append(0.0, charges.jobs[i])[c.job] + price[i] * ~c.up
        costs = np.repeat(costs[:, None], OPTIONS, axis=1)
        rule, value = machine.best_rule(costs, start, must_mend=not given_up[i])
        rules.append(rule)
        own.append(value)
        outlooks.append(
            outlook(machine, rule, ends) if paired[i] else np.zeros((machine.size, len(ends)))
        )
    repairs = menu.repairs[np.arange(count), design.choice]
    is_busy = busy(menu, fleet.limits, design.choice).any()
    # Only long jobs are worth holding back for a failure that has not happened yet.
    reserve = not is_busy and menu.working[np.arange(count), design.choice, 1].any()
    teams = min(fleet.limits.min() // max(fleet.packed.needs.max(), 1), count)
    return Values(
        own=np.concatenate(own),
        refund=fleet.packed.needs @ charges.multipliers,
        outlook=np.vstack(outlooks),
        pairs=pairs.astype(np.int64),
        extra=extra,
        usual_options=np.concatenate(rules).astype(np.int64),
        usual_down=prices.usual.down.copy(),
        break_even=even * (system.upkeep is None),
        # Among many components, several that each wait on good grounds can add up to a cut.
        prompt=~given_up & (count > MOST_FOR_FITTING or system.upkeep is not None),
        ordinary=np.array([max(teams, LARGEST_TERM), 1 + given_up.sum() // 3], np.int64),
        at_stake=np.array(repairs @ np.abs(price) * reserve),
        core=np.zeros(0, np.int64),
        fitted=np.zeros((0, CLASSES, 0, CLASSES)),
        triples=np.zeros((0, 0, 0)),
    )


def _backups(prices: Prices) -> tuple[np.ndarray, np.ndarray]:
    """The pairs that cost most beyond their two single outages, and how much, for each member."""
    (pairs, changes), down = pair_changes(prices.usual), prices.usual.down
    extra = changes[:, 0] * np.where(down[pairs].sum(axis=1) == 1, -1, 1)
    members, size = pairs.T.ravel(), np.tile(extra, 2)
    order = np.lexsort((-size, members))
    rank = np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(members[order], members[order])
    kept = (rank < BACKUPS).reshape(2, -1).any(axis=0) & (extra > 0)
    return pairs[kept], extra[kept]


def _mean_pairs(prices: Prices) -> tuple[np.ndarray, np.ndarray]:
    """What each pair costs beyond its two single outages, with the others down now and then."""
    usual, count = prices.usual, len(prices.shift)
    draws = min(affordable(usual, count**2, 0.1), BACKGROUNDS)
    rng, total = np.random.default_rng(0), np.zeros((count, count))
    toggled = rng.random((draws, count)) < prices.shift
    sets, times = np.unique(
        toggled if draws else np.zeros((1, count), bool), axis=0, return_counts=True
    )
    for others, share in zip(sets, times / times.sum(), strict=True):
        here = usual.toggled(np.flatnonzero(others))
        total += share * pair_effects(here).toarray() * np.where(here.down, -1, 1)
    pairs = np.argwhere(np.triu(total, 1))
    return pairs, total[pairs[:, 0], pairs[:, 1]]


def horizons(fleet: Fleet) -> list[int]:
    """Where the spans of the future end."""
    slowest = max(min(machine.slowest for machine in fleet.machines), fleet.packed.restart)
    ends = [1, 2, 4]
    while ends[-1] < min(3 / slowest, LONGEST_HORIZON) or ends[-1] < 8:
        ends.append(ends[-1] * (2 if ends[-1] < FINE_HORIZON else 4))
    return ends


def outlook(machine: Machine, rule: np.ndarray, ends: list[int]) -> np.ndarray:
    down = 1.0 * ~machine.component.up
    step = machine.moves[machine.states, rule] * (machine.discount or 1.0)
    sums = np.column_stack([down - machine.shares(rule) @ down, np.ones(machine.size)])
    spans, reached = [sums], 1
    for end in ends[1:]:
        span = np.zeros_like(sums)
        while reached < end:
            later = step @ sums
            span, sums, step, reached = span + later, sums + later, step @ step, 2 * reached
        spans.append(span)
    excess, length = np.array(spans).T
    return excess / np.sqrt(np.maximum(length, 1e-100))
