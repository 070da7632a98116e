"""How losses and service are spread over events. `year` is the number of periods in one."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from netres.solving.hazard_events import Events
from netres.solving.restoring import ALL_NETWORKS, Service

MOST_LEVELS = 200
MOST_TIMES = 60
BAND = (0.05, 0.95)
ROUNDING = 1e-9
"""Losses that differ by less than this share are the same."""


def quantile(values: np.ndarray, weights: np.ndarray, share: float) -> np.ndarray:
    """Along the first axis: the least value that at least `share` of the weight does not exceed."""
    order = np.argsort(values, axis=0)
    reached = np.cumsum(weights[order], axis=0) >= share * weights.sum() * (1 - 1e-9)
    return np.take_along_axis(values, np.take_along_axis(order, reached.argmax(0)[None], 0), 0)[0]


def time_figures(times: np.ndarray, weights: np.ndarray) -> dict[str, float]:
    """The mean and the 95th percentile of a time, over events that come with these weights."""
    mean = float(times @ weights / (weights.sum() or 1.0))
    return {"mean": mean, "p95": float(quantile(times, weights, BAND[1]))}


def hazard_table(
    events: Events, losses: np.ndarray, times: np.ndarray, year: float
) -> pd.DataFrame:
    rows, jobs = [], np.array([len(damage.components) for damage in events.damages])
    for each in events.hazards:
        (loss, error), rate = each.mean(losses[each.damage]), each.rate * year
        time = time_figures(times[each.damage], each.shares)
        rows.append(
            {
                "name": each.name,
                "rate": rate,
                "mean_loss": loss,
                "expected_annual_loss": rate * loss,
                "standard_error": rate * error,
                "mean_jobs": each.mean(jobs[each.damage])[0],
                "time_to_90": time["mean"],
                "time_to_90_p95": time["p95"],
                "events": len(each.shares),
                "method": "sampled" if each.sampled else "enumerated",
            }
        )
    return pd.DataFrame(rows)


def exceedance_table(events: Events, losses: np.ndarray, year: float) -> pd.DataFrame:
    """A row for 0 and for each loss that occurs. If they are many, more are kept of the largest."""
    levels = np.unique(np.append(losses[events.rates > 0], 0.0))
    levels = levels[np.append(np.diff(levels) > ROUNDING * levels[1:], True)]  # The last of equals.
    if len(levels) > MOST_LEVELS:
        half = MOST_LEVELS // 2
        from_top = np.append(np.geomspace(1, len(levels), half), np.linspace(1, len(levels), half))
        levels = levels[np.unique(len(levels) - from_top.round().astype(int))]
    rates, errors = year * np.transpose([events.per_period(1.0 * (losses > x)) for x in levels])
    returns = np.divide(1, rates, out=np.full(len(rates), np.nan), where=rates > 0)
    return pd.DataFrame(
        {"loss": levels, "rate": rates, "standard_error": errors, "return_period": returns}
    )


def service_table(
    events: Events, services: Sequence[Service], networks: Sequence[str]
) -> pd.DataFrame:
    """Each hazard's times run until 95% of its damaging events have full service again."""
    tables, names = [], [ALL_NETWORKS, *(networks if len(networks) > 1 else ())]
    for each in events.hazards:
        places, number = np.unique(each.damage, return_inverse=True)
        shares, own = np.bincount(number, each.shares), [services[k] for k in places.tolist()]
        ends = np.array([service.time_to(1.0) for service in own])
        whole = all(np.allclose(service.times, service.times.round()) for service in own)
        times = _times(float(quantile(ends, shares * (ends > 0), BAND[1])), whole)
        levels = np.array(
            [np.column_stack([x.total, x.by_network]) for x in (s.at(times) for s in own)]
        )
        mean, (low, high) = (
            np.tensordot(shares, levels, 1),
            (quantile(levels, shares, x) for x in BAND),
        )
        tables += [
            pd.DataFrame(
                {
                    "hazard": each.name,
                    "network": name,
                    "time": times,
                    "service": mean[:, k].clip(0, 1),
                    "low": low[:, k],
                    "high": high[:, k],
                }
            )
            for k, name in enumerate(names)
        ]
    return pd.concat(tables, ignore_index=True)


def _times(end: float, whole: bool) -> np.ndarray:
    """From 0 to `end` in round steps, which are whole periods if nothing happens between them."""
    least = max((end or 1.0) / MOST_TIMES, float(whole))
    power = 10.0 ** math.floor(math.log10(least))
    step = next(x * power for x in (1, 2, 5, 10) if x * power >= least)
    return (step * np.arange(math.ceil((end or 1.0) / step - 1e-9) + 1)).round(12)
