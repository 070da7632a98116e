"""Grids, points and polygons, and how each gives a value at a place.

A form's `values` have a last axis with one entry for each of the footprint's `layers`. It gives
NaN where it does not reach.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np

REACH = 1.5
"""A point gives its value to places within so many times the usual spacing of points."""


class Form(Protocol):
    @property
    def bounds(self) -> np.ndarray:
        """The least x and y, and then the greatest."""

    @property
    def spacing(self) -> float | None:
        """The length over which values can change, or None if they change only at edges."""

    def at(self, places: np.ndarray) -> np.ndarray:
        """A row of values for each row of x and y."""


@dataclass(frozen=True, eq=False)
class Footprint:
    """`layers` are measures in our units, and for a ShakeMap also `tau pga`, `phi pga` and so on:
    the deviations of a measure's logarithm between events, and within one.

    `crs` is None if its coordinates are the network's. If it is only `presumed`, then coordinates
    that cannot be degrees are the network's too.
    """

    path: Path
    form: Form
    layers: tuple[str, ...]
    crs: str | None
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]
    presumed: bool = False


@dataclass(frozen=True, eq=False)
class Grid:
    """Bilinear between the `values`, which are shaped (rows, columns, layers).

    The first stands at `origin`, and `steps` has as its rows the moves to the next row and the next
    column. Values hold for `margin` steps past the edge: half of one if they are cells' centres.
    """

    values: np.ndarray
    origin: np.ndarray
    steps: np.ndarray
    margin: float = 0.0

    @property
    def bounds(self) -> np.ndarray:
        rows, columns = (np.array([0, size - 1]) for size in self.values.shape[:2])
        corners = self.origin + np.array([(a, b) for a in rows for b in columns]) @ self.steps
        return np.concatenate([corners.min(axis=0), corners.max(axis=0)])

    @property
    def spacing(self) -> float:
        return float(np.hypot(*self.steps.T).min())

    def at(self, places: np.ndarray) -> np.ndarray:
        last = np.array(self.values.shape[:2]) - 1
        position = (places - self.origin) @ np.linalg.inv(self.steps)
        inside = (np.abs(position - last / 2) <= last / 2 + self.margin + 1e-6).all(axis=1)
        position = position[inside].clip(0, last)
        corner = position.astype(int)
        total, weights = np.zeros((2, len(corner), self.values.shape[2]))
        for side in ((0, 0), (0, 1), (1, 0), (1, 1)):
            value = self.values[*np.minimum(corner + side, last).T]
            weight = (1 - np.abs(position - corner - side)).prod(axis=1)[:, None] * ~np.isnan(value)
            total, weights = total + weight * np.nan_to_num(value), weights + weight
        found = np.full((len(places), self.values.shape[2]), np.nan)
        # A cell with no data lends nothing to its neighbours, and takes nothing from them.
        known = ~np.isnan(self.values[*np.round(position).astype(int).T])
        found[inside] = np.divide(total, weights, out=np.full_like(total, np.nan), where=known)
        return found


@dataclass(frozen=True, eq=False)
class Points:
    """The nearest of the `places`. Distances along x count for `squeeze` times their size."""

    places: np.ndarray
    values: np.ndarray
    squeeze: float = 1.0

    @property
    def bounds(self) -> np.ndarray:
        return np.concatenate([self.places.min(axis=0), self.places.max(axis=0)])

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.places * (self.squeeze, 1))

    @cached_property
    def spacing(self) -> float:
        return float(np.median(self._tree.query(self._tree.data, 2)[0][:, 1]))

    def at(self, places: np.ndarray) -> np.ndarray:
        distance, nearest = self._tree.query(places * (self.squeeze, 1))
        return np.where(distance[:, None] <= REACH * self.spacing, self.values[nearest], np.nan)


@dataclass(frozen=True, eq=False)
class Polygons:
    """The highest of the `shapes` that hold a place."""

    shapes: np.ndarray
    values: np.ndarray
    spacing = None

    @property
    def bounds(self) -> np.ndarray:
        import shapely

        return shapely.total_bounds(self.shapes)

    def at(self, places: np.ndarray) -> np.ndarray:
        import shapely

        shape, place = shapely.STRtree(shapely.points(places)).query(self.shapes, "intersects")
        found = np.full((len(places), self.values.shape[1]), np.nan)
        np.fmax.at(found, place, self.values[shape])
        return found

    def crossings(self, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where lines meet an edge: the number of the line, and the share of its length."""
        import shapely

        edges = shapely.boundary(self.shapes)
        edge, line = shapely.STRtree(lines).query(edges, "intersects")
        met = shapely.intersection(lines[line], edges[edge])
        places, pair = shapely.get_coordinates(met, return_index=True)
        along = shapely.line_locate_point(
            lines[line[pair]], shapely.points(places), normalized=True
        )
        return line[pair], along
