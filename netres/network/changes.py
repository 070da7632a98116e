"""A what-if on a network: other capacities, costs and pipe sizes, new links and more supply."""

from dataclasses import replace
from typing import Any

import pandas as pd
from pydantic import ConfigDict, Field

from netres.common.errors import InputError, suggest
from netres.common.settings import NonNegative, Positive, Settings
from netres.network import hydraulic_changes as epanet
from netres.network.builders.build import LINK_DEFAULTS, SUPPLY_DEFAULTS, filled, published
from netres.network.builders.tabular import BASE_MVA
from netres.network.checks import find_faults
from netres.network.draft import Reading
from netres.network.hydraulic_notes import change_notes
from netres.network.hydraulics import Hydraulics
from netres.network.model import Network
from netres.network.settings import NetworkSettings

_NOT_COLUMNS = {"parallel_to", "diameter_mm", "roughness"}
_IN_THE_FILE = "Make this change in a copy of the EPANET file"


class LinkChange(Settings):
    """New values for a link. What is unset stays as it is."""

    capacity: NonNegative | None = None
    """The most that it carries."""
    cost: float | None = None
    """Cost per unit of flow."""
    directed: bool | None = None
    """Whether it is one-way."""
    in_service: bool | None = None
    """Whether it can carry flow at all."""
    reactance: Positive | None = None
    """Per unit on 100 MVA, for `flow: dc`."""
    length_km: NonNegative | None = None
    """Its length, for the figures that are given per km, and for a pipe's head loss."""
    diameter_mm: Positive | None = None
    """EPANET: its inside diameter. Under `flow: transport`, capacity follows the area."""
    roughness: Positive | None = None
    """`flow: hydraulic`: in the file's own terms, such as Hazen-Williams C."""


class NewLink(LinkChange):
    """A link between two nodes, or a copy of a link that runs beside it."""

    model_config = ConfigDict(populate_by_name=True)

    id: str
    """An id that no link has."""
    parallel_to: str | None = None
    """The link whose ends and values it takes, unless they are given here."""
    start: str | None = Field(None, alias="from")
    """The node where it starts."""
    to: str | None = None
    """The node where it ends."""


class NewSupply(Settings):
    """More supply at a node, on top of what is there."""

    node: str
    """Where it enters."""
    capacity: NonNegative
    """The most that it adds."""
    cost: float | None = None
    """Cost per unit. Unset: the dearest cost of the supply with this id, or else 0."""
    id: str | None = None
    """A new id, or the supply to raise, with which it then fails. Unset: the node's id."""


class NetworkChanges(Settings):
    """Changes to a network."""

    links: dict[str, LinkChange] = Field(default_factory=dict)
    """New values for links, by id."""
    add_links: tuple[NewLink, ...] = ()
    """New links."""
    add_supplies: tuple[NewSupply, ...] = ()
    """New or raised supplies."""


def apply_changes(network: Network, changes: NetworkChanges) -> Network:
    """A changed copy of `network`, checked as a file would be. New links come last."""
    reading = Reading(NetworkSettings())
    links = {item["id"]: item for item in network.links.reset_index().to_dict("records")}
    added = [_new_link(new, links, network.flow, reading) for new in changes.add_links]
    for name, change in changes.links.items():
        if name in links:
            links[name] = links[name] | _values(change)
        else:
            reading.fault(f"there is no link {name!r} to change", suggest(name, links))
    reading.stop_if_faulty()
    edits = _PipeEdits(network, reading)
    for new, link in zip(changes.add_links, added, strict=True):
        edits.add(new, link)
    for name, change in changes.links.items():
        edits.change(change, links[name])
    if changes.add_supplies and network.flow == "hydraulic":
        reading.fault("add_supplies does not go with flow: hydraulic", _IN_THE_FILE)
    reading.stop_if_faulty()
    if network.flow == "hydraulic" and network.hydraulics and edits.model:
        twins = {new.id: new.parallel_to for new in changes.add_links}
        reading.assumptions.extend(change_notes(network.hydraulics, edits.model, twins))
    supplies = network.supplies.to_dict("records")
    supplies += [_new_supply(new, supplies) for new in changes.add_supplies]
    link_frame = filled(pd.DataFrame([*links.values(), *added]), LINK_DEFAULTS)
    supply_frame = filled(pd.DataFrame(supplies), SUPPLY_DEFAULTS)
    nodes = filled(network.nodes.reset_index(), {})
    if faults := list(find_faults(nodes, link_frame, supply_frame, network.flow)):
        raise InputError(faults)
    return replace(
        network,
        links=published(link_frame, LINK_DEFAULTS).set_index("id"),
        supplies=published(supply_frame, SUPPLY_DEFAULTS),
        geometry=_extended_geometry(network, changes.add_links),
        hydraulics=edits.model,
        assumptions=(*network.assumptions, *reading.assumptions),
    )


