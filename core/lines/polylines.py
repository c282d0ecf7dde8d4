"""Polylines on a grid, and the tidying that makes them fit for a map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base import Array, Cell
from ..base.lazy_scipy import csgraph, ndimage, sparse
from ..base.resampling import sampled

_CORNER_REACH, _CORNER_ANGLE = 8, np.radians(50)  # points either way, and the turn between them
_OVER_BEND = 1.5  # times the mean turn of its line that a corner must have


@dataclass(frozen=True)
class Polylines:
    """Many polylines in flat arrays, so that numpy can work on all of them at once.

    `points` holds the row and the column of every vertex, line after line, and `line` the number of
    the polyline that each belongs to. A closed polyline repeats its first vertex.
    """

    points: Array
    line: Array
    values: Array  # a number, or a column of them, for each point, which stays with it

    @staticmethod
    def together(parts: Sequence[Polylines]) -> Polylines:
        before = np.cumsum([0, *map(len, parts)])
        line = np.concatenate([part.line + count for part, count in zip(parts, before)])
        points, values = np.hstack([p.points for p in parts]), np.hstack([p.values for p in parts])
        return Polylines(points, line, values)

    def __len__(self) -> int:
        return int(self.line[-1]) + 1 if self.line.size else 0

    @property
    def joined(self) -> Array:
        """Whether each point but the last has the next on its own line."""
        return self.line[1:] == self.line[:-1]

    @property
    def starts(self) -> Array:
        return np.searchsorted(self.line, np.arange(len(self)))

    @property
    def tips(self) -> Array:
        """The first point of each line, and then the last of each."""
        return np.append(self.starts, self._lasts())

    @property
    def are_rings(self) -> Array:
        return np.asarray(
            (self.points[:, self.starts] == self.points[:, self._lasts()]).all(axis=0)
        )

    def sample(self, grid: Array) -> Array:
        return sampled(grid, self.points)

    def weights(self, steps: Array | None = None) -> Array:
        """The length that each point stands for, in cells or through the matrix `steps`."""
        moves = np.diff(self.points)
        sides = np.hypot(*(moves if steps is None else steps @ moves)) * self.joined
        return (np.append(sides, 0) + np.append(0, sides))[: self.line.size] / 2

    def lengths(self, steps: Array | None = None) -> Array:
        return np.bincount(self.line, self.weights(steps), len(self))

    def mean(self, values: Array) -> Array:
        """The mean along each line of a value that is given at each point."""
        weights = self.weights() + 1e-9
        return np.bincount(self.line, values * weights) / np.bincount(self.line, weights)

    def summed(self, values: Array) -> Array:
        """The integral along each line of a value that is given at each point."""
        return np.bincount(self.line, values * self.weights(), len(self))

    def running_mean(self, values: Array, reach: int) -> Array:
        """The mean of a value over `reach` points either way along the line, or up to its end."""
        at, starts = np.arange(self.line.size), self.starts
        low = np.maximum(at - reach, starts[self.line])
        high = np.minimum(at + reach + 1, np.append(starts[1:], at.size)[self.line])
        sums = np.append(0, np.cumsum(values, dtype=float))
        return (sums[high] - sums[low]) / (high - low)

    def where(self, keep: Array) -> Polylines:
        """Keep only these points. A line breaks where one is dropped, and a lone point goes too."""
        return self.along(keep[1:] & keep[:-1])

    def along(self, steps: Array) -> Polylines:
        """Keep only these steps from a point to the next. A line breaks where one is dropped."""
        linked, count = steps & self.joined, self.line.size
        after, before = np.append(linked, False)[:count], np.append(False, linked)[:count]
        kept = np.flatnonzero(after | before)
        return self._taken(kept, np.cumsum(~before[kept]) - 1)

    def without(self, dropped: Array) -> Polylines:
        """Leave these points out, and join their neighbours. No line may lose all of its own."""
        return self._taken(np.flatnonzero(~dropped), self.line[~dropped])

    def only(self, chosen: Array) -> Polylines:
        """Keep only the lines for which `chosen` is true."""
        return self.where(chosen[self.line])

    def split(self) -> list[Array]:
        ends = [*self.starts.tolist(), self.line.size]
        return [self.points[:, first:stop] for first, stop in zip(ends, ends[1:])]

    def medians(self, values: Array) -> Array:
        """The median along each line of a value that is given at each point."""
        counts = np.bincount(self.line)
        return values[np.lexsort((values, self.line))][self.starts + counts // 2]

    def strikes(self, steps: Array) -> Array:
        """Each line's mean direction in degrees clockwise from north, from 0 to under 180."""
        east, north = steps @ np.diff(self.points) * self.joined
        # Squaring doubles each angle, so that a move and its reverse agree.
        doubled = (north + 1j * east) ** 2 / np.maximum(np.hypot(east, north), 1e-30)
        cos, sin = (
            np.bincount(self.line[1:], part, len(self)) for part in (doubled.real, doubled.imag)
        )
        return np.round(np.degrees(np.arctan2(sin, cos)) / 2, 2) % 180

    def rose(self, steps: Array, sectors: int = 18) -> Array:
        """The length that strikes within each of equal sectors from 0 to 180 degrees."""
        east, north = steps @ np.diff(self.points) * self.joined
        strikes = np.arctan2(east, north) % np.pi
        return np.histogram(strikes, sectors, (0, np.pi), weights=np.hypot(east, north))[0]

    def tangents(self) -> Array:
        """The direction of the line at each point, as a unit vector down and along."""
        moves = np.diff(self.points) * self.joined
        ahead, behind = (np.pad(moves, ((0, 0), ends)) for ends in ((0, 1), (1, 0)))
        both = (ahead + behind)[:, : self.line.size]
        return both / np.maximum(np.hypot(*both), 1e-9)

    def ends(self, behind: int) -> tuple[Array, Array]:
        """Where the lines start, and then where they stop, and the way that each end points.

        That way is measured from the point so many `behind` the end. A ring points nowhere.
        """
        first, last = self.starts, self._lasts()
        inner = np.append(np.minimum(first + behind, last), np.maximum(last - behind, first))
        tips = self.tips
        headings = (self.points[:, tips] - self.points[:, inner]) * ~self._around()[2][tips]
        return self.points[:, tips], headings / np.maximum(np.hypot(*headings), 1e-9)

    def tied(self, one: Array, other: Array) -> Polylines:
        """Join these pairs of ends, which are numbered as `ends` orders them."""
        # End i of a point looks back along its line, and end i + count ahead.
        count, before = self.line.size, np.flatnonzero(self.joined)
        partner = np.full(2 * count, -1)
        partner[before + count], partner[before + 1] = before + 1, before + count
        ends = np.append(self.starts, self._lasts() + count)
        partner[ends[one]], partner[ends[other]] = ends[other], ends[one]
        return walk(self.points, self.values, partner)

    def evenly(self) -> Polylines:
        """The same lines with about one unit between their points, and no values."""
        if not len(self):
            return self
        # The step from one line to the next counts as 1, so that the distance always grows.
        run = np.append(0, np.cumsum(np.where(self.joined, np.hypot(*np.diff(self.points)), 1)))
        first, last = run[self.starts], run[self._lasts()]
        sides = np.maximum(np.rint(last - first), 1).astype(int)
        line = np.repeat(np.arange(len(self)), sides + 1)
        share = (np.arange(line.size) - np.searchsorted(line, line)) / sides[line]
        at = first[line] * (1 - share) + last[line] * share
        points = np.array([np.interp(at, run, part) for part in self.points])
        return Polylines(points, line, np.zeros(line.size))

    def smoothed(self, reach: int) -> Polylines:
        """Each point moved to the mean of its neighbours. The ends stay where they are."""
        room = np.minimum(self._room(), reach)
        at = np.arange(self.line.size)
        sums = np.cumsum(np.pad(self.points, ((0, 0), (1, 0))), axis=1)
        means = (sums[:, at + room + 1] - sums[:, at - room]) / (2 * room + 1)
        return replace(self, points=np.where(room, means, self.points))

    def straight(self, reach: int, tolerance: float) -> Array:
        """Whether each point is in a stretch of twice `reach` points that keeps near its chord."""
        at, places = np.arange(self.line.size), self.points[0] + 1j * self.points[1]

        def ahead(count: int) -> Array:
            return np.asarray(places[np.clip(at + count, 0, at.size - 1)])

        start = ahead(-reach)
        chord = np.exp(-1j * np.angle(ahead(reach) - start))
        is_middle = self._room() >= reach
        for count in range(-reach, reach + 1, 2):
            is_middle &= np.abs(((ahead(count) - start) * chord).imag) < tolerance
        return self.running_mean(is_middle, reach) > 0

    def without_kinks(self, reach: int, angle: float) -> Polylines:
        """Break lines where they turn by this angle within `reach`. An even bend stays whole."""
        turn = self.turns(np.eye(2), reach)
        is_ring = self._around()[2]
        bend = _OVER_BEND * self.mean(turn)[self.line] * is_ring if len(self) else 0
        return self.where(turn < np.maximum(angle, bend))

    def cut_at_corners(self, cell: Cell) -> Polylines:
        """Cut lines at sharp corners, so that each has one strike. An even bend stays whole."""
        if not len(self):
            return self
        # A corner is as round as the longer side of a cell, and the shorter one adds points.
        reach = round(_CORNER_REACH * (cell.dx + cell.dy) / 2 / min(cell.dx, cell.dy))
        # A ring starts at its sharpest point, so that its seam does not cut a side in two.
        rings = self.rings_from(self.turns(cell.steps, reach))
        turn = rings.turns(cell.steps, reach)
        is_peak = turn == ndimage.maximum_filter1d(turn, 2 * reach + 1)
        corner = is_peak & (
            turn > np.maximum(_CORNER_ANGLE, _OVER_BEND * rings.mean(turn)[rings.line])
        )
        return rings.cut(corner, reach)

    def cut(self, at: Array, least: int) -> Polylines:
        """Cut lines at these points, but not within the `least` number of points of an end."""
        index = np.repeat(np.arange(at.size), 1 + (at & (self._room() >= least)))
        starts = (np.diff(index, prepend=-1) == 0) | (np.diff(self.line[index], prepend=-1) > 0)
        return self._taken(index, np.cumsum(starts) - 1)

    def _lasts(self) -> Array:
        return np.searchsorted(self.line, np.arange(len(self)), "right") - 1

    def _taken(self, index: Array, line: Array) -> Polylines:
        return Polylines(self.points.take(index, 1), line, self.values.take(index, -1))

    def _room(self) -> Array:
        """For each point, the number of points to the nearer end of its line."""
        at = np.arange(self.line.size)
        return np.minimum(at - self.starts[self.line], self._lasts()[self.line] - at)

    def _around(self) -> tuple[Array, Array, Array]:
        """For each point: its line's first point and number of sides, and whether it is a ring."""
        first, last = self.starts, self._lasts()
        return first[self.line], (last - first)[self.line], self.are_rings[self.line]

    def turns(self, steps: Array, reach: int) -> Array:
        """The angle at each point between the chords that reach back and ahead from it."""
        first, sides, is_ring = self._around()
        place = np.arange(self.line.size) - first
        east, north = steps @ self.points
        points = east + 1j * north
        back, ahead = (
            points[first + np.where(is_ring, to % sides, np.clip(to, 0, sides))]
            for to in (place - reach, place + reach)
        )
        return np.abs(np.angle((ahead - points) * np.conj(points - back)))

    def rings_from(self, rank: Array) -> Polylines:
        """Each ring started at the point that ranks highest."""
        first, sides, is_ring = self._around()
        highest = np.lexsort((-rank, self.line))[first]
        at = np.arange(self.line.size)
        index = np.where(is_ring, first + (at + highest - 2 * first) % sides, at)
        return self._taken(index, self.line)


