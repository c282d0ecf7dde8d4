"""Finds the lines along which a survey was flown or walked.

The readings in their order make a *path*, and a *track* is a run of it with no jump. The survey has
lines if much of its path runs straight on, along one heading.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..base import Array, spans
from ..base.blocks import run_blocks
from ..base.lazy_scipy import csgraph, ndimage, sparse
from ..base.progress import short_step
from .patches import tree_of
from .paths import (
    AT_ONCE,
    INDEX,
    held_places,
    in_parts,
    median_of,
    moves_from,
    numbered,
    runs_of,
    step_lengths,
)

BINS = 12  # of heading, in half a turn
_PARALLEL = math.radians(25)
LONGEST_STEP = 2 / 3  # of the line spacing. A longer step is a move to another line.
_JUMP, _ROUND_A_JUMP = 3.0, 7  # A step ends a track if it is so many times the median of so many.
_SHORTEST_TRACK, _LONG_TRACK = 6, 50  # readings: to count as a line, and to trust their order
# Of the readings, at least the first share runs along the heading. At most the second turns back.
_ALONG, _TURNING_BACK = 0.35, 0.2
_TRANSECTS = 60  # across the lines, on which their spacing is measured
_OFF_ROUND = 0.318  # of their distance. It keeps the transects off readings at round coordinates.
_LEAST_SPACING = 1.5  # steps. Rows that lie closer are a mesh of stations.


@dataclass(frozen=True)
class SurveyLines:
    """`track` numbers the unbroken runs of the readings, in the order in which they were taken.

    `order` lists them so, if that order had to be rebuilt. No direction of travel is known then.
    `heading` is in radians clockwise from north, and `step` is the distance between readings.
    """

    track: Array
    heading: float
    spacing: float
    step: float
    order: Array | None = None


def find_lines(places: Array, labels: Array | None) -> SurveyLines | None:
    """The lines of a survey, or None if its points are scattered stations.

    A change of label ends a track, so the readings of each label must stand together.
    """
    labels = np.broadcast_to(0, len(places)) if labels is None else labels
    found = _measured(places, labels) or _through_jitter(places, labels)
    if found and found.track[-1] < len(places) / _LONG_TRACK:
        return found
    # Sorting by x or by y may have left only short runs in order.
    order, chains = _chained(places)
    chained = _measured(places[order], chains)
    both = filter(None, (found, chained and replace(chained, order=order)))
    return min(both, key=lambda lines: lines.track[-1], default=None)


def _through_jitter(path: Array, labels: Array) -> SurveyLines | None:
    """The lines of a path whose positions scatter by more than they advance.

    They are found on the medians of runs of 5 readings, or else of 25.
    """
    for count in (c for c in (5, 25) if len(path) > 20 * c):
        runs = [axis[: len(path) - len(path) % count].reshape(-1, count) for axis in path.T]
        calm = np.column_stack([np.median(own, axis=1) for own in runs])
        lines = _measured(calm, labels[count // 2 :: count][: len(calm)])
        if not lines:
            continue
        scatter = median_of(np.hypot(*(own - axis[:, None] for own, axis in zip(runs, calm.T))))
        if lines.spacing > max(3 * lines.step, 10 * scatter) and scatter < lines.step:
            track = np.pad(lines.track.repeat(count), (0, len(path) % count), "edge")
            return replace(lines, track=track, step=lines.step / count)
    return None


def spread_between_fixes(path: Array, values: Array, spacing: float) -> None:
    """Move readings along their path, in place, if each position is held for several.

    A receiver is often slower than its magnetometer. Repeats at a station stay where they are.
    """
    fixes, counts = held_places(path)
    if (usual := np.median(counts)) < 2:
        return
    is_moving = (step_lengths(path[fixes]) < LONGEST_STEP * spacing) & (counts <= 2 * usual)
    is_moving[-1] = False
    # If the sensor moved, the values within one fix already lead toward those of the next.
    # It takes a quarter of the way: two readings at one fix give half, and repeats give none.
    own, following = fixes[is_moving], fixes[1:][is_moving[:-1]]
    to_last, to_next = (values[following - back] - values[own] for back in (1, 0))
    if not to_last @ to_next > 0.25 * (to_next @ to_next):
        return
    for part in spans(len(fixes) - 1, AT_ONCE):
        first, held = fixes[part], counts[part]
        moves = (path[first + held] - path[first]) * is_moving[part, None]
        readings = np.arange(first[0], first[-1] + held[-1])
        shares = (readings - first.repeat(held)) / held.repeat(held)
        path[readings] += shares[:, None] * moves.repeat(held, axis=0)


def _measured(path: Array, labels: Array) -> SurveyLines | None:
    """The lines of the path in this order, if it has any. A change of label ends a track."""
    steps = step_lengths(path)
    # A position may be repeated until the next one comes in.
    if (moves := np.count_nonzero(steps)) < 20:
        return None
    is_jump = np.append(labels[1:] != labels[:-1], False)
    is_jump[steps != 0] |= _jumps(steps[steps != 0])
    track, steps[is_jump] = numbered(is_jump[:-1]), 0
    if not steps.any():
        return None
    step = median_of(steps[steps > 0])

    heading, is_along = _commonest_heading(
        chord_headings(path, track, 6 * len(path) // moves), steps
    )
    # Stations in any order also make a path, but not one of long straight runs.
    lengths = runs_of(is_jump[:-1])[1]
    is_along &= (lengths >= _SHORTEST_TRACK).repeat(lengths)
    is_along &= are_parallel(chord_headings(path, track, 2 * len(path) // moves), heading)
    way = math.sin(heading), math.cos(heading)
    is_onward = in_parts(lambda part: _dot(moves_from(path, part), way) > 0, len(path), bool)
    turns = np.diff(is_onward[steps > step / 2])
    turns_back = turns.sum() / max(len(turns), 1)
    if is_along.mean() < _ALONG or turns_back > _TURNING_BACK:
        return None
    steps[~is_along] = 0
    spacing = _spacing(path, steps, heading, step)
    return SurveyLines(track, heading % math.pi, spacing, step) if spacing else None


def _jumps(steps: Array) -> Array:
    def are_long(part: slice) -> Array:
        return np.asarray(
            steps[part] > _JUMP * ndimage.median_filter(steps[part], _ROUND_A_JUMP, mode="mirror")
        )

    return in_parts(are_long, len(steps), bool, _ROUND_A_JUMP)


def _commonest_heading(headings: Array, steps: Array) -> tuple[float, Array]:
    """The heading on which most of the path runs, and which readings do."""
    parts = spans(len(steps), AT_ONCE)
    lengths = np.sum([np.bincount(heading_bin(headings[p]), steps[p], BINS) for p in parts], axis=0)
    is_along = are_parallel(headings, math.pi * int(with_neighbours(lengths).argmax()) / BINS)
    # Doubling the angles makes a heading and its reverse agree.
    doubled = sum(np.sum(steps[p] * is_along[p] * np.exp(2j * headings[p])) for p in parts)
    return float(np.angle(doubled)) / 2, is_along


def _dot(places: Array, way: tuple[float, float]) -> Array:
    return np.asarray(places[:, 0] * way[0] + places[:, 1] * way[1])


def chord_headings(path: Array, track: Array, reach: int, kind: Any = float) -> Array:
    """The direction of the chord from `reach` readings before each to as many after it."""
    firsts, counts = runs_of(track[1:] != track[:-1])

    def in_part(part: slice) -> Array:
        index, own = np.arange(part.start, part.stop), track[part]
        back = np.maximum(index - reach, firsts[own])
        ahead = np.minimum(index + reach, firsts[own] + counts[own] - 1)
        return np.asarray(np.arctan2(*(axis[ahead] - axis[back] for axis in path.T)))

    return in_parts(in_part, len(path), kind)


def heading_bin(headings: Array) -> Array:
    return np.asarray(np.round(headings * BINS / math.pi).astype(int) % BINS)


def with_neighbours(lengths: Array) -> Array:
    """Each bin of heading, on the last axis, with the two beside it, which count a little less."""
    return np.asarray(1.01 * lengths + np.roll(lengths, 1, -1) + np.roll(lengths, -1, -1))


def are_parallel(headings: Array, other: float) -> Array:
    """Whether each runs nearly toward the other heading, or away from it."""
    least = math.cos(_PARALLEL)
    return in_parts(
        lambda part: np.abs(np.cos(headings[part] - other)) > least, len(headings), bool
    )


def _spacing(path: Array, steps: Array, heading: float, step: float) -> float:
    """The usual distance between lines, on transects across them.

    It is 0 for one line, and for rows of stations, which lie no further apart than their `steps`.
    """
    sin, cos = math.sin(heading), math.cos(heading)
    apart = max(np.ptp(np.percentile(_dot(path[::7], (sin, cos)), (2, 98))) / _TRANSECTS, 2 * step)
    transect = in_parts(
        lambda p: np.floor(_dot(path[p], (sin, cos)) / apart + _OFF_ROUND), len(path)
    )
    # A step of over eight usual ones is a gap in the line, and tells nothing of its place.
    is_crossing = (steps[:-1] > 0) & (steps[:-1] < 8 * step) & (transect[1:] != transect[:-1])
    crossing = np.flatnonzero(is_crossing)
    transect = np.maximum(transect[crossing], transect[crossing + 1])
    across = _dot(path[crossing], (cos, -sin))
    order = np.lexsort((across, transect))
    gaps, steps = np.diff(across[order]), steps[crossing][order][1:]
    is_gap = (np.diff(transect[order]) == 0) & (gaps > step / 2)  # Less is one line twice.
    if len(gaps := gaps[is_gap]) < 3 or np.median(gaps / steps[is_gap]) < _LEAST_SPACING:
        return 0.0
    # Far narrower gaps are where a line was flown again.
    return float(np.median(gaps[gaps > np.percentile(gaps, 75) / 5]))


def _chained(places: Array) -> tuple[Array, Array]:
    """Put shuffled readings in order: link each to the near pair that it lies straight between.

    Returns the order, and the number of the chain of each reading in it.
    """
    chain = _joined(_straightest_pairs(places))
    sizes = np.bincount(chain)
    x, y = (axis - (np.bincount(chain, axis) / sizes)[chain] for axis in places.T)
    # Each chain is sorted along its long axis.
    spread = np.bincount(chain, x * x) - np.bincount(chain, y * y)
    turn = np.arctan2(2 * np.bincount(chain, x * y), spread) / 2
    x *= np.cos(turn)[chain]
    y *= np.sin(turn)[chain]
    x += y
    order = np.lexsort((x, chain)).astype(INDEX)
    return order, chain[order]


@short_step()
def _straightest_pairs(places: Array) -> Array:
    count = min(8, len(places) - 1)
    tree = tree_of(places)

    def links(own: Array) -> Array:
        distances, near = tree.query(places[own], np.arange(count) + 2)
        ways = (places[near] - places[own, None]) @ [1, 1j] / np.maximum(distances, 1e-30)
        bend = np.abs(ways[:, :, None] + ways[:, None])
        cost = (distances[:, :, None] + distances[:, None]) * (1 + 4 * bend**2)
        pair = np.divmod(cost.reshape(len(near), -1).argmin(axis=1), count)
        return np.take_along_axis(near, np.column_stack(pair), axis=1)

    linked = np.empty((len(places), 2), INDEX)
    # In the tree's own order, one search leaves in the cache what the next one needs.
    for part, found in run_blocks(links, spans(len(places), 2**12), tree.indices.__getitem__):
        linked[tree.indices[part]] = found
    return linked


def _joined(linked: Array) -> Array:
    """The number of each reading's chain. Only links that both readings choose count."""
    own, is_link = np.arange(len(linked), dtype=INDEX), np.empty(linked.shape, bool)
    for side, other in enumerate(linked.T):
        is_link[:, side] = (other > own) & ((linked[other, 0] == own) | (linked[other, 1] == own))
    starts = np.append(INDEX(0), np.cumsum(is_link.sum(axis=1, dtype=INDEX), dtype=INDEX))
    graph = sparse.csr_matrix((np.ones(starts[-1]), linked[is_link], starts), (len(linked),) * 2)
    return np.asarray(csgraph.connected_components(graph, directed=False)[1])
