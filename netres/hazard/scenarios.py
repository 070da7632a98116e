"""Damage from a table of scenarios. A plain chance of damage is a table with one."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from netres.common.errors import Fault, InputError
from netres.hazard.columns import read_columns
from netres.hazard.damage import Damage, Outcomes, count_outcomes, independent_outcomes
from netres.hazard.draws import generator, uniforms

_ALIASES = {
    "scenario": "scenario_id event event_id",
    "component": "component_id",
    "weight": "",
    "damage_chance": "",
    "repair_hours": "",
}
_NUMBERS = ("weight", "damage_chance", "repair_hours")
MOST_STATED = 20_000
"""Up to so many scenarios that leave nothing to chance are all run, as the user would expect."""


class Scenario(NamedTuple):
    """The components that it may damage, in order, each with its chance and its job's length."""

    weight: float
    components: np.ndarray
    chances: np.ndarray
    periods: np.ndarray


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A `DamageModel`. The weights add up to 1; `keys` and `costs` are by component."""

    by_name: dict[str, Scenario]
    keys: np.ndarray
    costs: np.ndarray
    own_times: bool = False

    @cached_property
    def _listed(self) -> tuple[list[Scenario], np.ndarray]:
        listed = list(self.by_name.values())
        return listed, np.cumsum([each.weight for each in listed])[:-1]

    def draw(self, *key: object) -> Damage:
        listed, edges = self._listed
        at = np.searchsorted(edges, generator(*key).random(), "right") if len(edges) else 0
        return self.draw_from(listed[at], *key)

    def draw_from(self, scenario: Scenario, *key: object) -> Damage:
        hit = uniforms(self.keys[scenario.components], *key) < scenario.chances
        down = scenario.components[hit]
        return Damage(down, scenario.periods[hit], self.costs[down])

    def outcomes(self, most: int) -> Outcomes | None:
        listed = [each for each in self.by_name.values() if each.weight > 0]
        ways = [
            [[way] for way in zip(each.chances.tolist(), each.periods.tolist(), strict=True)]
            for each in listed
        ]
        total = sum(map(count_outcomes, ways))
        if total > (max(most, MOST_STATED) if total == len(listed) else most):
            return None
        return [
            outcome
            for each, own in zip(listed, ways, strict=True)
            for outcome in independent_outcomes(each.components, own, self.costs, each.weight)
        ]

    def inputs(self) -> list[Any]:
        return list(self.by_name.values())

    def mixture(self) -> Iterator[tuple[float, np.ndarray]]:
        for each in self.by_name.values():
            yield each.weight, np.bincount(each.components, each.chances, len(self.keys))


class Rows(NamedTuple):
    """A scenario as read: for each component id, its chance and its repair hours (or NaN)."""

    weight: float
    damage: dict[str, tuple[float, float]]


def read_scenarios(
    path: Path, identify: Callable[[str], str | Fault], notes: list[str]
) -> dict[str, Rows]:
    """`identify` gives the study's id for an id in the file, or else what is wrong with it.

    A row with no component stands for a scenario that damages nothing.
    """
    table = read_columns(path, _ALIASES, ("scenario", "component"), _NUMBERS, notes)
    faults: list[Fault] = []
    numbers = [table.numbers(x, faults, percent=x != "repair_hours").tolist() for x in _NUMBERS]
    names, components = (list(map(str, table.columns[x])) for x in ("scenario", "component"))
    ids = {name: identify(name) for name in dict.fromkeys(components) if name}
    damage: dict[str, dict[str, tuple[float, float]]] = {name: {} for name in names}
    weights: dict[str, float] = {}
    for row, name, given, weight, chance, hours in zip(
        table.rows, names, components, *numbers, strict=True
    ):
        component = ids.get(given, "")
        if not name:
            words = "a row names no scenario", "Name it on every row"
        elif isinstance(component, Fault):
            words = component.cause, component.remedy
        elif component in damage[name]:
            words = f"the scenario {name!r} lists {given!r} twice", "Keep one row"
        elif weight < 0 or weight == np.inf:
            words = f"weight is {weight:g}", "Give 0 or more"
        elif not np.isnan(weight) and weights.setdefault(name, weight) != weight:
            words = f"the scenario {name!r} has two weights", "Give it one"
        elif chance < 0 or chance > 1:
            words = f"damage_chance is {chance:g}", "Give 0 to 1, or write a percentage like 5%"
        elif hours <= 0 or hours == np.inf:
            words = f"repair_hours is {hours:g}", "Give more than 0, or leave it empty"
        else:
            damage[name] |= {component: (1.0 if np.isnan(chance) else chance, hours)}
            damage[name].pop("", None)
            continue
        faults.append(Fault(*words, table.file, row))
    if faults:
        raise InputError(faults)
    shares = _shares(weights, list(damage), dict(zip(names, table.rows, strict=True)), path, notes)
    return {name: Rows(shares[name], own) for name, own in damage.items()}


def _shares(
    weights: dict[str, float],
    names: Sequence[str],
    rows: dict[str, int],
    path: Path,
    notes: list[str],
) -> dict[str, float]:
    if not weights:
        notes += [f"The scenarios of {path.name} are equally likely (weight)."] * (len(names) > 1)
        return dict.fromkeys(names, 1 / len(names))
    if lacking := [name for name in names if name not in weights]:
        cause = f"the scenario {lacking[0]!r} has no weight, and others have"
        raise InputError(cause, "Give each one, or none", path, rows[lacking[0]])
    if not 0 < (total := sum(weights.values())) < np.inf:
        raise InputError(f"the weights add up to {total:g}", "Give each one's share", path)
    if abs(total - 1) > 1e-6:
        notes.append(
            f"The weights in {path.name} add up to {total:g}, and are taken as shares of that."
        )
    return {name: weight / total for name, weight in weights.items()}
