"""Tables in a terminal: the short one that goes with an answer, and the whole ones."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from netres.analysis import module_of
from netres.analysis.comparison import Comparison
from netres.analysis.plan_cases import sweeps_records
from netres.common.results import Result
from netres.common.words import counted
from netres.report.cells import shown
from netres.report.columns import column_of, plain_heading, units_of
from netres.report.tables import page_column
from netres.solving.solution import Solution
from netres.solving.wording import Wording
from netres.study.study import CatalogueStudy, RepairStudy, Study


class Main(NamedTuple):
    """A table, and those of its columns that a first look needs. It may lack some of them."""

    table: str
    columns: str
    rows: str = ""
    """A query that picks the rows, where they are not all in one unit."""


MAIN = {
    "criticality": Main("links", "id outage_cost unserved unserved_volume expected_loss"),
    "solve": Main("cost_split", "part cost"),
    "evaluate": Main("cost_split", "part cost"),
    "reliability": Main("nodes", "id demand lole eens lolf"),
    "explain": Main("rows", "name extra_cost served_share meets_upkeep"),
    "simulate": Main("yearly", "name mean p95 tail_mean", "quantity == 'cost'"),
    "crews": Main("rows", "workers cost marginal_value cost_with_wages utilization served_share"),
    "upgrades": Main("rows", "name saving price net_benefit payback_years significant"),
    "information": Main("links", "id value significant"),
    "recovery": Main("order", "id action mean_period"),
    "restore": Main("jobs", "id crew start end"),
    "risk": Main("hardening", "id avoided_annual_loss share_of_loss main_hazard"),
    "fit": Main("assets", "id age material length_km past_failures failures_per_year"),
    "plan": Main("actions", "year id price saving"),
}
"""By command. Any other shows its first table as it is."""
UNIT_KEYS = {"period", "criterion"}
HOW_SOLVED = ["lower_bound", "upper_bound", "method"]


def tables_of(
    name: str, study: Study, result: Result, most_rows: int, whole: bool
) -> Iterator[str]:
    """The lines of the tables that the command `name` prints."""
    return _whole_tables(study, result) if whole else _main_table(name, study, result, most_rows)


def _main_table(name: str, study: Study, result: Result, most_rows: int) -> Iterator[str]:
    """The first rows, in the words and units of the report."""
    if name not in MAIN or isinstance(study, CatalogueStudy):
        for raw in [x for x in result.tables().values() if len(x)][:1]:
            yield from _units(study, result)
            yield from _as_it_is(raw.drop(columns=HOW_SOLVED, errors="ignore"), most_rows, result)
        return
    key, names, query = MAIN[name]
    if name == "upgrades" and "sets" in result.tables():  # With a budget, the answer is a set.
        key = "sets"
    table = result.tables().get(key)
    if table is None or not len(table):
        return
    table = table.query(query) if query else table
    section = getattr(module_of(name), "SECTION", None)
    table = section.order[key](table) if section and key in section.order else table
    first, units, own = table.head(most_rows), units_of(study), []
    for x in names.split():
        column = column_of(name, key, x)
        if x in first and (first[x].notna().any() or column.blank):
            own.append(page_column(first, x, column, units))
    headings = [[x.heading, f"({x.unit})"] if x.unit else [x.heading] for x in own]
    rows = [[str(cell) for cell in row] for row in zip(*(x.cells for x in own), strict=True)]
    yield from _laid_out(headings, rows, [x.numeric for x in own], len(table) - len(first))


def _whole_tables(study: Study, result: Result) -> Iterator[str]:
    """Every table, with the names and the figures of the JSON."""
    yield from _units(study, result)
    for name, table in result.tables().items():
        if len(table):
            yield f"\n{plain_heading(name)}"
            yield from _as_it_is(table, len(table), result)


def _units(study: Study, result: Result) -> Iterator[str]:
    """Sentences are by the year, so a table that is not must say so."""
    keys = set(getattr(result, "keys", ()))  # Those that a sweep varies.
    if keys and sweeps_records(study, keys):
        yield from ["`cost` is the plan's, in present value."] * bool(study.settings.plan)
    elif isinstance(study, RepairStudy) and study.settings.period and not keys & UNIT_KEYS:
        words, priced = Wording.of(study), bool(keys) or isinstance(result, Comparison | Solution)
        unit = f", and `cost` is {'a present value' if words.discount else 'per period'}" * priced
        yield f"Figures are as in --json: a period is {words.period}{unit}."


def _as_it_is(table: pd.DataFrame, most_rows: int, result: Result) -> Iterator[str]:
    """Columns as narrow as their values allow, under headings of a word per line."""
    cells = shown(table, most_rows, getattr(result, "keys", ()))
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
