"""A work rule that people can follow, and what the policy saves over simple rules."""

import html
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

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
from netres.analysis.presentation import Section
from netres.common.workers import Map, task_map
from netres.mdp.rules import RULES
from netres.solving.evaluation import beside_rules
from netres.solving.exactly import age_notes
from netres.solving.solution import Solution
from netres.solving.wording import Wording
from netres.solving.work_rule import best_simple, work_rule_for
from netres.study.study import RepairStudy, StudyLike, main_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RULE_NOTE = (
    "Simple rules serve failed links first, in the study's order (for `priority`, by single-outage "
    "cost), and skip jobs that do not fit the crew."
)
WORK_RULE_NOTE = (
    "The work rule is applied once a period, and a job is about to end in its last period. It is "
    "the best rule that a short search found, so a better one may exist."
)
SLIGHT = 1e-4
"""Of the avoidable cost. Sentences take a smaller difference as none."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Explanation(Comparison):
    """`rows` compares the policy with the simple rules. `links` says what it does with each."""

    links: pd.DataFrame | None
    work_rule: tuple[str, ...]
    """At most twelve sentences."""
    work_rule_cost: float
    """Of following those sentences to the letter, in `cost_unit`."""
    work_rule_standard_error: float | None
    """None if the cost is exact."""
    work_rule_extra_cost: float
    """Beyond the policy's."""
    work_rule_extra_cost_standard_error: float | None
    work_rule_saving: float
    """Over the best simple rule."""
    work_rule_saving_kept: float | None
    """The share that it keeps of the policy's saving over the best simple rule, if there is one."""
    work_list: pd.DataFrame
    """Every link in the work rule's order, with its job after a failure and when to replace it."""

    def plot(self) -> "Figure":
        """What the work rule and each simple rule cost beyond the policy."""
        from netres.plots.charts import extra_costs

        own = {"name": "work_rule", "extra_cost": self.work_rule_extra_cost}
        if (error := self.work_rule_extra_cost_standard_error) is not None:
            own["extra_cost_standard_error"] = error
        rows = pd.DataFrame([own, *self.rows[1:].to_dict("records")])
        return extra_costs(rows, f"Cost beyond the policy's ({self.cost_unit})")

    def _repr_html_(self) -> str:
        steps = "".join(f"<li>{html.escape(line)}</li>" for line in self.work_rule)
        return f'<ol class="tex2jax_ignore mathjax_ignore">{steps}</ol>{super()._repr_html_()}'


def rule_table(found: dict[str, Solution]) -> pd.DataFrame:
    """`extra_cost` is what each rule costs beyond the policy."""
    rows = []
    for name, solution in found.items():
        loss = difference(solution, found["policy"])
        rows.append(
            {"name": name, "cost": solution.cost, **accuracy_of(solution)}
            | loss.columns("extra_cost")
            | {
                "significant": loss.clear,
                "served_share": solution.served_share,
                "mean_workers": solution.mean_workers,
            }
        )
        upkeep = solution.policy and solution.policy.system.upkeep
        if upkeep is not None and solution._overdue is not None:
            rows[-1]["meets_upkeep"] = not solution._overdue.any()
    return pd.DataFrame(rows).assign(rank=ranks(list(found.values())))


def _differs(first: Solution, second: Solution) -> bool:
    """A policy's exact cost is known however far it may be from the optimum."""
    gap = difference(first, second)
    known = gap.clear or gap.standard_error is None
    return known and abs(gap.value) > SLIGHT * abs(second.avoidable_cost)


def _beside(words: Wording, own: Solution, best: Solution) -> str:
    """Like `costs 5 a year more than the best policy`."""
    proven = best.converged and (best.gap or 0) <= SLIGHT * abs(best.cost)
    policy = "the best policy" + " found" * (best.accuracy.simulated or not proven)
    loss = difference(own, best)
    if not _differs(own, best):
        return f"costs the same as {policy}" + ", within the error" * bool(loss.standard_error)
    amount = words.saving(abs(loss.value), loss.standard_error)
    return f"costs {amount} {'more' if loss.value > 0 else 'less'} than {policy}"


