"""Finds the one source, on a sloping background, that best explains a stretch of a profile.

Lengths count in samples. The contrast and the background are linear, so only the shape is searched
for, by the method of Levenberg and Marquardt. All the trial sources take their steps together.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from ..base import Array
from ..base.lazy_scipy import fft, ndimage
from .sources import Sensor, Shape, corners, fields

_CONTACT, _THIN, _THICK = range(3)  # the kinds of trial source
_THIN_WIDTH = math.log(0.02)  # depths. A thinner sheet has the same field.
# The limits of the search. No grid resolves a source that is much less than a cell deep.
SHALLOWEST, _FLATTEST = 0.3, math.radians(3)  # samples, and radians
_EXTENTS, _WIDTHS = np.log([0.2, 500]), np.log([0.2, 500])  # depths
# Where the data leave it open, a source is taken to be steep, and to reach some 15 depths down the
# dip. These are the usual value and the spread of each column of `Shape`.
_USUAL = np.array([0, 0, math.pi / 2, math.log(15), 0])
_SPREAD = np.array([np.inf, np.inf, math.radians(20), 1, np.inf])
# The degrees of freedom of Student's t for each. A thin source is commoner than a flat one.
_TAIL = np.array([1, 1, 50, 6, 1])
# In depths. The analytic signal of a body that is twice as wide as it is deep has two peaks.
WIDEST_DYKE = 1.75
# What a width must take off χ². That of a dyke only refines its depth, but a wider body is another
# kind of source, which chance should suggest only once in 200 times.
_PRICE_OF_A_WIDTH, _PRICE_OF_A_BODY = 1.0, 8.0
_UNKNOWNS = len(Shape) + 3  # with the contrast, and the background's level and slope
_STARTS = 2  # of each kind
# A search ends after so many steps, or when a step changes χ² by less than this, or this share.
_STEPS, _SETTLED, _SETTLED_SHARE = 25, 0.05, 0.005
_PATIENCE = (
    10  # steps. A trial is given up if so many at its present pace would not catch the best.
)
# No fit is trusted more closely than this share of the anomaly, since no body is as plain as the
# model and gridding rounds every peak. Gravity is the smoother field, and suffers less.
_EXACT_MAGNETICS, _EXACT_GRAVITY = 0.03, 0.005
_SHORT = 30  # samples. A source that fits many more than this has earned more trust.


@dataclass(frozen=True)
class Solution:
    """A source, and the errors of its `shape`."""

    sensor: Sensor
    shape: Array
    errors: Array
    is_contact: bool
    contrast: float
    background: Array  # its slope and its level
    span: tuple[float, float]  # the least and the greatest x of the data
    gain: float  # what it takes off the χ² of the background alone
    unexplained: float  # the RMS that it leaves, as a share of the anomaly's

    @property
    def is_positive(self) -> bool:
        return self.contrast > 0

    @property
    def corners(self) -> Array:
        return np.asarray(corners(self.shape[None], np.array([self.is_contact]))[0])

    def field_at(self, x: Array) -> Array:
        field = fields(self.shape[None], np.array([self.is_contact]), self.sensor, x)[0][0]
        return np.asarray(self.contrast * field.real + np.polyval(self.background, x))


def solve(x: Array, values: Array, sensor: Sensor, scale: float) -> Solution:
    """The source of an anomaly that lies near x = 0, and is about `scale` wide."""
    problem = _Problem(x, values, sensor)
    shapes, kinds = problem.starts(scale)
    freedom = 1 - _UNKNOWNS / len(x)  # A short stretch fits closely, whatever it holds.
    # The variance of the data is known only from the misfit, so the search is made twice.
    exact = _EXACT_GRAVITY if sensor.is_gravity else _EXACT_MAGNETICS
    variance = least = (exact * min(_SHORT / len(x), 1)) ** 2
    for _ in range(2):
        shapes, residuals, slopes = problem.descend(shapes, kinds, variance)
        variance = _variance(residuals[(residuals**2).sum(axis=1).argmin()]) / freedom + least
    is_wide = shapes[:, Shape.WIDTH] > math.log(WIDEST_DYKE)
    prices = np.select([is_wide, kinds == _THICK], [_PRICE_OF_A_BODY, _PRICE_OF_A_WIDTH])
    costs = _chi_squared(residuals, shapes, variance) + prices
    best = int(costs.argmin())
    variances = np.diag(np.linalg.inv(_curvature(slopes, kinds, variance, _firmness(shapes))[best]))
    # A rival that fits nearly as well adds its own difference to the error.
    odds = np.exp((costs[best] - costs) / 2)
    variances = variances + odds @ (shapes - shapes[best]) ** 2 / odds.sum()
    gain = (problem.data @ problem.data - residuals[best] @ residuals[best]) / variance
    is_contact = kinds[[best]] == _CONTACT
    unit = fields(shapes[[best]], is_contact, sensor, x)[0][0].real
    anomaly = problem.less_background(unit)
    contrast = float(anomaly @ values / (anomaly @ anomaly))
    background = np.polyfit(x, values - contrast * unit, 1)
    source = shapes[best], np.sqrt(variances), bool(is_contact[0]), contrast, background
    span = float(x.min()), float(x.max())
    return Solution(sensor, *source, span, gain, float(residuals[best].std()) / freedom**0.5)


class _Problem:
    def __init__(self, x: Array, values: Array, sensor: Sensor) -> None:
        self._x, self._sensor = x, sensor
        slope = x - x.mean()
        self._background = np.array(
            [np.ones(len(x)) / len(x) ** 0.5, slope / np.hypot.reduce(slope)]
        )
        anomaly = self.less_background(values)
        self.data = anomaly / (anomaly.std() or 1)
        depths = math.log(SHALLOWEST), math.log(np.ptp(x))
        dips = _FLATTEST, math.pi - _FLATTEST
        self._limits = np.array([(x.min(), x.max()), depths, dips, _EXTENTS, _WIDTHS]).T

    def starts(self, scale: float) -> tuple[Array, Array]:
        """The best few of many upright sources, each with the dip that its phase suggests."""
        trials: list[tuple[float, ...]] = []
        for depth, extent in itertools.product(scale * np.array([0.3, 1, 2.5]), (3, 30)):
            upright = math.log(depth), math.pi / 2, math.log(extent)
            trials += [(kind, 0, *upright, _THIN_WIDTH) for kind in (_CONTACT, _THIN)]
        # The anomaly may lie over a body's middle, or over either of its sides.
        widths = np.geomspace(scale, max(np.ptp(self._x), 2 * scale) * 0.7, 8)
        for width, side in itertools.product(widths, (-0.5, 0, 0.5)):
            depth = max(min(scale, width / 3), width / 12)
            upright = math.log(depth), *_USUAL[[Shape.DIP, Shape.EXTENT]]
            trials.append((_THICK, side * width, *upright, math.log(width / depth)))
        # A body that is very wide for its depth must start with its far side nearly in place.
        steepness = np.abs(ndimage.gaussian_filter1d(self.data, scale, order=1, mode="nearest"))
        far = self._x[np.where(np.abs(self._x) > 4 * scale, steepness, 0).argmax()] or scale
        upright = math.log(scale), *_USUAL[[Shape.DIP, Shape.EXTENT]]
        trials.append((_THICK, far / 2, *upright, math.log(abs(far) / scale)))
        kinds, shapes = np.array(trials)[:, 0], np.array(trials)[:, 1:]
        field = self.less_background(fields(shapes, kinds == _CONTACT, self._sensor, self._x)[0])
        parts = np.stack([field.real, field.imag], 1)
        along = parts @ self.data
        both = np.linalg.solve(parts @ parts.swapaxes(1, 2), along[..., None])[..., 0]
        shapes[:, Shape.DIP] = (math.pi / 2 + np.arctan2(both[:, 1], both[:, 0])) % math.pi
        order = np.argsort(-(both * along).sum(axis=1))
        chosen = np.concatenate([order[kinds[order] == kind][:_STARTS] for kind in range(3)])
        return self._within_limits(shapes[chosen], kinds[chosen]), kinds[chosen]

    def linearised(self, shapes: Array, kinds: Array) -> tuple[Array, Array]:
        """For each source: the residuals, and the derivatives of its field."""
        field, slopes = (
            self.less_background(own.real)
            for own in fields(shapes, kinds == _CONTACT, self._sensor, self._x)
        )
        power = (field**2).sum(axis=1) + np.finfo(float).tiny
        contrasts = field @ self.data / power
        # The contrast follows each step, so only what it cannot mimic counts (Kaufman, 1975).
        slopes -= (slopes @ field[..., None] / power[:, None, None]) * field[:, None]
        return self.data - contrasts[:, None] * field, contrasts[:, None, None] * slopes

    def descend(self, shapes: Array, kinds: Array, variance: float) -> tuple[Array, ...]:
        """The shapes at which χ² is least, each with what `linearised` gives for it."""
        shapes, damping = shapes.copy(), np.full(len(shapes), 0.01)
        residuals, slopes = self.linearised(shapes, kinds)
        costs, going = _chi_squared(residuals, shapes, variance), np.arange(len(shapes))
        for _ in range(_STEPS):
            now, kind = shapes[going], kinds[going]
            curvature = _curvature(slopes[going], kind, variance, _firmness(now))
            descent = (slopes[going] @ residuals[going, :, None])[..., 0] / variance
            descent -= (now - _USUAL) * _firmness(now)
            is_held = np.where(descent < 0, now <= self._limits[0], now >= self._limits[1])
            is_held[:, Shape.WIDTH] |= kind != _THICK
            is_free = ~(is_held[:, None] | is_held[..., None]) | np.eye(len(Shape), dtype=bool)
            damped = np.where(is_free, curvature, 0) * (
                1 + damping[going, None, None] * np.eye(len(Shape))
            )
            step = np.linalg.solve(damped, np.where(is_held, 0, descent)[..., None])[..., 0]
            tried = self._within_limits(now + step, kind)
            new_residuals, new_slopes = self.linearised(tried, kind)
            gains = costs[going] - _chi_squared(new_residuals, tried, variance)
            is_better = gains > 0
            better = going[is_better]
            shapes[better], costs[better] = tried[is_better], costs[better] - gains[is_better]
            residuals[better], slopes[better] = new_residuals[is_better], new_slopes[is_better]
            damping[going] *= np.where(is_better, 0.2, 8)
            is_moving = np.abs(gains) > np.maximum(_SETTLED, _SETTLED_SHARE * costs[going])
            can_win = costs[going] - costs.min() < _PRICE_OF_A_BODY + _PATIENCE * np.abs(gains)
            going = going[is_moving & can_win]
            if not going.size:
                break
        return shapes, residuals, slopes

    def less_background(self, values: Array) -> Array:
        return np.asarray(values - values @ self._background.T @ self._background)

    def _within_limits(self, shapes: Array, kinds: Array) -> Array:
        shapes = np.clip(shapes, *self._limits)
        shapes[kinds != _THICK, Shape.WIDTH] = _THIN_WIDTH
        return np.asarray(shapes)


def _variance(residuals: Array) -> float:
    """The variance of white noise that is as strong as the residuals' strongest octave.

    What other bodies leave is smooth, and so misleads a fit more than its size suggests.
    """
    power = fft.dct(residuals, norm="ortho") ** 2
    # The source and the background have taken up the longest waves.
    firsts = 4 * 2 ** np.arange(int(math.log2(len(power) / 4)))
    octaves = np.split(power, firsts)[1:]
    return max(float(octave.mean()) for octave in octaves)


def _chi_squared(residuals: Array, shapes: Array, variance: float) -> Array:
    unusual = np.log1p(((shapes - _USUAL) / _SPREAD) ** 2 / _TAIL) @ _TAIL
    return np.asarray((residuals**2).sum(axis=1) / variance + unusual)


def _firmness(shapes: Array) -> Array:
    """How strongly each shape is drawn to the usual one. A very unusual one is let go."""
    return np.asarray(_SPREAD**-2 / (1 + ((shapes - _USUAL) / _SPREAD) ** 2 / _TAIL))


def _curvature(slopes: Array, kinds: Array, variance: float, firmness: Array) -> Array:
    """Half the second derivatives of χ², whose inverse is the covariance of a shape."""
    slopes = slopes.copy()
    slopes[kinds != _THICK, Shape.WIDTH] = 0
    # The small terms only keep the matrix regular where the data say nothing.
    known = np.add(firmness, (1e-6, 1e-2, 0, 0, 1e-1))[:, None] * np.eye(len(Shape))
    return np.asarray(slopes @ slopes.swapaxes(1, 2) / variance + known)