class _PipeEdits:
    """Carries changes of links over to a network's EPANET model, or to capacities by diameter."""

    def __init__(self, network: Network, reading: Reading) -> None:
        self.model, self._network, self._reading = network.hydraulics, network, reading
        self._hydraulic = network.flow == "hydraulic"

    def add(self, new: NewLink, link: dict[str, Any]) -> None:
        model, twin = self.model, new.parallel_to
        if model is not None and new.id in model.links:
            return  # The duplicate id is reported with the other checks.
        if model is not None and twin is not None and twin in model.links:
            self.model = epanet.with_twin(model, new.id, twin, link["from"], link["to"])
        elif model is not None and (self._hydraulic or new.diameter_mm):
            if self._hydraulic and not (new.diameter_mm and new.length_km):
                cause = f"the new pipe {new.id!r} needs diameter_mm and length_km"
                self._reading.fault(cause, "Give both, or parallel_to")
                return
            self.model = epanet.with_pipe(model, new.id, link["from"], link["to"])
            link["kind"] = "pipe"
            if self._hydraulic and new.roughness is None:
                new = new.model_copy(update={"roughness": epanet.usual_roughness(model)})
                self._reading.assumptions.append(
                    f"The new pipe {new.id} has the others' median roughness, {new.roughness}."
                )
        self.change(new, link)

    def change(self, change: LinkChange, link: dict[str, Any]) -> None:
        model, name = self.model, link["id"]
        given = change.model_dump(exclude_none=True, include=set(LinkChange.model_fields))
        sizes = epanet.settable(model, name) if model and name in model.links else set()
        if self._hydraulic:
            allowed = sizes | {"in_service", "length_km"}
            allowed |= {"directed"} if "roughness" in sizes else set()
            remedy = f"{_IN_THE_FILE}, or give any of: {', '.join(sorted(allowed))}"
        else:
            allowed = given.keys() - {"diameter_mm", "roughness"} | sizes - {"roughness"}
            remedy = "Give its capacity"
        for key in sorted(given.keys() - allowed):
            cause = f"{key} has no meaning for the link {name!r} under flow: {self._network.flow}"
            self._reading.fault(cause, remedy)
        if model is None or name not in model.links:
            return
        if "diameter_mm" in given and "capacity" not in given and not self._hydraulic:
            link["capacity"] = self._capacity(link, model, given["diameter_mm"])
        model = epanet.resized(model, name, {key: given[key] for key in sizes if given.get(key)})
        was_in_service = self._network.links["in_service"].get(
            getattr(change, "parallel_to", None) or name, True
        )
        if link["in_service"] != was_in_service:
            model = model.with_status(name, link["in_service"])
        if "directed" in given and "roughness" in sizes:
            model = epanet.with_check_valve(model, name, given["directed"])
        self.model = model

    def _capacity(self, link: dict[str, Any], model: Hydraulics, diameter: float) -> float:
        """A pipe keeps its velocity. One that has none takes the median of the others'."""
        if link["kind"] != "pipe":
            return float(link["capacity"])
        if link.get("capacity"):
            return float(link["capacity"] * (diameter / model.diameters_mm[link["id"]]) ** 2)
        pipes = self._network.links.query("kind == 'pipe' and capacity > 0")["capacity"]
        usual = (pipes / pd.Series(model.diameters_mm).reindex(pipes.index) ** 2).median()
        return float(usual * diameter**2)


def _values(change: LinkChange) -> dict[str, Any]:
    values = change.model_dump(exclude_none=True, by_alias=True, exclude=_NOT_COLUMNS)
    if "reactance" in values:
        values["susceptance"] = BASE_MVA / values.pop("reactance")
    return values


def _new_link(
    new: NewLink, links: dict[str, dict[Any, Any]], flow: str, reading: Reading
) -> dict[str, Any]:
    link = links.get(new.parallel_to or "", {}) | {"in_service": True, "min_flow": 0.0}
    link |= _values(new)
    subject = f"the new link {new.id!r}"
    if new.parallel_to is not None and new.parallel_to not in links:
        cause = f"{subject} is parallel to the unknown link {new.parallel_to!r}"
        reading.fault(cause, suggest(new.parallel_to, links))
    elif "from" not in link or "to" not in link:
        reading.fault(f"{subject} has no ends", "Give from and to, or parallel_to")
    elif link["from"] == link["to"]:
        reading.fault(f"{subject} ends where it starts", "Name two nodes")
    elif flow == "dc" and "susceptance" not in link:
        reading.fault(f"{subject} has no reactance, which flow: dc needs", "Give it one")
    return link


def _new_supply(new: NewSupply, supplies: list[dict[Any, Any]]) -> dict[str, Any]:
    name = new.id or new.node
    segments = [segment for segment in supplies if segment["id"] == name]
    dearest = max(segments, key=lambda segment: segment["cost"], default={})
    dearest = {key: value for key, value in dearest.items() if key != "min_output"}
    return dearest | new.model_dump(exclude_none=True) | {"id": name}


def _extended_geometry(network: Network, added: tuple[NewLink, ...]) -> Any:
    """A parallel link follows its twin's line. Any other new link runs straight."""
    if network.geometry is None or not added:
        return network.geometry
    import geopandas
    from shapely import LineString

    lines = dict(network.geometry.items())
    for new in added:
        if new.start and new.to:
            ends = network.nodes.loc[[new.start, new.to], ["x", "y"]]
            lines[new.id] = LineString(ends.to_numpy()) if ends.notna().all(axis=None) else None
        else:
            lines[new.id] = lines[new.parallel_to]
    return geopandas.GeoSeries(lines, crs=network.crs).rename_axis("id")
