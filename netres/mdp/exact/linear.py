"""The linear systems of a policy's chain, by GMRES with the sketch as preconditioner.

The matrix is (1 + leak) I - P + pin * 1 e0'. The leak keeps it regular when the chain has several
recurrent classes. The pin takes up the mean cost, and shifts a solution only by a constant.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres
from threadpoolctl import ThreadpoolController

from netres.common.stop import Stop
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.size import krylov_vectors
from netres.mdp.exact.sketch import Sketch

MOST_PRODUCTS = 120
LEAST_LEAK = 1e-13

_LIBRARIES = ThreadpoolController()
"""BLAS is held to one thread here: its idle threads spin, and would starve ours."""


class _OutOfTime(Exception):
    pass


class Equations:
    """One policy's equations. A solve that runs out of time returns no correction."""

    def __init__(self, chain: Chain, leak: float, pin: float, stop: Stop) -> None:
        self.chain, self.leak, self._stop = chain, leak, stop
        self._leak, self._pin = max(leak, LEAST_LEAK), max(pin, LEAST_LEAK)
        with _LIBRARIES.limit(limits=1, user_api="blas"):
            self._sketch = Sketch(chain, self._leak, self._pin)

    def solve(self, right: np.ndarray, tolerance: float) -> np.ndarray:
        """Solve to a relative tolerance."""

        def product(x: np.ndarray) -> np.ndarray:
            y = self._finish(x, self.chain.expect(x))
            y += self._pin * x[0]
            return self._sketch.solve(y)

        return self._iterate(product, self._sketch.solve(right), tolerance, 0.0)

    def solve_transposed(self, right: np.ndarray, tolerance: float) -> np.ndarray:
        """Solve the transposed system to an absolute tolerance."""

        def product(x: np.ndarray) -> np.ndarray:
            y = self._finish(x, self.chain.advance(x))
            y[0] += self._pin * x.sum()
            return self._sketch.solve_transposed(y)

        return self._iterate(product, self._sketch.solve_transposed(right), 1e-14, tolerance)

    def _finish(self, x: np.ndarray, moved: np.ndarray) -> np.ndarray:
        if self._stop.due:
            raise _OutOfTime
        np.subtract(x, moved, out=moved)
        moved += self._leak * x
        return moved

    def _iterate(
        self,
        product: Callable[[np.ndarray], np.ndarray],
        right: np.ndarray,
        rtol: float,
        atol: float,
    ) -> np.ndarray:
        size, restart = len(right), krylov_vectors(len(right))
        operator = LinearOperator((size, size), product, dtype=float)
        try:
            cycles = MOST_PRODUCTS // restart
            with _LIBRARIES.limit(limits=1, user_api="blas"):
                return gmres(
                    operator, right, rtol=rtol, atol=atol, restart=restart, maxiter=cycles
                )[0]
        except _OutOfTime:
            return np.zeros(size)
