"""Takes the errors of flight lines and tie lines out of a grid. docs/cleaning.md has the method."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base import DECLINATION, POSITIVE, Array, Cell, CellLike, InputError, stage
from ..base.arrays import as_grid, place, result_of
from .blocks import Corrections, WindowedGrid, corrected, filled
from .course import Course
from .flight_lines import LineFinder, covered
from .stripes import LEAST_LINES, AlongLines
from .tie_lines import AcrossTies

_BLOCK, _OVERLAP = 512, 80  # cells
_USUAL_SPACING = 4  # cells, since surveys are gridded at a quarter of their line spacing


def microlevel(
    values: Any,
    cell: CellLike | None = None,
    *,
    heading: float | None = None,
    spacing: float | None = None,
) -> Array:
    """Take the levelling errors of flight lines and tie lines out of a grid.

    A grid in which no stripes stand out comes back unchanged.

    Args:
        values: A 2-D array or an xarray grid, with NaN in its empty cells. It is taken as `Field`
            takes a grid.
        cell: The cell size in metres, as for `Field`.
        heading: Of the flight lines, in degrees clockwise from grid north. By default it is found.
        spacing: Of the flight lines, in metres. By default it is found.

    Returns:
        The levelled grid in its own unit, as float64.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-6000, 6000, 100), np.arange(6000, -6000, -100))
        >>> clean = core.prism_magnetic([core.Prism(0, 0, 3000, 4000, 400, 2000, 1, 30)], x, y)
        >>> stripes = np.interp(x, np.arange(-6000, 6001, 400), 5 * np.sin(np.arange(31) ** 2))
        >>> levelled = core.microlevel(clean + stripes, 100)
        >>> bool(np.diff(levelled - clean).std() < np.diff(stripes).std() / 2)
        True
    """
    grid = as_grid(values)
    layout, cell = place(values, cell)
    survey = WindowedGrid.of(layout.upright(grid), cell)
    with stage(0, 0.2):
        plan = find_line_errors(LineFinder(survey), survey, heading, spacing)
    with stage(0.2, 1):
        levelled = corrected(layout.upright(grid), plan.corrections(survey))
    return result_of(values, layout.stored(levelled))


@dataclass(frozen=True)
class LineErrors:
    """The directions in which to look for stripes. The first is that of the flight lines.

    With `has_kinks`, the gridding bends sharply at each line, and a finer pass is needed too.
    """

    courses: tuple[Course, ...]
    has_kinks: bool = False

    def ties(self, cell: Cell) -> Course:
        """The direction of the tie lines, with the spacing of the flight lines."""
        lines = self.courses[0]
        return Course.on_the_ground(lines.heading(cell) + 90, lines.spacing(cell), cell)

    def corrections(self, survey: WindowedGrid) -> Corrections:
        """The part of the survey that is the lines' error, window by window."""
        return survey.corrections(_BLOCK, _OVERLAP, lambda block: self.within(block, survey.cell))

    def within(self, block: Array, cell: Cell) -> Array:
        """The lines' error in one block of the survey."""
        if not self.courses:
            return np.zeros(block.shape, np.float32)
        values, measured = filled(block), covered(block)
        total = AcrossTies(values, measured, self.ties(cell)).errors().copy()
        for course in (*self.courses, *[self.courses[0].spaced(1)] * self.has_kinks):
            total += AlongLines(values - total, measured, course).stripes()
        return total


def find_line_errors(
    finder: LineFinder,
    survey: WindowedGrid,
    heading: float | None = None,
    spacing: float | None = None,
) -> LineErrors:
    """Settle the lines' course from what the caller gives, and from the grid for the rest."""
    cell, lines = survey.cell, None
    if heading is not None:
        DECLINATION.check("HEADING", heading)
        direction = Course.on_the_ground(heading, 1, cell)
        lines = finder.spaced(direction) or direction.spaced(_USUAL_SPACING)
    lines = lines or finder.flight_lines or finder.stripes()
    if lines is None:
        return LineErrors(())
    if spacing is not None:
        POSITIVE.check("SPACING", spacing)
        lines = Course.on_the_ground(lines.heading(cell), spacing, cell)
        widest = min(max(survey.shape), _BLOCK) / LEAST_LINES
        if not 0.5 < lines.cells < widest:
            low, high = (spacing / lines.cells * cells for cells in (0.5, widest))
            raise InputError(
                f"SPACING is {spacing:g} m, but on this grid stripes can be found only between "
                f"{low:.3g} and {high:.4g} m apart: give it in metres, or leave it unset."
            )
    # A survey may also be striped along its tie lines, or be a mosaic of two headings.
    second = finder.stripes(beside=lines) if heading is None else None
    return LineErrors((lines, second) if second else (lines,), _has_kinks(*finder.blocks[0], lines))


def _has_kinks(values: Array, measured: Array, lines: Course) -> bool:
    """Whether stripes one cell wide are left in a sample, as linear interpolation leaves them."""
    stripes = AlongLines(values, measured, lines).stripes() if lines.cells > 2.5 else np.zeros(1)
    if not stripes.any():
        return False
    left = AlongLines(values - stripes, measured, lines.spaced(1)).strength()
    return bool(left.certainty > 4 and left.variance > 0.001 * stripes.var())
