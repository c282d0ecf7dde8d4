"""A grid that comes from no GDAL file: one of our parsers read it, or a model made it."""

from __future__ import annotations

from dataclasses import dataclass

from osgeo import gdal, gdal_array

from ....core.base.checks import Array
from ....core.base.layout import Transform
from .. import crs


@dataclass(frozen=True)
class LooseGrid:
    """`crs` is WKT. Without one, `unit` may name the unit of the coordinates."""

    values: Array
    transform: Transform
    crs: str = ""
    unit: str = ""
    value_units: str = ""
    warnings: tuple[str, ...] = ()

    def dataset(self) -> gdal.Dataset:
        """The grid as GDAL would hold it, so that it is read like any other."""
        dataset = gdal_array.OpenArray(self.values)
        dataset.SetGeoTransform(self.transform)
        dataset.SetProjection(self.crs)
        dataset.SetMetadata({crs.METADATA_KEY: self.unit})
        dataset.GetRasterBand(1).SetUnitType(self.value_units)
        return dataset
