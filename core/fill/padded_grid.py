"""A survey made whole and periodic, which is what a Fourier transform needs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.checks import Array

Window = tuple[slice, slice]


@dataclass(frozen=True)
class Plane:
    """`origin + down × row + along × column`."""

    origin: float = 0.0
    down: float = 0.0
    along: float = 0.0

    def at(self, rows: Array, columns: Array) -> Array:
        return (self.origin + self.down * rows) + self.along * columns

    def over(self, window: Window) -> Array:
        rows, columns = indices(window)
        return self.at(rows[:, None], columns)

    def add_to(self, values: Array, window: Window, sign: int = 1) -> None:
        """Add the plane in place, in the precision of the values."""
        rows, columns = indices(window)
        if self.origin or self.down:
            values += (sign * (self.origin + self.down * rows)).astype(values.dtype)[:, None]
        if self.along:
            values += (sign * self.along * columns).astype(values.dtype)


@dataclass(frozen=True)
class Frame:
    """`values` hold the survey less `level` in a margin; `measured` starts at `corner`.

    Less the `regional` plane, they join up smoothly with their own repeats.
    """

    values: Array
    measured: Array
    level: float
    regional: Plane
    corner: tuple[int, int] = (0, 0)

    def read(self, window: Window) -> Array:
        """The values in a window, which may run past any side."""
        values = wrapped(self.values, window)
        for axis, slope in enumerate((self.regional.down, self.regional.along)):
            span, period = window[axis], self.values.shape[axis]
            if span.start < 0 or span.stop > period:
                rise = np.arange(span.start, span.stop) // period * (period * slope)
                beyond = rise != 0
                np.moveaxis(values, axis, -1)[:, beyond] += rise[beyond]
        return values


def indices(window: Window) -> tuple[Array, Array]:
    rows, columns = (np.arange(span.start, span.stop) for span in window)
    return rows, columns


def moved(window: Window, down: int, along: int) -> Window:
    rows, columns = (slice(s.start + by, s.stop + by) for s, by in zip(window, (down, along)))
    return rows, columns


def grown(window: Window, reach: tuple[int, int]) -> Window:
    rows, columns = (slice(s.start - by, s.stop + by) for s, by in zip(window, reach))
    return rows, columns


def wrapped(array: Array, window: Window) -> Array:
    """A window on the array repeated without end: a view if it lies inside, else a copy."""
    for axis, span in enumerate(window):
        period = array.shape[axis]
        pieces = []
        for repeat in range(span.start // period, (span.stop - 1) // period + 1):
            part = slice(max(span.start - repeat * period, 0), span.stop - repeat * period)
            pieces.append(array[:, part] if axis else array[part])
        inside = span.start >= 0 and span.stop <= period
        array = pieces[0] if inside else np.concatenate(pieces, axis)
    return array
