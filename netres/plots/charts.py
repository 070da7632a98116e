"""Bar charts and curves, each from the tables of one kind of answer."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from netres.common.words import about
from netres.plots.style import (
    BLUE,
    COLOURS,
    GREEN,
    ORANGE,
    panels,
    plain_text,
    readable_ticks,
    short,
)

MOST_BARS = 12
INFORMATION = {
    "complete": "every link monitored",
    "no_proactive": "no replacing before failure",
    "hidden": "replacing by age alone",
}


def height_for(rows: int) -> float:
    return 1.3 + 0.3 * min(rows, MOST_BARS)


def bars(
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
    if whiskers is not None and not (whiskers > 0.005 * np.abs(values).max(initial=0)).any():
        whiskers = None  # They would be too short to see.
    axes.barh(range(len(values)), values, 0.65, xerr=whiskers, color=colour, ecolor="#33404d")
    # Every value goes on the right. To the left of a short negative bar it would cover the name.
    ends = np.maximum(values + (0 if whiskers is None else np.nan_to_num(whiskers)), 0)
    beside: dict[str, Any] = {"textcoords": "offset points", "va": "center", "fontsize": 9}
    for row, (value, end) in enumerate(zip(values, ends, strict=True)):
        axes.annotate(about(value, 3), (end, row), (4, 0), annotation_clip=False, **beside)
    axes.set_yticks(range(len(values)), [short(name) for name in list(names)[:MOST_BARS]])
    axes.invert_yaxis()
    axes.tick_params(axis="y", length=0)
    axes.margins(x=0.35)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    readable_ticks(axes.xaxis)
    axes.set_xlabel(label + ("" if whiskers is None else "\nwhiskers: 2 standard errors"))


def _level(sides: list[Axes]) -> None:
    """Make the bars of these panels equally thick."""
    fullest = max(axes.get_ylim() for axes in sides)
    for axes in sides:
        axes.set_ylim(fullest)


def _words(names: Any) -> list[str]:
    return [name.replace("_", " ") for name in names]


@plain_text()
def cost_and_downtime(split: pd.DataFrame, unit: str, links: pd.DataFrame, title: str) -> Figure:
    """The parts of a cost, beside the `links` of least availability under `title`."""
    links = links[links["availability"] < 1].sort_values("availability", kind="stable")
    figure, sides = panels(2 if len(links) else 1, height_for(max(len(links), 5)))
    bars(sides[0], split["part"], split["cost"], f"Cost ({unit})")
    sides[0].set_title("Where the cost goes", loc="left")
    if len(links):
        down = 100 * (1 - links["availability"]).round(12)
        bars(sides[1], links["id"], down, "Share of time down (%)", colour=ORANGE)
        sides[1].set_title(title, loc="left")
    _level(sides)
    return figure


@plain_text()
def extra_costs(rows: pd.DataFrame, label: str) -> Figure:
    """A bar of `extra_cost` for each `name`."""
    figure, (axes,) = panels(1, height_for(len(rows)))
    bars(
        axes, _words(rows["name"]), rows["extra_cost"], label, rows.get("extra_cost_standard_error")
    )
    return figure


@plain_text()
def crew_curves(sizes: pd.DataFrame, unit: str) -> Figure:
    """Cost and utilization by `workers`. A crew with no limit is a level line."""
    figure, (left, right) = panels(2)
    rows = sizes.dropna(subset="workers").astype({"workers": int})
    errors = rows.get("standard_error", 0)
    left.errorbar(
        rows["workers"], rows["cost"], 2 * errors, marker="o", color=BLUE, label="without wages"
    )
    if "cost_with_wages" in rows:
        left.plot(rows["workers"], rows["cost_with_wages"], "s-", color=ORANGE, label="with wages")
    for cost in sizes["cost"][sizes["workers"].isna()]:
        left.axhline(cost, color="#52606d", linestyle=":", label="no limit")
    if len(left.get_legend_handles_labels()[0]) > 1:
        left.legend(frameon=False)
    right.plot(rows["workers"], rows["utilization"], "o-", color=GREEN)
    left.set_ylabel(f"Cost ({unit})")
    right.set(ylabel="Share of the crew busy", ylim=(0, None))
    readable_ticks(left.yaxis)
    right.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in left, right:
        axes.set_xlabel("Workers")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


@plain_text()
def savings(rows: pd.DataFrame, unit: str) -> Figure:
    """The `saving` of each `name`, and its `net_benefit` if there is that column."""
    columns = {"saving": BLUE, **({"net_benefit": GREEN} if "net_benefit" in rows else {})}
    figure, sides = panels(len(columns), height_for(len(rows)))
    for axes, (column, colour) in zip(sides, columns.items(), strict=True):
        label = f"{column.replace('_', ' ').capitalize()} ({unit})"
        bars(axes, rows["name"], rows[column], label, rows.get("saving_standard_error"), colour)
    for axes in sides[1:]:
        axes.tick_params(labelleft=False)
    return figure


@plain_text()
def worth_of_monitoring(rows: pd.DataFrame, links: pd.DataFrame, unit: str) -> Figure:
    """The `extra_cost` of each kind of `information`, and the `value` of each link."""
    figure, sides = panels(2 if len(links) else 1, height_for(max(len(links), 3)))
    bars(
        sides[0],
        _words(rows["information"].replace(INFORMATION)),
        rows["extra_cost"],
        f"Extra cost ({unit})",
        rows.get("extra_cost_standard_error"),
    )
    if len(links):
        bars(
            sides[1],
            links["id"],
            links["value"],
            f"Worth of monitoring ({unit})",
            links.get("value_standard_error"),
            GREEN,
        )
    _level(sides)
    return figure


@plain_text()
def ranking(values: pd.Series, label: str) -> Figure:
    """The first values as bars, named by their index."""
    figure, (axes,) = panels(1, height_for(len(values)))
    bars(axes, list(values.index), values, label)
    return figure


def time_unit(periods: float, period_hours: float | None) -> tuple[float, str]:
    """For an axis of so many `periods`: what a period is in its unit, and the unit's name."""
    if not period_hours:
        return 1.0, "Periods"
    return (period_hours, "Hours") if periods * period_hours < 72 else (period_hours / 24, "Days")


