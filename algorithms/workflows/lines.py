"""pfedges:traceedges, and the writing of lines and bodies."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsFeatureRenderer, QgsGeometry, QgsWkbTypes

from ... import core
from ...core.base import Array, InputError
from ...core.base.margins import BLOCK_BYTES
from ...core.base.progress import last_step, long_step
from ...core.lines.features import on_the_map
from ...core.lines.tracing import traced_edges
from ..display import line_editing, styles
from ..files.raster import Raster
from ..framework import Job, figure
from ..running.feature_outputs import write_features
from ..running.shapes import polygon, polyline
from ..running.whole_or_tiled import in_windows

FOLLOWED = {"maxima": "Crests", "minima": "Troughs", "zero": "Zero contour"}


def write_lines(
    job: Job, raster: Raster, title: str, parts: Iterable[core.Lines], renderer: QgsFeatureRenderer
) -> None:
    """Write OUTPUT from at least one set of lines, all with the same attributes."""
    first = next(rest := iter(parts))
    tolerance = 0.02 * float(np.hypot(*raster.layout.steps).min())
    count, length, has_heights = 0, 0.0, "height_m" in first.attributes

    def shape(vertices: Array) -> QgsGeometry:
        line = polyline(vertices).simplify(tolerance)
        if has_heights:
            line.get().addZValue(float(vertices[0, 2]))
        return line

    def rows() -> Iterator[tuple[QgsGeometry, Sequence[Any]]]:
        nonlocal count, length
        for lines in itertools.chain([first], rest):
            count, length = count + len(lines), length + lines.attributes["length_m"].sum()
            yield from zip(map(shape, lines.vertices), zip(*lines.attributes.values()))

    write_features(
        job,
        "OUTPUT",
        f"{raster.name} – {title}",
        line_editing.style(renderer, list(first.attributes), first.metres),
        columns=list(first.attributes),
        texts=[name for name, column in first.attributes.items() if column.dtype == object],
        kind=QgsWkbTypes.Type.LineStringZ if has_heights else QgsWkbTypes.Type.LineString,
        coordinates=raster.coordinates,
        rows=rows(),
    )
    job.info(f"Lines drawn: {count:,}, with a length of {figure(length / 1000)} km in all.")


def write_bodies(job: Job, raster: Raster, bodies: core.Bodies) -> None:
    write_features(
        job,
        "BODIES",
        f"{raster.name} – Closed bodies",
        styles.vector_style(styles.body_renderer()),
        columns=list(bodies.attributes),
        texts=["polarity"],
        kind=QgsWkbTypes.Type.Polygon,
        coordinates=raster.coordinates,
        rows=zip(map(polygon, bodies.vertices), zip(*bodies.attributes.values())),
    )
    job.info(f"Closed bodies outlined: {len(bodies):,}.")


def write_traced_lines(job: Job) -> None:
    raster = job.open()
    follow = job.values["FOLLOW"] or raster.metadata.get("PFEDGES_EDGES")
    if follow is None:
        follow = "maxima"
        job.warn(f"“{raster.name}” does not say where its edges lie, so its crests are followed.")
    if follow not in FOLLOWED:
        raise InputError(
            f"“{raster.name}” is not a map with lines to follow: run an edge filter on it first, "
            "or set FOLLOW."
        )
    job.info(f"Following: {FOLLOWED[follow].lower()}.")
    least = job.values["MIN_STRENGTH"], job.values["MIN_LENGTH"]
    with in_windows(job, raster, raster.cell, {}, BLOCK_BYTES) as (grid, _), long_step():
        found = traced_edges(grid, job.workspace, follow, *least)
    del grid
    parts = (on_the_map(part, raster.layout, raster.cell, "strength") for part in found)
    with last_step():
        write_lines(job, raster, "Lines", parts, styles.ranked_renderer("strength"))
