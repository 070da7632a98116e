"""Printing results and errors, and the exit codes."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator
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
    tables: Callable[["Result"], Iterable[str]] = lambda result: (),
) -> None:
    """Do the job and print its result. `tables` gives the lines that follow its sentences."""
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
        _show(result, wanted, tables(result))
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


def _show(result: "Result", wanted: Wanted, tables: Iterable[str]) -> None:
    for sentence in result.summary:
        say(sentence)
    if steps := getattr(result, "work_rule", ()):
        write("\nThe work rule:")
        for number, sentence in enumerate(steps, 1):
            say(sentence, mark=f"{number:>2}. ")
    if text := "\n".join(tables).strip("\n"):
        write(f"\n{text}")
    if result.assumptions and wanted.assumptions:
        write("\nAssumed:")
        for sentence in result.assumptions:
            say(sentence, mark="- ")
    if more := list(_what_else(result, wanted)):
        write("")
        for sentence in more:
            say(sentence)


def _what_else(result: "Result", wanted: Wanted) -> Iterator[str]:
    """The flags that would show more."""
    if (count := len(result.assumptions)) and not wanted.assumptions:
        them = "it" if count == 1 else "them"
        yield f"This rests on {counted(count, 'assumption')}. Add --assumptions to see {them}."
    names = [name.replace("_", " ") for name, table in result.tables().items() if len(table)]
    if names and not wanted.tables:
        which = "the table" if len(names) == 1 else f"{len(names)} tables"
        among = f", including {listed([x for x in names if x != 'rows'], 9)}" * (len(names) > 1)
        yield f"Add --tables to see {which} in full{among}."


def claim(path: Path | None, force: bool, ours: Callable[[Path], bool] = lambda _: False) -> None:
    """Refuse, before the work, an output that cannot be written or is a file of the user's."""
    if path is None:
        return
    check_writable(path)
    if os.path.lexists(path) and not force and not (path.is_file() and ours(path)):
        raise refuse_to_overwrite(path)
