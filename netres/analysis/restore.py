"""Who mends what, and when, after a disaster."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netres.analysis.presentation import Command
from netres.common.errors import InputError
from netres.common.results import Result
from netres.common.stop import Stop
from netres.common.words import counted, listed
from netres.hazard.damage import Damage
from netres.schedule.restoration.proof import Bounded
from netres.solving.disaster_words import at_most, share
from netres.solving.restoring import ALL_NETWORKS, RESTORED, Restorer, Service
from netres.solving.states import Names, component_numbers, names_in
from netres.solving.wording import ROUGH_DIGITS, Wording
from netres.study.study import RepairStudy, StudyLike, disaster_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure


METHODS = {
    "milp": "The bound is from an integer programme over time",
    "search": "The bound is from the least loss that is possible at each moment",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Restoration(Result):
    """Times are in periods from the damage. Service is a share of what the intact network serves.

    `jobs` has each job's `crew`, the `travel` to it, and its `start` and `end`, in the order of
    their starts. `rows` has the `service` of each `network`, and of `all`, from each `time` on.
    """

    loss: float
    """The cost of the outages beyond that of the intact network, until all is mended."""
    lower_bound: float
    """No schedule for these crews loses less."""
    gap: float
    gap_share: float
    """`gap` over `loss`."""
    method: str
    """`enumeration`, `milp` or `search`."""
    bound_model: str
    """The model from which the bound is taken. It holds for the study's own in every case."""
    job_cost: float
    """The same in every schedule, and no part of `loss`."""
    time_to_90: float
    time_to_finish: float
    period: str | None
    jobs: pd.DataFrame
    rows: pd.DataFrame
    _period_hours: float | None = field(repr=False)

    def plot(self) -> "Figure":
        """Service over time, above a chart of the crews' jobs."""
        from netres.plots.restoration import restoration_chart

        if self.jobs.empty:
            raise InputError("nothing is damaged, so there is no figure", "Read the summary")
        return restoration_chart(self.rows, self.jobs, ALL_NETWORKS, self._period_hours, RESTORED)


def restore(
    study: StudyLike,
    failed: Names = (),
    *,
    scenario: str | None = None,
    time_limit: float | None = None,
) -> Restoration:
    """Schedule the repairs of given damage so that least is lost, with a bound on that loss.

    Parameters
    ----------
    study
        It needs repair times and crews, and no wear parameters.
    failed
        The ids of the damaged components.
    scenario
        In place of the failed ids: a scenario in a hazard's table, or the name of a hazard, of
        which one event is drawn.
    time_limit
        Seconds after which the search sums up its best schedule so far, as it does on Ctrl-C.

    Returns
    -------
    Restoration
        The schedule, the service that it gives over time, its loss, and a lower bound on that.

    Examples
    --------
    >>> import netres
    >>> found = netres.restore("configs/quake.yaml", ["power/node:town", "power/node:infeed"])
    >>> list(found.jobs["id"]), found.gap
    (['power/node:infeed', 'power/node:town'], 0.0)
    """
    if time_limit is not None and not time_limit >= 0:
        raise InputError(f"the time limit is {time_limit}", "Give a number of seconds")
    stop, study = Stop(time_limit), disaster_model(study, "restore")
    damage, restorer = _damage(study, names_in(failed), scenario), Restorer(study)
    event = restorer.event(damage.components, damage.periods)
    with stop.on_interrupt():
        found = event.best(stop)
    early = "The search was stopped early, so the schedule and its bound may be poorer than usual."
    cut_short = stop.due and not found.proven
    plan, service = found.plan, event.service(found.plan)
    gap = 0.0 if found.proven else plan.loss - found.bound
    jobs, model = _jobs(restorer, damage, found, event.crew_names(plan)), _model(restorer, found)
    return Restoration(
        loss=plan.loss,
        lower_bound=plan.loss - gap,
        gap=gap,
        gap_share=gap / plan.loss if gap else 0.0,
        method=found.method,
        bound_model=model,
        job_cost=float(damage.costs.sum() + damage.leak_cost),
        time_to_90=service.time_to(RESTORED),
        time_to_finish=float(plan.end.max(initial=0.0)),
        period=study.settings.period,
        _period_hours=study.settings.period_hours,
        jobs=jobs,
        rows=_rows(study, service),
        summary=_summary(study, damage, found, service, jobs, _quality(found, model, cut_short)),
        assumptions=(
            *restorer.assumptions,
            *[f"Times are in periods of {study.settings.period}."] * bool(study.settings.period),
            "Each job is a repair that takes just its stated time. The loss is undiscounted.",
            *damage.notes,
            *study.repairs.assumptions,
            *study.infrastructure.assumptions,
        ),
        warnings=(*[early] * cut_short, *study.infrastructure.warnings),
    )


