"""The linear program of a decision problem, in the frequencies of its choices and its stays."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from netres.common.errors import SolverError
from netres.mdp.semi_markov.iteration import Solution, solve
from netres.mdp.semi_markov.problem import Problem


def solve_lp(problem: Problem) -> tuple[Solution, float]:
    """The best policy, and the optimum of the linear program.

    The program fixes only the states that it visits. Policy iteration from there settles the
    others and supplies the bounds. In the long run the program's optimum is the least gain of any
    state, which is the start's whenever every state that can recur can be reached for certain.
    """
    stays, choices = problem.stays, len(problem.state)
    count = len(stays.time)
    column = np.arange(choices)
    leave = sparse.csr_array((np.ones(choices), (problem.state, column)))
    begin = sparse.csr_array((np.ones(choices), (problem.stay, column)), shape=(count, choices))
    arrive = (sparse.diags_array(stays.discount) @ stays.moves).T
    rows = [[leave, -arrive], [begin, -sparse.eye_array(count)]]
    right = np.zeros(problem.states + count)
    time_unit = 1.0 if problem.discounted else float(np.median(stays.time))
    if problem.discounted:
        right[problem.start] = 1
    else:
        rows.append([None, sparse.csr_array(stays.time[None, :] / time_unit)])
        right = np.append(right, 1)
    paid = abs(problem.cost[problem.cost != 0])
    cost_unit = float(np.median(paid)) if len(paid) else 1.0
    answer = linprog(
        np.concatenate([problem.cost / cost_unit, np.zeros(count)]),
        A_eq=sparse.block_array(rows, format="csc"),
        b_eq=right,
        options={"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9},
    )
    if answer.status != 0:
        raise SolverError(f"the linear program ended without an optimum: {answer.message}")
    return solve(problem, problem.least(-answer.x[:choices])), answer.fun * cost_unit / time_unit
