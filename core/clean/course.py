"""A set of parallel lines on a grid, and the shear that makes them run down its columns."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base import Array, Cell, sliding, spans
from ..base.lazy_scipy import ndimage


@dataclass(frozen=True)
class Course:
    """Parallel lines, given by how many of them are crossed for each row and for each column."""

    per_row: float
    per_column: float

    @staticmethod
    def on_the_ground(heading: float, spacing: float, cell: Cell) -> Course:
        """Lines `spacing` metres apart, at `heading` degrees clockwise from grid north."""
        across = np.array([math.cos(math.radians(heading)), -math.sin(math.radians(heading))])
        return Course(*(across @ cell.steps / spacing).tolist())

    def heading(self, cell: Cell) -> float:
        """In degrees clockwise from grid north, from 0 to under 180."""
        east, north = (self.per_row, self.per_column) @ cell.rates
        return round(math.degrees(math.atan2(-north, east)), 3) % 180

    def spacing(self, cell: Cell) -> float:
        """In metres."""
        return 1 / math.hypot(*((self.per_row, self.per_column) @ cell.rates))

    def angle_to(self, other: Course) -> float:
        """In degrees on the grid, from 0 to 90."""
        turn = complex(self.per_row, self.per_column) / complex(other.per_row, other.per_column)
        return math.degrees(math.atan2(abs(turn.imag), abs(turn.real)))

    def spaced(self, cells: float) -> Course:
        """Lines in the same direction that are this many cells apart along the upright rows."""
        return Course(self.per_row * self.cells / cells, self.per_column * self.cells / cells)

    @property
    def cells(self) -> float:
        """The spacing along the rows of the upright grid."""
        return 1 / max(abs(self.per_row), abs(self.per_column))

    @property
    def slope(self) -> float:
        """The columns that a line moves over for each row of the upright grid, from −1 to 1."""
        small, large = sorted((self.per_row, self.per_column), key=abs)
        return -small / large

    def upright(self, values: Array) -> Array:
        """The grid, transposed if that brings the lines nearer to its columns. It undoes itself."""
        return values.T if abs(self.per_row) > abs(self.per_column) else values

    def shear(self, shape: tuple[int, ...]) -> tuple[Array, int]:
        """Where each row of the sheared grid starts on an upright one, and the sheared width."""
        starts = self.slope * np.arange(shape[0])
        return starts - starts.max(), shape[1] + math.ceil(np.ptp(starts) - 1e-6)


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
    if np.abs(starts - np.rint(starts)).max() < 0.02:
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
