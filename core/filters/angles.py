"""The tilt angle, the theta map and the filters built on them."""

from __future__ import annotations

import math

import numpy as np

from ..base import POSITIVE, Range
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, atan, cellwise, clip, norm
from ..engine.field import formula
from .amplitudes import analytic_signal, thg


@formula()
def tilt(f: Derivatives) -> Expression:
    """Tilt angle, ``atan(f_z / THG)`` (Miller and Singh, 1994).

    Positive over a dense or magnetic body, and zero near its edges.
    """
    return atan(f.z, thg(f))


@formula()
def thg_of_tilt(f: Derivatives) -> Expression:
    """``H(tilt)``, in radians per metre (Verduzco et al., 2004). Peaks over edges."""
    return f.horizontal(tilt(f))


@formula()
def theta(f: Derivatives) -> Expression:
    """Theta map, ``cos θ = THG / AS`` (Wijns et al., 2005). From 0 to 1; peaks over edges."""
    return thg(f) / analytic_signal(f)


@formula()
def tdx(f: Derivatives) -> Expression:
    """Horizontal tilt angle, ``atan(THG / |f_z|)`` (Cooper and Cowan, 2006). Peaks over edges."""
    return atan(thg(f), abs(f.z))


@formula()
def tahg(f: Derivatives, *, chain_rule: bool = False) -> Expression:
    """Tilt of the THG, ``atan(V(THG) / H(THG))`` (Ferreira et al., 2013). Peaks over edges."""
    return atan(f.vertical(thg(f), chain_rule), f.horizontal(thg(f)))


@formula()
def as_of_tilt(f: Derivatives, *, chain_rule: bool = False) -> Expression:
    """``√(H(tilt)² + V(tilt)²)``, in radians per metre (Ansari and Alamdar, 2011)."""
    return norm(thg_of_tilt(f), f.vertical(tilt(f), chain_rule))


@formula()
def tilt_of_as(f: Derivatives, *, chain_rule: bool = False) -> Expression:
    """Tilt of the analytic signal, ``atan(V(AS) / H(AS))`` (Cooper, 2014). Peaks over edges."""
    signal = analytic_signal(f)
    return atan(f.vertical(signal, chain_rule), f.horizontal(signal))


@formula(p=POSITIVE)
def mtm(f: Derivatives, *, p: float = 1.0) -> Expression:
    """Modified theta map, ``acos(H(f_z) / √(H(f_z)² + (f_z / (h·p))²))`` (Chen et al., 2017).

    h is the cell size, √(dx·dy). Edges are minima; a smaller p draws thinner lines.
    """
    # The same angle, written so that flat ground is no edge.
    return math.pi / 2 - atan(norm(f.along("xz"), f.along("yz")), abs(f.z) / (f.cell.size * p))


@formula(k=POSITIVE)
def etilt(f: Derivatives, *, k: float | None = None) -> Expression:
    """Enhanced tilt, ``atan(k·f_z / H(AS))`` (Arısoy and Dikmen, 2013). Zero near edges.

    k is per metre, and by default ``1 / √(dx² + dy²)``.
    """
    k = k or 1 / math.hypot(f.cell.dx, f.cell.dy)
    return atan(k * f.z, f.horizontal(analytic_signal(f)))


@formula(k=POSITIVE)
def ethdr(f: Derivatives, *, k: float | None = None) -> Expression:
    """``H(ETilt)``, in radians per metre (Arısoy and Dikmen, 2013). Peaks over edges."""
    return f.horizontal(etilt(f, k=k))


@formula()
def hyperbolic_tilt(f: Derivatives) -> Expression:
    """``Re atanh(f_z / THG)`` (Cooper and Cowan, 2006), held within ±5. Zero near edges."""
    # atanh(t) and atanh(1/t) have the same real part, so the smaller ratio serves everywhere.
    sizes = thg(f), abs(f.z)
    share = cellwise(np.minimum, *sizes) / cellwise(np.maximum, *sizes)
    return cellwise(np.copysign, cellwise(np.arctanh, clip(share, 0, math.tanh(5))), f.z)


@formula(k=Range(2))
def ehga(f: Derivatives, *, k: float = 2.0, chain_rule: bool = False) -> Expression:
    """Enhanced horizontal gradient amplitude, ``asin(k·(sin TAHG - 1) + 1)`` (Pham et al., 2022).

    The argument is held above -1. Peaks over edges; a larger k draws thinner lines.
    """
    down = f.vertical(thg(f), chain_rule)
    sine = down / norm(down, f.horizontal(thg(f)))
    return cellwise(np.arcsin, clip(k * (sine - 1) + 1, -1, 1))
