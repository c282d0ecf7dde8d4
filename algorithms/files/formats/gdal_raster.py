"""Any raster that GDAL opens. A format that GDAL misreads overrides the part that is wrong."""

from __future__ import annotations

import math
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from osgeo import gdal, gdal_array

from ....core.base import Array, InputError, Transform, Window
from ....core.base.units import DEGREES, unit_named
from .. import crs
from ..gdal_errors import CUT_SHORT, explained
from .reader import Reader, Request

# The names that netCDF gives an x axis, with the usual unit of each. Copies in other formats
# keep those attributes.
_X_AXES = {"lon": DEGREES, "longitude": DEGREES, "x": "", "easting": "metres"}


class GdalRaster(Reader):
    drivers: tuple[str, ...] = ()  # GDAL's names of the format; none stands for any

    @classmethod
    def open_grid(cls, request: Request) -> Reader | None:
        is_ours = not cls.drivers or request.dataset.GetDriver().ShortName in cls.drivers
        return cls(request) if is_ours else None

    def __init__(self, request: Request) -> None:
        dataset, name = request.dataset, request.source.file_name
        _require_band(dataset, request.band, name)
        band = dataset.GetRasterBand(request.band)
        _require_measurements(band, dataset.RasterCount, name)
        self._dataset, self._band, self._lock = dataset, band, threading.Lock()
        self._damage = f"“{name}” is damaged or cut short", CUT_SHORT
        self._paths = [Path(file) for file in dataset.GetFileList() or () if Path(file).is_file()]
        self._cells = band.XSize * band.YSize * dataset.RasterCount
        self.shape, self.block_rows = (band.YSize, band.XSize), band.GetBlockSize()[1]
        self.dtype = np.dtype(gdal_array.GDALTypeCodeToNumericTypeCode(band.DataType))
        if self._paths and self._is_cut_short(max(path.stat().st_size for path in self._paths)):
            raise InputError(
                f"“{name}” is shorter than the {band.XSize} × {band.YSize} cells that its header "
                f"claims: {CUT_SHORT}."
            )
        self._try_last_cell()
        self.files, self.metadata = _files_of(dataset), dataset.GetMetadata() or {}
        self.transform, self.crs = self._transform(), dataset.GetProjection()
        if not self.crs:
            self.coordinates = (
                crs.from_record(self.metadata.get(crs.METADATA_KEY, "")) or self._coordinates()
            )
        self.units = band.GetUnitType() or band.GetMetadataItem("units") or ""
        self.scaling = self._scaling()

    def read(self, window: Window, dtype: np.dtype) -> Array:
        rows, columns = window
        box = columns.start, rows.start, columns.stop - columns.start, rows.stop - rows.start
        values = np.empty(box[:1:-1], dtype)
        with self._lock, explained(*self._damage):
            self._band.ReadAsArray(*box, buf_obj=values)
            if self._band.GetMetadataItem("PIXELTYPE", "IMAGE_STRUCTURE") == "SIGNEDBYTE":
                values[values > 127] -= 256
            empty = self._band.GetNoDataValue()
            for mask in self._masks():
                values[mask.ReadAsArray(*box) == 0] = np.nan
        if empty is not None and math.isfinite(empty):
            if self.dtype == np.float32:  # A header holds more digits than a cell.
                empty = float(np.float32(np.clip(empty, *np.array([-1, 1]) * np.finfo("f").max)))
            values[values == empty] = np.nan
        return values

    def forget(self) -> None:
        with self._lock:
            self._band.FlushCache()

    def close(self) -> None:
        self._band = self._dataset = None

    def _is_cut_short(self, size: int) -> bool:
        """Whether a file of `size` bytes lacks cells, which some drivers would read as zeros."""
        return False

    def _try_last_cell(self) -> None:
        """Find a missing end now, and not when most of the work is done."""
        if math.prod(self._band.GetBlockSize()) < 2**24:
            with explained(*self._damage):
                self._band.ReadRaster(self.shape[1] - 1, self.shape[0] - 1, 1, 1)

    def _transform(self) -> Transform | None:
        found = self._dataset.GetGeoTransform(can_return_null=True)
        return tuple(found) if found and found != (0, 1, 0, 0, 0, 1) else None

    def _coordinates(self) -> str:
        items = [(*key.lower().partition("#"), value) for key, value in self.metadata.items()]
        for axis, usual in _X_AXES.items():
            if given := {key: value for name, _, key, value in items if name == axis and key}:
                described = given.get("long_name", "").lower().startswith("longitude")
                return unit_named(given.get("units", "")) or (DEGREES if described else usual)
        return ""

    def _scaling(self) -> tuple[float, float]:
        return self._band.GetScale() or 1.0, self._band.GetOffset() or 0.0

    def _masks(self) -> list[gdal.Band]:
        bands = [self._dataset.GetRasterBand(n + 1) for n in range(self._dataset.RasterCount)]
        masks = [band for band in bands if band.GetColorInterpretation() == gdal.GCI_AlphaBand]
        if not self._band.GetMaskFlags() & (gdal.GMF_ALL_VALID | gdal.GMF_NODATA | gdal.GMF_ALPHA):
            masks.append(self._band.GetMaskBand())
        return masks


