"""Which upgrade pays most."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from netres.analysis.cases import (
    Cases,
    accuracy_of,
    common_method,
    difference,
    ranks,
    shared_fields,
)
from netres.analysis.comparison import Comparison
from netres.analysis.indices import index_columns
from netres.analysis.presentation import Section
from netres.common.errors import InputError
from netres.common.stop import Stop
from netres.common.words import listed
from netres.common.workers import task_map
from netres.solving.hazard_cost import avoided_columns
from netres.solving.link_by_link import USUAL_LINKS, link_by_link
from netres.solving.names import spoken
from netres.solving.solution import Solution
from netres.solving.wording import Wording
from netres.study.schema import Upgrade
from netres.study.study import RepairStudy, StudyLike, main_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SETS = {"exact": 256, "lp": 32, "approximate": 16}

Chosen = tuple[int, ...]


@dataclass(frozen=True, kw_only=True, eq=False)
class Upgrades(Comparison):
    """`rows` are by saving, best first. Rows that error cannot tell apart share a rank."""

    cost: float
    """With no upgrade."""
    best_set: tuple[str, ...] | None
    """With a budget, the affordable set with the greatest net benefit."""
    sets: pd.DataFrame | None
    """With a budget, every set that was solved."""

    def plot(self) -> "Figure":
        """Each upgrade's saving, and its net benefit where it has a price."""
        from netres.plots.charts import savings

        return savings(self.rows, self.cost_unit)


def upgrades(
    study: StudyLike,
    *,
    budget: float | None = None,
    most: int = USUAL_LINKS,
    time_limit: float | None = None,
    method: str | None = None,
    scheduler: str | None = None,
) -> Upgrades:
    """Optimise the policy again for each upgrade in the study.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    budget
        The most to spend; by default the study's. The best set within it is then chosen.
    most
        If the study lists no upgrades, halving each link's failure chances is ranked instead,
        for at most so many links.
    time_limit
        Seconds after which no further link of that ranking is begun.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Upgrades
        Each upgrade's saving, net benefit and payback in `rows`. With a budget, `best_set` names
        those to buy.

    Examples
    --------
    >>> import netres
    >>> netres.upgrades("configs/fuel-upgrades.yaml", budget=100).best_set
    ('Wider link 4',)
    """
    stop = Stop(time_limit)
    study = main_model(study, "upgrades").with_changes({} if budget is None else {"budget": budget})
    study = study.with_hazards_apart()  # `risk` knows each state's repair time, and shocks do not.
    options = list(study.settings.upgrades)
    notes: list[str] = []
    if study.settings.budget is not None and not options:
        raise InputError(
            "there is a budget, but no upgrades with prices", "List some under upgrades"
        )
    with task_map(scheduler) as run:
        variants = [_upgraded(study, [option]) for option in options]
        base, cases = Cases(
            common_method([study, *variants], method), run, trials=False, describe=index_columns
        ).with_first(study)
        if options:
            singles = list(cases.solve(variants))
            notes += [
                f"In the upgrade {option.name!r}: {note}"
                for option, variant in zip(options, variants, strict=True)
                for note in variant.assumptions
                if note not in study.assumptions
            ]
        else:
            halved, notes = link_by_link(
                study, base, cases, lambda names: study.upgraded([*map(_halved, names)]), most, stop
            )
            options, singles = [*map(_halved, halved)], [*halved.values()]
        found: dict[Chosen, Solution] = {(): base, **{(k,): x for k, x in enumerate(singles)}}

        def solve_sets(sets: Sequence[Chosen]) -> None:
            new = [chosen for chosen in sets if chosen not in found]
            studies = [_upgraded(study, [options[k] for k in chosen]) for chosen in new]
            found.update(zip(new, cases.solve(studies), strict=True))

        ledger = _Ledger(study, options, found)
        if study.settings.budget is not None:
            notes += ledger.search(solve_sets, MOST_SETS[cases.method])
    return ledger.result(notes)


def _upgraded(study: RepairStudy, options: list[Upgrade]) -> RepairStudy:
    try:
        return study.upgraded(options)
    except InputError as error:
        names = listed([repr(option.name) for option in options])
        raise InputError(f"in the upgrade {names}: {error}", file=study.source.file) from None


def _quoted(name: str) -> str:
    return f'"{name}"'


def _halved(name: str) -> Upgrade:
    return Upgrade.model_validate(
        {"name": name, "components": {"overrides": {name: {"failure_factor": 0.5}}}}
    )


