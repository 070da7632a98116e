"""A rule for each component from its own problem, and without upkeep, which ones to give up."""

from dataclasses import dataclass

import numpy as np

from netres.common.stop import Stop
from netres.mdp.approximate.charges import Charges, charges_for, least_multipliers
from netres.mdp.approximate.menu import ABANDON, Menu, build_menu
from netres.mdp.approximate.prices import Prices, find_prices
from netres.mdp.simulation.configuration import Configuration, affordable, plain_margins
from netres.mdp.simulation.machines import fleet_of
from netres.mdp.system import System

REPRICINGS = 2
"""Rules and prices depend on each other. They seldom change after the second round."""
GIVING_UP_ROUNDS = (3, 24)
"""The least and most rounds, each priced afresh. With few components, one goes in each round."""


@dataclass(frozen=True, eq=False)
class Design:
    """Each component's `choice` from the menu, and the prices and charges that go with it."""

    menu: Menu
    choice: np.ndarray
    prices: Prices
    charges: Charges


def keep_everything(system: System, everything_up: Configuration) -> Design:
    """The best rules that give nothing up."""
    menu, count = build_menu(fleet_of(system)), len(system.components)
    choice, multipliers = np.ones(count, int), np.zeros(len(system.limits))
    design = _priced(system, menu, choice, everything_up, multipliers)
    return settled(system, design)


def settled(system: System, design: Design) -> Design:
    """The design after each component that is kept has chosen its best rule again."""
    menu, limits = design.menu, fleet_of(system).limits
    for _ in range(REPRICINGS):
        price = design.prices.price
        multipliers = least_multipliers(menu, limits, design.charges, price)
        charges = charges_for(system, menu, limits, design.choice, price, multipliers)
        choice = np.where(design.choice == ABANDON, ABANDON, charges.terms(menu).best_kept(price))
        if np.array_equal(choice, design.choice):
            return Design(menu, choice, design.prices, charges)
        design = _priced(system, menu, choice, design.prices.usual, multipliers)
    return design


def _priced(
    system: System, menu: Menu, choice: np.ndarray, near: Configuration, multipliers: np.ndarray
) -> Design:
    limits = fleet_of(system).limits
    charges = charges_for(system, menu, limits, choice, plain_margins(near), multipliers)
    prices = find_prices(near, charges.terms(menu).of(choice)[1])
    charges = charges_for(system, menu, limits, choice, prices.price, multipliers)
    return Design(menu, choice, prices, charges)


def without_spares(system: System, design: Design, stop: Stop) -> list[Design]:
    """Designs that give up more and more of the components whose upkeep does not pay.

    Giving one up raises the price of those that it stood in for, so they go a few at a time.
    """
    count, found = len(design.choice), []
    rounds = int(np.clip(affordable(design.prices.usual, count**2, 4), *GIVING_UP_ROUNDS))
    for left in range(rounds, 0, -1):
        terms, here = design.charges.terms(design.menu), design.prices.usual
        cost, downtime = terms.of(design.choice)
        saving = cost - design.prices.price * (terms.downtime[:, ABANDON] - downtime)
        wanted = np.argsort(-saving, kind="stable")[: np.count_nonzero(saving > 0)]
        if stop.due or not len(wanted):
            break
        choice, alone = design.choice.copy(), plain_margins(here)
        for i in wanted[: -(-len(wanted) // left)]:
            if here.changes(np.array([[i]]))[0, 0] - alone[i] < saving[i] and not here.down[i]:
                here, choice[i] = here.toggled(np.array([i])), ABANDON
        design = _priced(system, design.menu, choice, here, design.charges.multipliers)
        found.append(design := settled(system, design))
    return found
