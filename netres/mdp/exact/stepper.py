"""Steps of a fixed-point iteration, with Anderson acceleration from the one step before.

It saves a fifth to a third of the steps, for two more vectors. The largest systems do without.
"""

import numpy as np

from netres.common.compiled import summing
from netres.mdp.exact.size import MOST_STATES_TO_ACCELERATE

BOLDEST = 2.0


class Stepper:
    """Constant shifts of the residuals are ignored, as they do not change a relative value."""

    def __init__(self, size: int, *, accelerate: bool = True) -> None:
        self._accelerate = accelerate and size <= MOST_STATES_TO_ACCELERATE
        self._before: np.ndarray | None = None
        self._step = np.empty(0)

    def move(self, x: np.ndarray, residuals: np.ndarray, shift: float = 0.0) -> None:
        """Move `x` in place. One plain step would add `residuals` less `shift` to it."""
        if self._before is None:
            residuals -= shift
            x += residuals
            if self._accelerate:
                self._before, self._step = residuals.copy(), residuals.copy()
        else:
            _move(x, residuals, shift, self._before, self._step)


@summing
def _move(
    x: np.ndarray, residuals: np.ndarray, shift: float, before: np.ndarray, step: np.ndarray
) -> None:
    total = level = square = along = 0.0
    for i in range(len(x)):
        now = residuals[i] - shift
        change = now - before[i]
        total, level = total + now, level + change
        square, along = square + change * change, along + change * now
    square, along = square - level * level / len(x), along - level * total / len(x)
    weight = max(min(along / square, BOLDEST), -BOLDEST) if square > 0 else 0.0
    for i in range(len(x)):
        now = residuals[i] - shift
        step[i] = now - weight * (step[i] + now - before[i])
        x[i] += step[i]
        before[i] = now
