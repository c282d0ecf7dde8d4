"""Draws the lines of one block, from the ridges that the network reads in it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from ..base import Array
from ..base.lazy_scipy import ndimage
from .linking import is_beside, linked
from .polylines import Polylines
from .reading import Reading
from .tracing import crests

_KINK = np.radians(42)  # A ridge that turns this much within three pixels has met another.


class Value(IntEnum):
    """The rows of the values that each point carries. From the third on, they are its `traits`."""

    CONFIDENCE = 0
    IS_FAULT = 1
    DYKE = 2
    LOG_DEPTH = 3
    LOG_ERROR = 4
    HIGH = 5  # Positive where the field is high over the point.
    RISE_DOWN = 6  # How the field rises toward the next row,
    RISE_ALONG = 7  # and toward the next column.


@dataclass(frozen=True)
class Demands:
    """What a ridge must have to be drawn, at a sensitivity of 0, a half and 1, in pixels."""

    height: tuple[float, float, float]  # at every point
    mean: tuple[float, float, float]  # height, along the whole line
    length: tuple[float, float, float]
    widest_gap: float


EDGES = Demands((0.55, 0.3, 0.15), (0.8, 0.5, 0.2), (24, 10, 5), 16)
FAULTS = Demands((0.5, 0.25, 0.15), (0.7, 0.42, 0.25), (50, 30, 16), 24)


def draw(reading: Reading, sensitivity: float) -> Polylines:
    """The contacts, dykes and faults of a block, in its pixels, with the rows of `Value`."""

    def described(lines: Polylines, confidence: Array, is_fault: bool) -> Polylines:
        def at(grid: Array) -> Array:
            return _sampled(grid, lines.points, len(reading.edge) // len(grid))

        values = [at(confidence), np.full(lines.line.size, is_fault), *map(at, reading.traits)]
        return replace(lines, values=np.array(values, np.float32))

    edges = described(_ridges(reading.edge, 1, EDGES, sensitivity), reading.near, False)
    faults = described(_ridges(reading.fault, 2, FAULTS, sensitivity), reading.fault, True)
    # A contact along a fault is that fault, and a dyke that fills one is still a dyke.
    is_dyke = edges.running_mean(edges.values[Value.DYKE], 12) > 0.5
    faults = faults.where(~_mostly(faults, is_beside(faults, edges.where(is_dyke), 2.5)))
    edges = edges.where(is_dyke | ~_mostly(edges, is_beside(edges, faults, 2.5)))
    return Polylines.together([edges, faults])


def _mostly(lines: Polylines, is_so: Array) -> Array:
    return lines.running_mean(is_so, 4) > 0.5


def _sampled(grid: Array, points: Array, step: int) -> Array:
    """The values at points, of a map that has one for every `step` pixels."""
    at = (points - (step - 1) / 2) / step
    return np.asarray(ndimage.map_coordinates(grid, at, order=1, mode="nearest"))


def _ridges(heights: Array, step: int, demands: Demands, sensitivity: float) -> Polylines:
    least, mean, length = (
        np.interp(sensitivity, (0, 0.5, 1), ends)
        for ends in (demands.height, demands.mean, demands.length)
    )

    def height(points: Array) -> Array:
        return _sampled(heights, points, step)

    def is_on_the_ridge(one: Array, other: Array) -> Array:
        shares = np.linspace(0.1, 0.9, 7)[:, None, None]
        return np.mean([height(at) for at in one + shares * (other - one)], axis=0) > least / 2

    smooth = ndimage.gaussian_filter(heights, 0.8, mode="nearest")
    lines = crests(np.where(smooth > least / 3, smooth, np.nan))
    lines = replace(lines, points=lines.points * step + (step - 1) / 2)
    lines = lines.where(height(lines.points) > least).evenly().smoothed(1)
    lines = lines.where(lines.turns(np.eye(2), 3 * step) < _KINK)
    lines = lines.only(lines.lengths() > 2.5 * step)
    lines = linked(lines, demands.widest_gap, is_on_the_ridge).evenly().smoothed(2 * step)
    if not len(lines):
        return lines
    return lines.only((lines.mean(height(lines.points)) > mean) & (lines.lengths() > length))
