"""Failure rates or lives from your own records."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netres.analysis.fit_checks import era_warnings, leak_warnings, model_warnings
from netres.analysis.presentation import Command, Export, Section
from netres.analysis.record_export import HELP, check_target, export
from netres.common.errors import InputError
from netres.common.results import Result
from netres.common.words import counted, figure, some
from netres.files.dates import date_text
from netres.records import backtest as backtests
from netres.records.likelihood import REFERENCE_AGE
from netres.records.model import Model
from netres.records.totals import COVERAGE, Totals, by_age
from netres.study.asset_figures import records_of
from netres.study.records import Records
from netres.study.study import Study, StudyLike, load_study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

HELD_BACK_YEARS = 5
"""The usual backtest holds back so many years, or a third of a short log."""
RANKINGS = {
    "model": "this fit",
    "oldest": "oldest first",
    "most_breaks": "most past failures",
    "most_breaks_per_km": "most past failures per km",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(Result):
    """A law fitted by maximum likelihood, and how well it does.

    `k` is for repaired assets, and is null if they differ by no more than chance. `scale`, in
    years, is for replaced ones with covariates of 0. In `estimates`, each is the log of a factor
    on the rate. `from` and `to` in `years`, and the intervals, should hold 90% of outcomes.
    """

    method: str
    after_failure: str
    rows_used: int
    rows_set_aside: dict[str, int]
    shape: float
    shape_standard_error: float
    k: float | None
    scale: float | None
    log_likelihood: float
    failures_next_year: float | None = None
    failures_next_year_interval: tuple[float, float] | None = None
    backtest_year: float | None = None
    backtest_observed: int | None = None
    backtest_predicted: float | None = None
    backtest_interval: tuple[float, float] | None = None
    estimates: pd.DataFrame
    backtest: pd.DataFrame = field(default_factory=pd.DataFrame)
    years: pd.DataFrame = field(default_factory=pd.DataFrame)
    ages: pd.DataFrame
    assets: pd.DataFrame
    set_aside: pd.DataFrame
    _study: Study = field(repr=False)

    def plot(self) -> "Figure":
        """Fitted against observed failures, by age and by year, and the backtest."""
        from netres.plots.records import fit_figure

        tested = self.backtest.replace({"ranking": RANKINGS})
        return fit_figure(self.ages, self.years, tested, _ranked_by(self._study.records))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `assets` as a .csv, .gpkg or .geojson file, or every table as a .xlsx file.

        Parameters
        ----------
        path
            The file to write. Its suffix chooses the format.

        Examples
        --------
        >>> import netres
        >>> netres.fit("configs/renewal.yaml").save("rates.xlsx")
        """
        first = "assets" if len(self.assets) else "estimates"
        tables = {name: table for name, table in self.tables().items() if len(table)}
        export({first: tables[first]} | tables, self._study, path)


def fit(study: StudyLike, *, backtest: float | None = None) -> Fit:
    """Fit break rates to a log of repairs, or a Weibull life to failures that end a life.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    backtest
        Also fit to the records before this year, and see how well that finds the later failures.
        Unset: the last five years are held back.

    Returns
    -------
    Fit
        The `estimates` with their errors, each asset's rate in `assets`, the `backtest`, and the
        rows of the log that were `set_aside`. `save(path)` writes them to a file.

    Examples
    --------
    >>> import netres
    >>> found = netres.fit("configs/renewal.yaml", backtest=2020)
    >>> found.rows_used, round(found.failures_next_year)
    (205, 11)
    """
    study = load_study(study)
    records = records_of(study, "fit")
    if (model := records.model) is None:
        cause = "there are no failures to fit", "Add records.failures, or records.lives"
        raise InputError([study.source.fault(("records",), *cause)])
    estimate, ends_life, notes = model.estimate, records.settings.ends_life, list[str]()
    tested = _tested(records, backtest, notes)
    figures, warnings = _from_log(records, tested), [*model_warnings(model)]
    warnings += era_warnings(records.fitted) if records.fitted else ()
    scale = REFERENCE_AGE * math.exp(min(-estimate.values[0] / estimate.shape, 700))
    return Fit(
        method="maximum likelihood",
        after_failure="replaced" if ends_life else "repaired",
        rows_used=len(records.log.dates if records.log else model.spells.entry),
        rows_set_aside=records.log.counts_set_aside if records.log else {},
        shape=estimate.shape,
        shape_standard_error=estimate.shape * float(estimate.errors[estimate.columns]),
        k=None if math.isinf(estimate.k) else estimate.k,
        scale=scale if ends_life else None,
        log_likelihood=estimate.log_likelihood,
        estimates=pd.DataFrame(
            {
                "name": estimate.names,
                "estimate": estimate.values,
                "standard_error": estimate.errors,
                "meaning": _meanings(model, ends_life),
            }
        ),
        ages=by_age(model),
        assets=_assets(records),
        set_aside=records.log.set_aside if records.log else pd.DataFrame(),
        _study=study,
        summary=(*_sentences(records, model, figures), records.rows_read),
        assumptions=(*notes, *model.design.notes, *records.assumptions),
        warnings=(*records.warnings, *warnings, *leak_warnings(records, tested)),
        **figures,
    )


