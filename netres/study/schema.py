"""The keys of a study file. Each field's docstring is its entry in the manual."""

import re
from typing import Annotated, Any, Final, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from netres.common.component_settings import ComponentSettings
from netres.common.settings import Count, Ids, NonNegative, Positive, Probability, Settings
from netres.files.units import HOURS_PER_YEAR, hours_of
from netres.hazard.settings import HazardSettings
from netres.models.repair_replace import Information
from netres.network.changes import NetworkChanges
from netres.network.settings import NetworkSettings
from netres.study.record_settings import PlanSettings, RecordSettings

Method = Literal["auto", "exact", "lp", "approximate"]
MAIN_MODEL: Final = "repair_replace"
SUPPLY_PREFIX = "supply:"


def hours_in(period: str) -> float:
    """The length of a period such as `1 day` or `6 h`."""
    found = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)?(\D+)", period)
    if found and (hours := float(found[1] or 1) * (hours_of(found[2]) or 0)):
        return hours
    raise ValueError(f"{period!r} is not a length of time. Write it like 1 day or 6 hours")


def _checked_period(value: Any) -> str:
    hours_in(str(value))
    return str(value)


def _checked_wait(value: Any) -> float | str:
    try:
        periods = float(value)
    except (TypeError, ValueError):
        return _checked_period(value)
    if isinstance(value, bool) or not 0 < periods < 1e12:
        raise ValueError("give a number of periods above 0, or a time like 1 week")
    return periods


class MostCritical(Settings):
    """Model only the links that matter most."""

    most_critical: Annotated[int, Field(ge=1)]
    """How many. Links that cover for each other are picked together."""


def _selection_kind(value: Any) -> str:
    if isinstance(value, dict | MostCritical):
        return "<critical>"
    return "<ids>" if isinstance(value, list | tuple) else "<all>"


def _all_or_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int) and value != "all" else value


_All = Annotated[Literal["all"], Tag("<all>")]
_Ids = Annotated[tuple[str, ...], Tag("<ids>")]
Selection = Annotated[_All | _Ids, Discriminator(_selection_kind), BeforeValidator(_all_or_list)]
LinkSelection = Annotated[
    _All | _Ids | Annotated[MostCritical, Tag("<critical>")],
    Discriminator(_selection_kind, custom_error_type="string_type"),
    BeforeValidator(_all_or_list),
]


class Layers(Settings):
    """Component parameters for all, and for single components."""

    defaults: ComponentSettings = Field(default_factory=ComponentSettings)
    """For every component."""
    overrides: dict[str, ComponentSettings] = Field(default_factory=dict)
    """For single components, by id: `12`, `supply:3` or `node:7`, or with several networks,
    `water/12` or `power/node:7`."""


class Components(Layers):
    """What can fail, and how. `overrides` come first, then table columns, then `defaults`."""

    links: LinkSelection = "all"
    """The links that can fail: `all`, a list of ids, or `{most_critical: N}`."""
    supplies: Selection = ()
    """The supplies that can fail (generators, reservoirs, depots): `all` or a list of ids."""
    supply_defaults: ComponentSettings = Field(default_factory=ComponentSettings)
    """For every supply, ahead of `defaults`."""
    nodes: Selection = ()
    """The nodes that can fail (substations, pumping stations): `all` or a list of ids."""
    node_defaults: ComponentSettings = Field(default_factory=ComponentSettings)
    """For every node, ahead of `defaults`."""
    kinds: dict[str, ComponentSettings] = Field(default_factory=dict)
    """For links of one `kind`, like `transformer`: after table columns, before `defaults`."""
    node_kinds: dict[str, ComponentSettings] = Field(default_factory=dict)
    """For nodes of one `kind`, like `tank`: after table columns, before `node_defaults`."""
    information: dict[str, Information] = Field(default_factory=dict)
    """Components, by id, whose information differs from the study's."""


class NeedRow(Settings):
    """What one node needs."""

    node: str
    """The node, like `water/node:0`. A link, such as a pump, or a supply can have needs too."""
    needs: Annotated[Ids, Field(min_length=1)]
    """Nodes, like `power/node:13`. Of those listed from each network, one must deliver."""


