"""How many lines and bodies a sheet has room for. Of a large survey, it shows the largest."""

from __future__ import annotations

import numpy as np
from qgis.core import QgsFeatureRenderer, QgsProperty, QgsRenderContext, QgsSymbolLayer

from ...core.base import Array
from ..display import map_sheet
from ..files.raster import Raster

# Square millimetres of the map for each line, and for each body. With less, they hide the field.
_FOR_A_LINE, _FOR_A_BODY = 16, 100


def shortest_line(lengths: Array, raster: Raster) -> float:
    """The least of these lengths that is printed, or 0 if there is room for all."""
    return _least_that_fits(lengths, raster, _FOR_A_LINE)


def smallest_body(areas: Array, raster: Raster) -> float:
    return _least_that_fits(areas, raster, _FOR_A_BODY)


def _least_that_fits(sizes: Array, raster: Raster, room_each: float) -> float:
    height, width = np.multiply(raster.shape, (raster.cell.dy, raster.cell.dx)).tolist()
    count = int(np.prod(map_sheet.frame(width, height)[0]) / room_each)
    known = np.sort(sizes[np.isfinite(sizes)])
    return float(known[-count]) if known.size > count else 0.0


def draw_only(renderer: QgsFeatureRenderer, rule: str) -> None:
    """Leave out the features for which an expression is false, as a layout in a project must."""
    enabled = QgsSymbolLayer.Property.PropertyLayerEnabled
    for symbol in renderer.symbols(QgsRenderContext()):
        for pen in symbol.symbolLayers():
            own = pen.dataDefinedProperties().property(enabled).expressionString() or "true"
            both = QgsProperty.fromExpression(f"({own}) AND coalesce({rule}, true)")
            pen.setDataDefinedProperty(enabled, both)
