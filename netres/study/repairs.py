"""What it takes to mend each component after a disaster. None of it needs wear parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netres.common.words import listed
from netres.network import Network
from netres.study.inventory import Inventory


@dataclass(frozen=True, eq=False)
class Repairs:
    """The arrays have an entry for each component.

    Attributes
    ----------
    periods
        The length of its repair, which can be under one period.
    holds
        The workers that its repair holds, and then each of `crew.resources`.
    network
        Its place in `networks`, whose one name is empty unless the study has a `networks` section.
    """

    periods: np.ndarray
    costs: np.ndarray
    holds: np.ndarray
    network: np.ndarray
    networks: tuple[str, ...]
    assumptions: tuple[str, ...]


def repairs_of(network: Network | None, ids: Sequence[str], inventory: Inventory) -> Repairs:
    names = tuple(network.parts) if network and network.parts else ("",)
    parameters = inventory.parameters
    periods = [each.repair_periods for each in parameters]
    untimed = [name for name, length in zip(ids, periods, strict=True) if length is None]
    whom = "every component" if len(untimed) == len(ids) else listed(untimed)
    note = f"Unless a hazard gives its length, a repair takes one period (repair_hours): {whom}."
    return Repairs(
        np.array([length or 1.0 for length in periods]),
        np.array([each.value("repair_cost") or 0.0 for each in parameters]),
        np.array([asset.repair.holds for asset in inventory.assets]),
        np.array([names.index(name.partition("/")[0]) if names[0] else 0 for name in ids]),
        names,
        (note,) if untimed else (),
    )
