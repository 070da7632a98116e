"""The network, with links coloured by how much they matter."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullFormatter

from netres.network import Network
from netres.network.components import component_ids
from netres.plots.layout import Layout, layout_of, middle
from netres.plots.shading import Shading
from netres.plots.style import BLUE, WIDTH, plain_text, readable_ticks, short
from netres.plots.symbols import SYMBOLS, link_kinds, node_kinds

MOST_LABELLED = 20
MOST_NODES_NAMED = 30
MOST_NODES_DRAWN = 1000
"""More plain nodes than this would hide the links."""
TOP_LABELLED = 8
DECADES = 4
_HEAT = ListedColormap(colormaps["YlOrRd"](np.linspace(0.25, 1, 64)))


@plain_text()
def network_map(
    network: Network,
    values: pd.Series,
    legend: str,
    layout: Layout | None = None,
    shading: Shading | None = None,
) -> Figure:
    """`values` are by component id. Links that have none are drawn as not modelled."""
    layout = layout or layout_of(network)
    places, lines = layout.places, layout.lines
    wide, tall = np.ptp(places.to_numpy(), axis=0) * [1, layout.stretch]
    figure = Figure(
        figsize=(WIDTH, float(np.clip(1 + 6.5 * tall / (wide or 1), 3.6, 8))), layout="constrained"
    )
    axes = figure.add_subplot()
    width = float(np.clip(26 / math.sqrt(len(lines) or 1), 0.7, 3))
    at_nodes = values.reindex(component_ids(network, "node", places.index)).set_axis(places.index)
    spots = places.assign(value=at_nodes)[at_nodes > 0].sort_values("value")
    values = values[values.index.isin(list(lines))].sort_values()
    plain = {
        "no added cost": (list(values.index[values <= 0]), "#9aa5b1", "solid"),
        "not modelled": ([name for name in lines if name not in values.index], "#c4cad1", "dashed"),
    }
    for label, (names, colour, dashes) in plain.items():
        if names:
            shapes = [lines[name] for name in names]
            axes.add_collection(
                LineCollection(
                    shapes, colors=colour, linestyles=dashes, linewidths=0.6 * width, label=label
                )
            )
    costly = values[values > 0]
    if len(costly) or len(spots):
        shapes = [lines[name] for name in costly.index]
        _draw_costly(axes, shapes, costly.to_numpy(), spots, width, legend)
    crowded = len(lines) > MOST_LABELLED or bool(network.parts)  # Networks lie over each other.
    _draw_nodes(axes, network, layout, width)
    if crowded:
        named = dict(
            zip(component_ids(network, "node", spots.index), spots.to_numpy(), strict=True)
        )
        ranked = pd.concat([costly, spots["value"].set_axis(list(named))]).sort_values(
            kind="stable"
        )
        shown = lines | {name: spot[None, :2] for name, spot in named.items()}
        _label_links(axes, shown, list(ranked.index[::-1]), crowded)
    else:
        _label_links(axes, lines, list(lines), crowded)
    axes.set_aspect(layout.stretch, "datalim")
    axes.margins(
        0.12 if network.parts or len(places) <= MOST_NODES_NAMED else 0.06, 0.06
    )  # For ids.
    axes.set_axis_off()
    if shading:
        _draw_shading(axes, shading)
    figure.legend(
        loc="outside lower center",
        ncols=6,
        frameon=False,
        fontsize=9,
        title=layout.note,
        title_fontsize=9,
    )
    return figure


def _draw_shading(axes: Axes, shading: Shading) -> None:
    (left, bottom), (right, top) = shading.bounds
    network_alone = axes.dataLim.frozen()
    image = axes.imshow(
        shading.picture, extent=(left, right, bottom, top), aspect=axes.get_aspect(), zorder=0
    )
    image.set_in_layout(False)
    image.sticky_edges.x.clear()
    image.sticky_edges.y.clear()
    axes.dataLim.set(network_alone)  # The view stays on the network.
    axes.autoscale()
    patches = [Patch(color=colour, label=label) for label, colour in shading.legend]
    axes.figure.legend(
        handles=patches,
        title=shading.label,
        loc="outside upper center",
        ncols=len(patches),
        frameon=False,
        fontsize=9,
        title_fontsize=9,
    )


def _draw_costly(
    axes: Axes,
    shapes: list[np.ndarray],
    values: np.ndarray,
    spots: pd.DataFrame,
    width: float,
    legend: str,
) -> None:
    """Links as lines, and `spots`, the nodes that can fail, as discs on the same scale."""
    every = np.append(values, spots["value"])
    top = every.max()
    spread = top > 50 * every.min()
    scale = (
        LogNorm(max(every.min(), top / 10**DECADES), top, clip=True)
        if spread
        else Normalize(0, top)
    )
    widths = width * (0.8 + 1.4 * np.asarray(scale(values)))
    drawn = LineCollection(
        shapes, array=values, cmap=_HEAT, norm=scale, linewidths=widths, capstyle="round", zorder=2
    )
    axes.add_collection(drawn)
    if len(spots):
        colours = _HEAT(scale(spots["value"].to_numpy()))
        axes.scatter(spots["x"], spots["y"], 36 * width**2, colours, edgecolors="white", zorder=2.5)
    bar = axes.figure.colorbar(drawn, ax=axes, shrink=0.75, label=legend)
    readable_ticks(bar.ax.yaxis)
    bar.ax.yaxis.set_minor_formatter(NullFormatter())


def _draw_nodes(axes: Axes, network: Network, layout: Layout, width: float) -> None:
    places, kinds = layout.places, node_kinds(network)
    for label, colour, size in ("junction", "#9aa5b1", 2), ("demand", "#33404d", 4):
        if len(places) <= MOST_NODES_DRAWN and (rows := kinds == label).any():
            x, y = places[rows].to_numpy().T
            axes.scatter(x, y, size * width**2, colour, linewidths=0, label=label, zorder=3)
    on_links = link_kinds(network)
    for label, symbol in SYMBOLS.items():
        spots = [*places[kinds == label].to_numpy()]
        spots += [middle(layout.lines[name]) for name in on_links.index[on_links == label]]
        if spots:
            area = max(10 * width**2, 12 if len(spots) > MOST_LABELLED else 40)
            x, y = np.array(spots).T
            style: dict[str, Any] = {
                "marker": symbol.marker,
                "edgecolors": "white",
                "linewidths": 0.4,
            }
            axes.scatter(x, y, area, BLUE, label=label, zorder=3, **style)
    if len(places) <= MOST_NODES_NAMED and not network.parts:
        for name, x, y in places.itertuples():
            axes.annotate(
                short(name),
                (x, y),
                (0, 8),
                ha="center",
                path_effects=[withStroke(linewidth=3, foreground="white")],
                textcoords="offset points",
                fontsize=8,
                color="#52606d",
                style="italic",
            )


def _label_links(axes: Axes, lines: dict[str, np.ndarray], names: list[str], crowded: bool) -> None:
    """On a large map, label the first few that do not crowd each other."""
    extent = (
        np.ptp(np.concatenate([*lines.values(), np.empty((0, 2))]), axis=0).max() if lines else 0
    )
    placed: list[np.ndarray] = []
    box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "#c4cad1", "alpha": 0.9}
    for name in names[: 4 * TOP_LABELLED]:
        spot = middle(lines[name])
        if crowded and (
            len(placed) == TOP_LABELLED
            or any(np.hypot(*(spot - x)) < 0.07 * extent for x in placed)
        ):
            continue
        placed.append(spot)
        leader = {"arrowstyle": "-", "color": "#52606d", "linewidth": 0.6} if crowded else None
        axes.annotate(
            short(name),
            tuple(spot),
            (18, 18) if crowded else (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=9,
            bbox=box,
            arrowprops=leader,
            zorder=4,
        )
