"""Quick tests for what a careless export does to a grid. They read only a few bands of rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import Array, Cell
from .blocks import WindowedGrid

_BANDS, _ROWS, _COLUMNS = 12, 16, 400
# In a unit per metre. For gravity in mGal this would be 1,500 eötvös, and in µm/s² it would be 150.
_TOO_STEEP_FOR_GRAVITY = 0.15


@dataclass(frozen=True)
class Flaws:
    """What the quick tests found.

    `rounding` is the step that the values were rounded to, or 0. `steepness` is a high quantile of
    the field's slope, in its unit per metre.
    """

    has_zeros_outside: bool
    has_nearest_steps: bool
    rounding: float
    steepness: float

    @property
    def is_too_steep_for_gravity(self) -> bool:
        return self.steepness > _TOO_STEEP_FOR_GRAVITY


def find_flaws(grid: WindowedGrid) -> Flaws:
    rows, patches = _sample(grid)
    along, down = ([np.diff(p if axis else p.T).astype(float) for p in patches] for axis in (1, 0))
    sizes = np.abs(np.concatenate([steps.ravel() for steps in (*along, *down)]))
    sizes = sizes[sizes > 0]
    slopes = np.concatenate([_slopes(patch, grid.cell).ravel() for patch in patches])
    if sizes.size < 50 or not np.isfinite(slopes).any():
        return Flaws(False, False, 0, 0)
    # The least step is the rounding, if the others are multiples of it. Floats round too.
    least = float(np.quantile(sizes, 0.005))
    largest = max(np.fmax.reduce(np.abs(patch), axis=None, initial=0) for patch in patches)
    digit = float(np.spacing(largest))
    small = sizes[sizes < 20 * least] / least
    is_rounded = least > 8 * digit and np.abs(small - np.rint(small)).mean() < 0.05
    return Flaws(
        _has_zeros_outside(rows, max(least, digit)),
        any(_has_nearest_steps(steps, max(least, digit)) for steps in (along, down)),
        float(f"{least:.2g}") if is_rounded else 0,
        float(np.nanquantile(slopes, 0.995)),
    )


def _sample(grid: WindowedGrid) -> tuple[Array, list[Array]]:
    """Some whole rows, and from each band a different stretch of the part that has data."""
    height, width = grid.shape
    starts = np.linspace(0, max(height - _ROWS, 0), min(_BANDS, height // _ROWS + 1)).astype(int)
    rows, patches = [], []
    for index, start in enumerate(starts.tolist()):
        band = grid.values((slice(start, min(start + _ROWS, height)), slice(0, width)))
        rows.append(band[[0, len(band) // 2, -1]])
        columns = np.append(np.flatnonzero(np.abs(rows[-1][1]) > 0), 0)
        first = columns[int(index * 0.618 % 1 * max(columns.size - _COLUMNS, 0))]
        patches.append(band[:, first : first + _COLUMNS].copy())
    return np.vstack(rows), patches


def _slopes(values: Array, cell: Cell) -> Array:
    """The size of the gradient, over three cells so that noise counts for little."""
    values = np.where(values == 0, np.nan, values)
    down, along = values[3:, 1:-2] - values[:-3, 1:-2], values[1:-2, 3:] - values[1:-2, :-3]
    return np.hypot(down / cell.dy, along / cell.dx) / 3


def _has_zeros_outside(rows: Array, quantum: float) -> bool:
    """Whether there are runs of exact zeros that end in a jump, as no field's do."""
    is_zero = rows == 0
    if not is_zero.any():
        return False
    is_blank = (is_zero | ~np.isfinite(rows)).all(axis=1) & (is_zero.sum(axis=1) > 8)
    ends = []
    for values, zero in ((rows, is_zero), (rows[:, ::-1], is_zero[:, ::-1])):
        in_run = zero[:, :-3] & zero[:, 1:-2] & zero[:, 2:-1]
        ends.append(values[:, 3:][in_run & ~zero[:, 3:] & np.isfinite(values[:, 3:])])
    jumps = np.abs(np.concatenate(ends)) > 4.5 * quantum
    if jumps.size:
        return bool(jumps.sum() >= 3 and jumps.mean() > 0.3)
    return bool(is_blank.any() and np.nanmax(np.abs(rows[np.isfinite(rows)])) > 100 * quantum)


def _has_nearest_steps(patches: list[Array], quantum: float) -> bool:
    """Whether cells were repeated or skipped, from the steps between neighbours along one axis."""
    repeats = natural = skips = near_skips = even = total = 0
    sizes = np.abs(np.concatenate([steps.ravel() for steps in patches]))
    steep = max(np.quantile(np.append(sizes[sizes > 0], 0), 0.7), 20 * quantum)
    for steps in patches:
        # Runs of up to eight equal cells, between two real steps of one sign.
        flat = np.append(np.pad(steps, ((0, 0), (1, 0)), constant_values=np.nan), np.nan)
        moving = np.flatnonzero(flat != 0)
        before, after, run = flat[moving[:-1]], flat[moving[1:]], np.diff(moving) - 1
        is_sloping = (before * after > 0) & (np.minimum(abs(before), abs(after)) > 3.5 * quantum)
        # Rounded readings repeat along a flight line too, but then not in the next row.
        rows = moving[:-1][is_sloping & (run > 0) & (run < 8)] // (steps.shape[1] + 1)
        in_row = np.bincount(rows, minlength=len(steps))
        repeats += int(np.minimum(in_row[1:], in_row[:-1]).sum())
        natural += np.count_nonzero(np.abs(np.abs(flat) - quantum) < quantum / 10)
        total += np.count_nonzero(np.isfinite(flat))
        # A double step between two that agree.
        before, middle, after = steps[:, :-2], steps[:, 1:-1], steps[:, 2:]
        agree = np.abs(before - after) < 0.15 * np.abs(before)
        agree &= np.abs(before) > steep
        times = 2 * middle[agree] / (before[agree] + after[agree])
        even += times.size
        skips += np.count_nonzero(np.abs(times - 2) < 0.15)
        near_skips += np.count_nonzero(np.abs(np.abs(times - 2) - 0.45) < 0.15)
    is_repeated = repeats > max(10, 0.002 * total, 2 * natural)
    return bool(is_repeated or skips > max(10, 0.005 * even, 2.5 * near_skips))
