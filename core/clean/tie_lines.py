"""Finds the ridges that badly levelled tie lines leave in a grid, and estimates their error.

A tie line that disagrees with the flight lines is gridded as a long, straight ridge with a cusp on
top, which no buried source makes. Each profile across it is split into ridge and geology by a
Wiener filter. In quiet ground that comes to interpolating across the ridge. In busy ground it takes
out the ridge's mean shape and its sharpest parts, and leaves the rest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..base import Array
from ..base.lazy_scipy import linalg, ndimage
from .course import Course, shifted

_FLANK = 6  # cells from a tie line to the ground that it is compared with
_SHORTEST = 48  # cells
_CONTRAST = 0.5  # the mean natural logarithm of the roughness over that of the flanks
# The sixth difference over the second, where white noise has 1. A dyke 1½ cells deep has 0.4.
_CUSP, _NARROW = 0.6, 0.2
# A well-levelled tie line is rough too, with what it alone measured, but has no steady sign.
_STEADY = 0.45


@dataclass(frozen=True)
class Ridge:
    """A long, narrow feature, by its `rows` and its fractional column in each of them."""

    rows: slice
    centre: Array
    sharpness: float
    steadiness: float  # 1 if it keeps one sign all along, and near 0 if it has no mean height

    @property
    def place(self) -> float:
        return float(np.median(self.centre))

    @property
    def is_square(self) -> bool:
        """Whether it keeps to the tie lines' direction, as an aircraft does and few dykes do."""
        start, _, end = (np.median(third) for third in np.array_split(self.centre, 3))
        return bool(abs(end - start) < 1.5 + 0.01 * len(self.centre))


