"""A study's amounts in its own units."""

import math
from dataclasses import dataclass, replace
from typing import Self

from netres.common.words import about, percent
from netres.study.study import Study

SLIGHT_ERROR = 1e-3
"""Of a saving. A smaller error is far outweighed by the model's, and showing it would mislead."""
NEGLIGIBLE = 1e-3
"""Of the avoidable cost. A smaller saving is not worth a planner's attention."""
GUESSED_DIGITS = 3
"""Of a yearly cost, or of any in the thousands. The rates and prices behind it are no better."""
ROUGH_DIGITS = 2
"""Of what a disaster costs, and of the figures that open the report."""
SLIGHT_GAP = 1e-4
"""Of a cost. A smaller gap is said to be within this share, as its own digits would help nobody."""


def kind_of(name: str) -> str:
    """What to call a component in a sentence. The id of a node or supply says so itself."""
    return "component" if name.rpartition("/")[2].startswith(("node:", "supply:")) else "link"


@dataclass(frozen=True)
class Wording:
    """Results hold costs per period. Sentences give them per year where the period is known."""

    period: str | None
    periods_per_year: float | None
    currency: str | None
    discount: float | None
    digits: int = 3

    @classmethod
    def of(cls, study: Study, digits: int = 3) -> Self:
        settings = study.settings
        return cls(
            settings.period, settings.periods_per_year, settings.currency, settings.discount, digits
        )

    def money(self, value: float, error: float | None = None) -> str:
        """The standard error is given only if it reaches the last digit that is shown."""
        amount = about(value, self.digits)
        if error and math.isfinite(value + error) and error >= self._last_digit(value) / 2:
            value = round(value, -math.floor(math.log10(float(f"{error:.1g}"))))
            amount = f"{about(value, self.digits)} ± {about(error, 1)}"
        return " ".join(filter(None, [amount, self.currency]))

    def _last_digit(self, value: float) -> float:
        return 10.0 ** (math.floor(math.log10(abs(value))) + 1 - self.digits) if value else 0.0

    def _for(self, value: float) -> "Wording":
        guessed = self.periods_per_year or abs(value) >= 1000
        return replace(self, digits=min(self.digits, GUESSED_DIGITS)) if guessed else self

    def per_period(self, value: float) -> str:
        return f"{self.money(value)} per {f'period of {self.period}' if self.period else 'period'}"

    def annual(self, value: float) -> str:
        """An amount that is already for a year, or for a period if that has no length."""
        return f"{self.money(value)} {self.per}"

    def rate(self, value: float, error: float | None = None) -> str:
        """An amount that is paid every period."""
        scale = self.periods_per_year or 1
        return f"{self._for(value).money(value * scale, error and error * scale)} {self.per}"

    def cost(self, value: float, error: float | None = None) -> str:
        """An amount in the study's criterion."""
        return (
            f"{self._for(value).money(value, error)} in present value"
            if self.discount
            else self.rate(value, error)
        )

    def gap(self, gap: float, cost: float) -> str:
        """The most that could be saved on a `cost` just named, rounded up so that it stays true."""
        if gap <= SLIGHT_GAP * abs(cost):
            return f"{percent(SLIGHT_GAP)} of that"
        rough, scale = replace(self, digits=2), 1 if self.discount else self.periods_per_year or 1
        if math.isfinite(gap):
            step = rough._last_digit(gap * scale) / scale
            gap = math.ceil(round(gap / step, 9)) * step
        return f"{rough.cost(gap)} on that"

    def saving(self, value: float, error: float | None) -> str:
        """As `cost`, for a difference between two costs."""
        return self.cost(value, error if error and error > SLIGHT_ERROR * abs(value) else None)

    def time(self, periods: float) -> str:
        amount, unit = periods, "period"
        if self.periods_per_year:
            days = periods * 365 / self.periods_per_year
            amount, unit = (days, "day") if days >= 3 else (24 * days, "hour")
            if days >= 730:
                amount, unit = days / 365, "year"
        text = about(amount, min(self.digits, GUESSED_DIGITS))
        return f"{text} {unit}{'s' * (text != '1')}"

    @property
    def per(self) -> str:
        return "a year" if self.periods_per_year else "per period"

    def while_down(self, value: float) -> str:
        """What an outage costs, from its cost per period."""
        year = self.periods_per_year
        return f"{self.money(value * year / 365)} a day" if year else self.per_period(value)

    @property
    def cost_unit(self) -> str:
        """The unit of the costs in results."""
        span = "present value" if self.discount else f"per {self.period or 'period'}"
        return ", ".join(filter(None, [self.currency, span]))

    @property
    def horizon(self) -> float:
        """What a cost per period is multiplied by to be in the study's criterion."""
        return 1 / (1 - self.discount) if self.discount else 1.0
