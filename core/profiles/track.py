"""The even steps of a profile across a grid, and the grid's values at any places."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import Array, Cell, InputError, Layout
from ..base.blocks import WindowedGrid

_MOST_SAMPLES = 2**22  # as many as the longest side of a grid
_CHORD = 5  # samples either way, over which a mapped line's strike is taken
_REACH_IN_CELLS, _REACH_IN_DEPTHS = 30, 10  # either side of a line. The longer reach counts.
_PIECE = 512  # cells each way that are read at once


@dataclass(frozen=True)
class Track:
    """The rows and columns of a profile's samples, and their `distance` along it in metres."""

    places: Array
    distance: Array

    @staticmethod
    def along(vertices: Array, layout: Layout, cell: Cell) -> Track:
        """Samples about a cell apart, from end to end of a line with these x and y."""
        if vertices.ndim != 2 or vertices.shape[1] < 2 or not np.isfinite(vertices[:, :2]).all():
            raise InputError("The profile's `line` is unclear: give an x and a y for each vertex.")
        corners = layout.to_cells(*vertices[:, :2].T)
        run = np.append(0, np.cumsum(np.hypot(*(cell.steps @ np.diff(corners)))))
        steps = run[-1] / min(cell.dx, cell.dy)
        if not steps:
            raise InputError("The profile has no length: give it two different ends.")
        if steps > _MOST_SAMPLES:
            raise InputError(
                f"The profile is {run[-1] / 1000:,.0f} km long, which is far more than the grid: "
                "check that its coordinates are in the grid's CRS."
            )
        distance = np.linspace(0, run[-1], max(round(steps), 1) + 1)
        return Track(np.array([np.interp(distance, run, own) for own in corners]), distance)

    @property
    def step(self) -> float:
        return float(self.distance[1])

    def at(self, samples: Array | float) -> Array:
        """The rows and columns at fractional numbers of samples."""
        numbers = np.arange(len(self.distance))
        return np.array([np.interp(samples, numbers, own) for own in self.places])


def line_across(path: Array, point: Array, depth: float, layout: Layout, cell: Cell) -> Array:
    """The ends of a profile that crosses a mapped line squarely, as near to `point` as it can.

    It runs eastward, and is long enough for a source at `depth` metres, which may be NaN.
    """
    track = Track.along(path, layout, cell)
    away = cell.steps @ (track.places - layout.to_cells(*point[:, None]))
    nearest = int(np.hypot(*away).argmin())
    east, north = cell.steps @ (track.at(nearest + _CHORD) - track.at(nearest - _CHORD))
    reach = np.fmax(_REACH_IN_CELLS * cell.longest, _REACH_IN_DEPTHS * depth)
    angle = np.arctan2(north, east) % np.pi - np.pi / 2
    half = cell.rates @ (np.cos(angle), np.sin(angle)) * reach
    return layout.to_map(*(track.places[:, [nearest]] + np.outer(half, (-1, 1)))).T


def values_at(grid: WindowedGrid, places: Array, *, cubic: bool = True) -> Array:
    """The grid at fractional rows and columns, with NaN in its empty cells and outside it.

    Only the cells near the places are read. A cubic keeps the peaks of a field, on which its depth
    rests, but would overshoot the sharp crests of a filter.
    """
    flat = places.reshape(2, -1)
    found = np.full(flat.shape[1], np.nan)
    sides = np.array(grid.shape)[:, None]
    inside = np.flatnonzero(((flat >= -0.5) & (flat <= sides - 0.5)).all(axis=0))
    flat = np.clip(flat, 0, sides - 1)
    down, along = flat[:, inside].astype(int) // _PIECE
    pieces = down * (grid.shape[1] // _PIECE + 1) + along
    for piece in np.unique(pieces):
        own = inside[pieces == piece]
        first = flat[:, own].min(axis=1).astype(int) - 1
        end = flat[:, own].max(axis=1).astype(int) + 3
        start, stop = np.maximum(first, 0), np.minimum(end, grid.shape)
        rows, columns = map(slice, start.tolist(), stop.tolist())
        block = grid.values((rows, columns)).astype(float)
        block = np.pad(block, list(zip(start - first, end - stop)), constant_values=np.nan)
        found[own] = _interpolated(block, flat[:, own] - first[:, None], cubic)
    return found.reshape(places.shape[1:])


def _interpolated(block: Array, places: Array, cubic: bool) -> Array:
    """Beside an empty cell, a place takes the mean of the nearest cells that have data."""
    (row, column), t = places.astype(int), places % 1
    taps = np.arange(-1, 3)[:, None]
    near = block[(row + taps)[:, None], (column + taps)[None]]
    linear = np.einsum("ip,jp->ijp", *(np.array([1 - own, own]) for own in t))
    is_known = np.isfinite(near[1:3, 1:3])
    total = (linear * np.where(is_known, near[1:3, 1:3], 0)).sum(axis=(0, 1))
    found = total / np.maximum((linear * is_known).sum(axis=(0, 1)), 1e-9)
    if cubic:  # Lagrange's, through four cells each way.
        weights = np.array(
            [
                -t * (t - 1) * (t - 2) / 6,
                (t + 1) * (t - 1) * (t - 2) / 2,
                -(t + 1) * t * (t - 2) / 2,
                (t + 1) * t * (t - 1) / 6,
            ]
        )
        smooth = np.einsum("ip,jp,ijp->p", weights[:, 0], weights[:, 1], near)
        found = np.where(np.isfinite(smooth), smooth, found)
    return np.where(np.isfinite(block[tuple(np.rint(places).astype(int))]), found, np.nan)
