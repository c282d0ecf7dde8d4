"""One band of a file as the core wants it: north up, in metres, with NaN in its empty cells."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array

from ...core.base import dummies
from ...core.base.cell import Cell
from ...core.base.checks import Array, InputError
from ...core.base.layout import Layout
from ...core.base.progress import each, report, stage
from ...core.base.windows import Window, spans, strips
from . import crs, ground
from .formats import gxf
from .formats.gdal_raster import Source, files_of, open_dataset
from .formats.netcdf import transform_of
from .gdal_errors import CUT_SHORT, explained
from .scratch_copy import ScratchCopy

Warn = Callable[[str], object]
# A cell size that is off by more than this somewhere on the grid gets a warning.
_NOTABLE_ERROR = 0.01


class Raster:
    """`unit` names the unit of the coordinates, for a grid that has no CRS."""

    def __init__(
        self, dataset: gdal.Dataset, source: Source, band: int, unit: str, warn: Warn
    ) -> None:
        self._dataset, self._band = dataset, dataset.GetRasterBand(band)
        self._empty_ranges = [ends for number, *ends in source.empty_ranges if number == band]
        self._warn = warn
        self._lock, self._scanning = threading.Lock(), threading.Lock()
        self._scratch: ScratchCopy | None = None
        self._dummies: dict[float, int] | None = None

        self.files = files_of(dataset)
        self.metadata: dict[str, str] = dataset.GetMetadata() or {}
        self.name = source.name or Path(self.files[0] if self.files else source.uri).stem
        if self.name.startswith("OUTPUT"):  # A temporary file between two steps of a model.
            self.name = self.metadata.get("PFEDGES_SURVEY", self.name)
        self.units: str = self._band.GetUnitType() or self._band.GetMetadataItem("units") or ""
        self.crs: str = dataset.GetProjection()
        if source.crs and not crs.same(source.crs, self.crs):
            self.crs = source.crs

        transform = transform_of(dataset)
        if not (
            transform
            and np.isfinite(transform).all()
            and transform[1] * transform[5] != transform[2] * transform[4]
        ):
            raise InputError(
                f"“{self.name}” has no regular cell size or position: georeference it, or "
                "resample it with Raster ▸ Projections ▸ Warp."
            )
        self.layout = Layout(transform, (dataset.RasterYSize, dataset.RasterXSize))
        self.shape = self.layout.shape
        # What the coordinates mean: a CRS as WKT, a unit, or nothing.
        self.coordinates = self.crs or unit or crs.stated(dataset)
        # GDAL calls the axes of any netCDF grid without a CRS longitude and latitude.
        if self.coordinates == crs.DEGREES and not (unit or crs.could_be_degrees(self.layout)):
            self.coordinates = ""

        stored = gdal_array.GDALTypeCodeToNumericTypeCode(self._band.DataType)
        self._scale, self._offset = gxf.scaling(dataset) or (
            self._band.GetScale() or 1.0,
            self._band.GetOffset() or 0.0,
        )
        self._is_scaled = (self._scale, self._offset) != (1, 0)
        self.dtype = np.result_type(stored, float if self._is_scaled else np.float32)
        if np.dtype(stored).itemsize == 1:
            warn(f"“{self.name}” has only 256 levels, and the steps between them show as edges.")

    @cached_property
    def ground(self) -> ground.Ground:
        if not self.coordinates:
            if crs.could_be_degrees(self.layout):
                raise InputError(
                    f"“{self.name}” has no CRS, and its coordinates could be degrees or lengths: "
                    "set COORDINATE_UNITS (“Units of the coordinates”, under Advanced), or assign "
                    "the layer a CRS."
                )
            self.coordinates = "metres"
            self._warn(
                f"“{self.name}” has no CRS, so its coordinates are taken as metres. If they are "
                "not, assign the layer a CRS or set COORDINATE_UNITS."
            )
        found = ground.measure(self.layout, self.coordinates, self.name)
        if found.error > _NOTABLE_ERROR:
            self._warn(
                f"The cells of “{self.name}” are {found.cell.dx:.4g} × {found.cell.dy:.4g} m at "
                f"its centre, but differ from that by up to {found.error:.1%} at its border, and "
                "first derivatives and heights there are off by as much. To avoid this, reproject "
                "the grid to a local CRS, with cubic resampling."
            )
        return found

    @property
    def cell(self) -> Cell:
        return self.ground.cell

    @property
    def whole(self) -> Window:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    def read(self, window: Window | None = None) -> Array:
        """The upright values in a window, by default all of them. Threads may share a Raster."""
        values = self._stored(self.layout.stored_window(window or self.whole))
        with self._scanning, stage(0, 0):
            if self._dummies is None and window:
                self._find_dummies(self._scan(lambda _: None))
            elif self._dummies is None:
                self._find_dummies(
                    each(lambda rows: dummies.tally(values[rows]), strips(values.shape))
                )
        dummies.blank(values, self._dummies or ())
        if self._is_scaled:
            values *= self._scale
            values += self._offset
        for low, high in self._empty_ranges:
            values[(values >= low) & (values <= high)] = np.nan
        return self.layout.upright(values)

    def rows(self, rows: slice) -> Array:
        return self.read((rows, slice(0, self.shape[1])))

    def copy_to_scratch(self, folder: Path) -> None:
        """Read from a scratch copy in that folder from now on."""
        scratch = ScratchCopy(folder, self.layout.stored_shape[1], self.dtype)
        try:
            self._find_dummies(self._scan(scratch.append))
        finally:
            self._scratch = scratch

    def _scan(self, keep: Callable[[Array], None]) -> Iterator[dummies.Tally]:
        """Go through the file once, in whole rows of its blocks where they are not too large."""
        height, width = self.layout.stored_shape
        block = self._band.GetBlockSize()[1]
        for rows in spans(height, min(block * (2**18 // (block * width) + 1), 2**23 // width + 1)):
            values = self._stored((rows, slice(0, width)))
            keep(values)
            yield from (dummies.tally(values[part]) for part in strips(values.shape))
            report(rows.stop / height)

    def _find_dummies(self, tallies: Iterable[dummies.Tally]) -> None:
        self._dummies = dummies.identify(tallies)
        if any(self._dummies.values()):
            self._warn(f"In “{self.name}”, {dummies.describe(self._dummies)}")

    def _stored(self, window: Window) -> Array:
        """The numbers in the file, with NaN where it declares them empty."""
        if self._scratch:
            return self._scratch.read(window)
        rows, columns = window
        box = columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start
        values = np.empty(box[:1:-1], self.dtype)
        with self._lock, explained(f"“{self.name}” is damaged or cut short", CUT_SHORT):
            self._band.ReadAsArray(*box, buf_obj=values)
            if self._band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
                values[values > 127] -= 256
            empty = self._band.GetNoDataValue()
            for mask in self._masks():
                values[mask.ReadAsArray(*box) == 0] = np.nan
        if empty is not None and math.isfinite(empty):
            if self._band.DataType == gdal.GDT_Float32:  # A header holds more digits than a cell.
                empty = float(np.float32(np.clip(empty, *np.array([-1, 1]) * np.finfo("f").max)))
            values[values == empty] = np.nan
        return values

    def _masks(self) -> list[gdal.Band]:
        bands = [self._dataset.GetRasterBand(n + 1) for n in range(self._dataset.RasterCount)]
        masks = [band for band in bands if band.GetColorInterpretation() == gdal.GCI_AlphaBand]
        if not self._band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA | gdal.GMF_ALPHA):
            masks.append(self._band.GetMaskBand())
        return masks

    def close(self) -> None:
        self._band = self._dataset = None
        if self._scratch:
            self._scratch.close()


def open_raster(source: Source, band: int = 1, unit: str = "", warn: Warn = print) -> Raster:
    return Raster(open_dataset(source, band), source, band, unit, warn)
