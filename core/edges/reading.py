"""The maps that the network reads in a block."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..base import Array
from ..base.gaps import filled_with_nearest
from ..base.lazy_scipy import ndimage
from ..base.resampling import halved, repeated, sampled
from . import network
from .bands import levels_of
from .spectrum import BlockSpectrum

# In pairs of pixels: the floor is the lowest value within the one, blurred by the other.
_VALLEYS, _AROUND = 3, 3.0
# The network has met far more contacts than dykes, and is seldom sure of one. These are added to
# its log-odds: the first always, and up to the second where the derivative peaks. The benchmark's
# scenes then have about as many contacts that are named dykes as the other way round.
_DYKE_OFFSET, _PEAK_WEIGHT = 2.3, 2.3
_QUIET = 0.3  # the power of a band, over its local mean, under which it neither peaks nor rises
# It learned from dykes of some width, and so reads thin ones too shallow by this logarithm. That
# holds from the second depth, in pixels. At the first it is gone, as nothing reads under a pixel.
_THIN, _THIN_DEPTHS = 0.12, np.log([1.3, 2.2])
# Where the network is unsure of its edges, the faults that it infers from them do not repeat. They
# lose this share of the log-odds by which the floor is over that of clear ground.
_FAULT_FLOOR_WEIGHT, _CLEAR_FLOOR = 0.5, -2.8
# Busy ground has a higher floor than this, when that is blurred by so many more pairs of pixels.
_BUSY_FLOOR, _GROUND = -2.3, 8.0
_SIGNED = slice(-6, -3)  # where a level has its own band of the second order


class Value(IntEnum):
    """The rows of the values that each point of a line carries."""

    CONFIDENCE = 0  # The chance that a contact or a dyke lies within two pixels.
    IS_FAULT = 1  # 1 on a line that is drawn as a fault, and 0 on the others.
    DYKE = 2  # The chance that an edge here is a dyke.
    LOG_DEPTH = 3  # The logarithm of its depth in metres,
    LOG_ERROR = 4  # and that of the mean error to expect of that logarithm.
    HIGH = 5  # Positive where the field is high over the point.
    RISE_DOWN = 6  # How the field rises toward the next row,
    RISE_ALONG = 7  # and toward the next column.
    MAY_BE_FAULT = 8  # 1 where a straight contact would be a fault, as in busy ground, or else 0.


@dataclass(frozen=True)
class Reading:
    """What the network makes of a block.

    Attributes:
        spectrum: The block, with the pixels on which it was read.
        edge: On those pixels, the log-odds of a ridge along each contact and dyke.
        floor: Half as dense, the log-odds in the valleys between those ridges. It is low where the
            network is sure that it has missed nothing, as on a clean model or on pure noise.
        fault: As dense as that, the height of a ridge along each fault, from 0 to 1.
        values: As dense again, a map of what each `Value` would be if a line lay here.
    """

    spectrum: BlockSpectrum
    edge: Array
    floor: Array
    fault: Array
    values: Array

    def at(self, grid: Array, points: Array) -> Array:
        """One of these maps, at rows and columns of the pixels."""
        every = len(self.edge) // len(grid)
        return sampled(grid, (points - (every - 1) / 2) / every)

    def values_at(self, points: Array) -> Array:
        """A row for each `Value`, at rows and columns of the pixels."""
        return np.array([self.at(grid, points) for grid in self.values], np.float32)

    def edge_on_pixels_of(self, other: Reading) -> Array:
        """This reading's `edge`, on the pixels of a finer one."""
        pixels = np.indices(other.floor.shape, np.float32).reshape(2, -1) * 2 + 0.5
        coarse = self.at(self.edge, self.from_pixels_of(other, pixels)).reshape(other.floor.shape)
        return np.asarray(ndimage.uniform_filter(repeated(coarse), 3, mode="nearest"))

    def from_pixels_of(self, other: Reading, points: Array) -> Array:
        """Points on another reading's pixels, as points on this one's."""
        return self.spectrum.in_pixels(other.spectrum.in_cells(points))


def read_edges(spectrum: BlockSpectrum, is_gravity: bool) -> Reading:
    """Run the network on a block, and sort out the maps that it makes."""
    levels = levels_of(spectrum, is_gravity)
    maps = network.run(levels)
    (height, width), (near, fault, dyke, log_depth, log_error) = maps.shape[1:], maps[4:]
    # The first four maps hold the edge at the four pixels of each square of two by two.
    edge = maps[:4].reshape(2, 2, height, width).transpose(2, 0, 3, 1).reshape(2 * height, -1)
    # The network was taught nothing about empty cells, so its border values stand for them.
    edge = filled_with_nearest(np.where(spectrum.known, edge, np.nan))
    lowest = ndimage.minimum_filter(halved(edge), _VALLEYS, mode="nearest")
    floor = ndimage.gaussian_filter(lowest, _AROUND, mode="nearest")

    fault = chances(fault - _FAULT_FLOOR_WEIGHT * (floor - _CLEAR_FLOOR).clip(0))
    fault[halved(1.0 * spectrum.known) <= 0.5] = 0

    # The derivative peaks on a dyke, and only rises across a contact.
    signed = levels[0].bands[_SIGNED] + repeated(levels[1].bands[_SIGNED])
    peak, rise = signed[0] ** 2, signed[1] ** 2 + signed[2] ** 2
    dyke = chances(dyke + _DYKE_OFFSET + _PEAK_WEIGHT * (peak - rise) / (peak + rise + _QUIET))

    values = np.zeros((len(Value), height, width), np.float32)
    values[Value.CONFIDENCE], values[Value.DYKE] = chances(near), dyke
    too_shallow = dyke * np.interp(log_depth, _THIN_DEPTHS, (0, _THIN))
    values[Value.LOG_DEPTH] = log_depth + too_shallow + np.log(spectrum.pixel)
    values[Value.LOG_ERROR] = log_error
    values[[Value.HIGH, Value.RISE_DOWN, Value.RISE_ALONG]] = signed
    values[Value.MAY_BE_FAULT] = ndimage.gaussian_filter(floor, _GROUND) > _BUSY_FLOOR
    return Reading(spectrum, edge, floor, fault, values)


def chances(log_odds: Array) -> Array:
    """The logistic function, in a form that cannot overflow."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def for_sensitivity(settings: tuple[float, float, float], sensitivity: float) -> float:
    """A setting that is given for sensitivities of 0, 0.5 and 1."""
    return float(np.interp(sensitivity, (0, 0.5, 1), settings))
