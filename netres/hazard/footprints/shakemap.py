"""A ShakeMap's `grid.xml`, with the `uncertainty.xml` that goes with it."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from netres.common.errors import InputError
from netres.common.words import some
from netres.hazard.footprints.forms import Footprint, Grid
from netres.hazard.footprints.values import FootprintReading
from netres.hazard.measures import unit_factor
from netres.network.builders.companions import beside
from netres.network.draft import Reading
from netres.network.readers._xml import Element, read_xml
from netres.network.settings import NetworkSettings

USUAL_UNITS = {"pga": "%g", "pgv": "cm/s"}
MOST_DEVIATION = 3.0
"""Of a natural logarithm. ShakeMaps have up to about 1."""
OFF_THE_GRID = 0.25
"""The share of a step by which a point may miss its place. Files round them to four decimals."""
_WHOLE = "Download the file again"


@dataclass(frozen=True, eq=False)
class _Sheet:
    """Each field's values by row and column, from the south-west corner, and its stated unit."""

    event: str
    fields: dict[str, np.ndarray]
    units: dict[str, str]
    origin: np.ndarray
    steps: np.ndarray


def read(reading: FootprintReading, folder: Path) -> Footprint:
    path, sheet = reading.path, _sheet(reading.path)
    names = {x: x.upper() for x in USUAL_UNITS if x.upper() in sheet.fields}
    names |= {str(x): name.upper() for x, name in reading.settings.columns.items()}
    names = {x: name for x, name in names.items() if x not in ("x", "y")}
    if not names or not sheet.fields.keys() >= set(names.values()):
        wanted = " or ".join(set(names.values()) - sheet.fields.keys()) or "PGA or PGV"
        cause = f"there is no field {wanted} (it has {some(sheet.fields, 12)})"
        raise InputError(cause, "Name the ShakeMap's grid.xml", path)
    given, layers = reading.given_units(names), {}
    for measure, name in names.items():
        unit = given.get(measure) or sheet.units[name] or USUAL_UNITS.get(measure, "")
        if not (given.get(measure) or sheet.units[name]):
            reading.assumptions.append(f"{path.name} has {name} in {unit}, as ShakeMaps do.")
        elif unit_factor(measure, sheet.units[name]) not in (None, unit_factor(measure, unit)):
            reading.warnings.append(
                f"{path.name} says that {name} is in {sheet.units[name]}, and is read in {unit}."
            )
        layers[measure] = reading.converted(measure, sheet.fields[name], unit)
    layers |= _deviations(reading, folder, sheet, names)
    grid = Grid(np.stack(list(layers.values()), axis=2), sheet.origin, sheet.steps)
    return reading.finished(grid, layers, "EPSG:4326")


def _deviations(
    reading: FootprintReading, folder: Path, sheet: _Sheet, names: dict[str, str]
) -> dict[str, np.ndarray]:
    grid, named = reading.path, reading.settings.uncertainty
    likely = [grid.name.lower().replace("grid", "uncertainty"), "uncertainty.xml"]
    path = folder / named if named else beside(grid, [x for x in likely if x != grid.name.lower()])
    if named == "none" or path is None:
        reading.assumptions.append(
            f"Every event shakes just as {grid.name} says, with no uncertainty "
            "(footprint.uncertainty)."
        )
        return {}
    errors, shape = _sheet(path), sheet.fields["LON"].shape
    if (errors.event, errors.fields["LON"].shape) != (sheet.event, shape) or not np.allclose(
        errors.origin, sheet.origin, rtol=0, atol=OFF_THE_GRID * sheet.steps.max()
    ):
        remedy = "Name the right one in footprint.uncertainty, or set that to none"
        raise InputError(f"this is not for the event and grid of {grid.name}", remedy, path)
    layers = {}
    for measure, name in names.items():
        tau, phi = (errors.fields.get(f"GMPE_{x}_STD{name}") for x in ("INTER", "INTRA"))
        if tau is None or phi is None:
            if (phi := errors.fields.get(f"STD{name}")) is None:
                raise InputError(f"there is no field STD{name}", "Name uncertainty.xml", path)
            tau = np.zeros(shape)
            reading.assumptions.append(
                f"{path.name} has only the total deviation of {name}, which is taken as varying "
                "from place to place."
            )
        both = np.nan_to_num([tau, phi])
        if not 0 <= both.min() <= both.max() <= MOST_DEVIATION:
            cause = f"the deviations of {name} run from {both.min():g} to {both.max():g}"
            raise InputError(cause, "They must be those of its natural logarithm", path)
        layers[f"tau {measure}"], layers[f"phi {measure}"] = both
    reading.assumptions.append(
        f"Shaking varies about {grid.name} by the deviations in {path.name} "
        "(footprint.uncertainty)."
    )
    return layers


