"""Known sources for the fits of profiles. Their fields owe nothing to the fit's formulas."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage
from scipy.interpolate import CubicSpline

from pfedges import core
from pfedges.core.base import Array, PlacedGrid
from pfedges.core.base.blocks import WindowedGrid
from pfedges.core.profiles.profiler import Profiler
from synthetic.data import DATA, open_grid

CELL, KINDS, FIELDS = 50.0, ("contact", "dyke", "body"), ("gravity", "pole", "total")
_ROWS, _COLUMNS = 141, 201
_LENGTH = 60_000  # metres along the strike
_LAYERS = 80


@dataclass(frozen=True)
class Source:
    """A body whose top is centred `place` metres across the strike from the grid's middle.

    A contact has its corner there, and its rock lies beyond. Its dip is down from that way.
    """

    kind: str
    place: float
    depth: float
    bottom: float
    width: float
    dip: float
    contrast: float

    def prisms(self) -> list[core.Prism]:
        """A staircase that strikes north, with its thinnest steps at the top."""
        levels = np.geomspace(self.depth, self.bottom, _LAYERS + 1)
        middle = self.place + (self.width / 2 if self.kind == "contact" else 0)
        shifts = ((levels[1:] + levels[:-1]) / 2 - self.depth) / np.tan(np.radians(self.dip))
        return [
            core.Prism(middle + shift, 0, self.width, _LENGTH, top, bottom, self.contrast)
            for shift, top, bottom in zip(shifts, levels, levels[1:])
        ]


@dataclass(frozen=True)
class ProfileScene:
    """A grid, a line across a known source, and the keywords that say what the grid holds.

    The middle of the line lies over an edge of the source, or over the middle of a dyke. A `kind`
    that is not known is empty.
    """

    values: Array
    cell: float
    line: Array
    options: dict[str, Any]
    kind: str
    depth: float
    dip: float


def _random_source(rng: np.random.Generator, kind: str) -> Source:
    """It is 2 to 8 cells deep, reaches 5 to 30 times as deep, and dips at 30° to 150°."""
    depth = CELL * 2 ** rng.uniform(1, 3)
    widths = {"dyke": rng.uniform(0.05, 0.6), "body": rng.uniform(3, 10)}
    width = 1e5 if kind == "contact" else depth * widths[kind]
    bottom, sign = depth * 5 * 6 ** rng.random(), rng.choice([1, 1, -1])
    return Source(kind, 0, depth, bottom, width, rng.uniform(30, 150), sign)


def scene(
    seed: int,
    kind: str,
    field_type: str,
    *,
    noise: float = 0.01,
    neighbours: int = 0,
    ground: Array | None = None,
) -> ProfileScene:
    """One source on a regional slope, which the line crosses up to 30° off square.

    `noise` is a share of the anomaly's peak. The `neighbours` lie 5 to 20 of its depths away on
    either side, strike up to 20° otherwise, and are a fifth to two thirds as strong. A piece of a
    real grid, `ground`, is added with a deviation of a fifth of the peak.
    """
    rng = np.random.default_rng([seed, KINDS.index(kind), FIELDS.index(field_type)])
    source, strike = _random_source(rng, kind), rng.uniform(-15, 15)
    angles = rng.choice([-1, 1]) * rng.uniform(25, 75), rng.uniform(-90, 90)
    options: dict[str, Any] = {"field_type": field_type}
    if field_type == "total":
        options |= {"inclination": angles[0], "declination": angles[1]}
    rows, columns = np.indices((_ROWS, _COLUMNS))
    middle = CELL * (np.array([_COLUMNS, _ROWS]) / 2 + rng.uniform(-10, 10, 2))
    x, y = CELL * columns - middle[0], CELL * (_ROWS - 1 - rows) - middle[1]

    def anomaly(one: Source, turned: float) -> Array:
        """Its field over its middle, carried along its strike, with a peak of 1."""
        section, bodies = np.arange(-7500, 7501, CELL / 2), one.prisms()
        if field_type == "gravity":
            field = core.prism_gravity(bodies, section, 0)
        else:
            dip, azimuth = angles if field_type == "total" else (90, 0)
            field = core.prism_magnetic(
                bodies, section, 0, inclination=dip, declination=azimuth - turned
            )
        across = x * np.cos(np.radians(turned)) - y * np.sin(np.radians(turned))
        values = CubicSpline(section, field)(across)
        return np.asarray(values / np.abs(values).max())

    def half_width(one: Source) -> float:
        return one.width / 2 if one.kind == "body" else 0

    source = replace(source, place=half_width(source))
    values = anomaly(source, strike)
    for side in (1, -1)[:neighbours]:
        other = _random_source(rng, str(rng.choice(KINDS)))
        gap = half_width(source) + source.depth * rng.uniform(5, 20) + half_width(other)
        other = replace(other, place=source.place + side * gap)
        values += rng.uniform(0.2, 2 / 3) * anomaly(other, strike + rng.uniform(-20, 20))
    if ground is not None:
        top, left = rng.integers(np.subtract(ground.shape, x.shape))
        piece = ground[top : top + _ROWS, left : left + _COLUMNS]
        values += (piece - np.nanmean(piece)) / np.nanstd(piece) / 5
    values += noise * rng.standard_normal(x.shape) + 3 + (x - 2 * y) * rng.uniform(-2e-5, 2e-5)
    heading = np.radians(strike + 90 + rng.uniform(-30, 30))
    half = 4400 * np.array([np.sin(heading), np.cos(heading)])
    line = np.array([middle - half, middle + half])
    return ProfileScene(100 * values, CELL, line, options, kind, source.depth, source.dip)


def short_prism(seed: int, kind: str, field_type: str) -> ProfileScene:
    """One upright prism that is only 20 of its depths long, with noise of 1 % of its peak."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    one = _random_source(rng, kind)
    x, y = np.meshgrid(CELL * np.arange(_COLUMNS), CELL * np.arange(_ROWS)[::-1])
    middle = x.mean() + (one.width / 2 if kind == "contact" else 0)
    prism = core.Prism(middle, y.mean(), one.width, 20 * one.depth, one.depth, one.bottom, 1)
    values = (core.prism_gravity if field_type == "gravity" else core.prism_magnetic)([prism], x, y)
    values += 0.01 * np.abs(values).max() * rng.standard_normal(x.shape)
    line = np.array([(0, y.mean()), (x.max(), y.mean())])
    return ProfileScene(values, CELL, line, {"field_type": field_type}, kind, one.depth, 90)


