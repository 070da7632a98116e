"""The Markov chain of one policy, with any number of recurrent classes."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from netres.common.errors import SolverError
from netres.mdp.semi_markov.equations import Equations
from netres.mdp.semi_markov.problem import Problem

MOST_STEPS_RESOLVED = 1e11
"""A mean time of more decisions than this has lost nearly all its digits to rounding."""


class Chain:
    """Long-run averages and deviations from them. Discounting plays no part here."""

    def __init__(self, problem: Problem, policy: np.ndarray) -> None:
        self._moves = problem.moves_under(policy)
        self._start = problem.start
        self.time = problem.time[policy]
        _, labels = connected_components(self._moves, connection="strong")
        source, target = self._moves.nonzero()
        self._closed = ~np.isin(labels, labels[source[labels[source] != labels[target]]])
        _, self._pinned, self._class = np.unique(
            labels[self._closed], return_index=True, return_inverse=True
        )

    @cached_property
    def reached(self) -> np.ndarray:
        """Marks the states that can occur from the start."""
        return _reachable(self._moves, np.array([self._start]))

    @property
    def recurrent(self) -> np.ndarray:
        """Marks the states that can occur from the start, and then recur for ever."""
        return self.reached & self._closed

    @cached_property
    def _within(self) -> Equations:
        """I - P on the recurrent states, each class's gain in the place of one pinned value.

        Unlike striking that state out, this is well conditioned however rare the state is.
        """
        size = len(self._class)
        free = np.ones(size)
        free[self._pinned] = 0
        gains = sparse.csr_array(
            (self._scaled_time, (np.arange(size), self._pinned[self._class])), shape=(size, size)
        )
        return Equations(_leaving(self._moves, self._closed) @ sparse.diags_array(free) + gains)

    @property
    def _scaled_time(self) -> np.ndarray:
        return self.time[self._closed] / self.time[self._closed].max()

    @cached_property
    def _class_frequency(self) -> np.ndarray:
        """Visits per unit time to each recurrent state, given its class."""
        right = np.zeros(len(self._class))
        right[self._pinned] = 1
        return self._within.solve(right, transposed=True).clip(0) / self.time[self._closed].max()

    @cached_property
    def _before(self) -> Equations:
        return Equations(_leaving(self._moves, ~self._closed))

    def _class_mean(self, per_visit: np.ndarray) -> np.ndarray:
        return np.bincount(self._class, self._class_frequency * per_visit)[self._class]

    def _extend(self, recurrent_values: np.ndarray, cost: np.ndarray) -> np.ndarray:
        """Solve v = cost + P v on the transient states."""
        values = np.zeros(len(cost))
        values[self._closed] = recurrent_values
        if not self._closed.all():
            values[~self._closed] = self._before.solve((cost + self._moves @ values)[~self._closed])
        return values

    def gain_and_bias(self, cost: np.ndarray, lump: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Solve g = P g and h = cost - time * g + P h, with h - lump averaging zero over time."""
        relative = self._within.solve(cost[self._closed])
        gains = relative[self._pinned] / self.time[self._closed].max()
        relative[self._pinned] = 0
        relative -= self._class_mean(self.time[self._closed] * (relative - lump[self._closed]))
        least = gains.min()
        gain = np.full(len(cost), least)
        if len(gains) > 1:
            gain += self._extend(gains[self._class] - least, np.zeros(len(cost)))
            # Slow escape magnifies rounding into false differences of gain. A residual made of
            # differences is free of that rounding, so one correction removes them.
            moves = self._moves.tocoo()
            drift = np.bincount(moves.row, moves.data * (gain[moves.col] - gain[moves.row]))
            gain += self._extend(np.zeros(len(self._class)), drift)
        return gain, self._extend(relative, cost - self.time * gain)

    @cached_property
    def frequency(self) -> np.ndarray:
        """Long-run decisions per unit time in each state, from the start."""
        entry = (np.arange(len(self.time)) == self._start).astype(float)
        if len(np.unique(self._class[self.reached[self._closed]])) == 1:
            entry = self.recurrent.astype(float)
        else:
            visits = self._before.solve(entry[~self._closed], transposed=True)
            entry = visits @ self._moves[~self._closed]
        chance = np.bincount(self._class, entry[self._closed])
        frequency = np.zeros(len(self.time))
        frequency[self._closed] = (chance / chance.sum())[self._class] * self._class_frequency
        return frequency

    @property
    def time_share(self) -> np.ndarray:
        """The long-run share of time spent in the stay that follows each state."""
        return self.frequency * self.time


def mean_time_to(problem: Problem, policy: np.ndarray, target: np.ndarray) -> float:
    """Mean time from the start to the first marked state.

    Infinite if that may never come, and NaN if it is too far off to compute.
    """
    if target[problem.start]:
        return 0.0
    moves = sparse.csr_array(sparse.diags_array(1.0 - target) @ problem.moves_under(policy))
    moves.eliminate_zeros()
    before = _reachable(moves, np.array([problem.start])) & ~target
    if not (target.any() and _reachable(moves.T, np.flatnonzero(target))[before].all()):
        return np.inf
    entry = (np.flatnonzero(before) == problem.start).astype(float)
    equations = Equations(_leaving(moves, before))
    try:
        visits = equations.solve(entry, transposed=True)
    except SolverError:
        return np.nan
    escaped = visits @ (moves @ target.astype(float))[before]
    if visits.sum() > MOST_STEPS_RESOLVED or abs(escaped - 1) > 1e-4:
        return np.nan
    return float(visits @ problem.time[policy][before] / escaped)


def _reachable(moves: sparse.sparray, sources: np.ndarray) -> np.ndarray:
    graph = sparse.csr_array(moves)
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return np.isfinite(dijkstra(graph, indices=sources, unweighted=True, min_only=True))


def _leaving(moves: sparse.csr_array, among: np.ndarray) -> sparse.csr_array:
    """I - P on some states. The diagonal is summed from the rest, so that nothing cancels."""
    away = moves - sparse.diags_array(moves.diagonal())
    return sparse.csr_array(sparse.diags_array(away.sum(axis=1)) - away)[among][:, among]
