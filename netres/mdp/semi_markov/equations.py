"""Sparse linear equations, solved in memory that stays in proportion to the matrix.

The states of many components form a lattice of high dimension, whose LU factors are nearly
dense. So only small systems are factored. Large ones go to GMRES, preconditioned by symmetric
Gauss-Seidel sweeps, and if that stalls (on long thin chains) by an incomplete LU of capped fill.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, spilu, splu

from netres.common.errors import SolverError

MOST_FACTORED = 700
BACKWARD_ERROR = 2e-15
KRYLOV_VECTORS = 60
RESTARTS = 6


class Equations:
    """Solves `matrix @ x = b`, or its transpose, for one right-hand side after another."""

    def __init__(self, matrix: sparse.sparray) -> None:
        self._matrix = sparse.csc_array(matrix)
        self._stalled = False

    def solve(self, right: np.ndarray, transposed: bool = False) -> np.ndarray:
        side = "T" if transposed else "N"
        try:
            if len(right) <= MOST_FACTORED:
                return self._factors.solve(right, side)
            answer = self._iterate(right, side, np.zeros_like(right))
            return self._iterate(right, side, answer) if self._stalled else answer
        except RuntimeError as error:
            raise SolverError(
                "a policy's equations are singular to machine precision: "
                "the rates of the model are too far apart"
            ) from error

    @cached_property
    def _factors(self) -> Any:
        return splu(self._matrix)

    @cached_property
    def _incomplete(self) -> Any:
        return spilu(self._matrix, drop_tol=1e-10, fill_factor=20)

    @cached_property
    def _triangles(self) -> list[Any]:
        halves = (half(self._matrix, format="csc") for half in (sparse.tril, sparse.triu))
        return [splu(half, permc_spec="NATURAL", diag_pivot_thresh=0) for half in halves]

    def _iterate(self, right: np.ndarray, side: str, answer: np.ndarray) -> np.ndarray:
        matrix = self._matrix.T if side == "T" else self._matrix
        diagonal, magnitude = matrix.diagonal(), abs(matrix)

        def precondition(vector: np.ndarray) -> np.ndarray:
            if self._stalled:
                return self._incomplete.solve(vector, side)
            one, other = self._triangles[:: -1 if side == "T" else 1]
            return other.solve(diagonal * one.solve(vector, side), side)

        operator = LinearOperator(matrix.shape, lambda v: matrix @ precondition(v), dtype=float)
        for _ in range(RESTARTS):
            residual = right - matrix @ answer
            scale = np.linalg.norm(magnitude @ abs(answer) + abs(right))
            if np.linalg.norm(residual) <= BACKWARD_ERROR * scale:
                return answer
            goal = BACKWARD_ERROR * scale / 4
            step, _ = gmres(
                operator, residual, rtol=1e-10, atol=goal, restart=KRYLOV_VECTORS, maxiter=1
            )
            answer = answer + precondition(step)
        self._stalled = True
        return answer
