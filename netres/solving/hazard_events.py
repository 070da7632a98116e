"""The events that stand for a study's hazards: all that can happen, or a sample of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netres.common.progress import Progress
from netres.flow.mapped import parts_of
from netres.hazard.damage import Damage
from netres.study.study import RepairStudy

MOST_DAMAGING, LEAST_DAMAGING = 500, 40
"""Damaging events drawn for each hazard at an effort of 1. The most gives an error of about 5%."""
LEAST_DRAWS, MOST_DRAWS = 32, 200_000
"""Most draws of a mild hazard damage nothing, and those take no scheduling."""
WORK = 3e7
"""For restoring one hazard's events once, in arcs summed over prices: a few seconds."""
WORK_PER_EVENT, WORK_PER_PRICE = 25_000, 500
"""What an event and a price take however small they are, in the same terms."""
PRICES_PER_JOB = 8
"""About what a short search of an event takes, with the prices of its service."""


@dataclass(frozen=True, eq=False)
class Draws:
    """One hazard's events, whose `shares` add up to 1. `rate` is in events per period.

    `damage` has each event's place in `Events.damages`, and `job_costs` what mending it costs.
    """

    name: str
    rate: float
    sampled: bool
    shares: np.ndarray
    damage: np.ndarray
    job_costs: np.ndarray

    def mean(self, values: np.ndarray) -> tuple[float, float]:
        """The mean of a value for each of its events, and the standard error."""
        error = values.std(ddof=1) / np.sqrt(len(values)) if self.sampled else 0.0
        return float(self.shares @ values), float(error)


@dataclass(frozen=True, eq=False)
class Events:
    """Events that do the same damage share one entry of `damages`, and so one schedule."""

    damages: list[Damage]
    hazards: list[Draws]

    @property
    def sampled(self) -> bool:
        return any(each.sampled for each in self.hazards)

    @cached_property
    def rates(self) -> np.ndarray:
        """How often each damage comes, per period."""
        size = len(self.damages)
        return np.sum([x.rate * np.bincount(x.damage, x.shares, size) for x in self.hazards], 0)

    def per_period(self, values: np.ndarray, with_jobs: bool = False) -> tuple[float, float]:
        """What a value for each damage comes to in a period, and the standard error."""
        means, errors = self.by_hazard(values, with_jobs)
        return float(means.sum()), float(np.sqrt(errors @ errors))

    def by_hazard(self, values: np.ndarray, with_jobs: bool = False) -> np.ndarray:
        """As `per_period`, with a column for each hazard."""
        return np.transpose(
            [
                x.rate * np.array(x.mean(values[x.damage] + with_jobs * x.job_costs))
                for x in self.hazards
            ]
        )

    def batches(self, losses: np.ndarray, count: int) -> np.ndarray:
        """Independent estimates of the cost per period, with jobs. Cases pair up batch by batch."""
        total = np.zeros(count)
        for each in self.hazards:
            costs = losses[each.damage] + each.job_costs
            if not each.sampled:
                total += each.rate * each.shares @ costs
                continue
            # Sums are scaled alike, so that the batches' mean is the mean of all events.
            batch = np.arange(len(costs)) % count
            mean = costs.mean()
            total += each.rate * (
                mean + np.bincount(batch, costs - mean, count) * count / len(costs)
            )
        return total


def key_of(components: np.ndarray, periods: np.ndarray) -> bytes:
    return components.tobytes() + periods.tobytes()


def events_of(study: RepairStudy) -> Events:
    """Their number follows from counts alone, so a study and seed give the same on any machine."""
    seed, progress = study.settings.solver.seed, Progress("Drawing events")
    places: dict[bytes, int] = {}
    damages: list[Damage] = []
    hazards = []
    for hazard, size in zip(study.hazards.each, study.event_sizes, strict=True):
        damaging = _affordable(study, size.jobs)
        outcomes = hazard.damage.outcomes(2 * damaging)
        most = max(MOST_DRAWS * min(study.settings.solver.effort, 1), damaging, LEAST_DRAWS)
        count = int(np.clip(damaging / (size.chance or 1), LEAST_DRAWS, most))
        drawn = ((1 / count, hazard.damage.draw(seed, hazard.name, k)) for k in range(count))
        rows = []
        for share, damage in drawn if outcomes is None else outcomes:
            if (key := key_of(damage.components, damage.periods)) not in places:
                places[key] = len(damages)
                damages.append(damage)
            rows.append((share, places[key], damage.costs.sum() + damage.leak_cost))
            progress.update(f"{len(rows):,} of {hazard.name}")
        shares, at, costs = np.transpose(rows)
        hazards.append(
            Draws(hazard.name, hazard.rate, outcomes is None, shares, at.astype(int), costs)
        )
    return Events(damages, hazards)


def _affordable(study: RepairStudy, jobs: float) -> int:
    """How many damaging events of this mean size to schedule."""
    work = float(WORK_PER_EVENT)
    if pricer := study.infrastructure.pricer:
        work += PRICES_PER_JOB * jobs * (len(pricer.arcs.kind) + WORK_PER_PRICE)
        # A dear model prices each stage of the schedule that was found on a quick one.
        dear = [part.affordable_outages for part in parts_of(pricer) if not part.monotone]
        work += sum(jobs * WORK / affordable for affordable in dear)
    count = np.clip(WORK / work, LEAST_DAMAGING, MOST_DAMAGING)
    return int(count * study.settings.solver.effort + 0.5) or 1
