"""Small drawings as SVG, for reports and map sheets: a curve, a rose, a colour bar and an arrow."""

from __future__ import annotations

import math

import numpy as np

from ...core.base import Array
from . import svg
from .colours import spread, written
from .styles import Look
from .svg import BLUE, GREY, INK, RED

BAR_HEIGHT = 70
_LETTER = 7.2  # pixels, the usual width of a letter of a colour bar's title


def plot(x: Array, y: Array, labels: tuple[str, str], mark: tuple[float, str] | None) -> str:
    """A curve on labelled axes, perhaps with a labelled vertical line."""
    x_range, y_range = (0, float(x.max())), (float(y.min()) - 0.5, float(y.max()) + 0.5)

    def across(value: Array | float) -> Array:
        return np.interp(value, x_range, (60, 740))

    def up(value: Array | float) -> Array:
        return np.interp(value, y_range, (370, 30))

    parts = [svg.text(400, 412, labels[0]), svg.text(20, 18, labels[1], "start")]
    for tick in svg.ticks(*x_range):
        at = float(across(tick))
        parts += [svg.line((at, at), (30, 370), GREY, 1), svg.text(at, 388, f"{tick:g}")]
    for tick in svg.ticks(*y_range):
        at = float(up(tick))
        parts += [svg.line((60, 740), (at, at), GREY, 1), svg.text(52, at + 4, f"{tick:g}", "end")]
    if mark:
        at = float(across(mark[0]))
        side = (at + 6, "start") if at < 500 else (at - 6, "end")
        parts += [svg.line((at, at), (30, 370), RED, 2), svg.text(side[0], 50, mark[1], side[1])]
    return svg.document(760, 420, [*parts, svg.line(across(x), up(y), BLUE, 2)])


def rose(lengths: Array, font: int = 13) -> str:
    """A rose diagram. The petals' areas go as `lengths`, for equal sectors from 0 to 180°."""
    outer = 200 - 1.4 * font
    parts = [
        f'<circle cx="210" cy="210" r="{outer * math.sqrt(share):.1f}" fill="none" '
        f'stroke="{GREY}" stroke-width="{font / 13:.1f}"/>'
        for share in (0.25, 0.5, 0.75, 1)
    ]
    radii = outer * np.sqrt(np.tile(lengths, 2) / (lengths.max() or 1))
    angles = np.linspace(0, 2 * np.pi, len(radii) + 1)
    for radius, ends in zip(radii, zip(angles, angles[1:])):
        tips = " ".join(
            f"{210 + radius * np.sin(a):.1f},{210 - radius * np.cos(a):.1f}" for a in ends
        )
        parts.append(f'<polygon points="210,210 {tips}" fill="{BLUE}" stroke="white"/>')
    for letter, east, south in (("N", 0, -1), ("E", 1, 0), ("S", 0, 1), ("W", -1, 0)):
        away = outer + 0.8 * font
        parts.append(svg.text(210 + east * away, 210 + south * away + 0.36 * font, letter))
    return svg.document(420, 420, parts, font)


def colour_bar(look: Look, title: str, width: int) -> str:
    """A level bar on which the colours stand evenly, whatever their values.

    Uneven values cannot be guessed from their neighbours, so they get two rows of labels. An end
    says so if the map goes beyond it.
    """
    colours, stops = look.colours, look.stops
    is_even = np.allclose(np.diff(stops), stops[1] - stops[0], atol=0)
    left, right, places = 20, width - 20, np.linspace(0, 1, len(stops))
    size = (right - left) / 128
    shrink = min(1, (right - left) / (_LETTER * max(len(title), 1)))
    parts = [f'<g font-size="{13 * shrink:.1f}">{svg.text(left, 13, title, "start")}</g>']
    for index, colour in enumerate(spread(colours, 128)):  # Each reaches the end, so no seam shows.
        start = left + index * size
        box = f'x="{start:.2f}" y="19" width="{right - start:.2f}" height="16"'
        parts.append(f'<rect {box} fill="{colour}"/>')
    parts.append(svg.line((left, right, right, left, left), (19, 19, 35, 35, 19), INK, 1))
    ends = zip((stops[0], stops[-1]), "≤≥", look.goes_beyond)
    signs = {stop: sign for stop, sign, goes_beyond in ends if goes_beyond}
    values = sorted({*svg.ticks(stops[0], stops[-1]).tolist(), *signs}) if is_even else list(stops)
    taken: list[tuple[int, float, float]] = []
    for value in sorted(values, key=lambda one: (one not in (stops[0], stops[-1]), one != 0)):
        at = left + (right - left) * float(np.interp(value, stops, places))
        label = signs.get(value, "") + written(value)
        foot, half = 39 if is_even or values.index(value) % 2 == 0 else 54, 4.3 * len(label) + 2
        middle = min(max(at, half), width - half)
        if all(row != foot or abs(middle - other) > half + room for row, other, room in taken):
            is_clear = all(row == foot or abs(at - other) > room for row, other, room in taken)
            parts.append(svg.line((at, at), (35, foot if is_clear else 39), INK, 1))
            parts.append(svg.text(middle, foot + 13, label))
            taken.append((foot, middle, half))
    return svg.document(width, BAR_HEIGHT, parts)


def north_arrow() -> str:
    halves = [
        f'<polygon points="30,26 {tip},92 30,78" fill="{fill}" stroke="{INK}" stroke-width="2"/>'
        for tip, fill in ((14, INK), (46, "white"))
    ]
    return svg.document(60, 96, [svg.text(30, 20, "N"), *halves], 24)
