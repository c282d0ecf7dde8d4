"""Computes expressions on a padded grid, strip by strip."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence
from typing import Any

import numpy as np

from ..base import Array, Cell, Window, all_of, each, grown, moved, strips, wrapped
from ..base.progress import long_step, step
from ..fill.padded_grid import PaddedGrid
from .expressions import (
    Cellwise,
    Expression,
    Extreme,
    Level,
    Position,
    Precision,
    Regional,
    Spectral,
    Stencil,
    Survey,
    ordered,
)
from .fourier import KeptSpectrum, filtered


def is_global(grid: Expression) -> bool:
    """Whether each cell of the grid depends on the whole of its input."""
    return isinstance(grid, (Spectral, Extreme))


def rounds(
    grids: Sequence[Expression], solved: Container[Expression] = ()
) -> list[list[Expression]]:
    """The transforms and extremes, grouped so that each needs only those of earlier groups."""
    depths: dict[Expression, int] = {}
    for grid in ordered(grids, stop=solved.__contains__):
        below = max((depths.get(part, 0) for part in grid.inputs), default=0)
        if grid not in solved:
            depths[grid] = below + 1 if is_global(grid) else below
    return [
        [grid for grid, depth in depths.items() if depth == level and is_global(grid)]
        for level in range(1, max(depths.values(), default=0) + 1)
    ]


def transform_input(grid: Spectral, less_plane: bool) -> Expression:
    """What goes into a transform: with `less_plane`, the survey loses its regional plane.

    A whitened transform does not need that, because the Laplacian of a plane is zero.
    """
    return grid.grid - Regional() if less_plane and grid.grid == Survey() else grid.grid


class Evaluator:
    """Computes expressions, and keeps their transforms so that the next formula can use them.

    Evaluators of one grid that are given the same `spectra` transform the survey only once.
    """

    def __init__(
        self, padded: PaddedGrid, cell: Cell, spectra: dict[Precision, KeptSpectrum] | None = None
    ) -> None:
        self.spectra = spectra
        self.padded = padded
        self.cell = cell
        self.solved: dict[Expression, Any] = {}

    def compute(self, grids: Sequence[Expression], dtype: np.dtype) -> list[Array]:
        """The grids on the survey's own cells, with NaN where it is empty."""
        measured = self.padded.measured
        results = [np.empty(measured.shape, dtype) for _ in grids]
        with long_step():
            self.solve(grids)
        read = self.reader(grids)

        def write(rows: slice) -> None:
            window = self._occupied(rows)
            for result, values in zip(results, read(moved(window, *self.padded.corner))):
                result[window] = values
            empty = ~measured[rows]
            if empty.any():
                for result in results:
                    np.copyto(result[rows], np.nan, where=empty)

        each(write, strips(measured.shape))
        return results

    def solve(self, grids: Sequence[Expression]) -> None:
        """Compute the transforms and extremes that the grids need, as `reader` requires."""
        groups = rounds(grids, self.solved)
        for index, ready in enumerate(groups):
            transforms = [grid for grid in ready if isinstance(grid, Spectral)]
            with step(index, len(groups)):
                for number, grid in enumerate(transforms):
                    with step(number, len(transforms)):
                        self.solved[grid] = self.transform(grid)
                if extremes := [grid for grid in ready if isinstance(grid, Extreme)]:
                    self.solved.update(self.extremes(extremes).items())

    def whole(self, grid: Expression) -> Array:
        """A grid on all the padded cells, with the gaps and the margin."""
        self.solve([grid])
        return self.reader([grid])(all_of(self.padded.values))[0]

    def transform(self, grid: Spectral) -> Array:
        whiten = grid.precision is Precision.WHITENED
        source, shape = transform_input(grid, not whiten), self.padded.values.shape
        dtype = np.dtype(float) if grid.precision is Precision.DOUBLE else self.padded.values.dtype

        def response(east: Array, north: Array) -> Array:
            return grid.response(east, north, *grid.options)

        if self.spectra is None or grid.grid != Survey():
            return filtered(self._source(source), shape, self.cell, response, dtype, whiten=whiten)
        if grid.precision not in self.spectra:
            kept = KeptSpectrum(self._source(source), shape, dtype, whiten=whiten)
            self.spectra[grid.precision] = kept
        return self.spectra[grid.precision].filtered(self.cell, response)

    def _source(self, grid: Expression) -> Callable[[Window], Array]:
        """A function that reads the input of a transform, window by window."""
        read = self.reader([grid])
        return lambda window: read(window)[0]

    def extremes(self, extremes: Sequence[Extreme]) -> dict[Extreme, float]:
        read = self.reader([extreme.grid for extreme in extremes])

        def in_strip(rows: slice) -> list[float]:
            window = self._occupied(rows)
            inside = self.padded.measured[window]
            if not inside.any():
                return []
            cells = ... if inside.all() else inside
            found = read(moved(window, *self.padded.corner))
            return [e.function(values[cells]) for e, values in zip(extremes, found)]

        found = zip(*filter(None, each(in_strip, strips(self.padded.measured.shape))))
        return {e: float(e.function(values)) for e, values in zip(extremes, found)}

    def reader(self, grids: Sequence[Expression]) -> Callable[[Window], list[Array]]:
        """A function that computes the grids in a window, each part of them once."""
        order = ordered(grids, stop=is_global)
        number = {grid: index for index, grid in enumerate(order)}
        inputs = [[] if is_global(g) else [number[part] for part in g.inputs] for g in order]
        wanted = [number[grid] for grid in grids]
        makers = [self._maker(grid) for grid in order]

        # How far past the window each grid is computed, and how far its inputs are read.
        halos, reads = np.zeros((2, len(order), 2), int)
        last_use: dict[int, int] = dict.fromkeys(wanted, len(order))
        for index, grid in reversed(list(enumerate(order))):
            reads[index] = halos[index] + (grid.reach if isinstance(grid, Stencil) else 0)
            for part in inputs[index]:
                halos[part] = np.maximum(halos[part], reads[index])
                last_use.setdefault(part, index)
        halo_of = halos.tolist()
        trims = [(halos[parts] - reach).tolist() for parts, reach in zip(inputs, reads)]

        def read(window: Window) -> list[Array]:
            values: dict[int, Any] = {}
            for index, make in enumerate(makers):
                parts = [_trimmed(values[p], by) for p, by in zip(inputs[index], trims[index])]
                values[index] = make(grown(window, halo_of[index]), parts)
                for part in inputs[index]:
                    if last_use[part] == index:
                        values.pop(part, None)
            return [_trimmed(values[index], halo_of[index]) for index in wanted]

        return read

    def _maker(self, grid: Expression) -> Callable[[Window, list[Any]], Any]:
        if isinstance(grid, Cellwise):
            return lambda _, parts: _apply(grid, parts)
        if isinstance(grid, Stencil):
            return lambda _, parts: grid.function(parts[0], *grid.options)
        if isinstance(grid, Survey):
            return lambda window, _: self.padded.read(window)
        if isinstance(grid, Regional):
            return lambda window, _: self.padded.regional.over(window)
        if isinstance(grid, Position):
            return lambda window, _: self.padded.position(window, grid.axis)
        known: Any = self.padded.level if isinstance(grid, Level) else self.solved[grid]
        return lambda window, _: wrapped(known, window) if isinstance(grid, Spectral) else known

    def _occupied(self, rows: slice) -> Window:
        """The part of a strip that holds its measured cells; one column if it has none."""
        columns = np.flatnonzero(self.padded.measured[rows].any(axis=0)).tolist() or [0]
        return rows, slice(columns[0], columns[-1] + 1)


def _apply(grid: Cellwise, parts: list[Any]) -> Any:
    given = iter(parts)
    operands = [next(given) if isinstance(o, Expression) else o for o in grid.operands]
    result = grid.function(*operands)
    return result if np.ndim(result) else float(result)


def _trimmed(values: Any, by: Sequence[int]) -> Any:
    if isinstance(values, float):
        return values
    height, width = values.shape
    return values[by[0] : height - by[0], by[1] : width - by[1]]
