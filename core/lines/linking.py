"""Joins the pieces of a line across gaps, as an interpreter follows it through a crossing."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base import Array
from ..base.lazy_scipy import spatial
from .polylines import Polylines

# Lengths are in the units of the points, which lie about one apart.
_SMALL_GAP = 3.0  # that `bridged` closes
_TOWARD = 0.3  # the cosine of the angle within which an end must point across that gap
_BEHIND = 7  # points over which the way that an end points is measured
_MEETING = 7  # how near an end comes to a line that it meets
_ASIDE = 1.2  # how far an end may lie beside the line that it continues, apart from any bend
_BEND = np.radians(28)  # the most by which the way across a long gap may turn from either end
_WHOLE_BEND = 1.6 * _BEND  # and the most for both ends together
_STEP = 0.12  # of a gap, by which the two ends may be offset, as a fault would offset them
_CORNER_GAP, _CORNER = 5, 0.35  # Across so short a gap, a line may turn as far as this cosine.
_ASIDE_COST, _TURN_COST = 2, 12  # in lengths of gap, for one unit aside and for one radian
_ONWARD, _SAME_WAY = 0.6, 0.75  # cosines: of a shallow meeting, and of lines that run together


def bridged(lines: Polylines) -> Polylines:
    """Close the small gaps between ends that are each other's nearest, and point at each other."""
    if not len(lines):
        return lines
    places, headings = lines.ends(4)
    gaps, nearest = (a[:, 1] for a in spatial.cKDTree(places.T).query(places.T, 2))
    toward = np.sum((places[:, nearest] - places) * headings, axis=0) > _TOWARD * gaps
    willing = toward & (gaps < _SMALL_GAP)
    meet = willing & willing[nearest] & (nearest[nearest] == np.arange(gaps.size))
    return lines.tied(np.flatnonzero(meet), nearest[meet])


def linked(
    lines: Polylines, widest: float, is_allowed: Callable[[Array, Array], Array] | None = None
) -> Polylines:
    """Join ends that continue each other, the straightest and nearest first.

    `is_allowed` may judge gaps of up to the `widest`, from the points at their two sides. Ends
    that lie side by side stay apart, so a line that a fault has moved keeps its step.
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
    fits &= np.abs((seen[0] + seen[1]).imag) / 2 < _ASIDE + _STEP * np.abs(gaps)
    fits &= turn.real > np.where(np.abs(gaps) < _CORNER_GAP, _CORNER, np.cos(_WHOLE_BEND))
    if is_allowed:
        fits[fits] = is_allowed(places[:, one[fits]], places[:, other[fits]])
    cost = np.abs(gaps) + _ASIDE_COST * aside + _TURN_COST * np.abs(np.angle(turn))

    pairs = np.column_stack([one, other])[fits][np.argsort(cost[fits], kind="stable")]
    is_free, chosen = [True] * len(points), []
    for first, second in pairs.tolist():
        if is_free[first] and is_free[second]:
            is_free[first] = is_free[second] = False
            chosen.append((first, second))
    return lines.tied(*np.array(chosen, int).reshape(-1, 2).T)


def parted_at_crossings(lines: Polylines, widest: float, is_sure: Array) -> Polylines:
    """Leave a gap where two lines cross at a small angle, so that `linked` can sort out their ends.

    The two share one ridge there, and the line that follows it may leave by the wrong way. It is
    done only at points of which one `is_sure`.
    """
    if not len(lines):
        return lines
    places, headings = lines.ends(2 * _BEHIND)  # The very ends curl toward the other line.
    tree = spatial.cKDTree(lines.points.T)
    _, near = tree.query(places.T, 24, distance_upper_bound=_MEETING)
    owners = np.append(lines.line, -1)[near]
    is_other = (owners >= 0) & (owners != np.tile(np.arange(len(lines)), 2)[:, None])
    ends = np.flatnonzero(is_other.any(axis=1))
    met = near[ends, is_other[ends].argmax(axis=1)]
    ends, met = ends[np.argsort(met)], np.sort(met)
    onward = np.sum(headings[:, ends] * lines.smoothed(_MEETING).tangents()[:, met], axis=0)
    # One end runs into a line, and a little further on another runs into it from the other way.
    is_pair = (onward[:-1] > _ONWARD) & (onward[1:] < -_ONWARD) & (np.diff(lines.line[met]) == 0)
    is_pair &= is_sure[met[:-1]] & is_sure[met[1:]]
    keep = np.ones(lines.line.size, bool)
    for first in np.flatnonzero(is_pair & (np.diff(met) < widest - 2 * _MEETING)):
        keep[met[first] : met[first + 1]] = False
        for around in tree.query_ball_point(places.T[ends[first : first + 2]], _MEETING):
            keep[around] = False
    return lines.where(keep)


def is_beside(lines: Polylines, others: Polylines, reach: float) -> Array:
    """For each point of the lines, whether one of the others runs the same way within reach."""
    if not (len(lines) and len(others)):
        return np.zeros(lines.line.size, bool)
    tree = spatial.cKDTree(others.points.T)
    _, nearest = tree.query(lines.points.T, distance_upper_bound=reach)
    theirs = np.pad(others.tangents(), ((0, 0), (0, 1)))[:, nearest]
    return np.abs(np.sum(lines.tangents() * theirs, axis=0)) > _SAME_WAY
