"""A loaded study: checked settings, what they describe, and the system for the solvers.

Loading is the one place that asks which model a study names. It gives a `RepairStudy` for the
repair/replace model, a `CatalogueStudy` for any of the other published models, and a
`RecordsStudy` for records that come without all that a repair policy needs.
"""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from pydantic import TypeAdapter, ValidationError

from netres.common.errors import Fault, InputError, suggest
from netres.common.outages import CostTable
from netres.flow import OutagePricer
from netres.flow.pricer import MOST_TABLE_COMPONENTS
from netres.hazard.damage import Damage
from netres.mdp.system import Component, Shock, System
from netres.models.repair_replace import Asset, Information, build_component
from netres.models.wear import Ages, ages_for
from netres.network import Network
from netres.study.exposed import Exposed
from netres.study.hazards import EventSize, Hazards, load_hazards
from netres.study.infrastructure import Infrastructure
from netres.study.inventory import Inventory, take_inventory
from netres.study.networks import load_infrastructure, network_faults
from netres.study.overrides import plain
from netres.study.records import Records, load_records
from netres.study.repairs import Repairs, depot_site, known_sites, repairs_of
from netres.study.schema import MAIN_MODEL, StudySettings, Upgrade
from netres.study.source import Source
from netres.study.storage import with_storage_credit

USUAL_AGE_CAP = 12
HAZARDS_BY_METHOD = (
    "Hazards strike within the exact method's model. The approximate method plans and simulates "
    "without them, and adds their expected cost to a policy's."
)
COMPONENTS_REMEMBERED = 50_000
"""The cases of an analysis share their components. This many, at a few kB each, cover a city."""


@dataclass(frozen=True, eq=False)
class Study:
    """A checked study. Make one with `load_study`, and keep it to reuse its outage costs.

    Attributes
    ----------
    network
        The `Network`, or None if the study has none.
    component_ids
        The ids of everything that can fail.
    assumptions, warnings
        Sentences on what was decided for the user, and on what looks wrong.

    Examples
    --------
    >>> import netres
    >>> study = netres.load_study("configs/fuel.yaml")
    >>> study.with_changes({"components.links": ["1", "2"]}).component_ids
    ('1', '2')
    """

    settings: StudySettings = field(repr=False)
    source: Source = field(repr=False)
    given_network: Network | None = field(repr=False)
    infrastructure: Infrastructure | None = field(repr=False)
    records: Records | None = field(default=None, repr=False, kw_only=True)

    def __repr__(self) -> str:
        return f"<Study of {len(self.component_ids)} components, {self.settings.model}>"

    @property
    def network(self) -> Network | None:
        """The network, or None for a cost table."""
        return self.infrastructure.network if self.infrastructure else None

    @property
    def component_ids(self) -> tuple[str, ...]:
        """The links, then the supplies, then the nodes that can fail."""
        return self.infrastructure.ids if self.infrastructure else ()

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Everything that was decided for the user."""
        return self.infrastructure.assumptions if self.infrastructure else ()

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.infrastructure.warnings if self.infrastructure else ()

    def with_changes(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with these dotted keys set. It shares the outage costs where they still hold.

        Parameters
        ----------
        overrides
            New values, by keys such as `crew.workers`.

        Returns
        -------
        Study
            The changed study. This one stays as it is.

        Examples
        --------
        >>> import netres
        >>> study = netres.load_study("configs/fuel.yaml").with_changes({"crew.workers": 2})
        >>> round(netres.solve(study).cost, 2)
        16.69
        """
        # The copy is of another type only if `model` is changed, which no analysis does.
        return cast(
            Self, _assemble(self.source.with_overrides(overrides), self.given_network, self)
        )


@dataclass(frozen=True, eq=False, repr=False)
class CatalogueStudy(Study):
    """A study of a model in `netres.models.catalogue`. Its `parameters` may stand alone."""

    def __post_init__(self) -> None:
        from netres.models.catalogue import parameter_schema

        schema = parameter_schema(self.settings.model)
        try:
            TypeAdapter(schema).validate_python(self.settings.parameters or {})
        except ValidationError as error:
            raise InputError(self.source.located(error, schema, ("parameters",))) from None


@dataclass(frozen=True, eq=False, repr=False)
class RecordsStudy(Study):
    """A study for `fit` and `plan` alone. `lacks` is what keeps it from being a `RepairStudy`."""

    lacks: tuple[Fault, ...]

    def __post_init__(self) -> None:
        known = [*(self.infrastructure.known if self.infrastructure else ())]
        known += [*self.records.ids] if self.records else []
        for name in sorted(self.settings.components.overrides.keys() - set(known)):
            cause = f"overrides names the unknown id {name!r}", suggest(name, known)
            raise InputError([self.source.fault(("components", "overrides", name), *cause)])


