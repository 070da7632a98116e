"""Tables as people read them, on a page or in a terminal, and as CSV files."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netres.common.results import Result
from netres.common.words import figure, percent
from netres.files.spreadsheet import csv_text

_SHARES = (
    "utilization",
    "availability",
    "served_share",
    "share_started",
    "share_of_loss",
    "service",
    "low",
    "high",
    "usual_service",
)
_HEADINGS = {
    "p95": "95th percentile",
    "birnbaum": "Birnbaum importance",
    "birnbaum_unserved": "Birnbaum, unserved",
}
_ERROR = "standard_error"


@dataclass(frozen=True)
class Shown:
    """The first rows of a table as text. `hidden` counts the rest."""

    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    hidden: int


def _error_column(table: pd.DataFrame, column: str) -> str | None:
    name = _ERROR if column == "cost" and "service" not in table else f"{column}_{_ERROR}"
    return name if name in table else None


def _cell(column: str, value: Any, error: float | None) -> str:
    if isinstance(value, tuple | list):
        return ", ".join(map(str, value))
    if pd.isna(value):
        return "no limit" if column in ("workers", "limit") else ""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if column in _SHARES or "_when_" in column:
        return percent(round(value, 3) if "_when_" in column else value)
    digits = 7 if column in ("cost", "lower_bound", "upper_bound") else 4
    shows = error is not None and error > abs(value) * 10.0 ** -(digits + 1)
    return figure(value, error if shows else None, digits=digits)


def shown(table: pd.DataFrame, most: int, keys: tuple[str, ...] = ()) -> Shown:
    """Each value with its standard error. Empty columns go. Study `keys` are shown as written."""
    table = table.assign(
        **{key: ["null" if x is None else str(x) for x in table[key]] for key in keys}
    )
    errors = {column: _error_column(table, column) for column in table}
    columns = [x for x in table if x not in errors.values() and table[x].notna().any()]
    rows = [
        [_cell(column, row[column], row.get(errors[column])) for column in columns]
        for row in table.head(most).astype(object).to_dict("records")
    ]
    return Shown(
        [x if x in keys else _HEADINGS.get(x, x.replace("_", " ")) for x in columns],
        [pd.api.types.is_numeric_dtype(table[column]) for column in columns],
        rows,
        max(len(table) - most, 0),
    )


def csv_file(table: pd.DataFrame) -> bytes:
    """With a byte-order mark, by which spreadsheets know UTF-8."""
    flat = table.copy()
    for column in flat.columns[flat.dtypes == "object"]:
        flat[column] = [", ".join(map(str, x)) if isinstance(x, tuple) else x for x in flat[column]]
    return csv_text(flat).encode("utf-8-sig")


def csv_name(analysis: str, table: str) -> str:
    return f"{analysis}.csv" if table == "rows" else f"{analysis}-{table.replace('_', '-')}.csv"


def csv_files(name: str, result: Result) -> dict[str, bytes]:
    """Each table of a result, by file name."""
    return {
        csv_name(name, key): csv_file(table) for key, table in result.tables().items() if len(table)
    }