def _tested(records: Records, cut: float | None, notes: list[str]) -> backtests.Backtest | None:
    """The backtest. If the user asked for none, one that cannot be made is only noted."""
    history, asked = records.history, cut is not None
    if not (records.log and history and records.register):
        if asked:
            raise InputError("a backtest needs dates", "Give records.failures in place of lives")
        return None
    if cut is None:
        cut = round(history.until - min(HELD_BACK_YEARS, (history.until - history.since) / 3))
    try:
        if not history.since < cut < history.until:
            window = f"{date_text(history.since)} to {date_text(history.until)}"
            raise InputError(f"{cut:g} is not inside the log, {window}", "Choose a year that is")
        found = backtests.backtest(history, float(cut), records.register.lengths)
        if not len(found.dates):
            raise InputError("no asset then in place failed afterwards", "Choose an earlier year")
    except InputError as error:
        cause = f"no backtest can be made from {cut:g}: {error.faults[0].cause}"
        if asked:
            raise InputError(cause, error.faults[0].remedy) from None
        notes.append(f"{cause[0].upper()}{cause[1:]}.")
        return None
    return found


def _from_log(records: Records, tested: backtests.Backtest | None) -> dict[str, Any]:
    """The fields that need dated failures."""
    if (fitted := records.fitted) is None:
        return {}
    totals, until = Totals(fitted), fitted.history.until
    mean, *interval = totals.forecast(until, until + 1)
    figures: dict[str, Any] = {
        "failures_next_year": mean,
        "failures_next_year_interval": tuple(interval),
        "years": totals.fitted_years(),
    }
    if tested is None:
        return figures
    earlier, cut = Totals(tested.fitted), tested.fitted.history.until
    mean, *interval = earlier.forecast(cut, until)
    later = earlier.forecast_years(until).set_index("year")
    table = {"ranking": list(tested.found)}
    for at, share in enumerate(backtests.TOP_SHARES):
        name = f"top_{100 * share:g}_share"
        table[name] = [x[at] for x in tested.found.values()]
        table[f"{name}_standard_error"] = [x[at] for x in tested.errors.values()]
    return figures | {
        "years": figures["years"].join(later, on="year"),
        "backtest": pd.DataFrame(table),
        "backtest_year": cut,
        "backtest_observed": len(tested.dates),
        "backtest_predicted": mean,
        "backtest_interval": tuple(interval),
    }


def _meanings(model: Model, ends_life: bool) -> list[str]:
    design, estimate = model.design, model.estimate
    factors = np.exp(estimate.values.clip(max=700))
    base = ", ".join(design.base.values())
    what = "cumulative hazard" if ends_life else "failures"
    texts = [f"{figure(factors[0], digits=3)} {what} by age {REFERENCE_AGE:g}{base and ': '}{base}"]
    for term, value, factor in zip(design.terms, estimate.values[1:], factors[1:], strict=False):
        if term.levels:
            against = f"earlier {term.levels[0]}" if term.since else design.base[term.covariate]
            whose = "" if term.levels[0] in term.name else f" ({some(term.levels, 2)})"
            texts.append(f"{figure(factor, digits=3)} times the rate of {against}{whose}")
        elif term.name != term.covariate:
            size = term.name.removeprefix("log_")
            texts.append(f"twice the {size}, {figure(2**value, digits=3)} times the rate")
        else:
            texts.append(f"one more, {figure(factor, digits=3)} times the rate")
    texts.append(f"twice the age, {figure(2 ** (estimate.shape - 1), digits=3)} times the rate")
    if math.isfinite(estimate.k):
        texts.append(f"own factors have a deviation of {estimate.k**-0.5:.2g}")
    return texts


