"""Footprints: how strong a hazard is at each place."""

from collections.abc import Collection
from pathlib import Path

from netres.common.errors import InputError
from netres.hazard.footprints.forms import Footprint
from netres.hazard.footprints.values import FootprintReading
from netres.hazard.settings import FootprintSettings

__all__ = ["Footprint", "read_footprint"]


def read_footprint(
    settings: FootprintSettings, folder: Path, wanted: Collection[str] = ()
) -> Footprint:
    """Read any form of footprint. `wanted` names the measures that the study's curves take."""
    from netres.hazard.footprints import features, geotiff, shakemap

    path = folder / settings.file
    reading, suffix = FootprintReading(settings, path, wanted), path.suffix.lower()
    if suffix in (".flt", ".hdr") or path.name.lower().endswith("raster.zip"):
        raise InputError("ShakeMap's rasters are not read", "Download its grid.xml instead", path)
    if suffix == ".xml":
        return shakemap.read(reading, folder)
    if settings.uncertainty not in (None, "none"):
        cause = "only a ShakeMap's grid.xml has an uncertainty file"
        raise InputError(cause, "Remove footprint.uncertainty", path)
    return geotiff.read(reading) if suffix in (".tif", ".tiff") else features.read(reading)
