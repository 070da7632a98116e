"""The parameters of group replacement, of stopping under shocks, and of the two-unit systems."""

from typing import Annotated, ClassVar, Literal

from pydantic import Field

from netres.common.settings import NonNegative, Positive, Probability, Settings
from netres.models.components import Component
from netres.models.deterioration.laws import Law
from netres.models.deterioration.schedule import Table
from netres.models.structure import Structure


class MaintainedComponent(Component):
    """A component with a repair crew of its own."""

    failure_rate: Positive | None = None
    """Failures per unit time while it works."""
    repair_rate: NonNegative | None = None
    """One over its mean repair time (0 if it is never repaired)."""
    repair_cost: NonNegative | None = None
    """Cost per unit time while it is down."""


class GroupReplacement(Settings):
    """When to stop repairing components one by one, and replace the whole system."""

    solved_in: ClassVar[str] = "group"

    variant: Literal["group_replacement"]
    """Continuous time, with components that are up or down."""
    components: dict[str, MaintainedComponent | None] = Field(default_factory=dict)
    """The components by name. With a network: the links that depart from `defaults`."""
    defaults: MaintainedComponent | None = None
    """Values for every component that does not give its own."""
    structure: Structure = Field(default_factory=Structure)
    """When the system is up."""
    down_cost: NonNegative = 0
    """Cost per unit time while the system is down, except during a replacement."""
    replacement_cost: NonNegative
    """The only cost per unit time during a replacement."""
    replacement_rate: Positive
    """One over the mean time that a replacement takes."""
    discount_rate: Positive | None = None
    """Continuous discount rate. If unset, the long-run cost per unit time is minimised."""


class Shocks(Settings):
    """Shocks that add damage until the system fails or is replaced."""

    shock_rate: Positive
    """Shocks per unit time."""
    replacement_cost: Positive
    """Cost of renewing the whole system."""
    failure_cost: NonNegative
    """Paid on top when a failure forces the renewal."""


class ShockedComponent(Component):
    """A component that takes damage in whole units."""

    damage_chances: Annotated[tuple[Probability, ...], Field(min_length=1)] | None = None
    """The chance that a shock adds 0, 1, 2, ... to its damage."""
    failure_level: Annotated[int, Field(ge=1)] | None = None
    """The damage at which it has failed. Not needed with a `survival` table."""


class ShockLattice(Shocks):
    """When to replace a system whose components take whole units of damage."""

    solved_in: ClassVar[str] = "shock_lattice"

    variant: Literal["shock_lattice"]
    """Shocks with damage in whole units."""
    components: dict[str, ShockedComponent | None] = Field(default_factory=dict)
    """The components by name. With a network: the links that depart from `defaults`."""
    defaults: ShockedComponent | None = None
    """Values for every component that does not give its own."""
    survival: Table | None = None
    """Chance of surviving a shock, by the damage after it, nested by component. Damage is capped
    at the table's edge. If unset, the system survives while it is up."""
    structure: Structure = Field(default_factory=Structure)
    """When the system is up, if there is no `survival` table."""


class ShockExponential(Shocks):
    """When to replace a parallel pair whose damage from a shock is exponential."""

    solved_in: ClassVar[str] = "shock_exponential"

    variant: Literal["shock_exponential"]
    """Shocks with continuous damage to two components."""
    mean_damage: tuple[Positive, Positive]
    """Mean damage that a shock does to each."""
    failure_level: tuple[Positive, Positive]
    """The pair fails once both have this much damage."""


class ParallelRepair(Settings):
    """How two identical units in parallel perform with one repairer. Nothing is decided."""

    solved_in: ClassVar[str] = "parallel_pair"

    variant: Literal["parallel_repair"]
    """Two units in parallel, with general laws."""
    life: Law
    """Life of a unit."""
    repair: Law
    """Time that a repair takes."""


class JointJobs(Settings):
    """Mean lengths of the jobs that renew both units."""

    joint_failure: NonNegative
    """Both replaced, after a failure."""
    joint_preventive: NonNegative
    """Both replaced, at the preventive age."""


class OpportunisticJobs(JointJobs):
    """Mean lengths of the four kinds of job."""

    single_failure: NonNegative
    """One unit replaced, after its failure."""
    single_preventive: NonNegative
    """One unit replaced, at the preventive age."""


class MinimalRepairJobs(JointJobs):
    """Mean lengths of the three kinds of job."""

    minimal_repair: NonNegative
    """A failure put right with no change of age."""


class SeriesPair(Settings):
    """Two identical units in series under an age rule."""

    solved_in: ClassVar[str] = "series_pair"

    life: Law
    """Life of a unit."""
    preventive_age: Positive
    """C: a unit is replaced on reaching this age."""


class SeriesOpportunistic(SeriesPair):
    """How two units in series perform under the (A, C) rule."""

    variant: Literal["series_opportunistic"]
    """Two units in series, replaced singly or together."""
    opportunity_age: NonNegative
    """A: from this age a unit is replaced along with the other."""
    mean_duration: OpportunisticJobs
    """How long jobs take."""


class SeriesMinimalRepair(SeriesPair):
    """How two units in series perform when early failures are repaired minimally."""

    variant: Literal["series_minimal_repair"]
    """Two units in series, always renewed together."""
    after_failure_age: NonNegative
    """B: a failure before this age is repaired minimally, and a later one renews both."""
    mean_duration: MinimalRepairJobs
    """How long jobs take."""
