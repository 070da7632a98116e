"""The parameters of the four variants in which components wear through levels."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from netres.common.settings import Count, NonNegative, Positive, Probability, Settings
from netres.models.components import Component, Costs
from netres.models.deterioration.schedule import ByState, Schedule
from netres.models.structure import Structure


def _certain(value: Any) -> Any:
    return {value: 1} if isinstance(value, str | int | float) else value


Matrix = Annotated[tuple[tuple[Probability, ...], ...], Field(min_length=1)]
Duration = Annotated[dict[Annotated[int, Field(ge=1)], Schedule], BeforeValidator(_certain)]


class PricedComponent(Component):
    """A component that can be replaced."""

    replacement_cost: Costs | None = None
    """Its price; or a list, with one for each level. Per unit time where jobs take time."""


class WearingComponent(PricedComponent):
    """A component with levels from 0 (new) to its last (failed)."""

    transitions: Matrix | None = None
    """One row per level: the chance of each level next."""
    levels: Annotated[int, Field(ge=2)] | None = None
    """The number of levels, where `joint_transitions` takes the place of `transitions`."""


class AgeingComponent(PricedComponent):
    """A component whose level is its age in steps, with failed above every age."""

    hazard: Costs | None = None
    """Failure rate at age 0, 1, ... steps. Age stops growing at the last."""


class AbcRule(Settings):
    """Three limits on a component's level. A component that is due starts a job."""

    opportunity: Count
    """A: from this level, a component is replaced along with any that is due."""
    after_failure: Count | None = None
    """B: from this level, a component is due once the system is damaged (C if unset)."""
    preventive: Annotated[int, Field(ge=1)]
    """C: from this level, a component is always due."""


class LevelModel(Settings):
    """What the variants with levels have in common."""

    solved_in: ClassVar[str] = "replacement"

    operating_cost: Schedule = Field(default_factory=ByState)
    """Cost of running, per period or per unit time."""
    setup_cost: Schedule = Field(default_factory=ByState)
    """Paid once however many components are replaced. Per unit time where jobs take time."""
    setup_per_component: bool = False
    """Charge the set-up cost for each component replaced, not once."""
    structure: Structure = Field(default_factory=Structure)
    """When the system is up. A component at its last level has failed."""
    down_cost: NonNegative = 0
    """Added to the operating cost while the system is down."""
    rule: AbcRule | None = None
    """Compare this (ABC) rule with the optimum."""
    search_rule: bool = False
    """Try every (ABC) rule, and compare the best with the optimum."""


class WearModel(LevelModel):
    """Levels that move by a matrix of chances."""

    components: dict[str, WearingComponent | None] = Field(default_factory=dict)
    """The components by name. With a network: the links that depart from `defaults`."""
    defaults: WearingComponent | None = None
    """Values for every component that does not give its own."""
    joint_transitions: Matrix | None = None
    """For dependent wear: one row per state, damage varying slowest and the last level fastest."""


class DamageModel(WearModel):
    """Wear, and damage to the system that any job clears."""

    stay_up: Schedule | None = None
    """Chance that the system stays undamaged through a step, by the levels before it."""
    minimal_repair_cost: Schedule | None = None
    """Cost per unit time of a job that clears the damage only (no such job if unset)."""


class InstantReplacement(WearModel):
    """Each period: look, replace any components at once, then run."""

    variant: Literal["instant_replacement"]
    """Discrete time, with replacement in no time."""
    discount_factor: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Per period. If unset, the long-run cost per period is minimised."""


class TimedReplacement(DamageModel):
    """Each period: run, or start a job during which the whole system is frozen."""

    variant: Literal["timed_replacement"]
    """Discrete time, with jobs that take whole periods."""
    discount_factor: Annotated[float, Field(ge=0, lt=1)] | None = None
    """Per period. If unset, the long-run cost per period is minimised."""
    job_periods: Duration = Field(default_factory=lambda: {1: ByState(constant=1)})
    """Length of a job: a whole number, or a mapping from lengths to their chances."""
    job_periods_by_job: dict[str, Duration] = Field(default_factory=dict)
    """Exceptions, keyed `m` (minimal repair) or by a 0 or 1 per component (1 is replaced)."""


class JobRates(Settings):
    """Jobs of exponential length."""

    job_rate: Schedule | None = None
    """One over the mean length of a job."""
    job_rate_by_job: dict[str, Schedule] = Field(default_factory=dict)
    """Exceptions, keyed `m` (minimal repair) or by a 0 or 1 per component (1 is replaced)."""
    discount_rate: Positive | None = None
    """Continuous discount rate. If unset, the long-run cost per unit time is minimised."""


class JumpReplacement(DamageModel, JobRates):
    """Wear in jumps at random times. Jobs freeze the system."""

    variant: Literal["jump_replacement"]
    """Continuous time, with wear in jumps."""
    jump_rate: Schedule
    """Jumps per unit time while the system runs."""


class AgeReplacement(LevelModel, JobRates):
    """Components that fail at a rate that depends on their age. Jobs freeze the system."""

    variant: Literal["age_replacement"]
    """Continuous time, approximated in small steps of age."""
    components: dict[str, AgeingComponent | None] = Field(default_factory=dict)
    """The components by name. With a network: the links that depart from `defaults`."""
    defaults: AgeingComponent | None = None
    """Values for every component that does not give its own."""
    step: Positive
    """Length of a step of age."""


LevelVariant = InstantReplacement | TimedReplacement | JumpReplacement | AgeReplacement
