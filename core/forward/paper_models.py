"""The synthetic models of the five papers. `chosen` says what a paper leaves out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base import Array, Direction
from .prisms import Prism, prism_gravity, prism_magnetic


@dataclass(frozen=True)
class PrismModel:
    """Gravity, or with one of `directions` for each prism the total magnetic field."""

    prisms: tuple[Prism, ...]
    directions: tuple[Direction, ...] = ()

    def anomaly(self, x: Array, y: Array, height: float) -> Array:
        if not self.directions:
            return prism_gravity(self.prisms, x, y, height=height)
        parts = [
            prism_magnetic([prism], x, y, height=height, inclination=dip, declination=azimuth)
            for prism, (dip, azimuth) in zip(self.prisms, self.directions)
        ]
        return np.sum(parts, axis=0)


@dataclass(frozen=True)
class Preset:
    """A model under a square grid whose nodes run from 0 to `side` metres."""

    name: str
    model: PrismModel
    side: float
    cell: float
    chosen: str


def _in_km(*sizes: float, contrast: float, strike: float = 0) -> Prism:
    x, y, width, length, top, bottom = (1000 * size for size in sizes)
    return Prism(x, y, width, length, top, bottom, contrast, strike)


def _arisoy_in_section(name: str, middle: float, width: float) -> Preset:
    """A body 3 km deep that runs north for far longer than the grid. Lengths are kilometres."""
    body = _in_km(middle, 50, width, 4000, 3, 300, contrast=1)
    chosen = "The body's size and depth, and the 500 m cells, are ours."
    return Preset(name, PrismModel((body,), ((90, 0),)), 100_000, 500, chosen)


def _yao(name: str, *bodies: tuple[float, float, float], on_a_diagonal: bool = False) -> Preset:
    prisms = tuple(
        Prism(x, x if on_a_diagonal else 120, 40, 40, top, top + 200, density)
        for x, top, density in bodies
    )
    return Preset(name, PrismModel(prisms), 240, 2, "The prisms' positions are ours.")


_ON_A_LEVEL = 3  # times its range. No anomaly of a model's bodies peaks so high.
_PHAM_GRID = "The grid, 63 km across with 500 m cells, is ours."
_PHAM_BODY = _in_km(31.5, 31.5, 30, 30, 2, 3.5, contrast=5)

# Models store positions in this table, so new presets go at its end.
PRESETS = {
    "pham1": Preset(
        "Pham 2018: one prism at 15° inclination",
        PrismModel((_PHAM_BODY,), ((15, 25),)),
        63_000,
        500,
        _PHAM_GRID,
    ),
    "pham3": Preset(
        "Pham 2018: three prisms at low inclination",
        PrismModel(
            tuple(
                replace(_PHAM_BODY, x=x, width=10_000, length=45_000, top=top, bottom=top + 1000)
                for x, top in ((12_000, 1000), (31_500, 2000), (51_000, 3000))
            ),
            ((12, 25), (18, 26), (20, 24)),
        ),
        63_000,
        500,
        _PHAM_GRID,
    ),
    "arisoy": Preset(
        "Arısoy and Dikmen 2013: three prisms 1, 3 and 5 km deep",
        PrismModel(
            tuple(
                _in_km(x, 100 - x, 20, 20, top, top + 5, contrast=1)
                for x, top in ((23, 1), (50, 3), (77, 5))
            ),
            ((90, 0),) * 3,
        ),
        100_000,
        1000,
        "The prisms' 20 km sides and exact positions, the 1 km cells and the vertical field are "
        "ours.",
    ),
    "yao2": _yao("Yao 2015: two dense prisms", (75, 10, 1000), (165, 15, 1000)),
    "yaoopposite": _yao("Yao 2015: a dense and a light prism", (75, 10, 1000), (165, 15, -1000)),
    "yao3": _yao("Yao 2015: three close prisms", (60, 10, 1000), (120, 15, 1000), (180, 20, 1000)),
    "melouah": Preset(
        "Melouah: two prisms and two dykes",
        PrismModel(
            (
                _in_km(151, 126, 50, 50, 1, 6, contrast=300, strike=-45),
                _in_km(63, 128, 6, 160, 1, 9, contrast=250, strike=-50),
                _in_km(79, 33, 40, 20, 3, 7, contrast=300, strike=-90),
                _in_km(136, 58, 7, 100, 2, 7, contrast=400, strike=-45),
            )
        ),
        199_000,
        1000,
        "The cells are 1 km, since the paper's table does not fit its stated 0.25 km. Strike is "
        "read as the direction of the length, clockwise from north.",
    ),
    "abedi": Preset(
        "Abedi 2025: three bodies for the tensor",
        PrismModel(
            tuple(
                Prism(x, 500, 150, 300, top, top + 200, density)
                for x, top, density in ((200, 50, 800), (500, 150, 1000), (800, 100, 900))
            )
        ),
        1000,
        10,
        "The bodies' size (150 × 300 × 200 m) and positions, and the 10 m cells, are ours.",
    ),
    "arisoyprism": _arisoy_in_section("Arısoy and Dikmen 2013: a two-dimensional prism", 50, 30),
    "arisoycontact": _arisoy_in_section("Arısoy and Dikmen 2013: a vertical contact", 2050, 4000),
    "yao1": _yao("Yao 2015: two prisms 10 and 20 m deep", (60, 10, 1000), (180, 20, 1000)),
    "yaodiagonal": _yao(
        "Yao 2015: a dense and a light prism, on a diagonal",
        (60, 10, 1000),
        (180, 15, -1000),
        on_a_diagonal=True,
    ),
}


def noisy(
    values: Array,
    percent: float,
    uniform: bool,
    rng: np.random.Generator,
    ends: Array | None = None,
) -> Array:
    """Add noise whose standard deviation, or whole spread if uniform, is a share of the peak.

    A survey that stands on a level of its own has its range for a peak. Some rows of a survey are
    given the `ends` of its range.
    """
    draw = rng.uniform(-0.5, 0.5, values.shape) if uniform else rng.normal(size=values.shape)
    known = values[np.isfinite(values)] if ends is None else ends
    peak, spread = np.abs(known).max(), np.ptp(known)
    return values + draw * (percent / 100 * (spread if peak > _ON_A_LEVEL * spread else peak))
