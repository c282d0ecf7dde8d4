"""Lets work on a survey of any size keep within a budget of memory."""

from __future__ import annotations

import math
import tempfile
import weakref
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..base import Array, Window, require_size, thread_count
from ..base.blocks import WindowedGrid, is_on_a_cluster
from ..base.progress import short_step
from ..base.stores import ScratchGrid, Store
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression
from ..engine.field import Field, compute
from . import memory_budget
from .tiled_field import TiledField

Describe = Callable[[Derivatives], Sequence[Expression]]
_HELD_SHARE = 1 / 3  # of the budget, for whole grids. The rest is for the work on them.


class Workspace:
    """Keeps grids in memory while they fit in a budget of bytes, and after that in a folder."""

    def __init__(self, budget: float = math.inf, folder: Path | None = None) -> None:
        self.budget, self.folder = budget, folder or Path(tempfile.gettempdir())
        self._held: weakref.WeakValueDictionary[int, Array] = weakref.WeakValueDictionary()
        self._files: weakref.WeakSet[ScratchGrid] = weakref.WeakSet()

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

    def close(self) -> None:
        for scratch in list(self._files):
            scratch.close()

    @property
    def _for_transforms(self) -> float:
        return self.spare - min(thread_count() * memory_budget.THREAD_BYTES, self.spare / 2)

    def tiling(
        self, shape: tuple[int, ...], grids: Sequence[Expression], given: np.dtype, wanted: np.dtype
    ) -> memory_budget.Plan | None:
        """The tiles in which to compute these grids, or None if they can be computed whole."""
        sizes = (shape[0], shape[1]), grids, given.itemsize, wanted.itemsize
        if memory_budget.whole_bytes(*sizes) <= self._for_transforms and not is_on_a_cluster():
            return None
        return memory_budget.plan(*sizes, self._for_transforms)

    def excess(self, plan: memory_budget.Plan) -> float:
        """The bytes by which even these tiles are over the budget."""
        return max(plan.fixed_bytes + plan.tile_bytes - self._for_transforms, 0)

    def compute(
        self, survey: WindowedGrid, describe: Describe, *, height: float = 0, double: bool = False
    ) -> list[WindowedGrid]:
        """The expressions that `describe` builds, computed whole if they fit, or else in tiles."""
        require_size(survey.shape)
        grids = describe(Derivatives(survey.cell, height))
        dtype = np.result_type(survey.dtype, float if double else np.float32)
        results: Sequence[Store]
        if (plan := self.tiling(survey.shape, grids, survey.dtype, dtype)) is None:
            with short_step():
                field = Field(survey.read(survey.whole), survey.cell, height=height)
            found = compute(field, describe, double=double)
            del field
            results = [self._kept(found.pop(0)) for _ in grids]
        else:
            results = [self.store(survey.shape, dtype) for _ in grids]

            def write(window: Window, parts: list[Array]) -> None:
                for result, values in zip(results, parts):
                    result[window] = values

            plan = self.tiling(survey.shape, grids, survey.dtype, dtype) or plan  # With less room.
            with short_step():
                tiled = TiledField(survey, plan)
            tiled.compute(grids, dtype, write)
        return [WindowedGrid(result.__getitem__, survey.shape, survey.cell) for result in results]

    def _kept(self, values: Array) -> Store:
        if self.has_room(values.shape, values.dtype):
            return self.hold(values)
        store = self.store(values.shape, values.dtype)
        store[slice(0, values.shape[0]), slice(0, values.shape[1])] = values
        return store
