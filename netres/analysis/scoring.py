"""The cost of every up/down configuration."""

import os
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from netres.analysis.wording import Wording
from netres.common.errors import InputError
from netres.common.files import write_atomically
from netres.common.outages import CostTable
from netres.common.results import Result
from netres.common.spreadsheet import csv_text
from netres.common.words import counted
from netres.common.workers import Map, task_map
from netres.flow import OutagePricer
from netres.study.cost_tables import cost_frame
from netres.study.study import Study, StudyLike, load_study

PARTS = 16


@dataclass(frozen=True, kw_only=True, eq=False)
class Scores(Result):
    """`rows` has a column of `up` or `down` per component, and the `cost` per period."""

    method: str
    components: tuple[str, ...]
    base_cost: float
    rows: pd.DataFrame

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table in the form that a study's `cost_table` reads."""
        write_atomically(Path(path), csv_text(self.rows))


def scored(study: Study, run: Map) -> CostTable:
    """The study's cost table, which its pricer keeps for later use."""
    pricer = study.outages
    if run is map or not isinstance(pricer, OutagePricer):
        return pricer.table()
    return pricer.join_table(run(partial(pricer.table_part, parts=PARTS), range(PARTS)))


def score(study: StudyLike, *, scheduler: str | None = None) -> Scores:
    """Price every configuration of up to 20 components."""
    study = load_study(study)
    if not study.component_ids:
        raise InputError("this study has no links to score", "Add a network", study.source.file)
    with task_map(scheduler) as run:
        table = scored(study, run)
    words, network = Wording.of(study, 7), study.network
    method = f"{network.flow} flow, solved to optimality" if network else "read from the cost table"
    return Scores(
        method=method,
        components=study.component_ids,
        base_cost=float(table.cost[0]),
        rows=cost_frame(study.component_ids, table),
        summary=(
            f"{counted(len(table.cost), 'configuration')} ({method}). All up costs "
            f"{words.per_period(table.cost[0])}, and the worst costs "
            f"{words.money(table.cost.max())}.",
        ),
        assumptions=study.assumptions,
        warnings=study.warnings,
    )