def noddy(number: int, is_gravity: bool, count: int = 8) -> Iterator[ProfileScene]:
    """Lines across the strongest contacts that crop out in one of the Noddyverse's models.

    They are 100 m deep. Their dip is that of the rock's boundary in the top 200 m of the block.
    """
    folder, cell = DATA / "truth" / "noddy", 20.0
    values = open_grid(folder / f"m{number:02}.tif").ReadAsArray()[int(is_gravity)]
    with np.load(folder / f"m{number:02}.npz") as model:
        rock = model["density" if is_gravity else "susceptibility"][model["rock"][:16]]
    down, south, east = (
        ndimage.gaussian_filter(rock.astype(float), 2, order)[5] for order in np.eye(3, dtype=int)
    )
    strength = ndimage.gaussian_gradient_magnitude(rock[0].astype(float), 1.5)
    strength[:25], strength[-25:], strength[:, :25], strength[:, -25:] = 0, 0, 0, 0
    rows, columns = np.indices(strength.shape)
    least = strength.max() / 2
    for _ in range(count):
        at = np.unravel_index(strength.argmax(), strength.shape)
        if strength[at] <= least:
            return
        strength[np.hypot(rows - at[0], columns - at[1]) < 25] = 0
        near = np.hypot(rows - at[0], columns - at[1]) <= 7
        slopes = np.array([east[near], -south[near], down[near]])
        normal = np.linalg.eigh(slopes @ slopes.T)[1][:, -1]
        level = np.hypot(*normal[:2])
        middle, half = cell * np.array([at[1], len(values) - 1 - at[0]]), 1000 * normal[:2] / level
        options = {"field_type": "gravity" if is_gravity else "pole"}
        dip = np.degrees(np.arctan2(level, -normal[2]))
        yield ProfileScene(values, cell, middle + np.outer((-1, 1), half), options, "", 100, dip)


def published_dyke() -> Iterator[ProfileScene]:
    """Lines across the dyke of Uieda and others (2014), which is upright and 300 m deep."""
    grid = open_grid(DATA / "truth" / "dyke_sill_batholith.tif")
    values, (west, cell, _, north, _, _) = grid.ReadAsArray(), grid.GetGeoTransform()
    origin = west + cell / 2, north - cell * (len(values) - 0.5)
    options = {"field_type": "total", "inclination": -15, "declination": 30}
    for y in range(7_007_000, 7_024_000, 2000):
        line = np.array([(516_000, y), (524_000, y)]) - origin
        yield ProfileScene(values, cell, line, options, "dyke", 300, 90)


def fitted(one: ProfileScene, *, at_the_middle: bool = False) -> dict[str, Any]:
    """The fit of the main anomaly, or of that at the known source, as the panel makes it."""
    grid, given = PlacedGrid.of(one.values, one.cell), one.options
    direction = (given["inclination"], given["declination"]) if "inclination" in given else None
    survey = WindowedGrid.of(grid.values, grid.cell)
    profiler = Profiler(survey, grid.layout, given["field_type"], direction)
    fit = profiler.along(one.line, at_the_middle=at_the_middle).fit
    return {name: column[0] for name, column in fit.attributes.items()}


def scores(scenes: Iterable[ProfileScene], *, at_the_middle: bool = False) -> dict[str, float]:
    """The shares of the scenes that are right. An empty value counts as wrong.

    A value is `covered` if it is within twice its error, as a share of the values that are given.
    """
    rows = []
    for one in scenes:
        fit = fitted(one, at_the_middle=at_the_middle)
        off = abs(fit["depth_m"] - one.depth), abs(fit["dip_deg"] - one.dip)
        rows.append(
            [fit["kind"] == one.kind, one.depth, *off, fit["depth_sd_m"], fit["dip_sd_deg"]]
        )
    is_right, depth, depth_off, dip_off, depth_sd, dip_sd = np.array(rows, float).T
    has_depth, has_dip = np.isfinite(depth_sd), np.isfinite(dip_sd)
    return {
        "count": len(rows),
        "kind": is_right.mean(),
        "depth": np.mean(depth_off < 0.1 * depth),
        "dip": np.mean(dip_off < 10),
        "has depth": has_depth.mean(),
        "has dip": has_dip.mean(),
        "depth covered": np.sum(depth_off < 2 * depth_sd) / max(has_depth.sum(), 1),
        "dip covered": np.sum(dip_off < 2 * dip_sd) / max(has_dip.sum(), 1),
    }
