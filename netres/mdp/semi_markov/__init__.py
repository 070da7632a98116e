"""A sparse solver for semi-Markov decision problems, discounted or in the long run."""

from netres.mdp.semi_markov.chain import Chain, mean_time_to
from netres.mdp.semi_markov.iteration import Solution, evaluate, solve
from netres.mdp.semi_markov.linear_program import solve_lp
from netres.mdp.semi_markov.observed import solve_observed
from netres.mdp.semi_markov.parametric import switch_points
from netres.mdp.semi_markov.problem import Problem, Stays

__all__ = [
    "Chain",
    "Problem",
    "Solution",
    "Stays",
    "evaluate",
    "mean_time_to",
    "solve",
    "solve_lp",
    "solve_observed",
    "switch_points",
]
