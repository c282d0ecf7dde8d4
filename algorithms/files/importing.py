"""Opens a grid with whichever reader its content calls for."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from osgeo import gdal

from ...core.base.checks import InputError
from .formats import geosoft, xyz
from .formats.gdal_raster import Source
from .raster import Raster, Warn, open_raster


def open_any(
    path: Path, crs: str, column: str, warn: Warn, require_room: Callable[[int], None]
) -> Raster:
    """`crs` is WKT that replaces the file's own, or nothing. `column` is for text."""
    source = Source(str(path), path.stem, crs)
    try:
        if geosoft.recognises(path):
            grid = geosoft.read(path, require_room)
        elif _is_for_gdal(path):
            return open_raster(source, warn=warn)
        else:
            grid = xyz.read(path, require_room, column)
    except OSError as error:
        raise InputError(
            f"“{path.name}” cannot be read ({error.strerror}): check its name and permissions."
        ) from None
    for warning in grid.warnings:
        warn(warning)
    raster = Raster(grid.dataset(), source, 1, "", warn)
    raster.files = [str(path)]
    return raster


def _is_for_gdal(path: Path) -> bool:
    """GDAL's own reader of x, y, z text is too strict, and misreads some decimal commas."""
    drivers = [gdal.GetDriver(index).ShortName for index in range(gdal.GetDriverCount())]
    allowed = [name for name in drivers if name != "XYZ"]
    return path.is_file() and bool(gdal.IdentifyDriverEx(str(path), gdal.OF_RASTER, allowed))
