"""ER Mapper grids, whose projection, rotation and local coordinates GDAL overlooks."""

from __future__ import annotations

import math
import re

from ....core.base import Transform
from ....core.base.units import DEGREES, METRES_PER, unit_named
from .. import crs
from ..projections import Projection
from .gdal_raster import RawBinary
from .reader import Request

_PROJECTIONS = (
    (r"MGA(\d+)", "{} / MGA zone {}"),
    (r"TMAMG(\d+)", "{} / AMG zone {}"),
    (r"NUTM0?(\d+)", "{} / UTM zone {}N"),
    (r"SUTM0?(\d+)", "{} / UTM zone {}S"),
    (r"GEODETIC", "{}"),
)
_PLACES = (("eastings", "northings"), ("metersx", "metersy"), ("longitude", "latitude"))


class ErMapper(RawBinary):
    drivers = ("ERS",)

    def __init__(self, request: Request) -> None:
        super().__init__(request)
        unit = unit_named((self._dataset.GetMetadata("ERS") or {}).get("UNITS", ""))
        if unit in METRES_PER and unit != "metres" and (wkt := self._named_crs()):
            system = crs.reference(wkt)
            if system.IsProjected() and not self.crs:
                # ER Mapper's foot is the US survey foot.
                metres = 1200 / 3937 if unit == "feet" else METRES_PER[unit]
                code = system.GetAuthorityCode(None)
                self.crs, self.coordinates = (
                    Projection(code=code, unit=unit, metres=metres).wkt(),
                    "",
                )

    def _transform(self) -> Transform | None:
        """The grid turns anticlockwise about its registration point."""
        headers = [path for path in self._paths if path.suffix.lower() == ".ers"]
        if not headers:
            return super()._transform()
        with headers[0].open("rb") as file:
            text = file.read(2**20).decode("latin-1")
        pairs = re.findall(r'(?m)^[ \t]*(\w{1,40})[ \t]*=[ \t]*"?([-+.:\deE]{1,60})"?\s*$', text)
        given = {key.lower(): _number(value) for key, value in pairs[::-1]}
        place = next(([given[x], given[y]] for x, y in _PLACES if {x, y} <= set(given)), None)
        if place is None:
            return super()._transform()
        dx, dy = given.get("xdimension", 1.0), given.get("ydimension", 1.0)
        column, row = given.get("registrationcellx", 0.0), given.get("registrationcelly", 0.0)
        turn = math.radians(given.get("rotation", 0.0))
        sin, cos = math.sin(turn), math.cos(turn)
        x = place[0] - column * dx * cos - row * dy * sin
        y = place[1] - column * dx * sin + row * dy * cos
        return x, dx * cos, dy * sin, y, dx * sin, -dy * cos

    def _named_crs(self) -> str:
        header = self._dataset.GetMetadata("ERS") or {}
        projection, datum = header.get("PROJ", "RAW").upper(), header.get("DATUM", "")
        for pattern, name in _PROJECTIONS:
            match = re.fullmatch(pattern, projection)
            if match and (wkt := crs.by_name(name.format(datum, *match.groups()))):
                return wkt
        return ""

    def _coordinates(self) -> str:
        if wkt := self._named_crs():
            return wkt
        header = self._dataset.GetMetadata("ERS") or {}
        projection = header.get("PROJ", "RAW").upper()
        if projection == "RAW":
            return super()._coordinates()
        return DEGREES if projection == "GEODETIC" else unit_named(header.get("UNITS", ""))


def _number(text: str) -> float:
    """A plain number, or degrees, minutes and seconds. It is NaN if it is neither."""
    try:
        size = sum(abs(float(part)) / 60**index for index, part in enumerate(text.split(":")))
    except ValueError:
        return math.nan
    return math.nan if math.isinf(size) else -size if text.startswith("-") else size
