"""The parts from which drawings are made, and the saving of a drawing as SVG, PNG or PDF."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from html import escape
from pathlib import Path

import numpy as np
from qgis.PyQt.QtCore import QBuffer, QIODevice
from qgis.PyQt.QtGui import QColor, QImage, QPainter
from qgis.PyQt.QtSvg import QSvgRenderer

from ...core.base import Array, InputError
from . import pdf
from .colours import round_step

BLUE, RED, GREY, INK = "#1b4f8f", "#9c1c24", "#c9ced6", "#0b1220"
_SHARPNESS = 2  # pixels of a PNG to each of the drawing's


def document(width: float, height: float, parts: Sequence[str], font: int = 13) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'width="{width:g}" height="{height:g}" '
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


def upright_text(x: float, y: float, words: str) -> str:
    """It reads from the bottom up."""
    return f'<g transform="translate({x:.1f},{y:.1f}) rotate(-90)">{text(0, 0, words)}</g>'


def box(left: float, top: float, right: float, bottom: float) -> str:
    return line((left, right, right, left, left), (top, top, bottom, bottom, top), INK, 0.8)


def dot(x: float, y: float, colour: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="3.2" fill="{colour}" stroke="white"/>'


def image(picture: QImage, left: float, top: float, width: float, height: float) -> str:
    return (
        f'<image x="{left:g}" y="{top:g}" width="{width:g}" height="{height:g}" '
        f'preserveAspectRatio="none" xlink:href="{address_of(picture)}"/>'
    )


def address_of(picture: QImage) -> str:
    """The picture as a PNG within an address, so that a page or a drawing needs no other file."""
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    picture.save(buffer, "PNG", 80)  # Light compression, which is several times faster.
    return f"data:image/png;base64,{base64.b64encode(bytes(buffer.data())).decode()}"


def moved(parts: Sequence[str], x: float, y: float) -> str:
    return f'<g transform="translate({x:g},{y:g})">{"".join(parts)}</g>'


def placed(drawing: str, x: float, y: float) -> str:
    """A whole drawing as a part of another. Qt draws no SVG inside an SVG, so it is unwrapped."""
    return moved([drawing[drawing.index(">") + 1 : -len("</svg>")]], x, y)


def limits(values: Array) -> tuple[float, float]:
    """The ends of an axis that holds a curve with a little room, even a level or an empty one."""
    known = values[np.isfinite(values)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0.0, 1.0)
    room = 0.06 * (high - low) if high - low > 1e-7 * abs(high) else abs(high) / 10 or 1
    return low - room, high + room


def length_unit(metres: float) -> tuple[float, str]:
    """The size and the name of the unit for an axis that is so long."""
    return (1000, "km") if metres > 4000 else (1, "m")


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
        is_written = pdf.write(pages, size, path)
    else:
        parts = [placed(page, 0, number * size.height()) for number, page in enumerate(pages)]
        whole = document(size.width(), len(pages) * size.height(), parts)
        if path.suffix.lower() == ".svg":
            is_written = bool(path.write_text(whole, "utf-8"))
        else:
            is_written = as_image(whole, _SHARPNESS).save(str(path), "PNG")
    require_written(is_written, path)


def require_written(is_written: bool, path: Path) -> None:
    """Qt does not notice that a full disk has cut a PDF short, so its end is looked for."""
    if not is_written or (
        path.suffix.lower() == ".pdf" and b"%%EOF" not in path.read_bytes()[-2048:]
    ):
        raise InputError(f"“{path.name}” could not be written: free some disk space or memory.")


def as_image(drawing: str, scale: float) -> QImage:
    renderer = QSvgRenderer(drawing.encode())
    image = QImage(renderer.defaultSize() * scale, QImage.Format.Format_RGB32)
    image.fill(QColor("white"))
    painter = QPainter(image)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    renderer.render(painter)
    painter.end()
    return image
