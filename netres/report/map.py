"""The page's map: the data that static/map.js draws, and a picture for print."""

import base64
import io
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.image import imsave

from netres.common.results import Result
from netres.hazard.measures import MEASURES
from netres.hazard.pieces import values_at
from netres.network import Network
from netres.network.components import component_ids
from netres.plots.layout import Layout, layout_of
from netres.plots.network_map import network_map
from netres.plots.shading import Shading, shading_of
from netres.plots.style import png
from netres.plots.symbols import SYMBOLS, link_kinds, node_kinds, supply_kind
from netres.report.colourings import Colouring, colourings_of
from netres.report.columns import units_of
from netres.study.study import CatalogueStudy, RepairStudy, Study

EXTENT = 1_000_000
"""The script gets whole numbers up to this as coordinates: 5 cm in a town of 50 km."""
FOOTPRINT_PIXELS = 400
FOOTPRINT_MARGIN = 0.5
"""A footprint is drawn this share of the network's size beyond it, to fill a wide map."""
_MEASURES = {
    "pga": "peak ground acceleration",
    "pgv": "peak ground velocity",
    "pgd": "ground displacement",
    "wind": "wind speed",
    "depth": "depth of water",
}


@dataclass(frozen=True, eq=False)
class PageMap:
    """`picture` is a PNG of the map as it opens, and `title` says what that is coloured by."""

    data: dict[str, Any]
    picture: bytes
    title: str
    note: str | None


def map_of(study: Study, results: Mapping[str, Result]) -> PageMap | None:
    """None for a study that has no network."""
    network = study.network
    if network is None:
        return None
    results = {} if isinstance(study, CatalogueStudy) else results
    layout, colourings = layout_of(network), colourings_of(network, results, units_of(study))
    shadings = list(_footprints(study, network, layout))
    items = _items(study, network, layout)
    bounds = layout.bounds
    scale = np.array([1, layout.stretch])
    scale *= EXTENT / (((bounds[1] - bounds[0]) * scale).max() or 1.0)

    def drawn(points: np.ndarray) -> list[int]:
        return np.rint((points - bounds[0]) * scale).astype(int).ravel().tolist()

    data = {
        "ids": items.index.tolist(),
        **{name: items[name].tolist() for name in ("kind", "node", "about")},
        "points": [drawn(points) for points in items["points"]],
        "networks": list(network.parts),
        "metres": layout.metres and layout.metres / scale[0],
        "symbols": {x: symbol.path for x, symbol in SYMBOLS.items() if (items["kind"] == x).any()},
        "colourings": [_for_script(x, items.index) for x in colourings],
        "footprints": [
            {"title": x.label, "legend": x.legend, "bounds": drawn(x.bounds), "url": _url(x)}
            for x in shadings
        ],
    }
    first = next((x for x in colourings if x.ranked), None)
    values, title = (first.values, first.title) if first else (pd.Series(dtype=float), "")
    picture = png(network_map(network, values, title, layout, next(iter(shadings), None)))
    return PageMap(data, picture, title, layout.note)


def _items(study: Study, network: Network, layout: Layout) -> pd.DataFrame:
    """All that can be pointed at, by component id: links, nodes, and supplies that can fail.

    `node` is a node's id as tables of nodes have it, and `about` says where an item is.
    """
    at = dict(zip(layout.places.index, layout.places.to_numpy()[:, None], strict=True))
    links, nodes = network.links, network.nodes.index
    rows = {
        name: (kind, None, f"{start} to {end}", layout.lines[name])
        for name, kind, start, end in zip(
            links.index, link_kinds(network), links["from"], links["to"], strict=True
        )
    }
    kinds = node_kinds(network).replace({"demand": "node", "junction": "node"})
    for name, node in zip(component_ids(network, "node", nodes), nodes, strict=True):
        rows.setdefault(name, (kinds[node], node, "", at[node]))
    supplies, failing = network.supplies, set(study.component_ids)
    ids = component_ids(network, "supply", supplies["id"])
    for name, node in zip(ids, supplies["node"], strict=True):
        if name in failing:
            kind = supply_kind(network.parts.get(node.partition("/")[0], network))
            rows.setdefault(name, (kind, None, f"at {node}", at[node]))
    columns = ["kind", "node", "about", "points"]
    return pd.DataFrame(list(rows.values()), list(rows), columns, dtype=object)


def _for_script(colouring: Colouring, ids: pd.Index) -> dict[str, Any]:
    return {
        "label": colouring.label,
        "unit": colouring.unit,
        "title": colouring.title,
        "legend": colouring.legend,
        "ranked": colouring.ranked,
        "texts": colouring.texts.reindex(ids, fill_value="").tolist(),
        "classes": colouring.classes.reindex(ids, fill_value=0).tolist(),
    }


def _footprints(study: Study, network: Network, layout: Layout) -> Iterator[Shading]:
    """Each measure of each hazard that has a footprint, read over the network and around it."""
    hazards = study.hazards.each if isinstance(study, RepairStudy) and layout.own else ()
    bounds = layout.bounds
    bounds += np.array([[-1], [1]]) * FOOTPRINT_MARGIN * (np.ptp(bounds, axis=0).max() or 1.0)
    if (np.abs(layout.bounds) <= (360, 90)).all() and network.crs:  # It must stay on the Earth.
        bounds = bounds.clip((-360, -90), (360, 90))
    centres = (np.arange(FOOTPRINT_PIXELS)[:, None] + 0.5) / FOOTPRINT_PIXELS
    across, up = (bounds[0] + centres * (bounds[1] - bounds[0])).T
    places = np.stack(np.meshgrid(across, up[::-1]), axis=-1).reshape(-1, 2)
    for hazard in hazards:
        layers = values_at(network, places, hazard.footprint) if hazard.footprint else {}
        for name in (x for x in layers if x in MEASURES):
            label = f"{hazard.name}: {_MEASURES.get(name, name)} ({MEASURES[name].unit})"
            if shading := shading_of(label, layers[name].reshape(FOOTPRINT_PIXELS, -1), bounds):
                yield shading


def _url(shading: Shading) -> str:
    buffer = io.BytesIO()
    imsave(buffer, shading.picture, format="png")
    return data_url(buffer.getvalue())


def data_url(picture: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(picture).decode()}"
