"""The decision problem of a plant: the product of its groups, within the servers that it has."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from netres.mdp.semi_markov import Problem, Stays
from netres.models.coherent_repair.groups import Actions
from netres.models.coherent_repair.parameters import CoherentParameters
from netres.models.coherent_repair.plant import Plant

FAILED = ord("F")


@dataclass(frozen=True, eq=False)
class Space:
    """The states of a plant. A stay is numbered as the state that the decision leaves."""

    plant: Plant

    def _product(self, held: list[np.ndarray]) -> np.ndarray:
        """One row for each way to pick an entry per group, given the servers that each holds."""
        rows, busy = np.zeros((1, 0), np.int32), np.zeros(1, np.int32)
        for own in held:
            order = np.argsort(own, kind="stable")
            fitting = np.searchsorted(own[order], self.plant.servers - busy, side="right")
            row = np.repeat(np.arange(len(rows)), fitting)
            entry = order[np.arange(len(row)) - (fitting.cumsum() - fitting)[row]]
            rows = np.column_stack([rows[row], entry.astype(np.int32)])
            busy = busy[row] + own[entry]
        return rows

    @cached_property
    def _local(self) -> np.ndarray:
        return self._product([group.busy for group in self.plant.groups])

    @cached_property
    def _strides(self) -> np.ndarray:
        sizes = [len(group.states) for group in self.plant.groups]
        return np.cumprod([1, *sizes[:0:-1]])[::-1]

    @cached_property
    def _codes(self) -> np.ndarray:
        return self._local @ self._strides

    @cached_property
    def characters(self) -> np.ndarray:
        shown = np.empty((len(self._local), len(self.plant.parts)), np.uint8)
        for group, local in zip(self.plant.groups, self._local.T, strict=True):
            shown[:, group.places] = group.characters()[local]
        return shown

    @cached_property
    def labels(self) -> np.ndarray:
        """Each state as the planner sees it: hidden stages all show as 0."""
        shown = self.characters
        if self.plant.parameters.hidden_stages:
            shown = np.where(shown == FAILED, shown, np.uint8(ord("0")))
        return np.array([row.tobytes().decode() for row in shown], object)

    @cached_property
    def out(self) -> np.ndarray:
        """For each state, flags for the components that are failed or in repair."""
        return self.characters >= FAILED

    @cached_property
    def busy(self) -> np.ndarray:
        return (self.characters > FAILED).sum(axis=1)

    @cached_property
    def up(self) -> np.ndarray:
        return self.plant.service.up(self.out)

    @property
    def _boundary(self) -> np.ndarray:
        return (~self.out).sum(axis=1) + 1 == self.plant.service.min_working

    @cached_property
    def _rates(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The rates of failures and completions, and those of all other steps."""
        size = len(self._codes)
        rates = {visible: sparse.csr_array((size, size)) for visible in (True, False)}
        for group, local, stride in zip(
            self.plant.groups, self._local.T, self._strides, strict=True
        ):
            for events in group.events():
                source = np.flatnonzero(events.rate[local])
                own = local[source]
                code = self._codes[source] + (events.target[own] - own) * stride
                entries = events.rate[own], (source, np.searchsorted(self._codes, code))
                rates[events.visible] += sparse.csr_array(entries, shape=(size, size))
        # Where everything has failed and the system is still up, nothing more can happen.
        total = (rates[True] + rates[False]).sum(axis=1)
        return rates[True], rates[False] + sparse.diags_array((total == 0) * total.max())

    @cached_property
    def actions(self) -> Actions:
        """The legal actions. A state's first is to wait, or else to repair as much as it can."""
        own = [group.actions() for group in self.plant.groups]
        held = [g.busy[acts.after] for g, acts in zip(self.plant.groups, own, strict=True)]
        before = after = cost = started = np.zeros(1, np.int64)
        for acts, pick, stride in zip(own, self._product(held).T, self._strides, strict=True):
            before, after = before + acts.state[pick] * stride, after + acts.after[pick] * stride
            cost, started = cost + acts.cost[pick], started + acts.started[pick]
        before, after = np.searchsorted(self._codes, before), np.searchsorted(self._codes, after)
        legal = self.up[after]
        if self.plant.timed:
            legal |= ~self.up[before] & (self.busy[after] > 0)
        must_act = ~self.up & (self.busy == 0)
        failed_left = (self.characters == FAILED).sum(axis=1)[after]
        keys = np.where(must_act[before], -started, started), must_act[before] * failed_left, before
        order = np.lexsort(keys)
        order = order[legal[order]]
        return Actions(before[order], after[order], cost[order], started[order])

    def _penalty_rate(self) -> np.ndarray:
        """Penalties per unit time in each stay, under timed repair."""
        mode, visible, down = self.plant.parameters.penalty_mode, self._rates[0], 1.0 - self.up
        if mode == "per_time_down":
            return down
        if mode == "boundary_entry":
            return visible @ self._boundary.astype(float)
        return (visible @ down) * (self.up if mode == "per_failure" else 1)

    def problem(self, prices: CoherentParameters) -> Problem:
        """The problem at the given charges. Its first choices are `actions`, in order."""
        acts, charged = self.actions, self.actions.started > 0
        if prices.fixed_charge_when_down:
            charged = charged | self._boundary[acts.state]
        lump = acts.cost + prices.fixed_charge * charged
        rate = self.plant.service.cost_rate(self.out) + prices.labour_rate * self.busy
        if self.plant.timed:
            rate = rate + prices.failure_penalty * self._penalty_rate()
        else:
            lump = lump + prices.failure_penalty * ~self.up[acts.state]
        visible, quiet = self._rates
        if not prices.hidden_stages:
            stays = Stays.from_rates(visible + quiet, rate, prices.discount_rate)
            return Problem(acts.state, lump, acts.after, stays)
        # An unseen step leads to a second copy of the states, in which nothing can be decided.
        stays = Stays.from_rates(sparse.hstack([visible, quiet]), rate, prices.discount_rate)
        copies = np.arange(len(rate))
        return Problem(
            state=np.concatenate([acts.state, len(rate) + copies]),
            lump=np.concatenate([lump, np.zeros(len(rate))]),
            stay=np.concatenate([acts.after, copies]),
            stays=stays,
        )
