"""Simple rules that planners follow, as policies for any system."""

from collections.abc import Sequence

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.system import REPAIR, REPLACE, Component, System

# Stored policies name a rule by its place here, so new ones go last.
RULES = {
    "repair_on_failure": ((REPAIR, REPLACE), False),
    "replace_on_failure": ((REPLACE, REPAIR), False),
    "replace_when_old": ((REPLACE, REPAIR), True),
    "priority": ((REPAIR, REPLACE), False),
}
"""Per rule: the jobs for a failed component, preferred first, and whether worn ones are replaced.

The second job is used only if the whole crew could never do the first.
"""

UNLIMITED = 1 << 40


class Rule:
    """Serve failed components in `order`, then worn ones, skipping jobs that do not fit.

    Components missing from `order` are never worked on. The default order is the system's own.

    Attributes
    ----------
    wanted
        The option that the rule asks for, by component and state.
    turn
        When it asks: 0 never, 1 among the failed, 2 among the worn.
    needs
        Resources held next period, by component, state, and (0) waiting or (1) the wanted option.
    """

    def __init__(
        self, system: System, name: str, order: Sequence[int] | np.ndarray | None = None
    ) -> None:
        on_failure, replace_worn = RULES[name]
        self.name, components = name, system.components
        shape = (len(components), max((len(c.states) for c in components), default=1))
        self.order = np.array(range(shape[0]) if order is None else order, np.int64)
        self.limits = np.array([UNLIMITED if x is None else x for x in system.limits], np.int64)
        self.wanted = np.zeros(shape, np.int8)
        self.turn = np.zeros(shape, np.int8)
        self.needs = np.zeros((*shape, 2, len(self.limits)), np.int64)
        tables = {c: self._tables(c, on_failure, replace_worn) for c in set(components)}
        for i, component in enumerate(components):
            size = len(component.states)
            self.wanted[i, :size], self.turn[i, :size], self.needs[i, :size] = tables[component]
        served = np.isin(np.arange(shape[0]), self.order)
        self.usual_options = np.concatenate(
            [tables[c][0] * served[i] for i, c in enumerate(components)]
        )

    def _tables(
        self, component: Component, on_failure: tuple[int, ...], replace_worn: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        wanted, turn = np.zeros((2, len(component.states)), np.int8)
        waiting = np.array([component.needs(options[0]) for options in component.options])
        needs = np.stack([waiting, waiting], axis=1)
        for state in np.flatnonzero(component.failed | (replace_worn & component.worn)):
            options = component.options[state]
            possible = [
                k
                for job in (on_failure if component.failed[state] else (REPLACE,))
                for k, option in enumerate(options)
                if option.action == job and (component.needs(option) <= self.limits).all()
            ]
            if possible:
                wanted[state], turn[state] = possible[0], 1 if component.failed[state] else 2
                needs[state, 1] = component.needs(options[possible[0]])
        return wanted, turn, needs

    def alternatives(self, state: np.ndarray) -> list[tuple[np.ndarray, float]]:
        """A rule weighs nothing, so it has no runner-up."""
        return [(self.choose(np.asarray(state)[None])[0], 0.0)]

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {"rule": np.array(list(RULES).index(self.name)), "order": self.order}

    @classmethod
    def from_arrays(cls, system: System, arrays: dict[str, np.ndarray]) -> "Rule":
        """The inverse of `to_arrays`. Raises ValueError if the arrays do not fit the system."""
        rule, order = arrays["rule"].tolist(), arrays["order"].ravel().tolist()
        known = set(order) <= set(range(len(system.components))) and len(set(order)) == len(order)
        if rule not in range(len(RULES)) or not known:
            raise ValueError("the rule does not fit this system")
        return cls(system, list(RULES)[int(rule)], order)

    def choose(self, states: np.ndarray) -> np.ndarray:
        states = np.ascontiguousarray(states, np.int16)
        return serve_in_order(states, self.order, self.wanted, self.turn, self.needs, self.limits)


@compiled
def serve_in_order(
    states: np.ndarray,
    order: np.ndarray,
    wanted: np.ndarray,
    turn: np.ndarray,
    needs: np.ndarray,
    limits: np.ndarray,
) -> np.ndarray:
    """The options chosen in each case, for tables like those of a `Rule`."""
    chosen = np.zeros(states.shape, np.int8)
    free = np.empty_like(limits)
    for case in range(len(states)):
        for r in range(len(limits)):
            free[r] = limits[r]
            for i in range(states.shape[1]):
                free[r] -= needs[i, states[case, i], 0, r]
        for now in range(1, 3):
            for i in order:
                state = states[case, i]
                fits = turn[i, state] == now
                for r in range(len(limits)):
                    fits = fits and needs[i, state, 1, r] <= free[r]
                if fits:
                    chosen[case, i] = wanted[i, state]
                    for r in range(len(limits)):
                        free[r] -= needs[i, state, 1, r]
    return chosen
