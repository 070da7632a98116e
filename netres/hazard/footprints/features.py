"""Polygons or points from a GIS file, and points from a table."""

from dataclasses import replace

import numpy as np

from netres.common.errors import Fault, InputError, suggest
from netres.common.words import counted, listed, some
from netres.files.headers import Match, bracketed, endings, header_key, matches, spellings_of
from netres.files.tables import Table, read_table
from netres.hazard.footprints.forms import Footprint, Points, Polygons
from netres.hazard.footprints.values import FootprintReading
from netres.hazard.measures import MEASURES, unit_factor
from netres.network.draft import Reading
from netres.network.readers import gis
from netres.network.readers._layers import Layer
from netres.network.settings import NetworkSettings

_PLACES = {"x": "lon lng long longitude easting lon_utm", "y": "lat latitude northing lat_utm"}
_SPELLINGS = spellings_of(_PLACES | {name: own.aliases for name, own in MEASURES.items()})
_DEGREES = ("lon", "lng", "long", "longitude")


def read(reading: FootprintReading) -> Footprint:
    import shapely

    if reading.path.suffix.lower() not in gis.SUFFIXES:
        return _read_table(reading)
    layer = _layer(reading)
    crs, presumed = layer.crs or layer.fallback_crs, not layer.crs
    areas = layer.holds("areas")
    layer = layer.only(areas if areas.any() else layer.holds("points"))
    layers = _measures(layer.table, _columns(layer.table, reading), reading)
    values = np.column_stack(list(layers.values()))
    if areas.any():
        shapes = shapely.make_valid(layer.shapes)
        parts, owner = shapely.get_parts(shapes, return_index=True)
        kept = shapely.get_dimensions(parts) == 2
        return reading.finished(Polygons(parts[kept], values[owner[kept]]), layers, crs, presumed)
    places, owner = shapely.get_coordinates(layer.shapes, return_index=True)
    return reading.finished(_points(places, values[owner], crs, reading), layers, crs, presumed)


def _layer(reading: FootprintReading) -> Layer:
    """The one layer of polygons or points, or of several, the one that holds a measure."""
    notes = Reading(NetworkSettings(), assumptions=reading.assumptions, warnings=reading.warnings)
    layers = {
        name: layer
        for name, layer in gis.read_layers(reading.path, notes).items()
        if (layer.holds("areas") | layer.holds("points")).any()
    }
    if len(layers) > 1:
        headers = {*_SPELLINGS, *map(header_key, reading.settings.columns.values())}
        headers -= spellings_of(_PLACES).keys()
        holding = {
            name: layer
            for name, layer in layers.items()
            if any(header_key(x).startswith(tuple(headers)) for x in layer.table.columns)
        }
        layers = holding if len(holding) == 1 else layers
    if len(layers) != 1:
        cause = f"it has the layers {listed(list(layers))}" if layers else "it has no such layer"
        remedy = "Name a file with one layer of polygons or points"
        raise InputError(
            f"a footprint is one layer of polygons or points, and {cause}", remedy, reading.path
        )
    return next(iter(layers.values()))


def _read_table(reading: FootprintReading) -> Footprint:
    table = read_table(reading.path, expected=[*_SPELLINGS, *reading.settings.columns.values()])
    found = _columns(table, reading)
    if not found.keys() >= _PLACES.keys():
        cause = f"there are no columns x and y, or lon and lat (it has {some(table.columns, 10)})"
        raise InputError(cause, "Name yours in footprint.columns, like {x: East}", table.file)
    table = replace(table, numeric=tuple(match.header for match in found.values()))
    faults: list[Fault] = []
    places = np.column_stack([table.numbers(found[axis].header, faults) for axis in _PLACES])
    lost = np.flatnonzero(~np.isfinite(places).all(axis=1)).tolist()
    faults = faults or [
        Fault("a point has no position", "Give its x and y", table.file, table.rows[at])
        for at in lost
    ]
    if faults:
        raise InputError(faults)
    layers = _measures(table, found, reading)
    crs = "EPSG:4326" if found["x"].key in _DEGREES else None
    points = _points(places, np.column_stack(list(layers.values())), crs, reading)
    return reading.finished(points, layers, crs, presumed=True)


