"""Keeps the lines or points of a survey part by part, since they may not fit in memory."""

from __future__ import annotations

import math
import tempfile
import weakref
from collections.abc import Callable, Iterator, Sized
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from .progress import report

Part = TypeVar("Part", bound=Sized)


class Spool(Generic[Part]):
    """Parts of one `kind`, a dataclass of arrays. `count` is the sum of their lengths.

    They move to a nameless file once they take more than `most_bytes`. It goes when this is closed
    or dropped.
    """

    def __init__(self, kind: Callable[..., Part], folder: Path, most_bytes: float) -> None:
        limit = 0 if math.isinf(most_bytes) else math.ceil(most_bytes)  # To Python, 0 is none.
        self._file = tempfile.SpooledTemporaryFile(limit, dir=str(folder))  # noqa: SIM115
        self.close = weakref.finalize(self, self._file.close)
        self._kind, self._columns, self.count = kind, 0, 0
        self._starts: list[int] = []

    def add(self, part: Part) -> None:
        self._starts.append(self._file.seek(0, 2))
        for array in vars(part).values():
            np.save(self._file, array)
        self._columns, self.count = len(vars(part)), self.count + len(part)

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, index: int) -> Part:
        self._file.seek(self._starts[index])
        return self._kind(*(np.load(self._file) for _ in range(self._columns)))

    def __iter__(self) -> Iterator[Part]:
        """Each part in turn. It reports progress, and so lets Cancel through."""
        for index in range(len(self)):
            report(index / len(self))
            yield self[index]
