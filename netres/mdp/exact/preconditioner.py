"""A rough copy of a policy's chain whose equations can be solved outright.

When failures are rare the chain has two speeds. It rests for ages, and after an event it runs
quickly to the next rest. The copy lets nothing wear or fail on the way (`paths`), and lets only
one thing happen at a time in a rest. Eliminating the transient states then leaves a small system on
the rests (`rests`). The rarer the failures, the better the copy, so the work of a solve does not
grow with the mean life.
"""

import numpy as np

from netres.mdp.exact.chain import Chain
from netres.mdp.exact.paths import Paths
from netres.mdp.exact.rests import rest_solver
from netres.mdp.exact.shocks import damage_matrix, mean_damage
from netres.mdp.exact.space import Space


class Preconditioner:
    """Solves x = b + (1 - damping) Q (x - x[0]) and its transpose, Q being the rough chain.

    `factorize` sets the damping, and must come first.
    """

    def __init__(self, chain: Chain) -> None:
        self._paths = paths = Paths(chain.space, chain.keys)
        self._source, self._target, self._odds = _events(chain.space, chain.keys[paths.rests])
        self._near, self._ends = paths.following(self._target), paths.ends[self._target]
        del paths.ends

    def factorize(self, damping: float) -> None:
        self._damping, self._chance = damping, (1 - damping) * self._odds
        size = len(self._paths.order) + len(self._paths.rests)
        time = np.zeros(size)  # How long each state that follows an event needs to reach a rest.
        self._paths.pull(self._near, damping, time, -1.0, time)
        self._time = 1 + self._gather(time)
        arriving = self._chance * np.maximum(1 - damping * time[self._target], 0)
        self._rests = rest_solver(self._source, self._ends, arriving, self._time, damping)

    def _gather(self, x: np.ndarray) -> np.ndarray:
        return np.bincount(self._source, self._chance * x[self._target], len(self._paths.rests))

    def solve(self, right: np.ndarray, x: np.ndarray) -> None:
        """Write the solution to `x`, which must hold finite numbers."""
        paths = self._paths
        x[paths.rests] = 0
        paths.pull(self._near, self._damping, right, 0.0, x)
        at_rests = self._rests.solve(right[paths.rests] + self._gather(x))
        level = at_rests[0]
        at_rests[1:] += level
        x[paths.rests] = at_rests
        paths.pull(paths.order, self._damping, right, (1 - self._damping) * level, x)

    def solve_transposed(self, right: np.ndarray, x: np.ndarray) -> None:
        paths = self._paths
        x[:] = right
        paths.push(paths.order, self._damping, x)
        arrived = x[paths.rests]
        x[paths.rests] = 0
        arrived[0] = right.sum() - x.sum()
        at_rests = self._rests.solve_transposed(arrived)
        # What the rests send out is pushed on apart, through the few states that it can reach.
        so_far = x[self._near]
        x[self._near] = 0
        np.add.at(x, self._target, self._chance * at_rests[self._source])
        paths.push(self._near, self._damping, x)
        x[self._near] += so_far
        x[paths.rests] = at_rests


def _events(space: Space, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The moves from each key in which at most one component does what is not likeliest.

    They are given as the place in `keys`, the next state and the chance. Shocks count as failures
    that come one at a time, as often as they would to each component.
    """
    rows, (child, offset, _) = space.rows, space.diagram
    node, likeliest = np.zeros((2, len(keys)), np.int64)
    sources, aways, odds = [np.arange(len(keys))], [np.zeros(len(keys), np.int64)], [1.0 + node]
    for k, component in enumerate(space.system.components):
        laws = space.laws[rows.first[k] : rows.first[k + 1], : len(component.states)]
        if damage := mean_damage(space.system, k):
            laws = laws @ damage_matrix(component, damage)
        row = keys >> rows.shift[k] & rows.mask[k]
        usual = laws.argmax(axis=1)[row]
        source, state = np.nonzero((laws > 0)[row] & (np.arange(laws.shape[1]) != usual[:, None]))
        sources.append(source)
        aways.append(offset[node[source], state] - offset[node, usual][source])
        odds.append((laws / laws.max(axis=1, keepdims=True))[row[source], state])
        likeliest += offset[node, usual]
        node = child[node, usual]
    source, chance = np.concatenate(sources), np.concatenate(odds)
    target = likeliest[source] + np.concatenate(aways)
    return source, target, chance / np.bincount(source, chance)[source]
