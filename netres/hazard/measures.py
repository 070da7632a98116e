"""The measures of a hazard's strength, and their units."""

import re
from typing import NamedTuple

from netres.files.quantities import parse_unit

GRAVITY = 9.80665


class Measure(NamedTuple):
    unit: str
    """Ours, to which footprints and curves are converted on reading."""
    most: float
    """Above anything on record, so that a greater value must be in another unit."""
    usual: tuple[float, float]
    """A footprint's greatest value is doubted outside these: too weak to harm, or near a record."""
    aliases: str
    examples: str


MEASURES = {
    "pga": Measure("g", 5.0, (0.02, 2.5), "peak_ground_acceleration", "g, %g or m/s2"),
    "pgv": Measure("cm/s", 600.0, (2.5, 300), "peak_ground_velocity", "cm/s, m/s or in/s"),
    "pgd": Measure("cm", 3000.0, (0, 1500), "permanent_ground_displacement", "cm, m or in"),
    "wind": Measure("m/s", 150.0, (10, 95), "wind_speed gust", "m/s, km/h, mph or knots"),
    "depth": Measure("m", 100.0, (0, 20), "flood_depth water_depth", "m, cm or ft"),
}

_ACCELERATIONS = {
    "g": 1.0,
    **dict.fromkeys(("%g", "pctg", "percentg", "%", "percent", "pct"), 0.01),
    "m/s2": 1 / GRAVITY,
    **dict.fromkeys(("cm/s2", "gal"), 0.01 / GRAVITY),
    "ft/s2": 0.3048 / GRAVITY,
}
_SPEEDS = {"cms": 0.01, "mps": 1.0, "mph": 0.44704, "kph": 1 / 3.6, "kmh": 1 / 3.6}
_SPEEDS |= dict.fromkeys(("kn", "kt", "kts", "knot", "knots"), 1852 / 3600)


def unit_factor(measure: str, unit: str) -> float | None:
    """What a value in `unit` is multiplied by to be in ours, if it is a unit of that measure."""
    key = re.sub(r"[\s^*]|of", "", unit.lower()).replace("²", "2").replace("/s/s", "/s2")
    if measure == "pga":
        return _ACCELERATIONS.get(key.replace("/g", "g").replace("/s/2", "/s2"))
    size, unit = (_SPEEDS[key], "m/s") if key in _SPEEDS else (1.0, unit)
    given, ours = parse_unit(unit), parse_unit(MEASURES[measure].unit)
    factor = given.factor_to(ours) if given and ours else None
    return factor and size * factor
