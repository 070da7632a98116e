"""Our columns, and how they are found among the headers of someone's table."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, NamedTuple

from netres.common.component_settings import COMPONENT_COLUMNS, HAZARD_KEYS, TEXT_COLUMNS
from netres.common.errors import suggest
from netres.common.words import some
from netres.files.headers import contained, header_key, matches, misspelt, spellings_of
from netres.files.tables import Table
from netres.network.builders.header_units import is_unit_of, unit_in
from netres.network.builders.status import is_status_flag
from netres.network.draft import Reading
from netres.network.settings import ColumnSource

NAMES_AS_IDS = "The links have no ids, so their names are used (network.columns.links.id)."

Part = Literal["nodes", "links", "supplies"]

KM_PER = {"km": 1.0, "m": 0.001, "ft": 0.0003048, "mi": 1.609344, "miles": 1.609344}

FEATURE_ID = "feature_id"
"""The header under which a GIS reader puts the id that a feature has beside its attributes."""

_STATUS = (
    "life_cycle_status life_cycle operational_status operating_status operation_status op_status "
    "asset_status service_status pipe_status pipeline_status line_status facility_status"
)
_COMPONENT = dict.fromkeys((*COMPONENT_COLUMNS, *TEXT_COLUMNS), "")
_ALIASES: dict[Part, dict[str, str]] = {
    "nodes": {
        "id": "node_id bus_id node bus bus_i junction junction_id uid name feature_id",
        "supply": "max_supply generation",
        "demand": "load mw_load load_mw demand_mw pd",
        "net_supply": "injection",
        "net_demand": "",
        "supply_cost": "",
        "penalty": "shortfall_penalty",
        "status": _STATUS,
        "x": "lon lng long longitude easting",
        "y": "lat latitude northing",
        "kind": "",
    }
    | _COMPONENT,
    "links": {
        "id": "link_id edge_id arc_id line_id pipe_id branch_id uid link feature_id",
        "from": "from_node from_bus from_id source start_node start fbus bus0 node1 origin tail",
        "to": "to_node to_bus to_id target end_node end tbus bus1 node2 destination",
        "capacity": "cap max_flow rating rate_a cont_rating s_nom capacity_mw",
        "cost": "unit_cost flow_cost",
        "directed": "one_way",
        "min_flow": "",
        "in_service": "",
        "status": _STATUS,
        "diameter_mm": "diameter diam dia inner_diameter pipe_diameter param.diameter_mm dn",
        "gas_pressure_bar": "gas_pressure",
        "reactance": "x x_pu",
        "susceptance": "",
        "phase_shift": "",
        "length_km": " ".join(f"length_{unit}" for unit in KM_PER) + " length",
        "kind": "type",
    }
    | _COMPONENT,
    "supplies": {
        "id": "supply_id gen_uid uid name",
        "node": "node_id bus bus_id",
        "capacity": "supply pmax pmax_mw p_nom",
        "cost": "supply_cost marginal_cost",
        "in_service": "",
        "status": _STATUS,
    }
    | _COMPONENT,
}
TEXT = {"id", "from", "to", "node", "kind", "status", *TEXT_COLUMNS}
FLAGS = {"directed", "in_service"}
_FOR_CAPACITY = ("diameter_mm", "gas_pressure_bar")
_NEED_A_UNIT = {"length_km": "km", "diameter_mm": "mm|dn", "gas_pressure_bar": "bar"}
"""The columns whose headers must state a unit, with the endings that say it is ours."""


class Found(NamedTuple):
    """Where one of our columns is. It has the `unit` of its header, or the user's `scale`."""

    column: str
    unit: str | None = None
    scale: float = 1.0


def spellings(part: Part) -> dict[str, str]:
    """Our column for each header key that we know, the preferred spellings first."""
    return spellings_of(_ALIASES[part])


def is_column(name: str, part: Part) -> bool:
    return name in _ALIASES[part]


def expected_headers(part: Part, reading: Reading) -> list[str]:
    mapped = getattr(reading.settings.columns, part).values()
    return [*spellings(part), *(source.column for source in mapped)]


def find_columns(
    table: Table, part: Part, reading: Reading, preset: Mapping[str, ColumnSource] | None = None
) -> dict[str, Found]:
    """Where our columns are: by the study's mapping, then a known layout's, then by name."""
    mapping = reading.use("columns")
    found = _mapped(table, part, getattr(mapping, part), reading)
    for name, source in (preset or {}).items():
        header = table.find(source.column)
        if name not in found and header in free_headers(table, found, reading):
            found[name] = Found(str(header), scale=source.scale)
    found |= _by_name(free_headers(table, found, reading), part, found, table, reading)
    if part == "links" and "id" not in found:
        found |= _names_as_ids(free_headers(table, found, reading), table)
        reading.assumptions += [NAMES_AS_IDS] * ("id" in found)
    if reading.settings.pipe_velocity is None:
        found = {name: source for name, source in found.items() if name not in _FOR_CAPACITY}
    unread = [
        header
        for header in free_headers(table, found, reading)
        if header != FEATURE_ID and not is_status_flag(header)
    ]
    if preset is None:
        _question_unread(unread, part, found, table, reading)
    if unread:
        reading.assumptions.append(
            f"These columns of {Path(table.file).name} are not used: {some(unread, 8)} "
            "(network.columns)."
        )
    return found


