"""Cuts a survey into overlapping squares that each hold a few dozen points.

Positions are in cells, as (column, row), and the nodes of the grid lie at whole numbers.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..base import Array, each, spans
from ..base.lazy_scipy import ndimage, spatial
from ..base.progress import short_step
from .paths import AT_ONCE, in_parts

_LEVELS = 4  # times that the points are thinned again, to reach far with few of them
_REACH_OF_A_LEVEL = 1.25  # over that of the level below
_SMALLEST = 4  # cells along a patch
_CROWDED = 2.5  # A square with this many times the wanted points is split in four.


def tree_of(places: Array) -> Any:
    """A tree for finding neighbours. Left unbalanced, it is far quicker to build."""
    return spatial.cKDTree(places, balanced_tree=False)


def _blocks_of(places: Array, side: float) -> Array:
    """For each place, a number that only the places in its square have."""
    column, row = np.floor(places / side + 0.5).astype(np.int64).T
    return np.asarray((row << 32) + column)


@short_step()
def block_means(
    places: Array, values: Array, side: float, in_cells: Callable[[Array], Array]
) -> tuple[Array, Array]:
    """The mean place and the mean value in each square that holds any, once they are `in_cells`."""

    def sums_in(part: slice) -> tuple[Array, ...]:
        own = in_cells(places[part])
        blocks, block = np.unique(_blocks_of(own, side), return_inverse=True)
        return blocks, *(np.bincount(block, terms) for terms in (None, *own.T, values[part]))

    # Readings in their order crowd together, so each part leaves few sums to be added up.
    blocks, *sums = zip(*each(sums_in, spans(len(places), AT_ONCE)))
    block = np.unique(np.concatenate(blocks), return_inverse=True)[1]
    counts, x, y, totals = (np.bincount(block, np.concatenate(own)) for own in sums)
    return np.column_stack([x / counts, y / counts]), totals / counts


def one_in_each_block(places: Array, side: float) -> Array:
    """The indices of the places that lie nearest to the middles of their squares."""
    off = in_parts(lambda part: np.hypot(*((places[part] / side + 0.5) % 1 - 0.5).T), len(places))
    order = np.argsort(off, kind="stable")
    blocks = in_parts(lambda part: _blocks_of(places[order[part]], side), len(places), np.int64)
    return order[np.unique(blocks, return_index=True)[1]]


class Neighbours:
    """Picks the points that a patch rests on: all that are near, and fewer with distance.

    The nearest alone would all lie on one side of a patch that borders on a denser survey.
    """

    def __init__(self, places: Array, step: float) -> None:
        level, left = np.zeros(len(places), int), np.arange(len(places))
        for number in range(1, _LEVELS + 1):
            left = left[one_in_each_block(places[left], step * 2**number)]
            level[left] = number
        self._levels = [
            (_REACH_OF_A_LEVEL**number, own, tree_of(places[own]))
            for number in range(_LEVELS + 1)
            if len(own := np.flatnonzero(level == number))
        ]

    def around(self, centres: Array, count: int) -> Array:
        """For each centre, the indices of `count` points, with those that matter most first."""
        ranks, found = [], []
        for reach, own, tree in self._levels:
            distances, nearest = tree.query(centres, np.arange(min(count, len(own))) + 1)
            ranks.append(distances / reach)
            found.append(own[nearest])
        best = np.argsort(np.hstack(ranks), axis=1, kind="stable")[:, :count]
        return np.take_along_axis(np.hstack(found), best, axis=1)


@dataclass(frozen=True)
class Patches:
    """Squares of one `side`, in cells. `corners` has the column and row of each first node."""

    side: int
    corners: Array

    @property
    def centres(self) -> Array:
        return self.corners + (self.side - 1) / 2


def cut_into_patches(places: Array, wanted: Array, points: int) -> list[Patches]:
    """Squares that cover the `wanted` nodes, with about that many `points` in each."""
    # They are the leaves of a quadtree. The smallest has the usual side, halved while it can be.
    side = _usual_side(places, points)
    while side % 2 == 0 and side >= 2 * _SMALLEST:
        side //= 2
    nodes = np.clip(np.round(places[:, ::-1]).astype(int), 0, np.subtract(wanted.shape, 1))
    starts = [np.arange(0, length, side) for length in wanted.shape]
    needed = [np.logical_or.reduceat(np.logical_or.reduceat(wanted, starts[0]), starts[1], axis=1)]
    counts = [np.zeros(needed[0].shape, int)]
    np.add.at(counts[0], tuple(nodes.T // side), 1)
    while counts[-1].size > 1:
        counts.append(_in_fours(counts[-1]))
        needed.append(_in_fours(needed[-1]) > 0)

    # From the top down. A square is open if it is needed, and no larger patch has taken it.
    found, is_open = [], np.ones((1, 1), bool)
    for level in reversed(range(len(counts))):
        height, width = counts[level].shape
        is_open = is_open[:height, :width] & needed[level]
        # A square at the border of a dense survey is split, though it holds little of it.
        near = ndimage.correlate(counts[level], np.ones((3, 3), int), mode="constant") / 6
        is_last = is_open & (np.maximum(counts[level], near) <= _CROWDED * points)
        is_last = is_last if level else is_open
        if is_last.any():
            found.append(Patches(side << level, np.argwhere(is_last)[:, ::-1] * (side << level)))
        is_open = (is_open & ~is_last).repeat(2, axis=0).repeat(2, axis=1)
    return found


def _usual_side(places: Array, points: int) -> int:
    """The side of a square that holds that many points, where most of them lie."""
    count = min(3 * points, len(places))
    tree = tree_of(places)
    radius = np.median(tree.query(places[:: len(places) // 500 + 1], [count])[0])
    side = max(radius * math.sqrt(math.pi * points / count), _SMALLEST)
    unit = 2 ** max(int(math.log2(side / _SMALLEST)), 0)  # It can be halved down to a few cells.
    return unit * round(side / unit)


def _in_fours(counts: Array) -> Array:
    """The sums over squares of two by two."""
    even = np.pad(counts, [(0, length % 2) for length in counts.shape])
    return np.asarray(even.reshape(len(even) // 2, 2, -1, 2).sum(axis=(1, 3)))
