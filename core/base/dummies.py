"""Finds values such as −99999 that stand for an empty cell, although nothing declares them so."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from .checks import Array
from .windows import strips
from .workers import each

# No field is this large. It covers ±1e32, Surfer's 1.70141e38, netCDF's fill and float limits.
HUGE = 1e20
_NINES = [10**digits - rest for digits in range(3, 13) for rest in (1, 0.1, 0.01, 0.001, 0.75)]
_LIMITS = [2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1]
_USUAL = np.array([0, *_NINES, *_LIMITS, *(10.0**power for power in range(6, 20))])
_KEPT = 5  # distinct values at each end of the range: room for several dummies, and for data
_PATCH = 2  # A patch has more cells than this.
# Symmetry, a straight strike or an enlarged grid repeats a sharp peak too, but then the values on
# its flank as well. Those lie over this share of the range apart, where others crowd together.
_FLANK = 0.05
# The least gap between a dummy and the data, in the data's range: for a usual value, for a patch of
# any other, and for zero. That is a natural value, so it must lie as far off as from a total field.
_GAP_IF_USUAL, _GAP_IF_PATCH, _GAP_IF_ZERO = 0.05, 0.5, 2.0

# The counts of the lowest and the highest values in one part of a grid.
Tally = dict[float, int]


def tally(values: Array) -> Tally:
    """Count the extremes of 2-D floats that have NaN in the cells already known to be empty.

    HUGE stands for every value at least that large, of either sign.
    """
    if not values.size:
        return {}
    if values.shape[0] < values.shape[1]:  # Many short rows narrow the search best.
        values = values.T
    lows, highs = (end.reduce(values, axis=1) for end in (np.fmin, np.fmax))
    if (lows <= -HUGE).any() or (highs >= HUGE).any():
        is_huge = abs(values) >= HUGE
        count = int(np.count_nonzero(is_huge & np.isfinite(values)))
        return {HUGE: count, **tally(np.where(is_huge, np.nan, values))}
    found = {}
    for end, reaches, rows in ((np.fmin, np.less_equal, lows), (np.fmax, np.greater_equal, highs)):
        # Only the cells that reach the last of the rows' own extremes need a closer look.
        outermost, near = list(_outermost(rows, end)), values
        if len(outermost) == _KEPT:
            near = values[reaches(rows, outermost[-1])]
            near = near[reaches(near, outermost[-1])]
        found.update(_outermost(near.ravel("K"), end))
    return found


def _outermost(values: Array, end: np.ufunc) -> Tally:
    """The few lowest or highest distinct values and their counts, from the outside in."""
    found: Tally = {}
    while values.size and len(found) < _KEPT and not np.isnan(value := end.reduce(values)):
        rest = values[values != value]
        found[float(value)], values = values.size - rest.size, rest
    return found


def _is_usual(value: float) -> bool:
    return bool(np.any(np.abs(abs(value) - _USUAL) <= 1e-7 * _USUAL))


def identify(tallies: Iterable[Tally]) -> dict[float, int]:
    """The dummies and their counts: the usual values and the patches that stand clear of the data.

    The answer does not depend on how the grid was cut into parts.
    """
    counts: Counter[float] = Counter()
    for part in tallies:
        counts.update(part)
    huge = {HUGE: counts.pop(HUGE)} if HUGE in counts else {}
    ordered, suspects = sorted(counts), set()
    for inward in (ordered, ordered[::-1]):
        patches = _patches(inward, counts)
        for value in inward[:_KEPT]:
            if value not in patches and not _is_usual(value):
                break
            suspects.add(value)
    while True:  # A suspect that turns out to be data widens the range for the others.
        data = [value for value in ordered if value not in suspects]
        low, high = min(data, default=math.inf), max(data, default=-math.inf)
        if (clear := {value for value in suspects if _stands_clear(value, low, high)}) == suspects:
            return {**huge, **{value: counts[value] for value in sorted(clear)}}
        suspects = clear


def _patches(inward: list[float], counts: Counter[float]) -> list[float]:
    """The first few of these values, if they fill more cells than a true peak would."""
    if len(inward) < 2 * _KEPT:  # A mask or a map of classes is all patches.
        return []
    *outer, inner = inward[:_KEPT]
    is_flank = abs(outer[-1] - inner) > _FLANK * abs(inward[-_KEPT] - inner)
    repeats = min(counts[value] for value in inward[:_KEPT]) if is_flank else 1
    return [value for value in outer if counts[value] > _PATCH * repeats]


def _stands_clear(value: float, low: float, high: float) -> bool:
    gap = max(low - value, value - high)
    if not value:
        return gap > _GAP_IF_ZERO * (high - low) > 0
    return gap > (_GAP_IF_USUAL if _is_usual(value) else _GAP_IF_PATCH) * (high - low)


def find(values: Array) -> dict[float, int]:
    """The dummies of a whole array, and their counts."""
    return identify(each(lambda rows: tally(values[rows]), strips(values.shape)))


def blank(values: Array, dummies: Iterable[float]) -> None:
    """Set the cells that hold these dummies to NaN, in place."""
    for dummy in dummies:
        values[abs(values) >= HUGE if dummy == HUGE else values == dummy] = np.nan


def without_dummies(values: Array) -> tuple[Array, int]:
    """The values, or a copy of them with NaN for their dummies, and the number of those."""
    if found := find(values):
        blank(values := values.copy(), found)
    return values, sum(found.values())


def describe(dummies: dict[float, int]) -> str:
    names = [f"±{HUGE:g} or beyond" if value == HUGE else f"{value:.8g}" for value in dummies]
    return f"{sum(dummies.values())} cells hold a dummy value ({', '.join(names)})"
