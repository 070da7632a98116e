"""The ways to get a network: from a study's settings, a file, pandas tables or a graph."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from netres.common.errors import InputError
from netres.common.validation import validation_faults
from netres.files.headers import header_key
from netres.files.tables import Table, table_from_frame
from netres.network.builders.build import build_network
from netres.network.builders.columns import Part, spellings
from netres.network.builders.diameters import add_capacities, note_blank_capacities
from netres.network.builders.graphs import draft_from_graph
from netres.network.builders.overlay import add_tables
from netres.network.builders.tabular import draft_from_tables
from netres.network.draft import Draft, Reading
from netres.network.model import Network
from netres.network.readers import reader_for
from netres.network.settings import NetworkSettings


def load_network(settings: NetworkSettings, folder: Path) -> Network:
    """Read the network of a study whose paths are relative to `folder`."""
    reading = Reading(settings, Path(folder))
    path = reading.path("file") or reading.path("links")
    if path is None:
        raise InputError("the network has no file", "Set network.file, or network.nodes and links")
    return _network(lambda: reader_for(path)(path, reading), reading)


def read_network(file: str | os.PathLike[str] | None = None, **settings: Any) -> Network:
    """Read a network from a file in any format that netres knows.

    Parameters
    ----------
    file
        The network's file. Leave it out to name the tables `nodes` and `links` instead.
    **settings
        Keys of a study's `network` section, such as `flow="dc"` or `shortfall_penalty=100`.

    Returns
    -------
    Network
        The checked network. Its `assumptions` and `warnings` say what the file left open.

    Examples
    --------
    >>> import netres
    >>> grid = netres.read_network("data/power/valley.m", flow="dc")
    >>> len(grid.links), grid.total_demand, grid.unit
    (7, 280.0, 'MW')
    """
    return load_network(_settings({"file": file} | settings), Path())


def network_from_tables(
    nodes: pd.DataFrame, links: pd.DataFrame, supplies: pd.DataFrame | None = None, **settings: Any
) -> Network:
    """Make a network from pandas tables with the columns of the CSV files.

    Parameters
    ----------
    nodes
        One row per node, with `id` and any of `demand` and `supply`. The index may hold the ids.
    links
        One row per link, with `from` and `to`, and optionally `id`, `capacity` and `cost`.
    supplies
        Further supplies, each with a `node` and a `capacity`.
    **settings
        Keys of a study's `network` section, such as `unit="m3/h"`.

    Returns
    -------
    Network
        The checked network, to pass to `load_study`.

    Examples
    --------
    >>> import netres
    >>> import pandas as pd
    >>> nodes = pd.DataFrame({"id": ["well", "town"], "supply": [2, 0], "demand": [0, 1]})
    >>> links = pd.DataFrame({"from": ["well"], "to": ["town"], "capacity": [2]})
    >>> netres.network_from_tables(nodes, links).total_demand
    1.0
    """
    reading = Reading(_settings(settings))
    node_table, link_table = _table(nodes, "nodes", reading), _table(links, "links", reading)
    supply_table = None if supplies is None else _table(supplies, "supplies", reading)
    return _network(
        lambda: draft_from_tables(node_table, link_table, supply_table, reading), reading
    )


def network_from_graph(graph: Any, **settings: Any) -> Network:
    """Make a network from a networkx graph whose attributes are named like the CSV columns.

    Parameters
    ----------
    graph
        Any networkx graph. The edges of a directed graph are one-way, and a node's `pos` gives its
        `x` and `y`.
    **settings
        Keys of a study's `network` section, such as `shortfall_penalty=100`.

    Returns
    -------
    Network
        The checked network, to pass to `load_study`.

    Examples
    --------
    >>> import netres
    >>> import networkx as nx
    >>> graph = nx.Graph()
    >>> graph.add_nodes_from([("well", {"supply": 2}), ("town", {"demand": 1})])
    >>> graph.add_edge("well", "town", id="main")
    >>> list(netres.network_from_graph(graph).links.index)
    ['main']
    """
    if not hasattr(graph, "is_directed"):
        raise InputError(f"expected a networkx graph, not a {type(graph).__name__}")
    reading = Reading(_settings(settings))
    edges = [
        (a, b, {"directed": graph.is_directed()} | data) for a, b, data in graph.edges(data=True)
    ]
    return _network(
        lambda: draft_from_graph(graph.nodes(data=True), edges, "the graph", reading), reading
    )


def _network(read: Callable[[], Draft], reading: Reading) -> Network:
    # Arithmetic on absurd input may overflow. The checks report the result, so numpy need not.
    with np.errstate(all="ignore"):
        try:
            draft = read()
            add_tables(draft, reading)
            add_capacities(draft, reading)
            note_blank_capacities(draft.links, "links", reading)
            note_blank_capacities(draft.supplies, "supplies", reading)
        except InputError as error:
            reading.faults += error.faults
            reading.stop_if_faulty()
        return build_network(draft, reading)


def _settings(values: dict[str, Any]) -> NetworkSettings:
    values = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in values.items()}
    try:
        return NetworkSettings.model_validate(values)
    except ValidationError as error:
        raise InputError(validation_faults(error, NetworkSettings)) from None


def _table(frame: pd.DataFrame, part: Part, reading: Reading) -> Table:
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{part} must be a pandas DataFrame, not a {type(frame).__name__}")
    known = spellings(part)
    has_ids = "id" in getattr(reading.settings.columns, part) or any(
        known.get(header_key(str(name))) == "id" for name in frame.columns
    )
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif not has_ids and (part == "nodes" or not pd.api.types.is_integer_dtype(frame.index)):
        frame = frame.assign(id=list(frame.index))
    return table_from_frame(frame, f"the {part} table")
