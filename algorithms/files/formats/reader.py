"""The one interface behind which every file format sits."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from osgeo import gdal

from ....core.base import Array, InputError, Transform, Window
from .. import memory
from ..gdal_errors import CUT_SHORT, explained
from ..text_table import TextTable

WEB_MAP = (
    "“{}” is a web map, which holds colours and not measurements: "
    "download the data grid itself from its publisher."
)
_COPIES_OF_A_TEXT, _BYTES_A_WORD = 3, 110  # Python makes an object of each word, and of its number.
_OPTIONS = {
    # GDAL would round text to float32, which roughens a smooth field on a large level.
    "AAIGRID_DATATYPE": "Float64",
    "GRASSASCIIGRID_DATATYPE": "Float64",
}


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
    """What is to be read. Only an import gives `require_room`, which may refuse so many bytes."""

    source: Source
    band: int = 1
    columns: tuple[str, str, str] = ("", "", "")  # of x, y and the values, in a table
    require_room: Callable[[float], None] | None = None

    @property
    def path(self) -> Path:
        return Path(self.source.uri)

    @cached_property
    def start(self) -> bytes:
        """The file's first bytes, or none if it is no plain file."""
        try:
            with self.path.open("rb") as file:
                return file.read(2**16)
        except (OSError, ValueError):
            return b""

    @cached_property
    def driver(self) -> str:
        """GDAL's name for the format of a plain file, if it knows one."""
        found = gdal.IdentifyDriverEx(self.source.uri, gdal.OF_RASTER) if self.start else None
        return str(found.ShortName) if found else ""

    def hold(self, size: float) -> None:
        """Refuse a file that must be read whole, if that takes more bytes than there are."""
        if self.require_room:
            self.require_room(size)
        else:
            memory.require(size, f"Reading {self.source.file_name}", 0)

    @cached_property
    def dataset(self) -> gdal.Dataset:
        """The file as GDAL opens it. A web map is refused before anything is fetched."""
        uri, name = self.source.uri, self.source.file_name
        if re.match(r"(?i)wm(t?s):|<GDAL_WM|(.*&)?url=", uri):
            raise InputError(WEB_MAP.format(self.source.name or name))
        if (driver := gdal.IdentifyDriver(uri)) and driver.ShortName in ("WMS", "WMTS"):
            raise InputError(WEB_MAP.format(name))
        cure = "choose a whole grid file, or ask pfedges:importgrid what is wrong with it"
        with explained(f"“{name}” is not a readable raster", cure), with_options(_OPTIONS):
            return gdal.OpenEx(uri, gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR)


class Reader:
    """One band of a file, in the order in which it is stored, and what the file says of it."""

    shape: tuple[int, int]
    dtype: np.dtype
    transform: Transform | None  # as GDAL's geotransform; None if the cells have no regular place
    crs = ""  # as WKT
    coordinates = ""  # For a file with no `crs`: the unit or the WKT that its header implies.
    is_projected = False  # The reader has put the cells into `crs`, so no other can be assigned.
    units = ""  # of the values
    scaling = 1.0, 0.0  # A value is the stored number times the first, plus the second.
    block_rows = 1  # The file is quickest to read in runs of this many rows.
    metadata: Mapping[str, str] = {}
    files: Sequence[str] = ()  # All that it reads, which no output may replace.
    warnings: Sequence[str] = ()

    def forget(self) -> None:
        """Drop what is cached of the cells that were read, so that its memory serves the next."""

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
    is_projected: bool = False

    def __post_init__(self) -> None:
        self.shape, self.dtype = (len(self.values), self.values.shape[1]), self.values.dtype

    def read(self, window: Window, dtype: np.dtype) -> Array:
        return self.values[window].astype(dtype)


@dataclass
class Records:
    """The rows of a file of points, all of one length, and what the file says of them."""

    table: TextTable
    texts: set[int]  # the columns that are not numbers
    files: Sequence[str]
    remarks: str = ""  # They may name the CRS.
    nulls: Mapping[int, float] = field(default_factory=dict)  # a column's mark for no value
    units: Mapping[int, str] = field(default_factory=dict)
    crs: str = ""  # as WKT, if the format has a place for it


def from_nodes(
    south_west: Sequence[float], dx: float, dy: float, height: int, rotation: float = 0.0
) -> Transform:
    """The geotransform of a grid that is turned anticlockwise about its south-west node."""
    sin, cos = math.sin(math.radians(rotation)), math.cos(math.radians(rotation))
    # From the centre of the south-west cell to the outer corner of the north-west one.
    east, north = -dx / 2, (height - 0.5) * dy
    x, y = south_west[0] + east * cos - north * sin, south_west[1] + east * sin + north * cos
    return x, dx * cos, dy * sin, y, dx * sin, -dy * cos


def bytes_to_split(request: Request) -> float:
    """The memory that it takes to split a whole text into numbers, going by how it starts."""
    words_a_byte = len(request.start.split()) / max(len(request.start), 1)
    return request.path.stat().st_size * (_COPIES_OF_A_TEXT + _BYTES_A_WORD * words_a_byte)


def damaged(request: Request, kind: str, cause: str) -> InputError:
    return InputError(f"“{request.source.file_name}” is a damaged {kind} ({cause}): {CUT_SHORT}.")


@contextmanager
def with_options(options: Mapping[str, str]) -> Iterator[None]:
    """Set GDAL's options for opening. Below GDAL 3.4, they can only be set for all threads."""
    scope = "ThreadLocal" if hasattr(gdal, "GetThreadLocalConfigOption") else ""
    get, put = (getattr(gdal, f"{verb}{scope}ConfigOption") for verb in ("Get", "Set"))
    before = {key: get(key, None) for key in options}
    try:
        for key, value in options.items():
            put(key, value)
        yield
    finally:
        for key, value in before.items():
            put(key, value)
