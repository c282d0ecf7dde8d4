"""pfedges:linedensity: how densely lines and their crossings lie."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsFeatureRequest, QgsProcessingFeatureSource

from ...core.base import Array, InputError
from ...core.base.progress import long_step, report, short_step
from ...core.lines.density import WEIGHT_NAMES, WeightedLines
from ..display.colours import AMPLITUDE, ColourScale
from ..display.styles import Product
from ..framework import Edges, Job, figure
from ..framework.parameters import Number, is_unset
from ..running import outputs
from ..running.features import flattened
from ..running.shapes import paths_of, require_type

_COLOURS = ColourScale(AMPLITUDE.colours, (0, 99.8))
_PRODUCTS = {
    "OUTPUT": Product("Density of lines", "km/km^2", _COLOURS, Edges.NONE),
    "CROSSINGS": Product("Density of crossings", "1/km^2", _COLOURS, Edges.NONE),
}


def write_density(job: Job) -> None:
    source = job.values["INPUT"]
    paths, weights = _read(job, source)
    places, chart = flattened(job, source, np.vstack(paths))
    lines = WeightedLines(np.split(places, np.cumsum([len(path) for path in paths])[:-1]), weights)
    radius, cell, cells = lines.sizes(job.values["RADIUS"], job.values["CELL"])
    job.require_room(cells, 120)
    with long_step():
        found = lines.density(radius, cell)
    job.info(f"Lines count within {figure(radius)} m, on cells of {figure(cell)} m.")
    for (name, product), values in zip(_PRODUCTS.items(), (found.length, found.crossings)):
        if job.values[name]:
            like = chart.raster(job, values, found.x, found.y, "")
            outputs.write_raster(job, name, like, product, values.astype(np.float32))


@short_step()
def _read(job: Job, source: Any) -> tuple[list[Array], list[float]]:
    """The vertices and the weight of each part of each line."""
    require_type(source, "line")
    numeric = {field.name().lower() for field in source.fields() if field.isNumeric()}
    usual = (name for name in WEIGHT_NAMES if name in numeric)
    field = "" if job.values["EQUAL_WEIGHTS"] else job.values["WEIGHT"] or next(usual, "")
    index = job.algorithm.declaration.parameter("WEIGHT").index(source, field) if field else None
    job.info(f"Each line is weighted by “{field}”." if field else "All lines count alike.")
    paths, weights, unweighted = [], [], 0
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    for count, feature in enumerate(source.getFeatures(QgsFeatureRequest(), unchecked)):
        report(min(count / max(source.featureCount(), 1), 1))
        given = 1 if index is None else feature.attribute(index)
        unweighted += is_unset(given)
        weight = Number(f"The {field} of line {feature.id()}", field, default=1)
        geometry = feature.geometry()
        geometry.convertToStraightSegment()
        for path in paths_of(geometry):
            paths.append(path)
            weights.append(weight.read(given, job.context))
    if unweighted:
        job.warn(f"Lines that have no “{field}” are given a weight of 1: {unweighted:,} in all.")
    if not sum(map(len, paths)):
        raise InputError(f"“{source.sourceName()}” has no lines: choose another layer.")
    return paths, weights
