"""Follows the crests of the horizontal gradient, where they are strong for their survey.

The network judges by shape alone, and on real ground it is often unsure. A geologist also draws
what is large. So each crest is scored by its steepness and by the network's opinion together, and
the best are drawn until the map is as full as a legible one is. All lengths are in pixels.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base import Array, Direction, each
from ..base.blocks import WindowedGrid
from ..base.lazy_scipy import ndimage
from ..base.resampling import halved
from ..lines.linking import linked
from ..lines.polylines import Polylines
from ..lines.tracing import crests
from .reading import Reading, Value, for_sensitivity
from .spectrum import BlockSpectrum, spectra_of

_HEIGHT = 1.5  # by which the field is continued upward
_ORDER = 1.25  # of the derivative. A little more than 1 parts the crests from a regional slope.
_TILT = 1.0
_SAMPLE_SIDE, _SAMPLES = 320, 16  # cells, and the most samples in which a survey is measured
_STRONG, _USUAL = 100, 20  # of ground, to one of the crests that are at least so steep
_LEAST_SPREAD = 0.3  # between the logarithms of those two. Only a tilted plane has less.
_NEIGHBOURHOOD = 15  # the Gaussian over which the ground round a crest is measured
# A score adds these to the crest's own steepness: that of the ground round it, and the log-odds of
# an edge in the network's two readings.
_AROUND_WEIGHT, _FINE_WEIGHT, _BROAD_WEIGHT = -0.4, 0.7, 0.4
# Of ground to one of line, at sensitivities of 0, 0.5 and 1. No score under the least is drawn.
_FULLNESS, _LEAST_SCORE = (150, 35, 18), -2.3
_OBVIOUS = 0.3, -0.1, -0.6  # the steepness that is drawn however full the map is
_OBVIOUS_WEIGHT = 3.0  # It puts steepness on the scale of the scores.
_SURE_FLOOR = -2.8  # log-odds. Under it the network is sure of its own map, and no crest counts.
_RUN = 4  # points either way, over which a score is averaged
_DIP, _WIDEST_GAP = 0.4, 10  # of the score, and the length, of a gap that is bridged
_EXCESS, _MOST = 2.5, 2.0  # The score to spare, summed along a line, and the most from one point.
_KINK = np.radians(60)  # A crest that turns this much within three pixels has met another.


@dataclass(frozen=True)
class Steepness:
    """The gradient on a survey's `usual` and its `strong` crests, in its unit for each pixel."""

    usual: float
    strong: float

    @staticmethod
    def of(survey: WindowedGrid, direction: Direction | None) -> Steepness:
        def in_sample(sample: Array) -> tuple[Array, Array]:
            (spectrum,) = spectra_of(sample, survey.cell, direction)
            slope, lines = crests_in(spectrum)
            return lines.sample(slope) * spectrum.unit, slope[spectrum.known] * spectrum.unit

        found = each(in_sample, survey.samples(_SAMPLE_SIDE, _SAMPLES))
        on_crests, ground = map(np.concatenate, zip(*found))
        # A model may have too few crests, and its median gradient then stands in for the rest.
        rest = np.full(ground.size // _USUAL + 1, np.median(ground) if ground.size else 0)
        ranked = np.sort(np.append(on_crests, rest))[::-1]
        return Steepness(*(float(ranked[ground.size // share]) for share in (_USUAL, _STRONG)))


def crests_in(spectrum: BlockSpectrum) -> tuple[Array, Polylines]:
    """The horizontal gradient, and all its crests."""
    vertical, down, along = spectrum.gradient(_ORDER, height=_HEIGHT, blur=spectrum.noise_blur())
    slope = np.hypot(down, along) + np.float32(spectrum.faintest)
    # The cosine of the tilt narrows each crest, and draws it toward the tilt's zero.
    sharpened = np.log(slope) + _TILT * np.log(slope / np.hypot(slope, vertical))
    lines = crests(ndimage.gaussian_filter(sharpened, 0.6, mode="nearest"))
    return slope, lines.where(spectrum.covers(lines.points)).evenly().smoothed(1)


class Judge:
    """Scores places on the pixels of a block's fine reading, where the gradient is `slope`."""

    def __init__(self, fine: Reading, broad: Reading, slope: Array, steepness: Steepness) -> None:
        self._fine, self._broad, self._slope = fine, broad, slope
        unit, faintest = fine.spectrum.unit, fine.spectrum.faintest
        self._strong = max(steepness.strong / unit, faintest)
        self._spread = max(
            np.log(self._strong / max(steepness.usual / unit, faintest)), _LEAST_SPREAD
        )
        self._around = ndimage.gaussian_filter(halved(slope), _NEIGHBOURHOOD / 2, mode="nearest")
        self._edge = halved(fine.edge)

    def _steepness(self, grid: Array, points: Array) -> Array:
        """0 on the survey's strong crests, and -1 on its usual ones."""
        return np.asarray(np.log(self._fine.at(grid, points) / self._strong) / self._spread)

    def _score(self, points: Array) -> Array:
        fine, broad = self._fine, self._broad
        return np.asarray(
            self._steepness(self._slope, points)
            + _AROUND_WEIGHT * (self._steepness(self._around, points) + 1)
            + _FINE_WEIGHT * fine.at(self._edge, points)
            + _BROAD_WEIGHT * broad.at(broad.edge, broad.from_pixels_of(fine, points))
        )

    def best(self, lines: Polylines, drawn: float, sensitivity: float) -> Polylines:
        """The crests to add to a block that has a length of `drawn` already, with each `Value`."""
        fine, broad = self._fine, self._broad
        floors = [
            one.at(one.floor, one.from_pixels_of(fine, lines.points)) for one in (fine, broad)
        ]
        lines = lines.where(lines.running_mean(np.mean(floors, axis=0), _RUN) > _SURE_FLOOR)
        lines = lines.without_kinks(3, _KINK)
        room = fine.spectrum.known.sum() / for_sensitivity(_FULLNESS, sensitivity) - drawn
        scores = np.sort(lines.running_mean(self._score(lines.points), _RUN))[::-1]
        least = max(np.append(scores, -np.inf)[int(np.clip(room, 0, scores.size))], _LEAST_SCORE)
        obvious = for_sensitivity(_OBVIOUS, sensitivity)

        def spare(points: Array) -> Array:
            steep = _OBVIOUS_WEIGHT * (self._steepness(self._slope, points) - obvious)
            return np.asarray(np.maximum(self._score(points) - least, steep).clip(max=_MOST))

        def is_on_the_crest(one: Array, other: Array) -> Array:
            places = one + np.linspace(0.1, 0.9, 5)[:, None, None] * (other - one)
            return np.asarray(np.mean([spare(at) for at in places], axis=0) > -_DIP)

        lines = lines.where(lines.running_mean(spare(lines.points), _RUN) > 0)
        lines = linked(lines.only(lines.lengths() > 2.5), _WIDEST_GAP, is_on_the_crest)
        lines = lines.evenly().smoothed(2)
        lines = lines.only(lines.summed(spare(lines.points)) > _EXCESS)
        values = fine.values_at(lines.points)
        values[Value.DYKE] = 0  # A crest lies on a flank, and never along the middle of a sheet.
        return replace(lines, values=values)
