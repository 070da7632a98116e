"""Figures about disasters, to the two digits that fragility curves and repair times can support."""

import math
from dataclasses import dataclass, replace

from netres.common.words import about, figure, percent
from netres.solving.wording import Wording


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


@dataclass(frozen=True)
class Rough:
    """Amounts to two digits."""

    words: Wording

    def money(self, value: float) -> str:
        return replace(self.words, digits=2).money(value)

    def annual(self, value: float) -> str:
        return f"{self.money(value)} {self.words.per}"

    def time(self, periods: float) -> str:
        amount, unit = periods, "period"
        if year := self.words.periods_per_year:
            days = periods * 365 / year
            amount, unit = (days, "day") if days >= 3 else (24 * days, "hour")
        text = about(amount)
        return f"{text} {unit}{'s' * (text != '1')}"
