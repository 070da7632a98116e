"""Trying every schedule of a few jobs, and every set of a few more."""

import math
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from netres.common.compiled import compiled
from netres.schedule.restoration.jobs import ANY_CREW, Board, Jobs, Schedule, new_board
from netres.schedule.restoration.rates import Rates, Table, schedule_of
from netres.schedule.restoration.search import Walk, new_walk, trial_loss

SAME_LOSS = 1e-10


@lru_cache(maxsize=16)
def every_set(count: int) -> np.ndarray:
    """Row k has job j down if bit j of k is set."""
    return (np.arange(1 << count)[:, None] >> np.arange(count) & 1).astype(bool)


def is_monotone(rates: Rates) -> bool:
    """Whether no repair ever raises the rate, so that no crew need ever wait by choice."""
    table = rates(every_set(rates.count))
    halves = (table.reshape(-1, 2, 1 << job) for job in range(rates.count))
    return all((x[:, 0] - x[:, 1]).max() <= SAME_LOSS * table.max() for x in halves)


def covers_every_schedule(jobs: Jobs) -> bool:
    """Crews that travel and also share a further resource are tried only in the usual way."""
    return not (jobs.pace and jobs.holds.size and np.diff(jobs.first_crew).max() > 1)


def _groups(jobs: Jobs) -> list[tuple[np.ndarray, int]]:
    """Jobs whose order among themselves matters, and over how many crews to divide them.

    Without travel, the crew that is free first is always the one to take.
    """
    if jobs.holds.size:
        return [(np.arange(len(jobs.pool)), 1)]
    pools = enumerate(np.diff(jobs.first_crew).tolist())
    return [(np.flatnonzero(jobs.pool == p), k if jobs.pace else 1) for p, k in pools if k]


def schedules_to_try(jobs: Jobs) -> int:
    return math.prod(math.perm(len(own) + crews - 1, len(own)) for own, crews in _groups(jobs))


def _permutations(count: int) -> np.ndarray:
    rows = np.zeros((1, 0), np.int8)
    for size in range(count):
        rows = np.vstack([np.insert(rows, at, size, axis=1) for at in range(size, -1, -1)])
    return rows


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.hstack([np.repeat(left, len(right), axis=0), np.tile(right, (len(left), 1))])


def best_of_all(jobs: Jobs, rates: Rates) -> Schedule:
    """The schedule of least loss among those in which no crew waits by choice."""
    orders = crews = np.zeros((1, 0), np.int8)
    for own, size in _groups(jobs):
        orders = _product(orders, own.astype(np.int8)[_permutations(len(own))])
        choices = range(size) if size > 1 else [ANY_CREW]
        splits = list(combinations_with_replacement(choices, len(own)))
        crews = _product(crews, np.array(splits, np.int8))
    rates(every_set(rates.count))
    board, walk = new_board(jobs), new_walk(orders[0])
    order, split = _least(jobs, board, rates.table, walk, orders, crews)
    board.assigned[orders[order]] = crews[split]
    return schedule_of(jobs, orders[order], rates, board.assigned)


@compiled
def _least(
    jobs: Jobs, board: Board, table: Table, walk: Walk, orders: np.ndarray, crews: np.ndarray
) -> tuple[int, int]:
    """The best row of each. Of equal losses, it is the one whose jobs end soonest in all."""
    best, least, soonest = (0, 0), np.inf, np.inf
    for order in range(len(orders)):
        for split in range(len(crews)):
            for at in range(orders.shape[1]):
                walk.trial[at] = orders[order, at]
                board.assigned[walk.trial[at]] = crews[split, at]
            loss, ends = trial_loss(jobs, board, table, walk, np.inf, np.int64(0))[0], 0.0
            for end in board.end:
                ends += end
            if loss < least * (1 - SAME_LOSS) or (
                loss <= least * (1 + SAME_LOSS) and ends < soonest
            ):
                best, least, soonest = (order, split), loss, ends
    return best
