"""Takes a grid to other places: to points, along sheared rows, and to larger or smaller cells."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .checks import Array
from .lazy_scipy import ndimage
from .windows import Window, sliding, spans, wrapped
from .workers import each

_WHOLE = 0.02  # cells. A shift that is this near to a whole number needs no interpolation.
# A block with empty cells counts only if its data are centred to within this share of its side.
# Otherwise its mean would belong to another place, and a slope would turn into a false edge.
_OFF_CENTRE = 0.08


def sampled(grid: Array, places: Array, outside: float | None = None) -> Array:
    """The grid at fractional rows and columns, by linear interpolation.

    Past its border it holds `outside`, or else its last value.
    """
    if outside is None:
        return np.asarray(ndimage.map_coordinates(grid, places, order=1, mode="nearest"))
    return np.asarray(ndimage.map_coordinates(grid, places, float, order=1, cval=outside))


def shifted(values: Array, starts: Array, count: int, outside: float | None = None) -> Array:
    """`count` cells of each row, from the column nearest to its own start.

    Past its ends a row holds `outside`, or else its last value.
    """
    whole = np.rint(starts).astype(int)
    room = (0, 0), (max(-whole.min(), 0), max(whole.max() + count - values.shape[1], 0))
    if outside is None:
        values = np.pad(values, room, "edge")
    else:
        values = np.pad(values, room, constant_values=outside)
    return sliding(values, [count], axis=1)[np.arange(len(values)), whole + room[1][0]]


def interpolated_rows(values: Array, starts: Array, count: int) -> Array:
    """As `shifted`, but from the exact starts, by cubic splines."""
    if np.abs(starts - np.rint(starts)).max() < _WHOLE:
        return shifted(values, starts, count)
    total = np.zeros((len(values), count), values.dtype)
    for rows in spans(len(values), 64):  # A sheared block is large, so copies are kept small.
        near = shifted(_spline(values[rows], 1), np.floor(starts[rows]) - 1, count + 3)
        for tap, weight in enumerate(_weights(starts[rows] % 1).astype(values.dtype)):
            total[rows] += weight[:, None] * near[:, tap : tap + count]
    return total


def interpolated(values: Array, places: Array, axis: int) -> Array:
    """The grid at fractional rows or columns, by cubic splines."""
    spline, before = _spline(values, axis), np.floor(places).astype(int) - 1
    total = 0
    for tap, weight in enumerate(_weights(places % 1).astype(values.dtype)):
        total += np.expand_dims(weight, 1 - axis) * spline.take(before + tap, axis, mode="clip")
    return np.asarray(total)


def _spline(values: Array, axis: int) -> Array:
    return np.asarray(ndimage.spline_filter1d(values, 3, axis, values.dtype, "reflect"))


def _weights(t: Array) -> Array:
    """The cubic B-spline at the four nodes round a place that lies `t` past the second."""
    return np.array([(1 - t) ** 3, 4 - 6 * t**2 + 3 * t**3, 1 + 3 * (t + t**2 - t**3), t**3]) / 6


def doubled(coarse: Array, window: Window) -> Array:
    """A window of a periodic grid, with a cubic interpolation between each two of its cells."""
    rows, columns = (slice(span.start - 1, span.stop + 2) for span in window)
    values = wrapped(coarse, (rows, columns))
    for axis in (1, 0):
        shape = list(values.shape)
        shape[axis] = 2 * (shape[axis] - 3)
        fine = np.empty(shape, values.dtype)
        source, target = values.swapaxes(0, axis), fine.swapaxes(0, axis)
        target[::2] = source[1:-2]
        target[1::2] = (source[1:-2] + source[2:-1]) * (9 / 16) - (source[:-3] + source[3:]) / 16
        values = fine
    return values


def halved(maps: Array) -> Array:
    """The mean of every two by two pixels."""
    rows = maps[..., ::2, :] + maps[..., 1::2, :]
    return (rows[..., ::2] + rows[..., 1::2]) / 4


def repeated(maps: Array) -> Array:
    """Each pixel as two by two, which undoes the shape that `halved` gives."""
    return maps.repeat(2, -2).repeat(2, -1)


def read_averaged(read: Callable[[Window], Array], window: Window, factor: int) -> Array:
    """The means of the blocks of a grid. `window` counts blocks of `factor` × `factor` cells."""
    rows, columns = window
    if factor == 1:
        return read(window)
    across = slice(columns.start * factor, columns.stop * factor)

    def strip(part: slice) -> Array:
        down = slice((rows.start + part.start) * factor, (rows.start + part.stop) * factor)
        return averaged(read((down, across)), factor)

    height = 2**21 // (factor * (across.stop - across.start)) + 1
    return np.vstack(each(strip, spans(rows.stop - rows.start, height)))


def averaged(values: Array, factor: int) -> Array:
    """The means of square blocks, or NaN. Cells that fill no whole block are left out."""
    height, width = (side // factor for side in values.shape)
    blocks = values[: height * factor, : width * factor].reshape(height, factor, width, factor)
    with np.errstate(invalid="ignore"):
        means = _sums(blocks, float) / factor**2
    if not np.isfinite(means).all():
        known = np.isfinite(blocks)
        count = np.maximum(_sums(known, np.int32), 0.5)
        offsets = (np.arange(factor) - (factor - 1) / 2) / factor
        down = np.einsum("riw,i->rw", known.sum(axis=3, dtype=np.int32), offsets) / count
        along = np.einsum("rwj,j->rw", known.sum(axis=1, dtype=np.int32), offsets) / count
        is_centred = (count > 0.5) & (np.hypot(down, along) <= max(_OFF_CENTRE, 0.4 / factor))
        has_data = count > 0.5
        is_wide = min(has_data.any(axis=0).sum(), has_data.any(axis=1).sum()) > 2
        if is_wide and is_centred.sum() < 0.1 * has_data.sum():
            is_centred = has_data  # A pattern, such as empty rows, moves all the blocks alike.
        means = np.where(is_centred, _sums(np.where(known, blocks, 0), float) / count, np.nan)
    return np.asarray(means, values.dtype)


def _sums(blocks: Array, dtype: type) -> Array:
    return np.asarray(np.einsum("rwj->rw", blocks.sum(axis=1, dtype=dtype)))
