"""ZMAP+ grids, which list their columns from west to east, and each from north to south.

GDAL has a driver, but it takes the extents for the cells' edges and not their nodes, and misreads
any number that has no decimal point, as the mark of an empty cell often has not.
"""

from __future__ import annotations

import re
from contextlib import suppress

import numpy as np

from ....core.base import Array, InputError
from ..projections import number
from .reader import InMemory, Reader, Request, bytes_to_split, damaged, from_nodes

_KIND = "ZMAP+ grid"
_COMMENT = re.compile(rb"(?m)^[ \t]*(!|\+ +[A-Za-z]).*$")
_HEADER = re.compile(rb"(?i)\s*@[^\n,]{0,200}, *GRID *,[^\n]*\n([^@]{1,2000})@")


def open_grid(request: Request) -> Reader | None:
    return read(request) if _HEADER.match(_COMMENT.sub(b"", request.start)) else None


def read(request: Request) -> InMemory:
    request.hold(bytes_to_split(request))
    text = _COMMENT.sub(b"", request.path.read_bytes())
    if not (header := _HEADER.match(text)):
        raise damaged(request, _KIND, "its header has no end")
    layout, extents, *_ = (
        [*map(number, line.split(",")), *[np.nan] * 6]
        for line in [*header[1].decode("latin-1").strip().splitlines(), "", ""]
    )
    field_width, empty, other_empty, decimals = layout[:4]
    height, width, west, east, south, north = extents[:6]
    is_placed = -1e12 < west < east < 1e12 and -1e12 < south < north < 1e12
    if not (is_placed and 2 <= height < 1e9 and 2 <= width < 1e9 and 1 <= field_width < 1000):
        raise damaged(request, _KIND, "its header holds impossible numbers")
    height, width, body = int(height), int(width), text[header.end() :].rstrip(b"\x1a")
    try:
        stored = _numbers(body, height * width, int(field_width))
    except ValueError:
        raise damaged(request, _KIND, "it holds something other than numbers") from None
    if stored.size != height * width:
        raise damaged(request, _KIND, f"it does not hold its {width} × {height} cells")
    is_empty = np.isclose(stored[:, None], (empty, other_empty), rtol=1e-7, atol=0).any(axis=1)
    # Where no number has a decimal point, the header says where it would stand.
    if b"." not in body and 0 < decimals < 20:
        stored /= 10**decimals
    values = np.where(is_empty, np.nan, stored).reshape(width, height).T
    dx, dy = (east - west) / (width - 1), (north - south) / (height - 1)
    grid = InMemory(values, from_nodes((west, south), dx, dy, height), files=[str(request.path)])
    with suppress(InputError):  # The format has no CRS, but GDAL may have kept one beside it.
        grid.crs = request.dataset.GetProjection() if request.driver == "ZMap" else ""
    return grid


def _numbers(body: bytes, count: int, field_width: int) -> Array:
    fields = body.split()
    if len(fields) != count:  # Numbers that fill their fields have no space between them.
        lines = (line.rstrip() for line in body.splitlines())
        fields = [
            line[max(end - field_width, 0) : end]
            for line in lines
            for end in range(len(line), 0, -field_width)[::-1]
        ]
    return np.array([float(field) for field in fields if field.strip()])