def saving_sentence(study: RepairStudy, found: dict[str, Solution]) -> str:
    """The best of the rules in `found` beside the policy."""
    name = best_simple(found)
    beside = _beside(Wording.of(study), found[name], found["policy"])
    which = "The best simple rule, '{}'," if len(found) > 2 else "The rule '{}'"
    return f"{which.format(name.replace('_', ' '))} {beside}."


def _summary(study: RepairStudy, found: dict[str, Solution], own: Solution) -> Iterator[str]:
    best, simple = found["policy"], found[best_simple(found)]
    words, kept = Wording.of(study), _saving_kept(best, own, simple)
    yield f"The work rule {_beside(words, own, best)}."
    what = "hazards, failures and work" if study.settings.hazards else "failures and work"
    how = "by simulation" if own.standard_error else "by exact evaluation"
    if own.avoidable_cost > 0:
        yield f"Under it, {what} cost {words.cost(own.avoidable_cost, own.standard_error)}, {how}."
    else:
        yield f"Under it, the whole cost is {words.cost(own.cost, own.standard_error)}, {how}."
    sentence = saving_sentence(study, found)
    if kept is not None and 0.01 <= kept < 1 and _differs(own, best):
        sentence += f" The work rule avoids {min(round(100 * kept), 99)}% of that extra cost."
    yield sentence
    cheaper = any(x.cost < best.cost and _differs(x, best) for x in (own, simple))
    if cheaper and study.settings.upkeep is not None and not best.accuracy.simulated:
        yield "A rule can cost less because the policy pays to shorten waits, as `upkeep` asks."


def _saving_kept(best: Solution, own: Solution, simple: Solution) -> float | None:
    if simple.cost > best.cost and _differs(simple, best):
        return (simple.cost - own.cost) / (simple.cost - best.cost)
    return None


def explain(
    study: StudyLike, *, method: str | None = None, scheduler: str | None = None
) -> Explanation:
    """A work rule of at most twelve sentences, and its cost beside the best policy's.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Explanation
        The sentences in `work_rule`, and what following them costs in `work_rule_cost`. `rows`
        compares the best policy with the simple rules, and `links` says what it does with each.

    Examples
    --------
    >>> import netres
    >>> found = netres.explain("configs/fuel.yaml")
    >>> found.work_rule[0]
    'When a link fails, replace it.'
    >>> found.work_rule_saving_kept > 0.8
    True
    """
    study = main_model(study, "explain")
    best, _ = Cases(common_method([study], method)).with_first(study)
    with task_map(scheduler) as run:
        return explanation_of(study, best, run)


def explanation_of(study: RepairStudy, best: Solution, run: Map) -> Explanation:
    found = beside_rules(study, best, {name: name for name in RULES}, run)
    simple = found[best_simple(found)]
    rule, writer, own = work_rule_for(best, simple, run)
    loss = difference(own, best)
    notes = WORK_RULE_NOTE, RULE_NOTE, *age_notes(study, best.age_cap)
    shared = shared_fields(study, [*found.values(), own], *notes)
    # A poor rule that swamps the crew shows in the table, and is no cause for a warning.
    own_warnings = (f"Under the work rule: {x}" for x in own.warnings if x not in best.warnings)
    shared["warnings"] = (*best.warnings, *own_warnings)
    return Explanation(
        rows=rule_table(found),
        links=best.links,
        work_rule=writer.sentences(rule),
        work_rule_cost=own.cost,
        work_rule_standard_error=own.standard_error,
        work_rule_extra_cost=loss.value,
        work_rule_extra_cost_standard_error=loss.standard_error,
        work_rule_saving=simple.cost - own.cost,
        work_rule_saving_kept=_saving_kept(best, own, simple),
        work_list=writer.work_list(rule),
        summary=tuple(_summary(study, found, own)),
        **shared,
    )


def _busiest_first(links: pd.DataFrame) -> pd.DataFrame:
    return links.iloc[(-links["repairs"] - links["replacements"]).argsort(kind="stable")]


SECTION = Section(
    "The policy",
    {
        "work_list": "Every component in the work rule's order, with its jobs.",
        "links": "The jobs that the best policy does on each component.",
        "rows": "The policy beside simple rules.",
    },
    run=lambda report: explanation_of(report.study, report.best, report.run),
    order={"links": _busiest_first},
)
