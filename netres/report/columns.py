"""What the page calls each table and column, and the units in which it shows them.

Results hold costs per period and times in periods. The page shows years, days and hours where the
study has a period. A column that is not listed here keeps its name and its values.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from netres.analysis.fit import RANKINGS
from netres.analysis.plan import RULES
from netres.files.units import priced_amount
from netres.plots.charts import INFORMATION
from netres.solving.wording import Wording
from netres.study.study import RepairStudy, Study


class Unit(NamedTuple):
    """A result's value, less `zero`, times `scale`, is in the unit that `label` names."""

    label: str = ""
    scale: float = 1.0
    zero: float = 0.0


def units_of(study: Study) -> dict[str, Unit]:
    """By the names that columns use. An `annual` amount is already for a year, if there is one."""
    words, hours = Wording.of(study), study.settings.period_hours
    year, flow = words.periods_per_year or 1.0, study.network.unit if study.network else ""

    def money(span: str, scale: float = 1.0) -> Unit:
        return Unit(f"{words.currency or ''} {span}".strip(), scale)

    amount = "units" if flow.endswith("units") else priced_amount(flow)
    present = Unit(", ".join(filter(None, [words.currency, "present value"])))
    time = Unit("periods")
    if hours:
        time = Unit("hours", hours) if hours < 24 else Unit("days", hours / 24)
    cost = present if words.discount else money(words.per, year)
    intact = study.base_cost * words.horizon if isinstance(study, RepairStudy) else 0.0
    return {
        "": Unit(),
        "share": Unit(),
        "cost": cost,
        "avoidable": cost._replace(zero=intact),
        "running": money(words.per, year),
        "outage": money("a day", 24 / hours) if hours else money("per period"),
        "annual": money(words.per),
        "yearly": money("a year"),
        "money": money(""),
        "present": present,
        "jobs": Unit(words.per, year),
        "events": Unit(words.per),
        "time": time,
        "long time": Unit("days", hours / 24) if hours else time,
        "flow": Unit(flow),
        "volume": Unit(amount),
        "amount": Unit(f"{amount} a year"),
    }


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str = ""
    """A key of `units_of`, or else the unit itself."""
    meaning: str = ""
    place: Literal["table", "technical", "file"] = "table"
    """A `technical` column is in a table at the end of the page, and a `file` one only in CSV."""
    finds: Literal["component", "node", None] = None
    """What its cells name, so that they can lead to the map."""
    names: Mapping[str, str] | None = field(default=None, hash=False)
    """For cells that are netres's own keys: their words. Any other loses its underscores."""
    rounded: bool = True
    """False for what the user gave, such as a price."""
    one_unit: bool = True
    """False if each row has a unit of its own, so that a value is not small beside another."""
    blank: str = ""
    """What an empty cell means."""
    endless: str = "no limit"
    """What an infinite value means."""

    def unit_in(self, units: Mapping[str, Unit]) -> Unit:
        return units.get(self.unit, Unit(self.unit))


_IN_FILE = Column("", place="file")
_INDICES = {
    "lolp": "Loss of load probability (LOLP)",
    "lole": "Loss of load expectation (LOLE)",
    "eens": "Expected amount not served (EENS)",
    "lolf": "Loss of load frequency (LOLF)",
    "lole_days": "Days whose peak is not met",
}

