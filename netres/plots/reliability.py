"""The figure of the reliability indices."""

import pandas as pd
from matplotlib.figure import Figure

from netres.plots.charts import bars, height_for
from netres.plots.style import BLUE, ORANGE, panels, plain_text


@plain_text()
def worst_nodes(nodes: pd.DataFrame, unit: str) -> Figure:
    """The first of `nodes`: what each is not served, beside how long it goes short."""
    losing = nodes[nodes["eens"] > 0]
    nodes = losing if len(losing) else nodes
    figure, both = panels(2, height_for(max(len(nodes), 4)))
    for axes, name, title, label, colour in (
        (both[0], "eens", "Not served, by node", f"EENS ({unit} a year)", BLUE),
        (both[1], "lole", "Time short, by node", "LOLE (hours a year)", ORANGE),
    ):
        errors = nodes[f"{name}_standard_error"]
        bars(
            axes, nodes["id"].tolist(), nodes[name], label, errors if errors.any() else None, colour
        )
        axes.set_xlim(left=0)
        axes.set_title(title, loc="left")
    return figure