def _points(
    places: np.ndarray, values: np.ndarray, crs: str | None, reading: FootprintReading
) -> Points:
    distinct, number = np.unique(places, axis=0, return_inverse=True)
    if len(distinct) < 2:
        cause = "a footprint needs at least two points, whose spacing tells how far each reaches"
        raise InputError(cause, "Add points, or give a polygon", reading.path)
    highest = np.full((len(distinct), values.shape[1]), np.nan)
    np.fmax.at(highest, number.ravel(), values)
    if len(distinct) < len(places):
        reading.warnings.append(
            f"{len(places) - len(distinct):,} points of {reading.path.name} repeat a place. The "
            "highest value there is used."
        )
    in_degrees = (reading.settings.crs or crs) and (np.abs(distinct) <= (360, 90)).all()
    return Points(distinct, highest, np.cos(np.radians(distinct[:, 1].mean())) if in_degrees else 1)


def _columns(table: Table, reading: FootprintReading) -> dict[str, Match]:
    found: dict[str, Match] = {}
    for name, wanted in reading.settings.columns.items():
        if (header := table.find(wanted)) is None:
            cause = f"there is no column {wanted!r} for footprint.columns.{name}"
            raise InputError(cause, suggest(wanted, table.columns), table.file)
        stated = bracketed(header)
        units = [x for _, x in endings(header) if name in MEASURES and unit_factor(name, x)]
        unit = stated[1] if stated else next(iter(units), None)
        found[name] = Match(name, header, header_key(header), unit)
    mapped = set(found)
    free = [x for x in table.columns if x not in {match.header for match in found.values()}]
    for match in matches(free, _SPELLINGS, [*MEASURES, *_PLACES], _is_unit_of):
        first = found.setdefault(match.column, match)
        if first is not match and match.column not in mapped:
            cause = f"both {first.header!r} and {match.header!r} could be {match.column}"
            raise InputError(cause, f"Choose one in footprint.columns.{match.column}", table.file)
    return found


def _is_unit_of(column: str, unit: str) -> bool:
    return column in MEASURES and unit_factor(column, unit) is not None


def _measures(
    table: Table, found: dict[str, Match], reading: FootprintReading
) -> dict[str, np.ndarray]:
    present, file = [name for name in MEASURES if name in found], reading.path.name
    if not (present and table.rows):
        raise InputError(
            f"there are no values of {', '.join(MEASURES)} (it has {some(table.columns, 10)})",
            "Name your column in footprint.columns, like {pga: VALUE}",
            table.file,
        )
    reading.assumptions += table.notes
    given, layers = reading.given_units(present), {}
    for name in present:
        header, stated, ours = found[name].header, found[name].unit, MEASURES[name]
        if (unit := given.get(name) or stated) is None:
            if name == "pgd":  # It has no usual unit, and a wrong one would swamp the shaking.
                reading.warnings.append(
                    f"The column {header} of {file} is not used, as its unit is not known. Give "
                    "footprint.units.pgd to count ground displacement."
                )
                continue
            unit = ours.unit
            (reading.assumptions if name.startswith("pg") else reading.warnings).append(
                f"{file} states no unit for {header}, so it is read in {unit} (footprint.units)."
            )
        elif stated and unit_factor(name, stated) not in (None, unit_factor(name, unit)):
            reading.warnings.append(f"The column {header} of {file} is read in {unit}.")
        faults: list[Fault] = []
        values = table.numbers(header, faults)
        if faults:
            raise InputError(faults)
        if empty := int(np.isnan(values).sum()):
            reading.warnings.append(
                f"{header} is empty in {counted(empty, 'row')} of {file}, and does no damage there."
            )
        layers[name] = reading.converted(name, values, unit, table.rows)
    if not layers:
        raise InputError("the unit of pgd is not known", "Give footprint.units.pgd", table.file)
    return layers
