"""Finds the readings that must not be gridded. Each function marks those of one kind."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..base import Array, dummies, each, spans
from ..base.lazy_scipy import ndimage, spatial
from ..base.progress import short_step
from ..engine.expressions import ratio
from ..noise.rounding import reading_noise
from .patches import tree_of
from .paths import AT_ONCE, held_places, in_parts, median_of, moves_from, numbered, without
from .survey_lines import LONGEST_STEP

_FAR_OUTSIDE = 10  # widths of the survey, by which a misplaced point lies outside it
_FEWEST_ZEROS, _VARIED = 5, 0.1  # rows at 0, 0, and the share of the survey's spread that they have
_NINES = 9000  # Only a negative coordinate beyond this may be a dummy; 999 can be a true one.
# A lone spike leaps by so many times the steps beside it, and the noise.
_OVER_STEPS, _OVER_NOISE = 6, 8
_MEDIAN_OF, _STEPS_BESIDE = 5, 9  # readings that give the calm profile, and its steps that count
_ABRUPT = 15  # A burst starts and ends with a step this many times those beside it.
_ZIGZAG = 0.4  # the share of readings at which a burst turns. Random values turn at two in three.
_FAR_OFF = 50  # times the usual distance of a reading from the survey's median
# The share of a run that must lie that far off, so that its two leaps are one fault.
_STAYS_OFF = 0.75
_LONGEST_BURST = 40  # readings. A longer one must be rough from end to end, or else be `_far_off`.
_CALM = 3  # steps before a burst, and after it, which show how calm the profile is
_FEWEST_PEGS = 10  # With no more places than this, their means are too few to show a spike.
# In line spacings: the nearest and furthest that a leap on the next line may be, and how far off a
# straight row. Its size must be within a factor too.
_NEXT_LINE, _OFF_THE_ROW, _LIKE = (0.6, 2.5), 0.3, 3
_NEIGHBOURS, _OVER_THEIR_RANGE = 12, 8  # of a station, and by how much a spike differs from them


def without_value(values: Array) -> Array:
    """NaN, infinities, and dummies such as −99999."""
    column = np.where(np.isfinite(values), values, np.nan)[:, None]
    dummies.blank(
        column, dummies.identify(dummies.tally(column[p]) for p in spans(len(column), AT_ONCE))
    )
    return np.asarray(np.isnan(column[:, 0]))


def misplaced(places: Array, values: Array) -> Array:
    """Points with no position, and those at the few places that lie far outside the survey."""
    is_lost = ~((np.abs(places[:, 0]) < 1e12) & (np.abs(places[:, 1]) < 1e12))
    for axis in places.T if not is_lost.all() else ():
        if (may_be_dummy := axis < -_NINES).any():
            is_lost |= without_value(axis) & may_be_dummy
    is_lost |= without_a_fix(places, values)
    if is_lost.all():
        return np.asarray(is_lost)
    # Each place counts once, however many rows a logger has given it.
    known = np.flatnonzero(~is_lost)
    known = np.unique(places[known[:: len(known) // 100_000 + 1]] @ [1, 1j])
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
    key = key[order]
    ties = np.flatnonzero(key[1:] == key[:-1])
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
    pegs, counts = held_places(path)
    # Beside the repeats at one peg, any move would seem abrupt.
    if _FEWEST_PEGS < len(pegs) < len(path):
        values = np.add.reduceat(values, pegs)
        values /= counts
    else:
        pegs = np.arange(len(path), dtype=pegs.dtype)
    del counts
    is_spike = _spikes(path, pegs, values, spacing)
    return is_spike.repeat(np.diff(pegs, append=pegs.dtype.type(len(path))))


def _spikes(path: Array, pegs: Array, values: Array, spacing: float) -> Array:
    """Among the values at those readings of the path."""
    noise, longest = reading_noise(values), LONGEST_STEP * spacing
    is_cut = in_parts(lambda part: np.hypot(*moves_from(path, part).T) > longest, len(path), bool)
    track = numbered(is_cut[:-1])[pegs]
    abrupt = _abrupt_steps(values, noise)
    is_spike = _far_off(values, abrupt, noise)
    if is_spike.any():  # The readings on either side of those are now neighbours.
        rest, track = values[~is_spike], track[~is_spike]
        is_spike[~is_spike] = _bursts(rest, track, _abrupt_steps(rest, noise))
        del rest
    else:
        is_spike = _bursts(values, track, abrupt)
    is_spike[~is_spike] = _lone_spikes(without(values, is_spike), noise)
    # A reading that is only out of order is right for its own place.
    around = (np.flatnonzero(is_spike)[:, None] + (-2, -1, 1, 2)) % len(pegs)
    is_near = np.hypot(*(path[pegs[around]] - path[pegs[is_spike], None]).T) < 0.9 * spacing
    is_spike[is_spike] = is_near.sum(axis=0) >= 2
    if is_spike.any():
        at = np.flatnonzero(is_spike)
        good = np.setdiff1d(np.clip([at - 1, at + 1], 0, len(pegs) - 1), at)
        leaps = values[at] - np.interp(at, good, values[good])
        run = np.cumsum(np.diff(at, prepend=at[0]) > 1)
        starts = np.flatnonzero(np.diff(run, prepend=-1))
        low, high = (extreme.reduceat(leaps, starts) for extreme in (np.minimum, np.maximum))
        # The readings over a dyke are alike, and those of a sensor that has lost its lock are not.
        is_even = (low * high > 0) & (np.abs(high - low) < np.abs(high + low) / 2)
        is_even = (is_even | (np.bincount(run) <= 2))[run]
        if is_even.any():
            at = at[is_even]
            is_spike[at] = ~_in_a_row(path[pegs[at]], leaps[is_even], run[is_even], spacing)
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

    def in_part(part: slice) -> Array:
        calm = ndimage.median_filter(values[part], _MEDIAN_OF, mode="mirror")
        leaps = np.abs(values[part] - calm)
        steps = ndimage.maximum_filter1d(np.abs(np.diff(calm, append=calm[-1])), _STEPS_BESIDE)
        return np.asarray(leaps > np.maximum(_OVER_STEPS * steps, _OVER_NOISE * noise))

    return in_parts(in_part, len(values), bool, _MEDIAN_OF + _STEPS_BESIDE)


class _Abrupt(NamedTuple):
    """The steps that may start a burst and those that may end one, and what is abrupt at each."""

    starts: Array
    ends: Array
    before: Array
    after: Array


def _abrupt_steps(values: Array, noise: float) -> _Abrupt:
    """A start is abrupt beside the few steps before it, and an end beside the few after it."""
    found = []
    for part in spans(max(len(values) - 1, 1), AT_ONCE):
        first, last = max(part.start - _CALM, 0), min(part.stop + _CALM, len(values) - 1)
        room = _CALM - (part.start - first), _CALM - (last - part.stop)
        steps = np.pad(_steps(values, first, last), room)
        beside = [steps[n : len(steps) - _CALM + 1 + n] for n in range(_CALM)]
        calm = _ABRUPT * np.maximum(np.max(beside, axis=0), noise)
        before, after = calm[: -_CALM - 1], calm[_CALM + 1 :]
        starts, ends = (np.flatnonzero(steps[_CALM:-_CALM] > own) for own in (before, after))
        found.append((starts + part.start, ends + part.start, before[starts], after[ends]))
    return _Abrupt(*map(np.concatenate, zip(*found)))


def _steps(values: Array, first: int, last: int) -> Array:
    """The sizes of the steps from one reading to a later one."""
    return np.asarray(np.abs(np.diff(values[first : last + 1])))


def _far_off(values: Array, abrupt: _Abrupt, noise: float) -> Array:
    """Runs of any length that leap far out of the survey's range, and leap back into it."""
    middle, is_wild = np.median(values), np.zeros(len(values), bool)
    away = in_parts(lambda part: np.abs(values[part] - middle), len(values))
    least = _FAR_OFF * max(median_of(away), _ABRUPT * noise)

    def leaps(at: Array, side: int) -> Array:
        """Those of these steps that are vast, and have a usual value on that side."""
        sizes = np.abs(values[at + 1] - values[at])
        return np.asarray(
            at[(sizes > least) & (np.abs(values[at + side] - middle) < sizes / _ABRUPT)]
        )

    starts, ends = leaps(abrupt.starts, 0), leaps(abrupt.ends, 1)
    is_off = (values > middle + least / 2) | (values < middle - least / 2)
    for start, after in zip(starts, np.searchsorted(ends, starts + 1)):
        run = slice(start + 1, ends[after] + 1 if after < len(ends) else None)
        is_wild[run] |= np.mean(is_off[run]) > _STAYS_OFF
    return is_wild


