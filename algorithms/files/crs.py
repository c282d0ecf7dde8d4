"""Looks up and compares CRSs, and records a grid's coordinates where it has none."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from functools import cache, lru_cache

import numpy as np
from osgeo import osr

from ...core.base import InputError
from ...core.base.units import DEGREES, METRES_PER, unit_named
from .gdal_errors import explained

# Our results record what was settled, so that the next step need not ask again.
METADATA_KEY = "PFEDGES_COORDINATES"
# Surveys overstep the edge of a zone. This share of its width is still clear of a local grid's 0.
_MARGIN = 0.2
_LEAST_MARGIN = 100_000.0  # metres, for the CRS of a town or a county


def reference(wkt: str) -> osr.SpatialReference:
    """The CRS with x east and y north, as geotransforms have it."""
    crs = osr.SpatialReference(wkt)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def same(one: str, other: str) -> bool:
    return bool(reference(one).IsSame(reference(other))) if one and other else one == other


def is_placed(wkt: str) -> bool:
    """Whether a CRS says where on the Earth it lies. GeoPackage calls a missing one “Undefined”."""
    system = reference(wkt)
    is_real = system.IsProjected() or system.IsGeographic()
    return bool(is_real and not system.GetName().startswith("Undefined"))


def in_degrees(wkt: str) -> str:
    """The longitude and latitude on which a projection rests. WGS 84 stands in for grads."""
    earth = reference(wkt).CloneGeogCS()
    is_usual = math.isclose(earth.GetAngularUnits(), math.radians(1)) and not float(
        earth.GetAttrValue("PRIMEM", 1) or 0
    )
    return str(earth.ExportToWkt()) if is_usual else for_features(DEGREES)


def metres_in_unit(coordinates: str) -> float | None:
    """The length of the unit of a projected CRS, or of a unit that is given by its name."""
    if not coordinates or unit_named(coordinates):
        return METRES_PER.get(coordinates)
    system = reference(coordinates)
    return float(system.GetLinearUnits()) if system.IsProjected() else None


def has_north_first(wkt: str) -> bool:
    """Whether surveyors write the northing first in this projected CRS."""
    return bool(_official(wkt).EPSGTreatsAsNorthingEasting())


@lru_cache(maxsize=16)
def area_of(wkt: str) -> tuple[float, float, float, float] | None:
    """The west, south, east and north of where a CRS is used, with a margin, if that is known."""
    system = _official(wkt)
    use, zone = system.GetAreaOfUse(), system.GetUTMZone()
    if use and use.west_lon_degree >= -180:
        west, east = use.west_lon_degree, use.east_lon_degree
        south, north = use.south_lat_degree, use.north_lat_degree
    elif zone:
        west, east = 6 * abs(zone) - 186, 6 * abs(zone) - 180
        south, north = (0, 84) if zone > 0 else (-80, 0)
    else:
        return None
    east += 360 if east < west else 0
    if system.IsGeographic():
        return west, south, east, north
    nodes = [(x, y) for x in np.linspace(west, east, 9) for y in np.linspace(south, north, 9)]
    with suppress(InputError), explained("", ""):
        project = osr.CoordinateTransformation(reference(in_degrees(wkt)), reference(wkt))
        places = np.array(project.TransformPoints(nodes))[:, :2]
        if np.isfinite(places).all():
            least = _LEAST_MARGIN / system.GetLinearUnits()
            margin = np.maximum(_MARGIN * np.ptp(places, axis=0), least)
            low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
            return low[0], low[1], high[0], high[1]
    return None


def _official(wkt: str) -> osr.SpatialReference:
    """The CRS as EPSG defines it, since WKT may leave out its area and the order of its axes."""
    system = reference(wkt)
    code = system.GetAuthorityCode(None) or ""
    if system.GetAuthorityName(None) == "EPSG" and code.isdecimal():
        with suppress(InputError), explained("", ""):
            if (official := osr.SpatialReference()).ImportFromEPSGA(int(code)) == 0:
                return official
    return system


def by_code(code: str) -> str:
    """The WKT of an EPSG code, or nothing."""
    if code not in _codes().values():
        return ""
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(int(code))
    return str(crs.ExportToWkt())


def by_name(name: str) -> str:
    """The WKT of the EPSG CRS that has this name, whatever its spaces and case, or nothing."""
    return by_code(_codes().get(_letters(name), ""))


def mentioned(text: str) -> str:
    """The WKT of the one CRS that some text names in full or by its EPSG code, or nothing."""
    codes = set(re.findall(r"(?i)EPSG\W{0,3}(\d{4,5})\b", text))
    if not codes:
        letters = _letters(text)
        names = [name for name in _codes() if "zone" in name and name in letters]
        codes = {_codes()[name] for name in names if not any(name in n != name for n in names)}
    return by_code(codes.pop()) if len(codes) == 1 else ""


@cache
def _codes() -> dict[str, str]:
    kinds = (osr.OSR_CRS_TYPE_PROJECTED, osr.OSR_CRS_TYPE_GEOGRAPHIC_2D)
    found = [c for c in osr.GetCRSInfoListFromDatabase("EPSG") if c.type in kinds]
    return {_letters(c.name) + (f" {c.code}" if c.deprecated else ""): c.code for c in found}


def _letters(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def to_record(coordinates: str) -> str:
    """A unit's name, or a CRS as its EPSG code, for the metadata of a result."""
    if unit_named(coordinates):
        return coordinates
    return f"EPSG:{reference(coordinates).GetAuthorityCode(None)}"


def from_record(recorded: str) -> str:
    """The unit's name or the WKT that `to_record` stored, or nothing."""
    return unit_named(recorded) or (recorded and by_code(recorded.partition("EPSG:")[2]))


def for_features(coordinates: str) -> str:
    """The WKT for a vector layer. Given no CRS, QGIS and GeoPackage would assume degrees."""
    if coordinates in METRES_PER:
        unit = f'UNIT["{coordinates}",{METRES_PER[coordinates]}]'
        return f'LOCAL_CS["Undefined Cartesian SRS",{unit}]'
    return osr.SRS_WKT_WGS84_LAT_LONG if coordinates == DEGREES else coordinates
