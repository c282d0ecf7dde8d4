"""Estimates the levelling error of each flight line from the stripes that it leaves in a grid.

A line's error is an offset and a slow drift, and is independent of the next line's. Geology is
smooth across the lines, except in patches. So the errors are the curves that best explain the third
difference across the lines, with each place weighted by how quiet its geology is. Quiet ground
thus shows a line's error, and the curve carries it through busy ground.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from ..base import Array
from ..base.gaps import local_mean
from ..base.lazy_scipy import fft, linalg, ndimage
from ..base.resampling import interpolated, interpolated_rows, shifted
from .parallel_lines import ParallelLines

LEAST_LINES = 10  # across a block
# Lengths along a line are in samples, each the mean over about one line spacing.
_LAG = 4  # Stripes are still alike over this lag, and most geology is not.
_DRIFT, _OFFSET_SHARE = 7.5, 0.4  # the length over which an error drifts, and its constant part
_KNOT_SPACING, _MOST_KNOTS = 4, 24  # of the straight pieces that make up a line's error
_ORDER, _ROUNDS = 3, 3  # of the difference that is fitted, and of reweighting
_TWO_PHASES = 1.7  # cells between lines, from which there is room for a sample between them
_OBLIQUE = 0.15  # the slope of the lines from which the rows are turned square to them

# Measuring the stripes.
_FEWEST_PRODUCTS = 100
_WEIGHT_BIAS = 1.5  # The weights favour small products, which loses a third of the variance.
# Stripes are everywhere, so their variance is at most so many times that of the quietest share of
# the ground. Without this, a swarm of dykes passes for stripes.
_MOST_OVER_QUIET, _QUIETEST = 8, 0.07
# The least share of the stripes' variance that a difference over half a line spacing keeps.
_BETWEEN_LINES = 0.012
_FAINTEST = 1e-3  # of the field's spread. Fainter stripes are the error of interpolation.
_LEAST_SIGNIFICANCE = 1.5  # standard errors, from which the correction fades in over one more

# Fitting them. Variances are in that of the stripes.
_TOO_STRONG = 9  # A feature along the heading with more variance is a dyke.
# The geology's variance, as multiples of the squared difference across the lines and of its squared
# change along them; and in later rounds, of the squared residual, which the fit has made too small.
_OF_DIFFERENCE, _OF_CHANGE, _OF_RESIDUAL = 0.6, 6, 2.3
_LEAST_GEOLOGY = 0.01  # so that no place is trusted without limit
# In the lines' Nyquist frequency: where the errors are cut off, and the width of that cut.
_CUT_OFF, _CUT_WIDTH = 1.65, 0.6


@dataclass(frozen=True)
class Strength:
    """The variance of the stripes, and how many standard errors it stands above zero."""

    variance: float
    significance: float


_NONE = Strength(0, 0)


class AlongLines:
    """A block, turned so that the lines run down its columns, and sampled coarsely.

    `values` have no gaps, and `measured` says which of them count. The samples lie half a line
    spacing apart across the lines, since where the lines themselves lie is not known.
    """

    def __init__(self, values: Array, measured: Array, lines: ParallelLines) -> None:
        values, measured = lines.upright(values), lines.upright(measured)
        self._lines, self._shape = lines, values.shape
        self._starts, self._width = lines.shear(values.shape)
        self._phases = 2 if lines.cells > _TWO_PHASES else 1  # samples in a line spacing
        self._across = max(lines.cells, 1) / self._phases
        stretch = 1 + lines.slope**2  # the square of a line's length in one row
        self._along = round(max(4, lines.cells / math.sqrt(stretch)) / math.sqrt(stretch))

        places = np.arange(0, self._width - 0.5, self._across)
        values = interpolated_rows(values, self._starts, self._width)
        inside = shifted(measured, self._starts, self._width, False)[:, np.rint(places).astype(int)]
        # A second shear turns the rows square to the lines, so that geology changes least.
        self._lifts = np.zeros(places.size)
        if abs(lines.slope) > _OBLIQUE:
            self._lifts = -lines.slope / stretch * places
            self._lifts -= self._lifts.max()
            length = len(values) - math.floor(self._lifts.min())
            values = interpolated_rows(interpolated(values, places, 1).T, self._lifts, length).T
            inside = shifted(inside.T, self._lifts, length, False).T
        # A sample is the mean of a run along the line, and counts only if all of it is measured.
        first = np.arange(0, len(values), self._along)
        values = np.add.reduceat(values, first) / np.diff(first, append=len(values))[:, None]
        self._samples = values if self._lifts.any() else interpolated(values, places, 1)
        self._samples[~np.logical_and.reduceat(inside, first)] = np.nan

    def strength(self) -> Strength:
        """Measure the stripes, and discount any that are too smooth to come from flight lines.

        Gridding gives stripes a known roughness between the lines, which deep dykes lack.
        """
        found = self.measure()
        variance, significance = found.variance, found.significance
        if not variance:
            return found
        if self._phases > 1:
            variance = min(variance, self.measure(step=1).variance / _BETWEEN_LINES)
            significance *= min(2 * variance / found.variance, 1)
        spread = np.ptp(np.nanpercentile(self._samples, [30, 70]))
        return Strength(variance, significance) if variance > (_FAINTEST * spread) ** 2 else _NONE

    def measure(self, order: int = 4, step: int = 0) -> Strength:
        """Measure the stripes by how alike a difference across the lines stays along them.

        Quiet places get the weight, so a few dykes along the heading count for nothing. Errors
        that are independent from line to line give the same variance for any `order`. `step` is
        the reach of the difference in samples, which by default is one line spacing. The usual
        order is one more than the fit's, since a measure must shut out more of the geology.
        """
        difference = self._difference(self._samples, order, step)
        if len(difference) < 2 * _LAG or difference.shape[1] < LEAST_LINES * self._phases / 2:
            return _NONE
        products = difference[_LAG:] * difference[:-_LAG]
        usable = np.isfinite(products)
        # Geology changes along a line, so that change counts for more than the difference itself.
        busy = self._nearby(difference**2 / 4 + 3 * np.gradient(difference, axis=0) ** 2)
        products, busy = products[usable], (busy[_LAG:] + busy[:-_LAG])[usable]
        if products.size < _FEWEST_PRODUCTS or not (scale := float(np.median(busy))) > 0:
            return _NONE
        products, busy, variance = products / scale, busy / scale, 1.0
        for _ in range(10):  # Each product is weighted by the inverse of its own variance.
            weights = (2 * variance + busy) ** -2.0
            terms = _WEIGHT_BIAS * weights * products / weights.sum()
            variance = max(float(terms.sum()), 1e-6)
        # Neighbouring samples are not independent.
        error = math.sqrt(np.sum(terms**2) * 2 * _LAG * self._phases)
        quietest = np.quantile(self._nearby(difference**2, (1.5, 2))[_LAG:][usable], _QUIETEST)
        variance = min(variance * scale, _MOST_OVER_QUIET * float(quietest))
        return Strength(variance, variance / (error * scale + 1e-300))

    def sign_changes(self) -> float:
        """The share of the places where the fourth difference changes sign from line to line."""
        difference = self._difference(self._samples, _ORDER + 1)
        products = difference[:, self._phases :] * difference[:, : -self._phases]
        return np.count_nonzero(products < 0) / max(np.count_nonzero(np.isfinite(products)), 1)

    def stripes(self) -> Array:
        """The levelling error on the block's cells. It is zero where no stripes stand out."""
        found = self.strength()
        variance = found.variance * float(np.clip(found.significance - _LEAST_SIGNIFICANCE, 0, 1))
        if not variance:
            return self._lines.upright(np.zeros(self._shape, np.float32))
        errors = self._fit(self._samples / math.sqrt(variance)) * math.sqrt(variance)
        if self._phases > 1:  # Each set of samples was fitted alone, and may disagree a little.
            share_of_nyquist = np.linspace(0, self._phases, errors.shape[1], endpoint=False)
            low_pass = np.clip((_CUT_OFF - share_of_nyquist) / _CUT_WIDTH, 0, 1)
            errors = fft.idct(fft.dct(errors) * low_pass)
        # Undo the second shear, the sampling across and along, and the first shear.
        count = math.ceil(self._shape[0] / self._along)
        errors = interpolated_rows(errors.T, -self._lifts / self._along, count).T
        errors = interpolated(errors.astype(np.float32), np.arange(self._width) / self._across, 1)
        errors = interpolated(errors, (np.arange(self._shape[0]) + 0.5) / self._along - 0.5, 0)
        return self._lines.upright(interpolated_rows(errors, -self._starts, self._shape[1]))

    def _fit(self, samples: Array) -> Array:
        """The errors, by reweighted least squares, of samples whose stripes have unit variance."""
        difference = self._difference(samples, _ORDER)
        usable = np.isfinite(difference)
        # The change along a line owes nothing to the stripes, so it shows the geology alone.
        change = self._nearby(np.gradient(difference, axis=0) ** 2)
        excess = np.maximum(self._nearby(difference, (4, 0)) ** 2 - _TOO_STRONG, 0)
        dykes = ndimage.maximum_filter1d(excess, 3 * self._phases + 1) ** 2
        geology = _OF_DIFFERENCE * self._nearby(difference**2) + _OF_CHANGE * change
        errors = np.zeros(samples.shape)
        for _ in range(_ROUNDS):
            weights = usable / (geology + dykes + _LEAST_GEOLOGY)
            for phase in range(self._phases):
                part = np.s_[:, phase :: self._phases]
                errors[part] = self._solve(np.nan_to_num(difference[part]), weights[part])
            residual = difference - self._difference(errors, _ORDER)
            geology = _OF_RESIDUAL * self._nearby(residual**2) + change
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
        # The axes are s for the sample, l for the line and k for the knot.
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
        matrix = bands.reshape(right.size, -1).T
        solution = linalg.solveh_banded(
            matrix, right.ravel(), overwrite_ab=True, lower=True, check_finite=False
        )
        return np.einsum("sk,lk->sl", basis, solution.reshape(right.shape))

    def _difference(self, values: Array, order: int, step: int = 0) -> Array:
        """The difference from line to line, or over `step` samples."""
        return difference_across(values, order, step or self._phases)

    def _nearby(self, values: Array, reach: tuple[float, float] = (0.7, 0.7)) -> Array:
        """A local mean that passes over NaN. `reach` is in samples along, and in lines across."""
        sigma = reach[0], reach[1] * self._phases
        return local_mean(values, partial(ndimage.gaussian_filter, sigma=sigma, truncate=3))


def difference_across(values: Array, order: int, step: int = 1) -> Array:
    """A difference between columns `step` apart, scaled so that white noise keeps its size."""
    for _ in range(order):
        values = values[:, step:] - values[:, :-step]
    return values / math.sqrt(math.comb(2 * order, order))


@lru_cache(16)
def _curves(length: int) -> tuple[Array, Array]:
    """Straight pieces between knots, and the prior precision of the knots."""
    count = min(math.ceil(length / _KNOT_SPACING) + 1, _MOST_KNOTS)
    knots, spacing = np.linspace(0, length - 1, count, retstep=True)
    basis = np.maximum(1 - np.abs(np.arange(length)[:, None] - knots) / spacing, 0)
    drift = np.exp(-(((knots[:, None] - knots) / _DRIFT) ** 2) / 2)
    covariance = _OFFSET_SHARE + (1 - _OFFSET_SHARE) * drift + np.eye(count) / 100  # a nugget
    return basis, np.linalg.inv(covariance)
