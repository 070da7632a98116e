"""The linear equations of one policy, and their transpose:

    x = b + G x,    where G x = (1 - damping) P (x - x[0]).

The damping keeps them regular when the chain has several recurrent classes. Taking off x[0] does
so for the mean cost, and shifts a solution only by a constant.

A *cycle* solves them roughly, and GMRES combines the cycles. For a chain that mixes quickly a cycle
is a few plain steps, x <- b + G x. Otherwise it is one solve with the preconditioner.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from functools import cache
from typing import Any

import numpy as np

from netres.common.stop import Stop
from netres.mdp.exact.chain import Chain
from netres.mdp.exact.krylov import gmres
from netres.mdp.exact.preconditioner import Preconditioner
from netres.mdp.exact.size import krylov_basis

MOST_CYCLES = 64
"""A solve that needs more has met something that more steps will not mend."""
LEAST_DAMPING = 1e-13
"""Any less would be lost to rounding."""
PLAIN_STEPS = 2
"""With more in a cycle, GMRES can adapt less. With fewer, its own work begins to show."""
REACH = 1e-5
"""The most that one run of GMRES is trusted to shrink the residual. Single precision allows no
more, and nor does an iterative solve inside the preconditioner."""

_Step = Callable[[np.ndarray, np.ndarray], None]
"""Writes a linear function of its first argument to its second."""


class Equations:
    """One policy's equations. A solve that runs out of time returns what it has."""

    def __init__(
        self, chain: Chain, damping: float, stop: Stop, preconditioner: Preconditioner | None
    ) -> None:
        self.chain, self._stop, self._rough = chain, stop, preconditioner
        self._factor = 1 - max(damping, LEAST_DAMPING)
        if preconditioner:
            with _one_blas_thread():
                preconditioner.factorize(1 - self._factor)

    def solve(self, right: np.ndarray, accuracy: float) -> tuple[np.ndarray, bool]:
        """The solution, and whether its residual came down to `accuracy` times `right`."""

        def step(x: np.ndarray, out: np.ndarray) -> None:
            self.chain.expect(x, x[0], self._factor, out)

        if self._rough:
            return self._iterate(step, self._rough.solve, right, accuracy)
        # Without slow modes the solution is not much larger than `right`, so it needs few digits.
        _, precision = krylov_basis(len(right))
        scale = max(right.max(), -right.min()) or 1.0
        scaled = np.divide(right, scale, out=np.empty(len(right), precision), casting="same_kind")
        x, met = self._iterate(step, None, scaled, max(accuracy, REACH))
        return np.multiply(x, scale, dtype=float), met

    def solve_transposed(self, right: np.ndarray, accuracy: float) -> tuple[np.ndarray, bool]:
        """The same for x = b + G' x."""

        def step(x: np.ndarray, out: np.ndarray) -> None:
            total = x.sum()
            self.chain.advance(x, self._factor, out)
            out[0] -= self._factor * total

        rough = self._rough.solve_transposed if self._rough else None
        return self._iterate(step, rough, right, accuracy)

    def _iterate(
        self, step: _Step, rough: _Step | None, right: np.ndarray, accuracy: float
    ) -> tuple[np.ndarray, bool]:
        """Restarted GMRES. Each run starts from the true residual of the runs before."""
        cycle, (steps, precision) = _Cycle(step, rough, right, self._stop), krylov_basis(len(right))
        precision = precision if rough else right.dtype.type
        with _one_blas_thread(), suppress(_OutOfTime):
            goal, left, x = accuracy * float(np.linalg.norm(right)), right, np.zeros_like(right)
            for _ in range(MOST_CYCLES // steps):
                reach = REACH * float(np.linalg.norm(left))
                left, met = gmres(cycle.residual, left, max(goal, reach), steps, precision)
                x += cycle.solution(left)
                if met and reach <= goal:
                    return x, True
                step(x, left)
                left -= x
                left += right
        return x, False


def _one_blas_thread() -> AbstractContextManager:
    """The idle threads of BLAS spin, and would starve ours."""
    return _libraries().limit(limits=1, user_api="blas")


@cache
def _libraries() -> Any:
    import scipy.linalg  # noqa: F401 - It brings a BLAS of its own, which must be found too.
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class _OutOfTime(Exception):
    pass


class _Cycle:
    """The rough solution for a right side, or its residual. Each lasts until the next call."""

    def __init__(self, step: _Step, rough: _Step | None, like: np.ndarray, stop: Stop) -> None:
        self._step, self._rough, self._stop = step, rough, stop
        self._x, self._left = np.zeros_like(like), np.empty_like(like)

    def solution(self, right: np.ndarray) -> np.ndarray:
        x, left = self._x, self._left
        if self._rough:
            left[:] = right
            self._rough(left, x)
            return x
        x[:] = right
        for done in range(PLAIN_STEPS):
            self._step(left if done else right, left)
            x += left
        return x

    def residual(self, right: np.ndarray, out: np.ndarray) -> None:
        if self._stop.due:
            raise _OutOfTime
        if self._rough:
            self._step(self.solution(right), self._left)
            self._left -= self._x
            np.add(self._left, right, out=out, casting="same_kind")
        else:
            for done in range(PLAIN_STEPS + 1):
                self._step(out if done else right, out)
