"""The parts from which drawings are made, and the saving of a drawing as SVG, PNG or PDF."""

from __future__ import annotations

import math
from collections.abc import Sequence
from html import escape
from pathlib import Path

import numpy as np
from qgis.PyQt.QtCore import QMarginsF, QRectF, QSizeF
from qgis.PyQt.QtGui import QColor, QImage, QPageSize, QPainter, QPdfWriter
from qgis.PyQt.QtSvg import QSvgRenderer

from ...core.base import Array, InputError
from .colours import round_step

BLUE, RED, GREY, INK = "#1b4f8f", "#9c1c24", "#c9ced6", "#0b1220"
_PIXELS_AN_INCH = 96  # as SVG counts them
_SHARPNESS = 2  # pixels of a PNG to each of the drawing's


def document(width: float, height: float, parts: Sequence[str], font: int = 13) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}" height="{height:g}" '
        f'viewBox="0 0 {width:g} {height:g}"><g font-family="sans-serif" font-size="{font}" '
        f'fill="{INK}">{"".join(parts)}</g></svg>'
    )


def points(x: Sequence[float] | Array, y: Sequence[float] | Array) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y))


def line(
    x: Sequence[float] | Array,
    y: Sequence[float] | Array,
    colour: str,
    width: float,
    dashes: str = "none",
) -> str:
    return (
        f'<polyline points="{points(x, y)}" fill="none" stroke="{colour}" stroke-width="{width}" '
        f'stroke-dasharray="{dashes}"/>'
    )


def text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def ticks(low: float, high: float, fewest: float = 3.5) -> Array:
    """Round values between the two, at least about `fewest` steps' worth."""
    size = round_step((high - low) / fewest)
    return np.arange(math.ceil(low / size - 1e-9), math.floor(high / size + 1e-9) + 1) * size


def save(pages: Sequence[str], path: Path) -> None:
    """Write drawings of one size in the format that the path ends in.

    A PDF has a page for each, and in the other formats they stand one under another.
    """
    size = QSvgRenderer(pages[0].encode()).viewBoxF().size()
    if path.suffix.lower() == ".pdf":
        is_written = _save_pdf(pages, size, path)
    else:
        # Each page's contents are moved down, since Qt draws no SVG inside another.
        parts = [
            f'<g transform="translate(0,{number * size.height():g})">'
            f"{page[page.index('>') + 1 : -len('</svg>')]}</g>"
            for number, page in enumerate(pages)
        ]
        whole = document(size.width(), len(pages) * size.height(), parts)
        if path.suffix.lower() == ".svg":
            is_written = bool(path.write_text(whole, "utf-8"))
        else:
            is_written = _image(whole).save(str(path), "PNG")
    require_written(is_written, path)


def require_written(is_written: bool, path: Path) -> None:
    """Qt does not notice that a full disk has cut a PDF short, so its end is looked for."""
    if not is_written or (
        path.suffix.lower() == ".pdf" and b"%%EOF" not in path.read_bytes()[-2048:]
    ):
        raise InputError(f"“{path.name}” could not be written: free some disk space or memory.")


def _image(drawing: str) -> QImage:
    renderer = QSvgRenderer(drawing.encode())
    image = QImage(renderer.defaultSize() * _SHARPNESS, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    painter = QPainter(image)
    renderer.render(painter)
    painter.end()
    return image


def _save_pdf(pages: Sequence[str], size: QSizeF, path: Path) -> bool:
    writer = QPdfWriter(str(path))
    inches, match = size / _PIXELS_AN_INCH, QPageSize.SizeMatchPolicy.ExactMatch
    writer.setPageSize(QPageSize(inches, QPageSize.Unit.Inch, "", match))
    writer.setPageMargins(QMarginsF())
    painter = QPainter()
    if not painter.begin(writer):
        return False
    for number, page in enumerate(pages):
        if number:
            writer.newPage()
        QSvgRenderer(page.encode()).render(painter, QRectF(painter.viewport()))
    return bool(painter.end())
