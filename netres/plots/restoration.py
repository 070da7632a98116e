"""A restoration schedule: service over time, above who works on what."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from netres.plots.charts import time_unit
from netres.plots.style import COLOURS, GREY, ORANGE, WIDTH, plain_text, short

MOST_NAMED_CREWS = 30
ROW_INCHES = 0.3
CHARACTERS_ACROSS = 135
"""Of the jobs' labels, so many fit across the chart."""
DARK = "#1f2933"


@plain_text()
def restoration_chart(
    rows: pd.DataFrame,
    jobs: pd.DataFrame,
    overall: str,
    period_hours: float | None,
    restored: float,
) -> Figure:
    """`rows` and `jobs` are those of `restore`. `overall` names the service of all networks."""
    size, unit = time_unit(jobs["end"].max(), period_hours)
    rows = rows.assign(time=rows["time"] * size)
    jobs = jobs.assign(**{name: jobs[name] * size for name in ("travel", "start", "end")})
    crews = jobs["crew"].nunique()
    heights = [2.8, 0.5 + ROW_INCHES * min(crews, MOST_NAMED_CREWS)]
    figure = Figure(figsize=(WIDTH, sum(heights) + 0.6), layout="constrained")
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=heights)
    span, names = 1.03 * jobs["end"].max(), list(dict.fromkeys(rows["network"]))
    parts = [name for name in names if name != overall] or names
    colours = {name: COLOURS[k % len(COLOURS)] for k, name in enumerate(parts)}
    for name in names:
        own = rows[rows["network"] == name]
        above.step(
            [*own["time"], span],
            [*own["service"], own["service"].iloc[-1]],
            where="post",
            color=colours.get(name, DARK),
            linewidth=2.2 if name == overall else 1.3,
            label=short(name) if len(names) > 1 else "service",
        )
    line = ORANGE if len(names) == 1 else DARK
    above.axhline(restored, color=line, linestyle=":", linewidth=1, label=f"{restored:.0%}")
    above.set(ylabel="Service")
    above.yaxis.set_major_formatter(PercentFormatter(1))
    _draw_crews(below, jobs, colours, span)
    below.set(xlim=(0, span), xlabel=f"{unit} since the damage")
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return figure


def _draw_crews(axes: Axes, jobs: pd.DataFrame, colours: dict[str, str], span: float) -> None:
    crews = sorted(set(jobs["crew"]), key=lambda x: (x.rpartition(" ")[0], int(x.split()[-1])))
    row = jobs["crew"].map({name: k for k, name in enumerate(crews)})
    lengths, named = jobs["end"] - jobs["start"], len(crews) <= MOST_NAMED_CREWS
    if jobs["travel"].any():
        leaves = jobs["start"] - jobs["travel"]
        axes.barh(row, jobs["travel"], 0.3, leaves, color=GREY, label="travel")
    fill = jobs["network"].map(colours)
    axes.barh(row, lengths, 0.8, jobs["start"], color=fill, alpha=0.55, ec="white", lw=0.8 * named)
    for name, y, start, length in zip(jobs["id"], row, jobs["start"], lengths, strict=True):
        # The colour already tells the network, so its name is the first thing to go.
        texts = (name, name.partition("/")[2] or name)[: 1 + (len(colours) > 1)]
        fitting = [x for x in texts if len(x) + 1 <= CHARACTERS_ACROSS * length / span]
        if named and fitting:
            axes.text(start + length / 2, y, fitting[0], ha="center", va="center", fontsize=7)
    axes.set_yticks(np.arange(len(crews) * named), [short(x) for x in crews] * named)
    axes.set(ylim=(len(crews) - 0.4, -0.6), ylabel="" if named else f"{len(crews):,} crews")