def _damage(study: RepairStudy, failed: list[str], scenario: str | None) -> Damage:
    if failed and scenario is not None:
        raise InputError("both failed components and a scenario are given", "Give only one")
    if scenario is not None:
        return study.scenario(str(scenario))
    if not failed:
        remedy = "Name the failed components, like --failed 1,2, or a --scenario"
        raise InputError("nothing is damaged", remedy)
    components = np.unique(component_numbers(study, failed))
    return Damage(components, study.repairs.periods[components], study.repairs.costs[components])


def _model(restorer: Restorer, found: Bounded) -> str:
    if not (network := restorer.study.network):
        return "cost table"
    flows: list[str] = [part.flow for part in network.parts.values() or [network]]
    if found.by_guide:
        flows = ["connectivity" if flow == "hydraulic" else "transport" for flow in flows]
    return listed(list(dict.fromkeys(flows)))


def _jobs(restorer: Restorer, damage: Damage, found: Bounded, crews: list[str]) -> pd.DataFrame:
    plan, repairs = found.plan, restorer.repairs
    table = pd.DataFrame(
        {
            "id": [restorer.study.component_ids[k] for k in damage.components],
            "network": [
                repairs.networks[k] or ALL_NETWORKS for k in repairs.network[damage.components]
            ],
            "crew": crews,
            "travel": plan.travel,
            "start": plan.start,
            "end": plan.end,
            "cost": damage.costs,
        }
    )
    return table.iloc[plan.by_start].reset_index(drop=True)


def _rows(study: RepairStudy, service: Service) -> pd.DataFrame:
    shares = {ALL_NETWORKS: service.total}
    if len(names := study.repairs.networks) > 1:
        shares |= dict(zip(names, service.by_network.T, strict=True))
    return pd.DataFrame(
        {
            "time": np.repeat(service.times, len(shares)),
            "network": list(shares) * len(service.times),
            "service": np.column_stack(list(shares.values())).ravel(),
        }
    )


def _summary(
    study: RepairStudy,
    damage: Damage,
    found: Bounded,
    service: Service,
    jobs: pd.DataFrame,
    quality: str,
) -> tuple[str, ...]:
    if jobs.empty:
        return ("This event takes nothing out of service.",)
    words, loss = Wording.of(study, ROUGH_DIGITS), found.plan.loss
    back = service.time_to(RESTORED)
    costs = float(damage.costs.sum() + damage.leak_cost)
    finish, when = words.time(found.plan.end.max()), words.time(back)
    sooner = f"It is back at 90% after {when}, and all" if back and when != finish else "All"
    return (
        f"With {counted(len(jobs), 'component')} down, service is {share(service.total[0])}. "
        + f"{sooner} is mended after {finish}. "
        + (f"The loss is about {words.money(loss)}" if loss else "Nothing is lost")
        + (f", and the jobs cost {words.money(costs)}." if costs else "."),
        _order(jobs),
        quality,
    )


def _quality(found: Bounded, model: str, cut_short: bool) -> str:
    if found.proven:
        return "No schedule loses less."
    if not found.bound > 0:
        reason = "in the time" if cut_short else f"as the {model} model sees none of this loss"
        return f"No lower bound was found {reason}, so a much better schedule may exist."
    most = at_most(1 - found.bound / found.plan.loss)
    if found.method == "enumeration":
        return (
            "Every order of work was tried. A schedule of another kind, such as one that keeps a "
            f"crew waiting, could save at most {most} of the loss."
        )
    return (
        f"No other schedule can save more than {most} of that loss. {METHODS[found.method]}, in "
        f"the {model} model."
    )


def _order(jobs: pd.DataFrame) -> str:
    """Networks that have their own crews each get their own list."""
    if not jobs["start"].any():
        return f"No job has to wait for a crew: start {listed(list(jobs['id']), 10)} at once."
    pools = jobs.groupby(jobs["crew"].str.rpartition(" ")[0], sort=False)["id"]
    if len(pools) == 1:
        return f"Work in this order: {listed(list(jobs['id']), 10)}."
    return f"Work in this order: {'. Meanwhile: '.join(listed(list(x), 5) for _, x in pools)}."


COMMAND = Command(most_rows=40, needs_wear=False)
