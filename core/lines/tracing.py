"""Follows the crests or the zero contour of a grid, as lines with sub-cell positions.

A line crosses the sides of the squares between cell centres. Each square joins two of its
crossings, as in marching squares, so a point has two neighbours at most: no line forks or doubles.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base import NOT_NEGATIVE, SHARE, Array, Cell, CellLike, require_choice, require_data
from ..base.blocks import WindowedGrid
from ..base.gaps import local_mean
from ..base.lazy_scipy import ndimage
from ..base.progress import report, short_step
from ..base.spool import Spool
from ..base.streaming import known_values, percentile
from ..engine.expressions import ratio
from ..engine.field import placed_grid
from ..tiles.room import Room
from .features import Lines, on_the_map
from .polylines import Polylines, walk
from .stitching import trace

SHORTEST = 8  # cells, unless the caller gives a length
CREST_REACH = 3  # cells either way on which a crossing of `crests` depends
_BACKGROUND = 25  # the percentile of the map that has no strength
_FEWEST = 9  # measured cells
# In cells. The first gives a flat-topped or beaded crest a single summit.
_CREST_BLUR, _SLOPE_BLUR = 1, 3
_BLUR_REACH = 4  # times its width, where scipy cuts a Gaussian off
# For the sides that run down and those that run along: the cell at each end.
_ENDS = ((np.s_[:-1, :], np.s_[1:, :]), (np.s_[:, :-1], np.s_[:, 1:]))
# The ways to pair a square's crossings; the shortest is taken.
_PAIRS = [[(0, 1)]]
_OF_THREE = [[(0, 1)], [(0, 2)], [(1, 2)]]
_OF_FOUR = [[(0, 1), (2, 3)], [(0, 2), (1, 3)], [(0, 3), (1, 2)]]


def trace_edges(
    values: Any,
    cell: CellLike | None = None,
    *,
    follow: str = "maxima",
    min_strength: float = 0.2,
    min_length: float | None = None,
) -> Lines:
    """The crests, troughs or zero contour of a filter's map, as lines.

    Args:
        values: The map, as a `Field` or as `Field` takes a grid.
        cell: The cell size in metres, as for `Field`. A Field needs none.
        follow: "maxima", "minima" or "zero", whichever marks the edges in this filter.
        min_strength: The weakest line to keep. Strength runs from 0 at the map's background to 1 on
            its best lines. On a zero contour it measures how evenly the map slopes.
        min_length: The shortest line to keep, in metres. By default it is eight cells.

    Returns:
        Lines with `strength`, `strike_deg` and `length_m`.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> lines = core.trace_edges(core.thg(core.Field(contact, 100)), 100)
        >>> len(lines), round(float(lines.vertices[0][:, 0].mean()))  # in column 40
        (1, 4000)
    """
    placed = placed_grid(values, cell)
    grid = WindowedGrid.of(placed.values, placed.cell)
    found = Polylines.together([*traced_edges(grid, Room(), follow, min_strength, min_length)])
    return on_the_map(found, placed.layout, placed.cell, "strength")


def traced_edges(
    grid: WindowedGrid, room: Room, follow: str, strength: float = 0.2, length: float | None = None
) -> Spool[Polylines]:
    """The lines of a grid of any size that have the least `strength`, and `length` in metres."""
    require_choice("`follow`", follow, ("maxima", "minima", "zero"))
    SHARE.check("`min_strength`", strength)
    NOT_NEGATIVE.check("`min_length`", length or 0)
    with short_step():
        counts = itertools.accumulate(values.size for values in known_values(grid))
        require_data(next((count for count in counts if count >= _FEWEST), 0), _FEWEST)
    background = 0.0
    if follow != "zero":
        with short_step():
            low = _BACKGROUND if follow == "maxima" else 100 - _BACKGROUND
            background = percentile(partial(known_values, grid), low)
    found = room.spool(Polylines)
    trace(grid, _Edges(follow, background, strength, length, grid.cell), room, found)
    return found


@dataclass(frozen=True)
class _Edges:
    """The `Tracer` of a filter's map."""

    follow: str
    background: float
    strength: float
    length: float | None
    cell: Cell

    @property
    def reach(self) -> int:
        return CREST_REACH + _BLUR_REACH * (_SLOPE_BLUR if self.follow == "zero" else _CREST_BLUR)

    def found(self, values: Array) -> tuple[Polylines, Array]:
        measured = np.isfinite(values)
        values = np.where(measured, values, np.nan)
        if self.follow == "zero":
            lines = zero_contour(values)
            return lines, lines.sample(_evenness(values))
        heights = values - self.background if self.follow == "maxima" else self.background - values
        blur = partial(ndimage.gaussian_filter, sigma=_CREST_BLUR, mode="constant")
        lines = crests(np.where(measured, local_mean(heights, blur), np.nan))
        return lines, lines.sample(heights)

    def keeps(self, lines: Polylines, best: float) -> Array:
        """A strong line may run on where it is only half as strong."""
        return lines.running_mean(_strengths(lines, best), 1) >= self.strength / 2

    def finished(self, lines: Polylines, best: float) -> Polylines:
        lines = replace(lines, values=_strengths(lines, best))
        if self.length is None:
            is_long = lines.lengths() >= SHORTEST
        else:
            is_long = lines.lengths(self.cell.steps) >= self.length
        is_strong = lines.mean(lines.values) >= self.strength
        return lines.only(is_strong & is_long).smoothed(2).cut_at_corners(self.cell)


def _strengths(lines: Polylines, best: float) -> Array:
    return np.clip(ratio(lines.values, max(best, 0)), 0, 1)


