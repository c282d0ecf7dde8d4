"""Filters that keep the anomaly's strength."""

from __future__ import annotations

from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, norm
from ..engine.field import formula


@formula()
def thg(f: Derivatives) -> Expression:
    """Total horizontal gradient, ``√(f_x² + f_y²)``, per metre (Cordell and Grauch, 1985)."""
    return norm(f.x, f.y)


@formula()
def analytic_signal(f: Derivatives) -> Expression:
    """Analytic signal amplitude, ``√(f_x² + f_y² + f_z²)``, per metre (Roest et al., 1992)."""
    return norm(f.x, f.y, f.z)


@formula()
def sas(f: Derivatives) -> Expression:
    """The analytic signal of f_z, per metre² (Hsu et al., 1996)."""
    return norm(f.along("xz"), f.along("yz"), f.along("zz"))


@formula()
def tas(f: Derivatives) -> Expression:
    """The analytic signal of f_zz, per metre³ (Hsu et al., 1996)."""
    return norm(f.along("xzz"), f.along("yzz"), f.along("zzz"))


@formula()
def zero_order_as(f: Derivatives) -> Expression:
    """``√(f² + r_x(f)² + r_y(f)²)`` of the field less its regional level (Cooper, 2014)."""
    return norm(f.anomaly(), *f.riesz())
