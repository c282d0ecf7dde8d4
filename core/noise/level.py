"""Measures a survey's noise, or finds that it cannot be told from the geology.

The spectrum of a buried source falls steadily as the waves get shorter, so noise shows where the
spectrum of the quiet ground stops falling. A *size* is the standard deviation of the white noise
that would explain one ring of that spectrum. Wavenumbers are in the Nyquist's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base import Array, each
from ..base.blocks import WindowedGrid
from ..base.progress import short_step
from ..fill.pyramid import filled
from .quiet_spectrum import QuietSpectrum
from .spikes import find_spikes

_SAMPLE_SIDE, _SAMPLES = 200, 7  # cells, and the number of samples whose median is taken
# The shortest waves: the corners of the spectrum, its rim, and the ring inside that.
_SHORTEST = (1.0, 2.0), (0.85, 1.0), (0.7, 0.85)
_STORED = 1e-6  # of the values' range. Even a field with no noise was rounded when it was stored.
_DOUBT = 4.5  # over the root of the cells that are sampled: about 1.5 standard errors of a size

# White noise. In cells: a window that fits between anomalies, and the least side that holds enough
# waves for a median.
_SMALL_WINDOW, _LEAST_FOR_WHITE = 32, 16
# The inner ring's size over the corners'. White noise gives 1, and a source one cell deep about 3.
_WHITE = 1.8
# The corners' size over what the median cell can hold. More than this comes from a few wild cells.
_EVEN = 1.5
_MEDIAN = 0.6745  # of the size of a unit Gaussian

# Noise that is not white needs a larger window, and so many cells that some windows are quiet.
_LARGE_WINDOW, _FEWEST_FOR_LARGE = 64, 96**2

# Noise that was gridded from lines fills a wider fan of directions than stripes do. This quantile
# of a ring's waves lies within the first fan, and outside the second.
_IN_THE_FAN = 0.85
_SHORTEST_OF_LINES = (1.1, 2.0), *_SHORTEST[1:]  # The fan reaches a little past the rim.
_EMPTY_CORNERS = 1.5  # The rim's size over the corners' is more than this, as gridding leaves them.
_UNDER_GEOLOGY = 1.65  # The inner ring's over the rim's. A source over a cell deep gives more.
# The noise over the inner ring's size. A spline gives about 1.1, and minimum curvature up to 2.4.
_SMOOTHED_AWAY = 1.5

# Noise that was resampled from larger cells.
_HALF_OCTAVES = [(0.85 * k, 1.18 * k) for k in np.sqrt(0.5) ** np.arange(7)]
# Over one octave its size falls by less than the first factor, and over the next by more than the
# second. Geology that is as level as that in one octave falls by less than 9 in the next.
_LEVEL, _CLIFF = 2.1, 10.0


@dataclass(frozen=True)
class Noise:
    """The standard deviation of a grid's noise. Unless it `is_known`, `size` is only a bound.

    The bound is what the shortest waves hold, so it serves as a floor for what may be believed.
    """

    size: float
    is_known: bool = True
    doubt: float = 0.0  # the share by which a known size may be too large

    @property
    def removable(self) -> float:
        """The noise that may be smoothed away. A bound may be all geology, so it gives 0."""
        return self.size if self.is_known else 0.0


@short_step()
def measure_noise(grid: WindowedGrid) -> Noise:
    """The noise in a grid of any size."""
    samples = grid.samples(_SAMPLE_SIDE, _SAMPLES)
    side = min(samples[0].shape)
    white, of_lines, by_half_octaves = (
        np.median(sizes, axis=0) for sizes in zip(*each(_sizes, samples))
    )
    stored = _STORED * float(np.nanmax(samples[0]) - np.nanmin(samples[0]))
    most = float(np.median(each(_most_in_a_cell, samples)))
    is_white = white[2] < _WHITE * white[0] and white[0] < _EVEN * most
    size = 0.0
    if side >= _LARGE_WINDOW and samples[0].size >= _FEWEST_FOR_LARGE:
        size = _resampled_noise(by_half_octaves) or _line_noise(*of_lines)
    if not size and side >= _LEAST_FOR_WHITE and is_white:
        size = white[0]
    if size > stored:
        return Noise(float(size), doubt=_DOUBT / math.sqrt(sum(s.size for s in samples)))
    return Noise(max(min(float(white[0]), most), stored), is_known=False)


def _sizes(sample: Array) -> tuple[list[float], list[float], list[float]]:
    """The sizes in which each kind of noise shows: white, gridded from lines, and resampled."""
    # One spike would raise the whole spectrum of its window, just as white noise does.
    measured = np.isfinite(sample) & ~find_spikes(sample, 0)[0]
    values = filled(np.where(measured, sample, np.nan))
    small, large = (QuietSpectrum(values, measured, n) for n in (_SMALL_WINDOW, _LARGE_WINDOW))
    return (
        [small.size(ring) for ring in _SHORTEST],
        [large.size(ring, _IN_THE_FAN) for ring in _SHORTEST_OF_LINES],
        [large.size(ring) for ring in _HALF_OCTAVES],
    )


def _most_in_a_cell(sample: Array) -> float:
    """The most white noise that the median cell can hold, from a second difference either way."""
    bends = np.abs(np.diff(np.diff(sample.astype(float), 2, axis=0), 2, axis=1))
    bends = bends[np.isfinite(bends)]
    gain = 1**2 + 2**2 + 1**2  # of the two differences together, on white noise
    return float(np.median(bends)) / _MEDIAN / gain if bends.size else np.inf


def _line_noise(corners: float, rim: float, inner: float) -> float:
    """Noise that is white along the lines and smooth across them, or 0 if none shows.

    Its spectrum is nearly level out to the rim, and falls faster past it. That of white noise
    with geology bends the other way.
    """
    is_level = inner < _UNDER_GEOLOGY * rim
    falls_past_the_rim = rim > _EMPTY_CORNERS * corners and rim**2 > inner * corners
    return _SMOOTHED_AWAY * inner if is_level and falls_past_the_rim else 0


def _resampled_noise(sizes: Array) -> float:
    """The size of a level octave that ends in a cliff, or 0 if there is none."""
    for shorter, size, longer in zip(sizes, sizes[2:], sizes[4:]):
        if size > _CLIFF * shorter and longer < _LEVEL * size:
            return float(size)
    return 0
