"""The parts of a network that can fail: their ids, their own parameters and where they are."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd

from netres.common.component_settings import COMPONENT_COLUMNS, TEXT_COLUMNS
from netres.common.errors import InputError
from netres.network.model import Network

Sort = Literal["link", "supply", "node"]


def component_ids(network: Network, sort: Sort, names: Iterable[str]) -> tuple[str, ...]:
    """From ids in the network's tables to `12`, `supply:3` and `node:7`, or `power/node:7`."""
    if sort == "link":
        return tuple(names)
    if network.parts:
        return tuple(name.replace("/", f"/{sort}:", 1) for name in names)
    return tuple(f"{sort}:{name}" for name in names)


def table_id(network: Network, sort: Sort, name: str) -> str:
    """The reverse of `component_ids`. An id from the network's tables is left as it is."""
    part, slash, bare = name.partition("/") if network.parts else ("", "", name)
    return part + slash + bare.removeprefix(f"{sort}:")


def component_table(network: Network) -> pd.DataFrame:
    """Every link, supply and node, by component id.

    The columns are its `sort`, its `name` in the network's tables, the nodes that it lies `from`
    and `to`, its `kind`, a link's `length_km`, and any component parameters.
    """
    supplies, nodes = network.supplies.drop_duplicates("id").set_index("id"), network.nodes
    tables: dict[Sort, pd.DataFrame] = {
        "link": network.links,
        "supply": supplies.assign(**dict.fromkeys(("from", "to"), supplies["node"])),
        "node": nodes.assign(**dict.fromkeys(("from", "to"), nodes.index)),
    }
    kept = ["from", "to", "kind", "length_km", *COMPONENT_COLUMNS, *TEXT_COLUMNS]
    every = pd.concat(
        table.filter(kept)
        .assign(sort=sort, name=table.index)
        .set_axis(pd.Index(component_ids(network, sort, table.index), dtype=object))
        for sort, table in tables.items()
        if len(table)
    )
    return every[~every.index.duplicated()]


def node_degrees(network: Network) -> tuple[np.ndarray, tuple[str, ...]]:
    """Each node's longitude and latitude (NaN if unknown), and what that assumes."""
    places = network.nodes[["x", "y"]].to_numpy(float).copy()
    known = np.isfinite(places).all(axis=1)
    places[~known] = np.nan
    if not known.any():
        raise InputError("the network has no coordinates", "Give its nodes x and y")
    if network.crs:
        from netres.network.earth import Earth

        places[known] = Earth(network.crs, "the network").degrees(places[known])
        return places, ()
    if (np.abs(places[known]) > (360, 90)).any():
        x, y = places[known][(np.abs(places[known]) > (360, 90)).any(axis=1)][0]
        raise InputError(
            f"the network has a node at ({x:g}, {y:g}), which is no longitude and latitude",
            "Name its coordinate system in network.crs, such as EPSG:32616",
        )
    return places, ("The network's x and y are taken as longitude and latitude (network.crs).",)


def sites_of(network: Network, ids: Iterable[str]) -> np.ndarray:
    """The longitude and latitude of components. A link's are the mean of its ends'."""
    places, rows = node_degrees(network)[0], component_table(network).loc[list(ids)]
    ends = [places[network.nodes.index.get_indexer(rows[end])] for end in ("from", "to")]
    return (ends[0] + ends[1]) / 2
