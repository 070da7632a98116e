"""The flow model: what each outage of a network costs, and where the network is weak."""

from netres.flow.pricer import FlowSolution, OutagePricer

__all__ = ["FlowSolution", "OutagePricer"]
