"""Improving a priority list by simulated annealing.

A move swaps two jobs, or carries a short run of them to another place. The compiled loop knows
rates only from the table. It sets aside a move that needs new ones, and returns once it has a
batch of sets to be priced, so any pricing function will do.

One move can shift every later job, so a long list is searched in windows, from the front. A move
within a window is judged by the loss up to when the window's jobs have ended.
"""

from typing import Any, NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.common.inner import inner
from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.schedule.restoration.jobs import (
    SAME_TIME,
    Board,
    Jobs,
    Schedule,
    by_loss,
    new_board,
    place,
    stages,
)
from netres.schedule.restoration.pricing import Pricing
from netres.schedule.restoration.rates import Rates, Table, schedule_of, slot_of

BATCH = 32
"""Sets priced in one call. More would waste prices on moves that an accepted one outdates."""
STAGES = 8
HOTTEST, COLDEST = 0.3, 0.01
"""Temperatures, as shares of the loss that is at stake in a window, for each of its jobs."""
PRICES_TO_COOL, LEAST_HEAT = 5, 0.05
"""A search with fewer prices than this for each pair of jobs starts cooler, to settle in time."""
SWAPS = 0.5
LONGEST_RUN = 4
MOVES_PER_PRICE = 3
"""Moves whose rates are all known take little time, but not none."""
MOVES_PER_PAIR = 30
"""For each pair of jobs in a window. With more, a short list only repeats itself."""
JOBS_PER_CREW, LEAST_WINDOW = 4, 24
NEGLIGIBLE = 1e-12


class Walk(NamedTuple):
    """`losses` are those of `order` and of `best`. `sets` and `slots` await their prices."""

    order: np.ndarray
    best: np.ndarray
    losses: np.ndarray
    trial: np.ndarray
    by_end: np.ndarray
    sets: np.ndarray
    slots: np.ndarray


def new_walk(order: np.ndarray) -> Walk:
    count, order = len(order), np.array(order, np.int64)
    sets, slots = np.empty((BATCH + count, count), bool), np.empty(BATCH + count, np.int64)
    return Walk(order, order.copy(), np.full(2, np.inf), order.copy(), order.copy(), sets, slots)


@compiled
def trial_loss(
    jobs: Jobs, board: Board, table: Table, walk: Walk, horizon: float, asked: int
) -> tuple[float, int]:
    """The loss of `walk.trial` up to `horizon`, and the new count of sets that are asked for.

    The loss is NaN if it needs any of those.
    """
    place(jobs, walk.trial, board)
    end, by_end, key, ending = board.end, walk.by_end, 1, 0
    for job in walk.trial:
        key += table.tags[job]
        if end[job] < horizon:
            at = ending
            while at and end[by_end[at - 1]] > end[job]:
                by_end[at] = by_end[at - 1]
                at -= 1
            by_end[at], ending = job, ending + 1
    loss = now = 0.0
    for at in range(min(ending + 1, len(end))):
        until = end[by_end[at]] if at < ending else horizon
        if until > now + SAME_TIME:
            slot = slot_of(table, key)
            if table.keys[slot] == 0:
                table.keys[slot], table.rates[slot], walk.slots[asked] = key, np.nan, slot
                for job in range(len(end)):
                    walk.sets[asked, job] = end[job] > now + SAME_TIME
                asked += 1
            loss, now = loss + (until - now) * table.rates[slot], until
        key -= table.tags[by_end[at]]
    return loss, asked


@inner
def _copy(values: np.ndarray, into: np.ndarray) -> None:
    for at in range(len(values)):
        into[at] = values[at]


@compiled
def _advance(
    jobs: Jobs,
    board: Board,
    table: Table,
    walk: Walk,
    horizon: float,
    moves: np.ndarray,
    leeway: np.ndarray,
    first: int,
) -> tuple[int, int]:
    """Try moves from `first` on. Return the first that is still to be judged, and the sets asked.

    A move is two places and a shift: the jobs from one place to the other are rotated by it, or
    with no shift the two change places. It is accepted if it adds at most its `leeway` to the loss.
    That is set to NaN once it has been judged.
    """
    order, trial, pending = walk.order, walk.trial, len(moves)
    asked: Any = np.int64(0)  # A plain 0 would have `trial_loss` compiled twice.
    for move in range(first, len(moves)):
        if asked >= BATCH:
            return min(pending, move), asked
        if np.isnan(leeway[move]):
            continue
        low, high, shift = moves[move, 0], moves[move, 1], moves[move, 2]
        _copy(order, trial)
        trial[low], trial[high] = order[high], order[low]
        for at in range(high - low + 1 if shift else 0):
            trial[low + at] = order[low + (at + shift) % (high - low + 1)]
        loss, asked = trial_loss(jobs, board, table, walk, horizon, asked)
        if np.isnan(loss):
            pending = min(pending, move)
            continue
        if loss <= walk.losses[0] + leeway[move]:
            _copy(trial, order)
            walk.losses[0] = loss
            if loss < walk.losses[1] * (1 - NEGLIGIBLE):
                _copy(trial, walk.best)
                walk.losses[1] = loss
        leeway[move] = np.nan
    return pending, asked


