"""The scheduler on made-up rates, against schedules that are built and priced here."""

import itertools
import math

import numpy as np
import pytest

from netres.common.stop import Stop
from netres.schedule.restoration import rates as rates_module
from netres.schedule.restoration.bound import floor_by_every_set
from netres.schedule.restoration.enumeration import best_of_all
from netres.schedule.restoration.jobs import Travel, make_jobs
from netres.schedule.restoration.limits import common_step, limits_of
from netres.schedule.restoration.pricing import Pricing
from netres.schedule.restoration.proof import bounded_schedule
from netres.schedule.restoration.rates import Rates, schedule_of
from netres.schedule.restoration.scheduler import Search, find_schedule
from netres.schedule.restoration.starts import backwards


def customers(count, rng):
    """Each loses its worth until all the jobs of one of its two routes are done."""
    routes, worth = rng.random((2, 2 * count, count)) < 2 / count, rng.random(2 * count)
    return lambda down: (down @ routes[0].T & down @ routes[1].T) @ worth


def loss_by_hand(price, ends):
    times = sorted({0, *ends})
    rates = price(np.array([[end > time for end in ends] for time in times]))
    return sum(rate * (b - a) for rate, (a, b) in zip(rates, itertools.pairwise(times)))  # noqa: B905


def radians_between(a, b):
    (east, north), (other_east, other_north) = np.radians(a), np.radians(b)
    across = math.cos(north) * math.cos(other_north) * math.sin((east - other_east) / 2) ** 2
    return 2 * math.asin(math.sqrt(math.sin((north - other_north) / 2) ** 2 + across))


def least_by_hand(price, periods, pool, sizes, travel):
    """Over every way to give the jobs to crews, and every order."""
    losses = {}
    for crews in itertools.product(*(range(sizes[p]) for p in pool)):
        for order in itertools.permutations(range(len(pool))):
            ends, last = [0] * len(pool), {}
            for job in order:
                before = last.get(crew := (pool[job], crews[job]))
                ends[job] = periods[job] + (0 if before is None else ends[before])
                if travel:
                    origin = travel.depot if before is None else travel.sites[before]
                    ends[job] += travel.pace * radians_between(origin, travel.sites[job])
                last[crew] = job
            losses[tuple(ends)] = None
    return min(loss_by_hand(price, ends) for ends in losses)


def least_on_a_grid(price, periods, holds, limits):
    """Over every choice of whole start times that keeps within the limits."""
    horizon = int(sum(periods))
    starts = np.array(list(itertools.product(*(range(horizon - p + 1) for p in periods))))
    times = np.arange(horizon)[:, None, None]
    fits = (((starts <= times) & (times < starts + periods)) @ holds <= limits).all(axis=(0, 2))
    return sum(price(starts[fits] + periods > time) for time in range(horizon)).min()


def floor_of(jobs, price, horizon):
    limits = limits_of(jobs, horizon)
    return floor_by_every_set(limits, price) @ np.diff(limits.edges)


@pytest.mark.parametrize("seed", range(8))
def test_a_few_jobs_get_the_best_of_all_schedules_and_the_floor_is_below_it(seed):
    rng = np.random.default_rng(seed)
    price, pool, sizes = customers(5, rng), rng.permutation([0, 0, 0, 1, seed % 2]), [2, 1]
    periods = rng.uniform(0.2, 3, 5) if seed % 4 < 2 else rng.integers(1, 9, 5) / 4
    travel = Travel(rng.uniform(40, 41, (5, 2)), np.array([40, 40]), 150) if seed >= 4 else None
    jobs = make_jobs(periods, pool, np.array(sizes), travel=travel)
    found = bounded_schedule(jobs, Pricing(Rates(price, 5)), 1, 0, Stop())
    least = least_by_hand(price, periods, pool, sizes, travel)
    assert (found.plan.loss, found.bound) == pytest.approx((least, least))
    assert loss_by_hand(price, found.plan.end) == pytest.approx(least)
    assert 0.4 * least < floor_of(jobs, price, found.plan.end.max()) <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_jobs_that_hold_several_resources_get_the_best_schedule_that_fits(seed):
    rng = np.random.default_rng(seed)
    price, periods, limits = customers(5, rng), rng.integers(1, 3, 5), np.array([4, 1])
    holds = np.column_stack([rng.integers(1, 4, 5), rng.integers(0, 2, 5)])
    jobs = make_jobs(periods, np.zeros(5), np.array([4]), holds, limits)
    plan, least = best_of_all(jobs, Rates(price, 5)), least_on_a_grid(price, periods, holds, limits)
    assert plan.loss == pytest.approx(least)
    busy = (plan.start <= plan.start[:, None]) & (plan.start[:, None] < plan.end)
    assert (busy @ holds <= limits).all()
    assert floor_of(jobs, price, plan.end.max()) <= least * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_what_enumeration_does(seed):
    rng = np.random.default_rng(seed)
    price = customers(8, rng)
    jobs = make_jobs(rng.uniform(0.5, 4, 8), np.zeros(8), np.array([1 + seed % 3]))
    search = Search(jobs, Pricing(Rates(price, 8)), 1, seed, Stop())
    search.improve(8)
    assert search.result().loss == pytest.approx(best_of_all(jobs, Rates(price, 8)).loss)


