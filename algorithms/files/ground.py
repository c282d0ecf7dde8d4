"""Measures a grid's cells in metres on the ground, whatever its CRS."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from osgeo import osr

from ...core.base import Array, Cell, InputError, Layout
from ...core.base.units import DEGREES, METRES_PER
from . import crs
from .gdal_errors import explained

# A projection that is truer than this, as UTM is, is taken at its word.
_TRUE_TO_SCALE = 0.005


@dataclass(frozen=True)
class Location:
    """A point of the grid. `north` is the bearing of true north from grid north, in degrees."""

    longitude: float
    latitude: float
    north: float


@dataclass(frozen=True)
class Ground:
    """How a grid lies on the ground.

    `cell` is the cell at its centre, and `error` the largest share by which another differs from
    it. `places` has the centre first, and is empty where only a unit of length is known.
    """

    cell: Cell
    error: float = 0.0
    places: tuple[Location, ...] = ()


def measure(layout: Layout, coordinates: str, name: str, count: int = 3) -> Ground:
    """Measure a grid on the ground, at `count` × `count` points. The count must be odd.

    `coordinates` is a CRS as WKT, or the name of a unit.
    """
    if coordinates in METRES_PER:
        return Ground(Cell.from_steps(layout.steps * METRES_PER[coordinates]))
    system = crs.reference(osr.SRS_WKT_WGS84_LAT_LONG if coordinates == DEGREES else coordinates)
    if not (system.IsProjected() or system.IsGeographic()):
        return Ground(Cell.from_steps(layout.steps * system.GetLinearUnits()))

    points = np.roll(layout.spread(count), -(count**2 // 2), axis=1)
    where, jacobians = _jacobians(system, points, 0.01 * np.hypot(*layout.steps).min())
    usable = np.isfinite(jacobians).all(axis=(1, 2))
    if not usable[0] or (system.IsGeographic() and np.abs(where[1]).max() > 90.001):
        raise InputError(
            f"The coordinates of “{name}” lie outside its CRS, {system.GetName()}: "
            "assign the layer its true CRS."
        )
    where, jacobians = where[:, usable], jacobians[usable]

    # Grid north is up the y axis, except in the CRSs whose axes point west and south.
    turned = osr.OAO_West in (system.GetAxisOrientation(None, axis) for axis in (0, 1))
    axes = np.round(_rotation(jacobians[0])) if turned else np.eye(2)
    turns = [axes @ _rotation(jacobian).T for jacobian in jacobians]
    scales = [turn @ jacobian for turn, jacobian in zip(turns, jacobians)]
    scale = scales[0]
    if system.IsProjected() and _distortion(scale, axes * system.GetLinearUnits()) < _TRUE_TO_SCALE:
        scale = axes * system.GetLinearUnits()
    places = tuple(
        Location((longitude + 180) % 360 - 180, latitude, math.degrees(math.atan2(*turn[:, 1])))
        for (longitude, latitude), turn in zip(where.T.tolist(), turns)
    )
    error = max(_distortion(other, scale) for other in scales)
    return Ground(Cell.from_steps(scale @ layout.steps), error, places)


def metres_in_units(wkt: str, x: float, y: float, name: str) -> tuple[float, float]:
    """The metres on the ground in one unit of x and in one of y, at a place."""
    size = 1e-3 if crs.reference(wkt).IsGeographic() else 1.0
    cell = measure(Layout((x, size, 0.0, y, 0.0, -size), (1, 1)), wkt, name, 1).cell
    return cell.dx / size, cell.dy / size


def _jacobians(system: osr.SpatialReference, points: Array, step: float) -> tuple[Array, Array]:
    """The points in degrees, and at each the metres east and north for a unit of x and of y."""
    shifts = step * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])
    shifted = (points.T[None] + shifts[:, None]).reshape(-1, 2)
    geographic = crs.reference(system.CloneGeogCS().ExportToWkt())
    if system.IsProjected():
        transform = osr.CoordinateTransformation(system, geographic)
        shifted = np.array([_transformed(transform, point) for point in shifted.tolist()])
    longitude, latitude = (shifted * geographic.GetAngularUnits()).T.reshape(2, len(shifts), -1)

    # Differences of Earth-centred positions also work across a pole or the date line.
    major = system.GetSemiMajor()
    flattened = (system.GetSemiMinor() / major) ** 2
    sin, cos = np.sin(latitude), np.cos(latitude)
    position = np.array([cos * np.cos(longitude), cos * np.sin(longitude), flattened * sin])
    position *= major / np.sqrt(cos**2 + flattened * sin**2)
    slopes = (position[:, 1:3] - position[:, 3:5]) / (2 * step)
    east = [-np.sin(longitude[0]), np.cos(longitude[0]), 0 * sin[0]]
    north = [-sin[0] * np.cos(longitude[0]), -sin[0] * np.sin(longitude[0]), cos[0]]
    jacobians = np.einsum("gcp,cap->pga", np.array([east, north]), slopes)
    meridian = float(system.GetAttrValue("PRIMEM", 1) or 0)
    return np.array([np.degrees(longitude[0]) + meridian, np.degrees(latitude[0])]), jacobians


def _transformed(transform: osr.CoordinateTransformation, point: list[float]) -> list[float]:
    try:
        with explained("", ""):
            found = transform.TransformPoint(*point)[:2]
    except InputError:
        return [math.nan] * 2
    return [value if math.isfinite(value) else math.nan for value in found]


def _rotation(matrix: Array) -> Array:
    left, _, right = np.linalg.svd(matrix)
    return left @ right


def _distortion(scale: Array, assumed: Array) -> float:
    """The largest relative error of a length, where `assumed` stands for `scale`."""
    inverse = np.linalg.pinv(assumed)  # Unlike inv, it wakes no threads.
    return float(np.abs(np.linalg.svd(scale @ inverse)[1] - 1).max())
