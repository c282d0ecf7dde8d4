"""Judges whether two columns can be x and y in a CRS, and in which order."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from ...core.base import Array
from ...core.base.units import DEGREES, unit_named
from . import crs
from .column_names import Naming

CURE = "If that is wrong, set X_COLUMN and Y_COLUMN in the import."


class Fit(IntEnum):
    """How well some places suit a CRS."""

    OUTSIDE = 0
    POSSIBLE = 1
    TYPICAL = 2


def may_be_degrees(coordinates: str) -> bool:
    """`coordinates` is a CRS as WKT, the name of a unit, or nothing."""
    if not coordinates or unit_named(coordinates):
        return coordinates in ("", DEGREES)
    return bool(crs.reference(coordinates).IsGeographic())


def has_fix(x: Array, y: Array) -> Array:
    """Loggers write 0, 0 where they have no fix, so that tells nothing of the columns."""
    return np.asarray(np.isfinite(x) & np.isfinite(y) & ((x != 0) | (y != 0)))


def stray_zeros(x: Array, y: Array, widths: float) -> Array:
    """The points at 0, 0, if the survey lies over so many of its widths from there.

    They are then a logger's mark for no fix. Nearer to the survey, they may be a peg.
    """
    is_zero = (x == 0) & (y == 0)
    if not (is_zero.any() and (is_fixed := has_fix(x, y)).any()):
        return np.zeros(len(x), bool)
    ends = [np.percentile(own[is_fixed], (1, 99), overwrite_input=True) for own in (x, y)]
    low, high = np.transpose(ends)
    return np.asarray(is_zero & (np.maximum(low, -high).max() > widths * (high - low).max() > 0))


def looks_like_utm(x: float, y: float) -> bool:
    return 1e5 < x < 1e6 < y < 1e7


def fit(x: Array, y: Array, coordinates: str) -> Fit:
    """It is judged at the middle of the points, which a few wild ones do not move."""
    if not (is_placed := has_fix(x, y)).any():
        return Fit.OUTSIDE
    east, north = (_middle(own[is_placed]) for own in (x, y))
    is_degrees = bool(coordinates) and may_be_degrees(coordinates)
    if is_degrees and (abs(east) > 360 or abs(north) > 90):
        return Fit.OUTSIDE
    area = crs.area_of(coordinates) if coordinates and not unit_named(coordinates) else None
    if area is None:
        return Fit.TYPICAL if is_degrees or looks_like_utm(east, north) else Fit.POSSIBLE
    west, south, far_east, far_north = area
    if is_degrees:
        is_inside = (east - west) % 360 <= far_east - west and south <= north <= far_north
        return Fit.TYPICAL if is_inside else Fit.POSSIBLE
    return Fit.TYPICAL if west <= east <= far_east and south <= north <= far_north else Fit.OUTSIDE


def _middle(values: Array) -> float:
    """It reorders the values, to save a copy of them."""
    values.partition(len(values) // 2)
    return float(values[len(values) // 2])


def is_north_first(
    x: Array, y: Array, labels: Sequence[str], naming: Naming, coordinates: str
) -> tuple[bool, str]:
    """Whether two columns must change places, and a warning of what is assumed, or nothing."""
    if naming == Naming.GIVEN or not (is_placed := has_fix(x, y)).any():
        return False, ""
    if not (coordinates or is_placed.all()):
        x, y = x[is_placed], y[is_placed]
    as_given, turned = fit(x, y, coordinates), fit(y, x, coordinates)
    is_open = naming not in (Naming.INITIAL, Naming.WORD)
    is_degrees = bool(coordinates) and may_be_degrees(coordinates)
    is_swapped = False
    if coordinates and not unit_named(coordinates) and not is_degrees:
        is_swapped = turned > as_given
        # In Poland or Japan, say, the northing is called X and stands first.
        is_either = turned == as_given == Fit.TYPICAL and crs.has_north_first(coordinates)
        is_doubtful = is_swapped or (is_open and is_either)
    elif is_degrees:
        is_swapped = turned > as_given and (is_open or as_given == Fit.OUTSIDE)
        is_doubtful = turned > as_given or (is_open and turned == as_given != Fit.OUTSIDE)
    elif not coordinates and naming == Naming.NONE and abs(x).max() <= 90 and abs(y).max() <= 360:
        # With no CRS, only a fine spacing tells degrees from the metres of a small survey.
        is_degrees = is_doubtful = bool(np.ptp(y) < 0.2 * (len(np.unique(y)) - 1))
        is_swapped = is_degrees and bool(abs(y).max() > 90)
        if not is_degrees and y.min() > 90:
            return False, _sentence(
                f"{labels[0]} is taken as x. If it is a latitude, give a CRS in degrees."
            )
    else:
        is_doubtful = is_open and turned > as_given
    if not is_doubtful:
        return False, ""
    first, second = labels[::-1] if is_swapped else labels
    east, north = ("longitude", "latitude") if is_degrees else ("easting", "northing")
    return is_swapped, _sentence(
        f"{first} is taken as the {east}, and {second} as the {north}. {CURE}"
    )


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]