def _sheet(path: Path) -> _Sheet:
    root = read_xml(path, "shakemap_grid", "ShakeMap grid", Reading(NetworkSettings()))
    declared = root.all("grid_field")
    place = {x.get("name").upper(): x.get("index") for x in declared}
    if sorted(place.values()) != sorted(str(k + 1) for k in range(len(declared))):
        raise InputError("the grid_field elements are not numbered from 1", _WHOLE, path)
    if not {"LON", "LAT"} <= place.keys() or len(root.all("grid_data")) != 1:
        raise InputError("there is no grid_data with LON and LAT", _WHOLE, path)
    data = _numbers(root.all("grid_data")[0], len(declared), path)
    columns = {name: data[:, int(index) - 1] for name, index in place.items()}
    longitude, latitude = columns["LON"], columns["LAT"]
    if np.ptp(longitude) > 180:  # It crosses the date line.
        longitude = longitude % 360
    (x, west, across), (y, south, up) = (_steps(each, path) for each in (longitude, latitude))
    shape = y.max() + 1, x.max() + 1
    stated = [(x.get("nlat"), x.get("nlon")) for x in root.all("grid_specification")]
    if not len(data) == len(np.unique(y * shape[1] + x)) == shape[0] * shape[1] or any(
        all(map(str.isdecimal, own)) and tuple(map(int, own)) != shape for own in stated
    ):
        raise InputError(f"its {len(data):,} points do not fill the grid", _WHOLE, path)
    order = np.lexsort((x, y))
    return _Sheet(
        root.get("event_id"),
        {name: values[order].reshape(shape) for name, values in columns.items()},
        {x.get("name").upper(): x.get("units") for x in declared},
        np.array([west, south]),
        np.array([[0, up], [across, 0]]),
    )


def _numbers(block: Element, width: int, path: Path) -> np.ndarray:
    try:
        with warnings.catch_warnings(action="ignore"):  # An empty block is reported below.
            data = np.loadtxt(io.StringIO(block.text), ndmin=2, comments=None)
        if data.shape[1] == width:
            return data
    except ValueError:
        pass
    for row, line in enumerate(block.text.splitlines(), block.row + 1):
        try:
            if line.strip() and len([float(word) for word in line.split()]) != width:
                raise ValueError
        except ValueError:
            raise InputError(f"this row is not {width} numbers", _WHOLE, path, row) from None
    raise InputError("grid_data holds no rows of numbers", _WHOLE, path, block.row)


def _steps(values: np.ndarray, path: Path) -> tuple[np.ndarray, float, float]:
    """Each value's number of steps from the least, that least, and the step."""
    distinct, numbers = np.unique(values, return_inverse=True)
    step = np.ptp(distinct) / max(len(distinct) - 1, 1)
    if not (np.abs(distinct[0] + step * numbers - values) < OFF_THE_GRID * step).all():
        raise InputError("the points are not on an even grid of at least 2 by 2", _WHOLE, path)
    return numbers, float(distinct[0]), float(step)
