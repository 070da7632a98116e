"""Reading a study's networks or cost table, unless an earlier version of it has them already."""

from contextlib import suppress
from dataclasses import replace

from pydantic import ValidationError

from netres.common.errors import Fault, InputError
from netres.network import Network, NetworkSettings, load_network
from netres.network.joined import join_networks
from netres.study.infrastructure import Infrastructure, from_cost_table, from_network
from netres.study.schema import StudySettings
from netres.study.source import Source


def network_faults(source: Source) -> tuple[Fault, ...]:
    """What is wrong in the network's files, to report along with the study's own faults."""
    with suppress(ValidationError):
        try:
            load_network(
                NetworkSettings.model_validate(source.content.get("network")), source.folder
            )
        except InputError as error:
            return error.faults
    return ()


def load_infrastructure(
    source: Source,
    settings: StudySettings,
    network: Network | None,
    before: StudySettings,
    earlier: Infrastructure | None,
) -> Infrastructure | None:
    """`network` is one given in Python. `earlier` was made from the settings `before`."""

    def scored(s: StudySettings) -> tuple[object, ...]:
        chosen = s.components.links, s.components.supplies, s.components.nodes
        return s.network, list(s.networks.items()), s.needs, s.cost_table, s.period, chosen

    if earlier and scored(before) == scored(settings):
        return earlier
    if settings.cost_table:
        return from_cost_table(source, settings)
    known = earlier.network if earlier else None
    if settings.network:
        same = known and before.network == settings.network
        network = known if same else load_network(settings.network, source.folder)
    elif settings.networks:
        network = _joined(source, settings, before, known)
    return from_network(source, settings, network) if network else None


def _joined(
    source: Source, settings: StudySettings, before: StudySettings, known: Network | None
) -> Network:
    parts, faults = {}, []
    for name, own in settings.networks.items():
        if known and before.networks.get(name) == own:
            parts[name] = known.parts[name]
            continue
        try:
            parts[name] = load_network(own, source.folder)
        except InputError as error:
            faults += [replace(x, cause=f"in networks.{name}, {x.cause}") for x in error.faults]
    if faults:
        raise InputError(faults)
    return join_networks(parts)