def free_headers(table: Table, found: Mapping[str, Found], reading: Reading) -> list[str]:
    """The headers that are neither read yet nor to be ignored."""
    taken = {table.find(header) for header in reading.settings.columns.ignore}
    taken |= {source.column for source in found.values()}
    return [header for header in table.columns if header not in taken]


def _mapped(
    table: Table, part: Part, mapping: Mapping[str, ColumnSource], reading: Reading
) -> dict[str, Found]:
    found = {}
    for name, source in mapping.items():
        key, header = f"network.columns.{part}.{name}", table.find(source.column)
        if name not in _ALIASES[part]:
            reading.fault(f"{key} is not a column that netres knows", suggest(name, _ALIASES[part]))
        elif header is None:
            remedy = suggest(source.column, table.columns)
            reading.fault(f"there is no column {source.column!r} for {key}", remedy, table.file)
        elif "scale" in source.model_fields_set or name in TEXT | FLAGS:
            found[name] = Found(header, scale=source.scale)
        else:
            found[name] = Found(header, unit_in(header, name, reading))
    return found


def _by_name(
    headers: list[str], part: Part, settled: Mapping[str, Found], table: Table, reading: Reading
) -> dict[str, Found]:
    found: dict[str, Found] = {}
    keys: dict[str, str] = {}
    unitless = None
    numeric = _ALIASES[part].keys() - TEXT - FLAGS
    for name, header, key, unit in matches(headers, spellings(part), numeric, is_unit_of):
        if name in settled:
            continue
        if name in _NEED_A_UNIT:
            if name == "length_km":
                unit = unit or key.removeprefix("length")
            if not unit and not re.search(f"({_NEED_A_UNIT[name]})$", key):
                unitless = header if name == "diameter_mm" else unitless
                continue
            key = header_key(header)  # One length may be given in two units.
        if key in keys:
            cause = f"both {keys[key]!r} and {header!r} could be the column {name!r}"
            reading.fault(cause, f"Choose one in network.columns.{part}.{name}", table.file)
        elif name not in found:
            found[name], keys[key] = Found(header, unit), header
    if unitless and "diameter_mm" not in found:
        found["diameter_mm"] = Found(unitless)
        if reading.settings.pipe_velocity and "pipe_velocity" not in reading.used:
            reading.fault(
                f"the column {unitless!r} does not say what unit its diameters are in",
                f"Set network.columns.links.diameter_mm to {{column: {unitless}, scale: 25.4}} "
                "for inches, with a scale of 1 for mm or 1000 for metres",
                table.file,
            )
    return found


def _names_as_ids(headers: list[str], table: Table) -> dict[str, Found]:
    """A register often gives one name to all the segments of a line, and then it is no id."""
    for header in headers:
        cells = table.columns[header]
        if header_key(header) == "name" and all(cells) and len(set(cells)) == len(cells):
            return {"id": Found(header)}
    return {}


def _question_unread(
    unread: list[str], part: Part, found: Mapping[str, Found], table: Table, reading: Reading
) -> None:
    """A header that is nearly one of ours is a fault, and one that holds ours is a warning.

    Neither applies to a column whose cells are not what ours would hold.
    """
    # Few studies use these columns, and a header such as `facility` resembles one of them.
    seldom = (*_FOR_CAPACITY, *HAZARD_KEYS, *(_COMPONENT if part == "nodes" else ()))
    ours = [name for name in _ALIASES[part] if name not in ("id", "kind", "status", *seldom)]
    for header in unread:
        is_length = part == "links" and header_key(header).startswith("len")
        near = None if is_length else misspelt(header, ours)
        name = "length_km" if is_length else near or contained(header, ours)
        if name is None or not _could_hold(table, header, name):
            continue
        remedy = (
            f"Rename it, map it in network.columns.{part}.{name}, "
            "or list it in network.columns.ignore"
        )
        # Changing one letter of a short name makes another word, such as coat, more often than not.
        key = header_key(header)
        is_other_word = len(key) == len(name) <= 4 and sorted(key) != sorted(name)
        if near and name not in found and any(table.columns[header]) and not is_other_word:
            reading.fault(f"the column {header!r} looks like {name!r}", remedy, table.file)
        elif near or name not in found:
            reading.warnings.append(
                f"The column {header!r} of {Path(table.file).name} resembles {name!r} "
                f"but is not used. {remedy}."
            )


def _could_hold(table: Table, header: str, name: str) -> bool:
    """Whether at least half of a column's distinct cells would do for our column `name`."""
    cells = list(set(table.columns[header]) - {""})
    if name in FLAGS:
        fitting = Table("", {header: cells}, range(len(cells))).flags(header, []) >= 0
        return 2 * fitting.sum() >= len(cells)
    numbers = sum(bool(re.match(r"\W*(\d|inf)", cell, re.IGNORECASE)) for cell in cells)
    return name in TEXT or 2 * numbers >= len(cells)
