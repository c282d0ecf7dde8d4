"""From the vertices of a vector layer to metres, and from a grid in those metres to a raster."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import QgsFeature, QgsFeatureRequest, QgsProcessingFeatureSource, QgsWkbTypes

from ...core.base import Array, InputError
from ...core.base.progress import report, short_step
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


def require_points(source: Any) -> None:
    if QgsWkbTypes.geometryType(source.wkbType()) != QgsWkbTypes.GeometryType.PointGeometry:
        raise InputError(
            f"“{source.sourceName()}” is not a layer of points: bring text in with "
            "pfedges:importpoints, or turn lines into points with “Extract vertices”."
        )


def features_of(source: Any, columns: list[int] | None = None) -> Iterator[QgsFeature]:
    """With these attributes, or with all."""
    request, total = QgsFeatureRequest(), max(source.featureCount(), 1)
    if columns is not None:
        request.setSubsetOfAttributes(columns)
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for count, feature in enumerate(source.getFeatures(request, unchecked)):
        if count % 2**13 == 0:
            report(min(count / total, 1))
        yield feature


def number_in(feature: QgsFeature, column: int) -> float:
    return as_number(feature.attribute(column))


def as_number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def flattened(job: Job, source: Any, places: Array) -> tuple[Array, FlatMap]:
    """The layer's vertices in metres, and the map that they then lie on."""
    return on_a_flat_map(job, source.sourceName(), coordinates_of(job, source, places), places)


@short_step()
def on_a_flat_map(job: Job, name: str, own: str, places: Array) -> tuple[Array, FlatMap]:
    """The same for any places, whose `own` coordinates are a CRS as WKT or a unit."""
    places, coordinates, metres = in_metres(places, own, name)
    if coordinates != own:
        job.info(f"“{name}” is projected to {crs.reference(coordinates).GetName()}.")
    return places, FlatMap(name, coordinates, metres)


def coordinates_of(job: Job, source: Any, places: Array) -> str:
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
