"""Random geology for the network to learn from, with its field and its true edges.

It shares no code with the scenes of the benchmarks, on which the network is scored. Lengths are in
cells. The ground is drawn on pixels of half a cell, and repeats without end. A body is a map of
its top that is carried down its dip, whose field is a closed form in the wavenumber domain.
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
CONTACT, DYKE, FAULT = range(3)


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


class Ground:
    """`spectrum` is the field at the pole if all is induced, and `remanent` a part that may not be.

    `texture` is the part that has no edges.
    `edges` has a row for each point on an edge: its row, its column, its kind and its depth.
    """

    def __init__(self, seed: int) -> None:
        self.dice = dice = Dice(seed)
        self.depth = dice.spread(0.7, 24) if dice.chance(0.5) else dice.spread(0.8, 6)
        self.spectrum, self.remanent, self.texture = np.zeros((3, *K.shape), np.complex64)
        self._edges = [np.empty((0, 4))]
        self._moved = np.arange(SIDE**2).reshape(SIDE, SIDE)
        self._is_ideal = dice.chance(0.42)  # as a model is, with uniform bodies
        self._is_blocky = self._is_ideal and dice.chance(0.25)  # as a model of cubes is
        self._is_steep = dice.chance(0.45)
        self._grain = dice.between(0, np.pi)
        self._bends = [dice.smooth(length) for length in (9, 16, 30, 50)]

        style = dice.between(0, 1)
        if style < 0.14:
            self._add_lone_bodies(dice.count(1, 12), 1.0)
        elif style < 0.19:
            self._add_dykes(dice.count(1, 8), 1.0)
        elif style < 0.97:
            self._add_terrane()
        if style >= 0.97 or (not self._is_ideal and dice.chance(0.5)):
            self._add_clutter()
        if not self._is_ideal and dice.chance(0.4):
            self._add_basement()
        self.edges = np.vstack(self._edges)

    def _add_terrane(self) -> None:
        """Rock units, strata and dykes, cut by faults, and perhaps more bodies above and below."""
        dice = self.dice
        for _ in range(dice.count(1, 3) * dice.chance(0.65)):
            self._add_fault()
        bedded = self._add_units()
        if dice.chance(0.25 if self._is_ideal else 0.6):
            self._add_beds(bedded if dice.chance(0.7) else self._domain())
        if dice.chance(0.65 if self._is_ideal else 0.55):
            self._add_dykes(dice.count(1, 6), dice.spread(0.2, 3))
        self._moved = np.arange(SIDE**2).reshape(SIDE, SIDE)
        if dice.chance(0.25):
            self._add_dykes(dice.count(1, 2), dice.spread(0.05, 2))
        if dice.chance(0.15):
            self._add_lone_bodies(dice.count(1, 3), dice.spread(0.3, 2))
        if dice.chance(0.2):  # Bodies too deep to be drawn.
            top = (dice.smooth(40) > 0) * np.float32(dice.spread(0.5, 10))
            self._add(top, dice.between(35, 90), 100)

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

    def _add_fault(self) -> None:
        dice, angle = self.dice, self._angle()
        across, _ = self._frame(angle, 50)
        side = across + dice.chance(0.6) * dice.between(0, 4) * self._bend(3) > 0
        slip = dice.sign() * max(dice.spread(4, 16), self.depth * dice.between(0.8, 2))
        slip *= 5 if dice.chance(0.12) else 1
        turned = angle + dice.chance(0.3) * dice.between(-0.6, 0.6)
        shift = round(-2 * slip * np.sin(turned)), round(2 * slip * np.cos(turned))
        # This fault is older than those before it, which have moved it.
        side = self._faulted(side)
        older = np.roll(np.arange(SIDE**2).reshape(SIDE, SIDE), shift, (0, 1))
        self._mark_steps(side, FAULT, self.depth)
        self._moved = np.where(side, self._faulted(older), self._moved)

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

    def _add_lone_bodies(self, count: int, strength: float) -> None:
        """Blocks, plugs and sills, each at a depth of its own."""
        dice = self.dice
        boxes, contrast = dice.between(0, 1.5), dice.spread(1.5, 15)
        for _ in range(count):
            depth = float(np.clip(self.depth * dice.spread(0.5, 2.2), 0.7, 26))
            sides = [max(dice.spread(6, 36), depth * dice.between(1, 2)) for _ in range(2)]
            u, v = (at / side for at, side in zip(self._frame(self._angle(), 80), sides))
            if dice.chance(boxes):
                inside = np.maximum(np.abs(u), np.abs(v)) < 1
            else:
                inside = np.hypot(u, v) < 1 + dice.between(0, 0.2) * self._bend(dice.count(0, 1))
            self._mark_steps(inside, CONTACT, depth)
            size = strength * dice.sign(0.65) * dice.spread(1 / contrast, 1)
            self._add(inside * np.float32(size), depth, self._thickness(depth))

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
