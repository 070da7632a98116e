"""A loaded study: checked settings, what they serve, and the system for the solvers."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from netres.common.errors import Fault, InputError
from netres.common.outages import CostTable
from netres.flow import OutagePricer
from netres.mdp.system import Component, System
from netres.models.repair_replace import Asset, Information, build_component
from netres.models.wear import Ages, ages_for
from netres.network import Network, NetworkSettings, load_network
from netres.network.changes import NetworkChanges, apply_changes
from netres.study.inventory import Inventory, take_inventory
from netres.study.overrides import plain
from netres.study.schema import StudySettings, Upgrade
from netres.study.service import Service, network_service, priced, table_service
from netres.study.source import Source

USUAL_AGE_CAP = 12


@dataclass(frozen=True, eq=False)
class Study:
    """A checked study. Make one with `load_study`.

    Its public parts are `network`, `component_ids`, `assumptions`, `warnings` and `with_changes`.
    """

    settings: StudySettings = field(repr=False)
    source: Source = field(repr=False)
    given_network: Network | None = field(repr=False)
    optional_service: Service | None = field(repr=False)
    applied: tuple[Upgrade, ...] = field(default=(), repr=False)

    def __repr__(self) -> str:
        return f"<Study of {len(self.component_ids)} components, {self.settings.model}>"

    @property
    def network(self) -> Network | None:
        """The network, or None for a cost table."""
        return self.optional_service.network if self.optional_service else None

    @property
    def component_ids(self) -> tuple[str, ...]:
        """The links, then the supplies, that can fail."""
        return self.optional_service.ids if self.optional_service else ()

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Everything that was decided for the user."""
        own = self.optional_service.assumptions if self.optional_service else ()
        return (*own, *self.inventory.assumptions)

    @property
    def warnings(self) -> tuple[str, ...]:
        own = self.optional_service.warnings if self.optional_service else ()
        return (*own, *self.inventory.warnings)

    def with_changes(self, overrides: Mapping[str, Any]) -> "Study":
        """A copy with these dotted keys set. It shares the outage costs where they still hold."""
        return _assemble(self.source.with_overrides(overrides), self.given_network, self)

    @property
    def service(self) -> Service:
        assert self.optional_service is not None
        return self.optional_service

    @property
    def outages(self) -> OutagePricer | CostTable:
        return self.service.outages

    @property
    def base_cost(self) -> float:
        return self.outages.price(()).cost

    @cached_property
    def inventory(self) -> Inventory:
        if self.settings.model != "repair_replace":
            return Inventory((), (), ())
        layers = [upgrade.components for upgrade in self.applied]
        service = self.service
        return take_inventory(
            self.source, self.settings, service.network, service.ids, service.known, layers
        )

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

    def system(self, age_cap: int | None = None) -> System:
        built: dict[tuple[Asset, Information, Ages | None], Component] = {}
        kinds = list(zip(self.inventory.assets, self.information, self.ages(age_cap), strict=True))
        for kind in kinds:
            built[kind] = built.get(kind) or build_component(*kind)
        crew = self.settings.crew
        return System(
            tuple(built[kind] for kind in kinds),
            (crew.workers, *crew.resources.values()),
            crew.setup_cost,
            crew.batch_discount,
            self.settings.discount,
        )

    def upgraded(self, upgrades: Sequence[Upgrade]) -> "Study":
        """This study with the upgrades in place. New links join those that are modelled."""
        service = self.service
        for upgrade in upgrades:
            if upgrade.network == NetworkChanges():
                continue
            if not isinstance(old := service.outages, OutagePricer):
                raise InputError("a cost table has no network to change", "Change components only")
            network = apply_changes(old.network, upgrade.network)
            joining = [
                name
                for name in network.links.index
                if name not in old.network.links.index
                or not old.network.links.at[name, "in_service"]
            ]
            links = [
                name for name in (*old.links, *joining) if network.links.at[name, "in_service"]
            ]
            service = priced(
                OutagePricer(network, links, old.supplies, old.scale), service.assumptions
            )
        return replace(
            self, optional_service=service, applied=(*self.applied, *upgrades)
        )._checked()

    def _checked(self) -> "Study":
        if self.settings.model == "repair_replace" and not self.inventory.assets:
            cause = "no component can fail", "List some under components.links"
            raise InputError([self.source.fault(("components", "links"), *cause)])
        return self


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
    """
    if isinstance(study, Study):
        if network is None:
            return study.with_changes(overrides) if overrides else study
        source = study.source
    elif isinstance(study, Mapping):
        source = Source(plain(study), Path.cwd())
    else:
        source = Source.from_file(Path(study))
    return _assemble(source.with_overrides(overrides or {}), network, None)


def main_model(study: StudyLike, command: str) -> Study:
    """The study, for an analysis that only the repair/replace model has."""
    study = load_study(study)
    if study.settings.model != "repair_replace":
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
        raise InputError([*error.faults, *([] if earlier else _network_faults(source))]) from None
    if given and (settings.network or settings.cost_table):
        raise InputError(
            "the study has a network or cost_table of its own", "Give only one", source.file
        )
    if settings.model != "repair_replace":
        _check_parameters(source, settings)
    return Study(settings, source, given, _service(source, settings, given, earlier))._checked()


def _network_faults(source: Source) -> tuple[Fault, ...]:
    """What is wrong in the network's files, to report along with the study's own faults."""
    with suppress(ValidationError):
        try:
            load_network(
                NetworkSettings.model_validate(source.content.get("network")), source.folder
            )
        except InputError as error:
            return error.faults
    return ()


def _check_parameters(source: Source, settings: StudySettings) -> None:
    from netres.models.catalogue import parameter_schema

    schema = parameter_schema(settings.model)
    try:
        TypeAdapter(schema).validate_python(settings.parameters or {})
    except ValidationError as error:
        raise InputError(source.located(error, schema, ("parameters",))) from None


def _service(
    source: Source, settings: StudySettings, network: Network | None, earlier: Study | None
) -> Service | None:
    def scored(s: StudySettings) -> tuple[object, ...]:
        return s.network, s.cost_table, s.period, s.components.links, s.components.supplies

    if earlier and scored(earlier.settings) == scored(settings) and earlier.optional_service:
        return earlier.optional_service
    if settings.cost_table:
        return table_service(source, settings)
    if settings.network:
        same = earlier and earlier.settings.network == settings.network
        network = (
            earlier.network if earlier and same else load_network(settings.network, source.folder)
        )
    if network:
        return network_service(source, settings, network)
    if settings.model == "repair_replace":
        raise InputError("the study has no network", "Add network: or cost_table:", source.file)
    return None
