"""Finds the lines and the closed bodies of one block of a survey."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..base import LEAST_SIDE, Array, Cell, Direction, each
from ..base.gaps import without_pinholes
from ..base.lazy_scipy import ndimage
from ..lines.loops import reaches
from ..lines.polylines import Polylines
from .bodies import NO_BODIES, FoundBodies, bodies_among, outlines_in
from .drawing import draw_lines
from .reading import Value, read_edges
from .spectrum import BlockSpectrum, spectra_of
from .steepness import Gradient, Steepness

NO_LINES = Polylines(np.empty((2, 0)), np.empty(0, int), np.empty((len(Value), 0), np.float32))
# The size of the pixels in the two readings. The second finds deep and blurred edges.
_ZOOMS = 1, 2.4


@dataclass(frozen=True)
class BlockMapper:
    """What all the blocks of a survey share. A total field has the `direction` of the Earth's."""

    cell: Cell
    is_gravity: bool
    direction: Direction | None
    steepness: Steepness
    rounding: float
    sensitivity: float

    def mapped(self, block: Array, centre: Array) -> tuple[Polylines, FoundBodies]:
        """The lines and bodies of a north-up block, in its rows and columns.

        `centre` is the row and column of the survey's centre.
        """
        if not has_anomalies(block):
            return NO_LINES, NO_BODIES
        spectra = self._spectra(block, self.cell, centre)
        # A survey of one block has its threads to spare for these.
        jobs: list[Callable[[], Any]] = [
            partial(read_edges, spectra[0], self.is_gravity),
            partial(outlines_in, spectra[0], self.steepness.strong, self.sensitivity),
            partial(read_edges, spectra[1], self.is_gravity),
            partial(Gradient, spectra[0], self.steepness),
        ]
        fine, loops, broad, gradient = each(lambda job: job(), jobs)
        bodies = bodies_among(loops, fine, broad)
        outlines = bodies.as_lines()
        outlines = replace(outlines, points=fine.spectrum.in_pixels(outlines.points))
        lines = draw_lines(fine, broad, outlines, gradient, self.sensitivity)
        lines = replace(lines, points=fine.spectrum.in_cells(lines.points))
        measured = without_pinholes(np.isfinite(block))
        lines = lines.where(ndimage.map_coordinates(measured, lines.points, order=0))
        return lines, bodies

    def large_bodies(self, block: Array, factor: int, least_reach: float) -> FoundBodies:
        """The bodies of a block in which each cell is the mean of `factor` by `factor`.

        Only those count that run at least so many of these cells from their centre.
        """
        if not has_anomalies(block):
            return NO_BODIES
        fine, broad = self._spectra(block, self.cell.scaled(factor), None)
        loops = outlines_in(fine, factor * self.steepness.strong, self.sensitivity, first_scale=1)
        # Most surveys have no such outline, and then the network need not read them.
        if not (reaches(loops.vertices) * fine.step.max() > least_reach).any():
            return NO_BODIES
        readings = (read_edges(spectrum, self.is_gravity) for spectrum in (fine, broad))
        found = bodies_among(loops, *readings)
        return found.only(reaches(found.vertices) > least_reach)

    def _spectra(self, block: Array, cell: Cell, centre: Array | None) -> list[BlockSpectrum]:
        return spectra_of(block, cell, self.direction, centre, _ZOOMS, rounding=self.rounding)


def has_anomalies(block: Array) -> bool:
    has_data = np.count_nonzero(np.isfinite(block)) >= LEAST_SIDE**2
    return bool(has_data and np.nanmin(block) < np.nanmax(block))
