"""Fragility curves: from a hazard's strength at a place to the damage there.

The formulas and figures follow public implementations of their sources, not the printed standards.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from netres.common.component_settings import DAMAGE_STATES

CM_PER_INCH, KM_PER_1000_FEET = 2.54, 0.3048
BREAK_SHARES = {"pgv": 0.2, "pgd": 0.8}
"""The share of a pipe's repairs that are breaks, by their cause. The rest are leaks."""


@dataclass(frozen=True)
class PipeCurve:
    """Repairs fall along a pipe as a Poisson process.

    `laws` has, for each measure, a and b: there are a * x^b repairs per km at strength x.
    """

    name: str
    source: str
    laws: Mapping[str, tuple[float, float]]
    guess: bool = False

    @property
    def measures(self) -> tuple[str, ...]:
        return tuple(self.laws)

    def repairs_per_km(self, measure: str, strength: np.ndarray) -> np.ndarray:
        rate, power = self.laws[measure]
        return rate * strength**power


@dataclass(frozen=True)
class StateCurve:
    """Lognormal curves for the states of damage of a station, pump or tower, the least first.

    `repair_days` is NaN for a state that has no time of its own. A beta of 0 is a threshold.
    """

    name: str
    source: str
    measure: str
    states: tuple[str, ...]
    medians: tuple[float, ...]
    betas: tuple[float, ...]
    repair_days: tuple[float, ...]
    guess: bool = False

    @property
    def measures(self) -> tuple[str, ...]:
        return (self.measure,)

    def at_least(self, strength: np.ndarray) -> np.ndarray:
        """The chance of each state or a worse one, with a row for each strength.

        One draw decides all states, so where curves cross, a state has a worse one's chance.
        """
        from scipy.special import ndtr

        # A hair is added, so that a change of unit cannot take a value back over its threshold.
        ratio = np.asarray(strength, float)[:, None] / self.medians * (1 + 1e-12)
        with np.errstate(divide="ignore", invalid="ignore"):
            chances = np.where(self.betas, ndtr(np.log(ratio) / self.betas), ratio >= 1)
        return np.maximum.accumulate(chances[:, ::-1], axis=1)[:, ::-1]


Curve = PipeCurve | StateCurve


def _ala(suffix: str, shaking: float, displacement: float) -> PipeCurve:
    laws = {
        "pgv": (shaking * 0.00187 / CM_PER_INCH / KM_PER_1000_FEET, 1.0),
        "pgd": (displacement * 1.06 / CM_PER_INCH**0.319 / KM_PER_1000_FEET, 0.319),
    }
    source = f"American Lifelines Alliance 2001, K1 {shaking:g} and K2 {displacement:g}"
    return PipeCurve(f"ala{suffix}", source, laws)


def _hazus(name: str, pipe: str, factor: float) -> PipeCurve:
    laws = {"pgv": (factor * 0.0001, 2.25), "pgd": (factor / CM_PER_INCH**0.56, 0.56)}
    return PipeCurve(name, f"Hazus, {pipe} pipe", laws)


def _shaken(
    name: str, source: str, days: tuple[float, ...], *states: tuple[float, float]
) -> StateCurve:
    medians, betas = zip(*states, strict=True)
    return StateCurve(name, source, "pga", DAMAGE_STATES[: len(states)], medians, betas, days)


def _guess(name: str, source: str, measure: str, median: float, beta: float) -> StateCurve:
    return StateCurve(name, source, measure, ("complete",), (median,), (beta,), (np.nan,), True)


# Each pair is the median in g and the beta of a state, from slight to complete.
_SUBSTATIONS = {
    "low_anchored": ((0.15, 0.7), (0.29, 0.55), (0.45, 0.45), (0.9, 0.45)),
    "low_unanchored": ((0.13, 0.65), (0.26, 0.5), (0.34, 0.4), (0.74, 0.4)),
    "medium_anchored": ((0.15, 0.6), (0.25, 0.5), (0.35, 0.4), (0.7, 0.4)),
    "medium_unanchored": ((0.1, 0.6), (0.2, 0.5), (0.3, 0.4), (0.5, 0.4)),
    "high_anchored": ((0.11, 0.5), (0.15, 0.45), (0.2, 0.35), (0.47, 0.4)),
    "high_unanchored": ((0.09, 0.5), (0.13, 0.4), (0.17, 0.35), (0.38, 0.35)),
}
_CIRCUITS = {
    "anchored": ((0.28, 0.3), (0.4, 0.2), (0.72, 0.15), (1.1, 0.15)),
    "unanchored": ((0.24, 0.25), (0.33, 0.2), (0.58, 0.15), (0.89, 0.15)),
}
_PLANTS = {
    "small_anchored": ((0.1, 0.55), (0.21, 0.55), (0.48, 0.5), (0.78, 0.5)),
    "small_unanchored": ((0.1, 0.5), (0.17, 0.5), (0.42, 0.5), (0.58, 0.55)),
    "large_anchored": ((0.1, 0.6), (0.25, 0.6), (0.52, 0.55), (0.92, 0.55)),
    "large_unanchored": ((0.1, 0.6), (0.22, 0.55), (0.49, 0.5), (0.79, 0.5)),
}
_PUMP = (0.2, 0.4), (0.35, 0.4), (0.75, 0.5), (1.28, 0.5)
_TIMED = "Hazus 5.1, with repair times from InfraRisk"
_WIND = "a rough fit to hurricane curves that do not say whether speeds are gusts"

_CURVES: tuple[Curve, ...] = (
    _ala("", 1, 1),
    _ala("_cast_iron", 1, 1),
    _ala("_cast_iron_gasketed", 0.8, 0.8),
    _ala("_ductile_iron", 0.5, 0.5),
    _ala("_pvc", 0.5, 0.8),
    _ala("_asbestos_cement", 1, 1),
    _ala("_asbestos_cement_gasketed", 0.5, 0.8),
    _ala("_steel_large_welded", 0.15, 0.15),
    _ala("_steel_gasketed", 0.7, 0.7),
    _hazus("hazus", "brittle", 1),
    _hazus("hazus_ductile", "ductile", 0.3),
    *(_shaken(f"substation_{x}", _TIMED, (1, 3, 7, 30), *y) for x, y in _SUBSTATIONS.items()),
    *(_shaken(f"circuit_{x}", _TIMED, (0.3, 1, 3, 7), *y) for x, y in _CIRCUITS.items()),
    *(_shaken(f"plant_{x}", "Hazus 5.1", (np.nan,) * 4, *y) for x, y in _PLANTS.items()),
    _shaken("pump", "InfraRisk", (0.9, 3.1, 5, 10), *_PUMP),
    _shaken("tank", "InfraRisk", (1.2, 3.1, 10), (0.15, 0.6), (0.4, 0.6), (0.7, 0.7)),
    _guess("tower_wind", _WIND, "wind", 82, 0.25),
    _guess("pole_wind", _WIND, "wind", 58, 0.2),
    _guess("substation_wind", _WIND, "wind", 63, 0.18),
    _guess("substation_flood", "Hazus's limit of 4 ft, at second hand", "depth", 1.2192, 0),
)
BUILT_IN = {curve.name: curve for curve in _CURVES}
_FOR_GRIDS = ("substation_", "circuit_", "plant_", "tower_", "pole_")


def suits(curve: Curve, sector: str) -> bool:
    """Whether it could be for a network of this sector. A user's own curve could be for any."""
    if sector == "other" or curve is not BUILT_IN.get(curve.name):
        return True
    return curve.name.startswith(_FOR_GRIDS) == (sector == "power")
