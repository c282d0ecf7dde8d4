"""Depths from the width of the tilt angle across its zero contour."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base import Array, Cell, Direction, Layout, direction_for, spans
from ..base.blocks import WindowedGrid
from ..base.margins import Block, blocks_of, on_blocks
from ..base.progress import long_step, short_step
from ..base.resampling import sampled
from ..base.spool import Spool
from ..base.streaming import known_values, percentile, sampled_in_windows, thinned
from ..engine.derivatives import Derivatives
from ..engine.expressions import norm, ratio
from ..engine.field import Field, height_of, layout_of
from ..lines.features import Points
from ..lines.polylines import Polylines
from ..lines.tracing import SHORTEST, zero_contour
from ..noise.gain import derivative_gain
from ..noise.level import measure_noise
from ..prepare.pole import at_the_pole
from ..tiles.budgeted_field import BudgetedField

SOUND = "sound"
STATUSES = "in the noise", "near the border", "disturbed", "lopsided", "too narrow", SOUND
_APART = 3  # cells between the points, on average
_MARGIN = 40  # cells round a block, within which nearly every search for ±45° ends
_OVER_NOISE = 3.0, 10.0  # the gradient at which a contour is listed, and at which it is measured
_LOPSIDED = 1.5  # The sides of a dyke's contour differ by 2.4 times, and a contact's not at all.
_BENT = 0.12  # how far the distance to ±27° may differ from half that to ±45°
_FLANKS = 0.58  # At ±45°, the gradient of a contact has halved, and that of a wave is at 0.71.
_SAMPLES, _SEARCH = 24, 2.5  # on each side of the contour, out to so many times a first guess
_TURN = 0.02  # a fall in the tilt's tangent between samples that counts as turning back
_LEAST_ERROR = 0.1  # of the depth below the height, since no contact is quite ideal
_OF_THE_HEIGHT = 0.3  # A depth under this share of the height is lost in the height's own error.
Sampler = Callable[[Array], Array]  # a grid at fractional rows and columns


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
    survey = BudgetedField.of(field)
    found = Widths.together([*contour_widths(survey, field_type, direction, height_of(field))])
    return found.on_the_map(layout_of(field))


@dataclass(frozen=True)
class Widths:
    """Points on the zero contour, with lengths in metres. A `status` counts in `STATUSES`."""

    places: Array
    strike: Array
    apparent: Array
    error: Array
    status: Array

    def __len__(self) -> int:
        return len(self.status)

    @staticmethod
    def together(parts: list[Widths]) -> Widths:
        return Widths(*map(np.hstack, zip(*(vars(part).values() for part in parts))))

    def on_the_map(self, layout: Layout) -> Points:
        is_sound = self.status == STATUSES.index(SOUND)
        attributes = {
            "depth_m": np.where(is_sound, self.apparent, np.nan),
            "depth_sd_m": np.where(is_sound, self.error, np.nan),
            "strike_deg": self.strike,
            "status": np.array(STATUSES, object)[self.status],
            "apparent_m": self.apparent,
        }
        x, y = layout.to_map(*self.places)
        return Points(x, y, attributes)


def contour_widths(
    field: BudgetedField, field_type: str, direction: Direction | None, height: float
) -> Spool[Widths]:
    """The points of a survey of any size. With no `height`, one is chosen."""
    with long_step():
        grids, gauge = _clear_tilt(field, 2 if field_type == "gravity" else 1, direction, height)
    found, blocks = field.workspace.spool(Widths), blocks_of(field.shape, _MARGIN)
    anywhere = [partial(sampled_in_windows, grid) for grid in grids]
    for near, places, ways in on_blocks(gauge.in_block, grids, blocks):
        found.add(
            Widths.together([near, gauge.measured(places, ways, *anywhere)]) if ways.size else near
        )
    return found


def _clear_tilt(
    field: BudgetedField, order: int, direction: Direction | None, given: float
) -> tuple[list[WindowedGrid], _Gauge]:
    """The tilt's two parts, at the least height at which a quarter of the map is clear of noise."""
    cell, down, noise = field.cell, "z" if order == 2 else "", measure_noise(field.survey).size
    heights = [given] if given else [cell.longest * 2**n for n in range(-1, 4)]
    poles = [at_the_pole(Derivatives(cell, height), direction) for height in heights]
    parts = [[f.along(down + "z"), norm(*(f.along(a + down) for a in "xy"))] for f in poles]
    computed = field.in_turn(parts, 1)
    for height in heights:
        grids: list[WindowedGrid] = []  # Those of the last height make room first.
        with long_step():
            grids += next(computed)
        floor = noise * derivative_gain(cell, height, order, direction)
        with short_step():
            clear = percentile(partial(known_values, thinned(grids[1], 3)), 75)
        if clear > _OVER_NOISE[1] * floor:
            break
    return grids, _Gauge(cell, height, floor)


