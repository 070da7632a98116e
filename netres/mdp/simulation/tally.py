"""The time that each component spent in each state, as simulated and with its luck taken out."""

import math
from functools import cached_property

import numpy as np

from netres.mdp.simulation import rare
from netres.mdp.simulation.long_run import LongRun
from netres.mdp.simulation.machines import OPTIONS, Fleet
from netres.mdp.simulation.replay import count_rows, job_outages

SURELY = 3.0
"""Standard errors by which a wait must exceed its limit to be reported."""


class Tally:
    """By replication, the share of time in each row: as it fell, and `balanced`."""

    def __init__(self, fleet: Fleet, runs: LongRun) -> None:
        self.fleet, self.runs, packed = fleet, runs, fleet.packed
        counts = [count_rows(packed, h, runs.warm_up, runs.end) for h in runs.histories]
        self.shares = np.array(counts) / runs.periods
        self.downtime = self.total(self.shares, np.repeat(~packed.up, OPTIONS))
        self.mostly_down = self.downtime.mean(axis=0) > 0.5
        self.balanced = self.shares.copy()
        parts = zip(fleet.machines, runs.rules, fleet.split(self.balanced), strict=True)
        for (machine, rule, shares), down in zip(parts, self.mostly_down, strict=True):
            # A rule that ends in giving up would make for ever of a passing imbalance.
            if not (down or fleet.shocks) and (
                machine.discount or rule[machine.component.failed].all()
            ):
                shares[:] = machine.balanced(shares, rule)

    def total(self, shares: np.ndarray, by_row: np.ndarray) -> np.ndarray:
        """By replication and component."""
        return np.add.reduceat(shares * by_row, OPTIONS * self.fleet.first[:-1], axis=1)

    def overdue(self, limit: float | None) -> np.ndarray:
        if limit is None:
            return np.zeros(len(self.mostly_down), bool)
        waiting = np.outer(self.fleet.by_state("failed"), np.arange(OPTIONS) == 0).ravel()
        excess = self.total(self.shares, waiting - limit * self.fleet.packed.hazard)
        excess -= limit * self.fleet.packed.shock_chance @ self.fleet.packed.shock_damage
        return excess.mean(axis=0) > SURELY * excess.std(axis=0, ddof=1) / math.sqrt(len(excess))

    @cached_property
    def habits(self) -> rare.Habits:
        runs, count = self.runs, len(self.fleet.machines)
        periods, jobs = runs.periods * len(self.shares), np.zeros((2, count))
        for history in runs.histories:
            for total, entries in zip(jobs, job_outages(self.fleet.packed, history), strict=True):
                entries = entries[history.time[entries] >= runs.warm_up]
                total += np.bincount(history.component[entries], minlength=count) / periods
        least = np.array([max(machine.outage_periods, 1) for machine in self.fleet.machines])
        packed = self.fleet.packed
        failures = self.total(self.shares, packed.hazard * (1 - packed.restart)).mean(axis=0)
        # As though a few further outages of the least length had been seen.
        outages = (failures + jobs.sum(axis=0)) * periods + 5
        length = (self.downtime.mean(axis=0) * periods + 5 * least) / outages
        return rare.Habits(failures, jobs[1], jobs[0], np.clip(length, least, 20 * least))
