"""Samples a survey's parallel lines side by side, so that each can be compared with the next."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ..base import Array
from ..base.lazy_scipy import ndimage
from .paths import INDEX, in_parts, runs_of
from .survey_lines import LONGEST_STEP, SurveyLines, are_parallel

_SHORTEST = 2.5  # line spacings. A shorter run along the heading is a turn, or a fragment.
_TRANSECTS_A_SPACING, _MOST_SAMPLES = 4, 200_000
_SAME_LINE, _NEXT_LINE = 0.35, 2.5  # spacings: the least and the most from a line to the next
_ASKEW = 0.09  # the tangent of 5°. A pass that runs further off the heading is of another block.
_NEARBY = 9  # transects, over which the roughness of the ground is measured


def deviation(errors: Array) -> float:
    """The standard deviation that the median size of these errors implies."""
    return float(np.median(np.abs(errors)) / 0.6745)


class Transects:
    """The *passes* of a survey are its unbroken runs along the heading, in the order of the path.

    Passes that lie end to end, or on top of each other, make one *line*. The samples stand in a
    table, with a row for each line from one side of the survey, and a column for each transect.

    Attributes:
        passes: For each pass, its readings.
        line_of: For each pass, the row of its line.
        direction: For each pass, 1 if it runs toward the heading, and −1 if it runs back.
        parity: For each pass, 1 or −1, in turn from line to line.
        owner: For each sample, its pass, or −1.
        share: For each sample, how far it lies from one neighbour toward the other, or NaN.
        apart: The metres between transects.
    """

    def __init__(self, path: Array, headings: Array, lines: SurveyLines) -> None:
        self._heading, self.spacing = lines.heading, lines.spacing
        along = self._along_of(path)
        self._find_passes(path, along, headings, lines)
        self._find_lines(np.array([self._turned(path, own).imag.mean() for own in self.passes]))
        length = (self.line_of.max(initial=0) + 1) * np.ptp(along)
        self.apart = max(lines.spacing / _TRANSECTS_A_SPACING, lines.step, length / _MOST_SAMPLES)
        self._lay_out(path, along)

    def move(self, path: Array) -> None:
        """Keep the passes, but with their readings at other places."""
        del self._readings, self._axis
        self._lay_out(path, self._along_of(path))

    def pass_of(self, readings: Array) -> Array:
        """The number of each reading's pass, or −1."""
        ends = np.searchsorted(
            [end for own in self.passes for end in (own.start, own.stop)], readings, "right"
        )
        return np.where(ends % 2, ends // 2, -1)

    def _turned(self, path: Array, readings: Array | slice) -> Array:
        """Their places along the heading, as the real part, and across it."""
        x, y = (path[readings] - path[0]).T
        return np.asarray((y + 1j * x) * np.exp(-1j * self._heading))

    def _along_of(self, path: Array) -> Array:
        return in_parts(lambda part: self._turned(path, part).real, len(path))

    def _lay_out(self, path: Array, along: Array) -> None:
        rows, length, first = (
            int(self.line_of.max(initial=0)) + 1,
            float(np.ptp(along)),
            along.min(),
        )
        # The passes are laid end to end on one axis, with room between them.
        self._stride = 3 * length + 1
        ends = np.cumsum([0, *(own.stop - own.start for own in self.passes)])
        self._readings, self._axis = np.empty(ends[-1], INDEX), np.empty(ends[-1])
        for number, (own, part) in enumerate(zip(self.passes, map(slice, ends, ends[1:]))):
            axis = along[own] - first + number * self._stride
            order = np.argsort(axis, kind="stable")
            self._readings[part], self._axis[part] = own.start + order, axis[order]
        self.owner = np.full((rows, math.ceil(length / self.apart)), -1)
        self._along = self.apart * (np.arange(self.owner.shape[1]) + 0.5)
        for number, both in enumerate(zip(ends, ends[1:] - 1)):
            span = np.searchsorted(self._along + number * self._stride, self._axis[list(both)])
            self.owner[self.line_of[number], slice(*span)] = number
        self._find_neighbours(
            self._sampled(lambda at: self._turned(path, at.ravel()).imag.reshape(at.shape))
        )

    def _find_neighbours(self, across: Array) -> None:
        """Where blocks lie side by side, the next line on a transect may be some rows away."""
        is_known, last = np.isfinite(across), len(across) - 1
        rows = np.arange(last + 1)[:, None]
        self._before, self._after = np.zeros(across.shape, int), np.full(across.shape, last)
        self._before[1:] = np.maximum.accumulate(np.where(is_known, rows, 0))[:-1]
        self._after[-2::-1] = np.minimum.accumulate(np.where(is_known, rows, last)[::-1])[:-1]
        gaps = np.abs(np.array(self.beside(across)) - across) / self.spacing
        gaps[~((gaps > _SAME_LINE) & (gaps < _NEXT_LINE))] = np.nan
        self.share = gaps[0] / gaps.sum(axis=0)

    def sampled(self, values: Array, shift: Array | float = 0.0) -> Array:
        """The table of these values, taken so many metres further along the heading."""
        return self._sampled(values.__getitem__, shift)

    def _sampled(self, values_at: Callable[[Array], Array], shift: Array | float = 0.0) -> Array:
        if not self._axis.size:
            return np.full(self.owner.shape, np.nan)
        wanted = self._along + self.owner * self._stride + shift
        after = np.clip(np.searchsorted(self._axis, wanted), 1, len(self._axis) - 1)
        low, high = (values_at(self._readings[at]) for at in (after - 1, after))
        gaps = self._axis[after] - self._axis[after - 1]
        found = low + (high - low) * (wanted - self._axis[after - 1]) / np.where(
            gaps > 0, gaps, np.inf
        )
        is_between = gaps < max(self.spacing, 2 * self.apart)
        is_between &= (self._axis[0] <= wanted) & (wanted <= self._axis[-1])
        return np.where(is_between & (self.owner >= 0), found, np.nan)

    def beside(self, table: Array) -> tuple[Array, Array]:
        """For each sample, the table's entries for its two neighbours."""
        return np.take_along_axis(table, self._before, 0), np.take_along_axis(table, self._after, 0)

    def excess(self, table: Array) -> Array:
        """How far each sample lies above its two neighbours."""
        before, after = self.beside(table)
        return np.asarray(table - (1 - self.share) * before - self.share * after)

    def weighed(self, table: Array, noise: float) -> tuple[Array, Array, Array]:
        """A weight for each sample, the table less the level of each row, and those levels.

        A sample counts for less where its row is rough, as it is over shallow rocks.
        """
        is_known = np.isfinite(table)
        table, weights = np.where(is_known, table, 0), is_known.astype(float)
        levels = np.array([np.median(r[k]) if k.any() else 0 for r, k in zip(table, is_known)])
        for _ in range(2 if len(table) else 0):
            squares, counts = (
                ndimage.uniform_filter1d(own * is_known, _NEARBY, axis=1, mode="constant")
                for own in ((table - levels[:, None]) ** 2, 1.0)
            )
            roughness = np.abs(squares) / np.maximum(counts, 0.5 / _NEARBY)
            floor = np.percentile(roughness[is_known], 10) if is_known.any() else 0
            weights = is_known / (roughness + floor + noise**2 + 1e-60)
            levels = (weights * table).sum(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)
        return weights, table - levels[:, None], levels

    def _find_passes(self, path: Array, along: Array, headings: Array, lines: SurveyLines) -> None:
        way = in_parts(
            lambda part: np.sign(np.cos(headings[part] - lines.heading)), len(path), np.int8
        )
        way *= are_parallel(headings, lines.heading)
        # A dropped reading makes a jump in the track, but only a long one ends a pass.
        is_cut = lines.track[1:] != lines.track[:-1]
        after = np.flatnonzero(is_cut) + 1
        jumps = along[after] - along[after - 1]
        is_cut[after - 1] = ~(
            (way[after] * jumps > 0) & (np.abs(jumps) < LONGEST_STEP * lines.spacing)
        )
        starts, counts = runs_of(is_cut | (way[1:] != way[:-1]))
        spans = np.maximum.reduceat(along, starts) - np.minimum.reduceat(along, starts)
        is_pass = (way[starts] != 0) & (spans > _SHORTEST * lines.spacing)
        drift = self._turned(path, starts + counts - 1).imag - self._turned(path, starts).imag
        is_pass &= np.abs(drift) < _ASKEW * spans
        self.passes = list(
            map(slice, starts[is_pass].tolist(), (starts + counts)[is_pass].tolist())
        )
        self.direction = way[starts][is_pass].astype(float)

    def _find_lines(self, across: Array) -> None:
        order = np.argsort(across)
        gaps = np.diff(across[order], prepend=across[order][:1]) / self.spacing
        self.line_of, self.parity = np.empty(len(order), int), np.empty(len(order))
        self.line_of[order] = np.cumsum(gaps > _SAME_LINE)
        self.parity[order] = (-1) ** np.cumsum(np.maximum(np.round(gaps), gaps > _SAME_LINE))
