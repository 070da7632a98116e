"""From the cells of the columns that were found to ids, flags and numbers in our units."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netres.common.words import some
from netres.files.numerals import StoredShare, without_decimal_zero
from netres.files.quantities import parse_unit
from netres.files.tables import Table
from netres.files.workbook import UNSAVED
from netres.network.builders import status
from netres.network.builders.columns import FLAGS, TEXT, Found, Part, free_headers
from netres.network.builders.header_units import FLOWS, conversion, flow_unit
from netres.network.draft import Reading

_ERROR = re.compile(rf"#(REF!|N/A|VALUE!|NAME\?|DIV/0!|NUM!|NULL!|SPILL!)|{re.escape(UNSAVED)}")
_DATE = re.compile(r"\d{4}-\d\d-\d\d 00:00:00")


def typed_frame(
    table: Table, part: Part, found: Mapping[str, Found], reading: Reading
) -> pd.DataFrame:
    """The found columns as text, flags and numbers, with the `file` and `row` of each item."""
    numeric = {name: source for name, source in found.items() if name not in TEXT | FLAGS}
    table = replace(
        table,
        numeric=tuple(source.column for source in numeric.values()),
        decimal_mark=reading.use("decimal_mark"),
    )
    data: dict[str, Any] = {"row": list(table.rows)}
    for name, source in found.items():
        if name in numeric:
            data[name] = _numbers(table, part, name, source, reading)
        elif name in FLAGS:
            data[name] = _flags(table, name, source.column, reading)
        elif name != "status":
            data[name] = _texts(table, name, source.column, reading)
    whole = [without_decimal_zero(name) for name in data.get("id", ())]
    if whole and all(new != old for new, old in zip(whole, data["id"], strict=True)):
        data["id"] = whole
    _apply_status(table, part, found, data, reading)
    _note_unconverted(table, numeric, data, reading)
    reading.assumptions += table.notes
    return pd.DataFrame(data).assign(file=table.file)


def _texts(table: Table, name: str, header: str, reading: Reading) -> list[str]:
    cells = list(map(str, table.columns[header]))
    for row, cell in zip(table.rows, cells, strict=True) if name != "kind" else ():
        if _ERROR.fullmatch(cell):
            cause = f"{header} holds {cell}, which is not an id"
            reading.fault(
                cause, "Mend the formula, calculate the sheet and save it", table.file, row
            )
        elif _DATE.fullmatch(cell):
            cause = (
                f"{header} holds the date {cell[:10]}, which a spreadsheet makes of an id like 1-2"
            )
            reading.fault(cause, "Format the column as text and type it again", table.file, row)
    return cells


def _flags(table: Table, name: str, header: str, reading: Reading) -> np.ndarray:
    if name == "in_service":  # It may be a register's own words.
        cells = table.columns[header]
        known = status.service_by_word(set(cells), _is_grid(reading))
        cells = [x if np.isnan(known[x]) else f"{known[x]:g}" for x in cells]
        table = replace(table, columns={header: cells})
    return table.flags(header, reading.faults)


def _numbers(table: Table, part: Part, name: str, source: Found, reading: Reading) -> np.ndarray:
    header, unit, scale = source
    is_chance = name.startswith("p_") or name == "damage_chance"
    values = table.numbers(header, reading.faults, is_chance)
    if unit is None:
        return values * scale
    if name == "reactance" and reading.settings.flow != "dc" and re.search("(?i)ohm|ω", unit):
        return values * np.nan  # Only DC power flow needs it, so it is no reason to refuse.
    factor = conversion(name, header, unit, table.file, f"network.columns.{part}.{name}", reading)
    if re.search("%|pct|percent", unit.lower()):
        # A cell that has a percent sign of its own is a fraction already.
        signed = [isinstance(x, StoredShare) or x.endswith("%") for x in table.columns[header]]
        return values * np.where(signed, factor * 100, factor)
    return values * factor


def _note_unconverted(
    table: Table, numeric: Mapping[str, Found], data: Mapping[str, Any], reading: Reading
) -> None:
    """Beside a flow that was converted, one that states no unit may well have needed it too."""
    flows = {name: source for name, source in numeric.items() if name in FLOWS}
    ours = flow_unit(reading)
    others = [x.unit for x in flows.values() if x.unit and parse_unit(x.unit)]
    others = [unit for unit in others if parse_unit(unit) != parse_unit(ours or "")]
    bare = [
        source.column
        for name, source in flows.items()
        if source == Found(source.column) and (np.isfinite(data[name]) & (data[name] != 0)).any()
    ]
    if others and bare:
        reading.warnings.append(
            f"In {Path(table.file).name}, these columns state no unit, so they are taken to be in "
            f"{ours}, not {others[0]}: {some(bare)}."
        )


def _is_grid(reading: Reading) -> bool:
    settings = reading.settings
    in_watts = re.fullmatch("[kMG]W", flow_unit(reading) or "")
    return settings.sector == "power" or (
        not settings.sector and bool(settings.flow == "dc" or in_watts)
    )


def _apply_status(
    table: Table, part: Part, found: Mapping[str, Found], data: dict[str, Any], reading: Reading
) -> None:
    """Take out of service what the table's status says is not there. `in_service` comes first."""
    free = free_headers(table, found, reading)
    headers = [found["status"].column] if "status" in found else []
    headers += filter(status.is_status_flag, free)
    given = data.get("in_service", np.full(len(table.rows), np.nan))
    unsaid = np.isnan(given)
    if not unsaid.any():
        return
    is_grid = _is_grid(reading) and part == "links"
    marks = status.out_of_service(table, headers, part, is_grid, reading.warnings)
    for header, out in marks.items():
        if not (out := out & unsaid).any():
            continue
        if part == "nodes":
            outcome = "Nodes are read whatever their status: remove any that should not count."
        else:
            data["in_service"] = given = np.where(out, 0.0, given)
            outcome = (
                f"Those {part} are out of service. To keep them, list the column in "
                "network.columns.ignore."
            )
        reading.warnings.append(f"{status.marked(table, header, out)}. {outcome}")
    for header in free if part != "nodes" else ():
        rows = status.doubtful_rows(table, header)
        if rows is not None and (rows := rows & np.isnan(given)).any():
            reading.warnings.append(
                f"{status.marked(table, header, rows)}, but those {part} count as in service. If "
                f"they are not, map it in network.columns.{part}.status."
            )
