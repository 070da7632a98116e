"""Bounds for systems whose long-run cost depends on where they start.

That happens when a component can never leave some states: no worker can mend it, say, and it
never fails once old. The residuals TV - V then settle on different values in different states.
The long-run cost g of a state lies between the least and the greatest residual among the states
that it can reach, and g = min P g, so applying min P to such bounds gives bounds again.
"""

import numpy as np

from netres.common.stop import Stop
from netres.mdp.exact.bellman import Bellman
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.shocks import damage_matrix, mean_damage
from netres.mdp.exact.space import Space

LEAST_STEPS, MOST_STEPS = 100, 100_000
MOST_WORK = 2e8


def _reach(space: Space, k: int) -> np.ndarray:
    """Whether component k can get from one state to another, by jobs that the crew can do."""
    component = space.system.components[k]
    limits = [np.inf if limit is None else limit for limit in space.system.limits]
    reach = np.eye(len(component.states), dtype=bool)
    for state, options in enumerate(component.options):
        for option in options:
            if (component.needs(option) <= limits).all():
                reach[state] |= option.next > 0
    reach |= damage_matrix(component, mean_damage(space.system, k)) > 0
    for _ in range(len(reach).bit_length()):
        reach = reach @ reach
    return reach


def _reachable_least(space: Space, values: np.ndarray) -> np.ndarray:
    """For each state, the least of `values` over a set that holds all that it can reach."""
    labels, leads = [], []
    for k in range(space.count):
        reach = _reach(space, k)
        leaders, label = np.unique((reach & reach.T).argmax(axis=1), return_inverse=True)
        labels.append(label)
        leads.append(reach[np.ix_(leaders, leaders)])
    shape = [len(lead) for lead in leads]
    index = space.total([x * int(np.prod(shape[k + 1 :])) for k, x in enumerate(labels)])
    least = np.full(shape, np.inf)
    np.minimum.at(least.reshape(-1), index, values)
    for k, lead in enumerate(leads):
        least = np.stack([least.compress(row, axis=k).min(axis=k) for row in lead], axis=k)
    return least.reshape(-1)[index]


def _greatest_ahead(chain: Chain, values: np.ndarray, stop: Stop) -> np.ndarray:
    """For each state, the greatest of `values` over the states that the policy can lead to."""
    while not stop.due:
        before, values = values, np.maximum(values, chain.greatest(values))
        if np.array_equal(before, values):
            return values
    return np.full_like(values, values.max())


def bounds_by_state(
    chain: Chain, bellman: Bellman | None, residuals: np.ndarray, tolerance: float, stop: Stop
) -> tuple[float, float, float, bool]:
    """Bounds on the long-run cost from all-new, the widest gap that matters, and whether
    they ran out of steps while still closing in, so that trying again would be no use.

    With `bellman`, the lower bound is on the optimum and every starting state matters. Without,
    both bounds are on the chain's own cost.
    """
    upper = _greatest_ahead(chain, residuals, stop)
    if bellman:
        lower = _reachable_least(chain.space, residuals)
    else:
        lower = -_greatest_ahead(chain, -residuals, stop)
    matter = slice(None) if bellman else slice(1)
    gaps, ahead = upper - lower, np.empty_like(lower)
    steps = max(min(MOST_STEPS, int(MOST_WORK / len(lower))), LEAST_STEPS)
    while steps := steps - 1:
        if gaps[matter].max() <= tolerance or stop.due:
            break
        if bellman:
            bellman.apply(lower, ahead)
        lower = np.maximum(lower, ahead if bellman else chain.expect(lower))
        upper = np.minimum(upper, chain.expect(upper))
        before, gaps = gaps, upper - lower
        if (before - gaps).max() <= gaps.max() / MOST_STEPS:
            break
    return float(lower[0]), float(upper[0]), float(gaps[matter].max()), not steps
