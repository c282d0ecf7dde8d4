"""The CRS and the units of a Geosoft grid, which lie in the .xml or the .gi beside it."""

from __future__ import annotations

import html
import re
import struct
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....core.base.units import unit_named
from ..projections import Projection, number
from ..text_fields import decode

_LONGEST = 2**22  # bytes that are read of either file
_PARAMETERS = {
    "lat_0": "lat_origin",
    "lon_0": "lon_origin",
    "k_0": "scale",
    "x_0": "false_east.*",
    "y_0": "false_north.*",
    "lat_1": ".*(lat|parallel).*1.*",
    "lat_2": ".*(lat|parallel).*2.*",
}
# The stream “ipj” from its mark on: the CRS's name, the method's number, the datum, the ellipsoid,
# the unit, and the parameters of a transverse Mercator.
_IPJ = struct.Struct("<4s4x64si8x64s64x3d120x64sd64x2d16x3d")
_IPJ_START, _TRANSVERSE_MERCATOR = 68, 11


def described(path: Path) -> dict[str, Any]:
    """The `crs`, `coordinates`, `units` and `warnings` of the grid's reader."""
    text = decode(_beside(path, ".xml"))
    projection = _from_xml(text)
    wkt = projection.wkt()
    if not wkt and (other := _from_gi(_beside(path, ".gi"))).name:
        projection, wkt = other, other.wkt()
    name = projection.name
    measured = re.search(r"<(?:\w{1,20}:)?unitofmeasurement[^<>]{0,200}>([^<]{1,30})<", text)
    unknown = (f"The CRS of “{path.name}”, “{name[:80]}”, is not understood.",)
    return {
        "crs": wkt,
        "coordinates": unit_named(projection.unit) if not name.startswith("*unknown") else "",
        "units": html.unescape(measured[1]).strip() if measured else "",
        "warnings": unknown if name and not wkt else (),
    }


def _beside(path: Path, ending: str) -> bytes:
    for spelt in (ending, ending.upper()):
        if (sidecar := path.with_name(path.name + spelt)).is_file():
            with sidecar.open("rb") as file:
                return file.read(_LONGEST)
    return b""


def _from_xml(text: str) -> Projection:
    """Patterns find the elements, so that no entity is ever expanded."""
    about, given, units = (
        _attributes(text, name) for name in ("projection", "parameters", "units")
    )
    return Projection(
        name=about.get("name", ""),
        code=about.get("wellknown_epsg", ""),
        datum=about.get("datum", ""),
        radius=number(about.get("radius", "")),
        eccentricity=number(about.get("eccentricity", "")),
        method=about.get("type", ""),
        parameters={
            name: number(value)
            for name, words in _PARAMETERS.items()
            for key, value in given.items()
            if re.fullmatch(words, key)
        },
        unit=units.get("name", ""),
        metres=number(units.get("unit_scale", "")),
    )


def _attributes(text: str, element: str) -> dict[str, str]:
    found = re.search(rf"<(?:\w{{1,20}}:)?{element}\s([^<>]{{0,4000}})>", text)
    pairs = re.findall(r"(\w{1,40})\s*=\s*([\"'])(.*?)\2", found[1]) if found else []
    return {key: html.unescape(value) for key, _, value in pairs}


def _from_gi(data: bytes) -> Projection:
    stream = b""
    with suppress(struct.error, IndexError):
        stream = _stream(data, "ipj")
    record = stream[_IPJ_START:][: _IPJ.size].ljust(_IPJ.size, b"\0")
    mark, name, method, datum, radius, eccentricity, meridian, unit, metres, *parameters = (
        _IPJ.unpack(record)
    )
    name, datum, unit = (decode(text.partition(b"\0")[0]) for text in (name, datum, unit))
    if mark != b" JPI":
        return Projection()
    return Projection(
        name=name,
        datum=datum,
        radius=radius,
        eccentricity=eccentricity,
        meridian=meridian,
        method="Transverse Mercator" if method == _TRANSVERSE_MERCATOR else "",
        parameters=dict(zip(_PARAMETERS, parameters)),
        unit=unit,
        metres=metres,
    )


def _stream(data: bytes, name: str) -> bytes:
    """One stream of an OLE compound file, or nothing. Short streams share one long one."""
    if data[:4] != b"\xd0\xcf\x11\xe0" or data[30] not in (9, 12):
        return b""
    size = 1 << data[30]
    directory, _, shortest, small_table = struct.unpack_from("<4I", data, 48)
    sectors = data[size:]

    def chain(store: bytes, table: bytes, at: int, length: int = size) -> bytes:
        parts: dict[int, bytes] = {}
        while at * length < len(store) and at not in parts:
            parts[at] = store[at * length : (at + 1) * length]
            (at,) = struct.unpack_from("<I", table, 4 * at)
        return b"".join(parts.values())

    places = struct.unpack_from("<109I", data, 76)
    table = b"".join(sectors[at * size : (at + 1) * size] for at in places)
    entries = list(struct.iter_unpack("<64s52xII4x", chain(sectors, table, directory)))
    for label, start, length in entries:
        if label.decode("utf-16-le", "replace").partition("\0")[0].lower() == name:
            if length >= shortest:
                return chain(sectors, table, start)[:length]
            shared = chain(sectors, table, entries[0][1])
            return chain(shared, chain(sectors, table, small_table), start, 64)[:length]
    return b""
