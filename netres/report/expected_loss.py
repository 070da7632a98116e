"""A component's expected loss: what would be saved on outages if it were never down.

It is the share of time down times the Birnbaum importance, also called the improvement potential.
That importance is priced once tanks have run down, so what the tanks save is taken off.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from netres.analysis.criticality import Criticality
from netres.common.results import Result
from netres.study.study import RepairStudy, Study


def with_expected_loss(study: Study, found: Result) -> Result:
    """Weak points gain `expected_loss`, a cost per period, and are ranked by it, unless all are 0.

    Any other result is returned as it is.
    """
    if not (isinstance(found, Criticality) and isinstance(study, RepairStudy)):
        return found
    links, down = found.links.copy(), 1 - found.links["availability"]
    if not (down * links["birnbaum"]).any():
        return found
    saved = links["id"].map(_saved_by_tanks(study)).fillna(0).astype(float)
    links.insert(1, "expected_loss", down * (links["birnbaum"] - saved).clip(lower=0))
    if "birnbaum_standard_error" in links:
        links["expected_loss_standard_error"] = down * links["birnbaum_standard_error"]
    return replace(found, links=links.sort_values("expected_loss", ascending=False, kind="stable"))


def _saved_by_tanks(study: RepairStudy) -> pd.Series:
    """By component: the cost saved per period down, if each failure is repaired at once."""
    from netres.mdp.simulation.machines import fleet_of

    system, saved = study.system_with_wear_seen(), {}
    if any(each.credit is not None for each in system.components):
        machines = fleet_of(replace(system, limits=(None,) * len(system.limits))).machines
        for name, each, machine in zip(
            study.component_ids, system.components, machines, strict=True
        ):
            shares = machine.shares(machine.simple_rule(last=False))
            if each.credit is not None and (down := shares @ ~each.up) > 0:
                saved[name] = shares @ each.credit[:, 0] / down
    return pd.Series(saved, dtype=np.float64)
