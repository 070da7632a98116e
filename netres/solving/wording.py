"""A study's amounts in its own units."""

from dataclasses import dataclass

from netres.common.words import figure
from netres.study.study import Study

SLIGHT_ERROR = 1e-3
"""Of a saving. A smaller error is far outweighed by the model's, and showing it would mislead."""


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
    def of(cls, study: Study, digits: int = 3) -> "Wording":
        settings = study.settings
        return cls(
            settings.period, settings.periods_per_year, settings.currency, settings.discount, digits
        )

    def money(self, value: float, error: float | None = None) -> str:
        return " ".join(filter(None, [figure(value, error, self.digits), self.currency]))

    def per_period(self, value: float) -> str:
        return f"{self.money(value)} per {f'period of {self.period}' if self.period else 'period'}"

    def rate(self, value: float, error: float | None = None) -> str:
        """An amount that is paid every period."""
        scale = self.periods_per_year or 1
        return f"{self.money(value * scale, error and error * scale)} {self.per}"

    def cost(self, value: float, error: float | None = None) -> str:
        """An amount in the study's criterion."""
        return (
            f"{self.money(value, error)} in present value"
            if self.discount
            else self.rate(value, error)
        )

    def saving(self, value: float, error: float | None) -> str:
        """As `cost`, for a difference between two costs."""
        return self.cost(value, error if error and error > SLIGHT_ERROR * abs(value) else None)

    def time(self, periods: float) -> str:
        if not self.periods_per_year:
            return f"{figure(periods, digits=3)} periods"
        days = periods * 365 / self.periods_per_year
        return (
            f"{figure(days, digits=3)} days"
            if days >= 3
            else f"{figure(days * 24, digits=3)} hours"
        )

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
