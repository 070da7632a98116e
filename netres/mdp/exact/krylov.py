"""GMRES (Saad and Schultz 1986), with little vector work."""

import math
from collections.abc import Callable

import numpy as np

GROWTH = 2.0
"""If N has stretched a vector more than this, a plain step may well do harm."""
TINY = 1e-18
"""A new direction shorter than this is none: the basis holds the solution."""


def gmres(
    operator: Callable[[np.ndarray, np.ndarray], None],
    right: np.ndarray,
    goal: float,
    most_steps: int,
    precision: type,
) -> tuple[np.ndarray, bool]:
    """Solve u = `right` + N u, until the residual's length is `goal`. Also tells whether it was.

    `operator(v, out)` writes N v to `out`. The basis is kept in `precision`: single halves the
    memory and the work, and still lets the residual fall to a hundred thousandth.
    """
    length = float(np.linalg.norm(right))
    if length <= goal:
        return right.copy(), True
    basis: np.ndarray = np.empty((most_steps + 1, len(right)), precision)
    np.multiply(right, 1 / length, out=basis[0], casting="same_kind")
    matrix = np.eye(most_steps + 1, most_steps)  # I - N in that basis, which is upper Hessenberg.
    normal = np.eye(1, most_steps + 1)[0]  # To its columns, so the residual lies along this.
    for count in range(1, most_steps + 1):
        known, new, column = basis[:count], basis[count], matrix[:, count - 1]
        operator(known[-1], new)
        along = known @ new
        new -= along @ known
        across = max(math.sqrt(new @ new), TINY)
        new *= 1 / across
        column[:count] -= along
        column[count] = -across
        normal[count] = normal @ column / across
        if met := length <= goal * math.sqrt(normal @ normal) or across == TINY:
            break
    matrix, start = matrix[: count + 1, :count], length * np.eye(1, count + 1)[0]
    weights = np.linalg.lstsq(matrix, start, rcond=1e-15)[0]
    mixture = np.append(weights, 0.0)
    if np.linalg.norm(np.eye(count + 1, count) - matrix, axis=0).max() <= GROWTH:
        mixture += start - matrix @ weights  # Adding the residual is one more plain step, for free.
    return (mixture.astype(precision) @ basis[: count + 1]).astype(right.dtype, copy=False), met
