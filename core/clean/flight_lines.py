"""Finds the heading and the spacing of a survey's lines from its grid alone.

The marks of gridding are the best evidence, since they show in a well-levelled survey too. Where
there are none, the likeliest directions are tested for stripes.
"""

from __future__ import annotations

from functools import cache, cached_property

import numpy as np

from ..base import each
from ..base.blocks import WindowedGrid
from ..base.gaps import without_pinholes
from ..base.progress import short_step
from ..fill.pyramid import filled
from .line_spectra import SAME_HEADING, roughness_peaks, striped_directions
from .parallel_lines import ParallelLines
from .stripes import AlongLines, Strength

_SAMPLE_SIDE, _SAMPLES = 512, 4  # cells, and how many such squares are read
_SPACINGS = (1, 2, 3, 4, 5, 6, 8, 10, 13)  # cells, to try where the stripes alone must tell
# In standard errors: stripes that are worth a closer look, and those that show lines by themselves.
_HINT, _SURE = 2.2, 3.3
_FADED = 0.6  # of the best significance. If a wider spacing has less, geology has taken over.
# The stripes' variance by the sixth difference over that by the fourth. Errors that are independent
# from line to line give 1, and straight geology, being smoother, gives less. The first settles a
# spacing, and the other two bound what may be stripes at all.
_INDEPENDENT, _SMOOTHEST, _ROUGHEST = 0.8, 0.45, 1.6
# The least share of the places where the fourth difference changes sign from line to line. Such
# errors give 0.8. The smooth flank of an anomaly, which is as steady along the lines, gives few.
_ALTERNATING = 0.5
# Degrees by which a second set must differ from the first. Stripes leak into the directions near
# their own, so a ray must lie further off than a peak.
_PEAK_APART, _RAY_APART = 10, 45


class LineFinder:
    """Looks for lines in a few large samples of a survey.

    `blocks` holds each of the `samples` with its gaps filled, and the cells of it that count.
    """

    @short_step()
    def __init__(self, grid: WindowedGrid) -> None:
        self.samples = grid.samples(_SAMPLE_SIDE, _SAMPLES)
        self.blocks = each(lambda s: (filled(s), without_pinholes(np.isfinite(s))), self.samples)
        self._peaks = roughness_peaks(self.samples)

    @cached_property
    def flight_lines(self) -> ParallelLines | None:
        """The lines that the gridding shows, unless another set shows half as well."""
        if not self._peaks:
            return None
        best, *others = self._peaks
        is_rivalled = any(
            2 * other.prominence > best.prominence and 2 * other.modulation > best.modulation
            for other in others
        )
        return None if is_rivalled else best.lines

    @property
    def coarser_grid(self) -> ParallelLines | None:
        """The rows of a coarser grid that this one was resampled from: two like sets at 90°."""
        for one in self._peaks[:2]:
            for other in self._peaks:
                low, high = sorted((one.lines.frequency, other.lines.frequency))
                is_square = one.lines.angle_to(other.lines) > 89 and high < 1.2 * low
                if is_square and 0.5 < one.modulation / other.modulation < 2:
                    return one.lines
        return None

    def strength(self, lines: ParallelLines) -> Strength:
        """The stripes along these lines, in the sample where they are surest."""
        found = each(lambda block: AlongLines(*block, lines).strength(), self.blocks)
        return max(found, key=lambda strength: strength.significance)

    def stripes(self, beside: ParallelLines | None = None) -> ParallelLines | None:
        """The surest stripes, in any direction but that of the lines that they are `beside`."""
        peaks = [peak.lines for peak in self._peaks]
        peaks = [lines for lines in peaks if not beside or lines.angle_to(beside) > _PEAK_APART]
        rays = [ray for ray in self._rays if not beside or ray.angle_to(beside) > _RAY_APART]
        rays = [ray for ray in rays if all(ray.angle_to(peak) > SAME_HEADING for peak in peaks)]
        tried = [*peaks, *filter(None, each(self._spaced_by_stripes, rays))]
        scores = each(self._significance, tried)
        return tried[np.argmax(scores)] if max([0, *scores]) > _SURE else None

    def spaced(self, direction: ParallelLines) -> ParallelLines | None:
        """Lines in a given direction, with the spacing that the gridding or the stripes show."""
        for peak in self._peaks:
            if peak.lines.angle_to(direction) < SAME_HEADING:
                return direction.spaced(peak.lines.cells)
        return self._spaced_by_stripes(direction)

    @cached_property
    def _rays(self) -> list[ParallelLines]:
        return striped_directions(self.samples[0])

    def _spaced_by_stripes(self, direction: ParallelLines) -> ParallelLines | None:
        """The closest spacing at which the stripes are independent from line to line."""

        @cache
        def trial(cells: int) -> tuple[AlongLines, Strength]:
            sheared = AlongLines(*self.blocks[0], direction.spaced(cells))
            return sheared, sheared.measure()

        # Most directions have no stripes, and three spacings are enough to tell.
        if not any(trial(cells)[1].significance > _HINT for cells in (3, 1, 6)):
            return None
        surest = 0.0
        for closer, cells in zip((1, *_SPACINGS), _SPACINGS):
            sheared, found = trial(cells)
            surest = max(surest, found.significance)
            if surest > _HINT and found.significance < _FADED * surest:
                return direction.spaced(closer)
            least = _INDEPENDENT * found.variance
            if found.significance > _HINT and sheared.measure(6).variance > least:
                return direction.spaced(cells)
        return None

    def _significance(self, lines: ParallelLines) -> float:
        """How sure the stripes are, or 0 if they are not as rough across as levelling errors."""
        sheared = AlongLines(*self.blocks[0], lines)
        if (significance := sheared.strength().significance) < _SURE:
            return 0
        if sheared.sign_changes() < _ALTERNATING:
            return 0
        fourth, sixth = (sheared.measure(order).variance for order in (4, 6))
        return significance if _SMOOTHEST * fourth < sixth < _ROUGHEST * fourth else 0
