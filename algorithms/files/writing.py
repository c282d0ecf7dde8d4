"""Writes a result on the cells of its input, window by window, in the format its name asks for."""

from __future__ import annotations

import html
import math
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from osgeo import gdal, gdal_array

from ...core.base import Array, InputError, Layout, Window, require_data, strips
from ...core.base.progress import report
from . import crs
from .gdal_errors import explained, progress
from .raster import Raster
from .reopening import require_cells

# From this many cells on, a GeoTIFF is tiled and has overviews, so that QGIS draws it at once.
LARGE = 2**25
# Old GDAL can corrupt a GeoTIFF that has both overviews and NaN for its empty cells.
HOLDS_OVERVIEWS = int(gdal.VersionInfo()) >= 3_060_000
BLOCK, _STRIP = 256, 16  # cells: the side of a tile, and the rows of a strip
_HEADER = 2**14  # bytes, more than a netCDF file's header takes with its CRS and our metadata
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


def output_formats() -> list[tuple[str, str]]:
    """GDAL's name and the ending of each format that can be written here."""
    return [
        (kind.driver, end) for end, kind in _FORMATS.items() if gdal.GetDriverByName(kind.driver)
    ]


def output_extensions() -> list[str]:
    return [ending for _, ending in output_formats()]


def check_format(destination: str) -> None:
    path = Path(destination)
    if path.suffix.lower()[1:] not in output_extensions():
        raise InputError(
            f"“{path.name}” names no format that keeps a grid's values and place: "
            f"end it in one of {', '.join(output_extensions())}."
        )
    if _holds_several_grids(path):
        raise InputError(
            f"“{path.name}” holds several grids, and all would be lost: choose another name."
        )


def _holds_several_grids(path: Path) -> bool:
    with suppress(InputError), explained("", ""):
        return path.is_file() and len(gdal.Open(str(path)).GetSubDatasets()) > 1
    return False


def format_warning(destination: str) -> str:
    """What the user may not expect of the format that this name asks for, or nothing."""
    if Path(destination).suffix.lower() != ".grd":
        return ""
    return (
        f"“{Path(destination).name}” is written in the format of Surfer 7, and not in Geosoft's "
        "or GMT's. For Oasis montaj, choose .ers or .tif, and for GMT, .nc."
    )


