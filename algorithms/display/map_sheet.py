"""The map sheet of an interpretation, as a print layout that fits an A4 page."""

from __future__ import annotations

import base64
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsLayoutExporter,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemMapGrid,
    QgsLayoutItemPicture,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsLegendRenderer,
    QgsLegendStyle,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsPrintLayout,
    QgsProject,
    QgsRectangle,
    QgsTextFormat,
    QgsUnitTypes,
)
from qgis.PyQt.QtCore import QRectF, QSize, Qt
from qgis.PyQt.QtGui import QFont, QFontMetricsF, QImage

from ...core.base import Array
from ..files import crs
from ..files.local_map import Drawing
from ..framework.parameters import wkt_of
from . import drawings, styles, svg
from .colours import round_step
from .styles import Look

# In millimetres: the page, its margin, the room for coordinates, and the column beside the map.
_PAGE, _MARGIN, _COORDINATES, _COLUMN = (297, 210), 9, 5, 76
_EDGE = _MARGIN + _COORDINATES
# QGIS shades a map in pieces of 2,000 pixels, with a seam between them. At this, one piece will do.
_DPI = 250
IS_NEW = "pfedges/new"  # A layout has this property until the desktop has pointed the user to it.
# The format that QGIS has for degrees leaves their sign out in some CRSs.
_DEGREES = (
    "with_variable('d', (@grid_number + 540) % 360 - 180, format_number(abs(@d), {}) || '°' || "
    "substr(if(@grid_axis = 'x', 'EW', 'NS'), 1 + (@d < 0), 1))"
)
# QGIS would run “[% … %]” in a label as an expression, and put a date in place of $CURRENT_DATE.
_EXPANDED = re.compile(r"\[(?=%)|\$(?=CURRENT_DATE)")
_LEGEND_ROW = 4.6  # millimetres
_LONGEST_WORD = 40  # letters
_FILL = 0.96  # of a label's width, since QGIS sets text a little wider than Qt measures it
Box = tuple[float, float, float, float]  # left, top, width and height


@dataclass(frozen=True)
class Key:
    """What a colour bar shows."""

    look: Look
    title: str


@dataclass(frozen=True)
class Sheet:
    """All that the sheet says."""

    title: str
    subtitle: str
    notes: str
    field: Key
    edges: Key | None
    rose: Array
    rose_caption: str
    legend_rows: int
    drawing: Drawing
    has_eastings: bool  # A projection of the plugin's own has none that mean anything.


@dataclass(frozen=True)
class Layers:
    """`features` lie over the field, topmost first. `styles` has QML for some layers' ids."""

    features: Sequence[QgsMapLayer]
    sun: QgsMapLayer
    field: QgsMapLayer
    edges: QgsMapLayer | None
    styles: Mapping[str, str] | None = None


def frame(*sides: float) -> tuple[list[float], float]:
    """For ground of this width and height: the map's in millimetres, and the ground in one."""
    room = _PAGE[0] - 2 * _MARGIN - _COLUMN - 3 * _COORDINATES, _PAGE[1] - 2 * _EDGE
    per_mm = float(max(np.divide(sides, np.subtract(room, 3))))
    return np.maximum(np.divide(sides, per_mm) + 3, 40).tolist(), per_mm


def restyled(layer: QgsMapLayer, style: str) -> str:
    """What a layout's map stores to draw a layer in this style."""
    copy, stored = layer.clone(), QgsMapLayerStyle()
    styles.apply(copy, style)
    stored.readFromLayer(copy)
    return str(stored.xmlData())


def free_name(project: QgsProject, title: str) -> str:
    """A name for a new layout. An earlier sheet may have been edited, so none is replaced."""
    names = chain([title], (f"{title} ({number})" for number in count(2)))
    return next(name for name in names if not project.layoutManager().layoutByName(name))


def add_to_project(project: QgsProject, sheet: Sheet, layers: Layers) -> None:
    layout = make_layout(project, sheet, layers)
    layout.setName(free_name(project, sheet.title))
    layout.setCustomProperty(IS_NEW, True)
    project.layoutManager().addLayout(layout)


def make_layout(project: QgsProject, sheet: Sheet, layers: Layers) -> QgsPrintLayout:
    return _Maker(project, sheet, layers).layout


