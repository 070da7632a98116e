"""What each outage of a network costs. `OutagePricer` is the one way to ask."""

from netres.flow.choice import pricer_for
from netres.flow.diagnosis import bottleneck
from netres.flow.mapped import demand_by_network, mapped_model, unserved_by_network
from netres.flow.pricer import FlowSolution, OutagePricer

__all__ = [
    "FlowSolution",
    "OutagePricer",
    "bottleneck",
    "demand_by_network",
    "mapped_model",
    "pricer_for",
    "unserved_by_network",
]
