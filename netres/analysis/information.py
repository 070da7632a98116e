"""What condition monitoring is worth."""

from dataclasses import dataclass, field
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import pandas as pd

from netres.analysis.cases import Cases, accuracy_of, common_method, difference, shared_fields
from netres.analysis.comparison import Comparison
from netres.analysis.presentation import Section
from netres.common.errors import InputError, suggest
from netres.common.stop import Stop
from netres.common.words import listed
from netres.common.workers import task_map
from netres.solving.differences import Difference
from netres.solving.link_by_link import USUAL_LINKS, link_by_link
from netres.solving.names import spoken
from netres.solving.solution import Solution
from netres.solving.wording import NEGLIGIBLE, Wording
from netres.study.study import RepairStudy, StudyLike, main_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

VARIANTS = ("complete", "no_proactive", "hidden")
QUICK_STATES = 2_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Information(Comparison):
    """`rows` has each variant's `extra_cost` over `complete`.

    In `links`, `value` is what is lost if that link alone is not monitored.
    """

    value: float
    """What monitoring every link saves, against `baseline`."""
    baseline: str
    links: pd.DataFrame
    _worth: Difference = field(repr=False)
    """Against the best that can be done with no monitoring."""
    _paying: tuple[str, ...] = field(repr=False)
    """The links whose own value is both clear and large enough to matter, the greatest first."""

    def plot(self) -> "Figure":
        """What each variant costs beyond complete information, and the links on which it pays."""
        from netres.plots.charts import worth_of_monitoring

        paying = self.links[self.links["id"].isin(self._paying)]
        return worth_of_monitoring(self.rows[1:], paying, self.cost_unit)


def information(
    study: StudyLike,
    *,
    baseline: str = "hidden",
    most: int = USUAL_LINKS,
    time_limit: float | None = None,
    quick: bool = False,
    method: str | None = None,
    scheduler: str | None = None,
) -> Information:
    """Solve the information variants side by side, then blind the links one at a time.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    baseline
        What having no monitoring means: `hidden`, or the published `no_proactive`.
    most
        The most links to value one by one; 0 for none.
    time_limit
        Seconds after which no further link is begun.
    quick
        Keep the age cap of `hidden` low, for a sooner answer with a larger stated error.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Information
        The `value` per period of seeing every component's wear, and each link's own value in
        `links`.

    Examples
    --------
    >>> import netres
    >>> found = netres.information("configs/fuel.yaml", baseline="no_proactive", most=0)
    >>> found.value > 0
    True
    """
    if baseline not in VARIANTS[1:]:
        raise InputError(f"the baseline is {baseline!r}", suggest(baseline, VARIANTS[1:]))
    stop, study = Stop(time_limit), main_model(study, "information")
    notes: list[str] = []
    variants = [_variant(study, name, {}) for name in VARIANTS]
    with task_map(scheduler) as run:
        cases = Cases(
            common_method(variants, method),
            run,
            most_states=QUICK_STATES if quick else float("inf"),
            trials=False,
        )
        complete, cases = cases.with_first(variants[0])
        found = dict(zip(VARIANTS, [complete, *cases.solve(variants[1:])], strict=True))
        by_link: dict[str, Solution] = {}
        if most:
            by_link, notes = link_by_link(
                variants[0],
                complete,
                cases,
                lambda names: _variant(study, "complete", dict.fromkeys(names, baseline)),
                most,
                stop,
            )
    rows = pd.DataFrame(
        {"information": name, "cost": x.cost, **accuracy_of(x), **_loss("extra_cost", x, complete)}
        | {
            "mean_workers": x.mean_workers,
            "utilization": x.utilization,
            "served_share": x.served_share,
        }
        for name, x in found.items()
    )
    links = pd.DataFrame(
        [{"id": name, **_loss("value", x, complete)} for name, x in by_link.items()]
        or {"id": [], "value": [], "significant": []}
    ).sort_values("value", ascending=False, kind="stable", ignore_index=True)
    notes += [
        note for note in found["hidden"].assumptions if "age cap" in note or "age_cap" in note
    ]
    worth, least = _worth(found), NEGLIGIBLE * abs(complete.avoidable_cost)
    paying = links[links["significant"].astype(bool) & (links["value"] > least)]
    return Information(
        rows=rows,
        links=links,
        value=worth[baseline].value,
        _worth=min(worth.values(), key=attrgetter("value")),
        _paying=tuple(paying["id"]),
        baseline=baseline,
        summary=tuple(_sentences(study, least, worth, baseline, paying)),
        **shared_fields(study, [*found.values(), *by_link.values()], *notes),
    )


def _variant(study: RepairStudy, name: str, exceptions: dict[str, str]) -> RepairStudy:
    return study.with_changes({"information": name, "components.information": exceptions})


def _loss(column: str, solution: Solution, complete: Solution) -> dict[str, Any]:
    loss = difference(solution, complete)
    return {**loss.columns(column), "significant": loss.clear}


def _worth(found: dict[str, Solution]) -> dict[str, Difference]:
    """What monitoring saves against each baseline.

    With hidden wear one may still never replace early, which can beat an approximate policy.
    """
    worth = {name: difference(found[name], found["complete"]) for name in VARIANTS[1:]}
    if worth["hidden"].standard_error:
        worth["hidden"] = min(worth["hidden"], worth["no_proactive"], key=attrgetter("value"))
    return worth


def _sentences(
    study: RepairStudy,
    least: float,
    worth: dict[str, Difference],
    baseline: str,
    paying: pd.DataFrame,
) -> list[str]:
    words = Wording.of(study)
    against = {"hidden": "replacing by age alone", "no_proactive": "never replacing before failure"}
    lines = []
    for name in sorted(against, key=lambda name: name != baseline):
        loss = worth[name]
        amount = words.cost(abs(loss.value), loss.standard_error)
        by_chance = loss.standard_error and loss.value < 0  # Or by the planner's own error.
        if not loss.clear or abs(loss.value) <= least or by_chance:
            lines.append(f"Condition monitoring saves next to nothing against {against[name]}.")
        elif loss.value > 0:
            lines.append(f"Condition monitoring is worth {amount} against {against[name]}.")
        else:
            lines.append(f"The policy with monitoring costs {amount} more than {against[name]}.")
    if len(paying):
        top = paying.iloc[0]
        amount = words.saving(top["value"], top.get("value_standard_error"))
        others = f" It also pays on {listed(list(paying['id'][1:]))}." if len(paying) > 1 else ""
        lines.append(f"On {spoken(study, top['id'])} alone it is worth {amount}.{others}")
    return lines


SECTION = Section(
    "Information",
    {
        "rows": "The best policy found for each kind of knowledge of wear.",
        "links": "What is lost if one link alone is not monitored.",
    },
    run=lambda report: information(
        report.for_comparing, time_limit=report.time_limit, quick=True, **report.comparing
    ),
)
