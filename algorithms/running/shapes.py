"""The features of any vector layer, brought onto a grid's own coordinates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsCsException,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLineString,
    QgsPolygon,
    QgsProcessingFeatureSource,
    QgsRectangle,
    QgsWkbTypes,
)

from ... import core
from ...core.base import Array, InputError
from ...core.base.progress import report
from ..files import crs
from ..files.raster import Raster
from ..framework import Job
from ..framework.parameters import is_unset, wkt_of

_TYPES = {
    "point": QgsWkbTypes.GeometryType.PointGeometry,
    "line": QgsWkbTypes.GeometryType.LineGeometry,
    "polygon": QgsWkbTypes.GeometryType.PolygonGeometry,
}


@dataclass(frozen=True)
class Shapes:
    """Geometries with a table of attributes, whose names are in lower case. None is null."""

    name: str
    geometries: list[QgsGeometry]
    attributes: dict[str, Array]

    @staticmethod
    def of(name: str, found: core.Lines | core.Bodies) -> Shapes:
        make = polygon if isinstance(found, core.Bodies) else polyline
        return Shapes(name, [make(vertices) for vertices in found.vertices], found.attributes)

    def __len__(self) -> int:
        return len(self.geometries)

    def numbers(self, column: str) -> Array:
        """NaN stands for whatever is no number, and for a column that the layer lacks."""
        found = np.full(len(self), np.nan)
        for index, value in enumerate(self.attributes.get(column, ())):
            with suppress(TypeError, ValueError):
                found[index] = float(value)
        return np.where(np.isfinite(found), found, np.nan)

    def texts(self, column: str) -> Array:
        """An empty text stands for null, and for a column that the layer lacks."""
        values = self.attributes.get(column, [None] * len(self))
        return np.array(["" if value is None else str(value) for value in values], object)

    def words(self, column: str) -> Array:
        """The texts in lower case and with no spaces round them, to be compared."""
        return np.array([text.strip().lower() for text in self.texts(column)], object)

    def only(self, chosen: Array) -> Shapes:
        geometries = [one for one, is_chosen in zip(self.geometries, chosen) if is_chosen]
        return Shapes(self.name, geometries, {n: own[chosen] for n, own in self.attributes.items()})


def polyline(vertices: Array) -> QgsGeometry:
    return QgsGeometry(QgsLineString(*vertices[:, :2].T.tolist()))


def polygon(vertices: Array) -> QgsGeometry:
    shape = QgsPolygon()
    shape.setExteriorRing(QgsLineString(*vertices.T.tolist()))
    return QgsGeometry(shape)


def paths_of(geometry: QgsGeometry) -> Iterator[Array]:
    """The x and y of the vertices of each part of a line."""
    for part in geometry.asGeometryCollection():
        yield np.reshape([(vertex.x(), vertex.y()) for vertex in part.vertices()], (-1, 2))


def require_type(source: Any, *allowed: str) -> None:
    if QgsWkbTypes.geometryType(source.wkbType()) not in [_TYPES[name] for name in allowed]:
        cure = (
            ", or turn polygons into lines with “Polygons to lines”" if allowed == ("line",) else ""
        )
        raise InputError(
            f"“{source.sourceName()}” is not a layer of {'s or '.join(allowed)}s: choose one{cure}."
        )


@dataclass(frozen=True)
class OntoGrid:
    """Moves geometries from any CRS to a grid's `coordinates`, which are WKT or a unit."""

    coordinates: str
    extent: QgsRectangle
    transforms: QgsCoordinateTransformContext

    @staticmethod
    def of(job: Job, raster: Raster) -> OntoGrid:
        height, width = raster.shape
        x, y = raster.layout.to_map(*np.meshgrid((-0.5, height - 0.5), (-0.5, width - 0.5)))
        extent = QgsRectangle(*(float(end) for end in (x.min(), y.min(), x.max(), y.max())))
        return OntoGrid(raster.settled_coordinates, extent, job.context.transformContext())

    def mover(self, own: QgsCoordinateReferenceSystem) -> Callable[[QgsGeometry], bool]:
        """A function that moves a geometry in place, and says whether it could.

        Where either CRS is unknown, the coordinates are taken to be the grid's.
        """
        transform, middle = self._transform(own), self.extent.center().x()

        def move(geometry: QgsGeometry) -> bool:
            try:
                geometry.transform(transform)
            except QgsCsException:
                return False
            if not geometry.boundingBox().isFinite():
                return False
            if (
                self._is_in_degrees
            ):  # The grid may count its longitudes from 0 to 360, or across 180.
                _turn_towards(geometry, middle)
            return True

        return move

    def read(self, source: Any, near: QgsRectangle | None = None, most: int = -1) -> Shapes:
        """The features that have a geometry. With `near`, those far from that box are left out."""
        move, request = self.mover(source.sourceCrs()), QgsFeatureRequest().setLimit(most)
        names = [name.lower() for name in source.fields().names()]
        if near is not None and not self._is_in_degrees:  # Degrees may differ by a whole turn.
            with suppress(QgsCsException):
                there = self._transform(source.sourceCrs())
                back = QgsCoordinateTransform(
                    there.destinationCrs(), there.sourceCrs(), self.transforms
                )
                request.setFilterRect(back.transformBoundingBox(near))
        geometries, rows, lost, total = [], [], 0, max(source.featureCount(), 1)
        for count, feature in enumerate(_features(source, request)):
            report(min(count / total, 1))
            if (geometry := feature.geometry()).isEmpty():
                continue
            geometry.convertToStraightSegment()
            if not move(geometry):
                lost += 1
            elif near is None or near.intersects(geometry.boundingBox()):
                geometries.append(geometry)
                rows.append([None if is_unset(value) else value for value in feature.attributes()])
        if lost and not geometries:
            raise InputError(
                f"The coordinates of “{source.sourceName()}” do not fit its CRS, so it cannot be "
                "laid over the grid: assign the layer its true CRS."
            )
        columns = {name: _column(row[index] for row in rows) for index, name in enumerate(names)}
        return Shapes(source.sourceName(), geometries, columns)

    @cached_property
    def _is_in_degrees(self) -> bool:
        return bool(crs.reference(crs.for_features(self.coordinates)).IsGeographic())

    def _transform(self, own: QgsCoordinateReferenceSystem) -> QgsCoordinateTransform:
        target = crs.for_features(self.coordinates)
        if not (crs.is_placed(wkt_of(own)) and crs.is_placed(target)):
            return QgsCoordinateTransform()
        system = QgsCoordinateReferenceSystem.fromWkt(target)
        return QgsCoordinateTransform(own, system, self.transforms)


