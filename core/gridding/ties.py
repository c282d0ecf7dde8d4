"""Deals with the lines that cross a survey's usual heading."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..base import Array, spans
from ..base.lazy_scipy import ndimage
from ..base.segments import crossings
from .survey_lines import (
    BINS,
    LONGEST_STEP,
    PARALLEL,
    SurveyLines,
    angle_from,
    chord_headings,
    heading_bin,
    with_neighbours,
)

_OUTVOTED = 0.45  # of the length that runs in the commonest direction nearby
_NEARBY, _LONG = 4, 2.5  # line spacings: the side of a square that votes, and the shortest run
_FEWEST_CROSSINGS = 4
_PIECES = 2**17  # of line that are searched at a time, which bounds the memory
_AGREED = 3  # times the scatter of a run's misfits, by which their median must differ from zero


def headings_of(path: Array, lines: SurveyLines) -> Array:
    """For readings in order: the direction of travel, over about a line spacing."""
    return chord_headings(path, lines.track, max(round(lines.spacing / lines.step / 2), 2))


def crossing_lines(path: Array, headings: Array, lines: SurveyLines) -> tuple[Array, Array]:
    """For readings in order: the number of each one's crossing run, or −1; and if it is a tie.

    A tie is a long run in a direction that far less of the survey near it has. So a block that
    was flown on another heading has no ties for that reason, and neither has a square mesh.
    """
    steps = np.append(np.hypot(*np.diff(path, axis=0).T) * (np.diff(lines.track) == 0), 0)
    # The length that runs on each heading is added up in squares, each with its eight neighbours.
    side = max(_NEARBY * lines.spacing, np.ptp(path, axis=0).max() / 500)
    column, row = ((path - path.min(axis=0)) // side).astype(int).T
    shape = row.max() + 1, column.max() + 1, BINS
    where = np.ravel_multi_index((row, column, heading_bin(headings)), shape)
    lengths = np.bincount(where, steps, math.prod(shape)).reshape(shape)
    lengths = with_neighbours(ndimage.uniform_filter(lengths, (3, 3, 1), mode="constant"))
    is_outvoted = (lengths < _OUTVOTED * lengths.max(axis=2, keepdims=True)).ravel()[where]

    is_across = angle_from(headings, lines.heading) > PARALLEL
    run = np.append(0, np.cumsum((np.diff(lines.track) != 0) | np.diff(is_across)))
    last = np.cumsum(np.bincount(run)) - 1
    span = np.hypot(*(path[last] - path[np.append(0, last[:-1] + 1)]).T)
    # The ends of the lines also stand in a row, but a whole spacing apart.
    is_long = (span > _LONG * lines.spacing) & (
        span < np.bincount(run) * LONGEST_STEP * lines.spacing
    )
    is_tie = is_long & (np.bincount(run, is_outvoted) > np.bincount(run) / 2)
    return np.where(is_across & is_long[run], run, -1), is_tie[run]


class MisTies(NamedTuple):
    """For each crossing: a reading of the line, the run, and how much higher the line reads there.

    `slack` is how much of that may come from the space between the readings.
    """

    reading: Array
    run: Array
    misfit: Array
    slack: Array


def mis_ties(path: Array, values: Array, runs: Array, spacing: float) -> MisTies:
    points = path @ [1, 1j]
    pieces = np.flatnonzero(
        (np.diff(runs) == 0) & (np.abs(np.diff(points)) < LONGEST_STEP * spacing)
    )
    across, along = pieces[runs[pieces] >= 0], pieces[runs[pieces] < 0]
    of_runs, found = points[np.array([across, across + 1])], []
    for part in spans(max(len(along), 1), _PIECES):
        one, other, *shares = crossings(of_runs, points[np.array([along[part], along[part] + 1])])
        found.append((one, other + part.start, *shares))
    one, other, *shares = map(np.concatenate, zip(*found))
    own, crossed = (
        values[at] + share * (values[at + 1] - values[at])
        for at, share in zip((across[one], along[other]), shares)
    )
    around = np.array([across[one], along[other]])[..., None] + (-1, 0, 1, 2)
    slack = np.abs(np.diff(values[around.clip(0, len(values) - 1)])).max(axis=2).sum(axis=0) / 2
    return MisTies(along[other], runs[across[one]], crossed - own, slack)


def level_shifts(path: Array, values: Array, runs: Array, spacing: float) -> Array:
    """What to add to each reading, so that a crossing run agrees with the lines that it crosses.

    The readings are in their order. A run is shifted only if its crossings agree on the need.
    """
    shifts = np.full(runs.max() + 2, np.nan)
    found = mis_ties(path, values, runs, spacing)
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
    return np.asarray(shifts[runs])
