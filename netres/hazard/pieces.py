"""Components laid over a footprint: links cut into pieces, each with the strength at its middle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netres.common.errors import InputError
from netres.hazard.footprints.forms import Footprint, Polygons
from netres.network import Network
from netres.network.components import component_table, node_degrees

MOST_PIECES = 500_000
"""Past so many, pieces are made longer than a cell. Each event goes through them all."""


@dataclass(frozen=True, eq=False)
class Pieces:
    """The first four have an entry for each piece. A component with no position has no pieces.

    Attributes
    ----------
    owner, share
        Its component, in order, and its share of that component's length.
    places
        In the footprint's coordinates.
    layers
        The footprint's values there, by layer; NaN outside it.
    length_km
        By component. NaN if it is not known, or is not a link's.
    """

    owner: np.ndarray
    share: np.ndarray
    places: np.ndarray
    layers: dict[str, np.ndarray]
    length_km: np.ndarray
    assumptions: tuple[str, ...]


def cut_into_pieces(
    network: Network, ids: Sequence[str], along: np.ndarray, footprint: Footprint
) -> Pieces:
    """The links that are marked as `along` are cut up. Anything else is taken at its middle."""
    import shapely

    from netres.network.export import shapes_of

    if not network.has_coordinates:
        cause = "the network has no coordinates, so it cannot be laid over this footprint"
        raise InputError(cause, "Give its nodes x and y, or use scenarios", footprint.path)
    rows, (points, lines) = component_table(network).loc[list(ids)], shapes_of(network)
    is_link = (rows["sort"] == "link").to_numpy()
    shapes = points[network.nodes.index.get_indexer(rows["from"])]
    shapes[is_link] = lines[network.links.index.get_indexer(rows["name"][is_link])]
    notes: list[str] = []
    ours, theirs = _systems(network, footprint, notes)
    length = rows["length_km"].to_numpy(float).copy()
    if ours and (unknown := is_link & along & np.isnan(length) & ~shapely.is_missing(shapes)).any():
        from netres.network.earth import Earth

        length[unknown] = Earth(ours, "the network").lengths_km(shapes[unknown])
        notes.append("A link with no length_km is as long as its line on the map.")
    shapes = _moved(shapes, ours, theirs, footprint)
    placed = np.flatnonzero(np.isfinite(shapely.bounds(shapes)).all(axis=1))
    owner, start, end = _cuts(shapes[placed], (along & is_link)[placed], footprint, notes)
    owner = placed[owner]
    middles, on_line = shapes[owner], is_link[owner]
    middles[on_line] = shapely.line_interpolate_point(
        middles[on_line], (start + end)[on_line] / 2, normalized=True
    )
    places = shapely.get_coordinates(middles)
    values = footprint.form.at(places)
    if np.isnan(values).all():
        raise _elsewhere(places, footprint, theirs)
    layers = dict(zip(footprint.layers, values.T.astype(float), strict=True))
    return Pieces(owner, end - start, places, layers, length, tuple(notes))


def values_at(network: Network, places: np.ndarray, footprint: Footprint) -> dict[str, np.ndarray]:
    """The footprint's layers at rows of x and y in the network's coordinates. NaN outside it."""
    import shapely

    moved = _moved(shapely.points(places), *_systems(network, footprint, []), footprint)
    values = footprint.form.at(shapely.get_coordinates(moved))
    return dict(zip(footprint.layers, values.T, strict=True))


def _in_degrees(bounds: np.ndarray) -> bool:
    return bool((np.abs(np.reshape(bounds, (-1, 2))) <= (360, 90)).all())


def _systems(network: Network, footprint: Footprint, notes: list[str]) -> tuple[Any, Any]:
    """The coordinate systems of the network and of the footprint, each None if it is unknown."""
    name, ours, theirs = footprint.path.name, network.crs, footprint.crs
    if footprint.presumed and not _in_degrees(footprint.form.bounds):
        theirs = None
    if theirs is None:
        notes.append(f"{name} is taken to be in the network's coordinates (footprint.crs).")
        return ours, ours
    if ours is None:
        try:
            notes += node_degrees(network)[1]
        except InputError as error:
            (fault,) = error.faults
            cause = f"{fault.cause}, so it cannot be laid over this footprint"
            raise InputError(cause, fault.remedy, footprint.path) from None
    return ours or "EPSG:4326", theirs


def _moved(shapes: np.ndarray, ours: Any, theirs: Any, footprint: Footprint) -> np.ndarray:
    """The shapes in the footprint's coordinates."""
    import shapely

    from netres.network.earth import converted, coordinate_system

    if theirs is None:
        return shapes
    middle = footprint.form.bounds[::2].mean()
    wraps = coordinate_system(theirs, footprint.path).is_geographic and abs(middle) <= 360

    def move(places: np.ndarray) -> np.ndarray:
        if ours != theirs and len(places):
            places = converted(places, ours, theirs, footprint.path)
        turns = np.nan_to_num(np.round((places[:, :1] - middle) / 360), posinf=0) * wraps
        return places - turns * (360, 0)

    return shapely.transform(shapes, move)


def _cuts(
    shapes: np.ndarray, along: np.ndarray, footprint: Footprint, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each piece: its shape, and the shares of that shape's length at its two ends."""
    import shapely

    form, counts = footprint.form, np.ones(len(shapes), int)
    lengths = shapely.length(shapes) * along
    if form.spacing:
        if (step := max(form.spacing, lengths.sum() / MOST_PIECES)) > form.spacing:
            notes.append(f"Links are cut into pieces of up to {step / form.spacing:.3g} cells.")
        counts = np.ceil(lengths / step).astype(int).clip(1)
    owner = np.repeat(np.arange(len(shapes)), counts)
    start = (np.arange(len(owner)) - np.searchsorted(owner, owner)) / counts[owner]
    if isinstance(form, Polygons) and len(lines := np.flatnonzero(lengths)):
        line, share = form.crossings(shapes[lines])
        cuts = np.column_stack([np.append(owner, lines[line]), np.append(start, share)])
        cuts = np.unique(cuts[cuts[:, 1] < 1], axis=0)
        owner, start = cuts[:, 0].astype(int), cuts[:, 1]
    return owner, start, np.where(np.diff(owner, append=-1) == 0, np.roll(start, -1), 1.0)


def _elsewhere(places: np.ndarray, footprint: Footprint, crs: str | None) -> InputError:
    def span(bounds: np.ndarray) -> str:
        return "x {:.7g} to {:.7g} and y {:.7g} to {:.7g}".format(*bounds[[0, 2, 1, 3]])

    where = span(np.append(places.min(axis=0), places.max(axis=0))) if len(places) else "no place"
    remedy = "Check that it is for this area, and check footprint.crs and network.crs"
    if len(places) and not np.isnan(footprint.form.at(places[:, ::-1])).all():
        remedy = "Swap x and y in one of them: longitude comes first"
    if crs == "EPSG:4326" and not _in_degrees(footprint.form.bounds):
        crs, remedy = None, "Name its coordinate system in footprint.crs, such as EPSG:3857"
    return InputError(
        f"every component lies outside the footprint: {f'in {crs[:40]} ' if crs else ''}it covers "
        f"{span(footprint.form.bounds)}, and they are at {where}",
        remedy,
        footprint.path,
    )
