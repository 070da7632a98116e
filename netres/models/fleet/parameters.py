"""The `parameters` of the fleet model."""

from typing import Annotated, Literal

from pydantic import Field

from netres.common.settings import NonNegative, Positive, Probability, Settings

Population = Literal[
    "up_good",
    "up_medium",
    "breakdown_good",
    "breakdown_medium",
    "in_overhaul",
    "service_good",
    "service_medium",
]


class FleetRates(Settings):
    """Events per unit time, for one unit."""

    degrade: Positive
    """A Good unit in use turns Medium."""
    fail_good: NonNegative
    """A Good unit breaks down."""
    fail_medium: NonNegative
    """A Medium unit breaks down."""
    endurance_good: NonNegative
    """A Good unit comes in for routine service."""
    endurance_medium: NonNegative
    """A Medium unit comes in for routine service."""
    service_good: Positive
    """Routine service of a Good unit ends."""
    service_medium: Positive
    """Routine service of a Medium unit ends."""
    repair: Positive
    """The repair of a breakdown ends."""
    overhaul: Positive
    """An overhaul ends."""


class RateChange(Settings):
    """New values for some rates, from a given time on."""

    time: NonNegative
    """When the change takes effect."""
    rates: dict[str, float]
    """The rates that change, named as under `rates`."""


class Transient(Settings):
    """The course of the fluid model over time."""

    horizon: Positive
    """How long to follow the fleet."""
    points: Annotated[int, Field(ge=2, le=100_000)] = 201
    """Rows of the table, evenly spaced in time."""
    start: dict[Population, NonNegative] | None = None
    """Units in each place at time 0, adding up to `units` (all up and Good if unset)."""
    changes: Annotated[tuple[RateChange, ...], Field(max_length=1000)] = ()
    """Changes of the rates. Each lasts until the same rate is changed again."""


class DepotSizing(Settings):
    """A comparison of depot sizes, in the queueing model."""

    max_servers: Annotated[int, Field(ge=1, le=1000)] = 10
    """The largest depot to try."""
    target_up: Positive | None = None
    """Find the fewest servers that keep this many units up on average."""
    server_cost: NonNegative | None = None
    """Find the most profitable depot, a server costing this much (a Good unit earns 1)."""


class FleetParameters(Settings):
    """Like units that work in Good or Medium condition and share a depot."""

    units: Annotated[int, Field(ge=1, le=100_000)]
    """Size of the fleet."""
    rates: FleetRates
    """How fast units wear, fail and are served."""
    approach: Literal["queueing", "fluid"] = "queueing"
    """The closed queueing network, or its deterministic fluid counterpart."""
    servers: Annotated[int, Field(ge=1, le=100_000)] = 1
    """Depot servers, shared equally among the units there (queueing model)."""
    congestion: NonNegative = 1.0
    """With S units in the depot, work slows by 1 + congestion * S (fluid model)."""
    overhaul_chance: Probability = 0.5
    """Chance that a Medium unit in the depot is overhauled to Good before it leaves."""
    overhaul_chance_after_breakdown: Probability | None = None
    """The same after a breakdown, if it differs from the chance after routine service."""
    medium_value: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Worth of a Medium unit, a Good one being 1. Give it to get the best overhaul chance."""
    transient: Transient | None = None
    """Follow the fluid model over time."""
    depot_sizing: DepotSizing | None = None
    """Compare numbers of servers."""

    @property
    def overhaul_chances(self) -> tuple[float, float]:
        """After routine service, and after a breakdown."""
        other = self.overhaul_chance_after_breakdown
        return self.overhaul_chance, self.overhaul_chance if other is None else other
