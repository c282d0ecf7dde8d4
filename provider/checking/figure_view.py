"""Shows a profile's figure, drawn anew to fit the panel."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QRectF, QSize, Qt
from qgis.PyQt.QtGui import QColor, QPainter
from qgis.PyQt.QtSvg import QSvgRenderer
from qgis.PyQt.QtWidgets import QWidget

from ...algorithms.display import profile_figure, svg
from ...algorithms.display.profile_figure import Labels, Mark
from ...core import Profile

_HINT = "Drag a line on the map to see its profile.\nClick a mapped line to check it."


class FigureView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setMinimumSize(360, 370)
        self.shown: tuple[Profile, Labels, list[Mark]] | None = None

    def sizeHint(self) -> QSize:
        return QSize(480, self.minimumHeight())

    def show_figure(self, shown: tuple[Profile, Labels, list[Mark]] | None) -> None:
        self.shown = shown
        self.update()

    def save(self, path: Path) -> None:
        if self.shown:
            size = profile_figure.natural_size(len(self.shown[1].filters))
            svg.save([profile_figure.draw(*self.shown, *size)], path)

    def paintEvent(self, _: Any) -> None:
        drawing = self.shown and profile_figure.draw(*self.shown, self.width(), self.height())
        painter = QPainter(self)
        if drawing:
            QSvgRenderer(drawing.encode()).render(painter, QRectF(self.rect()))
        else:
            painter.fillRect(self.rect(), QColor("white"))
            painter.setPen(QColor(svg.INK))
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, _HINT)
        painter.end()
