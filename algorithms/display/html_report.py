"""HTML reports that need no other file: text, pictures and small plots."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from html import escape

import numpy as np
from qgis.PyQt.QtCore import QBuffer, QIODevice
from qgis.PyQt.QtGui import QImage

from ...core.base import Array
from ..framework import about

_CSS = (
    "body{font:15px/1.45 sans-serif;margin:2em;color:#0b1220}p{max-width:50em}img,svg{max-width:"
    "100%}td,th{padding:.25em 1em .25em 0;text-align:left;vertical-align:top}svg{font-size:13px}"
)
_BLUE, _RED, _GREY = "#1b4f8f", "#9c1c24", "#c9ced6"


def page(title: str, *parts: str) -> str:
    """A whole page. Its `parts` come from the other functions here, which escape all text."""
    return (
        f'<!DOCTYPE html>\n<html lang="en"><meta charset="utf-8"><title>{escape(title)}</title>'
        f"<style>{_CSS}</style>\n<h1>{escape(title)}</h1>\n"
        + "\n".join([*parts, paragraph(f"{about.NAME} {about.VERSION}"), "</html>\n"])
    )


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def steps(items: Sequence[str]) -> str:
    return "<ol>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ol>"


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    def line(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line(header, "th") + "".join(line(row, "td") for row in rows) + "</table>"


def picture(image: QImage, description: str) -> str:
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    image.save(buffer, "PNG", 80)  # Light compression, which is several times faster.
    data = base64.b64encode(bytes(buffer.data())).decode()
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{data}">'


def _svg(width: int, height: int, parts: Sequence[str]) -> str:
    start = f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}"'
    return f'{start} viewBox="0 0 {width} {height}">{"".join(parts)}</svg>'


def _line(x: Sequence[float] | Array, y: Sequence[float] | Array, colour: str, width: int) -> str:
    points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y))
    return f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _ticks(low: float, high: float) -> Array:
    rough = (high - low) / 7
    size = 10 ** math.floor(math.log10(rough))
    size *= next(factor for factor in (1, 2, 5, 10) if factor * size >= rough)
    return np.arange(math.ceil(low / size), math.floor(high / size) + 1) * size


def plot(x: Array, y: Array, labels: tuple[str, str], mark: tuple[float, str] | None) -> str:
    """A curve on labelled axes, perhaps with a labelled vertical line."""
    x_range, y_range = (0, float(x.max())), (float(y.min()) - 0.5, float(y.max()) + 0.5)

    def across(value: Array | float) -> Array:
        return np.interp(value, x_range, (60, 740))

    def up(value: Array | float) -> Array:
        return np.interp(value, y_range, (370, 30))

    parts = [_text(400, 412, labels[0]), _text(20, 18, labels[1], "start")]
    for tick in _ticks(*x_range):
        at = float(across(tick))
        parts += [_line((at, at), (30, 370), _GREY, 1), _text(at, 388, f"{tick:g}")]
    for tick in _ticks(*y_range):
        at = float(up(tick))
        parts += [_line((60, 740), (at, at), _GREY, 1), _text(52, at + 4, f"{tick:g}", "end")]
    if mark:
        at = float(across(mark[0]))
        side = (at + 6, "start") if at < 500 else (at - 6, "end")
        parts += [_line((at, at), (30, 370), _RED, 2), _text(side[0], 50, mark[1], side[1])]
    return _svg(760, 420, [*parts, _line(across(x), up(y), _BLUE, 2)])


def rose(lengths: Array) -> str:
    """A rose diagram. The petals' areas go as `lengths`, for equal sectors from 0 to 180°."""
    parts = [
        f'<circle cx="210" cy="210" r="{180 * math.sqrt(share):.1f}" fill="none" stroke="{_GREY}"/>'
        for share in (0.25, 0.5, 0.75, 1)
    ]
    radii = 180 * np.sqrt(np.tile(lengths, 2) / (lengths.max() or 1))
    angles = np.linspace(0, 2 * np.pi, len(radii) + 1)
    for radius, ends in zip(radii, zip(angles, angles[1:])):
        tips = " ".join(
            f"{210 + radius * np.sin(a):.1f},{210 - radius * np.cos(a):.1f}" for a in ends
        )
        parts.append(f'<polygon points="210,210 {tips}" fill="{_BLUE}" stroke="white"/>')
    compass = ((210, 22, "N"), (405, 214, "E"), (210, 410, "S"), (15, 214, "W"))
    return _svg(420, 420, [*parts, *(_text(*point) for point in compass)])
