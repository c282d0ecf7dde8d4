"""Joins the pieces of a line across gaps, as an interpreter follows it through a crossing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base import Array
from ..base.lazy_scipy import spatial
from .polylines import Polylines

_BEHIND = 7  # points over which the way that an end points is measured
_ASIDE = 1.2  # how far an end may lie beside the line that it continues, apart from any bend
_BEND = np.radians(28)  # the most by which the way across a long gap may turn from either end


def linked(
    lines: Polylines, widest: float, is_allowed: Callable[[Array, Array], Array]
) -> Polylines:
    """Join ends that continue each other, the straightest and nearest first.

    `is_allowed` judges gaps of up to the `widest`, from the points at their two sides. Ends that
    lie side by side stay apart, so a line that a fault has moved keeps its step.
    """
    if not len(lines):
        return lines
    places, headings = lines.ends(_BEHIND)
    one, other = spatial.cKDTree(places.T).query_pairs(widest, output_type="ndarray").T
    points, ways = places[0] + 1j * places[1], headings[0] + 1j * headings[1]
    gaps = points[other] - points[one]
    # The gap as each end sees it: the real part lies ahead, and the imaginary part aside.
    seen = np.array([gaps * ways[one].conj(), -gaps * ways[other].conj()])
    aside, turn = np.abs(seen.imag).max(axis=0), -ways[one] * ways[other].conj()
    fits = (aside < _ASIDE + np.sin(_BEND) * np.abs(gaps)) & (seen.real.min(axis=0) > -0.5)
    fits &= np.abs((seen[0] + seen[1]).imag) / 2 < _ASIDE + 0.12 * np.abs(gaps)
    fits &= turn.real > np.where(np.abs(gaps) < 5, 0.35, np.cos(1.6 * _BEND))
    fits[fits] = is_allowed(places[:, one[fits]], places[:, other[fits]])
    cost = np.abs(gaps) + 2 * aside + 12 * np.abs(np.angle(turn))

    pairs = np.column_stack([one, other])[fits][np.argsort(cost[fits], kind="stable")]
    is_free, chosen = [True] * len(points), []
    for first, second in pairs.tolist():
        if is_free[first] and is_free[second]:
            is_free[first] = is_free[second] = False
            chosen.append((first, second))
    return lines.tied(*np.array(chosen, int).reshape(-1, 2).T)


def is_beside(lines: Polylines, others: Polylines, reach: float) -> Array:
    """For each point of the lines, whether one of the others runs the same way within reach."""
    if not (len(lines) and len(others)):
        return np.zeros(lines.line.size, bool)
    tree = spatial.cKDTree(others.points.T)
    _, nearest = tree.query(lines.points.T, distance_upper_bound=reach)
    theirs = np.pad(others.tangents(), ((0, 0), (0, 1)))[:, nearest]
    return np.abs(np.sum(lines.tangents() * theirs, axis=0)) > 0.75
