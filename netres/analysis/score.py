"""The cost of every up/down configuration."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from netres.analysis.presentation import Command, Export
from netres.common.errors import InputError
from netres.common.results import Result
from netres.common.words import counted
from netres.common.workers import task_map
from netres.files.folder import is_own_file, write_own_file
from netres.files.spreadsheet import csv_text
from netres.files.writing import write_atomically
from netres.solving.best import cost_table
from netres.solving.wording import Wording
from netres.study.cost_tables import cost_frame
from netres.study.study import StudyLike, load_study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False)
class Scores(Result):
    """`rows` has a column of `up` or `down` per component, and the `cost` per period."""

    method: str
    components: tuple[str, ...]
    base_cost: float
    rows: pd.DataFrame

    def plot(self) -> "Figure":
        """The range of costs against the number of components down."""
        from netres.plots.charts import cost_by_outage_size

        down = (self.rows[list(self.components)] == "down").sum(axis=1)
        return cost_by_outage_size(self.rows["cost"], down)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table in the form that a study's `cost_table` reads.

        Parameters
        ----------
        path
            The CSV file to write.

        Examples
        --------
        >>> import netres
        >>> netres.score("configs/fuel.yaml").to_csv("costs.csv")
        """
        write_atomically(Path(path), csv_text(self.rows))


def score(study: StudyLike, *, scheduler: str | None = None) -> Scores:
    """Price every combination of up and down, for a study of up to 20 components.

    Parameters
    ----------
    study
        A study: its YAML file, a mapping with the same keys, or what `load_study` returns.
    scheduler
        The address of a Dask scheduler on which to run the work. Unset: this machine does it.

    Returns
    -------
    Scores
        `rows` has a column of `up` or `down` for each component, and the `cost` per period.
        `to_csv(path)` writes it in the form that a study's `cost_table` reads.

    Examples
    --------
    >>> import netres
    >>> scores = netres.score("configs/fuel.yaml")
    >>> len(scores.rows), scores.base_cost
    (64, 8.0)
    """
    study = load_study(study)
    if not (study.infrastructure and study.component_ids):
        raise InputError("this study has no links to score", "Add a network", study.source.file)
    with task_map(scheduler) as run:
        table = cost_table(study.infrastructure, run)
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


COMMAND = Command(
    most_rows=64,
    export=Export(
        "Write the table to this CSV file.",
        lambda scores, path: write_own_file(path, csv_text(scores.rows).encode()),
        is_ours=is_own_file,
        in_place_of_tables=True,
    ),
)
