"""Follows the ridges that the network reads, along edges and along faults. Lengths are pixels.

The floor is the level of the valleys between the ridges. `Reading` says more of it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..base import Array
from ..base.lazy_scipy import fft, ndimage
from ..base.resampling import halved, repeated
from ..lines.linking import linked, parted_at_crossings
from ..lines.polylines import Polylines
from ..lines.tracing import crests
from .reading import Reading, Value, chances, for_sensitivity

# Some lengths count the samples of the map that is followed, which are one or two pixels apart.
_KINK = 3, np.radians(42)  # A ridge that turns so much within so many samples has met another.
_SMOOTH = 0.8  # samples; the blur that keeps a ridge from wavering
_SHORTEST_PIECE = 2.5  # samples. A shorter one has no heading by which to join it.
_WIDEST_GAP = 38  # Two lines that cross at a small angle share one ridge for about so far.
# Across a gap of up to the first length, in samples, a ridge may dip to this share of the lowest
# height. From the second length on it must keep this height, as where another line hides the way.
_GAPS, _DIP, _HIDDEN = (10, 20), 0.7, 0.7
_SURE = 0.8  # the height from which two ridges that meet are taken to cross
# A ridge over a lower floor than the usual one counts for more, by this share of the difference in
# log-odds. Only noise has a floor under the lowest, and its ridges must gain nothing by that.
_FLOOR_WEIGHT, _USUAL_FLOOR, _LOWEST_FLOOR = 0.9, -2.5, -4.0
_SURE_ODDS, _MOST_TRUST = 1.5, 1.0  # log-odds: of a pixel that is sure, and that a ridge may gain
# The shares of sure pixels between which trust grows. Real surveys have had less than the first.
_SURE_SHARES = 0.003, 0.009
_VERY_LONG = 190  # Shorter faint ridges do not repeat between two surveys of one ground.
# Nor do those among many others, so a long ridge loses log-odds where their mean round it is high.
_ALONE = 12  # pairs of pixels over which that mean is taken
# It loses so many times the amount by which that mean is over the log-odds of uncrowded ground.
_UNCROWDED, _CROWD_WEIGHT = -1.1, 2.0
_DEEP = 6  # A faint dyke that lies deeper is left to the broad reading.
_TRACE, _STRIKES = 12, 24  # samples over which a fault is followed, and in how many directions
_BACKGROUND = 15  # samples over which the background of the faults' map is averaged
# A fault's confidence is so many times its height, and no more than this, since it is inferred.
_FAULT_GAIN, _SUREST_FAULT = 2.5, 0.9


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


FINE = Demands((0.5, 0.23, 0.18), (0.7, 0.46, 0.25), 5.0)
BROAD = Demands((0.5, 0.22, 0.15), (0.55, 0.3, 0.2), 4.8)
_LONG = Demands((0.5, 0.33, 0.25), (0.6, 0.4, 0.3), 0)
_FAULTS = Demands((0.25, 0.11, 0.07), (0.3, 0.15, 0.08), 1.5)


def trust_in(reading: Reading) -> float:
    """The log-odds that ridges gain in a block where the network is sure of many others.

    Such ground is like that from which it learned, so its faint ridges are mostly right too.
    """
    on_survey = reading.edge[reading.spectrum.known]
    sure = np.mean(on_survey > _SURE_ODDS) if on_survey.size else 0
    return float(np.interp(sure, _SURE_SHARES, (0, _MOST_TRUST)))


def edge_ridges(reading: Reading, demands: Demands, trust: float, sensitivity: float) -> Polylines:
    """The contacts and dykes of a reading, on its pixels and with each `Value`.

    `trust` is added to the log-odds of every ridge.
    """
    floor = repeated(reading.floor.clip(min=_LOWEST_FLOOR))
    heights = chances(reading.edge - _FLOOR_WEIGHT * (floor - _USUAL_FLOOR) + trust)
    lines = _ridges(reading, heights, demands, sensitivity)
    return replace(lines, values=reading.values_at(lines.points))


def long_dykes(reading: Reading, sensitivity: float) -> Polylines:
    """The faint dykes that run alone through other rocks for a very long way.

    Their length vouches for them, so they are followed however high the floor is. On a low floor
    they need no such help.
    """
    around = ndimage.gaussian_filter(halved(reading.edge), _ALONE, mode="nearest")
    heights = chances(reading.edge - _CROWD_WEIGHT * repeated(around - _UNCROWDED).clip(0))
    lines = _ridges(reading, heights * repeated(reading.floor > _USUAL_FLOOR), _LONG, sensitivity)
    lines = replace(lines, values=reading.values_at(lines.points))
    is_shallow = lines.mean(lines.values[Value.LOG_DEPTH]) < np.log(_DEEP * reading.spectrum.pixel)
    is_dyke = lines.mean(lines.values[Value.DYKE]) > 0.5
    return lines.only((lines.lengths() > _VERY_LONG) & is_shallow & is_dyke)


def fault_ridges(reading: Reading, sensitivity: float) -> Polylines:
    """The lines along which other lines end or step aside."""
    traces = _drawn_out(reading.fault)
    lines = _ridges(reading, traces, _FAULTS, sensitivity)
    values = reading.values_at(lines.points)
    values[Value.CONFIDENCE] = (_FAULT_GAIN * reading.at(traces, lines.points)).clip(
        0, _SUREST_FAULT
    )
    values[Value.IS_FAULT] = 1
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
    return np.asarray(best - ndimage.uniform_filter(heights, _BACKGROUND, mode="nearest") / 2)


def _ridges(reading: Reading, heights: Array, demands: Demands, sensitivity: float) -> Polylines:
    """The ridges of a map of `heights` that meet the demands, on the reading's pixels."""
    lowest, mean = (for_sensitivity(ends, sensitivity) for ends in (demands.lowest, demands.mean))
    every = len(reading.edge) // len(heights)

    def height(points: Array) -> Array:
        return reading.at(heights, points)

    def is_on_the_ridge(one: Array, other: Array) -> Array:
        shares = np.linspace(0.1, 0.9, 7)[:, None, None]
        along = np.mean([height(at) for at in one + shares * (other - one)], axis=0)
        return along > np.interp(np.hypot(*(other - one)) / every, _GAPS, (_DIP * lowest, _HIDDEN))

    # Tracing is quicker where it need not look at the ground between the ridges.
    smooth = ndimage.gaussian_filter(heights, _SMOOTH, mode="nearest")
    lines = crests(np.where(ndimage.maximum_filter(heights, 5) > lowest, smooth, np.nan))
    lines = replace(lines, points=lines.points * every + (every - 1) / 2)
    lines = lines.where((height(lines.points) > lowest) & reading.spectrum.covers(lines.points))
    lines = lines.evenly().smoothed(1)
    lines = lines.without_kinks(_KINK[0] * every, _KINK[1])
    lines = lines.only(lines.lengths() > _SHORTEST_PIECE * every)
    lines = parted_at_crossings(lines, _WIDEST_GAP, height(lines.points) > _SURE)
    lines = linked(lines, _WIDEST_GAP, is_on_the_ridge).evenly().smoothed(2 * every)
    return lines.only(lines.summed(height(lines.points) - mean) > demands.excess)
