"""What storage takes off the indices, which are first found at the long-run rate of each outage.

As in the cost, each failure is credited once, as if it were alone and mended at once. While the
tanks last, no load is lost, and a failure that is mended by then is no loss at all.
"""

import numpy as np

from netres.analysis.indices.losses import ENTRIES, LOST, UNSERVED, Losses, Means
from netres.mdp.system import System
from netres.study.storage import still_down


def storage_credits(
    losses: Losses, system: System, means: Means, period_hours: float
) -> np.ndarray:
    """A row for each component, with what it takes off `LOST`, `UNSERVED` and `ENTRIES`."""
    credits, pricer = np.zeros((len(system.components), 3)), losses.pricer
    for k, (component, shares) in enumerate(
        zip(system.components, means.state_shares, strict=True)
    ):
        if component.credit is None:
            continue
        savings, lasts = pricer.storage_savings(k)[:, 2], pricer.storage_hours(k) / period_hours
        down = still_down(component, max(len(savings), int(lasts.max()) + 1))
        credits[k, UNSERVED] = down[: len(savings)] @ savings
        # The time is saved only if no other outage is losing load meanwhile.
        alone = losses.figures([(k,)])[0, LOST]
        clear = min((1 - means.figures[LOST]) / max(shares @ component.up, 1e-300), 1.0) * alone
        covered = (lasts[:, None] - np.arange(len(down))).clip(0, 1).mean(axis=0)
        credits[k, LOST] = clear * down @ covered
        credits[k, ENTRIES] = clear * (1 - down[lasts.astype(int)].mean())
        credits[k] *= shares @ component.hazard[:, 0]
    return credits
