"""The `needs:` section: which nodes must deliver for another to work."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from netres.common.errors import Fault, InputError, suggest
from netres.common.words import counted, listed
from netres.files.headers import header_key
from netres.files.numerals import without_decimal_zero
from netres.files.tables import Table, read_table
from netres.flow.dependence import Need, Needs
from netres.network import Network
from netres.network.components import Sort, component_ids, component_table
from netres.study.schema import NeedSettings
from netres.study.source import Source

_OURS = ("node", "needs")
_SHELBY = ("Depender Network", "Depender Node", "Dependee Network", "Dependee Node")
LEAST_STEM = 3
"""A network named with at least so many first letters of a file's name is taken to be that one."""


class ReadNeeds(NamedTuple):
    needs: Needs
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


class _Row(NamedTuple):
    who: str
    option: str
    place: Fault


def read_needs(source: Source, given: NeedSettings | None, network: Network) -> ReadNeeds:
    """One need for each node and each network that it lists a node of."""
    if given is None:
        return ReadNeeds(Needs(), (), ())
    notes: list[str] = []
    warnings: list[str] = []
    rows = [
        _Row(row.node, option, source.fault(("needs", "rows", str(at)), ""))
        for at, row in enumerate(given.rows)
        for option in row.needs
    ]
    if given.file:
        rows += _file_rows(source.folder / given.file, network, notes, warnings)
    table = component_table(network)
    known: dict[str, tuple[Sort, str]] = dict(
        zip(table.index, zip(table["sort"], table["name"], strict=True), strict=True)
    )
    nodes = component_ids(network, "node", network.nodes.index)
    grouped: dict[tuple[tuple[Sort, str], str], dict[str, None]] = {}
    faults = []
    for who, option, place in rows:
        if who not in known:
            words = f"needs names the unknown id {who!r}", suggest(who, known)
        elif known.get(option, ("",))[0] != "node":
            words = f"{who} needs {option!r}, which is no node", suggest(option, nodes)
        elif who == option:
            words = f"{who} needs itself", "Remove the row"
        else:
            name = known[option][1]
            part = name.partition("/")[0] if network.parts else ""
            grouped.setdefault((known[who], part), {})[name] = None
            continue
        faults.append(Fault(*words, place.file, place.row))
    if faults:
        raise InputError(list(dict.fromkeys(faults)))
    needs = tuple(
        Need(sort, name, tuple(options)) for ((sort, name), _), options in grouped.items()
    )
    delivers = (
        "while working links join it to a working supply"
        if given.rule == "connected"
        else "while it works, even if it is cut off"
    )
    notes.append(
        f"There {'is' if len(needs) == 1 else 'are'} {counted(len(needs), 'need')}, each met by "
        f"any one of its nodes. A node delivers {delivers} (needs.rule), however little reaches it."
    )
    return ReadNeeds(Needs(needs, given.rule == "connected"), tuple(notes), tuple(warnings))


def _file_rows(path: Path, network: Network, notes: list[str], warnings: list[str]) -> list[_Row]:
    table = read_table(path, expected=(*_OURS, *_SHELBY))
    notes += table.notes
    if not table.rows:
        raise InputError("the table of needs has no rows", "Add some, or remove needs", path)
    if all(map(table.find, _SHELBY)):
        return list(_shelby_rows(table, network, notes, warnings))
    if not all(map(table.find, _OURS)):
        cause = f"the table of needs has the columns {listed(list(table.columns))}"
        raise InputError(cause, "Give it node and needs, with ids like power/node:13", path)
    cells = (table.columns[str(table.find(header))] for header in _OURS)
    return [
        _Row(who, option.strip(), Fault("", "", table.file, row))
        for row, who, options in zip(table.rows, *cells, strict=True)
        for option in options.split(";")
    ]


def _shelby_rows(
    table: Table, network: Network, notes: list[str], warnings: list[str]
) -> Iterator[_Row]:
    """The layout of the INDP data sets, in which the depender needs the dependee."""
    columns = [table.columns[str(table.find(header))] for header in _SHELBY]
    ours = {name: network_named(name, network) for name in {*columns[0], *columns[2]}}
    file, left_out = Path(table.file).name, 0
    for row, needer, node, needed, option in zip(table.rows, *columns, strict=True):
        if not (needer and needed):
            raise InputError("a network's name is missing", "Fill it in", table.file, row)
        if not (ours[needer] and ours[needed]):
            left_out += 1
            continue
        yield _Row(
            f"{ours[needer]}/node:{without_decimal_zero(node)}",
            f"{ours[needed]}/node:{without_decimal_zero(option)}",
            Fault("", "", table.file, row),
        )
    if left_out == len(table.rows):
        raise InputError(
            f"no row joins networks of this study; the file has {listed(sorted(ours))}",
            "Use those names under networks",
            table.file,
        )
    if left_out:
        absent = listed(sorted(name for name, own in ours.items() if not own))
        # If one of the study's networks went unmatched too, the two may be the same.
        (warnings if network.parts.keys() - set(ours.values()) else notes).append(
            f"The study has no network named {absent}, so {counted(left_out, 'row')} of {file} "
            "had no effect."
        )


def network_named(name: str, network: Network) -> str | None:
    """The study's name for a network that a file names in another case, or at another length."""
    key, ours = header_key(name), {header_key(own): own for own in network.parts}
    if name in network.parts or key in ours:
        return name if name in network.parts else ours[key]
    near = [
        own
        for stem, own in ours.items()
        if min(len(stem), len(key)) >= LEAST_STEM and (key.startswith(stem) or stem.startswith(key))
    ]
    return near[0] if len(near) == 1 else None
