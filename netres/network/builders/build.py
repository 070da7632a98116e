"""From a draft to a checked network: defaults, faults and notes, the same for every format."""

import math
from typing import Any

import numpy as np
import pandas as pd

from netres.common.component_settings import COMPONENT_COLUMNS, TEXT_COLUMNS
from netres.common.words import some
from netres.files.numerals import without_decimal_zero
from netres.files.spreadsheet import unguard
from netres.files.units import rate_hours
from netres.network.checks import LARGEST_NUMBER, find_faults, unlinked
from netres.network.draft import Draft, Reading
from netres.network.load_curve import read_load_curve
from netres.network.model import Network
from netres.network.penalties import default_penalty

NODE_DEFAULTS = {"demand": 0.0, "penalty": math.nan, "x": math.nan, "y": math.nan}
LINK_DEFAULTS = {
    "from": "",
    "to": "",
    "capacity": math.inf,
    "cost": 0.0,
    "directed": False,
    "min_flow": 0.0,
    "in_service": True,
    "susceptance": math.nan,
    "phase_shift": 0.0,
    "controlled": False,
    "length_km": math.nan,
    "kind": "link",
}
SUPPLY_DEFAULTS = {"node": "", "capacity": math.inf, "cost": 0.0}
GRID_COLUMNS = ("min_angle", "max_angle", "min_output")
"""Columns that a network has only if its file gave them."""


def build_network(draft: Draft, reading: Reading) -> Network:
    """Check a draft, and raise every fault of the reading together."""
    nodes = filled(draft.nodes, NODE_DEFAULTS | {"supply": 0.0, "supply_cost": 0.0})
    links = filled(draft.links, LINK_DEFAULTS)
    supplies = filled(draft.supplies, SUPPLY_DEFAULTS)
    for frame, column in ((links, "from"), (links, "to"), (supplies, "node")):
        frame[column] = matched_ids(frame[column], nodes["id"])
    # A steered link has no reactance, which tables often write as 0.
    links.loc[links["controlled"] & np.isinf(links["susceptance"]), "susceptance"] = math.nan
    flow = reading.use("flow")
    reading.faults += find_faults(nodes, links, supplies, flow)
    _check_whole(nodes, links, supplies, draft, reading)
    unit, crs = _unit(draft, reading), draft.crs or _crs(reading)
    reading.stop_if_faulty()
    load_curve = read_load_curve(reading)

    supplies = _with_node_supplies(nodes, supplies)
    sector = reading.use("sector") or draft.sector
    _note_defaults(draft.links, reading)
    _note_oddities(nodes, links, supplies, reading)
    links["in_service"] &= links["from"] != links["to"]
    links["susceptance"] = links["susceptance"].where(np.isfinite(links["susceptance"]))
    nodes["penalty"] = _penalties(nodes, links, supplies, sector, unit, reading)
    for name in sorted(reading.settings.model_fields_set - reading.used):
        if getattr(reading.settings, name) is not None:
            reading.warnings.append(f"network.{name} has no effect on this network.")
    return Network(
        nodes=published(nodes, NODE_DEFAULTS).set_index("id"),
        links=published(links, LINK_DEFAULTS).set_index("id"),
        supplies=published(supplies, SUPPLY_DEFAULTS),
        flow=flow,
        fixed_cost=float(draft.fixed_cost),
        unit=unit,
        rate_hours=rate_hours(unit),
        sector=sector,  # type: ignore[arg-type]
        crs=crs,
        load_curve=load_curve,
        geometry=_geometry(links, crs),
        assumptions=tuple(dict.fromkeys(reading.assumptions)),
        warnings=tuple(dict.fromkeys(reading.warnings)),
        hydraulics=draft.hydraulics,
    )


def filled(frame: pd.DataFrame, defaults: dict[str, Any]) -> pd.DataFrame:
    """A copy of `frame` that has every column of `defaults`, in that default's type."""
    frame = frame.reset_index(drop=True)
    defaults = {"id": "", "file": "", "row": math.nan, **defaults}
    for name, default in defaults.items():
        given = frame[name] if name in frame else pd.Series(default, frame.index)
        if isinstance(default, str):
            frame[name] = given.astype(object).where(given.notna(), default).astype(str)
        else:
            frame[name] = given.astype(float).fillna(float(default)).astype(type(default))
    return frame


def published(frame: pd.DataFrame, defaults: dict[str, Any]) -> pd.DataFrame:
    """The columns of `frame` that a `Network` has."""
    optional = (*COMPONENT_COLUMNS, *TEXT_COLUMNS, *GRID_COLUMNS, "kind")
    given = [x for x in optional if x in frame and x not in defaults and frame[x].notna().any()]
    return frame[["id", *defaults, *given]].reset_index(drop=True)


