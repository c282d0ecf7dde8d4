"""Follows the ridges that the network reads, along edges and along faults. Lengths are pixels."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..base import Array
from ..base.lazy_scipy import fft, ndimage
from ..lines.linking import linked, parted_at_crossings
from ..lines.polylines import Polylines
from ..lines.tracing import crests
from .reading import Reading, Value, chances, for_sensitivity

_KINK = np.radians(42)  # A ridge that turns this much within three samples has met another.
_SMOOTH = 1.1
_WIDEST_GAP = 38
_SURE = 0.8  # of a ridge's height
_USUAL_FLOOR = -2.5  # log-odds. A ridge over a lower floor counts for more,
_FLOOR_WEIGHT = 0.5  # by this share of the difference.
_TRACE, _STRIKES = 12, 24  # pairs of pixels over which a fault is followed, and in how many ways


@dataclass(frozen=True)
class Demands:
    """What a ridge must have to be drawn. Heights are given at sensitivities of 0, 0.5 and 1.

    Attributes:
        lowest: The height at every point.
        mean: The mean height of a very long line.
        excess: The height over that, summed along the line. So a short line must be higher.
    """

    lowest: tuple[float, float, float]
    mean: tuple[float, float, float]
    excess: float


FINE = Demands((0.6, 0.42, 0.25), (0.75, 0.57, 0.35), 2.5)
BROAD = Demands((0.5, 0.28, 0.2), (0.55, 0.33, 0.25), 4.0)
_FAULTS = Demands((0.25, 0.11, 0.07), (0.3, 0.15, 0.08), 1.5)


def edge_ridges(reading: Reading, demands: Demands, sensitivity: float) -> Polylines:
    """The contacts and dykes of a reading, on its pixels and with each `Value`."""
    floor = reading.floor.repeat(2, 0).repeat(2, 1)
    heights = chances(reading.edge - _FLOOR_WEIGHT * (floor - _USUAL_FLOOR))
    lines = _ridges(reading, heights, demands, sensitivity)
    return replace(lines, values=reading.values_at(lines.points))


def fault_ridges(reading: Reading, sensitivity: float) -> Polylines:
    """The lines along which other lines end or step aside."""
    traces = _drawn_out(reading.values[Value.FAULT])
    lines = _ridges(reading, traces, _FAULTS, sensitivity)
    values = reading.values_at(lines.points)
    # No fault is as sure as an edge can be, since it is only inferred.
    values[Value.CONFIDENCE] = (2.5 * reading.at(traces, lines.points)).clip(0, 0.9)
    values[Value.FAULT] = 1
    return replace(lines, values=values)


def _drawn_out(heights: Array) -> Array:
    """The highest mean of a map along a straight line through each point, less some background.

    A fault shows only here and there, where it cuts something, but those places lie in a row.
    """
    margin = 2 * _TRACE
    shape = [fft.next_fast_len(side + 2 * margin, True) for side in heights.shape]
    padding = [(margin, new - old - margin) for new, old in zip(shape, heights.shape)]
    spectrum = fft.rfft2(np.pad(heights, padding, "edge"))
    down = 2 * np.pi * fft.fftfreq(shape[0]).astype(np.float32)[:, None]
    along = 2 * np.pi * fft.rfftfreq(shape[1]).astype(np.float32)
    best = np.zeros(shape, np.float32)
    for angle in np.arange(_STRIKES) * np.pi / _STRIKES:
        k = down * math.cos(angle) + along * math.sin(angle)
        np.maximum(best, fft.irfft2(spectrum * (2 / (2 + (k * _TRACE) ** 2)), shape), out=best)
    best = best[margin:, margin:][: len(heights), : heights.shape[1]]
    return np.asarray(best - ndimage.uniform_filter(heights, 15, mode="nearest") / 2)


def _ridges(reading: Reading, heights: Array, demands: Demands, sensitivity: float) -> Polylines:
    lowest, mean = (for_sensitivity(ends, sensitivity) for ends in (demands.lowest, demands.mean))
    every = len(reading.edge) // len(heights)

    def height(points: Array) -> Array:
        return reading.at(heights, points)

    def is_on_the_ridge(one: Array, other: Array) -> Array:
        """A short gap may dip. A long one is crossed only where another line hides the way."""
        shares = np.linspace(0.1, 0.9, 7)[:, None, None]
        along = np.mean([height(at) for at in one + shares * (other - one)], axis=0)
        return along > np.interp(np.hypot(*(other - one)) / every, (10, 20), (0.7 * lowest, 0.7))

    smooth = ndimage.gaussian_filter(heights, _SMOOTH, mode="nearest")
    lines = crests(np.where(ndimage.maximum_filter(heights, 5) > lowest, smooth, np.nan))
    lines = replace(lines, points=lines.points * every + (every - 1) / 2)
    lines = lines.where((height(lines.points) > lowest) & reading.spectrum.covers(lines.points))
    lines = lines.evenly().smoothed(1)
    lines = lines.without_kinks(3 * every, _KINK)
    lines = lines.only(lines.lengths() > 2.5 * every)
    lines = parted_at_crossings(lines, _WIDEST_GAP, height(lines.points) > _SURE)
    lines = linked(lines, _WIDEST_GAP, is_on_the_ridge).evenly().smoothed(2 * every)
    return lines.only(lines.summed(height(lines.points) - mean) > demands.excess)
