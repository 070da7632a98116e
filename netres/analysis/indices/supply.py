"""The indices of the supplies alone, as if the network had no limits. They are exact.

This is the capacity outage table of generation planning, built by convolution, with frequencies
carried along as in the frequency and duration method.
"""

import numpy as np

from netres.analysis.indices.losses import ENTRIES, LOST, UNSERVED, Losses
from netres.flow.solver import NO_LOSS

MOST_STEPS = 200_000
"""In the table. Capacities that no such step divides are rounded to the nearest."""


class SupplyTable:
    """For components that are down independently, with these chances and frequencies per period.

    Attributes
    ----------
    steps
        The capacity that each component takes with it, in steps of the table. A link takes none.
    means
        The long-run figures.
    """

    def __init__(self, losses: Losses, down: np.ndarray, frequency: np.ndarray) -> None:
        pricer, curve = losses.pricer, losses.curve
        demand = pricer.network.total_demand * curve.levels
        # No supply can give more than the peak, which also makes an unlimited one finite.
        sizes = pricer.network.supplies.groupby("id")["capacity"].sum().clip(upper=demand[-1])
        failing = np.zeros(len(down))
        if not pricer.network.parts:  # One network's supplies cannot serve another's demand.
            failing[len(pricer.links) :][: len(pricer.supplies)] = sizes[list(pricer.supplies)]
        step = _step(failing)
        self.steps = np.round(failing / step).astype(int)

        chance, net_exits = np.zeros((2, self.steps.sum() + 1))
        chance[0] = 1.0
        for k in np.flatnonzero(self.steps):
            moved = np.roll([chance, net_exits], self.steps[k], axis=1)
            net_exits += down[k] * (moved[1] - net_exits) + frequency[k] * (moved[0] - chance)
            chance += down[k] * (moved[0] - chance)

        left = sizes.sum() - step * np.arange(len(chance))
        first = np.searchsorted(demand, left + NO_LOSS * pricer.network.total_demand, "right")
        self.figures = losses.by_threshold[first]
        needed = np.append(np.cumsum((curve.time_at_level * demand)[::-1])[::-1], 0.0)
        self.figures[:, UNSERVED] = needed[first] - left * self.figures[:, LOST]
        self.means = chance @ self.figures
        self.means[ENTRIES] += max(net_exits @ self.figures[:, LOST], 0.0)


def _step(sizes: np.ndarray) -> float:
    """The largest power of ten that divides every size, or else the finest step allowed."""
    if not sizes.any():
        return 1.0
    step = 10.0 ** np.ceil(np.log10(sizes.max()))
    while sizes.sum() / step <= MOST_STEPS:
        if np.allclose(sizes / step, np.round(sizes / step), rtol=1e-12, atol=0):
            return float(step)
        step /= 10
    return float(sizes.sum() / MOST_STEPS)
