"""Quick tests for what a careless export does to a grid. They read only a few bands of rows.

A *step* is the difference between two neighbouring cells, and the *resolution* is the least step
that the grid's values can show.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base import Array, Cell
from ..base.blocks import WindowedGrid
from ..base.progress import short_step
from ..noise.rounding import least_step

_BANDS, _ROWS, _COLUMNS = 12, 16, 400  # the bands that are read, and the cells tested in each
_FEWEST_STEPS = 50
_GOLDEN = 0.618  # Its multiples spread the tested stretches evenly across the grid.
# In a unit per metre. For gravity in mGal this would be 1,500 eötvös, and in µm/s² it would be 150.
_TOO_STEEP_FOR_GRAVITY = 0.15
# In resolutions: steps that rounding alone cannot give, beside zeros and beside repeated cells,
# a step whose size is known to 5 %, and a value that is far from zero.
_JUMP, _SLOPE, _EXACT, _FAR = 4.5, 3.5, 20, 100
_LONGEST_REPEAT = 8  # cells, so a grid may have been enlarged that many times
_AGREE = 0.15  # the share by which steps may differ and still count as equal
# The least shares: of the runs of zeros that end in a jump, of all steps that are repeats, and of
# the even slopes that skip a cell. Sound grids stay well under each.
_JUMPING, _REPEATING, _SKIPPING = 0.3, 0.002, 0.005


@dataclass(frozen=True)
class Flaws:
    """What the quick tests found.

    `rounding` is the step that the values were rounded to, or 0. `steepness` is a high quantile of
    the field's slope, in its unit per metre. `some_values` are a few of the grid's rows.
    """

    has_zeros_outside: bool
    has_nearest_steps: bool
    rounding: float
    steepness: float
    some_values: Array

    @property
    def is_too_steep_for_gravity(self) -> bool:
        return self.steepness > _TOO_STEEP_FOR_GRAVITY


@short_step()
def find_flaws(grid: WindowedGrid) -> Flaws:
    """Test for zeros in place of empty cells, nearest-neighbour resampling and rounding."""
    rows, patches = _sample(grid)
    along, down = ([np.diff(p if axis else p.T).astype(float) for p in patches] for axis in (1, 0))
    sizes = _sizes([*along, *down])
    slopes = np.concatenate([_slopes(patch, grid.cell).ravel() for patch in patches])
    if sizes.size < _FEWEST_STEPS or not np.isfinite(slopes).any():
        return Flaws(False, False, 0, 0, rows)
    largest = max(np.fmax.reduce(np.abs(patch), axis=None, initial=0) for patch in patches)
    resolution, is_rounded = least_step(sizes, float(np.spacing(largest)))
    return Flaws(
        _has_zeros_outside(rows, resolution),
        any(_repeats(steps, resolution) or _skips(steps, resolution) for steps in (along, down)),
        float(f"{resolution:.2g}") if is_rounded else 0,
        float(np.nanquantile(slopes, 0.995)),
        rows,
    )


def without_zeros(values: Array) -> Array:
    return np.where(values == 0, np.nan, values)


def with_zeros_empty(survey: WindowedGrid) -> WindowedGrid:
    return replace(survey, read=lambda window: without_zeros(survey.read(window)))


def _sample(grid: WindowedGrid) -> tuple[Array, list[Array]]:
    """Some whole rows, and from each band a different stretch of the part that has data."""
    height, width = grid.shape
    starts = np.linspace(0, max(height - _ROWS, 0), min(_BANDS, height // _ROWS + 1)).astype(int)
    rows, patches = [], []
    for index, start in enumerate(starts.tolist()):
        band = grid.values((slice(start, min(start + _ROWS, height)), slice(0, width)))
        rows.append(band[[0, len(band) // 2, -1]])
        columns = np.append(np.flatnonzero(np.abs(rows[-1][1]) > 0), 0)
        first = columns[int(index * _GOLDEN % 1 * max(columns.size - _COLUMNS, 0))]
        patches.append(band[:, first : first + _COLUMNS].copy())
    return np.vstack(rows), patches


def _sizes(patches: list[Array]) -> Array:
    """The sizes of the steps that are neither zero nor NaN."""
    sizes = np.abs(np.concatenate([steps.ravel() for steps in patches]))
    return sizes[sizes > 0]


def _slopes(values: Array, cell: Cell) -> Array:
    """The size of the gradient, over three cells so that noise counts for little."""
    values = without_zeros(values)
    down, along = values[3:, 1:-2] - values[:-3, 1:-2], values[1:-2, 3:] - values[1:-2, :-3]
    return np.hypot(down / cell.dy, along / cell.dx) / 3


def _has_zeros_outside(rows: Array, resolution: float) -> bool:
    """Whether there are runs of three or more exact zeros that end in a jump, as no field's do."""
    is_zero, is_known = rows == 0, np.isfinite(rows)
    ends = []
    for way in (np.s_[:, :], np.s_[:, ::-1]):
        zero = is_zero[way]
        is_end = zero[:, :-3] & zero[:, 1:-2] & zero[:, 2:-1] & (is_known & ~is_zero)[way][:, 3:]
        ends.append(rows[way][:, 3:][is_end])
    jumps = np.abs(np.concatenate(ends)) > _JUMP * resolution
    if jumps.size:
        return bool(jumps.sum() >= 3 and jumps.mean() > _JUMPING)
    # If the survey's border runs along the rows, they hold either zeros alone or none.
    is_blank = (is_zero | ~is_known).all(axis=1) & (is_zero.sum(axis=1) > 8)
    return bool(is_blank.any() and np.abs(rows[is_known]).max() > _FAR * resolution)


