"""Analytic signals divided by a vertical derivative."""

from __future__ import annotations

from ..base import NOT_NEGATIVE
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, atan, maximum, minimum
from ..engine.field import formula
from .amplitudes import analytic_signal, sas, tas


@formula(p=NOT_NEGATIVE)
def nas(f: Derivatives, *, p: float = 0.001) -> Expression:
    """Normalized analytic signal, ``atan(AS / (|f_z| + p·max AS))`` (Yao et al., 2015).

    Args:
        field: Gravity, or magnetics reduced to the pole.
        p: From 0, and usually up to 0.5. A larger p fades the false edge between bodies of opposite
            sign, and weak bodies with it.

    Returns:
        An angle in radians, from 0 to π/2. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.nas(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.84, 0.95, 1.57, 0.95, 0.84]
    """
    signal = analytic_signal(f)
    return atan(signal, abs(f.z) + p * maximum(signal))


@formula(p=NOT_NEGATIVE)
def nsas(f: Derivatives, *, p: float = 0.001) -> Expression:
    """Normalized second-order signal, ``atan(SAS / (|f_zz| + p·max SAS))`` (Yao et al., 2015).

    Args:
        field: Gravity, or magnetics reduced to the pole.
        p: From 0, and usually up to 0.5. A larger p fades the false edge between bodies of opposite
            sign, and weak bodies with it.

    Returns:
        An angle in radians, from 0 to π/2. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.nsas(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.89, 0.78, 1.57, 0.78, 0.89]
    """
    return atan(sas(f), abs(f.along("zz")) + p * maximum(sas(f)))


@formula()
def ntas(f: Derivatives) -> Expression:
    """Normalized third-order analytic signal, ``atan(TAS / |f_zzz|)`` (Yao et al., 2015).

    Args:
        field: Gravity, or magnetics reduced to the pole.

    Returns:
        An angle in radians, from 0 to π/2. It peaks over edges, and in a false ring round them.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.ntas(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [1.39, 0.96, 1.57, 0.96, 1.39]
    """
    return atan(tas(f), abs(f.along("zzz")))


@formula(p=NOT_NEGATIVE)
def mntas(f: Derivatives, *, p: float = 0.001) -> Expression:
    """Modified third-order signal, ``atan(S / (|f_zz| + p·max S))`` (Yao et al., 2015).

    S is ``TAS·|min f_zz / max f_zzz|``. The paper prints it without the absolute value, which would
    turn the crests into troughs.

    Args:
        field: Gravity, or magnetics reduced to the pole.
        p: From 0, and usually up to 0.5. A larger p fades the false edge between bodies of opposite
            sign, and weak bodies with it.

    Returns:
        An angle in radians, from 0 to π/2. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.mntas(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.46, 0.57, 1.57, 0.57, 0.46]
    """
    scale = abs(minimum(f.along("zz")) / maximum(f.along("zzz")))
    return atan(tas(f) * scale, abs(f.along("zz")) + p * maximum(tas(f)) * scale)
