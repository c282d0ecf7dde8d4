"""Samples a survey's parallel lines side by side, so that each can be compared with the next."""

from __future__ import annotations

import copy
import math

import numpy as np

from ..base import Array
from ..base.lazy_scipy import ndimage
from .survey_lines import LONGEST_STEP, PARALLEL, SurveyLines, angle_from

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
        pass_of: For each reading, the number of its pass, or −1.
        line_of: For each pass, the row of its line.
        direction: For each pass, 1 if it runs toward the heading, and −1 if it runs back.
        parity: For each pass, 1 or −1, in turn from line to line.
        owner: For each sample, its pass, or −1.
        share: For each sample, how far it lies from one neighbour toward the other, or NaN.
        apart: The metres between transects.
    """

    def __init__(self, path: Array, headings: Array, lines: SurveyLines) -> None:
        self._heading, self.spacing = lines.heading, lines.spacing
        along, across = self._turned(path)
        self._find_passes(along, across, headings, lines)
        on_a_pass = np.flatnonzero(self.pass_of >= 0)
        own, count = self.pass_of[on_a_pass], len(self.direction)
        self._find_lines(np.bincount(own, across[on_a_pass], count) / np.bincount(own, None, count))
        length = (self.line_of.max(initial=0) + 1) * np.ptp(along)
        self.apart = max(lines.spacing / _TRANSECTS_A_SPACING, lines.step, length / _MOST_SAMPLES)
        self._lay_out(along, across)

    def moved(self, path: Array) -> Transects:
        """The same passes, with their readings at other places."""
        other = copy.copy(self)
        other._lay_out(*self._turned(path))
        return other

    def _turned(self, path: Array) -> tuple[Array, Array]:
        turned = (path - path[0]) @ [1j, 1] * np.exp(-1j * self._heading)
        return turned.real, turned.imag

    def _lay_out(self, along: Array, across: Array) -> None:
        on_a_pass, count = np.flatnonzero(self.pass_of >= 0), len(self.direction)
        rows, length = int(self.line_of.max(initial=0)) + 1, float(np.ptp(along))
        # The passes are laid end to end on one axis, with room between them.
        self._stride = 3 * length + 1
        axis = along[on_a_pass] - along.min() + self.pass_of[on_a_pass] * self._stride
        order = np.argsort(axis, kind="stable")
        self._readings, self._axis = on_a_pass[order], axis[order]
        self.owner = np.full((rows, math.ceil(length / self.apart)), -1)
        self._along = self.apart * (np.arange(self.owner.shape[1]) + 0.5)
        ends = np.searchsorted(self._axis, self._stride * np.arange(count + 1))
        for number, (first, last) in enumerate(zip(ends, ends[1:] - 1)):
            span = np.searchsorted(self._along + number * self._stride, self._axis[[first, last]])
            self.owner[self.line_of[number], slice(*span)] = number
        self._find_neighbours(self.sampled(across))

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
        if not self._axis.size:
            return np.full(self.owner.shape, np.nan)
        wanted = self._along + self.owner * self._stride + shift
        found = np.interp(wanted, self._axis, values[self._readings])
        after = np.clip(np.searchsorted(self._axis, wanted), 1, len(self._axis) - 1)
        is_between = self._axis[after] - self._axis[after - 1] < max(self.spacing, 2 * self.apart)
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

    def _find_passes(
        self, along: Array, across: Array, headings: Array, lines: SurveyLines
    ) -> None:
        way = np.sign(np.cos(headings - lines.heading))
        way *= angle_from(headings, lines.heading) < PARALLEL
        # A dropped reading makes a jump in the track, but only a long one ends a pass.
        is_cut = (np.diff(lines.track) != 0) & ~(
            (way[1:] * np.diff(along) > 0) & (np.abs(np.diff(along)) < LONGEST_STEP * lines.spacing)
        )
        starts = np.flatnonzero(np.append(True, is_cut | (np.diff(way) != 0)))
        spans = np.maximum.reduceat(along, starts) - np.minimum.reduceat(along, starts)
        is_pass = (way[starts] != 0) & (spans > _SHORTEST * lines.spacing)
        is_pass &= np.abs(across[np.append(starts[1:], 0) - 1] - across[starts]) < _ASKEW * spans
        numbers = np.where(is_pass, np.cumsum(is_pass) - 1, -1)
        self.pass_of = numbers.repeat(np.diff(starts, append=len(along)))
        self.direction = way[starts][is_pass]

    def _find_lines(self, across: Array) -> None:
        order = np.argsort(across)
        gaps = np.diff(across[order], prepend=across[order][:1]) / self.spacing
        self.line_of, self.parity = np.empty(len(order), int), np.empty(len(order))
        self.line_of[order] = np.cumsum(gaps > _SAME_LINE)
        self.parity[order] = (-1) ** np.cumsum(np.maximum(np.round(gaps), gaps > _SAME_LINE))
