"""How the rows and columns of a file or an array lie on the map, and how to turn them north up."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .checks import Array
from .windows import Window

Transform = tuple[float, ...]


@dataclass(frozen=True)
class Layout:
    """A stored grid. Its *upright* form has the first row north and the first column west,
    as nearly as flips and a transposition can make it. No cell is ever resampled."""

    transform: Transform
    stored_shape: tuple[int, int]

    @property
    def _stored_steps(self) -> Array:
        _, x_along, x_down, _, y_along, y_down = self.transform
        return np.array([[x_down, x_along], [y_down, y_along]], dtype=float)

    @property
    def _transposed(self) -> bool:
        (x_down, x_along), (y_down, y_along) = self._stored_steps
        return bool(abs(x_along * y_down) < abs(x_down * y_along))

    @property
    def _signs(self) -> tuple[int, int]:
        """-1 for each upright axis that runs against the stored one."""
        (_, x_along), (y_down, _) = self._stored_steps[:, :: -1 if self._transposed else 1]
        return (1 if y_down < 0 else -1), (1 if x_along > 0 else -1)

    @property
    def is_north_up(self) -> bool:
        """Whether it is stored upright, and not rotated at all."""
        _, x_along, x_down, _, y_along, y_down = self.transform
        return not (x_down or y_along) and x_along > 0 > y_down

    @property
    def shape(self) -> tuple[int, int]:
        height, width = self.stored_shape
        return (width, height) if self._transposed else (height, width)

    @property
    def steps(self) -> Array:
        """The matrix that turns upright (rows, columns) into the CRS's (x, y)."""
        return self._stored_steps[:, :: -1 if self._transposed else 1] * self._signs

    def to_map(self, rows: Array | float, columns: Array | float) -> Array:
        """The x and y, along a first axis, of upright positions. Cell centres are whole."""
        centre = self._stored_steps @ self.stored_shape / 2 + self.transform[0:4:3]
        height, width = self.shape
        offsets = np.broadcast_arrays(rows - (height - 1) / 2, columns - (width - 1) / 2)
        return (np.tensordot(self.steps, offsets, 1).T + centre).T

    def to_cells(self, x: Array, y: Array) -> Array:
        """The upright rows and columns, along a first axis, of places on the map."""
        return np.linalg.solve(self.steps, np.array([x, y]) - self.to_map(0, 0)[:, None])

    def spread(self, count: int) -> Array:
        """The x and y of `count` × `count` points, from corner cell to corner cell."""
        rows, columns = np.meshgrid(*(np.linspace(0, side - 1, count) for side in self.shape))
        return self.to_map(rows.ravel(), columns.ravel())

    def of_window(self, window: Window, factor: int = 1) -> Layout:
        """That of an upright part, on cells `factor` times larger. The window counts those."""
        x, y = self.to_map(*(span.start * factor - 0.5 for span in window)).tolist()
        (x_down, x_along), (y_down, y_along) = (self.steps * factor).tolist()
        height, width = (span.stop - span.start for span in window)
        return Layout((x, x_along, x_down, y, y_along, y_down), (height, width))

    def could_be_degrees(self) -> bool:
        x, y = self.spread(2)
        return bool(np.abs(y).max() <= 90.001 and max(np.abs(x).max(), np.ptp(x)) <= 360.001)

    def matches(self, other: Layout) -> bool:
        """Whether both have the same cells, to a hundredth of one, in whatever order."""
        reach = 0.01 * np.hypot(*self.steps).min()
        return self.shape == other.shape and np.allclose(self.spread(2), other.spread(2), 0, reach)

    def stored_window(self, window: Window) -> Window:
        rows, columns = (
            span if sign > 0 else slice(side - span.stop, side - span.start)
            for span, sign, side in zip(window, self._signs, self.shape)
        )
        return (columns, rows) if self._transposed else (rows, columns)

    def upright(self, stored: Array) -> Array:
        down, along = self._signs
        return (stored.T if self._transposed else stored)[::down, ::along]

    def stored(self, upright: Array) -> Array:
        down, along = self._signs
        return upright[::down, ::along].T if self._transposed else upright[::down, ::along]
