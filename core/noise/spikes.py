"""Finds isolated readings that are sharper than any buried source could make them.

The test looks at the *roughness*, the Laplacian taken twice, in which geology is faint and one
wrong cell leaves a known pattern. A spike is either one wrong cell, or one wrong reading that
gridding has smeared over a few.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from ..base import Array, Window, sliding
from ..base.blocks import WindowedGrid
from ..base.lazy_scipy import ndimage

# In cells: the reach of the pattern of one wrong cell, of a smeared reading, and of the ring beyond
# that in which the ground must be calm.
_PATTERN, _SMEAR, _REACH = 2, 4.5, 7
_BLOCK, _OVERLAP = 512, 20  # cells. The test of a cell depends on ten either way.
# A spike's roughness is at least so many times: the noise's, the mean round it, and the highest in
# the ring. At the border, which hides its sharpness or part of the ring, the last must be higher.
_OVER_NOISE, _OVER_MEAN, _OVER_RING, _OVER_RING_AT_BORDER = 5.0, 6, 2.5, 10
# The fourth difference over the second, along a row or a column. One wrong cell gives 3, and a
# dipole one and a half cells deep 2.56.
_SHARP = 2.75
# The roughness that may be left when one cell is mended: as a share of the spike's own, anywhere
# and for a sharp spike in busy ground; and for an isolated spike, over the highest in the ring.
_LEFT, _LEFT_IF_BUSY, _LEFT_OVER_RING = 0.05, 0.12, 1.5


def count_spikes(grid: WindowedGrid, noise: float) -> int:
    """The number of spikes in a grid of any size."""
    count = 0
    for block, own, summits in grid.in_blocks(_BLOCK, _OVERLAP, partial(_summits, noise=noise)):
        at = summits.T + np.array([span.start for span in block])
        is_own = (at >= [span.start for span in own]) & (at < [span.stop for span in own])
        count += int(is_own.all(axis=1).sum())
    return count


def _summits(values: Array, _: Window, noise: float) -> Array:
    return find_spikes(values, noise)[1]


def find_spikes(values: Array, noise: float) -> tuple[Array, Array]:
    """The cells that spikes have spoiled, and the row and column of each spike's summit."""
    distance = np.hypot(*(np.indices((2 * _REACH + 1,) * 2) - _REACH))
    pattern, side = _laplacian(_laplacian(np.where(distance == 0, 1.0, 0.0))), len(distance)
    rough = np.nan_to_num(_laplacian(_laplacian(values)))
    size = np.abs(rough)
    stands_out = size > _OVER_NOISE * np.linalg.norm(pattern) * noise
    stands_out &= size > _OVER_MEAN * ndimage.uniform_filter(size, side)
    summits = np.array(np.nonzero(stands_out))
    around, top = _around(rough, summits, 0), size[tuple(summits)]

    def highest(squares: Array, where: Array) -> Array:
        return np.asarray(np.abs(squares[:, where]).max(axis=1, initial=0))

    in_ring = (distance > 2 * _PATTERN) & (distance <= _REACH)
    ring = highest(around, in_ring)
    is_isolated, is_far_over_ring = top > _OVER_RING * ring, top > _OVER_RING_AT_BORDER * ring
    near = _around(values, summits, np.nan)
    cross = np.array([near[:, _REACH], near[:, :, _REACH]])[..., _REACH - 2 : _REACH + 3]
    second, fourth = (np.abs(np.diff(cross, n)[..., 2 - n // 2]) for n in (2, 4))
    at_border = np.isnan(fourth).any(axis=0)
    is_sharp = (fourth > _SHARP * second).any(axis=0)
    is_sharp |= at_border & is_far_over_ring

    excess = around[:, _REACH, _REACH] / pattern[_REACH, _REACH]
    left = highest(around - pattern * excess[:, None, None], distance <= _PATTERN)
    is_one_cell = (left < _LEFT * top) | (is_sharp & ~is_isolated & (left < _LEFT_IF_BUSY * top))
    is_one_cell |= is_isolated & ((left < _LEFT_OVER_RING * ring) | (at_border & is_sharp))
    is_summit = top >= highest(around, distance <= _PATTERN)
    # A ridge that runs out of the survey looks isolated too, since no roughness is seen outside.
    sees_the_ring = np.isfinite(near[:, in_ring]).all(axis=1)
    is_smeared = is_sharp & np.where(sees_the_ring, is_isolated, is_far_over_ring)
    is_spike = is_summit & (is_one_cell | is_smeared)

    spoiled = np.zeros(np.add(values.shape, 2 * _REACH), bool)
    for index in np.flatnonzero(is_spike):  # A smear reaches as far as it is rougher than the ring.
        row, column = summits[:, index]
        smear = ndimage.maximum_filter(np.abs(around[index]), 3) > ring[index]
        reach = 0 if is_one_cell[index] else _SMEAR
        spoiled[row : row + side, column : column + side] |= (distance <= reach) & smear
    return spoiled[_REACH:-_REACH, _REACH:-_REACH], summits[:, is_spike]


def _laplacian(values: Array) -> Array:
    """Minus the Laplacian in cell units, from whichever neighbours have data."""
    total = values - values  # It is zero, or NaN where the cell is empty.
    for step, axis in ((np.nan_to_num(np.diff(values, axis=n), copy=False), n) for n in (0, 1)):
        total.swapaxes(0, axis)[1:] += step.swapaxes(0, axis)
        total.swapaxes(0, axis)[:-1] -= step.swapaxes(0, axis)
    return total


def _around(values: Array, cells: Array, outside: float) -> Array:
    """The square round each of these cells."""
    padded = np.pad(values, _REACH, constant_values=outside)
    return sliding(padded, (2 * _REACH + 1,) * 2)[cells[0], cells[1]]
