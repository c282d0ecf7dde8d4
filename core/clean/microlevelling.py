"""Takes the errors of flight lines and tie lines out of a grid. docs/cleaning.md has the method."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..base import DECLINATION, POSITIVE, Array, Cell, CellLike, InputError
from ..base.blocks import Corrections, WindowedGrid, corrected
from ..base.gaps import without_pinholes
from ..base.progress import short_step
from ..engine.field import placed_grid
from ..fill.pyramid import filled
from .flight_lines import LineFinder
from .parallel_lines import ParallelLines
from .stripes import LEAST_LINES, AlongLines
from .tie_lines import AcrossTies

_BLOCK, _OVERLAP = 512, 80  # cells
_USUAL_SPACING = 4  # cells, since surveys are gridded at a quarter of their line spacing
# Linear interpolation leaves kinks only between lines that are this many cells apart. They must
# stand out by so many standard errors, and hold this share of the stripes' variance.
_KINK_SPACING, _KINK_SIGNIFICANCE, _KINK_SHARE = 2.5, 4, 0.001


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
        values: A `Field`, or a grid as `Field` takes it.
        cell: The cell size in metres, as for `Field`. A Field needs none.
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
    grid = placed_grid(values, cell)
    survey = WindowedGrid.of(grid.values, grid.cell)
    errors = find_line_errors(survey, heading, spacing)
    return grid.as_given(corrected(grid.values, errors.corrections(survey)))


@dataclass(frozen=True)
class LineErrors:
    """The directions in which to look for stripes. The first is that of the flight lines.

    With `has_kinks`, the gridding bends sharply at each line, and a finer pass is needed too.
    """

    line_sets: tuple[ParallelLines, ...]
    has_kinks: bool = False

    def ties(self, cell: Cell) -> ParallelLines:
        """The direction of the tie lines, with the spacing of the flight lines."""
        lines = self.line_sets[0]
        return ParallelLines.on_the_ground(lines.heading(cell) + 90, lines.spacing(cell), cell)

    def corrections(self, survey: WindowedGrid) -> Corrections:
        """The part of the survey that is the lines' error, window by window."""
        return survey.corrections(_BLOCK, _OVERLAP, partial(self.within, cell=survey.cell))

    def within(self, block: Array, cell: Cell) -> Array:
        """The lines' error in one block of the survey."""
        if not self.line_sets:
            return np.zeros(block.shape, np.float32)
        values, measured = filled(block), without_pinholes(np.isfinite(block))
        total = AcrossTies(values, measured, self.ties(cell)).errors().copy()
        finest = [self.line_sets[0].spaced(1)] if self.has_kinks else []
        for lines in (*self.line_sets, *finest):
            total += AlongLines(values - total, measured, lines).stripes()
        return total


@short_step()
def find_line_errors(
    survey: WindowedGrid,
    heading: float | None = None,
    spacing: float | None = None,
    finder: LineFinder | None = None,
) -> LineErrors:
    """Settle the lines' heading and spacing from what is given, and otherwise from the grid."""
    cell, lines, finder = survey.cell, None, finder or LineFinder(survey)
    if heading is not None:
        DECLINATION.check("`heading`", heading)
        direction = ParallelLines.on_the_ground(heading, 1, cell)
        lines = finder.spaced(direction) or direction.spaced(_USUAL_SPACING)
    lines = lines or finder.flight_lines or finder.stripes()
    if lines is None:
        return LineErrors(())
    if spacing is not None:
        POSITIVE.check("`spacing`", spacing)
        lines = ParallelLines.on_the_ground(lines.heading(cell), spacing, cell)
        widest = min(max(survey.shape), _BLOCK) / LEAST_LINES
        if not 0.5 < lines.cells < widest:
            low, high = (spacing / lines.cells * cells for cells in (0.5, widest))
            raise InputError(
                f"`spacing` is {spacing:g} m, but on this grid stripes can be found only between "
                f"{low:.3g} and {high:.4g} m apart: give it in metres, or leave it unset."
            )
    # A survey may also be striped along its tie lines, or be a mosaic of two headings.
    second = finder.stripes(beside=lines) if heading is None else None
    return LineErrors((lines, second) if second else (lines,), _has_kinks(*finder.blocks[0], lines))


def _has_kinks(values: Array, measured: Array, lines: ParallelLines) -> bool:
    """Whether stripes one cell wide are left in a sample, as linear interpolation leaves them."""
    if lines.cells <= _KINK_SPACING:
        return False
    if not (stripes := AlongLines(values, measured, lines).stripes()).any():
        return False
    left = AlongLines(values - stripes, measured, lines.spaced(1)).strength()
    return bool(
        left.significance > _KINK_SIGNIFICANCE and left.variance > _KINK_SHARE * stripes.var()
    )
