"""Published table layouts that are recognised by their headers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netres.common.words import some
from netres.files.tables import Table
from netres.files.units import HOURS_PER_YEAR
from netres.network.builders.columns import KM_PER, Part
from netres.network.draft import Reading
from netres.network.settings import ColumnSource


def _unchanged(table: Table, part: Part, frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    return frame


@dataclass(frozen=True)
class Layout:
    """A table that has all the headers of `signatures` has its `columns`, and is adjusted."""

    description: str
    signatures: dict[Part, tuple[str, ...]]
    columns: dict[Part, dict[str, ColumnSource]]
    sector: Callable[[Table], str]
    unit: str | None = None
    crs: str | None = "EPSG:4326"
    adjust: Callable[[Table, Part, pd.DataFrame, Reading], pd.DataFrame] = _unchanged


def _sources(**headers: Any) -> dict[str, ColumnSource]:
    return {
        name: header if isinstance(header, ColumnSource) else ColumnSource(column=header)
        for name, header in headers.items()
    }


def numbers_or_nan(table: Table, header: str, reading: Reading) -> np.ndarray:
    """A column that may be absent, and in which NA stands for no value."""
    name = table.find(header)
    if name is None:
        return np.full(len(table.rows), np.nan)
    cells = ["" if cell == "NA" else cell for cell in table.columns[name]]
    return replace(table, columns={name: cells}).numbers(name, reading.faults)


def _adjust_rts(table: Table, part: Part, frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    def column(header: str) -> np.ndarray:
        return numbers_or_nan(table, header, reading)

    if part == "links":
        tap = np.nan_to_num(column("Tr Ratio"))
        if "reactance" in frame:
            frame["reactance"] *= np.where(tap > 0, tap, 1)
        return frame if "kind" in frame else frame.assign(kind=np.where(tap, "transformer", "line"))
    if part == "nodes":
        return frame
    life = column("MTTF Hr")
    rate = HOURS_PER_YEAR / np.where(life > 0, life, np.inf)
    derived = {
        "cost": column("Fuel Price $/MMBTU") * _full_load_heat_rate(column) / 1000
        + np.nan_to_num(column("VOM")),
        "failures_per_year": np.where(np.isnan(life), np.nan, rate),
        "repair_hours": np.where(life > 0, column("MTTR Hr"), np.nan),
    }
    reading.assumptions.append(
        "Each generator, wind and solar too, can give anything up to its PMax, at its fuel cost "
        "at full load. It fails 8760 / MTTF times a year, and never if its MTTF is 0."
    )
    return frame.assign(**{name: values for name, values in derived.items() if name not in frame})


def _full_load_heat_rate(column: Callable[[str], np.ndarray]) -> np.ndarray:
    """The average rate up to the first breakpoint, then the increments, over the whole output."""
    output = np.nan_to_num(column("Output_pct_0"), nan=1.0)
    heat = np.nan_to_num(column("HR_avg_0")) * output
    for step in range(1, 5):
        further = np.fmax(column(f"Output_pct_{step}"), output)
        heat += np.nan_to_num(column(f"HR_incr_{step}")) * (further - output)
        output = further
    return heat / np.where(output > 0, output, 1)


def _adjust_scigrid(
    table: Table, part: Part, frame: pd.DataFrame, reading: Reading
) -> pd.DataFrame:
    """The published data repeats some ids, and some of its estimates are negative."""
    if "capacity" in frame and (negative := frame["capacity"] < 0).any():
        frame.loc[negative, "capacity"] = median = frame.loc[~negative, "capacity"].median()
        reading.warnings.append(
            f"Features {some(frame.loc[negative, 'row'])} have a negative capacity, and were "
            f"given the median of the others, {median:g}."
        )
    if "id" in frame and (repeated := frame["id"].duplicated()).any():
        frame["id"] += ("#" + (frame.groupby("id").cumcount() + 1).astype(str)).where(repeated, "")
        reading.warnings.append(f"Repeated ids were renamed: {some(frame.loc[repeated, 'id'])}.")
    return frame


def _shelby_sector(links: Table) -> str:
    kinds = " ".join(links.columns.get(links.find("Arc Type") or "", [])[:20]).lower()
    sectors = {"water": "water", "gas": "fuel", "transmission": "power"}
    return next((sector for word, sector in sectors.items() if word in kinds), "other")


RTS_GMLC = Layout(
    "The tables have the RTS-GMLC layout: Cont Rating is the capacity in MW, Perm OutRate the "
    "failures a year, Duration the hours to repair and Length is in miles.",
    {
        "nodes": ("Bus ID", "MW Load", "Bus Type"),
        "links": ("From Bus", "To Bus", "Cont Rating", "Perm OutRate"),
        "supplies": ("GEN UID", "Bus ID", "PMax MW"),
    },
    {
        "nodes": _sources(id="Bus ID", demand="MW Load"),
        "links": _sources(
            capacity="Cont Rating",
            failures_per_year="Perm OutRate",
            repair_hours="Duration",
            length_km=ColumnSource(column="Length", scale=KM_PER["mi"]),
        ),
        "supplies": _sources(id="GEN UID", node="Bus ID", capacity="PMax MW"),
    },
    lambda links: "power",
    "MW",
    adjust=_adjust_rts,
)
RTS_GMLC_DC = Layout(
    "The DC links carry up to their MW Load either way, and only the line's own permanent "
    "outages are counted.",
    {"links": ("From Bus", "To Bus", "Control Mode", "MW Load")},
    {
        "links": _sources(
            capacity="MW Load", failures_per_year="Line FOR Perm", repair_hours="MTTR Line Hours"
        )
    },
    lambda links: "power",
    "MW",
    adjust=lambda table, part, frame, reading: frame.assign(kind="dc line", controlled=True),
)
SHELBY = Layout(
    "The tables have the Shelby County layout: a positive Demand is supply, Mm is the penalty, "
    "and arcs are two-way with capacity u, cost c and repair cost f. Unused supply costs nothing.",
    {"nodes": ("Demand", "Mp", "Mm"), "links": ("Start Node", "End Node", "u", "f", "c")},
    {
        "nodes": _sources(net_supply="Demand", penalty="Mm", kind="Node Type"),
        "links": _sources(capacity="u", cost="c", repair_cost="f", kind="Arc Type"),
    },
    _shelby_sector,
)
SCIGRID_GAS = Layout(
    "The lines have the SciGRID_gas layout: max_cap_M_m3_per_d is the capacity, often an "
    "estimate, and every line is two-way, as is_bothDirection is mostly a filled-in default.",
    {"links": ("param.max_cap_M_m3_per_d",)},
    {"links": _sources(capacity="param.max_cap_M_m3_per_d")},
    lambda links: "fuel",
    "million m3/day",
    adjust=_adjust_scigrid,
)


def layout_of(table: Table, part: Part) -> Layout | None:
    for layout in (RTS_GMLC, RTS_GMLC_DC, SHELBY, SCIGRID_GAS):
        if part in layout.signatures and all(map(table.find, layout.signatures[part])):
            return layout
    return None
