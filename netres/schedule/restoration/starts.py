"""Priority lists from which to search, each built greedily."""

from collections.abc import Iterator

import numpy as np

from netres.common.stop import Stop
from netres.schedule.restoration.jobs import SAME_TIME, Jobs, demands, new_board, place
from netres.schedule.restoration.pricing import PeriodModel
from netres.schedule.restoration.programme import PeriodProgramme
from netres.schedule.restoration.rates import Price

LEAST_PRICES_PER_JOB = 6
"""What a greedy list takes, however few prices it is allowed."""
SAME_RATE = 1e-10
"""A change below this share of the rate is rounding."""
LEADS = (0.0, 0.5, 1.0)
"""With several crews a long job must start early to end in its turn. These shares of its length
are tried as the lead, since the full length holds up the short jobs that it passes."""


def backwards(rates: Price, work: np.ndarray, prices: int) -> np.ndarray:
    """Last comes the repair that the mended network can best do without, and so on.

    This values links in series rightly. It spends about `prices`, and at least a few for each job.
    """
    return _greedy(rates, work, prices, np.argsort(-work, kind="stable"), False)[::-1]


def forwards(rates: Price, work: np.ndarray, prices: int, otherwise: np.ndarray) -> np.ndarray:
    """First comes the repair that gains most, and so on. Ties follow the list `otherwise`."""
    return _greedy(rates, work, prices, otherwise, True)


def _greedy(
    rates: Price, work: np.ndarray, prices: int, ties: np.ndarray, mending: bool
) -> np.ndarray:
    """Toggle the jobs one by one, each time the one that leaves the rate lowest for its work.

    As often as `prices` allow, all are priced anew. In between, only the leader is, until a leader
    keeps its place.
    """
    count = len(work)
    down, order = np.full(count, mending), np.empty(count, np.int64)
    scores, reached = np.zeros(count), np.zeros(count)
    waiting, fresh = np.ones(count, bool), np.zeros(count, bool)
    rate, every = rates(down[None])[0], 1 + count * count // (2 * max(prices, 1))

    def price(places: np.ndarray) -> None:
        sets = np.repeat(down[None], len(places), axis=0)
        sets[np.arange(len(places)), ties[places]] = not mending
        reached[places], fresh[places] = rates(sets), True
        change = reached[places] - rate
        scores[places] = change * (np.abs(change) > SAME_RATE * rate) / work[ties[places]]

    for step in range(count):
        if step % every == 0:
            price(np.flatnonzero(waiting))
        while not fresh[leader := scores.argmin()]:
            price(np.array([leader]))
        order[step], down[ties[leader]], rate = ties[leader], not mending, reached[leader]
        scores[leader], waiting[leader], fresh[:] = np.inf, False, False
    return order


def in_blocks(
    jobs: Jobs, model: PeriodModel, rates: Price, otherwise: np.ndarray, nodes: int, stop: Stop
) -> np.ndarray:
    """Whenever crews come free, they start the jobs that leave the least rate once all have ended.

    With jobs of one period, this is iterative INDP (González and others, 2016). Crews for which no
    job gains anything follow the list `otherwise`.
    """
    sizes, board = np.diff(jobs.first_crew), new_board(jobs)
    pools = np.flatnonzero(sizes)
    member, waiting = jobs.pool == pools[:, None], np.ones(len(jobs.pool), bool)
    programme = PeriodProgramme(model, 1.0 * member, rates(waiting[None])[0], True)
    programme.make_integer(mip_max_nodes=nodes)
    order = np.zeros(0, np.int64)
    while waiting.any() and rates(waiting[None])[0] > 0 and not stop.due:
        place(jobs, order, board)
        free = [board.crew_free[jobs.first_crew[p] : jobs.first_crew[p + 1]] for p in pools]
        now = min(x.min() for x, own in zip(free, member, strict=True) if waiting[own].any())
        idle = np.array([np.count_nonzero(x <= now + SAME_TIME) for x in free])
        programme.require(~waiting)
        programme.solve(idle + (member & ~waiting).sum(axis=1, dtype=float), stop)
        left = programme.unfinished()
        ranked = (
            otherwise if left is None else otherwise[np.argsort(left[otherwise], kind="stable")]
        )
        for own, crews in zip(member, idle, strict=True):
            order = np.append(order, ranked[(own & waiting)[ranked]][:crews])
        waiting[order] = False
    return np.append(order, otherwise[waiting[otherwise]])


def lists_for(jobs: Jobs, ending: np.ndarray) -> Iterator[np.ndarray]:
    """Priority lists under which the jobs end in about the order `ending`."""
    held, sizes = demands(jobs)
    spent = np.cumsum(held[:, ending] * jobs.periods[ending], axis=1) / sizes[:, None]
    due = (spent * (held[:, ending] > 0)).max(axis=0)
    for lead in LEADS if sizes.max() > 1 and np.ptp(jobs.periods) else LEADS[:1]:
        yield ending[np.argsort(due - lead * jobs.periods[ending], kind="stable")]
