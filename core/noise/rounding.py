"""Finds the step to which values were rounded, and the scatter of readings along a line."""

from __future__ import annotations

import numpy as np

from ..base import Array

_LEAST_QUANTILE = 0.005  # of the steps. The very least could be a flaw.
_FLOAT_DIGITS = 8  # A step must span more of the last digits of a float, which is rounded too.
_MULTIPLES = 20  # of the least step that are tested. Larger ones would add up its error.
_OFF_WHOLE = 0.05  # how far they may lie from whole multiples on average. Chance gives 0.25.


def least_step(steps: Array, last_digit: float) -> tuple[float, bool]:
    """The least change that the values can show, and whether they were rounded to it.

    `steps` are the sizes of the differences between neighbours, leaving out those of zero.
    `last_digit` is the precision of the floats that hold the values.
    """
    least = float(np.quantile(steps, _LEAST_QUANTILE))
    multiples = steps[steps < _MULTIPLES * least] / least
    are_whole = np.abs(multiples - np.rint(multiples)).mean() < _OFF_WHOLE
    return max(least, last_digit), bool(are_whole and least > _FLOAT_DIGITS * last_digit)


def rounding_step(sample: Array) -> float:
    """The step to which the values of a grid were rounded, or 0 if they show none."""
    steps = np.abs(np.diff(sample))
    if not (steps := steps[steps > 0]).size:
        return 0
    step, is_rounded = least_step(steps, float(np.spacing(np.nanmax(np.abs(sample)))))
    return step if is_rounded else 0


def reading_noise(values: Array) -> float:
    """The usual second difference of readings in their order, or their rounding if that is more."""
    bends = np.abs(np.diff(values, 2))
    rounding = bends[bends > 1e-9 * np.abs(values).max()].min(initial=np.inf)
    # On a level line the only bend may be a spike, which is no measure of rounding.
    return float(max(np.median(bends), min(rounding, np.ptp(values) / 50)))
