"""Shares a budget of memory between the grids and the lists that a run keeps."""

from __future__ import annotations

import math
import tempfile
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..base import Array, thread_count
from ..base.blocks import is_on_a_cluster
from ..base.spool import Part, Spool
from ..base.stores import ScratchGrid, Store
from ..engine.expressions import Expression
from . import memory_budget

_HELD_SHARE = 1 / 3  # of the budget, for whole grids. The rest is for the work on them.
_SPOOL_SHARE = 1 / 64  # of the budget, for each list of lines or points. Several may be open.


class Workspace:
    """Keeps grids in memory while they fit in a budget of bytes, and after that in a folder."""

    def __init__(self, budget: float = math.inf, folder: Path | None = None) -> None:
        self.budget, self.folder = budget, folder or Path(tempfile.gettempdir())
        self.excesses: list[float] = []  # the `excess` of each plan of tiles that was followed
        self._held: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()
        self._files: weakref.WeakSet[ScratchGrid | Spool[Any]] = weakref.WeakSet()

    @property
    def spare(self) -> float:
        """The bytes of the budget that no grid takes."""
        return self.budget - self._held_bytes

    @property
    def working(self) -> float:
        """The bytes that no grid will ever take, and that blocks can therefore count on."""
        return self.budget * (1 - _HELD_SHARE)

    @property
    def _held_bytes(self) -> int:
        return sum(values.nbytes for values in self._held.values())

    def has_room(self, shape: tuple[int, ...], dtype: Any) -> bool:
        """Whether one more such grid can stay in memory."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        return bool(self._held_bytes + size <= _HELD_SHARE * self.budget)

    def hold(self, values: Array) -> Array:
        """Count an array against the budget, for as long as anything refers to it."""
        self._held[id(values)] = values
        return values

    def store(self, shape: tuple[int, ...], dtype: Any = float) -> Store:
        """Room for a grid. It is given back once nothing refers to it."""
        if self.has_room(shape, dtype):
            return self.hold(np.empty(shape, dtype))
        self._files.add(scratch := ScratchGrid(self.folder, shape, dtype))
        return scratch

    def spool(self, kind: Callable[..., Part]) -> Spool[Part]:
        """Room for lines or points, part by part. It too is given back."""
        self._files.add(spool := Spool(kind, self.folder, _SPOOL_SHARE * self.budget))
        return spool

    def close(self) -> None:
        for scratch in list(self._files):
            scratch.close()

    @property
    def _for_transforms(self) -> float:
        return self.spare - min(thread_count() * memory_budget.THREAD_BYTES, self.spare / 2)

    def tiling(
        self,
        shape: tuple[int, ...],
        grids: Sequence[Expression],
        given: np.dtype,
        wanted: np.dtype,
        *,
        are_kept: bool = False,
    ) -> memory_budget.Plan | None:
        """The tiles in which to compute these grids, or None if they can be computed whole.

        If the results `are_kept` here, the tiles leave room for those that may stay in memory.
        """
        sizes = (shape[0], shape[1]), grids, given.itemsize, wanted.itemsize
        if memory_budget.whole_bytes(*sizes) <= self._for_transforms and not is_on_a_cluster():
            return None
        results = len(grids) * math.prod(shape) * wanted.itemsize if are_kept else 0
        held = min(results, max(_HELD_SHARE * self.budget - self._held_bytes, 0))
        return memory_budget.plan(*sizes, self._for_transforms - held)

    def excess(self, plan: memory_budget.Plan) -> float:
        """The bytes by which even these tiles are over the budget."""
        return max(plan.fixed_bytes + plan.tile_bytes - self._for_transforms, 0)

    def kept(self, values: Array) -> Store:
        """The array itself if it can stay in memory, or else a copy on disk."""
        if self.has_room(values.shape, values.dtype):
            return self.hold(values)
        store = self.store(values.shape, values.dtype)
        store[slice(0, values.shape[0]), slice(0, values.shape[1])] = values
        return store
