"""Computes grids on a survey that does not fit in memory, in a few passes over its tiles."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..base import Array, Window, coarse_window, moved, strips, wrapped
from ..base.blocks import WindowedGrid, run_blocks
from ..base.progress import long_step, short_step, step
from ..base.stores import Store
from ..engine.evaluation import rounds, transform_input
from ..engine.expressions import Expression, Extreme, Precision, Spectral
from ..fill.padded_grid import Plane
from ..fill.pyramid import fill_periodic, padded_shape
from ..fill.survey_statistics import Profiles, SurveyStatistics, measure_survey
from . import one_tile, splines
from .memory_budget import Plan
from .split import far_part

Write = Callable[[Window, list[Array]], None]


class TiledField:
    """A Field for a survey that is too large to hold. Each tile in turn has all the threads.

    With `statistics`, the grid is one that is filled and padded already, and no result is empty.
    """

    def __init__(
        self, survey: WindowedGrid, plan: Plan, statistics: SurveyStatistics | None = None
    ) -> None:
        self._read, self._shape, self._dtype = survey.read, survey.shape, survey.dtype
        self._plan = plan
        self._fill: Array | None = None
        self._far: dict[Expression, Any] = {}
        self.padded_shape = survey.shape if statistics else padded_shape(survey.shape)[0]
        self._coarse_shape = tuple(side // plan.factor for side in self.padded_shape)
        if statistics:
            self._statistics = statistics
            return
        with short_step():
            profiles = Profiles.scanned(survey.read, survey.shape, strips(survey.shape))
            self._statistics = measure_survey(profiles, survey.cell)
        self._fill = self._coarse_fill()

    def _coarse_fill(self) -> Array:
        plan, dtype, levels = self._plan, self._dtype, padded_shape(self._shape)[1]
        nodes, known = np.zeros(self._coarse_shape, dtype), np.zeros(self._coarse_shape, bool)
        near_data = [w for w in plan.tiles(self.padded_shape) if self._pieces(plan.around(w))]
        with long_step():
            for window, found in run_blocks(one_tile.fill_nodes, near_data, self._tile, map):
                at = coarse_window(window, plan.factor)
                nodes[at], known[at] = found
        below = levels - (plan.factor.bit_length() - 1)
        fill_periodic(nodes, known, self._statistics, plan.factor, below, Plane())
        return nodes

    def halved_statistics(self) -> SurveyStatistics:
        """Those of every second row and column of the padded grid, which has lost its level."""
        own = self._statistics
        return replace(own, level=0.0, regional=own.regional.halved(), cell=own.cell.scaled(2))

    def compute(self, grids: Sequence[Expression], dtype: np.dtype, write: Write) -> None:
        """Hand each tile of the grids to `write`."""
        groups, tiles = rounds(grids), self._plan.tiles(self._shape)
        for index, ready in enumerate(groups):
            with step(index, len(groups) + 1):
                self._solve_globals(ready)
        work = partial(one_tile.results, grids=grids, dtype=dtype)
        with step(len(groups), len(groups) + 1):
            for window, found in run_blocks(work, tiles, self._tile, map):
                write(window, found)
                del found

    def unmasked(self, grid: Expression, shape: tuple[int, ...], stride: int, into: Store) -> None:
        """Store every so many rows and columns of a grid, also in the gaps, as far as `shape`."""
        for ready in rounds([grid], self._far):
            with short_step():
                self._solve_globals(ready)
        work = partial(one_tile.unmasked, grid=grid, stride=stride)
        for window, values in run_blocks(work, self._plan.tiles(shape), self._tile, map):
            rows, columns = (slice(s.start // stride, s.stop // stride) for s in window)
            into[rows, columns] = values

    def _solve_globals(self, ready: Sequence[Expression]) -> None:
        """Pass over the tiles once, for these extremes and the long waves of these transforms."""
        extremes = [grid for grid in ready if isinstance(grid, Extreme)]
        inputs = {grid: transform_input(grid, True) for grid in ready if isinstance(grid, Spectral)}
        totals = {grid: np.zeros(self._coarse_shape) for grid in inputs.values()}
        work = partial(one_tile.summarise, grids=list(totals), extremes=extremes)
        windows = self._plan.tiles(self.padded_shape if totals else self._shape)
        found: dict[Expression, float] = {}
        cell, factor = self._statistics.cell, self._plan.factor
        with long_step():
            for window, (shares, own) in run_blocks(work, windows, self._tile, map):
                spans = zip(splines.nodes_of(window, factor), self._coarse_shape)
                at = np.ix_(*(np.arange(span.start, span.stop) % side for span, side in spans))
                for total, share in zip(totals.values(), shares):
                    np.add.at(total, at, share)  # A small grid wraps onto itself.
                for extreme, value in own.items():
                    found[extreme] = float(extreme.function([value, found.get(extreme, value)]))
        self._far.update(found)
        for grid, source in inputs.items():
            with short_step():
                far = far_part(grid, totals[source], cell, factor, splines.gain)
            is_double = grid.precision is Precision.DOUBLE
            self._far[grid] = far if is_double else far.astype(self._dtype, copy=False)

    def _tile(self, inner: Window) -> one_tile.Tile:
        outer = self._plan.around(inner)
        top, left = outer[0].start, outer[1].start
        plane = self._statistics.regional
        values = np.full((outer[0].stop - top, outer[1].stop - left), np.nan, self._dtype)
        for window, (down, along) in self._pieces(outer):
            target = values[moved(window, down - top, along - left)]
            for rows in strips(target.shape):
                part = moved((rows, slice(0, target.shape[1])), window[0].start, window[1].start)
                np.subtract(self._read(part), self._statistics.level, out=target[rows])
            if down or along:  # The grid repeats, but the regional plane runs on.
                target += plane.down * down + plane.along * along
        nodes, factor = splines.nodes_of(outer, self._plan.factor), self._plan.factor
        return one_tile.Tile(
            values,
            moved(inner, -top, -left),
            moved((slice(0, self._shape[0]), slice(0, self._shape[1])), -top, -left),
            factor,
            self._statistics,
            replace(plane, origin=plane.origin + plane.down * top + plane.along * left),
            None if self._fill is None else wrapped(self._fill, coarse_window(outer, factor)),
            {g: wrapped(v, nodes) if isinstance(g, Spectral) else v for g, v in self._far.items()},
        )

    def _pieces(self, outer: Window) -> list[tuple[Window, tuple[int, int]]]:
        """The parts of the survey in a window on the periodic grid, and how far each is moved."""
        axes = []
        for span, side, period in zip(outer, self._shape, self.padded_shape):
            shifts = range(span.start // period * period, span.stop, period)
            parts = [(slice(max(span.start - s, 0), min(span.stop - s, side)), s) for s in shifts]
            axes.append([(part, shift) for part, shift in parts if part.start < part.stop])
        return [((r, c), (down, along)) for (r, down), (c, along) in itertools.product(*axes)]
