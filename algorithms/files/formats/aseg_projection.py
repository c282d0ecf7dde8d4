"""Reads the CRS from the PROJ record of ASEG-GDF2, which may stand in any of its files."""

from __future__ import annotations

import re

from .. import crs
from ..projections import Projection, method_of, number

# The names of the CRS and of its datum; the ellipsoid's radius, and its inverse flattening or its
# eccentricity; the prime meridian; the method, and its parameters. The fields may touch.
_RECORD = re.compile(
    r"(?P<names>.*?)(?P<radius>6\d{6}(?:\.\d*?)?) *(?P<shape>(?:29\d|30\d)\.?\d*|0?\.0\d*)"
    r"(?: +(?P<meridian>[-+]?[\d.]+))? *(?P<method>[A-Za-z*](?:[^\d.-]|\d(?= ?SP))*)?(?P<values>.*)"
)
_WIDTH = 14  # letters, of each parameter


def stated_crs(text: str) -> str:
    """The WKT of the first PROJ record in the text that gives one, or nothing."""
    records = re.findall(r"(?m)^PROJ(?!CS\[|CRS\[|ECT)([^\r\n]{1,400})", text)
    return next(filter(None, map(_crs, records)), "")


def _crs(record: str) -> str:
    parts = _RECORD.fullmatch(record.replace("\t", "  "))
    words = (parts["names"] if parts else record).split()
    # Where the name ends is not marked, so the longest that is known is taken.
    starts = (" ".join(words[:count]) for count in range(len(words), 0, -1))
    name = next(filter(crs.by_name, starts), "")
    if not parts:
        return crs.by_name(name) if name else ""
    first, *_, last = re.split(r" {2,}", parts["names"].strip()) * 2
    keys, values = method_of(parts["method"] or "")[1], parts["values"].split()
    if len(values) < len(keys):
        run = parts["values"].rstrip()
        values = [run[max(end - _WIDTH, 0) : end] for end in range(len(run), 0, -_WIDTH)][::-1]
    shape = number(parts["shape"])
    known = crs.by_name(name) if name else ""
    # “GDA94 / My grid” begins with the name of a CRS, but is not that one.
    is_whole = bool(known) and (not keys or crs.reference(known).IsProjected())
    return Projection(
        name if is_whole else first,
        datum=last if crs.by_name(last) else name,
        radius=number(parts["radius"]),
        eccentricity=(2 / shape - 1 / shape**2) ** 0.5 if shape > 1 else shape,
        meridian=number(parts["meridian"] or "0"),
        method=parts["method"] or "",
        parameters=dict(zip(keys, map(number, values))),
    ).wkt()
