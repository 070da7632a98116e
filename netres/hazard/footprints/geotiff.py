"""A GeoTIFF, through the optional rasterio.

GDAL is given the file's bytes and its one driver, so that it opens no other file or address.
"""

import numpy as np

from netres.common.errors import InputError
from netres.files.libraries import library_errors
from netres.files.text import read_bytes
from netres.hazard.footprints.forms import Footprint, Grid
from netres.hazard.footprints.values import FootprintReading
from netres.hazard.measures import MEASURES

MOST_CELLS = 50_000_000
"""Over all the bands that are read. They take about 20 bytes each on the way."""


def read(reading: FootprintReading) -> Footprint:
    path = reading.path
    try:
        from rasterio.io import MemoryFile
    except ImportError:
        raise InputError(
            "reading a GeoTIFF needs rasterio, which is not installed",
            'In the netres source folder, run: pip install ".[geotiff]"',
            path,
        ) from None
    bands = {str(x): band for x, band in reading.settings.columns.items() if x in MEASURES}
    units = reading.given_units(bands or MEASURES)
    if not units or bands.keys() - units.keys():
        remedy = "Give footprint.units, like {pga: g}, {wind: m/s} or {depth: ft}"
        raise InputError("a GeoTIFF does not say what it measures, or in what unit", remedy, path)
    with (
        library_errors(path, "GeoTIFF", "Export it again from your GIS"),
        MemoryFile(read_bytes(path)) as content,
        content.open(driver="GTiff") as raster,
    ):
        numbers = [str(number) for number in raster.indexes]
        bands = bands or (dict.fromkeys(units, "1") if len(units) == len(numbers) == 1 else {})
        if not bands or not set(bands.values()) <= set(numbers):
            remedy = f"Give each measure a band from 1 to {len(numbers)}, like columns: {{pga: 1}}"
            raise InputError("it is not clear which band holds which measure", remedy, path)
        if raster.width * raster.height * len(bands) > MOST_CELLS:
            cause = f"the raster is past the limit of {MOST_CELLS:,} cells"
            raise InputError(cause, "Cut it down to the network's area, or make it coarser", path)
        move = raster.transform
        if move.is_identity or move.is_degenerate:
            raise InputError("this TIFF has no place on a map", "Export it as a GeoTIFF", path)
        crs, layers = raster.crs.to_string() if raster.crs else None, {}
        for measure, band in bands.items():
            values = raster.read(int(band), masked=True, out_dtype="f4").filled(np.nan)
            values = values * raster.scales[int(band) - 1] + raster.offsets[int(band) - 1]
            layers[measure] = reading.converted(measure, values, units[measure])
    steps = np.array([[move.b, move.e], [move.a, move.d]])
    centre = np.array([move.c, move.f]) + steps.sum(axis=0) / 2
    grid = Grid(np.stack(list(layers.values()), axis=2), centre, steps, margin=0.5)
    return reading.finished(grid, layers, crs)
