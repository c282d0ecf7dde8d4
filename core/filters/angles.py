"""The edge filters of one grid. z is down, lengths are metres and angles are radians.

H(g) is the length of g's horizontal gradient, and V(g) is g's spectrum times |k|. The THG, the
analytic signal and the tilt are not potential fields, so V is not their true vertical derivative:
`chain_rule=True` takes the true one, whose crests stand on a higher background.
"""

from __future__ import annotations

import math

import numpy as np

from ..base.checks import NOT_NEGATIVE, POSITIVE, Array, Range
from ..engine import stencils
from ..engine.derivatives import Derivatives, riesz
from ..engine.expressions import (
    Grid,
    Precision,
    atan,
    cellwise,
    clip,
    exp,
    length,
    maximum,
    minimum,
    norm,
)
from ..engine.field import formula

_PHASE_RAMP = 0.001  # radians either side of an edge


@formula()
def thg(f: Derivatives) -> Grid:
    """Total horizontal gradient, ``√(f_x² + f_y²)``, per metre (Cordell and Grauch, 1985)."""
    return norm(f.x, f.y)


@formula()
def analytic_signal(f: Derivatives) -> Grid:
    """Analytic signal amplitude, ``√(f_x² + f_y² + f_z²)``, per metre (Roest et al., 1992)."""
    return norm(f.x, f.y, f.z)


@formula()
def sas(f: Derivatives) -> Grid:
    """The analytic signal of f_z, per metre² (Hsu et al., 1996)."""
    return norm(f.along("xz"), f.along("yz"), f.along("zz"))


@formula()
def tas(f: Derivatives) -> Grid:
    """The analytic signal of f_zz, per metre³ (Hsu et al., 1996)."""
    return norm(f.along("xzz"), f.along("yzz"), f.along("zzz"))


@formula()
def tilt(f: Derivatives) -> Grid:
    """Tilt angle, ``atan(f_z / THG)`` (Miller and Singh, 1994).

    Positive over a dense or magnetic body, and zero near its edges.
    """
    return atan(f.z, thg(f))


@formula()
def thg_of_tilt(f: Derivatives) -> Grid:
    """``H(tilt)``, in radians per metre (Verduzco et al., 2004). Peaks over edges."""
    return f.horizontal(tilt(f))


@formula()
def theta(f: Derivatives) -> Grid:
    """Theta map, ``cos θ = THG / AS`` (Wijns et al., 2005). From 0 to 1; peaks over edges."""
    return thg(f) / analytic_signal(f)


@formula()
def tdx(f: Derivatives) -> Grid:
    """Horizontal tilt angle, ``atan(THG / |f_z|)`` (Cooper and Cowan, 2006). Peaks over edges."""
    return atan(thg(f), abs(f.z))


@formula()
def tahg(f: Derivatives, *, chain_rule: bool = False) -> Grid:
    """Tilt of the THG, ``atan(V(THG) / H(THG))`` (Ferreira et al., 2013). Peaks over edges."""
    return atan(f.vertical(thg(f), chain_rule), f.horizontal(thg(f)))


@formula()
def as_of_tilt(f: Derivatives, *, chain_rule: bool = False) -> Grid:
    """``√(H(tilt)² + V(tilt)²)``, in radians per metre (Ansari and Alamdar, 2011)."""
    return norm(thg_of_tilt(f), f.vertical(tilt(f), chain_rule))


@formula()
def tilt_of_as(f: Derivatives, *, chain_rule: bool = False) -> Grid:
    """Tilt of the analytic signal, ``atan(V(AS) / H(AS))`` (Cooper, 2014). Peaks over edges."""
    signal = analytic_signal(f)
    return atan(f.vertical(signal, chain_rule), f.horizontal(signal))


@formula()
def logistic(f: Derivatives, *, chain_rule: bool = False) -> Grid:
    """``1 / (1 + exp(-R))``, R the gradient ratio of the analytic signal (Pham et al., 2018).

    Runs from 0 to 1 and peaks over edges.
    """
    return 1 / (1 + exp(-f.gradient_ratio(analytic_signal(f), chain_rule)))


@formula(k=Range(0, 1, exclusive=True))
def modified_logistic(f: Derivatives, *, k: float = 0.01, chain_rule: bool = False) -> Grid:
    """``1 / (k + exp(-R))``, R the gradient ratio of the analytic signal (Pham et al., 2018).

    Runs from 0 to 1/k and peaks over edges; a smaller k draws thinner lines.
    """
    return 1 / (k + exp(-f.gradient_ratio(analytic_signal(f), chain_rule)))


@formula(alpha=POSITIVE)
def lthg(f: Derivatives, *, alpha: float = 5.0, chain_rule: bool = False) -> Grid:
    """``(1 + exp(-R)) ** -alpha``, R the gradient ratio of the THG (Pham et al., 2019).

    Runs from 0 to 1 and peaks over edges; a larger alpha draws thinner lines.
    """
    return (1 + exp(-f.gradient_ratio(thg(f), chain_rule))) ** -alpha


@formula(p=POSITIVE)
def mtm(f: Derivatives, *, p: float = 1.0) -> Grid:
    """Modified theta map, ``acos(H(f_z) / √(H(f_z)² + (f_z / (h·p))²))`` (Chen et al., 2017).

    h is the cell size, √(dx·dy). Edges are minima; a smaller p draws thinner lines.
    """
    # The same angle, written so that flat ground is no edge.
    return math.pi / 2 - atan(norm(f.along("xz"), f.along("yz")), abs(f.z) / (f.cell.size * p))


