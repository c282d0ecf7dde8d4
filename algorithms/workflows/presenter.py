"""Presents an interpretation: as grids, a map sheet, a report, and a group in the project."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from qgis.core import QgsMapLayer, QgsProcessingContext, QgsProcessingUtils, QgsVectorLayer

from ...core import Interpretation
from ...core.base import Array
from ...core.base.progress import short_step
from ..display import colours, html_report, layers, map_sheet, shading, styles
from ..display.map_sheet import Layers, Sheet
from ..files import crs
from ..files.raster import Raster
from ..framework import Edges, Job, figure
from ..framework.places import Place
from ..running import outputs
from ..running.field_direction import FIELD_TITLES
from ..running.shapes import Shapes
from .interpretation import methods
from .sheet import Backdrop, Printer

LINES = "Contacts, dykes and faults"
_GRIDS = "OUTPUT_FIELD", "OUTPUT_FILTER"


class Presenter:
    def __init__(self, job: Job, raster: Raster, result: Interpretation) -> None:
        self._job, self._raster, self._result = job, raster, result

    def write_files(self) -> None:
        """Write the two grids, the sheet and the report."""
        job, result = self._job, self._result
        kind = "pole" if result.is_reduced_to_pole else job.values["FIELD"]
        # On its whole range of 100, Lk would be too thin to see in the small map of the sheet.
        scale = colours.crests(0, 20 if kind == "total" else 1)
        products = (
            styles.Product(FIELD_TITLES[kind], "{}", colours.FIELD, Edges.NONE),
            styles.Product(result.filter_name, "1", scale, Edges.MAXIMA),
        )
        field, edges = map(self._write_grid, _GRIDS, products, (result.field, result.edges))
        title = f"Edge filter {edges.title}, continued upward by {figure(result.height)} m"
        self._grids = field, replace(edges, title=title)
        # The grids are not yet in their places.
        staged = (replace(one, path=str(job.staging.stand_in(one.path))) for one in self._grids)
        printer = Printer(
            job,
            self._raster,
            job.values["TITLE"] or self._raster.name.replace("_", " "),
            next(staged),
            next(staged),
            Shapes.of(LINES, result.lines),
            Shapes.of("", result.bodies),
        )
        printer.print(self._methods())
        self._sheet = printer.sheet

    def load_as_a_group(self) -> None:
        """When Processing loads the lines, the grids and the layout will join them."""
        job = self._job
        usual = LINES, "Closed bodies", *(grid.title for grid in self._grids)
        names = [
            layers.name_from_model(job.parameters.get(output)) or name
            for output, name in zip(("OUTPUT", "BODIES", *_GRIDS), usual)
        ]
        bodies = job.results["BODIES"]
        arrange = partial(_arrange, self._sheet, self._grids, bodies, names)
        others = [*(grid.path for grid in self._grids), bodies]
        layers.load_through(job.context, job.results["OUTPUT"], others, arrange)

    def keep(self, name: str, extension: str) -> None:
        """The group needs each result, so one that was not asked for goes to a temporary file."""
        if not self._job.values[name]:
            path = QgsProcessingUtils.generateTempFilename(f"{name}.{extension}")
            self._job.reserve(name, Place.of_file(path))

    @short_step()
    def _write_grid(self, name: str, product: styles.Product, values: Array) -> Backdrop:
        job, raster = self._job, self._raster
        self.keep(name, "tif")
        upright = raster.layout.upright(np.asarray(values))
        look = outputs.write_raster(job, name, raster, product, upright)
        return Backdrop(job.results[name], crs.for_features(raster.coordinates), look, look.label)

    def _methods(self) -> list[str]:
        text, references = methods(self._job, self._raster, self._result)
        return [
            html_report.heading("Methods"),
            html_report.paragraph(text),
            html_report.heading("References"),
            *map(html_report.paragraph, references),
        ]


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
    grids: tuple[Backdrop, Backdrop],
    bodies_source: str,
    layer_names: list[str],
    context: QgsProcessingContext,
    lines: QgsMapLayer,
) -> None:
    """Make one group of the lines, the bodies and the grids, and add the sheet as a layout."""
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
    map_sheet.add_to_project(project, sheet, Layers([lines, bodies], sun, field, edges))
