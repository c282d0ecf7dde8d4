"""What a profile's figure says: its labels, and where it meets lines, outlines and depths."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core import Profile
from ..display import styles
from ..display.profile_figure import Labels, Mark
from ..display.styles import Product
from ..display.verdicts import REJECTED, VERDICT
from ..files.raster import Raster
from ..framework import plain
from .field_direction import FIELD_TITLES
from .shapes import Shapes, polyline

_CORRIDOR = 3  # cells either side of a profile, within which a point counts as on it
_NAMES = "kind", "name", "label"  # the columns that may name a feature


def labels_for(
    profile: Profile, title: str, raster: Raster, field_type: str, products: Mapping[str, Product]
) -> Labels:
    """The words of a profile's figure. `products` are those of its filters, by their columns."""
    ends = raster.layout.to_cells(profile.samples.x[[0, -1]], profile.samples.y[[0, -1]])
    at_the_pole = ", at the pole" if field_type == "total" else ""
    return Labels(
        plain(title),
        styles.heading(FIELD_TITLES.get(field_type, "The grid"), plain(raster.units)),
        {
            name: styles.heading(product.title + at_the_pole, product.units_for(raster.units))
            for name, product in products.items()
        },
        float(np.degrees(np.arctan2(*(raster.cell.steps @ np.diff(ends))[:, 0]))),
        field_type in ("pole", "total"),
    )


class Marker:
    """Finds what a profile crosses. Only features within its `surroundings` can count."""

    def __init__(self, profile: Profile) -> None:
        samples = profile.samples
        # The distance along the profile, in the map's unit and in metres.
        self._run = np.append(0, np.cumsum(np.hypot(np.diff(samples.x), np.diff(samples.y))))
        self._metres = samples.attributes["distance_m"]
        step = float(self._run[-1] / (len(samples) - 1))
        self._path = polyline(np.column_stack([samples.x, samples.y])).simplify(step / 1000)
        self._reach = _CORRIDOR * step
        self.surroundings = self._path.boundingBox().buffered(self._reach)

    def marks(self, shapes: Shapes, sort: str) -> list[Mark]:
        """One of this sort wherever the profile crosses a line or an outline, or passes a point."""
        is_near = [self.surroundings.intersects(one.boundingBox()) for one in shapes.geometries]
        shapes = shapes.only(np.array(is_near, bool))
        names = shapes.texts(next((name for name in _NAMES if name in shapes.attributes), ""))
        names[shapes.words(VERDICT) == REJECTED] = REJECTED
        rows = zip(shapes.geometries, names, *map(shapes.numbers, ("depth_m", "depth_sd_m")))
        return [
            Mark(sort, self._distance(place), plain(name), depth, error)
            for geometry, name, depth, error in rows
            for place in self._meetings(geometry)
        ]

    def _meetings(self, geometry: QgsGeometry) -> list[QgsGeometry]:
        kinds = QgsWkbTypes.GeometryType
        if geometry.type() == kinds.PointGeometry:
            points = geometry.asGeometryCollection()
            return [point for point in points if point.distance(self._path) <= self._reach]
        if geometry.type() == kinds.PolygonGeometry:
            geometry = QgsGeometry(geometry.constGet().boundary())
        # A part that runs along the profile is marked once, at its middle.
        parts = self._path.intersection(geometry).asGeometryCollection()
        return [part.centroid() for part in parts if not part.isEmpty()]

    def _distance(self, point: QgsGeometry) -> float:
        return float(np.interp(self._path.lineLocatePoint(point), self._run, self._metres))
