"""A system of components that share a crew, as plain data. No solver names a state.

Each period the planner sees every component's state, the period's cost is paid, and one option
is chosen per component. The components then move independently. The options chosen must
together fit next period's resources.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

NO_JOB, REPAIR, REPLACE = 0, 1, 2
ACTION_NAMES = ("none", "repair", "replace")


@dataclass(frozen=True, eq=False)
class Option:
    """One choice in one state: the job that it orders, and the law of the next state."""

    action: int
    next: np.ndarray


@dataclass(frozen=True, eq=False)
class Component:
    """A state machine that starts in state 0. The arrays have one entry per state.

    Option 0 of each state orders nothing. All states that one option can lead to hold the same
    resources, so what an option needs next period is known for certain when it is chosen.
    """

    states: tuple[str, ...]
    up: np.ndarray
    worn: np.ndarray
    """Up, and what a replace-when-old rule would replace."""
    job: np.ndarray
    """NO_JOB, or the kind of job in progress."""
    cost: np.ndarray
    """The job's cost per period."""
    holds: np.ndarray
    """Resources held, shaped (states, resources). Resource 0 is workers."""
    options: tuple[tuple[Option, ...], ...]
    credit: np.ndarray | None = None
    """Taken off the fields of an `Outage` in each period, shaped (states, 3). It is how a cost
    per failure, such as what storage saves at the start of an outage, enters a cost per period."""

    @cached_property
    def credits(self) -> np.ndarray:
        return np.zeros((len(self.states), 3)) if self.credit is None else self.credit

    def needs(self, option: Option) -> np.ndarray:
        """The resources held next period if `option` is chosen."""
        return self.holds[option.next.argmax()]

    @cached_property
    def failed(self) -> np.ndarray:
        """Down, with no job in progress."""
        return ~self.up & (self.job == NO_JOB)

    @cached_property
    def hazard(self) -> np.ndarray:
        """The chance of failing within a period, shaped like `actions`."""
        table = np.zeros((len(self.states), len(ACTION_NAMES)))
        for state in np.flatnonzero(self.up):
            for place, option in enumerate(self.options[state]):
                table[state, place] = option.next @ self.failed
        return table

    @cached_property
    def actions(self) -> np.ndarray:
        """The action of each option, shaped (states, 3); -1 where a state has fewer options."""
        table = np.full((len(self.states), len(ACTION_NAMES)), -1)
        for state, options in enumerate(self.options):
            table[state, : len(options)] = [option.action for option in options]
        return table


@dataclass(frozen=True, eq=False)
class Shock:
    """An event that strikes many components at once, after a period's own changes.

    At most one event comes in a period. Jobs in progress go on.
    """

    chance: float
    """Of the event, per period."""
    damage: np.ndarray
    """The chance that it fails each component that is up, independently of the others."""


@dataclass(frozen=True, eq=False)
class System:
    """Components, and what couples them apart from the cost of outages.

    A period costs the outage cost of the components that are down, plus each component's own
    cost, plus `setup_cost` if any job is in progress, less the share `batch_discount` of the
    replacements' costs if two or more are in progress.
    """

    components: tuple[Component, ...]
    limits: tuple[int | None, ...] = (None,)
    """The amount of each resource, or None for no limit."""
    setup_cost: float = 0.0
    batch_discount: float = 0.0
    discount: float | None = None
    """The factor per period, for the discounted criterion; None for long-run average cost."""
    upkeep: float | None = None
    """The most periods that each component may wait for its job, as a mean over its failures."""
    shocks: tuple[Shock, ...] = ()


class Policy(Protocol):
    """Anything that decides: an optimal table, an approximate policy or a rule."""

    def choose(self, states: np.ndarray) -> np.ndarray:
        """The option index of each component, for states shaped (cases, components)."""


@dataclass(frozen=True, eq=False)
class Measures:
    """Means per period under a policy, starting from all-new.

    They are long-run means, or under discounting, means weighted by the discount factor.
    """

    outage_cost: float
    shortfall_cost: float
    unserved: float
    share_working: float
    """Share of periods with any job in progress."""
    batch_saving: float
    choices: tuple[np.ndarray, ...]
    """Per component, the share of periods in each state with each option, shaped (states, 3)."""
