"""A solved study, and the planner's figures that follow from a policy's measures."""

import math
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from netres.common.errors import InputError
from netres.common.results import Result
from netres.common.words import about, counted, listed, percent
from netres.mdp.system import NO_JOB, REPAIR, REPLACE, Component, Measures, System
from netres.solving.accuracy import Accuracy, accuracy
from netres.solving.hazard_cost import with_hazards
from netres.solving.policy import Policy
from netres.solving.upkeep import SELDOM, given_up, giving_up_warning
from netres.solving.wording import Wording
from netres.study.study import RepairStudy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_NAMED = 8
EXCEPTIONS = 1e-3
"""Of a link's jobs. A habit with fewer exceptions than this is stated without them."""
UNFINISHED = "The search ended early, so this policy is no guide to what to mend. Let it finish."


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution(Result):
    """A policy and its cost: per period, or under discounting, the present value from all-new.

    Figures that could not be found before a time limit are None.
    """

    cost: float
    lower_bound: float | None
    """On the optimum (for `evaluate`, on the rule's cost). None if none is proven."""
    upper_bound: float
    """Likewise. If it rests on a simulated cost, it holds with 97.5% confidence."""
    method: str
    converged: bool
    criterion: str
    cost_unit: str
    base_cost: float
    """The cost if every component were always up, at no cost."""
    avoidable_cost: float
    gap: float | None
    """The most that a better policy could save."""
    gap_share: float | None
    """`gap` over `avoidable_cost`."""
    standard_error: float | None = None
    true_cost: float | None = None
    hazard_loss: float | None = None
    """If the hazards were added to the routine cost: the part of `cost` that is `risk`'s loss."""
    age_cap: int | None = None
    age_cap_error: float | None = None
    served_share: float | None = None
    served_share_standard_error: float | None = None
    mean_workers: float | None = None
    utilization: float | None = None
    cost_split: pd.DataFrame | None = None
    links: pd.DataFrame | None = None
    resources: pd.DataFrame | None = None
    upkeep_candidates: pd.DataFrame | None = None
    """Under `upkeep`, links whose jobs cost more per period than their loss would, each on its own.
    They are candidates to study, not advice."""
    policy: Policy | None = field(default=None, repr=False)
    _samples: np.ndarray | None = field(default=None, repr=False)
    _columns: dict[str, Any] = field(default_factory=dict, repr=False)
    _downtime_samples: np.ndarray | None = field(default=None, repr=False)
    _overdue: np.ndarray | None = field(default=None, repr=False)
    _measures: Measures | None = field(default=None, repr=False)
    _outage_shares: np.ndarray | None = field(default=None, repr=False)

    @property
    def accuracy(self) -> Accuracy:
        return accuracy(self.method, self.lower_bound, self.upper_bound, self.standard_error)

    def plot(self) -> "Figure":
        """Where the cost goes, and which links are down most."""
        from netres.plots.charts import cost_and_downtime

        if self.cost_split is None or self.links is None:
            raise InputError("this policy was not measured, so it has no figure", "Allow more time")
        mended = self.links["repairs"] + self.links["replacements"] > SELDOM
        kept = self.links[mended & (self.links["availability"] > 0.5)]
        title = "Down most" + (
            "" if len(kept) in (0, len(mended)) else ", of the links kept in use"
        )
        return cost_and_downtime(
            self.cost_split, self.cost_unit, kept if len(kept) else self.links, title
        )


def solution_of(
    study: RepairStudy,
    system: System,
    measures: Measures | None,
    *,
    subject: str,
    how_good: str,
    notes: tuple[str, ...] = (),
    warnings: tuple[str, ...] = (),
    stopped: bool = False,
    **found: Any,
) -> Solution:
    """A solution from what a solver `found`. `how_good` is a sentence on its accuracy."""
    words = Wording.of(study)
    base = study.base_cost * words.horizon
    cost, error = found["cost"], found.get("standard_error")
    gap, gap_share = gaps(found.get("true_cost", cost), found["lower_bound"], base)
    figures = _figures(study, system, measures, words.horizon) if measures else {}
    headline = f"{subject} costs {Wording.of(study, 5).cost(cost, error)}."
    if base and cost < base:
        headline += (
            f" That is {words.cost(base - cost, error)} less than with nothing ever down, because "
            "some outages lower the cost."
        )
    elif base:
        headline += (
            f" Failures and work account for {words.cost(cost - base, error)}; the rest would be "
            "paid with nothing ever down."
        )
    if error and cost - base > 0 and (study.wears or system.shocks):
        share = about(100 * error / (cost - base), 1)
        how_good += f" The standard error is {share}% of the avoidable cost."
    summary = [headline, how_good]
    if figures:
        summary.append(_service_sentence(figures, system.limits[0]))
        summary += (
            [UNFINISHED] if stopped else _habits(figures["links"], study.settings.upkeep is None)
        )
    left = given_up(system, measures) if measures else ()
    if policy := found.get("policy"):
        found["policy"] = replace(policy, given_up=left)
    solution = Solution(
        criterion=study.settings.criterion,
        cost_unit=words.cost_unit,
        base_cost=base,
        avoidable_cost=cost - base,
        gap=gap,
        gap_share=gap_share,
        _measures=measures,
        summary=tuple(summary),
        assumptions=(*notes, *study.assumptions),
        warnings=(*giving_up_warning(study, left), *study.warnings, *warnings),
        **figures,
        **found,
    )
    return cast(Solution, with_hazards(solution, study, system, subject))


