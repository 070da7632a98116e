"""The best schedule that can be found, with a lower bound on the loss of any other.

The steps go from cheap to dear, and end as soon as the bound meets the loss.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from netres.common.stop import Stop
from netres.schedule.restoration import enumeration
from netres.schedule.restoration.bound import PeriodBound, floor_by_every_set
from netres.schedule.restoration.integer import solve_integer
from netres.schedule.restoration.jobs import SAME_TIME, Jobs, Schedule, stages
from netres.schedule.restoration.limits import common_step, limits_of
from netres.schedule.restoration.pricing import Pricing
from netres.schedule.restoration.programme import PROVEN
from netres.schedule.restoration.scheduler import (
    PASSES,
    QUICK,
    Search,
    all_at_once,
    can_try_all,
    find_schedule,
)
from netres.schedule.restoration.starts import in_blocks

MOST_FOR_EVERY_SET = 12
"""Jobs. The 4,096 sets of so many take less time to price than a programme takes to state."""
LINEAR_SOLVES, INTEGER_SOLVES = 30, 50
"""Moments at which the least rate is solved for. Between them the bound loses under 1%."""
INTEGER_WORK = 40_000
"""The guide's size, summed over integer programmes of one period: about half a minute."""
LARGEST_FOR_INTEGERS = 2_000
"""Beyond this size HiGHS takes seconds over one period, and gains little on the linear bound."""
MOST_CHOICES, MOST_SIZE, NODES = 300, 12_000, 300
"""For the whole programme, jobs times steps, and the guide's size times steps. With these limits
and so many nodes, HiGHS ends within a few seconds. All three grow with the effort."""
CLOSE, WIDE = 2e-3, 0.02
"""A gap under the first is not worth a longer search, nor one under the second a programme of only
the early steps."""
FIRST_PASS = 0.4
"""The share of a pass that is searched before the bound is known. It often proves to be enough."""
SAMPLE_EFFORT = 0.1

Method = Literal["enumeration", "milp", "search"]


@dataclass(frozen=True, eq=False)
class Bounded:
    """`by_guide` says that the bound is the quick model's, which is never above the true one."""

    plan: Schedule
    bound: float
    method: Method
    by_guide: bool

    @property
    def proven(self) -> bool:
        return self.bound >= self.plan.loss * (1 - PROVEN)


class Floor(NamedTuple):
    """No schedule's rate is below `rates` in the steps between `edges`."""

    edges: np.ndarray
    rates: np.ndarray

    def loss(self, first: int = 0) -> float:
        return float(self.rates[first:] @ np.diff(self.edges)[first:])


def bounded_schedule(jobs: Jobs, pricing: Pricing, effort: float, seed: int, stop: Stop) -> Bounded:
    """The steps stop early, with what they have, when `stop` is due."""
    if all_at_once(jobs) and pricing.guide and pricing.affordable is None:
        plan = find_schedule(jobs, pricing, effort, seed)
        return Bounded(plan, plan.loss, "enumeration", False)
    if can_try_all(jobs, pricing, effort):
        plan = enumeration.best_of_all(jobs, pricing.true)
        if enumeration.covers_every_schedule(jobs) and enumeration.is_monotone(pricing.true):
            return Bounded(plan, plan.loss, "enumeration", False)
        bound = min(_by_sets(jobs, pricing, plan).loss(), plan.loss)
        return Bounded(plan, bound, "enumeration", False)
    search = Search(jobs, pricing, effort, seed, stop)
    search.improve(FIRST_PASS)
    if by_guide := not _can_price_every_set(pricing, effort):
        floor = _by_periods(jobs, pricing.bounding, search.plan, effort, stop)
    else:
        floor = _by_sets(jobs, pricing, search.plan)
    method: Method = "search"
    bound, guide = floor.loss(), pricing.guide
    enough = bound * (1 + CLOSE) if pricing.affordable is None else 0.0
    # With unequal times this start is seldom the best, since it ignores them.
    alike = (
        guide
        and not (np.ptp(jobs.periods) or all_at_once(jobs))
        and _integer_solves(guide.size, effort)
    )
    if guide and alike and search.plan.loss > enough:
        order = search.plan.order
        search.offer(in_blocks(jobs, guide.period_model(), pricing.quick, order, NODES, stop))
    search.improve(max(PASSES * min(effort, 1), 1), enough)
    if whole := _by_whole_programme(jobs, pricing.bounding, search.plan, floor, effort, stop):
        search.offer(whole[0])
        if whole[1] > bound:
            bound, method = whole[1], "milp"
    plan = search.result()
    return Bounded(plan, min(bound, plan.loss), method, by_guide or method == "milp")


