"""Reads Geosoft's Grid eXchange File, revision 3.

GDAL has a driver, but it misplaces grids that are rotated or stored from another corner, cannot
read those stored by columns, and takes “-9” for the dummy “-9999”.
"""

from __future__ import annotations

import functools
import math
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ....core.base import Array
from ....core.base.progress import report
from ....core.base.stores import require_disk
from ....core.base.units import unit_named
from ..projections import Projection, method_of, number
from .reader import InMemory, Reader, Request, damaged, from_nodes

_KIND = "GXF grid"
_CHUNK = 2**20  # bytes of text, and the most that a header may have
_IN_MEMORY = 2**21  # cells; more are kept in a scratch file
_BEST_PACKING = 1000  # cells to a byte
# For each #SENSE: whether the stored rows are the map's columns, and whether the first point is in
# the north and in the east.
_SENSES = {
    1: (False, False, False),
    -1: (True, False, False),
    2: (True, True, False),
    -2: (False, True, False),
    3: (False, True, True),
    -3: (True, True, True),
    4: (True, False, True),
    -4: (False, False, True),
}


class _Header:
    """The lines under each keyword, each as a list of fields. A keyword counts by five letters."""

    def __init__(self, text: str) -> None:
        self._lines: dict[str, list[list[str]]] = {}
        for part in re.split(r"(?m)^#", re.sub(r"\\[ \t]*\r?\n", "", text))[1:]:
            keyword, *rest = re.split(r"\s", part, maxsplit=1)
            rows = (re.findall(r'"[^"]*"|[^\s,]+', line) for line in "".join(rest).splitlines())
            fields = [[field.strip('"') for field in row] for row in rows if row]
            self._lines.setdefault(keyword[:5].upper(), fields)

    def fields(self, keyword: str, line: int = 0) -> list[str]:
        """Those of one line, followed by enough empty ones."""
        lines = self._lines.get(keyword[:5], [])
        return [*(lines[line] if line < len(lines) else ()), *[""] * 8]

    def number(self, keyword: str, default: float = math.nan, index: int = 0) -> float:
        text = self.fields(keyword)[index]
        return number(text) if text else default


def open_grid(request: Request) -> Reader | None:
    marks = rb"(?mi)^#POIN", rb"(?mi)^#ROWS", rb"(?mi)^#GRID\b"
    start = request.start.replace(b"\xef\xbb\xbf", b"", 1)
    is_ours = all(re.search(mark, start) for mark in marks) and b"\0" not in start[:200]
    return read(request) if is_ours or request.driver == "GXF" else None


def read(request: Request) -> InMemory:
    size = request.path.stat().st_size
    with request.path.open("rb") as file:
        start = file.read(_CHUNK)
        if not (grid := re.search(rb"(?mi)^#GRID\b.*\n", start)):
            raise damaged(request, _KIND, "it has no #GRID")
        file.seek(grid.end())
        header = _Header(start[: grid.start()].replace(b"\xef\xbb\xbf", b"").decode("latin-1"))
        points, rows = header.number("POINTS"), header.number("ROWS")
        steps = header.number("PTSEPARATION", 1), header.number("RWSEPARATION", 1)
        origin = header.number("XORIGIN", 0), header.number("YORIGIN", 0)
        rotation, sense = header.number("ROTATION", 0), header.number("SENSE", 1)
        digits = header.number("GTYPE", 0)
        scale, offset = header.number("TRANSFORM", 1), header.number("TRANSFORM", 0, 1)
        numbers = points, rows, *steps, *origin, rotation, scale, offset
        is_possible = all(abs(value) < 1e12 for value in numbers) and min(steps) > 1e-12
        if not (is_possible and min(points, rows) >= 1 and sense in _SENSES and digits in range(9)):
            raise damaged(request, _KIND, "its header holds impossible numbers")
        shape = int(rows), int(points)
        if math.prod(shape) > size * (_BEST_PACKING if digits else 1):
            raise damaged(request, _KIND, f"it is too short for its {shape[1]} × {shape[0]} cells")
        stored, done = _room_for(math.prod(shape)), 0
        try:
            dummy = header.number("DUMMY")
            for part in _packed(file, int(digits), shape[1]) if digits else _plain(file, dummy):
                with np.errstate(over="ignore", invalid="ignore"):
                    stored[done : done + len(part)] = part * (scale or 1) + offset
                done += len(part)
                report(file.tell() / size)
        except ValueError:
            raise damaged(
                request, _KIND, "it holds too much, or something other than numbers"
            ) from None
    if done != stored.size:
        raise damaged(request, _KIND, f"it does not hold its {shape[1]} × {shape[0]} cells")

    is_by_columns, from_north, from_east = _SENSES[int(sense)]
    values = stored.reshape(shape).T if is_by_columns else stored.reshape(shape)
    values = values[:: 1 if from_north else -1, :: -1 if from_east else 1]
    dx, dy = steps[::-1] if is_by_columns else steps
    projection = _projection(header)
    wkt, unit = projection.wkt(), header.fields("TRANSFORM")[2]
    unknown = (
        f"The CRS of “{request.source.file_name}”, “{projection.name[:80]}”, is not understood."
    )
    return InMemory(
        values,
        from_nodes(origin, dx, dy, len(values), rotation),
        wkt,
        unit_named(projection.unit),
        unit[:30],
        [str(request.path)],
        [unknown] * bool(projection.method and not wkt),
    )


