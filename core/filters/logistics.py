"""Filters that pass a gradient ratio through a logistic curve."""

from __future__ import annotations

from ..base import POSITIVE, Range
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, exp
from ..engine.field import formula
from .amplitudes import analytic_signal, thg


@formula()
def logistic(f: Derivatives, *, chain_rule: bool = False) -> Expression:
    """``1 / (1 + exp(-R))``, R the gradient ratio of the analytic signal (Pham et al., 2018).

    Runs from 0 to 1 and peaks over edges.
    """
    return 1 / (1 + exp(-f.gradient_ratio(analytic_signal(f), chain_rule)))


@formula(k=Range(0, 1, exclusive=True))
def modified_logistic(f: Derivatives, *, k: float = 0.01, chain_rule: bool = False) -> Expression:
    """``1 / (k + exp(-R))``, R the gradient ratio of the analytic signal (Pham et al., 2018).

    Runs from 0 to 1/k and peaks over edges; a smaller k draws thinner lines.
    """
    return 1 / (k + exp(-f.gradient_ratio(analytic_signal(f), chain_rule)))


@formula(alpha=POSITIVE)
def lthg(f: Derivatives, *, alpha: float = 5.0, chain_rule: bool = False) -> Expression:
    """``(1 + exp(-R)) ** -alpha``, R the gradient ratio of the THG (Pham et al., 2019).

    Runs from 0 to 1 and peaks over edges; a larger alpha draws thinner lines.
    """
    return (1 + exp(-f.gradient_ratio(thg(f), chain_rule))) ** -alpha
