"""One band of a file as the core wants it: north up, in metres, with NaN in its empty cells."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from functools import cached_property
from itertools import chain
from pathlib import Path

import numpy as np

from ...core.base import Array, Cell, InputError, Layout, PlacedGrid, Window, dummies, spans, strips
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import report, stage
from ...core.base.stores import ScratchGrid, Store
from ...core.base.units import DEGREES, unit_named
from ...core.base.workers import in_threads
from . import crs, ground
from .formats import open_reader
from .formats.reader import Reader, Request

Warn = Callable[[str], object]
# A cell size that is off by more than this somewhere on the grid gets a warning.
_NOTABLE_ERROR = 0.01
_LARGE_RUN = 2**20  # cells. Such runs are searched one by one, as a few would fill a small budget.
_LONGEST_SIDE = 2**22  # cells. At 10 m each, they would reach round the Earth.


class Raster:
    """An open input, whatever its format.

    `unit` is the user's answer to what the coordinates are in, for a grid that has no CRS.
    """

    def __init__(self, reader: Reader, request: Request, unit: str, warn: Warn) -> None:
        source, self._reader, self._warn = request.source, reader, warn
        self._empty_ranges = [ends for band, *ends in source.empty_ranges if band == request.band]
        self._scanning = threading.Lock()
        self._scratch: ScratchGrid | None = None
        self._made: Store | None = None
        self._dummies: dict[float, int] | None = None
        for warning in reader.warnings:
            warn(warning)

        self.files, self.metadata, self.units = reader.files, reader.metadata, reader.units
        self.name = source.name or Path(self.files[0] if self.files else source.uri).stem
        if self.name.startswith("OUTPUT"):  # A temporary file between two steps of a model.
            self.name = self.metadata.get("PFEDGES_SURVEY", self.name)
        is_assigned = source.crs and not (reader.is_projected or crs.same(source.crs, reader.crs))
        self.crs = source.crs if is_assigned else reader.crs
        if is_assigned:
            own, given = map(crs.metres_in_unit, (reader.crs or reader.coordinates, source.crs))
            if own and given and abs(own / given - 1) > 1e-4:
                warn(
                    f"“{self.name}” says that its coordinates are in units of {own:.4g} m, but "
                    f"those of the CRS that it was given are {given:.4g} m, which changes its "
                    "place and its cell size: give it a CRS in its own unit."
                )

        if max(reader.shape) > _LONGEST_SIDE:
            raise InputError(
                f"“{self.name}” claims {reader.shape[1]:,} × {reader.shape[0]:,} cells, more than "
                "any survey has: check its header, or clip it."
            )
        t = reader.transform
        if not (t and np.isfinite(t).all() and t[1] * t[5] != t[2] * t[4]):
            raise InputError(
                f"“{self.name}” has no regular cell size or position: georeference it, or "
                "resample it with Raster ▸ Projections ▸ Warp."
            )
        self.layout = Layout(t, reader.shape)
        self.shape = self.layout.shape
        # What the coordinates mean: a CRS as WKT, a unit, or nothing.
        self.coordinates = self.crs or unit or reader.coordinates
        # Some programs call the axes of any grid longitude and latitude.
        if self.coordinates == DEGREES and not (unit or self.layout.could_be_degrees()):
            self.coordinates = ""

        self._is_scaled = reader.scaling != (1, 0)
        self.dtype = np.result_type(reader.dtype, float if self._is_scaled else np.float32)
        if reader.dtype.itemsize == 1:
            warn(f"“{self.name}” has only 256 levels, and the steps between them show as edges.")

    @property
    def result_crs(self) -> str:
        """The WKT for a result: the grid's own, or one that its header names and GDAL overlooks."""
        return "" if unit_named(self.coordinates) else self.coordinates

    @cached_property
    def ground(self) -> ground.Ground:
        if not self.coordinates:
            if self.layout.could_be_degrees():
                raise InputError(
                    f"“{self.name}” has no CRS, and its coordinates could be degrees or lengths: "
                    "set COORDINATE_UNITS under Advanced, or assign "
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
    def settled_coordinates(self) -> str:
        """`coordinates`, once a grid that has no CRS has been taken as metres, or refused."""
        return self.coordinates if self.ground else ""

    @property
    def cell(self) -> Cell:
        return self.ground.cell

    @property
    def whole(self) -> Window:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    def read(self, window: Window | None = None) -> Array:
        """The upright values in a window, by default all of them. Threads may share a Raster."""
        if self._made is not None:
            return np.array(self._made[window or self.whole])
        if window is None and self._dummies is None:
            values = np.empty(self.layout.stored_shape, self.dtype)
            with stage(0, 0):
                self._scan(values)
        else:
            values = self._stored(self.layout.stored_window(window or self.whole))
            with self._scanning, stage(0, 0):
                if self._dummies is None:
                    self._scan(None)
        dummies.blank(values, self._dummies or ())
        if self._is_scaled:
            values *= self._reader.scaling[0]
            values += self._reader.scaling[1]
        for low, high in self._empty_ranges:
            values[(values >= low) & (values <= high)] = np.nan
        return self.layout.upright(values)

    def take_values_from(self, store: Store) -> None:
        """Give these upright values from now on, such as cleaned ones, and not the file's."""
        self._made, self.dtype = store, np.dtype(float)

    @property
    def is_reworked(self) -> bool:
        return self._made is not None

    def placed(self) -> PlacedGrid:
        """The whole grid, as the core's functions take it."""
        cell = self.cell  # Before the values, since it may refuse the grid.
        return PlacedGrid(self.read(), self.layout, cell)

    def windowed(self) -> WindowedGrid:
        """The grid, as the core's work in blocks takes it."""
        return WindowedGrid(self.read, self.shape, self.cell)

    @property
    def dummy_count(self) -> int:
        """The cells that hold an undeclared dummy. It is known once anything has been read."""
        return int(sum((self._dummies or {}).values()))

    def rows(self, rows: slice) -> Array:
        return self.read((rows, slice(0, self.shape[1])))

    def copy_to_scratch(self, folder: Path) -> None:
        """Read from a scratch copy in that folder from now on, unless reading is already quick."""
        if self._scratch or self._made is not None:
            return
        scratch = ScratchGrid(folder, self.layout.stored_shape, self.dtype)
        try:
            self._scan(scratch)
        finally:
            self._scratch = scratch

    def _scan(self, copy: Store | None) -> None:
        """Go through the file once, for its dummies and perhaps for a `copy` of it as it is stored.

        This thread reads whole rows of the file's blocks, while others search those that it has.
        """
        (height, width), block = self.layout.stored_shape, self._reader.block_rows
        runs = spans(height, min(block * (2**18 // (block * width) + 1), 2**23 // width + 1))

        def read() -> Iterator[tuple[Window, Array]]:
            for rows in runs:
                yield (rows, slice(0, width)), self._stored((rows, slice(0, width)))
                if rows.stop % block == 0:
                    self._reader.forget()
                report(rows.stop / height)

        def search(piece: tuple[Window, Array]) -> list[dummies.Tally]:
            window, values = piece
            if copy is not None:
                copy[window] = values
            return [dummies.tally(values[part]) for part in strips(values.shape)]

        ahead = 1 if (runs[0].stop - runs[0].start) * width > _LARGE_RUN else 0
        with closing(in_threads(search, read(), ahead)) as tallies:
            found = dummies.identify(chain.from_iterable(tallies))
        self._dummies = found
        if any(found.values()):
            self._warn(f"In “{self.name}”, {dummies.describe(found)}, and are treated as empty.")

    def _stored(self, window: Window) -> Array:
        """The numbers in the file, with NaN where it declares them empty."""
        return self._scratch[window] if self._scratch else self._reader.read(window, self.dtype)

    def close(self) -> None:
        self._reader.close()
        if self._scratch:
            self._scratch.close()


def open_raster(request: Request, unit: str = "", warn: Warn = print) -> Raster:
    return Raster(open_reader(request), request, unit, warn)


def lie_alike(one: Request, other: Request) -> bool:
    """Whether two grids have the same cells. One that cannot be read has none."""
    with suppress(InputError), ExitStack() as stack:
        first, second = (
            stack.enter_context(closing(open_raster(own, warn=lambda _: None)))
            for own in (one, other)
        )
        return first.layout.matches(second.layout)
    return False
