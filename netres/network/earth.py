"""True metres in any coordinate system. Imports pyproj and shapely, so import it late."""

import numpy as np
import pyproj
import shapely

from netres.common.errors import InputError

WGS84 = "EPSG:4326"


def coordinate_system(name: str, where: object) -> pyproj.CRS:
    """The system of that name, if it places points on the Earth."""
    try:
        crs = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f"{name[:60]!r} is not a known geographic or projected coordinate system",
            "Name one such as EPSG:4326 in network.crs",
            where,
        )
    return crs


def converted(points: np.ndarray, source: str, target: str, where: object) -> np.ndarray:
    """Rows of x and y in another system, longitude first."""
    systems = coordinate_system(source, where), coordinate_system(target, where)
    try:
        transformer = pyproj.Transformer.from_crs(*systems, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        cause = "its coordinate system cannot be converted"
        raise InputError(cause, "Save the layer in EPSG:4326", where) from error
    return np.array(transformer.transform(*points.T.tolist())).T


class Earth:
    """Measures on the WGS 84 ellipsoid, for points in one coordinate system."""

    def __init__(self, crs: str, file: object) -> None:
        self._crs, self._file = crs, file
        self._ellipsoid = pyproj.Geod(ellps="WGS84")
        self._step = 1e-6 if coordinate_system(crs, file).is_geographic else 0.1

    def degrees(self, points: np.ndarray) -> np.ndarray:
        degrees = converted(points, self._crs, WGS84, self._file)
        if (outside := ~(np.abs(degrees) <= (360, 90)).all(axis=1)).any():
            x, y = points[outside][0]
            raise InputError(
                f"the point ({x:g}, {y:g}) is not on the Earth in {self._crs[:60]}",
                "Set network.crs to the file's coordinate system; longitude comes first",
                self._file,
            )
        return degrees

    def in_space(self, points: np.ndarray) -> np.ndarray:
        """Metres from the Earth's centre, between which short distances are straight lines."""
        longitude, latitude = np.radians(self.degrees(points)).T
        flat = self._ellipsoid.es
        radius = self._ellipsoid.a / np.sqrt(1 - flat * np.sin(latitude) ** 2)
        ring = radius * np.cos(latitude)
        height = radius * (1 - flat) * np.sin(latitude)
        return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), height])

    def local_scales(self, points: np.ndarray) -> np.ndarray:
        """For each point, the 3 x 2 matrix that turns a small step in x and y into metres."""
        here = self.in_space(points)
        steps = np.where(points > 0, -self._step, self._step)
        slopes = [
            (self.in_space(points + steps * axis) - here) / (steps @ axis)[:, None]
            for axis in np.eye(2)
        ]
        return np.stack(slopes, axis=2)

    def lengths_km(self, lines: np.ndarray) -> np.ndarray:
        parts, owners = shapely.get_parts(lines, return_index=True)
        points, part = shapely.get_coordinates(parts, return_index=True)
        if not len(points):
            return np.zeros(len(lines))
        degrees = self.degrees(points)
        metres = self._ellipsoid.line_lengths(*degrees.T) * (part[1:] == part[:-1])
        return np.bincount(owners[part[1:]], metres, len(lines)) / 1000
