"""Finds the heading and the spacing of a survey's lines from its grid alone.

Gridding is smooth between the lines and bends at them, so the grid's roughness rises and falls with
the line spacing, even where the lines are perfectly levelled. That gives one sharp peak in the
spectrum of the roughness. Where noise hides it, stripes can still give the heading away, as a ray
in the spectrum of the grid itself.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from ..base import Array, each
from ..base.lazy_scipy import fft, ndimage
from ..engine.stencils import roughness
from .blocks import WindowedGrid, filled
from .course import Course
from .stripes import AlongLines, Strength

SAMPLE_SIDE, SAMPLE_COUNT = 512, 4
# A peak must stand this far over the spectrum round it, and the roughness must vary this much.
_LEAST_PROMINENCE, _LEAST_DEPTH = 35.0, 0.08
_OVER_RAY = 5.5  # times deeper than the periods beside it
_WIDEST = 30  # cells between lines
_PARALLEL = 3.0  # degrees
_SPACINGS = (1, 2, 3, 4, 5, 6, 8, 10, 13)  # cells, to try where the stripes alone must tell
# In standard errors: stripes that are worth a closer look, and those that show lines by themselves.
_HINT, _SURE = 2.2, 3.3


@dataclass(frozen=True)
class Peak:
    """A period in the roughness: how far it stands out, and by what share the roughness varies."""

    course: Course
    prominence: float
    depth: float


class LineFinder:
    """Looks for lines in a few large samples of a survey."""

    def __init__(self, grid: WindowedGrid) -> None:
        self.patches = grid.patches(SAMPLE_SIDE, SAMPLE_COUNT)
        self.blocks = each(lambda patch: (filled(patch), covered(patch)), self.patches)

    @cached_property
    def flight_lines(self) -> Course | None:
        """The lines that the gridding shows, unless it shows several sets equally well."""
        if not self._peaks:
            return None
        best, *others = self._peaks
        is_rivalled = any(
            2 * other.prominence > best.prominence and 2 * other.depth > best.depth
            for other in others
        )
        return None if is_rivalled or best.depth < 1.5 * _LEAST_DEPTH else best.course

    @property
    def coarser_grid(self) -> Course | None:
        """The rows of a coarser grid that this one was resampled from, if they show."""
        for one in self._peaks[:2]:
            for other in self._peaks:
                sizes = [math.hypot(p.course.per_row, p.course.per_column) for p in (one, other)]
                is_square = one.course.angle_to(other.course) > 89 and max(sizes) < 1.2 * min(sizes)
                if is_square and 0.5 < one.depth / other.depth < 2:
                    return one.course
        return None

    def strength(self, course: Course) -> Strength:
        """The stripes along a course, in the sample where they are surest."""
        found = each(lambda block: AlongLines(*block, course).strength(), self.blocks)
        return max(found, key=lambda strength: strength.certainty)

    def stripes(self, beside: Course | None = None) -> Course | None:
        """The surest stripes in any direction, or in any but that of the lines they are `beside`.

        Stripes leak into the directions near their own, so a ray there is no evidence.
        """
        peaks = [p.course for p in self._peaks if not beside or p.course.angle_to(beside) > 10]
        rays = [ray for ray in self._rays if not beside or ray.angle_to(beside) > 45]
        rays = [ray for ray in rays if all(ray.angle_to(peak) > _PARALLEL for peak in peaks)]
        tried = [*peaks, *filter(None, each(self._spaced_by_stripes, rays))]
        certainties = each(self._certainty, tried)
        return tried[np.argmax(certainties)] if max([0, *certainties]) > _SURE else None

    def spaced(self, direction: Course) -> Course | None:
        """Lines in a given direction, with the spacing that the gridding or the stripes show."""
        for peak in self._peaks:
            if peak.course.angle_to(direction) < _PARALLEL:
                return direction.spaced(peak.course.cells)
        return self._spaced_by_stripes(direction)

    def _spaced_by_stripes(self, direction: Course) -> Course | None:
        """The closest spacing at which the stripes are independent from line to line."""

        @cache
        def trial(cells: int) -> tuple[AlongLines, Strength]:
            frame = AlongLines(*self.blocks[0], direction.spaced(cells))
            return frame, frame.measure()

        if not any(trial(cells)[1].certainty > _HINT for cells in (3, 1, 6)):
            return None
        surest = 0.0
        for closer, cells in zip((1, *_SPACINGS), _SPACINGS):
            frame, found = trial(cells)
            surest = max(surest, found.certainty)
            if surest > _HINT and found.certainty < 0.6 * surest:  # Geology has taken over.
                return direction.spaced(closer)
            if found.certainty > _HINT and frame.measure(6).variance > 0.8 * found.variance:
                return direction.spaced(cells)
        return None

    def _certainty(self, course: Course) -> float:
        """How sure the stripes are. Straight geology is smoother across, and wanders more along."""
        frame = AlongLines(*self.blocks[0], course)
        if (certainty := frame.strength().certainty) < _SURE:
            return 0
        variance = frame.measure().variance
        is_rough = 0.45 * variance < frame.measure(6).variance < 1.6 * variance
        is_straight = frame.measure(lag=12).variance > 0.25 * variance
        return certainty * (is_rough and is_straight)

    @cached_property
    def _peaks(self) -> list[Peak]:
        """The deepest period of the roughness in each of up to four directions."""
        sizes = [np.abs(_balanced(roughness(roughness(patch)), 13)) for patch in self.patches]
        sizes = [size / np.nanmean(size) - 1 for size in sizes if np.nansum(size) > 0]
        if not sizes:
            return []
        power = _power(sizes)
        background = ndimage.uniform_filter(np.log(power[::2, ::2] + 1e-30), 21, mode="wrap")
        background = 1.78 * np.exp(background).repeat(2, axis=0).repeat(2, axis=1)
        peaks: list[Peak] = []
        widest = min(_WIDEST, max(sizes[0].shape) / 18)
        rows, columns = np.nonzero(power > _LEAST_PROMINENCE * background)
        for index in np.argsort(-power[rows, columns])[:2000]:
            at = rows[index], columns[index]
            course, depth = _summit(power, *at), 2 * math.sqrt(power[at])
            if depth < _LEAST_DEPTH or len(peaks) == 4:
                break
            if not any(at):
                continue
            parallel = [peak for peak in peaks if course.angle_to(peak.course) <= _PARALLEL]
            if not parallel:
                peaks.append(Peak(course, float(power[at] / background[at]), depth))
                continue
            # Of two blocks of one survey, the one with the closer lines speaks for both. And sharp
            # bends at the lines may make the first overtone of their period the deepest.
            times = course.cells / parallel[0].course.cells
            if (0.7 < times < 0.9 or abs(times - 2) < 0.02) and 2 * depth > parallel[0].depth:
                peaks[peaks.index(parallel[0])] = replace(parallel[0], course=course)
        # Evenly spaced bodies give a longer period, and its overtones are no flight lines either.
        peaks = [p for p in peaks if math.hypot(p.course.per_row, p.course.per_column) > 1 / widest]
        return [p for p in peaks if p.depth > _OVER_RAY * _depth_on_ray(power, p.course)]

    @cached_property
    def _rays(self) -> list[Course]:
        """The directions in which the grid is most striped, and those of its rows and columns."""
        power = _power([_balanced(roughness(self.patches[0]), 9)])
        angles, side = np.radians(np.arange(0, 180, 0.125)), len(power)
        radii = np.arange(0.04 * side, 0.35 * side)
        where = np.sin(angles)[:, None] * radii, np.cos(angles)[:, None] * radii
        rays = _between(power, where)
        rays = np.log(np.add.reduceat(rays, np.arange(0, len(radii), side // 50), axis=1) + 1e-30)
        score = rays.mean(axis=1)
        score -= ndimage.median_filter(score, 161, mode="wrap")
        summits = np.flatnonzero(score == ndimage.maximum_filter1d(score, 33, mode="wrap"))
        best = angles[summits[np.argsort(-score[summits])[:6]]]
        courses = [Course(math.sin(angle), math.cos(angle)) for angle in best]
        return [Course(0, 1), Course(1, 0), *courses]


def covered(values: Array) -> Array:
    """The measured cells, and the holes among them that are small enough to fill well."""
    measured = np.isfinite(values)
    if measured.all():
        return measured
    return np.asarray(ndimage.minimum_filter(ndimage.maximum_filter(measured, 3), 3))


def _balanced(values: Array, window: int) -> Array:
    """The values over their local size, held within ±1, so that quiet ground counts as much."""
    known = np.isfinite(values)
    size, weight = (
        ndimage.uniform_filter(part, window)
        for part in (np.abs(np.nan_to_num(values)), known * 1.0)
    )
    return np.tanh(values * weight / (1.5 * np.abs(size) + 1e-30)).astype(np.float32)


def _power(grids: Sequence[Array]) -> Array:
    """The mean power spectrum, scaled so that a wave's amplitude is twice the root of its peak."""
    side, total = 2 * fft.next_fast_len(max(256, *grids[0].shape)), np.zeros(())
    for grid in grids:
        inward = (np.minimum(np.arange(n), np.arange(n)[::-1]) + 0.5 for n in grid.shape)
        down, along = (np.sin(np.pi / 2 * np.minimum(8 * d / len(d), 1)) ** 2 for d in inward)
        taper = (np.outer(down, along) * np.isfinite(grid)).astype(np.float32)
        spectrum = fft.fft2(np.nan_to_num(grid) * taper, (side, side)) / (taper.sum() + 1e-9)
        total = total + (spectrum.real**2 + spectrum.imag**2)
    return total / len(grids)


