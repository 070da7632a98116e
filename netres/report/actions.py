"""What to do: the advice of each analysis as actions, ranked by what they save in a year."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from netres.analysis.criticality import worst_pair
from netres.common.words import about, counted, listed
from netres.solving.names import spoken
from netres.solving.wording import NEGLIGIBLE, ROUGH_DIGITS, Wording
from netres.study.study import RepairStudy, Study

MOST_OF_A_KIND = 3
SLIGHT = 0.1
"""An action that saves under this share of the best of its kind is left to that kind's section."""


@dataclass(frozen=True)
class Action:
    """`saving` is for a year, or for a period where that has no length. A precaution has none."""

    what: str
    why: str
    section: str
    saving: float | None = None
    worth: str = ""
    component: str | None = None
    steps: tuple[str, ...] = ()


@dataclass(frozen=True)
class Yearly(Wording):
    """Amounts as the report's opening gives them."""

    def level(self, cost: float) -> float:
        """The level yearly sum that equals a cost in the study's criterion."""
        return cost / self.horizon * (self.periods_per_year or 1)

    def action(self, what: str, why: str, section: str, saving: float, **more: Any) -> Action:
        return Action(what, why.strip(), section, saving, f"saves {self.annual(saving)}", **more)


def how_sure(value: float, error: Any) -> str:
    """Of a saving, if its standard `error` could change the two digits that are shown."""
    share = 200 * (error or 0) / abs(value)
    return f"The saving is sampled, and good to {about(share, 1)}%." if share >= 1 else ""


def _work_rule(found: Any, study: Study, yearly: Yearly) -> Iterator[Action]:
    plain, steps = found.rows.set_index("name").loc["repair_on_failure"], found.work_rule
    if (more := len(steps) - MOST_OF_A_KIND) > 1:
        steps = (*steps[:MOST_OF_A_KIND], f"The whole rule has {counted(more, 'more sentence')}.")
    base = study.base_cost * yearly.horizon if isinstance(study, RepairStudy) else 0.0
    what, saving = "Give the crew this work rule", plain["cost"] - found.work_rule_cost
    if plain["significant"] and saving > NEGLIGIBLE * (plain["cost"] - base):
        if -found.work_rule_extra_cost < 2 * (found.work_rule_extra_cost_standard_error or 0):
            saving = min(saving, plain["extra_cost"])  # It beats the policy only by chance.
        errors = plain.get("extra_cost_standard_error"), found.work_rule_extra_cost_standard_error
        sure = how_sure(saving, math.hypot(*(x if x and x > 0 else 0 for x in errors)))
        why = f"The saving is against repairing each failure as it comes. {found.summary[0]} {sure}"
        yield yearly.action(what, why, "explain", yearly.level(saving), steps=steps)
    else:
        yield Action(what, found.summary[0], "explain", steps=steps)


def _crews(found: Any, study: Study, yearly: Yearly) -> Iterator[Action]:
    own, size = study.settings.crew.workers, found._advised
    rows, why = found.rows.set_index("workers"), " ".join(found.summary)
    if size is None or size == own or (own and size < own and found.best_workers is None):
        if own:
            what = "Keep the crew at" if size == own else "Add nobody to the crew of"
            yield Action(f"{what} {counted(own, 'worker')}", why, "crews")
    elif own is None:
        yield Action(f"Staff the work with {counted(size, 'worker')}", why, "crews")
    else:
        column = "cost" if found.best_workers is None else "cost_with_wages"
        saving = yearly.level(rows.loc[own, column] - rows.loc[size, column])
        what = f"{'Grow' if size > own else 'Cut'} the crew from {own} to {counted(size, 'worker')}"
        why += f" The saving is {'before' if column == 'cost' else 'after'} wages."
        if saving > 0:
            yield yearly.action(what, why, "crews", saving)
        else:
            yield Action(what, " ".join(found.summary), "crews")


def _upgrades(found: Any, study: Study, yearly: Yearly) -> Iterator[Action]:
    rows, priced = found.rows, "price" in found.rows
    if found.best_set is not None:
        rows = found.sets[found.sets["name"] == " + ".join(found.best_set)]
    column = "net_benefit" if priced else "saving"
    rows = rows[rows["significant"] & (rows[column] > max(SLIGHT * rows[column].max(), 0))]
    for rank, row in enumerate(rows.nlargest(MOST_OF_A_KIND, column).to_dict("records")):
        name, sure = row["name"], how_sure(row[column], row.get("saving_standard_error"))
        saving = yearly.level(row[column])
        if not study.settings.upgrades:
            what = f"Look for a way to halve the failures of {spoken(study, name)}"
            why = "The saving is the most that renewal, overhaul or protection would be worth."
            why = f"{why * (not rank)} {sure}"
            yield yearly.action(what, why, "upgrades", saving, component=name)
            continue
        why = "It has no price in the study, so the saving is before its cost."
        if priced and row["price"]:
            why = (
                f"It costs {yearly.money(row['price'])} and pays back in "
                f"{yearly.time(row['payback_periods'])}."
            )
        why += " Each upgrade was priced on its own." * (len(rows) > 1 and not rank)
        action = yearly.action(f"Upgrade: {name}", f"{why} {sure}", "upgrades", saving)
        yield replace(action, worth=action.worth + " after its price" * bool(row.get("price")))