def export(layout: QgsPrintLayout, path: Path) -> None:
    exporter = QgsLayoutExporter(layout)
    if path.suffix.lower() == ".pdf":
        outcome = exporter.exportToPdf(str(path), exporter.PdfExportSettings())
        svg.require_written(outcome == exporter.ExportResult.Success, path)
    else:
        svg.require_written(exporter.renderPageToImage(0).save(str(path), "PNG"), path)
    path.with_name(f"{path.name}.aux.xml").unlink(missing_ok=True)


def as_image(layout: QgsPrintLayout) -> QImage:
    """The page at the size of a screen."""
    return QgsLayoutExporter(layout).renderPageToImage(0, QSize(), 130)


def _font(points: float, is_bold: bool = False) -> QFont:
    font = QFont("Sans Serif")
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setPointSizeF(points)
    font.setBold(is_bold)
    return font


def _fitted(text: str, font: QFont, width: float, height: float) -> tuple[str, QFont]:
    """The text, and the largest font up to this one in which it fits a box of these millimetres.

    QGIS breaks lines only at spaces, so a word that is far too long for one line gets some.
    """
    text = re.sub(rf"\S{{{_LONGEST_WORD}}}(?=\S)", r"\g<0> ", text)
    large = QFont(font)
    large.setPixelSize(1000)  # Measures of a large font scale to any size.
    metrics, points = QFontMetricsF(large), font.pointSizeF()
    while points > 1:
        per_mm = 1000 / (points * 25.4 / 72) * _FILL
        room = QRectF(0, 0, width * per_mm, height * per_mm / _FILL)
        taken = metrics.boundingRect(room, Qt.TextFlag.TextWordWrap, text)
        if taken.width() <= room.width() and taken.height() <= room.height():
            break
        points -= 0.5
    return text, _font(points, font.bold())


