"""netCDF grids, some of which GDAL cannot place, or places wrongly."""

from __future__ import annotations

import re

import numpy as np
from osgeo import gdal

from ....core.base import Transform
from ..gdal_errors import explained
from .gdal_raster import GdalRaster


class NetCdf(GdalRaster):
    drivers = ("netCDF",)

    def _arrays(self) -> dict[str, gdal.MDArray]:
        with explained(*self._damage):
            file = gdal.OpenEx(self._dataset.GetFileList()[0], gdal.OF_MULTIDIM_RASTER)
            group = file.GetRootGroup()
            return {name: group.OpenMDArray(name) for name in group.GetMDArrayNames()}

    def _is_cut_short(self, size: int) -> bool:
        with self._paths[0].open("rb") as file:
            arrays = self._arrays().values() if file.read(3) == b"CDF" else ()  # never compressed
        return size < sum(a.GetTotalElementsCount() * a.GetDataType().GetSize() for a in arrays)

    def _transform(self) -> Transform | None:
        """From the axes, where they lack attributes, as xarray's do, or are stored as z(x, y)."""
        transform, arrays = super()._transform(), self._arrays() if self.files else {}
        band = self._dataset.GetRasterBand(1)
        grid = arrays.get(band.GetMetadataItem("NETCDF_VARNAME"))
        names = [axis.GetName() for axis in grid.GetDimensions()[-2:]] if grid else []
        if not grid or not set(names) <= set(arrays):
            return transform
        is_x = [bool(re.match("(?i)x|east|lon", name)) for name in names]
        if is_x == [True, False]:
            turned = _from_axes(band, grid, *(arrays[name] for name in names))
            return turned and (*turned[3:], *turned[:3])
        if transform or is_x != [False, True]:
            return transform
        return _from_axes(band, grid, *(arrays[name] for name in names))


def _from_axes(band: gdal.Band, grid: gdal.MDArray, *axes: gdal.MDArray) -> Transform | None:
    """The geotransform of a netCDF grid whose axes are y and then x."""
    y, x = (axis.ReadAsArray().astype(float) for axis in axes)
    if _is_flipped(band, grid):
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
