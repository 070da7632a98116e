"""Tables in a terminal: the short one that goes with an answer, and the whole ones."""

import re
from collections.abc import Iterator, Sequence

import pandas as pd

from netres.common.results import Result
from netres.common.words import counted
from netres.report.cells import shown

HOW_SOLVED = ["lower_bound", "upper_bound", "method"]


def first_table(result: Result, most_rows: int) -> Iterator[str]:
    """Its first rows as they are, without the columns on how each was solved."""
    for table in [x for x in result.tables().values() if len(x)][:1]:
        short = table.drop(columns=HOW_SOLVED, errors="ignore")
        yield from _as_it_is(short, most_rows, getattr(result, "keys", ()))


def whole_tables(result: Result) -> Iterator[str]:
    """Every table, with the names and the figures of the JSON."""
    if unit := getattr(result, "cost_unit", None):
        yield f"The tables have the figures of --json. Their unit of cost is: {unit}."
    for name, table in result.tables().items():
        if len(table):
            yield f"\n{name.replace('_', ' ').capitalize()}"
            yield from _as_it_is(table, len(table), getattr(result, "keys", ()))


def _as_it_is(table: pd.DataFrame, most_rows: int, keys: tuple[str, ...]) -> Iterator[str]:
    """Columns as narrow as their values allow, under headings of a word per line."""
    cells = shown(table, most_rows, tuple(key for key in keys if key in table))
    words = [re.split(r" |(?<=[a-z]\.)", x) for x in cells.headings]
    return _laid_out(words, cells.rows, cells.numeric, cells.hidden)


def _laid_out(
    headings: list[list[str]], body: list[list[str]], numeric: Sequence[bool], hidden: int
) -> Iterator[str]:
    depth = max(map(len, headings))
    top = zip(*([""] * (depth - len(own)) + own for own in headings), strict=True)
    rows = [*map(list, top), *body]
    widths = [max(len(row[k]) for row in rows) for k in range(len(headings))]
    rows.insert(depth, ["-" * width for width in widths])
    for row in rows:
        cells = zip(row, widths, numeric, strict=True)
        yield "  ".join(x.rjust(n) if right else x.ljust(n) for x, n, right in cells).rstrip()
    if hidden:
        yield f"... and {counted(hidden, 'more row')}"
