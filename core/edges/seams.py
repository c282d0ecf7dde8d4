"""Joins the lines of neighbouring blocks. All lengths are in pixels."""

from __future__ import annotations

import numpy as np

from ..base import Array
from ..lines.linking import is_beside, linked
from ..lines.polylines import Polylines
from .reading import Value

_SEAM = 4  # by which a block's lines run past its own cells
_SAME_LINE = 1.5  # within which two blocks have drawn one line


def sewn(held: Polylines, new: Polylines, first: Array, last: Array) -> Polylines:
    """Add a block's lines to the earlier ones. Its own cells reach from `first` to `last`."""

    def is_within(points: Array, margin: float) -> Array:
        return np.all((points > first - margin) & (points < last + margin), axis=0)

    def is_on_the_seam(one: Array, other: Array) -> Array:
        middle = (one + other) / 2
        return is_within(middle, 2 * _SEAM) & ~is_within(middle, -2 * _SEAM)

    new = new.where(is_within(new.points, _SEAM))
    if not len(held):
        return new
    # Lines are held all across the survey, and only those that come near can join these.
    is_near = np.bincount(held.line, is_within(held.points, 3 * _SEAM), len(held)) > 0
    held, far = held.only(is_near), held.only(~is_near)
    new = new.where(~is_beside(new, held.where(is_within(held.points, 2 * _SEAM)), _SAME_LINE))
    both = Polylines.together([held, new])
    is_fault = both.values[Value.IS_FAULT] == 1
    joined = (linked(both.where(at), 1.5 * _SEAM, is_on_the_seam) for at in (~is_fault, is_fault))
    return Polylines.together([far, *joined])


def could_continue(lines: Polylines, first: Array, last: Array, has_more: Array) -> Array:
    """Whether a later block could continue each line, after the block from `first` to `last`.

    `has_more` says whether there are blocks below that one, and whether there are to its right.
    """
    rows, columns = lines.points + 2 * _SEAM
    is_open = (rows > last[0]) & has_more[0]
    is_open |= (rows > first[0]) & (columns > last[1]) & has_more[1]
    return np.bincount(lines.line, is_open, len(lines)) > 0
