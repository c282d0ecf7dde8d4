"""Opens a file with GDAL, and refuses what is no grid of measurements or is not whole."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal

from ....core.base.checks import InputError
from ..gdal_errors import CUT_SHORT, explained
from . import geosoft, gxf, netcdf

WEB_MAP = (
    "“{}” is a web map, which holds colours and not measurements: "
    "download the data grid itself from its publisher."
)
_WEB_DRIVERS = ("WMS", "WMTS")
_PLAIN_DRIVERS = ("ERS", "ENVI", "EHdr", "GSBG", "GS7BG")
_TEXT_DRIVERS = ("AAIGrid", "GSAG", "GXF", "XYZ")


@dataclass(frozen=True)
class Source:
    """Where a grid is, and what QGIS knows of it: its name, its CRS and ranges of no-data."""

    uri: str
    name: str = ""
    crs: str = ""
    empty_ranges: tuple[tuple[int, float, float], ...] = ()  # band, from, to

    @property
    def file_name(self) -> str:
        return Path(self.uri).name.replace('"', "")


def open_dataset(source: Source, band: int) -> gdal.Dataset:
    name = source.file_name
    if re.match(r"(?i)wm(t?s):|<GDAL_WM|(.*&)?url=", source.uri):
        raise InputError(WEB_MAP.format(source.name or name))
    if geosoft.recognises(Path(source.uri)):
        raise InputError(
            f"“{name}” is a Geosoft grid, which QGIS cannot read: "
            "convert it first with Import a grid (pfedges:importgrid)."
        )
    driver = gdal.IdentifyDriver(source.uri)
    if driver and driver.ShortName in _WEB_DRIVERS:
        raise InputError(WEB_MAP.format(name))
    cure = "choose a whole grid file, or bring in x, y, z text with pfedges:importgrid"
    with explained(f"“{name}” is not a readable raster", cure), _every_digit():
        dataset = gdal.OpenEx(source.uri, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)
    _require_band(dataset, band, name)
    _require_measurements(dataset.GetRasterBand(band), dataset.RasterCount, name)
    _require_whole(dataset, band, name)
    return dataset


@contextmanager
def _every_digit() -> Iterator[None]:
    """GDAL would round text to float32, which roughens a smooth field on a large level."""
    keys = "AAIGRID_DATATYPE", "GRASSASCIIGRID_DATATYPE", "GXF_DATATYPE"
    before = {key: gdal.GetThreadLocalConfigOption(key, None) for key in keys}
    try:
        for key in keys:
            gdal.SetThreadLocalConfigOption(key, "Float64")
        yield
    finally:
        for key, value in before.items():
            gdal.SetThreadLocalConfigOption(key, value)


def files_of(dataset: gdal.Dataset) -> list[str]:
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


def _require_whole(dataset: gdal.Dataset, number: int, name: str) -> None:
    """Some drivers would read a missing part as zeros, and others find out only at the end."""
    driver, band = dataset.GetDriver().ShortName, dataset.GetRasterBand(number)
    files = [Path(file) for file in dataset.GetFileList() or () if Path(file).is_file()]
    cells = dataset.RasterXSize * dataset.RasterYSize * dataset.RasterCount
    needed = 0
    if driver in _PLAIN_DRIVERS and not dataset.GetMetadataItem("file_compression", "ENVI"):
        needed = cells * gdal.GetDataTypeSize(band.DataType) // 8
    elif driver in _TEXT_DRIVERS:
        # GXF can pack a run of equal values, and XYZ can leave nodes out.
        needed = cells // 1000 if driver in ("GXF", "XYZ") else 2 * cells - 1
    elif driver == "netCDF" and files and _starts_with(files[0], b"CDF"):
        arrays = netcdf.arrays_of(files[0]).values()
        needed = sum(a.GetTotalElementsCount() * a.GetDataType().GetSize() for a in arrays)
    is_short = files and needed > max(file.stat().st_size for file in files)
    if is_short or (driver == "GXF" and files and gxf.count(files[0]) < cells):
        raise InputError(
            f"“{name}” is shorter than the {dataset.RasterXSize} × {dataset.RasterYSize} cells "
            f"that its header claims: {CUT_SHORT}."
        )
    if driver not in _TEXT_DRIVERS and math.prod(band.GetBlockSize()) < 2**24:
        with explained(f"“{name}” is damaged or cut short", CUT_SHORT):
            band.ReadRaster(dataset.RasterXSize - 1, dataset.RasterYSize - 1, 1, 1)


def _starts_with(path: Path, signature: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(len(signature)) == signature