@dataclass(frozen=True, eq=False, repr=False)
class RepairStudy(Study):
    """A study of the repair/replace model. It always has a network or a cost table."""

    infrastructure: Infrastructure
    applied: tuple[Upgrade, ...] = ()
    hazards_apart: bool = False
    sizes_before: tuple[EventSize, ...] = ()

    def __post_init__(self) -> None:
        if not self.inventory.assets:
            cause = "no component can fail", "List some under components.links"
            raise InputError([self.source.fault(("components", "links"), *cause)])
        _ = self.depot(), self.hazards  # Their faults are the study's, so they show on loading.

    @property
    def assumptions(self) -> tuple[str, ...]:
        return (
            *self.infrastructure.assumptions,
            *self.inventory.assumptions,
            *[HAZARDS_BY_METHOD] * bool(self.settings.hazards),
            *self.hazards.assumptions,
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.infrastructure.warnings, *self.inventory.warnings, *self.hazards.warnings)

    @property
    def outages(self) -> OutagePricer | CostTable:
        return self.infrastructure.outages

    @property
    def base_cost(self) -> float:
        return self.outages.price(()).cost

    @cached_property
    def inventory(self) -> Inventory:
        layers, own = [upgrade.components for upgrade in self.applied], self.infrastructure
        return take_inventory(
            self.source, self.settings, own.network, own.ids, own.known, layers, self.records
        )

    @property
    def wears(self) -> bool:
        """Whether any component can fail other than in a hazard."""
        return any(each.wears for each in self.inventory.parameters)

    @cached_property
    def repairs(self) -> Repairs:
        return repairs_of(self.network, self.component_ids, self.inventory)

    @cached_property
    def hazards(self) -> Hazards:
        if not self.settings.hazards:
            return Hazards()
        own = self.infrastructure, self.inventory.parameters, self.repairs
        return load_hazards(Exposed(self.source, self.settings, *own))

    @property
    def event_sizes(self) -> tuple[EventSize, ...]:
        """Each hazard's before any upgrade, so that compared cases draw the same events."""
        return self.sizes_before or tuple(hazard.size for hazard in self.hazards.each)

    def scenario(self, name: str) -> Damage:
        """The damage of a scenario in a hazard's table, or of one event of a hazard."""
        return self.hazards.scenario(name, self.settings.solver.seed)

    def with_hazards_apart(self) -> "RepairStudy":
        """This study with no shocks in its systems. Its hazards' cost is then found by `risk`."""
        if self.hazards_apart or not self.settings.hazards:
            return self
        apart = copy.copy(self)
        vars(apart).update(hazards_apart=True)
        return apart

    def sites(self) -> np.ndarray:
        """Each component's longitude and latitude, for a study with `crew.travel`."""
        return known_sites(self.source, self.network, self.component_ids)

    def depot(self) -> np.ndarray | None:
        """The longitude and latitude from which crews start, if they travel."""
        travel = self.settings.crew.travel
        return depot_site(self.source, self.network, travel.depot) if travel else None

    @property
    def information(self) -> list[Information]:
        """What is seen of each component."""
        own = self.settings.components.information
        return [own.get(name, self.settings.information) for name in self.component_ids]

    def ages(self, age_cap: int | None = None) -> list[Ages | None]:
        """The ages told apart for each component; None where its wear is seen."""
        cap = age_cap or self.settings.solver.age_cap or USUAL_AGE_CAP
        return [
            ages_for(asset.wear, cap) if seen == "hidden" else None
            for asset, seen in zip(self.inventory.assets, self.information, strict=True)
        ]

    def system(
        self, age_cap: int | None = None, *, credited: bool = True, assets: Sequence[Asset] = ()
    ) -> System:
        """Storage is `credited` by pricing each outage. Sizes and states can do without.

        Other `assets` than the study's own keep its bands of age.
        """
        assets = assets or self.inventory.assets
        kinds = zip(assets, self.information, self.ages(age_cap), strict=True)
        return self._system([(*kind, False) for kind in kinds], credited)

    def system_with_wear_seen(self, *, credited: bool = True) -> System:
        """A system in which a planner can do all that this study's can, so it costs no more."""
        return self._system(
            [
                (asset, "complete" if seen == "hidden" else seen, None, seen == "hidden")
                for asset, seen in zip(self.inventory.assets, self.information, strict=True)
            ],
            credited,
        )

    @property
    def shocks(self) -> tuple[Shock, ...]:
        return () if self.hazards_apart or self.is_past_shocks else self.hazards.shocks

    @property
    def is_past_shocks(self) -> bool:
        """Whether it is too large for the exact method, so that its hazards are always apart."""
        return len(self.component_ids) > MOST_TABLE_COMPONENTS

    def _system(
        self, kinds: list[tuple[Asset, Information, Ages | None, bool]], credited: bool
    ) -> System:
        response = self.settings.response_periods
        crew = self.settings.crew
        components = tuple(_component(*kind, response) for kind in kinds)
        if credited and (pricer := self.infrastructure.pricer):
            components = with_storage_credit(components, pricer, self.settings.discount)
        return System(
            components,
            (crew.workers, *crew.resources.values()),
            crew.setup_cost,
            crew.batch_discount,
            self.settings.discount,
            self.settings.upkeep_periods,
            self.shocks,
        )

    def upgraded(self, upgrades: Sequence[Upgrade]) -> "RepairStudy":
        """This study with the upgrades in place."""
        infrastructure = self.infrastructure
        for upgrade in upgrades:
            infrastructure = infrastructure.changed(upgrade.network)
        applied, sizes = (*self.applied, *upgrades), self.event_sizes
        return replace(self, infrastructure=infrastructure, applied=applied, sizes_before=sizes)


