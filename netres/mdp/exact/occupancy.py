"""The share of time that a policy spends in each state, starting from all-new.

The shares are found by damped steps of the transposed equations. Each step passes over ages at
once, and keeps the chance of ending in each recurrent class.
"""

import numpy as np

from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.equations import Equations
from netres.mdp.exact.preconditioner import Preconditioner
from netres.mdp.exact.size import mixes_slowly, slowest_rate

TOLERANCE = 1e-7
"""On the sum of the last step's changes."""
FINEST = 1e-5
"""The share of the error that one step leaves, through its damping and through its accuracy."""
MOST_STEPS = 14
"""Three are usual. The others let the damping fall, for a chain that is nearly split."""
PRUNING_STEPS = 3
"""A job and the state that it leaves are then gone, if the policy never orders that job."""
FLOAT_PRECISION = 1e-15


def occupancy(
    chain: Chain, stop: Stop, preconditioner: Preconditioner | None = None
) -> np.ndarray | None:
    """The limit of the time averages, or their discounted mean. None if it is not found in time.

    The chain's `preconditioner` is made here if it is needed and not given.
    """
    space = chain.space
    if not (preconditioner or mixes_slowly(space.system)):
        among = _closed_set(chain)
        found = _settle(Chain(space, chain.keys, among), stop, None)
        if found is not None:
            shares = np.zeros(space.size)
            shares[among] = found
            return shares
    return None if stop.due else _settle(chain, stop, preconditioner or Preconditioner(chain))


def _closed_set(chain: Chain) -> np.ndarray:
    """States that include all-new and are never left. They are often a tenth of all."""
    inside = np.ones(chain.size)
    for _ in range(PRUNING_STEPS):
        np.sign(chain.advance(inside, out=inside), out=inside)
        inside[0] = 1
    return np.flatnonzero(inside)


def _settle(chain: Chain, stop: Stop, preconditioner: Preconditioner | None) -> np.ndarray | None:
    factor = chain.space.system.discount or 1.0
    damping = 1 - factor or FINEST * slowest_rate(chain.space.system)
    equations = Equations(chain, damping, stop, preconditioner)
    shares, progress = np.zeros(chain.size), Progress("Measuring the policy")
    shares[0], change, accuracy = 1.0, np.inf, FINEST
    for _ in range(MOST_STEPS):
        drift = chain.advance(shares, factor)
        drift[0] += 1 - factor  # Under discounting, some of the mass starts again.
        drift -= shares
        correction, met = equations.solve_transposed(drift, accuracy)
        if stop.due or not (met or preconditioner):
            break
        shares += correction
        before, change = change, float(np.abs(correction, out=correction).sum())
        del correction
        progress.update(f"change {change:.1e}")
        if change <= min(max(TOLERANCE, FLOAT_PRECISION / damping), 1e-4):
            np.maximum(shares, 0, out=shares)
            shares /= shares.sum()
            return shares
        if change <= 0.1 * before:
            accuracy = max(TOLERANCE / 3 / (change * accuracy), FINEST)
        elif preconditioner:
            damping, accuracy = 1 - factor or damping / 100, FINEST
            equations = Equations(chain, damping, stop, preconditioner)
        else:
            break
    return None
