"""What each repair is worth when so much has failed that pairs no longer describe the network."""

import heapq

import numpy as np

from netres.mdp.simulation.configuration import Configuration


def restoration_gains(restored: Configuration, failed: np.ndarray, work: np.ndarray) -> np.ndarray:
    """The cost per period that each failed component's repair removes, in a good order of work.

    The order is built backwards from the `restored` network: last comes the repair that could best
    be done without, for the `work` that it takes. A repair that helps only once later ones are done
    shares their gain, so a chain in series is valued as a whole.
    """
    here, gains = restored, []
    order: list[int] = []
    losses = here.changes(failed[:, None])[:, 0]
    waiting = [(loss / work[k], k, 0) for k, loss in enumerate(losses.tolist())]
    heapq.heapify(waiting)
    while waiting:
        rate, k, priced_at = heapq.heappop(waiting)
        if priced_at == len(order):
            order.append(k)
            gains.append(rate * work[k])
            here = here.toggled(failed[k : k + 1])
        else:
            loss = here.changes(failed[None, k : k + 1])[0, 0]
            heapq.heappush(waiting, (float(f"{loss / work[k]:.9g}"), k, len(order)))
    blocks: list[tuple[float, list[int]]] = []
    for k, gain in zip(order, gains, strict=True):
        members = [k]
        while blocks and blocks[-1][0] / work[blocks[-1][1]].sum() > gain / work[members].sum():
            later_gain, later = blocks.pop()
            gain, members = gain + later_gain, later + members
        blocks.append((gain, members))
    shares = np.zeros(len(failed))
    for gain, members in blocks:
        # Within a block, those that come first stay slightly ahead.
        ahead = 1 + 1e-6 * np.arange(len(members))
        shares[members] = gain * ahead * work[members] / work[members].sum()
    return shares