@lru_cache(maxsize=COMPONENTS_REMEMBERED)
def _component(
    asset: Asset, seen: Information, ages: Ages | None, replace_new: bool, response: float
) -> Component:
    return build_component(asset, seen, ages, response=response, replace_new=replace_new)


StudyLike = Study | str | os.PathLike[str] | Mapping[str, Any]


def load_study(
    study: StudyLike, overrides: Mapping[str, Any] | None = None, *, network: Network | None = None
) -> Study:
    """Read and check a study.

    Parameters
    ----------
    study
        A YAML file, or a mapping with the same keys and paths relative to the current folder.
    overrides
        Values by dotted key, as with `--set`.
    network
        A network from `read_network`, `network_from_tables` or `network_from_graph`, in place of
        the `network` section.

    Returns
    -------
    Study
        The study, which every analysis takes. Bad input raises `InputError` instead.

    Examples
    --------
    >>> import netres
    >>> netres.load_study("configs/fuel.yaml", {"crew.workers": 2})
    <Study of 6 components, repair_replace>
    """
    if isinstance(study, Study) and network is None:
        return study.with_changes(overrides) if overrides else study
    return _assemble(_source(study).with_overrides(overrides or {}), network, None)


def _source(study: StudyLike) -> Source:
    if isinstance(study, Study):
        return study.source
    if isinstance(study, Mapping):
        return Source(plain(study), Path.cwd())
    return Source.from_file(Path(study))


def disaster_model(
    study: StudyLike, command: str, overrides: Mapping[str, Any] | None = None
) -> RepairStudy:
    """The study, for an analysis of damage that is given or drawn. It needs no wear parameters."""
    if overrides or not isinstance(study, RepairStudy):
        source = replace(_source(study), for_disasters=True).with_overrides(overrides or {})
        earlier = study if isinstance(study, Study) else None
        study = _assemble(source, earlier.given_network if earlier else None, earlier)
    return _of_main_model(study, command)


def main_model(study: StudyLike, command: str) -> RepairStudy:
    """The study, for an analysis that only the repair/replace model has."""
    return _of_main_model(load_study(study), command)


def _of_main_model(study: Study, command: str) -> RepairStudy:
    if isinstance(study, RecordsStudy):
        raise InputError(study.lacks)
    if not isinstance(study, RepairStudy):
        raise InputError(
            f"{command} is for the repair_replace model, and this study is {study.settings.model}",
            "Use check, solve, sweep or report",
            study.source.file,
        )
    return study


def _assemble(source: Source, given: Network | None, earlier: Study | None) -> Study:
    try:
        settings = source.settings()
    except InputError as error:
        raise InputError([*error.faults, *([] if earlier else network_faults(source))]) from None
    if given and (settings.network or settings.networks or settings.cost_table):
        raise InputError(
            "the study has a network or cost_table of its own", "Give only one", source.file
        )
    before = (earlier.settings, earlier.infrastructure) if earlier else (settings, None)
    infrastructure = load_infrastructure(source, settings, given, *before)
    if settings.model != MAIN_MODEL:
        return CatalogueStudy(settings, source, given, infrastructure)
    records = earlier.records if earlier and earlier.settings.records == settings.records else None
    if settings.records and not records:
        records = load_records(settings.records, source.folder)
    try:
        if infrastructure is None:
            raise InputError("the study has no network", "Add network: or cost_table:", source.file)
        return RepairStudy(settings, source, given, infrastructure, records=records)
    except InputError as error:
        if records is None or isinstance(earlier, RepairStudy):
            raise
        return RecordsStudy(settings, source, given, infrastructure, error.faults, records=records)
