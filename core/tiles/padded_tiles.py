"""Tiles that also give a survey's fill, and that can start from a grid which is already filled."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from ..base import Array
from ..base.blocks import WindowedGrid, run_blocks
from ..base.progress import short_step
from ..base.stores import Store
from ..engine.evaluation import rounds
from ..engine.expressions import Expression
from ..fill.survey_statistics import SurveyStatistics
from .memory_budget import Plan
from .one_tile import Tile
from .tiled_field import TiledField


class PaddedTiles(TiledField):
    """With `statistics`, the grid is a padded one that needs no fill, and no result is empty."""

    def __init__(
        self, grid: WindowedGrid, plan: Plan, statistics: SurveyStatistics | None = None
    ) -> None:
        if statistics is None:
            super().__init__(grid, plan)
            return
        self._read, self._shape, self._dtype = grid.read, grid.shape, grid.dtype
        self._plan, self._statistics, self._fill, self._far = plan, statistics, None, {}
        self._padded_shape = grid.shape[0], grid.shape[1]
        self._coarse_shape = tuple(side // plan.factor for side in grid.shape)

    @property
    def padded_shape(self) -> tuple[int, int]:
        return self._padded_shape

    def halved_statistics(self) -> SurveyStatistics:
        """Those of every second row and column of the padded grid, which has lost its level."""
        own = self._statistics
        return replace(own, level=0.0, regional=own.regional.halved(), cell=own.cell.scaled(2))

    def unmasked(self, grid: Expression, shape: tuple[int, ...], stride: int, into: Store) -> None:
        """Store every so many rows and columns of a grid, also in the gaps, as far as `shape`."""
        for ready in rounds([grid], self._far):
            with short_step():
                self._solve_globals(ready)
        work, tiles = partial(_unmasked, grid=grid, stride=stride), self._plan.tiles(shape)
        for window, values in run_blocks(work, tiles, self._tile, map):
            rows, columns = (slice(s.start // stride, s.stop // stride) for s in window)
            into[rows, columns] = values


def _unmasked(tile: Tile, grid: Expression, stride: int) -> Array:
    evaluator = tile._evaluator()
    evaluator.solve([grid])
    return evaluator.reader([grid])(tile.inner)[0][::stride, ::stride].astype(tile.values.dtype)
