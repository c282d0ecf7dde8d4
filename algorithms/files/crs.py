"""Finds what a grid's coordinates mean, when GDAL reports no CRS for it."""

from __future__ import annotations

import re
from functools import cache

import numpy as np
from osgeo import gdal, osr

from ...core.base.layout import Layout
from .formats import gxf

DEGREES = "degrees"
METRES_PER = {"metres": 1.0, "kilometres": 1000.0, "feet": 0.3048}
# Our results record what was settled, so that the next step need not ask again.
METADATA_KEY = "PFEDGES_COORDINATES"

_UNIT_WORDS = {
    DEGREES: r"deg(rees?)?(_?(east|north|e|n))?",
    "metres": r"m|met(er|re)s?",
    "kilometres": r"km|kilomet(er|re)s?",
    "feet": r"ft|feet|foot",
}
_ERS_PROJECTIONS = (
    (r"MGA(\d+)", "{} / MGA zone {}"),
    (r"TMAMG(\d+)", "{} / AMG zone {}"),
    (r"NUTM0?(\d+)", "{} / UTM zone {}N"),
    (r"SUTM0?(\d+)", "{} / UTM zone {}S"),
    (r"GEODETIC", "{}"),
)


def reference(wkt: str) -> osr.SpatialReference:
    """The CRS with x east and y north, as geotransforms have it."""
    crs = osr.SpatialReference(wkt)
    crs.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return crs


def same(one: str, other: str) -> bool:
    return bool(reference(one).IsSame(reference(other))) if one and other else one == other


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


@cache
def _codes() -> dict[str, str]:
    kinds = (osr.OSR_CRS_TYPE_PROJECTED, osr.OSR_CRS_TYPE_GEOGRAPHIC_2D)
    found = [c for c in osr.GetCRSInfoListFromDatabase("EPSG") if c.type in kinds]
    return {_letters(c.name) + f" {c.code}" * bool(c.deprecated): c.code for c in found}


def _letters(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower())


def unit_named(word: str) -> str:
    """Our name for a unit as a file spells it, or nothing."""
    word = word.strip().lower()
    return next((unit for unit, words in _UNIT_WORDS.items() if re.fullmatch(words, word)), "")


def stated(dataset: gdal.Dataset) -> str:
    """What the file itself says of its axes: a CRS as WKT, the name of a unit, or nothing."""
    metadata = dataset.GetMetadata() or {}
    recorded = metadata.get(METADATA_KEY, "")
    if recorded in _UNIT_WORDS or (recorded := by_code(recorded.partition("EPSG:")[2])):
        return str(recorded)

    ers = dataset.GetMetadata("ERS") or {}
    projection = ers.get("PROJ", "RAW").upper()
    for pattern, name in _ERS_PROJECTIONS:
        match = re.fullmatch(pattern, projection)
        if match and (wkt := by_name(name.format(ers.get("DATUM", ""), *match.groups()))):
            return wkt
    if projection != "RAW":
        return DEGREES if projection == "GEODETIC" else unit_named(ers.get("UNITS", ""))

    for axis, usual in (("lon", DEGREES), ("longitude", DEGREES), ("x", ""), ("easting", "metres")):
        given = {k.partition("#")[2]: v for k, v in metadata.items() if _is_of(k, axis)}
        if given:
            described = given.get("long_name", "").lower().startswith("longitude")
            return unit_named(given.get("units", "")) or (DEGREES if described else usual)
    return unit_named(gxf.unit(dataset))


def _is_of(key: str, variable: str) -> bool:
    return key.lower().startswith(f"{variable}#")


def to_record(coordinates: str) -> str:
    """What `stated` returned, in the form that it reads back from our metadata."""
    if coordinates in _UNIT_WORDS:
        return coordinates
    return f"EPSG:{reference(coordinates).GetAuthorityCode(None)}"


def for_features(coordinates: str) -> str:
    """The WKT for a vector layer. Given no CRS, QGIS and GeoPackage would assume degrees."""
    if coordinates in METRES_PER:
        unit = f'UNIT["{coordinates}",{METRES_PER[coordinates]}]'
        return f'LOCAL_CS["Undefined Cartesian SRS",{unit}]'
    return osr.SRS_WKT_WGS84_LAT_LONG if coordinates == DEGREES else coordinates


def could_be_degrees(layout: Layout) -> bool:
    x, y = layout.spread(2)
    return bool(np.abs(y).max() <= 90.001 and np.abs(x).max() <= 360.001 and np.ptp(x) <= 360.001)
