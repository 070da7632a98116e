"""What the map can be coloured by. Each colouring is also a line of a component's figures."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netres.common.results import Result
from netres.network import Network
from netres.network.components import component_ids
from netres.plots.shading import classes_of
from netres.plots.style import COLOURS
from netres.report.columns import Column, Unit, column_of
from netres.report.tables import page_column

HEAT = ("#f2c14e", "#f59233", "#e8552b", "#bd1b32", "#6b0a35")
NO_FIGURE, NOTHING = "#cfd5db", "#98a3ae"

FROM_RESULTS = {
    "criticality.links.expected_loss": "Expected loss",
    "risk.hardening.avoided_annual_loss": "Worth of hardening",
    "criticality.links.outage_cost": "Outage cost",
    "criticality.links.unserved": "Unserved while down",
    "risk.hardening.damage_rate": "Times damaged by hazards",
    "fit.assets.failures_per_year": "Failures, from the records",
    "plan.actions.year": "Year of renewal",
    "solve.links.repairs": "Repairs",
    "solve.links.replacements": "Replacements",
    "information.links.value": "Worth of monitoring",
    "reliability.nodes.eens": "Not served at the node",
    "reliability.nodes.lole": "Time short at the node",
}
"""By `analysis.table.column`. The map opens with the first that the report has."""


@dataclass(frozen=True, eq=False)
class Colouring:
    """`values`, `texts` and `classes` are by component id. A class is a place in `legend`.

    The legend's first entry is for anything that has no value. If the classes are `ranked`, higher
    ones are drawn thicker.
    """

    label: str
    unit: str
    values: pd.Series
    texts: pd.Series
    classes: pd.Series
    legend: list[tuple[str, str]]
    ranked: bool = True

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


def colourings_of(
    network: Network, results: Mapping[str, Result], units: Mapping[str, Unit]
) -> list[Colouring]:
    found = [*_from_results(network, results, units), *_from_network(network, units)]
    return [x for x in found if x]


def _from_results(
    network: Network, results: Mapping[str, Result], units: Mapping[str, Unit]
) -> Iterator[Colouring | None]:
    for source, label in FROM_RESULTS.items():
        analysis, key, name = source.split(".")
        table = results[analysis].tables().get(key) if analysis in results else None
        if table is None or name not in table or "id" not in table:
            continue
        table = table.drop_duplicates("id")
        ids = component_ids(network, "node" if key == "nodes" else "link", table["id"])
        column = column_of(analysis, key, name)
        yield _by_size(label, table.set_axis(pd.Index(ids)), name, column, units)


def _from_network(network: Network, units: Mapping[str, Unit]) -> Iterator[Colouring | None]:
    """Each of several networks has its own unit of flow, and so its own colourings."""
    for name, part in (network.parts or {"": network}).items():
        prefix, where = (f"{name}/", f" in {name}") if name else ("", "")
        links, flow = part.links.add_prefix(prefix, axis=0), Column("", part.unit)
        if part.hydraulics:
            sizes = pd.Series(part.hydraulics.diameters_mm, dtype=float).add_prefix(prefix)
            table = sizes.to_frame("size")
            yield _by_size(f"Diameter{where}", table, "size", Column("", "mm"), {})
        if part.flow != "hydraulic":
            yield _by_size(f"Capacity{where}", links, "capacity", flow, {})
        nodes = part.nodes.add_prefix(prefix, axis=0)
        nodes.index = pd.Index(component_ids(network, "node", nodes.index))
        yield _by_size(f"Demand{where}", nodes, "demand", flow, {})
    yield _by_size("Length", network.links, "length_km", Column("", "km"), units)
    if network.parts:
        ids = pd.Index([*network.links.index, *component_ids(network, "node", network.nodes.index)])
        names = pd.Series([x.partition("/")[0] for x in ids], ids).groupby(level=0).first()
        numbers = {name: k for k, name in enumerate(network.parts)}
        legend = [("", NO_FIGURE), *((x, COLOURS[k % len(COLOURS)]) for x, k in numbers.items())]
        classes = names.map(numbers) + 1
        yield Colouring("Network", "", classes, names[:0], classes, legend, ranked=False)


def _by_size(
    label: str, table: pd.DataFrame, name: str, column: Column, units: Mapping[str, Unit]
) -> Colouring | None:
    """None if there is nothing to tell apart."""
    table = table[np.isfinite(table[name].astype(float))]
    unit, shown = column.unit_in(units), page_column(table, name, column, units)
    texts = pd.Series(shown.cells, table.index, dtype=object)
    values = (table[name].astype(float) * unit.scale).where(texts != "0", 0.0)
    if not (positive := values > 0).any():
        return None
    own, legend = classes_of(values[positive].to_numpy(), HEAT, years=name == "year")
    classes = pd.Series(1, values.index)
    classes[positive] = own + 2
    legend = [
        ("no figure", NO_FIGURE),
        ("0 or less" if values.min() < 0 else "0", NOTHING),
        *legend,
    ]
    return Colouring(label, unit.label, values, texts, classes, legend)
