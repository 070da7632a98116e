"""Simulating any policy, from event to event, with common random numbers."""

from netres.mdp.simulation.estimate import Estimate, estimate
from netres.mdp.simulation.outcomes import Paths, Years, paths, yearly

__all__ = ["Estimate", "Paths", "Years", "estimate", "paths", "yearly"]
