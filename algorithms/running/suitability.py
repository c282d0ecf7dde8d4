"""Warns when a grid's units, or the record of how we made it, do not suit an algorithm."""

from __future__ import annotations

import re

from ..files.raster import Raster
from ..framework import Job, about

# Each unit of gravity: how files spell it, and its size in mGal.
GRAVITY_UNITS = {
    "mGal": ("mgal", 1.0),
    "µm/s² (gravity units)": ("[uµμ]m.?s.*|gu", 0.1),
    "µGal": ("[uµμ]gal", 1e-3),
    "m/s²": ("m.?s.*", 1e5),
}


def gravity_unit(raster: Raster) -> str:
    """Our name for the grid's unit, if it is one of gravity."""
    spelt = raster.units.lower()
    return next((n for n, (words, _) in GRAVITY_UNITS.items() if re.fullmatch(words, spelt)), "")


def made_by(raster: Raster) -> str:
    """The id of the algorithm of ours that wrote the grid, or nothing."""
    return raster.metadata.get("PFEDGES_ALGORITHM", "").removeprefix(f"{about.PROVIDER_ID}:")


def expect(job: Job, raster: Raster, kind: str) -> None:
    """Warn if the grid does not seem to hold this `kind`: "gravity", "pole" or "total"."""
    is_magnetic = re.fullmatch("(?i)nt|nanoteslas?|gammas?", raster.units)
    if is_magnetic if kind == "gravity" else gravity_unit(raster):
        job.warn(
            f"“{raster.name}” is in {raster.units}, but is being treated as "
            f"{'gravity' if kind == 'gravity' else 'magnetics'}: check the grid and the settings."
        )
    elif kind == "total" and made_by(raster) in ("reducetopole", "reducetoequator"):
        job.warn(
            f"“{raster.name}” has been reduced already, and a second reduction shifts its edges: "
            "use the total field that it was made from."
        )
    elif raster.metadata.get("PFEDGES_EDGES", "none") != "none":
        job.warn(
            f"“{raster.name}” is a filter's map, and not a field: use the grid that it was made "
            "from, or draw its lines with pfedges:traceedges."
        )
