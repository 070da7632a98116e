"""The parameters of one component: keys of the study file and columns of a link table."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from netres.common.settings import Count, Ids, NonNegative, Positive, Probability, Settings

Periods = Annotated[float, Field(ge=1)]
DamageState = Literal["slight", "moderate", "extensive", "complete"]
DAMAGE_STATES: tuple[str, ...] = get_args(DamageState)


class ComponentSettings(Settings):
    """How a component wears, and what its jobs take. Unset values come from a lower layer."""

    p_age: Probability | None = None
    """Chance per period that a new component turns old."""
    p_fail_new: Probability | None = None
    """Chance per period that a new component fails."""
    p_fail_old: Probability | None = None
    """Chance per period that an old component fails."""
    years_until_old: Positive | None = None
    """Mean years until a new component turns old, in place of `p_age`. Needs `period`."""
    failures_per_year: NonNegative | None = None
    """Failure rate while new, in place of `p_fail_new`. Needs `period`."""
    failures_per_km_year: NonNegative | None = None
    """The same per km of the link's length."""
    old_failure_ratio: NonNegative | None = None
    """Failure rate when old over the rate when new, in place of `p_fail_old`."""
    failure_factor: NonNegative | None = None
    """Multiplies every chance of failure. The factors of all layers apply together."""
    wear_matrix: tuple[tuple[Probability, ...], ...] | None = None
    """One row per wear level, new first: chances of each level next period, then of failure."""
    weibull_shape: Annotated[float, Field(ge=1, le=20)] | None = None
    """Shape of a Weibull life, which is turned into `wear_levels` levels."""
    weibull_scale: Positive | None = None
    """Its scale in periods."""
    weibull_scale_years: Positive | None = None
    """Its scale in years. Needs `period`."""
    wear_levels: Annotated[int, Field(ge=2, le=40)] | None = None
    """Number of levels for a Weibull life (4 if unset)."""
    repair_level: Count | None = None
    """Wear level that a repair leaves, 0 being new (the most worn if unset)."""
    repair_cost: NonNegative | None = None
    """Cost of one repair."""
    replace_cost: NonNegative | None = None
    """Cost of one replacement."""
    replace_cost_per_km: NonNegative | None = None
    """The same per km of the link's length."""
    replace_cost_fixed: NonNegative | None = None
    """Added to the cost of every replacement, whatever its length."""
    repair_workers: Count | None = None
    """Workers that a repair holds (1 if unset)."""
    replace_workers: Count | None = None
    """Workers that a replacement holds (2 if unset)."""
    repair_resources: dict[str, Count] | None = None
    """Other resources that a repair holds, by their names in `crew.resources`."""
    replace_resources: dict[str, Count] | None = None
    """Other resources that a replacement holds."""
    repair_periods: Periods | None = None
    """Mean periods that a repair takes (1 if unset)."""
    replace_periods: Periods | None = None
    """Mean periods that a replacement takes (1 if unset)."""
    repair_hours: Positive | None = None
    """Mean hours that a repair takes. Needs `period`."""
    replace_hours: Positive | None = None
    """Mean hours that a replacement takes. Needs `period`."""
    durations: Literal["fixed", "geometric"] | None = None
    """Whether job lengths are `fixed` (if unset) or `geometric` with that mean."""
    fragility: Ids | None = None
    """The curve that turns a hazard's footprint into damage, or a list with one for each measure.
    `none`: no footprint damages it."""
    fragility_factor: NonNegative | None = None
    """Multiplies a pipe curve's rate of repairs, or divides a curve's medians (1 if unset)."""
    damage_chance: Probability | None = None
    """The chance of damage in a hazard that has no footprint or scenarios, ahead of its own."""
    down_from: DamageState | None = None
    """The least state of damage in which it is down (`moderate` if unset)."""
    span_metres: Annotated[float, Field(ge=1)] | None = None
    """The distance between a line's towers or poles, each of which its curve can fell."""


TEXT_COLUMNS = ("fragility", "down_from")
"""The parameters that a table may give as words."""
HAZARD_KEYS = (*TEXT_COLUMNS, "fragility_factor", "damage_chance", "span_metres")

_NOT_NUMBERS = {"wear_matrix", "repair_resources", "replace_resources", "durations", *TEXT_COLUMNS}

COMPONENT_COLUMNS = tuple(key for key in ComponentSettings.model_fields if key not in _NOT_NUMBERS)
"""The parameters that a table may give as numeric columns."""

PER_KM = {"failures_per_year": "failures_per_km_year", "replace_cost": "replace_cost_per_km"}
"""The parameters that can also be given per km, which is used where a length is known."""
