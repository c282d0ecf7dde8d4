"""Fits one source to the main anomaly of a profile, and says what the data fix of it.

Neighbouring bodies spoil a long stretch of profile, and noise spoils a short one. So the fit is
made on stretches of several lengths. The one on which the source stands out most is reported, and
the difference from the next longer and shorter ones goes into its errors.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from ..base import Array, Direction
from ..base.blocks import WindowedGrid
from ..base.progress import report
from ..prepare.directions import unit_vector
from .anomaly import Anomaly, across_the_strike, main_anomaly, stacked
from .inversion import SHALLOWEST, WIDEST_DYKE, Solution, solve
from .sources import Sensor, Shape, corners
from .track import Track

# Remarks. They are stored with the fits, so each is a short sentence.
OFF_THE_SURVEY = "The profile misses the survey."
TOO_SHORT = "The profile crosses too few cells with data: draw a longer one."
NO_ANOMALY = "No anomaly stands clear of the noise."
NO_SOURCE = "No single source explains the anomaly."
ALONG_THE_STRIKE = "The main anomaly strikes along the profile: draw one across that anomaly."
LOOSE = "The data do not fix the depth."
ROUND = "The anomaly is not elongated, so the depth is rough."

_FEWEST, _MOST = 16, 320  # samples in a stretch. More are averaged in groups.
_LONGEST = 200, 30  # samples, and scales of the anomaly. The longer reach counts.
_SHORTER = 1.8  # times, from one stretch to the next
_STRAIGHT = 0.5  # Gradients that are less aligned than this show no strike.
_SQUARE_ENOUGH = math.sin(math.radians(20))  # of the angle between the profile and the strike
_SIGNIFICANT = 40.0  # of χ². Noise alone gains less.
_WORST_MISFIT = 0.35  # of the anomaly's RMS. A source that leaves more explains little.
# What is owed to the plain shape of the model, even where it fits exactly.
_DEPTH_ERROR, _DIP_ERROR, _STRIKE_ERROR = 0.05, math.radians(3), math.radians(3)
_ROUND_ERROR = 0.3  # of the depth. A pipe that is fitted as a sheet reads this much too shallow.
# With larger errors, a size (as a share of itself) or a dip is left empty.
_LOOSE_SIZE, _LOOSE_DIP = 0.5, math.radians(20)


@dataclass(frozen=True)
class Fit:
    """A source, in metres and degrees, with NaN for whatever the data do not fix.

    `fitted` is its field at each sample, and `section` its outline as distance + i·depth.
    """

    distance: float
    fitted: Array
    remark: str | None = None
    kind: str | None = None
    polarity: str | None = None
    depth: float = math.nan
    depth_error: float = math.nan
    dip: float = math.nan
    dip_error: float = math.nan
    width: float = math.nan
    bottom: float = math.nan
    strike: float = math.nan
    misfit: float = math.nan
    misfit_share: float = math.nan
    section: Array = field(default_factory=lambda: np.empty(0, complex))

    @staticmethod
    def none(track: Track, remark: str | None, anomaly: Anomaly | None = None) -> Fit:
        """It lies at the anomaly that was tried, or else at the middle."""
        distance = track.distance[anomaly.centre] if anomaly else track.distance[-1] / 2
        return Fit(distance, np.full(len(track.distance), np.nan), remark)


@dataclass(frozen=True)
class _Section:
    """The profile as it is seen along the strike. `x` counts samples from the anomaly."""

    anomaly: Anomaly
    x: Array
    usable: Array
    across: complex
    is_round: bool


def fit_source(
    grid: WindowedGrid,
    track: Track,
    values: Array,
    is_gravity: bool,
    direction: Direction | None,
    near: slice | None = None,
) -> Fit:
    """The source of the main anomaly, or of the one at the samples `near`."""
    if np.isfinite(values).sum() < _FEWEST:
        return Fit.none(track, OFF_THE_SURVEY if np.isnan(values).all() else TOO_SHORT)
    if (anomaly := main_anomaly(values, near)) is None:
        return Fit.none(track, NO_ANOMALY)
    section = _section(grid, track, values, anomaly)
    if section.usable.sum() < _FEWEST:
        return Fit.none(track, ALONG_THE_STRIKE, anomaly)
    stretches = list(_stretches(section))
    data, focus = values.copy(), _within(section, max(4 * anomaly.scale, _FEWEST))
    if not section.is_round:
        longest = stretches[0]
        data[longest] = stacked(grid, track.places[:, longest], section.across, focus[longest])
    sensor = _sensor(is_gravity, direction, section.across)
    solutions: list[Solution] = []
    for stretch in stretches:
        report(len(solutions) / len(stretches))
        x, own = (_in_groups(one[stretch]) for one in (section.x, data))
        solutions.append(solve(x, own, sensor, anomaly.scale))
    gains = [one.gain if _explains(one, anomaly) else 0 for one in solutions]
    if max(gains) < _SIGNIFICANT:
        return Fit.none(track, NO_SOURCE, anomaly)
    best = int(np.argmax(gains))
    others = [one for number, one in enumerate(solutions) if abs(number - best) == 1]
    errors = _errors(solutions[best], others or [solutions[best]])
    turned = _sensor(is_gravity, direction, section.across * cmath.rect(1, _STRIKE_ERROR))
    errors[Shape.DIP] = math.hypot(errors[Shape.DIP], cmath.phase(turned.phase / sensor.phase))
    fit = _described(solutions[best], errors, section, stretches[best], track, values)
    is_unsure = any(_named(one)[0] != fit.kind for one in others)
    if is_unsure and math.isnan(fit.depth) and math.isnan(fit.dip):
        return replace(fit, kind=None, polarity=None)
    return fit


def _section(grid: WindowedGrid, track: Track, values: Array, anomaly: Anomaly) -> _Section:
    place = track.places[:, anomaly.centre]
    across, alignment = across_the_strike(grid, place, 3 * anomaly.scale * track.step)
    ground = (1, 1j) @ (grid.cell.steps @ (track.places - place[:, None])) / track.step
    heading = complex(np.gradient(ground)[anomaly.centre])
    if is_round := alignment < _STRAIGHT:
        across = cmath.rect(1, cmath.phase(heading))
    elif (heading * across.conjugate()).real < 0:
        across = -across
    x = (ground * across.conjugate()).real
    # A bent profile counts only until it turns along the strike.
    is_square = np.gradient(x) > _SQUARE_ENOUGH
    run = np.cumsum(~is_square)
    usable = is_square & (run == run[anomaly.centre]) & is_square[anomaly.centre]
    return _Section(anomaly, x, usable & np.isfinite(values), across, is_round)


def _within(section: _Section, reach: float) -> Array:
    return section.usable & (np.abs(np.arange(len(section.x)) - section.anomaly.centre) <= reach)


def _stretches(section: _Section) -> Iterator[Array]:
    """Which samples each fit takes, from the longest stretch to the shortest."""
    scale, centre = section.anomaly.scale, section.anomaly.centre
    away = np.sort(np.abs(np.flatnonzero(section.usable) - centre))
    shortest = max(away[_FEWEST - 1], 1.5 * scale)
    reach = max(min(away[-1], max(_LONGEST[0], _LONGEST[1] * scale)), shortest)
    while reach >= shortest:
        yield _within(section, reach)
        reach /= _SHORTER


def _in_groups(values: Array) -> Array:
    starts = np.arange(0, len(values), math.ceil(len(values) / _MOST))
    return np.asarray(np.add.reduceat(values, starts) / np.diff(starts, append=len(values)))


def _sensor(is_gravity: bool, direction: Direction | None, across: complex) -> Sensor:
    """A total field needs no reduction, since its direction only turns the anomaly's phase."""
    if direction is None:
        return Sensor(is_gravity)
    east, north, down = unit_vector(*direction).tolist()
    # At the equator, a body that strikes north has no field. The least tilt keeps the phase known.
    return Sensor(is_gravity, complex(east * across.real + north * across.imag, down or 1e-3))


