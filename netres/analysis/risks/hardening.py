"""What each component's damage costs, and how far the schedules may be from the best."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netres.analysis.risks.spread import ROUNDING
from netres.common.workers import Map
from netres.network.components import component_table
from netres.solving.hazard_events import Events, key_of
from netres.solving.hazard_runs import Question, Restored, answered, for_each
from netres.solving.restoring import Restorer

MOST_LEADERS, LEAST_LEADERS, JOBS_RESCHEDULED = 10, 3, 4_000
"""The components that screen best are scheduled again without their jobs: as many as keep the
jobs of those events within this, at about a millisecond each."""
MOST_BOUNDED, FEW_JOBS = 100, 12
"""If no more events than this lose anything, and none has more jobs, each gets a bound."""
MOST_PICKS, LEAST_PICKS, JOBS_BOUNDED = 10, 3, 120
"""Otherwise a sample gets them, with about so many jobs in all. A job takes about 20 ms."""


class Hardening(NamedTuple):
    table: pd.DataFrame
    gap_share: float
    """Of the expected loss: the most that better schedules could save."""
    bounded: int
    all_bounded: bool


def harden(
    restorer: Restorer, events: Events, found: Sequence[Restored], year: float, run: Map
) -> Hardening:
    ids, sizes = restorer.study.component_ids, [len(x.components) for x in events.damages]
    # One entry for each job of each damage.
    damage, first = np.repeat(np.arange(len(sizes)), sizes), np.cumsum([0, *sizes])
    component = np.concatenate([each.components for each in events.damages]).astype(int)
    avoided = np.concatenate([each.avoided for each in found])
    screened = np.bincount(component, avoided * events.rates[damage], len(ids))
    leaders = np.argsort(-screened, kind="stable")[:MOST_LEADERS]
    work = np.cumsum(np.bincount(component, np.array(sizes)[damage], len(ids))[leaders])
    affordable = JOBS_RESCHEDULED * restorer.study.settings.solver.effort
    leaders = leaders[: max(np.count_nonzero(work <= affordable), LEAST_LEADERS)]
    leading = np.isin(component, leaders)
    losses = np.array([each.plan.loss for each in found])
    picks, all_bounded = _to_bound(events.rates * losses, np.array(sizes))
    known = {
        key_of(x.components, x.periods): loss
        for x, loss in zip(events.damages, losses, strict=True)
    }
    questions = {}
    for k in np.flatnonzero(losses).tolist():
        own, jobs = events.damages[k], []
        for job in np.flatnonzero(leading[first[k] : first[k + 1]]).tolist():
            # What is left may be another event's damage, and so have its schedule already.
            rest = key_of(np.delete(own.components, job), np.delete(own.periods, job))
            if rest in known:
                avoided[first[k] + job] = max(losses[k] - known[rest], 0.0)
            else:
                jobs.append(job)
        if jobs or picks[k]:
            questions[k] = Question(own, found[k].plan, jobs, bool(picks[k]))
    gap = 0.0
    answers = for_each(
        answered, restorer, list(questions.values()), run, "Trying them with less damage"
    )
    for (k, question), (without, bound) in zip(questions.items(), answers, strict=True):
        avoided[first[k] + np.array(question.jobs, int)] = (losses[k] - np.array(without)).clip(0)
        gap += picks[k] * max(1 - bound / losses[k], 0.0) if question.bound else 0.0
    avoided *= avoided > ROUNDING * losses[damage]
    rows, total = [], events.per_period(losses)[0]
    order = np.argsort(component, kind="stable")
    hit, starts = np.unique(component[order], return_index=True)
    for k, its in zip(hit.tolist(), np.split(order, starts[1:]), strict=False):
        savings, errors = events.by_hazard(np.bincount(damage[its], avoided[its], len(sizes)))
        saved, error = savings.sum(), np.linalg.norm(errors)
        hazard = events.hazards[savings.argmax()].name if saved else None
        share, rate = saved / total if total else 0.0, events.rates[damage[its]].sum()
        method = "rescheduled" if k in leaders else "screened"
        rows.append((ids[k], saved * year, error * year, share, rate * year, hazard, method))
    columns = [
        "id",
        "avoided_annual_loss",
        "standard_error",
        "share_of_loss",
        "damage_rate",
        "main_hazard",
        "method",
    ]
    table = pd.DataFrame(rows, columns=columns)
    table = table if len(events.hazards) > 1 else table.drop(columns="main_hazard")
    if network := restorer.study.network:
        kinds = component_table(network)["kind"].reindex(table["id"])
        if kinds.nunique() > 1:
            table.insert(1, "kind", kinds.to_numpy())
    table = table.sort_values(columns[1], ascending=False, kind="stable", ignore_index=True)
    return Hardening(table, float(gap), int(np.count_nonzero(picks)), all_bounded)


def _to_bound(stakes: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, bool]:
    """The weight of each damage's own gap in the whole, and whether that takes in every loss.

    A sample is spaced evenly along the expected loss, with the events in order of size.
    """
    if not stakes.any():
        return stakes, True
    shares = stakes / stakes.sum()
    if np.count_nonzero(shares) <= (MOST_BOUNDED if sizes.max() <= FEW_JOBS else LEAST_PICKS):
        return shares, True
    count = int(np.clip(JOBS_BOUNDED / (shares @ sizes), LEAST_PICKS, MOST_PICKS))
    order = np.argsort(sizes, kind="stable")
    picked = order[np.searchsorted(np.cumsum(shares[order]), (np.arange(count) + 0.5) / count)]
    return np.bincount(picked, minlength=len(stakes)) / count, False
