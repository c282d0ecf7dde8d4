"""Writes the plugin's own SVG drawings as the pages of a PDF, with their text kept as text."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from qgis.PyQt.QtCore import QMarginsF, QPointF, QRectF, QSizeF
from qgis.PyQt.QtGui import QColor, QFont, QFontMetricsF, QPageSize, QPainter, QPdfWriter
from qgis.PyQt.QtSvg import QSvgRenderer
from qgis.PyQt.QtXml import QDomDocument, QDomElement

_PIXELS_AN_INCH = 96  # as SVG counts them
_FONT = 100  # pixels. A font has only whole sizes, so text is drawn at this one and then scaled.
_INHERITED = "font-family", "font-size", "font-weight", "fill", "text-anchor"
_BEFORE_THE_ANCHOR = {"start": 0, "middle": 0.5, "end": 1}  # of a text's width


def write(pages: Sequence[str], size: QSizeF, path: Path) -> bool:
    """Returns whether it could. Qt would turn the letters of an SVG into outlines."""
    writer = QPdfWriter(str(path))
    inches, match = size / _PIXELS_AN_INCH, QPageSize.SizeMatchPolicy.ExactMatch
    writer.setPageSize(QPageSize(inches, QPageSize.Unit.Inch, "", match))
    writer.setPageMargins(QMarginsF())
    painter = QPainter()
    if not painter.begin(writer):
        return False
    painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
    area = QRectF(painter.viewport())
    for number, page in enumerate(pages):
        if number:
            writer.newPage()
        QSvgRenderer(re.sub(r"<text [^<]*</text>", "", page).encode()).render(painter, area)
        drawing = QDomDocument()
        drawing.setContent(page)
        painter.save()
        painter.scale(area.width() / size.width(), area.height() / size.height())
        _write_texts(painter, drawing.documentElement(), {})
        painter.restore()
    return bool(painter.end())


def _write_texts(painter: QPainter, element: QDomElement, style: Mapping[str, str]) -> None:
    style = {name: element.attribute(name, style.get(name, "")) for name in _INHERITED}
    painter.save()
    for move, numbers in re.findall(r"(translate|rotate)\((.*?)\)", element.attribute("transform")):
        getattr(painter, move)(*map(float, numbers.split(",")))
    if element.tagName() == "text":
        _write_text(painter, element, style)
    child = element.firstChildElement()
    while not child.isNull():
        _write_texts(painter, child, style)
        child = child.nextSiblingElement()
    painter.restore()


def _write_text(painter: QPainter, element: QDomElement, style: Mapping[str, str]) -> None:
    font, words, scale = QFont(style["font-family"]), element.text(), float(style["font-size"])
    font.setPixelSize(_FONT)
    font.setBold(style["font-weight"] == "bold")
    width = QFontMetricsF(font, painter.device()).horizontalAdvance(words)
    painter.translate(float(element.attribute("x")), float(element.attribute("y")))
    painter.scale(scale / _FONT, scale / _FONT)
    painter.setFont(font)
    painter.setPen(QColor(style["fill"]))
    painter.drawText(QPointF(-width * _BEFORE_THE_ANCHOR[style["text-anchor"]], 0), words)
