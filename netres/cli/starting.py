"""The commands that write files for a user to open: a first study, and the report."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import netres
from netres.cli import options
from netres.cli.options import Assumptions, Force, Json, Method, Scheduler, Sets, StudyFile, load
from netres.cli.output import Wanted, run


def example(
    words: Annotated[
        list[str],
        Argument(
            metavar="[NAME] DIR",
            help="NAME is fuel (the default), fuel-upgrades, water, power, quake, renewal, "
            "one-link, coherent-repair, fuel-coherent, deterioration, staged-repair or fleet.",
        ),
    ],
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a working study, with its data, into DIR."""
    if len(words) > 2:
        raise typer.BadParameter("give a name and a folder at most")
    run(lambda: netres.write_example(words[-1], *words[:-1], overwrite=force), Wanted(as_json))


def init(
    network_file: Annotated[
        Path | None, Argument(help="A network in any format that netres reads.")
    ] = None,
    out: Annotated[Path, Option("--out", "-o", help="The study to write.")] = Path("study.yaml"),
    nodes: Annotated[
        Path | None, Option(help="A node table or layer, if the file has no demands.")
    ] = None,
    assets: Annotated[Path | None, Option(help="A register of assets, with their ages.")] = None,
    failures: Annotated[Path | None, Option(help="A log of their failures.")] = None,
    force: Force = False,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """Write a commented study for your network, your records, or both."""
    how: dict[str, Any] = {
        "nodes": nodes,
        "assets": assets,
        "failures": failures,
        "overwrite": force,
    }
    run(
        lambda: netres.init_study(network_file, out, overrides=options.overrides(sets), **how),
        Wanted(as_json, assumptions=True),
    )


def report(
    study: StudyFile,
    out: Annotated[Path, Option("--out", "-o", help="The folder to write.")] = Path("report"),
    time_budget: Annotated[
        float | None, Option(help="Seconds after which no further analysis is begun.")
    ] = None,
    force: Force = False,
    method: Method = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
    assumptions: Assumptions = False,
    as_json: Json = False,
) -> None:
    """The whole analysis, as one HTML page with tables and figures."""
    how: dict[str, Any] = {"method": method, "scheduler": scheduler, "overwrite": force}
    run(
        lambda: netres.write_report(load(study, sets), out, time_budget=time_budget, **how),
        Wanted(as_json, assumptions=assumptions),
    )
