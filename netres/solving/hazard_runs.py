"""Restoring each of many events, here or on a cluster, with the same results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from netres.common.progress import Progress
from netres.common.workers import Map
from netres.hazard.damage import Damage
from netres.schedule.restoration.rates import schedule_of
from netres.solving.restoring import QUICK, Crews, Event, Restorer, Schedule, Service

BATCHES = 32
"""Tasks for a cluster: enough to share among its workers, and each worth sending a study for."""
VARIANT_EFFORT = QUICK / 4
"""A variant of an event starts from the order already found, so a shorter search will do."""
FEW_JOBS = 6
"""With more jobs than this, a larger crew works through the list found for the study's own. On the
Shelby County earthquakes that loses under 1% more than a new search, at a twentieth of the work."""

_Tried = tuple[Crews, Schedule, float]


@dataclass(frozen=True, eq=False)
class Restored:
    """One event's restoration by the study's crews, and in brief by others.

    Attributes
    ----------
    avoided
        For each job: how much less the same list would lose if that component were not damaged.
    by_crews
        A row for each other set of crews: the loss, and the time to 90% of service.
    """

    plan: Schedule
    service: Service
    avoided: np.ndarray
    by_crews: np.ndarray


class Question(NamedTuple):
    """What more to find out about an event: its loss without each of some `jobs`, and a bound."""

    damage: Damage
    plan: Schedule
    jobs: list[int]
    bound: bool


def for_each(
    function: Callable[[Restorer, Any], Any],
    restorer: Restorer,
    items: Sequence[Any],
    run: Map,
    doing: str = "Restoring events",
) -> list[Any]:
    """The function's answer for each item. Items are dealt in turn, which evens out the work."""
    count = min(BATCHES, len(items))
    answers, progress = [None] * len(items), Progress(doing)
    tasks = [items[first::count] for first in range(count)]
    for first, own in enumerate(run(partial(_batch, function, restorer), tasks)):
        answers[first::count] = own
        progress.update(f"{(first + 1) / count:.0%} of {len(items):,}")
    return answers


def _batch(
    function: Callable[[Restorer, Any], Any], restorer: Restorer, items: Sequence[Any]
) -> list[Any]:
    return [function(restorer, item) for item in items]


def loss_of(restorer: Restorer, damage: Damage) -> float:
    return restorer.event(damage.components, damage.periods).schedule().loss


def restored(restorer: Restorer, damage: Damage, others: Sequence[Crews]) -> Restored:
    event = restorer.event(damage.components, damage.periods)
    plan = event.schedule()
    service = event.service(plan)
    tried: list[_Tried] = [({}, plan, service.time_to())]
    for crews in others:
        tried.append(_with_crews(restorer, event, crews, tried))
    by_crews = np.array([(other.loss, time) for _, other, time in tried[1:]]).reshape(-1, 2)
    return Restored(plan, service, (plan.loss - event.losses_without(plan)).clip(0), by_crews)


def _with_crews(restorer: Restorer, event: Event, crews: Crews, tried: list[_Tried]) -> _Tried:
    """`tried` starts with the study's own crews."""
    limits, own = {**restorer.limits, **crews}, tried[0][1]
    for before, plan, time in tried:
        # Where no job waits, more crews change nothing.
        if before == crews or (
            not plan.start.any() and _at_least(limits, {**restorer.limits, **before})
        ):
            return crews, plan, time
    if len(own.order) > FEW_JOBS and _at_least(limits, restorer.limits):
        plan = schedule_of(event.jobs(crews), own.order, event.pricing.true)
    else:
        plan = event.schedule(crews, VARIANT_EFFORT, own)
    # More crews can always leave some idle, and so do as well as fewer.
    fewer = [x for x in tried if _at_least(limits, {**restorer.limits, **x[0]})]
    if fewer and (best := min(fewer, key=lambda x: x[1].loss))[1].loss < plan.loss:
        return crews, *best[1:]
    return crews, plan, event.service(plan).time_to()


def _at_least(crews: Crews, limits: Crews) -> bool:
    return all(
        size is None or size >= (np.inf if (now := limits[name]) is None else now)
        for name, size in crews.items()
    )


def answered(restorer: Restorer, question: Question) -> tuple[list[float], float]:
    """The loss without each of the jobs, and the bound or NaN."""
    damage, plan, jobs, bound = question
    event = restorer.event(damage.components, damage.periods)
    losses = [event.without(job, plan, effort=VARIANT_EFFORT).loss for job in jobs]
    return losses, event.lower_bound(plan) if bound else np.nan
