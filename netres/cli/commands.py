"""The `netres` program: the commands that start a study, and one for each published analysis."""

from typing import Annotated, Any

import typer
from typer import Option
from typer.core import TyperGroup

import netres
from netres.analysis import ANALYSES
from netres.cli import starting
from netres.cli.analyses import command_for, summary_of
from netres.cli.sweeping import sweep

_WRITTEN_OUT = {"sweep": sweep}
QUESTIONS = {
    "How do I start?": ("example", "init", "check", "report"),
    "Where is the network weak?": ("criticality", "reliability", "score"),
    "What should the crew repair or replace?": ("solve", "explain", "advise", "evaluate"),
    "What is worth paying for?": ("crews", "upgrades", "information"),
    "What if disaster strikes?": ("risk", "restore", "recovery"),
    "Which assets should be renewed?": ("fit", "plan"),
    "How much could the answer vary?": ("simulate", "sweep"),
}
"""The groups of `--help`. A command that is in none is listed after them."""


class _Commands(TyperGroup):
    """Lists each analysis by name alone, and loads it only when it is run, so `--help` is quick."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if name in ANALYSES and name not in _WRITTEN_OUT:
            command = command_for(name)
        return name, command, rest

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        grouped = {name for names in QUESTIONS.values() for name in names}
        others = tuple(name for name in self.commands if name not in grouped)
        width = max(map(len, self.commands))
        for question, names in (QUESTIONS | {"What else?": others}).items():
            if rows := [
                (x.ljust(width), self.commands[x].help) for x in names if x in self.commands
            ]:
                formatter.write(f"\n{question}\n")
                with formatter.indentation():
                    formatter.write_dl(rows)


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _version(asked: bool) -> None:
    if asked:
        print(f"netres {netres.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Which links of a fuel, water or power network to repair or replace, and when.

    Start with `netres example DIR` or `netres init NETWORK_FILE`, then `netres report`.
    Exit codes: 0 done, 2 bad input or over a limit, 3 tolerance not reached.
    """


for command in (starting.example, starting.init, starting.report):
    app.command()(command)
for name in ANALYSES:
    app.command(name, help=summary_of(name))(_WRITTEN_OUT.get(name, lambda: None))
