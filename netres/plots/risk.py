"""The figure of what hazards cost."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter, PercentFormatter

from netres.common.words import figure as number
from netres.plots.charts import bars, time_unit
from netres.plots.style import BLUE, COLOURS, GREEN, GREY, ORANGE, WIDTH, plain_text, short

MOST_HAZARDS, MOST_BARS = 3, 8
"""The hazards that lose most each get a panel of service."""
_STEPS = ((1e12, "trillions"), (1e9, "billions"), (1e6, "millions"), (1e3, "thousands"))


@plain_text()
def risk_figure(
    tables: Mapping[str, pd.DataFrame], currency: str | None, per: str, year: float | None
) -> Figure:
    """From the tables of a `Risk`. `year` is the number of periods in one, if that is known."""
    figure = Figure(figsize=(WIDTH, 9.2), layout="constrained")
    grid = figure.add_gridspec(3, 1, height_ratios=(0.85, 1, 1))
    _exceedance(figure.add_subplot(grid[0]), tables["exceedance"], currency, per)
    hazards = tables["hazards"].nlargest(MOST_HAZARDS, "expected_annual_loss")["name"]
    middle, bottom = grid[1].subgridspec(1, len(hazards)), grid[2].subgridspec(1, 2)
    for at, name in enumerate(hazards):
        axes, rows = figure.add_subplot(middle[at]), tables["rows"]
        _service(axes, rows[rows["hazard"] == name], year, first=not at)
        axes.set_title(f"Service after {short(name)}", loc="left")
    left, right = (figure.add_subplot(bottom[at]) for at in range(2))
    _hardening(left, tables["hardening"][:MOST_BARS], currency, per)
    _crews(right, tables["crews"], currency, per)
    return figure


def _scaled(values: pd.Series, currency: str | None, per: str = "") -> tuple[float, str]:
    """A round divisor for amounts of money, and the unit that it leaves, in brackets."""
    size, name = next((step for step in _STEPS if values.max() >= 10 * step[0]), (1.0, ""))
    unit = " ".join(filter(None, [" of ".join(filter(None, [name, currency])), per]))
    return size, f" ({unit})" if unit else ""


def _exceedance(axes: Axes, table: pd.DataFrame, currency: str | None, per: str) -> None:
    size, unit = _scaled(table["loss"], currency)
    axes.set_title("How often an event loses more", loc="left")
    axes.set_xlabel(f"Loss of one event{unit}")
    axes.set_ylabel(f"Events {per}")
    if not table["rate"].any():
        return
    # The last level is never exceeded, and a logarithmic axis has no place for its rate of 0.
    losses, known = table["loss"] / size, table.where(table["rate"] > 0).ffill()
    rate, error = known["rate"], 2 * known["standard_error"]
    axes.step(losses, rate, where="post", color=BLUE)
    axes.set_yscale("log")
    axes.set_ylim(rate.min() / 4, rate.max() * 4)
    if error.any():
        band = axes.fill_between(losses, rate - error, rate + error, step="post", alpha=0.2, lw=0)
        band.set_facecolor(BLUE)
        axes.legend([band], ["2 standard errors"], frameon=False, fontsize=9)
    axes.set_xlim(left=0)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: number(value, digits=2)))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _service(axes: Axes, rows: pd.DataFrame, year: float | None, first: bool) -> None:
    size, unit = time_unit(rows["time"].max(), year and 8760 / year)
    for at, (name, own) in enumerate(rows.groupby("network", sort=False)):
        times = own["time"] * size
        if at:
            colour = COLOURS[(at - 1) % len(COLOURS)]
            axes.step(
                times, own["service"], where="post", color=colour, lw=1.2, label=short(str(name))
            )
            continue
        low, high = own["low"], own["high"]
        axes.fill_between(
            times, low, high, step="post", color=GREY, lw=0, label="5% to 95% of events"
        )
        axes.step(
            times, own["service"], where="post", color="#222222", lw=2, label="mean", zorder=3
        )
    axes.set(xlim=(0, None), ylim=(0, 1.03), xlabel=f"{unit} after the event")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    if first:
        handles = [*axes.collections, *axes.lines]
        axes.legend(
            handles,
            [str(x.get_label()) for x in handles],
            fontsize=8,
            loc="lower right",
            frameon=False,
        )


def _hardening(axes: Axes, table: pd.DataFrame, currency: str | None, per: str) -> None:
    size, unit = _scaled(table["avoided_annual_loss"], currency, per)
    errors = table["standard_error"] / size if table["standard_error"].any() else None
    values = table["avoided_annual_loss"] / size
    bars(axes, table["id"].tolist(), values, f"Loss avoided{unit}", errors, ORANGE)
    axes.set_xlim(left=0)
    axes.set_title("If never damaged", loc="left")


def _crews(axes: Axes, table: pd.DataFrame, currency: str | None, per: str) -> None:
    size, unit = _scaled(table["expected_annual_loss"], currency, per)
    sized, unlimited = table[table["workers"].notna()], table[table["workers"].isna()]
    workers = sized["workers"].astype(int)
    axes.plot(workers, sized["expected_annual_loss"] / size, "o-", color=BLUE, label="loss")
    if "with_wages" in table:
        axes.plot(workers, sized["with_wages"] / size, "s-", color=GREEN, label="with wages")
    for loss in unlimited["expected_annual_loss"]:
        axes.axhline(loss / size, color="#33404d", ls="--", lw=1, label="with no limit on crews")
    axes.set(ylim=(0, 1.1 * axes.get_ylim()[1]), xlabel="Workers after a disaster")
    axes.set_ylabel(f"Loss{unit}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.legend(frameon=False, fontsize=9, loc="lower left")
    axes.set_title("By size of surge crew", loc="left")
