"""The map tool that drags a profile or picks a line, and what it shows on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsGeometry, QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapCanvas, QgsMapMouseEvent, QgsMapTool, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

_LEAST_DRAG = 8  # pixels. A shorter move is a click.


class ProfileTool(QgsMapTool):
    """Its points are in the coordinates of the map."""

    dragged = pyqtSignal(QgsPointXY, QgsPointXY)
    clicked = pyqtSignal(QgsPointXY)

    def __init__(self, canvas: QgsMapCanvas) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self._pressed: Any = None  # the pixel and the point at which the button went down
        self._is_dragging = False

    def canvasPressEvent(self, event: QgsMapMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed, self._is_dragging = (event.pixelPoint(), event.mapPoint()), False

    def canvasMoveEvent(self, event: QgsMapMouseEvent) -> None:
        if (
            self._pressed
            and (event.pixelPoint() - self._pressed[0]).manhattanLength() > _LEAST_DRAG
        ):
            self._is_dragging = True
            self.dragged.emit(self._pressed[1], event.mapPoint())

    def canvasReleaseEvent(self, event: QgsMapMouseEvent) -> None:
        if self._pressed and event.button() == Qt.MouseButton.LeftButton:
            self.canvasMoveEvent(event)
            self._pressed = None
            if not self._is_dragging:
                self.clicked.emit(event.mapPoint())


class Overlay:
    """Shows the profile's line, a dot at its start, and the mapped line that is being checked."""

    def __init__(self, canvas: QgsMapCanvas) -> None:
        kinds = QgsWkbTypes.GeometryType
        self._line, self._profile, self._start = (
            QgsRubberBand(canvas, kind)
            for kind in (kinds.LineGeometry, kinds.LineGeometry, kinds.PointGeometry)
        )
        self._line.setColor(QColor(255, 255, 255, 90))
        self._line.setWidth(15)
        for band in (self._profile, self._start):
            band.setColor(QColor("#1b4f8f"))
            band.setSecondaryStrokeColor(QColor("white"))
            band.setWidth(3)
        self._start.setIconSize(9)

    def show_profile(self, start: QgsPointXY, end: QgsPointXY) -> None:
        """The points are in the coordinates of the map."""
        self._profile.setToGeometry(QgsGeometry.fromPolylineXY([start, end]), None)
        self._start.setToGeometry(QgsGeometry.fromPointXY(start), None)

    def show_line(self, geometry: QgsGeometry, layer: Any) -> None:
        self._line.setToGeometry(geometry, layer)

    def clear(self) -> None:
        for band in (self._line, self._profile, self._start):
            band.setToGeometry(QgsGeometry(), None)

    def remove(self) -> None:
        for band in (self._line, self._profile, self._start):
            if not sip.isdeleted(band):
                sip.delete(band)
