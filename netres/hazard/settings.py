"""The `hazards:` section of a study."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from netres.common.settings import NonNegative, Probability, Settings

Measure = Literal["pga", "pgv", "pgd", "wind", "depth"]


class FootprintSettings(Settings):
    """How strong a hazard is at each place. A bare file name stands for `file`."""

    file: str
    """A ShakeMap `grid.xml`, a GeoTIFF, a GIS layer of polygons or points, or a table of points."""
    crs: Annotated[str, Field(pattern=r"^[A-Za-z_]+:\w+$")] | None = None
    """Its coordinate system, such as `EPSG:3857`. Unset: the file's own, or else the network's."""
    columns: dict[Literal["x", "y", "pga", "pgv", "pgd", "wind", "depth"], str] = Field(
        default_factory=dict
    )
    """Your headers, or a GeoTIFF's band numbers, by our names, such as `{wind: gust}`."""
    units: dict[Measure, str] | str = Field(default_factory=dict)
    """The unit of each measure, such as `{pga: g, pgv: cm/s}`, where the file does not state it."""
    uncertainty: str | None = None
    """A ShakeMap's `uncertainty.xml`, or `none`. Unset: the one beside the grid, if it is there."""
    correlation_km: Annotated[float, Field(ge=0, le=10_000)] | None = None
    """The distance at which a ShakeMap's errors are all but independent. Unset: 8.5 for PGA,
    and 25.7 for PGV."""


def _as_footprint(value: Any) -> Any:
    return {"file": value} if isinstance(value, str) else value


class HazardSettings(Settings):
    """One kind of event. Its damage comes from a `footprint`, `scenarios` or a `damage_chance`."""

    name: Annotated[str, Field(min_length=1, max_length=100)]
    """What to call it."""
    events_per_year: NonNegative | None = None
    """How often it comes: 0.002 is once in 500 years. Needs `period`."""
    event_chance: Probability | None = None
    """Its chance per period, in place of `events_per_year`."""
    footprint: Annotated[FootprintSettings, BeforeValidator(_as_footprint)] | None = None
    """Its strength by place, which each component's `fragility` turns into damage."""
    scenarios: str | None = None
    """A table of `scenario` and `component`, and optionally `weight`, `damage_chance` and
    `repair_hours`."""
    damage_chance: Probability | None = None
    """The chance that it damages each component that has no `damage_chance` of its own."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.events_per_year is None) == (self.event_chance is None):
            raise ValueError("give one of events_per_year and event_chance")
        if sum(x is not None for x in (self.footprint, self.scenarios, self.damage_chance)) > 1:
            raise ValueError("give only one of footprint, scenarios and damage_chance")
        return self
