"""The work on one tile of a large grid. A tile carries all it needs, so any machine can do it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base import Array, Window, coarse_window, each, indices, spans
from ..engine.evaluation import Evaluator
from ..engine.expressions import Expression, Extreme, Spectral
from ..fill.padded_grid import PaddedGrid, Plane
from ..fill.pyramid import PyramidLevel, coarsen_levels, refine_levels
from ..fill.survey_statistics import SurveyStatistics
from . import splines
from .split import add_far_part, near_part


@dataclass(frozen=True)
class Tile:
    """One tile with its margin, and what it needs to know of the whole survey.

    `values` are the survey less its level, with NaN where it is empty; the work overwrites them.
    `inner` is the part without the margin, `extent` the whole survey and `regional` its plane, all
    in the tile's own rows and columns. `fill` is the coarse level of the survey's fill. `far` holds
    the value of each extreme, and the long wavelengths of each transform on coarse nodes.
    """

    values: Array
    inner: Window
    extent: Window
    factor: int
    statistics: SurveyStatistics
    regional: Plane
    fill: Array | None
    far: dict[Expression, Any]

    def _cells(self) -> tuple[Array, Array]:
        """The values to work on, and which are known. A worker may receive them read-only."""
        values = self.values if self.values.flags.writeable else self.values.copy()
        return values, np.isfinite(values)

    def _coarsen_levels(self, values: Array, known: Array) -> list[PyramidLevel]:
        np.copyto(values, 0, where=~known)
        levels = self.factor.bit_length() - 1
        return coarsen_levels(values, known, self.statistics, 1, levels, self.regional)

    def _evaluator(self) -> Evaluator:
        values, known = self._cells()
        measured = known[self.inner].copy()
        if self.fill is not None and not known.all():
            refine_levels(self._coarsen_levels(values, known)[:-1], self.fill)
        corner = self.inner[0].start, self.inner[1].start
        padded = PaddedGrid(
            values, measured, self.statistics.level, self.regional, self.extent, corner
        )
        return _TileEvaluator(padded, self)


class _TileEvaluator(Evaluator):
    def __init__(self, padded: PaddedGrid, tile: Tile) -> None:
        super().__init__(padded, tile.statistics.cell)
        self.tile = tile
        self.solved.update({g: value for g, value in tile.far.items() if isinstance(g, Extreme)})

    def _source(self, grid: Expression) -> Callable[[Window], Array]:
        """Read a transform's input, tapered at the tile's sides, where a step would ring."""
        read = super()._source(grid)
        tapers = [splines.taper(side, self.tile.factor) for side in self.padded.values.shape]

        # The near part ignores a plane, but would feel one that fades.
        height, width = self.padded.values.shape
        row = read((slice(height // 2, height // 2 + 1), slice(0, width)))[0]
        column = read((slice(0, height), slice(width // 2, width // 2 + 1)))[:, 0]
        slopes = [float(line[-1] - line[0]) / len(line) for line in (column, row)]
        plane = Plane(float(row.mean()) - (slopes[0] * height + slopes[1] * width) / 2, *slopes)

        def faded(window: Window) -> Array:
            values = read(window).copy()
            plane.add_to(values, window, sign=-1)
            down, along = (
                taper.take(at, mode="wrap").astype(values.dtype)
                for taper, at in zip(tapers, indices(window))
            )
            values *= along
            return values * down[:, None] if down.min() < 1 else values

        return faded

    def transform(self, grid: Spectral) -> Array:
        result = super().transform(near_part(grid, self.cell, self.tile.factor))
        add_far_part(result, self.tile.far[grid], self.tile.factor)
        return result


def fill_nodes(tile: Tile) -> tuple[Array, Array]:
    """The tile's part of the coarse grid that the fill starts from, and where that is known."""
    coarse, known, _ = tile._coarsen_levels(*tile._cells())[-1]
    inner = coarse_window(tile.inner, tile.factor)
    return coarse[inner], known[inner]


def summarise(
    tile: Tile, grids: Sequence[Expression], extremes: Sequence[Extreme]
) -> tuple[list[Array], dict[Extreme, float]]:
    """The tile's share of the coarse copy of each expression, and its own extremes."""
    evaluator, factor = tile._evaluator(), tile.factor
    evaluator.solve([*grids, *(extreme.grid for extreme in extremes)])
    read, (rows, columns) = evaluator.reader(grids), tile.inner

    def coarsen(part: slice) -> list[Array]:
        window = slice(rows.start + part.start, rows.start + part.stop), columns
        return [splines.coarsened(values, factor) for values in read(window)]

    parts = spans(rows.stop - rows.start, max(64, factor)) if grids else []
    extra = splines.BEFORE + splines.AFTER
    shape = [(span.stop - span.start) // factor + extra for span in tile.inner]
    totals = [np.zeros(shape) for _ in grids]
    for part, shares in zip(parts, each(coarsen, parts)):
        for total, share in zip(totals, shares):
            total[part.start // factor :][: len(share)] += share
    return totals, evaluator.extremes(extremes) if extremes else {}


def results(tile: Tile, grids: Sequence[Expression], dtype: np.dtype) -> list[Array]:
    """The expressions on the tile's inner part."""
    return tile._evaluator().compute(grids, dtype)


def unmasked(tile: Tile, grid: Expression, stride: int) -> Array:
    """Every so many rows and columns of the tile's inner part, with values in its gaps too."""
    evaluator = tile._evaluator()
    evaluator.solve([grid])
    return evaluator.reader([grid])(tile.inner)[0][::stride, ::stride].astype(tile.values.dtype)
