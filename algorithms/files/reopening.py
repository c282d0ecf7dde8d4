"""Reads an output back before it is put in place, since GDAL does not report every failure."""

from __future__ import annotations

import struct
from contextlib import closing
from pathlib import Path

import numpy as np
from osgeo import gdal

from ...core.base import InputError, spans
from ...core.base.progress import report
from .gdal_errors import explained
from .sqlite_tables import Database

_CURE = "free some disk space, or choose a plainer name or another format"


def require_cells(path: Path, shape: tuple[int, int], measured: int) -> None:
    """Refuse a raster that lacks this shape, or this number of cells that are not empty."""
    found, (height, width) = 0, shape
    with explained(f"“{path.name}” could not be written whole", _CURE):
        file = gdal.Open(str(path))
        band = file.GetRasterBand(1)
        empty, block = band.GetNoDataValue(), band.GetBlockSize()[1]
        runs = spans(height, min(block * (2**18 // (block * width) + 1), 2**21 // width + 1))
        for rows in runs if (band.YSize, band.XSize) == shape else ():
            values = band.ReadAsArray(0, rows.start, width, rows.stop - rows.start)
            is_measured = np.isfinite(values)
            if empty is not None and not np.isnan(empty):
                # A header may hold fewer digits than a cell.
                is_measured &= ~np.isclose(values, empty, rtol=1e-7, atol=0)
            found += np.count_nonzero(is_measured)
            band.FlushCache()  # What was read would only crowd the cache.
            report(1)
    _require(path, found, measured, "cells")
    _require_end(path)


def require_features(path: Path, count: int, shapes: int) -> None:
    """Refuse a vector file that lacks this many features, or this many with a geometry."""
    before = set(path.parent.iterdir())
    with explained(f"“{path.name}” could not be written whole", _CURE):
        found, with_shape = _count_features(path)
    for left in set(path.parent.iterdir()) - before:  # Reading GML leaves a list of its columns.
        left.unlink()
    _require(path, found, count, "features")
    _require(path, with_shape, shapes, "geometries")
    _require_end(path)
    if path.suffix.lower() == ".shp":
        table = next(file for file in path.parent.iterdir() if file.suffix.lower() == ".dbf")
        _require(table, min(_whole_rows(table), count), count, "rows")


def _count_features(path: Path) -> tuple[int, int]:
    """All of them, and those that have a geometry."""
    file = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
    if file.GetLayerCount() and file.GetDriver().ShortName == "GPKG":
        with closing(Database(path)) as database:  # SQLite counts them far sooner.
            return database.count_rows(database.layers[0])
    found = with_shape = 0
    for feature in file.GetLayer(0) if file.GetLayerCount() else ():
        shape = feature.GetGeometryRef()  # QGIS writes a missing one as an empty one.
        found, with_shape = found + 1, with_shape + (shape is not None and not shape.IsEmpty())
        if found % 2**14 == 0:
            report(1)
    return found, with_shape


def _require_end(path: Path) -> None:
    """GDAL reads text without complaint when its last digits are missing."""
    if path.suffix.lower() in (".asc", ".csv"):
        with path.open("rb") as file:
            file.seek(max(path.stat().st_size - 1, 0))
            _require(path, file.read().count(b"\n"), 1, "line breaks at its end")


def _whole_rows(table: Path) -> int:
    """GDAL reads the rows that a shapefile's .dbf lacks as empty ones."""
    with table.open("rb") as file:
        rows, header_size, row_size = struct.unpack("<4xI2H", file.read(12).ljust(12, b"\0"))
    return int(min(rows, (table.stat().st_size - header_size) // row_size)) if row_size else 0


def _require(path: Path, found: int, written: int, what: str) -> None:
    if found != written:
        raise InputError(
            f"“{path.name}” could not be written whole (it has {found} of {written} {what}): "
            f"{_CURE}."
        )
