"""What each node and link of a network is, and the symbols by which maps show them."""

from typing import NamedTuple

import pandas as pd

from netres.network import Network


class Symbol(NamedTuple):
    """matplotlib's `marker`, and the same shape as an SVG `path` within 7 pixels of the origin."""

    marker: str
    path: str


_SQUARE = Symbol("s", "M-5-5H5V5H-5Z")
_TRIANGLE = Symbol(">", "M-5-6L7 0L-5 6Z")
SYMBOLS = {
    "supply": _SQUARE,
    "reservoir": _SQUARE,
    "generator": Symbol("D", "M0-7L7 0L0 7L-7 0Z"),
    "tank": Symbol("p", "M0-6.5L6.5-1.5L4 6H-4L-6.5-1.5Z"),
    "pump": _TRIANGLE,
    "compressor": _TRIANGLE,
    "valve": Symbol("X", "M-5-4L5 4V-4L-5 4Z"),
}


def node_kinds(network: Network) -> pd.Series:
    """By node: a key of `SYMBOLS`, or else `demand` or `junction`."""
    if network.parts:
        return pd.concat(node_kinds(x).add_prefix(f"{name}/") for name, x in network.parts.items())
    kinds = (network.nodes["demand"] > 0).map({True: "demand", False: "junction"})
    supplying = network.supplies["node"][network.supplies["capacity"] > 0]
    kinds[kinds.index.isin(supplying)] = supply_kind(network)
    own = network.nodes.get("kind", kinds)
    return kinds.mask(own.isin(["reservoir", "tank"]), own)


def supply_kind(network: Network) -> str:
    is_grid = network.sector == "power" or network.flow == "dc" or network.unit in ("MW", "kW")
    return "generator" if is_grid else "supply"


def link_kinds(network: Network) -> pd.Series:
    """By link: its own kind, but any sort of pump, compressor or valve by that word alone."""
    own = network.links["kind"].fillna("link").astype(str)
    return own.str.lower().str.extract(r"\b(pump|compressor|valve)\b")[0].fillna(own)
