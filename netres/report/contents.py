"""What goes into a report: the solve, and each published analysis that declares a section."""

import time
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import yaml

from netres.analysis import module_of, report_sections
from netres.analysis.check import check
from netres.analysis.presentation import ReportSoFar, Section
from netres.analysis.sensitivity import sensitivity_of
from netres.common.errors import InputError, SolverError
from netres.common.progress import Progress
from netres.common.results import Result
from netres.common.words import listed
from netres.common.workers import task_map
from netres.report.decisions import Decisions, decisions_of
from netres.solving.best import best_solution
from netres.solving.other_models import solve_other_model
from netres.study.study import CatalogueStudy, RecordsStudy, RepairStudy, Study

ROUTINE_ONLY = ("reliability", "explain", "simulate", "crews", "information")
"""The sections that would mislead in a study that has hazards and no wear parameters."""


@dataclass(frozen=True, eq=False)
class Contents:
    """`results` are by analysis, starting with `check` and `solve`. `left_out` gives reasons."""

    study: Study
    title: str
    resolved_study: str
    results: dict[str, Result]
    sections: dict[str, Section] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)

    @property
    def main(self) -> Result:
        """The solve or, for a study of records alone, the last analysis that ran."""
        return self.results.get("solve") or [*self.results.values()][-1]

    @property
    def omissions(self) -> list[str]:
        """A sentence for each reason that analyses were left out."""
        by_reason: dict[str, list[str]] = {}
        for name, why in self.left_out.items():
            by_reason.setdefault(why, []).append(name)
        return [f"Left out: {listed(names)}. {why}" for why, names in by_reason.items()]

    @cached_property
    def decisions(self) -> Decisions:
        if isinstance(self.study, CatalogueStudy):
            return Decisions(findings=list(self.main.summary))
        return decisions_of(self.study, self.results)


def contents_of(
    study: Study, seconds: float | None, method: str | None, scheduler: str | None
) -> Contents:
    """Every analysis that applies. After so many `seconds`, only the map is begun."""
    if isinstance(study, RepairStudy):
        return _all_analyses(study, seconds, method, scheduler)
    if isinstance(study, RecordsStudy):
        return _records_alone(study)
    checked, solved = check(study), solve_other_model(study, method)
    captions = {key: key.replace("_", " ").capitalize() for key in solved.tables()}
    return Contents(
        study,
        study.source.file or "study",
        _as_yaml(_given(study)),
        {"check": checked, "solve": solved},
        {"solve": Section("Results", captions, run=lambda report: solved)},
    )


def _records_alone(study: RecordsStudy) -> Contents:
    title = study.source.file or "study"
    found = Contents(study, title, _as_yaml(_given(study)), {"check": check(study)})
    for name in ("fit", "plan"):
        if (module := module_of(name)).SECTION.applies(study):
            found.results[name], found.sections[name] = getattr(module, name)(study), module.SECTION
    if study.infrastructure:
        found.left_out["solve"] = str(InputError(study.lacks))
    return found


def _all_analyses(
    study: RepairStudy, seconds: float | None, method: str | None, scheduler: str | None
) -> Contents:
    deadline = None if seconds is None else time.monotonic() + seconds
    sections = {name: x for name, x in report_sections().items() if x.applies(study)}
    steps, progress = ["the best policy", *sections, "sensitivity"], Progress("Report")

    def begin(step: str) -> None:
        progress.update(f"{steps.index(step)} of {len(steps)} done, now {step}")

    begin("the best policy")
    checked = check(study, method=method)
    with task_map(scheduler) as run:
        best = best_solution(study, method, run)
        found = Contents(
            study,
            study.source.file or "study",
            _as_yaml(_resolved(study)),
            {"check": checked, "solve": best},
        )
        options = {"method": method, "scheduler": scheduler}
        report = ReportSoFar(study, best, found.results, run, options, deadline)
        for name, section in sections.items():
            begin(name)
            if name in ROUTINE_ONLY and study.settings.hazards and not study.wears:
                found.left_out[name] = "This study has no routine failures."
            elif section.always or deadline is None or time.monotonic() < deadline:
                _add(found, name, section, report)
            else:
                found.left_out[name] = f"It did not fit the time budget. Run `netres {name}`."
    begin("sensitivity")
    if deadline is not None and time.monotonic() >= deadline:
        found.left_out["sensitivity"] = "It did not fit the time budget."
    elif study.wears and (varied := sensitivity_of(study, best)):
        found.results["sensitivity"] = varied
    return found


def _add(found: Contents, name: str, section: Section, report: ReportSoFar) -> None:
    try:
        result = section.run(report)
    except (InputError, SolverError) as error:
        found.left_out[name] = str(error)
        return
    if result is not None:
        found.results[name], found.sections[name] = result, section


def _given(study: Study) -> dict[str, Any]:
    return study.settings.model_dump(mode="json", exclude_defaults=True, by_alias=True)


def _resolved(study: RepairStudy) -> dict[str, Any]:
    """The study as it was solved, with the defaults that apply filled in."""
    shown = {"model", "crew", "information", "criterion", "solver"}
    content = _given(study) | study.settings.model_dump(
        mode="json", include=shown, exclude_none=True
    )
    if study.settings.components.links != "all":
        pricer = study.infrastructure.pricer
        content["components"]["links"] = list(pricer.links if pricer else study.component_ids)
    return content


def _as_yaml(content: dict[str, Any]) -> str:
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)
