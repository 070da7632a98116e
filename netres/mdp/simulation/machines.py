"""Components as matrices, one at a time or all packed together for compiled code."""

from functools import cached_property, lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from netres.mdp.rules import UNLIMITED
from netres.mdp.system import ACTION_NAMES, Component, System

OPTIONS = len(ACTION_NAMES)
FORGETTING = 1e-6
"""A lone component restarts at this share of its slowest rate, so its long run is well defined."""
MACHINES_REMEMBERED = 50_000
"""Enough for a city, at a few kB each."""


class Machine:
    """One component alone. A *rule* for it is an array with one option per state.

    `moves` is shaped (states, OPTIONS, states), and a missing option repeats option 0. `allowed`
    leaves out the missing options and those that the whole crew could not do.
    """

    def __init__(self, component: Component, limits: np.ndarray, discount: float | None) -> None:
        self.component, self.size, self.discount = component, len(component.states), discount
        self.states = np.arange(self.size)
        rows = [[option.next for option in options] for options in component.options]
        self.moves = np.array([row + row[:1] * (OPTIONS - len(row)) for row in rows], float)
        self.needs = component.holds[self.moves.argmax(axis=2)]
        self.allowed = (component.actions >= 0) & (self.needs <= limits).all(axis=2)
        self.allowed[:, 0] = True
        self.leave = (self.moves * (1 - np.eye(self.size))[:, None]).sum(axis=2)
        self.to_failed = self.moves[:, :, component.failed].sum(axis=2)
        self.hazard = self.to_failed * component.up[:, None]
        self.slowest = float(self.leave[self.leave > 0].min(initial=1.0))
        self.restart = FORGETTING * self.slowest if discount is None else 1 - discount
        self._shares: dict[bytes, np.ndarray] = {}

    def _equations(self, rule: np.ndarray) -> np.ndarray:
        """Of the mean cost and the values relative to new, with no subtraction from 1."""
        matrix = (self.restart - 1) * self.moves[self.states, rule]
        leave = self.leave[self.states, rule]
        matrix[self.states, self.states] = self.restart + (1 - self.restart) * leave
        matrix[:, 0] = 1.0
        return matrix

    def shares(self, rule: np.ndarray) -> np.ndarray:
        """The share of time in each state, from new."""
        if (key := rule.astype(np.int8).tobytes()) not in self._shares:
            shares = np.maximum(np.linalg.solve(self._equations(rule).T, self.states == 0), 0.0)
            self._shares[key] = shares / shares.sum()
        return self._shares[key]

    def balanced(self, shares: np.ndarray, rule: np.ndarray) -> np.ndarray:
        """Simulated shares of time, shaped (runs, states, OPTIONS), with their luck taken out.

        In the long run as much flows into each state as out of it, so a run's imbalance has mean
        zero. What `rule` would make of the imbalance is added, which removes it. If the run did
        follow `rule`, the result is that rule's exact shares.
        """
        restart = 0.0 if self.discount is None else self.restart
        moves = self.moves * (1 - restart) + restart * (self.states == 0)
        moves[self.states, :, self.states] = 0.0
        inflow = shares.reshape(len(shares), -1) @ moves.reshape(-1, self.size)
        imbalance = inflow - (shares * moves.sum(axis=2)).sum(axis=2)
        imbalance[:, 0] = 0.0  # The first equation says that the shares still add up to 1.
        found = shares.copy()
        found[:, self.states, rule] += np.linalg.solve(self._equations(rule).T, imbalance.T).T
        return found

    def values(self, rule: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Each state's value relative to new, for costs shaped (states, OPTIONS)."""
        values = np.linalg.solve(self._equations(rule), costs[self.states, rule])
        values[0] = 0.0
        return values

    def drift(self, values: np.ndarray) -> np.ndarray:
        """The expected change in value over one period, by state and option."""
        return np.einsum("sat,st->sa", self.moves, values - values[:, None])

    def best_rule(
        self, costs: np.ndarray, rule: np.ndarray, *, must_mend: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The least-cost rule and its values, by policy iteration from `rule`."""
        allowed = self.allowed.copy()
        allowed[self.component.failed, 0] = not (must_mend and self.outage_periods)
        for _ in range(20 + 2 * self.size):
            values = self.values(rule, costs)
            worth = np.where(allowed, costs + (1 - self.restart) * self.drift(values), np.inf)
            noise = 1e-14 * (self.moves[self.states, rule] @ np.abs(values) + np.abs(costs[:, 0]))
            better = worth.min(axis=1) < worth[self.states, rule] - noise
            if not better.any():
                break
            rule = np.where(better, worth.argmin(axis=1), rule)
        return rule, values

    def simple_rule(self, last: bool, early: np.ndarray | bool = False) -> np.ndarray:
        """Order the first or `last` possible job on failure, and in the `early` states."""
        job = OPTIONS - 1 - self.allowed[:, ::-1].argmax(axis=1)
        if not last:
            job = np.where(self.allowed[:, 1], 1, job)
        return job * (self.component.failed | early)

    @cached_property
    def periods_left(self) -> np.ndarray:
        """The mean periods until the job in progress is over, this one included."""
        busy = 1.0 * (self.component.job > 0)
        return np.linalg.solve(np.eye(self.size) - busy[:, None] * self.moves[:, 0], busy)

    @cached_property
    def job_periods(self) -> np.ndarray:
        """The mean length of the job that each option orders, and 1 where it orders none."""
        return np.where(self.component.actions > 0, self.moves @ self.periods_left, 1.0).round(9)

    @cached_property
    def outage_periods(self) -> float:
        """The least mean time that a failure keeps it down; 0 if it cannot be mended."""
        jobs = self.allowed & (self.component.actions > 0) & self.component.failed[:, None]
        return 1 + float(self.job_periods[jobs].min()) if jobs.any() else 0.0


class Packed(NamedTuple):
    """Every component's states in one list. A *row* is `OPTIONS * (first[i] + state) + option`.

    A row's `targets` are the other states that it can lead to, with `cumulative` chances given
    that it does leave.
    """

    first: np.ndarray
    failed_state: np.ndarray
    up: np.ndarray
    job: np.ndarray
    cost: np.ndarray
    allowed: np.ndarray
    needs: np.ndarray
    hazard: np.ndarray
    leave: np.ndarray
    first_target: np.ndarray
    targets: np.ndarray
    cumulative: np.ndarray
    limits: np.ndarray
    restart: float
    shock_chance: np.ndarray
    shock_damage: np.ndarray


class Fleet:
    """A system's machines, and the same packed."""

    def __init__(self, system: System) -> None:
        self.limits = np.array([UNLIMITED if x is None else x for x in system.limits], np.int64)
        self.discount, self.shocks = system.discount, system.shocks
        self.machines = [_machine(c, self.limits, system.discount) for c in system.components]
        self.first = np.cumsum([0] + [machine.size for machine in self.machines])

    def rows(self, name: str) -> np.ndarray:
        """A machine attribute shaped (states, OPTIONS, ...), for every row."""
        joined = np.concatenate([getattr(machine, name) for machine in self.machines])
        return joined.reshape(-1, *joined.shape[2:])

    def split(self, by_row: np.ndarray) -> list[np.ndarray]:
        """Each component's part of an array whose last axis is rows, as (..., states, OPTIONS)."""
        shaped = by_row.reshape(*by_row.shape[:-1], -1, OPTIONS)
        return np.split(shaped, self.first[1:-1], axis=-2)

    def by_state(self, name: str) -> np.ndarray:
        return np.concatenate([getattr(machine.component, name) for machine in self.machines])

    @cached_property
    def packed(self) -> Packed:
        exits = {machine: _exits(machine) for machine in set(self.machines)}
        counts, targets, cumulative = (
            np.concatenate([exits[machine][k] for machine in self.machines]) for k in range(3)
        )
        return Packed(
            first=self.first,
            failed_state=np.array([m.component.failed.argmax() for m in self.machines]),
            up=self.by_state("up"),
            job=self.by_state("job").astype(np.int64),
            cost=self.by_state("cost").astype(float),
            allowed=self.rows("allowed"),
            needs=self.rows("needs").astype(np.int64),
            hazard=self.rows("hazard"),
            leave=np.minimum(self.rows("leave"), 1.0),
            first_target=np.append(0, np.cumsum(counts)),
            targets=targets.astype(np.int16),
            cumulative=cumulative,
            limits=self.limits,
            restart=0.0 if self.discount is None else 1.0 - self.discount,
            shock_chance=np.array([shock.chance for shock in self.shocks], float),
            shock_damage=np.array([shock.damage for shock in self.shocks], float).reshape(
                -1, len(self.machines)
            ),
        )


@lru_cache(maxsize=MACHINES_REMEMBERED)
def _built(component: Component, limits: tuple[int, ...], discount: float | None) -> Machine:
    return Machine(component, np.array(limits), discount)


def _machine(component: Component, limits: np.ndarray, discount: float | None) -> Machine:
    """Systems share a machine, and what it has worked out, if their crews can do the same jobs."""
    enough = np.minimum(limits, component.holds.max(axis=0))
    return _built(component, tuple(enough.tolist()), discount)


@lru_cache(maxsize=MACHINES_REMEMBERED)
def _exits(machine: Machine) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    moves = (machine.moves * (1 - np.eye(machine.size))[:, None]).reshape(-1, machine.size)
    row, target = np.nonzero(moves)
    so_far = np.cumsum(moves, axis=1)
    return np.count_nonzero(moves, axis=1), target, so_far[row, target] / so_far[row, -1]


_FLEETS: "WeakKeyDictionary[System, Fleet]" = WeakKeyDictionary()


def fleet_of(system: System) -> Fleet:
    """The system's fleet, built once."""
    if system not in _FLEETS:
        _FLEETS[system] = Fleet(system)
    return _FLEETS[system]
