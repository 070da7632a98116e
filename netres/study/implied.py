"""What a study's figures imply, worked out without solving it, so that a slip shows at once.

Each component is taken alone: it is repaired as soon as it fails, by a crew that is always free,
and is never replaced. It then alternates between a time up and a time down, and the means of the
two give its failure rate and its share of time down (the renewal-reward theorem).
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from netres.common.words import about
from netres.models.repair_replace import Asset
from netres.study.study import RepairStudy

MOST_PRICED = 5_000
"""Beyond so many components, pricing each one's outage would make a quick check slow."""


@dataclass(frozen=True, eq=False)
class Implied:
    """Arrays have an entry per component, and rates are per period."""

    failures_when_new: np.ndarray
    failures: np.ndarray
    share_down: np.ndarray
    workers: float
    repair_cost: float
    outage_cost: float | None
    """Of one outage at a time. None if the outages were not priced."""


def implied_by(study: RepairStudy) -> Implied:
    assets, settings = study.inventory.assets, study.settings
    wait = settings.response_periods
    time_up = cache(_time_up)
    work = np.array([asset.repair.periods for asset in assets])
    failures = 1 / (np.array([time_up(asset) for asset in assets]) + wait + work)
    share_down, losses = failures * (wait + work), _losses(study)
    return Implied(
        failures_when_new=np.array([asset.wear[0][-1] for asset in assets]),
        failures=failures,
        share_down=share_down,
        workers=float(failures * work @ [asset.repair.holds[0] for asset in assets]),
        repair_cost=float(failures @ [asset.repair.cost for asset in assets]),
        outage_cost=None if losses is None else float(share_down @ losses),
    )


def _time_up(asset: Asset) -> float:
    """Mean periods from a repair to the next failure, which may never come."""
    wear = np.array(asset.wear)
    moves, levels = wear[:, :-1], len(wear)
    reaches = np.linalg.matrix_power(np.eye(levels) + (moves > 0), levels) > 0
    met = reaches[asset.repair_level]
    if not (reaches[met] @ wear[:, -1] > 0).all():
        return np.inf
    # Each diagonal entry is summed from what leaves its level, as 1 - p would lose a tiny chance.
    leaving = -moves * (1 - np.eye(levels))
    leaving += np.diag(wear[:, -1] - leaving.sum(axis=1))
    times = np.zeros(levels)
    times[met] = np.linalg.solve(leaving[np.ix_(met, met)], np.ones(met.sum()))
    return float(times[asset.repair_level])


def _losses(study: RepairStudy) -> np.ndarray | None:
    """What each component's outage costs per period, where that is quick to find."""
    count, pricer = len(study.component_ids), study.infrastructure.pricer
    if pricer and count > min(MOST_PRICED, pricer.affordable_outages // 10):
        return None
    return study.outages.prices([k] for k in range(count))[:, 0] - study.base_cost


def implied_figures(study: RepairStudy, implied: Implied) -> dict[str, float | None]:
    """The totals: a year's where the study has a period, and else one period's."""
    periods, down = study.settings.periods_per_year, float(implied.share_down.sum())
    scale = periods or 1.0
    return {
        "failures_when_new": float(implied.failures_when_new.sum()) * scale,
        "failures": float(implied.failures.sum()) * scale,
        "mean_down": down,
        "days_down": down * 365 if periods else None,
        "mean_workers": implied.workers,
        "repair_cost": implied.repair_cost * scale,
        "outage_cost": None if implied.outage_cost is None else implied.outage_cost * scale,
    }


def implied_sentences(study: RepairStudy, figures: dict[str, float | None]) -> list[str]:
    settings = study.settings
    said = {key: about(value or 0.0, 3) for key, value in figures.items()}
    per = "a year" if settings.period else "per period"
    money = f" {settings.currency}" if settings.currency else ""
    down = (
        f"{said['days_down']} days down a year in all"
        if settings.period
        else f"{said['mean_down']} components down on average"
    )
    crew = "" if settings.crew.workers is None else f" of a crew of {settings.crew.workers}"
    outages = (
        "Outages would come on top of that."
        if figures["outage_cost"] is None
        else f"Outages would add {said['outage_cost']}{money} {per}, counted one at a time."
    )
    return [
        f"The figures imply {said['failures_when_new']} failures {per} while all is new. If each "
        f"were repaired with no queue and nothing replaced, that would settle at "
        f"{said['failures']}, with {down} and {said['mean_workers']} workers{crew} busy.",
        f"Those repairs would cost {said['repair_cost']}{money} {per}. {outages}",
    ]
