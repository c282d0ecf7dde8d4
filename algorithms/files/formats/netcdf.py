"""netCDF grids, some of which GDAL cannot place, or places wrongly."""

from __future__ import annotations

import re

import numpy as np
from osgeo import gdal

from ....core.base import Array, Transform
from ....core.base.units import DEGREES, coordinate_unit_in, unit_named
from ..gdal_errors import CUT_SHORT, explained
from ..lattice import MERCATOR_ROWS, OFF_NODE, Lattice, mercator
from .gdal_raster import GdalRaster
from .reader import InMemory, Reader, Request, damaged, from_nodes


class NetCdf(GdalRaster):
    drivers = ("netCDF",)
    _mercator = ""  # the CRS in which its rows are even, if they are not in degrees

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        if self._mercator:
            self.crs, self.is_projected = self._mercator, True
            self.warnings = [MERCATOR_ROWS.format(request.source.file_name)]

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
        is_x = [bool(re.match("(?i)x|east|lon|.*(_[xe]|easting)$", name)) for name in names]
        if sum(is_x) != 1:
            return transform
        y, x = (arrays[name].ReadAsArray() for name in names)
        if is_x[0]:
            turned = _from_axes(y[::-1] if _is_flipped(band, grid) else y, x)
            return turned and (*turned[3:], *turned[:3])
        if transform and min(x.itemsize, y.itemsize) == 8 and _evenly(x) and _evenly(y):
            return transform
        y = y[::-1] if _is_flipped(band, grid) else y
        if is_degrees := coordinate_unit_in(names[1]) == DEGREES:  # They may jump at 180° or at 0°.
            x = x + (360 * np.cumsum(np.diff(x, prepend=x[:1]) < -180)).astype(x.dtype)
        if even := _from_axes(y, x):
            return even
        # GDAL lets uneven axes pass, and spaces them evenly.
        if is_degrees and (found := _in_mercator_rows(x, y)):
            self._mercator = found.crs
            return found.transform
        return transform if _evenly(x, OFF_NODE) and _evenly(y, OFF_NODE) else None


def _in_mercator_rows(longitudes: Array, latitudes: Array) -> Lattice | None:
    """The lattice of a north-up grid whose rows are even on a Mercator map."""
    x, y = np.ix_(longitudes.astype(float), latitudes.astype(float))
    # The first row and the first column stand for all.
    found = mercator(np.append(x, x[0] + 0 * y), np.append(y[0, 0] + 0 * x, y))
    if not found or found.misfit > 0.02:
        return None
    order = np.append(found.columns[: x.size], found.rows[x.size :])
    return found if (order == np.append(np.arange(x.size), np.arange(y.size))).all() else None


def _from_axes(y: Array, x: Array) -> Transform | None:
    """The geotransform of a grid whose rows and columns lie at these places, if they are even."""
    down, along = _evenly(y), _evenly(x)
    return (along[0], along[1], 0.0, down[0], 0.0, down[1]) if down and along else None


def _evenly(axis: Array, cells: float = 0.02) -> tuple[float, float] | None:
    """The outer edge and the spacing of an axis that is even, but for the rounding of its type."""
    if len(axis) < 2 or not np.isfinite(axis).all():
        return None
    steps, middle = np.arange(len(axis)) - (len(axis) - 1) / 2, axis.mean(dtype=float)
    offsets = axis.astype(float) - middle
    spacing = float(steps @ offsets / (steps @ steps))
    rounding = float(np.spacing(np.abs(axis).max())) if axis.dtype.kind == "f" else 0
    if np.abs(offsets - spacing * steps).max() > cells * abs(spacing) + rounding:
        return None
    return float(middle - spacing * len(axis) / 2), spacing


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


def open_gmt3(request: Request) -> Reader | None:
    """The grid of GMT 3, whose values are one long list, with the northern row first."""
    names = "x_range", "y_range", "dimension", "z"
    if request.start[:3] != b"CDF" or not all(n.encode() in request.start for n in names[:3]):
        return None
    with explained(f"“{request.source.file_name}” is damaged or cut short", CUT_SHORT):
        file = gdal.OpenEx(
            f'NETCDF:"{request.path}"', gdal.OF_MULTIDIM_RASTER | gdal.OF_VERBOSE_ERROR
        )
        group = file.GetRootGroup()
        if not set(names) <= set(group.GetMDArrayNames()):
            return None
        *about, z = (group.OpenMDArray(name) for name in names)
        size = z.GetTotalElementsCount() * z.GetDataType().GetSize()
        if any(a.GetTotalElementsCount() != 2 for a in about) or size > request.path.stat().st_size:
            raise damaged(request, "GMT 3 grid", "it is shorter than its header claims")
        x, y, counts = (array.ReadAsArray().astype(float).ravel() for array in about)
        if not (counts >= 2).all() or counts.prod() != z.GetTotalElementsCount():
            raise damaged(request, "GMT 3 grid", "its values do not fill its rows")
        if not (np.abs([x, y]) < 1e12).all():
            raise damaged(request, "GMT 3 grid", "its header holds impossible numbers")
        # The stored numbers, the values, and those again as float64 if they are scaled.
        is_scaled = (z.GetScale() or 1, z.GetOffset() or 0) != (1, 0)
        request.hold(2 * size + z.GetTotalElementsCount() * (1 + (8 if is_scaled else 0)))
        stored = z.ReadAsArray().reshape(int(counts[1]), -1)
        is_cells = _has_cell_ranges(group, z, (x[1] - x[0]) / (counts[0] - np.arange(2)))
        scale, base, empty = z.GetScale() or 1, z.GetOffset() or 0, z.GetNoDataValueAsDouble()
        unit, units = unit_named(about[0].GetUnit()), z.GetUnit()
    with np.errstate(all="ignore"):
        values = np.where(stored == empty, np.float32("nan"), stored)
        if (scale, base) != (1, 0):
            values = values.astype(float) * scale + base
        dx, dy = (np.diff([x, y]).ravel() / (counts - 1 + is_cells)).tolist()
    south_west = float(x[0]) + is_cells * dx / 2, float(y[0]) + is_cells * dy / 2
    transform = from_nodes(south_west, dx, dy, len(values))
    return InMemory(values, transform, "", unit, units, [str(request.path)])


def _has_cell_ranges(group: gdal.Group, z: gdal.MDArray, widths: Array) -> bool:
    """Whether the ranges are of the cells' edges. `widths` are a cell's if they are, and if not."""
    if "node_offset" in [found.GetName() for found in z.GetAttributes()]:
        return bool(z.GetAttribute("node_offset").ReadAsInt())
    spacing = group.OpenMDArray("spacing") if "spacing" in group.GetMDArrayNames() else None
    if not spacing or spacing.GetTotalElementsCount() != 2:
        return False
    if_so, if_not = np.abs(widths - spacing.ReadAsArray().ravel()[0])
    return bool(if_so < 0.5 * if_not)
