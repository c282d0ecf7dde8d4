"""Finite differences, and statistics in a moving window.

Unlike a derivative through the FFT, differences do not ring, so an error stays where it was made.
Each starts from differences of neighbours, which floating point takes without rounding.
"""

from __future__ import annotations

import numpy as np

from ..base import Array

# Weights of the differences across 1, 2, ... cells either way.
EIGHTH_ORDER = (4 / 5, -1 / 5, 4 / 105, -1 / 280)
FOURTH_ORDER = (2 / 3, -1 / 12)
# The eighth-order second derivative, as weights on the steps between neighbours.
_CURVATURE = (205 / 144, -127 / 720, 17 / 720, -1 / 560)


def _part(values: Array, axis: int, start: int, count: int) -> Array:
    return values[:, start : start + count] if axis else values[start : start + count]


def _weighted(values: Array, axis: int, weights: tuple[float, ...], gap: int) -> Array:
    """Σ weight × (value ahead − value behind); the nearest pair lies `gap` cells apart."""
    behind = len(weights) - 1
    count = values.shape[axis] - 2 * behind - gap
    for distance, weight in enumerate(weights):
        term = _part(values, axis, behind + gap + distance, count)
        term = term - _part(values, axis, behind - distance, count)
        term *= weight
        if distance == 0:
            total = term
        else:
            total += term
    return total


def slope(values: Array, axis: int, weights: tuple[float, ...], scale: float) -> Array:
    """`scale` times the first derivative. Trims `len(weights)` cells from both ends."""
    return _weighted(values, axis, tuple(scale * weight for weight in weights), 2)


def curvature(values: Array, axis: int, scale: float) -> Array:
    """`scale` times the second derivative. Trims four cells from both ends."""
    steps = _weighted(values, axis, (1.0,), 1)
    return _weighted(steps, axis, tuple(scale * weight for weight in _CURVATURE), 1)


def roughness(values: Array) -> Array:
    """Minus the five-point Laplacian, in cell units. Trims one cell all round."""
    down = values[1:, 1:-1] - values[:-1, 1:-1]
    along = values[1:-1, 1:] - values[1:-1, :-1]
    total = down[:-1] - down[1:]
    total += along[:, :-1] - along[:, 1:]
    return total


def _over_window(values: Array, window: int, combine: np.ufunc) -> Array:
    for axis in (0, 1):
        count = values.shape[axis] - window + 1
        total = _part(values, axis, 0, count).copy()
        for start in range(1, window):
            combine(total, _part(values, axis, start, count), out=total)
        values = total
    return values


def largest(values: Array, window: int) -> Array:
    """The maximum in a square. Trims half of it all round."""
    return _over_window(values, window, np.maximum)


def deviation(values: Array, window: int) -> Array:
    """The standard deviation in a square. Trims half of it all round."""
    wide = values.astype(float)
    total, squares = (_over_window(part, window, np.add) for part in (wide, wide * wide))
    squares *= window**2
    squares -= total * total
    return (np.sqrt(np.maximum(squares, 0)) / window**2).astype(values.dtype)
