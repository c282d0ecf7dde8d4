"""What a profile's figure says: its labels, and where it meets lines, outlines and depths."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
from qgis.core import QgsGeometry, QgsRectangle, QgsWkbTypes

from ...core import Profile
from ...core.base import Array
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


def surroundings(profile: Profile) -> QgsRectangle:
    """The box that holds everything that could be marked on the profile."""
    path = _path(profile)
    return path.boundingBox().buffered(_reach(profile, path))


def marks_on(profile: Profile, shapes: Shapes, sort: str) -> list[Mark]:
    """A mark of this sort wherever the profile crosses a line or an outline, or passes a point."""
    path, box, marks = _path(profile), surroundings(profile), []
    distance_of = _measure(profile, path)
    shapes = shapes.only(
        np.array([box.intersects(one.boundingBox()) for one in shapes.geometries], bool)
    )
    names = next((shapes.texts(name) for name in _NAMES if name in shapes.attributes), None)
    depths, errors = shapes.numbers("depth_m"), shapes.numbers("depth_sd_m")
    is_rejected = shapes.words(VERDICT) == REJECTED
    for index, geometry in enumerate(shapes.geometries):
        label = "" if names is None else plain(names[index])
        label = REJECTED if is_rejected[index] else label
        if geometry.type() == QgsWkbTypes.GeometryType.PointGeometry:
            places = [QgsGeometry(vertex) for vertex in geometry.vertices()]
            places = [place for place in places if place.distance(path) <= _reach(profile, path)]
        else:
            if geometry.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
                geometry = QgsGeometry(geometry.constGet().boundary())
            # A part that runs along the profile is marked once, at its middle.
            places = [
                part.centroid() for part in path.intersection(geometry).asGeometryCollection()
            ]
        marks += [
            Mark(sort, distance_of(place), label, depths[index], errors[index])
            for place in places
            if not place.isEmpty()
        ]
    return marks


def _path(profile: Profile) -> QgsGeometry:
    return polyline(np.column_stack([profile.samples.x, profile.samples.y]))


def _reach(profile: Profile, path: QgsGeometry) -> float:
    return float(_CORRIDOR * path.length() / (len(profile.samples) - 1))


def _measure(profile: Profile, path: QgsGeometry) -> Callable[[QgsGeometry], float]:
    """Gives a point's distance along the profile in metres, whatever the unit of the map."""
    samples = profile.samples
    run: Array = np.append(0, np.cumsum(np.hypot(np.diff(samples.x), np.diff(samples.y))))
    metres = samples.attributes["distance_m"]
    return lambda point: float(np.interp(path.lineLocatePoint(point), run, metres))
