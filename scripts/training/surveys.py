"""Surveys of the random ground, with the flaws of real ones, and what the network should say.

The network draws only what it has learned to tell from these flaws. So where it draws some flaw of
real data as geology, the cure is to add that flaw here.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from dice import ALONG, DOWN, ROWS, SIDE, Dice, K
from ground import DYKE, FAULT, Ground
from models import Model
from regions import Region
from scipy import fft, interpolate, linalg, ndimage
from scipy.spatial import cKDTree

from pfedges.core.base import Array, Cell, Direction
from pfedges.core.base.resampling import halved
from pfedges.core.edges.bands import levels_of
from pfedges.core.edges.spectrum import spectra_of
from pfedges.core.prepare.directions import unit_vector

CELLS = 160  # to the side of a survey
_MODELS, _ROCKS = 0.6, 0.95  # the shares of the grounds that are models, and that are not barren


def is_model(seed: int) -> bool:
    return Dice(seed).between(0, 1) < _MODELS


def examples(seed: int) -> list[list[Array]]:
    """For two surveys of one ground: the stacks of each `BandLevel`, and two stacks of truth.

    A flown survey is paired with its twin, whose lines lie midway between its own.
    """
    dice = Dice(seed)
    style = dice.between(0, 1)
    ground = Model(dice) if style < _MODELS else Region(dice) if style < _ROCKS else Ground(dice, 1)
    first = Survey(ground, (seed, 1), False)
    second = Survey(ground, (seed, 1 if first.is_flown else 2), True)
    return [first.example(), second.example()]


class Survey:
    """A grid of the ground. Flight lines run down its pixels, and the grid is turned over them."""

    def __init__(self, ground: Ground, seed: tuple[int, int], is_twin: bool) -> None:
        self.ground, self.is_twin = ground, is_twin
        # Twins have errors of the same kinds and sizes, but each draws its own.
        self.dice = dice = Dice(*seed)
        self.errors = np.random.default_rng([*seed, 1 + is_twin])
        self.is_gravity = dice.chance(0.33)
        self.is_barren = not ground.spectrum.any()
        self.direction: Direction | None = None
        if not self.is_gravity and dice.chance(0.5):
            self.direction = dice.sign() * dice.spread(7, 80), dice.between(0, 360)
        pixels, self.heights = self._draped(self._spectrum())
        self.spread = float(pixels.std()) or 1.0
        # Errors are sized by the whole field, or by its detail, which is weak over deep sources.
        self.spread *= dice.spread(0.2, 1) if self.is_gravity or ground.depth > 8 else 1

        angle = dice.count(0, 3) * 90 if dice.chance(0.5) else dice.between(0, 360)
        self.cell = Cell(1, 1, rotation=angle)
        cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        rows, columns = np.indices((CELLS, CELLS)) - CELLS / 2 + dice.rng.uniform(0, 1, (2, 1, 1))
        self.places = np.array([rows * cos - columns * sin, rows * sin + columns * cos])

        way = dice.between(0, 0.41 if isinstance(ground, Region) else 1)
        self.is_gridded = way < (0.27 if self.is_gravity else 0.36)
        self.is_flown = way < (0.07 if self.is_gravity else 0.36)
        if self.is_flown:
            pixels = self._flown(pixels)
        elif self.is_gridded:
            pixels = self._from_stations(pixels)
        self.values = self._flawed(self._sampled(pixels, 0 if dice.chance(0.02) else 3))

    def _sampled(self, pixels: Array, order: int) -> Array:
        at = 2 * self.places + SIDE / 2
        return np.asarray(ndimage.map_coordinates(pixels, at, float, order, mode="nearest"))

    def _spectrum(self) -> Array:
        ground, dice = self.ground, self.dice
        if self.is_gravity:
            # Density varies far less within a unit than magnetization does.
            smooth = ground.spectrum - ground.texture * (1 - dice.spread(0.03, 0.6))
            return np.asarray(smooth * (K > 1e-3) / K)

        def along(angles: Direction) -> Array:
            east, north, down = map(float, unit_vector(*angles))
            return np.asarray(down + 1j * ((east * ALONG - north * DOWN) / K))

        field = self.direction or (90, 0)
        if self.direction is None and dice.chance(0.2):  # A reduction that was not quite right.
            field = dice.between(65, 90), dice.between(0, 360)
        magnetized = ground.spectrum * along(field)
        if dice.chance(0.3):
            own = np.degrees(np.arcsin(dice.between(-1, 1))), dice.between(0, 360)
            remanent = ground.spectrum if dice.chance(0.3) else ground.remanent
            magnetized += remanent * (along(own) - along(field))
        return np.asarray(magnetized * along(field))

    def _draped(self, spectrum: Array) -> tuple[Array, Array]:
        """The field where the cover thickens from place to place, and the cover that is added."""
        dice = self.dice
        if dice.chance(0.6):
            return fft.irfft2(spectrum), np.zeros((SIDE, SIDE), np.float32)
        most = min(self.ground.depth * dice.between(0.2, 1.5), 10)
        t = 0.5 + 0.5 * np.tanh(dice.smooth(dice.spread(20, 60)))
        low, middle, high = (fft.irfft2(spectrum * np.exp(-K * h * most)) for h in (0, 0.5, 1))
        return (2 * t - 1) * (low * (t - 1) + high * t) + 4 * middle * t * (1 - t), most * t

    def _flown(self, pixels: Array) -> Array:
        """The field on flight lines, with their errors, and gridded again."""
        dice = self.dice
        step = int(dice.rng.choice([4, 5, 6, 8, 8, 8, 8, 10, 10, 12, 16]))
        shift = step // 2 * self.is_twin
        pixels = np.roll(pixels, shift, axis=1)
        lines = pixels[:, ::step].copy()
        count = lines.shape[1]

        curves = self._curves
        if dice.chance(0.3):  # The height of each line differs.
            down = fft.irfft2(fft.rfft2(pixels) * K)[:, ::step]
            lines += down * curves(30, count) * dice.spread(0.02, 0.2) * min(self.ground.depth, 4)
        if dice.chance(0.15):  # The readings lag, each way in turn.
            lines += np.gradient(lines, axis=0) * dice.between(0, 0.8) * (-1) ** np.arange(count)
        if dice.chance(0.6):
            uneven = np.exp(dice.between(0, 1) * (self.errors.standard_normal(count) - 0.7))
            size = self.spread * dice.spread(0.001, 0.09)
            lines += size * uneven * curves(dice.spread(6, 60), count)
        if dice.chance(0.7):
            lines += (
                self.spread * dice.spread(1e-4, 0.03) * self.errors.standard_normal(lines.shape)
            )

        # Gridding regular lines by any spline is a closed form in the wavenumber domain.
        is_across_only = dice.chance(0.3)
        k2 = (ALONG**2 + (0 if is_across_only else dice.spread(0.5, 1.5)) * DOWN**2).astype(float)
        tension = dice.chance(0.6) * dice.spread(0.03, 1)
        green = 1 / (k2 + 1e-6) / (1 if dice.chance(0.08) else k2 + tension + 1e-6)
        green = np.broadcast_to(green, K.shape)
        aliases = np.hstack([green, green[:, -2:0:-1]]).reshape(SIDE, step, count).mean(axis=1)
        at = np.arange(K.shape[1]) % count
        gain = (green / aliases[:, at]).astype(np.float32)

        def gridded(readings: Array) -> Array:
            return np.asarray(fft.irfft2(fft.fft2(readings)[:, at] * gain))

        pixels = gridded(lines)
        if dice.chance(0.45):
            pixels += self._tie_errors(step, gridded)
        if dice.chance(0.6):  # The lines wander.
            self.places[1] += dice.between(0, 0.6) * self._sampled(dice.smooth(10), 1)
        return np.roll(pixels, -shift, axis=1)

    def _tie_errors(self, step: int, gridded: Callable[[Array], Array]) -> Array:
        """A tie line that is off pulls the grid its way, but the flight lines hold it back."""
        dice = self.dice
        gap = step * dice.count(4, 16)
        rows = np.arange(dice.count(0, gap), SIDE + gap, gap)
        errors = self._curves(dice.spread(10, 60), len(rows)).T * dice.spread(0.05, 1)
        errors += self.errors.standard_normal((len(rows), 1))
        errors *= dice.rng.random((len(rows), 1)) < dice.between(0.3, 1.5)
        if dice.chance(0.3):  # They end at the border of a block.
            errors[:, : dice.count(0, SIDE // 2)] = 0
        nearest = np.clip(np.rint((np.arange(SIDE) - rows[0]) / gap), 0, len(rows) - 1).astype(int)
        wander = dice.between(0, 1) * self._curves(15, len(rows)).T + rows[:, None]
        across = np.abs(np.arange(SIDE)[:, None] - wander[nearest])
        if dice.chance(0.4):
            pulled = errors[nearest] * np.exp(-((across / step / dice.between(0.3, 0.7)) ** 2))
            ties = pulled - dice.between(0.5, 1) * gridded(pulled[:, ::step])
        else:
            # A ridge with a sharp crest, which each flight line cuts into or pinches.
            beside = np.abs((np.arange(SIDE) + step / 2) % step - step / 2)
            free = 1 - np.exp(-((beside / dice.between(0.7, 1.8)) ** 2))
            width = step * dice.between(0.25, 0.6) * (1 - dice.between(0, 0.7) * (1 - free))
            ties = errors[nearest] * np.exp(-((across / width) ** dice.between(1, 1.6)))
            ties *= 1 - dice.between(0.4, 1) * (1 - free)
        return np.asarray(ties * self.spread * dice.spread(0.003, 0.4) / (np.abs(ties).max() or 1))

    def _curves(self, length: float, count: int) -> Array:
        """For each of some lines, in a column, an offset and a drift of about unit size."""
        dice = self.dice
        drift = fft.rfft(self.errors.standard_normal((SIDE, count), np.float32), axis=0)
        drift = fft.irfft(drift * np.exp(-((ALONG[:, None] * length) ** 2) / 2), axis=0)
        offsets = dice.between(0, 1) * self.errors.standard_normal(count, np.float32)
        return np.asarray(drift / drift.std() + offsets) * 0.8

    def _from_stations(self, pixels: Array) -> Array:
        """The field at scattered stations, gridded over all the survey or a part."""
        dice = self.dice
        density = np.exp(dice.between(0, 1.2) * dice.smooth(40)) * (np.abs(ROWS) < 105)
        density = (density * (np.abs(ROWS.T) < 105))[::2, ::2].ravel().astype(float)
        count = round(dice.spread(200, 9000))
        drawn = dice.rng.choice(density.size, count, p=density / density.sum())
        rows, columns = 2 * np.array(np.divmod(np.unique(drawn), SIDE // 2), np.int32)
        errors = self.spread * dice.spread(0.001, 0.05) * dice.rng.standard_t(4, rows.size)
        readings = pixels[rows, columns] + errors
        if count < 1800:  # By minimum curvature, which would take too long for more.
            k2 = K.astype(float) ** 2
            green = 1 / (k2 + 1e-3) / (k2 + dice.spread(1e-3, 0.3))
            matrix = fft.irfft2(green)[rows[:, None] - rows, columns[:, None] - columns]
            weights = np.zeros((SIDE, SIDE))
            weights[rows, columns] = linalg.cho_solve(linalg.cho_factor(matrix), readings)
            gridded = fft.irfft2(fft.rfft2(weights) * green)
        else:
            cubics = interpolate.CloughTocher2DInterpolator((rows, columns), readings)
            gridded = cubics(*np.indices(pixels.shape))
            gridded = ndimage.gaussian_filter(np.where(np.isnan(gridded), pixels, gridded), 1)
        share = 0.5 + 0.5 * np.tanh(12 * (dice.smooth(50) + dice.between(-0.5, 3)))
        return np.asarray(pixels + share * (gridded - pixels))

    def _flawed(self, values: Array) -> Array:
        dice, spread = self.dice, self.spread
        shape = values.shape
        is_terraced = dice.chance(0.3 if self.is_barren else 0.04)
        if not is_terraced and dice.chance(0.25 if self.is_gridded else 0.87):
            most = 0.5 if self.is_gravity else 0.3
            size = dice.spread(1e-4, most) if dice.chance(0.5) else dice.spread(0.004, most / 2)
            if self.is_gravity and not self.is_gridded and dice.chance(0.25):
                size = dice.spread(0.1, 0.7)
            noise = self.errors.standard_normal(shape)
            if dice.chance(
                0.5 if self.is_barren else 0.3
            ):  # It was filtered, or gridded on finer cells.
                if dice.chance(0.6):
                    noise = ndimage.gaussian_filter(noise, dice.spread(0.5, 2.5))
                else:
                    at = np.indices(shape) / dice.between(1.5, 4)
                    noise = ndimage.map_coordinates(noise, at, order=1 + 2 * dice.count(0, 1))
                size *= 0.5 / noise.std()
            values += spread * size * noise
        if dice.chance(0.1):
            rows, columns = dice.rng.integers(CELLS, size=(2, dice.count(1, 25)))
            size = spread * dice.spread(0.05, 3)
            values[rows, columns] += size * dice.rng.standard_normal(len(rows))
        if dice.chance(0.08):
            values = ndimage.gaussian_filter(values, dice.spread(0.5, 2), mode="nearest")
        if is_terraced or dice.chance(0.4):
            slope = dice.rng.standard_normal(2) * dice.spread(0.001, 0.05) * spread
            values += np.tensordot(slope, self.places, 1)
        if is_terraced and self.is_barren:
            values += spread * dice.spread(0.001, 1) * self._sampled(dice.smooth(60), 3)
        if is_terraced or dice.chance(0.05):
            unit = spread * dice.spread(0.001, 0.04)
            if is_terraced:
                unit = np.median(np.hypot(*np.gradient(values))) * dice.spread(0.7, 10)
                unit *= dice.spread(1, 4) if self.is_barren else 1
            values = np.rint(values / unit) * unit
        if dice.chance(0.25):
            outline = dice.smooth(dice.spread(15, 50)) + dice.spread(0.01, 0.1) * dice.smooth(2)
            outline = self._sampled(outline, 0)
            values[outline < np.quantile(outline, dice.between(0.02, 0.4))] = np.nan
        if dice.chance(0.03):
            values[dice.rng.random(shape) < dice.spread(0.002, 0.3)] = np.nan
        if dice.chance(0.4):  # A survey seldom fills its pixels.
            top, left = dice.count(1, 14), dice.count(1, 14)
            values[:top] = values[-top:] = values[:, :left] = values[:, -left:] = np.nan
        return values.astype(np.float32)

    def example(self) -> list[Array]:
        (spectrum,) = spectra_of(self.values, self.cell, self.direction)
        levels = levels_of(spectrum, self.is_gravity)
        stacks = [stack for level in levels for stack in (level.bands, level.sizes)]
        return [stack.astype(np.float16) for stack in (*stacks, *self._truth())]

    def _truth(self) -> tuple[Array, Array]:
        """On the cells: `edge`, and where there are data.

        Half as dense: `near`, `fault`, `dyke`, `log_depth`, and the weights of the last two.
        """
        edges, places = self.ground.edges, self.places.reshape(2, -1).T
        edges = edges[np.hypot(edges[:, 0], edges[:, 1]) < 0.72 * CELLS]
        added = self._sampled(self.heights, 0)

        def nearest(points: Array) -> tuple[Array, Array, Array]:
            tree = cKDTree(points[:, :2], 32, balanced_tree=False)
            distance, index = tree.query(places, eps=0.03, distance_upper_bound=7)
            kind, depth = np.vstack([points[:, 2:], (0, 1)])[index].T.reshape(2, CELLS, CELLS)
            return distance.reshape(CELLS, CELLS), kind, depth + added

        distance, kind, depth = nearest(edges[edges[:, 2] != FAULT])
        to_fault, _, fault_depth = nearest(edges[edges[:, 2] == FAULT])
        # A deep edge cannot be placed as closely as a shallow one, so its ridge is broader.
        edge = np.exp(-((distance / (1.05 + 0.07 * depth)) ** 2) / 2)
        fault = np.exp(-((to_fault / (2 + 0.05 * fault_depth)) ** 2) / 2)
        known = np.isfinite(self.values)
        on_edge, on_any = edge * known + 1e-9, np.maximum(edge, 0.3 * fault) * known + 1e-9
        log_depth = np.log(np.where(edge > 0.3 * fault, depth, fault_depth))
        coarse = [
            halved(1.0 * (distance <= 2)),
            halved(fault),
            halved((kind == DYKE) * on_edge) / halved(on_edge),
            halved(log_depth * on_any) / halved(on_any),
            halved(on_edge),
            halved(on_any),
        ]
        return np.array([edge, known]), np.array(coarse)
