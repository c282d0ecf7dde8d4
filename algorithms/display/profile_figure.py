"""The figure of a profile: the field, its filters and a section, stacked on one distance axis."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from qgis.PyQt.QtCore import QPointF, QRectF
from qgis.PyQt.QtGui import QPolygonF

from ...core import Profile
from ...core.base import Array, runs
from ...core.profiles.fitting import ALONG_THE_STRIKE, NO_SOURCE
from ..framework import figure
from . import svg
from .colours import written
from .svg import BLUE, GREY, INK, RED

# In pixels: the size of the text, a row of it, the usual width of a letter, and the side margins.
_FONT, _ROW, _LETTER, _LEFT, _RIGHT = 12, 16, 6.7, 56, 16
_CAPTION_ROWS = 3
_SHARES = 1.0, 0.55, 0.7  # of the height: for the field, for each filter, and for the section
_KINDS = {"contact": "contact", "dyke": "dyke", "body": "wide body"}
# The colour and the dashes of each sort of mark, and its entry in the key.
_MARKS = {
    "line": ("#00873c", "5,3", "Mapped line"),
    "outline": ("#b0249a", "2,3", "Outline"),
    "depth": ("#e07b00", "", "Depth estimate"),
}
_COMPASS = "N", "NE", "E", "SE", "S", "SW", "W", "NW"


@dataclass(frozen=True)
class Mark:
    """Something on the profile: a "line", an "outline" or a "depth". Lengths are metres."""

    sort: str
    distance: float
    label: str = ""
    depth: float = math.nan
    depth_error: float = math.nan


@dataclass(frozen=True)
class Labels:
    """`filters` has the heading of each filter's column. `heading` is in degrees from north."""

    title: str
    field: str
    filters: Mapping[str, str]
    heading: float
    is_magnetic: bool
    focus: float = math.nan  # the distance of the line that is being checked


def natural_size(filters: int) -> tuple[int, int]:
    """In pixels, for a figure with so many filters that need not fit anything."""
    return 760, 520 + 110 * filters


def draw(profile: Profile, labels: Labels, marks: Sequence[Mark], width: int, height: int) -> str:
    """The figure as SVG."""
    return _Figure(profile, labels, marks, width, height).drawing


def caption(profile: Profile, is_magnetic: bool) -> str:
    """The fit, in a sentence or two."""
    fit = {name: column[0] for name, column in profile.fit.attributes.items()}
    facts = []
    if math.isfinite(fit["depth_m"]):
        error = figure(float(f"{fit['depth_sd_m']:.2g}"))
        facts.append(f"top {figure(fit['depth_m'])} ± {error} m deep")
    if math.isfinite(fit["width_m"]):
        facts.append(f"{figure(fit['width_m'])} m wide")
    if math.isfinite(fit["dip_deg"]):
        facts.append(f"dip {fit['dip_deg']:.0f} ± {fit['dip_sd_deg']:.0f}°")
    if fit["remark"] in (ALONG_THE_STRIKE, NO_SOURCE):
        return f"{fit['remark']} The anomaly lies {figure(fit['distance_m'])} m from the start."
    if not fit["kind"]:
        return str(fit["remark"] or "")
    facts.append(f"misfit {fit['misfit_pct']:.0f} %")
    note = ""
    if math.isnan(fit["dip_deg"]):
        note = "The data do not fix the dip."
    elif is_magnetic:
        note = "The dip assumes induced magnetization."
    sentences = f"Best fit: a {_KINDS[fit['kind']]}, {', '.join(facts)}.", fit["remark"], note
    return " ".join(filter(None, sentences))


@dataclass(frozen=True)
class _Panel:
    """The pixels of a panel's top and bottom, and the values there."""

    top: float
    bottom: float
    highest: float
    lowest: float

    def y(self, values: Array | float) -> Array:
        share = (np.asarray(values) - self.highest) / (self.lowest - self.highest)
        return np.asarray(self.top + share * (self.bottom - self.top))


