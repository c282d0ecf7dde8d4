"""Cuts lines into pieces of one kind and one strike, and gives each its attributes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base import Array, Cell, Layout
from ..lines.features import Lines, on_the_map
from ..lines.linking import is_beside
from ..lines.polylines import Polylines
from .reading import Value

LINE_KINDS = ("contact", "dyke", "fault")
SHORTEST = 4  # pixels; of what is left of a line by a fault, a seam or the survey's outline
_RIM = 4  # pixels from the outline of a body, within which a line is its rim
_MOSTLY = 0.8  # of a line that must lie on outlines. A dyke that only passes a body is no rim.
# In points, which are a pixel apart. So that noise makes no scraps, a change of kind or of polarity
# must last this far either way, and must leave pieces this long.
_LASTING, _SHORTEST_PIECE = 20, 16
# A fault keeps within so many pixels of a straight line, for so many either way. Such stretches lie
# on mapped faults somewhat more often than by chance. docs/edges.md has the figures.
_WAVER, _STRAIGHT = 3.0, 28
_BESIDE_A_DYKE = 10  # pixels from a dyke, within which a straight line is only its flank
_CLEAR = 0.8  # The field's peak or rise, over its local size, from which its sign is clear.
_ANY_SIDE = 0.2  # in the same unit. With less on average, a line has no polarity.


def with_rims_as_contacts(lines: Polylines, outlines: Polylines) -> Polylines:
    """A magnetic rim looks like a curved dyke, but it is the margin of the body within."""
    values = lines.values.copy()
    is_rim = is_beside(lines, outlines.evenly(), _RIM)
    is_rim &= lines.mean(is_rim)[lines.line] > _MOSTLY
    values[Value.DYKE, is_rim] = 0
    values[Value.MAY_BE_FAULT, is_rim] = 0  # Nor is a straight side a fault.
    return replace(lines, values=values)


def of_one_kind_and_strike(lines: Polylines) -> Polylines:
    """Cut lines at their corners, where one kind gives way to another, and where polarity turns."""
    lines = lines.only(lines.lengths() >= SHORTEST).cut_at_corners(Cell(1, 1))
    lines = _with_straight_faults(lines)
    lines = lines.cut(np.diff(_is_dyke(lines), prepend=False), _SHORTEST_PIECE)
    is_dyke = (lines.mean(lines.values[Value.DYKE]) > 0.5)[lines.line]
    sign = np.where(is_dyke, lines.values[Value.HIGH], _rise_to_the_left(lines))
    # Only a lasting change counts, and none along a fault, which meets new rocks at every step.
    sign = lines.running_mean(sign * (lines.values[Value.IS_FAULT] < 1), _LASTING)
    clear = np.flatnonzero(np.abs(sign) > _CLEAR)
    turns = (np.diff(sign[clear] > 0) & (np.diff(lines.line[clear]) == 0)).nonzero()[0]
    return lines.cut(
        np.isin(np.arange(sign.size), (clear[turns] + clear[turns + 1]) // 2), _SHORTEST_PIECE
    )


def _is_dyke(lines: Polylines) -> Array:
    chance = lines.values[Value.DYKE] * (lines.values[Value.IS_FAULT] < 1)
    return lines.running_mean(lines.running_mean(chance, _LASTING) > 0.5, _LASTING) > 0.5


def _with_straight_faults(lines: Polylines) -> Polylines:
    """Name as faults the long, straight stretches of contacts that cut through busy ground.

    Contacts wind with the folds and intrusions that made them. On bare ground a straight one cuts
    nothing, and stays a contact.
    """
    is_dyke = _is_dyke(lines)
    is_flank = is_beside(lines, lines.where(is_dyke), _BESIDE_A_DYKE)
    may_be = lines.running_mean(lines.values[Value.MAY_BE_FAULT] * ~is_flank, _STRAIGHT) > 0.5
    is_fault = lines.straight(_STRAIGHT, _WAVER) & may_be & ~is_dyke
    is_fault &= lines.running_mean(is_fault, 2 * _STRAIGHT) >= 0.5
    values = lines.values.copy()
    values[Value.IS_FAULT, is_fault] = 1
    is_fault = values[Value.IS_FAULT] == 1
    return replace(lines, values=values).cut(np.diff(is_fault, prepend=False), _SHORTEST_PIECE)


def _rise_to_the_left(lines: Polylines) -> Array:
    """How the field rises across lines that are given in square pixels."""
    down, along = lines.tangents()
    return lines.values[Value.RISE_ALONG] * down - lines.values[Value.RISE_DOWN] * along


def with_attributes(lines: Polylines, layout: Layout, cell: Cell) -> Lines:
    """Sum up the values along each line. Its depth is their median, and their scatter an error."""
    values = lines.values
    mean = {value: lines.mean(values[value]) for value in Value}
    kind = np.select(
        [lines.mean(values[Value.IS_FAULT] == 1) > 0.5, mean[Value.DYKE] > 0.5],
        ["fault", "dyke"],
        "contact",
    )

    log_depth = lines.medians(values[Value.LOG_DEPTH])
    depth = np.exp(log_depth.astype(float))
    scatter = lines.mean(np.abs(values[Value.LOG_DEPTH] - log_depth[lines.line]))
    error = np.hypot(np.exp(mean[Value.LOG_ERROR]), scatter)

    to_the_left = _rise_to_the_left(replace(lines, points=lines.points * [[cell.dy], [cell.dx]]))
    sign = np.where(kind == "dyke", mean[Value.HIGH], lines.mean(to_the_left))
    of_a_dyke, higher_side = np.where(sign > 0, "high", "low"), np.where(sign > 0, "left", "right")
    polarity = np.where(kind == "dyke", of_a_dyke, higher_side).astype(object)
    polarity[np.abs(sign) < _ANY_SIDE] = None
    return on_the_map(
        replace(lines, values=values[Value.CONFIDENCE]),
        layout,
        cell,
        "confidence",
        depth_m=three_figures(depth),
        kind=kind.astype(object),
        polarity=polarity,
        depth_sd_m=three_figures(depth * error),
    )


def three_figures(values: Array) -> Array:
    """Rounded in a way that suits a wall as well as a continent."""
    return np.array([float(f"{value:.3g}") for value in values.tolist()])
