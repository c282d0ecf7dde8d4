"""Puts scattered points, or a grid that is drawn, on a map whose metres are those of the ground."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from osgeo import osr

from ...core.base import Array, Cell, InputError, Layout, spans
from ...core.base.progress import report
from ...core.base.units import DEGREES, METRES_PER
from . import crs, ground
from .axis_order import stray_zeros
from .gdal_errors import explained
from .points import fits_degrees

_WIDEST_FOR_UTM = 4.5  # degrees from a zone's middle
_WIDEST = 45.0  # degrees from a survey's middle
_TRUE_ENOUGH = 0.02
_CLEAR_OF_ZERO = 1  # widths of the survey. On the Earth, unlike on a local grid, no peg is at 0, 0.
_OUR_OWN = "Stereographic about latitude"  # how the name of such a projection starts


def in_metres(places: Array, coordinates: str, name: str) -> tuple[Array, str, float]:
    """The points in metres, their CRS or unit, and the metres in one unit of that.

    Points in degrees, or on a map far from true scale such as Web Mercator, are projected anew.
    """
    if coordinates in METRES_PER:
        return places * METRES_PER[coordinates], coordinates, METRES_PER[coordinates]
    system = crs.reference(crs.for_features(coordinates))
    places = _without_zeros(places)
    if system.IsGeographic():
        places = _as_degrees(places, name)
    elif _is_true_to_scale(system, np.array([np.nanmedian(own) for own in places.T]), name):
        return places * system.GetLinearUnits(), coordinates, float(system.GetLinearUnits())
    sample = places[np.flatnonzero(np.isfinite(places).all(axis=1))[:: len(places) // 5000 + 1]]
    degrees = _moved(sample, system, crs.reference(crs.for_features(DEGREES)))
    fitting = _fitting(degrees[np.isfinite(degrees).all(axis=1)], name)
    return _moved(places, system, crs.reference(fitting)), fitting, 1.0


def latitudes(places: Array, wkt: str, name: str) -> Array:
    """In degrees, with NaN for a point that has no place."""
    system, places = crs.reference(wkt), _without_zeros(places)
    places = _as_degrees(places, name) if system.IsGeographic() else places
    return _moved(places, system, crs.reference(crs.for_features(DEGREES)))[:, 1]


def _as_degrees(places: Array, name: str) -> Array:
    if not fits_degrees(*places.T):
        raise InputError(
            f"The coordinates of “{name}” are not degrees, as its CRS says they are: assign the "
            "layer its true CRS."
        )
    is_inside = (np.abs(places[:, 0]) <= 360) & (np.abs(places[:, 1]) <= 90)
    return places if is_inside.all() else np.where(is_inside[:, None], places, np.nan)


def _without_zeros(places: Array) -> Array:
    """A logger writes 0, 0 when it has no fix. Such rows must not choose the projection."""
    is_stray = stray_zeros(places[:, 0], places[:, 1], _CLEAR_OF_ZERO)
    return np.where(is_stray[:, None], np.nan, places) if is_stray.any() else places


@dataclass(frozen=True)
class Drawing:
    """A CRS in which a grid keeps its shape, and the ground `metres` in one unit of it.

    `operation` leads there from the grid's own CRS, where PROJ's own choice would not do.
    """

    crs: str
    metres: float
    operation: str = ""


def to_draw_in(layout: Layout, coordinates: str, cell: Cell, name: str) -> Drawing:
    own = crs.for_features(coordinates)
    if not crs.reference(own).IsGeographic():
        return Drawing(own, cell.dx / float(np.hypot(*layout.steps[:, 1])))
    degrees = layout.spread(10).T
    with suppress(InputError):
        fitting = _fitting(degrees, name)
        if np.abs(degrees[:, 0]).max() > 180:
            return _beyond_180(own, degrees, crs.reference(fitting))
        return Drawing(fitting, 1.0)
    # It spans too much of the Earth.
    return Drawing(own, cell.dy / float(np.hypot(*layout.steps[:, 0])))


def is_our_own(wkt: str) -> bool:
    """Whether the plugin made this projection up, so that its eastings mean nothing to others."""
    return str(crs.reference(wkt).GetName()).startswith(_OUR_OWN)


def _beyond_180(own: str, degrees: Array, fitting: osr.SpatialReference) -> Drawing:
    """A map from which the way back leads to the grid's own longitudes, such as 250°.

    QGIS asks the grid for what lies under each pixel, and PROJ would answer −110° without “+over”.
    """
    longitude, latitude = np.round(degrees.mean(axis=0)).tolist()
    if abs(fitting.GetProjParm("latitude_of_origin")) == 90:  # The grid rings a pole.
        latitude = math.copysign(90, latitude)
    system, earth = _stereographic(latitude, longitude), crs.reference(own)
    system.CopyGeogCSFrom(earth)
    operation = (
        "+proj=pipeline +step +proj=unitconvert +xy_in=deg +xy_out=rad +step +proj=stere +over "
        f"+lat_0={latitude} +lon_0={longitude} +a={earth.GetSemiMajor()} +b={earth.GetSemiMinor()}"
    )
    return Drawing(system.ExportToWkt(), 1.0, operation)


def _is_true_to_scale(system: osr.SpatialReference, centre: Array, name: str) -> bool:
    metres = ground.metres_in_units(system.ExportToWkt(), centre[0], centre[1], name)
    return max(abs(own / system.GetLinearUnits() - 1) for own in metres) < _TRUE_ENOUGH


def _fitting(degrees: Array, name: str) -> str:
    """UTM if one zone will do, and otherwise a stereographic map about the survey's middle."""
    longitudes, latitudes = degrees.T
    mean = np.degrees(np.angle(np.exp(1j * np.radians(longitudes)).mean()))
    longitudes = mean + (longitudes - mean + 180) % 360 - 180
    (west, south), (east, north) = np.percentile([longitudes, latitudes], (2, 98), axis=1)
    middle, latitude = (west + east) / 2, (south + north) / 2
    zone = int(middle // 6)
    if (
        np.abs(np.subtract((west, east), 6 * zone + 3)).max() < _WIDEST_FOR_UTM
        and abs(latitude) < 80
    ):
        return crs.by_code(str((32601 if latitude >= 0 else 32701) + (zone + 30) % 60))
    if east - west > 180 and min(abs(south), abs(north)) > _WIDEST and south * north > 0:
        middle, latitude = 0, np.sign(latitude) * 90
    elif max((east - west) * np.cos(np.radians(latitude)), north - south) > 2 * _WIDEST:
        raise InputError(
            f"The points of “{name}” span too much of the Earth for one flat grid: select those "
            "of one region, and check that the layer's CRS is right."
        )
    return str(_stereographic(latitude, (middle + 180) % 360 - 180).ExportToWkt())


def _stereographic(latitude: float, longitude: float) -> osr.SpatialReference:
    system = crs.reference("")
    system.ImportFromProj4(f"+proj=stere +lat_0={latitude:.0f} +lon_0={longitude:.0f} +datum=WGS84")
    system.SetProjCS(f"{_OUR_OWN} {latitude:.0f}, longitude {longitude:.0f}")
    return system


def _moved(places: Array, source: osr.SpatialReference, target: osr.SpatialReference) -> Array:
    moved = np.full(places.shape, np.nan, order="F")
    with explained("The points cannot be projected", "assign the layer its true CRS"):
        transform = osr.CoordinateTransformation(source, target)
        for part in spans(len(places), 2**15):
            report(part.start / len(places))
            if (is_usable := np.isfinite(places[part]).all(axis=1)).any():
                found = transform.TransformPoints(places[part][is_usable].tolist())
                moved[part][is_usable] = np.array(found)[:, :2]
    moved[np.isinf(moved)] = np.nan
    return moved
