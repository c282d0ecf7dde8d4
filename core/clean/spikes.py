"""Finds isolated readings that are sharper than any buried source could make them."""

from __future__ import annotations

import numpy as np

from ..base import Array, sliding
from ..base.lazy_scipy import ndimage

SPIKE_REACH = 10  # cells of the grid that the test of one cell depends on
_REACH = 7  # cells round a spike, beyond the nearest four of which the ground must be calm
_OVER_NOISE, _OVER_NEIGHBOURS = 5.0, 2.5
# The fourth difference over the second, along a row or a column. One wrong cell gives 3, and a
# dipole one and a half cells deep 2.56.
_SHARP = 2.75
_SPREAD = 4.5  # cells over which gridding may have smeared one wrong reading


def find_spikes(values: Array, noise: float) -> tuple[Array, Array]:
    """The cells that spikes have spoiled, and the row and column of each spike's summit."""
    rough = _laplacian(_laplacian(values))
    size = np.abs(np.nan_to_num(rough))
    lone = np.zeros((2 * _REACH + 1,) * 2)
    lone[_REACH, _REACH] = 1
    lone = _laplacian(_laplacian(lone))  # the roughness round one wrong cell
    stands_out = size > _OVER_NOISE * np.linalg.norm(lone) * noise
    stands_out &= size > 6 * ndimage.uniform_filter(size, len(lone))
    summits = np.array(np.nonzero(stands_out))
    around = _around(np.nan_to_num(rough), summits, 0)
    top, distance = size[tuple(summits)], np.hypot(*(np.indices(lone.shape) - _REACH))
    calm = np.abs(around[:, (distance > 4) & (distance <= _REACH)]).max(axis=1, initial=0)
    is_isolated = top > _OVER_NEIGHBOURS * calm

    near = _around(values, summits, np.nan)
    lines = np.array([near[:, _REACH], near[:, :, _REACH]])[..., _REACH - 2 : _REACH + 3]
    second, fourth = (np.abs(np.diff(lines, n)[..., 2 - n // 2]) for n in (2, 4))
    at_border = np.isnan(fourth).any(axis=0)
    is_sharp = (fourth > _SHARP * second).any(axis=0) | (at_border & (top > 10 * calm))
    # What is left of the roughness if the summit's cell alone is mended.
    rest = around - lone * (around[:, _REACH, _REACH] / lone[_REACH, _REACH])[:, None, None]
    rest = np.abs(rest[:, distance <= 2]).max(axis=1, initial=0)
    is_one_cell = (rest < 0.05 * top) | (is_sharp & ~is_isolated & (rest < 0.12 * top))
    is_one_cell |= is_isolated & ((rest < 1.5 * calm) | (at_border & is_sharp))
    is_summit = top >= np.abs(around[:, distance <= 2]).max(axis=1, initial=0)
    is_spike = is_summit & (is_one_cell | (is_isolated & is_sharp))

    spoiled = np.zeros(np.add(values.shape, 2 * _REACH), bool)
    for index in np.flatnonzero(is_spike):
        row, column = summits[:, index]
        smear = ndimage.maximum_filter(np.abs(around[index]), 3) > calm[index]
        reach = 0 if is_one_cell[index] else _SPREAD
        spoiled[row : row + len(lone), column : column + len(lone)] |= (distance <= reach) & smear
    return spoiled[_REACH:-_REACH, _REACH:-_REACH], summits[:, is_spike]


def _laplacian(values: Array) -> Array:
    """Minus the Laplacian in cell units, from whichever neighbours have data."""
    total = values - values
    for step, axis in ((np.nan_to_num(np.diff(values, axis=n), copy=False), n) for n in (0, 1)):
        total.swapaxes(0, axis)[1:] += step.swapaxes(0, axis)
        total.swapaxes(0, axis)[:-1] -= step.swapaxes(0, axis)
    return total


def _around(values: Array, cells: Array, outside: float) -> Array:
    """The square round each of these cells."""
    padded = np.pad(values, _REACH, constant_values=outside)
    return sliding(padded, (2 * _REACH + 1,) * 2)[cells[0], cells[1]]
