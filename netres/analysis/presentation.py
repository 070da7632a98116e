"""What an analysis may declare beside its function: its parts of the report and command line.

The report and the command line look for `SECTION` and `COMMAND` in each published module.
"""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from netres.common.results import Result
from netres.common.workers import Map
from netres.mdp.exact.size import exact_size
from netres.solving.solution import Solution
from netres.study.study import RepairStudy, Study

COMPARISON_EFFORT = 0.3
"""Paired differences need shorter simulations than the headline cost does."""
QUICK_STATES = 200_000
"""An exact solve of so many states takes some seconds, and the report needs about thirty."""


@dataclass(frozen=True, eq=False)
class ReportSoFar:
    """What a section is given, so that it need not solve again what the report already has."""

    study: RepairStudy
    best: Solution
    results: Mapping[str, Result]
    """The analyses that came earlier, by name."""
    run: Map
    options: Mapping[str, Any]
    """The user's `method` and `scheduler`, to pass on."""
    deadline: float | None
    """By `time.monotonic`, if the user has capped the report's time."""

    @property
    def time_limit(self) -> float | None:
        """Seconds for one search: a share of what is left of the user's cap, if there is one."""
        return self.deadline and max((self.deadline - time.monotonic()) / 10, 1.0)

    @property
    def comparing(self) -> dict[str, Any]:
        """The options for an analysis that solves many cases. Exact ones must each be quick."""
        size = exact_size(self.best.policy.system) if self.best.policy else None
        slow = size and size.states > QUICK_STATES and not self.options["method"]
        return {**self.options, **({"method": "approximate"} if slow else {})}

    @property
    def for_comparing(self) -> RepairStudy:
        """The study with the shorter simulations that suffice for comparing cases."""
        effort = max(COMPARISON_EFFORT * self.study.settings.solver.effort, 0.01)
        return self.study.with_changes({"solver.effort": effort})


@dataclass(frozen=True, eq=False)
class Section:
    """An analysis's part of the report: its sentences, its `plot()` if it has one, and tables."""

    title: str
    captions: Mapping[str, str]
    """The tables to show on the page, by name. Every table is written as a file."""
    run: Callable[[ReportSoFar], Result | None]
    """None keeps the section off the report."""
    applies: Callable[[Study], object] = lambda study: True
    """Whether the study has what the section is about. If not, it is not even named."""
    always: bool = False
    """Whether it runs even when the user's time budget is spent."""
    order: Mapping[str, Callable[[pd.DataFrame], pd.DataFrame]] = field(default_factory=dict)
    """For a table that is shown, how to bring the rows that matter to the top."""


@dataclass(frozen=True, eq=False)
class Export:
    """A file that the command can write from its result."""

    help: str
    write: Callable[[Any, Path], None]
    flags: tuple[str, ...] = ("--out", "-o")
    check: Callable[[Path, Study], None] = lambda path, study: None
    """Raises `InputError`, before the work, if the file could not be written after it."""
    is_ours: Callable[[Path], bool] = lambda path: False
    """Whether a file that exists may be replaced without `--force`."""
    is_better: Callable[[Path, Any], bool] = lambda path, result: False
    """Whether the file holds finished work and the result does not, so that it is kept."""
    in_place_of_tables: bool = False


@dataclass(frozen=True, eq=False)
class Command:
    """What the command has beyond a flag for each argument of its function."""

    most_rows: int = 10
    """Of the table that is printed with the answer."""
    export: Export | None = None
    needs_wear: bool = True
    """False if it takes a study that has no wear parameters."""
