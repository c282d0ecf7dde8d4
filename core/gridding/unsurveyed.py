"""Finds the stretches of a log in which nothing was surveyed. Readings are in the log's order."""

from __future__ import annotations

import numpy as np

from ..base import Array
from ..base.lazy_scipy import ndimage
from .paths import (
    bounds,
    extent_of,
    held_places,
    in_parts,
    median_of,
    runs_of,
    step_lengths,
    stretches,
    without,
)
from .survey_lines import SurveyLines, find_lines

_HELD_TOO_LONG = 3  # times as long as a position or a value is usually held
_LEAP = 2.5  # usual moves. A receiver that comes back after a freeze leaps by more.
_SQUARES = 128  # across the survey. The readings taken in four of them make a window.
_SHORTEST_WINDOW = 8  # positions
_WINDOWS = 1, 5, 15  # A longer window sees a stop through more wander of the position.
_APPROACH = 4  # windows before and after a stop, in which readings near it still belong to it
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
    is_frozen, is_still = _frozen(places), np.zeros(len(places), bool)
    stops = _stops(without(places, is_frozen))

    def lines_without(is_out: Array) -> SurveyLines | None:
        return find_lines(
            without(places, is_out), None if labels is None else without(labels, is_out)
        )

    def narrower_than(widest: float) -> Array:
        is_in = np.zeros(np.count_nonzero(~is_frozen), bool)
        for stop, width in stops:
            is_in[stop] = width < widest
        return is_in

    is_still[~is_frozen] = narrower_than(np.inf)
    is_out = is_frozen | is_still
    lines = lines_without(is_out) if (~is_out).sum() > _SHORTEST_WINDOW else None
    is_still[~is_frozen] = narrower_than(min(_ONE_PLACE * lines.spacing, _WIDEST) if lines else 0)
    is_frozen &= lines is not None
    if ((is_frozen | is_still) != is_out).any():
        del lines  # Its arrays would stand beside those of the second search.
        lines = lines_without(is_frozen | is_still)
    return lines, is_frozen, is_still


def _all_but_the_first(starts: Array, counts: Array, is_chosen: Array) -> Array:
    found = is_chosen.repeat(counts)
    found[starts] = False
    return np.asarray(found)


def _frozen(path: Array) -> Array:
    """The receiver repeats its last position while the sensor moves on, and then leaps."""
    starts, counts = held_places(path)
    moves = step_lengths(path)[starts + counts - 1]
    moves[-1] = np.inf
    is_long = counts > _HELD_TOO_LONG * np.median(counts)
    return _all_but_the_first(starts, counts, is_long & (moves > _LEAP * np.median(moves)))


def _slow(path: Array) -> tuple[Array, int, float]:
    """Where the sensor covers little ground, a window's readings, and a stop's reach."""
    side = extent_of(path).max() / _SQUARES or 1.0
    corner, shape = bounds(path)[0] // side, (_SQUARES + 2,) * 2
    squares = in_parts(
        lambda part: np.ravel_multi_index(
            tuple((path[part] // side - corner).astype(int).T), shape, "clip"
        ),
        len(path),
        np.int16,
    )
    starts, counts = runs_of(squares[1:] != squares[:-1])
    # Only the first visit to each square counts, so that a long stop counts for little.
    first = np.unique(squares[starts], return_index=True)[1]
    starts, counts, held = starts[first], counts[first], median_of(held_places(path)[1])
    window = int(max(4 * median_of(counts), _SHORTEST_WINDOW * held)) | 1
    is_still, reach = np.zeros(len(path), bool), float(_WANDER)
    for size in (window * times for times in _WINDOWS if 4 * window * times < len(path)):
        covered = _ground_covered(path, size)
        usual = float(np.median(covered[starts]))
        for part in stretches(covered < min(_STILL * usual, 2 * _WANDER)):
            is_still[max(part.start - size // 2, 0) : part.stop + size // 2] = True
        reach = min(reach, usual / 2)
    return is_still, window, reach


def _ground_covered(path: Array, size: int) -> Array:
    """The diagonal of the box round so many readings about each."""

    def in_part(part: slice) -> Array:
        highest, lowest = ndimage.maximum_filter1d, ndimage.minimum_filter1d
        return np.asarray(
            np.hypot(*(highest(own, size) - lowest(own, size) for own in path[part].T))
        )

    return in_parts(in_part, len(path), float, size // 2)


def _stops(path: Array) -> list[tuple[slice, float]]:
    """The readings of each stop, and its width."""
    is_still, window, reach = _slow(path)
    for part in stretches(is_still):
        low, middle, high = np.percentile(np.hypot(*np.diff(path[part], axis=0).T), (25, 50, 75))
        if high - low < _STEADY * middle:
            is_still[part] = False
            continue
        # The readings before and after belong to the stop for as long as they stay near it.
        before = slice(max(part.start - _APPROACH * window, 0), part.start)
        for own, way in ((before, -1), (slice(part.stop, part.stop + _APPROACH * window), 1)):
            is_near = np.hypot(*(path[own] - np.median(path[part], axis=0)).T) < reach
            is_still[own] |= np.logical_and.accumulate(is_near[::way])[::way]
    if len(stops := stretches(is_still)) > 10 + _MOST_STOPS * len(path):
        return []
    middles = (np.percentile(path[own], (15, 85), axis=0) for own in stops)
    return [(own, np.hypot(*(high - low))) for own, (low, high) in zip(stops, middles)]


def frozen_values(values: Array, track: Array) -> Array:
    """The sensor repeats its last value, on ground where the field does not stand still."""
    starts, counts = runs_of(values[1:] != values[:-1])
    usual = np.median(counts)
    if not (is_long := counts > _HELD_TOO_LONG * usual + 2).any():
        return np.zeros(len(values), bool)
    flank = round(_FLANK * usual)
    steps = np.abs(np.diff(values)) * (track[1:] == track[:-1])
    if not steps.any():
        return np.zeros(len(values), bool)
    least = np.percentile(steps[steps > 0], 1, overwrite_input=True)
    padded = np.pad(steps, flank + 1, "reflect")
    first, last = starts[is_long], (starts + counts - 1)[is_long]
    before, after = (
        padded[at[:, None] + np.arange(flank)].sum(axis=1) / _FLANK
        for at in (first + 1, last + flank + 2)
    )
    leap = padded[last + flank + 1]
    is_abrupt = (leap > _ABRUPT * np.maximum(after, least)) & (before > 0)
    changes = np.sort([before, after], axis=0) >= _BRISK * least
    is_endless = counts[is_long] >= _ENDLESS * usual
    is_long[is_long] = changes[0] | (changes[1] & is_endless) | is_abrupt
    return _all_but_the_first(starts, counts, is_long)
