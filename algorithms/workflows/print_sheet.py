"""pfedges:mapsheet: the map sheet of any lines over any grid."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsRasterLayer, QgsVectorLayer

from ...core.base import require_data
from ...core.base.progress import short_step
from ...core.base.resampling import read_averaged
from ..display import colours, map_sheet, shading, styles
from ..files import crs, memory
from ..files.formats.reader import Request
from ..files.memory_files import discard, write_in_memory
from ..files.raster import Raster
from ..framework import Job, plain
from ..framework.parameters import layer_of, wkt_of
from ..framework.parameters.inputs import SHADES
from ..running import suitability
from ..running.one_grid import OneGrid
from ..running.shapes import OntoGrid, read_input
from .sheet import Backdrop, Printer

_MOST_CELLS = 2400  # along a side. The page has no more dots than that.
_FEATURES = "DEPTHS", "LINES", "BODIES"  # from the top


def print_sheet(filters: Mapping[str, OneGrid], job: Job) -> None:
    raster = job.open()
    raster.units = job.values["UNITS"] or raster.units
    if raster.units in ("", styles.NO_UNIT):
        job.info(f"“{raster.name}” names no unit, so the legend has none: give it under UNITS.")
    with short_step():
        lines, bodies, depths = (
            read_input(job, raster, name, kind)
            for name, kind in (("LINES", "line"), ("BODIES", "polygon"), ("DEPTHS", "point"))
        )
    if depths and "depth_m" not in depths.attributes:
        job.warn(f"“{depths.name}” has no field “depth_m”, so its points are drawn with no depth.")
    title = job.values["TITLE"] or raster.metadata.get("PFEDGES_SURVEY", raster.name).replace(
        "_", " "
    )
    with ExitStack() as stack:
        field, edges = stack.enter_context(_backdrop(raster, colours.FIELD, "")), None
        if job.values["EDGE_FILTER"]:
            inset = job.hold(Request(job.values["EDGE_FILTER"]))
            if not OntoGrid.of(job, inset).extent.intersects(OntoGrid.of(job, raster).extent):
                job.warn(
                    f"“{inset.name}” may lie elsewhere, or in another CRS: check the small map."
                )
            scale = _colours_of(inset, filters)
            edges = stack.enter_context(_backdrop(inset, scale, "Edge filter "))
        printer = Printer(job, raster, title, field, edges, lines, bodies, depths)
        job.info(f"{printer.lines.history} {printer.left_out}".strip())
        printer.print()
    if job.context.project() and not job.is_a_step_of_a_model:
        job.on_success.append(partial(_add_layout, job, printer, field, edges))


def _colours_of(raster: Raster, filters: Mapping[str, OneGrid]) -> colours.ColourScale:
    """Those that its filter gave it, if it is one of ours."""
    recorded, in_degrees = suitability.recorded(raster), raster.units.startswith("deg")
    for run in filters.values():
        if run.product.title == raster.metadata.get("PFEDGES_RESULT"):
            return run.product_for({**recorded, "ANGLE_UNITS": "deg" if in_degrees else ""}).colours
    return colours.CRESTS


@contextmanager
def _backdrop(raster: Raster, scale: colours.ColourScale, prefix: str) -> Iterator[Backdrop]:
    """The grid as we have read it, which QGIS might place or read differently."""
    factor = min(math.ceil(max(raster.shape) / _MOST_CELLS), min(raster.shape))
    rows, columns = (slice(0, side // factor) for side in raster.shape)
    with short_step(), memory.gdal_cache():
        values = read_averaged(raster.read, (rows, columns), factor)
    known = values[np.isfinite(values)]
    require_data(known.size, 1)
    result = raster.metadata.get("PFEDGES_RESULT")
    title = plain(prefix + result if result else raster.name)
    look = styles.Look.of(scale, known[:: known.size // 2**18 + 1], title, plain(raster.units))
    path = write_in_memory(values, raster.layout.of_window((rows, columns), factor).transform)
    try:
        yield Backdrop(path, crs.for_features(raster.settled_coordinates), look, look.label)
    finally:
        discard(path)


def _add_layout(job: Job, printer: Printer, field: Backdrop, edges: Backdrop | None) -> None:
    """Keep the sheet in the project too, if it shows whole layers that the project has.

    The layout holds the sheet's own styles, so that those in the Layers panel stay as they are.
    """
    project = job.context.project()
    given = {
        name: _in_the_project(job, name)
        for name in ("INPUT", "EDGE_FILTER", *_FEATURES)
        if job.values[name] is not None
    }
    grid = given["INPUT"]
    if any(layer is None for layer in given.values()):
        return
    if crs.is_placed(field.wkt) and not crs.same(wkt_of(grid.crs()), field.wkt):
        job.info(
            "QGIS does not know the grid's CRS, so the sheet is not added to Project ▸ Layouts."
        )
        return
    looks = {"INPUT": field.look.style(job.values["BAND"])}
    looks |= {"EDGE_FILTER": edges.look.style()} if edges else {}
    looks |= dict(zip(_FEATURES, map(styles.vector_style, printer.renderers())))
    shown = map_sheet.Layers(
        [given[name] for name in _FEATURES if name in given],
        shading.sun_for_a_sheet(project, grid, job.values["BAND"]),
        grid,
        given.get("EDGE_FILTER"),
        {layer.id(): map_sheet.restyled(layer, looks[name]) for name, layer in given.items()},
    )
    map_sheet.add_to_project(project, printer.sheet, shown)


def _in_the_project(job: Job, name: str) -> Any:
    layer = layer_of(job.parameters[name], job.context, may_load=False)
    if not isinstance(layer, (QgsRasterLayer, QgsVectorLayer)):
        return None
    return job.context.project().mapLayer(layer.customProperty(SHADES, "") or layer.id())
