"""Writes a result on the cells of its input, window by window, in the format its name asks for."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from osgeo import gdal, gdal_array

from ...core.base import Array, InputError, Layout, Window, require_data, strips
from . import crs
from .gdal_errors import explained, progress
from .raster import Raster

# From this many cells on, a GeoTIFF is tiled and has overviews, so that QGIS draws it at once.
LARGE = 2**25
_BLOCK = 256
_SAMPLE = 2**18


@dataclass(frozen=True)
class _Format:
    driver: str
    empty: float = math.nan
    options: tuple[str, ...] = ()


_FORMATS = {
    "tif": _Format("GTiff"),
    "tiff": _Format("GTiff"),
    "ers": _Format("ERS", -(2.0**100)),
    "nc": _Format("netCDF"),
    "grd": _Format("GS7BG", 2.0**127),
    "asc": _Format("AAIGrid", -(2.0**100), ("SIGNIFICANT_DIGITS=17",)),
    "img": _Format("HFA", -(2.0**100)),
}


def output_extensions() -> list[str]:
    return [name for name, kind in _FORMATS.items() if gdal.GetDriverByName(kind.driver)]


def check_format(destination: str) -> None:
    if Path(destination).suffix.lower()[1:] not in output_extensions():
        raise InputError(
            f"“{Path(destination).name}” names no format that keeps a grid's values and place: "
            f"end it in one of {', '.join(output_extensions())}."
        )


def check_layout(path: Path, layout: Layout) -> None:
    _, east, x_turn, _, y_turn, south = layout.transform
    is_plain = not (x_turn or y_turn or east < 0 or south > 0)
    if not is_plain and _FORMATS[path.suffix.lower()[1:]].driver != "GTiff":
        raise InputError(
            f"The format of “{path.name}” cannot hold a grid that is rotated or stored south up, "
            "as this one is: write a .tif."
        )


def disk_bytes(path: Path, dtype: np.dtype) -> float:
    """The most disk space that a cell takes: in the GeoTIFF, and in its overviews or its copy."""
    driver = _FORMATS[path.suffix.lower()[1:]].driver
    return dtype.itemsize + {"GTiff": 0.4 * dtype.itemsize, "AAIGrid": 25}.get(driver, 8)


class RasterWriter:
    """Writes one raster. Until `finish`, its file has a name that no one takes for a result."""

    def __init__(self, path: Path, like: Raster, dtype: Any, tiled: bool) -> None:
        check_layout(path, like.layout)
        self._path, self._layout, self._crs = path, like.layout, like.crs
        self._format = _FORMATS[path.suffix.lower()[1:]]
        self._unfinished = path.with_name("cells.partial")
        self._failure = f"“{path.name}” could not be written", "free some disk space"
        self._dtype = np.dtype(dtype)
        self._stride = max(1, math.isqrt(math.prod(like.shape) // _SAMPLE))
        self._samples: list[Array] = []
        self._is_large = tiled or math.prod(like.shape) >= LARGE
        blocks = ["TILED=YES", "BIGTIFF=YES", f"BLOCKXSIZE={_BLOCK}", f"BLOCKYSIZE={_BLOCK}"]
        with explained(*self._failure):
            self._file = gdal.GetDriverByName("GTiff").Create(
                str(self._unfinished),
                *like.layout.stored_shape[::-1],
                1,
                gdal_array.NumericTypeCodeToGDALTypeCode(self._dtype.type),
                # Sparse, so that closing it after a failure does not write all that is missing.
                ["SPARSE_OK=TRUE", *(blocks if self._is_large else ())],
            )
            self._file.SetGeoTransform(like.layout.transform)
            self._file.SetProjection(like.crs)
            self._file.GetRasterBand(1).SetNoDataValue(self._format.empty)

    def write(self, values: Array, window: Window) -> None:
        """Write upright values into an upright window."""
        sample = values[:: self._stride, :: self._stride]
        sample = sample[np.isfinite(sample)]
        self._samples.append(sample if sample.size else values[np.isfinite(values)][:100].copy())
        rows, columns = self._layout.stored_window(window)
        stored = self._layout.stored(values)
        for part in strips(stored.shape):
            cells = np.ascontiguousarray(stored[part], self._dtype)
            if not math.isnan(self._format.empty):
                cells = np.where(np.isnan(cells), self._dtype.type(self._format.empty), cells)
            with explained(*self._failure):
                band = self._file.GetRasterBand(1)
                band.WriteArray(cells, columns.start, rows.start + part.start)

    def sample(self) -> Array:
        """Some of the values that were written, none of them empty."""
        sample = np.concatenate(self._samples)
        require_data(sample.size, 1)
        return sample

    def finish(self, metadata: dict[str, str], units: str) -> None:
        with explained(*self._failure):
            self._file.SetMetadata(metadata)
            self._file.GetRasterBand(1).SetUnitType(units)
            self._file.FlushCache()
            if self._format.driver != "GTiff":
                self._convert()
            elif self._is_large:
                count = max(1, math.ceil(math.log2(max(self._layout.shape) / _BLOCK)))
                with progress() as callback:
                    self._file.BuildOverviews("AVERAGE", [2 << n for n in range(count)], callback)
            self._file = None
            if self._format.driver == "GTiff":
                self._unfinished.rename(self._path)
            self._complete(metadata, units)
        self.close()

    def close(self) -> None:
        with suppress(InputError), explained(*self._failure):
            self._file = None
        for file in self._path.parent.glob(f"{self._unfinished.name}*"):
            file.unlink()

    def _convert(self) -> None:
        driver = gdal.GetDriverByName(self._format.driver)
        with progress() as callback:
            driver.CreateCopy(str(self._path), self._file, 0, list(self._format.options), callback)

    def _complete(self, metadata: dict[str, str], units: str) -> None:
        """Put what the format dropped or changed into GDAL's sidecar.

        Even GeoTIFF swaps a CRS for the EPSG one that it resembles.
        """
        written = gdal.Open(str(self._path))
        is_exact = crs.same(written.GetProjection(), self._crs)
        written = None
        if is_exact and self._format.driver == "GTiff":
            return
        root = ElementTree.Element("PAMDataset")
        ElementTree.SubElement(root, "SRS").text = self._crs
        items = ElementTree.SubElement(root, "Metadata")
        for key, value in metadata.items():
            ElementTree.SubElement(items, "MDI", key=key).text = value
        band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
        ElementTree.SubElement(band, "UnitType").text = units
        ElementTree.ElementTree(root).write(f"{self._path}.aux.xml", "utf-8", False)