def _room_for(cells: int) -> Array:
    if cells <= _IN_MEMORY:
        return np.empty(cells)
    require_disk(Path(tempfile.gettempdir()), 8 * cells)
    with tempfile.TemporaryFile() as file:  # The map keeps it open.
        return np.memmap(file, float, "w+", shape=cells)


def _plain(file: BinaryIO, dummy: float) -> Iterator[Array]:
    while text := b"".join(file.readlines(_CHUNK)):
        fields = text.translate(bytes.maketrans(b'",dD\x1a', b"  ee ")).split()
        values = np.array(list(map(float, fields)))
        yield np.where(values == dummy, np.nan, values)


def _packed(file: BinaryIO, digits: int, longest: int) -> Iterator[Array]:
    """Numbers in base 90. “!” is empty, and a quote starts a run: its length, then its value."""
    left, powers = b"", 90.0 ** np.arange(digits)[::-1]
    for lines in iter(functools.partial(file.readlines, _CHUNK), []):
        text = left + b"".join(line.strip(b" \t\r\n\x1a") for line in lines if line[:1] != b"$")
        codes = np.frombuffer(text, np.uint8, len(text) // digits * digits).reshape(-1, digits)
        runs = np.flatnonzero(codes[:, 0] == ord('"'))
        whole = min([len(codes), *runs[runs > len(codes) - 3].tolist()])
        codes, runs, left = codes[:whole], runs[runs < whole], text[whole * digits :]
        values = np.where(codes[:, 0] == ord("!"), np.nan, ((codes - 37.0) * powers).sum(axis=1))
        lengths = values[runs + 1] if (runs + 2 < whole).all() else np.full(1, np.nan)
        if not ((lengths >= 0) & (lengths <= longest)).all():
            raise ValueError
        counts = np.ones(whole, int)
        counts[runs + 2] = lengths
        counts[runs] = counts[runs + 1] = 0
        # Runs are spread out a few at a time, since a small file could claim any amount of memory.
        step = max(1, _CHUNK // int(counts.max(initial=1)))
        for start in range(0, whole, step):
            yield values[start : start + step].repeat(counts[start : start + step])


def _projection(header: _Header) -> Projection:
    datum, radius, eccentricity, meridian, *_ = header.fields("MAP_PROJECTION", 1)
    method, *parameters = header.fields("MAP_PROJECTION", 2)
    unit, metres, *_ = header.fields("UNIT_LENGTH")
    return Projection(
        name=" ".join(header.fields("MAP_PROJECTION")).strip(),
        datum=datum,
        radius=number(radius),
        eccentricity=number(eccentricity),
        meridian=number(meridian or "0"),
        method=method,
        parameters=dict(zip(method_of(method)[1], map(number, parameters))),
        unit=unit,
        metres=number(metres),
    )
