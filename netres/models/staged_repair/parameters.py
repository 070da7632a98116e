"""The `parameters` of the staged repair model."""

from typing import Annotated, Literal

from pydantic import Field

from netres.common.settings import Positive, Settings
from netres.models.components import Component, Positives
from netres.models.structure import Structure


class StagedComponent(Component):
    """A component whose repair goes through stages."""

    failure_rate: Positive | None = None
    """Failures per unit time while it works, whether or not the system is up."""
    stage_rate: Positives | None = None
    """Rate at which a stage of its repair ends; or a list, with one rate per stage."""
    stages: Annotated[int, Field(ge=1, le=10_000)] | None = None
    """Number of stages (the number of rates, if unset)."""


class StagedParameters(Settings):
    """Which failed component the one repairer should work on."""

    components: dict[str, StagedComponent | None] = Field(default_factory=dict)
    """The components by name. With a network: the links that depart from `defaults`."""
    defaults: StagedComponent | None = None
    """Values for every component that does not give its own."""
    structure: Structure = Field(default_factory=Structure)
    """When the system is up."""
    objective: Literal["availability", "cost"] | None = None
    """What to optimise. If unset: the cost of the network or cost table, or else availability."""
    move_rate: Positive | None = None
    """Leaving an unfinished job takes a mean time of 1 / move_rate (no time if unset)."""
    find_thresholds: bool = False
    """Find the move rates below which moving never pays, and above which it always does."""
