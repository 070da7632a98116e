"""What the models built on the semi-Markov solver share: solving, and reporting a solution."""

from collections.abc import Callable
from typing import Any

import numpy as np

from netres.mdp import semi_markov
from netres.mdp.semi_markov import Problem, Solution
from netres.models.result import Findings

MOST_TIES_SHOWN = 5


def optimise(problem: Problem, use_lp: bool, found: Findings) -> Solution:
    """Solve by the chosen method. The linear program's own optimum is kept as a figure."""
    if not use_lp:
        return semi_markov.solve(problem)
    solution, optimum = semi_markov.solve_lp(problem)
    found.figures["lp_cost"] = optimum
    if not np.isclose(optimum, solution.cost, rtol=1e-5, atol=0):
        found.warnings.append(
            f"The linear program's optimum is {optimum:.6g}, not {solution.cost:.6g}. It is less "
            "exact, and in the long run it is for the best starting state. The bounds hold."
        )
    return solution


def certified(solution: Solution, use_lp: bool) -> dict[str, Any]:
    """The fields of a result whose headline figure is the cost of `solution`."""
    return {
        "method": "lp" if use_lp else "exact",
        "converged": solution.converged,
        "lower_bound": solution.bounds[0],
        "upper_bound": solution.bounds[1],
        "accuracy": "bounds from the residuals of the optimality equation, exact but for rounding",
    }


def cost_in_words(solution: Solution) -> str:
    if solution.problem.discounted:
        return f"{solution.cost:.6g}, discounted, from new"
    return f"{solution.cost:.6g} per unit time in the long run"


def tied_actions(solution: Solution, describe: Callable[[int], str]) -> list[str]:
    """For each state, the first few other choices that do as well, separated by bars."""
    others = solution.tied.copy()
    others[solution.policy] = False
    choices = np.flatnonzero(others)
    states = solution.problem.state[choices]
    place = np.arange(len(states)) - np.searchsorted(states, states)
    texts: list[list[str]] = [[] for _ in solution.policy]
    for choice in choices[place <= MOST_TIES_SHOWN]:
        text = texts[solution.problem.state[choice]]
        text.append(describe(choice) if len(text) < MOST_TIES_SHOWN else "...")
    return [" | ".join(text) for text in texts]


def value_columns(solution: Solution) -> dict[str, np.ndarray]:
    """The numeric columns of a policy table."""
    chain = solution.chain
    return {
        "value" if solution.problem.discounted else "bias": solution.values,
        "reached": chain.reached,
        "recurrent": chain.recurrent,
        "time_share": chain.time_share,
    }


def service_figures(
    solution: Solution, up_in_state: np.ndarray, up_in_stay: np.ndarray
) -> dict[str, float]:
    """Long-run availability and system failures, and the mean time to the first one."""
    problem, chain = solution.problem, solution.chain
    stay = problem.stay[solution.policy]
    failing = up_in_stay * (problem.stays.moves @ (~up_in_state).astype(float))
    return {
        "availability": float(np.average(up_in_stay[stay], weights=chain.time_share)),
        "system_failure_rate": float(chain.frequency @ failing[stay]),
        "time_to_first_failure": semi_markov.mean_time_to(problem, solution.policy, ~up_in_state),
    }
