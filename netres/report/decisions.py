"""The opening of the report: a few headline figures, what to do, and how sure that is."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from netres.common.errors import InputError
from netres.common.words import about, counted, listed
from netres.files.text import read_text
from netres.report.actions import Action, Yearly, ranked_actions
from netres.solving.wording import NEGLIGIBLE, ROUGH_DIGITS
from netres.study.study import Study
from netres.study.yaml_file import MOST_BYTES

SURVIVES = 0.05
"""Advice survives a change if keeping to it costs at most this share more than the best policy."""
ALWAYS = 0.99
"""A share of time. Above it, the hours would round to more than a year has."""
STRAINED = 0.8
"""Above this utilization, failures queue for long."""


@dataclass(frozen=True)
class Headline:
    """The `label` reads on from the `figure`."""

    figure: str
    label: str


@dataclass(frozen=True)
class Driver:
    """One kind of figure: the yearly cost when halved and doubled, and what the advice does."""

    figure: str
    halved: str
    doubled: str
    advice: str


@dataclass(frozen=True)
class Decisions:
    """A model other than repair/replace has only its `findings`."""

    findings: list[str] = field(default_factory=list)
    headlines: list[Headline] = field(default_factory=list)
    actions: list[Action] = field(default_factory=list)
    certainty: list[str] = field(default_factory=list)
    drivers: list[Driver] = field(default_factory=list)
    unit: str = ""

    @property
    def sentences(self) -> list[str]:
        """The same for a terminal."""
        actions = []
        for rank, action in enumerate(self.actions, 1):
            actions.append(f"{rank}. {action.what}{f': {action.worth}' * bool(action.worth)}.")
            actions += [f"   - {step}" for step in action.steps]
        headlines = (f"{x.figure} {x.label}." for x in self.headlines)
        sentences = [*self.findings, *headlines, *actions, *self.certainty]
        return [text[:1].upper() + text[1:] for text in sentences]


def decisions_of(study: Study, results: Mapping[str, Any]) -> Decisions:
    """From the results of a repair/replace study, or of one that has records alone."""
    yearly, actions = Yearly.of(study, ROUGH_DIGITS), ranked_actions(study, results)
    certainty, drivers = [], []
    if "sensitivity" in results:
        rows, cost = results["sensitivity"].rows, yearly.level(_routine_cost(results["solve"]))
        swing = rows.groupby("figure", sort=False)["cost_ratio"].agg(_swing)
        order = list(swing.sort_values(ascending=False, kind="stable").index)
        certainty = [*_certainty(study, rows, order, cost, yearly)]
        drivers = [_driver(name, rows[rows["figure"] == name], cost) for name in order]
    return Decisions(
        findings=[] if actions else list([*results.values()][-1].summary[:1]),
        headlines=[*_headlines(study, results, yearly)],
        actions=actions,
        certainty=[*certainty, *_guesses(study)],
        drivers=drivers,
        unit=" ".join(filter(None, [yearly.currency, yearly.per])),
    )


def _routine_cost(best: Any) -> float:
    """Hazards that were added to the cost are taken off again."""
    parts = best.cost_split
    return best.avoidable_cost - parts["cost"][parts["part"] == "hazards"].sum()


def _share(share: float) -> str:
    return "under 0.1%" if share < 0.001 else f"{about(100 * share)}%"


def _headlines(study: Study, results: Mapping[str, Any], yearly: Yearly) -> Iterator[Headline]:
    best, per = results.get("solve"), yearly.per
    is_routine = best is not None and ("explain" in results or "risk" not in results)
    if best is not None and is_routine:
        cost = best.avoidable_cost if best.cost_split is None else _routine_cost(best)
        label = f"{per} for failures and work, under the best policy found"
        yield Headline(yearly.money(yearly.level(cost)), label)
    if best is not None and "explain" in results:
        plain = results["explain"].rows.set_index("name").loc["repair_on_failure"]
        plain_cost = plain["cost"] - best.base_cost
        if plain["significant"] and plain["extra_cost"] > NEGLIGIBLE * plain_cost:
            label = f"{per} saved by that policy, against repairing each failure as it comes"
            yield Headline(yearly.money(yearly.level(plain["extra_cost"])), label)
    if best is not None and is_routine and best.gap_share is not None:
        label = "of the cost is the most that any other policy could save, by a proven bound"
        yield Headline(_share(best.gap_share), label)
    if "risk" in results:
        loss = results["risk"].expected_annual_loss
        yield Headline(yearly.money(loss), f"{per} lost to hazards, on average")
    elif "reliability" in results and yearly.periods_per_year:
        yield _time_short(study, results["reliability"])
    if plan := results.get("plan"):
        failures = f"{about(plan.failures_today)} to {about(plan.failures_last_year)}"
        yield Headline(failures, "failures a year, today and at the end of the renewal plan")
        if best is None:
            yield Headline(yearly.money(plan.spent), "spent on renewals in all")
            label = "of the best saving is the most that this plan can miss"
            yield Headline(_share(plan.gap_share), label)


def _time_short(study: Study, found: Any) -> Headline:
    """Under hydraulic flow, the indices leave out what the intact network lacks.

    A grid's file usually states its peak load, which overstates the hours many times.
    """
    if found.lolp > ALWAYS:
        return Headline("All year", "some demand goes unmet")
    network, unmet = study.network, "some demand goes unmet"
    if network and network.flow == "hydraulic":
        unmet = "outages leave some demand unmet"
    elif network and network.flow == "dc" and not network.load_curve:
        unmet += ", if the stated load holds all year"
    return Headline(f"{about(found.lole)} hours", f"a year in which {unmet}")


def _swing(ratios: pd.Series) -> float:
    return max(ratios.max(), 1) / min(ratios.min(), 1)


def _case(row: Any) -> str:
    return f"{'half' if row['factor'] < 1 else 'twice'} the {row['figure']}"


def _certainty(
    study: Study, rows: pd.DataFrame, order: list[str], cost: float, yearly: Yearly
) -> Iterator[str]:
    ratios, is_estimate = rows["cost_ratio"], bool(rows["method"].eq("estimate").any())
    yield (
        f"The cost depends most on the {listed(order[:2])}. With any one kind of figure halved or "
        f"doubled, it lies between {about(cost * min(ratios.min(), 1))} and "
        f"{yearly.annual(cost * max(ratios.max(), 1))}"
        f"{', by an estimate that has no bound' * is_estimate}."
    )
    worst, failing = rows.loc[rows["regret"].idxmax()], rows[rows["regret"] > SURVIVES]
    if failing.empty:
        yield (
            "The advice on what to repair and replace survives every such case: keeping to it "
            f"costs {'at most ' * bool(worst['regret'] >= 0.001)}{_share(worst['regret'])} more "
            "than the best policy for that case."
        )
    else:
        yield (
            f"The advice on what to repair and replace survives {len(rows) - len(failing)} of "
            f"these {len(rows)} cases. With {_case(worst)}, keeping to it would cost "
            f"{_share(worst['regret'])} more than the best policy, so check the "
            f"{listed(list(dict.fromkeys(failing.sort_values('regret')['figure'][::-1])))} first."
        )
    busiest, crew = rows.loc[rows["mean_workers"].idxmax()], study.settings.crew.workers
    if crew and busiest["mean_workers"] > STRAINED * crew:
        yield (
            f"With {_case(busiest)}, the work would need {about(busiest['mean_workers'])} workers "
            f"on average. The crew has {crew}, so failures would queue."
        )


def _driver(name: str, rows: pd.DataFrame, cost: float) -> Driver:
    costs = {row["factor"] > 1: about(cost * row["cost_ratio"]) for _, row in rows.iterrows()}
    changes = []
    for _, row in rows[rows["regret"] > SURVIVES].iterrows():
        moves = [
            f"replace {how} often ({listed(row[key], 3)})"
            for how, key in (("more", "replace_more"), ("less", "replace_less"))
            if row[key]
        ]
        changes.append(
            f"If {'halved' if row['factor'] < 1 else 'doubled'}: "
            f"{'; '.join(moves) or 'time the jobs differently'}, "
            f"or pay {_share(row['regret'])} more."
        )
    halved, doubled = (costs.get(more, "no change") for more in (False, True))
    return Driver(name.capitalize(), halved, doubled, " ".join(changes) or "Holds")


def _guesses(study: Study) -> Iterator[str]:
    """`init` marks each figure that it guessed."""
    with suppress(InputError):
        text = read_text(Path(study.source.file), limit=MOST_BYTES) if study.source.file else ""
        if count := text.count("# ASSUMED"):
            yield (
                f"The study file still marks {counted(count, 'figure')} as ASSUMED. Those are "
                "round guesses, so put in your own before you act on this."
            )
