"""Deals with the lines that cross a survey's usual heading."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..base import Array, spans
from ..base.lazy_scipy import ndimage
from ..base.segments import crossings
from .paths import AT_ONCE, INDEX, bounds, in_parts, moves_from, runs_of
from .survey_lines import (
    BINS,
    LONGEST_STEP,
    SurveyLines,
    are_parallel,
    chord_headings,
    heading_bin,
    with_neighbours,
)

_OUTVOTED = 0.45  # of the length that runs in the commonest direction nearby
_NEARBY, _LONG = 4, 2.5  # line spacings: the side of a square that votes, and the shortest run
_FEWEST_CROSSINGS = 4
_PIECES = 2**17  # of line that are searched at a time, which bounds the memory
_MOST_SQUARES = 500, 2000  # across the survey: those that vote, and those that find near pieces
_AGREED = 3  # times the scatter of a run's misfits, by which their median must differ from zero


def headings_of(path: Array, lines: SurveyLines) -> Array:
    """For readings in order: the direction of travel, over about a line spacing."""
    reach = max(round(lines.spacing / lines.step / 2), 2)
    return chord_headings(path, lines.track, reach, np.float32)


def crossing_lines(path: Array, headings: Array, lines: SurveyLines) -> tuple[Array, Array]:
    """For readings in order: the number of each one's crossing run, or −1; and if it is a tie.

    A tie is a long run in a direction that far less of the survey near it has. So a block that
    was flown on another heading has no ties for that reason, and neither has a square mesh.
    """
    is_cut, is_across = lines.track[1:] != lines.track[:-1], ~are_parallel(headings, lines.heading)
    first, counts = runs_of(is_cut | np.diff(is_across))
    votes = np.add.reduceat(_outvoted(path, headings, is_cut, lines.spacing), first, dtype=INDEX)
    span = np.hypot(*(path[first + counts - 1] - path[first]).T)
    # The ends of the lines also stand in a row, but a whole spacing apart.
    is_long = (span > _LONG * lines.spacing) & (span < counts * LONGEST_STEP * lines.spacing)
    numbers = np.where(is_across[first] & is_long, np.arange(len(first)), -1).astype(INDEX)
    return numbers.repeat(counts), (is_long & (votes > counts / 2)).repeat(counts)


class _Squares:
    """A survey's ground in squares of a least side, and at most so many across."""

    def __init__(self, path: Array, side: float, most: int) -> None:
        self._corner, far = bounds(path)
        self._side = max(side, (far - self._corner).max() / most)
        self.shape = tuple(int(index[0]) + 1 for index in self.of(far[None]))

    def of(self, places: Array) -> tuple[Array, Array]:
        """The row and the column of each place."""
        column, row = ((places - self._corner) / self._side).astype(int).T
        return row, column

    def round_about(self, places: Array) -> Array:
        """The squares that hold any of these places, and their eight neighbours."""
        is_near = np.zeros(np.add(self.shape, 2), bool)
        is_near[1:-1, 1:-1][self.of(places)] = True
        is_near = is_near[:-2] | is_near[1:-1] | is_near[2:]
        return np.asarray(is_near[:, :-2] | is_near[:, 1:-1] | is_near[:, 2:])


def _outvoted(path: Array, headings: Array, is_cut: Array, spacing: float) -> Array:
    """The length that runs on each heading is added up in squares, each with its neighbours."""
    squares = _Squares(path, _NEARBY * spacing, _MOST_SQUARES[0])
    shape, is_step = (*squares.shape, BINS), np.append(~is_cut, False)

    def bins(part: slice) -> Array:
        return np.asarray(
            np.ravel_multi_index((*squares.of(path[part]), heading_bin(headings[part])), shape)
        )

    where, lengths = in_parts(bins, len(path), INDEX), np.zeros(math.prod(shape))
    for part in spans(len(path), AT_ONCE):
        least = where[part].min()
        sums = np.bincount(where[part] - least, np.hypot(*moves_from(path, part).T) * is_step[part])
        lengths[least : least + len(sums)] += sums
    lengths = with_neighbours(
        ndimage.uniform_filter(lengths.reshape(shape), (3, 3, 1), mode="constant")
    )
    return np.asarray((lengths < _OUTVOTED * lengths.max(axis=2, keepdims=True)).ravel()[where])


class MisTies(NamedTuple):
    """For each crossing: a reading of the line, the run, and how much higher the line reads there.

    `slack` is how much of that may come from the space between the readings.
    """

    reading: Array
    run: Array
    misfit: Array
    slack: Array


def mis_ties(
    path: Array, values: Array, runs: Array, spacing: float, is_out: Array | None = None
) -> MisTies:
    """Between the crossing runs and the other readings, but for any that are left out."""
    longest = LONGEST_STEP * spacing
    is_piece = in_parts(lambda part: np.hypot(*moves_from(path, part).T) < longest, len(path), bool)
    is_piece &= np.append(runs[1:] == runs[:-1], False)
    if is_out is not None:
        is_piece[:-1] &= ~(is_out[1:] | is_out[:-1])
    # Two pieces that cross start in neighbouring squares, and most lie far from any other.
    squares, across = (
        _Squares(path, 2 * longest, _MOST_SQUARES[1]),
        np.flatnonzero(is_piece & (runs >= 0)),
    )
    of_across, is_near = squares.of(path[across]), squares.round_about(path[across])
    is_piece &= (runs < 0) & in_parts(lambda part: is_near[squares.of(path[part])], len(path), bool)
    along, found = np.flatnonzero(is_piece), []
    for part in spans(max(len(along), 1), _PIECES):
        near = np.flatnonzero(squares.round_about(path[along[part]])[of_across])
        ends = (path[np.array([at, at + 1])] @ [1, 1j] for at in (across[near], along[part]))
        one, other, *shares = crossings(*ends)
        found.append((near[one], other + part.start, *shares))
    one, other, *shares = map(np.concatenate, zip(*found))
    own, crossed = (
        values[at] + share * (values[at + 1] - values[at])
        for at, share in zip((across[one], along[other]), shares)
    )
    around = np.array([across[one], along[other]])[..., None] + (-1, 0, 1, 2)
    slack = np.abs(np.diff(values[around.clip(0, len(values) - 1)])).max(axis=2).sum(axis=0) / 2
    return MisTies(along[other], runs[across[one]], crossed - own, slack)


def level_shifts(path: Array, values: Array, runs: Array, is_tie: Array, spacing: float) -> Array:
    """What to add to each reading, so that a crossing run agrees with the lines that it crosses.

    The readings are in their order. A run is shifted only if its crossings agree on the need, and
    a tie line takes no part.
    """
    shifts = np.full(runs.max() + 2, np.nan)
    found = mis_ties(path, values, runs, spacing, is_tie)
    for run in np.unique(found.run):
        misfits = found.misfit[found.run == run]
        shift = np.median(misfits)
        if len(misfits) >= _FEWEST_CROSSINGS:
            is_agreed = abs(shift) > _AGREED * np.median(np.abs(misfits - shift))
            shifts[run] = shift if is_agreed else 0
    # A run with too few crossings, as on the rim, follows the others.
    is_known = np.isfinite(shifts)
    shifts[~is_known] = np.median(shifts[is_known]) if is_known.any() else 0
    shifts[-1] = 0  # for the readings on no crossing run
    of_readings = shifts[runs]
    of_readings[is_tie] = 0
    return np.asarray(of_readings)
