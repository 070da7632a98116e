"""What the other components' work means for one alone: crew prices, queueing and shared costs."""

import math
from dataclasses import dataclass

import numpy as np

from netres.mdp.approximate.menu import Menu
from netres.mdp.system import System

OFTEN_FULL = 0.05
"""A crew that jobs find full more often than this is busy enough for its time to need a price."""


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
class Charges:
    """`jobs` is added to each period of each component's repair and replacement.

    It includes the Lagrange `multipliers` of the crew's limits: the price of a period of each
    resource. `wait` is the mean wait for the crew after a failure.
    """

    multipliers: np.ndarray
    jobs: np.ndarray
    wait: float

    def terms(self, menu: Menu) -> Terms:
        waiting = self.wait * menu.repairs
        cost = menu.cost + np.einsum("irj,ij->ir", menu.working, self.jobs)
        return Terms(cost, (menu.downtime + waiting) / (1 + waiting))


def load(menu: Menu, limits: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """The mean share of each resource in use."""
    working = menu.working[np.arange(len(choice)), choice]
    return np.einsum("ij,ijr->r", working, menu.job_holds) / np.maximum(limits, 1)


def busy(menu: Menu, limits: np.ndarray, choice: np.ndarray) -> np.ndarray:
    """Whether jobs would often find each resource all in use."""
    return np.minimum(load(menu, limits, choice), 1.0) ** np.sqrt(2 * limits + 2) > OFTEN_FULL


def _blocking(menu: Menu, limits: np.ndarray, choice: np.ndarray, price: np.ndarray) -> np.ndarray:
    """The cost per period of a job in progress, through the failures that must wait for it."""
    from scipy.special import pdtrc

    rows = np.arange(len(choice))
    working, repairs = menu.working[rows, choice], menu.repairs[rows, choice]
    exposed = repairs * np.maximum(price, 0.0)
    length = working.sum() / max(repairs.sum(), 1e-300)
    blocked = np.zeros(working.shape)
    for r, in_use in enumerate(np.minimum(load(menu, limits, choice), 1.0) * limits):
        spare = np.maximum(limits[r] - menu.job_holds[:, :, r], 0)
        full = np.where(spare > 0, pdtrc(np.maximum(spare - 1, 0), in_use), 1.0)
        full -= pdtrc(max(limits[r] - 1, 0), in_use)
        # The wait ends when this job does, or any of those beside it.
        wait = menu.job_rest / (1 + spare * menu.job_rest / max(length, 1.0))
        blocked = np.maximum(blocked, full * wait)
    return (exposed.sum() - exposed)[:, None] * blocked


def charges_for(
    system: System,
    menu: Menu,
    limits: np.ndarray,
    choice: np.ndarray,
    price: np.ndarray,
    multipliers: np.ndarray,
) -> Charges:
    """The charges when the components follow these rules, and their downtime has these prices."""
    rows, others = np.arange(len(choice)), 1 - 1 / len(choice)
    working, repairs = menu.working[rows, choice].sum(axis=0), menu.repairs[rows, choice].sum()
    jobs = menu.job_holds @ multipliers + _blocking(menu, limits, choice, price)
    jobs += system.setup_cost * math.exp(-working.sum() * others)
    jobs[:, 1] += system.batch_discount * math.expm1(-working[1] * others) * menu.job_cost[:, 1]
    wait, used = 0.0, load(menu, limits, choice).max()
    if used > 0 and repairs > 0:
        # Sakasegawa's formula for a queue, eased because what matters most is served first.
        teams, full = max(working.sum() / used, 1.0), min(used * others, 1.0)
        wait = working.sum() / repairs * full ** math.sqrt(2 * teams + 2) / (teams * (2 - full))
    return Charges(multipliers, jobs, wait)


def least_multipliers(
    menu: Menu, limits: np.ndarray, charges: Charges, price: np.ndarray
) -> np.ndarray:
    """The least prices at which the components, each for itself, fit the crew on average."""
    multipliers, others = np.zeros(len(limits)), charges.jobs - menu.job_holds @ charges.multipliers

    def overloaded(r: int) -> bool:
        terms = Charges(multipliers, others + menu.job_holds @ multipliers, charges.wait).terms(
            menu
        )
        choice = (terms.cost + price[:, None] * terms.downtime).argmin(axis=1)
        return bool(load(menu, limits, choice)[r] > 1)

    for r in range(len(limits)):
        if overloaded(r):
            low, high = np.abs(price).max() * np.array([1e-12, 1e12])
            for _ in range(25):
                multipliers[r] = math.sqrt(low) * math.sqrt(high)
                low, high = (multipliers[r], high) if overloaded(r) else (low, multipliers[r])
            multipliers[r] = 1.02 * high  # Clear of the tie at which a rule changes.
    return multipliers
