"""The page's tables: results in a planner's words and units, rounded to three digits."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from netres.analysis.presentation import Section
from netres.common.results import Result
from netres.common.words import figure, percent
from netres.report.cells import csv_name, shown
from netres.report.columns import FOLDED, TITLES, UNFOLDED, Column, Unit, column_of, plain_heading

FIRST_ROWS = 10
"""The rows that are in the HTML itself, and so are seen in print and without scripts."""
DIGITS = 3
DECADES = 5
"""A value under 1, and so many powers of ten under its column's greatest, is only called small."""
NOISE = 1e-9

Cell = str | list[str]


@dataclass(frozen=True)
class PageColumn:
    """`finds` is that of its `Column`. A cell that is a list holds several ids."""

    heading: str
    cells: list[Cell]
    numeric: bool
    unit: str = ""
    meaning: str = ""
    finds: str | None = None


@dataclass(frozen=True)
class PageTable:
    title: str
    caption: str
    file: str
    columns: list[PageColumn]
    unfolded: bool = True
    technical: bool = False

    @property
    def count(self) -> int:
        return len(self.columns[0].cells)


def tables_of(
    analysis: str, result: Result, section: Section, units: Mapping[str, Unit]
) -> list[PageTable]:
    """The section's tables. One that has technical columns is followed by a table of those."""
    found: list[PageTable] = []
    for key, caption in section.captions.items():
        table = result.tables().get(key)
        if table is None or not len(table):
            continue
        if "payback_years" in table:
            table = table.drop(columns="payback_periods", errors="ignore")
        if key in section.order:
            table = section.order[key](table)
        name, file = f"{analysis}.{key}", f"tables/{csv_name(analysis, key)}"
        title, placed = TITLES.get(name, plain_heading(key)), _placed(analysis, key, table, units)
        unfolded = name in UNFOLDED or (not found and name not in FOLDED)
        found.append(PageTable(title, caption, file, placed["table"], unfolded))
        if placed["technical"]:
            columns = [placed["table"][0], *placed["technical"]]
            found.append(
                PageTable(f"{section.title}: {title.lower()}", "", file, columns, False, True)
            )
    return found


def plain_tables(analysis: str, result: Result) -> list[PageTable]:
    """For the published models, whose tables have their own terms and are shown as they are."""
    found = []
    for key, table in result.tables().items():
        text = shown(table, len(table))
        columns = zip(text.headings, zip(*text.rows, strict=True), text.numeric, strict=False)
        if own := [
            PageColumn(plain_heading(x), [*cells], numeric) for x, cells, numeric in columns
        ]:
            found.append(
                PageTable(plain_heading(key), "", f"tables/{csv_name(analysis, key)}", own)
            )
    return found


def in_page_units(analysis: str, result: Result, units: Mapping[str, Unit]) -> Result:
    """The result with its tables' costs for a year, so that its figure agrees with the page."""
    unit = units["cost"]
    if "cost_unit" not in {item.name for item in fields(result)}:
        return result
    changes: dict[str, Any] = {"cost_unit": unit.label}
    if hasattr(result, "work_rule"):  # Its bar is from these, and not from a table.
        for name in "work_rule_extra_cost", "work_rule_extra_cost_standard_error":
            changes[name] = (value := getattr(result, name)) and value * unit.scale
    for key, table in result.tables().items():
        kinds = {x: column_of(analysis, key, x).unit for x in table}
        zeros = {x: units[kind].zero for x, kind in kinds.items() if kind in ("cost", "avoidable")}
        zeros |= {error: 0.0 for x, error in _errors(table).items() if x in zeros}
        changes[key] = table.assign(**{x: (table[x] - z) * unit.scale for x, z in zeros.items()})
    return replace(result, **changes)


def _errors(table: pd.DataFrame) -> dict[str, str]:
    """By column, that of its standard error. One with no other name follows its column."""
    names = list(table)
    return {
        names[at - 1] if name == "standard_error" else name.removesuffix("_standard_error"): name
        for at, name in enumerate(names)
        if name.endswith("standard_error")
    }


def _placed(
    analysis: str, key: str, table: pd.DataFrame, units: Mapping[str, Unit]
) -> dict[str, list[PageColumn]]:
    placed: dict[str, list[PageColumn]] = {"table": [], "technical": []}
    for name in table.columns.difference(list(_errors(table).values()), sort=False):
        column = column_of(analysis, key, name)
        if column.place != "file" and (table[name].notna().any() or column.blank):
            placed[column.place].append(page_column(table, name, column, units))
    return placed


def page_column(
    table: pd.DataFrame, name: str, column: Column, units: Mapping[str, Unit]
) -> PageColumn:
    values, unit = table[name], column.unit_in(units)
    cells: list[Cell]
    if pd.api.types.is_float_dtype(values):
        error = _errors(table).get(name)
        errors = table[error].astype(float).fillna(0) if error else np.zeros(len(table))
        above = values.astype(float) - unit.zero
        scaled = (np.asarray(x, float) * unit.scale for x in (above, errors))
        cells = [*_numbers(column, *scaled)]
    else:
        cells = [_words(column, value) for value in values]
    numeric = pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values)
    return PageColumn(column.heading, cells, numeric, unit.label, column.meaning, column.finds)


def _words(column: Column, value: Any) -> Cell:
    if isinstance(value, tuple | list):
        return [str(x) for x in value]
    if pd.isna(value):
        return column.blank
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if column.names is not None:
        return column.names.get(value, str(value).replace("_", " "))
    return str(value)


def _numbers(column: Column, values: np.ndarray, errors: np.ndarray) -> list[str]:
    greatest = max(np.abs(values[np.isfinite(values)]).max(initial=0), NOISE)
    small = min(10.0 ** (math.floor(math.log10(greatest)) + 1 - DECADES), 1) * column.one_unit

    def text(value: float, error: float) -> str:
        if math.isnan(value):
            return column.blank
        if math.isinf(value):
            return column.endless
        if not column.rounded:
            return figure(value, digits=9) if column.unit else f"{value:.9g}"
        if abs(value) < NOISE:
            value = 0.0
        if column.unit == "share":
            if 0 < value < 1e-4:
                return "< 0.01%"
            return f"{rounded(100 * value, 100 * error)}%" if error > 5e-4 else percent(value)
        return f"< {figure(small)}" if value and abs(value) < small else rounded(value, error)

    return [text(*pair) for pair in zip(values.tolist(), errors.tolist(), strict=True)]


def rounded(value: float, error: float = 0.0) -> str:
    """To `DIGITS` digits, with the standard error if that is large enough to change them."""
    size = max(abs(value), error)
    if size < NOISE:
        return "0"
    places = DIGITS - 1 - math.floor(math.log10(size))
    if not round(error, places):
        return figure(round(value, places), digits=DIGITS)
    places = min(places, 1 - math.floor(math.log10(error)))
    return " ± ".join(f"{round(x, places) + 0.0:,.{max(places, 0)}f}" for x in (value, error))
