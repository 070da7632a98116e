"""The indices of each node, from the outages that lose load.

Where those outages, or the steps of the load curve, are too many, a sample stands for them.
"""

from functools import cache

import numpy as np

from netres.analysis.indices.losses import ENTRIES, LOST, UNSERVED, Losses, LossState, without
from netres.flow.no_credit import Key
from netres.flow.solver import NO_LOSS

MOST_CASES = 2_000
"""Pairs of an outage and a step of the load curve. Each takes up to three solves."""
LEAST_CASES = 100


def node_means(
    losses: Losses, states: list[LossState], stored: np.ndarray, seed: int, effort: float
) -> tuple[np.ndarray, np.ndarray]:
    """`LOST`, `UNSERVED` and `ENTRIES` as rows, by node and last for the system, and variances.

    What is `stored` for a component is taken off its lone outage, from each node in proportion.
    """
    network, curve, rng = losses.pricer.network, losses.curve, np.random.default_rng(seed)
    cases = max(int(effort * min(losses.affordable / 3, MOST_CASES)), LEAST_CASES)
    if losses.pricer.keeps_nodes:
        cases = max(cases, len(stored) + MOST_CASES)
    chronic = losses.pricer.unserved_by_node(()) if losses.chronic else 0.0
    means, variances = np.zeros((2, 3, len(network.nodes) + 1))
    keys = [state.down for state in states]
    first = dict(zip(keys, losses.thresholds(keys).tolist(), strict=True))
    stake = _stakes(losses, states)
    chances = _chances(stake, cases)
    kept = np.flatnonzero(rng.random(len(states)) < chances)
    weights = stake[kept] / chances[kept]
    steps_each = np.ceil(cases * weights / weights.sum()).astype(int)

    @cache
    def short(down: Key, level: int) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that go short, the system among them, and by how much."""
        if level < first.get(down, 0):
            return np.zeros(0, int), np.zeros(0)
        unserved = losses.pricer.unserved_by_node(down, curve.levels[level]) - chronic
        unserved = np.append(unserved, unserved.sum())
        where = np.flatnonzero(unserved > NO_LOSS * network.total_demand)
        return where, unserved[where]

    time, levels = curve.hours / curve.hours.sum(), curve.level_of_step.tolist()
    per_cycle = losses.period_hours / curve.hours.sum()
    for k, most_steps in zip(kept, steps_each, strict=True):
        state, chance = states[k], chances[k]
        steps = np.flatnonzero(curve.level_of_step >= first[state.down])
        taken = rng.permutation(steps)[:most_steps].tolist()
        own = np.zeros_like(means)
        for step in taken:
            where, amounts = short(state.down, levels[step])
            own[LOST, where] += state.time * time[step]
            own[UNSERVED, where] += state.time * time[step] * amounts
            origins = [(state.down, levels[step - 1], state.time * per_cycle)] + [
                (without(state.down, member), levels[step], rate * time[step])
                for member, rate in state.arrivals
            ]
            for down, level, rate in origins:
                own[ENTRIES, np.setdiff1d(where, short(down, level)[0], True)] += rate
        own *= len(steps) / max(len(taken), 1)
        if len(state.down) == 1:
            whole = own[:, -1:]
            own *= (whole - stored[state.down[0], :, None]).clip(0) / whole.clip(1e-300)
        own /= chance
        means += own
        sure = 0.0 if state.sampled else chance * len(taken) / max(len(steps), 1)
        variances += own**2 * (1 - sure) / max(len(taken) * (chance == 1 and not state.sampled), 1)
    return means, variances


def _stakes(losses: Losses, states: list[LossState]) -> np.ndarray:
    """What each state adds to the time with load lost and to the unserved demand, as shares."""
    figures = losses.figures([state.down for state in states])[:, [LOST, UNSERVED]]
    figures *= np.array([state.time for state in states])[:, None]
    return (figures / figures.sum(axis=0).clip(1e-300)).sum(axis=1)


def _chances(stake: np.ndarray, cases: int) -> np.ndarray:
    """Of each state's being solved: in proportion to its stake, and `cases` in all."""
    if np.count_nonzero(stake) <= cases:
        return 1.0 * (stake > 0)
    ranked = np.sort(stake[stake > 0])[::-1]
    scales = (cases - np.arange(len(ranked))) / np.cumsum(ranked[::-1])[::-1]
    return np.minimum(stake * scales[np.argmax(ranked * scales <= 1)], 1.0)
