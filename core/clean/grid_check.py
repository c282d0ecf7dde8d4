"""Measures what is wrong with a survey, and at what height to filter it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base import Array, Cell, CellLike, Window, dummies, each, grown, spans, stage
from ..base.arrays import as_grid, place
from ..engine.expressions import length
from ..engine.field import Field
from ..prepare.spectrum import radial_spectrum
from ..prepare.transforms import derivative
from .blocks import WindowedGrid
from .flaws import find_flaws
from .flight_lines import LineFinder
from .microlevelling import LineErrors, find_line_errors
from .noise_level import noise_gain, sampled_noise
from .spikes import SPIKE_REACH, find_spikes
from .tie_lines import AcrossTies

_HEIGHTS = (0, 0.5, 1, 1.5, 2, 3, 4, 6, 8)  # cells
_STRIPED = 2.0  # standard errors by which stripes must stand out to be reported
# In a unit per metre: a slope that gravity often has, and magnetics seldom keep under.
_GENTLE = 0.05


@dataclass(frozen=True)
class GridCheck:
    """What `check_grid` found. Later releases may add attributes.

    Attributes:
        noise: Its standard deviation in quiet ground, in the grid's unit.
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
        values: A 2-D array or an xarray grid, with NaN in its empty cells. It is taken as `Field`
            takes a grid.
        cell: The cell size in metres, as for `Field`.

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
    grid = as_grid(values).copy()
    layout, cell = place(values, cell)
    found = dummies.find(grid)
    dummies.blank(grid, found)
    return examine(WindowedGrid.of(layout.upright(grid), cell), sum(found.values())).check


@dataclass(frozen=True)
class Examination:
    """A check, with a sample of the grid and the directions in which that may be striped."""

    check: GridCheck
    sample: Array
    line_errors: LineErrors


def examine(grid: WindowedGrid, dummy_count: int) -> Examination:
    cell, flaws = grid.cell, find_flaws(grid)
    if flaws.has_zeros_outside:  # They would pass for quiet ground, with a cliff round it.
        read = grid.read
        grid = replace(grid, read=lambda window: _without_zeros(read(window)))
    with stage(0, 0.1):
        noise = sampled_noise(grid)
    with stage(0.1, 0.4):
        finder = LineFinder(grid)
        errors = find_line_errors(finder, grid)
        strengths = [finder.strength(course) for course in errors.courses]
    with stage(0.4, 0.9):
        spikes = _count_spikes(grid, noise)
    sure = [math.sqrt(s.variance) for s in strengths if s.certainty > _STRIPED]
    stripes = max([0.0, *(size for size in sure if size > noise / 2)])
    # The steps of a resampled grid repeat as flight lines do.
    has_lines = (finder.flight_lines or stripes) and not flaws.has_nearest_steps
    lines = errors.courses[0] if has_lines else None
    ties = [AcrossTies(*block, errors.ties(cell)).ties() for block in finder.blocks if lines]
    spacing = lines.spacing(cell) if lines else None
    with stage(0.9, 1):
        height = max(_calm_height(finder.patches[0], cell, noise), (spacing or 0) / 4)
    is_clear = flaws.is_too_steep_for_gravity or flaws.steepness <= _GENTLE
    check = GridCheck(
        noise=noise,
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
    return Examination(check, finder.patches[0], errors)


def _without_zeros(values: Array) -> Array:
    return np.where(values == 0, np.nan, values)


def _count_spikes(grid: WindowedGrid, noise: float) -> int:
    def in_window(inner: Window) -> int:
        wide = zip(grown(inner, (SPIKE_REACH,) * 2), grid.shape)
        rows, columns = (slice(max(span.start, 0), min(span.stop, side)) for span, side in wide)
        _, summits = find_spikes(grid.values((rows, columns)), noise)
        at = zip(summits, (rows, columns), inner)
        inside = [(n + o.start >= i.start) & (n + o.start < i.stop) for n, o, i in at]
        return int(np.count_nonzero(inside[0] & inside[1]))

    down, along = (spans(side, 512) for side in grid.shape)
    return sum(each(in_window, [(rows, columns) for rows in down for columns in along]))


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
        fitting = spacing / 4
    elif coarser := finder.coarser_grid:
        fitting = coarser.spacing(cell)
    else:  # A quarter of the shortest wavelength that adds anything to the gradient.
        spectrum = radial_spectrum(Field(finder.patches[0], cell))
        power = np.cumsum(spectrum.power * spectrum.wavenumber**3)
        fitting = np.pi / 2 / spectrum.wavenumber[np.searchsorted(power, 0.999 * power[-1])]
    return float(f"{fitting:.2g}") if fitting > 1.8 * max(cell.dx, cell.dy) else None
