"""The state of every component, from the lists that a planner gives."""

from collections.abc import Iterable, Mapping

import numpy as np

from netres.common.errors import Fault, InputError, suggest
from netres.mdp.system import NO_JOB, REPAIR, REPLACE, Component, System
from netres.study.study import RepairStudy

Names = Iterable[str | int] | str | int


def names_in(names: Names) -> list[str]:
    """One id may be given alone."""
    if not isinstance(names, int | Iterable):
        raise InputError(f"a {type(names).__name__} names no components", "Give a list of ids")
    return [str(names)] if isinstance(names, str | int) else [str(name) for name in names]


def component_numbers(study: RepairStudy, names: Iterable[str]) -> list[int]:
    numbers, faults = {name: k for k, name in enumerate(study.component_ids)}, []
    names = list(names)
    for name in names:
        if name in study.infrastructure.known and name not in numbers:
            faults.append(Fault(f"{name!r} is not modelled", "Add it under components"))
        elif name not in numbers:
            faults.append(Fault(f"there is no component {name!r}", suggest(name, numbers)))
    if faults:
        raise InputError(faults)
    return [numbers[name] for name in names]


def state_of(
    study: RepairStudy,
    system: System,
    age_cap: int | None,
    lists: Mapping[str, Names],
    others: Mapping[str, str | float] | None,
) -> np.ndarray:
    """Components not named are new. `others` gives a state's name, or an age in periods."""
    given: list[tuple[str, str | float]] = [
        *(
            (name, state)
            for state, names in lists.items()
            for name in dict.fromkeys(names_in(names))
        ),
        *((str(name), state) for name, state in (others or {}).items()),
    ]
    state, ages = np.zeros(len(system.components), np.int16), study.ages(age_cap)
    seen: dict[str, object] = {}
    for k, (name, wanted) in zip(
        component_numbers(study, (x for x, _ in given)), given, strict=True
    ):
        if name in seen:
            raise InputError(f"{name!r} is given as {seen[name]} and as {wanted}", "Keep one")
        seen[name] = wanted
        if not isinstance(wanted, str) and (clock := ages[k]) and 0 <= wanted < np.inf:
            age = min(round(wanted / clock.band), clock.cap)
            wanted = f"age {age}" if age else "new"
        state[k] = _index(system.components[k], name, str(wanted))
    held = np.sum([c.holds[s] for c, s in zip(system.components, state, strict=True)], axis=0)
    for name, amount, limit in zip(
        ["workers", *study.settings.crew.resources], held, system.limits, strict=True
    ):
        if limit is not None and amount > limit:
            raise InputError(
                f"the jobs in progress hold {amount} {name} of {limit}", "Raise the limit"
            )
    return state


def _index(component: Component, name: str, state: str) -> int:
    """A job that is simply `repairing` or `replacing` has only just begun."""
    jobs = {"repairing": REPAIR, "replacing": REPLACE}
    if state in jobs:
        return int(np.flatnonzero(component.job == jobs[state])[-1])
    if state == "old" and state not in component.states:
        return int(np.flatnonzero(component.up & (component.job == NO_JOB))[-1])
    if state not in component.states:
        raise InputError(f"{name!r} has no state {state!r}", suggest(state, component.states))
    return component.states.index(state)
