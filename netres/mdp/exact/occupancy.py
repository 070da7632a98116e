"""The share of time that a policy spends in each state, starting from all-new."""

import numpy as np

from netres.common.compiled import compiled
from netres.common.progress import Progress
from netres.common.stop import Stop
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.size import QUICK_PACE, pace

MOST_PLAIN_STEPS = 80
MOST_IMPLICIT_STEPS = 12
TOLERANCE = 1e-7
ROUNDING = 1e-15


def occupancy(chain: Chain, stop: Stop) -> np.ndarray | None:
    """The limit of the time averages, or their discounted mean. None if it is not found in time.

    Plain steps serve a chain that mixes quickly. Otherwise implicit steps each pass over ages at
    once. Both keep the chance of ending in each recurrent class.
    """
    system = chain.space.system
    restart = 0.0 if system.discount is None else 1 / system.discount - 1
    shares = np.zeros(chain.space.size)
    shares[0] = 1.0
    rate, progress = pace(system), Progress("Measuring the policy")
    for _ in range(MOST_PLAIN_STEPS if rate >= QUICK_PACE else 0):
        change = _step(shares, chain.advance(shares), restart)
        progress.update(f"change {change:.1e}")
        if change <= TOLERANCE:
            return shares
        if stop.due:
            return None

    from netres.mdp.exact.linear import Equations

    equations, change = Equations(chain, restart or 1e-5 * rate, rate, stop), np.inf
    for _ in range(MOST_IMPLICIT_STEPS):
        drift = chain.advance(shares) - (1 + restart) * shares
        drift[0] += restart
        correction = equations.solve_transposed(drift, TOLERANCE / 100)
        if stop.due:
            break
        shares += correction
        before, change = change, float(np.abs(correction).sum())
        progress.update(f"change {change:.1e}")
        if change <= min(max(TOLERANCE, ROUNDING / equations.leak), 1e-4):
            np.maximum(shares, 0, out=shares)
            return shares / shares.sum()
        if change > 0.1 * before and not restart:
            equations = Equations(chain, equations.leak / 100, rate, stop)
    return None


@compiled
def _step(shares: np.ndarray, moved: np.ndarray, restart: float) -> float:
    """Replace `shares` by the next law, and return how much mass moved."""
    moved[0] += restart
    change, keep = 0.0, 1 / (1 + restart)
    for state in range(len(shares)):
        change += abs(moved[state] * keep - shares[state])
        shares[state] = moved[state] * keep
    return change
