"""A study's damage as a problem for the scheduler. `restore`, `recovery` and `risk` share it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from netres.common.errors import InputError
from netres.common.words import listed
from netres.flow.mapped import demand_by_network, unserved_by_network
from netres.schedule.restoration.jobs import (
    SAME_TIME,
    Jobs,
    Schedule,
    Travel,
    make_jobs,
    stages,
)
from netres.schedule.restoration.pricing import Pricing
from netres.schedule.restoration.rates import MOST_JOBS, Rates, schedule_of
from netres.schedule.restoration.scheduler import QUICK, find_schedule
from netres.study.study import RepairStudy

if TYPE_CHECKING:
    from netres.flow.damaged import Transport

__all__ = ["QUICK", "Event", "Restorer", "Schedule", "Service"]

WORKERS = "workers"
EARTH_RADIUS_KM = 6371.0

Crews = Mapping[str, int | None]


@dataclass(frozen=True, eq=False)
class Service:
    """Shares of what the intact networks serve, each from its time until the next.

    `by_network` is shaped (times, networks). `total` is its mean over networks that serve anything,
    since their units do not add up.
    """

    times: np.ndarray
    total: np.ndarray
    by_network: np.ndarray

    def time_to(self, share: float) -> float:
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

    def event(self, components: Sequence[int] | np.ndarray, periods: np.ndarray) -> "Event":
        """These components down at time 0, each needing so many periods of work."""
        if len(components) > MOST_JOBS:
            raise InputError(
                f"{len(components):,} components are damaged, and the limit is {MOST_JOBS:,}",
                "Study one district at a time",
            )
        return Event(self, np.array(components, np.int64), np.array(periods, float))

    @cached_property
    def transport(self) -> "Transport | None":
        """The quick model to search on. A cost table has none."""
        from netres.flow.damaged import Transport

        pricer = self.study.infrastructure.pricer
        return pricer and Transport(pricer)

    @cached_property
    def travel(self) -> Travel | None:
        """With a site for every component."""
        settings, depot = self.study.settings, self.study.depot()
        if depot is None or not (settings.crew.travel and settings.period_hours):
            return None
        km = settings.crew.travel.km_per_hour * settings.period_hours
        return Travel(self.study.sites(), depot, EARTH_RADIUS_KM / km)

    @property
    def assumptions(self) -> tuple[str, ...]:
        sizes = [f"{name} {'unlimited' if k is None else k}" for name, k in self.crews.items()]
        notes = [
            f"Crews: {', '.join(sizes)}. All damage is known at once, work starts at once, no job "
            "is interrupted, and nothing else fails meanwhile."
        ]
        if self.travel:
            notes += ["Crews drive the great circle from the depot, and then from job to job."]
        if len(self.repairs.networks) > 1:
            notes += ["Overall service is the plain mean of the networks' shares."]
        if not self.transport:
            notes += ["For a cost table, service is the share of the first cost that is gone."]
        elif not self.transport.exact:
            notes += [
                "Losses and service are from the study's own flow model, and no outage is priced "
                "below the intact network. The search is guided by a transport model."
            ]
        if self.study.network and any(
            x.flow == "hydraulic" for x in self.study.network.parts.values() or [self.study.network]
        ):
            notes += [
                "Each set of links down is priced at its long-run rate, once tanks have run down. "
                "What they hold when the damage comes is not counted, so the loss errs high."
            ]
        return tuple(notes)


class Event:
    """One set of damage. It remembers its prices, so keep it for other sizes of crew."""

    def __init__(self, restorer: Restorer, components: np.ndarray, periods: np.ndarray) -> None:
        self._restorer, self.components, self.periods = restorer, components, periods
        self._study, self._seed = restorer.study, restorer.study.settings.solver.seed

    def _sets(self, down: np.ndarray) -> list[list[int]]:
        return [self.components[row].tolist() for row in down]

    @cached_property
    def pricing(self) -> Pricing:
        from netres.flow.damaged import DamagedNetwork

        pricer, transport = self._study.infrastructure.pricer, self._restorer.transport
        price = pricer.true_prices if pricer else self._study.outages.prices
        count = len(self.components)
        true = Rates(lambda x: (price(self._sets(x))[:, 0] - price([()])[0, 0]).clip(0), count)
        if not (pricer and transport):
            return Pricing(true)
        network = DamagedNetwork(transport, self.components)
        if transport.exact:
            guide = network.guide()
            return Pricing(Rates(network.rates, count), guide, same=guide.whole)
        return Pricing(true, network.guide(), pricer.affordable_outages)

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
        self, crews: Crews | None = None, effort: float = QUICK, after: Schedule | None = None
    ) -> Schedule:
        """A good schedule, no worse than the order of `after`."""
        return self._schedule(crews, effort, after and after.order)

    def _schedule(self, crews: Crews | None, effort: float, order: np.ndarray | None) -> Schedule:
        if not len(self.components):
            return Schedule(self.components, self.components, self.periods, self.periods, 0.0)
        return find_schedule(self.jobs(crews), self.pricing, effort, self._seed, order)

    def lower_bound(self, plan: Schedule, crews: Crews | None = None) -> float:
        """No schedule for these crews loses less."""
        from netres.schedule.restoration.proof import quick_bound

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
        event = Event(self._restorer, self.components[rest], self.periods[rest])
        return event._schedule(crews, effort, order - (order > job))

    def service(self, plan: Schedule) -> Service:
        """Service from time 0, and from each time at which a job ends."""
        times, down = stages(plan.end)
        if pricer := self._study.infrastructure.pricer:
            unserved = unserved_by_network(pricer, self._sets(down))
            served = demand_by_network(pricer) - unserved[-1]
            serving = served > 1e-9 * demand_by_network(pricer)
            shares = 1 - (unserved - unserved[-1]) / np.where(serving, served, np.inf)
        else:
            rates, serving = self.pricing.true(down), np.ones(1, bool)
            shares = 1 - rates[:, None] / (rates[0] or np.inf)
        shares = shares.clip(0, 1)
        return Service(times, shares[:, serving | ~serving.any()].mean(axis=1), shares)
