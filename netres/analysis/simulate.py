"""The spread of yearly outcomes, for the policy and for rules."""

import math
import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netres.analysis.cases import Cases, common_method, shared_fields
from netres.analysis.comparison import Comparison
from netres.analysis.explain import RULE_NOTE, rule_table, saving_sentence
from netres.common.errors import InputError
from netres.common.words import listed
from netres.common.workers import Map, task_map
from netres.files.units import priced_amount
from netres.mdp.rules import RULES
from netres.solving.evaluation import beside_rules
from netres.solving.rules import RuleLike, rule_name
from netres.solving.solution import Solution
from netres.solving.wording import Wording
from netres.study.study import RepairStudy, StudyLike, main_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PERIODS_IN_A_YEAR = 365
TAIL = 0.95
LEAST_YEARS, USUAL_YEARS, MOST_YEARS = 100, 2_000, 100_000
USUAL_EVENTS = 150_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Simulation(Comparison):
    """`rows` has long-run costs. `yearly` describes a year's total cost and unserved demand.

    In `yearly`, `tail_mean` is the mean of the worst 5% of years, those beyond `p95`.
    """

    yearly: pd.DataFrame
    years: int
    samples: pd.DataFrame = field(repr=False)
    """Every simulated year."""

    def plot(self) -> "Figure":
        """The share of years that are at least so bad, under the policy and each rule."""
        from netres.plots.charts import exceedance

        return exceedance(self.samples, list(self.yearly["quantity"].unique()))


def simulate(
    study: StudyLike,
    rule: RuleLike | None = None,
    *,
    years: int | None = None,
    method: str | None = None,
    scheduler: str | None = None,
) -> Simulation:
    """Simulate the best policy beside the simple rules, all on the same random numbers.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    rule
        A further rule of your own, as for `evaluate`.
    years
        How many years to simulate; by default up to 2,000, fewer on a large network.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Simulation
        Each policy's long-run cost in `rows`, the spread from year to year in `yearly`, and the
        simulated years in `samples`.

    Examples
    --------
    >>> import netres
    >>> netres.simulate("configs/fuel.yaml", years=100).years
    100
    """
    study = main_model(study, "simulate")
    if years is not None and not LEAST_YEARS <= years <= MOST_YEARS:
        raise InputError(f"years is {years}", f"Give {LEAST_YEARS} to {MOST_YEARS:,}")
    rules: dict[str, RuleLike] = {name: name for name in RULES}
    if rule is not None:
        taken = not isinstance(rule, str) and rule_name(rule) in ("policy", *RULES)
        rules["own_rule" if taken else rule_name(rule)] = rule
    best, _ = Cases(common_method([study], method)).with_first(study)
    words, notes = (
        Wording.of(study),
        [RULE_NOTE, "Years are drawn from the long run, undiscounted."],
    )
    year = words.periods_per_year or PERIODS_IN_A_YEAR
    if not words.periods_per_year:
        notes.append(f"There is no period, so a year is taken as {PERIODS_IN_A_YEAR} periods.")
    with task_map(scheduler) as run:
        found = beside_rules(study, best, rules, run)
        years = years or _usual_years(best, year)
        samples = pd.concat(
            [_years(study, name, x, year, years, run) for name, x in found.items()],
            ignore_index=True,
        )
    quantities = ["cost", *(["unserved"] if study.network else [])]
    yearly = pd.DataFrame(
        {"name": name, "quantity": quantity, **_spread(own[quantity], own["replication"])}
        for quantity in quantities
        for name, own in samples.groupby("name", sort=False)
    )
    if study.network:
        amount = re.sub("^unit$", "units", priced_amount(study.network.unit))
        notes.append(f"Unserved demand is a year's total, in {amount}.")
    cost, base = yearly.iloc[0], study.base_cost * year
    mean, bad, worst = (
        words.money(cost[key] - base, cost[f"{key}_standard_error"])
        for key in ("mean", "p95", "tail_mean")
    )
    spread = (
        f"Under the policy, failures and work cost {mean} in an average year. One year in 20 "
        f"costs over {bad}, and those years average {worst}."
    )
    if base:
        spread += f" The tables also count the {words.money(base)} paid with nothing ever down."
    shared = shared_fields(study, list(found.values()), *notes)
    shared["warnings"] = (*best.warnings, *_rules_warnings(best, found))
    return Simulation(
        rows=rule_table(found),
        yearly=yearly,
        years=len(samples) // len(found),
        samples=samples,
        summary=(saving_sentence(study, found), spread),
        **shared,
    )


def _rules_warnings(best: Solution, found: dict[str, Solution]) -> list[str]:
    """Those that the policy does not share, each with the rules that it is about."""
    rules: dict[str, list[str]] = {}
    for name, solution in found.items():
        for warning in solution.warnings:
            if warning not in best.warnings:
                rules.setdefault(warning, []).append(name)
    return [f"Under {listed(names)}: {warning}" for warning, names in rules.items()]


def _usual_years(best: Solution, year: float) -> int:
    jobs = 0.0 if best.links is None else (best.links["repairs"] + best.links["replacements"]).sum()
    return int(np.clip(USUAL_EVENTS / (jobs * year or 1), 2 * LEAST_YEARS, USUAL_YEARS))


def _years(
    study: RepairStudy, name: str, solution: Solution, year: float, years: int, run: Map
) -> pd.DataFrame:
    from netres.mdp.simulation import yearly

    policy = solution.policy
    assert policy is not None
    found = yearly(
        policy.system,
        policy=policy.decider,
        periods_per_year=year,
        years=years,
        seed=study.settings.solver.seed,
        map=run,
        **policy.prices,
    )
    unserved = found.unserved * study.infrastructure.scale
    return pd.DataFrame(
        {"name": name, "replication": found.replication, "cost": found.cost, "unserved": unserved}
    )


def _statistics(values: np.ndarray) -> np.ndarray:
    worst = np.sort(values)[-math.ceil(round((1 - TAIL) * len(values), 9)) :]
    return np.array([values.mean(), *np.quantile(values, [0.5, TAIL]), worst.mean()])


def _spread(values: pd.Series, replication: pd.Series) -> dict[str, Any]:
    """Standard errors come from resampling whole replications, whose years are not independent."""
    runs = [own.to_numpy() for _, own in values.groupby(replication)]
    draws = np.random.default_rng(0).integers(len(runs), size=(200, len(runs)))
    errors = np.std(
        [_statistics(np.concatenate([runs[k] for k in draw])) for draw in draws], axis=0, ddof=1
    )
    row: dict[str, Any] = {}
    for name, value, error in zip(
        ("mean", "median", "p95", "tail_mean"), _statistics(values.to_numpy()), errors, strict=True
    ):
        row |= {name: value, f"{name}_standard_error": error if error > 1e-12 * abs(value) else 0.0}
    return row
