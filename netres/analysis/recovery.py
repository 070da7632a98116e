"""How service comes back after a disaster."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netres.analysis.criticality import Criticality
from netres.analysis.presentation import ReportSoFar, Section
from netres.common.errors import InputError
from netres.common.results import Result
from netres.common.words import listed
from netres.common.workers import Map, task_map
from netres.mdp.system import ACTION_NAMES
from netres.solving.best import policy_for
from netres.solving.disaster_words import share
from netres.solving.policy import Policy
from netres.solving.states import Names, state_of
from netres.solving.upkeep import giving_up_warning
from netres.solving.wording import ROUGH_DIGITS, Wording
from netres.study.study import RepairStudy, StudyLike, main_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from netres.mdp.simulation.outcomes import Paths
    from netres.solving.disaster import Work

RESTORED = 0.95
REPLICATIONS, LEAST_REPLICATIONS = 500, 50
MOST_PERIODS = 10_000
DAMAGED_IN_REPORT, DAMAGED_IF_SLOW = 5, 3
"""Ordering the work prices every subset of the damage, and a city's can take a minute each."""
MOST_CELLS = 20_000_000
SCHEDULED = (
    "The damage is mended in the order that `restore` gives, by repairs or by the jobs that the "
    "policy prefers, whichever cost less in these runs. "
    "A new failure comes first where the policy would put it first. Unlike `restore`, this "
    "counts the period in which the damage is found, and jobs of whole periods."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Recovery(Result):
    """Times are in periods from the damage. Service is a share of what the intact network serves.

    `rows` has, by period, the mean `service` with a band from its 5th to its 95th percentile, and
    the `usual_service` without the damage. For a cost table, service is the share of the damage's
    first cost that is gone.
    """

    method: str
    converged: bool
    period: str | None
    time_to_95: float | None
    """The mean time until service first reaches 95%. None if some runs never got there."""
    time_to_95_standard_error: float | None
    total_loss: float
    """Outage and job costs beyond those of the same period without the damage."""
    total_loss_standard_error: float
    order: pd.DataFrame
    rows: pd.DataFrame
    _period_hours: float | None = field(default=None, repr=False)

    def plot(self) -> "Figure":
        """Service over time, with and without the damage."""
        from netres.plots.charts import service_curve

        return service_curve(self.rows, self._period_hours, RESTORED)


def recovery(
    study: StudyLike,
    failed: Names,
    *,
    old: Names = (),
    states: Mapping[str, str | float] | None = None,
    periods: int | None = None,
    policy: Policy | str | os.PathLike[str] | None = None,
    method: str | None = None,
    scheduler: str | None = None,
) -> Recovery:
    """Simulate the best policy from a damaged state. Components that are not named are new.

    The damage is mended in the order that `restore` gives.

    Parameters
    ----------
    study
        A study, or its file.
    failed
        The ids of the damaged components.
    old
        The ids of components that are up, but old.
    states
        The state of other components, by id, as for `advise`.
    periods
        How long to follow it; by default about twice as long as the work takes.
    policy
        A policy from `solve`, or its file. By default the study is solved first.
    method
        The method to solve it by; by default the study's `solver.method`.
    scheduler
        The address of a Dask scheduler, to simulate there.

    Returns
    -------
    Recovery
        Service by period, the usual order of work, and the loss with its standard error.

    Examples
    --------
    >>> import netres
    >>> found = netres.recovery("configs/water.yaml", ["intake"])
    >>> list(found.order["id"])
    ['intake']
    """
    study = main_model(study, "recovery")
    if periods is not None and not 2 <= periods <= MOST_PERIODS:
        raise InputError(f"periods is {periods}", f"Give 2 to {MOST_PERIODS:,}")
    lists = {"failed": failed, "old": old}
    system = study.system(credited=False)
    if all(
        c.up[s]
        for c, s in zip(
            system.components, state_of(study, system, None, lists, states), strict=True
        )
    ):
        raise InputError("nothing is damaged", "Name the failed links, like --failed 1,2")
    policy = policy_for(study, policy, method)
    with task_map(scheduler) as run:
        return recovery_from(
            policy, state_of(study, policy.system, policy.age_cap, lists, states), periods, run
        )


def recovery_from(
    policy: Policy, start: np.ndarray, periods: int | None, run: Map, work: "Work | None" = None
) -> Recovery:
    from netres.mdp.simulation import paths
    from netres.solving.disaster import deciders, work_after
    from netres.solving.disaster_service import prices_for, service_of, storage_savings

    study, words = policy.study, Wording.of(policy.study, ROUGH_DIGITS)
    damaged = np.array([not c.up[s] for c, s in zip(policy.system.components, start, strict=True)])
    work = work or work_after(policy, start)
    given, periods = periods, periods or _horizon(study, damaged)
    count = _runs(study, periods)

    def simulated(decider: Any, state: np.ndarray) -> "Paths":
        return paths(
            policy.system,
            policy=decider,
            start=state,
            periods=periods,
            replications=count,
            seed=study.settings.solver.seed,
            map=run,
            **prices_for(policy),
        )

    ways = [(simulated(decider, start), decider) for decider in deciders(policy, work)]
    hit, decider = min(ways, key=lambda way: way[0].cost.sum())
    spared = simulated(decider, np.where(damaged, 0, start).astype(start.dtype))
    saved, storage_notes = storage_savings(policy, start, damaged, hit)
    hit = replace(hit, cost=hit.cost - saved[..., 0], unserved=hit.unserved - saved[..., 2])
    service, usual = (service_of(study, x, hit.cost[0, 0]) for x in (hit, spared))
    restored = service >= RESTORED - 1e-12
    if saved.any():  # Service that tanks hold up for a while is not yet back.
        short = ~restored & (np.arange(periods) < hit.first_up[:, damaged])
        restored &= ~np.logical_or.accumulate(short[:, ::-1], axis=1)[:, ::-1]
    lowest = np.median(service, axis=0).min() if saved.any() else service[0, 0]
    if not given and 0.5 < restored.any(axis=1).mean() < 1 and periods < MOST_PERIODS:
        return recovery_from(policy, start, min(4 * periods, MOST_PERIODS), run, work)
    time, time_error = (
        _mean(restored.argmax(axis=1)) if restored.any(axis=1).all() else (None, None)
    )
    loss, loss_error = _mean((hit.cost - spared.cost).sum(axis=1))
    low, high = np.quantile(service, [0.05, 0.95], axis=0)
    order = _order(study, hit, damaged, work.components.tolist() if work else [])
    left = [study.component_ids[k] for k in (work.left if work else ())]
    worked = order[(order["share_started"] >= 0.5) & ~order["id"].isin(left)]
    if time is None:
        never = share(1 - restored.any(axis=1).mean())
        outcome = f"In {never} of runs it is still under 95% after {words.time(periods)}."
    else:
        outcome = (
            f"It is back at 95% after {words.time(time)} on average."
            if time
            else "That is still above 95%."
        )
    summary = [
        f"With {listed([study.component_ids[k] for k in np.flatnonzero(damaged)])} down, service "
        "falls to "
        f"{share(lowest)}. {outcome} The loss is about {words.money(loss)}, with the jobs.",
        f"Work in this order: {listed([f'{x.action} {x.id}' for x in worked.itertuples()], 10)}."
        if len(worked)
        else "The policy orders no work on the damage in this time.",
    ]
    if left:
        summary.append(
            f"The policy finds {listed(left)} not worth mending for now. `restore` mends all, so "
            "its order can differ; with `upkeep` nothing is given up."
        )
    return Recovery(
        method=f"simulation of the {policy.method} policy",
        converged=policy.converged,
        period=study.settings.period,
        _period_hours=study.settings.period_hours,
        time_to_95=time,
        time_to_95_standard_error=time_error,
        total_loss=loss,
        total_loss_standard_error=loss_error,
        order=order,
        rows=pd.DataFrame(
            {
                "period": range(periods),
                "service": service.mean(axis=0),
                "standard_error": service.std(axis=0, ddof=1) / math.sqrt(count),
                "low": low,
                "high": high,
                "usual_service": usual.mean(axis=0),
                "cost": hit.cost.mean(axis=0),
            }
        ),
        summary=tuple(summary),
        assumptions=(
            f"{count:,} runs of {periods:,} periods, in which other links go on failing. "
            "Components that were not named start new.",
            "The loss is undiscounted, and is measured against the same runs with the damaged "
            "links new.",
            *[SCHEDULED] * bool(work),
            *storage_notes,
            *study.assumptions,
        ),
        warnings=(*giving_up_warning(study, policy.given_up), *study.warnings),
    )


def _runs(study: RepairStudy, periods: int) -> int:
    """Fewer where prices are dear, since each run meets outages of its own."""
    pricer = study.infrastructure.pricer
    usual = min(REPLICATIONS, pricer.affordable_outages) if pricer else REPLICATIONS
    fitting = MOST_CELLS // max(periods, 10 * len(study.component_ids))
    return int(max(min(usual * study.settings.solver.effort, fitting), LEAST_REPLICATIONS))


def _horizon(study: RepairStudy, damaged: np.ndarray) -> int:
    """Twice the time that the crew would need for the longer job on everything damaged."""
    jobs = [
        max(a.repair, a.replace, key=lambda job: job.periods)
        for a, hit in zip(study.inventory.assets, damaged, strict=True)
        if hit
    ]
    work, workers = sum(job.periods * job.holds[0] for job in jobs), study.settings.crew.workers
    longest = max(job.periods * (3 if job.geometric else 1) for job in jobs)
    return int(np.clip(2 * (longest + (work / workers if workers else 0)) + 4, 12, MOST_PERIODS))


def _mean(values: np.ndarray) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(len(values)))


