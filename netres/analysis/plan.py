"""What to replace in each coming year, within a budget."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from netres.analysis import plan_tables as tables
from netres.analysis.fit_checks import era_warnings, leak_warnings, model_warnings
from netres.analysis.presentation import Command, Export, Section
from netres.analysis.record_export import HELP, check_target, export
from netres.common.errors import InputError
from netres.common.results import Result
from netres.common.words import counted, figure, listed, percent
from netres.files.numerals import plain_number
from netres.schedule.renewal import best_plan
from netres.schedule.renewal_budgets import budget_to_hold
from netres.schedule.renewal_problem import SLACK
from netres.schedule.renewal_rules import LEAST_SAVING
from netres.solving.wording import Wording
from netres.study.asset_figures import records_of
from netres.study.renewal import Prepared, prepare
from netres.study.study import Study, StudyLike, load_study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

USUAL_CURVE = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0)
"""Multiples of the study's budget."""
MOST_BUDGETS = 50
RULES = {
    "oldest": "oldest first",
    "most_breaks": "most past failures",
    "risk": "highest risk",
    "risk_per_cost": "risk per unit of price",
    "network_risk": "risk per unit of price, with pairs",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan(Result):
    """`cost`, `lower_bound` and `do_nothing` are present values of the study's objective.

    `gap_share` is (cost - lower_bound) / (do_nothing - lower_bound). `left_out_share` is what
    overlapping outages would add to the plan's risk, beyond the pairs that it counts.
    """

    objective: str
    method: str
    cost: float
    lower_bound: float
    gap_share: float
    do_nothing: float
    replaced: int
    spent: float
    failures_today: float
    failures_last_year: float
    budget_to_hold: float | None
    too_dear: tuple[str, ...]
    """The assets that cost more than any year's budget, the riskiest first."""
    pairs_exhaustive: bool | None
    left_out_share: float | None
    left_out_share_standard_error: float | None
    actions: pd.DataFrame
    years: pd.DataFrame
    rules: pd.DataFrame
    curve: pd.DataFrame
    _study: Study = field(repr=False)

    def plot(self) -> "Figure":
        """Failures by year, the plan beside the rules, and what other budgets would buy."""
        from netres.plots.renewal import plan_figure

        rules = self.rules.replace({"rule": RULES})
        currency = self._study.settings.currency
        return plan_figure(self.years, rules, self.curve, self.budget_to_hold, currency)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `actions` as a .csv, .gpkg or .geojson file, or every table as a .xlsx file.

        Parameters
        ----------
        path
            The file to write. Its suffix chooses the format.

        Examples
        --------
        >>> import netres
        >>> netres.plan("configs/renewal.yaml").save("plan.csv")
        """
        export(self.tables(), self._study, path)


def plan(study: StudyLike, *, budgets: Sequence[float] | str | None = None) -> Plan:
    """Choose the year in which to replace each asset, from today's ages and fitted rates.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    budgets
        Other yearly budgets to compare, like 1e6,2e6. Unset: from none to four times the study's.

    Returns
    -------
    Plan
        The jobs with their reasons in `actions`, a `lower_bound` on the cost of every plan, the
        common `rules` for comparison, and the other budgets in `curve`. `save(path)` writes them.

    Examples
    --------
    >>> import netres
    >>> found = netres.plan("configs/renewal.yaml", budgets=[2e5, 1e6])
    >>> found.cost < found.do_nothing
    True
    """
    study = load_study(study)
    budget = yearly_budget(study)
    amounts = [x * float(budget.mean()) for x in USUAL_CURVE] if budgets is None else _sums(budgets)
    prepared = prepare(study)
    problem, records = prepared.problem, prepared.records
    found, nothing = best_plan(problem, budget), problem.cost(problem.waiting)
    years = tables.years_table(prepared, found.plan, budget)
    known = {float(budget.mean()): found} if np.ptp(budget) == 0 else {}
    uncounted = tables.uncounted_risk(prepared, found.plan, study.settings.solver.seed)
    risk = float(problem.worth @ years["risk"]) or math.inf
    dear = np.flatnonzero(problem.assets.price > budget.max() * SLACK)
    dear = dear[np.argsort(-(problem.untouched[0] * problem.assets.loss)[dear], kind="stable")]
    result = Plan(
        objective="cost" if problem.whole_life else "risk",
        method=found.method,
        cost=found.cost,
        lower_bound=found.lower_bound,
        gap_share=gap_share(found.cost, found.lower_bound, nothing),
        do_nothing=nothing,
        replaced=int(years["jobs"].sum()),
        spent=float(years["spend"].sum()),
        failures_today=float(years["failures_with_no_plan"].iloc[0]),
        failures_last_year=float(years["failures"].iloc[-1]),
        budget_to_hold=budget_to_hold(problem),
        too_dear=tuple(records.ids[prepared.rows[dear]]),
        pairs_exhaustive=prepared.consequences.exhaustive if prepared.consequences else None,
        left_out_share=uncounted and uncounted[0] / risk,
        left_out_share_standard_error=uncounted and uncounted[1] / risk,
        actions=tables.actions_table(prepared, found.plan),
        years=years,
        rules=tables.rules_table(problem, found),
        curve=tables.curve_table(problem, amounts, known),
        _study=study,
    )
    own = study.infrastructure
    return replace(
        result,
        summary=tuple(_sentences(result, prepared, Wording.of(study))),
        assumptions=(
            *_method_notes(result, prepared),
            *prepared.assumptions,
            *(records.model.design.notes if records.model else ()),
            *records.assumptions,
            *(own.network.assumptions if own and own.network else ()),
        ),
        warnings=(*_warnings(result, prepared), *(own.warnings if own else ())),
    )


def gap_share(cost: float, lower_bound: float, do_nothing: float) -> float:
    """The share of the greatest possible saving that a plan may miss."""
    gap = cost - lower_bound
    return gap / (do_nothing - lower_bound) if gap > LEAST_SAVING * cost else 0.0


def yearly_budget(study: Study) -> np.ndarray:
    """The sum for each year."""
    records_of(study, "plan")
    if not (settings := study.settings.plan) or not settings.yearly_budget:
        cause = "there is no budget to plan with", "Add plan: {yearly_budget: SUM}"
        raise InputError([study.source.fault(("plan",), *cause)])
    return np.resize(np.array(settings.yearly_budget), settings.years)


def _sums(budgets: Sequence[float] | str) -> list[float]:
    given = budgets.split(",") if isinstance(budgets, str) else np.ravel(budgets).tolist()
    texts = [str(item).strip() for item in given]
    sums = [x for x in map(plain_number, texts) if x is not None and 0 <= x <= 1e18]
    # 1,000,000 must not pass for the three budgets 1, 0 and 0.
    grouped = any(len(text) > 1 and text[0] == "0" and text.isdecimal() for text in texts)
    if grouped or not 0 < len(sums) == len(texts) <= MOST_BUDGETS:
        raise InputError(
            f"the budgets {','.join(texts)[:60]!r} are not 1 to {MOST_BUDGETS} sums of money",
            "Write them like 500000,1e6,2e6, with no thousands separators",
        )
    return sums


def _sentences(found: Plan, prepared: Prepared, words: Wording) -> Iterator[str]:
    years, first, last = found.years, found.years.iloc[0], found.years.iloc[-1]
    span = counted(len(years), "year")
    if found.replaced:
        now = found.actions["id"][found.actions["year"] == first["year"]].tolist()
        opening = f"Replace nothing in {first['year']:.0f}."
        if now:
            opening = (
                f"In {first['year']:.0f}, replace {counted(len(now), 'asset')} for "
                f"{words.money(first['spend'])}: {listed(now, 5)}."
            )
        yield f"{opening} Over {span}, replace {found.replaced:,} for {words.money(found.spent)}."
    else:
        why = "fits the budget" if len(found.too_dear) == len(prepared.rows) else "that fits pays"
        yield f"Replace nothing in these {span}: no replacement {why}."
    yield (
        f"Failures go from {figure(found.failures_today, digits=3)} a year today to "
        f"{figure(found.failures_last_year, digits=3)} in {last['year']:.0f}, against "
        f"{figure(last['failures_with_no_plan'], digits=3)} with no plan. "
        + _holding(found, prepared, words)
    )
    if found.replaced:
        yield from _worth(found, prepared, words)
    if found.objective == "cost" and found.spent < 0.95 * years["budget"].sum():
        yield (
            f"{percent(round(1 - found.spent / years['budget'].sum(), 2))} of the budget is left "
            "unspent, as no further job that fits would save its price. To spend it on fewer "
            "failures all the same, set plan.objective to risk."
        )
    yield (
        "The bound is on schedules fixed today. Planning again each year, as failures come in, "
        "can do better still, so run the fit and the plan again each year."
    )


def _worth(found: Plan, prepared: Prepared, words: Wording) -> Iterator[str]:
    def about(value: float) -> str:
        return words.money(float(f"{value:.3g}"))

    saving, price = found.do_nothing - found.cost, prepared.problem.worth @ found.years["spend"]
    gain = f"It saves {about(saving)} in present value, after paying for the replacements."
    if found.objective == "risk":
        gain = (
            f"In present value, it cuts the cost of those years' failures by {about(saving)}, "
            f"from {about(found.do_nothing)}, for jobs that cost {about(price)}."
        )
        if price > saving:
            gain += " To see which jobs pay over their whole lives, set plan.objective to cost."
    more = figure(100 * (found.cost - found.lower_bound) / saving, digits=2)
    better = f"could save over {more}% more" if found.gap_share > 1e-5 else "does better"
    yield f"{gain} No schedule within the budget {better}."
    shares = found.rules.set_index("rule")["saving_share"]
    best = shares.drop("oldest").idxmax()
    yield (
        f"Oldest first would get {percent(round(shares['oldest'], 3))} of that saving. The best "
        f"common rule, {RULES[best]}, gets {percent(round(shares[best], 3))}"
        + (", so what the optimiser adds here is the proof." if shares[best] > 0.99 else ".")
    )


def _holding(found: Plan, prepared: Prepared, words: Wording) -> str:
    if found.budget_to_hold == 0:
        return "They do not rise even with no budget."
    if found.budget_to_hold:
        return f"Holding today's level takes {words.money(found.budget_to_hold)} a year."
    problem = prepared.problem
    if problem.whole_life and (other := budget_to_hold(replace(problem, whole_life=False))):
        return (
            "The jobs that pay do not hold today's level at any budget. With plan.objective: "
            f"risk, holding it takes {words.money(other)} a year."
        )
    return "No budget holds today's level."


def _method_notes(found: Plan, prepared: Prepared) -> Iterator[str]:
    yield (
        "Failures, risk and savings are means under the fitted or stated law, whose own errors the "
        "bound does not cover. Totals are less sure than rankings: `netres fit` gives intervals."
    )
    yield (
        "Jobs are done at the start of a year, with no outage of their own. Failures are paid for "
        "outside the budget, and no money is carried over."
    )
    if (own := prepared.consequences) and found.left_out_share is not None:
        which = (
            "All pairs" if own.exhaustive else f"Only the {own.pairs_priced:,} most suspect pairs"
        )
        mean, error = found.left_out_share, found.left_out_share_standard_error or 0.0
        share = figure(100 * mean, 100 * error, 2) if abs(mean) + error > 1e-4 else "under 0.01"
        yield (
            f"{which} were priced, and {len(own.pairs):,} cost more together than apart. Other "
            f"overlapping outages would change the plan's risk by {share}%, going by a "
            "sample, which can miss a rare dear one."
        )


def _warnings(found: Plan, prepared: Prepared) -> Iterator[str]:
    records = prepared.records
    if found.too_dear:
        yield (
            f"The plan cannot replace asset{'s' * (len(found.too_dear) > 1)} "
            f"{listed(found.too_dear)}, as the job costs more than a year's budget. Fund such a "
            "job apart, or split the asset."
        )
    yield from (*prepared.warnings, *records.warnings)
    if records.model:
        yield from (*model_warnings(records.model), *leak_warnings(records, None))
    if records.fitted:
        yield from era_warnings(records.fitted)


COMMAND = Command(
    export=Export(f"Write the list of jobs as {HELP}", Plan.save, check=check_target),
)
SECTION = Section(
    "Renewal plan",
    {
        "actions": "The first jobs. Saving is the present value that is lost without the job.",
        "years": "Means for each year. Risk is the cost of that year's failures.",
        "rules": "Common rules with the same budget, and their share of the plan's saving.",
        "curve": "Plans for other yearly budgets. Cost and risk are present values.",
    },
    run=lambda report: plan(report.study),
    applies=lambda study: study.settings.plan,
)
