"""Other crews for a disaster: which to try, and what each would save."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netres.analysis.risks.spread import ROUNDING, time_figures
from netres.common.errors import InputError
from netres.solving.hazard_events import Events
from netres.solving.restoring import Crews
from netres.study.study import RepairStudy

MOST_SIZES, LARGEST = 30, 1_000_000
USUAL_SIZES = (1, 2, 4, 8)
"""In crews, for a study that sets no limit."""
SAVING_FORGONE, LOSS_FORGONE = 0.1, 0.05
"""With no wage to weigh, a crew is enough if the best size would save no more than this share of
what it saves over the smallest, or this share of the loss."""


@dataclass(frozen=True)
class Trial:
    """A surge crew of so many `workers` (None: no limit), or one more crew in one `network`."""

    crews: Crews
    workers: int | None = None
    network: str | None = None
    own: bool = False
    """Whether these are the study's own crews."""


def check_sizes(sizes: Sequence[int | None] | None) -> None:
    if sizes is None:
        return
    whole = all(x is None or (1 <= x <= LARGEST and x == int(x)) for x in sizes)
    if not (whole and 0 < len(sizes) <= MOST_SIZES):
        raise InputError(
            "the sizes of crew are out of range",
            f"Give 1 to {MOST_SIZES} whole numbers from 1 to {LARGEST:,}; none is no limit",
        )


def trials_for(
    study: RepairStudy, sizes: Sequence[int | None] | None, events: Events
) -> list[Trial]:
    """Where networks have crews of their own, a surge crew is shared out by the work in each."""
    crew, repairs = study.settings.crew, study.repairs
    pools = {name: crew.resources[name] for name in repairs.networks if name in crew.resources}
    pooled = all(repairs.networks[k] in pools for k in np.unique(repairs.network))
    each = max(int(repairs.holds[:, 0].max()), 1)
    limits = [crew.workers, each * sum(pools.values()) if pooled else None]
    own = min((size for size in limits if size is not None), default=None)
    if sizes is None:
        sizes = [own + each, 2 * own, 3 * own, 4 * own] if own else [each * x for x in USUAL_SIZES]
        sizes = [*sizes, None]
    count = len(repairs.networks)
    periods = events.rates @ [
        np.bincount(repairs.network[x.components], x.periods, count) for x in events.damages
    ]
    work = {name: float(periods[repairs.networks.index(name)]) for name in pools}
    trials = []
    for size in sorted({own, *sizes}, key=lambda x: np.inf if x is None else x):
        if size == own:
            trials.append(Trial({}, size, own=True))
        elif size is None:
            trials.append(Trial(dict.fromkeys(("workers", *pools))))
        else:
            total = size / each if pooled else sum(pools.values()) * size / (own or size)
            shares = _shared(pools, work, int(total))
            spare = pooled and crew.workers is None and each * sum(shares.values()) <= size
            trials.append(Trial(shares if spare else {"workers": int(size), **shares}, int(size)))
    more = {} if crew.workers is None else {"workers": crew.workers + each}
    return trials + [Trial(more | pools | {name: k + 1}, network=name) for name, k in pools.items()]


def _shared(pools: dict[str, int], work: dict[str, float], total: int) -> dict[str, int]:
    """Each further crew goes where it most shortens the work, which takes `work` over the crews.

    Sharing begins from the study's own `pools`, or if `total` is less than those, from one each.
    """
    least = pools if total >= sum(pools.values()) else dict.fromkeys(pools, 1)
    work = work if any(work.values()) else dict.fromkeys(pools, 1.0)
    # Shares end up nearly as the roots of the work, so most crews can be dealt at once.
    each = (total - sum(least.values())) / (sum(x**0.5 for x in work.values()) or 1)
    shares = {name: max(k, int(each * work[name] ** 0.5) - 1, 1) for name, k in least.items()}
    for _ in range(total - sum(shares.values()) if pools else 0):
        shares[max(shares, key=lambda x: work[x] / (shares[x] * (shares[x] + 1)))] += 1
    return shares


def crew_tables(
    study: RepairStudy, events: Events, trials: Sequence[Trial], figures: np.ndarray, year: float
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """By size of crew, and by the network that gets one more.

    `figures` is shaped (damages, trials, 2), with the loss and the time to 90% of service.
    """
    base, crew = figures[:, [trial.own for trial in trials].index(True), 0], study.settings.crew
    sizes, extras = [], []
    for trial, (losses, times) in zip(trials, figures.transpose(1, 2, 0), strict=True):
        saved = (base - losses) * (np.abs(base - losses) > ROUNDING * base)
        loss, error, saving, paired = year * np.array(
            [*events.per_period(losses), *events.per_period(saved)]
        )
        time = time_figures(times, events.rates)
        row = {
            "expected_annual_loss": loss,
            "standard_error": error,
            "saving": saving,
            "saving_standard_error": paired,
            "time_to_90": time["mean"],
            "time_to_90_p95": time["p95"],
        }
        if trial.network:
            extras.append({"network": trial.network, **row})
            continue
        pools = [(x, k) for x, k in (crew.resources | dict(trial.crews)).items() if k is not None]
        shared = ", ".join(f"{x} {k}" for x, k in pools if x in study.repairs.networks)
        if crew.wage is not None and trial.workers is not None:
            row["with_wages"] = loss + crew.wage * trial.workers * year
        sizes.append({"workers": trial.workers, "crews": shared or None, **row})
    table = pd.DataFrame(sizes).astype({"workers": "Int64"})
    table = table if extras else table.drop(columns="crews")
    if not extras:
        return table, None
    by_network = pd.DataFrame(extras)
    return table, by_network.sort_values(
        "saving", ascending=False, kind="stable", ignore_index=True
    )


def best_size(table: pd.DataFrame) -> int | None:
    """The cheapest with wages, or else the smallest that is enough. None if no size tried is."""
    sized, losses = table[table["workers"].notna()], table["expected_annual_loss"]
    if sized.empty:
        return None
    if "with_wages" in table:
        return int(sized["workers"].iloc[int(sized["with_wages"].argmin())])
    least = losses.min()
    enough = least + max(SAVING_FORGONE * (losses.iloc[0] - least), LOSS_FORGONE * least)
    fitting = sized["workers"][sized["expected_annual_loss"] <= enough]
    return int(fitting.iloc[0]) if len(fitting) else None
