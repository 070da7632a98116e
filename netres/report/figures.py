"""The figure of each kind of result."""

from collections.abc import Sequence
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from netres.analysis.comparison import Comparison
from netres.analysis.crew_sizes import Crews
from netres.analysis.criticality import Criticality
from netres.analysis.information import Information
from netres.analysis.recovery import RESTORED, Recovery
from netres.analysis.scoring import Scores
from netres.analysis.simulation import Simulation
from netres.analysis.solution import SELDOM, Solution
from netres.analysis.sweep import Sweep
from netres.analysis.upgrades import Upgrades
from netres.common.errors import InputError
from netres.common.results import Result
from netres.common.words import figure as number
from netres.report.network_map import network_map
from netres.report.style import (
    BLUE,
    COLOURS,
    GREEN,
    ORANGE,
    panels,
    plain_text,
    readable_ticks,
    short,
)
from netres.report.sweep_figures import sweep_figure

MOST_BARS = 12


def plot(result: Result) -> Figure:
    with plain_text():
        return _draw(result)


@singledispatch
def _draw(result: Result) -> Figure:
    raise InputError(
        f"a result of the kind {type(result).__name__} has no figure", "Read its summary"
    )


_draw.register(Sweep, sweep_figure)


def _height(bars: int) -> float:
    return 1.3 + 0.3 * min(bars, MOST_BARS)


def _bars(
    axes: Axes,
    names: Sequence[Any],
    values: Any,
    label: str,
    errors: Any = None,
    colour: Any = BLUE,
) -> None:
    """The first rows as bars, each with its value. Whiskers are two standard errors."""
    values = np.asarray(values, float)[:MOST_BARS]
    whiskers = None if errors is None else 2 * np.asarray(errors, float)[:MOST_BARS]
    drawn = axes.barh(
        range(len(values)), values, 0.65, xerr=whiskers, color=colour, ecolor="#33404d"
    )
    axes.bar_label(drawn, [number(x, digits=3) for x in values], padding=4, fontsize=9)
    axes.set_yticks(range(len(values)), [short(name) for name in list(names)[:MOST_BARS]])
    axes.invert_yaxis()
    axes.margins(x=0.25)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    readable_ticks(axes.xaxis)
    axes.set_xlabel(label + ("" if errors is None else "\nwhiskers: 2 standard errors"))


def _words(names: Any) -> list[str]:
    return [name.replace("_", " ") for name in names]


@_draw.register
def _(result: Solution) -> Figure:
    if result.cost_split is None or result.links is None:
        raise InputError("this policy was not measured, so it has no figure", "Allow more time")
    mended = result.links["repairs"] + result.links["replacements"] > SELDOM
    links = result.links[mended & (result.links["availability"] > 0.5)]
    title = "Down most" + ("" if len(links) in (0, len(mended)) else ", of the links kept in use")
    links = (links if len(links) else result.links).sort_values("availability", kind="stable")
    figure, (left, right) = panels(2, _height(max(len(links), 5)))
    _bars(left, result.cost_split["part"], result.cost_split["cost"], f"Cost ({result.cost_unit})")
    _bars(
        right,
        links["id"],
        100 * (1 - links["availability"]).round(12),
        "Share of time down (%)",
        colour=ORANGE,
    )
    left.set_title("Where the cost goes", loc="left")
    right.set_title(title, loc="left")
    return figure


@_draw.register
def _(result: Comparison) -> Figure:
    rows = result.rows[1:]
    figure, (axes,) = panels(1, _height(len(rows)))
    label = f"Cost beyond the policy's ({result.cost_unit})"
    _bars(
        axes, _words(rows["name"]), rows["extra_cost"], label, rows.get("extra_cost_standard_error")
    )
    return figure


@_draw.register
def _(result: Crews) -> Figure:
    figure, (left, right) = panels(2)
    rows = result.rows.dropna(subset="workers").astype({"workers": int})
    errors = rows.get("standard_error", 0)
    left.errorbar(
        rows["workers"], rows["cost"], 2 * errors, marker="o", color=BLUE, label="without wages"
    )
    if "cost_with_wages" in rows:
        left.plot(rows["workers"], rows["cost_with_wages"], "s-", color=ORANGE, label="with wages")
    for cost in result.rows["cost"][result.rows["workers"].isna()]:
        left.axhline(cost, color="#52606d", linestyle=":", label="no limit")
    if len(left.get_legend_handles_labels()[0]) > 1:
        left.legend(frameon=False)
    right.plot(rows["workers"], rows["utilization"], "o-", color=GREEN)
    left.set_ylabel(f"Cost ({result.cost_unit})")
    right.set(ylabel="Utilization", ylim=(0, None))
    readable_ticks(left.yaxis)
    right.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in left, right:
        axes.set_xlabel("Workers")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


