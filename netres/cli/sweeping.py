"""The `sweep` command, whose flags differ too much from its function's arguments to follow them."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import netres
from netres.cli import options
from netres.cli.options import Assumptions, Force, Json, Method, Scheduler, Sets, StudyFile, Tables
from netres.cli.output import Wanted, run

if TYPE_CHECKING:
    from netres import Result

MOST_ROWS = 40


def sweep(
    study: StudyFile,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=VALUES", help="Like crew.workers=1,2,4, or KEY=FROM:TO:COUNT. Repeatable."
        ),
    ] = None,
    together: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUES", help="Keys whose values go in step. Repeatable."),
    ] = None,
    out: Annotated[
        Path | None,
        Option(
            "--out",
            "-o",
            help="A folder for the table, the plot and the finished cases, from which it resumes.",
        ),
    ] = None,
    force: Force = False,
    method: Method = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
    tables: Tables = False,
    assumptions: Assumptions = False,
    as_json: Json = False,
) -> None:
    """How the answer depends on your inputs."""
    how: dict[str, Any] = {
        "method": method,
        "scheduler": scheduler,
        "resume": out and out / "cases",
    }

    loaded = cache(lambda: options.load(study, sets))

    def job() -> "Result":
        from netres.analysis.sweep import FILES
        from netres.files.folder import OutputFolder

        if out:
            OutputFolder(out, "sweep", force).check(FILES)
        result = netres.sweep(loaded(), options.grid(vary), together=options.grid(together), **how)
        if out:
            result.save(out, overwrite=force)
        return result

    def lines(result: "Result") -> Iterable[str]:
        from netres.cli.tables import tables_of

        return tables_of("sweep", loaded(), result, MOST_ROWS, tables)

    run(job, Wanted(as_json, tables, assumptions), lines)
