"""A near-optimal policy for any number of components, and a proven bound on the optimum."""

from netres.mdp.approximate.bound import Bound, lower_bound
from netres.mdp.approximate.planning import plan
from netres.mdp.approximate.policy import ApproximatePolicy

__all__ = ["ApproximatePolicy", "Bound", "lower_bound", "plan"]
