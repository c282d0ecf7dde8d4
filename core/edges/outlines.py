"""Finds the closed outline round each compact high or low of a block.

Each blob of the field is looked at along rays from its middle. Its outline is the loop across
those rays on which the field falls most steeply outward, all the way round. So a pluton with a
magnetic rim and a quiet core is outlined just as a uniform one is.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..base import Array, spans
from ..base.lazy_scipy import ndimage
from ..base.resampling import halved
from ..lines.loops import RAYS, areas, ellipses, from_samples, nearest_to, normals, sampled_at

_SCALES = 4  # each with samples twice as far apart as the one before
_BLOB = 1.6  # samples; the Gaussian whose Laplacian finds blobs. They have √2 times its radius.
_LEAST_BLOB = 1.0  # deviations of a sample's noise. The blobs of noise itself are mostly weaker.
# Square pixels on each scale. A coarse one blurs a smaller outline, which a finer one finds.
_SMALLEST = 0, 0, 50, 100
_RADII = np.geomspace(0.4, 2.5, 31)  # at which a ray is read, as shares of the expected radius
_GLANCE = _RADII[5:-4:5]  # The first glance reads only these, on every sixth ray.
_LONGEST_STEP = 3  # among those radii, from one ray to the next
_STEP_COST = 0.03  # of the mean gain on a ray, for a step of one radius. It goes as the square.
_AT_ONCE = 32  # loops that are read together, so that they stay in the processor's cache
_NEAR = np.geomspace(0.85, 1.15, 15)  # the radii for the last placing of an outline
_ROUNDING = 0.8  # rays; the Gaussian that smooths the steps out of an outline
# A blob is followed up only if it shows these shares of the least clarity at a first glance. The
# finer scales have most of the blobs, and ask for more to save time.
_PROMISE = 0.6, 0.5, 0.4, 0.4
# Likewise after each look. Each is centred on the last outline, and is drawn out as that is.
_LOOKS = 0.55, 0.75, 1.0
_ON_THE_LOOP = np.ones(1)
_INSIDE = np.linspace(0, 0.9, 7)  # times the outline: where the top is looked for
_OUTSIDE = np.linspace(1.6, 3, 4)  # likewise: the ground that it is compared with
_SKIRT = np.linspace(1, 2.2, 7)  # likewise. Within it the field must fall on every side,
_CLOSED = 0.5  # by this share of the amplitude. Over a bead on a dyke it does not.
_KNOWN_SKIRT = 0.4  # of a ray's skirt that must be measured, for that ray to be judged
_WEAKEST = 0.2  # An outline is as steep as this quantile of its rays, so it may have a short gap.
# Clarity compares an outline's steepness with a mean of two gradients: that of the ground outside,
# and for this share a strong one of the whole survey.
_SURVEY_SHARE = 0.18
_QUIETEST = 1e-3  # of a strong gradient. The ground round a lone model counts as no quieter.
_BUSY = 0.7  # the quantile of the gradients outside. A bead on a dyke has others beside it.
# A long outline is less likely to close by chance, so clarity grows as this power of the area.
_USUAL_AREA, _AREA_POWER = 100, 0.1  # square pixels


@dataclass(frozen=True)
class Outlines:
    """Closed loops on a block's pixels, in the form that `loops` describes.

    Attributes:
        vertices: A row of places for each loop.
        clarity: How many times steeper its weakest side is than the ground it is compared with.
        amplitude: From the median of the ground outside to the top. It is negative for a low.
    """

    vertices: Array
    clarity: Array
    amplitude: Array


def find_outlines(
    field: Array, known: Array, noise: float, strong: float, least: float, first_scale: int
) -> Outlines:
    """The outlines with the `least` clarity or more, where `strong` crests are so steep.

    The field was measured where it is `known`, and `noise` is the deviation of its white noise.
    Blobs on scales before the first are not looked for.
    """
    parts, levels = [], [field]
    for _ in range(_SCALES - 1):
        levels.append(halved(levels[-1]))
    grounds = [_Ground(level, 2**scale, strong) for scale, level in enumerate(levels[:-1])]
    for scale, level in enumerate(levels[first_scale:], first_scale):
        # An outline is found on the next finer scale than its blob, and is placed on a finer still.
        ground, finer = (grounds[max(scale - step, 0)] for step in (1, 2))
        centres, sign = _blobs(level, _LEAST_BLOB * noise / 2**scale)
        loops = from_samples(centres[:, None] + math.sqrt(2) * _BLOB * RAYS[::6], 2**scale)
        clarity, regional = ground.clarity(loops, sign, _GLANCE)
        is_kept = clarity > _PROMISE[scale] * least
        centres, sign, regional = (a[is_kept] for a in (centres, sign, regional))
        loops = from_samples(centres[:, None] + math.sqrt(2) * _BLOB * RAYS, 2**scale)
        for share in _LOOKS:
            loops = ground.steepest(ellipses(loops), sign, regional, _RADII)
            clarity, regional = ground.clarity(loops, sign, _ON_THE_LOOP)
            is_kept = clarity > share * least
            loops, sign, regional, clarity = (a[is_kept] for a in (loops, sign, regional, clarity))
        amplitude, closure = finer.relief(loops, sign, regional, known)
        is_kept = closure > _CLOSED * amplitude
        is_kept &= areas(loops) > _SMALLEST[scale]
        loops = finer.steepest(loops[is_kept], sign[is_kept], regional[is_kept], _NEAR)
        parts.append((loops, clarity[is_kept], (sign[:, 0] * amplitude)[is_kept]))
    vertices, clarity, amplitude = map(np.concatenate, zip(*parts))
    return Outlines(vertices.astype(complex), clarity.astype(float), amplitude.astype(float))


def _blobs(level: Array, least: float) -> tuple[Array, Array]:
    """The place of each peak and pit of the Laplacian, and a column with its sign.

    In the field's own unit, none is smaller than the `least`.
    """
    peaks = -(_BLOB**2) * ndimage.gaussian_laplace(level - level.mean(), _BLOB, mode="nearest")
    extreme = np.where(
        peaks > 0, ndimage.maximum_filter(peaks, 3), ndimage.minimum_filter(peaks, 3)
    )
    rows, columns = np.nonzero((peaks == extreme) & (np.abs(peaks) > least))
    return (rows + 1j * columns).astype(np.complex64), np.sign(peaks[rows, columns])[:, None]


def _scaled(loops: Array, shares: Array) -> Array:
    """Each vertex at each of these shares of its distance from the middle, along a last axis."""
    centres = loops.mean(axis=1)[:, None, None]
    return np.asarray(centres + (loops[..., None] - centres) * shares.astype(np.float32))


class _Ground:
    """A field with one sample for `every` so many pixels, and its gradient."""

    def __init__(self, level: Array, every: int, strong: float) -> None:
        self._level, self._every, self._strong = level, every, strong
        down, along = np.gradient(level, every)
        self._slopes = (down + 1j * along).astype(np.complex64)

    def _at(self, grid: Array, loops: Array, shares: Array) -> Array:
        return sampled_at(grid, _scaled(loops, shares), self._every)

    def _outside(self, loops: Array) -> tuple[Array, Array]:
        """The regional gradient round each loop, and the size of the other gradients there."""
        slopes = nearest_to(self._slopes, _scaled(loops, _OUTSIDE), self._every)
        regional = _quantiles(slopes.real, 0.5) + 1j * _quantiles(slopes.imag, 0.5)
        regional = regional[:, None, None]
        return regional, _quantiles(np.abs(slopes - regional), _BUSY)

    def _fall(self, loops: Array, shares: Array, sign: Array, regional: Array) -> Array:
        """How fast a high falls outward, or a low rises, on loops that are scaled by `shares`."""
        slopes = self._at(self._slopes, loops, shares) - regional
        return np.asarray((slopes * (-sign * normals(loops).conj())[..., None]).real)

    def clarity(self, loops: Array, sign: Array, shares: Array) -> tuple[Array, Array]:
        """That of each loop, and the regional gradient round it.

        Each vertex takes the steepest place among these `shares` of its distance from the middle.
        """
        regional, around = self._outside(loops)
        weakest = _quantiles(self._fall(loops, shares, sign, regional).max(axis=2), _WEAKEST)
        around = np.maximum(around, _QUIETEST * self._strong)
        background = around ** (1 - _SURVEY_SHARE) * self._strong**_SURVEY_SHARE
        return weakest / background * (areas(loops) / _USUAL_AREA) ** _AREA_POWER, regional

    def relief(
        self, loops: Array, sign: Array, regional: Array, known: Array
    ) -> tuple[Array, Array]:
        """The height of each top over the ground outside, and over its highest saddle."""

        def residual(shares: Array) -> Array:
            plane = (_scaled(loops, shares) * regional.conj()).real
            return np.asarray(sign[..., None] * (self._at(self._level, loops, shares) - plane))

        top = residual(_INSIDE).max(axis=(1, 2))
        # The fill closes anything, so it does not count. Nor does a ray that lies mostly in it.
        is_known = nearest_to(np.pad(known, 1), _scaled(loops, _SKIRT) + (1 + 1j), 1)
        lowest = np.where(is_known, residual(_SKIRT), np.inf).min(axis=2)
        saddle = np.where(is_known.mean(axis=2) > _KNOWN_SKIRT, lowest, -np.inf).max(axis=1)
        return top - _quantiles(residual(_OUTSIDE), 0.5), top - saddle

    def steepest(self, guesses: Array, sign: Array, regional: Array, shares: Array) -> Array:
        """The steepest loop near each guess. A vertex may move to any of these `shares`."""
        if not len(guesses):
            return guesses
        gains = np.empty((*guesses.shape, len(shares)), np.float32)
        for some in spans(len(guesses), _AT_ONCE):
            fall = self._fall(guesses[some], shares, sign[some], regional[some])
            # By the square root, no one steep side outweighs the rest.
            gains[some] = np.copysign(np.sqrt(np.abs(fall)), fall)
        chosen = _best_path(gains)
        chosen = ndimage.gaussian_filter1d(chosen.astype(float), _ROUNDING, axis=1, mode="wrap")
        radii = np.interp(chosen, np.arange(len(shares)), shares)
        return _scaled(guesses, radii[..., None])[..., 0]


def _quantiles(values: Array, share: float) -> Array:
    """Over all but the first axis, which may be empty."""
    count = math.prod(values.shape[1:])
    ordered, place = np.sort(values.reshape(len(values), count), axis=1), share * (count - 1)
    return np.asarray(ordered[:, math.floor(place)] + ordered[:, math.ceil(place)]) / 2


def _best_path(gains: Array) -> Array:
    """For each loop and ray, the radius on the path that gains most.

    A radius is scored by the best paths that reach it on both sides, from at least half a turn
    away. That is far enough for the loop to close without a step.
    """
    count = len(RAYS)
    gains = gains / np.maximum(gains.max(axis=2).mean(axis=1), 1e-20)[:, None, None]
    gains = np.ascontiguousarray(gains.transpose(1, 2, 0), np.float32)
    # Both ways round are followed at once, along a last axis of twice the loops.
    gains = np.concatenate([gains, np.roll(gains[::-1], 1, axis=0)], axis=2)
    total, reach = np.empty_like(gains), _LONGEST_STEP
    best = np.full((gains.shape[1] + 2 * reach, gains.shape[2]), -np.inf, np.float32)
    own = best[reach:-reach]
    own[:] = 0
    for ray in range(-count // 2, count):
        reached = own.copy()
        for step in range(1, reach + 1):
            either = np.maximum(best[reach - step :][: len(own)], best[reach + step :][: len(own)])
            np.maximum(reached, either - _STEP_COST * step**2, out=reached)
        total[ray] = np.add(reached, gains[ray], out=own)
    forward, backward = np.split(total, 2, axis=2)
    total = forward + np.roll(backward[::-1], 1, axis=0) - np.split(gains, 2, axis=2)[0]
    return np.asarray(total.argmax(axis=1).T)
