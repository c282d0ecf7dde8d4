"""ER Mapper grids, whose headers name projections that GDAL does not know."""

import re

from ....core.base.units import DEGREES, unit_named
from .. import crs
from .gdal_raster import RawBinary

_PROJECTIONS = (
    (r"MGA(\d+)", "{} / MGA zone {}"),
    (r"TMAMG(\d+)", "{} / AMG zone {}"),
    (r"NUTM0?(\d+)", "{} / UTM zone {}N"),
    (r"SUTM0?(\d+)", "{} / UTM zone {}S"),
    (r"GEODETIC", "{}"),
)


class ErMapper(RawBinary):
    drivers = ("ERS",)

    def _coordinates(self) -> str:
        header = self._dataset.GetMetadata("ERS") or {}
        projection, datum = header.get("PROJ", "RAW").upper(), header.get("DATUM", "")
        for pattern, name in _PROJECTIONS:
            match = re.fullmatch(pattern, projection)
            if match and (wkt := crs.by_name(name.format(datum, *match.groups()))):
                return wkt
        if projection == "RAW":
            return super()._coordinates()
        return DEGREES if projection == "GEODETIC" else unit_named(header.get("UNITS", ""))
