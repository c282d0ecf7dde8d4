"""The one interface behind which every file format sits."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from osgeo import gdal

from ....core.base import Array, InputError, Transform, Window
from ..gdal_errors import explained

WEB_MAP = (
    "“{}” is a web map, which holds colours and not measurements: "
    "download the data grid itself from its publisher."
)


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


@dataclass
class Request:
    """What is to be read. Only an import gives `require_room`, which limits the cells in memory."""

    source: Source
    band: int = 1
    column: str = ""  # of the values, in a table
    require_room: Callable[[int], None] | None = None

    @property
    def path(self) -> Path:
        return Path(self.source.uri)

    @cached_property
    def dataset(self) -> gdal.Dataset:
        """The file as GDAL opens it. A web map is refused before anything is fetched."""
        uri, name = self.source.uri, self.source.file_name
        if re.match(r"(?i)wm(t?s):|<GDAL_WM|(.*&)?url=", uri):
            raise InputError(WEB_MAP.format(self.source.name or name))
        if (driver := gdal.IdentifyDriver(uri)) and driver.ShortName in ("WMS", "WMTS"):
            raise InputError(WEB_MAP.format(name))
        cure = "choose a whole grid file, or bring in x, y, z text with pfedges:importgrid"
        with explained(f"“{name}” is not a readable raster", cure), _every_digit():
            return gdal.OpenEx(uri, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)


class Reader:
    """One band of a file, in the order in which it is stored, and what the file says of it."""

    shape: tuple[int, int]
    dtype: np.dtype
    transform: Transform | None  # as GDAL's geotransform; None if the cells have no regular place
    crs = ""  # as WKT
    coordinates = ""  # For a file with no `crs`: the unit or the WKT that its header implies.
    units = ""  # of the values
    scaling = 1.0, 0.0  # A value is the stored number times the first, plus the second.
    block_rows = 1  # The file is quickest to read in runs of this many rows.
    metadata: Mapping[str, str] = {}
    files: Sequence[str] = ()  # All that it reads, which no output may replace.
    warnings: Sequence[str] = ()

    def read(self, window: Window, dtype: np.dtype) -> Array:
        """A new array of the stored numbers, with NaN where the file declares them empty."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of the file."""


@dataclass
class InMemory(Reader):
    """A grid that one of our own parsers has read whole, or that a model has made."""

    values: Array
    transform: Transform
    crs: str = ""
    coordinates: str = ""
    units: str = ""
    files: Sequence[str] = ()
    warnings: Sequence[str] = ()

    def __post_init__(self) -> None:
        self.shape, self.dtype = (len(self.values), self.values.shape[1]), self.values.dtype

    def read(self, window: Window, dtype: np.dtype) -> Array:
        return self.values[window].astype(dtype)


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