def quick_bound(jobs: Jobs, pricing: Pricing, plan: Schedule) -> float:
    """A bound for one of a sample of events. `plan` is any schedule, at true prices."""
    if can_try_all(jobs, pricing, QUICK) or all_at_once(jobs):
        return bounded_schedule(jobs, pricing, QUICK, 0, Stop()).bound
    if _can_price_every_set(pricing, SAMPLE_EFFORT):
        return min(_by_sets(jobs, pricing, plan).loss(), plan.loss)
    return min(_by_periods(jobs, pricing.bounding, plan, SAMPLE_EFFORT, Stop()).loss(), plan.loss)


def _can_price_every_set(pricing: Pricing, effort: float) -> bool:
    count = pricing.true.count
    if pricing.guide is None:
        return True
    return count <= MOST_FOR_EVERY_SET and 2**count <= pricing.true_budget(effort)


def _by_sets(jobs: Jobs, pricing: Pricing, plan: Schedule) -> Floor:
    limits = limits_of(jobs, plan.end.max())
    return Floor(limits.edges, floor_by_every_set(limits, pricing.true))


def _integer_solves(size: int, effort: float) -> int:
    if size > LARGEST_FOR_INTEGERS * effort**0.5:
        return 0
    return int(min(INTEGER_SOLVES * effort**0.5, INTEGER_WORK * effort / size))


def _by_periods(jobs: Jobs, pricing: Pricing, plan: Schedule, effort: float, stop: Stop) -> Floor:
    """Where the guide is coarse, the best sets that its model finds are used to refine it."""
    times, down = stages(plan.end)
    rates = pricing.quick(down)
    if not (pricing.guide and rates.any()) or stop.due:
        return Floor(np.zeros(1), np.zeros(0))
    limits = limits_of(jobs, times[np.flatnonzero(rates)[-1] + 1])
    rates = rates[np.searchsorted(times, limits.edges[:-1] + SAME_TIME, "right") - 1]
    integers = _integer_solves(pricing.guide.size, effort)
    floor = np.zeros(len(rates))
    for last in (not integers, True):
        periods = PeriodBound(pricing.guide.period_model(), limits, rates.max(), bool(integers))
        periods.relax(rates, int(np.ceil(LINEAR_SOLVES * effort**0.5)), stop)
        periods.tighten(rates, integers, stop)
        floor, chosen = np.maximum(floor, periods.floor), np.array(periods.chosen)
        if last or stop.due or not (len(chosen) and pricing.refine(chosen)):
            break
    return Floor(limits.edges, floor)


def _by_whole_programme(
    jobs: Jobs, pricing: Pricing, plan: Schedule, floor: Floor, effort: float, stop: Stop
) -> tuple[np.ndarray, float] | None:
    """The list and bound of `solve_integer` over as many steps as it can take, if that may help.

    The `floor` stands for the later steps.
    """
    step, gap = common_step(jobs), 1 - floor.loss() / (plan.loss or np.inf)
    if not (pricing.guide and step and floor.loss() and gap > PROVEN) or stop.due:
        return None
    times, down = stages(plan.end)
    # With room for one more job after the loss has ended, no rival gains by ending later.
    ended = times[np.flatnonzero(pricing.quick(down)).max(initial=0) + 1]
    wanted = round((ended + jobs.periods.max()) / step)
    most = int(effort * min(MOST_CHOICES / len(jobs.periods), MOST_SIZE / pricing.guide.size))
    if wanted > most and (gap < WIDE or most * step <= 2 * np.median(jobs.periods)):
        return None
    if not np.allclose(np.diff(floor.edges), step):
        return None
    steps = min(wanted, most)
    rates = np.append(floor.rates, np.zeros(steps))[:steps]
    model, nodes = pricing.guide.period_model(), int(NODES * effort)
    order, bound = solve_integer(jobs, model, plan, step, rates, nodes, stop)
    return order, bound + floor.loss(steps)
