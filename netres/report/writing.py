"""The main job: from a study to a report."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from netres.analysis import report_sections
from netres.common.errors import InputError
from netres.common.progress import Progress
from netres.common.results import Result
from netres.files.folder import OutputFolder
from netres.plots.fonts import font_warnings
from netres.report.contents import contents_of
from netres.report.page import PAGE, report_files
from netres.study.study import StudyLike, load_study


@dataclass(frozen=True, kw_only=True, eq=False)
class Report(Result):
    """What was written, the solve's headline figures, and why any analysis was left out."""

    page: Path
    files: tuple[Path, ...]
    converged: bool
    left_out: dict[str, str]
    results: dict[str, Result] = field(repr=False)
    """Each analysis that ran, by the name of its command."""

    def to_dict(self) -> dict[str, Any]:
        solved = (self.results.get("solve") or [*self.results.values()][-1]).to_dict()
        figures = {key: value for key, value in solved.items() if not isinstance(value, list)}
        return figures | super().to_dict()


def write_report(
    study: StudyLike,
    folder: str | os.PathLike[str] = "report",
    *,
    time_budget: float | None = None,
    overwrite: bool = False,
    method: str | None = None,
    scheduler: str | None = None,
) -> Report:
    """Run every analysis, and write one page, tables and figures.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    folder
        Where to write. An earlier report there is replaced.
    time_budget
        Seconds after which no further analysis is begun. Unset: every analysis runs.
    overwrite
        Whether to replace files that netres did not write, or that you have edited.
    method
        `auto`, `exact`, `lp` or `approximate`. Unset: the study's `solver.method`.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Report
        The path of the `page`, all the `files` written, and each analysis's answer in `results`.

    Examples
    --------
    >>> import netres
    >>> netres.write_report("configs/fleet.yaml", "report").page.name
    'report.html'
    """
    if time_budget is not None and not time_budget >= 0:
        raise InputError(f"the time budget is {time_budget}", "Give a number of seconds")
    study, output = load_study(study), OutputFolder(Path(folder), "report", overwrite)
    output.check(_names_at_risk(output.path))
    found = contents_of(study, time_budget, method, scheduler)
    names = [*study.component_ids, *(study.network.nodes.index if study.network else ())]
    checked = found.results["check"]
    found.results["check"] = checked = replace(
        checked, warnings=(*checked.warnings, *font_warnings(names))
    )
    progress = Progress("Report")
    progress.update("drawing the page")
    files, solved = output.write(report_files(found)), found.main
    return Report(
        page=output.path / PAGE,
        files=files,
        converged=getattr(solved, "converged", True),
        left_out=found.left_out,
        results=found.results,
        summary=(*found.decisions.sentences, *found.omissions, f"Wrote {output.path / PAGE}"),
        assumptions=solved.assumptions,
        warnings=tuple(dict.fromkeys((*solved.warnings, *checked.warnings))),
    )


def _names_at_risk(folder: Path) -> list[str]:
    """The files that a report may write. Which tables there will be is known only afterwards."""
    names = [PAGE, "results.json"]
    for analysis in report_sections():
        names += [f"figures/{analysis}.png", f"tables/{analysis}.csv"]
        names += [f"tables/{file.name}" for file in folder.glob(f"tables/{analysis}-*.csv")]
    return names
