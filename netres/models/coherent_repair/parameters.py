"""The `parameters` of the coherent repair model."""

from typing import Annotated, Literal

from pydantic import Field

from netres.common.settings import NonNegative, Positive, Settings
from netres.models.components import Component, Costs, Positives
from netres.models.structure import Structure


class CoherentComponent(Component):
    """A component that wears, fails and is renewed."""

    mean_life: Annotated[Positives, Field(max_length=10)] | None = None
    """Mean time to failure; or a list, of the mean time spent in each wear stage, new first."""
    repair_cost: Costs | None = None
    """Cost of a renewal; or a list, of the cost from each worn stage and, last, from failed."""
    repair_time: Positive | None = None
    """Mean time that a repair takes. Give it for all components, or for none (instant repair)."""


class ThresholdSearch(Settings):
    """Find every value of one cost at which the best policy changes."""

    parameter: Literal["failure_penalty", "fixed_charge"]
    """The cost to vary."""
    low: NonNegative = 0
    """Start of the range."""
    high: Positive
    """End of the range."""


class CoherentParameters(Settings):
    """Which components to renew, and when, in a system with redundancy."""

    components: dict[str, CoherentComponent | None] = Field(default_factory=dict)
    """The components by name. With a network: the links that depart from `defaults`."""
    defaults: CoherentComponent | None = None
    """Values for every component that does not give its own."""
    structure: Structure = Field(default_factory=Structure)
    """When the system is up."""
    failure_penalty: NonNegative = 0
    """Paid for each system failure, or as `penalty_mode` says."""
    fixed_charge: NonNegative = 0
    """Call-out charge, paid once by any decision that starts a repair."""
    discount_rate: Positive | None = None
    """Continuous discount rate. If unset, the long-run cost per unit time is minimised."""
    hidden_stages: bool = False
    """The wear stages cannot be seen (Erlang lives), so only failed components are renewed."""
    lump: bool = True
    """Count identical components of a k-of-n system together, which shrinks the model."""
    servers: Annotated[int, Field(ge=1)] | None = None
    """Timed repair: how many jobs can run at once (no limit if unset)."""
    repair_phases: Annotated[int, Field(ge=1, le=26)] = 1
    """Timed repair: a job passes through this many visible phases (its Erlang shape)."""
    labour_rate: NonNegative = 0
    """Timed repair: cost per running job per unit time."""
    penalty_mode: Literal["per_failure", "per_time_down", "down_entry", "boundary_entry"] = (
        "per_failure"
    )
    """Timed repair: the penalty is paid on each change from up to down; as a rate while down; on
    each failure or completion that leaves the system down; or on each that leaves k - 1 working."""
    fixed_charge_when_down: bool = False
    """Timed repair: pay the fixed charge whenever k - 1 work, even if no job starts."""
    rule: dict[str, str] | None = None
    """Evaluate this rule, from a state to the state right after the decision, and do not optimise.
    An unlisted state waits if it may, and otherwise repairs as much as it can."""
    start: str | None = None
    """The state at time 0 (all new if unset)."""
    thresholds: ThresholdSearch | None = None
    """Find where the best policy changes."""