def _order(
    study: RepairStudy, found: "Paths", damaged: np.ndarray, listed_first: list[int]
) -> pd.DataFrame:
    """Each damaged component's usual first job, and when it is ordered.

    Those that are not `listed_first` follow, earliest first.
    """
    rows = []
    for k in dict.fromkeys([*listed_first, *np.flatnonzero(damaged).tolist()]):
        started = found.first_order[:, k] >= 0
        job = np.bincount(found.first_job[started, k], minlength=1).argmax()
        when = found.first_order[started, k].mean() if started.any() else math.nan
        rows.append(
            {
                "id": study.component_ids[k],
                "action": ACTION_NAMES[job],
                "mean_period": when,
                "share_started": started.mean(),
            }
        )
    rest = sorted(
        rows[len(listed_first) :], key=lambda x: np.nan_to_num(x["mean_period"], nan=np.inf)
    )
    return pd.DataFrame(rows[: len(listed_first)] + rest)


def _for_report(report: ReportSoFar) -> Recovery | None:
    """From the worst set of links to lose together, made up with the most critical ones."""
    study, policy = report.study, report.best.policy
    names, pricer = list(study.component_ids), study.infrastructure.pricer
    if study.network and not study.network.total_demand:
        return None
    is_slow = pricer and pricer.affordable_outages < 2 * LEAST_REPLICATIONS
    count = int(np.clip(len(names) // 2, 1, DAMAGED_IF_SLOW if is_slow else DAMAGED_IN_REPORT))
    if isinstance(weights := report.results.get("criticality"), Criticality):
        names = [*weights.worst["links"].iloc[-1], *weights.links["id"]]
    damage = {"failed": list(dict.fromkeys(names))[:count]}
    assert policy is not None
    return recovery_from(
        policy, state_of(study, policy.system, policy.age_cap, damage, None), None, map
    )


SECTION = Section("Recovery", {"order": "The order of work on the damaged links."}, run=_for_report)
