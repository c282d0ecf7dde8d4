"""Analytic signals divided by a vertical derivative."""

from __future__ import annotations

from ..base import NOT_NEGATIVE
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, atan, maximum, minimum
from ..engine.field import formula
from .amplitudes import analytic_signal, sas, tas


@formula(p=NOT_NEGATIVE)
def nas(f: Derivatives, *, p: float = 0.001) -> Expression:
    """``atan(AS / (|f_z| + p·max AS))`` (Yao et al., 2015). Peaks over edges."""
    signal = analytic_signal(f)
    return atan(signal, abs(f.z) + p * maximum(signal))


@formula(p=NOT_NEGATIVE)
def nsas(f: Derivatives, *, p: float = 0.001) -> Expression:
    """``atan(SAS / (|f_zz| + p·max SAS))`` (Yao et al., 2015). Peaks over edges."""
    return atan(sas(f), abs(f.along("zz")) + p * maximum(sas(f)))


@formula()
def ntas(f: Derivatives) -> Expression:
    """``atan(TAS / |f_zzz|)`` (Yao et al., 2015). Peaks over edges, and in a ring round them."""
    return atan(tas(f), abs(f.along("zzz")))


@formula(p=NOT_NEGATIVE)
def mntas(f: Derivatives, *, p: float = 0.001) -> Expression:
    """``atan(S / (|f_zz| + p·max S))``, ``S = TAS·|min f_zz / max f_zzz|`` (Yao et al., 2015).

    Peaks over edges. The paper prints S without the absolute value, which makes it negative.
    """
    scale = abs(minimum(f.along("zz")) / maximum(f.along("zzz")))
    return atan(tas(f) * scale, abs(f.along("zz")) + p * maximum(tas(f)) * scale)
