"""Correcting the values of the components that matter most, from simulated states.

Independent rules know nothing of the queue for the crew, nor of three components down together.
One step here evaluates the present policy by least-squares temporal differences (Bradtke and Barto
1996), with exact expectations over the next state. Acting on the result is policy iteration.
"""

from dataclasses import replace

import numpy as np

from netres.mdp.approximate.policy import ApproximatePolicy
from netres.mdp.approximate.tables import core_terms
from netres.mdp.approximate.values import CLASSES, Values, classes
from netres.mdp.simulation.configuration import Configuration, as_sets
from netres.mdp.simulation.engine import run
from netres.mdp.simulation.long_run import usual_rules
from netres.mdp.simulation.machines import Fleet, fleet_of
from netres.mdp.simulation.replay import states_at
from netres.mdp.system import REPLACE, System

LANES = 400
JUMPS = 40
DISTURBED = 0.3
"""The share of components that each short run starts in a random state, so that others are seen."""
RIDGE = 1e-3


class Sampler:
    """Short runs that each start near where the last ones ended."""

    def __init__(self, fleet: Fleet, policy: ApproximatePolicy, rng: np.random.Generator) -> None:
        rules = zip(fleet.machines, usual_rules(fleet, policy), strict=True)
        pace = sum(m.shares(rule) @ m.leave[m.states, rule] for m, rule in rules)
        pace = max(pace, min(machine.slowest for machine in fleet.machines), 1e-12)
        self._fleet, self._periods, self._rng = fleet, int(JUMPS / min(pace, 1.0)), rng
        self._ends = np.zeros((LANES, len(fleet.machines)), np.int16)

    def visit(self, policy: ApproximatePolicy) -> tuple[np.ndarray, np.ndarray]:
        """The distinct states met, and the share of time in each."""
        starts, rng = self._ends.copy(), self._rng
        strength = 2 * DISTURBED * rng.random(LANES)
        for i in policy.values.core:
            idle = np.flatnonzero(self._fleet.machines[i].component.job == 0)
            starts[:, i] = np.where(
                rng.random(LANES) < strength, rng.choice(idle, LANES), starts[:, i]
            )
        keys = rng.integers(1 << 62, size=LANES)
        histories = run(self._fleet.packed, policy, starts, keys, self._periods)[0]
        times = [np.union1d(history.time, [0]) for history in histories]
        met = [states_at(history, time) for history, time in zip(histories, times, strict=True)]
        self._ends = np.array([states[-1] for states in met])
        every = np.vstack(met)
        keys = every.view(f"V{every.shape[1] * 2}").ravel()
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        periods = np.concatenate([np.diff(time, append=self._periods) for time in times])
        return every[first], np.bincount(place, periods) / periods.sum()


def _period_costs(system: System, usual: Configuration, states: np.ndarray) -> np.ndarray:
    packed = fleet_of(system).packed
    at = packed.first[:-1] + states
    toggled = np.packbits(packed.up[at] == usual.down, axis=1)
    keys = toggled.view(f"V{toggled.shape[1]}").ravel()
    _, first, place = np.unique(keys, return_index=True, return_inverse=True)
    outage = usual.changes(as_sets(packed.up[at[first]] == usual.down))[place, 0]
    replacing = packed.job[at] == REPLACE
    batch = (packed.cost[at] * replacing).sum(axis=1) * (replacing.sum(axis=1) > 1)
    work = packed.cost[at].sum(axis=1) + system.setup_cost * packed.job[at].any(axis=1)
    return outage + work - system.batch_discount * batch


def _value_changes(
    fleet: Fleet, values: Values, states: np.ndarray, options: np.ndarray
) -> np.ndarray:
    """The expected discounted value next period, less the value now."""
    factor, change = fleet.discount or 1.0, np.zeros(len(states))
    for i, machine in enumerate(fleet.machines):
        own = values.own[fleet.first[i] : fleet.first[i + 1]]
        drift = factor * machine.drift(own) - (1 - factor) * own[:, None]
        change += drift[states[:, i], options[:, i]]
    for (i, j), term in core_terms(fleet, values).items():
        one, other = (fleet.machines[k].moves for k in (i, j))
        expected = np.tensordot(one @ term, other, (2, 2))
        change += factor * expected[states[:, i], options[:, i], states[:, j], options[:, j]]
        change -= term[states[:, i], states[:, j]]
    return change


def _features(kinds: np.ndarray, upper: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    return np.hstack([np.ones((len(kinds), 1)), kinds, kinds[:, upper[0]] * kinds[:, upper[1]]])


def refit(
    policy: ApproximatePolicy,
    usual: Configuration,
    states: np.ndarray,
    shares: np.ndarray,
    step: float,
) -> Values:
    """Values that better describe `policy`, given the states that it meets."""
    from scipy import sparse

    fleet, values = fleet_of(policy.system), policy.values
    options, core = policy.choose(states), values.core
    errors = _period_costs(policy.system, usual, states)
    errors += _value_changes(fleet, values, states, options)
    kinds = {i: classes(fleet.machines[i]) for i in core}
    now = np.hstack([kinds[i][states[:, i]] for i in core])
    later = np.hstack(
        [(fleet.machines[i].moves @ kinds[i])[states[:, i], options[:, i]] for i in core]
    )
    owner = np.repeat(np.arange(len(core)), CLASSES)
    upper = np.nonzero(owner[:, None] < owner)
    size = 1 + len(owner) + len(upper[0])
    matrix, target = np.zeros((size, size)), np.zeros(size)
    for first in range(0, len(states), 2000):
        part = slice(first, first + 2000)
        features = _features(now[part], upper)
        fall = features - (fleet.discount or 1.0) * _features(later[part], upper)
        fall[:, 0] = 1.0  # this unknown is the mean cost
        weighted = sparse.csr_array(features.T * shares[part])
        matrix += weighted @ fall
        target += weighted @ errors[part]
    diagonal = np.abs(matrix.diagonal())
    ridge = np.where(diagonal > 0, RIDGE * (diagonal + np.median(diagonal[diagonal > 0])), 1.0)
    change = step * np.linalg.solve(matrix + np.diag(ridge * (np.arange(size) > 0)), target)
    own, fitted = values.own.copy(), np.zeros((len(owner), len(owner)))
    for i, amounts in zip(core, change[1 : 1 + len(owner)].reshape(-1, CLASSES), strict=True):
        own[fleet.first[i] : fleet.first[i + 1]] += kinds[i] @ amounts
    fitted[upper] = change[1 + len(owner) :]
    refund = values.refund * ~np.repeat(
        np.isin(np.arange(len(fleet.machines)), core), 3 * np.diff(fleet.first)
    )
    return replace(
        values, own=own, refund=refund, fitted=values.fitted + fitted.reshape(values.fitted.shape)
    )
