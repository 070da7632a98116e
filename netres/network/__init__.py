"""Networks, and the readers that make one from a planner's files."""

from netres.network.load import load_network, network_from_graph, network_from_tables, read_network
from netres.network.model import Network
from netres.network.settings import NetworkSettings

__all__ = [
    "Network",
    "NetworkSettings",
    "load_network",
    "network_from_graph",
    "network_from_tables",
    "read_network",
]
