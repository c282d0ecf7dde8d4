"""Room for a grid, in memory or in a scratch file from which any window is quick to read.

Most formats store whole rows, so without a scratch copy each tile would decode the width of the
survey.
"""

from __future__ import annotations

import shutil
import tempfile
import threading
import weakref
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from .checks import Array, InputError
from .windows import Window

MEGABYTE = 2**20


class Store(Protocol):
    """Room for a grid, in memory or on disk. An array is one."""

    def __getitem__(self, window: Window, /) -> Array: ...
    def __setitem__(self, window: Window, values: Array, /) -> None: ...


class ScratchGrid:
    """A grid in a nameless file, which the system deletes even if the process is killed.

    The file goes when this is closed or dropped. Threads may share it.
    """

    def __init__(self, folder: Path, shape: tuple[int, ...], dtype: Any) -> None:
        self._width, self._dtype, self._lock = shape[1], np.dtype(dtype), threading.Lock()
        require_disk(folder, shape[0] * shape[1] * self._dtype.itemsize)
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        self.close = weakref.finalize(self, self._file.close)

    def __getitem__(self, window: Window) -> Array:
        values = np.empty([span.stop - span.start for span in window], self._dtype)
        with self._lock:
            for start, run in self._runs(window, values):
                self._file.seek(start)
                while run and (count := self._file.readinto(run)):
                    run = run[count:]
        return values

    def __setitem__(self, window: Window, values: Array) -> None:
        with self._lock:
            for start, run in self._runs(window, np.ascontiguousarray(values, self._dtype)):
                self._file.seek(start)
                while run:
                    run = run[self._file.write(run) :]

    def _runs(self, window: Window, values: Array) -> list[tuple[int, memoryview]]:
        """The bytes of a window that lie together in the file, and where each run starts."""
        (rows, columns), size = window, self._dtype.itemsize
        pieces = [values.ravel()] if values.shape[1] == self._width else values
        return [
            ((row * self._width + columns.start) * size, piece.data.cast("B"))
            for row, piece in enumerate(pieces, rows.start)
            if piece.size
        ]


def require_disk(folder: Path, needed: float) -> None:
    if needed > (free_bytes := shutil.disk_usage(folder).free):
        raise InputError(
            f"The run needs {needed / MEGABYTE:,.0f} MB on the disk of “{folder}”, and "
            f"{free_bytes / MEGABYTE:,.0f} MB are free: free some space, or write to another disk."
        )
