"""Finds the readings that must not be gridded. Each function marks those of one kind."""

from __future__ import annotations

import numpy as np

from ..base import Array, dummies, each, sliding, spans
from ..base.lazy_scipy import ndimage, spatial
from ..engine.expressions import ratio
from ..noise.rounding import reading_noise
from .patches import tree_of
from .survey_lines import LONGEST_STEP

_FAR_OUTSIDE = 10  # widths of the survey, by which a misplaced point lies outside it
_FEWEST_ZEROS, _VARIED = 5, 0.1  # rows at 0, 0, and the share of the survey's spread that they have
_NINES = 9000  # Only a negative coordinate beyond this may be a dummy; 999 can be a true one.
# A lone spike leaps by so many times the steps beside it, and the noise.
_OVER_STEPS, _OVER_NOISE = 6, 8
_ABRUPT = 15  # A burst starts and ends with a step this many times those beside it.
_ZIGZAG = 0.4  # the share of readings at which a burst turns. Random values turn at two in three.
_FAR_OFF = 50  # times the usual distance of a reading from the survey's median
_LONGEST_BURST = 40  # readings. A longer one must be rough from end to end.
# In line spacings: the nearest and furthest that a leap on the next line may be, and how far off a
# straight row. Its size must be within a factor too.
_NEXT_LINE, _OFF_THE_ROW, _LIKE = (0.6, 2.5), 0.3, 3
_NEIGHBOURS, _OVER_THEIR_RANGE = 12, 8  # of a station, and by how much a spike differs from them


def without_value(values: Array) -> Array:
    """NaN, infinities, and dummies such as −99999."""
    column = np.where(np.isfinite(values), values, np.nan)[:, None]
    dummies.blank(column, dummies.identify([dummies.tally(column)]))
    return np.asarray(np.isnan(column[:, 0]))


