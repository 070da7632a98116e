"""From layers of component parameters, in any of their units, to an `Asset` per period."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from netres.common.component_settings import PER_KM
from netres.common.errors import suggest
from netres.files.units import HOURS_PER_YEAR
from netres.models.repair_replace import Asset, Job
from netres.models.wear import two_levels, weibull_levels

MOST_FIXED_PERIODS = 200
MOST_LEVELS = 40
WEIBULL_LEVELS = 4

_AGEING = ("p_age", "years_until_old")
_NEW = ("p_fail_new", "failures_per_km_year", "failures_per_year")
_OLD = ("p_fail_old", "old_failure_ratio")
_SCALE = ("weibull_scale", "weibull_scale_years")
_LIVES = {
    "two ages": _AGEING + _NEW + _OLD,
    "a wear matrix": ("wear_matrix",),
    "a Weibull life": ("weibull_shape", *_SCALE),
}
_PER_KM = {per_km: whole for whole, per_km in PER_KM.items()}
TIMED_KEYS = {*_AGEING[1:], *_NEW[1:], _SCALE[1], "repair_hours", "replace_hours"}
"""The parameters that mean nothing without a period."""


class ParameterError(ValueError):
    """Its arguments are the cause and the remedy. The caller names the components."""


class Parameters:
    """One component's layers, the highest first.

    Attributes
    ----------
    keeps_means
        Whether a rate becomes the chance per period that keeps the mean time between events. If
        not, it is the chance of an event within a period, which adds half a period to that time.
    may_not_wear
        Whether a component with no wear parameter is allowed. Only a hazard can then fail it, and
        its jobs need no costs.
    assumed
        What had to be assumed in building the asset.
    job_hours
        The stated lengths of its jobs, by kind, where they were given in hours.
    """

    def __init__(
        self,
        layers: Sequence[Mapping[str, Any]],
        length_km: float,
        period_hours: float | None,
        keeps_means: bool = False,
        may_not_wear: bool = False,
    ) -> None:
        self._layers, self._length_km, self._period_hours = layers, length_km, period_hours
        self._keeps_means = keeps_means
        self.wears = any(self._has(key) for keys in _LIVES.values() for key in keys)
        self._lasts = may_not_wear and not self.wears
        self.assumed: list[str] = []
        self.job_hours: dict[str, float] = {}

    def value(self, key: str) -> Any:
        """One parameter, from the highest layer that gives it, or None."""
        return next((layer[key] for layer in self._layers if key in layer), None)

    def rank(self, key: str) -> int:
        """How many layers come ahead of the one that gives it."""
        return next((k for k, layer in enumerate(self._layers) if key in layer), len(self._layers))

    def is_default(self, key: str) -> bool:
        """Whether it comes from the last two layers, which are for all components of a sort."""
        return self.rank(key) >= len(self._layers) - 2

    @property
    def repair_periods(self) -> float | None:
        key, length = self._pick("repair_periods", "repair_hours")
        return length / self._period_hours if key == "repair_hours" else length

    def asset(self, resources: Sequence[str], network: str = "") -> Asset:
        """Each job holds one of the resource, if any, that is named like its `network`."""
        if self._lasts:
            self.assumed.append("No wear parameters are given, so only a hazard can fail it")
        wear = np.array([[1.0, 0.0]]) if self._lasts else self._wear()
        factor = math.prod(layer.get("failure_factor", 1.0) for layer in self._layers)
        if factor != 1:
            levels = np.arange(len(wear))
            wear[levels, levels] += wear[:, -1] * (1 - factor)
            wear[:, -1] *= factor
            if wear.min() < -1e-12:
                raise ParameterError("failure_factor takes the chances past 1", "Lower it")
        level = int(self._pick("repair_level")[1] if self._has("repair_level") else len(wear) - 1)
        if level >= len(wear):
            raise ParameterError(f"repair_level is {level}", f"Use 0 to {len(wear) - 1}")
        repair = self._job("repair", 1, resources, network)
        # What does not wear gains nothing by being new, so it is mended the one way.
        replace = repair if self._lasts else self._job("replace", 2, resources, network)
        return Asset(tuple(map(tuple, wear.clip(0).tolist())), repair, replace, level)

    def _has(self, key: str) -> bool:
        return any(key in layer for layer in self._layers)

    def _pick(self, *keys: str) -> tuple[str | None, Any]:
        """The spelling and value of one quantity, from the highest layer that gives it."""
        for layer in self._layers:
            given = [key for key in keys if key in layer]
            for per_km in _PER_KM.keys() & given:
                unused = _PER_KM[per_km] if self._length_km > 0 else per_km
                given = [key for key in given if key != unused]
            if len(given) > 1:
                raise ParameterError(f"both {given[0]} and {given[1]} are given", "Keep one")
            if given:
                if given[0] in TIMED_KEYS and self._period_hours is None:
                    raise ParameterError(
                        f"{given[0]} needs a period", "Add one, like period: 1 day"
                    )
                return given[0], layer[given[0]] * self._length_km if given[
                    0
                ] in _PER_KM else layer[given[0]]
        for per_km in _PER_KM.keys() & keys:
            if self._has(per_km):
                raise ParameterError(
                    f"{per_km} needs a length", f"Give length_km or {_PER_KM[per_km]}"
                )
        return None, None

    def _need(self, *keys: str) -> tuple[str | None, Any]:
        key, value = self._pick(*keys)
        if key is None:
            raise ParameterError(
                f"no {keys[0]} is given", f"Add {' or '.join(keys)} under components.defaults"
            )
        return key, value

    def _chance(self, per_year: float) -> float:
        events = per_year * (self._period_hours or 0) / HOURS_PER_YEAR
        return min(events, 1.0) if self._keeps_means else -math.expm1(-events)

    def _wear(self) -> np.ndarray:
        by_layer = [
            [life for life, keys in _LIVES.items() if layer.keys() & keys] for layer in self._layers
        ]
        lives = next(filter(None, by_layer), ["two ages"])
        if len(lives) > 1:
            raise ParameterError(
                f"both {lives[0]} and {lives[1]} are given", "Remove one, or set its keys to null"
            )
        if any(life != lives[0] for others in by_layer for life in others):
            self.assumed.append(
                f"Wear follows {lives[0]}, which comes ahead of the other kind given"
            )
        if lives[0] == "a wear matrix":
            return self._matrix()
        return self._weibull() if lives[0] == "a Weibull life" else self._two_ages()

    def _two_ages(self) -> np.ndarray:
        key, new = self._need(*_NEW)
        new = new if key == "p_fail_new" else self._chance(new)
        key, ageing = self._pick(*_AGEING)
        if key is None:
            self.assumed.append("No ageing (p_age or years_until_old), so only a repair makes old")
        ageing = (1 - new) * self._chance(1 / ageing) if key == "years_until_old" else ageing or 0.0
        key, old = self._need(*_OLD) if ageing else self._pick(*_OLD)
        if key is None:
            self.assumed.append("Old fails as often as new (p_fail_old or old_failure_ratio)")
            old = new
        elif key == "old_failure_ratio" and self._keeps_means:
            old = min(old * new, 1.0)
        elif key == "old_failure_ratio":
            old = -math.expm1(old * math.log1p(-new)) if new < 1 else float(old > 0)
        if ageing + new > 1 + 1e-12:
            raise ParameterError(
                f"p_age {ageing:g} and p_fail_new {new:g} add up to more than 1", "Lower one"
            )
        return two_levels(ageing, new, old)

    def _matrix(self) -> np.ndarray:
        rows = self._need("wear_matrix")[1]
        if not 0 < len(rows) <= MOST_LEVELS or any(len(row) != len(rows) + 1 for row in rows):
            raise ParameterError(
                "wear_matrix has the wrong shape",
                f"Give a row for each of up to {MOST_LEVELS} levels, with a chance for each "
                "level and one for failure",
            )
        wear = np.array(rows, float)
        for number, total in enumerate(wear.sum(axis=1), 1):
            if abs(total - 1) > 1e-9:
                raise ParameterError(
                    f"row {number} of wear_matrix adds up to {total:.10g}", "Make it 1"
                )
        return wear / wear.sum(axis=1, keepdims=True)

    def _weibull(self) -> np.ndarray:
        shape, (key, scale) = self._need("weibull_shape")[1], self._need(*_SCALE)
        if key == "weibull_scale_years":
            scale *= HOURS_PER_YEAR / (self._period_hours or 0)
        levels = int(self._pick("wear_levels")[1] or WEIBULL_LEVELS)
        wear = weibull_levels(shape, scale, levels)
        self.assumed.append(f"The Weibull life is cut into {levels} bands of age (wear_levels)")
        if wear.diagonal().min() == 0:
            self.assumed.append("A band shorter than a period lasts one, which lengthens the life")
        return wear

    def _job(self, kind: str, usual_workers: int, resources: Sequence[str], network: str) -> Job:
        keys = f"{kind}_cost", *(key for key in _PER_KM if key.startswith(kind))
        key, cost = self._pick(*keys) if self._lasts else self._need(*keys)
        if key is None:
            cost = 0.0
            self.assumed.append(f"{kind}_cost is 0")
        cost += self._pick(f"{kind}_cost_fixed")[1] or 0.0
        key, workers = self._pick(f"{kind}_workers")
        if key is None:
            workers = usual_workers
            self.assumed.append(f"{kind}_workers is {workers}")
        others = self._pick(f"{kind}_resources")[1] or {}
        for name in others.keys() - resources:
            remedy = suggest(name, resources) if resources else "Give its limit in crew.resources"
            raise ParameterError(f"{kind}_resources names the unknown resource {name!r}", remedy)
        key, periods = self._pick(f"{kind}_periods", f"{kind}_hours")
        if key == f"{kind}_hours":
            self.job_hours[kind] = periods
            periods /= self._period_hours
        elif key is None and self._period_hours:
            self.assumed.append(f"A job to {kind} takes one period ({kind}_hours)")
        periods, geometric = max(periods or 1.0, 1.0), self._pick("durations")[1] == "geometric"
        if periods > MOST_FIXED_PERIODS and not geometric and self._lasts:
            geometric = True
            self.assumed.append(
                f"A job of over {MOST_FIXED_PERIODS} periods has a geometric length"
            )
        if periods > MOST_FIXED_PERIODS and not geometric:
            raise ParameterError(
                f"a fixed job takes {periods:,.0f} periods; the limit is {MOST_FIXED_PERIODS}",
                "Use a longer period, or durations: geometric",
            )
        holds = (int(workers), *(others.get(name, int(name == network)) for name in resources))
        return Job(cost, holds, periods, geometric)
