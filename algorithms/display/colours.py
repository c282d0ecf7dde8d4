"""The colour scales of rasters, and the round values at which their colours stand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from qgis.PyQt.QtGui import QColor

from ...core.base import Array


@dataclass(frozen=True)
class ColourScale:
    """Colours spread evenly between two percentiles, or evenly either side of zero.

    In an `equalised` scale, each colour covers about the same area of the map. Such a map is
    shown with sun shading.
    """

    colours: tuple[str, ...]
    percentiles: tuple[float, float] = (2, 98)
    centred: bool = False
    fixed: tuple[float, float] | None = None
    equalised: bool = False
    shares: tuple[float, ...] = ()  # of the way up, for each colour, if they do not stand evenly

    def times(self, factor: float) -> ColourScale:
        """The scale for the same map in another unit."""
        fixed = self.fixed and (round(factor * self.fixed[0]), round(factor * self.fixed[1]))
        return replace(self, fixed=fixed)

    def limits(self, sample: Array) -> tuple[float, float]:
        """The round values at the two ends."""
        if self.fixed:
            return self.fixed
        if self.centred:
            reach = float(np.percentile(np.abs(sample), self.percentiles[1]))
            reach = reach or float(np.abs(sample).max()) or 1.0
            return -rounded(reach, reach / 8), rounded(reach, reach / 8)
        low, high = map(float, np.percentile(sample, self.percentiles))
        if low == high:
            low, high = float(sample.min()), float(sample.max())
        high = high if high > low else low + max(abs(low), 1.0)
        return rounded(low, (high - low) / 10), rounded(high, (high - low) / 10)

    def stops(self, sample: Array) -> list[float]:
        """The rising value of each colour, for a map with this sample of values."""
        if self.equalised:
            exact = np.percentile(sample, np.linspace(*self.percentiles, len(self.colours)))
            gaps = np.diff(exact)
            if gaps.min() > 0:
                nearest = np.minimum(np.append(gaps, np.inf), np.append(np.inf, gaps))
                return [rounded(v, 0.7 * gap) for v, gap in zip(exact.tolist(), nearest.tolist())]
        low, high = self.limits(sample)
        if self.shares:
            inner = [
                rounded(low + s * (high - low), s * (high - low) / 8) for s in self.shares[1:-1]
            ]
            return [low, *inner, high]
        return [(1 - s) * low + s * high for s in np.linspace(0, 1, len(self.colours)).tolist()]


def round_step(most: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than this."""
    power = 10.0 ** math.floor(math.log10(most))
    return power * next((factor for factor in (5, 2) if factor * power <= most), 1)


def rounded(value: float, coarsest: float) -> float:
    """The value, as a multiple of a round step that is no larger than `coarsest`."""
    step = round_step(coarsest)
    return float(f"{round(value / step) * step:.14g}")


def written(value: float) -> str:
    """A round value as a legend shows it."""
    return f"{value + 0.0:.10g}".replace("-", "−")


def mixed(scale: Sequence[str], shares: Array) -> Array:
    """The red, green and blue, along a last axis, at these shares of the way through a scale."""
    parts = np.array([QColor(colour).getRgb()[:3] for colour in scale]).T
    return np.stack([np.interp(shares, np.linspace(0, 1, len(scale)), own) for own in parts], -1)


def spread(scale: Sequence[str], count: int) -> list[str]:
    """That many colours, evenly along a scale."""
    found = mixed(scale, np.linspace(0, 1, count)).round().astype(int)
    return [QColor(*rgb).name() for rgb in found.tolist()]


_INK = ("#ffffff", "#c9ced6", "#6b7686", "#0b1220")
DIVERGING = ColourScale(("#1b4f8f", "#6aa5cf", "#f7f7f4", "#e58a62", "#9c1c24"), centred=True)
CRESTS = ColourScale(_INK, (40, 98))
# For a gradient of an angle, whose crests are lower the deeper their edge is. Its grey goes
# about as the root of the value, so that a crest of a tenth of the highest still shows.
ALL_CRESTS = ColourScale(_INK, (2, 99.5), shares=(0, 0.08, 0.23, 1))
RIGHT_ANGLE = 1.57  # radians, as a legend shows it


def crests(background: float, crest: float) -> ColourScale:
    """For a filter with a range of its own: white at its background, and black at its crests."""
    is_rising = crest > background
    ends = min(background, crest), max(background, crest)
    return ColourScale(_INK if is_rising else _INK[::-1], fixed=ends)


CONFIDENCE = crests(0, 1)
ANGLES = replace(DIVERGING, fixed=(-RIGHT_ANGLE, RIGHT_ANGLE))
AMPLITUDE = ColourScale(("#fffbe6", "#f9b56b", "#dd5468", "#7c2680", "#120d32"), (2, 99))
LOWS = ColourScale(AMPLITUDE.colours[::-1])
# From blue through green, yellow and red to pink, as on most published magnetic and gravity maps.
FIELD = ColourScale(
    (
        *("#2a35b8", "#2274e6", "#25b5ee", "#33d6b4", "#4fd154", "#a9df3c"),
        *("#f6e336", "#fcae2e", "#f76f2b", "#ea3340", "#f04aa8", "#ff9df2"),
    ),
    (0.5, 99.5),
    equalised=True,
)