class RawBinary(GdalRaster):
    """A header and then the bare cells: ENVI, Esri's .hdr, and Surfer 6 and 7."""

    drivers: tuple[str, ...] = ("ENVI", "EHdr", "GSBG", "GS7BG")

    def _is_cut_short(self, size: int) -> bool:
        is_packed = self._dataset.GetMetadataItem("file_compression", "ENVI")
        return not is_packed and size < self._cells * self.dtype.itemsize


class TextGrid(GdalRaster):
    """Cells as text: Esri ASCII and Surfer's text grid."""

    drivers: tuple[str, ...] = ("AAIGrid", "GSAG")

    def _is_cut_short(self, size: int) -> bool:
        return size < 2 * self._cells - 1

    def _try_last_cell(self) -> None:
        """Text has no quick way to its end."""


class MapInfo(GdalRaster):
    """A Vertical Mapper grid, in front of whose values GDAL puts three bands of colour."""

    drivers = ("NWT_GRD",)

    def __init__(self, request: Request) -> None:
        super().__init__(replace(request, band=4) if request.dataset.RasterCount == 4 else request)


def _files_of(dataset: gdal.Dataset) -> list[str]:
    """Its own file first, then all that it reads, through any depth of virtual rasters."""
    files = list(dataset.GetFileList() or ())
    seen = {Path(file).resolve() for file in files}
    for file in files if dataset.GetDriver().ShortName == "VRT" else ():
        with suppress(InputError), explained("", ""):
            for more in gdal.Open(file).GetFileList() if Path(file).is_file() else ():
                if Path(more).resolve() not in seen:
                    seen.add(Path(more).resolve())
                    files.append(more)
    return files


def _require_band(dataset: gdal.Dataset, band: int, name: str) -> None:
    if not dataset.RasterCount and (parts := [uri for uri, _ in dataset.GetSubDatasets()]):
        names = ", ".join(uri.rpartition(":")[2] for uri in parts[:12])
        raise InputError(
            f"“{name}” holds several grids ({names}): add one to QGIS as a layer, or name it as "
            f"in {parts[0]}."
        )
    if band > dataset.RasterCount:
        raise InputError(f"“{name}” has no band {band}: choose one up to {dataset.RasterCount}.")


def _require_measurements(band: gdal.Band, count: int, name: str) -> None:
    meaning = band.GetColorInterpretation()
    colours = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand)
    is_rgb = count in (3, 4) and (
        band.DataType == gdal.GDT_Byte or (band.DataType == gdal.GDT_UInt16 and meaning in colours)
    )
    if is_rgb or meaning == gdal.GCI_PaletteIndex:
        raise InputError(
            f"“{name}” is a colour picture of a grid, whose steps of colour would all show as "
            "edges: get the data grid itself (often ERS, GXF, GRD or netCDF) from its publisher."
        )
    if meaning == gdal.GCI_AlphaBand:
        raise InputError(f"That band of “{name}” is its transparency: choose a band of data.")
    if gdal.DataTypeIsComplex(band.DataType):
        raise InputError(f"“{name}” holds complex numbers: choose a grid of real ones.")
