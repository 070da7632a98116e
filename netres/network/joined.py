"""Several networks as one, in which every id has its network's name in front."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from netres.common.errors import InputError, suggest
from netres.network.changes import NetworkChanges, apply_changes
from netres.network.model import Network


def join_networks(parts: Mapping[str, Network]) -> Network:
    """One network for showing and naming things. Each of its `parts` is still priced by itself.

    Demand is the mean over any load curve, and coordinates are in the first system that is stated.
    """
    crs = next((part.crs for part in parts.values() if part.crs), None)
    named = [_prefixed(f"{name}/", part, crs) for name, part in parts.items()]
    units = list(dict.fromkeys(part.unit for part in named))
    notes = [f"{name}: {note}" for name, part in parts.items() for note in part.assumptions]
    if crs and (
        unplaced := [x for x, part in parts.items() if part.has_coordinates and not part.crs]
    ):
        notes.append(f"The coordinates of {' and '.join(unplaced)} are taken to be in {crs} too.")
    if len(units) > 1:
        notes.append(
            f"Totals of demand over all networks add amounts in {' and '.join(units)}. "
            "Costs do not depend on such totals."
        )

    def shared(attribute: str, otherwise: Any) -> Any:
        values = {getattr(part, attribute) for part in named}
        return values.pop() if len(values) == 1 else otherwise

    flows = {part.flow for part in named}
    return Network(
        nodes=pd.concat([part.nodes for part in named]),
        links=pd.concat([part.links for part in named]),
        supplies=pd.concat([part.supplies for part in named], ignore_index=True),
        flow="dc" if "dc" in flows else "hydraulic" if "hydraulic" in flows else "transport",
        fixed_cost=sum(part.fixed_cost for part in named),
        unit=units[0] if len(units) == 1 else "mixed units",
        rate_hours=shared("rate_hours", None),
        sector=shared("sector", "other"),
        crs=crs,
        geometry=_geometry(named, crs),
        assumptions=tuple(notes),
        warnings=tuple(f"{name}: {x}" for name, part in parts.items() for x in part.warnings),
        parts=dict(parts),
    )


def _prefixed(prefix: str, part: Network, crs: str | None) -> Network:
    nodes, geometry = part.nodes.add_prefix(prefix, axis=0).rename_axis("id"), part.geometry
    nodes["demand"] *= part.load_curve.mean if part.load_curve else 1.0
    if crs and part.crs and part.crs != crs:
        from netres.network.earth import converted

        known = nodes[["x", "y"]].notna().all(axis=1)
        places = nodes.loc[known, ["x", "y"]].to_numpy(float)
        nodes.loc[known, ["x", "y"]] = converted(places, part.crs, crs, prefix[:-1])
        geometry = None if geometry is None else geometry.to_crs(crs)
    links, supplies = part.links.add_prefix(prefix, axis=0).rename_axis("id"), part.supplies.copy()
    for table, columns in ((links, ("from", "to")), (supplies, ("id", "node"))):
        for column in columns:
            table[column] = [prefix + name for name in table[column]]
    return replace(part, nodes=nodes, links=links, supplies=supplies, geometry=geometry)


def _geometry(named: list[Network], crs: str | None) -> Any:
    if all(part.geometry is None for part in named):
        return None
    import geopandas

    from netres.network.export import shapes_of

    lines = [line for part in named for line in shapes_of(part)[1]]
    ids = pd.Index([name for part in named for name in part.links.index], name="id")
    return geopandas.GeoSeries(lines, ids, crs=crs)


def changed_network(network: Network, changes: NetworkChanges) -> Network:
    """As `apply_changes`, also for a joined network, whose changes name its ids in full."""
    if not network.parts:
        return apply_changes(network, changes)
    own: dict[str, dict[str, Any]] = {
        name: {"links": {}, "add_links": (), "add_supplies": ()} for name in network.parts
    }

    def split(*ids: str | None) -> tuple[dict[str, Any], list[str | None]]:
        names = {name.partition("/")[0] if "/" in name else "" for name in ids if name}
        given = ", ".join(repr(name) for name in ids if name)
        if len(names) > 1 or not names <= own.keys():
            remedy = f"Put the network in front of each id, like {next(iter(own))}/12"
            if len(names) == 1 and all(names):
                remedy = suggest(names.pop(), own)
            raise InputError(f"an upgrade names {given}, which is not within one network", remedy)
        return own[names.pop()], [name and name.partition("/")[2] for name in ids]

    for name, change in changes.links.items():
        part, (bare,) = split(name)
        part["links"][bare] = change
    for key, items, fields in (
        ("add_links", changes.add_links, ("id", "parallel_to", "start", "to")),
        ("add_supplies", changes.add_supplies, ("node", "id")),
    ):
        for item in items:
            part, ids = split(*(getattr(item, field) for field in fields))
            part[key] += (item.model_copy(update=dict(zip(fields, ids, strict=True))),)
    return join_networks(
        {
            name: apply_changes(part, NetworkChanges(**own[name]))
            if any(own[name].values())
            else part
            for name, part in network.parts.items()
        }
    )