class _Ledger:
    """The worth of sets of upgrades, which are tuples of positions in `options`."""

    def __init__(
        self, study: RepairStudy, options: list[Upgrade], found: dict[Chosen, Solution]
    ) -> None:
        self.study, self.options, self.found, self.words = study, options, found, Wording.of(study)

    def price(self, chosen: Chosen) -> float:
        return sum(self.options[k].price for k in chosen)

    def affordable(self, chosen: Chosen) -> bool:
        return self.price(chosen) <= (self.study.settings.budget or 0) * (1 + 1e-12)

    def charge(self, chosen: Chosen) -> float:
        """The price in the study's criterion, if each upgrade is renewed when its life ends."""
        total, factor = 0.0, self.words.discount
        for option in (self.options[k] for k in chosen if self.options[k].price):
            life = option.life_periods or (option.life_years or 0) * (
                self.words.periods_per_year or 0
            )
            total += option.price / (1 - factor**life if factor else life)
        return total

    def net(self, chosen: Chosen) -> float:
        return self.found[()].cost - self.found[chosen].cost - self.charge(chosen)

    def search(self, solve: Callable[[Sequence[Chosen]], None], most: int) -> list[str]:
        """Solve every affordable set, or if they are too many, climb by adding and swapping."""
        everything = range(len(self.options))
        sets: list[Chosen] = [()]
        for chosen in sets:
            later = ((*chosen, k) for k in everything if not chosen or k > chosen[-1])
            sets += filter(self.affordable, later)
            if len(sets) > most:
                break
        else:
            solve(sets)
            return []
        best: Chosen | None = None
        while best != (best := max(filter(self.affordable, self.found), key=self.net)):
            kept = [best, *itertools.combinations(best, max(len(best) - 1, 0))]
            near = {tuple(sorted({*rest, k})) for rest in kept for k in everything} | set(kept)
            solve(sorted(filter(self.affordable, near)))
        return [f"More than {most} sets are affordable, so the best was found by local search."]

    def row(self, chosen: Chosen) -> dict[str, Any]:
        solution, saving = self.found[chosen], difference(self.found[()], self.found[chosen])
        row: dict[str, Any] = {"name": " + ".join(self.options[k].name for k in chosen) or "(none)"}
        row |= {"cost": solution.cost, **accuracy_of(solution), **saving.columns("saving")}
        row |= avoided_columns(self.study, self.found[()], solution)
        row |= {"significant": saving.clear, "served_share": solution.served_share}
        row |= solution._columns if self.study.wears else {}
        if not any(option.price for option in self.options):
            return row
        pays = saving.clear and saving.value > 0
        payback = self.price(chosen) * self.words.horizon / saving.value if pays else math.nan
        row |= {
            "price": self.price(chosen),
            "net_benefit": self.net(chosen),
            "payback_periods": payback,
        }
        return row | (
            {"payback_years": payback / year} if (year := self.words.periods_per_year) else {}
        )

    def table(self, sets: list[Chosen]) -> pd.DataFrame:
        solutions, rows = [self.found[chosen] for chosen in sets], pd.DataFrame(map(self.row, sets))
        rows["rank"] = ranks(solutions)
        if "price" in rows:
            rows["net_benefit_rank"] = ranks(solutions, [self.charge(chosen) for chosen in sets])
            rows["payback_rank"] = rows["payback_periods"].rank(method="min").astype("Int64")
        return rows

    def result(self, notes: list[str]) -> Upgrades:
        rows = self.table([(k,) for k in range(len(self.options))])
        rows = rows.sort_values("saving", ascending=False, kind="stable", ignore_index=True)
        summary, best_set, sets = self.sentences(rows), None, None
        if "avoided_annual_loss" in rows:
            notes.append(
                "Costs are the routine ones plus the hazards' by `risk`, so each saving includes "
                "the avoided annual loss, and what mending the damage would have cost."
            )
        if "price" in rows:
            notes.append("Net benefit spreads each price over its life. Payback is not discounted.")
        if (budget := self.study.settings.budget) is not None:
            solved = sorted(
                filter(self.affordable, self.found), key=lambda c: (self.price(c), len(c))
            )
            sets = self.table(solved)
            # The cheapest set that no other clearly beats: noise buys nothing.
            best = solved[int(sets.get("net_benefit_rank", sets["rank"]).argmin())]
            best_set, error = (
                tuple(self.options[k].name for k in best),
                self.row(best).get("saving_standard_error"),
            )
            gain = (
                f", for a net benefit of {self.words.saving(self.net(best), error)}" if best else ""
            )
            summary.insert(
                0,
                f"With {self.words.money(budget)} to spend, buy "
                f"{listed([*map(_quoted, best_set)], 12) or 'nothing'}{gain}.",
            )
            sets = sets.sort_values(
                "net_benefit" if "price" in sets else "saving", ascending=False, ignore_index=True
            )
        return Upgrades(
            rows=rows,
            cost=self.found[()].cost,
            best_set=best_set,
            sets=sets,
            summary=tuple(summary),
            **shared_fields(self.study, list(self.found.values()), *notes),
        )

    def sentences(self, rows: pd.DataFrame) -> list[str]:
        top, words = rows.iloc[0], self.words
        if not (top["significant"] and top["saving"] > 0):
            return ["No upgrade tried saves a measurable amount."]
        what = (
            _quoted(top["name"])
            if self.study.settings.upgrades
            else f"Halving the failures of {spoken(self.study, top['name'])}"
        )
        lines = [
            f"{what} saves most: {words.saving(top['saving'], top.get('saving_standard_error'))}."
        ]
        if level := list(rows["name"][1:][rows["rank"][1:] == 1]):
            lines.append(f"Within the error, {listed([*map(_quoted, level)])} would save as much.")
        if "price" in rows:
            best = rows.loc[rows["net_benefit"].idxmax()]
            gain = words.saving(best["net_benefit"], best.get("saving_standard_error"))
            lines.append(
                f"After its price, {_quoted(best['name'])} is best: it nets {gain} and pays back "
                f"in {words.time(best['payback_periods'])}."
                if best["net_benefit"] > 0 and best["significant"]
                else "None of them saves more than its price over its life."
            )
        return lines


SECTION = Section(
    "Upgrades",
    {"rows": "Rows that error cannot tell apart share a rank.", "sets": "Sets within the budget."},
    run=lambda report: upgrades(
        report.for_comparing, time_limit=report.time_limit, **report.comparing
    ),
    applies=lambda study: study.settings.upgrades or main_model(study, "upgrades").wears,
)