class AcrossTies:
    """A block, sheared by whole cells so that tie lines run down its columns.

    `values` have no gaps, and `measured` says which of them count. `course` has the direction of
    the tie lines, and the spacing of the flight lines.
    """

    def __init__(self, values: Array, measured: Array, course: Course) -> None:
        values, measured = course.upright(values), course.upright(measured)
        self._course, self._shape = course, values.shape
        self._starts, width = course.shear(values.shape)
        self._values = shifted(values, self._starts, width)
        self._measured = shifted(measured, self._starts, width, False)
        # The half width of the ridge that minimum curvature makes, and of a profile across it.
        self._width = round(0.45 * float(np.clip(course.cells, 3, 12)), 1)
        self._reach = int(4 * self._width + 5)

    def ties(self) -> list[Ridge]:
        """The ridges with a cusp, and the narrow ones that are evenly spaced and very long.

        A dyke less than a cell deep has a cusp too, so a ridge that is alone does not count.
        """
        ridges = [ridge for ridge in self._ridges() if ridge.is_square]
        length = 0.6 * self._measured.sum(axis=0)
        long = [
            r for r in ridges if r.sharpness > _NARROW and len(r.centre) > length[round(r.place)]
        ]
        places = np.array([ridge.place for ridge in long])
        first, middle, last = np.ix_(places, places, places)
        even = (middle - first > 2 * _FLANK) & (np.abs(first + last - 2 * middle) < 2.5)
        regular = {id(long[index]) for index in np.ravel(np.nonzero(even))}
        ties = [
            ridge
            for ridge in ridges
            if (ridge.sharpness > _CUSP and ridge.steadiness > _STEADY / 3)
            or (id(ridge) in regular and ridge.steadiness > _STEADY)
        ]
        return ties if ties and np.ptp([tie.place for tie in ties]) > 2 * _FLANK else []

    def errors(self) -> Array:
        """The tie lines' error on the block's cells."""
        reach = self._reach
        if not (ties := self.ties()):
            return self._course.upright(np.zeros(self._shape, np.float32))
        sheared = np.zeros((2, len(self._values), self._values.shape[1] + 2 * reach), np.float32)
        across = np.minimum(2 * np.sin(np.linspace(0, np.pi, 2 * reach + 3)[1:-1]) ** 2, 1)
        for tie in ties:
            rows = np.arange(tie.rows.start, tie.rows.stop)[:, None]
            columns = np.rint(tie.centre).astype(int)[:, None] + np.arange(2 * reach + 1)
            error, quiet = self._error(tie)
            sheared[:, rows, columns] += error, quiet[:, None] * across
        starts = np.rint(self._starts)
        errors, quiet = (shifted(part, reach - starts, self._shape[1]) for part in sheared)
        # Each profile was mended alone, which leaves a ripple from one flight line to the next.
        # Quiet ground has nothing so short of its own.
        ripple = shifted(self._values, -starts, self._shape[1]) - errors
        for _ in range(3):
            ripple -= ndimage.gaussian_filter1d(ripple, 1.6 * self._width, axis=0)
        return self._course.upright(errors + np.minimum(quiet, 1) * ripple.astype(np.float32))

    def _ridges(self) -> list[Ridge]:
        """Follow the columns that stay rougher than the ground on both sides of them."""
        if len(self._values) < _SHORTEST or self._values.shape[1] < 4 * _FLANK:
            return []
        rough = np.abs(_difference(self._values, 4)).astype(np.float32) * self._measured
        rough = ndimage.uniform_filter(rough, (5, 3))
        wide = np.pad(ndimage.uniform_filter1d(rough, 3), ((0, 0), (_FLANK, _FLANK)), "reflect")
        flanks = (wide[:, : -2 * _FLANK] + wide[:, 2 * _FLANK :]) / 2
        tiny = 1e-6 * float(rough.mean()) + 1e-30
        contrast = np.log(np.clip((rough + tiny) / (np.abs(flanks) + tiny), 0.25, 6))
        contrast = ndimage.uniform_filter1d(contrast * self._measured, _SHORTEST, axis=0)
        crest = contrast == ndimage.maximum_filter1d(contrast, 2 * _FLANK - 1)
        crest = ndimage.maximum_filter(crest & (contrast > _CONTRAST / 2), (9, 3))
        labels, _ = ndimage.label(crest, np.ones((3, 3)))
        ridges = []
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            if box[0].stop - box[0].start >= _SHORTEST:
                own = np.where(labels[box] == label, contrast[box], -9)
                if np.count_nonzero(own.max(axis=1) > _CONTRAST) >= 0.8 * _SHORTEST:
                    ridges.append(self._ridge(box[0], own.argmax(axis=1) + box[1].start))
        return ridges

    def _ridge(self, rows: slice, columns: Array) -> Ridge:
        """Place a ridge to a fraction of a cell in each row, since an aircraft wanders."""
        # The shear by whole cells leaves a straight line zigzagging by this much.
        zigzag = (self._starts - np.rint(self._starts))[rows]
        columns = np.rint(ndimage.uniform_filter1d(columns.astype(float), 25))
        profiles = shifted(self._values[rows], columns - 8, 17)
        power = _difference(profiles, 4).astype(float) ** 2
        power = power / (ndimage.uniform_filter1d(power.mean(axis=1), 5)[:, None] + 1e-300)
        power = ndimage.uniform_filter1d(power[:, 5:12], 11, axis=0) ** 2 + 1e-30
        centre = columns + power @ np.arange(-3, 4) / power.sum(axis=1)
        # An aircraft holds its course, so a crest that turns away is geology.
        course = ndimage.median_filter(centre, min(101, len(centre)), mode="mirror")
        centre = np.clip(centre, course - 1, course + 1)
        centre += zigzag - ndimage.uniform_filter1d(zigzag, 11)
        centre = np.clip(centre, 0, self._values.shape[1] - 1)
        profiles = shifted(self._values[rows], centre - 4, 9)
        sixth, second = (np.abs(_difference(profiles, n)[:, 3:6]).sum(axis=1) for n in (6, 2))
        # The border of the data is a kink too, so only whole profiles count.
        whole = shifted(self._measured[rows], centre - 3, 7, False).all(axis=1) & (second > 0)
        if whole.mean() < 0.3:
            return Ridge(rows, centre, 0, 0)
        sharp = np.where(whole, sixth / np.where(whole, second, 1), 0)
        sharpness = float(np.median(sharp[whole]))
        # The crest may have run on into geology, past the end of the tie line.
        sharp = ndimage.median_filter(np.where(whole, sharp, sharpness), 15)
        first, last = np.flatnonzero(sharp >= min(sharpness / 2, sharp.max()))[[0, -1]].tolist()
        kept = np.s_[max(first - 3, 0) : last + 4]
        height = (profiles[kept] @ (1, 0, -4, 0, 6, 0, -4, 0, 1))[whole[kept]]
        height = ndimage.uniform_filter1d(height, 9)
        start, centre = rows.start + kept.start, centre[kept]
        steadiness = abs(float(np.mean(np.sign(height)))) if height.size else 0
        return Ridge(slice(start, start + len(centre)), centre, sharpness, steadiness)

    def _error(self, tie: Ridge) -> tuple[Array, Array]:
        """One tie line's error as a profile for each row, and how quiet each is, from 0 to 1."""
        reach, middle = self._reach, np.rint(tie.centre)
        profiles = shifted(self._values[tie.rows], middle - reach, 2 * reach + 1)
        inside = shifted(self._measured[tie.rows], middle - reach, 2 * reach + 1, False)
        wiener = _ProfileFilter(self._width, tie.centre - middle, inside)
        geology, size = wiener.variances(profiles)
        if not (usual := np.median(size[wiener.is_usable]) if wiener.is_usable.any() else 0):
            return np.zeros(profiles.shape), np.zeros(len(profiles))
        geology = ndimage.gaussian_filter1d(geology, 2) / usual + 1e-9
        size = np.clip(ndimage.uniform_filter1d(size, 7) / usual, 1e-6, 2)
        present = np.minimum(4 * size, 1)[:, None]  # It fades where the line ends.
        counted = inside.all(axis=1) if inside.all(axis=1).mean() > 0.5 else wiener.is_usable
        weights = counted * present[:, 0] / (geology + 0.3 * np.median(geology)) + 1e-9

        # The mean of the whole line comes first, then its slow change, then what each row adds.
        total = np.zeros(profiles.shape)
        for length, share in ((2 * len(total) + 1, 1), (41, 0.03)):
            weight = ndimage.uniform_filter1d(weights, length, mode="constant")
            rest = weights[:, None] * (profiles - total)
            mean = ndimage.uniform_filter1d(rest, length, axis=0, mode="constant") / weight[:, None]
            total += present * wiener.ridge(mean, 10 / (weight * length * share))
        height = float(np.median(np.abs(total[:, reach]))) + 1e-30
        size = np.minimum(size, 0.3 * height**2 / usual + 1e-9)
        total += wiener.ridge(profiles - total, geology / size)
        total /= np.maximum(np.abs(total).max(axis=1, keepdims=True) / (2.5 * height), 1)
        return total, present[:, 0] / (1 + geology * usual / (0.01 * height**2))


