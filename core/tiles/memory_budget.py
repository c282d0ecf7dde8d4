"""What a computation needs of memory, whole or in tiles, and the tiles that fit a budget."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base import Window, spans
from ..base.lazy_scipy import fft
from ..base.stores import MEGABYTE
from ..engine.expressions import Expression, Precision, Spectral, Stencil, ordered
from ..fill.pyramid import padded_shape

THREAD_BYTES = 24 * MEGABYTE  # for the strips that one thread works on
_LARGEST_SIDE = 4096  # Larger tiles save little, and leave fewer for a cluster.
# In coarse cells: how far the near part of a transform reaches, and how far the fill does.
_TRANSFORM_REACH, _FILL_REACH = 9, 7


def _transforms(grids: Sequence[Expression]) -> list[Spectral]:
    return [g for g in ordered(grids, stop=lambda _: False) if isinstance(g, Spectral)]


def _stored(grids: Sequence[Expression], size: int) -> int:
    """The bytes for each cell that the results of all the transforms take."""
    return sum(8 if g.precision is Precision.DOUBLE else size for g in _transforms(grids))


def _bytes_per_cell(grids: Sequence[Expression], size: int, result_size: int) -> float:
    """The bytes for each cell of a padded grid: the larger of filling it and of filtering it."""
    filling = 2.7 * size + 8
    return max(filling, size + 2 + _stored(grids, size) + len(grids) * result_size)


def whole_bytes(
    shape: tuple[int, int], grids: Sequence[Expression], size: int, result_size: int
) -> float:
    """The memory needed to compute the expressions in one piece. `size` is the bytes of a value."""
    return math.prod(padded_shape(shape)[0]) * _bytes_per_cell(grids, size, result_size)


@dataclass(frozen=True)
class Plan:
    """How a grid is cut into square tiles of `side` cells, each with a `margin`.

    The long wavelengths come from a grid `factor` times coarser, which takes `fixed_bytes`.
    """

    factor: int
    side: int
    margin: int
    fixed_bytes: float
    tile_bytes: float

    def tiles(self, shape: tuple[int, ...]) -> list[Window]:
        rows, columns = (self._spans(length) for length in shape)
        return [(row, column) for row in rows for column in columns]

    def _spans(self, length: int) -> list[slice]:
        even = math.ceil(length / math.ceil(length / self.side) / self.factor) * self.factor
        return spans(length, even)

    def around(self, inner: Window) -> Window:
        """The tile with its margin, grown to a size that the FFT likes."""

        def grown(span: slice) -> slice:
            steps = math.ceil((span.stop - span.start + 2 * self.margin) / self.factor)
            start = span.start - self.margin
            return slice(start, start + fft.next_fast_len(steps, True) * self.factor)

        return grown(inner[0]), grown(inner[1])


def plan(
    shape: tuple[int, int], grids: Sequence[Expression], size: int, result_size: int, budget: float
) -> Plan:
    """The quickest tiling within the budget, or the smallest one if none is within it."""
    padded, levels = padded_shape(shape)
    depth, stencils = np.max([_reach(grid) for grid in grids], axis=0)
    per_cell = _bytes_per_cell(grids, size, result_size)
    plans = []
    for factor in (2**power for power in range(min(2, levels), min(levels, 7) + 1)):
        fixed = math.prod(padded) / factor**2 * (size + 16 + _stored(grids, size))
        # Errors of nested transforms multiply, so their reaches add as squares.
        reach = math.ceil(max(_FILL_REACH, math.sqrt(depth) + 1) + stencils / factor)
        most = min(math.sqrt(max(budget - fixed, 0) / per_cell), _LARGEST_SIDE + 2 * reach * factor)
        steps = max(int(most / factor), fft.next_fast_len(3 * reach, True))
        while fft.next_fast_len(steps, True) != steps:
            steps -= 1
        tile_bytes = (steps * factor) ** 2 * per_cell
        plans.append(Plan(factor, (steps - 2 * reach) * factor, reach * factor, fixed, tile_bytes))

    def cost(option: Plan) -> tuple[float, float]:
        work = (1 + 2 * option.margin / option.side) ** 2 + 8 / option.factor**2
        return max(option.fixed_bytes + option.tile_bytes - budget, 0), work

    return min(plans, key=cost)


def _reach(grid: Expression) -> tuple[int, int]:
    """How far an expression reaches from a cell.

    It returns the sum of squares of the transforms' reaches in coarse cells, and the sum of the
    stencils' reaches in cells.
    """
    transforms, stencils = np.max([(0, 0), *map(_reach, grid.inputs)], axis=0).tolist()
    if isinstance(grid, Spectral):
        transforms += (_TRANSFORM_REACH * grid.spread) ** 2
    return transforms, stencils + (max(grid.reach) if isinstance(grid, Stencil) else 0)