def matched_ids(names: pd.Series, known: pd.Series) -> pd.Series:
    """`names`, with `1.0` read as the known `1` (or the reverse) where nothing else fits."""
    unknown = ~names.isin(known)
    if not unknown.any():
        return names
    plain = known.map(without_decimal_zero)
    single = ~plain.duplicated(keep=False)
    by_plain = dict(zip(plain[single], known[single], strict=True))
    found = names.map(lambda name: by_plain.get(without_decimal_zero(unguard(name)), name))
    return names.mask(unknown, found)


def _check_whole(
    nodes: pd.DataFrame, links: pd.DataFrame, supplies: pd.DataFrame, draft: Draft, reading: Reading
) -> None:
    file = reading.settings.file or reading.settings.links
    if links.empty:
        reading.fault("the network has no links", "Check that this is the right file", file)
    if reading.settings.flow == "hydraulic" and draft.hydraulics is None:
        cause = "flow: hydraulic needs an EPANET file"
        reading.fault(cause, "Name a .inp file in network.file, or use flow: transport", file)
    if not abs(draft.fixed_cost) <= LARGEST_NUMBER:
        reading.fault("the fixed costs are too large to work with", "Check the cost data", file)
    own = nodes.loc[nodes["supply"] > 0, "id"]
    for item in supplies[supplies["id"].isin(own)].to_dict("records"):
        cause = f"the supply id {item['id']!r} is taken by the supply of the node with that id"
        reading.fault(cause, "Choose another id", item["file"], int(item["row"]))


def _with_node_supplies(nodes: pd.DataFrame, supplies: pd.DataFrame) -> pd.DataFrame:
    own = nodes[nodes["supply"] > 0]
    kept = own.filter(["id", "min_output"])
    own = kept.assign(node=own["id"], capacity=own["supply"], cost=own["supply_cost"])
    return pd.concat([own, supplies], ignore_index=True) if len(supplies) else own


def _unit(draft: Draft, reading: Reading) -> str:
    if draft.unit and reading.settings.unit != draft.unit:
        return draft.unit
    return reading.use("unit") or next(iter(reading.stated_units.values()), "units")


def _crs(reading: Reading) -> str | None:
    name = reading.use("crs")
    if name is not None:
        from netres.network.earth import coordinate_system

        coordinate_system(name, "network.crs")
    return name


def _geometry(links: pd.DataFrame, crs: str | None) -> Any:
    if "geometry" not in links:
        return None
    import geopandas

    return geopandas.GeoSeries(links["geometry"].tolist(), pd.Index(links["id"]), crs=crs)


def _note_defaults(given: pd.DataFrame, reading: Reading) -> None:
    if "capacity" not in given:
        reading.assumptions.append("The links have no capacity column, so they are unlimited.")
    if "directed" not in given:
        reading.assumptions.append("The links have no directed column, so they are two-way.")


def _note_oddities(
    nodes: pd.DataFrame, links: pd.DataFrame, supplies: pd.DataFrame, reading: Reading
) -> None:
    live = links[links["in_service"]]
    if len(loops := live.loc[live["from"] == live["to"], "id"]):
        reading.warnings.append(
            f"Links that end where they start are out of service: {some(loops)}."
        )
    if len(loose := nodes.loc[unlinked(nodes, links), "id"]):
        reading.warnings.append(f"No link reaches these nodes: {some(loose)}.")
    free = live.loc[live["susceptance"].isna() & ~live["controlled"], "id"]
    if reading.settings.flow == "dc" and len(free):
        reading.warnings.append(f"Links with no reactance carry any flow they can: {some(free)}.")
    for what, amounts in (("demand", nodes["demand"]), ("supply", supplies["capacity"])):
        told = any(line.startswith(f"The network has no {what}") for line in reading.warnings)
        if not (told or (amounts > 0).any()):
            reading.warnings.append(
                f"The network has no {what}, so no outage changes its cost. Name a table in "
                "network.nodes with the columns id (or x and y, for GIS lines), supply and demand."
            )


def _penalties(
    nodes: pd.DataFrame,
    links: pd.DataFrame,
    supplies: pd.DataFrame,
    sector: str,
    unit: str,
    reading: Reading,
) -> pd.Series:
    needed = bool((nodes["penalty"].isna() & (nodes["demand"] > 0)).any())
    penalty = reading.settings.shortfall_penalty
    if needed or nodes["penalty"].isna().any():
        reading.used.add("shortfall_penalty")
    if penalty is None:
        penalty, reason = default_penalty(sector, unit, len(nodes), links, supplies)
        if needed:
            reading.state_default("shortfall_penalty", f"Unmet demand costs {reason}")
    return nodes["penalty"].fillna(penalty)
