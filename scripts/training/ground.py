"""Random geology for the network to learn from, with its field and its true edges.

It shares no code with the scenes of the benchmarks, on which the network is scored. Lengths are in
cells. A body is a map of its top that is carried down its dip, whose field is a closed form in the
wavenumber domain.
"""

from __future__ import annotations

import numpy as np
from dice import ALONG, COLUMNS, DOWN, ROWS, SIDE, Dice, K
from scipy import fft

from pfedges.core.base import Array

CONTACT, DYKE, FAULT = range(3)


class Ground:
    """`spectrum` is the field at the pole if all is induced, and `remanent` a part that may not be.

    `texture` is the part that has no edges. This class is barren; `Model` and `Region` add rocks.
    `edges` has a row for each point on an edge: its row, its column, its kind and its depth.
    """

    def __init__(self, dice: Dice, depth: float, *, is_ideal: bool = False) -> None:
        self.dice, self.depth = dice, depth
        self.spectrum, self.remanent, self.texture = np.zeros((3, *K.shape), np.complex64)
        self._edges = [np.empty((0, 4))]
        self._moved = np.arange(SIDE**2).reshape(SIDE, SIDE)
        self._is_ideal = is_ideal  # as a model is, with uniform bodies
        self._is_blocky = is_ideal and dice.chance(0.25)  # as a model of cubes is
        self._is_steep = dice.chance(0.45)
        self._grain = dice.between(0, np.pi)
        self._bends = [dice.smooth(length) for length in (9, 16, 30, 50)]

    @property
    def edges(self) -> Array:
        return np.vstack(self._edges)

    def _add(
        self,
        top: Array,
        depth: float,
        thickness: float,
        across: float | None = None,
        texture: Array | None = None,
    ) -> None:
        """Add the field of a body and its `texture`. It dips toward `across`, or any way."""
        dice = self.dice
        if self._is_blocky:
            top = top.reshape(SIDE // 2, 2, -1, 2)[:, 0, :, 0].repeat(2, 0).repeat(2, 1)
        dip = dice.between(80, 90) if self._is_steep else 90 - 72 * dice.between(0, 1) ** 1.3
        angle = dice.between(0, 2 * np.pi) if across is None else across + np.pi * dice.count(0, 1)
        lean = DOWN * float(np.cos(angle)) + ALONG * float(np.sin(angle))
        lean *= float(np.tan(np.radians(90 - dip)))
        bottom = np.exp(-np.minimum(K * thickness, 30))
        ends = 1 - bottom * np.cos(lean * thickness) + 1j * (bottom * np.sin(lean * thickness))
        gain = np.exp(-np.minimum(K * depth, 40)) * K / (K * K + lean * lean)
        response = ends * (K - 1j * lean) * gain
        part = fft.rfft2(top.astype(np.float32)) * response
        if texture is not None:
            varied = fft.rfft2(texture.astype(np.float32)) * response
            self.texture += varied
            part += varied
        self.spectrum += part
        if dice.chance(0.5):
            self.remanent += part

    def _mark(self, where: Array, kind: int, depth: float, shift: tuple[float, float]) -> None:
        at = (np.argwhere(where) + shift - SIDE / 2) / 2 + 0.25 * self._is_blocky
        self._edges.append(np.column_stack([at, np.broadcast_to((kind, depth), at.shape)]))

    def _mark_steps(self, values: Array, kind: int, depth: float) -> None:
        self._mark(values[1:] != values[:-1], kind, depth, (0.5, 0))
        self._mark(values[:, 1:] != values[:, :-1], kind, depth, (0, 0.5))

    def _faulted(self, values: Array) -> Array:
        return np.asarray(values.ravel()[self._moved])

    def _bend(self, index: int) -> Array:
        """One of the smooth random maps, from a new origin."""
        return np.roll(self._bends[index], tuple(self.dice.rng.integers(SIDE, size=2)), (0, 1))

    def _frame(self, angle: float, reach: float = 65) -> tuple[Array, Array]:
        """Distances across and along a line through a random point. `angle` points across it."""
        cos, sin = float(np.cos(angle)), float(np.sin(angle))
        rows, columns = (at - self.dice.between(-reach, reach) for at in (ROWS[:, :1], COLUMNS[0]))
        return rows * cos + columns * sin, columns * cos - rows * sin

    def _angle(self) -> float:
        cos, sin = self.dice.heading()
        return float(np.arctan2(sin, cos))

    def _thickness(self, depth: float) -> float:
        is_thin = self.dice.chance(0.2)
        return depth * (self.dice.spread(0.25, 2) if is_thin else self.dice.spread(2, 70))

    def _add_fault(self, angle: float, major: float) -> Array:
        """Move all that is drawn from now on, and return the side that moves.

        `major` is the chance of a slip so long that unrelated rocks meet.
        """
        dice = self.dice
        across, _ = self._frame(angle, 50)
        side = across + dice.chance(0.6) * dice.between(0, 4) * self._bend(3) > 0
        slip = dice.sign() * max(dice.spread(4, 16), self.depth * dice.between(0.8, 2))
        slip *= 6 if dice.chance(major) else 1
        turned = angle + dice.chance(0.3) * dice.between(-0.6, 0.6)
        shift = round(-2 * slip * np.sin(turned)), round(2 * slip * np.cos(turned))
        # This fault is older than those before it, which have moved it.
        side = self._faulted(side)
        older = np.roll(np.arange(SIDE**2).reshape(SIDE, SIDE), shift, (0, 1))
        self._mark_steps(side, FAULT, self.depth)
        self._moved = np.where(side, self._faulted(older), self._moved)
        return side

    def _end_faulting(self) -> None:
        """What is drawn from now on is younger than the faults."""
        self._moved = np.arange(SIDE**2).reshape(SIDE, SIDE)

    def _folds(self) -> tuple[Array, Array]:
        """The height in a pile of folded strata, and how fast it changes across the map."""
        dice = self.dice
        across, along = self._frame(self._grain, 20)
        wave = max(dice.spread(8, 50), 2 * self.depth)
        height = across + dice.chance(0.75) * wave * dice.between(0, 1.3) * np.sin(along / wave)
        height += dice.chance(0.8) * dice.spread(1, 22) * self._bend(2)
        if not self._is_ideal:
            height += dice.between(0, 1.5) * self._bend(0)
        return height, np.maximum(np.hypot(*np.gradient(height, 0.5)), 0.25)

    def _domain(self) -> Array:
        """A part of the map, or all of it."""
        return np.asarray(self._bend(3) > self.dice.between(-2, 0.5))

    def _sheet(self, distance: Array, width: float, present: Array, depth: float) -> Array:
        """The share of each pixel that a sheet covers, over its width. Its middle is an edge."""
        self._mark(self._faulted((distance < 0.26) & present), DYKE, depth, (0, 0))
        width = max(width, 0.5)
        return np.clip(width - 2 * distance + 0.5, 0, 1) * present / width

    def _width(self, depth: float) -> float:
        return max(2.2, 1.15 * depth) * self.dice.between(0.1, 1) ** 1.5

    def _add_beds(self, present: Array) -> None:
        """Thin magnetic beds, which may swell, fade and end along their strike."""
        dice, depth = self.dice, self.depth
        height, slope = self._folds()
        gap = max(4.0, 1.4 * depth) * dice.spread(1, 3.5)
        count = 70 if dice.chance(0.5) else dice.count(2, 6)
        middles = np.cumsum([gap * dice.spread(1, 2.5) for _ in range(count)], dtype=np.float32)
        middles -= middles.mean()
        bed = np.searchsorted((middles[1:] + middles[:-1]) / 2, height)
        strengths = np.exp(dice.between(0.2, 1) * dice.rng.standard_normal(count, np.float32))
        strength = strengths[bed]
        if not self._is_ideal:
            # Each bed varies by itself: it reads the random map from an origin of its own.
            swell = dice.smooth(max(dice.spread(2.5, 16), depth)).ravel()
            swell = swell[(np.arange(SIDE**2).reshape(SIDE, SIDE) + bed * 30_011) % SIDE**2]
            strength = strength * np.exp(dice.between(0, 0.9) * swell)
            present &= swell > dice.between(-3, 0)
        distance = np.abs(height - middles[bed]) / slope
        top = strength * self._sheet(distance, self._width(depth), present, depth)
        top *= dice.sign(0.9) * dice.spread(0.15, 3) * depth
        self._add(self._faulted(top), depth, self._thickness(depth), self._grain)

    def _add_dykes(self, count: int, strength: float) -> None:
        dice = self.dice
        is_swarm, angle, varies = dice.chance(0.3), self._angle(), dice.chance(0.35)
        is_straight, is_short = dice.chance(0.35), dice.chance(0.3)
        for _ in range(count):
            own = angle + dice.between(-0.12, 0.12) if is_swarm else self._angle()
            depth = float(np.clip(self.depth * dice.spread(0.5, 2) ** varies, 0.7, 26))
            across, along = self._frame(own)
            if not is_straight:
                across += dice.between(0, 3) * self._bend(2) + dice.between(0, 0.6) * self._bend(0)
            length = max(dice.spread(10, 80), 3 * depth) if is_short else 1e3
            size = strength * dice.sign(0.7) * dice.spread(0.25, 2.5)
            if dice.chance(0.1):  # So wide that it has two contacts.
                width = max(3.5, 1.6 * depth) * dice.spread(1, 3)
                top = self._faulted((np.abs(across) < width / 2) & (np.abs(along) < length))
                self._mark_steps(top, CONTACT, depth)
                top = top * np.float32(size)
            else:
                present = np.abs(along) < length
                top = self._sheet(np.abs(across), self._width(depth), present, depth) * size * depth
                if not self._is_ideal:
                    top *= np.exp(dice.between(0, 0.7) * self._bend(dice.count(0, 1)))
                top = self._faulted(top)
            self._add(top, depth, self._thickness(depth), own)

    def _add_clutter(self) -> None:
        """What has no edge to draw: patchy regolith or lava, and pipes, sheds and wells."""
        dice = self.dice
        depth = max(0.7, self.depth * dice.spread(0.25, 1))
        patches = np.exp(dice.between(0, 1.3) * self._bend(dice.count(1, 3)))
        top = dice.fractal(dice.spread(0.3, 2.5)) * patches / patches.mean()
        for _ in range(dice.count(1, 60) * dice.chance(0.5)):
            top[dice.count(0, SIDE - 1), dice.count(0, SIDE - 1)] += dice.spread(30, 1500)
        self._add(0 * top, depth, depth * dice.spread(0.3, 3), None, top * dice.spread(0.002, 0.2))

    def _add_basement(self) -> None:
        """Rock that varies by degrees, with a grain, as deep as the rest or deeper."""
        dice = self.dice
        depth = self.depth * dice.spread(1, 4)
        grain = dice.fractal(dice.spread(0.5, 3), dice.spread(1, 4), self._grain)
        top = np.exp(dice.between(0.2, 0.9) * grain + dice.between(0, 1) * self._bend(2))
        top *= dice.spread(0.004, 0.2) / top.std()
        self._add(0 * top, depth, depth * dice.spread(1, 10), None, top)

    def _add_deep_bodies(self) -> None:
        """Bodies too deep to be drawn."""
        top = (self.dice.smooth(40) > 0) * np.float32(self.dice.spread(0.5, 10))
        self._add(top, self.dice.between(35, 90), 100)
