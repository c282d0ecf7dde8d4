"""Levels a survey's lines: removes the lag of the position, heading error, and offsets.

Lag and heading error change their sign from line to line, as no geology does. So each line gives
its own estimate, and a correction is made only if the lines agree on it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import Array, spans
from ..base.lazy_scipy import ndimage
from ..base.progress import report
from ..noise.rounding import reading_noise
from .offsets import pass_offsets
from .paths import AT_ONCE
from .survey_lines import SurveyLines
from .ties import level_shifts, mis_ties
from .transects import Transects

_FEWEST_LINES = 4  # that have a neighbour on either side
_SURE = 4  # standard errors
_NEARBY = 15  # lines, most of which must show a heading error for it to be removed there
_MOST_LINES = 0.7  # the share that lies within about one standard deviation
_ALIKE = 3  # lines. So many in a row share their readings, and count as one.
_LEAST_LAG, _LONGEST_LAG = 0.02, 3  # line spacings. The least is a twelfth of a cell.
# A lag must explain as much as is left on so many lines. One anomaly may mimic it on one or two.
_WORTH = 5
# The least excess of a line's sign over its neighbours'. Between two opposite ones it is 2.
_OPPOSED = 0.5
_ROUNDS, _SETTLED = 8, 0.01  # The lag is refined until it changes by less than this share.


@dataclass(frozen=True)
class Levelling:
    """The corrections, which are zero wherever the readings do not demand one.

    Attributes:
        lag: The metres by which each position lay ahead of its reading.
        heading_error: How much the lines of one direction read high, and the others low.
        offsets: For each pass along a line, what was added to it.
        shifted: How many readings on crossing lines were brought to the level of the others.
        has_ties: Whether any lines cross the others, and so could confirm the offsets.
    """

    lag: float = 0.0
    heading_error: float = 0.0
    offsets: tuple[float, ...] = ()
    shifted: int = 0
    has_ties: bool = False


def level_lines(
    path: Array, values: Array, headings: Array, runs: Array, is_tie: Array, lines: SurveyLines
) -> Levelling:
    """Correct the places and the values of readings in their order, in place.

    `runs` and `is_tie` are those of `crossing_lines`.
    """
    noise = reading_noise(values)
    table, is_as_taken = Transects(path, headings, lines), lines.order is None
    lag = heading_error = 0.0
    if is_as_taken and (lag := _lag(table, values, table.direction, noise)):
        for part in spans(len(path), AT_ONCE):
            path[part] -= lag * np.column_stack([np.sin(headings[part]), np.cos(headings[part])])
    # An archive may store every line in one direction, or sort its rows.
    elif lag := _lag(table, values, table.parity, noise):
        way = np.array([np.sin(lines.heading), np.cos(lines.heading)])
        for part, sign in zip(table.passes, table.parity):
            path[part] -= lag * sign * way
    if lag:
        table.move(path)
    patterns = [table.parity]
    if is_as_taken:  # The two sensors of a bar change sides at each turn.
        patterns = [table.direction, table.parity, table.direction * table.parity]
    for signs in patterns:
        error, turns = _alternation(table, values, signs, noise)
        for part in spans(len(path), AT_ONCE) if error else ():
            own = table.pass_of(np.arange(part.start, part.stop))
            onward = np.cos(headings[part].astype(float) - lines.heading)
            of_readings = onward if signs is table.direction else np.append(signs, 0)[own]
            values[part] -= error * of_readings * np.append(turns[table.line_of], 1)[own]
        heading_error = max(heading_error, abs(error))
        report(0)
    ties = mis_ties(path, values, runs, lines.spacing)
    offsets = pass_offsets(table, values, ties, noise)
    _add_offsets(values, offsets, table.passes, runs)
    shifts = np.zeros(0)
    if ((runs >= 0) & ~is_tie).any():  # Some crossing lines will be gridded too.
        values += (shifts := level_shifts(path, values, runs, is_tie, lines.spacing))
    return Levelling(
        lag, heading_error, tuple(offsets.tolist()), np.count_nonzero(shifts), bool(ties.run.size)
    )


def _lag(table: Transects, values: Array, signs: Array, noise: float) -> float:
    """The shift along the lines, to and fro, that makes neighbours most alike."""
    sign, reach, lag = np.append(signs, np.nan)[table.owner], table.apart / 2, 0.0
    is_opposed = np.abs(table.excess(sign)) > _OPPOSED
    for _ in range(_ROUNDS):
        here, ahead, behind = (table.sampled(values, sign * lag + s) for s in (0, reach, -reach))
        excess = np.where(is_opposed, table.excess(here), np.nan)
        effect = -table.excess(sign * (ahead - behind)) / (2 * reach)
        weights, excess = table.weighed(excess + 0 * effect, noise)[:2]
        excess, effect = np.nan_to_num(excess), np.nan_to_num(effect)
        # A constant on a line is heading error, and is left for later.
        total = np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
        effect -= (weights * effect).sum(axis=1, keepdims=True) / total
        gains, powers = ((weights * effect * own).sum(axis=1) for own in (excess, effect))
        is_known = powers > 0
        gains, powers = gains[is_known], powers[is_known]
        if len(gains) < _FEWEST_LINES:
            return 0.0
        lag += (step := float(gains.sum() / powers.sum()))
        if abs(step) < _SETTLED * max(abs(lag), _LEAST_LAG * table.spacing):
            break
    # How far the lines scatter about it gives its error.
    scatter = np.sum(_in_pairs(gains - step * powers) ** 2) / (1 - _ALIKE / len(gains))
    is_sure = abs(lag) > _SURE * np.sqrt(_ALIKE * scatter) / powers.sum()
    explained = lag**2 * powers.sum() * (len(gains) - _ALIKE)
    is_sure &= explained > _WORTH * (weights * excess**2).sum()
    return lag if is_sure and _LEAST_LAG < abs(lag) / table.spacing < _LONGEST_LAG else 0.0


def _in_pairs(estimates: Array) -> Array:
    """The field's own curvature raises one line's estimate as much as it lowers the next."""
    return np.asarray((estimates[1:] + estimates[:-1]) / 2)


def _alternation(
    table: Transects, values: Array, signs: Array, noise: float
) -> tuple[float, Array]:
    """How much the passes of one sign read high, and those of the other low.

    With it comes a factor for each line. It is 0 in a part of the survey that does not show the
    pattern, and −1 in one that shows its reverse, as beyond a missing line.
    """
    turns = np.ones(len(table.owner))
    effect = table.excess(np.append(signs, np.nan)[table.owner])
    effect[~(np.abs(effect) > _OPPOSED)] = np.nan
    weights, _, estimates = table.weighed(table.excess(table.sampled(values)) / effect, noise)
    rows = np.flatnonzero(weights.any(axis=1))
    if len(estimates := estimates[rows]) < _FEWEST_LINES:
        return 0.0, turns
    middle = float(np.median(pairs := _in_pairs(estimates)))
    # A dyke along the lines looks like heading error on three of them, so most must agree.
    scatter = np.sort(np.abs(pairs - middle))[int(_MOST_LINES * len(pairs))]
    if abs(middle) <= _SURE * scatter * np.sqrt(_ALIKE / (len(pairs) - 2)):
        return 0.0, turns
    nearby = ndimage.median_filter(estimates / middle, _NEARBY, mode="mirror")
    return middle, np.interp(np.arange(len(turns)), rows, nearby).round().clip(-1, 1)


def _add_offsets(values: Array, offsets: Array, passes: list[slice], runs: Array) -> None:
    """A turn takes the offset of the nearest pass, and a crossing line none."""
    turns = [(one.stop + other.start) // 2 for one, other in zip(passes, passes[1:])]
    for offset, start, stop in zip(offsets, [0, *turns], [*turns, len(values)]):
        values[start:stop] += np.where(runs[start:stop] < 0, offset, 0)
