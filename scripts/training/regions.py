"""Ground as a regional survey finds it: ragged bodies of every size, under little cover."""

from __future__ import annotations

import numpy as np
from dice import ROWS, SIDE, Dice, K
from ground import CONTACT, FAULT, Ground
from scipy import fft

from pfedges.core.base import Array


class Region(Ground):
    def __init__(self, dice: Dice) -> None:
        super().__init__(dice, dice.spread(0.4, 2.5) if dice.chance(0.7) else dice.spread(2, 10))
        self._is_steep = dice.chance(0.6)
        self._narrowest = max(1.4, 0.9 * self.depth)  # half the width of a body with two contacts
        self._variety = dice.between(0.7, 1.8)  # the spread of the logarithm of a rock's strength
        terranes = np.ones((SIDE, SIDE), np.float32)
        for _ in range(dice.count(1, 3) * dice.chance(0.7)):
            angle = self._grain + dice.between(-0.4, 0.4) if dice.chance(0.5) else self._angle()
            terranes[self._add_fault(angle, 0.6)] *= dice.spread(0.3, 3)
        plutons = [self._pluton() for _ in range(dice.count(1, 7) * dice.chance(0.7))]
        host = terranes * ~np.any([0 * ROWS > 0, *(inward > 0 for inward in plutons)], axis=0)

        size = self._narrowest * dice.spread(1, 2)
        self._add_rocks(self._lenses(4 * size, 70) * host, dice.spread(4, 50))
        patches = self._faulted(self._bend(2)) > dice.between(-1.5, 1)
        thickness = size * dice.spread(0.5, 8)
        self._add_rocks(self._lenses(size, 4 * size, patches) * host, thickness)
        if dice.chance(0.25):
            self._add_beds(self._domain())
        if dice.chance(0.3):
            self._add_dykes(dice.count(1, 5), dice.spread(0.3, 4))
        self._end_faulting()
        for inward in plutons:
            self._add_pluton(inward)
        if dice.chance(0.2):
            self._add_faulted_layer()
        if dice.chance(0.25):
            self._add_clutter()
        if dice.chance(0.4):
            self._add_deep_bodies()

    def _strengths(self, count: int) -> Array:
        dice = self.dice
        signs = np.where(dice.rng.random(count) < 0.1, -1, 1)
        sizes = np.exp(self._variety * (dice.rng.standard_normal(count) - 0.7))
        return signs * sizes * (sizes > 0.15)  # The weakest could never be seen beside the rest.

    def _raggedness(self, size: float) -> Array:
        """A random shift in cells, for the outline of a body whose half-width is `size`."""
        length = max(self.dice.spread(0.5, 1.5) * min(size, 8), self.depth, 2)
        return self.dice.between(0.1, 0.45) * length * self.dice.smooth(length)

    def _lenses(self, least: float, most: float, allowed: Array | None = None) -> Array:
        """The strengths of overlapping lenses of these half-widths, drawn out along folds."""
        dice, canvas = self.dice, np.zeros((SIDE, SIDE), np.float32)
        stretch = dice.spread(1, 7)
        widths = least / dice.rng.uniform(least / max(most, least), 1, 2000)
        lengths = widths * stretch ** dice.rng.uniform(0.2, 1.3, widths.size)
        cover = np.cumsum(np.pi * widths * lengths) / (SIDE / 2) ** 2
        count = 1 + np.count_nonzero(cover < dice.spread(0.05, 0.7 if allowed is not None else 2))
        for width, length, strength in zip(widths, lengths, self._strengths(count)):
            rows, columns = (np.arange(-n, n + 1) for n in (round(2 * width), round(2 * length)))
            inside = np.nonzero(np.hypot(rows[:, None] / width, columns / length) < 2)
            at = (part + dice.count(0, SIDE) for part in inside)
            canvas[next(at) % SIDE, next(at) % SIDE] = strength
        across, along = self._frame(self._grain)
        across += dice.spread(1, 18) * self._bend(2) + dice.between(0, 3) * self._bend(0)
        at = (
            np.rint(2 * (u + self._raggedness(least))).astype(int) % SIDE for u in (across, along)
        )
        strengths = self._faulted(canvas[tuple(at)])
        if allowed is None:
            return strengths
        # A lens is kept or left out whole, so that the patch has no edge of its own.
        _, lens = np.unique(strengths.ravel(), return_inverse=True)
        is_kept = np.bincount(lens, allowed.ravel()) > np.bincount(lens) / 2
        return np.asarray(strengths * is_kept[lens].reshape(SIDE, SIDE))

    def _add_rocks(self, top: Array, thickness: float, mark: Array | None = None) -> None:
        """Add rocks that vary within, and whose contacts may be gradual. Those are `mark`'s."""
        dice = self.dice
        blur = dice.chance(0.2) * dice.between(0.3, 1) * self._narrowest
        self._mark_steps(top if mark is None else mark, CONTACT, np.hypot(self.depth, blur))
        if blur:
            top = fft.irfft2(fft.rfft2(top) * np.exp(-((K * blur) ** 2) / 2))
        grain = dice.fractal(dice.spread(0.6, 4), dice.spread(1, 3), self._grain)
        texture = top * np.expm1(dice.spread(0.08, 0.6) * grain)
        self._add(top, self.depth, thickness, self._grain, texture)

    def _pluton(self) -> Array:
        """The distance inward from the margin of a plug or a pluton."""
        dice = self.dice
        radius = max(dice.spread(2, 36), 1.3 * self._narrowest)
        u, v = self._frame(self._angle(), 75)
        inward = radius - np.hypot(u, v / dice.spread(1, 2)) + 0.08 * radius * self._bend(0)
        return np.asarray(inward + min(radius / 8, 1) * self._raggedness(radius))

    def _add_pluton(self, inward: Array) -> None:
        """It is uniform, or magnetic along its rim and quiet in its core."""
        dice, radius = self.dice, float(inward.max())
        top = (inward > 0) * np.float32(dice.sign(0.75) * dice.spread(0.25, 3.5))
        if radius > 5 * self._narrowest and dice.chance(0.55):
            rim = np.exp(-((inward / (self._narrowest * dice.spread(0.8, 3))) ** 2))
            rim *= np.exp(dice.between(0, 0.6) * self._bend(0))
            top *= rim + dice.chance(0.5) * dice.between(0, 0.5)
        self._add_rocks(top, max(radius, 2) * dice.spread(0.25, 3), inward > 0)

    def _add_faulted_layer(self) -> None:
        """Flat beds that a set of normal faults has stepped, as in a basin."""
        dice, angle = self.dice, self._angle()
        for _ in range(dice.count(2, 7)):
            across, along = self._frame(angle + dice.between(-0.3, 0.3))
            across += dice.between(0, 3) * self._bend(2)
            length, depth = dice.spread(25, 120), self.depth * dice.spread(1, 2)
            throw = np.maximum(1 - (along / length) ** 2, 0)
            trace = (np.abs(across) < 0.26) & (throw > 0.15)
            for kind in (CONTACT, FAULT):
                self._mark(trace, kind, depth, (0, 0))
            top = throw * np.sign(across) * np.exp(-np.abs(across) / dice.spread(12, 40))
            self._add(top * dice.sign() * dice.spread(0.3, 3), depth, depth * dice.spread(1, 8))
