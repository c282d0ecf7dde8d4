"""The maps that the network reads in a block."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ..base import Array
from ..base.gaps import filled_with_nearest
from ..base.lazy_scipy import ndimage
from ..base.resampling import halved, sampled
from . import network
from .bands import levels_of
from .spectrum import BlockSpectrum

# In pairs of pixels: the floor is the lowest value within the one, blurred by the other.
_VALLEYS, _AROUND = 3, 3.0
# The network has met far more contacts than dykes, and is seldom sure of one. These are added to
# its log-odds: the first always, and up to the second where the derivative peaks.
_DYKE_OFFSET, _PEAK_WEIGHT = 0.5, 1.5
# Busy ground has a higher floor than this, when that is blurred by so many more pairs of pixels.
_BUSY_FLOOR, _GROUND = -2.3, 8.0
_SIGNED = slice(-6, -3)  # where a level has its own band of the second order


class Value(IntEnum):
    """The rows of the values that each point of a line carries."""

    CONFIDENCE = 0  # The chance that a contact or a dyke lies within two pixels.
    FAULT = 1  # The height of a ridge along each fault. It is 1 on a line that is drawn as one.
    DYKE = 2  # The chance that an edge here is a dyke.
    LOG_DEPTH = 3  # The logarithm of its depth in metres,
    LOG_ERROR = 4  # and that of the mean error to expect of that logarithm.
    HIGH = 5  # Positive where the field is high over the point.
    RISE_DOWN = 6  # How the field rises toward the next row,
    RISE_ALONG = 7  # and toward the next column.
    BUSY = 8  # 1 where the ground around is full of other edges, and 0 where it is bare.


@dataclass(frozen=True)
class Reading:
    """What the network makes of a block.

    Attributes:
        spectrum: The block, with the pixels on which it was read.
        edge: On those pixels, the log-odds of a ridge along each contact and dyke.
        floor: Half as dense, the log-odds in the valleys between those ridges. It is low where the
            network is sure that it has missed nothing, as on a clean model or on pure noise.
        values: As dense as that, a map of what each `Value` would be if a line lay here.
    """

    spectrum: BlockSpectrum
    edge: Array
    floor: Array
    values: Array

    def at(self, grid: Array, points: Array) -> Array:
        """One of these maps, at rows and columns of the pixels."""
        every = len(self.edge) // len(grid)
        return sampled(grid, (points - (every - 1) / 2) / every)

    def values_at(self, points: Array) -> Array:
        return np.array([self.at(grid, points) for grid in self.values], np.float32)

    def edge_on_pixels_of(self, other: Reading) -> Array:
        pixels = np.indices(other.floor.shape, np.float32).reshape(2, -1) * 2 + 0.5
        coarse = self.at(self.edge, self.from_pixels_of(other, pixels)).reshape(other.floor.shape)
        return np.asarray(
            ndimage.uniform_filter(coarse.repeat(2, 0).repeat(2, 1), 3, mode="nearest")
        )

    def from_pixels_of(self, other: Reading, points: Array) -> Array:
        """Points on another reading's pixels, as points on this one's."""
        return self.spectrum.in_pixels(other.spectrum.in_cells(points))


def read_edges(spectrum: BlockSpectrum, is_gravity: bool) -> Reading:
    levels = levels_of(spectrum, is_gravity)
    maps = network.run(levels)
    height, width = maps.shape[1:]
    edge = maps[:4].reshape(2, 2, height, width).transpose(2, 0, 3, 1).reshape(2 * height, -1)
    # The network was taught nothing about empty cells, so its border values stand for them.
    edge = filled_with_nearest(np.where(spectrum.known, edge, np.nan))
    lowest = ndimage.minimum_filter(halved(edge), _VALLEYS, mode="nearest")
    floor = ndimage.gaussian_filter(lowest, _AROUND, mode="nearest")
    signed = levels[0].bands[_SIGNED] + levels[1].bands[_SIGNED].repeat(2, 1).repeat(2, 2)
    near, fault, dyke, log_depth, log_error = maps[4:]
    fault = np.where(halved(1.0 * spectrum.known) > 0.5, chances(fault), 0)
    # The derivative peaks on a dyke, and only rises across a contact.
    peak, rise = signed[0] ** 2, signed[1] ** 2 + signed[2] ** 2
    dyke = chances(dyke + _DYKE_OFFSET + _PEAK_WEIGHT * (peak - rise) / (peak + rise + 0.3))
    values = [chances(near), fault, dyke, log_depth + np.log(spectrum.pixel), log_error, *signed]
    values.append(ndimage.gaussian_filter(floor, _GROUND) > _BUSY_FLOOR)
    return Reading(spectrum, edge, floor, np.array(values, np.float32))


def chances(log_odds: Array) -> Array:
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


def for_sensitivity(settings: tuple[float, float, float], sensitivity: float) -> float:
    """A setting that is given for sensitivities of 0, 0.5 and 1."""
    return float(np.interp(sensitivity, (0, 0.5, 1), settings))