def _bursts(values: Array, track: Array, abrupt: _Abrupt) -> Array:
    """Runs of wild readings, as when a magnetometer loses its lock."""
    is_wild = np.zeros(len(values), bool)
    for start, calm in zip(abrupt.starts, abrupt.before):
        first, last = np.searchsorted(abrupt.ends, (start + 1, start + _LONGEST_BURST))
        for end in abrupt.ends[first:last] if not is_wild[start] else ():
            steps = _steps(values, start, end + 1)
            is_back = abs(values[end + 1] - values[start]) < min(steps[0], steps[-1]) / 2
            # A short line at the wrong level is calm between its ends, and a burst is not.
            is_rough = end > start + 1 and np.median(steps[1:-1]) > calm
            if is_back and (track[start] == track[end + 1] or is_rough):
                is_wild[start + 1 : end + 1] = True
                break
    return is_wild | _long_bursts(values, abrupt)


def _long_bursts(values: Array, abrupt: _Abrupt) -> Array:
    """Those that zigzag from one abrupt step to the next, or from it to an end of the log."""
    is_wild, (starts, ends, before, after) = np.zeros(len(values), bool), abrupt
    following = np.append(ends, len(values) - 1)[np.searchsorted(ends, starts + 2)]
    for start, end, least in (*zip(starts, following, before), *zip([-1], ends, after)):
        is_rough = (
            end > start + 3
            and np.percentile(_steps(values, start + 1, end), 25, overwrite_input=True) > least
        )
        if is_rough and np.mean(np.diff(np.diff(values[start + 1 : end + 1]) > 0)) > _ZIGZAG:
            is_wild[start + 1 : end + 1] = True
    return is_wild


@short_step()
def spikes_among_stations(places: Array, values: Array) -> Array:
    """Stations that differ from their neighbours by many times what those differ by."""
    count = min(_NEIGHBOURS, len(values) - 1)
    tree = tree_of(places)

    def leaps_and_ranges(part: slice) -> Array:
        near = np.sort(values[tree.query(places[part], np.arange(count) + 2)[1]], axis=1)
        return np.array([np.abs(values[part] - np.median(near, axis=1)), near[:, -2] - near[:, 1]])

    leaps, ranges = np.hstack(each(leaps_and_ranges, spans(len(values), 2**15)))
    return np.asarray(leaps > _OVER_THEIR_RANGE * np.maximum(ranges, np.median(ranges) or np.inf))
