"""How many workers."""

import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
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
from netres.analysis.presentation import Command, Section
from netres.common.errors import InputError
from netres.common.words import counted, listed, percent
from netres.common.workers import task_map
from netres.solving.solution import Solution
from netres.solving.wording import Wording
from netres.study.study import RepairStudy, StudyLike, main_model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_SIZES = 200
USUAL_SIZES = 6
MOST_FOR_ANY_CREW = 30
ENOUGH = 0.01
"""With no wage, a crew is enough once more workers save under this share of the avoidable cost."""
UNSURE = 3
"""Or under so many times that, if error could explain the saving. A wide error excuses no more."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Crews(Comparison):
    """`marginal_value` is the saving per worker added since the row before."""

    best_workers: int | None
    """With a wage, the smallest crew that no other clearly beats."""
    workers_for_target: int | None
    """With a service target, the smallest crew tried that meets it."""
    _advised: int | None = field(repr=False)

    def plot(self) -> "Figure":
        """Cost and utilization against the size of the crew."""
        from netres.plots.charts import crew_curves

        return crew_curves(self.rows, self.cost_unit)


def crews(
    study: StudyLike,
    workers: Iterable[int | None] | None = None,
    *,
    wage: float | None = None,
    service_target: float | None = None,
    method: str | None = None,
    scheduler: str | None = None,
) -> Crews:
    """Optimise the policy for each crew size.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    workers
        The sizes, None meaning no limit. By default a range around the workload.
    wage
        The cost of a worker per period; by default the study's.
    service_target
        A share of demand to serve, like 0.99; by default the study's.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Crews
        The cost and service with each size in `rows`, the `best_workers` once wages are paid, and
        the `workers_for_target`.

    Examples
    --------
    >>> import netres
    >>> netres.crews("configs/fuel.yaml", [2, 3, 4], wage=0.5).best_workers
    3
    """
    given = {"crew.wage": wage, "crew.service_target": service_target}
    study = main_model(study, "crews").with_changes(
        {k: v for k, v in given.items() if v is not None}
    )
    sizes = sorted(set(usual_sizes(study) if workers is None else workers), key=_size)
    if not 0 < len(sizes) <= MOST_SIZES:
        raise InputError(f"there are {len(sizes)} crew sizes", f"Give 1 to {MOST_SIZES}")
    if study.settings.crew.service_target is not None and not (
        study.network and study.network.total_demand
    ):
        raise InputError("a service target needs a network with demand", "Leave it out")
    with task_map(scheduler) as run:
        largest = study.with_changes({"crew.workers": sizes[-1]})
        last, cases = Cases(
            common_method([largest], method), run, trials=False, describe=index_columns
        ).with_first(largest)

        def solved(more: list[int | None]) -> dict[int | None, Solution]:
            studies = [study.with_changes({"crew.workers": size}) for size in more]
            return dict(zip(more, cases.solve(studies), strict=True))

        found = solved(sizes[:-1]) | {sizes[-1]: last}
        while workers is None and (gaps := _sizes_between(study, found)):
            found = dict(sorted((found | solved(gaps)).items(), key=lambda item: _size(item[0])))
    return _result(study, found)


def _size(workers: int | None) -> float:
    return math.inf if workers is None else workers


def usual_sizes(study: RepairStudy) -> list[int]:
    """From the smallest useful crew to well past the workload of mending at the worst rates."""
    load = variance = repairs = 0.0
    most = largest = 0
    for asset in study.inventory.assets:
        job = max(asset.repair, asset.replace, key=lambda job: job.holds[0])
        largest, most = max(largest, job.holds[0]), most + job.holds[0]
        rate = max(row[-1] for row in asset.wear)
        repairs += rate * asset.repair.periods * asset.repair.holds[0]
        busy = rate * job.periods / (1 + rate * (1 + job.periods))
        load, variance = load + busy * job.holds[0], variance + busy * job.holds[0] ** 2
    own = study.settings.crew.workers or 0
    top = min(max(math.ceil(load + 2 * math.sqrt(variance)), 2 * largest, own + 1), max(most, 1))
    # On a large network, a crew that cannot keep up with the repairs tells nothing.
    low = min(math.floor(repairs) + 1, top) if len(study.component_ids) > MOST_FOR_ANY_CREW else 1
    steps = {round(low * (top / low) ** (k / (USUAL_SIZES - 1))) for k in range(USUAL_SIZES)}
    return sorted(
        (set(range(low, top + 1)) if top - low < USUAL_SIZES + 2 else steps) | {own or top}
    )


def _sizes_between(study: RepairStudy, found: dict[int | None, Solution]) -> list[int | None]:
    """Untried sizes that halve the intervals beside the best crew and the one for the target."""
    sizes, wanted = [size for size in found if size is not None], set()
    best, needed = _best(study, found), _for_target(study, found)
    for low, high in itertools.pairwise(sizes):
        if high - low > 1 and (best in (low, high) or needed == high):
            wanted.add((low + high) // 2)
    return [*sorted(wanted)]


def _meets_upkeep(solution: Solution) -> bool:
    return solution._overdue is None or not solution._overdue.any()


def _best(study: RepairStudy, found: dict[int | None, Solution]) -> int | None:
    wage, sizes = study.settings.crew.wage, [size for size in found if size is not None]
    if wage is None or not sizes:
        return None
    sizes = [size for size in sizes if _meets_upkeep(found[size])] or sizes
    wages = [wage * size * Wording.of(study).horizon for size in sizes]
    return sizes[ranks([found[size] for size in sizes], wages).index(1)]


def _for_target(study: RepairStudy, found: dict[int | None, Solution]) -> int | None:
    """A simulated share must clear the target by two standard errors."""
    target = study.settings.crew.service_target
    for size, solution in found.items():
        sure = (solution.served_share or 0) - 2 * (solution.served_share_standard_error or 0)
        if target is not None and sure >= target - 1e-12:
            return size
    return None


def _result(study: RepairStudy, found: dict[int | None, Solution]) -> Crews:
    crew, words, rows = study.settings.crew, Wording.of(study), []
    sizes = list(found)
    for before, size in zip([None, *sizes], sizes, strict=False):
        solution = found[size]
        row = {"workers": size, "cost": solution.cost, **accuracy_of(solution)}
        row |= {
            key: getattr(solution, key) for key in ("utilization", "mean_workers", "served_share")
        }
        if study.settings.upkeep is not None:
            row["meets_upkeep"] = _meets_upkeep(solution)
        row["marginal_value"] = None
        if before is not None and size is not None:
            row |= difference(found[before], solution).columns("marginal_value", size - before)
        if crew.wage is not None:
            row["cost_with_wages"] = (
                None if size is None else solution.cost + crew.wage * size * words.horizon
            )
        rows.append(row | solution._columns)
    best, needed = _best(study, found), _for_target(study, found)
    shared = shared_fields(study, [*found.values()][::-1], "`cost` leaves out the workers' wages.")
    shared["warnings"] = tuple(_warnings(found))
    return Crews(
        rows=pd.DataFrame(rows).astype(
            {"workers": "Int64", "utilization": float, "marginal_value": float}
        ),
        best_workers=best,
        workers_for_target=needed,
        _advised=max(best or _enough_workers(found) or 0, needed or 0) or None,
        summary=tuple(_sentences(study, found, best, needed)),
        **shared,
    )


def _warnings(found: dict[int | None, Solution]) -> Iterable[str]:
    """One that does not hold for every size says for which."""
    for warning in dict.fromkeys(w for x in reversed(found.values()) for w in x.warnings):
        sizes = [_name(size) for size, x in found.items() if warning in x.warnings]
        yield warning if len(sizes) == len(found) else f"With {listed(sizes)}: {warning}"


def _name(size: int | None) -> str:
    return "an unlimited crew" if size is None else counted(size, "worker")


def _sentences(
    study: RepairStudy, found: dict[int | None, Solution], best: int | None, needed: int | None
) -> Iterable[str]:
    crew, words = study.settings.crew, Wording.of(study, 5)
    if best is not None and crew.wage is not None:
        total = found[best].avoidable_cost + crew.wage * best * words.horizon
        yield (
            f"At a wage of {words.rate(crew.wage)}, employ {_name(best)}: failures, work and "
            f"wages then cost {words.cost(total, found[best].standard_error)}."
        )
    else:
        yield from _enough(Wording.of(study), found)
    if crew.service_target is not None and needed is not None:
        yield f"Serving {percent(crew.service_target)} of demand takes {_name(needed)}."
    elif crew.service_target is not None:
        tried = listed([str(size) for size in found if size is not None], 12)
        yield f"No crew tried ({tried}) serves {percent(crew.service_target)} of demand."


def _enough_workers(found: dict[int | None, Solution]) -> int | None:
    """Where further workers stop paying, whatever their wage."""
    *_, (most, largest) = found.items()
    losses = {size: difference(solution, largest) for size, solution in found.items()}
    slight = ENOUGH * abs(largest.avoidable_cost)
    return next(
        size
        for size, loss in losses.items()
        if size == most
        or (
            loss.value <= np.clip(loss.margin, slight, UNSURE * slight)
            and _meets_upkeep(found[size])
        )
    )


def _enough(words: Wording, found: dict[int | None, Solution]) -> Iterable[str]:
    *_, (most, largest) = found.items()
    enough = _enough_workers(found)
    if len(found) == 1:
        cost = words.cost(largest.avoidable_cost, largest.standard_error)
        yield f"With {_name(most)}, failures and work cost {cost}."
    elif enough == most and sum(map(_meets_upkeep, found.values())) <= 1:
        yield f"No smaller crew tried than {_name(most)} meets `upkeep`."
    elif enough == most:
        yield f"The largest crew tried, {_name(most)}, is the cheapest, wages aside."
    else:
        loss = difference(found[enough], largest)
        saved = f"only {words.cost(loss.value, loss.standard_error)}"
        saved = saved if loss.value > loss.margin else "nothing measurable"
        yield f"A crew of {enough} is enough: going on to {_name(most)} saves {saved}."
    if smaller := [size for size in found if _size(size) < _size(enough)]:
        loss = difference(found[smaller[-1]], found[enough])
        more = words.cost(loss.value, loss.standard_error)
        late = "" if _meets_upkeep(found[smaller[-1]]) else " Failed links then wait too long."
        yield f"With {_name(smaller[-1])} instead of {_name(enough)}, costs rise by {more}.{late}"


COMMAND = Command(most_rows=MOST_SIZES)
SECTION = Section(
    "Crews",
    {"rows": "Marginal value is the saving per added worker."},
    run=lambda report: crews(report.for_comparing, **report.comparing),
)
