"""Solves Euler's equation in many windows at once.

A field g that falls off as the power N of the distance from a source at (x₀, y₀, z₀) obeys

    x₀·g_x + y₀·g_y + z₀·g_z − N·g + c = x·g_x + y·g_y,

where the constant c stands for the base level. x and y count from the middle of the window, and z₀
is the depth below it.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..base import Array
from ..base.inverses import tiny_inverses

_STRAIGHT = 0.12  # Below this ratio of the gradient's two variances, a source has a strike.


@dataclass(frozen=True)
class Solutions:
    """One solution for each window. `place` has the rows east, north and down."""

    place: Array
    index: Array
    depth_error: Array  # the formal one, for independent equations
    misfit: Array  # the residual, as a share of the depth's own term


@dataclass(frozen=True)
class Sources:
    """Solutions on a north-up grid. Depths and the sides of their windows are in metres."""

    row: Array
    column: Array
    depth: Array
    error: Array
    index: Array
    strike: Array
    window: Array
    base_level: Array

    def __len__(self) -> int:
        return len(self.row)

    def only(self, chosen: Array) -> Sources:
        return Sources(*(column[chosen] for column in vars(self).values()))

    @staticmethod
    def together(parts: Sequence[Sources]) -> Sources:
        return Sources(*map(np.concatenate, zip(*(vars(part).values() for part in parts))))


class Equations:
    """The normal equations of each window.

    Each part holds the `terms_of` one field, less their means, which takes c out.
    """

    def __init__(self, *parts: Array) -> None:
        self._count = sum(terms.shape[2] for terms in parts)
        self._sums = np.sum([terms @ terms.swapaxes(1, 2).copy() for terms in parts], 0, float)
        xx, xy, yy = self._sums[:, 0, 0], self._sums[:, 0, 1], self._sums[:, 1, 1]
        gap = np.hypot(xx - yy, 2 * xy)
        self._is_straight = xx + yy - gap < _STRAIGHT * (xx + yy + gap)
        self._strike = np.arctan2(-2 * xy, xx - yy) / 2

    @property
    def strike(self) -> Array:
        """In degrees clockwise from north, or NaN where the source has none."""
        return np.where(self._is_straight, np.round(np.degrees(self._strike), 1) % 180, np.nan)

    def solve(self, index: Array | float | None, *, along_strike: bool = False) -> Solutions:
        """The sources of this index, or with None those of the index that fits best.

        A straight source has no place along its strike (Mushayandebvu and others, 2004). It is
        put level with the middle of the window, unless `along_strike` asks for the raw solution.
        """
        sums, size = self._sums, 4 if index is None else 3
        normal, right = sums[:, :size, :size].copy(), sums[:, :size, 4].copy()
        if index is not None:
            right -= np.reshape(index, (-1, 1)) * sums[:, :3, 3]
        if not along_strike:  # One more equation: the source does not move along its strike.
            along = np.column_stack([np.sin(self._strike), np.cos(self._strike)])
            weight = self._is_straight * (sums[:, 0, 0] + sums[:, 1, 1])
            normal[:, :2, :2] += weight[:, None, None] * along[:, None] * along[..., None]
        inverse = tiny_inverses(normal)
        found = np.einsum("wij,wj->wi", inverse, right)
        index = found[:, 3] if index is None else np.broadcast_to(index, len(found))
        # The sum of the squared residuals follows from the sums of the terms' products.
        all_five = np.column_stack([found[:, :3], index, -np.ones(len(found))])
        squares = np.maximum((np.einsum("wij,wj->wi", sums, all_five) * all_five).sum(axis=1), 0)
        error = np.sqrt(squares / max(self._count - 4, 1) * np.abs(inverse[:, 2, 2]))
        misfit = np.sqrt(squares / (found[:, 2] ** 2 * sums[:, 2, 2] + 1e-300))
        return Solutions(found[:, :3].T, index, error, misfit)


def terms_of(slopes: Sequence[Array] | Array, field: Array, east: Array, north: Array) -> Array:
    """g_x, g_y, g_z, −g and the right-hand side, with the axes window, term and equation."""
    return np.stack([*slopes, -field, east * slopes[0] + north * slopes[1]], axis=1)
