"""Finds the regular grid whose nodes a list of points are: upright, rotated or in Mercator rows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...core.base import Array, Transform
from ...core.base.lazy_scipy import spatial
from ...core.base.units import EQUATORIAL_RADIUS
from . import crs

OFF_NODE = 0.26  # cells by which rounding may have moved a point
_ON_NODE = 0.015  # cells; a fit as close as this needs no rival
_LEAST_COVER = 0.02  # share of the nodes that must have a point
MERCATOR_ROWS = (
    "The rows of “{}” are evenly spaced on a Mercator map, so the grid is put in that projection. "
    "No value is resampled."
)


@dataclass(frozen=True)
class Lattice:
    """Each point's row and column, and how far in cells the worst of them lies from its node.

    `crs` is given where longitudes and latitudes had to be projected.
    """

    rows: Array
    columns: Array
    transform: Transform
    misfit: float
    crs: str = ""

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.rows.max()) + 1, int(self.columns.max()) + 1

    @property
    def is_filled(self) -> bool:
        """Whether the points are dense enough, and have neighbours, as scattered ones do not."""
        height, width = self.shape
        if self.misfit > OFF_NODE or len(self.rows) < _LEAST_COVER * height * width:
            return False
        nodes = np.unique(self.rows * (width + 1) + self.columns)
        return all(np.isin(nodes + step, nodes).mean() >= 0.2 for step in (1, width + 1))


def find_lattice(x: Array, y: Array, may_be_degrees: bool) -> Lattice | None:
    """The grid of these points, or nothing if they are scattered."""
    if not ((np.abs(x) < 1e12) & (np.abs(y) < 1e12)).all():
        return None
    may_be_degrees &= bool(np.abs(x).max() <= 360 and np.abs(y).max() <= 90)
    if may_be_degrees:
        x = _unwrapped(x)
    best = None
    for fit in (_upright, *[mercator] * may_be_degrees, _rotated):
        found = fit(x, y)
        if found and found.is_filled and not (best and best.misfit < 3 * found.misfit):
            best = found
        if best and best.misfit < _ON_NODE:
            break
    return best


def _unwrapped(longitudes: Array) -> Array:
    """Longitudes that run on across 180°, or across 0° where they are counted to 360°."""
    distinct = np.unique(longitudes)
    gaps = np.diff(distinct)
    if len(gaps) < 2:
        return longitudes
    # A small survey may lack some columns just where its longitudes jump.
    widest = np.median(gaps) * (8.5 if gaps.max() > 300 else 1.5)
    if not 0 <= 360 - np.ptp(distinct) < widest < gaps.max() / 2:
        return longitudes
    joined = np.where(longitudes <= distinct[gaps.argmax()], longitudes + 360, longitudes)
    return joined - 360 * (joined.max() > 360)


def _upright(x: Array, y: Array) -> Lattice | None:
    across, down = _along(x), _along(-y)
    if not (across and down):
        return None
    (columns, west, dx, one), (rows, north, dy, other) = across, down
    return Lattice(
        rows, columns, (west - dx / 2, dx, 0.0, dy / 2 - north, 0.0, -dy), max(one, other)
    )


def mercator(longitudes: Array, latitudes: Array) -> Lattice | None:
    """Rows that are evenly spaced on a spherical Mercator map, as satellite gravity is."""
    if not (np.abs(latitudes).max() <= 89 and np.abs(longitudes).max() <= 360):
        return None
    longitudes = longitudes - 360 * (longitudes.min() >= 180)
    middle = 180 * bool(longitudes.max() > 180)  # No CRS should part the grid at its own border.
    x = EQUATORIAL_RADIUS * np.radians(longitudes - middle)
    found = _upright(x, EQUATORIAL_RADIUS * np.arcsinh(np.tan(np.radians(latitudes))))
    if found is None:
        return None
    system = crs.reference(crs.by_code("3857"))
    if middle:
        system.ImportFromProj4(f"+proj=merc +R={EQUATORIAL_RADIUS} +lon_0=180")
    return replace(found, crs=system.ExportToWkt())


def _rotated(x: Array, y: Array) -> Lattice | None:
    """Take the angle from the points round the middle one, and then fit more and more of them."""
    points = np.unique(x + 1j * y)
    if len(points) < 9:
        return None
    middle = points[np.abs(points - points.mean()).argmin()]
    points = points[np.argsort(np.abs(points - middle))] - middle
    near = points[:400]
    turn = np.exp(1j * np.angle(_shortest_step(near)))
    first = _upright((near / turn).real, (near / turn).imag)
    if first is None:
        return None
    # The place of a node is `origin` plus `along` for each column and `down` for each row.
    origin, along, down = 0j, first.transform[1] * turn, 1j * first.transform[5] * turn

    def nodes(some: Array) -> Array:
        area = (along.conjugate() * down).imag
        at = [(side.conjugate() * (some - origin)).imag / area for side in (along, -down)]
        return np.array(at)

    for power in range(math.ceil(math.log(max(len(points) / 400, 1), 6)) + 1):
        some = points[: 400 * 6**power]
        design = np.column_stack([np.ones(len(some)), *np.rint(nodes(some))])
        origin, down, along = np.linalg.lstsq(design, some, rcond=None)[0].tolist()
        # Rows that lean on the columns are more likely flight lines than a grid.
        if not abs((along.conjugate() * down).real) < -0.01 * (along.conjugate() * down).imag:
            return None
    at = nodes(x + 1j * y - middle)
    whole = np.rint(at)
    if not np.abs(whole).max() < 1e9:
        return None
    top, left = whole.min(axis=1)
    corner = complex(middle + origin + (top - 0.5) * down + (left - 0.5) * along)
    transform = corner.real, along.real, down.real, corner.imag, along.imag, down.imag
    rows, columns = (whole - [[top], [left]]).astype(int)
    return Lattice(rows, columns, transform, float(np.abs(at - whole).max()))


def _shortest_step(points: Array) -> complex:
    """From a node to its nearest neighbour. Rounding matters less over ever longer runs of them."""
    tree = spatial.cKDTree(np.column_stack([points.real, points.imag]))
    steps = points[tree.query(tree.data, 2)[1][:, 1]] - points
    step = np.median(np.abs(steps)) * np.exp(1j * np.angle(np.exp(4j * np.angle(steps)).sum()) / 4)

    def runs(step: complex, count: int) -> Array:
        aims = points + count * step
        gaps, found = tree.query(np.column_stack([aims.real, aims.imag]))
        return np.asarray((points[found] - points)[gaps < 0.4 * abs(step)] / count)

    step = max(step, 1j * step, key=lambda one: len(runs(one, 1)))
    for count in (1, 2, 4, 8, 16, 32):
        if len(found := runs(step, count)) >= 4:
            step = found.mean()
    return complex(step)


def _along(coordinates: Array) -> tuple[Array, float, float, float] | None:
    """Each point's node along one axis, the first node's place, the spacing and the misfit."""
    distinct, which = np.unique(coordinates, return_inverse=True)
    gaps = np.diff(distinct)
    for noise in _noise_levels(gaps):
        steps = np.where(gaps > noise, gaps, 0)
        least = steps[steps > 0].min()
        if steps.sum() > 20 * least * np.count_nonzero(steps):
            continue
        single = steps[(steps > 0) & (steps < 1.75 * least)].mean()
        nodes = np.append(0, np.cumsum(np.round(steps / single)))
        offsets = nodes - nodes.mean()
        spacing = offsets @ (distinct - distinct.mean()) / (offsets @ offsets)
        first = distinct.mean() - spacing * nodes.mean()
        if (misfit := np.abs(first + spacing * nodes - distinct).max()) <= OFF_NODE * spacing:
            place, step = float(f"{first:.13g}"), float(f"{spacing:.11g}")
            return nodes.astype(int)[which], place, step, float(misfit / spacing)
    return None


def _noise_levels(gaps: Array) -> Iterator[float]:
    """The sizes of gap to try as rounding error: one node may be written in two ways."""
    if gaps.size:
        yield 0.0
        sizes = np.sort(gaps)
        yield from sizes[:-1][sizes[1:] > 3 * sizes[:-1]][::-1][:8].tolist()