def _explains(solution: Solution, anomaly: Anomaly) -> bool:
    """Whether the source fits, and has not wandered off from the anomaly to a neighbour."""
    first, _, second, _ = solution.corners
    is_near = max(first.real, -second.real) <= max(2 * anomaly.scale, first.imag)
    return bool(is_near and solution.unexplained < _WORST_MISFIT)


def _named(solution: Solution) -> tuple[str, float, bool]:
    """The kind of the source, its place, and whether the rock at or beyond that place is a high.

    A body with only one side under the profile is, for all that the data show, a contact.
    """
    place, is_high = solution.shape[Shape.PLACE], solution.is_positive
    first, _, second, _ = solution.corners.real
    if solution.is_contact:
        return "contact", place, is_high
    if solution.shape[Shape.WIDTH] <= math.log(WIDEST_DYKE):
        return "dyke", place, is_high
    if first < solution.span[0]:
        return "contact", second, not is_high
    return ("contact", first, is_high) if second > solution.span[1] else ("body", place, is_high)


def _errors(own: Solution, others: list[Solution]) -> Array:
    changes = np.array([one.shape - own.shape for one in others])
    # A dip of 1° and one of 179° differ only in the sign of the contrast.
    changes[:, Shape.DIP] = (changes[:, Shape.DIP] + np.pi / 2) % np.pi - np.pi / 2
    # A stretch that fits worse has been misled more, so its difference counts for less.
    trust = np.minimum([own.unexplained / one.unexplained for one in others], 1)
    variances = own.errors**2 + np.mean(trust[:, None] * changes**2, axis=0)
    variances[[Shape.DEPTH, Shape.DIP]] += _DEPTH_ERROR**2, _DIP_ERROR**2
    return np.sqrt(variances)


