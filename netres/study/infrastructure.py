"""What a study's components serve: a network or a cost table, and which parts of it can fail."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import pandas as pd

from netres.common.errors import InputError, suggest
from netres.common.outages import CostTable
from netres.common.words import counted, figure, listed
from netres.flow import OutagePricer, bottleneck, pricer_for
from netres.flow.dependence import Needs
from netres.flow.mapped import MappedPricer, parts_of
from netres.flow.weak_points import most_critical
from netres.network import Network
from netres.network.builders.columns import NAMES_AS_IDS
from netres.network.changes import NetworkChanges
from netres.network.components import Sort, component_ids, component_table, table_id
from netres.network.joined import changed_network
from netres.study.cost_tables import read_cost_table, restricted
from netres.study.needs import read_needs
from netres.study.schema import MostCritical, StudySettings
from netres.study.source import Source


@dataclass(frozen=True, eq=False)
class Infrastructure:
    """Studies that differ only in components or crew share one of these, and so its scores.

    Attributes
    ----------
    ids
        The components, in the order of `outages`.
    known
        Everything that could be a component.
    doubts
        Warnings from reading anything but the network.
    """

    outages: OutagePricer | CostTable
    ids: tuple[str, ...]
    known: tuple[str, ...]
    assumptions: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()

    @property
    def pricer(self) -> OutagePricer | None:
        """The outage costs if they come from a network, which can answer more than a table can."""
        return None if isinstance(self.outages, CostTable) else self.outages

    @property
    def network(self) -> Network | None:
        return self.pricer.network if self.pricer else None

    @property
    def scale(self) -> float:
        """The length of a period in the network's unit of time."""
        return self.pricer.scale if self.pricer else 1.0

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._network_warnings, *(self.pricer.warnings() if self.pricer else ()))

    @cached_property
    def _network_warnings(self) -> tuple[str, ...]:
        if self.pricer is None:
            return ()
        network = self.pricer.network
        names = [f"{name}: " for name in network.parts] or [""]
        short = zip(names, map(bottleneck, parts_of(self.pricer)), strict=True)
        return (
            *network.warnings,
            *self.doubts,
            *_never_working(self.pricer),
            *(name + sentence for name, sentence in short if sentence),
        )

    @cached_property
    def structure(self) -> Any:
        """The quickest way to price many nearby outages. It keeps the singles and pairs."""
        from netres.mdp.simulation.configuration import intact

        return intact(self.outages, len(self.ids), self.pricer.relaxation if self.pricer else None)

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "structure"}

    def changed(self, changes: NetworkChanges) -> "Infrastructure":
        """This with its network changed. New links join those that can fail."""
        if changes == NetworkChanges():
            return self
        if (old := self.pricer) is None:
            raise InputError("a cost table has no network to change", "Change components only")
        network, before = changed_network(old.network, changes), old.network.links
        joining = [
            name
            for name in network.links.index
            if name not in before.index or not before.at[name, "in_service"]
        ]
        links = [name for name in (*old.links, *joining) if network.links.at[name, "in_service"]]
        assumptions = (*self.assumptions, *network.assumptions)
        nodes, needs = (old.nodes, old.needs) if isinstance(old, MappedPricer) else ((), Needs())
        scales = [part.scale for part in parts_of(old)]
        pricer = _pricer(network, links, old.supplies, nodes, needs, scales)
        return _priced(pricer, assumptions, self.doubts)


def from_cost_table(source: Source, settings: StudySettings) -> Infrastructure:
    known, table, notes = read_cost_table(source.folder / str(settings.cost_table))
    links = settings.components.links
    if isinstance(links, MostCritical) or settings.components.supplies or settings.components.nodes:
        cause = "most_critical, supplies and nodes need a network"
        raise InputError([source.fault(("components",), cause, "List ids under components.links")])
    ids = _chosen(source, "links", links, known)
    table = restricted(table, [known.index(name) for name in ids])
    return Infrastructure(table, ids, known, (*notes, *_left_out(ids, known, "component")))


def from_network(source: Source, settings: StudySettings, network: Network) -> Infrastructure:
    network = _numbered_if_meant(settings, network)
    live = tuple(network.links.index[network.links["in_service"]])
    needs, notes, doubts = read_needs(source, settings.needs, network)
    assumptions, scales = [*network.assumptions, *notes], []
    for name, part in network.parts.items() or [("", network)]:
        scale, said = _scale(part, settings.period_hours)
        scales.append(scale)
        assumptions += [f"{name}: {note}" if name else note for note in said]
    wanted = settings.components.links
    if isinstance(wanted, MostCritical):
        pricer = _pricer(network, live, (), (), needs, scales)
        picked = sorted(most_critical(pricer, min(wanted.most_critical, len(live))))
        links = tuple(live[k] for k in picked)
        assumptions += _worst_left_out(pricer, picked)
    else:
        links = _chosen(source, "links", wanted, live, tuple(network.links.index))

    def chosen(key: str, sort: Sort, usable: tuple[str, ...]) -> tuple[str, ...]:
        named = getattr(settings.components, key)
        named = named if named == "all" else tuple(table_id(network, sort, x) for x in named)
        return _chosen(source, key, named, usable)

    sources, places = tuple(network.supplies["id"].unique()), tuple(network.nodes.index)
    supplies, nodes = chosen("supplies", "supply", sources), chosen("nodes", "node", places)
    assumptions += _left_out(links, live, "link")
    if supplies:
        assumptions += _left_out(supplies, sources, "supply point")
    elif nodes:
        assumptions.append("A supply fails only with its node (components.supplies).")
    else:
        assumptions.append("Supplies and nodes never fail (components.supplies).")
    assumptions += _left_out(component_ids(network, "node", nodes), places, "node") if nodes else []
    pricer = _pricer(network, links, supplies, nodes, needs, scales)
    return _priced(pricer, tuple(assumptions), doubts)


