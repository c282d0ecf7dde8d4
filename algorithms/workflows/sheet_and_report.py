"""Presents an interpretation: as grids, a map sheet, a report, and a group in the project."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from itertools import chain, count
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRenderer,
    QgsGeometry,
    QgsLineString,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QImage

from ...core import Interpretation
from ...core.base import Array
from ...core.base.progress import short_step
from ...core.base.units import DEGREES
from ..display import colours, html_report, layers, map_sheet, shading, styles
from ..display.map_sheet import Key, Layers, Sheet
from ..files import crs
from ..files.local_map import to_draw_in
from ..files.raster import Raster
from ..framework import Edges, Job, about, figure, plain
from ..framework.main_thread import in_main_thread
from ..framework.places import Place
from ..running import outputs
from .interpretation import CAUTION, methods
from .lines import polygon
from .map_edges import table_of_bodies, tables_of_lines

_GRIDS = "OUTPUT_FIELD", "OUTPUT_FILTER"
_LINES = "Contacts, dykes and faults"
_TITLES = {
    "gravity": "Gravity anomaly",
    "pole": "Magnetic field, reduced to the pole",
    "total": "Total magnetic field",
    "gradient": "Vertical gravity gradient",
}


class Presenter:
    def __init__(self, job: Job, raster: Raster, result: Interpretation) -> None:
        self._job, self._raster, self._result = job, raster, result
        self._title = plain(job.values["TITLE"] or raster.name.replace("_", " "))
        self._crs = crs.for_features(raster.coordinates)
        self._files: dict[str, str] = {}
        self._looks: dict[str, styles.Look] = {}

    def write_files(self) -> None:
        """Write the two grids, the sheet and the report."""
        job, result = self._job, self._result
        kind = "pole" if result.is_reduced_to_pole else job.values["FIELD"]
        scale = colours.THIN_CRESTS if kind == "total" else colours.CRESTS
        field = styles.Product(_TITLES[kind], "{}", colours.FIELD, Edges.NONE)
        edges = styles.Product(result.filter_name, "1", scale, Edges.MAXIMA)
        for name, product, values in zip(_GRIDS, (field, edges), (result.field, result.edges)):
            self._write_grid(name, product, self._raster.layout.upright(np.asarray(values)))
        self._sheet = self._describe_sheet()
        if job.values["SHEET"] or job.values["REPORT"]:
            image = in_main_thread(self._draw)
            if job.values["REPORT"]:
                outputs.write_page(job, "REPORT", self._report(image))

    def load_as_a_group(self) -> None:
        """When Processing loads the lines, the grids and the layout will join them."""
        job = self._job
        grids = [(self._files[name], self._looks[name]) for name in _GRIDS]
        usual = _LINES, "Closed bodies", self._sheet.field.title, self._sheet.edges.title
        names = [
            layers.name_from_model(job.parameters.get(output)) or name
            for output, name in zip(("OUTPUT", "BODIES", *_GRIDS), usual)
        ]
        bodies = job.results["BODIES"]
        arrange = partial(_arrange, self._sheet, grids, bodies, names, self._crs)
        others = [*self._files.values(), bodies]
        layers.load_through(job.context, job.results["OUTPUT"], others, arrange)

    def keep(self, name: str, extension: str) -> None:
        """The group needs each result, so one that was not asked for goes to a temporary file."""
        if not self._job.values[name]:
            path = QgsProcessingUtils.generateTempFilename(f"{name}.{extension}")
            self._job.reserve(name, Place.of_file(path))

    @short_step()
    def _write_grid(self, name: str, product: styles.Product, values: Array) -> None:
        job = self._job
        self.keep(name, "tif")
        self._files[name] = job.results[name]
        self._looks[name] = outputs.write_raster(job, name, self._raster, product, values)

    def _describe_sheet(self) -> Sheet:
        result, raster = self._result, self._raster
        field, edges = (self._looks[name] for name in _GRIDS)
        drawing = to_draw_in(raster.layout, raster.coordinates, raster.cell, raster.name)
        height = f"{edges.label}, continued upward by {figure(result.height)} m"
        return Sheet(
            self._title,
            _what_is_drawn(result),
            f"{self._coordinates(drawing.crs)}The colours are histogram-equalised, and lit from "
            f"the north-east. {CAUTION} Of two lines of one kind, the wider is the surer. A "
            f"line's place is surer than its kind. Made with {about.NAME} {about.VERSION}.",
            Key(field.colours, field.stops, field.label),
            Key(edges.colours, edges.stops, f"Edge filter {height}"),
            result.rose,
            drawing,
        )

    def _coordinates(self, system: str) -> str:
        """A sentence on the numbers round the map, which is drawn in the CRS `system`."""
        own, drawn = crs.reference(self._crs), crs.reference(system)
        if own.IsLocal():
            return ""
        is_bare = self._raster.coordinates == DEGREES
        name = "longitude and latitude" if is_bare else plain(own.GetName())
        projection = "" if drawn.IsSame(own) else f"Projection: {plain(drawn.GetName())}. "
        return f"Coordinates: {name}. {projection}"

    def _draw(self) -> QImage:
        """Export the sheet from a project of its own, and return a picture of it."""
        job, project = self._job, QgsProject()
        project.setTransformContext(job.context.transformContext())
        try:
            field, edges = (
                _grid(str(job.staging.stand_in(self._files[name])), self._looks[name], self._crs)
                for name in _GRIDS
            )
            lines, bodies = self._features()
            shown = Layers(lines, bodies, shading.sun_layer(field, pale=True), field, edges)
            project.addMapLayers(list(vars(shown).values()), False)
            layout = map_sheet.make_layout(project, self._sheet, shown)
            project.layoutManager().addLayout(layout)
            if job.values["SHEET"]:
                map_sheet.export(layout, job.staging.stand_in(job.results["SHEET"]))
            return map_sheet.as_image(layout) if job.values["REPORT"] else QImage()
        finally:
            sip.delete(project)  # Its layers hold the files open, and those have yet to move.

    def _features(self) -> list[QgsVectorLayer]:
        """The lines and the bodies, as layers in memory."""
        lines, bodies = self._result.lines, self._result.bodies
        traces = (QgsGeometry(QgsLineString(*vertices.T.tolist())) for vertices in lines.vertices)
        return [
            self._layer(
                "LineString?field=kind:string&field=confidence:double",
                zip(traces, *(lines.attributes[name].tolist() for name in ("kind", "confidence"))),
                styles.structure_renderer(),
            ),
            self._layer(
                "Polygon?field=polarity:string",
                zip(map(polygon, bodies.vertices), bodies.attributes["polarity"]),
                styles.body_renderer(),
            ),
        ]

    def _layer(
        self, source: str, rows: Iterable[tuple[Any, ...]], renderer: QgsFeatureRenderer
    ) -> QgsVectorLayer:
        options = QgsVectorLayer.LayerOptions()
        options.skipCrsValidation = True
        layer = QgsVectorLayer(source, "", "memory", options)
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(self._crs))
        features = []
        for shape, *attributes in rows:
            features.append(QgsFeature(layer.fields()))
            features[-1].setGeometry(shape)
            features[-1].setAttributes(attributes)
        layer.dataProvider().addFeatures(features)
        layer.setRenderer(renderer)
        return layer

    def _report(self, image: QImage) -> str:
        text, references = methods(self._job, self._raster, self._result)
        warnings = self._job.warnings
        return html_report.page(
            f"Interpretation of {self._title}",
            html_report.picture(image, "The map sheet"),
            html_report.heading("Warnings"),
            html_report.steps(warnings)
            if warnings
            else html_report.paragraph("The run gave none."),
            html_report.heading("The lines"),
            *tables_of_lines([self._result.lines]),
            html_report.paragraph(
                "Depths are below the sensor, so take off the flying height for the depth below "
                "ground. A line's place is surer than its kind, and faults are the least sure. A "
                "petal of the rose along the flight lines may be an error of levelling and not "
                "geology."
            ),
            *table_of_bodies(self._result.bodies, self._raster),
            html_report.heading("Methods"),
            html_report.paragraph(text),
            html_report.heading("References"),
            *map(html_report.paragraph, references),
        )


def _what_is_drawn(result: Interpretation) -> str:
    names = [f"{kind}s" for kind in styles.KIND_LABELS if kind in result.lines.attributes["kind"]]
    if len(result.bodies):
        names.append("closed bodies")
    *others, last = names or ["no edge was found"]
    return " and ".join(filter(None, (", ".join(others), last))).capitalize()


def _grid(path: str, look: styles.Look, wkt: str) -> QgsRasterLayer:
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsRasterLayer(path, look.label, "gdal", options)
    layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(wkt))
    styles.apply(layer, look.style())
    layer.setCustomProperty(layers.IS_DERIVED, True)
    return layer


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
    grids: list[tuple[str, styles.Look]],
    bodies_source: str,
    layer_names: list[str],
    wkt: str,
    context: QgsProcessingContext,
    lines: QgsMapLayer,
) -> None:
    """Make one group of the lines, the bodies and the grids, and add the sheet as a layout."""
    project = context.project()
    bodies = project.addMapLayer(_bodies(bodies_source, context), False)
    root, manager = project.layerTreeRoot(), project.layoutManager()
    names = chain([sheet.title], (f"{sheet.title} ({number})" for number in count(2)))
    name = next(name for name in names if not manager.layoutByName(name))
    group = root.insertGroup(0, f"{name} – interpretation")
    field, edges = (project.addMapLayer(_grid(path, look, wkt), False) for path, look in grids)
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
    for layer, (_, look) in zip((field, edges), grids):
        layers.label_legend(group.findLayer(layer), look.label)

    layout = map_sheet.make_layout(project, sheet, Layers(lines, bodies, sun, field, edges))
    layout.setName(name)
    layout.setCustomProperty(map_sheet.IS_NEW, True)
    manager.addLayout(layout)
