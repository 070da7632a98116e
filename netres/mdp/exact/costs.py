"""What each state costs, and the means of a law on states."""

import numpy as np

from netres.common.outages import CostTable
from netres.mdp.exact.policy import BATCH
from netres.mdp.exact.space import Space
from netres.mdp.system import REPLACE, Measures

NEGLIGIBLE_SHARE = 1e-18


def _configurations(space: Space) -> np.ndarray:
    components = space.system.components
    return space.total([(~c.up).astype(np.int32) << k for k, c in enumerate(components)])


def _working(space: Space) -> np.ndarray:
    return space.total([c.job > 0 for c in space.system.components])


def _batch_savings(space: Space) -> np.ndarray:
    components = space.system.components
    savings = space.total([(c.job == REPLACE) * c.cost for c in components])
    savings[space.total([(c.job == REPLACE).astype(np.int8) for c in components]) < 2] = 0
    savings *= space.system.batch_discount
    return savings


def state_costs(space: Space, table: CostTable) -> np.ndarray:
    """Each state's cost for one period, above the cost with everything up."""
    costs = space.total([c.cost - c.credits[:, 0] for c in space.system.components])
    costs += (table.cost - table.cost[0])[_configurations(space)]
    if space.system.setup_cost:
        costs[_working(space)] += space.system.setup_cost
    if space.system.batch_discount:
        costs -= _batch_savings(space)
    return costs


def mean(shares: np.ndarray, values: np.ndarray) -> float:
    """A dot product that wakes no BLAS threads."""
    return float(np.einsum("i,i", shares, values))


def measure(
    space: Space, table: CostTable, keys: np.ndarray, shares: np.ndarray
) -> tuple[Measures, np.ndarray]:
    """The means when states have these `shares` of time, and the share of each configuration."""
    outages = np.bincount(_configurations(space), shares, len(table.cost))
    by_row = _row_shares(space, keys, shares)
    choices = []
    for k, component in enumerate(space.system.components):
        rows = space.option_row[k, : len(component.states)]
        found = by_row[space.rows.first[k] + rows, np.arange(len(rows))[:, None]]
        choices.append(np.where(rows >= 0, found, 0.0))
    pairs = zip(space.system.components, choices, strict=True)
    credit = np.sum([own.sum(axis=1) @ c.credits for c, own in pairs], axis=0)
    measures = Measures(
        outage_cost=float(table.cost[0] + outages @ (table.cost - table.cost[0]) - credit[0]),
        shortfall_cost=float(outages @ table.shortfall_cost - credit[1]),
        unserved=float(outages @ table.unserved - credit[2]),
        share_working=float(shares.sum(where=_working(space))),
        batch_saving=mean(shares, _batch_savings(space)) if space.system.batch_discount else 0.0,
        choices=tuple(choices),
    )
    return measures, outages


def _row_shares(space: Space, keys: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The share of time by row and by the state in which it is chosen."""
    rows, found = space.rows, np.zeros(space.laws.size)
    visited = np.flatnonzero(shares > NEGLIGIBLE_SHARE)
    for numbers in np.array_split(visited, len(visited) // BATCH + 1):
        states, own_keys, own_shares = space.states(numbers), keys[numbers], shares[numbers]
        for k in range(space.count):
            row = rows.first[k] + (own_keys >> rows.shift[k] & rows.mask[k])
            found += np.bincount(row * space.width + states[:, k], own_shares, len(found))
    return found.reshape(space.laws.shape)