def _described(
    solution: Solution, errors: Array, section: _Section, used: Array, track: Track, values: Array
) -> Fit:
    _, log_depth, dip, _, log_width = solution.shape.tolist()
    kind, place, is_high = _named(solution)
    depth, depth_error = math.exp(log_depth) * track.step, errors[Shape.DEPTH]
    if section.is_round:
        depth_error = math.hypot(depth_error, _ROUND_ERROR)
    has_depth = depth_error < _LOOSE_SIZE and log_depth > math.log(1.01 * SHALLOWEST)
    has_dip = errors[Shape.DIP] < _LOOSE_DIP and not section.is_round
    has_bottom = has_depth and has_dip and errors[Shape.EXTENT] < _LOOSE_SIZE / 2

    fitted = np.full(len(values), np.nan)
    fitted[used] = solution.field_at(section.x[used])
    misfit = float(np.std(values[used] - fitted[used]))
    background = np.polyval(np.polyfit(section.x[used], values[used], 1), section.x[used])
    share = misfit / float(np.std(values[used] - background))
    distance = float(np.interp(place, section.x[used], track.distance[used]))
    strike = math.nan if section.is_round else -math.degrees(cmath.phase(section.across)) % 180
    fit = Fit(distance, fitted, LOOSE, kind, "high" if is_high else "low")
    fit = replace(fit, strike=strike, misfit=misfit, misfit_share=share)
    if has_dip:
        fit = replace(fit, dip=math.degrees(dip), dip_error=math.degrees(errors[Shape.DIP]))
    if not has_depth:
        return fit
    # The section lies along the profile, which may cross the strike at a slant.
    slant = np.gradient(section.x)[section.anomaly.centre]
    outline = _outline(solution, has_dip, has_bottom, float(np.ptp(section.x)))
    return replace(
        fit,
        remark=ROUND if section.is_round else None,
        depth=depth,
        depth_error=depth * depth_error,
        width=depth * math.exp(log_width) if fit.kind == "body" else math.nan,
        bottom=solution.corners[1].imag * track.step if has_bottom else math.nan,
        section=distance + track.step * ((outline.real - place) / slant + 1j * outline.imag),
    )


def _outline(solution: Solution, has_dip: bool, has_bottom: bool, length: float) -> Array:
    """The corners in turn. Unknown sides are upright, and an unknown foot lies far down."""
    shape = solution.shape.copy()
    if not has_dip:
        shape[Shape.DIP] = math.pi / 2
    if not has_bottom:
        shape[Shape.EXTENT] = math.log(1000)
    top, foot, far_top, far_foot = corners(shape[None], np.array([solution.is_contact]))[0]
    kind, place, is_high = _named(solution)
    if kind == "contact":  # It bounds the denser or more magnetic rock, which goes on for ever.
        if not solution.is_contact and abs(place - far_top.real) < abs(place - top.real):
            top, foot = far_top, far_foot
        away = length if is_high else -length
        far_top, far_foot = top + away, foot + away
    return np.array([top, far_top, far_foot, foot])