_COLUMNS = {
    "id": Column("Component", finds="component"),
    "cost": Column("Cost", "cost"),
    "extra_cost": Column("Extra cost", "cost"),
    "saving": Column("Saving", "cost"),
    "significant": Column("Beyond its error"),
    "served_share": Column("Demand served", "share"),
    "availability": Column("Time in service", "share"),
    "utilization": Column("Share busy", "share"),
    "mean_workers": Column("Workers busy"),
    "demand": Column("Demand", "flow"),
    "unserved": Column("Unserved", "flow"),
    "price": Column("Price", "money", rounded=False),
    "action": Column("Job"),
    "workers": Column("Workers", blank="no limit"),
    "repairs": Column("Repairs", "jobs"),
    "replacements": Column("Replacements", "jobs"),
    "early_replacements": Column("Of those, early", "jobs"),
    "lole": Column("Demand unmet", "hours a year"),
    "eens": Column("Not served", "amount"),
    "lolf": Column("Interruptions", "a year"),
    **dict.fromkeys(("lower_bound", "upper_bound", "method", "lolp", "lole_days"), _IN_FILE),
    "criticality.outage_cost": Column("Outage cost", "outage"),
    "criticality.expected_loss": Column(
        "Expected loss",
        "running",
        "Its share of time down, times what it then adds to costs, less anything that tanks save. "
        "Outages that overlap count for each of their components, so these do not add up.",
    ),
    "criticality.birnbaum": Column(
        "Birnbaum importance",
        "outage",
        "The mean cost with the component down, less that with it up.",
        "technical",
    ),
    "criticality.risk_achievement_worth": Column(
        "Risk achievement worth", "", "How many times losses grow if it stays down.", "technical"
    ),
    "criticality.availability": Column("Time in service", "share", place="technical"),
    "criticality.birnbaum_unserved": _IN_FILE,
    "criticality.unserved_volume": Column("Lost in the given hours", "volume"),
    "criticality.first": Column("First", finds="component"),
    "criticality.second": Column("Second", finds="component"),
    "criticality.interaction": Column("Interaction", "outage"),
    "criticality.count": Column("At most"),
    "criticality.links": Column("Components", finds="component"),
    "criticality.proven": Column("Proven worst"),
    "criticality.demand_cut_off": Column("Demand cut off", "flow"),
    "criticality.unserved_by_outages": Column("Unserved by outages", "flow"),
    "criticality.nodes.id": Column("Node", finds="node"),
    "solve.resources.limit": Column("Available", blank="no limit"),
    "solve.resources.mean_busy": Column("Busy on average"),
    "solve.upkeep_candidates.upkeep_cost": Column("Cost of its jobs", "running"),
    "solve.upkeep_candidates.outage_cost": Column("Cost of losing it", "running"),
    "solve.upkeep_candidates.saving": Column("Difference", "running"),
    "reliability.index": Column("Index", names=_INDICES),
    "reliability.value": Column("Value", one_unit=False),
    "reliability.supplies_alone": Column("Supplies alone", one_unit=False),
    "reliability.nodes.id": Column("Node", finds="node"),
    "reliability.saving": Column("Saving", "running"),
    "reliability.outages_made_worse": Column("Outages made worse"),
    "reliability.worst_outage": Column("Worst of them", finds="component"),
    "reliability.worst_extra_unserved": Column("Its extra unserved", "flow"),
    "explain.name": Column("Rule", names={}),
    "explain.repaired_when_failed": Column("Failed: repair", "share", place="technical"),
    "explain.replaced_when_failed": Column("Failed: replace", "share", place="technical"),
    "explain.left_when_failed": Column("Failed: wait", "share", place="technical"),
    "explain.replaced_when_old": Column(
        "Old: replace",
        "share",
        "Each share is of the periods in which the component is failed, or old.",
        "technical",
    ),
    "meets_upkeep": Column("Mends all in time"),
    # The intact cost is the same in every row, and can be so large as to hide their differences.
    **dict.fromkeys(
        ("crews.cost", "explain.cost", "information.cost"), Column("Failures and work", "avoidable")
    ),
    "crews.marginal_value": Column("Marginal value", "cost"),
    "crews.cost_with_wages": Column("With wages", "avoidable"),
    "crews.mean_workers": _IN_FILE,
    "crews.lolf": _IN_FILE,
    "upgrades.name": Column("Upgrade", finds="component"),
    "upgrades.net_benefit": Column("Net benefit", "cost"),
    "upgrades.avoided_annual_loss": Column("Hazard loss avoided", "annual"),
    "upgrades.payback_years": Column("Payback", "years", endless="never"),
    "upgrades.payback_periods": Column("Payback", "periods", endless="never"),
    "upgrades.cost": Column("Cost", "cost", place="technical"),
    "upgrades.served_share": Column("Demand served", "share", place="technical"),
    "upgrades.lole": Column("Demand unmet", "hours a year", place="technical"),
    "upgrades.eens": Column("Not served", "amount", place="technical"),
    **{f"upgrades.{x}": _IN_FILE for x in ("lolf", "payback_rank", "net_benefit_rank")},
    "information.information": Column("Case", names=INFORMATION),
    "information.value": Column("Worth of monitoring", "cost"),
    "simulate.name": Column("Rule", names={}),
    "simulate.mean": Column("A year's mean cost", "money"),
    "simulate.p95": Column("One year in 20", "money"),
    "simulate.tail_mean": Column("Mean of those", "money"),
    "restore.start": Column("Start", "time"),
    "restore.end": Column("End", "time"),
    "recovery.mean_period": Column("Ordered after", "time"),
    "recovery.share_started": Column("Runs in which it starts", "share"),
    "risk.name": Column("Hazard"),
    "risk.rate": Column("Events", "events"),
    "risk.events": _IN_FILE,
    "risk.mean_loss": Column("Loss in an event", "money"),
    "risk.expected_annual_loss": Column("Expected loss", "annual"),
    "risk.mean_jobs": Column("Jobs in an event"),
    "risk.time_to_90": Column("Back to 90%, mean", "long time"),
    "risk.time_to_90_p95": Column("In 19 events of 20", "long time"),
    "risk.avoided_annual_loss": Column("Loss avoided", "annual"),
    "risk.share_of_loss": Column("Share of the loss", "share"),
    "risk.damage_rate": Column("Times damaged", "events"),
    "risk.kind": Column("Kind"),
    "risk.main_hazard": Column("Mainly against"),
    "risk.saving": Column("Saving", "annual"),
    "risk.with_wages": Column("Loss with wages", "annual"),
    "fit.estimate": Column("Estimate", one_unit=False),
    "fit.ranking": Column("Ranking", names=RANKINGS),
    "fit.top_5_share": Column("Found in its worst 5%", "share"),
    "fit.top_10_share": Column("Found in its worst 10%", "share"),
    "fit.id": Column("Asset", finds="component"),
    "fit.past_failures": Column("Past failures"),
    "fit.age": Column("Age", "years"),
    "fit.length_km": Column("Length", "km"),
    "fit.own_factor": Column(
        "Own factor", "", "How many times as often it fails as others like it.", "technical"
    ),
    "fit.failures_per_year": Column("Failures", "a year"),
    "fit.failures_per_km_year": Column("Failures per km", "a year"),
    "plan.id": Column("Asset", finds="component"),
    "plan.action": _IN_FILE,
    "plan.price": Column("Price", "money"),
    "plan.saving": Column("Saving", "present"),
    "plan.cost": Column("Cost", "present"),
    "plan.budget": Column("Budget", "yearly", rounded=False),
    "plan.spend": Column("Spent", "money"),
    "plan.spent": Column("Spent in all", "money"),
    "plan.failures": Column("Failures"),
    "plan.failures_with_no_plan": Column("Failures with no plan"),
    "plan.failures_last_year": Column("Failures in the last year"),
    "plan.risk": Column("Risk", "money"),
    "plan.curve.risk": Column("Risk", "present"),
    "plan.risk_with_no_plan": Column("Risk with no plan", "money"),
    "plan.rule": Column("Rule", names=RULES),
    "plan.saving_share": Column("Share of the plan's saving", "share"),
}
"""By `analysis.table.column`, `analysis.column` or `column`. The fullest name that fits applies."""

