"""After a disaster, the policy says what to mend, and the scheduler in what order."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from netres.mdp.simulation.machines import fleet_of
from netres.mdp.system import NO_JOB, REPAIR, System
from netres.schedule.restoration.jobs import Schedule
from netres.schedule.restoration.rates import schedule_of
from netres.solving.policy import Policy
from netres.solving.restoring import Event, Restorer


@dataclass(frozen=True, eq=False)
class Work:
    """The failed `components` to be mended, in the order of their starts, and each one's option.

    The `options` fit the schedule. The policy's own `preferred` ones may take longer, or more crew.
    It has no job for the components that are `left`.
    """

    components: np.ndarray
    options: np.ndarray
    preferred: np.ndarray
    left: list[int]
    event: Event
    plan: Schedule


def work_after(policy: Policy, state: np.ndarray) -> Work | None:
    """The order of `restore` for all that the policy would mend, unless that is at most one job.

    Components that are already being worked on count as mended.
    """
    fleet = fleet_of(policy.system)
    failed = fleet.by_state("failed")[fleet.first[:-1] + state]
    options = _options(policy, state, failed)
    # A job that the crew can do only as a replacement has no place among repairs.
    limits = [np.inf if x is None else x for x in policy.system.limits]
    mended = np.flatnonzero((options > 0) & (policy.study.repairs.holds <= limits).all(axis=1))
    if len(mended) < 2:
        return None
    left = np.flatnonzero(failed & (options == 0)).tolist()
    event = Restorer(policy.study).event(mended, policy.study.repairs.periods[mended], left)
    plan = event.best().plan
    components = mended[plan.by_start]
    fitting = _as_scheduled(policy, state, options)
    return Work(components, fitting[components], options[components], left, event, plan)


def _as_scheduled(policy: Policy, state: np.ndarray, options: np.ndarray) -> np.ndarray:
    """The schedule is one of repairs, so a replacement stays only if it fits a repair's place."""
    fleet = fleet_of(policy.system)
    repairs = fleet.by_state("actions")[fleet.first[:-1] + state] == REPAIR
    fits = [
        x.replace.periods <= x.repair.periods
        and all(np.less_equal(x.replace.holds, x.repair.holds))
        for x in policy.study.inventory.assets
    ]
    return np.where(fits | ~repairs.any(axis=1), options, repairs.argmax(axis=1)).astype(np.int8)


def _options(policy: Policy, state: np.ndarray, failed: np.ndarray) -> np.ndarray:
    """The job that each failed component gets as the policy works through them, or its usual."""
    fleet, options = fleet_of(policy.system), np.zeros(len(state), np.int8)
    if (usual := getattr(policy.decider, "usual_options", None)) is not None:
        options[failed] = usual[fleet.first[:-1] + state][failed]
        options[list(policy.given_up)] = 0
    now = state * failed
    while (chosen := policy.decider.choose(now[None])[0] * (now > 0)).any():
        options[chosen > 0], now[chosen > 0] = chosen[chosen > 0], 0
    return options


def deciders(policy: Policy, work: Work | None) -> list[Any]:
    """The ways to follow the order: by jobs that fit the schedule, and by the policy's own."""
    if not work:
        return [policy.decider]
    ways = [work] + [replace(work, options=work.preferred)] * any(work.options != work.preferred)
    return [InOrder(policy.system, policy.decider, way) for way in ways]


def alternatives(policy: Policy, state: np.ndarray) -> list[tuple[np.ndarray, float]] | None:
    """The options to take now, and as runner-up, those with the next job in place of the last.

    Each comes with what it adds to the schedule's loss. None if there is no order to be chosen.
    """
    if not (work := work_after(policy, state)):
        return None
    best = InOrder(policy.system, policy.decider, work).choose(state[None])[0]
    started = best[work.components] > 0
    if started.all() or not started.any():
        return [(best, 0.0)]
    places, pair = np.arange(len(started)), [np.flatnonzero(started)[-1], started.argmin()]
    places[pair] = pair[::-1]
    swapped = replace(work, components=work.components[places], options=work.options[places])
    second = InOrder(policy.system, policy.decider, swapped).choose(state[None])[0]
    if np.array_equal(second, best):
        return [(best, 0.0)]
    plan = schedule_of(work.event.jobs(), work.plan.by_start[places], work.event.pricing.true)
    return [(best, 0.0), (second, max(plan.loss - work.plan.loss, 0.0))]


class InOrder:
    """A policy that, while several components of `work` are out, starts their jobs in its order.

    Jobs that `decider` orders for other failures come before those, and its planned replacements
    after them. A job that has to wait is not overtaken by one that needs what it waits for.
    """

    def __init__(self, system: System, decider: Any, work: Work) -> None:
        fleet = fleet_of(system)
        self._decider, self._order, self._options = decider, work.components, work.options
        self._first, self._failed = fleet.first[:-1], fleet.by_state("failed")
        self._out = self._failed | (fleet.by_state("job") != NO_JOB)
        self._needs = fleet.packed.needs.reshape(len(self._failed), -1, len(system.limits))
        self._limits = np.array([np.inf if x is None else x for x in system.limits])

    def choose(self, states: np.ndarray) -> np.ndarray:
        chosen = np.array(self._decider.choose(states))
        own = self._first[self._order] + states[:, self._order]
        cases = (self._out[own].sum(axis=1) > 1) & self._failed[own].any(axis=1)
        if cases.any():
            chosen[cases] = self._reordered(self._first + states[cases], chosen[cases])
        return chosen

    def _reordered(self, states: np.ndarray, usual: np.ndarray) -> np.ndarray:
        failed = self._failed[states]
        chosen, wanted = usual * failed, usual * ~failed
        chosen[:, self._order] = 0
        wanted[:, self._order] += failed[:, self._order] * self._options
        free = self._limits - self._needs[states, chosen].sum(axis=1)
        others = np.setdiff1d(np.flatnonzero(wanted.any(axis=0)), self._order)
        for k in (*self._order[wanted[:, self._order].any(axis=0)], *others):
            more = self._needs[states[:, k], wanted[:, k]] - self._needs[states[:, k], 0]
            fits = (more <= free).all(axis=1)
            chosen[:, k] += wanted[:, k] * fits
            free = np.where(fits[:, None], free - more, np.where(more > free, 0, free))
        return chosen
