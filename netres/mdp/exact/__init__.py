"""The exact solver: matrix-free, with certified bounds. See `solver` for the method."""

from netres.mdp.exact.policy import TablePolicy
from netres.mdp.exact.solver import ExactSolution, evaluate_policy, solve_exact

__all__ = ["ExactSolution", "TablePolicy", "evaluate_policy", "solve_exact"]