def _repeats(patches: list[Array], resolution: float) -> bool:
    """Whether slopes are broken by equal cells, as when nearest neighbour enlarges a grid."""
    repeats = from_rounding = total = 0
    for steps in patches:
        flat = np.append(np.pad(steps, ((0, 0), (1, 0)), constant_values=np.nan), np.nan)
        moving = np.flatnonzero(flat != 0)
        before, after, run = flat[moving[:-1]], flat[moving[1:]], np.diff(moving) - 1
        is_slope = (before * after > 0) & (
            np.minimum(abs(before), abs(after)) > _SLOPE * resolution
        )
        rows = moving[:-1][is_slope & (run > 0) & (run < _LONGEST_REPEAT)] // (steps.shape[1] + 1)
        # Rounded readings repeat along a flight line too, but then not in the next row.
        in_row = np.bincount(rows, minlength=len(steps))
        repeats += int(np.minimum(in_row[1:], in_row[:-1]).sum())
        from_rounding += np.count_nonzero(np.abs(np.abs(flat) - resolution) < resolution / 10)
        total += np.count_nonzero(np.isfinite(flat))
    return repeats > max(10, _REPEATING * total, 2 * from_rounding)


def _skips(patches: list[Array], resolution: float) -> bool:
    """Whether even slopes hold double steps, as when nearest neighbour shrinks a grid."""
    steep = max(np.quantile(np.append(_sizes(patches), 0), 0.7), _EXACT * resolution)
    ratios = []
    for before, middle, after in ((s[:, :-2], s[:, 1:-1], s[:, 2:]) for s in patches):
        is_even = (np.abs(before - after) < _AGREE * np.abs(before)) & (np.abs(before) > steep)
        ratios.append(2 * middle[is_even] / (before + after)[is_even])
    off_double = np.abs(np.concatenate(ratios) - 2)
    # Rough ground gives double steps too, but as many that are a little more or less than double.
    by_chance = np.count_nonzero(np.abs(off_double - 3 * _AGREE) < _AGREE)
    least = max(10, _SKIPPING * off_double.size, 2.5 * by_chance)
    return bool(np.count_nonzero(off_double < _AGREE) > least)