def gaps(cost: float, lower_bound: float | None, base: float) -> tuple[float | None, float | None]:
    """The gap to the bound, and its share of the avoidable cost."""
    if lower_bound is None:
        return None, None
    gap = max(cost - lower_bound, 0.0)
    return gap, gap / (cost - base) if cost - base > 1e-12 * abs(base) else None


def _figures(
    study: RepairStudy, system: System, measures: Measures, horizon: float
) -> dict[str, Any]:
    pairs = list(zip(system.components, measures.choices, strict=True))
    held: Any = sum(choices.sum(axis=1) @ component.holds for component, choices in pairs)
    spent: Any = sum(np.bincount(c.job, choices.sum(axis=1) * c.cost, 3) for c, choices in pairs)
    flow = measures.outage_cost - measures.shortfall_cost
    split = {
        "flow": flow if abs(flow) > SELDOM * abs(measures.outage_cost) else 0.0,
        "shortfall": measures.shortfall_cost,
        "repair": spent[REPAIR],
        "replacement": spent[REPLACE] - measures.batch_saving,
        **({"setup": system.setup_cost * measures.share_working} if system.setup_cost else {}),
    }
    used = [
        mean / limit if limit else None for mean, limit in zip(held, system.limits, strict=True)
    ]
    demand = study.network.mean_demand if study.network else 0
    return {
        "served_share": 1 - measures.unserved / demand if demand else None,
        "mean_workers": float(held[0]),
        "utilization": 0.0 if system.limits[0] == 0 else used[0] and float(used[0]),
        "cost_split": pd.DataFrame(
            {"part": list(split), "cost": np.array([*split.values()]) * horizon}
        ),
        "links": pd.DataFrame(
            {"id": name, **_link_row(*pair)}
            for name, pair in zip(study.component_ids, pairs, strict=True)
        ),
        "resources": pd.DataFrame(
            {
                "resource": ["workers", *study.settings.crew.resources],
                "limit": pd.array(system.limits, "Int64"),
                "mean_busy": held,
                "utilization": np.array(used, float),
            }
        ),
    }


def _link_row(component: Component, choices: np.ndarray) -> dict[str, float]:
    """Rates are per period. The last four are shares of the periods spent failed, or worn."""
    choices = np.maximum(choices, 0.0)  # A simulated share can come out just below 0.
    time = choices.sum(axis=1)
    by_action = np.stack([(choices * (component.actions == a)).sum(axis=1) for a in range(3)])

    def share(action: int, states: np.ndarray) -> float:
        spent = time[states].sum()
        return float(by_action[action, states].sum() / spent) if spent > SELDOM else math.nan

    return {
        "availability": min(float(time[component.up].sum()), 1.0),
        "repairs": float(by_action[REPAIR].sum()),
        "replacements": float(by_action[REPLACE].sum()),
        "early_replacements": float(by_action[REPLACE, component.up].sum()),
        "repaired_when_failed": share(REPAIR, component.failed),
        "replaced_when_failed": share(REPLACE, component.failed),
        "left_when_failed": share(NO_JOB, component.failed),
        "replaced_when_old": share(REPLACE, component.worn),
    }


def _service_sentence(figures: dict[str, Any], limit: int | None) -> str:
    served = figures["served_share"]
    start = "It" if served is None else f"It serves {percent(served)} of demand and"
    if limit:
        busy = about(100 * round(figures["utilization"], 9))
        return f"{start} keeps a crew of {limit} busy {busy}% of the time."
    return f"{start} keeps {about(round(figures['mean_workers'], 9))} workers busy on average."


def _habits(table: pd.DataFrame, may_give_up: bool) -> list[str]:
    """What the policy mostly does. They describe it, and are no rule: `explain` gives that."""
    links = {name: column.to_numpy() for name, column in table.items()}
    mended = links["repairs"] + links["replacements"]
    left = (links["left_when_failed"] > 0.999) & (links["availability"] < 0.5)
    late = links["replacements"] - links["early_replacements"]
    early = ~left & (links["early_replacements"] > 0.25 * mended) & (mended > SELDOM)
    replaced = ~left & (late > links["repairs"]) & (late > SELDOM)
    repaired = ~left & (links["repairs"] >= late) & (links["repairs"] > SELDOM)
    mixed = np.minimum(late, links["repairs"]) > EXCEPTIONS * mended

    def habit(verb: str, rows: pd.Series) -> str:
        return f"After a failure, it {'mostly ' * bool((rows & mixed).any())}{verb} {{}}."

    groups = {
        habit("replaces", replaced): replaced,
        habit("repairs", repaired): repaired,
        "At chosen times it replaces {} before failure. `netres explain` gives a rule.": early,
        "It leaves {} out of use after a failure: in this model, mending does not pay.": left
        & may_give_up,
    }

    def whom(names: list[str]) -> str:
        if len(names) == len(table) > 1:
            return "every link"
        if len(names) > MOST_NAMED:
            return f"{counted(len(names), 'link')} ({listed(names, 4)})"
        return f"{'link' if len(names) == 1 else 'links'} {listed(names, MOST_NAMED)}"

    return [
        text.format(whom(list(links["id"][rows]))) for text, rows in groups.items() if rows.any()
    ]
