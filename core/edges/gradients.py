"""Follows the crests of the horizontal gradient, where they are strong for their survey.

The network judges by shape alone, and on real ground it is often unsure. A geologist also draws
what is large. So each crest is scored by its steepness and by the network's opinion together.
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

_HEIGHT = 2.0  # pixels by which the field is continued upward
_SAMPLE_SIDE, _SAMPLES = 320, 9  # cells, and the most samples in which a survey is measured
_LEAST_SPREAD = 0.3  # of `Steepness`. Pure noise has 0.6, and only a tilted plane has less.
_TILT, _ORDER = 1.0, 1.3
_NEIGHBOURHOOD = 15  # pixels; the Gaussian over which the ground round a crest is measured
# A crest's score adds up its steepness, that of the ground round it, and the network's log-odds.
_AROUND_WEIGHT, _FINE_WEIGHT, _BROAD_WEIGHT = -0.4, 0.6, 0.3
_OFFSET = 0.4, 1.3, 2.0  # of the score, at sensitivities of 0, 0.5 and 1
_HAZE_WEIGHT, _OB0 = -0.6, -0.1
_OBVIOUS = 3.0  # The steepness times this is a score too, so the steepest need no more support.
_SURE_FLOOR = -3.0  # log-odds. Under it the network is sure of its own map, and no crest counts.
_VETO = 2.0
_HIGHEST = 2.0  # score that a point can add to its line
_LOWEST = -0.1  # score at which a line may still run on
_RUN = 4  # points either way, over which that score is averaged
_EXCESS = 3.0  # The score, summed along a line, must exceed this.
_KINK, _WIDEST_GAP = np.radians(60), 10  # within three pixels, and in pixels


@dataclass(frozen=True)
class Steepness:
    """How steep the crests of a survey are, in its unit for each pixel.

    Crests steeper than `strong` have one pixel to 100 of ground, and than `usual` one to 20.
    """

    usual: float
    strong: float

    @staticmethod
    def of(survey: WindowedGrid, direction: Direction | None) -> Steepness:
        def in_sample(sample: Array) -> tuple[Array, Array]:
            (spectrum,) = spectra_of(sample, survey.cell, direction)
            slope, lines = _crests_in(spectrum)
            return lines.sample(slope) * spectrum.unit, slope[spectrum.known] * spectrum.unit

        found = each(in_sample, survey.samples(_SAMPLE_SIDE, _SAMPLES))
        on_crests, ground = map(np.concatenate, zip(*found))
        # A model may have fewer crests than that, and its median gradient then stands in.
        ranked = np.sort(np.append(on_crests, np.full(ground.size // 20 + 1, np.median(ground))))
        return Steepness(*(float(ranked[-1 - ground.size // share]) for share in (20, 100)))


def _crests_in(spectrum: BlockSpectrum) -> tuple[Array, Polylines]:
    """The horizontal gradient, and all its crests."""
    vertical, down, along = spectrum.gradient(_ORDER, height=_HEIGHT, blur=spectrum.noise_blur())
    slope = np.hypot(down, along) + np.float32(spectrum.faintest)
    # The cosine of the tilt narrows each crest, and draws it toward the tilt's zero.
    sharpened = np.log(slope) + _TILT * np.log(slope / np.hypot(slope, vertical))
    lines = crests(ndimage.gaussian_filter(sharpened, 0.6, mode="nearest"))
    return slope, lines.where(spectrum.covers(lines.points)).evenly().smoothed(1)


def strong_crests(
    fine: Reading, broad: Reading, steepness: Steepness, sensitivity: float
) -> Polylines:
    """The crests that are worth drawing, on the pixels of `fine` and with each `Value`."""
    spectrum = fine.spectrum
    slope, lines = _crests_in(spectrum)
    usual, strong = (max(s / spectrum.unit, spectrum.faintest) for s in vars(steepness).values())
    spread = max(np.log(strong / usual), _LEAST_SPREAD)
    around = ndimage.gaussian_filter(halved(slope), _NEIGHBOURHOOD / 2, mode="nearest")
    edge, offset = halved(fine.edge), for_sensitivity(_OFFSET, sensitivity)

    def score(points: Array) -> Array:
        own = np.log(fine.at(slope, points) / strong) / spread
        broadly = broad.from_pixels_of(fine, points)
        joined = own + _AROUND_WEIGHT * np.log(fine.at(around, points) / usual) / spread
        joined += _FINE_WEIGHT * fine.at(edge, points) + _BROAD_WEIGHT * broad.at(broad.edge, broadly)
        floor = (fine.at(fine.floor, points) + broad.at(broad.floor, broadly)) / 2
        joined += _HAZE_WEIGHT * (floor + 1.4)
        found = np.maximum(joined, _OBVIOUS * (own - _OB0) - _OFFSET[1]) + offset
        doubt = floor - _SURE_FLOOR
        return np.asarray(np.minimum(found, _VETO * doubt).clip(max=_HIGHEST))

    def is_on_the_crest(one: Array, other: Array) -> Array:
        shares = np.linspace(0.1, 0.9, 5)[:, None, None]
        return np.asarray(np.mean([score(at) for at in one + shares * (other - one)], 0) > _LOWEST - 0.3)

    is_worth = lines.running_mean(score(lines.points), _RUN) > _LOWEST
    lines = lines.where(is_worth & (lines.turns(np.eye(2), 3) < _KINK))
    lines = linked(lines.only(lines.lengths() > 2.5), _WIDEST_GAP, is_on_the_crest)
    lines = lines.evenly().smoothed(2)
    lines = lines.only(lines.summed(score(lines.points)) > _EXCESS)
    values = fine.values_at(lines.points)
    values[Value.DYKE] = 0  # A crest lies on a flank, and never along the middle of a sheet.
    return replace(lines, values=values)
