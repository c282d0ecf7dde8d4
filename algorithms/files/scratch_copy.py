"""A scratch copy of a grid on disk, from which any window is quick to read.

Most formats store whole rows, so each tile would otherwise decode the width of the survey.
"""

from __future__ import annotations

import tempfile
import threading
from pathlib import Path

import numpy as np

from ...core.base import Array, Window


class ScratchCopy:
    """Rows in a nameless file, which the system deletes even if the process is killed."""

    def __init__(self, folder: Path, width: int) -> None:
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        self._width, self._lock = width, threading.Lock()

    def append(self, rows: Array) -> None:
        left = np.ascontiguousarray(rows).data.cast("B")
        while left:
            left = left[self._file.write(left) :]

    def read(self, window: Window, dtype: np.dtype) -> Array:
        rows, columns = window
        values = np.empty((rows.stop - rows.start, columns.stop - columns.start), dtype)
        with self._lock:
            for row, target in enumerate(values, rows.start):
                self._file.seek((row * self._width + columns.start) * dtype.itemsize)
                self._file.readinto(target.data)
        return values

    def write(self, window: Window, values: Array) -> None:
        rows, columns = window
        with self._lock:
            for row, own in enumerate(values, rows.start):
                self._file.seek((row * self._width + columns.start) * values.itemsize)
                self.append(own)

    def __getitem__(self, window: Window) -> Array:
        """With this and the next, it can stand in for an array of float64."""
        return self.read(window, np.dtype(float))

    def __setitem__(self, window: Window, values: Array) -> None:
        self.write(window, values.astype(float, copy=False))

    def close(self) -> None:
        self._file.close()
