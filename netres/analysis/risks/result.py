"""What `risk` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from netres.common.results import Result
from netres.solving.wording import Wording

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True, eq=False)
class Risk(Result):
    """Rates and annual losses are for a year, or in a study with no `period`, for one period.

    Times are in periods. A loss is that of service; what mending costs is shown apart.
    """

    expected_annual_loss: float
    standard_error: float
    """Of sampling. It is 0 if every outcome was enumerated."""
    gap_share: float
    """The share of the loss that better schedules could save at most, from the bounded events."""
    annual_repair_cost: float
    method: str
    cost_unit: str
    time_to_90: dict[str, float]
    """The `mean` and the 95th percentile `p95`, over all events, of the time to 90% of service."""
    surge_workers: int | None
    """The size of crew to hold, of those tried."""
    hazards: pd.DataFrame
    hardening: pd.DataFrame
    """The annual loss avoided if a component were never damaged. These savings do not add up.

    With several hazards, `main_hazard` is the one in which most of it is avoided.
    """
    crews: pd.DataFrame
    extra_crew: pd.DataFrame | None
    """Where networks have crews of their own: what one more in each would save."""
    exceedance: pd.DataFrame
    """The `rate` of events that lose more than each `loss`."""
    rows: pd.DataFrame
    """The mean share of service by hazard, network and time, with its 5% (`low`) and 95% band."""
    _words: Wording = field(repr=False)

    def plot(self) -> "Figure":
        """The exceedance curve, service over time, what to harden, and loss by size of crew."""
        from netres.plots.risk import risk_figure

        words = self._words
        return risk_figure(self.tables(), words.currency, words.per, words.periods_per_year)
