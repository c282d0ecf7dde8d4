"""What GDAL overlooks in a GXF file: a missing end, the scale of plain values, and the unit."""

from __future__ import annotations

import functools
import itertools
import re
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from osgeo import gdal


def _header(file: BinaryIO) -> dict[str, list[str]]:
    """The fields under each keyword's first four letters. Leaves the file at the values."""
    lines = itertools.takewhile(lambda line: line[:5].upper() != b"#GRID", file)
    found = re.findall(r"(?m)^#(\w{4}).*\s+^([^#\n].*)", b"".join(lines).decode("latin-1"))
    return {key.upper(): re.findall(r'[^\s,"]+', fields) for key, fields in found}


def _header_of(dataset: gdal.Dataset) -> dict[str, list[str]]:
    files = [Path(file) for file in dataset.GetFileList() or ()]
    if dataset.GetDriver().ShortName != "GXF" or not (files and files[0].is_file()):
        return {}
    with files[0].open("rb") as file:
        return _header(file)


def _digits(header: dict[str, list[str]]) -> int:
    """Of a compressed value, in base 90; or 0 for plain text."""
    found = re.match("[1-9]", "".join(header.get("GTYP", ())))
    return int(found[0]) if found else 0


def scaling(dataset: gdal.Dataset) -> tuple[float, float] | None:
    """The scale and offset that GDAL has left to apply."""
    header = _header_of(dataset)
    with suppress(KeyError, ValueError):
        scale, offset = map(float, header["TRAN"][:2])
        if scale and not _digits(header):
            return scale, offset
    return None


def unit(dataset: gdal.Dataset) -> str:
    """Of the coordinates, as the file spells it."""
    return "".join(_header_of(dataset).get("UNIT", ())[:1])


def count(path: Path) -> int:
    """The number of values in the file."""
    with path.open("rb") as file:
        width = _digits(_header(file))
        if not width:
            return sum(len(line.split()) for line in file)
        packed = b"".join(line.strip() for line in file if not line.startswith(b"$"))
    # Quotes start a run: its length, then its value.
    runs: list[bytes] = re.findall(b'"{%d}(.{%d}).{%d}' % (width, width, width), packed)
    lengths = (functools.reduce(lambda n, digit: 90 * n + digit - 37, run, 0) for run in runs)
    return len(packed) // width + sum(length - 3 for length in lengths)