@formula(k=POSITIVE)
def etilt(f: Derivatives, *, k: float | None = None) -> Grid:
    """Enhanced tilt, ``atan(k·f_z / H(AS))`` (Arısoy and Dikmen, 2013). Zero near edges.

    k is per metre, and by default ``1 / √(dx² + dy²)``.
    """
    k = k or 1 / math.hypot(f.cell.dx, f.cell.dy)
    return atan(k * f.z, f.horizontal(analytic_signal(f)))


@formula(k=POSITIVE)
def ethdr(f: Derivatives, *, k: float | None = None) -> Grid:
    """``H(ETilt)``, in radians per metre (Arısoy and Dikmen, 2013). Peaks over edges."""
    return f.horizontal(etilt(f, k=k))


@formula(p=NOT_NEGATIVE)
def nas(f: Derivatives, *, p: float = 0.001) -> Grid:
    """``atan(AS / (|f_z| + p·max AS))`` (Yao et al., 2015). Peaks over edges."""
    signal = analytic_signal(f)
    return atan(signal, abs(f.z) + p * maximum(signal))


@formula(p=NOT_NEGATIVE)
def nsas(f: Derivatives, *, p: float = 0.001) -> Grid:
    """``atan(SAS / (|f_zz| + p·max SAS))`` (Yao et al., 2015). Peaks over edges."""
    return atan(sas(f), abs(f.along("zz")) + p * maximum(sas(f)))


@formula()
def ntas(f: Derivatives) -> Grid:
    """``atan(TAS / |f_zzz|)`` (Yao et al., 2015). Peaks over edges, and in a ring round them."""
    return atan(tas(f), abs(f.along("zzz")))


@formula(p=NOT_NEGATIVE)
def mntas(f: Derivatives, *, p: float = 0.001) -> Grid:
    """``atan(S / (|f_zz| + p·max S))``, ``S = TAS·|min f_zz / max f_zzz|`` (Yao et al., 2015).

    Peaks over edges. The paper prints S without the absolute value, which makes it negative.
    """
    scale = abs(minimum(f.along("zz")) / maximum(f.along("zzz")))
    return atan(tas(f) * scale, abs(f.along("zz")) + p * maximum(tas(f)) * scale)


@formula()
def hyperbolic_tilt(f: Derivatives) -> Grid:
    """``Re atanh(f_z / THG)`` (Cooper and Cowan, 2006), held within ±5. Zero near edges."""
    # atanh(t) and atanh(1/t) have the same real part, so the smaller ratio serves everywhere.
    sizes = thg(f), abs(f.z)
    share = cellwise(np.minimum, *sizes) / cellwise(np.maximum, *sizes)
    return cellwise(np.copysign, cellwise(np.arctanh, clip(share, 0, math.tanh(5))), f.z)


@formula(k=Range(2))
def ehga(f: Derivatives, *, k: float = 2.0, chain_rule: bool = False) -> Grid:
    """Enhanced horizontal gradient amplitude, ``asin(k·(sin TAHG - 1) + 1)`` (Pham et al., 2022).

    The argument is held above -1. Peaks over edges; a larger k draws thinner lines.
    """
    down = f.vertical(thg(f), chain_rule)
    sine = down / norm(down, f.horizontal(thg(f)))
    return cellwise(np.arcsin, clip(k * (sine - 1) + 1, -1, 1))


@formula(window=Range(3, 51))
def nstd(f: Derivatives, *, window: int = 5) -> Grid:
    """``s(f_z) / (s(f_x) + s(f_y) + s(f_z))`` (Cooper and Cowan, 2008).

    s is the standard deviation in a square of `window` cells. Peaks over edges.
    """
    x, y, z = (f.windowed(stencils.deviation, grid, window) for grid in (f.x, f.y, f.z))
    return z / (x + y + z)


@formula(window=Range(3, 51))
def nthd(f: Derivatives, *, window: int = 5) -> Grid:
    """The THG over its maximum in a window of cells (Ma and Li, 2012). From 0 to 1."""
    return thg(f) / f.windowed(stencils.largest, thg(f), window)


@formula(k=NOT_NEGATIVE)
def balanced_as(f: Derivatives, *, k: float = 0.0) -> Grid:
    """``AS / (k + √(AS² + r_x(AS)² + r_y(AS)²))``, r the Riesz transforms (Cooper, 2009)."""
    signal = analytic_signal(f)
    return signal / (k + norm(signal, *f.riesz(signal)))


@formula()
def zero_order_as(f: Derivatives) -> Grid:
    """``√(f² + r_x(f)² + r_y(f)²)`` of the field less its regional level (Cooper, 2014)."""
    return norm(f.anomaly(), *f.riesz())


@formula()
def tilt_of_zero_order_as(f: Derivatives) -> Grid:
    """``atan(V(AS₀) / H(AS₀))`` (Cooper, 2014). Peaks over edges."""
    return atan(f.vertical(zero_order_as(f)), f.horizontal(zero_order_as(f)))


@formula(scale=POSITIVE)
def monogenic_phase(f: Derivatives, *, scale: float | None = None) -> Grid:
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
