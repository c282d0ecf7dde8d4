"""Seeded synthetic surveys, for the benchmarks and the tests."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from pfedges.core import Prism, prism_gravity, prism_magnetic
from pfedges.core.base import Array
from pfedges.core.forward.paper_models import noisy


def points(shape: tuple[int, int], cell: float) -> tuple[Array, Array]:
    """East and north of the cells of a grid that is centred on the origin, first row north."""
    north, east = ((np.arange(count) - (count - 1) / 2) * cell for count in shape)
    x, y = np.meshgrid(east, north[::-1])
    return x, y


def cut_prisms(rng: np.random.Generator) -> list[Prism]:
    """40 prisms, 300 to 1,200 m deep, that run past a window of 30 by 24 km."""
    prisms = []
    for _ in range(40):
        top = rng.uniform(300, 1200)
        x, y = rng.uniform(-1, 1, 2) * (19_000, 16_000)
        width, length = rng.uniform(1000, 7000, 2)
        bottom = top + rng.uniform(500, 3000)
        contrast = rng.choice([-1, 1]) * rng.uniform(50, 400)
        prisms.append(Prism(x, y, width, length, top, bottom, contrast, rng.uniform(0, 180)))
    return prisms


def outline(shape: tuple[int, int], rng: np.random.Generator, empty: float = 0.25) -> Array:
    """True inside a ragged outline that leaves out that share of the cells, less a few holes."""
    v, u = np.linspace(-1, 1, shape[0])[:, None], np.linspace(-1, 1, shape[1])
    bearings = np.linspace(-np.pi, np.pi, 4096)
    waves = sum(np.sin(n * bearings + rng.uniform(0, 7)) * 0.1 / n for n in range(2, 60))
    distance = np.hypot(u, v) * (1 + np.interp(np.arctan2(v, u), bearings, waves))
    inside = distance < np.quantile(distance[::2, ::2], 1 - empty)
    for _ in range(5):
        east, south = rng.uniform(-0.6, 0.6, 2)
        inside &= np.hypot(u - east, v - south) > rng.uniform(0.02, 0.07)
    return inside


def terrain(shape: tuple[int, int], rng: np.random.Generator, depth: float = 4.0) -> Array:
    """A float32 field of random sources `depth` cells down, with anomalies of every size."""
    height, width = (fft.next_fast_len(side + side // 8, real=True) for side in shape)
    k = 2 * np.pi * np.hypot(fft.fftfreq(height)[:, None], fft.rfftfreq(width))
    spectrum = fft.rfft2(rng.standard_normal((height, width), np.float32))
    spectrum *= 10 * np.exp(-k * depth) / (k + 0.01)
    return np.ascontiguousarray(fft.irfft2(spectrum, (height, width))[: shape[0], : shape[1]])


def over_a_map(
    tops: Callable[[Array, Array], Array], depth: float, bottom: float = 0, noise: float = 0.005
) -> Array:
    """The field at the pole of vertical bodies, whose magnetization `tops` gives at x and y."""
    rows, columns = (np.indices((800, 800)) - 399.5) / 2
    k = np.hypot(*np.meshgrid(*[4 * np.pi * np.fft.fftfreq(800, 1)] * 2))
    gain = np.exp(-k * depth) - (np.exp(-k * bottom) if bottom else 0)
    field = np.fft.ifft2(np.fft.fft2(tops(columns, -rows)) * gain).real[250:550:2, 250:550:2]
    errors = np.random.default_rng([0, 2]).normal(0, noise * field.std(), field.shape)
    return np.asarray(100 * (field + errors))


def nine_prisms(
    rng: np.random.Generator, tops: tuple[float, float] = (200, 900), crowded: bool = False
) -> list[Prism]:
    """Turned prisms 2 to 5 km across in a square of 24 km, with contrasts over a factor of ten.

    They stand apart on a loose lattice, or if `crowded` anywhere, and may then overlap.
    """
    prisms = []
    for place in np.ndindex(3, 3):
        x, y = (np.array(place) - 1) * 7000 + rng.uniform(-600, 600, 2)
        if crowded:
            x, y = rng.uniform(-8000, 8000, 2)
        top = rng.uniform(*tops)
        bottom = top + rng.uniform(500, 3000)
        contrast = rng.choice([-1, 1]) * 40 * 10 ** rng.random()
        width, length = rng.uniform(2000, 5000, 2)
        prisms.append(Prism(x, y, width, length, top, bottom, contrast, rng.uniform(0, 180)))
    return prisms


@dataclass(frozen=True)
class Scene:
    prisms: list[Prism]
    values: Array
    cell: float
    is_gravity: bool
    noise: float  # percent of the peak

    def on_the_map(self, points: Array) -> Array:
        """East and north, a point to a row, of rows and columns."""
        rows, columns = points - (np.array(self.values.shape)[:, None] - 1) / 2
        return np.column_stack([columns, -rows]) * self.cell


def contact_scenes(seed: int, cell: float = 100.0, **options: Any) -> Iterator[Scene]:
    """Nine prisms as gravity and as magnetics at the pole, each under three levels of noise."""
    rng = np.random.default_rng(seed)
    prisms = nine_prisms(rng, **options)
    x, y = points((round(24_000 / cell),) * 2, cell)
    for is_gravity in (True, False):
        clean = prism_gravity(prisms, x, y) if is_gravity else prism_magnetic(prisms, x, y)
        for noise in (0.05, 0.5, 2):
            yield Scene(
                prisms, noisy(clean, noise, False, rng).astype("f"), cell, is_gravity, noise
            )
