"""pfedges:prismmodel: the fields of prisms, and their true outlines."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass, fields, replace
from typing import Any

import numpy as np
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsRectangle, QgsWkbTypes

from ...core.base import Array, InputError, Layout, each, spans
from ...core.base.progress import last_step
from ...core.forward.paper_models import PRESETS, Preset, PrismModel, noisy
from ...core.forward.prisms import Prism, corners, prism_tensor
from ..display import colours, styles
from ..display.styles import Product
from ..files import ground
from ..files.formats.reader import InMemory, Request, Source
from ..files.raster import Raster
from ..framework import Edges, Job
from ..framework.parameters import Extent, Number, is_unset, wkt_of
from ..running import outputs
from ..running.feature_outputs import write_features
from ..running.shapes import polyline
from ..running.tensor_grids import component_products

PRISM_COLUMNS = tuple(field.name for field in fields(Prism))
_TENSOR = component_products()
_LEAST_FILL = 0.8  # share of its bounding rectangle that a polygon must cover


@dataclass(frozen=True)
class _Map:
    """Turns map coordinates into metres east and north, at the scale of one point."""

    wkt: str
    metres: Array  # for a unit of x and of y

    @staticmethod
    def at(x: float, y: float, wkt: str) -> _Map:
        if not wkt:
            return _Map(wkt, np.ones(2))
        return _Map(wkt, np.array(ground.metres_in_units(wkt, x, y, "the prisms")))


def model_prisms(job: Job) -> None:
    values = job.values
    preset: Preset | None = PRESETS.get(values["PRESET"])
    given = [
        name for name in ("PRESET", "PRISMS", "POLYGONS") if values[name] not in (None, "", [])
    ]
    if len(given) != 1:
        raise InputError(
            f"The prisms are given {'twice: ' + ' and '.join(given) if given else 'nowhere'}: "
            "choose a preset, or fill in the table, or choose a polygon layer."
        )
    if preset:
        job.info(f"{preset.name}. {preset.chosen}")
        chart, model = _Map.at(0, 0, ""), preset.model
    else:
        chart, prisms = (_from_table if values["PRISMS"] else _from_polygons)(job)
        at_the_pole = ((90, 0),) * len(prisms)
        model = PrismModel(prisms, at_the_pole if values["FIELD"] == "magnetic" else ())
    model = replace(model, directions=tuple(_direction(values, *d) for d in model.directions))
    if model.directions:
        job.used["FIELD"] = "magnetic"
        angles = ", ".join(f"{i:g}° and {d:g}°" for i, d in dict.fromkeys(model.directions))
        job.info(f"Inclination and declination: {angles}.")
    elif values["FIELD"] == "magnetic" or {values["INCLINATION"], values["DECLINATION"]} != {None}:
        job.used["FIELD"] = "gravity"
        job.warn("This is a gravity model: for a magnetic one, give your own prisms and FIELD 1.")
    wanted = [name for name in _TENSOR if values[name]]
    if wanted and model.directions:
        raise InputError("A magnetic model has no gravity tensor: leave its outputs unset.")

    layout = _layout(job, chart, model.prisms, preset)
    job.require_room(math.prod(layout.shape), 32 + 100 * bool(wanted))

    def in_strip(rows: slice) -> list[Array]:
        at = np.arange(rows.start, rows.stop)[:, None], np.arange(layout.shape[1])
        x, y = layout.to_map(*at) * chart.metres[:, None, None]
        grids = [model.anomaly(x, y, values["HEIGHT"])]
        if wanted:
            tensor = prism_tensor(model.prisms, x, y, height=values["HEIGHT"])
            grids += [getattr(tensor, name[-2:].lower()) for name in wanted]
        return grids

    with last_step():
        pieces = each(in_strip, spans(layout.shape[0], 2**14 // layout.shape[1] + 1))
    title, units = ("Total field", "nT") if model.directions else ("Gravity", "mGal")
    products = {"OUTPUT": Product(title, units, colours.FIELD, Edges.NONE), **_TENSOR}
    for name, parts in zip(("OUTPUT", *wanted), zip(*pieces)):
        # Each output has its own noise, whichever others are asked for.
        rng = np.random.default_rng([values["SEED"], list(products).index(name)])
        grid = noisy(np.vstack(parts), values["NOISE"], values["NOISE_KIND"] == "uniform", rng)
        made = InMemory(grid, layout.transform, chart.wkt, "metres")
        like = Raster(made, Request(Source("", "Prisms")), "", job.warn)
        outputs.write_raster(job, name, like, products[name], grid)
    if values["OUTLINES"]:
        polygons = (_polygon(corners(prism) / chart.metres) for prism in model.prisms)
        write_features(
            job,
            "OUTLINES",
            "Prisms – Outlines",
            styles.vector_style(styles.outline_renderer(QgsWkbTypes.GeometryType.PolygonGeometry)),
            columns=PRISM_COLUMNS[2:],
            kind=QgsWkbTypes.Type.Polygon,
            coordinates=chart.wkt or "metres",
            rows=zip(polygons, (astuple(prism)[2:] for prism in model.prisms)),
        )
    if values["PROFILE"]:
        write_features(
            job,
            "PROFILE",
            "Prisms – Profile",
            "",
            columns=(),
            kind=QgsWkbTypes.Type.LineString,
            coordinates=chart.wkt or "metres",
            rows=[(_profile(model.prisms, layout, chart), ())],
        )


def _profile(prisms: tuple[Prism, ...], layout: Layout, chart: _Map) -> QgsGeometry:
    """Through the first and the last prism, or across the strike of a lone one."""
    first, last = (np.array([prism.x, prism.y]) for prism in (prisms[0], prisms[-1]))
    across = math.radians(prisms[0].strike)
    way = last - first if (last != first).any() else np.array([math.cos(across), -math.sin(across)])
    x, y = layout.spread(2)
    box, start = QgsRectangle(x.min(), y.min(), x.max(), y.max()), first / chart.metres
    way = way / chart.metres / np.hypot(*(way / chart.metres))
    reach = np.hypot(x - start[0], y - start[1]).max()
    return polyline(start + reach * np.outer((-1, 1), way)).clipped(box)


def _direction(values: Mapping[str, Any], dip: float, azimuth: float) -> tuple[float, float]:
    given = values["INCLINATION"], values["DECLINATION"]
    return (dip if given[0] is None else given[0]), (azimuth if given[1] is None else given[1])


def _polygon(points: Array) -> QgsGeometry:
    return QgsGeometry.fromPolygonXY([[QgsPointXY(x, y) for x, y in points.tolist()]])


def _from_table(job: Job) -> tuple[_Map, tuple[Prism, ...]]:
    rows = np.array(job.values["PRISMS"])
    x, y = rows[:, :2].mean(axis=0)
    chart = _Map.at(x, y, job.values["CRS"] or "")
    rows[:, :2] *= chart.metres
    return chart, tuple(Prism(*row) for row in rows.tolist())


def _from_polygons(job: Job) -> tuple[_Map, tuple[Prism, ...]]:
    source = job.values["POLYGONS"]
    features = [feature for feature in source.getFeatures() if feature.hasGeometry()]
    if not features:
        raise InputError("The polygon layer is empty: draw a rectangle for each prism.")
    centre = source.sourceExtent().center()
    chart = _Map.at(centre.x(), centre.y(), wkt_of(source.sourceCrs()) or job.values["CRS"] or "")
    prisms = []
    for feature in features:
        depths = [_attribute(job, feature, name) for name in ("top", "bottom", "contrast")]
        for part in feature.geometry().asGeometryCollection():
            shape = _polygon(np.array([(v.x(), v.y()) for v in part.vertices()]) * chart.metres)
            box, area, *_ = shape.orientedMinimumBoundingBox()
            if not area or part.area() * chart.metres.prod() < _LEAST_FILL * area:
                raise InputError(
                    f"Feature {feature.id()} of the polygon layer is not a rectangle: redraw it, "
                    "or split it into rectangles."
                )
            a, b, c = np.array([(v.x(), v.y()) for v in box.vertices()])[:3]
            across, along = sorted((b - a, c - b), key=lambda side: math.hypot(*side))
            x, y = (a + c) / 2
            strike = math.degrees(math.atan2(*along)) % 180
            (top, bottom, contrast), width = depths, math.hypot(*across)
            prisms.append(Prism(x, y, width, math.hypot(*along), top, bottom, contrast, strike))
    return chart, tuple(prisms)


def _attribute(job: Job, feature: QgsFeature, name: str) -> float:
    index = feature.fields().lookupField(name)
    value = feature[index] if index >= 0 else None
    if is_unset(value) and (value := job.values[name.upper()]) is None:
        raise InputError(
            f"Feature {feature.id()} of the polygon layer has no {name}: fill in a field called "
            f"“{name}”, or set {name.upper()}."
        )
    return float(Number(f"The {name} of feature {feature.id()}", name).read(value, job.context))


def _layout(job: Job, chart: _Map, prisms: tuple[Prism, ...], preset: Preset | None) -> Layout:
    """The grid: as asked for, or the preset's, or the prisms with room for their anomalies."""
    cell = job.values["CELL_SIZE"] or (preset.cell if preset else None)
    if job.values["EXTENT"] is not None:
        box: QgsRectangle = Extent.within(job.values["EXTENT"], chart.wkt, job.context)
        low, high = np.array([[box.xMinimum(), box.yMinimum()], [box.xMaximum(), box.yMaximum()]])
        low, high = low * chart.metres, high * chart.metres
    elif preset and cell:
        low, high = np.full(2, -cell / 2), np.full(2, preset.side + cell / 2)
    else:
        points = np.vstack([corners(prism) for prism in prisms])
        room = max(np.ptp(points, axis=0).max() / 2, 4 * max(prism.top for prism in prisms))
        low, high = points.min(axis=0) - room, points.max(axis=0) + room
    cell = cell or float(f"{(high - low).max() / 300:.1g}")
    width, height = (max(round(side / cell), 1) for side in (high - low).tolist())
    (dx, dy), (west, north) = cell / chart.metres, (low[0], high[1]) / chart.metres
    return Layout((west, dx, 0.0, north, 0.0, -dy), (height, width))
