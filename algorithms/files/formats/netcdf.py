"""Places the netCDF grids that GDAL cannot place, or places wrongly."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from osgeo import gdal

from ....core.base.layout import Transform
from ..gdal_errors import CUT_SHORT, explained


def arrays_of(path: Path) -> dict[str, gdal.MDArray]:
    with explained(f"“{path.name}” is damaged or cut short", CUT_SHORT):
        group = gdal.OpenEx(str(path), gdal.OF_MULTIDIM_RASTER).GetRootGroup()
        return {name: group.OpenMDArray(name) for name in group.GetMDArrayNames()}


def transform_of(dataset: gdal.Dataset) -> Transform | None:
    """The geotransform of any dataset.

    GDAL finds none for netCDF axes that lack attributes, as xarray's do, and takes the last axis
    for x even where the grid is stored as z(x, y).
    """
    found = dataset.GetGeoTransform(can_return_null=True)
    transform = tuple(found) if found and found != (0, 1, 0, 0, 0, 1) else None
    files = dataset.GetFileList()
    if dataset.GetDriver().ShortName != "netCDF" or not files:
        return transform
    arrays = arrays_of(Path(files[0]))
    grid = arrays.get(dataset.GetRasterBand(1).GetMetadataItem("NETCDF_VARNAME"))
    names = [axis.GetName() for axis in grid.GetDimensions()[-2:]] if grid else []
    if not grid or not set(names) <= set(arrays):
        return transform
    is_x = [bool(re.match("(?i)x|east|lon", name)) for name in names]
    if is_x == [True, False]:
        turned = _from_axes(dataset, grid, *(arrays[name] for name in names))
        return turned and (*turned[3:], *turned[:3])
    if transform or is_x != [False, True]:
        return transform
    return _from_axes(dataset, grid, *(arrays[name] for name in names))


def _from_axes(dataset: gdal.Dataset, grid: gdal.MDArray, *axes: gdal.MDArray) -> Transform | None:
    """The geotransform of a netCDF grid whose axes are y and then x."""
    y, x = (axis.ReadAsArray().astype(float) for axis in axes)
    if _is_flipped(dataset.GetRasterBand(1), grid):
        y = y[::-1]
    dx, dy = ((axis[-1] - axis[0]) / max(len(axis) - 1, 1) for axis in (x, y))
    if not (np.allclose(np.diff(x), dx, 0.01, 0) and np.allclose(np.diff(y), dy, 0.01, 0)):
        return None
    return x[0] - dx / 2, dx, 0.0, y[0] - dy / 2, 0.0, dy


def _is_flipped(band: gdal.Band, grid: gdal.MDArray) -> bool:
    """GDAL may hand the rows over in either order. The grid may not fit in memory."""
    first = [0] * (grid.GetDimensionCount() - 2)
    for row in range(band.YSize):
        stored = grid.ReadAsArray([*first, row, 0], [*(1 for _ in first), 1, band.XSize]).ravel()
        here, opposite = (
            np.array_equal(band.ReadAsArray(0, at, band.XSize, 1)[0], stored, equal_nan=True)
            for at in (row, band.YSize - 1 - row)
        )
        if not (here and opposite):
            return not here
    return False
