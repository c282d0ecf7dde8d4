"""Filters that keep the anomaly's strength."""

from __future__ import annotations

from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, norm
from ..engine.field import formula


@formula()
def thg(f: Derivatives) -> Expression:
    """Total horizontal gradient, ``√(f_x² + f_y²)`` (Cordell and Grauch, 1985).

    Args:
        field: Gravity, or magnetics reduced to the pole.

    Returns:
        The gradient, in the field's unit per metre. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.thg(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.07, 0.17, 0.33, 0.17, 0.07]
    """
    return norm(f.x, f.y)


@formula()
def analytic_signal(f: Derivatives) -> Expression:
    """Analytic signal amplitude, ``√(f_x² + f_y² + f_z²)`` (Roest et al., 1992).

    Args:
        field: Gravity or magnetics. An inclined field and remanence do little harm.

    Returns:
        The gradient, in the field's unit per metre. It peaks over edges and over narrow bodies.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.analytic_signal(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.15, 0.24, 0.33, 0.24, 0.15]
    """
    return norm(f.x, f.y, f.z)


@formula()
def sas(f: Derivatives) -> Expression:
    """Second-order analytic signal, ``√(f_xz² + f_yz² + f_zz²)`` (Hsu et al., 1996).

    Args:
        field: Gravity or magnetics. An inclined field and remanence do little harm.

    Returns:
        An amplitude, in the field's unit per m². It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.sas(core.Field(contact, 100))
        >>> (1e4 * edges[40, 34:47:3]).round(0).tolist()  # The contact is in the middle.
        [2.0, 6.0, 11.0, 6.0, 2.0]
    """
    return norm(f.along("xz"), f.along("yz"), f.along("zz"))


@formula()
def tas(f: Derivatives) -> Expression:
    """Third-order analytic signal, ``√(f_xzz² + f_yzz² + f_zzz²)`` (Hsu et al., 1996).

    Args:
        field: Gravity or magnetics. An inclined field and remanence do little harm.

    Returns:
        An amplitude, in the field's unit per m³. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.tas(core.Field(contact, 100))
        >>> (1e6 * edges[40, 34:47:3]).round(0).tolist()  # The contact is in the middle.
        [1.0, 3.0, 7.0, 3.0, 1.0]
    """
    return norm(f.along("xzz"), f.along("yzz"), f.along("zzz"))


@formula()
def zero_order_as(f: Derivatives) -> Expression:
    """Zero-order analytic signal, ``√(f² + r_x(f)² + r_y(f)²)`` (Cooper, 2014).

    f is the field less its regional level. r_x and r_y are the Riesz transforms, east and north.

    Args:
        field: Gravity or magnetics. An inclined field and remanence do little harm.

    Returns:
        The envelope of the anomaly, in the field's unit.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> dyke = np.tile(100 / (1 + (np.arange(-40, 41) / 3) ** 2), (81, 1))  # nT
        >>> edges = core.zero_order_as(core.Field(dyke, 100))
        >>> edges[40, 34:47:3].round(-1).tolist()  # The dyke is in the middle.
        [40.0, 70.0, 100.0, 70.0, 40.0]
    """
    return norm(f.anomaly(), *f.riesz())
