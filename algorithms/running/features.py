"""From the vertices of a vector layer to metres, and from a grid in those metres to a raster."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from ...core.base import Array, InputError
from ...core.base.progress import short_step
from ...core.base.units import METRES_PER
from ..files import crs
from ..files.formats.reader import InMemory, Request, Source
from ..files.local_map import in_metres
from ..files.points import fits_degrees
from ..files.raster import Raster
from ..framework import Job
from ..framework.parameters import wkt_of
from .one_grid import COORDINATE_UNITS

LAYER_UNITS = replace(COORDINATE_UNITS, label="Units of the coordinates, if they have no CRS")


@dataclass(frozen=True)
class FlatMap:
    """A map that is true to scale. `coordinates` is its CRS or its unit, of so many `metres`."""

    name: str
    coordinates: str
    metres: float

    def raster(self, job: Job, values: Array, x: Array, y: Array, units: str) -> Raster:
        """A north-up grid of square cells, whose nodes lie at these metres east and north."""
        size, west, north = (float(n) / self.metres for n in (x[1] - x[0], x[0], y[0]))
        transform = west - size / 2, size, 0.0, north + size / 2, 0.0, -size
        is_unit = self.coordinates in METRES_PER
        wkt, unit = ("", self.coordinates) if is_unit else (self.coordinates, "")
        made = InMemory(values, transform, wkt, unit, units)
        return Raster(made, Request(Source("", self.name)), "", job.warn)


@short_step()
def flattened(job: Job, source: Any, places: Array) -> tuple[Array, FlatMap]:
    """The layer's vertices in metres, and the map that they then lie on."""
    own = _coordinates(job, source, places)
    places, coordinates, metres = in_metres(places, own, source.sourceName())
    if coordinates != own:
        job.info(f"The layer is projected to {crs.reference(coordinates).GetName()}.")
    return places, FlatMap(source.sourceName(), coordinates, metres)


def _coordinates(job: Job, source: Any, places: Array) -> str:
    """The layer's CRS as WKT, or the unit of its coordinates."""
    wkt, unit = wkt_of(source.sourceCrs()), job.values["COORDINATE_UNITS"]
    system = crs.reference(wkt)
    if crs.is_placed(wkt):
        return wkt
    if unit:
        return str(unit)
    if wkt and system.IsLocal():
        size = system.GetLinearUnits()
        return next((own for own in METRES_PER if math.isclose(METRES_PER[own], size)), wkt)
    if fits_degrees(*places.T):
        raise InputError(
            f"“{source.sourceName()}” has no CRS, and its coordinates could be degrees or lengths: "
            "set COORDINATE_UNITS under Advanced, or assign the "
            "layer a CRS."
        )
    job.warn(f"“{source.sourceName()}” has no CRS, so its coordinates are taken as metres.")
    return "metres"
