"""Draws layers as QGIS's map canvas does, one by one or as a labelled sheet."""

from __future__ import annotations

import math
from collections.abc import Sequence

from qgis.core import QgsMapLayer, QgsMapRendererCustomPainterJob, QgsMapSettings
from qgis.PyQt.QtCore import QRect, QSize, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

_GAP, _CAPTION = 10, 26


def draw(layers: Sequence[QgsMapLayer], size: int) -> QImage:
    """The layers, topmost first, over the last one's extent; `size` is the longer side."""
    base = layers[-1]
    extent = base.extent()
    scale = size / max(extent.width(), extent.height())
    pixels = QSize(max(round(extent.width() * scale), 1), max(round(extent.height() * scale), 1))
    settings = QgsMapSettings()
    settings.setLayers(list(layers))
    settings.setDestinationCrs(base.crs())
    settings.setOutputSize(pixels)
    settings.setExtent(extent)
    # Not white, so that an empty cell differs from one without an edge.
    settings.setBackgroundColor(QColor("#e9e4d8"))
    image = QImage(pixels, QImage.Format.Format_ARGB32_Premultiplied)
    painter = QPainter(image)
    QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
    painter.end()
    return image


def sheet(panels: Sequence[tuple[str, QImage]], columns: int) -> QImage:
    """The pictures in rows, each under its caption."""
    columns = min(columns, len(panels))
    width = max(160, *(image.width() for _, image in panels)) + _GAP
    height = max(image.height() for _, image in panels) + _CAPTION + _GAP
    rows = math.ceil(len(panels) / columns)
    page = QImage(columns * width + _GAP, rows * height, QImage.Format.Format_RGB32)
    page.fill(QColor("white"))
    painter = QPainter(page)
    font = QFont()
    font.setPixelSize(14)
    painter.setFont(font)
    for index, (caption, image) in enumerate(panels):
        left, top = _GAP + index % columns * width, index // columns * height
        box = QRect(left, top, width - _GAP, _CAPTION)
        painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, caption)
        painter.drawImage(left, top + _CAPTION, image)
    painter.end()
    return page
