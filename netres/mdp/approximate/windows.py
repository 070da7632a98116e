"""The outage cost that failures force on any policy, as charges on each component's own options.

This is step 2 of the proof in docs/approximate.md, whose symbols are given here. A *window* is the
downtime that a failure must cause even if its shorter job starts at once.
"""

import numpy as np

from netres.mdp.approximate.losses import Losses
from netres.mdp.simulation.machines import OPTIONS, Fleet, Machine

JOB_LENGTHS_FOLLOWED = 8
MOST_AGES = 1_000
"""How far into a job it is charged. Stopping early only lowers the bound: by e^-8 if geometric."""


class Window:
    """One machine's window, and how long each of its jobs keeps it down. Ages count from 0."""

    def __init__(self, machine: Machine, ages: int) -> None:
        c, size = machine.component, machine.size
        self.shock = float(machine.hazard.max())  # p
        self.least_hazard = float(machine.hazard[c.up & (c.job == 0), 0].min())  # r
        in_job = ~c.up & (c.job > 0)
        jobs = np.flatnonzero(machine.allowed[failed := c.failed.argmax()])[1:]
        shorter = min(jobs, key=lambda option: machine.job_periods[failed, option], default=0)
        # The chain of a window: the failed state, then the shorter job until the component is up.
        inside = c.failed | (in_job & (c.job == c.actions[failed, shorter]))
        step = machine.moves[machine.states, shorter * c.failed] * inside * inside[:, None]

        def mean_length(discount: float) -> float:
            fading = (1 - self.shock) * discount * (self.shock > 0)
            return float(np.linalg.solve(np.eye(size) - fading * step, 1.0 * inside)[failed])

        self.length = mean_length(machine.discount or 1.0)  # m
        self.chance = self.shock * (mean_length(1.0) if machine.discount else self.length)  # a
        stay = np.zeros((2, size, size))
        stay[0], stay[1] = step, machine.moves[:, 0] * in_job * in_job[:, None]
        powers = _powers(stay, np.stack([inside, in_job]), ages)
        self.open_from_start = powers[0, failed].copy()  # S(u)
        self.open_at_most = powers[0].max(axis=0)  # H(u)
        self.orders = np.nonzero(machine.allowed & (c.actions > 0))
        self.down = np.zeros((len(self.orders[0]), ages))  # P(u), for each order
        self.down[:, 1:] = machine.moves[self.orders] @ powers[1, :, :-1]


def _powers(matrices: np.ndarray, vectors: np.ndarray, count: int) -> np.ndarray:
    """Each vector times its matrix to the powers 0 up to `count`, on a last axis."""
    found = vectors[:, :, None].astype(float)
    while found.shape[2] < count:
        found, matrices = np.concatenate([found, matrices @ found], axis=2), matrices @ matrices
    return found[:, :, :count]


class Windows:
    """Those of a whole fleet. `weights` are the discounts of the ages."""

    def __init__(self, fleet: Fleet) -> None:
        kinds = set(fleet.machines)
        longest = max(m.job_periods.max() for m in kinds)
        ages = int(min(JOB_LENGTHS_FOLLOWED * longest + 2, MOST_AGES))
        known = {machine: Window(machine, ages) for machine in kinds}
        self.fleet, self.each = fleet, [known[machine] for machine in fleet.machines]
        self.weights = (fleet.discount or 1.0) ** np.arange(ages)
        self.chance, self.open_at_most = self._all("chance"), self._all("open_at_most")

    def _all(self, name: str) -> np.ndarray:
        return np.array([getattr(window, name) for window in self.each])

    def charges(self, losses: Losses) -> list[np.ndarray]:
        """By state and option: for real windows, and for what waits behind a job."""
        fleet, charges = self.fleet, []
        ordering = fleet.packed.allowed & (fleet.by_state("actions").ravel() > 0)
        job_needs, stuck = np.unique(fleet.packed.needs[ordering], axis=0), None
        for j, (machine, w) in enumerate(zip(fleet.machines, self.each, strict=True)):
            waiting = np.outer(machine.component.failed, np.arange(OPTIONS) == 0)
            real = machine.hazard + w.shock * waiting
            charges.append(losses.alone[j] * w.length * self.weights[1] * real)
            room = fleet.limits - machine.needs[w.orders]
            blocking = (job_needs > room[:, None]).any(axis=2).all(axis=1)
            if blocking.any() and not losses.triples:
                stuck = self._stuck_behind(losses) if stuck is None else stuck
                charges[j][w.orders] += blocking * (w.down * stuck[j] @ self.weights)
        return charges

    def _stuck_behind(self, losses: Losses) -> np.ndarray:
        """By component and age: what the others lose if its job leaves no room for theirs."""
        shock, least = self._all("shock")[:, None], self._all("least_hazard")[:, None]
        ages = np.arange(len(self.weights))
        maybe_open = np.minimum(self.open_at_most + ages * shock, 1)  # g(u)
        adds = np.maximum(losses.alone[:, None] - losses.overlaps @ maybe_open, 0)  # N(u)
        left_failed = least * (1 - shock) ** ages * (1 - self._all("open_from_start"))
        stuck = np.zeros_like(adds)  # e(u)
        stuck[:, 2:] = np.cumsum(left_failed, axis=1)[:, :-2]
        stuck *= adds > 0
        others = (stuck * adds).sum(axis=0) - stuck * adds
        return np.maximum(others - losses.overlaps @ stuck, 0)
