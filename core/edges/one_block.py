"""Finds the lines and the closed bodies of one block of a survey."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base import LEAST_SIDE, Array, Cell, Direction
from ..base.gaps import without_pinholes
from ..base.lazy_scipy import ndimage
from ..lines.polylines import Polylines
from .bodies import NO_BODIES, FoundBodies, bodies_in
from .drawing import draw_lines
from .reading import Reading, Value, read_edges
from .spectrum import spectra_of
from .steepness import Gradient, Steepness

NO_LINES = Polylines(np.empty((2, 0)), np.empty(0, int), np.empty((len(Value), 0), np.float32))
_BROAD = 2.4  # pixels to one of the second reading, which finds deep and blurred edges


@dataclass(frozen=True)
class BlockMapper:
    """What all the blocks of a survey share. A total field has the `direction` of the Earth's."""

    cell: Cell
    is_gravity: bool
    direction: Direction | None
    steepness: Steepness
    sensitivity: float

    def mapped(self, block: Array, centre: Array) -> tuple[Polylines, FoundBodies]:
        """The lines and bodies of a north-up block, in its rows and columns.

        `centre` is the row and column of the survey's centre.
        """
        if not has_anomalies(block):
            return NO_LINES, NO_BODIES
        fine, broad = self._read(block, self.cell, centre)
        bodies = bodies_in(fine, broad, self.steepness.strong, self.sensitivity)
        outlines = bodies.as_lines()
        outlines = replace(outlines, points=fine.spectrum.in_pixels(outlines.points))
        gradient = Gradient(fine.spectrum, self.steepness)
        lines = draw_lines(fine, broad, outlines, gradient, self.sensitivity)
        lines = replace(lines, points=fine.spectrum.in_cells(lines.points))
        measured = without_pinholes(np.isfinite(block))
        lines = lines.where(ndimage.map_coordinates(measured, lines.points, order=0))
        return lines, bodies

    def large_bodies(self, block: Array, factor: int) -> FoundBodies:
        """The bodies of a block in which each cell is the mean of `factor` by `factor`."""
        if not has_anomalies(block):
            return NO_BODIES
        readings = self._read(block, self.cell.scaled(factor), None)
        return bodies_in(*readings, factor * self.steepness.strong, self.sensitivity)

    def _read(self, block: Array, cell: Cell, centre: Array | None) -> tuple[Reading, Reading]:
        fine, broad = spectra_of(block, cell, self.direction, centre, (1, _BROAD))
        return read_edges(fine, self.is_gravity), read_edges(broad, self.is_gravity)


def has_anomalies(block: Array) -> bool:
    has_data = np.count_nonzero(np.isfinite(block)) >= LEAST_SIDE**2
    return bool(has_data and np.nanmin(block) < np.nanmax(block))
