"""The outage cost of replacements, which a planner can time: step 3 of docs/approximate.md."""

import numpy as np

from netres.mdp.approximate.losses import Losses
from netres.mdp.approximate.windows import Windows
from netres.mdp.simulation.machines import Fleet
from netres.mdp.system import REPLACE

STEPS = 400
"""What each open window hides is rounded up to one part in so many of the replacement's worth."""
RARER = (1.0, 0.1, 0.01)
"""A charge can stop replacements, and then it is better to have reckoned with fewer of them."""

Charge = tuple[np.ndarray, float]
"""By state and option, and an allowance per period."""


def at_once(fleet: Fleet, *jobs: int) -> int:
    """The most jobs of these kinds that the crew could have in progress, and at least 1."""
    least = fleet.by_state("holds")[np.isin(fleet.packed.job, jobs)].min(axis=0, initial=1 << 30)
    return max(int((fleet.limits // least.clip(1))[least > 0].min(initial=len(fleet.machines))), 1)


def replacement_charges(
    windows: Windows, losses: Losses, rates: dict[int, float]
) -> dict[int, list[Charge]]:
    """For each component in `rates`, some charges of which any one may be used.

    `rates` are rough numbers of replacements per period. They affect only how tight the bound is.
    """
    worths, shares = _when_counted(windows, losses, np.array([*rates], int))
    tried = [
        _charges(windows, losses, {j: x * rates[j] for j in rates}, worths, shares) for x in RARER
    ]
    return {j: [charges[j] for charges in tried] for j in rates}


def _when_counted(
    windows: Windows, losses: Losses, counted: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """What each replacement adds per period when it is counted, and the chance that it is.

    Those that run together are taken longest first, and in random order if equally long. Each gives
    up its overlaps with those before it, and is not counted if that leaves nothing.
    """
    together = max(min(at_once(windows.fleet, REPLACE), len(counted)), 1)
    worths = losses.alone[counted] - (losses.overlaps @ windows.chance)[counted]
    if losses.triples or together == 1:
        return worths, np.full(len(counted), 1 / together)
    among, shares = losses.overlaps[counted][:, counted].tocsr(), np.zeros(len(counted))
    length = np.array([windows.fleet.machines[j].job_periods.max() for j in counted])
    for j, row in enumerate(map(slice, among.indptr, among.indptr[1:])):
        overlaps, theirs = among.data[row], length[among.indices[row]]
        longer, equal = (
            np.sort(overlaps[some])[1 - together :].sum()
            for some in (theirs > length[j], theirs == length[j])
        )
        by_place = worths[j] - longer - equal * np.linspace(0, 1, together)
        if (adding := by_place > 0).any():
            worths[j], shares[j] = by_place[adding].mean(), adding.mean()
    return worths, shares


def _charges(
    windows: Windows,
    losses: Losses,
    rates: dict[int, float],
    worths: np.ndarray,
    shares: np.ndarray,
) -> dict[int, Charge]:
    profiles, profile_of = np.unique(windows.open_at_most, axis=0, return_inverse=True)
    overlaps, orders, hidden, allowances = losses.overlaps, [], [], {}
    for j, worth, share in zip(rates, worths, shares, strict=True):
        c, w = windows.fleet.machines[j].component, windows.each[j]
        row = slice(overlaps.indptr[j], overlaps.indptr[j + 1])
        others = overlaps.indices[row]
        always = np.zeros(len(others), bool)
        for state, option, down in zip(*w.orders, w.down, strict=True):
            beyond = np.maximum(down - c.failed[state] * w.open_from_start, 0) * windows.weights
            if c.actions[state, option] == REPLACE and (whole := worth * beyond.sum()) > 0:
                periods = (profiles @ beyond)[profile_of.ravel()[others]]
                # It is cheaper to grant that a seldom open window always hides a replacement.
                seldom = windows.chance[others] < rates[j] * periods
                always |= seldom
                hides = overlaps.data[row] * periods * ~seldom
                steps = np.minimum(np.ceil(STEPS * hides / whole), STEPS).astype(int)
                rate = -np.log1p(-np.minimum(windows.chance[others], 1 - 1e-16))
                hidden.append(np.bincount(steps, rate, STEPS + 1))
                orders.append((j, state, option, share * whole / STEPS))
        allowances[j] = share * float(overlaps.data[row] @ (windows.chance[others] * always))
    charges = {j: np.zeros(windows.fleet.machines[j].allowed.shape) for j in rates}
    beyond_steps = _exceedance(np.reshape(hidden, (-1, STEPS + 1)))
    for (j, state, option, step), chances in zip(orders, beyond_steps, strict=True):
        # Hiding is granted in full as far as chances come as often as replacements do.
        granted = np.count_nonzero(chances > rates[j])
        charges[j][state, option] = step * (STEPS - granted)
        allowances[j] += step * chances[granted:].sum()
    return {j: (charges[j], allowances[j]) for j in rates}


def _exceedance(rates: np.ndarray) -> np.ndarray:
    """For each row, the chance that a compound Poisson sum is above 0, 1, ... `STEPS` - 1.

    `rates` are the mean numbers of terms of each size. This is Panjer's recursion.
    """
    weighted, mass = rates * np.arange(STEPS + 1), np.zeros((len(rates), STEPS))
    mass[:, 0] = np.exp(-rates[:, 1:].sum(axis=1))
    for total in range(1, STEPS):
        mass[:, total] = np.einsum("rs,rs->r", weighted[:, total:0:-1], mass[:, :total]) / total
    return np.maximum(1 - np.cumsum(mass, axis=1), 0)
