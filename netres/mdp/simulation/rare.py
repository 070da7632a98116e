"""Costly outages that a run seldom or never meets, estimated by making them happen.

A *term* is a set of components with the part of the outage cost that needs all of them down: its
coefficient in the inclusion-exclusion expansion about the usual configuration. The time that a
rare term is sudden (see `joint_outages`) is taken out of the main run. It is put back from short
branches that leave the main run and force the term's failures, weighted by their true chances.
Any choice of terms leaves the estimate unbiased. A good choice makes it precise.
"""

import itertools
from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from netres.mdp.simulation.configuration import (
    Configuration,
    affordable,
    interactions,
    pair_changes,
    plain_margins,
    single_changes,
)
from netres.mdp.simulation.engine import WEARS, History, run
from netres.mdp.simulation.machines import Packed
from netres.mdp.simulation.replay import Terms, job_outages, states_at
from netres.mdp.system import Policy

LARGEST_TERM = 4
"""Each further member makes a term rarer by the share of time that a component is down."""
MOST_TERMS = 20_000
MOST_GROWN = 300
LIKELIEST = 12
GROWTH_SHARE = 0.03
"""Limits on the search, whose sets of three and four take this share of a pass. Terms that it
misses are still counted, as the main run meets them."""
CELLS_AT_ONCE = 2_000_000
"""Branches times components in one run, at about 40 bytes each."""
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
    width, singles = sets.shape[1], single_changes(usual)[sets]
    total, parts = (-1) ** (width - 1) * singles.sum(axis=1), np.abs(singles).sum(axis=1)
    for size in range(2, width + 1):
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


def _candidates(
    usual: Configuration, habits: Habits, share: float
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Sets of each size that have a term, with their terms. They grow one component at a time."""
    plain, is_live = plain_margins(usual), ~usual.down & (habits.triggers > 0)
    live = np.flatnonzero(is_live)
    yield live[:, None], single_changes(usual)[live]
    sets, amounts = pair_changes(usual)
    weight = np.abs(amounts[:, 0]) * habits.chance(sets) * is_live[sets].all(axis=1)
    kept = np.argsort(-weight, kind="stable")[: min(np.count_nonzero(weight), MOST_TERMS)]
    sets = sets[kept]
    yield sets, amounts[kept]
    # A cut can hide behind sets that cost nothing, so the likeliest of all are grown too.
    common = _likeliest(live[:, None], habits.chance(live[:, None]), LIKELIEST).ravel()
    room = min(MOST_GROWN, affordable(usual, 16, share))
    for size in range(3, LARGEST_TERM + 1 if room else 0):
        hidden = np.array(list(itertools.combinations(common, size - 1)), int)
        grown = np.vstack([sets[:room], hidden.reshape(-1, size - 1)])
        grown = _likeliest(grown, habits.chance(grown), 2 * room)
        most = min(affordable(usual, len(grown), share), len(live))
        case, component, amount = interactions(usual, grown, live, plain, most)
        sets = np.column_stack([grown[case], component])
        sets = _likeliest(sets, np.abs(amount) * habits.chance(sets), room)
        yield sets, _coefficients(usual, sets)


def find_rare(
    usual: Configuration, habits: Habits, periods: float, effort: float, *, forcing: bool = True
) -> RareOutages:
    """The terms that runs of so many periods in all meet too seldom; none without `forcing`."""
    all_sets, all_amounts = [], []
    for sets, amounts in _candidates(usual, habits, GROWTH_SHARE * effort):
        meetings = periods * habits.chance(sets) * (1 / habits.length[sets]).sum(axis=1)
        if sets.shape[1] == 1:  # Only their waits are left to chance, which needs few meetings.
            meetings = periods * habits.triggers[sets[:, 0]] * OFTEN
        all_amounts.append(amounts[meetings < OFTEN])
        padding = [(0, 0), (0, LARGEST_TERM - sets.shape[1])]
        all_sets.append(np.pad(sets[meetings < OFTEN], padding, constant_values=-1))
    sets, amounts = np.vstack(all_sets), np.vstack(all_amounts)
    totals = habits.chance(sets) @ np.abs(amounts)
    size = np.abs(amounts) @ np.divide([1.0, 0.0, 0.3], totals, np.zeros(3), where=totals > 0)
    kept = forcing & (size * habits.chance(sets) > 1e-7)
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
    packed, policy, rare, replications = task
    if not replications:
        return []
    each, width = replications[0].starts.shape
    together, found = max(CELLS_AT_ONCE // (each * width), 1), []
    for first in range(0, len(replications), together):
        batch = [astuple(branches) for branches in replications[first : first + together]]
        joined = Branches(*map(np.concatenate, zip(*batch, strict=True)))
        found += list(_follow(packed, policy, rare, joined).reshape(-1, each, 3).sum(axis=1))
    return found


def _follow(packed: Packed, policy: Policy, rare: RareOutages, branches: Branches) -> np.ndarray:
    """What each branch adds: its term for as long as all the members stay down as forced."""
    ends = rare.terms.window[branches.term] + 1
    histories, chance = run(
        packed, policy, branches.starts, branches.keys, ends, forced=branches.forced
    )
    lane = np.repeat(np.arange(len(histories)), [len(history.time) for history in histories])
    _, time, component, state, _ = (
        np.concatenate(column) for column in zip(*histories, strict=True)
    )
    state = packed.first[component] + state
    # Each member, the period from which it should be down, and whether a job should do that.
    members, triggers, kinds = branches.forced.transpose(2, 1, 0)
    down = [
        (i, t + (kind == WEARS), kind == WEARS)
        for i, t, kind in zip(members, triggers, kinds, strict=True)
    ]
    down.append((branches.planned, np.ones(len(ends), int), np.ones(len(ends), bool)))
    start, stop = np.zeros(len(ends), int), ends.copy()
    for member, since, by_job in down:
        own = np.flatnonzero((component == member[lane]) & (time >= since[lane]))
        began = own[time[own] == since[lane[own]]]
        began = began[(packed.job[state[began]] > 0) == by_job[lane[began]]]
        stop[(member >= 0) & ~np.isin(np.arange(len(ends)), lane[began])] = 0
        back = own[packed.up[state[own]]]
        np.minimum.at(stop, lane[back], time[back])
        start = np.maximum(start, since * (member >= 0))
    periods = branches.weight * chance * np.maximum(stop - start, 0)
    return periods[:, None] * rare.amounts[branches.term]
