"""The checked model, split into groups of interchangeable components, and its size."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from netres.common.errors import Fault, InputError
from netres.models.coherent_repair.groups import Group
from netres.models.coherent_repair.parameters import CoherentComponent, CoherentParameters
from netres.models.components import resolve_components
from netres.models.size import MOST_STATES, ModelSize, decision_size, refuse_above
from netres.models.structure import NetworkCosts, Service

TIMED_ONLY = ("servers", "repair_phases", "labour_rate", "penalty_mode", "fixed_charge_when_down")
MOST_HIDDEN_STATES = 2_000
SMALLER = "Use fewer components, wear stages, repair phases or servers"


@dataclass(frozen=True, eq=False)
class Plant:
    parameters: CoherentParameters
    parts: dict[str, CoherentComponent]
    service: Service

    @classmethod
    def checked(cls, given: CoherentParameters, system: NetworkCosts | None) -> "Plant":
        required = ("mean_life", "repair_cost")
        parts = resolve_components(given.defaults, given.components, system, required)
        plant = cls(given, parts, Service(given.structure, tuple(parts), system))
        if faults := [*plant._component_faults(), *plant._option_faults()]:
            raise InputError(dict.fromkeys(faults))
        return plant

    @property
    def timed(self) -> bool:
        return any(part.repair_time for part in self.parts.values())

    @property
    def servers(self) -> int:
        return min(self.parameters.servers or len(self.parts), len(self.parts))

    @cached_property
    def groups(self) -> list[Group]:
        given, service = self.parameters, self.service
        lump = given.lump and service.min_working and not (service.system or given.hidden_stages)
        places: dict[object, list[int]] = {}
        parts = list(self.parts.values())
        for place, part in enumerate(parts):
            places.setdefault(part if lump else place, []).append(place)
        return [
            Group(parts[alike[0]], tuple(alike), given, self.servers) for alike in places.values()
        ]

    @property
    def lumped(self) -> bool:
        return len(self.groups) < len(self.parts)

    def _component_faults(self) -> Iterator[Fault]:
        for name, part in self.parts.items():
            costs, stages = len(part.repair_cost or ()), len(part.mean_life or ())
            if costs > 1 and self.parameters.hidden_stages:
                yield Fault(f"{name} has hidden stages but several repair costs", "Give one")
            elif costs not in (1, stages):
                cause = f"{name} has {stages} wear stage(s) but {costs} repair costs"
                yield Fault(cause, "Give one cost, or one for each worn stage and for failed")
            if self.timed and part.repair_time is None:
                yield Fault(f"{name} has no repair_time", "Give one to all components, or none")

    def _option_faults(self) -> Iterator[Fault]:
        given = self.parameters
        for key in TIMED_ONLY:
            if not self.timed and getattr(given, key) != type(given).model_fields[key].default:
                yield Fault(f"parameters.{key} needs timed repair", "Give a repair_time")
        boundary = given.penalty_mode == "boundary_entry" or given.fixed_charge_when_down
        if boundary and self.service.min_working is None:
            cause = "boundary_entry and fixed_charge_when_down are defined for k-of-n systems only"
            yield Fault(cause, "Give structure.min_working, or leave them out")
        if given.hidden_stages and self.timed:
            yield Fault("hidden_stages needs instant repair", "Remove it, or the repair_time")
        if given.hidden_stages and given.thresholds:
            yield Fault("thresholds cannot be found with hidden_stages", "Sweep the cost instead")
        if given.thresholds and given.thresholds.low >= given.thresholds.high:
            yield Fault("parameters.thresholds has an empty range", "Put low below high")

    def size(self) -> ModelSize:
        """Counted, not built. States and choices are tallied by the servers that they hold."""
        idle_states = math.prod(group.idle_states for group in self.groups)
        refuse_above(MOST_STATES, idle_states, "states or more", SMALLER)
        states, choices = Counter({0: 1}), Counter({0: 1})
        for group in self.groups:
            states = self._combined(states, group.state_counts())
            choices = self._combined(choices, group.choice_counts())
        count, pairs = states.total(), choices.total()
        events = sum(min(len(group.places), len(group.symbols)) for group in self.groups)
        size = decision_size(len(self.parts), count, pairs, count * events, SMALLER)
        if self.parameters.hidden_stages and self.parameters.rule is None:
            remedy = "Use fewer components or stages, or give a rule to evaluate"
            refuse_above(MOST_HIDDEN_STATES, count, "states to search for a rule", remedy)
        if self.parameters.hidden_stages or self.parameters.rule is not None:
            return ModelSize(size.components, size.states, size.memory_bytes, size.method)
        return size

    def _combined(self, left: Counter[int], right: dict[int, int]) -> Counter[int]:
        both: Counter[int] = Counter()
        for held, count in left.items():
            for more, ways in right.items():
                if held + more <= self.servers:
                    both[held + more] += count * ways
        return both