def _assets(records: Records) -> pd.DataFrame:
    """The assets in service, the most likely to fail first."""
    history, model = records.history, records.model
    if not (history and model):
        return pd.DataFrame()
    age = np.maximum(history.until - history.born, 0)
    covariates = history.attributes.rename(columns={"id": "id_given", "age": "age_given"})
    table = pd.DataFrame({"id": records.ids, "age": age}).join(covariates)
    if records.fitted:
        table["past_failures"] = history.counts
    if history.ends_life:
        scale, shape = model.scales(history.attributes, history.born), model.estimate.shape
        table["weibull_scale_years"] = scale
        table["failures_per_year"] = -np.expm1(
            (age / scale) ** shape - ((age + 1) / scale) ** shape
        )
    elif records.fitted:
        table["own_factor"] = records.fitted.own_factors()
        table["failures_per_year"] = records.fitted.forecast(history.until, history.until + 1)
    if "length_km" in table:
        table["failures_per_km_year"] = table["failures_per_year"] / table["length_km"]
    return table[history.in_place].sort_values(
        "failures_per_year", ascending=False, kind="stable", ignore_index=True
    )


def _ranked_by(records: Records | None) -> str:
    has_lengths = records and records.register and records.register.lengths is not None
    return "length" if has_lengths else "assets"


def _sentences(records: Records, model: Model, figures: dict[str, Any]) -> Iterator[str]:
    estimate = model.estimate
    shape = figure(estimate.shape, estimate.shape * estimate.errors[estimate.columns])
    if records.history and "failures_next_year" in figures:
        low, high = figures["failures_next_year_interval"]
        yield (
            f"Expect {figure(figures['failures_next_year'], digits=3)} failures in the year from "
            f"{date_text(records.history.until)}, or {low:,.0f} to {high:,.0f} in "
            f"{round(10 * COVERAGE)} years out of 10."
        )
    if records.settings.ends_life:
        usual = np.median(estimate.level(model.matrix)) ** (-1 / estimate.shape) * REFERENCE_AGE
        yield (
            f"Lives are Weibull with a shape of {shape}. The typical asset has a scale of "
            f"{figure(usual, digits=3)} years, and an even chance to reach "
            f"{figure(usual * math.log(2) ** (1 / estimate.shape), digits=3)}."
        )
    else:
        history = (
            "Like assets differ by no more than chance, so an asset's own failures add nothing."
            if math.isinf(estimate.k)
            else f"Each past failure raises an asset's own forecast (k = {estimate.k:.3g})."
        )
        yield f"Failures build up with age to the power {shape}. {history}"
    if "backtest" not in figures:
        return
    shares = figures["backtest"].set_index("ranking")["top_10_share"]
    error = figures["backtest"]["top_10_share_standard_error"].iloc[0]
    rival = shares.drop(["model", "oldest"]).nlargest(1)
    yield (
        f"Fitted to the records before {figures['backtest_year']:g} alone, it put "
        f"{shares['model']:.0%} of the {counted(figures['backtest_observed'], 'later failure')} in "
        f"its worst 10% of {_ranked_by(records)}. Oldest first found {shares['oldest']:.0%}"
        + "".join(f", and {RANKINGS[name]} {share:.0%}" for name, share in rival.items())
        + f". The first share has an error of about {100 * error:.0f} points."
    )
    (low, high), observed = figures["backtest_interval"], figures["backtest_observed"]
    missed = "" if low <= observed <= high else ", which is outside that range"
    yield (
        f"Totals are less sure than rankings. That fit forecast "
        f"{figure(figures['backtest_predicted'], digits=3)} failures ({low:,.0f} to {high:,.0f}), "
        f"and {observed:,} came{missed}. "
        "The intervals allow for good and bad years, but not for a lasting change in climate, "
        "operation or record keeping."
    )


COMMAND = Command(
    most_rows=12, export=Export(f"Write each asset's rate as {HELP}", Fit.save, check=check_target)
)
SECTION = Section(
    "Failure rates from the records",
    {
        "estimates": "Each estimate is the log of a factor on the rate.",
        "backtest": "The share of later failures in the worst 5% and 10% of each ranking.",
        "assets": "The assets most likely to fail next year.",
    },
    run=lambda report: fit(report.study),
    applies=lambda study: study.records and study.records.model,
)
