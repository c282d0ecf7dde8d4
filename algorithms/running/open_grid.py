"""A grid that a panel holds open, so that it can show one result after another without delay."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from ...core.base import InputError, Window
from ...core.preview.viewer import Viewer
from ..files import memory
from ..files.formats.reader import Request, Source
from ..files.raster import open_raster
from ..framework import plain

Bounds = tuple[float, float, float, float]  # west, south, east and north, in the grid's CRS


class Wish(Protocol):
    """What a user wants to see of a grid. Wishes with the same `scene` share their slow work."""

    @property
    def source(self) -> Source: ...
    @property
    def band(self) -> int: ...
    @property
    def scene(self) -> object: ...


class OpenGrid:
    def __init__(self, source: Source, band: int) -> None:
        self._warnings: list[str] = []
        self._raster = raster = open_raster(Request(source, band), warn=self._warnings.append)
        self._last: tuple[Any, ...] = ()
        try:
            with memory.gdal_cache():
                self._viewer = Viewer(raster.windowed())
        except BaseException:
            raster.close()
            raise

    def draw(self, wish: Any) -> Iterator[Any]:
        """Results that grow better in turn. There are none if the last one still serves."""
        raise NotImplementedError

    def forget_last(self) -> None:
        """Let the next wish be drawn, even if it is the last one again."""
        self._last = ()

    def close(self) -> None:
        self._raster.close()

    def _window(self, box: Bounds | None, more: int = 0) -> Window:
        """The cells under a box on the map. One that misses the grid gives the whole of it."""
        layout = self._raster.layout
        if box is None:
            return self._raster.whole
        places = layout.to_cells(np.repeat(box[::2], 2), np.tile(box[1::2], 2)) + 0.5
        # A few cells more, so that a deep zoom still has some to stretch the colours over.
        more += 16 + max(layout.shape) // 500
        rows, columns = (
            slice(*np.clip([along.min() - more, along.max() + more], 0, side).astype(int).tolist())
            for along, side in zip(places, layout.shape)
        )
        is_missed = rows.start == rows.stop or columns.start == columns.stop
        return self._raster.whole if is_missed else (rows, columns)


def failure(error: Exception) -> str:
    """What to tell the user of work that failed."""
    if isinstance(error, MemoryError):
        return "The memory ran out: close other programs, or clip the grid."
    return plain(str(error) if isinstance(error, InputError) else f"The work failed: {error!r}")