def read_input(job: Job, raster: Raster, name: str, *allowed: str, whole: bool = False) -> Shapes:
    """A layer that the job was given: the `whole` of it, or else what lies on the grid."""
    if (source := job.values[name]) is None:
        return Shapes("", [], {})
    require_type(source, *allowed)
    onto = OntoGrid.of(job, raster)
    if crs.is_placed(wkt_of(source.sourceCrs())) != crs.is_placed(
        crs.for_features(onto.coordinates)
    ):
        job.warn(
            f"Only one of “{source.sourceName()}” and “{raster.name}” has a CRS, so their "
            "coordinates are taken to be the same: if they are not, assign the other its CRS."
        )
    found = onto.read(source, None if whole else onto.extent)
    if source.featureCount() and not (whole or found):
        job.warn(f"Nothing in “{found.name}” lies on the grid: check the CRS of both.")
    return found


def _turn_towards(geometry: QgsGeometry, middle: float) -> None:
    """Move each part by whole turns of longitude, so that it lies in one piece near the middle."""
    index = 0
    for path in list(paths_of(geometry)):
        x = np.degrees(np.unwrap(np.radians(path[:, 0])))
        turns = np.round((x - path[:, 0]) / 360) + np.round(
            (middle - x.mean()) / 360 if len(x) else 0
        )
        for at in np.flatnonzero(turns).tolist():
            geometry.moveVertex(path[at, 0] + 360 * turns[at], path[at, 1], index + at)
        index += len(path)


def _features(source: Any, request: QgsFeatureRequest) -> Any:
    """Processing would refuse a whole layer for one outline that crosses itself."""
    if isinstance(source, QgsProcessingFeatureSource):
        return source.getFeatures(request, source.Flag.FlagSkipGeometryValidityChecks)
    return source.getFeatures(request)


def _column(values: Iterable[Any]) -> Array:
    listed = list(values)
    column = np.empty(len(listed), object)
    for index, value in enumerate(listed):  # A value may itself be a list.
        column[index] = value
    return column