def _depth_on_ray(power: Array, course: Course) -> float:
    """The usual depth of the periods near this one, in its direction.

    A swarm of dykes gives all of them some depth, and one is the deepest by chance.
    """
    where = np.outer((course.per_row, course.per_column), np.linspace(0.5, 1.5, 60)) * len(power)
    ray = _between(power, where)
    return 2 * math.sqrt(np.median(ray))


def _between(power: Array, where: Sequence[Array] | Array) -> Array:
    """A spectrum at fractional rows and columns, which may be negative."""
    closed = np.pad(power, (0, 1), "wrap")
    return np.asarray(ndimage.map_coordinates(closed, np.mod(where, len(power)), order=1))


def _summit(power: Array, row: int, column: int) -> Course:
    """The frequency of a peak, to a fraction of a step, from a parabola through its logarithm."""
    side, near = len(power), np.arange(-1, 2)
    lines = power[(row + near) % side, column], power[row, (column + near) % side]
    frequencies = []
    for index, (before, top, after) in zip((row, column), np.log(np.add(lines, 1e-30)).tolist()):
        shift = (after - before) / (2 * max(2 * top - before - after, abs(after - before), 1e-9))
        frequencies.append(((index + shift) / side + 0.5) % 1 - 0.5)
    # Most surveys are flown along the grid's axes, and a shear by nothing is exact.
    least = math.radians(0.08) * math.hypot(*frequencies)
    return Course(*(float(f) if abs(f) > least else 0.0 for f in frequencies))
