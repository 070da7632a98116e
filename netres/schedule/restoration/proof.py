"""The best schedule that can be found, with a lower bound on the loss of any other.

The steps go from cheap to dear, and end as soon as the bound meets the loss.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from netres.common.stop import Stop
from netres.schedule.restoration import enumeration
from netres.schedule.restoration.bound import PROVEN, PeriodBound, bound_by_every_set
from netres.schedule.restoration.integer import solve_integer
from netres.schedule.restoration.jobs import SAME_TIME, Jobs, Schedule, stages
from netres.schedule.restoration.limits import common_step, limits_of
from netres.schedule.restoration.pricing import Pricing
from netres.schedule.restoration.scheduler import PASSES, QUICK, Search, can_try_all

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
CLOSE = 1e-3
"""A schedule within this share of the bound is not worth a longer search."""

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


def bounded_schedule(jobs: Jobs, pricing: Pricing, effort: float, seed: int, stop: Stop) -> Bounded:
    """The steps stop early, with what they have, when `stop` is due."""
    every_set = _can_price_every_set(pricing, effort)
    if can_try_all(jobs, pricing, effort):
        plan = enumeration.best_of_all(jobs, pricing.true)
        if enumeration.covers_every_schedule(jobs) and enumeration.is_monotone(pricing.true):
            return Bounded(plan, plan.loss, "enumeration", False)
        return Bounded(plan, _by_sets(jobs, pricing, plan), "enumeration", False)
    search = Search(jobs, pricing, effort, seed, stop)
    search.improve()
    if every_set:
        bound = _by_sets(jobs, pricing, search.result())
    else:
        bound = _by_periods(jobs, pricing, search.plan, effort, stop)
    if pricing.affordable is not None or bound < search.plan.loss * (1 - CLOSE):
        search.improve(int(PASSES * min(effort, 1)) - 1)
    method: Method = "search"
    if bound < search.plan.loss * (1 - PROVEN) and not stop.due:
        if whole := _by_whole_programme(jobs, pricing, search.plan, effort, stop):
            search.offer(whole[0])
            if whole[1] > bound:
                bound, method, every_set = whole[1], "milp", False
    plan = search.result()
    return Bounded(plan, min(bound, plan.loss), method, not every_set)


def quick_bound(jobs: Jobs, pricing: Pricing, plan: Schedule) -> float:
    """A bound for one of a sample of events. `plan` is any schedule, at true prices."""
    if can_try_all(jobs, pricing, QUICK):
        return bounded_schedule(jobs, pricing, QUICK, 0, Stop()).bound
    if _can_price_every_set(pricing, 0.1):
        return _by_sets(jobs, pricing, plan)
    return min(_by_periods(jobs, pricing, plan, 0.1, Stop()), plan.loss)


def _can_price_every_set(pricing: Pricing, effort: float) -> bool:
    count = pricing.true.count
    if pricing.guide is None:
        return True
    return count <= MOST_FOR_EVERY_SET and 2**count <= pricing.true_budget(effort)


def _by_sets(jobs: Jobs, pricing: Pricing, plan: Schedule) -> float:
    return min(bound_by_every_set(limits_of(jobs, plan.end.max()), pricing.true), plan.loss)


def _by_periods(jobs: Jobs, pricing: Pricing, plan: Schedule, effort: float, stop: Stop) -> float:
    """Where the guide is coarse, the best sets that its model finds are used to refine it."""
    times, down = stages(plan.end)
    rates = pricing.quick(down)
    if not (pricing.guide and rates.any()) or stop.due:
        return 0.0
    limits = limits_of(jobs, times[np.flatnonzero(rates)[-1] + 1])
    rates = rates[np.searchsorted(times, limits.edges[:-1] + SAME_TIME, "right") - 1]
    size, scale = pricing.guide.size, np.sqrt(effort)
    integers = int(min(INTEGER_SOLVES * scale, INTEGER_WORK * effort / size))
    integers *= size <= LARGEST_FOR_INTEGERS * scale
    for last in (not integers, True):
        periods = PeriodBound(pricing.guide.period_model(), limits, rates.max(), bool(integers))
        periods.relax(rates, int(np.ceil(LINEAR_SOLVES * scale)), stop)
        if last or stop.due or not (periods.chosen and pricing.refine(np.array(periods.chosen))):
            break
    periods.tighten(rates, integers, stop)
    return periods.bound


def _by_whole_programme(
    jobs: Jobs, pricing: Pricing, plan: Schedule, effort: float, stop: Stop
) -> tuple[np.ndarray, float] | None:
    """The list and the bound of `solve_integer`, if the problem is small enough for it."""
    times, down = stages(plan.end)
    rates = pricing.quick(down)
    if not (pricing.guide and (step := common_step(jobs)) and rates.any()):
        return None
    # With room for one more job after the loss has ended, no rival gains by ending later.
    steps = round((times[np.flatnonzero(rates)[-1] + 1] + jobs.periods.max()) / step)
    if steps * max(len(jobs.periods) / MOST_CHOICES, pricing.guide.size / MOST_SIZE) > effort:
        return None
    model, nodes = pricing.guide.period_model(), int(NODES * effort)
    return solve_integer(jobs, model, plan, step, steps, rates.max(), nodes, stop)
