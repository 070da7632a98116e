"""The command of an analysis, made from its function: a flag for each argument.

An argument's type decides what its flag takes, and its entry under *Parameters* in the docstring
is the flag's help. Arguments that several analyses share are in `SHARED`.
"""

import ast
import inspect
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, get_args

import typer
from typer import Option

from netres.analysis import module_of
from netres.cli import options
from netres.cli.output import Wanted, claim, run
from netres.common.errors import InputError

if TYPE_CHECKING:
    from netres import Result, Study


class Flags(NamedTuple):
    """How the command line gives one argument."""

    declared: dict[str, Any]
    """The annotation that declares each flag to typer, by the flag's name."""
    read: Callable[..., Any] = lambda study, value: value
    """The argument, from the study and each flag's value in turn."""
    example: str = ""


def _ids(name: str, help_: str) -> Flags:
    declared = Annotated[list[str] | None, Option(metavar="IDS", help=help_)]
    return Flags({name: declared}, lambda study, texts: options.ids(texts, study))


SHARED = {
    "method": Flags({"method": options.Method}),
    "scheduler": Flags({"scheduler": options.Scheduler}),
    "policy": Flags({"policy": options.PolicyFile}),
    "failed": _ids("failed", "Failed links, like 2,4."),
    "old": _ids("old", "Links known to be old."),
    "repairing": _ids("repairing", "Links under repair."),
    "replacing": _ids("replacing", "Links being replaced."),
    "states": Flags({"state": options.States}, lambda study, texts: options.states(texts)),
    "rule": Flags(
        {"rule": options.RuleName, "order": options.Order},
        lambda study, name, order: options.rule(name, order, study),
        "--rule repair_on_failure, or --order 3,1,2",
    ),
    "workers": Flags(
        {"workers": options.Workers},
        lambda study, text: None if text is None else options.crew_sizes(text),
    ),
}


def summary_of(name: str) -> str:
    """The first line of an analysis's module, read without the wait of importing it."""
    source = (files("netres.analysis") / f"{name}.py").read_text("utf-8")
    docstring = source[: source.index('"""', 3) + 3]
    return str(ast.literal_eval(docstring)).strip().splitlines()[0]


def command_for(name: str) -> Any:
    """The command that runs the published analysis `name`."""
    from netres.analysis.presentation import Command

    function = getattr(module_of(name), name)
    command: Command = getattr(module_of(name), "COMMAND", Command())
    _, *arguments = inspect.signature(function).parameters.values()
    helps, export = _parameter_helps(function), command.export
    flags = {x: SHARED.get(x.name) or _plain_flag(x, helps.get(x.name, "")) for x in arguments}

    def load(file: Path, sets: list[str] | None) -> "Study":
        from netres.study.study import disaster_model

        if command.needs_wear:
            return options.load(file, sets)
        return disaster_model(file, name, options.overrides(sets))

    def answer(study: "Study", given: dict[str, Any]) -> "Result":
        path = given.get("export")
        if export and path:
            export.check(path, study)
            claim(path, given["force"], export.is_ours)
        result = function(study, **{x.name: _value(x, flags[x], study, given) for x in arguments})
        if export and path:
            if not given["force"] and export.is_better(path, result):
                kept = f"{path} is from a finished run, so it was kept. --force replaces it."
                return replace(result, warnings=(*result.warnings, kept))
            export.write(result, path)
        return result

    def callback(**given: Any) -> None:
        study = cache(lambda: load(given["study"], given["sets"]))

        def tables(result: "Result") -> Iterable[str]:
            from netres.cli.tables import tables_of

            if export and export.in_place_of_tables and given["export"] and not given["tables"]:
                return ()
            return tables_of(name, study(), result, command.most_rows, given["tables"])

        assumptions = given["assumptions"] or name == "check"  # They are half of its answer.
        wanted = Wanted(given["as_json"], given["tables"], assumptions)
        run(lambda: answer(study(), given), wanted, tables)

    parameters = [_parameter("study", options.StudyFile, inspect.Parameter.empty)]
    for argument, own in flags.items():
        default = None if argument.name in SHARED or _required(argument) else argument.default
        parameters += [_parameter(key, kind, default) for key, kind in own.declared.items()]
    if export:
        target = Annotated[Path | None, Option(*export.flags, metavar="FILE", help=export.help)]
        parameters += [_parameter("export", target), _parameter("force", options.Force, False)]
    parameters += [
        _parameter("sets", options.Sets),
        _parameter("tables", options.Tables, False),
        _parameter("assumptions", options.Assumptions, False),
        _parameter("as_json", options.Json, False),
    ]
    callback.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    callback.__annotations__ = {x.name: x.annotation for x in parameters}
    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    app.command(name, help=summary_of(name))(callback)
    return typer.main.get_command(app)


def _parameter(name: str, annotation: Any, default: Any = None) -> inspect.Parameter:
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, kind, default=default, annotation=annotation)


def _required(argument: inspect.Parameter) -> bool:
    return argument.default is inspect.Parameter.empty


def _plain_flag(argument: inspect.Parameter, help_: str) -> Flags:
    """A number, a text or a switch, as the argument is annotated."""
    allowed = get_args(argument.annotation) or (argument.annotation,)
    kind: Any = next((x for x in (bool, float, int) if x in allowed), str)
    flag = f"--{argument.name.replace('_', '-')}"
    return Flags({argument.name: Annotated[kind | None, Option(flag, help=help_)]}, example=flag)


def _value(argument: inspect.Parameter, flags: Flags, study: "Study", given: dict[str, Any]) -> Any:
    value = flags.read(study, *(given[key] for key in flags.declared))
    if value is None and _required(argument):
        raise InputError(f"no {argument.name} is given", f"Pass {flags.example}")
    return value


def _parameter_helps(function: Callable[..., Any]) -> dict[str, str]:
    """The entries of a NumPy-style docstring: a name on a line, over its indented text."""
    entries = re.findall(
        r"^(\w+).*\n((?: +\S.*\n?)+)", inspect.getdoc(function) or "", re.MULTILINE
    )
    return {name: " ".join(text.replace("`", "").split()) for name, text in entries}
