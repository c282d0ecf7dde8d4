"""Figures and samples of a grid or a list that is too large to hold at once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from .blocks import WindowedGrid
from .checks import Array
from .progress import report, step
from .resampling import sampled
from .windows import Window, spans, strips

_SORTED_AT_ONCE = 2**20  # values
_HALF = 2**16  # the patterns that half of the bits of a float32 can have
_PIECE = 256  # cells along the squares that are read for scattered places


def known_values(grid: WindowedGrid) -> Iterator[Array]:
    """The values of the cells that are not empty, a few rows at a time."""
    for rows in strips(grid.shape):
        report(rows.start / grid.shape[0])
        values = grid.read((rows, grid.whole[1]))
        yield values[np.isfinite(values)]


def percentile(parts: Callable[[], Iterable[Array]], percent: float) -> float:
    """A percentile of the finite values that `parts()` yields, or NaN if there are none.

    Too many to sort are counted by their leading bits, and then by the rest. That finds the value
    of the nearest rank exactly, in single precision.
    """

    def bits(values: Array) -> Array:
        return values.astype(np.float32).view(np.uint32)

    few, count, leading = [np.empty(0)], 0, np.zeros(_HALF, np.int64)
    with step(0, 2):
        for part in parts():
            few.append(part)
            if (count := count + part.size) > _SORTED_AT_ONCE:
                while few:
                    leading += np.bincount(bits(few.pop()) >> 16, minlength=_HALF)
    if count <= _SORTED_AT_ONCE:
        return float(np.percentile(np.concatenate(few), percent)) if count else np.nan

    # The first bit is the sign, and the larger the pattern of a negative number, the less it is.
    rising = np.arange(_HALF)
    in_order = np.append(rising[_HALF // 2 :][::-1], rising[: _HALF // 2])
    head, rank = _at_rank(leading, in_order, round(percent / 100 * (count - 1)))
    trailing = np.zeros(_HALF, np.int64)
    with step(1, 2):
        for own in map(bits, parts()):
            trailing += np.bincount(own[own >> 16 == head] & (_HALF - 1), minlength=_HALF)
    tail, _ = _at_rank(trailing, rising if head < _HALF // 2 else rising[::-1], rank)
    return float(np.array(head * _HALF + tail, np.uint32).view(np.float32))


def _at_rank(counts: Array, in_order: Array, rank: int) -> tuple[int, int]:
    """The pattern that the value of this rank has, and its rank among those that have it."""
    so_far = np.cumsum(counts[in_order])
    index = np.searchsorted(so_far, rank, "right")
    return int(in_order[index]), int(rank - so_far[index] + counts[in_order[index]])


def thinned(grid: WindowedGrid, stride: int) -> WindowedGrid:
    """Every so many rows and columns of a grid, from the first."""

    def every(span: slice, first: int = 0) -> slice:
        return slice((first + span.start) * stride, (first + span.stop - 1) * stride + 1)

    def read(window: Window) -> Array:
        rows, columns = window[0], every(window[1])
        height = 2**18 // (stride * (columns.stop - columns.start)) + 1
        parts = (every(part, rows.start) for part in spans(rows.stop - rows.start, height))
        return np.vstack([grid.read((part, columns))[::stride, ::stride].copy() for part in parts])

    shape = tuple(-(-side // stride) for side in grid.shape)
    return grid if stride == 1 else WindowedGrid(read, shape, grid.cell.scaled(stride))


def sampled_in_windows(grid: WindowedGrid, places: Array) -> Array:
    """What `sampled` gives, with NaN past the border. Only the cells near the places are read."""
    flat, sides = places.reshape(2, -1), np.array(grid.shape)
    found = np.full(flat.shape[1], np.nan)
    inside = np.flatnonzero(((flat >= 0) & (flat <= sides[:, None] - 1)).all(axis=0))
    pieces = np.dot((grid.shape[1], 1), flat[:, inside].astype(int) // _PIECE)
    for piece in np.unique(pieces):
        own = inside[pieces == piece]
        first = flat[:, own].min(axis=1).astype(int)
        stop = np.minimum(flat[:, own].max(axis=1).astype(int) + 2, sides)
        rows, columns = map(slice, first.tolist(), stop.tolist())
        found[own] = sampled(grid.read((rows, columns)), flat[:, own] - first[:, None], np.nan)
    return found.reshape(places.shape[1:])
