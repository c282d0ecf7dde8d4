"""Writes the results that a workspace keeps, which may be too large to hold at once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain

from qgis.core import QgsFeatureRenderer, QgsGeometry, QgsPointXY, QgsWkbTypes

from ...core.base import spans
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import last_step, report
from ...core.lines.features import Points
from ..display import styles
from ..display.styles import Look, Product
from ..files.raster import Raster
from ..framework import Job, plain
from . import outputs
from .feature_outputs import write_features
from .vector_files import Row

_ROWS = 256  # at a time, which fills the blocks of a tiled GeoTIFF
_CELLS = 2**20  # at a time, at most


def write_grid(
    job: Job, name: str, like: Raster, product: Product, grid: WindowedGrid, *, tiled: bool
) -> Look:
    """Write a north-up grid on the cells of `like`. A `tiled` GeoTIFF has overviews too."""
    height, width = like.shape
    # A plain GeoTIFF is stored in whole rows, and a tiled one in squares.
    down, along = (_ROWS, _CELLS // _ROWS) if tiled else (_CELLS // width + 1, width)
    output = outputs.raster_output(job, name, like, product, grid.dtype, tiled=tiled)
    with output as writer, last_step():
        for rows in spans(height, down):
            report(rows.start / height)
            for columns in spans(width, along):
                writer.write(grid.read((rows, columns)), (rows, columns))
    units = product.units_for(like.units)
    return Look.of(product.colours, writer.sample(), plain(product.title), units)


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
