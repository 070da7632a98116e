"""The commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import netres
from netres.cli import options
from netres.cli.options import (
    Failed,
    Force,
    Json,
    Method,
    Most,
    Old,
    Order,
    PolicyFile,
    RuleName,
    Scheduler,
    Sets,
    States,
    StudyFile,
    ids,
    load,
)
from netres.cli.output import claim, run
from netres.common.errors import InputError

if TYPE_CHECKING:
    from netres import Result

ALL_ROWS = 200

app = typer.Typer(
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


@app.command()
def example(
    words: Annotated[
        list[str],
        Argument(
            metavar="[NAME] DIR",
            help="NAME is fuel (the default), fuel-upgrades, water, power, one-link, "
            "coherent-repair, fuel-coherent, deterioration, staged-repair or fleet.",
        ),
    ],
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a working study, with its data, into DIR."""
    if len(words) > 2:
        raise typer.BadParameter("give a name and a folder at most")
    run(lambda: netres.write_example(words[-1], *words[:-1], overwrite=force), as_json)


@app.command()
def init(
    network_file: Annotated[Path, Argument(help="A network in any format that netres reads.")],
    out: Annotated[Path, Option("--out", "-o", help="The study to write.")] = Path("study.yaml"),
    nodes: Annotated[
        Path | None, Option(help="A node table or layer, if the file has no demands.")
    ] = None,
    force: Force = False,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """Write a commented study for your network."""
    how: dict[str, Any] = {"nodes": nodes, "overwrite": force}
    run(
        lambda: netres.init_study(network_file, out, overrides=options.overrides(sets), **how),
        as_json,
    )


@app.command()
def report(
    study: StudyFile,
    out: Annotated[Path, Option("--out", "-o", help="The folder to write.")] = Path("report"),
    time_budget: Annotated[float, Option(help="Seconds within which to fit the analyses.")] = 220,
    force: Force = False,
    method: Method = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """The whole analysis, as one HTML page with tables and figures."""
    how: dict[str, Any] = {"method": method, "scheduler": scheduler, "overwrite": force}
    run(
        lambda: netres.write_report(load(study, sets), out, time_budget=time_budget, **how), as_json
    )


@app.command()
def check(
    study: StudyFile, method: Method = None, sets: Sets = None, as_json: Json = False
) -> None:
    """What was read and assumed, and what solving will take."""
    run(lambda: netres.check(load(study, sets), method=method), as_json)


@app.command()
def score(
    study: StudyFile,
    out: Annotated[
        Path | None, Option("--out", "-o", help="Write the table to this CSV file.")
    ] = None,
    force: Force = False,
    scheduler: Scheduler = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """The cost of every up/down configuration."""

    def job() -> "Result":
        from netres.study.cost_tables import is_cost_table

        claim(out, force, is_cost_table)
        result = netres.score(load(study, sets), scheduler=scheduler)
        if out:
            result.to_csv(out)
        return result

    run(job, as_json, () if out else None, most_rows=64)


@app.command()
def solve(
    study: StudyFile,
    method: Method = None,
    time_limit: Annotated[
        float | None, Option(help="Seconds, after which the best so far is given.")
    ] = None,
    save_policy: Annotated[
        Path | None, Option(metavar="FILE", help="Store the policy here.")
    ] = None,
    force: Force = False,
    scheduler: Scheduler = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """The best policy and its long-run cost."""

    def job() -> "Result":
        loaded = load(study, sets)
        if save_policy:
            from netres.analysis.policy import is_policy_file

            claim(save_policy, force, is_policy_file)
            if loaded.settings.model != "repair_replace":
                raise InputError("only the repair_replace model stores policies", "Use --json")
        result: Any = netres.solve(
            loaded, method=method, time_limit=time_limit, scheduler=scheduler
        )
        if save_policy:
            result.policy.save(save_policy)
        return result

    run(job, as_json)


@app.command()
def advise(
    study: StudyFile,
    failed: Failed = None,
    old: Old = None,
    repairing: Annotated[
        list[str] | None, Option(metavar="IDS", help="Links under repair.")
    ] = None,
    replacing: Annotated[
        list[str] | None, Option(metavar="IDS", help="Links being replaced.")
    ] = None,
    state: States = None,
    policy: PolicyFile = None,
    method: Method = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """What to do now, and what the runner-up would cost."""

    def job() -> "Result":
        loaded = load(study, sets)
        given = {"failed": failed, "old": old, "repairing": repairing, "replacing": replacing}
        lists: dict[str, Any] = {key: ids(texts, loaded) for key, texts in given.items()}
        return netres.advise(
            loaded, **lists, states=options.states(state), policy=policy, method=method
        )

    run(job, as_json)


@app.command()
def explain(
    study: StudyFile,
    method: Method = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """What the policy does with each link, and what it saves."""
    run(lambda: netres.explain(load(study, sets), method=method, scheduler=scheduler), as_json)


@app.command()
def evaluate(
    study: StudyFile,
    rule: RuleName = None,
    order: Order = None,
    method: Method = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """What a given rule costs."""

    def job() -> "Result":
        loaded = load(study, sets)
        if (chosen := options.rule(rule, order, loaded)) is None:
            raise InputError("no rule is given", "Pass --rule repair_on_failure, or --order 3,1,2")
        return netres.evaluate(loaded, chosen, method=method, scheduler=scheduler)

    run(job, as_json)


@app.command()
def crews(
    study: StudyFile,
    workers: Annotated[
        str | None, Option(metavar="SIZES", help="Like 1,2,4 or 1-6; none is no limit.")
    ] = None,
    wage: Annotated[float | None, Option(help="Cost of a worker per period.")] = None,
    service_target: Annotated[
        float | None, Option(help="Share of demand to serve, like 0.99.")
    ] = None,
    method: Method = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """How many workers."""
    how: dict[str, Any] = {
        "wage": wage,
        "service_target": service_target,
        "method": method,
        "scheduler": scheduler,
    }

    def job() -> "Result":
        sizes = None if workers is None else options.crew_sizes(workers)
        return netres.crews(load(study, sets), sizes, **how)

    run(job, as_json, most_rows=ALL_ROWS)


@app.command()
def upgrades(
    study: StudyFile,
    budget: Annotated[float | None, Option(help="Choose the best set within this price.")] = None,
    most: Most = 20,
    method: Method = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """Which upgrade pays most."""
    how: dict[str, Any] = {"budget": budget, "most": most, "method": method, "scheduler": scheduler}
    run(lambda: netres.upgrades(load(study, sets), **how), as_json)


@app.command()
def information(
    study: StudyFile,
    baseline: Annotated[
        str, Option(help="Having no monitoring: hidden or no_proactive.")
    ] = "hidden",
    most: Most = 20,
    quick: Annotated[bool, Option("--quick", help="Keep the age cap low.")] = False,
    method: Method = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """What condition monitoring is worth."""
    how: dict[str, Any] = {"most": most, "quick": quick, "method": method, "scheduler": scheduler}
    run(lambda: netres.information(load(study, sets), baseline=baseline, **how), as_json)


@app.command()
def criticality(
    study: StudyFile,
    together: Annotated[int, Option(help="Find the worst sets of up to so many links.")] = 3,
    time_limit: Annotated[float, Option(help="Seconds for each such search.")] = 30,
    out: Annotated[
        Path | None, Option("--out", "-o", help="Export a .gpkg or .geojson file.")
    ] = None,
    force: Force = False,
    method: Method = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """Which links matter."""

    def job() -> "Result":
        if out and out.suffix.lower() not in (".gpkg", ".geojson"):
            raise InputError(
                "this is not a format that can be exported", "Use .gpkg or .geojson", out
            )
        claim(out, force)
        result = netres.criticality(
            load(study, sets), together=together, time_limit=time_limit, method=method
        )
        if out:
            result.to_geodata(out)
        return result

    run(job, as_json, most_rows=10)


@app.command()
def recovery(
    study: StudyFile,
    failed: Failed = None,
    old: Old = None,
    state: States = None,
    periods: Annotated[int | None, Option(help="How long to follow the recovery.")] = None,
    policy: PolicyFile = None,
    method: Method = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """How service comes back after a disaster."""
    how: dict[str, Any] = {
        "periods": periods,
        "policy": policy,
        "method": method,
        "scheduler": scheduler,
    }

    def job() -> "Result":
        loaded = load(study, sets)
        return netres.recovery(
            loaded, ids(failed, loaded), old=ids(old, loaded), states=options.states(state), **how
        )

    run(job, as_json)


@app.command()
def simulate(
    study: StudyFile,
    rule: RuleName = None,
    order: Order = None,
    years: Annotated[int | None, Option(help="How many years to simulate.")] = None,
    method: Method = None,
    scheduler: Scheduler = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """The spread of yearly outcomes, for the policy and for rules."""
    how: dict[str, Any] = {"years": years, "method": method, "scheduler": scheduler}

    def job() -> "Result":
        loaded = load(study, sets)
        return netres.simulate(loaded, options.rule(rule, order, loaded), **how)

    run(job, as_json)


@app.command()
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
    as_json: Json = False,
) -> None:
    """How the answer depends on your inputs."""
    how: dict[str, Any] = {
        "method": method,
        "scheduler": scheduler,
        "resume": out and out / "cases",
    }

    def job() -> "Result":
        result = netres.sweep(
            load(study, sets), options.grid(vary), together=options.grid(together), **how
        )
        if out:
            result.save(out, overwrite=force)
        return result

    run(job, as_json, most_rows=ALL_ROWS)
