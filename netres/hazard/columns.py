"""Finding the columns of a table of curves or scenarios."""

import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from netres.common.errors import Fault, InputError
from netres.common.words import some
from netres.files.headers import matches, misspelt, spellings_of
from netres.files.tables import Table, read_table


def read_columns(
    path: Path,
    aliases: Mapping[str, str],
    required: Collection[str],
    numeric: Collection[str],
    notes: list[str],
) -> Table:
    """A table under our headers. `aliases` gives each its other spellings, between spaces.

    The first of them is the name that groups rows.
    """
    spellings = spellings_of(aliases)
    table = read_table(path, expected=spellings)
    found: dict[str, str] = {}
    faults = []
    for name, header, _, _ in matches(table.columns, spellings):
        if found.setdefault(name, header) != header:
            cause = f"both {found[name]!r} and {header!r} could be the column {name!r}"
            faults.append(Fault(cause, "Rename or remove one", table.file))
    unread = [header for header in table.columns if header not in found.values()]
    for header in unread:
        if near := misspelt(header, [name for name in aliases if name not in found]):
            faults.append(
                Fault(f"the column {header!r} looks like {near!r}", "Rename it", str(path))
            )
    if missing := [name for name in required if name not in found and not faults]:
        cause = f"there is no column {missing[0]!r} (it has {some(table.columns, 10)})"
        faults.append(Fault(cause, f"Give the columns {', '.join(required)}", table.file))
    if not table.rows:
        faults.append(Fault("the table has no rows", "Add some under its header", table.file))
    if faults:
        raise InputError(faults)
    notes += table.notes
    if unread:
        notes.append(f"These columns of {path.name} are not used: {some(unread, 8)}.")
    blank = [""] * len(table.rows)
    columns = {name: table.columns[found[name]] if name in found else blank for name in aliases}
    _refuse_near_names(columns[next(iter(aliases))], table)
    return replace(table, columns=columns, numeric=tuple(numeric))


def _refuse_near_names(names: list[str], table: Table) -> None:
    """A slip of case would otherwise split one group of rows in two, unnoticed."""
    first: dict[str, str] = {}
    for row, name in zip(table.rows, names, strict=True):
        key = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        if first.setdefault(key, name) != name:
            cause = f"the names {first[key]!r} and {name!r} are nearly the same"
            raise InputError(cause, "Spell them alike, or tell them further apart", table.file, row)
