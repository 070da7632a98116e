"""The states of a system whose components wear through levels, and how they move while it runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np
from scipy import sparse

from netres.common.errors import Fault, InputError
from netres.models.components import resolve_components
from netres.models.deterioration.level_parameters import (
    AgeReplacement,
    DamageModel,
    LevelVariant,
)
from netres.models.deterioration.schedule import ByState
from netres.models.size import ModelSize, decision_size
from netres.models.structure import NetworkCosts, Service

SUM_TOLERANCE = 1e-6


def matrix_faults(rows: Sequence[Sequence[float]], name: str) -> Iterator[Fault]:
    """What keeps `rows` from being a square matrix of chances."""
    if any(len(row) != len(rows) for row in rows):
        yield Fault(f"{name} is not square", "Give as many entries in each row as there are rows")
    for number, row in enumerate(rows, 1):
        yield from sum_faults(row, f"row {number} of {name}")


def sum_faults(chances: Sequence[float], name: str) -> Iterator[Fault]:
    if abs(sum(chances) - 1) > SUM_TOLERANCE:
        yield Fault(f"{name} adds up to {sum(chances):.8g}", "Make the chances add up to 1")


def independent(matrices: Sequence[Any]) -> sparse.csr_array:
    """The joint moves of components that move independently, the last varying fastest."""
    factors = [sparse.csr_array(matrix, dtype=float) for matrix in matrices]
    scaled = [sparse.diags_array(1 / factor.sum(axis=1)) @ factor for factor in factors]
    return sparse.csr_array(reduce(lambda a, b: sparse.kron(a, b, format="csr"), scaled))


@dataclass(frozen=True, eq=False)
class Levels:
    """States are numbered with the damage varying slowest and the last component fastest."""

    given: LevelVariant
    parts: Mapping[str, Any]
    service: Service

    @classmethod
    def checked(cls, given: LevelVariant, system: NetworkCosts | None) -> "Levels":
        wear = "levels" if getattr(given, "joint_transitions", None) else "transitions"
        required = ("replacement_cost", "hazard" if isinstance(given, AgeReplacement) else wear)
        parts = resolve_components(given.defaults, given.components, system, required)
        levels = cls(given, parts, Service(given.structure, tuple(parts), system))
        if faults := [*levels._component_faults(), *levels._joint_faults()]:
            raise InputError(faults)
        return levels

    @property
    def _joint(self) -> Sequence[Sequence[float]] | None:
        return getattr(self.given, "joint_transitions", None)

    @property
    def _stay_up(self) -> ByState | None:
        return self.given.stay_up if isinstance(self.given, DamageModel) else None

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of damage levels, then that of each component's levels."""
        if isinstance(self.given, AgeReplacement):
            return (1, *(len(part.hazard) + 1 for part in self.parts.values()))
        sizes = [part.levels or len(part.transitions) for part in self.parts.values()]
        if self._joint and isinstance(self.given, DamageModel):
            return (max(len(self._joint) // math.prod(sizes), 1), *sizes)
        return (2 if self._stay_up else 1, *sizes)

    def _component_faults(self) -> Iterator[Fault]:
        for (name, part), size in zip(self.parts.items(), self.shape[1:], strict=True):
            if len(part.replacement_cost) not in (1, size):
                cause = f"{name} has {size} levels but {len(part.replacement_cost)} prices"
                yield Fault(cause, "Give one replacement_cost, or one for each level")
            if rows := getattr(part, "transitions", None):
                yield from matrix_faults(rows, f"the transitions of {name}")
                if len(rows) != size or size < 2:
                    cause = f"{name} has {len(rows)} row(s) of transitions"
                    yield Fault(cause, "Give one for each of its levels, and two at least")
                if self._joint:
                    yield Fault(f"{name} has transitions beside joint_transitions", "Keep one")

    def _joint_faults(self) -> Iterator[Fault]:
        if self._joint:
            yield from matrix_faults(self._joint, "parameters.joint_transitions")
            if len(self._joint) != math.prod(self.shape):
                cause = f"parameters.joint_transitions has {len(self._joint)} rows"
                yield Fault(cause, "Give one for each combination of the levels (and the damage)")
            if self._stay_up:
                yield Fault("stay_up is given beside joint_transitions", "Keep one")
        if isinstance(self.given, AgeReplacement):
            fastest = sum(max(part.hazard) for part in self.parts.values())
            if self.given.step * fastest > 1:
                cause = "the chances of failure in one step add up to more than 1"
                yield Fault(cause, f"Use a step of {1 / fastest:.3g} or less")

    def size(self) -> ModelSize:
        states, count = math.prod(self.shape), len(self.parts)
        choices = states * (2**count + 1)
        if isinstance(self.given, AgeReplacement):
            moves = states * (count + 1)
        elif self._joint:
            moves = states**2
        else:
            rows = (np.count_nonzero(part.transitions, axis=1) for part in self.parts.values())
            moves = states * math.prod(int(row.max()) for row in rows) * self.shape[0]
        return decision_size(
            count, states, choices, moves + choices, "Use fewer components or levels"
        )

    @cached_property
    def coordinates(self) -> np.ndarray:
        """One row per state: its damage, then each level."""
        return np.indices(self.shape).reshape(len(self.shape), -1).T

    @property
    def failed(self) -> np.ndarray:
        return self.coordinates[:, 1:] == np.array(self.shape[1:]) - 1

    def running_cost(self) -> np.ndarray:
        own = self.given.operating_cost.on(self.shape, "operating_cost")
        if self.given.down_cost:
            own = own + self.given.down_cost * ~self.service.up(self.failed)
        return own + self.service.cost_rate(self.failed)

    def wear(self) -> sparse.csr_array:
        """The chance of each state after one period, jump or step of running."""
        if isinstance(self.given, AgeReplacement):
            return self._ageing(self.given.step)
        if self._joint:
            return independent([np.array(self._joint)])
        moves = independent([np.array(part.transitions) for part in self.parts.values()])
        if self._stay_up is None:
            return moves
        stay = self._stay_up.on((1, *self.shape[1:]), "stay_up")
        if stay.max() > 1:
            raise InputError(f"parameters.stay_up reaches {stay.max():g}", "Keep it at most 1")
        undamaged = [sparse.diags_array(chance) @ moves for chance in (stay, 1 - stay)]
        return sparse.block_array([undamaged, [None, moves]], format="csr")

    def _ageing(self, step: float) -> sparse.csr_array:
        """At most one component fails in a step, and the others that work grow older."""
        ages, failed = self.coordinates[:, 1:], np.array(self.shape[1:]) - 1
        older = np.where(self.failed, ages, np.minimum(ages + 1, failed - 1))
        chances, outcomes = [], []
        for number, part in enumerate(self.parts.values()):
            chances.append(step * np.append(part.hazard, 0)[ages[:, number]])
            outcomes.append(np.where(np.arange(len(failed)) == number, failed, older))
        chances.append((1 - np.sum(chances, axis=0)).clip(0))
        targets = np.ravel_multi_index(tuple(np.concatenate([*outcomes, older]).T), self.shape[1:])
        sources = np.tile(np.arange(len(ages)), len(chances))
        return sparse.csr_array(
            (np.concatenate(chances), (sources, targets)), shape=(len(ages),) * 2
        )
