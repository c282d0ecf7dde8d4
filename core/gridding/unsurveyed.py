"""Finds the stretches of a log in which nothing was surveyed. Readings are in the log's order."""

from __future__ import annotations

import numpy as np

from ..base import Array
from ..base.lazy_scipy import ndimage
from .survey_lines import SurveyLines, find_lines

_HELD_TOO_LONG = 3  # times as long as a position or a value is usually held
_LEAP = 2.5  # usual moves. A receiver that comes back after a freeze leaps by more.
_SQUARES = 128  # across the survey. The readings taken in four of them make a window.
_SHORTEST_WINDOW = 8  # positions
_WINDOWS = 1, 5, 15  # A longer window sees a stop through more wander of the position.
_MOST_STOPS = 0.002  # of the readings, and ten more. With more, the survey was read stop by stop.
_STILL = 0.2  # of the ground that a window usually covers
# Metres: how far a receiver's position wanders at rest, and the widest that a stop may be. Most of
# a stop must also lie within so many line spacings.
_WANDER, _WIDEST, _ONE_PLACE = 6, 25, 1.5
_STEADY = 0.3  # of their median. Steps that differ less are those of a closer survey.
_FLANK = 5  # readings either side of a run of one value
# The field must change there by so many of the least steps, or no crest could be so flat. Or else
# the run must end in a leap of so many times those steps.
_BRISK, _ABRUPT = 3, 10
_ENDLESS = 30  # times as long as usual. Such a run needs a brisk field on one side only.


def lines_and_stops(places: Array, labels: Array | None) -> tuple[SurveyLines | None, Array, Array]:
    """Which readings have a frozen fix, which were taken standing still, and the others' lines.

    Stations are read standing still, so a survey that has no lines has no stops either.
    """
    order = np.arange(len(places)) if labels is None else np.argsort(labels, kind="stable")
    is_frozen, is_still = np.zeros((2, len(places)), bool)
    is_frozen[order] = _frozen(places[order])
    order = order[~is_frozen[order]]
    stops, widths = _stops(places[order])
    is_still[order] = stops > 0

    def lines_without(is_out: Array) -> SurveyLines | None:
        return find_lines(places[~is_out], None if labels is None else labels[~is_out])

    is_out = is_frozen | is_still
    lines = lines_without(is_out) if (~is_out).sum() > _SHORTEST_WINDOW else None
    is_still[order] &= widths[stops] < (min(_ONE_PLACE * lines.spacing, _WIDEST) if lines else 0)
    is_frozen &= lines is not None
    if ((is_frozen | is_still) != is_out).any():
        lines = lines_without(is_frozen | is_still)
    return lines, is_frozen, is_still


def _runs(changes: Array) -> tuple[Array, Array]:
    """The start and the length of each run, given whether each reading differs from the last."""
    starts = np.flatnonzero(np.append(True, changes))
    return starts, np.diff(starts, append=len(changes) + 1)


def _all_but_the_first(starts: Array, counts: Array, is_chosen: Array) -> Array:
    found = is_chosen.repeat(counts)
    found[starts] = False
    return np.asarray(found)


def _frozen(path: Array) -> Array:
    """The receiver repeats its last position while the sensor moves on, and then leaps."""
    starts, counts = _runs(np.diff(path, axis=0).any(axis=1))
    moves = np.append(np.hypot(*np.diff(path[starts], axis=0).T), np.inf)
    is_long = counts > _HELD_TOO_LONG * np.median(counts)
    return _all_but_the_first(starts, counts, is_long & (moves > _LEAP * np.median(moves)))


def _stops(path: Array) -> tuple[Array, Array]:
    """For each reading the number of its stop, or 0; and for each number, the stop's width."""
    side = np.ptp(path, axis=0).max() / _SQUARES or 1.0
    squares = (path // side) @ [1, 1j]
    starts, counts = _runs(np.diff(squares) != 0)
    # Only the first visit to each square counts, so that a long stop counts for little.
    first = np.unique(squares[starts], return_index=True)[1]
    held = _runs(np.diff(path, axis=0).any(axis=1))[1]
    window = int(max(4 * np.median(counts[first]), _SHORTEST_WINDOW * np.median(held))) | 1
    is_still, reach = np.zeros(len(path), bool), float(_WANDER)
    for size in (window * times for times in _WINDOWS if 4 * window * times < len(path)):
        highest, lowest = (
            extreme(path, size, axis=0)
            for extreme in (ndimage.maximum_filter1d, ndimage.minimum_filter1d)
        )
        covered = np.hypot(*(highest - lowest).T)
        usual = float(np.median(covered[starts[first]]))
        is_still |= ndimage.maximum_filter1d(covered < min(_STILL * usual, 2 * _WANDER), size)
        reach = min(reach, usual / 2)
    steps = np.hypot(*np.diff(path, axis=0).T)
    for (part,) in ndimage.find_objects(ndimage.label(is_still)[0]):
        low, middle, high = np.percentile(steps[part.start : part.stop - 1], (25, 50, 75))
        if high - low < _STEADY * middle:
            is_still[part] = False
            continue
        # The readings before and after belong to the stop for as long as they stay near it.
        before = slice(max(part.start - 4 * window, 0), part.start)
        for own, way in ((before, -1), (slice(part.stop, part.stop + 4 * window), 1)):
            is_near = np.hypot(*(path[own] - np.median(path[part], axis=0)).T) < reach
            is_still[own] |= np.logical_and.accumulate(is_near[::way])[::way]
    stops, count = ndimage.label(is_still)
    if count > 10 + _MOST_STOPS * len(path):
        return np.zeros_like(stops), np.array([np.inf])
    middles = (np.percentile(path[own], (15, 85), axis=0) for own in ndimage.find_objects(stops))
    widths = [np.hypot(*(high - low)) for low, high in middles]
    return stops, np.array([np.inf, *widths])


def frozen_values(values: Array, track: Array) -> Array:
    """The sensor repeats its last value, on ground where the field does not stand still."""
    starts, counts = _runs(np.diff(values) != 0)
    steps = np.abs(np.diff(values)) * (np.diff(track) == 0)
    is_long = counts > _HELD_TOO_LONG * np.median(counts) + 2
    if not (is_long.any() and steps.any()):
        return np.zeros(len(values), bool)
    flank = round(_FLANK * np.median(counts))
    padded = np.pad(steps, flank + 1, "reflect")
    first, last = starts[is_long], (starts + counts - 1)[is_long]
    before, after = (
        padded[at[:, None] + np.arange(flank)].sum(axis=1) / _FLANK
        for at in (first + 1, last + flank + 2)
    )
    least, leap = np.percentile(steps[steps > 0], 1), padded[last + flank + 1]
    is_abrupt = (leap > _ABRUPT * np.maximum(after, least)) & (before > 0)
    changes = np.sort([before, after], axis=0) >= _BRISK * least
    is_endless = counts[is_long] >= _ENDLESS * np.median(counts)
    is_long[is_long] = changes[0] | (changes[1] & is_endless) | is_abrupt
    return _all_but_the_first(starts, counts, is_long)