def walk(points: Array, values: Array, partner: Array) -> Polylines:
    """Order linked points into polylines.

    Point i has two ends, numbered i and i + count. `partner` gives the end to which each end is
    joined, or −1.
    """
    count = points.shape[1]
    if not count:
        return Polylines(points, np.empty(0, int), values)

    def graph() -> Any:
        joined = np.flatnonzero(partner >= 0)
        links = np.ones(joined.size), (joined % count, partner[joined] % count)
        return sparse.csr_matrix(links, (count, count))

    total, line = csgraph.connected_components(graph(), directed=False)
    # Open every ring, and tie all the lines into one, which scipy can then follow in one go.
    partner = partner.copy()
    is_ring = np.ones(total, bool)
    is_ring[line[np.flatnonzero(partner < 0) % count]] = False
    seams = np.unique(line, return_index=True)[1][is_ring]
    partner[np.append(seams, partner[seams])] = -1
    ends = np.flatnonzero(partner < 0)
    first, last = ends[np.argsort(line[ends % count], kind="stable")].reshape(-1, 2).T
    partner[last[:-1]], partner[first[1:]] = first[1:], last[:-1]
    path = csgraph.breadth_first_order(graph(), first[0] % count, return_predecessors=False)
    closings = np.cumsum(np.bincount(line))[is_ring]
    path = np.insert(path, closings, first[is_ring] % count)
    return Polylines(points, line, values)._taken(path, line[path]).where(np.ones(len(path), bool))
