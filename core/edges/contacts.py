"""From a grid of any size to contacts, dykes and faults. docs/edges.md has the method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..base import SHARE, Array, Cell, Direction, InputError, Layout, Window, direction_for, moved
from ..base.blocks import WindowedGrid
from ..clean.microlevelling import LineErrors, find_line_errors
from ..engine.field import Field, height_of, layout_of, survey_of
from ..lines.features import Lines, on_the_map
from ..lines.linking import is_beside, linked
from ..lines.polylines import Polylines
from .bands import pixel_size
from .drawing import Value
from .one_block import NO_LINES, lines_in_block

LINE_KINDS = ("contact", "dyke", "fault")
MAPPING_BYTES = 80 * 2**20  # the most that the work on one block holds
_BLOCK, _OVERLAP = 640, 64  # cells
_CLEAR = 0.8  # The field's peak or rise, over its local size, from which its sign is clear.
_ANY_SIDE = 0.2  # in the same unit. With less on average, a line has no polarity.
_SEAM = 4  # pixels by which a block's lines run past its own cells
_SHORTEST = 4  # pixels; of what is left of a line by a fault, a seam or the survey's outline


def map_edges(
    field: Field,
    *,
    field_type: str,
    inclination: float | None = None,
    declination: float | None = None,
    sensitivity: float = 0.5,
) -> Lines:
    """The contacts, dykes and faults in a gravity or magnetic grid, with nothing to tune.

    The lines are read by a small neural network, which learned from synthetic surveys alone.

    Args:
        field: The grid as it was delivered, neither smoothed nor given a height.
        field_type: "gravity", "pole" for magnetics reduced to the pole, "total" for a total field,
            or "gradient" for a vertical gravity gradient.
        inclination: Of the Earth's field, in degrees, positive down. For a total field only; see
            `igrf_direction`.
        declination: Of the Earth's field, in degrees clockwise from grid north.
        sensitivity: From 0 for only the surest lines to 1 for every hint of one.

    Returns:
        Lines with `confidence` from 0 to 1, `strike_deg`, `length_m`, `depth_m` below the
        observation surface and its uncertainty `depth_sd_m`. Their `kind` is "contact", "dyke" or
        "fault". Their `polarity` is the higher side, "left" or "right", as one follows the
        vertices; for a dyke it is "high" or "low"; and it is None where it is unclear.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> body = [core.Prism(0, 0, 3000, 3000, top=200, bottom=2000, contrast=1)]
        >>> field = core.Field(core.prism_magnetic(body, x, y), 100)
        >>> lines = core.map_edges(field, field_type="pole")
        >>> lines.attributes["kind"].tolist()
        ['contact', 'contact', 'contact', 'contact']
        >>> round(float(np.median(lines.attributes["depth_m"])), -2)
        200.0
    """
    direction = direction_for(field_type, inclination, declination)
    survey = survey_of(field)
    if height_of(field):
        raise InputError("map_edges chooses its own heights: make the Field without one.")
    return EdgeMapper(survey, layout_of(field), field_type, direction, sensitivity).whole()[0]


@dataclass(frozen=True)
class Part:
    """A window of the survey with its map of confidence, and the lines that are now complete.

    The lines are in the survey's rows and columns, and their values are the rows of `Value`.
    """

    window: Window
    confidence: Array
    lines: Polylines


class EdgeMapper:
    """Maps a survey of any size, block by block.

    A total field has the `direction` of the Earth's field. The `errors` of its flight lines are
    found, unless they are given.
    """

    def __init__(
        self,
        survey: WindowedGrid,
        layout: Layout,
        field_type: str,
        direction: Direction | None,
        sensitivity: float,
        errors: LineErrors | None = None,
    ) -> None:
        SHARE.check("`sensitivity`", sensitivity)
        self._survey, self._layout = survey, layout
        self._options = field_type == "gravity", direction, sensitivity
        self.errors = errors or find_line_errors(survey)

    def whole(self) -> tuple[Lines, Array]:
        """All the lines, and their length in each sector of a rose diagram."""
        lines = Polylines.together([part.lines for part in self.parts()])
        return self.on_the_map(lines), lines.rose(self._survey.cell.steps)

    def on_the_map(self, lines: Polylines) -> Lines:
        """The lines of a `Part`, each with its attributes."""
        return _with_attributes(lines, self._layout, self._survey.cell)

    def parts(self) -> Iterator[Part]:
        """Map each block. A line is held back for as long as a later block could continue it."""
        survey, cell = self._survey, self._survey.cell
        pixels = np.array([[cell.dy], [cell.dx]]) / pixel_size(cell)  # to a row, and to a column

        def on_block(block: Array) -> tuple[Polylines, Array]:
            lines = lines_in_block(block, cell, self.errors, *self._options)
            confidence = np.where(np.isfinite(block), np.float32(0), np.float32("nan"))
            _burn(lines.only(lines.lengths(np.diag(pixels[:, 0])) >= _SHORTEST), confidence)
            return lines, confidence

        held = NO_LINES
        for block, own, (lines, confidence) in survey.in_blocks(_BLOCK, _OVERLAP, on_block):
            corner = np.array([[block[0].start], [block[1].start]])
            first, last = (np.array([[s.start, s.stop] for s in own]) - 0.5).T[..., None] * pixels
            lines = replace(lines, points=(lines.points + corner) * pixels)
            held = _sewn(held, lines, first, last)
            rows, columns = held.points
            is_open = (rows > last[0] - 2 * _SEAM) & (own[0].stop < survey.shape[0])
            is_ahead = (rows > first[0] - 2 * _SEAM) & (columns > last[1] - 2 * _SEAM)
            is_open |= is_ahead & (own[1].stop < survey.shape[1])
            waits = np.bincount(held.line, is_open, len(held)) > 0
            done, held = _of_one_kind_and_strike(held.only(~waits)), held.only(waits)
            within = moved(own, -block[0].start, -block[1].start)
            yield Part(own, confidence[within], replace(done, points=done.points / pixels))


def _burn(lines: Polylines, confidence: Array) -> None:
    """Put each line's confidence into every cell that it crosses and that is not empty."""
    at = np.flatnonzero(lines.joined)
    moves = np.diff(lines.points)[:, at]
    for share in np.linspace(0, 1, 2 + int(np.abs(moves).max(initial=0))):
        cells = tuple(np.rint(lines.points[:, at] + share * moves).astype(int))
        with np.errstate(invalid="ignore"):
            np.maximum.at(confidence, cells, lines.values[Value.CONFIDENCE, at])


