"""Filters that balance an amplitude against its surroundings or its Riesz transforms."""

from __future__ import annotations

from functools import partial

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
    """Normalized standard deviation (Cooper and Cowan, 2008).

    It is ``s(f_z) / (s(f_x) + s(f_y) + s(f_z))``, where s is the standard deviation in a square.

    Args:
        field: Gravity, or magnetics reduced to the pole.
        window: The side of the square in cells, an odd number from 3 to 51.

    Returns:
        A ratio from 0 to 1. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.nstd(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.39, 0.24, 0.74, 0.24, 0.39]
    """
    x, y, z = (f.windowed(stencils.deviation, grid, window) for grid in (f.x, f.y, f.z))
    return z / (x + y + z)


@formula(window=Range(3, 51))
def nthd(f: Derivatives, *, window: int = 5) -> Expression:
    """The total horizontal gradient over its maximum in a square (Ma and Li, 2012).

    Args:
        field: Gravity, or magnetics reduced to the pole.
        window: The side of the square in cells, an odd number from 3 to 51.

    Returns:
        A ratio from 0 to 1. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.nthd(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.56, 0.55, 1.0, 0.55, 0.56]
    """
    return thg(f) / f.windowed(stencils.largest, thg(f), window)


@formula(k=NOT_NEGATIVE)
def balanced_as(f: Derivatives, *, k: float = 0.0) -> Expression:
    """Balanced analytic signal, ``AS / (k + √(AS² + r_x(AS)² + r_y(AS)²))`` (Cooper, 2009).

    r_x and r_y are the Riesz transforms, east and north.

    Args:
        field: Gravity or magnetics. An inclined field and remanence do little harm.
        k: In the field's unit per metre. The map fades where the analytic signal is weaker.

    Returns:
        A ratio from 0 to 1. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.balanced_as(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.75, 0.88, 1.0, 0.88, 0.75]
    """
    signal = analytic_signal(f)
    return signal / (k + norm(signal, *f.riesz(signal)))


@formula()
def tilt_of_zero_order_as(f: Derivatives) -> Expression:
    """Tilt of the zero-order analytic signal, ``atan(V(AS₀) / H(AS₀))`` (Cooper, 2014).

    H is the length of a horizontal gradient, and V multiplies a spectrum by |k|.

    Args:
        field: Gravity or magnetics. An inclined field and remanence do little harm.

    Returns:
        An angle in radians, from −π/2 to π/2. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> dyke = np.tile(100 / (1 + (np.arange(-40, 41) / 3) ** 2), (81, 1))  # nT
        >>> edges = core.tilt_of_zero_order_as(core.Field(dyke, 100))
        >>> edges[40, 34:47:3].round(1).tolist()  # The dyke is in the middle.
        [-0.2, 0.3, 1.6, 0.3, -0.2]
    """
    return atan(f.vertical(zero_order_as(f)), f.horizontal(zero_order_as(f)))


@formula(scale=POSITIVE)
def monogenic_phase(f: Derivatives, *, scale: float | None = None) -> Expression:
    """Local phase of the monogenic signal (Hidalgo-Gato and Barbosa, 2017).

    It is ``atan(√(r_x(b)² + r_y(b)²) / b)``, where b is the field continued to 0.9 times `scale`,
    less that continued to `scale`. r_x and r_y are the Riesz transforms, east and north.

    Args:
        field: Gravity, or magnetics reduced to the pole.
        scale: In metres, and by default the cell size. A larger one shows deeper structure.

    Returns:
        An angle in radians that steps between π/2 and −π/2 across an edge.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.monogenic_phase(core.Field(contact, 100))
        >>> edges[40, [38, 39, 41, 42]].round(1).tolist()  # The contact is in the middle.
        [-1.1, -1.3, 1.3, 1.1]
    """
    transformed = partial(f.transformed, _poisson_band, precision=Precision.WHITENED, spread=2)
    band, *across = (transformed(scale or f.cell.size, axis) for axis in (None, 0, 1))
    # The angle turns from +90° to −90° over a narrow ramp. At a true jump, rounding would decide
    # the sign of a cell that lies on the edge, and the map would depend on the processor.
    return atan(norm(*across), abs(band)) * clip(band / norm(*across) / _PHASE_RAMP, -1, 1)


def _poisson_band(east: Array, north: Array, scale: float, axis: int | None) -> Array:
    exponent = np.minimum(length(east, north) * scale, 60)
    band = np.exp(-exponent) * np.expm1(0.1 * exponent)
    return band if axis is None else band * riesz(east, north, axis)
