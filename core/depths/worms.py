"""Crests of the horizontal gradient at a series of heights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base import NOT_NEGATIVE, SHARE, Array, Cell, Direction, InputError, Layout, direction_for
from ..base.progress import short_step, step
from ..base.spool import Spool
from ..base.streaming import thinned
from ..base.units import round_down
from ..engine.derivatives import Derivatives
from ..engine.expressions import norm, ratio
from ..engine.field import Field, height_of, layout_of
from ..lines.features import Lines, on_the_map
from ..lines.polylines import Polylines
from ..lines.stitching import trace
from ..lines.tracing import CREST_REACH, SHORTEST, crests
from ..noise.gain import derivative_gain
from ..noise.level import measure_noise
from ..prepare.pole import at_the_pole
from ..tiles.budgeted_field import BudgetedField

_LEVELS, _MOST_LEVELS = 8, 100  # heights: by default, and at most
_OVER_NOISE = 4.0  # times the noise's RMS that the gradient must have on a crest
_FEWEST_PIXELS = 60  # across the grid, however great the height
_PIXELS_IN_A_HEIGHT = 8  # The field is smooth up there, so it is traced on larger pixels.
_AT_ONCE = 4  # heights in one pass over the tiles. More would make the tiles small.


def worms(
    field: Field,
    *,
    field_type: str,
    inclination: float | None = None,
    declination: float | None = None,
    heights: Sequence[float] | None = None,
    min_strength: float = 0.02,
) -> Lines:
    """The crests of the horizontal gradient at a series of heights (Hornby and others, 1999).

    An edge that lasts to a great height belongs to a large or deep body. The way that a worm
    leans with height is not the dip of its contact, since every neighbour pulls it too.

    Args:
        field: Gravity or magnetics, with no height.
        field_type: "gravity", "pole" for magnetics reduced to the pole, "total" for a total field,
            or "gradient" for a vertical gravity gradient.
        inclination: Of the Earth's field, in degrees, positive down. For a total field only.
        declination: Of the Earth's field, in degrees clockwise from grid north.
        heights: In metres above the observation surface. By default there are up to eight, from
            one cell to a fifteenth of the grid's width.
        min_strength: The weakest line to keep, as a share of the strong ones at its height.

    Returns:
        Lines whose vertices have x, y and the height, with `strength` from 0 to 1, `strike_deg`,
        `length_m`, `height_m` and the mean `gradient` in the field's unit per metre.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> contact = np.tile(100 * np.arctan(np.arange(-60, 61) / 3), (121, 1))  # nT
        >>> lines = core.worms(core.Field(contact, 100), field_type="pole", heights=[100, 400])
        >>> [np.round(line[0, ::2], -2).tolist() for line in lines.vertices]  # x and the height
        [[6000.0, 100.0], [6000.0, 400.0]]
    """
    direction = direction_for(field_type, inclination, declination)
    survey = BudgetedField.of(field)
    if height_of(field):
        raise InputError("worms takes its own list of heights: make the Field without one.")
    found = traced_worms(survey, direction, heights, min_strength)
    return placed_worms(Polylines.together([*found]), layout_of(field), survey.cell)


def traced_worms(
    field: BudgetedField,
    direction: Direction | None,
    heights: Sequence[float] | None,
    min_strength: float,
) -> Spool[Polylines]:
    """The worms of a survey of any size. Their values are the strength, gradient and height."""
    SHARE.check("`min_strength`", min_strength)
    cell, pixel = field.cell, field.cell.longest
    width = float(np.min(np.multiply(field.shape, (cell.dy, cell.dx))))
    levels = _usual_heights(pixel, width) if heights is None else _checked(heights, width)
    noise = measure_noise(field.survey).size

    poles = [at_the_pole(Derivatives(cell, height), direction) for height in levels]
    gradients = field.in_turn([[norm(f.x, f.y)] for f in poles], _AT_ONCE)
    found = field.workspace.spool(Polylines)
    for number, height in enumerate(levels):
        stride = max(int(min(height / _PIXELS_IN_A_HEIGHT, width / _FEWEST_PIXELS) / pixel), 1)
        floor = _OVER_NOISE * noise * derivative_gain(cell, height, 1, direction)
        tracer = _Worms(height, stride, max(SHORTEST, height / pixel / stride), floor, min_strength)
        with step(number, len(levels)):
            with short_step():
                gradient = thinned(next(gradients)[0], stride)
            trace(gradient, tracer, field.workspace, found)
        del gradient
    return found


def placed_worms(found: Polylines, layout: Layout, cell: Cell) -> Lines:
    """A part of `traced_worms` on the map, with the height as a third coordinate."""
    strength, size, up = found.values
    more = {"height_m": up[found.starts], "gradient": found.mean(size)}
    flat = on_the_map(replace(found, values=strength), layout, cell, "strength", **more)
    raised = replace(found, points=np.vstack([layout.to_map(*found.points), up]))
    return replace(flat, vertices=[xyz.T for xyz in raised.split()])


@dataclass(frozen=True)
class _Worms:
    """The `Tracer` of one height, on pixels of `stride` cells. `floor` is what noise could make."""

    height: float
    stride: int
    shortest: float  # pixels
    floor: float
    min_strength: float
    reach: int = CREST_REACH + 2  # The way across a crest comes from the crossings beside it.

    def found(self, gradient: Array) -> tuple[Polylines, Array]:
        gradient = gradient.astype(np.float32)
        lines = _summits(gradient)
        return lines, lines.sample(gradient)

    def keeps(self, lines: Polylines, best: float) -> Array:
        """A strong worm may run on where it is only half as strong."""
        return lines.values > max(self.floor, self.min_strength * best / 2)

    def finished(self, lines: Polylines, best: float) -> Polylines:
        size = lines.values
        strength = np.minimum(ratio(size, best), 1)
        is_kept = (lines.lengths() >= self.shortest) & (lines.mean(strength) >= self.min_strength)
        lines = replace(lines, values=np.array([strength, size, np.full(size.shape, self.height)]))
        lines = lines.only(is_kept).smoothed(1)
        return replace(lines, points=lines.points * self.stride)


def _summits(gradient: Array) -> Polylines:
    """The crests that stand above both their flanks. Off a body's corners, some do not."""
    lines = crests(gradient)
    aside = lines.tangents()[::-1] * [[1], [-1]]
    flanks = [replace(lines, points=lines.points + way).sample(gradient) for way in (aside, -aside)]
    with np.errstate(invalid="ignore"):
        return lines.where(lines.sample(gradient) > np.maximum(*flanks))


def _usual_heights(pixel: float, width: float) -> list[float]:
    """Round numbers that grow by about equal factors."""
    exact = np.geomspace(pixel, np.clip(width / 15, 4 * pixel, 128 * pixel), _LEVELS)
    return sorted({round_down(1.1 * height) for height in exact.tolist()})


def _checked(heights: Sequence[float], width: float) -> list[float]:
    levels = sorted({float(height) for height in np.ravel(heights)})
    for height in levels:
        NOT_NEGATIVE.check("A height", height)
    if not 0 < len(levels) <= _MOST_LEVELS or levels[-1] > width:
        raise InputError(
            f"`heights` must list from 1 to {_MOST_LEVELS} heights, none above the grid's width of "
            f"{width:.0f} m: change them, or leave them unset."
        )
    return levels
