"""The standard reliability indices: how often, how long and how much demand goes unmet."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from netres.analysis.indices import Indices, indices_of
from netres.analysis.presentation import ReportSoFar, Section
from netres.analysis.switching import switching_sentences, switching_table
from netres.common.errors import InputError
from netres.common.results import Result
from netres.common.words import after_number, figure, listed, percent
from netres.common.workers import Map, task_map
from netres.files.units import priced_amount
from netres.solving.best import policy_for
from netres.solving.policy import Policy
from netres.solving.rules import RuleLike, rule_name, rule_policy
from netres.solving.wording import Wording
from netres.study.study import StudyLike, main_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ROUGH = 0.1
"""A standard error above this share of its index is warned of."""
MOST_NODES_NAMED = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class Reliability(Result):
    """Long-run indices. Load is lost while any demand goes unmet."""

    lolp: float
    """Loss of load probability: the share of time with load lost."""
    lole: float
    """Loss of load expectation, in hours a year."""
    eens: float
    """Expected energy, or amount, not served, in `amount_unit` a year."""
    lolf: float
    """Loss of load frequency: passages a year from no loss to loss."""
    lold: float | None
    """The mean length of a loss, in hours."""
    lole_days: float | None
    """Days a year whose peak is not met. None unless the load curve is made of whole days."""
    standard_errors: dict[str, float]
    """By index. They are 0 for what is exact."""
    amount_unit: str
    year_hours: float
    method: str
    indices: pd.DataFrame
    """The same as a table, with `supplies_alone` where supplies fail independently."""
    nodes: pd.DataFrame
    switching: pd.DataFrame | None
    """Under DC power flow, the lines whose opening would save most, per period."""

    def plot(self) -> "Figure":
        """The nodes that lose most, and for how long."""
        from netres.plots.reliability import worst_nodes

        return worst_nodes(self.nodes, self.amount_unit)


def reliability(
    study: StudyLike,
    rule: RuleLike | None = None,
    *,
    policy: Any = None,
    method: str | None = None,
    scheduler: str | None = None,
) -> Reliability:
    """LOLP, LOLE, EENS and LOLF, for the system and by node: exact where they can be.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    rule
        A rule to follow in place of the best policy, as for `evaluate`.
    policy
        A policy from `solve`, or the path of a stored one, to save solving again.
    method
        How the best policy is found.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Reliability
        The indices, each with its standard error, and a table of them by node.

    Examples
    --------
    >>> import netres
    >>> found = netres.reliability("configs/power.yaml", "repair_on_failure")
    >>> found.method, found.amount_unit
    ('exact', 'MWh')
    """
    study = main_model(study, "reliability")
    if not (study.network and study.network.total_demand):
        raise InputError(
            "reliability needs a network that has demand",
            "Give one under network:, as a cost table says nothing of unmet demand",
            study.source.file,
        )
    if rule is not None and policy is not None:
        raise InputError("both a rule and a policy are given", "Give only one")
    with task_map(scheduler) as run:
        if rule is None:
            return _of_policy(policy_for(study, policy, method), "the policy", run)
        followed = rule_policy(study, rule, study.settings.solver.age_cap)
        return _of_policy(followed, f"the rule {rule_name(rule)}", run)


def _of_policy(policy: Policy, subject: str, run: Map) -> Reliability:
    study, found = policy.study, indices_of(policy, run)
    unit = re.sub("^unit$", "units", priced_amount(found.losses.pricer.network.unit))
    values, errors, nodes = found.values, found.errors, found.nodes()
    if days := found.days():
        values["lole_days"], errors["lole_days"] = map(float, days)
    units = {
        "lolp": "share of time",
        "lole": "hours a year",
        "eens": f"{unit} a year",
        "lolf": "times a year",
        "lole_days": "days a year",
    }
    table = pd.DataFrame(
        {"index": name, "value": value, "standard_error": errors[name], "unit": units[name]}
        for name, value in values.items()
    )
    sentences = _sentences(values, errors, nodes, subject, after_number(unit), found)
    if alone := found.supplies_alone():
        table["supplies_alone"] = table["index"].map(alone)
        sentences.append(
            f"The supplies alone, with no limit on the network, give {figure(alone['lole'])} hours "
            f"and {figure(alone['eens'])} {after_number(unit)} a year."
        )
    switching = switching_table(study)
    return Reliability(
        lolp=values["lolp"],
        lole=values["lole"],
        eens=values["eens"],
        lolf=values["lolf"],
        lold=values["lole"] / values["lolf"] if values["lolf"] else None,
        lole_days=values.get("lole_days"),
        standard_errors=errors,
        amount_unit=unit,
        year_hours=found.year_hours,
        method=found.means.method,
        indices=table,
        nodes=nodes,
        switching=None if switching.empty else switching,
        summary=(
            *sentences,
            found.means.sentence,
            *switching_sentences(study, switching, found.downtime),
        ),
        assumptions=(*_assumptions(found), *study.assumptions),
        warnings=(*study.warnings, *_warnings(found)),
    )


def _sentences(
    values: dict[str, float],
    errors: dict[str, float],
    nodes: pd.DataFrame,
    subject: str,
    unit: str,
    found: Indices,
) -> list[str]:
    def shown(name: str) -> str:
        return Wording(None, None, None, None).money(values[name], errors[name])

    if not values["lolp"]:
        return [f"Under {subject}, no outage was found that leaves demand unmet."]
    unmet = "outages leave further demand unmet" if found.losses.chronic else "demand goes unmet"
    sentences = [
        f"Under {subject}, {unmet} for {shown('lole')} hours a year (LOLE), and "
        f"{shown('eens')} {unit} a year are not served (EENS).",
        f"That is {percent(values['lolp'])} of the time (LOLP), in {shown('lolf')} losses a year "
        "(LOLF)"
        + (
            f" of {figure(values['lole'] / values['lolf'], digits=3)} hours each."
            if values["lolf"]
            else "."
        ),
    ]
    if "lole_days" in values:
        sentences.append(f"The day's peak is not met on {shown('lole_days')} days a year.")
    worst = nodes[nodes["eens"] > 0][:MOST_NODES_NAMED]
    if len(worst) and len(nodes) > 1:
        sentences.append(
            f"{'In the order of shedding assumed, ' * _is_shed(found)}"
            f"{percent(worst['eens'].sum() / values['eens'])} "
            f"of the EENS falls on node{'s' * (len(worst) > 1)} {listed(list(worst['id']))}."
        )
    return sentences


def _is_shed(found: Indices) -> bool:
    """Whether it is a choice who goes short. In EPANET, pressure decides."""
    return found.losses.pricer.network.flow != "hydraulic"


def _assumptions(found: Indices) -> list[str]:
    study, hours = found.policy.study, figure(found.year_hours)
    if found.losses.pricer.network.load_curve:
        year = f"annual: demand follows the load curve, for a year of {hours} h."
    elif _is_shed(found):
        year = (
            f"annualized: the stated demand holds for all {hours} h of the year. If that is the "
            "peak, they overstate the losses (network.load_curve)."
        )
    else:
        year = f"annualized: the file's patterns of demand repeat for all {hours} h of the year."
    notes = [
        f"The indices are {year}",
        "LOLF takes failures, returns to service and changes of load to come one at a time.",
    ]
    if _is_shed(found):
        notes.append(
            "Demand is shed where its penalty is lowest, and at equal penalties from the last node "
            "listed to the first. That order shapes the indices by node, and not the system's."
        )
    if found.frequency is not None:
        notes.append(
            "The simulated indices are shared among the nodes as they would be if components were "
            "down independently."
        )
    if found.stored.any():
        notes.append(
            "A failure loses nothing while tanks make up for it, if it is alone and mended at "
            "once. From then on it counts as one loss until it is mended, even if demand is met "
            "at some hours. Planned work counts from its first moment."
        )
    if found.losses.chronic:
        rate = f"{figure(found.losses.chronic, digits=3)} {found.losses.pricer.network.unit}"
        notes.append(
            f"The indices count only what outages add to the {rate} unmet with nothing down."
        )
    if study.settings.hazards and not found.policy.system.shocks:
        notes.append("Hazards are left out of the indices. `netres risk` gives their losses.")
    if not study.settings.period:
        notes.append("There is no period, so a year is taken as 365 periods of a day each.")
    if study.settings.discount:
        notes.append("The indices are those of the long run, undiscounted.")
    return notes


def _warnings(found: Indices) -> list[str]:
    values, errors = found.values, found.errors
    rough = [name.upper() for name in values if errors[name] > ROUGH * values[name]]
    if not rough:
        return []
    return [f"The standard error of {listed(rough)} is over {ROUGH:.0%}. Raise solver.effort."]


def _for_report(report: ReportSoFar) -> Reliability | None:
    network, policy = report.study.network, report.best.policy
    if not (network and network.total_demand and policy):
        return None
    return _of_policy(policy, "the policy", report.run)


SECTION = Section(
    "Reliability",
    {
        "indices": "The standard indices under the policy, with their standard errors.",
        "nodes": "The same by node, worst first.",
        "switching": "Sound lines whose opening would lower the cost of a period, and how many "
        "single outages would then shed more load.",
    },
    run=_for_report,
)
