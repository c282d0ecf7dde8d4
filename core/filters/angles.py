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

    Args:
        field: Gravity, or magnetics reduced to the pole.

    Returns:
        An angle in radians, from −π/2 to π/2. It is positive over a dense or magnetic body, and
        zero near its edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.tilt(core.Field(contact, 100))
        >>> edges[40, [35, 39, 41, 45]].round(1).tolist()  # The contact is in column 40.
        [-1.0, -0.3, 0.3, 1.0]
    """
    return atan(f.z, thg(f))


@formula()
def thg_of_tilt(f: Derivatives) -> Expression:
    """Total horizontal gradient of the tilt angle (Verduzco et al., 2004).

    Args:
        field: Gravity, or magnetics reduced to the pole.

    Returns:
        The gradient, in radians per metre. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.thg_of_tilt(core.Field(contact, 100))
        >>> (1000 * edges[40, 34:47:3]).round(2).tolist()  # The contact is in the middle.
        [0.67, 1.68, 3.31, 1.68, 0.67]
    """
    return f.horizontal(tilt(f))


@formula()
def theta(f: Derivatives) -> Expression:
    """Theta map, ``cos θ = THG / AS`` (Wijns et al., 2005).

    Args:
        field: Gravity, or magnetics reduced to the pole.

    Returns:
        A ratio from 0 to 1. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.theta(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.45, 0.71, 1.0, 0.71, 0.45]
    """
    return thg(f) / analytic_signal(f)


@formula()
def tdx(f: Derivatives) -> Expression:
    """Horizontal tilt angle, ``atan(THG / |f_z|)`` (Cooper and Cowan, 2006).

    Args:
        field: Gravity, or magnetics reduced to the pole.

    Returns:
        An angle in radians, from 0 to π/2. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.tdx(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.46, 0.78, 1.57, 0.78, 0.46]
    """
    return atan(thg(f), abs(f.z))


@formula()
def tahg(f: Derivatives, *, chain_rule: bool = False) -> Expression:
    """Tilt of the horizontal gradient, ``atan(V(THG) / H(THG))`` (Ferreira et al., 2013).

    H is the length of a horizontal gradient, and V multiplies a spectrum by |k|.

    Args:
        field: Gravity, or magnetics reduced to the pole.
        chain_rule: Take the true vertical derivative for V. Its crests lie in much the same places,
            on a higher background.

    Returns:
        An angle in radians, from −π/2 to π/2. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.tahg(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [-0.65, -0.01, 1.57, -0.01, -0.65]
    """
    return atan(f.vertical(thg(f), chain_rule), f.horizontal(thg(f)))


@formula()
def as_of_tilt(f: Derivatives, *, chain_rule: bool = False) -> Expression:
    """Analytic signal of the tilt, ``√(H(tilt)² + V(tilt)²)`` (Ansari and Alamdar, 2011).

    H is the length of a horizontal gradient, and V multiplies a spectrum by |k|.

    Args:
        field: Gravity or magnetics. An inclined field and remanence do little harm.
        chain_rule: Take the true vertical derivative for V. Its crests lie in much the same places,
            on a higher background.

    Returns:
        The gradient, in radians per metre. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.as_of_tilt(core.Field(contact, 100))
        >>> (1000 * edges[40, 34:47:3]).round(2).tolist()  # The contact is in the middle.
        [1.51, 2.37, 3.31, 2.37, 1.51]
    """
    return norm(thg_of_tilt(f), f.vertical(tilt(f), chain_rule))


@formula()
def tilt_of_as(f: Derivatives, *, chain_rule: bool = False) -> Expression:
    """Tilt of the analytic signal, ``atan(V(AS) / H(AS))`` (Cooper, 2014).

    H is the length of a horizontal gradient, and V multiplies a spectrum by |k|.

    Args:
        field: Gravity or magnetics. An inclined field and remanence do little harm.
        chain_rule: Take the true vertical derivative for V. Its crests lie in much the same places,
            on a higher background.

    Returns:
        An angle in radians, from −π/2 to π/2. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.tilt_of_as(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [-0.22, 0.31, 1.57, 0.31, -0.22]
    """
    signal = analytic_signal(f)
    return atan(f.vertical(signal, chain_rule), f.horizontal(signal))


@formula(p=POSITIVE)
def mtm(f: Derivatives, *, p: float = 1.0) -> Expression:
    """Modified theta map, ``acos(H(f_z) / √(H(f_z)² + (f_z / (h·p))²))`` (Chen et al., 2017).

    H is the length of a horizontal gradient. h is the cell size, √(dx·dy).

    Args:
        field: Gravity, or magnetics reduced to the pole.
        p: Above 0, and usually 0.05 to 5. It is roughly the width of the lines in cells.

    Returns:
        An angle in radians, from 0 to π/2. Edges lie in its troughs.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.mtm(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [1.47, 1.57, 0.0, 1.57, 1.47]
    """
    # The same angle, written so that flat ground is no edge.
    return math.pi / 2 - atan(norm(f.along("xz"), f.along("yz")), abs(f.z) / (f.cell.size * p))


@formula(k=POSITIVE)
def etilt(f: Derivatives, *, k: float | None = None) -> Expression:
    """Enhanced tilt angle, ``atan(k·f_z / H(AS))`` (Arısoy and Dikmen, 2013).

    H is the length of a horizontal gradient.

    Args:
        field: Gravity, or magnetics reduced to the pole.
        k: A scale, per metre, that steepens the step at an edge. By default it is 1 / √(dx² + dy²).

    Returns:
        An angle in radians, from −π/2 to π/2. It changes sign at edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.etilt(core.Field(contact, 100))
        >>> edges[40, [35, 39, 41, 45]].round(1).tolist()  # The contact is in column 40.
        [-1.3, -1.2, 1.2, 1.3]
    """
    k = k or 1 / math.hypot(f.cell.dx, f.cell.dy)
    return atan(k * f.z, f.horizontal(analytic_signal(f)))


@formula(k=POSITIVE)
def ethdr(f: Derivatives, *, k: float | None = None) -> Expression:
    """Total horizontal gradient of the enhanced tilt angle (Arısoy and Dikmen, 2013).

    Args:
        field: Gravity, or magnetics reduced to the pole.
        k: A scale, per metre, that steepens the step at an edge. By default it is 1 / √(dx² + dy²).

    Returns:
        The gradient, in radians per metre. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.ethdr(core.Field(contact, 100))
        >>> (1000 * edges[40, 34:47:3]).round(1).tolist()  # The contact is in the middle.
        [0.3, 0.5, 13.7, 0.5, 0.3]
    """
    return f.horizontal(etilt(f, k=k))


@formula()
def hyperbolic_tilt(f: Derivatives) -> Expression:
    """Hyperbolic tilt angle, ``Re atanh(f_z / THG)`` (Cooper and Cowan, 2006).

    Args:
        field: Gravity, or magnetics reduced to the pole.

    Returns:
        A number that is held between −5 and 5. It changes sign at edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.hyperbolic_tilt(core.Field(contact, 100))
        >>> edges[40, [35, 39, 41, 45]].round(1).tolist()  # The contact is in column 40.
        [-0.7, -0.3, 0.3, 0.7]
    """
    # atanh(t) and atanh(1/t) have the same real part, so the smaller ratio serves everywhere.
    sizes = thg(f), abs(f.z)
    share = cellwise(np.minimum, *sizes) / cellwise(np.maximum, *sizes)
    return cellwise(np.copysign, cellwise(np.arctanh, clip(share, 0, math.tanh(5))), f.z)


@formula(k=Range(2))
def ehga(f: Derivatives, *, k: float = 2.0, chain_rule: bool = False) -> Expression:
    """Enhanced horizontal gradient amplitude, ``asin(k·(sin TAHG - 1) + 1)`` (Pham et al., 2022).

    The argument of the arcsine is held above −1.

    Args:
        field: Gravity, or magnetics reduced to the pole.
        k: At least 2. A larger k draws thinner lines.
        chain_rule: Take the true vertical derivative of the THG. Its crests lie in much the same
            places, on a higher background.

    Returns:
        An angle in radians, from −π/2 to π/2. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.ehga(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [-1.57, -1.57, 1.57, -1.57, -1.57]
    """
    down = f.vertical(thg(f), chain_rule)
    sine = down / norm(down, f.horizontal(thg(f)))
    return cellwise(np.arcsin, clip(k * (sine - 1) + 1, -1, 1))
