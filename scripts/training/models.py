"""Ground as a modeller draws it: lone bodies, dykes, or a terrane of a few large rock units."""

from __future__ import annotations

import numpy as np
from dice import COLUMNS, ROWS, Dice
from ground import CONTACT, Ground

from pfedges.core.base import Array


class Model(Ground):
    def __init__(self, dice: Dice) -> None:
        depth = dice.spread(0.7, 24) if dice.chance(0.55) else dice.spread(0.8, 6)
        super().__init__(dice, depth, is_ideal=dice.chance(0.58))
        style = dice.between(0, 1)
        if style < 0.27:
            self._add_lone_bodies(round(dice.spread(1, 14)), 1.0)
        elif style < 0.35:
            self._add_dykes(round(dice.spread(1, 9)), 1.0)
        else:
            self._add_terrane()
        if not self._is_ideal and dice.chance(0.4):
            self._add_clutter()
        if not self._is_ideal and dice.chance(0.3):
            self._add_basement()

    def _add_terrane(self) -> None:
        """Rock units, strata and dykes, cut by faults, and perhaps more bodies above and below."""
        dice = self.dice
        for _ in range(dice.count(1, 3) * dice.chance(0.65)):
            self._add_fault(self._angle(), 0.12)
        bedded = self._add_units()
        if dice.chance(0.25 if self._is_ideal else 0.6):
            self._add_beds(bedded if dice.chance(0.7) else self._domain())
        if dice.chance(0.65 if self._is_ideal else 0.55):
            self._add_dykes(dice.count(1, 6), dice.spread(0.2, 3))
        self._end_faulting()
        if dice.chance(0.25):
            self._add_dykes(dice.count(1, 2), dice.spread(0.05, 2))
        if dice.chance(0.15):
            self._add_lone_bodies(dice.count(1, 3), dice.spread(0.3, 2))
        if dice.chance(0.2):
            self._add_deep_bodies()

    def _add_units(self) -> Array:
        """One map of rock units, with strata and plugs among them, and a texture in each.

        It returns where the units are of a kind that may hold beds.
        """
        dice, depth = self.dice, self.depth
        size = max(dice.spread(32, 160), depth * dice.between(4, 9))
        wiggle = dice.chance(0.85) * dice.between(0.03, 0.14) * min(size, 60)
        scale = 0 if wiggle < 3.5 and depth < 6 else dice.count(1, 2)
        rows, columns = (at + wiggle * self._bend(scale) for at in (ROWS, COLUMNS))
        if not self._is_ideal and dice.chance(0.6):
            length = max(dice.spread(2.5, 6), depth)
            for at in (rows, columns):
                at += dice.between(0.1, 0.5) * min(length, 6) * dice.smooth(length)
        unit, nearest = np.zeros(rows.shape, np.uint8), np.full(rows.shape, np.inf, np.float32)
        for index in range(min(40, round((230 / size) ** 2))):
            row, column = dice.between(-115, 115), dice.between(-115, 115)
            distance = (rows - row) ** 2 + (columns - column) ** 2
            np.putmask(unit, distance < nearest, index)
            np.minimum(nearest, distance, out=nearest)
        bedded = (dice.rng.random(40) < dice.between(0.3, 1))[unit]
        has_strata = dice.chance(0.4 if self._is_ideal else 0.2)
        if has_strata:
            least = max(3.5, 1.6 * depth)
            tops = np.cumsum([least * dice.spread(1, 7) for _ in range(60)]) - 200
            layer = 40 + np.searchsorted(tops, self._folds()[0]).astype(np.uint8)
            unit = np.where(self._domain(), layer, unit)
        for index in range(dice.count(0, 4)):
            radius = max(dice.spread(4, 30), 1.3 * depth)
            row, column = dice.between(-70, 70), dice.between(-70, 70)
            unit[np.hypot(rows - row, (columns - column) * dice.spread(0.6, 1.6)) < radius] = (
                110 + index
            )
        if not self._is_ideal and dice.chance(0.35):  # Lenses and ragged intrusions.
            stretch = dice.spread(1, 4)
            finest = max(dice.spread(3, 8), 1.3 * depth)
            ragged = dice.fractal(finest, stretch, self._grain) > dice.between(0.8, 1.8)
            unit[ragged] = 119
        if dice.chance(0.5 if self._is_ideal else 0.25):
            levels = dice.rng.uniform(0, 2, 120)
        else:
            levels = np.exp(dice.between(0.6, 2.2) * (dice.rng.standard_normal(120) - 1))
        if not self._is_ideal:  # Much of real ground is all but barren.
            levels = np.maximum(levels, np.quantile(levels, dice.between(0.1, 0.6)))
        levels[119] = dice.spread(0.5, 4)
        top = self._faulted(levels.astype(np.float32)[unit])
        self._mark_steps(top, CONTACT, depth)
        texture = None
        if not self._is_ideal:
            stretch = dice.spread(1.5, 4) if dice.chance(0.4) else 1
            shares = dice.spread(0.04, 0.9) / stretch**0.5 * dice.rng.random(120, np.float32)
            grain = dice.fractal(dice.spread(0.4, 1.8), stretch, self._grain)
            texture = top * self._faulted(np.expm1(shares[unit] * grain))
        across = self._grain if has_strata and dice.chance(0.6) else None
        self._add(top, depth, self._thickness(depth), across, texture)
        return np.asarray(bedded & (unit < 110))

    def _add_lone_bodies(self, count: int, strength: float) -> None:
        """Blocks, plugs and sills, each at a depth of its own."""
        dice = self.dice
        boxes, contrast = dice.between(0, 1.5), dice.spread(1.5, 15)
        for _ in range(count):
            depth = float(np.clip(self.depth * dice.spread(0.5, 2.2), 0.7, 26))
            sides = [max(dice.spread(5, 36), depth * dice.between(1, 2)) for _ in range(2)]
            shape = dice.between(0, 1)
            if shape < 0.2:  # a plug
                sides = [max(dice.spread(2, 7), depth * dice.between(0.9, 1.6))] * 2
            elif shape < 0.33:  # a wall
                sides = [max(dice.spread(2, 6), depth), dice.spread(25, 100)]
            elif shape < 0.33 + 0.4 / count**2:  # a step that crosses the survey
                sides = [dice.between(50, 90), 300]
            u, v = (at / side for at, side in zip(self._frame(self._angle(), 80), sides))
            if dice.chance(boxes):
                inside = np.maximum(np.abs(u), np.abs(v)) < 1
            else:
                inside = np.hypot(u, v) < 1 + dice.between(0, 0.2) * self._bend(dice.count(0, 1))
            self._mark_steps(inside, CONTACT, depth)
            size = strength * dice.sign(0.65) * dice.spread(1 / contrast, 1)
            self._add(inside * np.float32(size), depth, self._thickness(depth))
