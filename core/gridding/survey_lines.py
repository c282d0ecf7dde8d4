"""Finds the lines along which a survey was flown or walked.

The readings in their order make a *path*, and a *track* is a run of it with no jump. The survey has
lines if much of its path runs straight on, along one heading.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..base import Array, each, spans
from ..base.lazy_scipy import csgraph, ndimage, sparse
from .patches import tree_of

BINS = 12  # of heading, in half a turn
PARALLEL = math.radians(25)
LONGEST_STEP = 2 / 3  # of the line spacing. A longer step is a move to another line.
_JUMP = 3.0  # times the steps round it. A longer step ends a track.
_SHORTEST_TRACK, _LONG_TRACK = 6, 50  # readings: to count as a line, and to trust their order
# Of the readings, at least the first share runs along the heading. At most the second turns back.
_ALONG, _TURNING_BACK = 0.35, 0.2
_TRANSECTS = 60  # across the lines, on which their spacing is measured
_OFF_ROUND = 0.318  # of their distance. It keeps the transects off readings at round coordinates.
_LEAST_SPACING = 1.5  # steps. Rows that lie closer are a mesh of stations.


@dataclass(frozen=True)
class SurveyLines:
    """`order` lists the readings as they were taken, and `track` numbers their unbroken runs.

    `heading` is in radians clockwise from north, and `step` is the distance between readings.
    """

    order: Array
    track: Array
    heading: float
    spacing: float
    step: float
    is_as_taken: bool = True  # If the order had to be rebuilt, no direction of travel is known.


def find_lines(places: Array, labels: Array | None) -> SurveyLines | None:
    """The lines of a survey, or None if its points are scattered stations."""
    if labels is None:
        as_given = np.arange(len(places)), np.zeros(len(places), int)
    else:
        order = np.argsort(labels, kind="stable")
        as_given = order, labels[order]
    found = _measured(places, *as_given) or _through_jitter(places, *as_given)
    if found and found.track[-1] < len(places) / _LONG_TRACK:
        return found
    # Sorting by x or by y may have left only short runs in order.
    chained = _measured(places, *_chained(places))
    both = filter(None, (found, chained and replace(chained, is_as_taken=False)))
    return min(both, key=lambda lines: lines.track[-1], default=None)


def _through_jitter(places: Array, order: Array, labels: Array) -> SurveyLines | None:
    """The lines of a path whose positions scatter by more than they advance.

    They are found on the medians of runs of 5 readings, or else of 25.
    """
    for count in (c for c in (5, 25) if len(order) > 20 * c):
        whole = order[: len(order) - len(order) % count].reshape(-1, count)
        calm = np.median(places[whole], axis=1)
        lines = _measured(calm, np.arange(len(calm)), labels[count // 2 :: count][: len(calm)])
        scatter = np.median(np.abs((places[whole] - calm[:, None]) @ [1, 1j]))
        is_clear = lines and lines.spacing > max(3 * lines.step, 10 * scatter)
        if lines and is_clear and scatter < lines.step:
            track = np.pad(lines.track.repeat(count), (0, len(order) % count), "edge")
            return replace(lines, order=order, track=track, step=lines.step / count)
    return None


def between_fixes(path: Array, values: Array, spacing: float) -> Array:
    """Readings in their order, spread along the path if each position is held for several.

    A receiver is often slower than its magnetometer. Repeats at a station stay where they are.
    """
    fixes = np.flatnonzero(np.append(True, np.diff(path, axis=0).any(axis=1)))
    counts, moves = np.diff(fixes, append=len(path)), np.diff(path[fixes], axis=0, append=path[-1:])
    is_moving = (np.hypot(*moves.T) < LONGEST_STEP * spacing) & (counts <= 2 * np.median(counts))
    is_moving[-1] = False
    # If the sensor moved, the values within one fix already lead toward those of the next.
    # It takes a quarter of the way: two readings at one fix give half, and repeats give none.
    inner = np.flatnonzero(is_moving)
    to_last, to_next = (values[fixes[inner + 1] - back] - values[fixes[inner]] for back in (1, 0))
    if np.median(counts) < 2 or not to_last @ to_next > 0.25 * (to_next @ to_next):
        return path
    shares = (np.arange(len(path)) - fixes.repeat(counts)) / counts.repeat(counts)
    return np.asarray(path + shares[:, None] * (moves * is_moving[:, None]).repeat(counts, axis=0))


def _measured(places: Array, order: Array, labels: Array) -> SurveyLines | None:
    """The lines of the path in this order, if it has any. A change of label ends a track."""
    path = places[order]
    steps = np.hypot(*np.diff(path, axis=0).T)
    moves = np.flatnonzero(steps)  # A position may be repeated until the next one comes in.
    if len(moves) < 20:
        return None
    is_jump = np.diff(labels) != 0
    is_jump[moves] |= steps[moves] > _JUMP * ndimage.median_filter(steps[moves], 7, mode="mirror")
    track, steps = np.append(0, np.cumsum(is_jump)), np.append(steps * ~is_jump, 0)
    if not steps.any():
        return None
    step = float(np.median(steps[steps > 0]))

    headings = chord_headings(path, track, 6 * len(path) // len(moves))
    shares = with_neighbours(np.bincount(heading_bin(headings), steps, BINS))
    is_along = angle_from(headings, math.pi * int(shares.argmax()) / BINS) < PARALLEL
    # Doubling the angles makes a heading and its reverse agree.
    heading = float(np.angle(np.sum(steps[is_along] * np.exp(2j * headings[is_along])))) / 2
    # Stations in any order also make a path, but not one of long straight runs.
    is_along &= np.bincount(track)[track] >= _SHORTEST_TRACK
    short_chords = chord_headings(path, track, 2 * len(path) // len(moves))
    is_along &= angle_from(short_chords, heading) < PARALLEL
    is_onward = np.diff(path, axis=0, append=path[-1:]) @ (math.sin(heading), math.cos(heading)) > 0
    turns = np.diff(is_onward[steps > step / 2])
    turns_back = turns.sum() / max(len(turns), 1)
    if is_along.mean() < _ALONG or turns_back > _TURNING_BACK:
        return None
    spacing = _spacing(path, steps * is_along, heading, step)
    return SurveyLines(order, track, heading % math.pi, spacing, step) if spacing else None


def chord_headings(path: Array, track: Array, reach: int) -> Array:
    """The direction of the chord from `reach` readings before each to as many after it."""
    ends, index = np.cumsum(np.bincount(track)), np.arange(len(path))
    first, last = np.append(0, ends)[track], ends[track] - 1
    chords = path[np.minimum(index + reach, last)] - path[np.maximum(index - reach, first)]
    return np.asarray(np.arctan2(*chords.T))


def heading_bin(headings: Array) -> Array:
    return np.asarray(np.round(headings * BINS / math.pi).astype(int) % BINS)


def with_neighbours(lengths: Array) -> Array:
    """Each bin of heading, on the last axis, with the two beside it, which count a little less."""
    return np.asarray(1.01 * lengths + np.roll(lengths, 1, -1) + np.roll(lengths, -1, -1))


def angle_from(headings: Array, other: float) -> Array:
    """In radians, from 0 to a right angle."""
    return np.asarray(np.abs((headings - other + math.pi / 2) % math.pi - math.pi / 2))


def _spacing(path: Array, steps: Array, heading: float, step: float) -> float:
    """The usual distance between lines, on transects across them.

    It is 0 for one line, and for rows of stations, which lie no further apart than their `steps`.
    """
    (x, y), sin, cos = path.T, math.sin(heading), math.cos(heading)
    along, across = x * sin + y * cos, x * cos - y * sin
    apart = max(np.ptp(np.percentile(along[::7], (2, 98))) / _TRANSECTS, 2 * step)
    transect = np.floor(along / apart + _OFF_ROUND)
    # A step of over eight usual ones is a gap in the line, and tells nothing of its place.
    crossing = np.flatnonzero((steps[:-1] > 0) & (steps[:-1] < 8 * step) & (np.diff(transect) != 0))
    transect = np.maximum(transect[crossing], transect[crossing + 1])
    order = np.lexsort((across[crossing], transect))
    gaps, steps = np.diff(across[crossing][order]), steps[crossing][order][1:]
    is_gap = (np.diff(transect[order]) == 0) & (gaps > step / 2)  # Less is one line twice.
    if len(gaps := gaps[is_gap]) < 3 or np.median(gaps / steps[is_gap]) < _LEAST_SPACING:
        return 0.0
    # Far narrower gaps are where a line was flown again.
    return float(np.median(gaps[gaps > np.percentile(gaps, 75) / 5]))


def _chained(places: Array) -> tuple[Array, Array]:
    """Put shuffled readings in order: link each to the near pair that it lies straight between.

    Returns the order, and the number of the chain of each reading in it.
    """
    count = min(8, len(places) - 1)
    tree = tree_of(places)

    def links(part: slice) -> Array:
        distances, near = tree.query(places[part], np.arange(count) + 2)
        ways = (places[near] - places[part, None]) @ [1, 1j] / np.maximum(distances, 1e-30)
        bend = np.abs(ways[:, :, None] + ways[:, None])
        cost = (distances[:, :, None] + distances[:, None]) * (1 + 4 * bend**2)
        pair = np.divmod(cost.reshape(len(near), -1).argmin(axis=1), count)
        return np.take_along_axis(near, np.column_stack(pair), axis=1)

    linked = np.vstack(each(links, spans(len(places), 2**13)))
    own = np.arange(len(places)).repeat(2)
    graph = sparse.csr_matrix((np.ones(len(own)), (own, linked.ravel())), (len(places),) * 2)
    # Only links that both readings choose count. Each chain is then sorted along its long axis.
    chain = csgraph.connected_components(graph.multiply(graph.T), directed=False)[1]
    offsets = places @ [1, 1j]
    offsets -= _sums(chain, offsets)[chain] / np.bincount(chain)[chain]
    along = (offsets * np.exp(-0.5j * np.angle(_sums(chain, offsets**2)))[chain]).real
    order = np.lexsort((along, chain))
    return order, chain[order]


def _sums(groups: Array, numbers: Array) -> Array:
    return np.asarray(np.bincount(groups, numbers.real) + 1j * np.bincount(groups, numbers.imag))
