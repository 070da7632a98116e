"""How the answer depends on your inputs."""

import hashlib
import itertools
import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netres.analysis.cases import Cases, common_method
from netres.analysis.plan_cases import records_case, records_digest, sweeps_records
from netres.common.errors import InputError, SolverError
from netres.common.progress import Progress
from netres.common.results import Result, jsonable
from netres.common.version import VERSION
from netres.common.words import counted, figure
from netres.common.workers import as_finished, task_map
from netres.files.folder import OutputFolder
from netres.files.spreadsheet import csv_text
from netres.files.writing import write_atomically
from netres.mdp.system import NO_JOB, REPAIR, REPLACE
from netres.solving.other_models import size_of_other_model, solve_other_model
from netres.solving.solution import Solution
from netres.solving.wording import Wording
from netres.study.fingerprint import fingerprint
from netres.study.overrides import plain
from netres.study.study import RepairStudy, Study, StudyLike, load_study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CASES = 10_000
FILES = ("sweep.png", "sweep.csv")
POLICIES = {
    (NO_JOB, REPAIR): "1: repair on failure",
    (NO_JOB, REPLACE): "2: replace on failure",
    (REPLACE, REPLACE): "3: replace when old or failed",
    (REPLACE, REPAIR): "4: replace when old, repair on failure",
    (NO_JOB, NO_JOB): "5: do nothing",
    (REPLACE, NO_JOB): "6: replace when old, abandon on failure",
}
"""The six policies of a lone two-age component, by its actions when old and when failed."""
_SCORED_KEYS = ("network", "cost_table", "period", "components.links", "components.supplies")
_FIGURES = (
    "cost",
    "lower_bound",
    "upper_bound",
    "standard_error",
    "served_share",
    "mean_workers",
    "utilization",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Sweep(Result):
    """One row per case. With a single two-age component, `policy` names the best of the six."""

    keys: tuple[str, ...]
    axes: tuple[str, ...]
    """The keys that vary independently. The first of those that go together stands for them."""
    headline: str
    """The column of the main figure."""
    method: str
    converged: bool
    reused: int
    """Cases taken from an earlier run."""
    rows: pd.DataFrame

    def plot(self) -> "Figure":
        """Lines, a surface, or for one two-age component a map of the best policy."""
        from netres.plots.sweeps import sweep_figure

        return sweep_figure(self.rows, self.keys, self.axes, self.headline, [*POLICIES.values()])

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `sweep.csv` and `sweep.png`.

        Parameters
        ----------
        folder
            Where to write. An earlier sweep there is replaced.
        overwrite
            Whether to replace files that netres did not write, or that you have edited.

        Examples
        --------
        >>> import netres
        >>> netres.sweep("configs/fuel.yaml", {"crew.workers": [1, 2]}).save("crews")
        """
        from netres.plots.style import png

        picture = png(self.plot())
        table = csv_text(self.rows).encode("utf-8-sig")
        output = OutputFolder(Path(folder), "sweep", overwrite)
        output.write(dict(zip(FILES, (picture, table), strict=True)))


def sweep(
    study: StudyLike,
    vary: Mapping[str, Iterable[Any]],
    *,
    together: Mapping[str, Iterable[Any]] | None = None,
    resume: str | os.PathLike[str] | None = None,
    method: str | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Solve the study for every combination of the given values.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    vary
        The values to try for each dotted key, such as `{"crew.workers": [2, 3]}`.
    together
        Further keys whose values go in step: the first of each, then the second of each.
    resume
        A folder that keeps each finished case. A later sweep reuses those with equal inputs.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Sweep
        `rows` has each case's values, cost and bounds. `save(folder)` writes the table and a plot.

    Examples
    --------
    >>> import netres
    >>> cases = netres.sweep("configs/fuel.yaml", {"crew.workers": [1, 2]})
    >>> cases.rows["cost"].round(2).tolist()
    [26.34, 16.69]
    """
    points = _points(vary, together or {})
    studies = list(_variants(load_study(study), points))
    if len({case.settings.model for case in studies}) > 1:
        raise InputError("a sweep cannot vary the model", "Run one for each")
    if of_records := sweeps_records(studies[0], points[0]):
        repairs, method = [], "records"
    elif repairs := [case for case in studies if isinstance(case, RepairStudy)]:
        if method or "solver.method" not in points[0]:
            method = common_method(repairs, method)
    else:
        list(map(size_of_other_model, studies))
    files = [
        Path(resume, f"{_case_name(case, method)}.json") if resume else None for case in studies
    ]
    found = [_stored(file) for file in files]
    missing = [k for k, record in enumerate(found) if not record]
    progress = Progress("Sweep")
    try:
        with task_map(scheduler if missing else None) as run:
            solve: Callable[[Any], dict[str, Any]] = partial(_solve_other_model, method)
            if of_records:
                solve = records_case
            elif repairs and missing:
                solve = partial(_solve, _starting_point(repairs[0], method))
            finished = as_finished(run, solve, [studies[k] for k in missing])
            for done, (number, record) in enumerate(finished, 1):
                found[missing[number]] = record
                if file := files[missing[number]]:
                    write_atomically(file, json.dumps(record))
                progress.update(f"{done:,} of {len(missing):,} cases")
    except SolverError as error:
        if not (resume and any(found)):
            raise
        kept = (
            f"{sum(map(bool, found)):,} of {len(found):,} cases are finished and kept in {resume}"
        )
        raise SolverError(f"{error} {kept}; the same command goes on from there.") from error
    axes = (*list(together or {})[:1], *vary)
    units = {Wording.of(case).cost_unit for case in repairs if not of_records}
    unit = f" ({units.pop()})" if len(units) == 1 else ""
    return _result(points, axes, found, len(found) - len(missing), unit)


def _points(
    vary: Mapping[str, Iterable[Any]], together: Mapping[str, Iterable[Any]]
) -> list[dict[str, Any]]:
    """The overrides of each case."""

    def settings(key: str, values: Iterable[Any]) -> list[dict[str, Any]]:
        values = [values] if isinstance(values, str) else values
        return [{key: plain(value)} for value in itertools.islice(values, MOST_CASES + 1)]

    def joined(parts: Iterable[dict[str, Any]]) -> dict[str, Any]:
        return {key: value for part in parts for key, value in part.items()}

    steps = [settings(*item) for item in together.items()]
    if len(set(map(len, steps))) > 1 or vary.keys() & together.keys():
        raise InputError(
            "keys that vary together need as many values each, and cannot also vary alone",
            "Check their lists",
        )
    axes = [[*map(joined, zip(*steps, strict=True))]] if steps else []
    axes += [settings(*item) for item in vary.items()]
    if not axes or not 0 < math.prod(map(len, axes)) <= MOST_CASES:
        raise InputError(
            f"a sweep needs 1 to {MOST_CASES:,} cases", "Give a few values for each key"
        )
    return [*map(joined, itertools.product(*axes))]


def _variants(study: Study, points: list[dict[str, Any]]) -> Iterator[Study]:
    """Cases that differ only in components or crew share one network and its scores."""
    firsts: dict[str, Study] = {}
    for point in points:
        scored = repr([value for key, value in point.items() if key.startswith(_SCORED_KEYS)])
        case = firsts.get(scored, study).with_changes(point)
        firsts.setdefault(scored, case)
        yield case


def _starting_point(first: RepairStudy, method: str | None) -> Cases | None:
    """None if each case has a method of its own."""
    if method is None:
        return None
    return Cases(method).with_first(first)[1] if method == "exact" else Cases(method)


def _case_name(case: Study, method: str | None) -> str:
    """Covers all that a case's figures depend on: its inputs, the method and the release."""
    parts = [
        fingerprint(case),
        method,
        case.settings.solver.model_dump(),
        VERSION,
        *([records_digest(case)] if method == "records" else []),
    ]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def _stored(file: Path | None) -> dict[str, Any]:
    try:
        record = json.loads(file.read_text()) if file else {}
    except (OSError, ValueError):
        return {}
    return (
        record
        if isinstance(record, dict)
        and record.keys() >= {"row", "headline", "assumptions", "warnings"}
        else {}
    )


def _solve(cases: Cases | None, study: RepairStudy) -> dict[str, Any]:
    found, _ = (cases or Cases(common_method([study], None))).with_first(study)
    row = {key: getattr(found, key) for key in _FIGURES} | _lone_policy(found)
    return _record(found, row, study.assumptions, headline="cost", samples=found._samples)


def _solve_other_model(method: str | None, study: Study) -> dict[str, Any]:
    found = solve_other_model(study, method)
    row = found.figures | {"lower_bound": found.lower_bound, "upper_bound": found.upper_bound}
    return _record(found, row, found.assumptions, headline=found.headline)


def _record(found: Any, row: dict[str, Any], notes: tuple[str, ...], **more: Any) -> dict[str, Any]:
    """What is kept of a finished case."""
    row = row | {"method": found.method, "converged": found.converged}
    return jsonable({"row": row, "assumptions": notes, "warnings": found.warnings, **more})


def _lone_policy(solution: Solution) -> dict[str, str]:
    policy = solution.policy
    if policy is None or len(policy.system.components) > 1:
        return {}
    component = policy.system.components[0]
    if component.states[:3] != ("new", "old", "failed"):
        return {}
    old, failed = policy.decider.choose(np.array([[1], [2]], np.int16))[:, 0]
    return {"policy": POLICIES[component.actions[1, old], component.actions[2, failed]]}


def _result(
    points: list[dict[str, Any]],
    axes: tuple[str, ...],
    found: list[dict[str, Any]],
    reused: int,
    unit: str,
) -> Sweep:
    headline = found[0]["headline"]
    figures = pd.DataFrame(record["row"] for record in found).dropna(axis=1, how="all")
    if all(record.get("samples") for record in found):
        paired = np.array([record["samples"] for record in found]) - found[0]["samples"]
        figures["change"] = figures[headline] - figures[headline][0]
        figures["change_standard_error"] = paired.std(axis=1, ddof=1) / math.sqrt(paired.shape[1])
    inputs = pd.DataFrame(points, dtype=object)
    figures = figures.rename(columns={key: f"{key} (result)" for key in inputs})

    def case(row: int) -> str:
        where = ", ".join(
            f"{key} = {'null' if value is None else value}" for key, value in points[row].items()
        )
        return (
            f"{figure(figures[headline][row], found[row]['row'].get('standard_error'))} ({where})"
        )

    summary = [
        f"Over {counted(len(points), 'case')}, {headline.replace('_', ' ')}{unit} runs from "
        f"{case(figures[headline].argmin())} to {case(figures[headline].argmax())}."
    ]
    return Sweep(
        keys=tuple(points[0]),
        axes=axes,
        headline=headline,
        method=", ".join(figures["method"].unique()),
        converged=bool(figures["converged"].all()),
        reused=reused,
        rows=pd.concat([inputs, figures], axis=1),
        summary=(
            *summary,
            *([f"{counted(reused, 'case')} came from an earlier run."] if reused else []),
        ),
        assumptions=tuple(
            dict.fromkeys(note for record in found for note in record["assumptions"])
        )[:50],
        warnings=tuple(dict.fromkeys(note for record in found for note in record["warnings"]))[:50],
    )