class _Figure:
    def __init__(
        self, profile: Profile, labels: Labels, marks: Sequence[Mark], width: int, height: int
    ) -> None:
        self._profile, self._marks, self._right = profile, marks, width - _RIGHT
        self._distance = profile.samples.attributes["distance_m"]
        self._letters = max(int((width - 2 * _RIGHT) / _LETTER), 10)
        self._parts = [f'<rect width="{width}" height="{height}" fill="white"/>']
        self._head(labels)
        top, bottom = (_CAPTION_ROWS + 2.4) * _ROW, height - 3.6 * _ROW
        shares = np.array([0, _SHARES[0], *[_SHARES[1]] * len(labels.filters), _SHARES[2]])
        ends = (top + (bottom - top) * shares.cumsum() / shares.sum()).tolist()
        # Each panel leaves a row over itself for its heading.
        self._spans = [(start + 1.3 * _ROW, stop) for start, stop in zip(ends, ends[1:])]
        columns = profile.samples.attributes
        self._curves(self._spans[0], labels.field, columns["value"], columns["fitted"])
        for span, (name, label) in zip(self._spans[1:], labels.filters.items()):
            self._curves(span, label, columns[name])
        self._crossings(top, labels.focus)
        self._section(*self._spans[-1])
        self._foot(bottom, labels.heading)
        self.drawing = svg.document(width, height, self._parts, _FONT)

    def _x(self, distance: Array | float) -> Array:
        return np.asarray(_LEFT + (self._right - _LEFT) * (distance / self._distance[-1]))

    def _cut(self, words: str, room: float = 1) -> str:
        most = int(room * self._letters)
        return words if len(words) <= most else words[: most - 1] + "…"

    def _head(self, labels: Labels) -> None:
        title = svg.text(_RIGHT, 1.1 * _ROW, self._cut(labels.title, 0.88), "start")
        self._parts.append(f'<g font-weight="bold">{title}</g>')
        words = caption(self._profile, labels.is_magnetic)
        rows = textwrap.wrap(words, self._letters, max_lines=_CAPTION_ROWS, placeholder=" …")
        for number, row in enumerate(rows):
            self._parts.append(svg.text(_RIGHT, (2.2 + number) * _ROW, row, "start"))

    def _frame(self, panel: _Panel, heading: str) -> None:
        low, high = sorted((panel.lowest, panel.highest))
        ticks = svg.ticks(low, high, max((panel.bottom - panel.top) / 55, 2.2))
        is_crowded = np.abs(np.diff(panel.y(ticks))).min(initial=_ROW) < _FONT
        for tick in ticks[:: 2 if is_crowded else 1].tolist():
            y = float(panel.y(tick))
            self._parts.append(svg.line((_LEFT, self._right), (y, y), GREY, 0.6))
            self._parts.append(svg.text(_LEFT - 5, y + 4, written(tick), "end"))
        self._parts.append(svg.box(_LEFT, panel.top, self._right, panel.bottom))
        self._parts.append(svg.text(_LEFT, panel.top - 5, self._cut(heading, 0.9), "start"))

    def _curves(self, span: tuple[float, float], heading: str, *curves: Array) -> None:
        """The data, and over them the fit if there is one."""
        low, high = svg.limits(np.concatenate(curves))
        panel = _Panel(*span, high, low)
        self._frame(panel, heading)
        for values, pen in zip(curves, ((BLUE, 1.8, "none"), (RED, 1.5, "6,3"))):
            x, y = self._x(self._distance), panel.y(values)
            for run in runs(np.isfinite(values), 1):  # An empty cell breaks the curve.
                along, down = _thinned(x[run], y[run])
                self._parts.append(svg.line(along, down, *pen))

    def _section(self, top: float, bottom: float) -> None:
        """It is true to scale where that shows the source, so that its dip looks as it is."""
        outline = self._profile.section
        depths = [m.depth for m in self._marks if m.depth > 0] + outline[:1, 1].tolist()
        true = (bottom - top) / (self._right - _LEFT) * float(self._distance[-1])
        deepest = max(depths, default=true / 3)
        reach = true if 1.3 * deepest < true < 10 * deepest else 3 * deepest
        scale = "true to scale" if reach == true else f"stretched × {true / reach:.2g}"
        panel = _Panel(top, bottom, 0, reach)
        self._frame(panel, f"Depth below sensor (m), {scale}")
        shape = QPolygonF(
            [QPointF(*one) for one in zip(self._x(outline[:, 0]), panel.y(outline[:, 1]))]
        ).intersected(QPolygonF(QRectF(_LEFT, top, self._right - _LEFT, bottom - top)))
        if not shape.isEmpty():
            x, y = np.array([(shape.at(n).x(), shape.at(n).y()) for n in range(shape.count())]).T
            self._parts.append(
                f'<polygon points="{svg.points(x, y)}" fill="{RED}" fill-opacity="0.25"/>'
            )
            # Where the frame cuts the source off, it has no side.
            on_frame = np.abs([x - _LEFT, x - self._right, y - bottom]) < 0.01
            for n in np.flatnonzero(~(on_frame[:, 1:] & on_frame[:, :-1]).any(axis=0)):
                self._parts.append(svg.line(x[n : n + 2], y[n : n + 2], RED, 2))
        for mark in (mark for mark in self._marks if mark.depth > 0):
            at, colour = float(self._x(mark.distance)), _MARKS[mark.sort][0]
            if math.isfinite(mark.depth_error):
                ends = np.clip(mark.depth + mark.depth_error * np.array([-1, 1]), 0, reach)
                self._parts.append(svg.line((at, at), panel.y(ends), colour, 1.6))
            self._parts.append(svg.dot(at, float(panel.y(mark.depth)), colour))

    def _crossings(self, top: float, focus: float) -> None:
        """An upright line for each, with its name over it where there is room."""
        taken: list[tuple[float, float]] = []
        marks = [mark for mark in self._marks if mark.sort != "depth"]
        if math.isfinite(focus):
            marks.sort(key=lambda mark: abs(mark.distance - focus))
            at, colour = float(self._x(focus)), _MARKS["line"][0]
            self._parts += [svg.line((at, at), span, colour, 2.2) for span in self._spans[:-1]]
        for mark in marks:
            at, (colour, dashes, _) = float(self._x(mark.distance)), _MARKS[mark.sort]
            self._parts += [svg.line((at, at), span, colour, 1.2, dashes) for span in self._spans]
            label = self._cut(mark.label, 0.3)
            half = _LETTER * len(label) / 2 + 2
            middle = min(max(at, half), self._right + _RIGHT - half)
            if label and all(abs(middle - other) > half + room for other, room in taken):
                self._parts.append(f'<g fill="{colour}">{svg.text(middle, top - 2, label)}</g>')
                taken.append((middle, half))

    def _foot(self, bottom: float, heading: float) -> None:
        length = float(self._distance[-1])
        metres, unit = svg.length_unit(length)
        for tick in svg.ticks(0, length / metres, (self._right - _LEFT) / 130).tolist():
            at = float(self._x(tick * metres))
            self._parts += [svg.line((at, at), (b, b + 4), INK, 0.8) for _, b in self._spans]
            self._parts.append(svg.text(at, bottom + _ROW, written(tick)))
        y, point = bottom + 2.1 * _ROW, round(heading / 45)
        self._parts += [
            svg.text(_LEFT, y, _COMPASS[(point + 4) % 8], "start"),
            svg.text((_LEFT + self._right) / 2, y, f"Distance along the profile ({unit})"),
            svg.text(self._right, y, _COMPASS[point % 8], "end"),
        ]
        entries = [(RED, "6,3", "Fit")] if self._profile.fit.attributes["misfit"][0] >= 0 else []
        entries += [_MARKS[sort] for sort in _MARKS if any(m.sort == sort for m in self._marks)]
        left, y = float(_RIGHT), y + 1.15 * _ROW
        for colour, dashes, label in entries:
            stroke = svg.line((left, left + 18), (y - 4, y - 4), colour, 1.5, dashes)
            self._parts.append(stroke if dashes else svg.dot(left + 12, y - 4, colour))
            self._parts.append(svg.text(left + 22, y, label, "start"))
            left += 34 + _LETTER * len(label)


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """A curve with many samples to a pixel, as the highest and the lowest in each."""
    starts = np.flatnonzero(np.diff(np.floor(x), prepend=-1))
    if len(x) < 4 * len(starts):
        return x, y
    extremes = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
    return np.repeat(x[starts], 2), np.column_stack(extremes).ravel()
