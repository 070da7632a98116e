"""The flow model: what each outage of a network costs, and where the network is weak."""

from netres.flow.cuts import small_cuts
from netres.flow.diagnosis import bottleneck
from netres.flow.interdiction import worst_outage
from netres.flow.pricer import FlowSolution, OutagePricer
from netres.flow.weak_points import double_outages, most_critical, single_outages

__all__ = [
    "FlowSolution",
    "OutagePricer",
    "bottleneck",
    "double_outages",
    "most_critical",
    "single_outages",
    "small_cuts",
    "worst_outage",
]