class NeedSettings(Settings):
    """Which nodes work only while others deliver. A bare list stands for `rows`."""

    file: str | None = None
    """A table of `node` and `needs`, or one in the layout of the Shelby County data."""
    rows: tuple[NeedRow, ...] = ()
    """Needs written out."""
    rule: Literal["connected", "up"] = "connected"
    """A working node delivers while it is `connected` to a working supply, or whenever `up`."""

    @model_validator(mode="after")
    def _some(self) -> Self:
        if not (self.file or self.rows):
            raise ValueError("give a file or rows")
        return self


def _as_needs(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return {"rows": value}
    return {"file": value} if isinstance(value, str) else value


class Travel(Settings):
    """How crews get from job to job after a disaster: along the great circle."""

    depot: str
    """The node from which every crew starts, like `node:20` or `water/node:20`."""
    km_per_hour: Positive
    """Their speed. Needs `period`."""


class Crew(Settings):
    """Who does the work, and what working costs."""

    workers: Count | None = None
    """The most workers busy at once. Unset: no limit."""
    resources: Annotated[dict[str, Count], Field(max_length=8)] = Field(default_factory=dict)
    """Other limits by name, such as `{machines: 1}`. One that is named like a network is held by
    each job in that network."""
    travel: Travel | None = None
    """For `restore` and `risk`. Unset: crews take no time to reach a job."""
    setup_cost: NonNegative = 0.0
    """Paid once in each period in which any job is in progress."""
    batch_discount: Probability = 0.0
    """Share taken off the cost of replacements while two or more are in progress."""
    response_hours: NonNegative | None = None
    """Hours from a failure until work can start. With 0, an outage that is mended at once lasts
    `repair_hours`. Unset: one period. Needs `period`."""
    wage: NonNegative | None = None
    """Cost of one worker per period, busy or not. Only `crews` uses it."""
    service_target: Probability | None = None
    """Share of demand to serve, for which `crews` finds the smallest crew."""


class Solver(Settings):
    """How the policy is found."""

    method: Method = "auto"
    """`auto` is `exact` where that fits in 8 GB, and else `approximate`."""
    tolerance: Annotated[float, Field(ge=1e-12, le=0.5)] = 1e-6
    """Relative gap at which the exact solver stops."""
    memory_gb: Positive | None = None
    """The most memory that an exact solve may take. Unset: what the machine has free."""
    age_cap: Annotated[int, Field(ge=1, le=200)] | None = None
    """The highest age told apart under `hidden` information. Unset: chosen for the tolerance."""
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """Seed of every simulation."""
    effort: Annotated[float, Field(ge=0.01, le=1000)] = 1.0
    """Length of simulations, as a multiple of the usual. Four times halves the error."""


class Upgrade(Settings):
    """A named change to the study, with its price."""

    name: Annotated[str, Field(min_length=1)]
    """What to call it."""
    price: NonNegative = 0.0
    """Paid once."""
    life_years: Positive | None = None
    """How long it lasts. Needs `period`."""
    life_periods: Positive | None = None
    """The same in periods."""
    components: Layers = Field(default_factory=Layers)
    """New component parameters. They come ahead of all of the study's own."""
    network: NetworkChanges = Field(default_factory=NetworkChanges)
    """Changed links, new links (which can fail too) and more supply."""

    @model_validator(mode="after")
    def _one_life(self) -> Self:
        if self.life_years and self.life_periods:
            raise ValueError("give life_years or life_periods, not both")
        if self.price and not (self.life_years or self.life_periods):
            raise ValueError("an upgrade with a price needs life_years or life_periods")
        return self


class StudySettings(Settings):
    """One study. Paths are relative to its file."""

    model: Literal[
        "repair_replace", "coherent_repair", "deterioration", "staged_repair", "fleet"
    ] = MAIN_MODEL
    """Which model to solve."""
    network: NetworkSettings | None = None
    """The network."""
    networks: Annotated[dict[str, NetworkSettings], Field(max_length=8)] = Field(
        default_factory=dict
    )
    """In place of `network`: several, by name. Every id then has its network's name in front."""
    needs: Annotated[NeedSettings, BeforeValidator(_as_needs)] | None = None
    """Which nodes work only while others deliver, as a pump needs a substation."""
    cost_table: str | None = None
    """In place of `network`: a CSV file with the cost of every up/down configuration."""
    period: Annotated[str, BeforeValidator(_checked_period)] | None = None
    """The length of a period, such as `6 hours`. Unset: every number is per period as written."""
    currency: Annotated[str, Field(max_length=20)] | None = None
    """A name for the unit of money, used in sentences only."""
    components: Components = Field(default_factory=Components)
    """What can fail, and how."""
    crew: Crew = Field(default_factory=Crew)
    """Limits on work."""
    upkeep: Annotated[Positive | str, BeforeValidator(_checked_wait)] | None = None
    """No component is given up: a failed one waits at most this long for its job, on average. A
    time such as `1 week`, or a number of periods. Unset: a link may be left failed for good."""
    information: Information = "complete"
    """`complete`: wear is seen. `no_proactive`: no early replacement. `hidden`: only up or down."""
    criterion: Literal["average", "discounted"] = "average"
    """Minimise the long-run cost per period, or the discounted total from all-new."""
    discount_factor: Annotated[float, Field(gt=0, le=1 - 1e-9)] | None = None
    """Worth now of a unit of cost one period later."""
    discount_rate: Annotated[float, Field(ge=1e-4, le=10)] | None = None
    """The same as a yearly rate, such as 0.05. Needs `period`."""
    hazards: Annotated[tuple[HazardSettings, ...], Field(max_length=100)] = ()
    """Earthquakes, storms and floods: events that damage many components at once."""
    fragilities: str | None = None
    """A table of your own fragility curves, which come ahead of those built in."""
    upgrades: Annotated[tuple[Upgrade, ...], Field(max_length=200)] = ()
    """Alternatives for `upgrades` to compare."""
    budget: NonNegative | None = None
    """The most to spend on upgrades."""
    records: RecordSettings | None = None
    """Your register and failure log, to which rates are fitted. `network` is then optional."""
    plan: PlanSettings | None = None
    """The budget and horizon of a renewal plan. Needs `records`."""
    solver: Solver = Field(default_factory=Solver)
    """Method, tolerance and seed."""
    parameters: dict[str, Any] | None = None
    """The parameters of a model other than `repair_replace`."""

    @model_validator(mode="before")
    @classmethod
    def _empty_sections(cls, content: Any) -> Any:
        """A section with nothing under it is the same as none."""
        if not isinstance(content, dict):
            return content
        content = _without_nulls(content, cls)
        if isinstance(content.get("components"), dict):
            content["components"] = _without_nulls(content["components"], Components)
        return content

    @property
    def is_about_disasters(self) -> bool:
        """Whether it has a key that a study for `restore` or `risk` alone might have."""
        own = self.components.nodes, self.crew.travel
        return any((self.hazards, self.networks, self.needs, self.fragilities, *own))

    @property
    def period_hours(self) -> float | None:
        return hours_in(self.period) if self.period else None

    @property
    def periods_per_year(self) -> float | None:
        return HOURS_PER_YEAR / hours_in(self.period) if self.period else None

    @property
    def upkeep_periods(self) -> float | None:
        if isinstance(self.upkeep, str):
            return hours_in(self.upkeep) / hours_in(str(self.period))
        return self.upkeep

    @property
    def response_periods(self) -> float:
        hours = self.crew.response_hours
        return 1.0 if hours is None else round(hours / hours_in(str(self.period)), 9)

    @property
    def discount(self) -> float | None:
        """The factor per period, whichever way it was given."""
        if self.discount_rate and self.periods_per_year:
            return (1 + self.discount_rate) ** (-1 / self.periods_per_year)
        return self.discount_factor


def _without_nulls(content: dict[str, Any], section: type[Settings]) -> dict[str, Any]:
    fields = section.model_fields
    return {key: value for key, value in content.items() if value is not None or key not in fields}
