"""Jobs and crews, and the schedule that a priority list gives."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netres.common.compiled import compiled
from netres.common.inner import inner

ANY_CREW = -1
SAME_TIME = 1e-9
"""Periods. Two sums of durations that are closer than this differ only by rounding."""


class Jobs(NamedTuple):
    """What compiled code needs to know. Make one with `make_jobs`.

    The crews of pool p are numbered from `first_crew[p]` up to `first_crew[p + 1]`, and the units
    of further resources likewise by `first_unit`. `sites` has a point of the unit sphere for each
    job and then for the depot. `pace` is the periods that a radian takes, or 0 without travel.
    """

    periods: np.ndarray
    pool: np.ndarray
    first_crew: np.ndarray
    holds: np.ndarray
    first_unit: np.ndarray
    sites: np.ndarray
    pace: float


class Travel(NamedTuple):
    """Longitude and latitude in degrees, and the periods that a radian of great circle takes."""

    sites: np.ndarray
    depot: np.ndarray
    pace: float


@dataclass(frozen=True, eq=False)
class Schedule:
    """`order` is the priority list. The other arrays have an entry per job, with times in periods.

    A job's `start` is when its crew has arrived, after its `travel`.
    `crew` counts from 0 within the job's pool.
    """

    order: np.ndarray
    crew: np.ndarray
    travel: np.ndarray
    start: np.ndarray
    end: np.ndarray
    loss: float

    @property
    def by_start(self) -> np.ndarray:
        """The jobs in the order of their starts, and else in that of the list."""
        return self.order[np.argsort(self.start[self.order], kind="stable")]


def by_loss(plan: Schedule) -> float:
    return plan.loss


def make_jobs(
    periods: np.ndarray,
    pool: np.ndarray,
    crews: np.ndarray,
    holds: np.ndarray | None = None,
    limits: np.ndarray | None = None,
    travel: Travel | None = None,
) -> Jobs:
    """Jobs that each take one of the `crews` of their `pool`. A pool's size may be infinite.

    A job also `holds` some of each further resource, of which there are `limits`. Resources that
    the crews could never use up are dropped.
    """
    periods, pool = np.array(periods, float), np.array(pool, np.int64)
    sizes = np.minimum(crews, np.bincount(pool, minlength=len(crews))).astype(np.int64)
    limits = np.zeros(0) if limits is None else np.asarray(limits)
    holds = np.zeros((len(pool), 0), np.int64) if holds is None else np.asarray(holds)
    if not sizes[pool].all() or (holds > limits).any():
        raise ValueError("a job needs more than there is")
    most = sum(np.sort(holds[pool == p], axis=0)[::-1][:k].sum(0) for p, k in enumerate(sizes))
    scarce = most > limits
    sites = np.zeros((len(pool) + 1, 3))
    if travel:
        east, north = np.radians(np.vstack([travel.sites, travel.depot])).T
        across = np.cos(north)
        sites = np.column_stack([across * np.cos(east), across * np.sin(east), np.sin(north)])
    return Jobs(
        periods,
        pool,
        np.append(0, np.cumsum(sizes)),
        np.array(holds[:, scarce], np.int64, order="C"),
        np.append(0, np.cumsum(limits[scarce])).astype(np.int64),
        sites,
        float(travel.pace) if travel else 0.0,
    )


def demands(jobs: Jobs) -> tuple[np.ndarray, np.ndarray]:
    """What each job holds of every pool and further resource, as rows, and the size of each."""
    crews = np.diff(jobs.first_crew)
    held = np.vstack([jobs.pool == np.arange(len(crews))[:, None], jobs.holds.T])
    sizes = np.append(crews, np.diff(jobs.first_unit))
    return held[sizes > 0], sizes[sizes > 0]


def work(jobs: Jobs) -> np.ndarray:
    """How long each job delays the others: its time, shared over the scarcest thing it holds."""
    held, sizes = demands(jobs)
    return jobs.periods * (held / sizes[:, None]).max(axis=0, initial=0.0)


def least_travel(jobs: Jobs) -> tuple[np.ndarray, np.ndarray]:
    """The periods to each job from the nearest other site or the depot, and from the depot."""
    from scipy.spatial import KDTree

    nearest = KDTree(jobs.sites).query(jobs.sites[:-1], k=[2])[0][:, 0]
    chords = np.array([nearest, np.linalg.norm(jobs.sites[:-1] - jobs.sites[-1], axis=1)])
    return tuple(2 * jobs.pace * np.arcsin(np.minimum(chords / 2, 1.0)))


class Board(NamedTuple):
    """Where `place` works. It reads `assigned`, and leaves its answer in the first four."""

    crew: np.ndarray
    travel: np.ndarray
    start: np.ndarray
    end: np.ndarray
    assigned: np.ndarray
    crew_free: np.ndarray
    crew_site: np.ndarray
    unit_free: np.ndarray


def new_board(jobs: Jobs) -> Board:
    count, crews = len(jobs.periods), jobs.first_crew[-1]
    return Board(
        crew=np.zeros(count, np.int64),
        travel=np.zeros(count),
        start=np.zeros(count),
        end=np.zeros(count),
        assigned=np.full(count, ANY_CREW),
        crew_free=np.zeros(crews),
        crew_site=np.zeros(crews, np.int64),
        unit_free=np.zeros(jobs.first_unit[-1]),
    )


@inner
def _drive(jobs: Jobs, origin: int, job: int) -> float:
    square = 0.0
    for axis in range(3):
        step = jobs.sites[origin, axis] - jobs.sites[job, axis]
        square += step * step
    return 2 * jobs.pace * math.asin(min(math.sqrt(square) / 2, 1.0))


@inner
def _hold(free: np.ndarray, first: int, stop: int, units: int, start: float, end: float) -> None:
    """Take the units that came free last, up to `start`. `free[first:stop]` is kept sorted."""
    for _ in range(units):
        at = first
        while at + 1 < stop and free[at + 1] <= start:
            at += 1
        while at + 1 < stop and free[at + 1] < end:
            free[at] = free[at + 1]
            at += 1
        free[at] = end


@compiled
def place(jobs: Jobs, order: np.ndarray, board: Board) -> None:
    """Give each job in turn to its assigned crew, or else to the one that can start it first.

    A job that is not in `order` keeps the times that it had.
    """
    for crew in range(len(board.crew_free)):
        board.crew_free[crew], board.crew_site[crew] = 0.0, len(jobs.periods)
    for unit in range(len(board.unit_free)):
        board.unit_free[unit] = 0.0
    for job in order:
        ready = 0.0
        for resource in range(jobs.holds.shape[1]):
            units = jobs.holds[job, resource]
            if units:
                ready = max(ready, board.unit_free[jobs.first_unit[resource] + units - 1])
        first, stop = jobs.first_crew[jobs.pool[job]], jobs.first_crew[jobs.pool[job] + 1]
        given = board.assigned[job]
        chosen, start = first, np.inf
        for crew in range(first + max(given, 0), stop if given == ANY_CREW else first + given + 1):
            arrival = max(board.crew_free[crew], ready)
            if jobs.pace and arrival < start:
                arrival += _drive(jobs, board.crew_site[crew], job)
            if arrival < start:
                chosen, start = crew, arrival
        end, leaves = start + jobs.periods[job], max(board.crew_free[chosen], ready)
        for resource in range(jobs.holds.shape[1]):
            low, high = jobs.first_unit[resource], jobs.first_unit[resource + 1]
            _hold(board.unit_free, low, high, jobs.holds[job, resource], leaves, end)
        board.crew_free[chosen], board.crew_site[chosen] = end, job
        board.travel[job] = start - leaves
        board.crew[job], board.start[job], board.end[job] = chosen - first, start, end


def stages(end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Time 0 and each time at which jobs end, and a row for each of those still down from then."""
    times = np.unique(np.append(end, 0.0))
    times = times[np.append(True, np.diff(times) > SAME_TIME)]
    return times, end > times[:, None] + SAME_TIME
