"""Printing results and errors, and the exit codes."""

import json
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import typer

from netres.cli.terminal import progress_shown, say, write
from netres.common.errors import InputError, SolverError
from netres.common.words import counted, listed
from netres.files.writing import check_writable, refuse_to_overwrite

if TYPE_CHECKING:
    from netres import Result

BAD_INPUT, NOT_CONVERGED, INTERRUPTED, DEFECT = 2, 3, 130, 1
GIVING_UP = "This answer gives up"
"""A warning that opens so comes ahead of the answer, which nobody should act on."""


class Wanted(NamedTuple):
    """What the user's flags ask to see."""

    as_json: bool = False
    tables: bool = False
    assumptions: bool = False


def run(
    job: Callable[[], "Result"],
    wanted: Wanted,
    main_table: Callable[["Result"], Iterable[str]] = lambda result: (),
) -> None:
    """Do the job and print its result. `main_table` gives the lines that go with the answer."""
    try:
        with progress_shown(), redirect_stdout(sys.stderr):
            result = job()
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get("NETRES_DEBUG"):
            raise
        message, code = _explained(error)
        write(f"Error: {message}", sys.stderr)
        raise typer.Exit(code) from None
    _warn(x for x in result.warnings if x.startswith(GIVING_UP))
    if wanted.as_json:
        print(json.dumps(result.to_dict(), indent=1, allow_nan=False), flush=True)
    else:
        _show(result, wanted, main_table)
    _warn(x for x in result.warnings if not x.startswith(GIVING_UP))
    if not getattr(result, "converged", True):
        raise typer.Exit(NOT_CONVERGED)


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}", sys.stderr)


def _explained(error: BaseException) -> tuple[str, int]:
    if isinstance(error, InputError):
        return str(error), BAD_INPUT
    if isinstance(error, SolverError):
        return str(error), NOT_CONVERGED
    if isinstance(error, MemoryError):
        return "out of memory. Set solver.memory_gb, or model fewer links.", BAD_INPUT
    if isinstance(error, OSError):
        return f"{error}. Check the path and its permissions.", BAD_INPUT
    if isinstance(error, KeyboardInterrupt):
        return "interrupted.", INTERRUPTED
    return f"a defect in netres ({error!r}). Set NETRES_DEBUG=1 to see where.", DEFECT


def _show(
    result: "Result", wanted: Wanted, main_table: Callable[["Result"], Iterable[str]]
) -> None:
    for sentence in result.summary:
        say(sentence)
    if steps := getattr(result, "work_rule", ()):
        write("\nThe work rule:")
        for number, sentence in enumerate(steps, 1):
            say(sentence, mark=f"{number:>2}. ")
    names = [name.replace("_", " ") for name, table in result.tables().items() if len(table)]
    if wanted.tables and names:
        from netres.cli.tables import whole_tables

        write("\n".join(["", *whole_tables(result)]))
    elif lines := list(main_table(result)):
        write("\n".join(["", *lines]))
    more = []
    if names and not wanted.tables:
        which = "the whole table" if len(names) == 1 else f"the tables in full ({listed(names, 9)})"
        more.append(f"--tables shows {which}.")
    if result.assumptions and wanted.assumptions:
        write("\nAssumed:")
        for sentence in result.assumptions:
            say(sentence, mark="- ")
    elif count := len(result.assumptions):
        them = "it" if count == 1 else "them"
        more.insert(0, f"This rests on {counted(count, 'assumption')}: --assumptions shows {them}.")
    if more:
        write("")
        say(" ".join(more))


def claim(path: Path | None, force: bool, ours: Callable[[Path], bool] = lambda _: False) -> None:
    """Refuse, before the work, an output that cannot be written or is a file of the user's."""
    if path is None:
        return
    check_writable(path)
    if os.path.lexists(path) and not force and not (path.is_file() and ours(path)):
        raise refuse_to_overwrite(path)
