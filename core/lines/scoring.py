"""Scores traced lines against true outlines."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..base import Array
from ..base.lazy_scipy import spatial

REACH = 2.0  # cells
# An edge's crest is about as wide as the edge is deep, so a line within half of that is on it.
_REACH_IN_DEPTHS = 0.5
_AT_ONCE = 2**10  # lines


def along(lines: Iterable[Array], spacing: float) -> Array:
    """Points evenly along polylines, each of which has a vertex to a row."""
    points = [np.empty((0, 2))]
    for line in lines:
        run = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
        at = np.arange(spacing / 2, run[-1], spacing)
        points.append(np.column_stack([np.interp(at, run, part) for part in line.T]))
    return np.vstack(points)


def distances(points: Array, targets: Array) -> Array:
    """From each point to the nearest target."""
    if not len(targets):
        return np.full(len(points), np.inf)
    return np.asarray(spatial.cKDTree(targets).query(points)[0])


@dataclass(frozen=True)
class Score:
    found: float  # share of the true outline with a line within reach
    false: float  # share of the lines' length with no outline within reach
    offset: float  # median cells from the outline to the nearest line

    @property
    def f1(self) -> float:
        return 2 * self.found * (1 - self.false) / (self.found + 1 - self.false or 1)


@dataclass(frozen=True)
class Truth:
    """Points along true outlines, and the reach of each. Both count in cells of `cell` metres."""

    points: Array
    reaches: Array
    cell: float

    @staticmethod
    def of(outlines: Iterable[Array], cell: float, depths: Iterable[float] | None = None) -> Truth:
        """The reach is two cells, or half the outline's depth in metres if that is more."""
        parts = [along([outline], cell / 4) / cell for outline in outlines]
        deep = np.zeros(len(parts)) if depths is None else np.fromiter(depths, float)
        reaches = np.repeat(np.fmax(REACH, _REACH_IN_DEPTHS * deep / cell), list(map(len, parts)))
        return Truth(np.vstack([np.empty((0, 2)), *parts]), reaches, cell)

    def only(self, chosen: Array) -> Truth:
        return Truth(self.points[chosen], self.reaches[chosen], self.cell)

    def score(self, lines: Iterable[Array]) -> Score:
        """The lines are taken a few at a time, so there may be any number of them."""
        missed, drawn, false = np.full(len(self.points), np.inf), 0, 0
        tree, rest = spatial.cKDTree(self.points), iter(lines)
        while some := list(itertools.islice(rest, _AT_ONCE)):
            points = along(some, self.cell / 4) / self.cell
            missed = np.minimum(missed, distances(self.points, points))
            # A search for the nearest is slow from afar, and past every reach it does not matter.
            stray, nearest = tree.query(
                points, distance_upper_bound=2 * self.reaches.max(initial=0)
            )
            is_false = stray > self.reaches.take(nearest, mode="clip")
            drawn, false = drawn + len(points), false + int(is_false.sum())
        found = float(np.mean(missed <= self.reaches))
        return Score(found, false / max(drawn, 1), float(np.median(missed)))