@dataclass(frozen=True)
class _Gauge:
    """Measures the tilt at a `height`, where noise gives a gradient of `floor`."""

    cell: Cell
    height: float
    floor: float

    def in_block(self, grids: list[Array], block: Block) -> tuple[Widths, Array, Array]:
        """A block's own points, and the places and ways of those whose search would leave it."""
        contour = zero_contour(grids[0])
        with np.errstate(invalid="ignore"):
            contour = contour.where(contour.sample(grids[1]) > _OVER_NOISE[0] * self.floor)
        contour = contour.only(contour.lengths() >= SHORTEST)
        places, ways = _spaced(replace(contour, points=contour.points + block.corner))
        is_own = block.owns(places)
        places, ways = places[:, is_own], ways[:, is_own]

        def within(grid: Array, at: Array) -> Array:
            return sampled(grid, (at.T - block.corner.T).T, np.nan)

        rise, gradient = (partial(within, grid) for grid in grids)
        across = self._across(ways)
        slope = _slope(partial(_tangent, rise, gradient, places, across), self.cell.longest)
        reach = np.abs(across) * _SEARCH * _guess(slope, self.cell.longest) + 1
        first, stop = np.array([[span.start, span.stop] for span in block.window]).T[..., None]
        leaves = (places - reach < first) & (first > 0)
        leaves |= (places + reach > stop - 1) & (stop < np.array(block.shape)[:, None])
        is_far = leaves.any(axis=0)
        near = self.measured(places[:, ~is_far], ways[:, ~is_far], rise, gradient)
        return near, places[:, is_far], ways[:, is_far]

    def _across(self, ways: Array) -> Array:
        """The rows and columns for each metre across the contour."""
        east, north = self.cell.steps @ ways
        return np.asarray(
            self.cell.rates @ ([north, -east] / np.maximum(np.hypot(east, north), 1e-30))
        )

    def measured(self, places: Array, ways: Array, rise: Sampler, gradient: Sampler) -> Widths:
        """The widths at these places, where the contour runs these ways."""
        across, pixel, height = self._across(ways), self.cell.longest, self.height
        parts = (
            _distances(partial(_tangent, rise, gradient, places[:, part], across[:, part]), pixel)
            for part in spans(places.shape[1], 2**12) or [slice(0, 0)]
        )
        to_27, to_45 = np.concatenate([*parts], axis=2)  # to ±27° and to ±45°, on either side
        depth, own = to_45.mean(axis=0) - height, gradient(places)
        with np.errstate(invalid="ignore"):
            bend = np.abs(2 * ratio(to_27.sum(axis=0), to_45.sum(axis=0)) - 1)
            ends = places[:, None] + across[:, None] * np.nan_to_num(to_45, posinf=0) * [[1], [-1]]
            flanks = ratio(gradient(ends).mean(axis=0), own)
            faults = {
                "in the noise": own < _OVER_NOISE[1] * self.floor,
                "near the border": np.isnan(depth),
                "disturbed": np.isinf(depth) | (bend > _BENT) | (flanks > _FLANKS),
                "lopsided": to_45.max(axis=0) > _LOPSIDED * to_45.min(axis=0),
                "too narrow": depth < _OF_THE_HEIGHT * max(height, pixel),
            }
            error = np.hypot((to_45[0] - to_45[1]) / 2, _LEAST_ERROR * to_45.mean(axis=0))
        numbers = [STATUSES.index(name) for name in faults]
        return Widths(
            places,
            np.round(np.degrees(np.arctan2(*self.cell.steps @ ways)), 1) % 180,
            np.where(np.isfinite(depth), depth, np.nan),
            error,
            np.select(list(faults.values()), numbers, STATUSES.index(SOUND)),
        )


def _spaced(contour: Polylines) -> tuple[Array, Array]:
    """Places about `_APART` along the contour, and the way that it runs at each.

    They lie where it crosses a fixed lattice, on whichever of its two sets of lines it meets more
    squarely. Counting from its end would move them all whenever that end moved.
    """
    if not len(contour):
        return contour.points, contour.points
    # Over all strikes, that meeting's cosine has a mean of 2√2/π.
    marks = contour.points / (_APART * 2 * np.sqrt(2) / np.pi) - 0.5
    axis, at = np.nonzero((np.diff(np.floor(marks)) != 0) & contour.joined)
    before, after = marks[axis, at], marks[axis, at + 1]
    share = (np.floor(np.maximum(before, after)) - before) / (after - before)
    # The step from one line to the next counts as 1, so that the distance always grows.
    run = np.append(0, np.cumsum(np.where(contour.joined, np.hypot(*np.diff(contour.points)), 1)))
    first, last = run[contour.tips].reshape(2, -1)[:, contour.line[at]]
    here, is_ring = run[at] + share * (run[at + 1] - run[at]), contour.are_rings[contour.line[at]]

    def further(cells: int) -> Array:
        round_a_ring = first + (here + cells - first) % (last - first)
        there = np.where(is_ring, round_a_ring, np.clip(here + cells, first, last))
        return np.array([np.interp(there, run, part) for part in contour.points])

    behind, places, ahead = map(further, (-1, 0, 1))
    ways = ahead - behind
    is_square = np.abs(ways).argmax(axis=0) == axis
    order = np.argsort(here[is_square], kind="stable")
    return places[:, is_square][:, order], ways[:, is_square][:, order]


def _tangent(
    rise: Sampler, gradient: Sampler, places: Array, across: Array, metres: Array
) -> Array:
    """That of the tilt, so many metres from each place. `across` is rows and columns a metre."""
    at = places[..., None] + across[..., None] * metres
    top, bottom = rise(at), gradient(at)
    return np.asarray(top / np.maximum(bottom, 1e-6 * np.abs(top) + 1e-300))


def _slope(tangent: Sampler, pixel: float) -> Array:
    return np.asarray(np.diff(tangent(np.array([-0.5, 0.5]) * pixel))[:, 0] / pixel)


def _guess(slope: Array, pixel: float) -> Array:
    """A first guess at the depth: over a contact, the tangent is the distance over the depth."""
    return np.asarray(1 / np.clip(np.nan_to_num(np.abs(slope)), 1e-3 / pixel, 2 / pixel))


def _distances(tangent: Sampler, pixel: float) -> Array:
    """Metres to where the tilt's tangent is ±0.5 and ±1. The axes are those two, side and point.

    A distance is infinite if the tilt turns back before it, and NaN if the survey ends.
    """
    guess = _guess(slope := _slope(tangent, pixel), pixel)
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