TITLES = {
    "criticality.links": "Components",
    "criticality.pairs": "Pairs",
    "criticality.worst": "The worst sets",
    "criticality.cuts": "Sets that cut demand off",
    "criticality.nodes": "Nodes that go short",
    "solve.upkeep_candidates": "Links that cost more to keep than to lose",
    "reliability.nodes": "By node",
    "reliability.switching": "Lines to open",
    "explain.links": "Jobs by component",
    "explain.rows": "Simple rules",
    "crews.rows": "Sizes of crew",
    "upgrades.rows": "Each upgrade",
    "upgrades.sets": "Sets of upgrades",
    "information.rows": "With and without monitoring",
    "information.links": "Monitoring by component",
    "recovery.order": "Order of work",
    "risk.hazards": "Each hazard",
    "risk.hardening": "What to harden",
    "risk.crews": "Surge crews",
    "risk.extra_crew": "One more crew",
    "plan.actions": "Jobs",
    "plan.rules": "Common rules",
    "plan.curve": "Other budgets",
}
UNFOLDED = {"criticality.pairs", "risk.hardening", "fit.assets"}
"""The tables that start open, beside each section's first."""
FOLDED = {"solve.resources", "fit.estimates"}
"""The first tables that start folded."""


def column_of(analysis: str, table: str, name: str) -> Column:
    keys = [f"{analysis}.{table}.{name}", f"{analysis}.{name}"]
    if (analysis, table) == ("fit", "assets"):  # Any other column is from the user's register.
        other = Column(name, rounded=False)
    else:
        other = _COLUMNS.get(name, Column(plain_heading(name)))
    return next((_COLUMNS[key] for key in keys if key in _COLUMNS), other)


def plain_heading(name: str) -> str:
    return name[:1].upper() + name[1:].replace("_", " ")
