"""A figure of lettered maps, each with its coordinates, its colour bar and perhaps a profile."""

from __future__ import annotations

import string
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtGui import QImage

from ...core.base import Array, runs
from . import drawings, svg
from .colours import written
from .styles import Look
from .svg import BLUE, GREY, INK

# In pixels: the longer side of a map, the room to its left and right, a row of text, and a plot.
SIDE, _LEFT, _RIGHT, _ROW, _PLOT = 300, 56, 24, 16, 84
_NARROWEST = 230  # A colour bar and a title need this much.
_FONT, _LETTER = 12, 7.4  # the size of the text, and the width of a bold letter
_OUTLINE, _PROFILE = "#00b050", "#e07b00"


@dataclass(frozen=True)
class Panel:
    """`note` stands under the title, and `curve` has the values along the profile."""

    title: str
    note: str
    image: QImage
    look: Look
    curve: Array | None


@dataclass(frozen=True)
class Section:
    """A profile's x and y, its distances in metres, and those at which it crosses an outline."""

    path: Array
    distance: Array
    crossings: Sequence[float]


@dataclass(frozen=True)
class Frame:
    """What all the maps share. `outlines` are paths or lone points, within the `bounds`."""

    bounds: tuple[float, float, float, float]  # west, south, east and north
    aspect: float  # the height over the width, on the ground
    axes: tuple[str, str]  # the titles of x and y
    unit: float  # of the numbers on those axes, in the map's own
    outlines: Sequence[Array]
    section: Section | None


def draw(rows: Sequence[Sequence[Panel]], frame: Frame) -> str:
    """The figure as SVG. The panels are lettered in reading order."""
    width, height = SIDE * min(1, 1 / frame.aspect), SIDE * min(1, frame.aspect)
    has_notes = any(panel.note for row in rows for panel in row)
    head = (2.7 if has_notes else 1.7) * _ROW
    bar = head + height + 2.3 * _ROW
    plot = bar + drawings.BAR_HEIGHT + 6
    across = _LEFT + max(width, _NARROWEST) + _RIGHT
    down = plot + (_PLOT + 3 * _ROW if frame.section else 0)
    size = across * max(map(len, rows)), down * len(rows)
    parts, count = [f'<rect width="{size[0]:g}" height="{size[1]:g}" fill="white"/>'], 0
    for level, row in enumerate(rows):
        for column, panel in enumerate(row):
            own = _heading(f"({_letter(count)}) {panel.title}", panel.note, across - _LEFT)
            own += _map(panel.image, frame, head, width, height)
            wide = round(max(width, _NARROWEST))
            key = drawings.colour_bar(panel.look, panel.look.label, wide + 40)
            own.append(svg.placed(key, -20, bar))
            if frame.section and panel.curve is not None:
                own += _plot(panel.curve, frame.section, plot, wide)
            parts.append(svg.moved(own, column * across + _LEFT, level * down))
            count += 1
    return svg.document(*size, parts, _FONT)


def _letter(number: int) -> str:
    """a to z, and then aa, ab and so on."""
    first, last = divmod(number, 26)
    return ("" if not first else _letter(first - 1)) + string.ascii_lowercase[last]


def _heading(title: str, note: str, room: float) -> list[str]:
    size = _FONT * min(1, room / (_LETTER * len(title)))
    name = svg.text(0, 1.3 * _ROW, title, "start")
    bold = f'<g font-weight="bold" font-size="{size:.1f}">{name}</g>'
    return [bold, *([svg.text(0, 2.3 * _ROW, note, "start")] if note else [])]


def _map(image: QImage, frame: Frame, top: float, width: float, height: float) -> list[str]:
    west, south, east, north = frame.bounds
    bottom = top + height

    def placed(x: Array, y: Array) -> tuple[Array, Array]:
        return np.interp(x, (west, east), (0, width)), np.interp(y, (south, north), (bottom, top))

    parts = [svg.image(image, 0, top, width, height), svg.box(0, top, width, bottom)]
    for path in frame.outlines:
        x, y = placed(*path.T)
        is_point = len(path) == 1
        parts.append(
            svg.dot(x[0], y[0], _OUTLINE) if is_point else svg.line(x, y, _OUTLINE, 1.1, "2,4")
        )
    if frame.section:
        x, y = placed(*frame.section.path.T)
        parts += [svg.line(x, y, _PROFILE, 1.5), svg.dot(x[0], y[0], _PROFILE)]
    for tick in _ticks(west / frame.unit, east / frame.unit, width):
        at = float(placed(np.array(tick * frame.unit), np.array(south))[0])
        parts += [svg.line((at, at), (bottom, bottom + 4), INK, 0.8)]
        parts += [svg.text(at, bottom + _ROW, written(tick))]
    for tick in _ticks(south / frame.unit, north / frame.unit, height):
        at = float(placed(np.array(west), np.array(tick * frame.unit))[1])
        parts += [svg.line((-4, 0), (at, at), INK, 0.8), svg.upright_text(-7, at, written(tick))]
    parts.append(svg.text(width / 2, bottom + 2 * _ROW, frame.axes[0]))
    return [*parts, svg.upright_text(-7 - _ROW, top + height / 2, frame.axes[1])]


def _ticks(low: float, high: float, pixels: float) -> list[float]:
    """As many as have room for their numbers."""
    ticks = svg.ticks(low, high, max(pixels / 110, 1.2)).tolist()
    longest = max((len(written(tick)) for tick in ticks), default=0)
    return list(ticks if len(ticks) * (longest + 1) * _LETTER < pixels else ticks[::2])


def _plot(values: Array, section: Section, top: float, width: float) -> list[str]:
    bottom, length = top + _PLOT, float(section.distance[-1])
    low, high = svg.limits(values)
    x, y = width * section.distance / length, np.interp(values, (low, high), (bottom, top))
    parts = []
    for tick in svg.ticks(low, high, 1.8).tolist():
        at = float(np.interp(tick, (low, high), (bottom, top)))
        parts += [
            svg.line((0, width), (at, at), GREY, 0.6),
            svg.text(-4, at + 4, written(tick), "end"),
        ]
    for at in (width * crossing / length for crossing in section.crossings):
        parts.append(svg.line((at, at), (top, bottom), _OUTLINE, 1, "3,3"))
    parts += [svg.line(x[run], y[run], BLUE, 1.4) for run in runs(np.isfinite(values), 1)]
    metres, unit = svg.length_unit(length)
    for tick in _ticks(0, length / metres, width):
        at = width * tick * metres / length
        parts += [svg.line((at, at), (bottom, bottom + 4), INK, 0.8)]
        parts += [svg.text(at, bottom + _ROW, written(tick))]
    label = svg.text(width / 2, bottom + 2 * _ROW, f"Along the profile ({unit})")
    return [*parts, svg.box(0, top, width, bottom), label]