def test_one_crew_follows_smiths_rule_where_losses_add_up():
    rng = np.random.default_rng(0)
    worth, periods = rng.random(60), rng.uniform(1, 5, 60)
    jobs = make_jobs(periods, np.zeros(60), np.ones(1))
    plan = find_schedule(jobs, Pricing(Rates(lambda down: down @ worth, 60)), 0.005, 0)
    assert list(plan.order) == list(np.argsort(periods / worth))


def test_a_search_in_windows_improves_on_its_start_and_is_repeatable():
    rng = np.random.default_rng(1)
    price, pool = customers(70, rng), rng.integers(0, 2, 70)
    jobs = make_jobs(rng.integers(1, 6, 70), pool, np.array([3, 2]))
    start = Search(jobs, Pricing(Rates(price, 70)), 0.005, 0, Stop()).plan
    plan, again = (find_schedule(jobs, Pricing(Rates(price, 70)), 0.005, 0) for _ in range(2))
    assert plan.loss < start.loss and list(plan.order) == list(again.order)
    assert plan.loss == pytest.approx(loss_by_hand(price, plan.end))
    for crew in set(zip(pool, plan.crew, strict=True)):
        own = (pool == crew[0]) & (plan.crew == crew[1])
        assert (np.sort(plan.start[own])[1:] >= np.sort(plan.end[own])[:-1]).all()
    kept = find_schedule(jobs, Pricing(Rates(price, 70)), 1e-5, 0, after=plan.order)
    assert kept.loss <= plan.loss


def test_a_repair_that_does_harm_is_not_called_optimal():
    """The crew would do best to wait with the second job until the first has ended."""
    rates = Rates(lambda down: down[:, 0] * np.where(down[:, 1], 1.0, 5.0), 2)
    found = bounded_schedule(make_jobs([3, 1], [0, 0], np.array([2])), Pricing(rates), 1, 0, Stop())
    assert (found.plan.loss, found.bound, found.proven) == (11, 3, False)


def test_backwards_values_a_chain_as_a_whole():
    def price(down):
        return 10.0 * down[:, :3].any(axis=1) + down[:, 3]

    assert backwards(price, np.ones(4), 0)[-1] == 3


def test_each_set_is_priced_once_and_a_full_table_starts_afresh(monkeypatch):
    down, worth = np.random.default_rng(0).random((3000, 40)) < 0.5, np.arange(40.0)
    rates = Rates(lambda sets: sets @ worth, 40)
    assert list(rates(down[[0, 1, 0]])) == list(down[[0, 1, 0]] @ worth) and rates.priced == 2
    assert list(rates(down)) == list(rates(down)) == list(down @ worth) and rates.priced == 3000
    monkeypatch.setattr(rates_module, "MOST_SLOTS", 512)
    rates = Rates(lambda sets: sets @ worth, 40)
    for part in np.split(np.vstack([down, down]), 60):
        assert list(rates(part)) == list(part @ worth)
    assert len(rates.table.keys) == 512


def test_a_job_left_out_of_the_list_is_up_from_the_start():
    jobs = make_jobs([2, 3], [0, 0], np.ones(1))
    assert schedule_of(jobs, [1], lambda down: down @ [10.0, 1.0]).loss == 3


@pytest.mark.parametrize(
    ("periods", "step"), [([2, 4, 6], 2), ([0.5, 30 / 24], 0.25), ([1, math.pi], None)]
)
def test_the_common_step_of_durations(periods, step):
    assert common_step(make_jobs(periods, np.zeros(len(periods)), np.ones(1))) == step
