"""Crests of the horizontal gradient at a series of heights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base import NOT_NEGATIVE, SHARE, Array, InputError, direction_for
from ..base.progress import step
from ..base.units import round_down
from ..engine.expressions import norm, ratio
from ..engine.field import Field, compute, height_of, layout_of, padded_of, survey_of
from ..lines.features import Lines, on_the_map
from ..lines.linking import bridged
from ..lines.polylines import Polylines
from ..lines.tracing import SHORTEST, crests
from ..noise.gain import derivative_gain
from ..noise.level import measure_noise
from .at_the_pole import at_heights

_LEVELS, _MOST_LEVELS = 8, 100  # heights: by default, and at most
_OVER_NOISE = 4.0  # times the noise's RMS that the gradient must have on a crest
_FEWEST_PIXELS = 60  # across the grid, however great the height
_PIXELS_IN_A_HEIGHT = 8  # The field is smooth up there, so it is traced on larger pixels.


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
    SHARE.check("`min_strength`", min_strength)
    padded, cell = padded_of(field)
    if height_of(field):
        raise InputError("worms takes its own list of heights: make the Field without one.")
    pixel = cell.longest
    width = float(np.min(np.multiply(padded.measured.shape, (cell.dy, cell.dx))))
    levels = _usual_heights(pixel, width) if heights is None else _checked(heights, width)
    noise = measure_noise(survey_of(field)).size

    parts = []
    fields = at_heights(field, levels, direction)
    for number, height in enumerate(levels):
        with step(number, len(levels)):
            (gradient,) = compute(next(fields), lambda f: [norm(f.x, f.y)])
        stride = max(int(min(height / _PIXELS_IN_A_HEIGHT, width / _FEWEST_PIXELS) / pixel), 1)
        gradient = gradient[::stride, ::stride].astype(np.float32)
        lines = _summits(gradient)
        size = lines.sample(gradient)
        strong = np.percentile(size, 99) if size.size else 0
        floor = _OVER_NOISE * noise * derivative_gain(cell, height, 1, direction)
        own = np.array([np.minimum(ratio(size, strong), 1), size, np.full(size.shape, height)])
        # A strong worm may run on where it is only half as strong.
        lines = replace(lines, values=own).where(size > max(floor, min_strength * strong / 2))
        if len(lines := bridged(lines)):
            is_long = lines.lengths() >= max(SHORTEST, height / pixel / stride)
            lines = lines.only(is_long & (lines.mean(lines.values[0]) >= min_strength)).smoothed(1)
        parts.append(replace(lines, points=lines.points * stride))

    found = Polylines.together(parts)
    strength, size, up = found.values
    more = {"height_m": up[found.starts], "gradient": found.mean(size)}
    flat = on_the_map(replace(found, values=strength), layout_of(field), cell, "strength", **more)
    vertices = [np.insert(xy, 2, z, axis=1) for xy, z in zip(flat.vertices, more["height_m"])]
    return replace(flat, vertices=vertices)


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
