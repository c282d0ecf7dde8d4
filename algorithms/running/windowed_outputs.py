"""Writes the results that a workspace keeps, which may be too large to hold at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

from qgis.core import QgsFeatureRenderer, QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core.base import spans
from ...core.base.progress import report
from ...core.lines.features import Points
from ..display import styles
from ..files.raster import Raster
from ..framework import Job
from .feature_outputs import write_features
from .vector_files import Row


def write_point_parts(
    job: Job, like: Raster, title: str, parts: Iterable[Points], renderer: QgsFeatureRenderer
) -> None:
    """Write OUTPUT from at least one set of points, all with the same attributes."""
    first = next(rest := iter(parts))

    def rows() -> Iterator[Row]:
        for points in chain([first], rest):
            for own in spans(len(points), 2**12):
                places = map(QgsPointXY, points.x[own].tolist(), points.y[own].tolist())
                values = (column[own].tolist() for column in points.attributes.values())
                report(0)
                yield from zip(map(QgsGeometry.fromPointXY, places), zip(*values))

    write_features(
        job,
        "OUTPUT",
        f"{like.name} – {title}",
        styles.vector_style(renderer),
        columns=list(first.attributes),
        texts=[name for name, column in first.attributes.items() if column.dtype == object],
        kind=QgsWkbTypes.Type.Point,
        coordinates=like.coordinates,
        rows=rows(),
    )
