"""Surfer's text grid and its version 6, where GDAL was built without them, as 3.11.0 was."""

from __future__ import annotations

import struct

import numpy as np

from .reader import InMemory, Reader, Request, bytes_to_split, damaged, from_nodes

_BINARY = struct.Struct("<4s2h6d")
_EMPTY = 1.7014e38  # and above
_COPIES = 2.25  # of a binary file in memory: itself, its values, and the mask of its empty cells


def open_grid(request: Request) -> Reader | None:
    is_ours = request.start[:4] in (b"DSAA", b"DSBB") and request.driver not in ("GSAG", "GSBG")
    return read(request) if is_ours else None


def read(request: Request) -> InMemory:
    size = request.path.stat().st_size
    request.hold(_COPIES * size if request.start[:4] == b"DSBB" else bytes_to_split(request))
    data = request.path.read_bytes()
    try:
        if data[:4] == b"DSBB":
            _, width, height, *ends = _BINARY.unpack_from(data)
            stored = np.frombuffer(data, "<f4", offset=_BINARY.size)
        else:
            fields = data[4:].rstrip(b"\x1a").split()
            width, height, ends = int(fields[0]), int(fields[1]), list(map(float, fields[2:8]))
            stored = np.array(list(map(float, fields[8:])))
    except (ValueError, IndexError, struct.error):
        raise damaged(request, "Surfer grid", "it holds something other than numbers") from None
    if min(width, height) < 2 or stored.size != width * height:
        raise damaged(request, "Surfer grid", f"it does not hold its {width} × {height} cells")
    west, east, south, north = ends[:4]
    if not (-1e12 < west < east < 1e12 and -1e12 < south < north < 1e12):
        raise damaged(request, "Surfer grid", "its header holds impossible numbers")
    dx, dy = (east - west) / (width - 1), (north - south) / (height - 1)
    values = np.where(stored >= _EMPTY, np.nan, stored).reshape(height, width)[::-1]
    return InMemory(values, from_nodes((west, south), dx, dy, height), files=[str(request.path)])
