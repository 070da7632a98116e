"""A study's damage as a problem for the scheduler. Every analysis of a disaster uses it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from netres.common.errors import InputError
from netres.common.stop import Stop
from netres.common.words import listed
from netres.flow import demand_by_network, unserved_by_network
from netres.flow.damaged import DamagedNetwork, Transport, beyond, transport_models
from netres.hazard.exposure import EARTH_KM
from netres.schedule.restoration.jobs import (
    SAME_TIME,
    Jobs,
    Schedule,
    Travel,
    make_jobs,
    stages,
)
from netres.schedule.restoration.pricing import Pricing
from netres.schedule.restoration.proof import Bounded, bounded_schedule, quick_bound
from netres.schedule.restoration.rates import MOST_JOBS, Rates, schedule_of
from netres.schedule.restoration.scheduler import QUICK, find_schedule
from netres.study.study import RepairStudy

__all__ = ["QUICK", "Event", "Restorer", "Schedule", "Service"]

WORKERS = "workers"
ALL_NETWORKS = "all"
RESTORED = 0.9
"""The share of service that `time_to_90` waits for."""
MOST_UNGUIDED = 4
"""Jobs. Pricing all their sets takes less time than compiling the quick model would."""
JOBS_FOR_QUICK, LONGEST_QUICK = 8, 5
"""In `risk`, an event gets one `QUICK` search for every so many jobs, up to so many. Large events
hold most of the loss. On the Shelby County earthquakes this loses 3% less than one search each."""

Crews = Mapping[str, int | None]


@dataclass(frozen=True, eq=False)
class Service:
    """Shares of what the intact networks serve, each from its time until the next.

    `by_network` is shaped (times, networks). `total` is the share of their sum, or where their
    units differ, the mean of their shares.
    """

    times: np.ndarray
    total: np.ndarray
    by_network: np.ndarray

    def time_to(self, share: float = RESTORED) -> float:
        """When `total` first reaches this share."""
        return float(self.times[np.argmax(self.total >= share - 1e-9)])

    def at(self, times: np.ndarray) -> "Service":
        rows = np.searchsorted(self.times, np.asarray(times) + SAME_TIME, "right") - 1
        return Service(np.asarray(times), self.total[rows], self.by_network[rows])


class Restorer:
    """Schedules any damage to one study. It can be pickled, and prepares itself again when used.

    Attributes
    ----------
    crews
        The size of each pool: the networks named in `crew.resources`, and `workers`, who do all
        other jobs. None is no limit.
    """

    def __init__(self, study: RepairStudy) -> None:
        self.study, self.repairs, crew = study, study.repairs, study.settings.crew
        sectors = [name for name in self.repairs.networks if name in crew.resources]
        self.pools = (*sectors, WORKERS)
        own = [self.pools.index(x if x in sectors else WORKERS) for x in self.repairs.networks]
        self.pool = np.array(own)[self.repairs.network]
        self.limits: dict[str, int | None] = {WORKERS: crew.workers, **crew.resources}
        self.crews = {self.pools[p]: self.limits[self.pools[p]] for p in np.unique(self.pool)}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.study,)

    def event(
        self, components: Sequence[int] | np.ndarray, periods: np.ndarray, left: Sequence[int] = ()
    ) -> "Event":
        """These components down at time 0, each needing so many periods of work.

        Those `left` stay down, and the loss is counted beyond what that costs.
        """
        if len(components) > MOST_JOBS:
            raise InputError(
                f"{len(components):,} components are damaged, and the limit is {MOST_JOBS:,}",
                "Study one district at a time",
            )
        numbers = np.array(components, np.int64)
        return Event(self, numbers, np.array(periods, float), np.array(left, np.int64))

    @cached_property
    def models(self) -> list[Transport]:
        """The quick ones, to search on and to bound with. A cost table has none."""
        pricer = self.study.infrastructure.pricer
        return transport_models(pricer) if pricer else []

    @cached_property
    def travel(self) -> Travel | None:
        """With a site for every component."""
        settings, depot = self.study.settings, self.study.depot()
        if depot is None or not (settings.crew.travel and settings.period_hours):
            return None
        km = settings.crew.travel.km_per_hour * settings.period_hours
        return Travel(self.study.sites(), depot, EARTH_KM / km)

    @cached_property
    def mixed_units(self) -> bool:
        network = self.study.network
        return bool(network and len({part.unit for part in network.parts.values()}) > 1)

    @property
    def assumptions(self) -> tuple[str, ...]:
        sizes = [f"{name} {'unlimited' if k is None else k}" for name, k in self.crews.items()]
        notes = [
            f"Crews: {', '.join(sizes)}. All damage is known at once, work starts at once, no job "
            "is interrupted, and nothing else fails meanwhile."
        ]
        if self.study.settings.crew.response_hours:
            notes += ["crew.response_hours is for routine failures, and is not counted here."]
        if self.travel:
            notes += ["Crews drive the great circle from the depot, and then from job to job."]
        if self.mixed_units:
            notes += ["The networks' units differ, so overall service is the mean of their shares."]
        if not self.models:
            notes += ["For a cost table, service is the share of the first cost that is gone."]
        elif not self.models[0].model.exact:
            notes += [
                "Losses and service are from the study's own flow model, and no outage is priced "
                "below the intact network. The search is guided by a transport model."
            ]
        if len(self.models) > 1:
            notes += [
                "Each set of links down is priced at its long-run rate, once tanks have run down. "
                "What they hold when the damage comes is not counted, so the loss errs high."
            ]
        return tuple(notes)


class Event:
    """One set of damage. It remembers its prices, so keep it for other sizes of crew."""

    def __init__(
        self, restorer: Restorer, components: np.ndarray, periods: np.ndarray, left: np.ndarray
    ) -> None:
        self._restorer, self.components, self.periods = restorer, components, periods
        self._study, self._left = restorer.study, left

    def _sets(self, down: np.ndarray) -> list[list[int]]:
        return [self.components[row].tolist() + self._left.tolist() for row in down]

    def _true_costs(self, down: np.ndarray) -> np.ndarray:
        pricer = self._study.infrastructure.pricer
        return (pricer.true_prices if pricer else self._study.outages.prices)(self._sets(down))[
            :, 0
        ]

    def _true_rates(self) -> tuple[Rates, float]:
        """From the study's own prices, with the cost once all is mended."""
        count = len(self.components)
        (mended,) = self._true_costs(np.zeros((1, count), bool))
        return Rates(lambda down: beyond(self._true_costs(down), mended), count), mended

    @cached_property
    def pricing(self) -> Pricing:
        models, count = self._restorer.models, len(self.components)
        if models and models[0].model.exact:
            network = DamagedNetwork(models[0], self.components, self._left)
            guide = network.guide()
            return Pricing(Rates(network.rates, count), guide, same=guide.whole)
        true, mended = self._true_rates()
        if not (pricer := self._study.infrastructure.pricer):
            return Pricing(true)
        guides = (DamagedNetwork(x, self.components, self._left, mended).guide() for x in models)
        first, *bounding = (Pricing(true, x, pricer.affordable_outages) for x in guides)
        first.bounding = bounding[0] if bounding else first
        return first

    def jobs(self, crews: Crews | None = None) -> Jobs:
        """The jobs for the study's crews, or with some of their sizes changed."""
        restorer, components = self._restorer, self.components
        limits = restorer.limits | dict(crews or {})
        most = np.array([math.inf if x is None else x for x in limits.values()], float)
        holds, pool = restorer.repairs.holds[components], restorer.pool[components]
        for name, size, held in zip(limits, most, holds.T, strict=True):
            if short := [self._study.component_ids[k] for k in components[held > size]]:
                key = "workers" if name == WORKERS else f"resources.{name}"
                raise InputError(
                    f"crew.{key} is {size:.0f}, too few to mend {listed(short)}", "Raise it"
                )
        columns = [list(limits).index(name) for name in restorer.pools]
        own = holds[np.arange(len(pool)), np.array(columns)[pool]]
        pool = np.where(own > 0, pool, len(columns))  # A job that holds no crew need not wait.
        # Where each job takes two workers, four workers are two crews.
        least = [own[pool == p].min(initial=1 << 30) for p in range(len(columns))]
        sizes = np.append(np.floor(most[columns] / least), math.inf)
        travel = restorer.travel
        travel = travel and travel._replace(sites=travel.sites[components])
        return make_jobs(self.periods, pool, sizes, holds, most, travel)

    def schedule(
        self, crews: Crews | None = None, effort: float | None = None, after: Schedule | None = None
    ) -> Schedule:
        """A good schedule, no worse than the order of `after`. The usual `effort` is `risk`'s."""
        if effort is None:
            # More events make the error smaller, so the search must then come closer too.
            length = min(len(self.components) / JOBS_FOR_QUICK, LONGEST_QUICK)
            effort = QUICK * max(max(length, 1) * math.sqrt(self._study.settings.solver.effort), 1)
        return self._schedule(crews, effort, after.order if after else None)

    def _schedule(self, crews: Crews | None, effort: float, order: np.ndarray | None) -> Schedule:
        if not len(self.components):
            none, no_times = self.components, self.periods
            return Schedule(none, none, no_times, no_times, no_times, 0.0)
        seed = self._study.settings.solver.seed
        return find_schedule(self.jobs(crews), self.pricing, effort, seed, order)

    def best(self, stop: Stop | None = None) -> Bounded:
        """The schedule that `restore` gives, with its bound."""
        if not len(self.components):
            return Bounded(self.schedule(), 0.0, "enumeration", False)
        solver = self._study.settings.solver
        few = len(self.components) <= MOST_UNGUIDED and self._study.outages.monotone
        pricing = Pricing(self._true_rates()[0]) if few else self.pricing
        return bounded_schedule(self.jobs(), pricing, solver.effort, solver.seed, stop or Stop())

    def crew_names(self, plan: Schedule) -> list[str]:
        """Who does each job, like `water 2`."""
        pools = [*self._restorer.pools[:-1], "crew", "unstaffed"]
        own = self.jobs().pool if len(self.components) else ()
        return [f"{pools[pool]} {crew + 1}" for pool, crew in zip(own, plan.crew, strict=True)]

    def lower_bound(self, plan: Schedule, crews: Crews | None = None) -> float:
        """No schedule for these crews loses less."""
        if not plan.loss:
            return 0.0
        return quick_bound(self.jobs(crews), self.pricing, plan)

    def losses_without(self, plan: Schedule, crews: Crews | None = None) -> np.ndarray:
        """For each job, the loss of the same list if that component had not been damaged.

        These are the quick model's losses, scaled so that the whole list has its true one.
        """
        if not plan.loss:
            return np.zeros(len(plan.order))
        jobs, rates, order = self.jobs(crews), self.pricing.quick, plan.order
        if not (whole := schedule_of(jobs, order, rates).loss):
            rates, whole = self.pricing.true, plan.loss
        losses = [schedule_of(jobs, order[order != job], rates).loss for job in range(len(order))]
        return np.array(losses) * plan.loss / whole

    def without(
        self, job: int, plan: Schedule, crews: Crews | None = None, effort: float = QUICK
    ) -> Schedule:
        """A schedule of the other jobs, which keep their order in the arrays."""
        rest, order = np.arange(len(self.components)) != job, plan.order[plan.order != job]
        event = Event(self._restorer, self.components[rest], self.periods[rest], self._left)
        return event._schedule(crews, effort, order - (order > job))

    def service(self, plan: Schedule) -> Service:
        """Service from time 0, and from each time at which a job ends."""
        times, down = stages(plan.end)
        if pricer := self._study.infrastructure.pricer:
            unserved = unserved_by_network(pricer, self._sets(down))
            served = demand_by_network(pricer) - unserved[-1]
            serving = served > 1e-9 * demand_by_network(pricer)
            shares = 1 - (unserved - unserved[-1]) / np.where(serving, served, np.inf)
            weights = serving * (1.0 if self._restorer.mixed_units else served)
        else:
            rates, weights = self.pricing.true(down), np.ones(1)
            shares = 1 - rates[:, None] / (rates[0] or np.inf)
        shares = shares.clip(0, 1)
        return Service(times, 1 - (1 - shares) @ weights / (weights.sum() or 1), shares)