@plain_text()
def service_curve(rows: pd.DataFrame, period_hours: float | None, restored: float) -> Figure:
    """Service by period with its band, until shortly after it is back to the usual."""
    figure, (axes,) = panels()
    behind = (rows["usual_service"] - rows["service"]).to_numpy()
    worst = int(behind.argmax())  # Once it has caught up, any later dip is a new failure.
    caught_up = worst + int(np.append(behind[worst:] <= 0.005, True).argmax())
    rows = rows[: max(12, int(1.5 * caught_up))]
    size, unit = time_unit(rows["period"].max(), period_hours)
    times = rows["period"] * size
    axes.fill_between(
        times,
        rows["low"],
        rows["high"],
        color=BLUE,
        alpha=0.15,
        linewidth=0,
        label="90% of runs",
    )
    axes.plot(times, rows["service"], color=BLUE, linewidth=2, label="mean")
    axes.plot(
        times,
        rows["usual_service"],
        color="#52606d",
        linestyle="--",
        label="without the damage",
    )
    axes.axhline(restored, color=ORANGE, linestyle=":", label="95%")
    axes.set(
        xlabel=f"{unit} since the damage",
        ylabel="Service",
    )
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return figure


@plain_text()
def exceedance(samples: pd.DataFrame, quantities: list[str]) -> Figure:
    """For each quantity and `name`, the share of years that are at least so bad."""
    figure, sides = panels(len(quantities), 4)
    for axes, quantity in zip(sides, quantities, strict=True):
        for (name, own), colour in zip(samples.groupby("name", sort=False), COLOURS, strict=False):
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


@plain_text()
def cost_by_outage_size(costs: pd.Series, down: pd.Series) -> Figure:
    """The least, median and greatest cost for each number of components `down`."""
    figure, (axes,) = panels()
    spread = costs.groupby(down).agg(["min", "median", "max"])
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
