"""Filters that pass a gradient ratio through a logistic curve."""

from __future__ import annotations

from ..base import POSITIVE, Range
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, exp
from ..engine.field import formula
from .amplitudes import analytic_signal, thg


@formula()
def logistic(f: Derivatives, *, chain_rule: bool = False) -> Expression:
    """Logistic function of the analytic signal, ``1 / (1 + exp(-R))`` (Pham et al., 2018).

    R is V(AS) / H(AS). H is the length of a horizontal gradient, and V multiplies a spectrum by
    |k|.

    Args:
        field: Gravity or magnetics. An inclined field and remanence do little harm.
        chain_rule: Take the true vertical derivative for V. Its crests lie in much the same places,
            on a higher background.

    Returns:
        A number from 0 to 1. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.logistic(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.44, 0.58, 1.0, 0.58, 0.44]
    """
    return 1 / (1 + exp(-f.gradient_ratio(analytic_signal(f), chain_rule)))


@formula(k=Range(0, 1, exclusive=True))
def modified_logistic(f: Derivatives, *, k: float = 0.01, chain_rule: bool = False) -> Expression:
    """Modified logistic function, Lk, ``1 / (k + exp(-R))`` (Pham et al., 2018).

    R is V(AS) / H(AS). H is the length of a horizontal gradient, and V multiplies a spectrum by
    |k|.

    Args:
        field: Gravity or magnetics. An inclined field and remanence do little harm.
        k: Between 0 and 1. A smaller k draws thinner lines.
        chain_rule: Take the true vertical derivative for V. Its crests lie in much the same places,
            on a higher background.

    Returns:
        A number from 0 to 1/k. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.modified_logistic(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(1).tolist()  # The contact is in the middle.
        [0.8, 1.4, 100.0, 1.4, 0.8]
    """
    return 1 / (k + exp(-f.gradient_ratio(analytic_signal(f), chain_rule)))


@formula(alpha=POSITIVE)
def lthg(f: Derivatives, *, alpha: float = 5.0, chain_rule: bool = False) -> Expression:
    """Logistic function of the horizontal gradient, ``(1 + exp(-R))^-α`` (Pham et al., 2019).

    R is V(THG) / H(THG). H is the length of a horizontal gradient, and V multiplies a spectrum by
    |k|.

    Args:
        field: Gravity, or magnetics reduced to the pole.
        alpha: Above 0, and usually 2 to 10. A larger α draws thinner lines.
        chain_rule: Take the true vertical derivative for V. Its crests lie in much the same places,
            on a higher background.

    Returns:
        A number from 0 to 1. It peaks over edges.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-40, 41) / 3), (81, 1))  # nT
        >>> edges = core.lthg(core.Field(contact, 100))
        >>> edges[40, 34:47:3].round(2).tolist()  # The contact is in the middle.
        [0.0, 0.03, 1.0, 0.03, 0.0]
    """
    return (1 + exp(-f.gradient_ratio(thg(f), chain_rule))) ** -alpha
