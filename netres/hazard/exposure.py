"""Damage from a footprint and fragility curves.

In an event, the logarithm of a measure at a place is that of the footprint, plus tau times one
normal number for the whole event, plus phi times a correlated normal field (Jayaram and Baker,
2009). Given those strengths, components are damaged independently.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netres.common.component_settings import DAMAGE_STATES
from netres.hazard.curves import BREAK_SHARES, Curve, PipeCurve, StateCurve
from netres.hazard.damage import Damage, Outcomes, count_outcomes, independent_outcomes
from netres.hazard.draws import correlated_field, generator, poisson_counts, uniforms
from netres.hazard.measures import MEASURES
from netres.hazard.pieces import Pieces

USUAL_RANGE_KM = {"pga": 8.5, "pgv": 25.7}
"""Of the correlation. PGV follows the motion of about one second's period, and takes its range."""
STRENGTHS, LOCAL_STRENGTHS = 7, 15
"""Gauss-Hermite points for the error that a whole event shares, and for that of one component."""
PLACES_FOR_MEAN = 300
EARTH_KM = 6371.0

Strengths = Mapping[str, np.ndarray]


class Fragility(NamedTuple):
    """What one component's parameters say of a footprint's effect on it."""

    curves: tuple[Curve, ...] = ()
    factor: float = 1.0
    down_from: str = "moderate"
    span_metres: float | None = None


class _Group(NamedTuple):
    """The components that share a curve, and their pieces.

    `weight` is a piece's km of pipe, or its number of structures. `member` is its component's
    place in `components`.
    """

    curve: Curve
    components: np.ndarray
    pieces: np.ndarray
    member: np.ndarray
    weight: np.ndarray
    factor: np.ndarray
    down: np.ndarray
    """For a `StateCurve`: whether each component is down in each state."""


