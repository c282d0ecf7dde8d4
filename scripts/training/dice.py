"""The pixels on which ground is drawn, and the random draws that make it and its surveys.

Lengths are in cells. A pixel is half a cell, and the ground repeats without end.
"""

from __future__ import annotations

import numpy as np
from scipy import fft

from pfedges.core.base import Array

SIDE = 480  # pixels
DOWN = (4 * np.pi * fft.fftfreq(SIDE)).astype(np.float32)[:, None]  # radians per cell
ALONG = (4 * np.pi * fft.rfftfreq(SIDE)).astype(np.float32)
K = np.maximum(np.hypot(DOWN, ALONG), np.float32(1e-6))
ROWS, COLUMNS = ((np.indices((SIDE, SIDE)) - SIDE / 2) / 2).astype(np.float32)


class Dice:
    """The random draws that the ground and the surveys share."""

    def __init__(self, *seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def chance(self, share: float) -> bool:
        return bool(self.rng.random() < share)

    def between(self, low: float, high: float) -> float:
        return float(self.rng.uniform(low, high))

    def spread(self, low: float, high: float) -> float:
        """A number whose logarithm is evenly spread."""
        return float(low * (high / low) ** self.rng.random())

    def count(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

    def sign(self, positive: float = 0.5) -> int:
        return 1 if self.chance(positive) else -1

    def coloured(self, gain: Array) -> Array:
        """A random map of unit variance, whose spectrum has this shape."""
        needed = gain > 1e-5 * gain.max()
        needed[0, 0] = False
        spectrum = np.zeros(K.shape, np.complex64)
        draws = self.rng.standard_normal(2 * np.count_nonzero(needed), np.float32)
        spectrum[needed] = draws.view(np.complex64) * gain[needed]
        values = fft.irfft2(spectrum)
        return np.asarray(values / values.std())

    def smooth(self, length: float) -> Array:
        """A random map that varies over this length."""
        return self.coloured(np.exp(-np.minimum((K * min(length, 60)) ** 2 / 2, 30)))

    def fractal(self, finest: float, stretch: float = 1.0, across: float = 0.0) -> Array:
        """A random map with every size of detail down to `finest`, drawn out across an angle."""
        cos, sin = -float(np.sin(across)), float(np.cos(across))
        k = np.hypot(stretch * (DOWN * cos + ALONG * sin), ALONG * cos - DOWN * sin)
        slope = self.between(0, 1.4)
        return self.coloured((k + 0.08) ** -slope * np.exp(-np.minimum((k * finest) ** 2 / 2, 30)))

    def heading(self) -> tuple[float, float]:
        """A cosine and a sine. Now and then they are those of an axis, as in simple models."""
        angle = self.count(0, 3) * np.pi / 2 if self.chance(0.06) else self.between(0, 2 * np.pi)
        return float(np.cos(angle)), float(np.sin(angle))
