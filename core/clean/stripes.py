"""Estimates the levelling error of each flight line from the stripes that it leaves in a grid.

A line's error is an offset and a slow drift, and is independent of the next line's. Geology is
smooth across the lines, except in patches. So the errors are the curves that best explain the third
difference across the lines, with each place weighted by how quiet its geology is. Quiet ground
thus shows a line's error, and the curve carries it through busy ground.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..base import Array
from ..base.lazy_scipy import fft, linalg, ndimage
from .course import Course, interpolated, interpolated_rows, shifted

# Lengths along a line are in samples, each the mean over about one line spacing.
_LAG = 4  # Stripes are still alike over this lag, and most geology is not.
_DRIFT, _OFFSET_SHARE = 7.5, 0.4  # the length over which an error drifts, and its constant part
_KNOT_SPACING, _MOST_KNOTS = 4, 24
_ORDER, _ROUNDS = 3, 3
# A feature along the heading is geology if its variance is this many times the stripes'.
_TOO_STRONG = 9
_MOST_OVER_QUIET = 8
# The least share of the stripes' variance that a difference over half a line spacing keeps.
_BETWEEN_LINES = 0.012
LEAST_LINES = 10


@dataclass(frozen=True)
class Strength:
    """The variance of the stripes, and how many standard errors it stands above zero."""

    variance: float
    certainty: float


class AlongLines:
    """A block, turned so that the lines run down its columns, and sampled coarsely.

    `values` have no gaps, and `measured` says which of them count. The samples lie half a line
    spacing apart across the lines, since where the lines themselves lie is not known.
    """

    def __init__(self, values: Array, measured: Array, course: Course) -> None:
        values, measured = course.upright(values), course.upright(measured)
        self._course, self._shape = course, values.shape
        self._starts, self._width = course.shear(values.shape)
        self._phases = 2 if course.cells > 1.7 else 1  # samples in a line spacing
        self._across = max(course.cells, 1) / self._phases
        stretch = 1 + course.slope**2  # the square of a line's length in one row
        self._along = round(max(4, course.cells / math.sqrt(stretch)) / math.sqrt(stretch))

        places = np.arange(0, self._width - 0.5, self._across)
        values = interpolated_rows(values, self._starts, self._width)
        inside = shifted(measured, self._starts, self._width, False)[:, np.rint(places).astype(int)]
        # A second shear turns the rows square to the lines, so that geology changes least.
        self._lifts = np.zeros(places.size)
        if abs(course.slope) > 0.15:
            self._lifts = -course.slope / stretch * places
            self._lifts -= self._lifts.max()
            length = len(values) - math.floor(self._lifts.min())
            values = interpolated_rows(interpolated(values, places, 1).T, self._lifts, length).T
            inside = shifted(inside.T, self._lifts, length, False).T
        first = np.arange(0, len(values), self._along)
        values = np.add.reduceat(values, first) / np.diff(first, append=len(values))[:, None]
        self._samples = values if self._lifts.any() else interpolated(values, places, 1)
        self._samples[~np.logical_and.reduceat(inside, first)] = np.nan

    def strength(self) -> Strength:
        """Measure the stripes, and discount any that are too smooth to come from flight lines.

        Gridding gives stripes a known roughness between the lines, which deep dykes lack.
        """
        found = self.measure()
        variance, certainty = found.variance, found.certainty
        if not variance:
            return found
        if self._phases > 1:
            variance = min(variance, self.measure(step=1).variance / _BETWEEN_LINES)
            certainty *= min(2 * variance / found.variance, 1)
        spread = np.ptp(np.nanpercentile(self._samples, [30, 70]))
        return Strength(variance, certainty) if variance > (1e-3 * spread) ** 2 else Strength(0, 0)

    def measure(self, order: int = 4, lag: int = _LAG, step: int = 0) -> Strength:
        """Measure the stripes by how alike a difference across the lines stays along them.

        Quiet places get the weight, so a few dykes along the heading count for nothing. Errors
        that are independent from line to line give the same variance for any `order`.
        """
        difference = self._difference(self._samples, order, step)
        if len(difference) < lag + _LAG or difference.shape[1] < LEAST_LINES * self._phases / 2:
            return Strength(0, 0)
        products = difference[lag:] * difference[:-lag]
        usable = np.isfinite(products)
        busy = self._nearby(difference**2 / 4 + 3 * np.gradient(difference, axis=0) ** 2)
        products, busy = products[usable], (busy[lag:] + busy[:-lag])[usable]
        if products.size < 100 or not (scale := float(np.median(busy))) > 0:
            return Strength(0, 0)
        products, busy, variance = products / scale, busy / scale, 1.0
        for _ in range(10):
            weights = (2 * variance + busy) ** -2.0
            # The weights favour small products, which loses a third of the variance.
            terms = 1.5 * weights * products / weights.sum()
            variance = max(float(terms.sum()), 1e-6)
        # Neighbouring samples are not independent.
        error = math.sqrt(np.sum(terms**2) * 2 * _LAG * self._phases)
        # Stripes are everywhere, so they cannot be much stronger than the quietest ground.
        quietest = np.quantile(self._nearby(difference**2, (1.5, 2))[lag:][usable], 0.07)
        variance = min(variance * scale, _MOST_OVER_QUIET * float(quietest))
        return Strength(variance, variance / (error * scale + 1e-300))

    def stripes(self) -> Array:
        """The levelling error on the block's cells. It is zero where no stripes stand out."""
        found = self.strength()
        variance = found.variance * float(np.clip(found.certainty - 1.5, 0, 1))
        if not variance:
            return self._course.upright(np.zeros(self._shape, np.float32))
        errors = self._fit(self._samples / math.sqrt(variance)) * math.sqrt(variance)
        if self._phases > 1:  # Each set of samples was fitted alone, and may disagree a little.
            share_of_nyquist = np.linspace(0, self._phases, errors.shape[1], endpoint=False)
            errors = fft.idct(fft.dct(errors) * np.clip((1.65 - share_of_nyquist) / 0.6, 0, 1))
        count = math.ceil(self._shape[0] / self._along)
        errors = interpolated_rows(errors.T, -self._lifts / self._along, count).T
        errors = interpolated(errors.astype(np.float32), np.arange(self._width) / self._across, 1)
        errors = interpolated(errors, (np.arange(self._shape[0]) + 0.5) / self._along - 0.5, 0)
        return self._course.upright(interpolated_rows(errors, -self._starts, self._shape[1]))

    def _fit(self, samples: Array) -> Array:
        """The errors, by reweighted least squares, of samples whose stripes have unit variance."""
        difference = self._difference(samples, _ORDER)
        usable = np.isfinite(difference)
        # The change along a line owes nothing to the stripes, so it shows the geology alone.
        change = self._nearby(np.gradient(difference, axis=0) ** 2)
        excess = np.maximum(self._nearby(difference, (4, 0)) ** 2 - _TOO_STRONG, 0)
        dykes = ndimage.maximum_filter1d(excess, 3 * self._phases + 1) ** 2
        geology = 0.6 * self._nearby(difference**2) + 6 * change
        errors = np.zeros(samples.shape)
        for _ in range(_ROUNDS):
            weights = usable / (geology + dykes + 0.01)
            for phase in range(self._phases):
                part = np.s_[:, phase :: self._phases]
                errors[part] = self._solve(np.nan_to_num(difference[part]), weights[part])
            geology = (
                2.3 * self._nearby((difference - self._difference(errors, _ORDER)) ** 2) + change
            )
        return errors

    def _solve(self, difference: Array, weights: Array) -> Array:
        """The curves, one for each line, whose differences best match these."""
        basis, prior = _curves(len(difference))
        knots, count = len(prior), difference.shape[1]
        lines, taps = count + _ORDER, self._difference(np.eye(_ORDER + 1), _ORDER, 1)[:, 0]
        right = np.zeros((lines, knots))
        # The normal equations in LAPACK's banded form. A knot is tied to itself and its neighbours,
        # on its own line and on the next few, and the prior ties all the knots of one line.
        bands = np.zeros((lines, knots, _ORDER * knots + 2))
        for knot in range(knots):
            bands[:, knot, : knots - knot] = prior[knot, knot:]
        moments = np.einsum("sl,sk->lk", weights * difference, basis)
        own = np.einsum("sl,sk->lk", weights, basis**2)
        onward = np.einsum("sl,sk->lk", weights, basis[:, :-1] * basis[:, 1:])
        for i, tap in enumerate(taps):
            right[i : i + count] += tap * moments
            for j in range(i, _ORDER + 1):
                part, product, at = bands[i : i + count], tap * taps[j], (j - i) * knots
                part[:, :, at] += product * own
                part[:, :-1, at + 1] += product * onward
                if at:
                    part[:, 1:, at - 1] += product * onward
        solution = linalg.solveh_banded(
            bands.reshape(right.size, -1).T,
            right.ravel(),
            lower=True,
            overwrite_ab=True,
            check_finite=False,
        )
        return np.einsum("sk,lk->sl", basis, solution.reshape(right.shape))

    def _difference(self, values: Array, order: int, step: int = 0) -> Array:
        """The difference from line to line, scaled so that white noise keeps its size."""
        step = step or self._phases
        for _ in range(order):
            values = values[:, step:] - values[:, :-step]
        return values / math.sqrt(math.comb(2 * order, order))

    def _nearby(self, values: Array, reach: tuple[float, float] = (0.7, 0.7)) -> Array:
        """A local mean that passes over NaN. `reach` is in samples along, and in lines across."""
        known, sigma = np.isfinite(values), (reach[0], reach[1] * self._phases)
        total, weight = (
            ndimage.gaussian_filter(part, sigma, truncate=3)
            for part in (np.where(known, values, 0), known.astype(float))
        )
        return np.asarray(total / (weight + 1e-9))


@lru_cache(16)
def _curves(length: int) -> tuple[Array, Array]:
    """Straight pieces between knots, and the prior precision of the knots."""
    count = min(math.ceil(length / _KNOT_SPACING) + 1, _MOST_KNOTS)
    knots, spacing = np.linspace(0, length - 1, count, retstep=True)
    basis = np.maximum(1 - np.abs(np.arange(length)[:, None] - knots) / spacing, 0)
    drift = np.exp(-(((knots[:, None] - knots) / _DRIFT) ** 2) / 2)
    covariance = _OFFSET_SHARE + (1 - _OFFSET_SHARE) * drift + 0.01 * np.eye(count)
    return basis, np.linalg.inv(covariance)