def _moves(rng: np.random.Generator, count: int, first: int, stop: int) -> np.ndarray:
    """Moves among the places from `first` up to `stop`. Each scale of distance is as likely."""
    width, (far, where, kind, run, way) = stop - first, rng.random((5, count))
    distance = (width**far).astype(np.int64)
    low = first + (where * (width - distance)).astype(np.int64)
    run = np.minimum(((LONGEST_RUN + 1) ** (run**2)).astype(np.int64), distance)
    shift = np.where(way < 0.5, run, distance + 1 - run) * (kind >= SWAPS)
    return np.column_stack([low, low + distance, shift])


def anneal(
    jobs: Jobs,
    rates: Rates,
    plan: Schedule,
    window: range,
    prices: float,
    rng: np.random.Generator,
    stop: Stop,
) -> np.ndarray:
    """The best list found by moves within the `window` of places, for about so many `prices`."""
    inside, whole = plan.order[window.start : window.stop], window.stop == len(plan.order)
    horizon = np.inf if whole else plan.end[inside].max() + jobs.periods[inside].mean()
    begins, ends = plan.start[inside].min(), plan.end[inside].max()
    before, after = rates(plan.end > np.array([[begins], [ends]]) + SAME_TIME)
    at_stake = abs(before - after) * jobs.periods[inside].mean() / len(inside)
    heat = min(max(prices / (PRICES_TO_COOL * len(window) ** 2), LEAST_HEAT), 1.0)
    walk, board = new_walk(plan.order), new_board(jobs)

    def run(moves: np.ndarray, leeway: np.ndarray, most: float) -> None:
        first = 0
        while first < len(moves) and rates.priced < most and not stop.due:
            rates.make_room(len(walk.slots))
            first, asked = _advance(jobs, board, rates.table, walk, horizon, moves, leeway, first)
            if asked:
                rates.fill(walk.slots[:asked], walk.sets[:asked])

    run(np.zeros((1, 3), np.int64), np.zeros(1), np.inf)  # The list as it is sets the mark.
    count = int(min(MOVES_PER_PRICE * prices, MOVES_PER_PAIR * len(window) ** 2) / STAGES) + 1
    spent = rates.priced
    for stage, share in enumerate(np.geomspace(HOTTEST, COLDEST, STAGES), 1):
        if stage == STAGES:
            walk.order[:], walk.losses[0] = walk.best, walk.losses[1]
        leeway = heat * share * at_stake * rng.exponential(size=count)
        run(_moves(rng, count, window.start, window.stop), leeway, spent + prices * stage / STAGES)
    return walk.best


def sweep(
    jobs: Jobs,
    pricing: Pricing,
    order: np.ndarray,
    prices: float,
    rng: np.random.Generator,
    stop: Stop,
) -> Schedule:
    """One pass of overlapping windows, at quick prices, which it refines where it has been.

    Each window gets a share of `prices` by what is at stake in it.
    """
    best = plan = schedule_of(jobs, order, pricing.quick)
    count, width = len(order), max(JOBS_PER_CREW * int(jobs.first_crew[-1]), LEAST_WINDOW)
    firsts = np.arange(0, max(count - width // 2, 1), width // 2)
    levels = pricing.quick(plan.end > np.sort(plan.start)[firsts, None] + SAME_TIME)
    shares = np.sqrt(np.maximum(levels - np.append(levels, [0, 0])[2:], 0))
    progress = Progress("Searching for a better order")
    for first, share in zip(firsts.tolist(), shares / (shares.sum() or 1), strict=True):
        window = range(first, min(first + width, count))
        if share == 0 or len(window) < 2 or stop.due:
            continue
        before = _relisted(jobs, plan, pricing.quick)
        order = anneal(jobs, pricing.quick, before, window, prices * share, rng, stop)
        plan = schedule_of(jobs, order, pricing.quick)
        (times, down), ends = stages(plan.end), plan.end[order[window]]
        if pricing.refine(down[(times >= ends.min()) & (times <= ends.max())]):
            best, *both = (schedule_of(jobs, x.order, pricing.quick) for x in (best, before, plan))
            plan = min(both, key=by_loss)
        best = min(best, plan, key=by_loss)
        progress.update(f"{window.stop:,} of {count:,} jobs")
    return best


def _relisted(jobs: Jobs, plan: Schedule, rates: Rates) -> Schedule:
    """The plan listed in the order of its starts, so that neighbours in the list are so in time."""
    listed = schedule_of(jobs, plan.by_start, rates)
    return listed if listed.loss <= plan.loss * (1 + NEGLIGIBLE) else plan
