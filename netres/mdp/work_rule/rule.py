"""What a work rule can say, and the policy that follows it to the letter."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netres.mdp.rules import serve_in_order
from netres.mdp.simulation.machines import fleet_of
from netres.mdp.system import NO_JOB, REPLACE, System

_NEW = 0
NEVER = _NEW
"""In place of the state from which a component is replaced early."""
ANY = -1
"""In place of a partner: any other component."""


class Wait(NamedTuple):
    """A component's job after a failure, or else its early replacement, waits for a partner.

    With several such partners, one is enough.
    """

    component: int
    after_failure: bool
    partner: int


@dataclass(frozen=True)
class WorkRule:
    """Failed components are served first, then worn ones. A job that does not fit is skipped.

    A component is *out* if it is failed, or has a job that goes on next period. One that is never
    mended does not count as out.

    Attributes
    ----------
    order
        Every component, the first to be served first.
    on_failure
        Each component's job when it fails. NO_JOB gives it up.
    early
        The state from which each is replaced while it still works, or NEVER.
    apart
        Pairs, the lower number first. Neither is replaced early while the other is out, or is
        about to be replaced early and comes first in the order.
    waits
        Jobs that are held until a partner is out.
    """

    order: tuple[int, ...]
    on_failure: tuple[int, ...]
    early: tuple[int, ...]
    apart: frozenset[tuple[int, int]] = frozenset()
    waits: frozenset[Wait] = frozenset()

    @property
    def clauses(self) -> int:
        return len(self.apart) + len(self.waits)


class Jobs:
    """What each component of a system can do, by component and state. Rules share it."""

    def __init__(self, system: System) -> None:
        fleet = fleet_of(system)
        shape = (len(fleet.machines), max(machine.size for machine in fleet.machines))
        self.limits = fleet.limits
        self.exists = np.arange(shape[1]) < np.diff(fleet.first)[:, None]
        self.failed, self.going_on = np.zeros((2, *shape), bool)
        self.option = np.zeros((*shape, 3), np.int8)
        """The option that orders each action, or 0 if the whole crew could not do it."""
        self.needs = np.zeros((*shape, 3, len(self.limits)), np.int64)
        for i, machine in enumerate(fleet.machines):
            c, size = machine.component, machine.size
            state, option = np.nonzero(machine.allowed)
            self.option[i, state, c.actions[state, option]] = option
            self.failed[i, :size], self.needs[i, :size] = c.failed, machine.needs
            self.going_on[i, :size] = c.job[machine.moves[:, 0].argmax(axis=1)] != NO_JOB
        self.replaceable = (self.option[:, :, REPLACE] > 0) & ~self.failed
        self.mends: np.ndarray = (self.option * self.failed[:, :, None]).max(axis=1) > 0
        """By component and action: whether it is possible after a failure."""


class Follower:
    """The policy of a work rule. It hides each job that must wait, and serves the rest in order."""

    def __init__(self, jobs: Jobs, rule: WorkRule) -> None:
        count, width = jobs.failed.shape
        early, job = np.array(rule.early)[:, None], np.array(rule.on_failure)[:, None]
        self._failed = jobs.failed & (job != NO_JOB)
        self._worn = jobs.replaceable & (np.arange(width) >= early) & (early != NEVER)
        self._out = self._failed | jobs.going_on
        i, state, order = (
            np.arange(count)[:, None],
            np.arange(width),
            np.array(rule.order, np.int64),
        )
        wanted = jobs.option[i, state, self._failed * job + self._worn * REPLACE]
        turn = (self._failed + 2 * self._worn).astype(np.int8)
        needs = np.stack([jobs.needs[:, :, 0], jobs.needs[i, state, wanted]], axis=2)
        self._tables = order, wanted, turn, needs, jobs.limits
        self.usual_options = wanted[jobs.exists]

        partners, place = defaultdict(list), np.argsort(order)
        for first, second in rule.apart:
            partners[first].append(second)
            partners[second].append(first)
        self._apart = [
            (k, partners[k], [j for j in partners[k] if place[j] < place[k]])
            for k in sorted(partners, key=place.__getitem__)
            if rule.early[k] != NEVER
        ]
        self._waits: dict[tuple[int, bool], list[int]] = defaultdict(list)
        for k, after_failure, partner in rule.waits:
            others = [j for j in range(count) if j != k] if partner == ANY else [partner]
            self._waits[k, after_failure] += others

    def choose(self, states: np.ndarray) -> np.ndarray:
        states = np.ascontiguousarray(states, np.int16)
        shown = states.copy() if self._apart or self._waits else states

        def any_out(partners: list[int]) -> np.ndarray:
            return self._out[partners, states[:, partners]].any(axis=1)

        for (i, after_failure), partners in self._waits.items():
            due = (self._failed if after_failure else self._worn)[i, states[:, i]]
            shown[due & ~any_out(partners), i] = _NEW
        for i, partners, _ in self._apart:
            shown[self._worn[i, states[:, i]] & any_out(partners), i] = _NEW
        chosen = serve_in_order(shown, *self._tables)
        for i, _, earlier in self._apart:
            starts = self._worn[i, states[:, i]] & (chosen[:, i] > 0)
            if len(clash := np.flatnonzero(starts & chosen[:, earlier].any(axis=1))):
                shown[clash, i] = _NEW
                chosen[clash] = serve_in_order(shown[clash], *self._tables)
        return chosen