@_draw.register
def _(result: Upgrades) -> Figure:
    rows = result.rows
    columns = {"saving": BLUE, **({"net_benefit": GREEN} if "net_benefit" in rows else {})}
    figure, sides = panels(len(columns), _height(len(rows)))
    for axes, (column, colour) in zip(sides, columns.items(), strict=True):
        label = f"{column.replace('_', ' ').capitalize()} ({result.cost_unit})"
        _bars(axes, rows["name"], rows[column], label, rows.get("saving_standard_error"), colour)
    for axes in sides[1:]:
        axes.tick_params(labelleft=False)
    return figure


@_draw.register
def _(result: Information) -> Figure:
    rows, links = result.rows[1:], result.links
    figure, sides = panels(2 if len(links) else 1, _height(max(len(links), 3)))
    unit = f"({result.cost_unit})"
    _bars(
        sides[0],
        _words(rows["information"]),
        rows["extra_cost"],
        f"Cost beyond complete {unit}",
        rows.get("extra_cost_standard_error"),
    )
    if len(links):
        _bars(
            sides[1],
            links["id"],
            links["value"],
            f"Worth of monitoring {unit}",
            links.get("value_standard_error"),
            GREEN,
        )
    return figure


@_draw.register
def _(result: Criticality) -> Figure:
    legend = "Mean added cost per period while down"
    if result._network is not None:
        return network_map(result._network, result.links.set_index("id")["birnbaum"], legend)
    figure, (axes,) = panels(1, _height(len(result.links)))
    _bars(axes, result.links["id"], result.links["birnbaum"], legend)
    return figure


@_draw.register
def _(result: Recovery) -> Figure:
    figure, (axes,) = panels()
    behind = np.flatnonzero(result.rows["usual_service"] - result.rows["service"] > 0.005)
    rows = result.rows[: max(12, int(1.5 * behind.max(initial=0)))]
    axes.fill_between(
        rows["period"],
        rows["low"],
        rows["high"],
        color=BLUE,
        alpha=0.15,
        linewidth=0,
        label="90% of runs",
    )
    axes.plot(rows["period"], rows["service"], color=BLUE, linewidth=2, label="mean")
    axes.plot(
        rows["period"],
        rows["usual_service"],
        color="#52606d",
        linestyle="--",
        label="without the damage",
    )
    axes.axhline(RESTORED, color=ORANGE, linestyle=":", label="95%")
    axes.set(
        xlabel=f"Periods{f' of {result.period}' if result.period else ''} since the damage",
        ylabel="Service",
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


@_draw.register
def _(result: Simulation) -> Figure:
    quantities = list(result.yearly["quantity"].unique())
    figure, sides = panels(len(quantities), 4)
    for axes, quantity in zip(sides, quantities, strict=True):
        for (name, own), colour in zip(
            result.samples.groupby("name", sort=False), COLOURS, strict=False
        ):
            label = short(str(name).replace("_", " ")) if axes is sides[0] else None
            beyond = np.arange(len(own), 0, -1) / len(own)
            axes.step(
                np.sort(own[quantity]),
                beyond,
                color=colour,
                label=label,
                linewidth=2.5 if name == "policy" else 1.2,
            )
        axes.set(yscale="log", xlabel=f"A year's {quantity.replace('unserved', 'unserved demand')}")
        axes.xaxis.set_major_locator(MaxNLocator(3))
        readable_ticks(axes.xaxis)
        readable_ticks(axes.yaxis)
    sides[0].set_ylabel("Share of years at least this bad")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


@_draw.register
def _(result: Scores) -> Figure:
    figure, (axes,) = panels()
    down = (result.rows[list(result.components)] == "down").sum(axis=1)
    spread = pd.Series(result.rows["cost"]).groupby(down).agg(["min", "median", "max"])
    axes.fill_between(
        spread.index,
        spread["min"],
        spread["max"],
        color=BLUE,
        alpha=0.15,
        linewidth=0,
        label="range",
    )
    axes.plot(spread.index, spread["median"], "o-", color=BLUE, label="median")
    axes.set(xlabel="Components down", ylabel="Cost per period")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    readable_ticks(axes.yaxis)
    axes.legend(frameon=False)
    return figure
