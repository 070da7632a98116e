"""The preconditioner's small system: a semi-Markov chain that moves from rest to rest.

With `time` the mean length of a move from each rest, the equations for values y and a level g are

    damping * time * y + (the sum over moves of chance * (y - y at its end)) + time * g = b,

with y[0] = 0, so that g can take its place in the solution.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from netres.common.compiled import compiled
from netres.mdp.exact.krylov import gmres

MOST_RESTS_FOR_LU = 1100
"""Ten components of two ages. Sparse factors would fill in, and dense ones take 30 ms at this."""
ACCURACY = 1e-5
"""Of an iterative solve. It must seem exact to the iteration that uses it."""
STEPS_PER_RUN, MOST_RUNS = 30, 4
"""Of GMRES. One run is nearly always enough."""

_Linear = Callable[[np.ndarray], np.ndarray]


def rest_solver(
    source: np.ndarray, end: np.ndarray, chance: np.ndarray, time: np.ndarray, damping: float
) -> "_Direct | _Iterative":
    """A solver of the equations above, and of their transpose."""
    moves = source != end
    source, end, chance = source[moves], end[moves], chance[moves]
    diagonal = damping * time + np.bincount(source, chance, len(time))
    kind = _Direct if len(time) <= MOST_RESTS_FOR_LU else _Iterative
    return kind(source, end, chance, diagonal, time)


class _Direct:
    def __init__(
        self,
        source: np.ndarray,
        end: np.ndarray,
        chance: np.ndarray,
        diagonal: np.ndarray,
        time: np.ndarray,
    ) -> None:
        from scipy.linalg import lapack

        matrix = np.diag(diagonal)
        np.subtract.at(matrix, (source, end), chance)
        matrix[:, 0] = time
        self._factors, self._solve = lapack.dgetrf(matrix)[:2], lapack.dgetrs

    def solve(self, right: np.ndarray) -> np.ndarray:
        return self._solve(*self._factors, right)[0]

    def solve_transposed(self, right: np.ndarray) -> np.ndarray:
        return self._solve(*self._factors, right, trans=1)[0]


class _Iterative:
    """GMRES on symmetric Gauss-Seidel sweeps.

    Wear only raises a state's number, so one sweep is nearly exact unless replacements are common.
    The sweeps ignore g. It is then set so that y[0] is 0, from a sweep for its own column.
    """

    def __init__(
        self,
        source: np.ndarray,
        end: np.ndarray,
        chance: np.ndarray,
        diagonal: np.ndarray,
        time: np.ndarray,
    ) -> None:
        from scipy import sparse

        self._moves = sparse.csr_array((chance, (source, end)), (len(time), len(time)))
        self._diagonal, self._time = diagonal, time

    def _sweep(self, moves: Any, right: np.ndarray) -> np.ndarray:
        x = np.zeros(len(right))
        _gauss_seidel(moves.indptr, moves.indices, moves.data, self._diagonal, right, x)
        return x

    def solve(self, right: np.ndarray) -> np.ndarray:
        per_level = self._sweep(self._moves, self._time)

        def roughly(b: np.ndarray) -> np.ndarray:
            y = self._sweep(self._moves, b)
            level = y[0] / per_level[0]
            return np.append(level, y[1:] - level * per_level[1:])

        def product(x: np.ndarray) -> np.ndarray:
            y = np.append(0.0, x[1:])
            return self._diagonal * y - self._moves @ y + x[0] * self._time

        return _refine(roughly, product, right)

    @cached_property
    def _reversed(self) -> Any:
        return self._moves.T.tocsr()

    def solve_transposed(self, right: np.ndarray) -> np.ndarray:
        per_start = self._sweep(self._reversed, np.eye(1, len(right))[0])
        per_start /= self._time @ per_start

        def roughly(b: np.ndarray) -> np.ndarray:
            x = self._sweep(self._reversed, np.append(0.0, b[1:]))
            return x + (b[0] - self._time @ x) * per_start

        def product(x: np.ndarray) -> np.ndarray:
            return np.append(self._time @ x, (self._diagonal * x - self._reversed @ x)[1:])

        return _refine(roughly, product, right)


def _refine(roughly: _Linear, product: _Linear, right: np.ndarray) -> np.ndarray:
    """Solve `product`(x) = `right`, given a rough inverse."""

    def residual(b: np.ndarray, out: np.ndarray) -> None:
        np.subtract(b, product(roughly(b)), out=out)

    x, left, goal = np.zeros(len(right)), right, ACCURACY * float(np.linalg.norm(right))
    for _ in range(MOST_RUNS):
        found, met = gmres(residual, left, goal, STEPS_PER_RUN, np.float64)
        x += roughly(found)
        if met:
            break
        left = right - product(x)
    return x


@compiled
def _gauss_seidel(
    first: np.ndarray,
    end: np.ndarray,
    chance: np.ndarray,
    diagonal: np.ndarray,
    right: np.ndarray,
    x: np.ndarray,
) -> None:
    """One sweep up the rests, and one down."""
    for turn in range(2 * len(x)):
        rest = turn if turn < len(x) else 2 * len(x) - 1 - turn
        total = right[rest]
        for move in range(first[rest], first[rest + 1]):
            total += chance[move] * x[end[move]]
        x[rest] = total / diagonal[rest]