def check_layout(path: Path, layout: Layout) -> None:
    if not layout.is_north_up and _FORMATS[path.suffix.lower()[1:]].driver != "GTiff":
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
        self._path, self._layout, self._crs = path, like.layout, like.result_crs
        self._format = _FORMATS[path.suffix.lower()[1:]]
        self._unfinished = path.with_name("cells.partial")
        self._failure = f"“{path.name}” could not be written", "free some disk space"
        self._dtype = np.dtype(dtype)
        self._stride = max(1, math.isqrt(math.prod(like.shape) // _SAMPLE))
        self._samples: list[Array] = []
        self._measured = 0  # cells that were written and are not empty
        self._is_large = tiled or math.prod(like.shape) >= LARGE
        blocks = ["TILED=YES", "BIGTIFF=YES", f"BLOCKXSIZE={BLOCK}", f"BLOCKYSIZE={BLOCK}"]
        with explained(*self._failure):
            self._file = gdal.GetDriverByName("GTiff").Create(
                str(self._unfinished),
                *like.layout.stored_shape[::-1],
                1,
                gdal_array.NumericTypeCodeToGDALTypeCode(self._dtype.type),
                # Sparse, so that closing it after a failure does not write all that is missing.
                ["SPARSE_OK=TRUE", *(blocks if self._is_large else [f"BLOCKYSIZE={_STRIP}"])],
            )
            self._file.SetGeoTransform(like.layout.transform)
            self._file.SetProjection(self._crs)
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
            self._measured += np.count_nonzero(np.isfinite(cells))
            if not math.isnan(self._format.empty):
                cells = np.where(np.isnan(cells), self._dtype.type(self._format.empty), cells)
            with explained(*self._failure):
                band = self._file.GetRasterBand(1)
                band.WriteArray(cells, columns.start, rows.start + part.start)
        if not self._is_large and stored.shape[1] == self._layout.stored_shape[1]:
            with explained(*self._failure):  # Whole rows go to disk while the next are computed.
                self._file.GetRasterBand(1).FlushCache()

    def sample(self) -> Array:
        """Some of the values that were written, none of them empty."""
        sample = np.concatenate(self._samples)
        require_data(sample.size, 1)
        return sample

    def finish(self, metadata: dict[str, str], units: str, label: str) -> None:
        """`label` is what a legend calls the band."""
        with explained(*self._failure):
            self._file.SetMetadata(metadata)
            self._file.GetRasterBand(1).SetUnitType(units)
            if self._format.driver == "GTiff":
                self._file.GetRasterBand(1).SetDescription(label)
            self._file.FlushCache()
            if self._format.driver != "GTiff":
                self._convert()
            elif self._is_large and HOLDS_OVERVIEWS:
                self._add_overviews(self._file)
            self._file = None
            if self._format.driver == "GTiff":
                self._unfinished.rename(self._path)
                if self._is_large and not HOLDS_OVERVIEWS:
                    self._add_overviews(gdal.Open(str(self._path)))
            self._complete(metadata, units)
        for file in self._path.parent.glob(f"{self._unfinished.name}*"):
            file.unlink()
        require_cells(self._path, self._layout.stored_shape, self._measured)

    def close(self) -> None:
        with suppress(InputError), explained(*self._failure):
            self._file = None

    def _add_overviews(self, file: gdal.Dataset) -> None:
        """They go into a file that is open for writing, and otherwise into an .ovr beside it."""
        count = max(1, math.ceil(math.log2(max(self._layout.shape) / BLOCK)))
        with progress() as callback:
            file.BuildOverviews("AVERAGE", [2 << n for n in range(count)], callback)

    def _convert(self) -> None:
        if self._format.driver == "GS7BG":
            _write_surfer(self._file, self._path)
            return
        if self._format.driver == "netCDF":  # Its library never closes a file that cannot grow.
            height, width = self._layout.shape
            with self._path.open("wb") as file:
                file.truncate(
                    self._dtype.itemsize * height * width + 8 * (height + width) + _HEADER
                )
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
        items = "".join(f'<MDI key="{k}">{html.escape(text)}</MDI>' for k, text in metadata.items())
        Path(f"{self._path}.aux.xml").write_text(
            f"<PAMDataset><SRS>{html.escape(self._crs)}</SRS><Metadata>{items}</Metadata>"
            f'<PAMRasterBand band="1"><UnitType>{html.escape(units)}</UnitType></PAMRasterBand>'
            "</PAMDataset>",
            "utf-8",
        )


def _write_surfer(source: gdal.Dataset, path: Path) -> None:
    """Write a Surfer 7 grid. GDAL 3.13 would cut a tall one square, and fail on a wide one."""
    band, (west, dx, _, north, _, minus_dy) = source.GetRasterBand(1), source.GetGeoTransform()
    height, width = band.YSize, band.XSize
    low, high = band.ComputeRasterMinMax(False)
    corner = west + dx / 2, north + minus_dy * (height - 0.5)
    with path.open("wb") as file:
        file.write(struct.pack("<4s2i4s3i", b"DSRB", 4, 1, b"GRID", 72, height, width))
        file.write(struct.pack("<8d", *corner, dx, -minus_dy, low, high, 0, band.GetNoDataValue()))
        file.write(struct.pack("<4sI", b"DATA", min(8 * height * width, 2**32 - 1)))
        for rows in strips((height, width))[::-1]:
            values = band.ReadAsArray(0, rows.start, width, rows.stop - rows.start)
            file.write(values[::-1].astype("<f8").tobytes())
            report(1 - rows.start / height)
