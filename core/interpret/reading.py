"""The maps that the network reads in a block, and how two readings at two scales become one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import Array
from ..base.lazy_scipy import ndimage
from . import network
from .bands import Bands, halved

_CLAIM = 5  # A ridge keeps broad ones out of a square of this many pairs of pixels.
_BROAD_SHARE = 0.9  # of a broad ridge's height that counts
_BROAD_NEAR = 0.6  # the chance that a sure broad ridge lies within two fine pixels of its edge


@dataclass(frozen=True)
class Reading:
    """The network's maps of a block. The first two are on its pixels, and the rest half as dense.

    Attributes:
        edge: A ridge along each contact and dyke, which is as high as 1 where the edge is certain.
        near: The chance that a contact or a dyke lies within two pixels.
        fault: A ridge like that of `edge`, along each fault.
        traits: Six maps of what an edge would be, if one lay here. They are the chance that it is a
            dyke; the logarithm of its depth in pixels; the logarithm of the mean error to expect of
            that; and the field's vertical derivative, with its parts down and along the grid.
    """

    edge: Array
    near: Array
    fault: Array
    traits: Array

    def filled_in(self, broad: Reading, zoom: Array) -> Reading:
        """Add the edges of a reading on pixels `zoom` times as large, where this one has none."""
        own = halved(self.edge)
        claimed = ndimage.uniform_filter(ndimage.maximum_filter(own, _CLAIM), 3)
        free = np.maximum(1 - claimed / 0.8, 0)
        added = _BROAD_SHARE * free * _resampled(broad.edge, own.shape, 2 / zoom, 0.5 / zoom)
        traits = _resampled(broad.traits, own.shape, 1 / zoom, (0.5 / zoom - 0.5) / 2)
        traits[1] += np.log(zoom).mean()
        share = added**2 / (added**2 + own**2 + 1e-3)
        added = _resampled(added, self.edge.shape, np.full(2, 0.5), np.full(2, -0.25))
        return Reading(
            self.edge + added,
            self.near + (1 - self.near) * _BROAD_NEAR * added,
            self.fault,
            self.traits + share * (traits - self.traits),
        )


def read(bands: Bands) -> Reading:
    maps = network.run(bands.levels)
    maps[:10] = 0.5 + 0.5 * np.tanh(maps[:10] / 2)  # From odds to chances.
    height, width = shape = maps.shape[1:]
    fine = maps[:8].reshape(2, 2, 2, height, width).transpose(0, 3, 1, 4, 2)
    edge, near = fine.reshape(2, 2 * height, 2 * width)
    first, second = (level[:3] for level in bands.levels[:2])
    signal = first + _resampled(second, shape, np.full(2, 0.5), np.full(2, -0.25))
    return Reading(edge, near, maps[8], np.concatenate([maps[9:], signal]))


def _resampled(maps: Array, shape: tuple[int, ...], steps: Array, starts: Array) -> Array:
    """Maps interpolated at places that lie `steps` apart, down and along, from `starts` on."""
    for axis in (-1, -2):
        at = np.clip(starts[axis] + steps[axis] * np.arange(shape[axis]), 0, maps.shape[axis] - 1)
        before = np.minimum(at.astype(int), maps.shape[axis] - 2)
        share = (at - before).astype(np.float32).reshape(-1, *[1] * (-1 - axis))
        maps = maps.take(before, axis) * (1 - share) + maps.take(before + 1, axis) * share
    return maps
