"""GXF grids, in which GDAL overlooks a missing end, the scale of plain values, and the unit."""

from __future__ import annotations

import functools
import itertools
import re
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ....core.base.units import unit_named
from .gdal_raster import TextGrid


class Gxf(TextGrid):
    drivers = ("GXF",)

    @functools.cached_property
    def _keywords(self) -> dict[str, list[str]]:
        for path in self._paths[:1]:
            with path.open("rb") as file:
                return _header(file)
        return {}

    def _is_cut_short(self, size: int) -> bool:
        # A run of equal values can be packed into a few bytes.
        return size < self._cells // 1000 or _count(self._paths[0]) < self._cells

    def _coordinates(self) -> str:
        return super()._coordinates() or unit_named("".join(self._keywords.get("UNIT", ())[:1]))

    def _scaling(self) -> tuple[float, float]:
        """GDAL applies #TRANSFORM only to compressed values."""
        with suppress(KeyError, ValueError):
            scale, offset = map(float, self._keywords["TRAN"][:2])
            if scale and not _digits(self._keywords):
                return scale, offset
        return super()._scaling()


def _header(file: BinaryIO) -> dict[str, list[str]]:
    """The fields under each keyword's first four letters. Leaves the file at the values."""
    lines = itertools.takewhile(lambda line: line[:5].upper() != b"#GRID", file)
    found = re.findall(r"(?m)^#(\w{4}).*\s+^([^#\n].*)", b"".join(lines).decode("latin-1"))
    return {key.upper(): re.findall(r'[^\s,"]+', fields) for key, fields in found}


def _digits(header: dict[str, list[str]]) -> int:
    """How many digits of base 90 a compressed value has, or 0 if the values are plain text."""
    found = re.match("[1-9]", "".join(header.get("GTYP", ())))
    return int(found[0]) if found else 0


def _count(path: Path) -> int:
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
