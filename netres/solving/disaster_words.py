"""Shares in sentences about disasters, no finer than fragility curves and repair times support."""

import math

from netres.common.words import figure, percent


def share(value: float) -> str:
    """To the whole percent, unless that would read as nothing or as all."""
    value = max(round(value, 10), 0.0)  # Rounding can leave a share a hair from 0.
    if value > 0.99:
        return percent(value)
    return f"{100 * value:.0f}%" if value >= 0.01 else f"{figure(100 * value, digits=1)}%"


def at_most(value: float) -> str:
    """A share rounded up, so that a bound stays one."""
    step = 0.01 if value > 0.01 else 0.001
    return share(min(math.ceil(value / step - 1e-9) * step, 1.0))