def _evenness(values: Array) -> Array:
    """1 where the slopes round a cell all point one way, and near 0 where noise turns them.

    Steepness would not do: an angle is steepest in noise, and gentlest over deep bodies.
    """
    slopes = np.nan_to_num(_slopes(values))
    down, along, size = (
        ndimage.gaussian_filter(p, _SLOPE_BLUR) for p in (*slopes, np.hypot(*slopes))
    )
    return ratio(np.hypot(down, along), size) ** 2


def zero_contour(values: Array) -> Polylines:
    """Where the values change sign, by linear interpolation."""

    def crossings(axis: int) -> tuple[Array, Array]:
        first, second = (values[end] for end in _ENDS[axis])
        found = ((first > 0) & (second <= 0)) | ((first <= 0) & (second > 0))
        return found, first[found] / (first[found] - second[found])

    return _joined(values.shape, crossings)


def crests(values: Array) -> Polylines:
    """Where the values peak across the way that they curve down most. Cells by a NaN have none."""
    values = np.ascontiguousarray(values)
    slopes, across = _slopes(values), _sharpest(values)
    rise = slopes[0] * across[0] + slopes[1] * across[1]

    def crossings(axis: int) -> tuple[Array, Array]:
        one, other = _ENDS[axis]
        # A direction has no sign. Turn each to point the way of the side.
        agree = across[0][one] * across[0][other] + across[1][one] * across[1][other] > 0
        forward = across[axis][one] + np.where(agree, across[axis][other], -across[axis][other]) > 0
        first = np.where(forward, rise[one], -rise[one])
        second = np.where(forward == agree, rise[other], -rise[other])
        found = (first > 0) != (second > 0)
        found &= np.isfinite(first + second)
        # The slope across also changes sign in a trough, so the values must curve downward.
        rows, columns = np.nonzero(found)
        found[found] = _curvature(values, across, rows * values.shape[1] + columns, axis) < 0
        return found, first[found] / (first[found] - second[found])

    return _joined(values.shape, crossings)


def _slopes(values: Array) -> tuple[Array, Array]:
    padded = np.pad(values, 1, constant_values=np.nan)
    return (padded[2:, 1:-1] - padded[:-2, 1:-1]) / 2, (padded[1:-1, 2:] - padded[1:-1, :-2]) / 2


def _hessian(near: Callable[[int, int], Array]) -> tuple[Array, Array, Array]:
    """Second derivatives down, mixed and along, from the values at each offset."""
    middle = 2 * near(0, 0)
    mixed = (near(1, 1) + near(-1, -1) - near(1, -1) - near(-1, 1)) / 4
    return near(1, 0) + near(-1, 0) - middle, mixed, near(0, 1) + near(0, -1) - middle


def _sharpest(values: Array) -> tuple[Array, Array]:
    """The direction in which the values curve down most, or NaN on the floor of a valley."""
    padded, (height, width) = np.pad(values, 1, constant_values=np.nan), values.shape
    down, mixed, along = _hessian(lambda i, j: padded[1 + i :, 1 + j :][:height, :width])
    angle = np.where(down + along < 0, np.arctan2(-2 * mixed, along - down) / 2, np.nan)
    return np.cos(angle), np.sin(angle)


def _curvature(values: Array, across: tuple[Array, Array], at: Array, axis: int) -> Array:
    """The curvature across a direction, summed over both ends of the sides `at` flat indices."""
    total, width = np.zeros(len(at)), values.shape[1]
    for cells in (at, at + (1 if axis else width)):
        down, mixed, along = _hessian(lambda i, j: values.take(cells + (i * width + j)))  # noqa: B023
        a, b = across[0].take(cells), across[1].take(cells)
        size = np.maximum(a * a + b * b, 1e-30)
        total += (a * a * down + 2 * a * b * mixed + b * b * along) / size
    return total


def _joined(shape: tuple[int, ...], crossings: Callable[[int], tuple[Array, Array]]) -> Polylines:
    """Join the crossings of the sides between cell centres into lines.

    `crossings(axis)` marks the sides that are crossed, and says how far along each the crossing is.
    A point's value numbers its side: twice the index of the cell at which that starts, plus `axis`.
    """
    places, squares, sides = [], [], []
    for axis in (0, 1):
        report(axis / 3)
        found, share = crossings(axis)
        cells = np.array(np.nonzero(found))
        square = (cells[0] + 1) * (shape[1] + 1) + cells[1] + 1
        squares.append([square, square - (shape[1] + 1 if axis else 1)])
        sides.append(2.0 * (cells[0] * shape[1] + cells[1]) + axis)
        places.append(cells.astype(float))
        places[-1][axis] += share
    points = np.hstack(places)
    # Every point lies in two squares. Sorted by square, those that share one come together.
    in_square = np.hstack(squares).ravel()
    order = np.argsort(in_square, kind="stable")
    first = np.flatnonzero(np.diff(in_square[order], prepend=-1))
    counts = np.diff(first, append=order.size)

    count = points.shape[1]
    partner = np.full(2 * count, -1)
    for size, pairings in ((2, _PAIRS), (3, _OF_THREE), (4, _OF_FOUR)):
        members = order[first[counts == size, None] + np.arange(size)]
        pairs = members[:, pairings]
        spans = np.hypot(*np.diff(points[:, pairs % max(count, 1)]))[..., 0].sum(axis=2)
        one, other = pairs[np.arange(len(pairs)), spans.argmin(axis=1)].reshape(-1, 2).T
        partner[one], partner[other] = other, one
    return walk(points, np.concatenate(sides), partner)
