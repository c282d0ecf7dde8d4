"""Reads Geosoft's binary grid, version 2, which GDAL does not. docs/files.md has the layout."""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from ....core.base import Array, InputError, strips
from ....core.base.progress import report
from .geosoft_sidecars import described
from .reader import InMemory, Reader, Request, from_nodes

_HEADER_SIZE, _BLOCK_HEADER_SIZE = 512, 16
_COMPRESSED, _COLOUR = 1024, 3
_BEST_DEFLATE = 1032  # No zlib stream inflates by more.
# By bytes a value and kind: the type, and the value of an empty cell.
_TYPES = {
    (1, 0): ("u1", 255),
    (1, 1): ("i1", -127),
    (2, 0): ("<u2", 65535),
    (2, 1): ("<i2", -32767),
    (4, 0): ("<u4", 4294967295),
    (4, 1): ("<i4", -2147483647),
    (4, 2): ("<f4", None),
    (8, 2): ("<f8", None),
}


class _Header(NamedTuple):
    size: int
    kind: int
    length: int  # values in a vector
    vectors: int
    order: int  # 1 if vectors run along x, -1 along y
    along: float
    between: float
    x: float
    y: float
    rotation: float
    base: float
    factor: float


def _header(file: BinaryIO) -> _Header | None:
    layout = struct.Struct("<5i7d")
    start = file.read(layout.size)
    header = _Header(*layout.unpack(start.ljust(layout.size, b"\0")))
    known_size = header.size & ~_COMPRESSED in (1, 2, 4, 8)
    return header if known_size and 0 <= header.kind <= 3 and header.order in (1, -1) else None


def is_grid(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return _header(file) is not None
    except (OSError, ValueError):
        return False


def open_grid(request: Request) -> Reader | None:
    return read(request.path, request.hold) if is_grid(request.path) else None


def read(path: Path, require_room: Callable[[float], None]) -> InMemory:
    """Read the whole grid. `require_room` may refuse its bytes before any are spent."""
    with path.open("rb") as file:
        header = _header(file)
        if header is None:
            raise InputError(f"“{path.name}” is no Geosoft grid: check the file.")
        if header.kind == _COLOUR:
            raise InputError(
                f"“{path.name}” is a Geosoft colour grid, a picture with no measurements: "
                "import the data grid that it was made from."
            )
        try:
            stored, empty = _stored(file, header, path.stat().st_size, require_room)
        except (_Damage, zlib.error, struct.error) as damage:
            raise InputError(
                f"“{path.name}” is a damaged Geosoft grid ({damage}): get a whole copy, or "
                "export it again from Oasis montaj without compression."
            ) from None
    stored = (stored if header.order == 1 else stored.T)[::-1]
    values = stored if _is_plain(header, stored.dtype) else np.empty(stored.shape)
    with np.errstate(all="ignore"):
        for rows in strips(stored.shape):
            is_empty = stored[rows] <= -0.99e32 if empty is None else stored[rows] == empty
            if values is not stored:
                values[rows] = stored[rows].astype(float) / header.factor + header.base
            values[rows][is_empty] = np.nan
    dx, dy = (header.along, header.between)[:: header.order]
    transform = from_nodes((header.x, header.y), dx, dy, len(values), header.rotation)
    return InMemory(values, transform, files=[str(path)], **described(path))


def _is_plain(header: _Header, dtype: np.dtype) -> bool:
    """Whether the stored numbers are the values, so that no second array is needed."""
    return dtype.kind == "f" and (header.base, header.factor) == (0, 1)


class _Damage(Exception):
    pass


def _stored(
    file: BinaryIO, header: _Header, file_size: int, require_room: Callable[[float], None]
) -> tuple[Array, int | None]:
    if not (found := _TYPES.get((header.size & ~_COMPRESSED, header.kind))):
        raise _Damage("its type of value is unknown")
    if min(header.length, header.vectors) < 1 or not header.factor:
        raise _Damage("its header gives no cells or no scale")
    places = (header.along, header.between, header.x, header.y, header.rotation)
    if not all(map(math.isfinite, header)) or max(map(abs, places)) > 1e12:
        raise _Damage("its header holds impossible numbers")
    if min(header.along, header.between) < 1e-12:
        raise _Damage("its cells have no size")
    dtype, cells = np.dtype(found[0]), header.length * header.vectors
    is_compressed = header.size & _COMPRESSED
    room = (file_size - _HEADER_SIZE) * (_BEST_DEFLATE if is_compressed else 1)
    if cells * dtype.itemsize > room:
        raise _Damage(f"it is too short for its {header.length} × {header.vectors} cells")
    file.seek(_HEADER_SIZE)
    blocks = _block_table(file, header, file_size, dtype.itemsize) if is_compressed else None
    require_room(cells * (dtype.itemsize + (0 if _is_plain(header, dtype) else 8)))
    data = (
        np.frombuffer(_inflated(file, blocks), dtype) if blocks else np.fromfile(file, dtype, cells)
    )
    return data.reshape(header.vectors, header.length), found[1]


def _block_table(
    file: BinaryIO, header: _Header, file_size: int, value_size: int
) -> list[tuple[int, int, int]]:
    """Each block's place in the file, its size there and its size when inflated."""
    _, _, count, vectors = struct.unpack("<4i", file.read(16))
    if vectors < 1 or count != -(-header.vectors // vectors) or 12 * count > file_size:
        raise _Damage("its table of blocks does not fit its size")
    table = struct.unpack(f"<{count}q{count}i", file.read(12 * count))
    blocks, end = [], file.tell()
    for index, (start, size) in enumerate(zip(table[:count], table[count:])):
        inflated = min(vectors, header.vectors - index * vectors) * header.length * value_size
        if start < end or size <= _BLOCK_HEADER_SIZE or start + size > file_size:
            raise _Damage("a block lies outside the file")
        blocks.append((start + _BLOCK_HEADER_SIZE, size - _BLOCK_HEADER_SIZE, inflated))
    if sum(size for _, size, _ in blocks) > file_size:
        raise _Damage("its blocks overlap")
    return blocks


def _inflated(file: BinaryIO, blocks: list[tuple[int, int, int]]) -> bytearray:
    data = bytearray()
    for index, (start, size, expected) in enumerate(blocks):
        file.seek(start)
        stream = zlib.decompressobj()
        block = stream.decompress(file.read(size), expected + 1)
        if len(block) != expected or not stream.eof:
            raise _Damage("a block does not inflate to its stated size")
        data += block
        report(index / len(blocks))
    return data
