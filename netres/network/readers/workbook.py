"""Excel workbooks with a sheet of links, one of nodes, and perhaps one of supplies."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from netres.common.errors import InputError
from netres.common.progress import Progress
from netres.common.text import MAX_FILE_BYTES, read_bytes
from netres.network.columns import Part, expected_headers, spellings
from netres.network.companions import choose_layer, supply_layer
from netres.network.draft import Draft, Reading, some
from netres.network.readers._libraries import library_errors
from netres.network.tables import (
    HEADER_WITHIN,
    Row,
    Table,
    cell_text,
    check_size,
    header_key,
    table_from_rows,
)
from netres.network.tabular import draft_from_tables, read_csv

SUFFIXES = (".xlsx", ".xlsm")

MAX_PARTS = 2_000
_IF_DAMAGED = "Excel workbook", "Save it again as .xlsx, with no password"


def read(path: Path, reading: Reading) -> Draft:
    with library_errors(path, *_IF_DAMAGED):
        book = _Workbook(path, reading)
        roles = {name: book.role(name) for name in book.names}

    def sheet(part: Part) -> Table:
        likely = [name for name, role in roles.items() if role == part]
        name = choose_layer(book.names, likely, part, path, reading)
        if name is None:
            cause = f"no sheet looks like a table of {part} (there are {some(book.names)})"
            raise InputError(cause, f"Call it {part}, or set network.{part[:-1]}_layer", path)
        return book.table(name, part)

    links = sheet("links")
    other, supplies = reading.path("nodes"), supply_layer(book.names)
    nodes = read_csv(other, "nodes", reading) if other and other != path else sheet("nodes")
    supply_table = book.table(supplies, "supplies") if supplies else None
    return draft_from_tables(nodes, links, supply_table, reading)


def _inspect_archive(data: bytes, path: Path, reading: Reading) -> bool:
    """Refuse what is unsafe to unpack, and tell whether there are any formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        packed = {part.compress_type for part in parts} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}
        if packed or len(parts) > MAX_PARTS or sum(p.file_size for p in parts) > MAX_FILE_BYTES:
            raise InputError(
                f"the workbook may unpack to more than the limit of {MAX_FILE_BYTES >> 20} MB "
                f"or {MAX_PARTS:,} parts",
                "Save the network's sheets alone, or as CSV",
                path,
            )
        merged, has_formulas = [], False
        for part in parts:
            with archive.open(part) as stream:
                content = stream.read(part.file_size + 1).replace(b"\0", b"")
            if b"<!ENTITY" in content:
                cause = "the workbook declares XML entities, which is not allowed"
                raise InputError(cause, "Save it again from a spreadsheet program", path)
            has_formulas |= bool(re.search(rb"[<:]f[\s/>]", content))
            ranges = re.findall(rb'mergeCell ref="([A-Z]+(\d+):[A-Z]+(\d+))"', content)
            merged += [cells.decode() for cells, top, bottom in ranges if top != bottom]
    if merged:
        reading.warnings.append(
            f"{path.name} has cells merged across rows ({some(merged)}). Only the first row of "
            "each has the value, and the others are read as empty."
        )
    return has_formulas


class _Workbook:
    def __init__(self, path: Path, reading: Reading) -> None:
        from openpyxl import load_workbook

        self.path, self.reading = path, reading
        data = read_bytes(path)
        has_formulas = _inspect_archive(data, path, reading)
        opened = partial(load_workbook, read_only=True, keep_links=False)
        self.values = opened(io.BytesIO(data), data_only=True)
        self.formulas = opened(io.BytesIO(data)) if has_formulas else self.values
        self.names: list[str] = [sheet.title for sheet in self.values.worksheets]
        for sheet in (*self.values.worksheets, *self.formulas.worksheets):
            sheet.reset_dimensions()  # a wrong stated size would cut rows off

    def role(self, name: str) -> Part | None:
        """What a sheet seems to hold, by its name or else by its headers."""
        if name.strip().lower() in ("links", "nodes"):
            return "links" if name.strip().lower() == "links" else "nodes"
        rows = islice(self.values[name].iter_rows(values_only=True), HEADER_WITHIN)
        keys = {header_key(re.sub(r"\(.*", "", cell_text(cell))) for row in rows for cell in row}
        if self._columns(keys, "links") >= {"from", "to"}:
            return "links"
        is_nodes = self._columns(keys, "nodes") & {"demand", "net_supply", "net_demand"}
        return "nodes" if is_nodes else None

    def _columns(self, keys: set[str], part: Part) -> set[str]:
        mapped = getattr(self.reading.setting("columns"), part).items()
        known = spellings(part) | {header_key(source.column): name for name, source in mapped}
        return {known[key] for key in keys & set(known)}

    def table(self, name: str, part: Part) -> Table:
        file = f"{self.path}, sheet {name}"
        with library_errors(self.path, *_IF_DAMAGED):
            rows = list(self._rows(name, file))
        table = table_from_rows(file, rows, expected_headers(part, self.reading), [])
        return replace(table, grouping=False)

    def _rows(self, name: str, file: str) -> Iterator[Row]:
        values = self.values[name].iter_rows()
        sources = None if self.formulas is self.values else self.formulas[name].iter_rows()
        progress, widest, rows = Progress(f"Reading sheet {name}"), 1, []
        for row, cells in enumerate(values, 1):
            progress.update(f"row {row}")
            formulas = cells if sources is None else next(sources)
            widest = max(widest, len(cells))
            check_size(row, 1, file)
            if texts := [_text(*pair) for pair in zip(cells, formulas, strict=True)]:
                rows.append((row, texts))
                check_size(len(rows), widest, file)
        return ((row, texts + [""] * (widest - len(texts))) for row, texts in rows)


def _text(cell: Any, formula: Any) -> str:
    if cell.value is None:
        # A formula that was never calculated must not pass for an empty cell.
        unsaved = formula.data_type == "f" and cell.data_type not in ("s", "str")
        return "(a formula with no saved value)" if unsaved else ""
    text = cell_text(cell.value)
    if text.isdecimal() and re.fullmatch("00+", cell.number_format or ""):
        return text.zfill(len(cell.number_format))  # 7 shown as 007
    return text
