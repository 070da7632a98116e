"""As many of the analyses as fit a time budget: the content of a report."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import yaml

from netres.analysis.checking import check
from netres.analysis.crew_sizes import crews, usual_sizes
from netres.analysis.criticality import Criticality, criticality_under
from netres.analysis.evaluation import explanation_of
from netres.analysis.information import information
from netres.analysis.other_models import solve_other_model
from netres.analysis.recovery import Recovery, recovery_from
from netres.analysis.solution import Solution
from netres.analysis.solving import best_solution
from netres.analysis.states import state_of
from netres.analysis.upgrades import upgrades
from netres.analysis.wording import Wording
from netres.common.errors import InputError, SolverError
from netres.common.results import Result
from netres.common.workers import task_map
from netres.study.study import Study

DAMAGED_LINKS = 5
COMPARISON_EFFORT = 0.2
"""Paired differences need shorter simulations than the headline cost does."""
SEARCH_SHARE = 0.03
"""Of the budget, for each search for the worst links to lose together."""


@dataclass(frozen=True, eq=False)
class Survey:
    """`results` are by analysis, starting with `check` and `solve`. `left_out` gives reasons."""

    title: str
    words: Wording
    resolved_study: str
    results: dict[str, Result] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)


def survey(study: Study, seconds: float, method: str | None, scheduler: str | None) -> Survey:
    """The solve and the map always run. Each other analysis runs if it should fit what is left."""
    deadline = time.monotonic() + seconds
    found = Survey(study.source.file or "study", Wording.of(study), _resolved(study))
    found.results["check"] = check(study, method=None if study.settings.parameters else method)
    if study.settings.model != "repair_replace":
        found.results["solve"] = solve_other_model(study, method)
        return found
    with task_map(scheduler) as run:
        started = time.monotonic()
        found.results["solve"] = best = best_solution(study, method, run)
        budget = _Budget(found, deadline, time.monotonic() - started)
        options: dict[str, Any] = {"method": method, "scheduler": scheduler}
        budget.spend(
            "criticality",
            0,
            partial(criticality_under, study, best, 3, max(1, SEARCH_SHARE * seconds)),
        )
        budget.spend("explain", 2, partial(explanation_of, study, best, run))
        budget.spend(
            "recovery", 1, lambda: _recovery(study, best, found.results.get("criticality"))
        )
    effort = max(COMPARISON_EFFORT * study.settings.solver.effort, 0.01)
    study = study.with_changes({"solver.effort": effort})
    if best.standard_error is not None:
        budget.case_seconds /= 3  # Nor does a case need a lower bound.
    budget.spend("crews", len(usual_sizes(study)), partial(crews, study, **options), timed=True)
    listed = len(study.settings.upgrades) * (1 if study.settings.budget is None else 3)
    budget.spend(
        "upgrades",
        1 + (listed or 2),
        lambda: upgrades(study, time_limit=budget.seconds_left() / 3, **options),
    )
    budget.spend(
        "information",
        4,
        lambda: information(study, time_limit=budget.seconds_left() * 0.7, quick=True, **options),
    )
    return found


@dataclass
class _Budget:
    found: Survey
    deadline: float
    case_seconds: float
    """What solving one case takes: at first the main solve, which may have had to compile."""

    def seconds_left(self) -> float:
        return self.deadline - time.monotonic()

    def spend(
        self, name: str, cases: int, analysis: Callable[[], Result], timed: bool = False
    ) -> None:
        started = time.monotonic()
        if cases and cases * self.case_seconds >= self.seconds_left():
            self.found.left_out[name] = f"It did not fit the time budget. Run `netres {name}`."
            return
        logging.getLogger("netres").info("Report: %s", name)
        try:
            self.found.results[name] = analysis()
        except (InputError, SolverError) as error:
            self.found.left_out[name] = str(error)
            return
        if timed:
            self.case_seconds = (time.monotonic() - started) / cases


def _recovery(study: Study, best: Solution, weights: Result | None) -> Recovery:
    """From the worst set of links to lose together, made up with the most critical ones."""
    names = list(study.component_ids)
    if isinstance(weights, Criticality):
        names = [*weights.worst["links"].iloc[-1], *weights.links["id"]]
    count = int(np.clip(len(study.component_ids) // 2, 1, DAMAGED_LINKS))
    policy, failed = best.policy, list(dict.fromkeys(names))[:count]
    assert policy is not None
    return recovery_from(
        policy, state_of(study, policy.system, policy.age_cap, {"failed": failed}, None), None, map
    )


def _resolved(study: Study) -> str:
    """The study as it was solved, with the defaults that apply filled in."""
    main = study.settings.model == "repair_replace"
    content = study.settings.model_dump(mode="json", exclude_defaults=True, by_alias=True)
    if main:
        shown = {"model", "crew", "information", "criterion", "solver"}
        content |= study.settings.model_dump(mode="json", include=shown, exclude_none=True)
        if study.settings.components.links != "all":
            links = [
                name
                for name in study.component_ids
                if name in getattr(study.outages, "links", [name])
            ]
            content["components"]["links"] = links
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None)