def _scale(network: Network, hours: float | None) -> tuple[float, list[str]]:
    """The length of a period in the network's unit of time, and what that assumes."""
    if hours and not network.rate_hours:
        return 1.0, ["Flows have no unit of time, so they are taken per period (network.unit)."]
    if network.rate_hours and not hours:
        return 1.0, [
            f"There is no period, so flows in {network.unit} and their costs count once per "
            f"period, as if it lasted {figure(network.rate_hours)} h."
        ]
    return hours / network.rate_hours if hours and network.rate_hours else 1.0, []


def _pricer(
    network: Network,
    links: Sequence[str],
    supplies: Sequence[str],
    nodes: Sequence[str],
    needs: Needs,
    scales: Sequence[float],
) -> OutagePricer:
    if not (network.parts or nodes or needs.rows):
        return pricer_for(network, links, supplies, scales[0])
    live = network.links["in_service"]
    rows = tuple(need for need in needs.rows if need.sort != "link" or live[need.name])
    return MappedPricer(network, links, supplies, nodes, replace(needs, rows=rows), scales)


def _never_working(pricer: OutagePricer) -> list[str]:
    if not (isinstance(pricer, MappedPricer) and pricer.needs.rows):
        return []
    from netres.flow.spread import stopped_by

    links = pricer.model.dependence
    (stopped,) = stopped_by(links, [()])
    names = {
        component_ids(pricer.network, need.sort, [need.name])[0]: None
        for need, unit in zip(pricer.needs.rows, links.needer, strict=True)
        if stopped[0, unit]
    }
    return [
        f"With nothing down, these never work, as no supply reaches a node that they need: "
        f"{listed(list(names))}."
    ] * bool(names)


def _numbered_if_meant(settings: StudySettings, network: Network) -> Network:
    """Links with no ids go by their names, unless the study calls them 1, 2, and so on."""
    own, layers = settings.components, [x.components for x in settings.upgrades]
    named = {*own.information, *(own.links if isinstance(own.links, tuple) else ())}
    named |= {name for layer in (own, *layers) for name in layer.overrides}
    named |= {name for upgrade in settings.upgrades for name in upgrade.network.links}
    if NAMES_AS_IDS not in network.assumptions or named & set(network.links.index):
        return network
    numbers = pd.Index([str(k + 1) for k in range(len(network.links))], name="id")
    if named.isdisjoint(numbers):
        return network
    note = "The study refers to links by number, so they are numbered in order from 1."
    return replace(
        network,
        links=network.links.set_axis(numbers),
        geometry=None if network.geometry is None else network.geometry.set_axis(numbers),
        assumptions=tuple(note if x == NAMES_AS_IDS else x for x in network.assumptions),
    )


def _priced(
    pricer: OutagePricer, assumptions: tuple[str, ...], doubts: tuple[str, ...]
) -> Infrastructure:
    network = pricer.network
    ids = (
        *pricer.links,
        *component_ids(network, "supply", pricer.supplies),
        *component_ids(network, "node", pricer.nodes if isinstance(pricer, MappedPricer) else ()),
    )
    if twice := [name for name, times in Counter(ids).items() if times > 1]:
        raise InputError(f"the link {twice[0]!r} has the id of a supply or node", "Rename it")
    assumptions = tuple(dict.fromkeys((*assumptions, *pricer.assumptions())))
    return Infrastructure(pricer, ids, tuple(component_table(network).index), assumptions, doubts)


def _chosen(
    source: Source,
    key: str,
    wanted: str | tuple[str, ...],
    usable: tuple[str, ...],
    known: tuple[str, ...] = (),
) -> tuple[str, ...]:
    if isinstance(wanted, str):
        return usable
    allowed, faults = set(usable), []
    for name, times in Counter(wanted).items():
        if name in allowed and times > 1:
            words = f"components.{key} lists {name!r} twice", "Keep one"
        elif name in allowed:
            continue
        elif name in known:
            words = f"the link {name!r} is out of service, so it cannot fail", "Leave it out"
        else:
            words = f"components.{key} names the unknown id {name!r}", suggest(name, usable)
        faults.append(source.fault(("components", key), *words))
    if faults:
        raise InputError(faults)
    return wanted


def _left_out(ids: Sequence[str], known: Sequence[str], noun: str) -> list[str]:
    if len(ids) == len(known):
        return []
    return [
        f"Modelled: {listed(ids, 12) or 'none'}. Left out, and taken never to fail: "
        f"{counted(len(known) - len(ids), noun)} of {len(known):,}."
    ]


def _worst_left_out(pricer: OutagePricer, picked: list[int]) -> list[str]:
    base = pricer.price(()).cost
    others = sorted(set(range(len(pricer.links))) - set(picked))
    losses = {pricer.links[k]: pricer.price([k]).cost - base for k in others}
    costly = sorted((name for name in losses if losses[name] > 0), key=lambda name: -losses[name])
    if not costly:
        return []
    return [
        f"Of the links left out, {len(costly):,} cost something when down alone; the worst is "
        f"{costly[0]}, at {figure(losses[costly[0]])} per period."
    ]