class _Maker:
    """Sets the main map on the left, and a column with its keys on the right."""

    def __init__(self, project: QgsProject, sheet: Sheet, layers: Layers) -> None:
        self._sheet, self._layers = sheet, layers
        self._crs = QgsCoordinateReferenceSystem.fromWkt(sheet.drawing.crs)
        if sheet.drawing.operation:
            transforms = project.transformContext()
            for layer in (*layers.features, layers.field):
                if layer.crs() == layers.field.crs():
                    transforms.addCoordinateOperation(
                        layer.crs(), self._crs, sheet.drawing.operation
                    )
            project.setTransformContext(transforms)
        self._extent = QgsCoordinateTransform(
            layers.field.crs(), self._crs, project
        ).transformBoundingBox(layers.field.extent())
        self.layout = layout = QgsPrintLayout(project)
        layout.initializeDefaults()
        layout.setName(sheet.title)
        layout.renderContext().setDpi(_DPI)

        (width, height), per_mm = frame(self._extent.width(), self._extent.height())
        left = _EDGE + width + 2 * _COORDINATES
        layout.pageCollection().page(0).setPageSize(
            QgsLayoutSize(left + _COLUMN + _MARGIN, _PAGE[1])
        )
        box = _EDGE, (_PAGE[1] - height) / 2, width, height
        shown = [*layers.features, layers.sun, layers.field]
        self._main = self._map("Map", shown, box, per_mm)
        layout.setReferenceMap(self._main)
        self._coordinates()
        self._column(left, per_mm)

    def _place(self, item: Any, name: str, box: Box) -> Any:
        self.layout.addLayoutItem(item)
        item.setId(name)
        item.attemptMove(QgsLayoutPoint(*box[:2]))
        item.attemptResize(QgsLayoutSize(*box[2:]))
        return item

    def _map(
        self, name: str, layers: list[QgsMapLayer], box: Box, per_mm: float
    ) -> QgsLayoutItemMap:
        item = self._place(QgsLayoutItemMap(self.layout), name, box)
        item.setCrs(self._crs)
        item.setLayers(layers)
        item.setKeepLayerSet(True)
        if self._layers.styles:
            item.setKeepLayerStyles(True)
            item.setLayerStyleOverrides(dict(self._layers.styles))
        middle, (x, y) = self._extent.center(), (side * per_mm / 2 for side in box[2:])
        item.setExtent(QgsRectangle(middle.x() - x, middle.y() - y, middle.x() + x, middle.y() + y))
        item.setFrameEnabled(True)
        item.setFrameStrokeWidth(QgsLayoutMeasurement(0.25))
        return item

    def _label(self, name: str, text: str, box: Box, font: QFont) -> QgsLayoutItemLabel:
        label = QgsLayoutItemLabel(self.layout)
        label.setHAlign(Qt.AlignmentFlag.AlignLeft)
        text, font = _fitted(text, font, *box[2:])
        label.setText(_EXPANDED.sub(lambda found: f"[% '{found[0]}' %]", text))
        if hasattr(label, "setTextFormat"):  # from QGIS 3.24 on
            label.setTextFormat(QgsTextFormat.fromQFont(font))
        else:
            label.setFont(font)
        return self._place(label, name, box)

    def _drawing(self, name: str, drawing: str, box: Box) -> QgsLayoutItemPicture:
        item = QgsLayoutItemPicture(self.layout)
        item.setPicturePath(
            f"base64:{base64.b64encode(drawing.encode()).decode()}", item.Format.FormatSVG
        )
        return self._place(item, name, box)

    def _key(self, name: str, key: Key, left: float, top: float) -> None:
        bar = drawings.colour_bar(key.look, key.title, 420)
        width = _COLUMN + 7.6
        self._drawing(name, bar, (left - 4, top, width, width * drawings.BAR_HEIGHT / 420))

    def _coordinates(self) -> None:
        """Numbers round the map. One with eastings also has degrees, above and on the right."""
        own, sides = self._layers.field.crs(), QgsLayoutItemMapGrid.BorderSide
        first, second = [sides.Left, sides.Bottom], [sides.Right, sides.Top]
        if own.isGeographic() or not crs.is_placed(wkt_of(own)):
            self._numbers(own, first + second)
            return
        degrees = QgsCoordinateReferenceSystem.fromWkt(crs.in_degrees(wkt_of(own)))
        if self._sheet.has_eastings:
            self._numbers(own, first)
        self._numbers(degrees, second if self._sheet.has_eastings else first + second)

    def _numbers(self, system: QgsCoordinateReferenceSystem, shown: Sequence[Any]) -> None:
        """Ticks and numbers in this CRS, on these sides."""
        grid, field = QgsLayoutItemMapGrid("Coordinates", self._main), self._layers.field
        self._main.grids().addGrid(grid)
        there = QgsCoordinateTransform(field.crs(), system, self.layout.project())
        extent = field.extent()
        if system != field.crs():  # Across the date line, only its height tells its size.
            extent = there.transformBoundingBox(extent)
            extent.setXMaximum(extent.xMinimum() + min(extent.width(), 8 * extent.height()))
        interval = round_step(max(extent.width(), extent.height()) / 4)
        grid.setCrs(system)
        grid.setIntervalX(interval)
        grid.setIntervalY(interval)
        grid.setStyle(grid.GridStyle.FrameAnnotationsOnly)
        grid.setFrameStyle(grid.FrameStyle.ExteriorTicks)
        grid.setFrameWidth(1.2)
        grid.setFramePenSize(0.2)
        grid.setAnnotationEnabled(True)
        grid.setAnnotationTextFormat(QgsTextFormat.fromQFont(_font(7)))
        grid.setAnnotationFrameDistance(0.6)
        grid.setAnnotationPrecision(decimals := max(0, -math.floor(math.log10(interval))))
        grid.setRotatedAnnotationsMarginToCorner(5)
        if system.mapUnits() == QgsUnitTypes.DistanceUnit.DistanceDegrees:
            grid.setAnnotationFormat(grid.AnnotationFormat.CustomFormat)
            grid.setAnnotationExpression(_DEGREES.format(decimals))
        sides, shows = grid.BorderSide, grid.DisplayMode
        for side in (sides.Left, sides.Right, sides.Top, sides.Bottom):
            is_upright = side in (sides.Left, sides.Right)
            which = shows.LatitudeOnly if is_upright else shows.LongitudeOnly
            which = which if side in shown else shows.HideAll
            grid.setAnnotationDisplay(which, side)
            grid.setFrameDivisions(which, side)
            if is_upright:
                grid.setAnnotationDirection(grid.AnnotationDirection.Vertical, side)

    def _column(self, left: float, per_mm: float) -> None:
        sheet, top = self._sheet, _EDGE - 1.0
        title = self._label("Title", sheet.title, (left, top - 5, _COLUMN, 12), _font(15, True))
        title.setVAlign(Qt.AlignmentFlag.AlignBottom)
        self._label("Subtitle", sheet.subtitle, (left, top + 8, _COLUMN, 5), _font(8.5))
        self._key("Colours of the field", sheet.field, left, top + 16)
        more = max(_LEGEND_ROW * sheet.legend_rows - 32, 0)
        self._legend((left, top + 35, 42, 30 + more))
        # The rose stands beside the legend, unless it can have the edge filter's place.
        side = 31 if sheet.edges else min(64, 74 - more)
        x, y = (
            (left + 45, top + 31) if sheet.edges else (left + (_COLUMN - side) / 2, top + 86 + more)
        )
        self._drawing("Rose", drawings.rose(sheet.rose, round(930 / side)), (x, y, side, side))
        box = (x - 4, y + side, side + 8, 6.5 if sheet.edges else 8)
        caption = self._label("Caption", sheet.rose_caption, box, _font(6 if sheet.edges else 8))
        caption.setHAlign(Qt.AlignmentFlag.AlignHCenter)
        self._label("Notes", sheet.notes, (left, top + 169, _COLUMN, 21), _font(6))
        top += more

        self._scale_bar((left, top + 73, 60, 8), per_mm)
        arrow = self._drawing(
            "North", drawings.north_arrow(), (left + _COLUMN - 8, top + 68.5, 7.5, 12)
        )
        arrow.setLinkedMap(self._main)
        if self._crs.isValid() and self._crs.ellipsoidAcronym():
            arrow.setNorthMode(arrow.NorthMode.TrueNorth)

        if sheet.edges is None or self._layers.edges is None:
            return
        sides = np.array([self._extent.width(), self._extent.height()])
        small = float(max(sides / (_COLUMN, max(72 - more, 15))))
        width, height = np.maximum(sides / small, 15).tolist()
        box = left + (_COLUMN - width) / 2, top + 83, width, height
        self._map("Edge filter", [self._layers.edges], box, small)
        self._key("Colours of the filter", sheet.edges, left, top + 85 + height)

    def _legend(self, box: Box) -> None:
        legend = QgsLayoutItemLegend(self.layout)
        legend.setAutoUpdateModel(False)
        root = legend.model().rootGroup()
        root.removeAllChildren()
        parts = QgsLegendStyle.Style
        for layer in self._layers.features:
            QgsLegendRenderer.setNodeLegendStyle(root.addLayer(layer), parts.Hidden)
        legend.setSymbolHeight(3)
        legend.setStyleMargin(parts.Symbol, QgsLegendStyle.Side.Top, 1.6)
        legend.setLinkedMap(self._main)
        legend.setLegendFilterByMapEnabled(True)
        if hasattr(QgsLegendStyle, "setTextFormat"):  # from QGIS 3.30 on
            legend.rstyle(parts.SymbolLabel).setTextFormat(QgsTextFormat.fromQFont(_font(7.5)))
        else:
            legend.setStyleFont(parts.SymbolLabel, _font(7.5))
        legend.setBoxSpace(0)
        legend.setSymbolWidth(9)
        legend.setBackgroundEnabled(False)
        self._place(legend, "Legend", box)

    def _scale_bar(self, box: Box, per_mm: float) -> None:
        bar, metres = QgsLayoutItemScaleBar(self.layout), self._sheet.drawing.metres
        segment = round_step(box[2] * 0.8 / 2 * per_mm * metres)
        unit, label = (1000, "km") if segment >= 1000 else (1, "m")
        self._place(bar, "Scale bar", box)
        bar.setStyle("Single Box")
        bar.setLinkedMap(self._main)
        # In the map's own units, which are right even where there is no CRS.
        bar.setUnits(QgsUnitTypes.DistanceUnit.DistanceUnknownUnit)
        bar.setMapUnitsPerScaleBarUnit(unit / metres)
        bar.setUnitLabel(label)
        bar.setUnitsPerSegment(segment / metres)
        bar.setNumberOfSegmentsLeft(0)
        bar.setNumberOfSegments(int(box[2] * 0.85 * per_mm * metres / segment))
        bar.setTextFormat(QgsTextFormat.fromQFont(_font(7)))
        bar.setHeight(1.8)
        bar.setLabelBarSpace(1)
        bar.setBoxContentSpace(0)
        bar.resizeToMinimumWidth()
        bar.attemptMove(QgsLayoutPoint(*box[:2]))