def misplaced(places: Array, values: Array) -> Array:
    """Points with no position, and those at the few places that lie far outside the survey."""
    is_lost = ~(np.abs(places) < 1e12).all(axis=1)
    for axis in places.T if not is_lost.all() else ():
        is_lost |= without_value(axis) & (np.abs(axis) > _NINES) & (axis < 0)
    is_lost |= without_a_fix(places, values)
    if is_lost.all():
        return np.asarray(is_lost)
    # Each place counts once, however many rows a logger has given it.
    known = places[~is_lost] @ [1, 1j]
    known = np.unique(known[:: len(known) // 100_000 + 1])
    known = np.sort(np.column_stack([known.real, known.imag]), axis=0)
    # The survey's extent leaves out the outermost 2 %, or at least two points.
    few = max(len(known) // 50, min(len(known) // 10, 2))
    low, high = known[few], known[-1 - few]
    room = _FAR_OUTSIDE * (high - low).max() or np.inf
    return np.asarray(is_lost | ((places < low - room) | (places > high + room)).any(axis=1))


def without_a_fix(places: Array, values: Array) -> Array:
    """The rows at 0, 0, if their values vary as much as a survey's. Those at a peg would not."""
    is_zero = ~places.any(axis=1)
    if _FEWEST_ZEROS <= is_zero.sum() < len(places):
        spreads = [np.ptp(np.percentile(values[own], (10, 90))) for own in (is_zero, ~is_zero)]
        return np.asarray(is_zero & (spreads[0] > _VARIED * spreads[1]))
    return np.zeros(len(places), bool)


def repeated(places: Array, values: Array) -> Array:
    """Every copy but the first of a reading with the same place and value."""
    # Sorting by one number that mixes all three brings copies together, and is far quicker.
    key = places[:, 0] * np.pi + places[:, 1] * np.e + values
    order = np.argsort(key, kind="stable")
    ties = np.flatnonzero(np.diff(key[order]) == 0)
    first, second = order[ties], order[ties + 1]
    is_copy = np.zeros(len(values), bool)
    is_there = (places[first] == places[second]).all(axis=1)
    is_copy[second] = is_there & (values[first] == values[second])
    return is_copy


def spikes_along_lines(path: Array, values: Array, spacing: float) -> Array:
    """Of readings in their order, those that leap out of a calm profile and come back to it.

    A buried body gives an anomaly with flanks, unless it is shallower than the readings are apart.
    Even then it is kept, if it shows in a row on three lines.
    """
    pegs = np.flatnonzero(np.append(True, np.diff(path, axis=0).any(axis=1)))
    if 10 < len(pegs) < len(path):  # Beside the repeats at one peg, any move would seem abrupt.
        counts = np.diff(pegs, append=len(path))
        means = np.add.reduceat(values, pegs) / counts
        return spikes_along_lines(path[pegs], means, spacing).repeat(counts)
    noise = reading_noise(values)
    track = np.append(0, np.cumsum(np.hypot(*np.diff(path, axis=0).T) > LONGEST_STEP * spacing))
    is_spike = _far_off(values, noise)
    is_spike[~is_spike] = _bursts(values[~is_spike], track[~is_spike], noise)
    is_spike[~is_spike] = _lone_spikes(values[~is_spike], noise)
    # A reading that is only out of order is right for its own place.
    around = (np.flatnonzero(is_spike)[:, None] + (-2, -1, 1, 2)) % len(path)
    is_near = np.hypot(*(path[around] - path[is_spike, None]).T) < 0.9 * spacing
    is_spike[is_spike] = is_near.sum(axis=0) >= 2
    if is_spike.any():
        at, good = np.flatnonzero(is_spike), np.flatnonzero(~is_spike)
        leaps = values[at] - np.interp(at, good, values[good])
        run = np.cumsum(np.diff(at, prepend=at[0]) > 1)
        starts = np.flatnonzero(np.diff(run, prepend=-1))
        low, high = (extreme.reduceat(leaps, starts) for extreme in (np.minimum, np.maximum))
        # The readings over a dyke are alike, and those of a sensor that has lost its lock are not.
        is_even = (low * high > 0) & (np.abs(high - low) < np.abs(high + low) / 2)
        is_even = (is_even | (np.bincount(run) <= 2))[run]
        if is_even.any():
            at = at[is_even]
            is_spike[at] = ~_in_a_row(path[at], leaps[is_even], run[is_even], spacing)
    return is_spike


def _in_a_row(places: Array, leaps: Array, run: Array, spacing: float) -> Array:
    """The leaps that have like ones on the lines to either side, and those."""
    distances, near = spatial.cKDTree(places).query(places, np.arange(min(9, len(places))) + 1)
    ways = (places[near] - places[:, None]) @ [1, 1j]
    times = ratio(leaps[near], leaps[:, None])
    is_like = (times > 1 / _LIKE) & (times < _LIKE) & (run[near] != run[:, None])
    is_like &= (distances > _NEXT_LINE[0] * spacing) & (distances < _NEXT_LINE[1] * spacing)
    is_between = np.abs(ways[:, :, None] + ways[:, None]) < _OFF_THE_ROW * spacing
    is_partner = (is_between & is_like[:, :, None] & is_like[:, None]).any(axis=2)
    is_kept = is_partner.any(axis=1)
    is_kept[near[is_partner]] = True
    return np.asarray(is_kept)


def _lone_spikes(values: Array, noise: float) -> Array:
    """Spikes of one or two readings."""
    calm = ndimage.median_filter(values, 5, mode="mirror")
    leaps = np.abs(values - calm)
    steps = ndimage.maximum_filter1d(np.abs(np.diff(calm, append=calm[-1])), 9)
    return np.asarray(leaps > np.maximum(_OVER_STEPS * steps, _OVER_NOISE * noise))


def _abrupt_steps(values: Array, noise: float) -> tuple[Array, Array, Array, Array]:
    """The steps, what counts as abrupt at each, and those that may start and end a burst."""
    steps = np.abs(np.diff(values))
    calm = _ABRUPT * np.maximum(sliding(np.pad(steps, 3), (3,)).max(axis=1), noise)
    # A start is abrupt beside the three steps before it, and an end beside the three after it.
    return steps, calm, np.flatnonzero(steps > calm[:-4]), np.flatnonzero(steps > calm[4:])


def _far_off(values: Array, noise: float) -> Array:
    """Runs of any length that leap far out of the survey's range, and leap back into it."""
    steps, _, starts, ends = _abrupt_steps(values, noise)
    away, is_wild = np.abs(values - np.median(values)), np.zeros(len(values), bool)
    least = _FAR_OFF * max(np.median(away), _ABRUPT * noise)
    starts = starts[(steps[starts] > least) & (away[starts] < steps[starts] / _ABRUPT)]
    ends = ends[(steps[ends] > least) & (away[ends + 1] < steps[ends] / _ABRUPT)]
    for start, after in zip(starts, np.searchsorted(ends, starts + 1)):
        run = slice(start + 1, ends[after] + 1 if after < len(ends) else None)
        is_wild[run] |= np.mean(away[run] > least / 2) > 0.75
    return is_wild


def _bursts(values: Array, track: Array, noise: float) -> Array:
    """Runs of wild readings, as when a magnetometer loses its lock."""
    steps, calm, starts, ends = _abrupt_steps(values, noise)
    is_wild = np.zeros(len(values), bool)
    for start in starts:
        first, last = np.searchsorted(ends, (start + 1, start + _LONGEST_BURST))
        for end in ends[first:last] if not is_wild[start] else ():
            is_back = abs(values[end + 1] - values[start]) < min(steps[start], steps[end]) / 2
            # A short line at the wrong level is calm between its ends, and a burst is not.
            is_rough = end > start + 1 and np.median(steps[start + 1 : end]) > calm[start]
            if is_back and (track[start] == track[end + 1] or is_rough):
                is_wild[start + 1 : end + 1] = True
                break
    return is_wild | _long_bursts(values, steps, starts, ends, calm)


def _long_bursts(values: Array, steps: Array, starts: Array, ends: Array, calm: Array) -> Array:
    """Those that zigzag from one abrupt step to the next, or from it to an end of the log."""
    is_wild, last = np.zeros(len(values), bool), len(steps)
    following = np.append(ends, last)[np.searchsorted(ends, starts + 2)]
    bursts = [(start, end, calm[start]) for start, end in zip(starts, following)]
    bursts += [(-1, end, calm[end + 4]) for end in ends[:1]]
    for start, end, least in bursts:
        is_rough = end > start + 3 and np.percentile(steps[start + 1 : end], 25) > least
        if is_rough and np.mean(np.diff(np.diff(values[start + 1 : end + 1]) > 0)) > _ZIGZAG:
            is_wild[start + 1 : end + 1] = True
    return is_wild


def spikes_among_stations(places: Array, values: Array) -> Array:
    """Stations that differ from their neighbours by many times what those differ by."""
    count = min(_NEIGHBOURS, len(values) - 1)
    tree = tree_of(places)

    def leaps_and_ranges(part: slice) -> Array:
        near = np.sort(values[tree.query(places[part], np.arange(count) + 2)[1]], axis=1)
        return np.array([np.abs(values[part] - np.median(near, axis=1)), near[:, -2] - near[:, 1]])

    leaps, ranges = np.hstack(each(leaps_and_ranges, spans(len(values), 2**15)))
    return np.asarray(leaps > _OVER_THEIR_RANGE * np.maximum(ranges, np.median(ranges) or np.inf))
