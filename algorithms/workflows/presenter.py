"""Presents an interpretation: as grids, a map sheet, a report, and a group in the project."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingUtils, QgsVectorLayer

from ...core import Bodies, Lines
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import short_step
from ...core.interpretation import Prepared
from ..display import colours, html_report, layers, map_sheet, shading, styles
from ..display.map_sheet import Layers, Sheet
from ..files import crs
from ..files.raster import Raster
from ..framework import Edges, Job, figure
from ..running import outputs
from ..running.field_direction import FIELD_TITLES
from ..running.shapes import Shapes
from .interpretation import methods
from .sheet import Backdrop, Printer
from .sheet_lines import Table
from .sheet_room import shortest_line

LINES = "Contacts, dykes and faults"
GRIDS = "OUTPUT_FIELD", "OUTPUT_FILTER"
_MOST_IN_THE_INSET = 2000  # cells along a side. With more, the small map is an even grey.


class Presenter:
    def __init__(self, job: Job, raster: Raster, prepared: Prepared, is_large: bool) -> None:
        self._job, self._raster, self._prepared, self._is_large = job, raster, prepared, is_large

    def write_grids(self) -> None:
        job, prepared = self._job, self._prepared
        kind = "pole" if prepared.is_reduced_to_pole else job.values["FIELD"]
        # On its whole range of 100, Lk would be too thin to see in the small map of the sheet.
        scale = colours.crests(0, 20 if kind == "total" else 1)
        products = (
            styles.Product(FIELD_TITLES[kind], "{}", colours.FIELD, Edges.NONE),
            styles.Product(prepared.filter_name, "1", scale, Edges.MAXIMA),
        )
        grids = prepared.field, prepared.edges
        field, edges = map(self._write_grid, GRIDS, products, grids, (float, np.float32))
        title = f"Edge filter {edges.title}, continued upward by {figure(prepared.height)} m"
        self._grids = field, replace(edges, title=title)

    def print(self, lines: Callable[[], Iterable[Lines]], bodies: Bodies) -> None:
        """Write the sheet and the report. `lines` gives all the lines in parts, at each call."""
        job, raster = self._job, self._raster
        # The grids are not yet in their places.
        field, edges = (
            replace(one, path=str(job.staging.stand_in(one.path))) for one in self._grids
        )
        title = job.values["TITLE"] or raster.name.replace("_", " ")
        long, too_short = _split_by_length(lines, raster)
        shapes = Shapes.of(LINES, long), Shapes.of("", bodies)
        inset = edges if max(raster.shape) <= _MOST_IN_THE_INSET else None
        printer = Printer(job, raster, title, field, inset, *shapes, too_short=too_short)
        printer.print(self._methods())
        self._sheet, self._sheet_styles = printer.sheet, []
        if printer.left_out:
            job.info(f"{printer.left_out} The layers have them all.")
            self._sheet_styles = [styles.vector_style(one) for one in printer.renderers()[1:]]

    def load_as_a_group(self) -> None:
        """When Processing loads the lines, the grids and the layout will join them."""
        job = self._job
        usual = LINES, "Closed bodies", *(grid.title for grid in self._grids)
        names = [
            layers.name_from_model(job.parameters.get(output)) or name
            for output, name in zip(("OUTPUT", "BODIES", *GRIDS), usual)
        ]
        bodies = job.results["BODIES"]
        arrange = partial(_arrange, self._sheet, self._sheet_styles, self._grids, bodies, names)
        others = [*(grid.path for grid in self._grids), bodies]
        layers.load_through(job.context, job.results["OUTPUT"], others, arrange)

    @short_step()
    def _write_grid(
        self, name: str, product: styles.Product, grid: WindowedGrid, dtype: type
    ) -> Backdrop:
        job, raster = self._job, self._raster
        look = outputs.write_grid(
            job, name, raster, product, grid, tiled=self._is_large, dtype=dtype
        )
        return Backdrop(job.results[name], crs.for_features(raster.coordinates), look, look.label)

    def _methods(self) -> list[str]:
        text, references = methods(self._job, self._raster, self._prepared)
        return [
            html_report.heading("Methods"),
            html_report.paragraph(text),
            html_report.heading("References"),
            *map(html_report.paragraph, references),
        ]


def _split_by_length(lines: Callable[[], Iterable[Lines]], raster: Raster) -> tuple[Lines, Table]:
    """The lines that a sheet has room for, and the attributes of the others."""
    parts = [part.attributes for part in lines()]
    table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    shortest = shortest_line(table["length_m"], raster)
    vertices = [
        own.copy()  # A view would keep all the lines of its part.
        for part in lines()
        for own, length in zip(part.vertices, part.attributes["length_m"])
        if length >= shortest
    ]
    is_long = table["length_m"] >= shortest
    long, short = ({name: own[at] for name, own in table.items()} for at in (is_long, ~is_long))
    return Lines(vertices, long), short


def _bodies(source: str, context: QgsProcessingContext) -> QgsMapLayer:
    """The context holds the layer, unless a run to the same file left it in the project."""
    found = QgsProcessingUtils.mapLayerFromString(source, context)
    if found is None:  # A table on a server may be out of reach by now. The rest must still load.
        found = QgsVectorLayer("Polygon?crs=EPSG:4326&field=polarity:string", "", "memory")
    else:
        found = context.takeResultLayer(found.id()) or found.clone()
    found.setRenderer(styles.body_renderer())
    return found


def _arrange(
    sheet: Sheet,
    sheet_styles: list[str],
    grids: tuple[Backdrop, Backdrop],
    bodies_source: str,
    layer_names: list[str],
    context: QgsProcessingContext,
    lines: QgsMapLayer,
) -> None:
    """Make one group of the lines, the bodies and the grids, and add the sheet as a layout.

    A sheet that leaves some out has styles of its own, for the lines and for the bodies.
    """
    project = context.project()
    bodies, root = (
        project.addMapLayer(_bodies(bodies_source, context), False),
        project.layerTreeRoot(),
    )
    group = root.insertGroup(0, map_sheet.free_name(project, sheet.title) + layers.OF_A_GROUP)
    field, edges = (project.addMapLayer(grid.layer(), False) for grid in grids)
    sun = project.addMapLayer(shading.sun_layer(field, pale=True), False)
    node = root.findLayer(lines)
    if node is not None and node.customProperty(layers.IS_GROUPED):  # by a run to the same file
        lines, node = project.addMapLayer(lines.clone(), False), None
    for layer, layer_name in zip((lines, bodies, field, edges), layer_names):
        layer.setName(layer_name)
    for layer in (lines, bodies, edges, sun, field):
        group.addLayer(layer).setCustomProperty(layers.IS_GROUPED, True)
    if node is not None:
        node.parent().removeChildNode(node)
    group.findLayer(edges).setItemVisibilityChecked(False)
    group.findLayer(sun).setExpanded(False)
    for layer, grid in zip((field, edges), grids):
        layers.label_legend(group.findLayer(layer), grid.look.label)
    own = {
        one.id(): map_sheet.restyled(one, qml) for one, qml in zip((lines, bodies), sheet_styles)
    }
    map_sheet.add_to_project(project, sheet, Layers([lines, bodies], sun, field, edges, own))
