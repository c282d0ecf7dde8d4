"""The horizontal gradient of a block, and how steep it is beside the rest of its survey."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base import Array, Direction, each
from ..base.blocks import WindowedGrid
from ..base.lazy_scipy import ndimage
from ..lines.polylines import Polylines
from ..lines.tracing import crests
from .spectrum import BlockSpectrum, spectra_of

# The gradient is taken this many pixels up, where little is left of the flaws of gridding. It is a
# derivative of a somewhat higher order than 1, which parts the crests from a regional slope.
_HEIGHT, _ORDER = 2.3, 1.4
# The gradient is multiplied by this power of the cosine of the tilt before its crests are traced.
# That narrows each crest, and draws it toward the tilt's zero.
_TILT = 2
_TRACING_BLUR = 0.6  # pixels; it keeps a crest from wavering between two rows of them
_CREST_WIDTH = 5  # pixels; the Gaussian that gives the gradient beside a crest
_SAMPLE_SIDE, _SAMPLES = 480, 9  # the most cells a side, and samples, in which a survey is measured
_SAMPLE_MARGIN = 32  # cells of padding. A derivative needs no more, and it saves time.
_STRONG, _USUAL = 100, 20  # pixels of ground, to one of the crests that are at least so steep
_LEAST_SPREAD = 0.3  # between the logarithms of those two. Only a tilted plane has less.


@dataclass(frozen=True)
class Steepness:
    """The gradient on a survey's `usual` and its `strong` crests, in its unit for each pixel."""

    usual: float
    strong: float

    @staticmethod
    def of(survey: WindowedGrid, direction: Direction | None) -> Steepness:
        def in_sample(sample: Array) -> tuple[Array, Array]:
            (spectrum,) = spectra_of(sample, survey.cell, direction, margin=_SAMPLE_MARGIN)
            size, lines = crests_in(spectrum)
            return lines.sample(size) * spectrum.unit, size[spectrum.known] * spectrum.unit

        # Equal samples tile the survey, so that no part of it counts twice.
        height, width = (math.ceil(n / math.ceil(n / _SAMPLE_SIDE)) for n in survey.shape)
        found = each(in_sample, survey.samples((height, width), _SAMPLES))
        on_crests, ground = map(np.concatenate, zip(*found))
        # A model may have too few crests, and its median gradient then stands in for the rest.
        rest = np.full(ground.size // _USUAL + 1, np.median(ground) if ground.size else 0)
        ranked = np.sort(np.append(on_crests, rest))[::-1]
        return Steepness(*(float(ranked[ground.size // share]) for share in (_USUAL, _STRONG)))


def crests_in(spectrum: BlockSpectrum) -> tuple[Array, Polylines]:
    """The size of the horizontal gradient, and all its crests."""
    vertical, down, along = spectrum.gradient(_ORDER, height=_HEIGHT, blur=spectrum.noise.blur)
    size = np.hypot(down, along) + np.float32(spectrum.faintest)
    sharpened = np.log(size) + _TILT * np.log(size / np.hypot(size, vertical))
    lines = crests(ndimage.gaussian_filter(sharpened, _TRACING_BLUR, mode="nearest"))
    return size, lines.where(spectrum.covers(lines.points)).evenly().smoothed(1)


class Gradient:
    """The horizontal gradient on a block's pixels, with its `size` and its `crests`."""

    def __init__(self, spectrum: BlockSpectrum, survey: Steepness) -> None:
        self._noise = spectrum.noise.in_gradient(_ORDER, _HEIGHT) + spectrum.faintest
        self.size, self.crests = crests_in(spectrum)
        usual, self._strong = (
            max(level / spectrum.unit, spectrum.faintest) for level in (survey.usual, survey.strong)
        )
        self._spread = max(np.log(self._strong / usual), _LEAST_SPREAD)

    def steepness(self, size: Array) -> Array:
        """A gradient on a scale from 0 on the survey's usual crests to 1 on its strong ones."""
        return np.asarray(1 + np.log(size / self._strong) / self._spread)

    def prominence(self) -> Array:
        """How far the gradient rises over that beside it, in deviations of its noise."""
        beside = ndimage.gaussian_filter(self.size, _CREST_WIDTH, mode="nearest")
        return np.asarray((self.size - beside) / self._noise)
