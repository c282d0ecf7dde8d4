"""Filters that balance an amplitude against its surroundings or its Riesz transforms."""

from __future__ import annotations

import numpy as np

from ..base import NOT_NEGATIVE, POSITIVE, Array, Range
from ..engine import stencils
from ..engine.derivatives import Derivatives, riesz
from ..engine.expressions import Expression, Precision, atan, clip, length, norm
from ..engine.field import formula
from .amplitudes import analytic_signal, thg, zero_order_as

_PHASE_RAMP = 0.001  # radians either side of an edge


@formula(window=Range(3, 51))
def nstd(f: Derivatives, *, window: int = 5) -> Expression:
    """``s(f_z) / (s(f_x) + s(f_y) + s(f_z))`` (Cooper and Cowan, 2008).

    s is the standard deviation in a square of `window` cells. Peaks over edges.
    """
    x, y, z = (f.windowed(stencils.deviation, grid, window) for grid in (f.x, f.y, f.z))
    return z / (x + y + z)


@formula(window=Range(3, 51))
def nthd(f: Derivatives, *, window: int = 5) -> Expression:
    """The THG over its maximum in a window of cells (Ma and Li, 2012). From 0 to 1."""
    return thg(f) / f.windowed(stencils.largest, thg(f), window)


@formula(k=NOT_NEGATIVE)
def balanced_as(f: Derivatives, *, k: float = 0.0) -> Expression:
    """``AS / (k + √(AS² + r_x(AS)² + r_y(AS)²))``, r the Riesz transforms (Cooper, 2009)."""
    signal = analytic_signal(f)
    return signal / (k + norm(signal, *f.riesz(signal)))


@formula()
def tilt_of_zero_order_as(f: Derivatives) -> Expression:
    """``atan(V(AS₀) / H(AS₀))`` (Cooper, 2014). Peaks over edges."""
    return atan(f.vertical(zero_order_as(f)), f.horizontal(zero_order_as(f)))


@formula(scale=POSITIVE)
def monogenic_phase(f: Derivatives, *, scale: float | None = None) -> Expression:
    """``atan(√(r_x(b)² + r_y(b)²) / b)`` (Hidalgo-Gato and Barbosa, 2017). Changes sign at edges.

    b is the field continued to 0.9 times `scale`, less that continued to `scale`, which is in
    metres and by default the cell size.
    """
    band, *across = (
        f.transformed(
            _poisson_band, scale or f.cell.size, axis, precision=Precision.WHITENED, spread=2
        )
        for axis in (None, 0, 1)
    )
    # The angle turns from +90° to −90° over a narrow ramp. At a true jump, rounding would decide
    # the sign of a cell that lies on the edge, and the map would depend on the processor.
    return atan(norm(*across), abs(band)) * clip(band / norm(*across) / _PHASE_RAMP, -1, 1)


def _poisson_band(east: Array, north: Array, scale: float, axis: int | None) -> Array:
    exponent = np.minimum(length(east, north) * scale, 60)
    band = np.exp(-exponent) * np.expm1(0.1 * exponent)
    return band if axis is None else band * riesz(east, north, axis)
