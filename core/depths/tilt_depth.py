"""Depths from the width of the tilt angle across its zero contour."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..base import Array, direction_for, each, spans
from ..base.progress import long_step
from ..base.resampling import sampled
from ..engine.expressions import norm, ratio
from ..engine.field import Field, compute, height_of, layout_of, padded_of, survey_of
from ..lines.features import Points
from ..lines.tracing import SHORTEST, zero_contour
from ..noise.gain import derivative_gain
from ..noise.level import measure_noise
from .at_the_pole import at_heights

SOUND = "sound"
_APART = 3  # cells between the points
_OVER_NOISE = 3.0, 10.0  # the gradient at which a contour is listed, and at which it is measured
_LOPSIDED = 1.5  # The sides of a dyke's contour differ by 2.4 times, and a contact's not at all.
_BENT = 0.12  # how far the distance to ±27° may differ from half that to ±45°
_FLANKS = 0.58  # At ±45°, the gradient of a contact has halved, and that of a wave is at 0.71.
_SAMPLES, _SEARCH = 24, 2.5  # on each side of the contour, out to so many times a first guess
_TURN = 0.02  # a fall in the tilt's tangent between samples that counts as turning back
_LEAST_ERROR = 0.1  # of the depth below the height, since no contact is quite ideal
_OF_THE_HEIGHT = 0.3  # A depth under this share of the height is lost in the height's own error.
_sampled = partial(sampled, outside=np.nan)


def tilt_depths(
    field: Field,
    *,
    field_type: str,
    inclination: float | None = None,
    declination: float | None = None,
) -> Points:
    """The depths of vertical contacts, by the tilt-depth method (Salem and others, 2007).

    Over such a contact at the pole, the tilt is ±45° at one depth to either side of its zero
    contour. Gravity is differentiated downward first, so that the same holds for it.

    Args:
        field: Gravity or magnetics. If it has no height, one is chosen that suits its noise.
            Depths count from the observation surface.
        field_type: "gravity", "pole" for magnetics reduced to the pole, "total" for a total field,
            or "gradient" for a vertical gravity gradient.
        inclination: Of the Earth's field, in degrees, positive down. For a total field only.
        declination: Of the Earth's field, in degrees clockwise from grid north.

    Returns:
        Points along the zero contour, with `depth_m`, its uncertainty `depth_sd_m`, the contour's
        `strike_deg` and a `status`. That is "sound", or else says why the depth is NaN.
        `apparent_m` is the method's figure whether it is sound or not.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-8000, 8001, 100), np.arange(8000, -8001, -100))
        >>> body = [core.Prism(0, 0, 9000, 9000, top=200, bottom=50_000, contrast=1)]
        >>> field = core.Field(core.prism_magnetic(body, x, y), 100)
        >>> depths = core.tilt_depths(field, field_type="pole").attributes["depth_m"]
        >>> round(float(np.nanmedian(depths)), -2)
        200.0
    """
    direction = direction_for(field_type, inclination, declination)
    cell, order = padded_of(field)[1], 2 if field_type == "gravity" else 1
    down, pixel = "z" if order == 2 else "", cell.longest
    noise = measure_noise(survey_of(field)).size
    heights = [height_of(field)] if height_of(field) else [pixel * 2**n for n in range(-1, 4)]
    with long_step():  # The least height is taken at which a quarter of the map is clear.
        for height, pole in zip(heights, at_heights(field, heights, direction)):
            rise, gradient = compute(
                pole, lambda f: [f.along(down + "z"), norm(*(f.along(a + down) for a in "xy"))]
            )
            floor = noise * derivative_gain(cell, height, order, direction)
            if np.nanpercentile(gradient[::3, ::3], 75) > _OVER_NOISE[1] * floor:
                break
    del pole
    contour = zero_contour(rise)
    with np.errstate(invalid="ignore"):
        contour = contour.where(contour.sample(gradient) > _OVER_NOISE[0] * floor)
    contour = contour.only(contour.lengths() >= SHORTEST).evenly()
    places, way = contour.points[:, 1::_APART], contour.tangents()[:, 1::_APART]
    east, north = cell.steps @ way
    across = cell.rates @ ([north, -east] / np.maximum(np.hypot(east, north), 1e-30))

    def measure(part: slice) -> Array:
        return _distances(rise, gradient, places[:, part], across[:, part], pixel)

    found = np.concatenate(each(measure, spans(len(east), 2**12) or [slice(0, 0)]), axis=2)
    to_27, to_45 = found  # the distances to ±27° and to ±45°, on either side
    depth = to_45.mean(axis=0) - height
    with np.errstate(invalid="ignore"):
        bend = np.abs(2 * ratio(to_27.sum(axis=0), to_45.sum(axis=0)) - 1)
        ends = places[:, None] + across[:, None] * np.nan_to_num(to_45, posinf=0) * [[1], [-1]]
        flanks = ratio(_sampled(gradient, ends).mean(axis=0), _sampled(gradient, places))
        faults = {
            "in the noise": _sampled(gradient, places) < _OVER_NOISE[1] * floor,
            "near the border": np.isnan(depth),
            "disturbed": np.isinf(depth) | (bend > _BENT) | (flanks > _FLANKS),
            "lopsided": to_45.max(axis=0) > _LOPSIDED * to_45.min(axis=0),
            "too narrow": depth < _OF_THE_HEIGHT * max(height, pixel),
        }
        status = np.select(list(faults.values()), list(faults), SOUND).astype(object)
        to_45 = np.where(status == SOUND, to_45, np.nan)
    x, y = layout_of(field).to_map(*places)
    attributes = {
        "depth_m": to_45.mean(axis=0) - height,
        "depth_sd_m": np.hypot((to_45[0] - to_45[1]) / 2, _LEAST_ERROR * to_45.mean(axis=0)),
        "strike_deg": np.round(np.degrees(np.arctan2(east, north)), 1) % 180,
        "status": status,
        "apparent_m": np.where(np.isfinite(depth), depth, np.nan),
    }
    return Points(x, y, attributes)


def _distances(rise: Array, gradient: Array, places: Array, across: Array, pixel: float) -> Array:
    """Metres to where the tilt's tangent is ±0.5 and ±1. The axes are those two, side and point.

    `across` is rows and columns for each metre. A distance is infinite if the tilt turns back
    before it, and NaN if the survey ends.
    """

    def tangent(metres: Array) -> Array:
        at = places[..., None] + across[..., None] * metres
        top, bottom = _sampled(rise, at), _sampled(gradient, at)
        return np.asarray(top / np.maximum(bottom, 1e-6 * np.abs(top) + 1e-300))

    # Over a contact the tangent is the distance over the depth, which gives the first guess.
    slope = np.diff(tangent(np.array([-0.5, 0.5]) * pixel))[:, 0] / pixel
    guess = 1 / np.clip(np.nan_to_num(np.abs(slope)), 1e-3 / pixel, 2 / pixel)
    metres, own = np.outer(guess, np.linspace(0, _SEARCH, _SAMPLES)), np.arange(len(guess))
    found = np.empty((2, 2, len(guess)))
    for side, sign in enumerate((1, -1)):
        rising = sign * np.sign(slope)[:, None] * tangent(sign * metres)
        with np.errstate(invalid="ignore", divide="ignore"):
            turns = np.diff(rising, prepend=-np.inf) < -_TURN
            for number, level in enumerate((0.5, 1.0)):
                stop = np.maximum(((rising >= level) | turns | np.isnan(rising)).argmax(axis=1), 1)
                before, after = rising[own, stop - 1], rising[own, stop]
                reached = metres[:, 1] * (stop - (after - level) / (after - before))
                found[number, side] = np.where(after < level, np.inf, reached)
    return found
