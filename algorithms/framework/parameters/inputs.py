"""Layers, files and places."""

from __future__ import annotations

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessing,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameters,
    QgsProcessingUtils,
    QgsProperty,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)

from ....core.base import InputError
from ...files.formats.reader import WEB_MAP, Source
from ..places import Place
from .base import GEOMETRIES, Given, Parameter

# A sun shading has this property, with the id of the layer that it stands for.
SHADES = "pfedges/shades"


@dataclass(frozen=True)
class GridInput(Parameter):
    takes, qgis_class = "raster", QgsProcessingParameterRasterLayer

    def record(self, value: Source) -> str:
        return value.file_name

    def _convert(self, given: Any, context: QgsProcessingContext) -> Source:
        layer = given
        if isinstance(given, str):
            # A file is opened by our own reader, which can say what is wrong with it.
            layer = QgsProcessingUtils.mapLayerFromString(given, context, False)
            if not isinstance(layer, QgsRasterLayer):
                return Source(given)
        elif not isinstance(given, QgsRasterLayer):
            values = {self.name: given}
            layer = QgsProcessingParameters.parameterAsRasterLayer(self._build(), values, context)
            if layer is None:
                raise InputError(f"{self.name} is not a raster: choose a raster layer or file.")
        layer = context.getMapLayer(layer.customProperty(SHADES, "")) or layer
        if layer.providerType() in ("wms", "arcgismapserver"):
            raise InputError(WEB_MAP.format(layer.name()))
        if layer.providerType() != "gdal":
            raise InputError(f"“{layer.name()}” is not a file: export it as a GeoTIFF first.")
        provider = layer.dataProvider()
        # QGIS may have renamed the file's own CRS, which is no assignment.
        assigned = "" if provider and layer.crs() == provider.crs() else wkt_of(layer.crs())
        empty = tuple(
            (band, np.fmax(r.min(), -math.inf), np.fmin(r.max(), math.inf))  # NaN is no limit.
            for band in range(1, layer.bandCount() + 1)
            for r in provider.userNoDataValues(band)
        )
        return Source(layer.source(), layer.name(), assigned, empty)


def layer_of(given: Any, context: QgsProcessingContext, *, may_load: bool = True) -> Any:
    """The layer that a parameter's value names. Any other value is returned as it is."""
    if isinstance(given, QgsProperty):
        given = given.value(context.expressionContext(), None)[0]
    if isinstance(given, str) and given:
        return QgsProcessingUtils.mapLayerFromString(given, context, may_load)
    return given


def wkt_of(crs: QgsCoordinateReferenceSystem) -> str:
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED_GDAL))


@dataclass(frozen=True)
class File(Parameter):
    takes, qgis_class = "file", QgsProcessingParameterFile

    def record(self, value: Path) -> str:
        return value.name

    def _convert(self, given: Any, context: QgsProcessingContext) -> Path:
        return Path(str(given))


@dataclass(frozen=True)
class Crs(Parameter):
    """A coordinate reference system, which is read as WKT."""

    takes = "CRS"

    def record(self, value: str) -> str:
        return str(QgsCoordinateReferenceSystem.fromWkt(value).authid()) or value

    def _build(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterCrs(self.name, self.label, self.default)

    def _convert(self, given: Any, context: QgsProcessingContext) -> str | None:
        crs = QgsProcessingParameters.parameterAsCrs(self._build(), {self.name: given}, context)
        if crs.isValid():
            return wkt_of(crs)
        if self.optional and isinstance(given, QgsCoordinateReferenceSystem):
            return None  # A dialog's way of leaving it unset.
        raise InputError(f"{self.name} is “{given}”, which is no CRS: give one such as EPSG:28354.")


@dataclass(frozen=True)
class Features(Parameter):
    """A vector layer, which is read as a feature source."""

    geometry: str = "vector"  # or "point", "line" or "polygon", to offer only such layers

    def record(self, value: Any) -> str:
        return str(value.sourceName())

    def accepts(self) -> str:
        return f"{self.geometry} layer"

    def place(self, parameters: Given, context: QgsProcessingContext) -> Place | None:
        given = parameters.get(self.name)
        if isinstance(given, QgsProcessingFeatureSourceDefinition):
            given = given.source
        given = layer_of(given, context)
        return Place.of_layer(given) if isinstance(given, QgsVectorLayer) else None

    def _build(self) -> QgsProcessingParameterDefinition:
        kind = GEOMETRIES.get(self.geometry, QgsProcessing.SourceType.TypeVectorAnyGeometry)
        return QgsProcessingParameterFeatureSource(self.name, self.label, [kind])

    def _convert(self, given: Any, context: QgsProcessingContext) -> Any:
        source = QgsProcessingParameters.parameterAsSource(
            self._build(), {self.name: given}, context
        )
        if source is None:
            raise InputError(f"{self.name} is not a readable {self.accepts()}: choose another.")
        return source


@dataclass(frozen=True)
class Attribute(Parameter):
    """The name of a field of the vector layer INPUT."""

    takes = "field"

    numeric: bool = False

    def index(self, source: Any, name: str) -> int:
        if not source.fields().count():
            raise InputError(f"“{source.sourceName()}” has no fields: choose another layer.")
        if (index := int(source.fields().lookupField(name))) < 0:
            raise InputError(
                f"“{source.sourceName()}” has no field “{name}”: set {self.name} to one of "
                f"{', '.join(source.fields().names()[:40])}."
            )
        return index

    def _build(self) -> QgsProcessingParameterDefinition:
        kinds = QgsProcessingParameterField.DataType
        kind = kinds.Numeric if self.numeric else kinds.Any
        return QgsProcessingParameterField(self.name, self.label, None, "INPUT", kind)

    def _convert(self, given: Any, context: QgsProcessingContext) -> str:
        return str(given)


@dataclass(frozen=True)
class Extent(Parameter):
    """A rectangle on the map. It stays as it was given, since other parameters decide its CRS."""

    takes, qgis_class = "extent", QgsProcessingParameterExtent

    def record(self, value: Any) -> str:
        return str(value.toString() if isinstance(value, QgsRectangle) else value)

    @staticmethod
    def within(given: Any, wkt: str, context: QgsProcessingContext) -> QgsRectangle:
        crs = QgsCoordinateReferenceSystem.fromWkt(wkt)
        definition = QgsProcessingParameterExtent("EXTENT")
        box = QgsProcessingParameters.parameterAsExtent(definition, {"EXTENT": given}, context, crs)
        if box.isEmpty() or not box.isFinite():
            raise InputError(f"The extent “{given}” has no area: give xmin,xmax,ymin,ymax.")
        return box