class _ProfileFilter:
    """A Wiener filter for each profile across a tie line.

    `offsets` place the ridge beside the middle cell of each, and `inside` marks the measured cells.
    """

    def __init__(self, width: float, offsets: Array, inside: Array) -> None:
        reach = inside.shape[1] // 2
        runs = (
            np.cumprod(side, axis=1).sum(axis=1)
            for side in (inside[:, reach::-1], inside[:, reach:])
        )
        keys = [np.rint(4 * offsets).astype(int), *runs]
        kinds, kind = np.unique(keys, axis=1, return_inverse=True)
        filters = zip(*(_modes(width, reach, *key) for key in kinds.T.tolist()))
        self._split, self._gains, self._join = (np.array(part)[kind.ravel()] for part in filters)
        self.is_usable = self._gains[:, -1] > 0

    def variances(self, profiles: Array) -> tuple[Array, Array]:
        """Of the geology and of the ridge. Some modes hold only the one, and some the other."""
        power, gains = self._in_modes(profiles) ** 2, self._gains
        calm = (gains > 0) & (gains < 0.01 * gains[:, -4:-3])
        calm &= np.cumsum(calm, axis=1) <= np.count_nonzero(gains, axis=1)[:, None] // 2
        geology = np.sum(power * calm, axis=1) / np.maximum(calm.sum(axis=1), 1)
        return geology, np.mean(power[:, -4:] / np.maximum(gains[:, -4:], 1e-30), axis=1)

    def ridge(self, profiles: Array, ratio: Array) -> Array:
        """The ridge in each profile, given the variance of the geology over the ridge's."""
        shares = self._in_modes(profiles) / (self._gains + ratio[:, None])
        return np.einsum("yij,yj->yi", self._join, shares)

    def _in_modes(self, profiles: Array) -> Array:
        return np.einsum("yij,yj->yi", self._split, profiles)


@lru_cache(256)
def _modes(width: float, reach: int, quarters: int, before: int, after: int) -> tuple[Array, ...]:
    """Prepare to split a profile into a ridge and geology, for any ratio of their variances.

    The ridge lies `quarters` of a cell past the middle, and the data run `before` cells back and
    `after` cells on from there, both counting the middle. It returns the matrix that splits the
    profile into independent modes, the ridge's variance in each mode where the geology has 1, and
    the matrix that joins the modes into the ridge.
    """
    x = np.arange(-reach, reach + 1)
    split, join = np.zeros((2, x.size, x.size))
    gains = np.zeros(x.size)
    if before + after < reach:
        return split, gains, join
    distance = np.abs(x[:, None] - x)
    # Second differences are blind to the level and the slope of the field.
    bends = np.diff(np.eye(x.size)[(x > -before) & (x < after)], 2, axis=0)
    layers = sum(4**n * (1 + (distance / (4 * 2**n)) ** 2) ** -1.5 for n in range(4))
    geology = bends @ layers @ bends.T
    geology = geology / geology[0, 0] + 0.03 * bends @ bends.T
    offset = (x - quarters / 4) / width
    shape = np.exp(-(offset**2) / 2) + 0.1 * np.exp(-(offset**2) / 8)
    ridge = np.outer(shape, shape) * np.exp(-distance / (2 * width))
    variances, modes = linalg.eigh(bends @ ridge @ bends.T, geology)
    used = np.s_[x.size - len(bends) :]
    gains[used] = np.maximum(variances, 1e-12)
    split[used], join[:, used] = modes.T @ bends, ridge @ bends.T @ modes
    return split, gains, join


def _difference(values: Array, order: int) -> Array:
    """The difference along the rows, scaled so that white noise keeps its size."""
    difference = np.diff(values, order) / math.sqrt(math.comb(2 * order, order))
    return np.pad(difference, ((0, 0), (order // 2, order // 2)))