def _sewn(held: Polylines, new: Polylines, first: Array, last: Array) -> Polylines:
    """Add a block's lines to the earlier ones. Its own cells reach from `first` to `last`."""

    def is_within(points: Array, margin: float) -> Array:
        return np.all((points > first - margin) & (points < last + margin), axis=0)

    def is_on_the_seam(one: Array, other: Array) -> Array:
        middle = (one + other) / 2
        return is_within(middle, 2 * _SEAM) & ~is_within(middle, -2 * _SEAM)

    new = new.where(is_within(new.points, _SEAM))
    if not len(held):
        return new
    new = new.where(~is_beside(new, held.where(is_within(held.points, 2 * _SEAM)), 1.5))
    both = Polylines.together([held, new])
    is_fault = both.values[Value.IS_FAULT] > 0
    return Polylines.together(
        [linked(both.where(kind), 1.5 * _SEAM, is_on_the_seam) for kind in (~is_fault, is_fault)]
    )


def _of_one_kind_and_strike(lines: Polylines) -> Polylines:
    """Cut lines at their corners, where a dyke gives way to a contact, and where polarity turns.

    Each change must last for 12 to 20 points either way, so that noise makes no scraps.
    """
    lines = lines.only(lines.lengths() >= _SHORTEST).cut_at_corners(Cell(1, 1))
    is_dyke = lines.running_mean(lines.values[Value.DYKE] * (1 - lines.values[Value.IS_FAULT]), 12)
    is_dyke = lines.running_mean(is_dyke > 0.5, 16) > 0.5
    lines = lines.cut(np.diff(is_dyke, prepend=False), 16)
    is_dyke = (lines.mean(lines.values[Value.DYKE]) > 0.5)[lines.line]
    sign = np.where(is_dyke, lines.values[Value.HIGH], _rise_to_the_left(lines))
    # Only a lasting change counts, and none along a fault, which meets new rocks at every step.
    sign = lines.running_mean(sign * (1 - lines.values[Value.IS_FAULT]), 20)
    clear = np.flatnonzero(np.abs(sign) > _CLEAR)
    turns = (np.diff(sign[clear] > 0) & (np.diff(lines.line[clear]) == 0)).nonzero()[0]
    return lines.cut(np.isin(np.arange(sign.size), (clear[turns] + clear[turns + 1]) // 2), 16)


def _rise_to_the_left(lines: Polylines) -> Array:
    """How the field rises across lines that are given in square pixels."""
    down, along = lines.tangents()
    return lines.values[Value.RISE_ALONG] * down - lines.values[Value.RISE_DOWN] * along


def _with_attributes(lines: Polylines, layout: Layout, cell: Cell) -> Lines:
    """Sum up the values along each line. Its depth is their median, and their scatter an error."""
    values = lines.values
    mean = {value: lines.mean(values[value]) for value in Value}
    kind = np.select(
        [mean[Value.IS_FAULT] > 0.5, mean[Value.DYKE] > 0.5], ["fault", "dyke"], "contact"
    )

    log_depth = lines.medians(values[Value.LOG_DEPTH])
    depth = np.exp(log_depth.astype(float)) * pixel_size(cell)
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
        depth_m=_rounded(depth),
        kind=kind.astype(object),
        polarity=polarity,
        depth_sd_m=_rounded(depth * error),
    )


def _rounded(metres: Array) -> Array:
    """To three figures, which suits a wall as well as a continent."""
    return np.array([float(f"{value:.3g}") for value in metres.tolist()])
