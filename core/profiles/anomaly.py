"""Finds a profile's main anomaly, the strike of its source, and its shape with the least noise."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base import Array
from ..base.blocks import WindowedGrid
from ..base.lazy_scipy import fft, ndimage
from .track import values_at

_CLEAR = 4.5  # times the noise's own signal
# The fewest and the most points either way, of the square in which a strike is measured. A smaller
# one would see only one of the beads that gridding leaves on a dyke.
_PATCH = 12, 32
_SPIKE = 3  # times the range of its neighbours, by which a sample must stand out
_WIDEST_SWATH = 16  # cells either side of the profile
# Ground beside the profile is averaged with it until it differs by this many times the variance
# that the nearest ground does. Noise keeps the ratio at 1, and geology raises it to 16 at once.
_ALIKE = 2.5


@dataclass(frozen=True)
class Anomaly:
    """Where an anomaly lies and about how wide it is, both in samples."""

    centre: int
    scale: float


def main_anomaly(values: Array, near: slice | None = None) -> Anomaly | None:
    """The strongest peak of the analytic signal, over all heights, that stands clear of the noise.

    The signal is weighted by the root of the height. That makes it peak at about the depth of its
    source, and lets neither the sharpest wiggle nor the regional swell always win.
    """
    known = np.flatnonzero(np.isfinite(values))
    samples = np.arange(known[0], known[-1] + 1)
    filled = np.interp(samples, known, values[known])
    slope = _fading(np.diff(_without_spikes(filled)))
    length = fft.next_fast_len(2 * len(slope))
    k = 2 * np.pi * fft.fftfreq(length)
    heights = np.sqrt(2) ** np.arange(1, max(2 * math.log2(len(slope) / 12), 2))[:, None]
    response = np.where(k > 0, 2 * np.exp(-np.abs(k) * heights), 0) * np.exp(-0.5j * k)
    signal = np.abs(fft.ifft(fft.fft(slope, length) * response)[:, : len(samples)])
    gains = np.sqrt(np.mean(np.abs(response * 2 * np.sin(k / 2)) ** 2, axis=1, keepdims=True))
    floor = max(_noise(values), 1e-7 * np.abs(filled).max())  # as single precision rounds
    strength = (signal - _CLEAR * floor * gains) * np.sqrt(heights)
    is_open = np.zeros(len(values), bool)
    is_open[near or slice(None)] = True
    strength[:, ~(is_open & np.isfinite(values))[samples]] = 0
    # Only half of an anomaly shows at an end.
    strength[np.minimum(samples - known[0], known[-1] - samples) < heights] = 0
    level, at = np.unravel_index(strength.argmax(), strength.shape)
    return Anomaly(int(samples[at]), float(heights[level, 0])) if strength.max() > 0 else None


def _without_spikes(values: Array) -> Array:
    """One wild sample is sharper than any buried source, and must not pass for the main anomaly."""
    middle = ndimage.median_filter(values, 5, mode="nearest")
    spread = ndimage.maximum_filter1d(middle, 7) - ndimage.minimum_filter1d(middle, 7)
    return np.where(
        np.abs(values - middle) > _SPIKE * spread + _CLEAR * _noise(values), middle, values
    )


def _fading(slope: Array) -> Array:
    """The slope less that at the two ends, and fading there, so that the ends draw no peak."""
    ends = max(len(slope) // 16, 3)
    from_an_end = np.minimum(np.arange(len(slope)), np.arange(len(slope))[::-1]) + 1
    rise = np.sin(np.pi / 2 * np.minimum(from_an_end / ends, 1)) ** 2
    regional = np.average(slope, weights=rise * (1 - rise))
    return np.asarray((slope - regional) * rise)


def _noise(values: Array) -> float:
    """The deviation of white noise, from third differences, which hold little of any anomaly."""
    rough = np.abs(np.diff(values, 3))
    rough = rough[np.isfinite(rough)]
    return float(np.median(rough) / 0.6745 / math.sqrt(20)) if rough.size else math.inf


def across_the_strike(grid: WindowedGrid, place: Array, reach: float) -> tuple[complex, float]:
    """The direction in which the field changes near a place, as a unit east + i·north.

    The second number is 1 over a straight source, and 0 over a round one. `reach` is in metres.
    """
    cell = min(grid.cell.dx, grid.cell.dy)
    count = int(np.clip(reach / cell, *_PATCH))
    offsets = np.arange(-count, count + 1)
    ground = max(reach / count, cell) * np.array(np.meshgrid(offsets, offsets, indexing="ij"))
    patch = values_at(grid, place[:, None, None] + np.tensordot(grid.cell.rates, ground, 1))
    east, north = np.gradient(patch)
    is_known = np.isfinite(east + north)
    # A blur over the measured cells alone calms the noise, even on a narrow survey.
    weight, east, north = (
        ndimage.gaussian_filter(np.where(is_known, own, 0.0), count / 8, mode="constant")
        for own in (1, east, north)
    )
    is_used = is_known & (np.hypot(offsets, offsets[:, None]) <= 0.7 * count)
    gradient = (east + 1j * north)[is_used] / weight[is_used]
    if gradient.size < 12:
        return 1, 0.0
    gradient -= gradient.mean()  # A regional slope would turn the direction.
    doubled = (gradient**2).sum()  # Squaring makes a slope and its reverse agree.
    power = (np.abs(gradient) ** 2).sum()
    return complex(np.exp(0.5j * np.angle(doubled))), float(abs(doubled) / power) if power else 0.0


def stacked(grid: WindowedGrid, places: Array, across: complex, focus: Array) -> Array:
    """The mean of a profile and of its copies along the strike, as far as only noise parts them.

    They are compared at the samples that `focus` marks.
    """
    along = grid.cell.rates @ (-across.imag, across.real) * grid.cell.size
    shifts = np.arange(-_WIDEST_SWATH, _WIDEST_SWATH + 1)
    swath = values_at(grid, places[:, None] + along[:, None, None] * shifts[:, None])
    middle = swath[_WIDEST_SWATH]
    # A pair's mean is free of any even change along the strike.
    pairs = (swath[_WIDEST_SWATH + 1 :] + swath[_WIDEST_SWATH - 1 :: -1]) / 2
    total, count, nearest = middle.copy(), np.ones(len(middle)), None
    for pair in pairs:
        change = pair - middle
        is_known = np.isfinite(change)
        if (is_known & focus).sum() < 0.8 * focus.sum():
            break
        difference = change[is_known & focus].var()
        nearest = difference if nearest is None else nearest
        if difference > _ALIKE * nearest:
            break
        level = change[is_known & focus].mean()
        total[is_known] += 2 * (pair[is_known] - level)
        count[is_known] += 2
    return total / count
