"""The geometry of closed loops, each of which is a row with one vertex for each of the RAYS.

A place is a complex number: its row, plus i times its column.
"""

from __future__ import annotations

import numpy as np

from ..base import Array

RAYS = np.exp(2j * np.pi * np.arange(48) / 48).astype(np.complex64)


def from_samples(places: Array, every: int) -> Array:
    """Places on a map that has one sample for `every` so many pixels, as places on the pixels."""
    return places * every + (every - 1) / 2 * (1 + 1j)


def sampled_at(grid: Array, places: Array, every: int = 1) -> Array:
    """The values at places on the pixels, of a map with one sample for `every` so many."""
    # scipy's own interpolation is slower, and took no complex numbers before its version 1.6.
    rows, columns = _rows_and_columns(grid, places, every)
    top, left = rows.astype(np.int32), columns.astype(np.int32)
    down: Array = rows - top.astype(np.float32)
    along: Array = columns - left.astype(np.float32)
    corners, flat = (top * grid.shape[1] + left).astype(np.intp), grid.ravel()

    def along_row(offset: int) -> Array:
        first, values = flat[offset:].take(corners), flat[offset + 1 :].take(corners)
        values -= first
        values *= along
        values += first
        return values

    upper, values = along_row(0), along_row(grid.shape[1])
    values -= upper
    values *= down
    values += upper
    return values


def nearest_to(grid: Array, places: Array, every: int) -> Array:
    """As `sampled_at`, but from the nearest sample alone, which is quicker."""
    rows, columns = (np.rint(x).astype(np.intp) for x in _rows_and_columns(grid, places, every))
    return np.asarray(grid.ravel().take(rows * grid.shape[1] + columns))


def _rows_and_columns(grid: Array, places: Array, every: int) -> list[Array]:
    """Those of a map's samples, kept just inside its last row and column."""
    return [
        np.clip((x.astype(np.float32) - (every - 1) / 2) / every, 0, side - 1.001)
        for x, side in zip((places.real, places.imag), grid.shape)
    ]


def ellipses(loops: Array) -> Array:
    """The ellipse that fits each loop, with a vertex for each ray."""
    forward, backward = (np.mean(loops * rays, 1, keepdims=True) for rays in (RAYS.conj(), RAYS))
    return np.asarray(centroids(loops)[:, None] + forward * RAYS + backward * RAYS.conj())


def _triangles(loops: Array) -> tuple[Array, Array, Array]:
    """Each loop as triangles from its mean vertex: their areas, and their other two corners."""
    one = loops - loops.mean(axis=1, keepdims=True)
    other = np.roll(one, -1, axis=1)
    return (one.conj() * other).imag / 2, one, other


def areas(loops: Array) -> Array:
    return np.abs(_triangles(loops)[0].sum(axis=1))


def centroids(loops: Array) -> Array:
    area, one, other = _triangles(loops)
    return np.asarray(loops.mean(axis=1) + (area * (one + other)).sum(1) / (3 * area.sum(1)))


def reaches(loops: Array) -> Array:
    """The most rows or columns by which each loop runs from its centre."""
    spokes = loops - centroids(loops)[:, None]
    return np.asarray(np.maximum(abs(spokes.real), abs(spokes.imag)).max(axis=1))


def long_axes(loops: Array) -> tuple[Array, Array]:
    """The length over the width of the ellipse with each loop's moments, and its angle."""
    area, one, other = _triangles(loops)
    weights, middle = area / area.sum(1, keepdims=True), centroids(loops) - loops.mean(axis=1)
    spread = (weights * (abs(one) ** 2 + abs(other) ** 2 + abs(one + other) ** 2)).sum(1) / 12
    lean = (weights * (one**2 + other**2 + (one + other) ** 2)).sum(1) / 12
    spread, lean = spread - abs(middle) ** 2, lean - middle**2
    return np.sqrt((spread + abs(lean)) / (spread - abs(lean))), np.angle(lean) / 2


def normals(loops: Array) -> Array:
    """The outward direction at each vertex."""
    chords = np.roll(loops, -1, axis=1) - np.roll(loops, 1, axis=1)
    return np.asarray(-1j * chords / np.maximum(np.abs(chords), 1e-9))


def overlaps(loops: Array, other: Array) -> Array:
    """For each loop, the share of it that lies in the other, or that of the other which lies in it.

    The larger counts. Each share is tried on a ring of points a little inside the outline.
    """

    def inside(inner: Array, outer: Array) -> Array:
        spokes = outer[:, None] - (0.8 * inner + 0.2 * inner.mean(axis=1, keepdims=True))[..., None]
        winding = np.angle(np.roll(spokes, -1, axis=2) * spokes.conj()).sum(axis=2)
        return np.asarray(np.mean(np.abs(winding) > np.pi, axis=1))

    return np.asarray(np.maximum(inside(loops, other[None]), inside(other[None], loops)))
