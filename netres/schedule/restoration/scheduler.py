"""Finding a good schedule. `proof` says how far from the best it can be.

A few jobs are tried in every order. Otherwise the better of two greedy starts is improved by
search, on the quick model. The result is priced truly, and where the true model is another,
it is improved on that as far as the budget allows. All work is budgeted by counts.
"""

from collections.abc import Iterable

import numpy as np

from netres.common.stop import Stop
from netres.schedule.restoration import enumeration, starts
from netres.schedule.restoration.jobs import Jobs, Schedule, by_loss, stages, work
from netres.schedule.restoration.pricing import Pricing
from netres.schedule.restoration.rates import Price, schedule_of
from netres.schedule.restoration.search import sweep

QUICK = 0.005
"""The effort for one of thousands of events. 1 is that for a single disaster."""
MOST_SCHEDULES = 1_000_000
"""Tried one by one, so many take half a second."""
PASSES = 8
"""A search of effort 1 is made in so many passes over the list."""
PATIENCE = 3
"""It ends early after so many passes in a row that gain nothing."""
SHARE_FOR_STARTS = 0.2
"""Of the prices of one pass. More hardly improves a greedy list."""


def all_at_once(jobs: Jobs) -> bool:
    """Whether every job can start at time 0, so that there is nothing to choose."""
    return jobs.first_crew[-1] == len(jobs.periods) and not (jobs.pace or jobs.holds.size)


def can_try_all(jobs: Jobs, pricing: Pricing, effort: float) -> bool:
    if len(jobs.periods) > np.log2(max(pricing.true_budget(effort), 4)):
        return False
    return enumeration.schedules_to_try(jobs) <= max(MOST_SCHEDULES * min(effort, 10), 24)


def best_list(jobs: Jobs, orders: Iterable[np.ndarray], rates: Price) -> Schedule:
    return min((schedule_of(jobs, order, rates) for order in orders), key=by_loss)


def greedy_start(jobs: Jobs, rates: Price, prices: float) -> Schedule:
    """The best schedule that `starts.backwards` or `starts.forwards` leads to."""
    delays, each = work(jobs), int(prices / 2)
    back = starts.backwards(rates, delays, each)
    orders = back, starts.forwards(rates, delays, each, back)
    return best_list(jobs, (x for order in orders for x in starts.lists_for(jobs, order)), rates)


class Search:
    """One search for one set of jobs and crews. `plan` is the best so far, by the quick model."""

    def __init__(self, jobs: Jobs, pricing: Pricing, effort: float, seed: int, stop: Stop) -> None:
        self._jobs, self._pricing, self._effort, self._stop = jobs, pricing, effort, stop
        self._rng = np.random.default_rng(seed)
        rates = pricing.finest()
        prices = SHARE_FOR_STARTS * self._pass() * (rates is pricing.quick)
        self.plan = greedy_start(jobs, rates, prices)
        self._refined(self.plan)

    def _pass(self) -> float:
        """The prices for one pass. A short search is a single one."""
        return self._pricing.budget(min(self._effort, max(self._effort, 1) / PASSES))

    def _refined(self, plan: Schedule) -> bool:
        changed = self._pricing.refine(stages(plan.end)[1])
        if changed:
            self.plan = schedule_of(self._jobs, self.plan.order, self._pricing.quick)
        return changed

    def offer(self, order: np.ndarray) -> bool:
        """Take this list if it is better."""
        plan = schedule_of(self._jobs, order, self._pricing.quick)
        if plan.loss < self.plan.loss and self._refined(plan):
            plan = schedule_of(self._jobs, order, self._pricing.quick)
        better = plan.loss < self.plan.loss * (1 - enumeration.SAME_LOSS)
        self.plan = plan if better else self.plan
        return better

    def improve(self, passes: float, enough: float = 0.0) -> None:
        """Search until the loss is down to `enough`. The last pass may be a short one."""
        idle = PATIENCE * all_at_once(self._jobs)
        while passes > 0 and idle < PATIENCE and self.plan.loss > enough and not self._stop.due:
            prices, order = self._pass() * min(passes, 1), self.plan.order
            found = sweep(self._jobs, self._pricing, order, prices, self._rng, self._stop)
            self.plan = schedule_of(self._jobs, order, self._pricing.quick)
            idle, passes = 0 if self.offer(found.order) else idle + 1, passes - 1

    def result(self) -> Schedule:
        """The plan at true prices."""
        jobs, rates = self._jobs, self._pricing.true
        spent, plan = rates.priced, schedule_of(jobs, self.plan.order, rates)
        if self._pricing.affordable is None or self._stop.due or all_at_once(jobs):
            return plan
        # The guide cannot see what only the true model has, such as voltage laws or pressures.
        prices, count = self._pricing.true_budget(self._effort), len(jobs.periods)
        if prices >= starts.LEAST_PRICES_PER_JOB * count:
            back = starts.backwards(rates, work(jobs), int(SHARE_FOR_STARTS * prices))
            plan = min(plan, best_list(jobs, starts.lists_for(jobs, back), rates), key=by_loss)
        if (left := prices - (rates.priced - spent)) < count or not plan.loss:
            return plan
        return sweep(jobs, Pricing(rates), plan.order, left, self._rng, self._stop)


def find_schedule(
    jobs: Jobs, pricing: Pricing, effort: float, seed: int, after: np.ndarray | None = None
) -> Schedule:
    """A good schedule, with no bound. It is no worse than the list `after`."""
    if all_at_once(jobs):
        return schedule_of(jobs, np.arange(len(jobs.periods)), pricing.true)
    if can_try_all(jobs, pricing, effort):
        return enumeration.best_of_all(jobs, pricing.true)
    search = Search(jobs, pricing, effort, seed, Stop())
    if after is not None:
        search.offer(after)
    search.improve(max(PASSES * min(effort, 1), 1))
    plans = [search.result()] + ([] if after is None else [schedule_of(jobs, after, pricing.true)])
    return min(plans, key=by_loss)
