"""From tables of nodes, links and supplies to a draft, whatever format held the tables."""

from collections.abc import Mapping
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from netres.common.words import some
from netres.files.quantities import parse_unit
from netres.files.tables import Table, read_table
from netres.network.builders.cells import typed_frame
from netres.network.builders.columns import Found, Part, expected_headers, find_columns
from netres.network.builders.header_units import FLOWS, settle_flow_unit
from netres.network.builders.layouts import layout_of
from netres.network.draft import Draft, Reading

BASE_MVA = 100.0


def read_csv(path: Path, part: Part, reading: Reading) -> Table:
    encoding, mark = reading.use("encoding"), reading.use("decimal_mark")
    return read_table(path, encoding, mark, expected_headers(part, reading))


def columns_of(table: Table, part: Part, reading: Reading) -> dict[str, Found]:
    """Where our columns are in a table, with nothing said to the user."""
    layout, quiet = layout_of(table, part), Reading(reading.settings)
    return find_columns(table, part, quiet, layout.columns[part] if layout else None)


def settle_unit(
    tables: Mapping[Part, Table | None], reading: Reading, of_format: str | None = None
) -> None:
    """Choose the unit of flow before any table is read, as a price in one depends on it."""
    stated = {}
    for part, table in tables.items():
        if table is not None:
            layout = layout_of(table, part)
            of_format = of_format or (layout.unit if layout else None)
            for name, (header, unit, _) in columns_of(table, part, reading).items():
                if name in FLOWS and unit and parse_unit(unit):
                    stated[header] = unit
    settle_flow_unit(reading, of_format, stated)


def part_frame(
    table: Table, part: Part, reading: Reading, required: tuple[str, ...] = ()
) -> pd.DataFrame:
    """One table of a draft. A required column that is missing is a fault."""
    layout = layout_of(table, part)
    found = find_columns(table, part, reading, layout.columns[part] if layout else None)
    for name in required:
        if name not in found:
            reading.fault(
                f"the table of {part} has no column {name!r} (it has {some(table.columns, 10)})",
                f"Add one, or name yours in network.columns.{part}.{name}",
                table.file,
            )
    frame = typed_frame(table, part, found, reading)
    if part == "links" and "kind" in frame:
        # Tables have no column for it, so they say it as netres's exports do.
        frame["controlled"] = frame["kind"] == "dc line"
    if layout:
        frame = layout.adjust(table, part, frame, reading)
    return _with_susceptance(_with_signs_split(frame), reading)


def _with_signs_split(frame: pd.DataFrame) -> pd.DataFrame:
    for name, sign in (("net_supply", 1), ("net_demand", -1)):
        if name in frame:
            net = sign * frame.pop(name)
            for column, values in (("supply", net), ("demand", -net)):
                share = values.clip(lower=0) + 0.0
                frame[column] = frame[column].add(share, fill_value=0) if column in frame else share
    return frame


def _with_susceptance(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    if "reactance" not in frame:
        return frame
    reactance = frame.pop("reactance")
    if reading.settings.flow == "dc":
        reading.assumptions.append(f"Reactances are per unit on a base of {BASE_MVA:g} MVA.")
    with np.errstate(all="ignore"):
        susceptance = BASE_MVA / reactance
    given = frame.get("susceptance")
    return frame.assign(susceptance=susceptance if given is None else given.fillna(susceptance))


def numbered(frame: pd.DataFrame, part: Part, reading: Reading, prefix: str = "") -> pd.DataFrame:
    """`frame`, with a number for each item that has no id: its place, if no other has that id."""
    if frame.empty or ("id" in frame and (frame["id"] != "").all()):
        return frame
    ids = frame["id"].tolist() if "id" in frame else [""] * len(frame)
    taken, spare = set(ids), count(len(ids) + 1)
    blank = [place for place, name in enumerate(ids) if not name]
    for place in blank:
        ids[place] = f"{prefix}{place + 1}"
        while ids[place] in taken:
            ids[place] = f"{prefix}{next(spare)}"
    reading.assumptions.append(
        f"The {part} have no ids, so they are numbered in order from {prefix}1 "
        f"(network.columns.{part}.id)."
        if len(blank) == len(ids)
        else f"The {part} that have no id were numbered: {some(ids[at] for at in blank)}."
    )
    return frame.assign(id=ids)


def supply_frame(table: Table, reading: Reading) -> pd.DataFrame:
    frame = part_frame(table, "supplies", reading, ("node", "capacity"))
    frame = numbered(frame, "supplies", reading, "supply")
    return frame[frame.pop("in_service") != 0] if "in_service" in frame else frame


def draft_from_tables(
    nodes: Table, links: Table, supplies: Table | None, reading: Reading
) -> Draft:
    settle_unit({"nodes": nodes, "links": links, "supplies": supplies}, reading)
    draft = Draft(
        part_frame(nodes, "nodes", reading, ("id",)),
        numbered(part_frame(links, "links", reading, ("from", "to")), "links", reading),
    )
    if supplies is not None:
        draft.supplies = supply_frame(supplies, reading)
    if "id" not in draft.nodes or not {"from", "to"} <= set(draft.links):
        reading.stop_if_faulty()
    describe(draft, links, reading)
    return draft


def describe(draft: Draft, links: Table, reading: Reading) -> None:
    """Fill in what a known layout of links implies, and point out diameters that go unused."""
    if "capacity" not in draft.links and reading.settings.pipe_velocity is None:
        with_velocity = Reading(reading.settings.model_copy(update={"pipe_velocity": 1}))
        if diameters := columns_of(links, "links", with_velocity).get("diameter_mm"):
            reading.assumptions.append(
                f"The diameters in {diameters.column!r} limit no flow until a velocity is given "
                "(network.pipe_velocity)."
            )
    if layout := layout_of(links, "links"):
        draft.unit, draft.sector = layout.unit, layout.sector(links)
        draft.crs = draft.crs or layout.crs
        reading.assumptions.append(layout.description)