def _information(found: Any, study: Study, yearly: Yearly) -> Iterator[Action]:
    worth, first = found._worth, found._paying
    if not (worth.clear and worth.value > 0):
        return
    is_seen = study.settings.information == "complete"
    why = "The saving is against the best that can be done without, and before inspections."
    why += " The costs on this page count on it already." * is_seen
    why += f" It matters most on {listed(first, 4)}." * bool(first)
    why += f" {how_sure(worth.value, worth.standard_error)}"
    what = f"{'Keep' if is_seen else 'Start'} monitoring which links are worn"
    yield yearly.action(what, why, "information", yearly.level(worth.value))


def _weak_points(found: Any, study: Study, yearly: Yearly) -> Iterator[Action]:
    # Links in series cost the same but for rounding. The one that loses most in a year goes first.
    links = found.links.assign(rough=found.links["outage_cost"].map(lambda x: float(f"{x:.3g}")))
    links = links.nlargest(MOST_OF_A_KIND, ["rough", "expected_loss"])
    links = links[links["outage_cost"] > max(SLIGHT * links["outage_cost"].max(), 0)]
    costs = yearly.while_down
    if len(links):
        name, *others = links["id"]
        dry = study.network and study.network.flow == "hydraulic"
        why = (
            f"It is the worst single outage, at {costs(links['outage_cost'].max())}"
            f"{' once the tanks have run down' if dry else ''}."
        )
        why += f" Next: {listed([spoken(study, x) for x in others])}." * bool(others)
        what = f"Have a plan and spares for the loss of {spoken(study, name)}"
        yield Action(what, why, "criticality", component=name)
    if pair := worst_pair(found.pairs, found.links, yearly):
        first, second, cost = pair
        what = f"Never take out {spoken(study, first)} and {spoken(study, second)} together"
        why = f"Each backs the other up. Losing both costs {cost}."
        yield Action(what, why, "criticality", component=first)


def _risk(found: Any, study: Study, yearly: Yearly) -> Iterator[Action]:
    rows, column = found.hardening.head(MOST_OF_A_KIND), "avoided_annual_loss"
    clear = rows[column] > (2 * rows["standard_error"]).clip(lower=SLIGHT * rows[column].max())
    for rank, row in enumerate(rows[clear].to_dict("records")):
        why = "The saving is the loss avoided if it were never damaged, before the work's cost."
        why = f"{why * (not rank)} {how_sure(row[column], row['standard_error'])}"
        what = f"Harden {spoken(study, row['id'])} against hazards"
        yield yearly.action(what, why, "risk", row[column], component=row["id"])
    crew = found.crews[found.crews["workers"].eq(found.surge_workers or 0).fillna(False)]
    for row in crew[crew["saving"] > 0].to_dict("records"):
        why = "The saving is against today's crew, and before the cost of the arrangement."
        why += f" {how_sure(row['saving'], row['saving_standard_error'])}"
        what = f"Arrange for {counted(row['workers'], 'worker')} after a disaster"
        yield yearly.action(what, why, "risk", row["saving"])


def _renewal(found: Any, study: Study, yearly: Yearly) -> Iterator[Action]:
    if not found.replaced:
        yield Action("Plan no renewals", found.summary[0], "plan")
        return
    saving, years = found.do_nothing - found.cost, len(found.years)
    what = f"Renew {counted(found.replaced, 'asset')} over {counted(years, 'year')}"
    gain = "saves" if found.objective == "cost" else "avoids failures that cost"
    worth = f"{gain} {yearly.money(saving)} in present value"
    per = saving / years / (1 if yearly.periods_per_year else 365)
    yield Action(what, " ".join(found.summary[:3]), "plan", per, worth)


_ADVISERS: dict[str, Callable[[Any, Study, Yearly], Iterator[Action]]] = {
    "explain": _work_rule,
    "plan": _renewal,
    "upgrades": _upgrades,
    "risk": _risk,
    "information": _information,
    "criticality": _weak_points,
    "crews": _crews,
}


def ranked_actions(study: Study, results: Mapping[str, Any]) -> list[Action]:
    """The greatest saving first, and then those that have no price."""
    yearly = Yearly.of(study, ROUGH_DIGITS)
    found = [
        action
        for name, advise in _ADVISERS.items()
        if name in results
        for action in advise(results[name], study, yearly)
    ]
    least = NEGLIGIBLE * yearly.level(getattr(results.get("solve"), "avoidable_cost", 0.0))
    found = [x for x in found if x.saving is None or x.saving > least or x.section == "plan"]
    return sorted(found, key=lambda action: -(action.saving or 0))
