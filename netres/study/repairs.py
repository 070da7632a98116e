"""What it takes to mend each component after a disaster. None of it needs wear parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netres.common.errors import InputError, suggest
from netres.common.words import listed
from netres.network import Network
from netres.network.components import component_ids, sites_of, table_id
from netres.study.inventory import Inventory
from netres.study.source import Source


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
    free = [name for name, x in zip(ids, parameters, strict=True) if x.value("repair_cost") is None]
    unpriced = f"The cost of mending leaves out those with no repair_cost: {listed(free, 4)}."
    return Repairs(
        np.array([length or 1.0 for length in periods]),
        np.array([each.value("repair_cost") or 0.0 for each in parameters]),
        np.array([asset.repair.holds for asset in inventory.assets]),
        np.array([names.index(name.partition("/")[0]) if names[0] else 0 for name in ids]),
        names,
        (note,) * bool(untimed) + (unpriced,) * (0 < len(free) < len(ids)),
    )


def known_sites(source: Source, network: Network | None, ids: Sequence[str]) -> np.ndarray:
    """The longitude and latitude of places that crews travel to, all of which must have one."""
    sites = sites_of(network, ids) if network else np.full((len(ids), 2), np.nan)
    if lost := [ids[k] for k in np.flatnonzero(np.isnan(sites).any(axis=1)).tolist()]:
        words = f"crews travel, and there is no position for {listed(lost)}", "Give x and y"
        raise InputError([source.fault(("crew", "travel"), *words)])
    return sites


def depot_site(source: Source, network: Network | None, depot: str) -> np.ndarray:
    nodes = network.nodes.index if network else ()
    if not network or (name := table_id(network, "node", depot)) not in nodes:
        known = component_ids(network, "node", nodes) if network else ()
        words = f"the depot {depot!r} is no node", suggest(depot, known)
        raise InputError([source.fault(("crew", "travel", "depot"), *words)])
    return known_sites(source, network, component_ids(network, "node", [name]))[0]
