"""Measures what is wrong with a survey, and at what height to filter it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base import Array, Cell, CellLike
from ..base.blocks import WindowedGrid
from ..base.dummies import without_dummies
from ..base.progress import long_step, short_step
from ..engine.expressions import length
from ..engine.field import Field, placed_grid
from ..noise.gain import noise_gain
from ..noise.level import Noise, measure_noise
from ..noise.spikes import count_spikes
from ..prepare.spectrum import radial_spectrum
from ..prepare.transforms import derivative
from .flaws import Flaws, find_flaws, with_zeros_empty
from .flight_lines import LineFinder
from .microlevelling import LineErrors, find_line_errors
from .tie_lines import AcrossTies

_HEIGHTS = (0, 0.5, 1, 1.5, 2, 3, 4, 6, 8)  # cells
_STRIPED = 2.0  # standard errors by which stripes must stand out to be reported
# In a unit per metre: a slope that gravity often has, and magnetics seldom keep under.
_GENTLE = 0.05
_CELLS_IN_A_SPACING = 4  # Surveys are gridded so, and hold nothing finer.
_TOO_FINE = 1.8  # Cells are reported if those that the data need are this many times larger.
_ALL_THE_GRADIENT = 0.999  # the share of its power that the cells must hold


@dataclass(frozen=True)
class GridCheck:
    """What `check_grid` found. Later releases may add attributes.

    Attributes:
        noise: Its standard deviation in quiet ground, in the grid's unit, or 0 if it cannot be
            told from the geology.
        heading: Of the lines, in degrees clockwise from grid north, or None if no lines show.
        spacing: Of the lines, in metres, or None.
        stripes: The size of the lines' levelling errors in the grid's unit, or 0 if none stand out.
        tie_lines: How many badly levelled tie lines cross one sample, of up to 512 cells a side.
        spikes: How many readings are sharper than a buried source could make them.
        dummies: How many cells hold a dummy value, such as −99999.
        zeros_outside: Whether zeros stand for the cells that have no data.
        nearest_neighbour: Whether the grid was resampled by nearest neighbour.
        rounding: The step that the values are rounded to, or 0.
        data_cell: A cell size in metres that would hold the data, or None if the cells suit them.
        is_magnetic: Whether the slopes look like magnetics in nT, and not gravity; None if unclear.
        height: The height in metres at which balanced filters stand clear of the noise.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> core.check_grid(np.round(np.indices((40, 50))[1] ** 1.3 + 7), 100).rounding
        1.0
    """

    noise: float
    heading: float | None
    spacing: float | None
    stripes: float
    tie_lines: int
    spikes: int
    dummies: int
    zeros_outside: bool
    nearest_neighbour: bool
    rounding: float
    data_cell: float | None
    is_magnetic: bool | None
    height: float


def check_grid(values: Any, cell: CellLike | None = None) -> GridCheck:
    """Measure a grid's noise, lines and flaws, and choose a height to filter it at.

    Args:
        values: A `Field`, or a grid as `Field` takes it.
        cell: The cell size in metres, as for `Field`. A Field needs none.

    Returns:
        The findings. All but the spikes and the dummies are measured on samples of a large grid.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> rng = np.random.default_rng(0)
        >>> x, y = np.meshgrid(np.arange(-6000, 6000, 100), np.arange(6000, -6000, -100))
        >>> clean = core.prism_magnetic([core.Prism(0, 0, 3000, 4000, 400, 2000, 1, 30)], x, y)
        >>> check = core.check_grid(clean + rng.normal(0, 5, x.shape), 100)
        >>> round(check.noise), check.stripes, check.is_magnetic
        (5, 0.0, True)
    """
    grid = placed_grid(values, cell)
    blanked, count = without_dummies(grid.values)
    return examine(WindowedGrid.of(blanked, grid.cell), count).check


@dataclass(frozen=True)
class Examination:
    """A check, with a sample of the grid, the directions of any stripes, noise and flaws."""

    check: GridCheck
    sample: Array
    line_errors: LineErrors
    noise: Noise
    flaws: Flaws


def examine(grid: WindowedGrid, dummy_count: int = 0) -> Examination:
    """The work of `check_grid`, on a grid of any size whose dummies are already empty."""
    cell, flaws = grid.cell, find_flaws(grid)
    if flaws.has_zeros_outside:  # They would pass for quiet ground, with a cliff round it.
        grid = with_zeros_empty(grid)
    noise, finder = measure_noise(grid), LineFinder(grid)
    errors = find_line_errors(grid, finder=finder)
    with short_step():
        strengths = [finder.strength(lines) for lines in errors.line_sets]
    with long_step():
        spikes = count_spikes(grid, noise.size)
    sure = [math.sqrt(s.variance) for s in strengths if s.significance > _STRIPED]
    # Stripes that are lost in the noise do not show on a map.
    stripes = max([0.0, *(size for size in sure if size > noise.size / 2)])
    # The steps of a resampled grid repeat as flight lines do.
    has_lines = (finder.flight_lines or stripes) and not flaws.has_nearest_steps
    lines = errors.line_sets[0] if has_lines else None
    ties = [AcrossTies(*block, errors.ties(cell)).ties for block in finder.blocks if lines]
    spacing = lines.spacing(cell) if lines else None
    calm = _calm_height(finder.samples[0], cell, noise.size)
    height = max(calm, (spacing or 0) / _CELLS_IN_A_SPACING)
    is_clear = flaws.is_too_steep_for_gravity or flaws.steepness <= _GENTLE
    check = GridCheck(
        noise=noise.removable,
        heading=round(lines.heading(cell), 1) % 180 if lines else None,
        spacing=spacing and float(f"{spacing:.3g}"),
        stripes=stripes,
        tie_lines=max(map(len, ties), default=0),
        spikes=spikes,
        dummies=dummy_count,
        zeros_outside=flaws.has_zeros_outside,
        nearest_neighbour=flaws.has_nearest_steps,
        rounding=flaws.rounding,
        data_cell=_data_cell(finder, cell, spacing),
        is_magnetic=flaws.is_too_steep_for_gravity if is_clear else None,
        height=float(f"{height:.2g}"),
    )
    return Examination(check, finder.samples[0], errors, noise, flaws)


def _calm_height(sample: Array, cell: Cell, noise: float) -> float:
    """The least height at which the median second derivative is twice that of the noise's RMS."""
    for height in (cells * cell.size for cells in _HEIGHTS):

        def response(east: Array, north: Array, height: float = height) -> Array:
            k = length(east, north)
            return k**2 * np.exp(-k * height)

        curvature = np.abs(derivative(Field(sample, cell, height=height), order=2))
        if np.nanmedian(curvature) >= 2 * noise * noise_gain(response, cell):
            break
    return height


def _data_cell(finder: LineFinder, cell: Cell, spacing: float | None) -> float | None:
    """A cell size in metres that would hold all the data, if it is far larger than the grid's."""
    if spacing:
        fitting = spacing / _CELLS_IN_A_SPACING
    elif coarser := finder.coarser_grid:
        fitting = coarser.spacing(cell)
    else:  # A quarter of the shortest wavelength that adds anything to the gradient.
        spectrum = radial_spectrum(Field(finder.samples[0], cell))
        power = np.cumsum(spectrum.power * spectrum.wavenumber**3)
        fitting = (
            np.pi / 2 / spectrum.wavenumber[np.searchsorted(power, _ALL_THE_GRADIENT * power[-1])]
        )
    return float(f"{fitting:.2g}") if fitting > _TOO_FINE * cell.longest else None