@dataclass(frozen=True, eq=False)
class Exposure:
    """A `DamageModel`. `fragilities`, `keys`, `periods` and `costs` are by component.

    A component's curves are only those that this footprint can drive. `periods_per_day` is None
    if the study has no period.
    """

    pieces: Pieces
    fragilities: Sequence[Fragility]
    keys: np.ndarray
    periods: np.ndarray
    costs: np.ndarray
    periods_per_day: float | None
    correlation_km: float | None

    @cached_property
    def _groups(self) -> list[_Group]:
        members, curves = defaultdict(list), {}
        for component, own in enumerate(self.fragilities):
            for curve in own.curves:
                curves[curve.name] = curve
                members[curve.name].append(component)
        return [self._group(curves[name], np.array(own)) for name, own in members.items()]

    def _group(self, curve: Curve, components: np.ndarray) -> _Group:
        own = [self.fragilities[k] for k in components.tolist()]
        pieces = np.flatnonzero(np.isin(self.pieces.owner, components))
        member = np.searchsorted(components, self.pieces.owner[pieces])
        size, down = self.pieces.length_km[components], np.zeros((len(own), 0), bool)
        if isinstance(curve, StateCurve):
            size = np.fmax(1000 * size / [x.span_metres or np.inf for x in own], 1)
            first = np.array([DAMAGE_STATES.index(x.down_from) for x in own])
            down = first[:, None] <= [DAMAGE_STATES.index(state) for state in curve.states]
        weight, factor = size[member] * self.pieces.share[pieces], np.array([x.factor for x in own])
        return _Group(curve, components, pieces, member, weight, factor[member], down)

    @cached_property
    def _medians(self) -> Strengths:
        return {x: np.nan_to_num(own) for x, own in self.pieces.layers.items() if x in MEASURES}

    @cached_property
    def _deviations(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        layers, used = self.pieces.layers, {x for g in self._groups for x in g.curve.measures}
        return {
            x: (np.nan_to_num(layers[f"tau {x}"]), np.nan_to_num(layers[f"phi {x}"]))
            for x in self._medians
            if x in used and f"tau {x}" in layers
        }

    @property
    def ranges_km(self) -> dict[str, float]:
        """The range of the correlation of each measure that varies from event to event."""
        given, usual = self.correlation_km, USUAL_RANGE_KM
        return {x: usual.get(x, usual["pga"]) if given is None else given for x in self._deviations}

    @cached_property
    def _in_space(self) -> np.ndarray:
        """Only a ShakeMap has deviations, so places are longitudes and latitudes."""
        east, north = np.radians(self.pieces.places).T
        ring = np.cos(north)
        return EARTH_KM * np.column_stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)])

    def strengths(self, *key: object) -> Strengths:
        """Each measure at each piece, in one event."""
        found, shared = dict(self._medians), generator(*key, "event").normal()
        for measure, reach in self.ranges_km.items():
            tau, phi = self._deviations[measure]
            local = correlated_field(self._in_space, reach, *key, "field")
            found[measure] = found[measure] * np.exp(tau * shared + phi * local)
        return found

    def _repairs(self, group: _Group, strengths: Strengths) -> tuple[np.ndarray, np.ndarray]:
        """The mean number of breaks in each pipe, and of leaks."""
        assert isinstance(group.curve, PipeCurve)
        breaks, leaks = np.zeros((2, len(group.components)))
        for measure in sorted(strengths.keys() & group.curve.laws.keys()):
            rate = group.curve.repairs_per_km(measure, strengths[measure][group.pieces])
            repairs = np.bincount(group.member, rate * group.weight * group.factor, len(breaks))
            breaks += BREAK_SHARES[measure] * repairs
            leaks += (1 - BREAK_SHARES[measure]) * repairs
        return breaks, leaks

    def _states(self, group: _Group, strengths: Strengths) -> np.ndarray:
        """The chance that each component's worst structure is down, in each state or a worse."""
        assert isinstance(group.curve, StateCurve)
        each = group.curve.at_least(strengths[group.curve.measure][group.pieces] * group.factor)
        spared = np.zeros(group.down.shape)
        with np.errstate(divide="ignore"):
            np.add.at(spared, group.member, group.weight[:, None] * np.log1p(-each))
        return -np.expm1(spared) * group.down

    def _state_periods(self, group: _Group) -> np.ndarray:
        assert isinstance(group.curve, StateCurve)
        own = np.array(group.curve.repair_days) * (self.periods_per_day or np.nan)
        return np.where(np.isnan(own), self.periods[group.components, None], own)

    @property
    def own_times(self) -> bool:
        return any(
            isinstance(group.curve, PipeCurve)
            or (self._state_periods(group) != self.periods[group.components, None]).any()
            for group in self._groups
        )

    def inputs(self) -> list[Any]:
        groups = [
            [repr(replace(x.curve, source="")), *x[1:], self.periods[x.components]]
            for x in self._groups
        ]
        places = self.pieces.places if self._deviations else None
        return [groups, list(self.pieces.layers.items()), list(self.ranges_km.items()), places]

    def chances(self, strengths: Strengths) -> np.ndarray:
        """The chance that each component goes down at these strengths."""
        spared = np.ones(len(self.keys))
        for group in self._groups:
            if isinstance(group.curve, PipeCurve):
                spared[group.components] *= np.exp(-self._repairs(group, strengths)[0])
            else:
                spared[group.components] *= 1 - self._states(group, strengths).max(axis=1)
        return 1 - spared

    def draw(self, *key: object) -> Damage:
        strengths, leak_cost = self.strengths(*key), 0.0
        periods, costs = np.zeros((2, len(self.keys)))
        for group in self._groups:
            own = group.components
            luck = uniforms(self.keys[own], *key, group.curve.measures[0])
            if isinstance(group.curve, PipeCurve):
                breaks, leaks = self._repairs(group, strengths)
                jobs = poisson_counts(breaks, luck)
                length = jobs * self.periods[own]
                leak_cost += float(leaks @ self.costs[own])  # The mean, which has no noise.
            else:
                reached = luck[:, None] < self._states(group, strengths)
                jobs, worst = reached.max(axis=1), -1 - reached[:, ::-1].argmax(axis=1)
                length = jobs * self._state_periods(group)[np.arange(len(own)), worst]
            periods[own] = np.maximum(periods[own], length)
            costs[own] = np.maximum(costs[own], jobs * self.costs[own])
        down = np.flatnonzero(periods)
        return Damage(down, periods[down], costs[down], leak_cost)

    def outcomes(self, most: int) -> Outcomes | None:
        if self._deviations or any(
            len(own.curves) > 1 or any(isinstance(x, PipeCurve) for x in own.curves)
            for own in self.fragilities
        ):
            return None
        ways = {}
        for group in self._groups:
            at_least = self._states(group, self._medians)
            exactly = -np.diff(at_least, append=0) * group.down
            for component, chances, lengths in zip(
                group.components.tolist(), exactly, self._state_periods(group), strict=True
            ):
                ways[component] = [(chances[lengths == x].sum(), x) for x in np.unique(lengths)]
        listed = [ways[component] for component in sorted(ways)]
        if count_outcomes(listed) > most:
            return None
        return independent_outcomes(np.array(sorted(ways), int), listed, self.costs)

    def mixture(self) -> Iterator[tuple[float, np.ndarray]]:
        """The part of the field that places share on average counts as shared by the event. That
        keeps each station's own chance, and the mean correlation between places. The rest of the
        field is taken as even along each link, which leaves a long one's chance a little low."""
        if not self._deviations:
            yield 1.0, self.chances(self._medians)
            return
        some = self._in_space[:: len(self._in_space) // PLACES_FOR_MEAN + 1]
        apart = np.linalg.norm(some[:, None] - some, axis=2)[np.triu_indices(len(some), 1)]
        split = {}
        for measure, reach in self.ranges_km.items():
            tau, phi = self._deviations[measure]
            common = np.exp(-3 * apart / reach).mean() if reach and len(apart) else 0.0
            split[measure] = np.sqrt(tau**2 + common * phi**2), np.sqrt(1 - common) * phi
        for shared, share in _normal_points(STRENGTHS):
            chances = np.zeros(len(self.keys))
            for local, weight in _normal_points(LOCAL_STRENGTHS):
                moved = {
                    x: self._medians[x] * np.exp(whole * shared + own * local)
                    for x, (whole, own) in split.items()
                }
                chances += weight * self.chances({**self._medians, **moved})
            yield share, chances.clip(0, 1)


def _normal_points(count: int) -> Iterator[tuple[float, float]]:
    points, weights = np.polynomial.hermite_e.hermegauss(count)
    return zip(points.tolist(), (weights / weights.sum()).tolist(), strict=True)
