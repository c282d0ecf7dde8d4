"""Draws layers as QGIS's map canvas does, or arrays, one by one or as a labelled sheet."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from qgis.core import QgsMapLayer, QgsMapRendererCustomPainterJob, QgsMapSettings
from qgis.PyQt.QtCore import QRect, QSize, Qt
from qgis.PyQt.QtGui import QColor, QFont, QImage, QPainter

from ...core.base import Array
from .colours import CONFIDENCE, DIVERGING, mixed

_GAP, _CAPTION = 10, 26
_EMPTY = "#e9e4d8"  # Not white, so that an empty cell differs from one without an edge.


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
    settings.setBackgroundColor(QColor(_EMPTY))
    image = QImage(pixels, QImage.Format.Format_ARGB32_Premultiplied)
    painter = QPainter(image)
    QgsMapRendererCustomPainterJob(settings, painter).renderSynchronously()
    painter.end()
    return image


def equalised(values: Array, like: Array) -> QImage:
    """An array in greys that would each cover the same area of `like`."""
    shares = np.linspace(0, 1, 65)
    return _coloured(np.interp(values, np.nanquantile(like, shares), shares), ("black", "white"))


def about_zero(values: Array) -> QImage:
    """An array in blue below zero and red above."""
    low, high = DIVERGING.limits(values[np.isfinite(values)])
    return _coloured((values - low) / (high - low), DIVERGING.colours)


def in_ink(values: Array) -> QImage:
    """An array from 0 to 1, with its crests dark."""
    return _coloured(values, CONFIDENCE.colours)


def stretched(image: QImage, width: float, height: float, size: int) -> QImage:
    """The picture in these proportions; `size` is its longer side."""
    pixels = (max(round(size * side / max(width, height)), 1) for side in (width, height))
    smooth = Qt.TransformationMode.SmoothTransformation
    return image.scaled(*pixels, Qt.AspectRatioMode.IgnoreAspectRatio, smooth)


def _coloured(shares: Array, colours: Sequence[str]) -> QImage:
    """A pixel for each cell, with the colours spread evenly from a share of 0 to one of 1."""
    pixels = np.dstack([mixed(colours, shares), np.full(shares.shape, 255)])
    pixels[np.isnan(shares)] = QColor(_EMPTY).getRgb()
    data = pixels.astype(np.uint8).tobytes()
    return QImage(data, *shares.shape[::-1], QImage.Format.Format_RGBA8888).copy()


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
