"""Finds the lines of one block of a survey, and leaves out those that its flaws may have caused."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base import Array, Cell
from ..base.lazy_scipy import ndimage
from ..clean.microlevelling import LineErrors
from ..fill.pyramid import LEAST_SIDE
from ..prepare.directions import Direction
from .bands import bands_of, pixel_size
from .drawing import Value, draw
from .linking import is_beside
from .polylines import Polylines
from .reading import read
from .tracing import zero_contour

NO_LINES = Polylines(np.empty((2, 0)), np.empty(0, int), np.empty((len(Value), 0), np.float32))
_BROAD, _BROADEST = 2.2, 5  # cells to a pixel of the readings that find deep and blurred edges
_PER_SPACING = 3.2  # pixels between flight lines; finer ones would show only the gridding
_SURE = 0.8  # of a point's confidence
_FRINGE = 9  # cells along the survey's outline


def lines_of(
    block: Array,
    cell: Cell,
    errors: LineErrors,
    is_gravity: bool,
    direction: Direction | None,
    sensitivity: float,
) -> Polylines:
    """The lines of a north-up block in its rows and columns, with depths in `pixel_size`."""
    measured = np.isfinite(block)
    if np.count_nonzero(measured) < LEAST_SIDE**2 or np.nanmin(block) == np.nanmax(block):
        return NO_LINES
    spacing = errors.courses[0].spacing(cell) / pixel_size(cell) if errors.courses else 0
    zoom = float(np.clip(spacing / _PER_SPACING, 1, 2))
    zooms = zoom, _BROAD * zoom**0.5, _BROADEST * zoom**0.5
    removed = errors.within(block, cell)
    fine, broad, broadest = map(read, bands_of(block - removed, cell, is_gravity, direction, zooms))
    lines = draw(fine.mixed_with(broad.filled_from(broadest)), sensitivity)
    lines = replace(lines, points=lines.points * fine.cells[:, None])
    lines.values[Value.LOG_DEPTH] += np.log(zoom)
    lines = lines.where(_is_measured(lines.points, measured))
    is_suspect = _follows_the_outline(lines, measured) | _follows_an_error(lines, removed)
    is_sure = lines.running_mean(lines.values[Value.CONFIDENCE], 6) > _SURE
    return lines.where(is_sure | ~is_suspect)


def _is_measured(points: Array, measured: Array) -> Array:
    """Whether each point lies on the survey. A lone empty cell does not break a line."""
    known = measured
    if not measured.all():
        known = measured | ndimage.minimum_filter(ndimage.maximum_filter(measured, 3), 3)
    return np.asarray(ndimage.map_coordinates(known, points, order=0, mode="constant"))


def _follows_the_outline(lines: Polylines, measured: Array) -> Array:
    """Whether each point runs beside the survey's outline, where the fill may have caused it."""
    coarse = ndimage.gaussian_filter(np.pad(measured[::4, ::4], 2).astype(np.float32), 0.7)
    outline = zero_contour(coarse - 0.5)
    outline = replace(outline, points=4 * (outline.points - 2)).evenly()
    return lines.running_mean(is_beside(lines, outline, _FRINGE), 3) > 0.5


def _follows_an_error(lines: Polylines, removed: Array) -> Array:
    """Whether each point runs along a ridge that was levelled out, of which a trace may be left."""
    if not removed.any():
        return np.zeros(lines.line.size, bool)
    size = np.abs(removed)
    is_ridge = ndimage.uniform_filter(size, 3) > 1.5 * ndimage.uniform_filter(size, 21)
    is_on = ndimage.map_coordinates(is_ridge, lines.points, order=0, mode="nearest")
    is_along = lines.running_mean(is_on, 8) > 0.8
    return is_on & (lines.running_mean(is_along, 8) > 0)
