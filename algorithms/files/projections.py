"""Builds a CRS from the names and parameters that Geosoft's files give: GXF, .xml and .gi."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from osgeo import osr

from ...core.base import InputError
from . import crs
from .gdal_errors import explained

_ORIGIN = "lat_0 lon_0 k_0 x_0 y_0"
_CONE = "lat_1 lat_2 lat_0 lon_0 x_0 y_0"
# For each method, by the letters of its name: PROJ's name, and its parameters in GXF's order.
_METHODS = {
    "geographic": ("longlat", ""),
    "transversemercator": ("tmerc", _ORIGIN),
    "transversemercatorsouthorien(ta)?ted": ("tmerc +axis=wsu", _ORIGIN),
    "lambert(conic|conformal){2}1sp": ("lcc", _ORIGIN),
    "lambert(conic|conformal){2}(2sp)?": ("lcc", _CONE),
    "albers.*": ("aea", _CONE),
    "equidistantconic": ("eqdc", _CONE),
    "mercator1sp": ("merc", _ORIGIN),
    "mercator2sp": ("merc", "lat_ts lon_0 x_0 y_0"),
    "hotineobliquemercator": ("omerc +no_uoff", "lat_0 lonc alpha gamma k_0 x_0 y_0"),
    "obliquestereographic": ("sterea", _ORIGIN),
    "polarstereographic": ("stere", _ORIGIN),
    "(american)?polyconic": ("poly", _ORIGIN),
    "newzealandmapgrid": ("nzmg", "lat_0 lon_0 x_0 y_0"),
    "swissobliquecylindrical": ("somerc", "lat_0 lon_0 x_0 y_0"),
}
_LONG_NAMES = {"Australian Map Grid": "AMG", "Map Grid of Australia": "MGA"}


@dataclass
class Projection:
    """What a file says of its CRS. Any part may be missing.

    `parameters` have PROJ's names. False eastings and northings are metres, whatever the unit.
    """

    name: str = ""
    code: str = ""  # EPSG's
    datum: str = ""
    radius: float = math.nan
    eccentricity: float = math.nan
    meridian: float = 0.0
    method: str = ""
    parameters: Mapping[str, float] = field(default_factory=dict)
    unit: str = ""
    metres: float = math.nan  # in one unit

    def wkt(self) -> str:
        """The CRS, or nothing. The parameters decide, since a name may be the user's own."""
        name = self.name
        for long, short in _LONG_NAMES.items():
            name = name.replace(long, short)
        coded = crs.by_code(self.code.strip())
        named = coded or crs.by_name(name)
        with suppress(InputError), explained("", ""):
            known = self._in_its_unit(crs.reference(named)) if named else None
            built = None if coded else self._built()
            system = known if not built or (known and _agree(known, built)) else built
            return str(system.ExportToWkt()) if system else ""
        return ""

    def _built(self) -> osr.SpatialReference | None:
        projection, names = method_of(self.method)
        values = {name: self.parameters.get(name, math.nan) for name in names}
        if not projection or not 6e6 < self.radius < 7e6 or not 0 <= self.eccentricity < 0.2:
            return None
        if not all(map(math.isfinite, (*values.values(), self.meridian))):
            return None
        if projection == "lcc":
            values.setdefault("lat_1", values["lat_0"])
        if projection == "stere" and abs(values["lat_0"]) < 90:  # It is the latitude of true scale.
            values.update(lat_ts=values["lat_0"], lat_0=math.copysign(90, values["lat_0"]))
            del values["k_0"]
        minor = self.radius * math.sqrt(1 - self.eccentricity**2)
        values.update(a=self.radius, b=minor, **({"pm": self.meridian} if self.meridian else {}))
        system = crs.reference("")
        system.ImportFromProj4(
            f"+proj={projection} " + " ".join(f"+{k}={v!r}" for k, v in values.items())
        )
        datum = crs.by_name(self.datum) or crs.by_name(self.name.partition("/")[0])
        known = crs.reference(datum)
        if datum and known.IsGeographic() and abs(known.GetSemiMinor() - minor) < 0.1:
            if not system.IsProjected():
                return known
            system.CopyGeogCSFrom(known)
        if system.IsProjected():
            system.SetProjCS(re.sub(r'["*]', "", self.name[:80]) or "unnamed")
        return self._in_its_unit(system)

    def _in_its_unit(self, system: osr.SpatialReference) -> osr.SpatialReference:
        is_other = not math.isclose(self.metres, system.GetLinearUnits(), rel_tol=1e-8)
        if system.IsProjected() and 1e-3 < self.metres < 1e4 and is_other:
            system.SetLinearUnitsAndUpdateParameters(
                re.sub(r"\W", "", self.unit) or "unit", self.metres
            )
        return system


def method_of(name: str) -> tuple[str, list[str]]:
    """PROJ's name of a method and those of its parameters, in GXF's order. Both may be empty."""
    letters = re.sub("[^a-z0-9]", "", name.lower())
    found = next((m for words, m in _METHODS.items() if re.fullmatch(words, letters)), ("", ""))
    return found[0], found[1].split()


def _agree(one: osr.SpatialReference, other: osr.SpatialReference) -> bool:
    """Whether two CRSs give a point the same place, within a few centimetres."""
    if not (one.IsProjected() and other.IsProjected()):
        return bool(one.IsProjected() == other.IsProjected())
    away = 1e5 / other.GetLinearUnits()
    x, y = (other.GetProjParm(f"false_{axis}") + away for axis in ("easting", "northing"))
    places = (
        osr.CoordinateTransformation(system, crs.reference(system.CloneGeogCS().ExportToWkt()))
        for system in (one, other)
    )
    return math.dist(*(place.TransformPoint(x, y)[:2] for place in places)) < 3e-7


def number(text: str) -> float:
    """A number in a header, or NaN."""
    try:
        value = float(text.lower().replace("d", "e"))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
