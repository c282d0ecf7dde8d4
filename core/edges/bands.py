"""What the network sees of a survey: its derivatives at five scales, each in local proportion.

A band is a blurred vertical derivative of the field at the pole, with the two horizontal ones of
the same order. All three are divided by the local size of their analytic signal, so the unit of
the grid does not matter. How those sizes compare, between bands and between places, is given too.

The weights of the network hold for exactly these bands. After any change, run scripts/train.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import Array
from ..base.lazy_scipy import ndimage
from ..base.resampling import halved
from .spectrum import BlockSpectrum

# Of the derivatives at each scale. Each scale is sampled half as densely as the one before it.
_ORDERS = ((2, 3.5), *[(1, 2, 3)] * 4)
_FINEST_BLUR, _BLUR = 0.7, 0.9  # in samples of the scale
_LOCAL = 2.5  # samples; the Gaussian over which the size of a band is measured
_FINEST_LOCAL = 1.5  # the same for the finest scale, in samples of the next


@dataclass(frozen=True)
class BandLevel:
    """The network's input at one density of samples, as two stacks of maps.

    Attributes:
        bands: First those of the next finer scale, and then the level's own. They change sign with
            the field. On the first level, each finer map is folded into four.
        sizes: Logarithms of the ratios between the bands' sizes, and a last map. On the first
            level that is the share of measured pixels, and on the others it is 1 for gravity.
    """

    bands: Array
    sizes: Array


def levels_of(spectrum: BlockSpectrum, is_gravity: bool) -> list[BandLevel]:
    """The input at a half, a quarter, an eighth and a sixteenth of the pixels' density."""
    finer, finer_sizes = _scale(spectrum, 0)
    levels: list[BandLevel] = []
    for scale in range(1, len(_ORDERS)):
        bands, sizes = _scale(spectrum, scale)
        if levels:
            finer, finer_sizes = halved(finer), halved(finer_sizes[:1])
            last = np.full_like(sizes[0], is_gravity)
        else:
            last = halved(spectrum.known.astype(np.float32))
        around = ndimage.gaussian_filter(sizes[0], 2 * _LOCAL, mode="nearest", truncate=3)
        ratios = np.array([*finer_sizes, *sizes[1:], around]) - sizes[0]
        levels.append(BandLevel(np.concatenate([finer, bands]), np.array([*ratios, last])))
        finer, finer_sizes = bands, sizes
    return levels


def _scale(spectrum: BlockSpectrum, scale: int) -> tuple[Array, Array]:
    """The maps of a scale's bands over their local size, and the logarithm of each band's size."""
    every = 2**scale
    blur = _BLUR * every if scale else _FINEST_BLUR
    bands, sizes = [], []
    for order in _ORDERS[scale]:
        # With the blur as the unit of length, bands of every order and scale are of like size.
        maps = spectrum.gradient(order, blur=blur, every=every) * np.float32(blur**order)
        power = np.einsum("kij,kij->ij", maps, maps)
        if not scale:
            maps, power = _folded(maps), halved(power)
        local = _LOCAL if scale else _FINEST_LOCAL
        power = ndimage.gaussian_filter(power, local, mode="nearest", truncate=3)
        size = np.sqrt(power + np.float32(spectrum.faintest / every) ** 2)
        bands.append(maps / size)
        sizes.append(np.log(size))
    return np.concatenate(bands), np.array(sizes)


def _folded(maps: Array) -> Array:
    """Each map as four of half the density, one for each pixel of a square of two by two."""
    count, rows, columns = maps.shape
    squares = maps.reshape(count, rows // 2, 2, columns // 2, 2).transpose(0, 2, 4, 1, 3)
    return squares.reshape(4 * count, rows // 2, columns // 2)
