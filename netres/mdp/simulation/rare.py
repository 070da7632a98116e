"""Costly outages that a run seldom or never meets, estimated by making them happen.

A *term* is a set of components with the part of the outage cost that needs all of them down: its
coefficient in the inclusion-exclusion expansion about the usual configuration. The time that a
rare term is sudden (see `joint_outages`) is taken out of the main run. It is put back from short
branches that leave the main run and force the term's failures, weighted by their true chances.
Any choice of terms leaves the estimate unbiased. A good choice makes it precise.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from netres.mdp.simulation.configuration import (
    Configuration,
    affordable,
    interactions,
    plain_margins,
)
from netres.mdp.simulation.engine import WEARS, History, run
from netres.mdp.simulation.machines import Packed
from netres.mdp.simulation.replay import Terms, job_outages, states_at
from netres.mdp.system import Policy

LARGEST_TERM = 4
MOST_TERMS = 20_000
MOST_GROWN = 300
WINDOW = 12
"""In mean lengths of an outage."""
OFTEN = 200
"""A joint outage that the runs meet this many times needs no help."""


@dataclass(frozen=True, eq=False)
class Habits:
    """For each component: its outages per period, by cause, and their mean length."""

    failures: np.ndarray
    triggered_jobs: np.ndarray
    planned: np.ndarray
    length: np.ndarray

    @property
    def triggers(self) -> np.ndarray:
        return self.failures + self.triggered_jobs

    def chance(self, sets: np.ndarray) -> np.ndarray:
        """Roughly, that all of a set are down."""
        share = np.minimum((self.triggers + self.planned) * self.length, 1.0)
        return np.append(share, 1.0)[sets].prod(axis=1)


@dataclass(frozen=True, eq=False)
class RareOutages:
    """`amounts` has the three fields of an outage for each term. `size` weighs them together."""

    terms: Terms
    amounts: np.ndarray
    size: np.ndarray
    habits: Habits


def _coefficients(usual: Configuration, sets: np.ndarray) -> np.ndarray:
    width = sets.shape[1]
    total, parts = np.zeros((2, len(sets), 3))
    for size in range(1, width + 1):
        for columns in itertools.combinations(range(width), size):
            distinct, place = np.unique(sets[:, columns], axis=0, return_inverse=True)
            change = usual.changes(distinct)[place.ravel()]
            total += (-1) ** (width - size) * change
            parts += np.abs(change)
    return np.where(np.abs(total) > 1e-9 * parts, total, 0.0)


def _likeliest(sets: np.ndarray, weight: np.ndarray, most: int) -> np.ndarray:
    """The distinct sets of greatest weight."""
    sets = np.sort(sets[np.argsort(-weight, kind="stable")[: most * sets.shape[1]]], axis=1)
    return sets[np.sort(np.unique(sets, axis=0, return_index=True)[1])[:most]]


def _candidates(usual: Configuration, habits: Habits) -> list[np.ndarray]:
    """Sets of each size that may have a term, grown one component at a time."""
    plain = plain_margins(usual)
    live = np.flatnonzero(~usual.down & (habits.triggers > 0))
    found, grown = [live[:, None]], live[:, None]
    for size in range(2, LARGEST_TERM + 1):
        share = 1.0 if size == 2 else 0.05
        most = affordable(usual, len(grown), share)
        case, component, amount = interactions(usual, grown, live, plain, most)
        sets = np.column_stack([grown[case], component])
        room = min(MOST_TERMS, affordable(usual, 2**size, share) + 20)
        found.append(_likeliest(sets, np.abs(amount) * habits.chance(sets), room))
        # A cut can hide behind sets that cost nothing, so the likeliest of all are grown too.
        common = _likeliest(live[:, None], habits.chance(live[:, None]), 2 * MOST_GROWN // 50)
        hidden = np.array(list(itertools.combinations(common.ravel(), size)), int)
        grown = np.vstack([found[-1][:MOST_GROWN], hidden.reshape(-1, size)])
        grown = _likeliest(grown, habits.chance(grown), 2 * MOST_GROWN)
    return found


def find_rare(usual: Configuration, habits: Habits, periods: float) -> RareOutages:
    """The terms that runs of so many periods in all would meet too seldom."""
    all_sets, all_amounts = [], []
    for sets in _candidates(usual, habits):
        meetings = periods * habits.chance(sets) * (1 / habits.length[sets]).sum(axis=1)
        if sets.shape[1] == 1:  # these have a control variate, which needs only a few
            meetings = periods * habits.triggers[sets[:, 0]] * 10
        sets = sets[meetings < OFTEN]
        all_amounts.append(_coefficients(usual, sets))
        all_sets.append(
            np.pad(sets, [(0, 0), (0, LARGEST_TERM - sets.shape[1])], constant_values=-1)
        )
    sets, amounts = np.vstack(all_sets), np.vstack(all_amounts)
    totals = habits.chance(sets) @ np.abs(amounts)
    size = np.abs(amounts) @ np.divide([1.0, 0.0, 0.3], totals, np.zeros(3), where=totals > 0)
    kept = size * habits.chance(sets) > 1e-7
    sets, amounts, size = sets[kept], amounts[kept], size[kept]
    term, place = np.nonzero(sets >= 0)
    order = np.argsort(sets[term, place], kind="stable")
    first_of = np.searchsorted(sets[term, place][order], np.arange(len(usual.down) + 1))
    longest = np.append(habits.length, 0)[sets].max(axis=1, initial=1)
    window = np.ceil(WINDOW * longest).astype(np.int64)
    return RareOutages(Terms(sets, window, first_of, term[order]), amounts, size, habits)


@dataclass(frozen=True, eq=False)
class Branches:
    """Where each branch starts, its term, its forced failures, and the periods it stands for.

    `planned` is the member that the main run was about to take down, or -1.
    """

    starts: np.ndarray
    keys: np.ndarray
    term: np.ndarray
    planned: np.ndarray
    forced: np.ndarray
    weight: np.ndarray


def draw_branches(
    packed: Packed,
    rare: RareOutages,
    history: History,
    begin: int,
    end: int,
    count: int,
    rng: np.random.Generator,
) -> Branches:
    """Choose terms in proportion to what they may add, and a moment of the main run for each."""
    sets, habits = rare.terms.sets, rare.habits
    entries = job_outages(packed, history)[0]
    entries = entries[history.time[entries] > begin]
    edges = np.searchsorted(history.component[entries], np.arange(len(habits.length) + 1))
    # Column 0: every member fails. Column k: member k - 1 is taken down, and the others fail.
    moments = np.column_stack([np.full(len(sets), end - begin), np.append(np.diff(edges), 0)[sets]])
    moments[sets[:, 1] < 0, 1:] = 0
    exposure = np.append(habits.triggers * habits.length, 1.0)[sets]
    per_moment = np.column_stack([np.ones(len(sets)), 1 / np.append(habits.triggers, 1.0)[sets]])
    mass = (moments * per_moment * (rare.size * exposure.prod(axis=1))[:, None]).ravel()
    chance = mass / mass.sum()
    spread = (np.arange(count) + rng.random(count)) / count
    picked = np.minimum(np.searchsorted(np.cumsum(chance), spread), np.flatnonzero(chance)[-1])
    term, column = np.divmod(picked, LARGEST_TERM + 1)
    moment = rng.integers(moments[term, column])
    planned = np.where(column > 0, sets[term, column - 1], -1)
    time = begin + moment
    by_plan = planned >= 0
    time[by_plan] = history.time[entries[edges[planned[by_plan]] + moment[by_plan]]] - 1

    forced, odds = _draw_triggers(
        np.where(sets[term] == planned[:, None], -1, sets[term]),
        by_plan,
        rare.terms.window[term],
        habits,
        rng,
    )
    weight = moments[term, column] / (chance[picked] * odds * count * (end - begin))
    if packed.restart:  # the main run has already escaped the restart that a branch risks again
        weight[by_plan] /= 1 - packed.restart
    order = np.argsort(time, kind="stable")
    columns = (rng.integers(1 << 62, size=count), term, planned, forced, weight)
    return Branches(states_at(history, time[order]), *(column[order] for column in columns))


def _draw_triggers(
    members: np.ndarray,
    by_plan: np.ndarray,
    window: np.ndarray,
    habits: Habits,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """When and how each member's outage is triggered, and the chance of drawing just that.

    Delays are geometric within the window. With no planned outage to go first, they are shifted
    so that the first is 0.
    """
    present, fading = members >= 0, np.exp(-0.8 * WINDOW / window)
    count, within = present.sum(axis=1), 1 - fading**window
    delays = np.log1p(-rng.random(members.shape) * within[:, None]) / np.log(fading[:, None])
    delays = np.minimum(delays.astype(np.int64), window[:, None] - 1)
    shift = np.where(by_plan, 0, np.where(present, delays, window[:, None]).min(axis=1))
    delays = (delays - shift[:, None]) * present
    shifts = np.where(by_plan, 1, window - delays.max(axis=1))
    odds = ((1 - fading) / within) ** count * fading ** delays.sum(axis=1)
    odds *= (1 - fading ** (count * shifts)) / (1 - fading**count)
    # Any trigger must stay possible, though the main run never met it.
    by_wear = np.clip(
        habits.triggered_jobs[members] / habits.triggers[members].clip(1e-300), 0.02, 0.98
    )
    wears = rng.random(members.shape) < by_wear
    odds *= np.where(present, np.where(wears, by_wear, 1 - by_wear), 1.0).prod(axis=1)
    return np.dstack([members, delays + 1, wears * WEARS]), odds


def follow_branches(task: tuple[Packed, Policy, RareOutages, list[Branches]]) -> list[np.ndarray]:
    """For each replication, the mean per period of an outage's fields over the sudden terms."""
    return [_follow(*task[:3], branches) for branches in task[3]]


def _follow(packed: Packed, policy: Policy, rare: RareOutages, branches: Branches) -> np.ndarray:
    ends = rare.terms.window[branches.term] + 1
    histories, chance = run(
        packed, policy, branches.starts, branches.keys, ends, forced=branches.forced
    )
    periods, forced = np.zeros(len(histories)), branches.forced.tolist()
    for k in np.flatnonzero(chance):
        history, stop = histories[k], ends[k]
        went_down = [(i, t + (kind == WEARS), kind == WEARS) for i, t, kind in forced[k] if i >= 0]
        if branches.planned[k] >= 0:
            went_down.append((branches.planned[k], 1, True))
        state = packed.first[history.component] + history.state
        for i, time, by_job in went_down:
            own = np.flatnonzero((history.component == i) & (history.time >= time))
            if (
                len(own)
                and history.time[own[0]] == time
                and by_job == bool(packed.job[state[own[0]]])
            ):
                stop = history.time[own[packed.up[state[own]]]].min(initial=stop)
            else:
                stop = 0
        periods[k] = max(stop - max(time for _, time, _ in went_down), 0)
    return (branches.weight * chance * periods) @ rare.amounts[branches.term]
