"""Telling the difference between two solutions from their error."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from netres.solving.solution import Solution

CONFIDENCE = 0.975


@dataclass(frozen=True)
class Difference:
    """`margin` is the most that error could explain: both gaps, or a 95% paired interval."""

    value: float
    standard_error: float | None
    margin: float

    @property
    def clear(self) -> bool:
        return abs(self.value) > self.margin

    def columns(self, name: str, per: float = 1) -> dict[str, float]:
        """As columns of a table: the value under `name`, and its standard error if it has one."""
        if self.standard_error is None:
            return {name: self.value / per}
        return {name: self.value / per, f"{name}_standard_error": self.standard_error / per}


def difference(first: Solution, second: Solution) -> Difference:
    """The cost of `first` less that of `second`."""
    value = first.cost - second.cost
    if first._samples is None or second._samples is None:
        widths = (
            x.upper_bound - (x.cost if x.lower_bound is None else x.lower_bound)
            for x in (first, second)
        )
        return Difference(value, None, sum(widths))
    from scipy.special import stdtrit

    paired = first._samples - second._samples
    error = float(np.std(paired, ddof=1) / np.sqrt(len(paired)))
    if max(abs(value), error) < (rounding := 1e-12 * abs(first.cost)):
        value = error = 0.0
    return Difference(value, error, float(stdtrit(len(paired) - 1, CONFIDENCE)) * error + rounding)


def ranks(solutions: Sequence[Solution], extra: Sequence[float] | None = None) -> list[int]:
    """1 plus the number of cases that are clearly cheaper, each with its `extra` cost added."""
    pairs = list(zip(solutions, extra or [0.0] * len(solutions), strict=True))
    return [
        1
        + sum(
            (gap := difference(own, other)).value + more - less > gap.margin
            for other, less in pairs
        )
        for own, more in pairs
    ]
