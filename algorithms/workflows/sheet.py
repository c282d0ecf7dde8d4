"""Prints a map sheet and its report, from a grid and the features that lie over it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRenderer,
    QgsGeometry,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QImage

from ...core.base.units import DEGREES
from ..display import html_report, layers, map_sheet, shading, styles, verdicts
from ..display.map_sheet import Key, Layers, Sheet
from ..files import crs, local_map
from ..files.raster import Raster
from ..framework import Job, about, figure, plain
from ..framework.main_thread import in_main_thread
from ..running import outputs
from ..running.shapes import OntoGrid, Shapes
from .line_tables import table_of_bodies, tables_of_lines
from .sheet_lines import SheetLines, Table, distance, listed
from .sheet_room import draw_only, smallest_body

NOTHING = Shapes("", [], {})
# The fields that the styles of a sheet read.
_TEXTS = "kind", "polarity", verdicts.VERDICT
_NUMBERS = "confidence", "strength", "height_m", "depth_m", "length_m", "area_m2", "rank"


@dataclass(frozen=True)
class Backdrop:
    """A grid that QGIS can read, its CRS as WKT, its look, and the heading of its colour bar."""

    path: str
    wkt: str
    look: styles.Look
    title: str

    @property
    def key(self) -> Key:
        return Key(self.look, self.title)

    def layer(self) -> QgsRasterLayer:
        options = QgsRasterLayer.LayerOptions(False)
        options.skipCrsValidation = True
        layer = QgsRasterLayer(self.path, self.look.label, "gdal", options)
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(self.wkt))
        styles.apply(layer, self.look.style())
        layer.setCustomProperty(layers.IS_DERIVED, True)
        return layer


class Printer:
    """The features are in the coordinates of `raster`, which the `field` shows.

    `too_short` is as for `SheetLines`.
    """

    def __init__(
        self,
        job: Job,
        raster: Raster,
        title: str,
        field: Backdrop,
        edges: Backdrop | None,
        lines: Shapes,
        bodies: Shapes = NOTHING,
        depths: Shapes = NOTHING,
        too_short: Table | None = None,
    ) -> None:
        self._job, self._raster, self._title = job, raster, plain(title)
        self._field, self._edges, self._all_bodies, self._depths = field, edges, bodies, depths
        self._wkt = crs.for_features(raster.coordinates)
        self.lines = SheetLines(lines, raster, OntoGrid.of(job, raster).extent, too_short)
        # Only the plugin's own bodies have a rank, and only those are left out for lack of room.
        areas = np.where(np.isfinite(bodies.numbers("rank")), bodies.numbers("area_m2"), np.nan)
        self._smallest = smallest_body(areas, raster)
        self._bodies = bodies.only(np.nan_to_num(areas, nan=np.inf) >= self._smallest)

    @property
    def left_out(self) -> str:
        """A sentence on what the sheet has no room for, or nothing."""
        lines, bodies = self.lines.left_out, len(self._all_bodies) - len(self._bodies)
        parts = [f"{lines:,} lines shorter than {distance(self.lines.shortest)}"] if lines else []
        if bodies:
            parts.append(f"{bodies:,} bodies smaller than {figure(self._smallest / 1e6)} km²")
        return f"At this scale the sheet leaves out {listed(parts)}." if parts else ""

    def print(self, closing: Sequence[str] = ()) -> None:
        """Write SHEET and REPORT, if they are asked for. `closing` ends the report."""
        job = self._job
        if job.values["SHEET"] or job.values["REPORT"]:
            image = in_main_thread(self._draw)
            if job.values["REPORT"]:
                outputs.write_page(job, "REPORT", self._report(image, closing))

    def renderers(self) -> list[QgsFeatureRenderer]:
        """For the depths, the lines and the bodies, which lie in that order from the top."""
        has_polarity = {"high", "low"} & set(self._bodies.texts("polarity"))
        name = plain(self._bodies.name)
        bodies = styles.body_renderer() if has_polarity else styles.plain_body_renderer(name)
        if self._smallest:
            is_large = f"attribute('area_m2') >= {self._smallest!r}"
            draw_only(bodies, f"{is_large} OR attribute('rank') IS NULL")
        depths = styles.depth_renderer(self._depths.numbers("depth_m"))
        return [depths, self.lines.renderer(), bodies]

    @cached_property
    def sheet(self) -> Sheet:
        raster, lines = self._raster, self.lines
        drawing = local_map.to_draw_in(raster.layout, raster.coordinates, raster.cell, raster.name)
        others = ("closed bodies", self._bodies), ("depths", self._depths)
        subjects = lines.subject + [name for name, shapes in others if shapes]
        notes = (
            self._coordinates(drawing.crs),
            "The colours are histogram-equalised, and lit from the north-east.",
            lines.history,
            self.left_out,
            lines.advice,
            f"Made with {about.NAME} {about.VERSION}.",
        )
        shown = zip((self._depths, lines.shapes, self._bodies), self.renderers())
        return Sheet(
            self._title,
            (listed(subjects) or "no lines").capitalize(),
            " ".join(filter(None, notes)),
            self._field.key,
            self._edges.key if self._edges else None,
            lines.rose,
            lines.rose_caption,
            sum(len(one.symbols(QgsRenderContext())) for shapes, one in shown if shapes),
            drawing,
            not local_map.is_our_own(self._wkt),
        )

    def _coordinates(self, system: str) -> str:
        """A sentence on the numbers round the map, which is drawn in the CRS `system`."""
        own, drawn = crs.reference(self._wkt), crs.reference(system)
        if own.IsLocal():
            return ""
        is_bare = self._raster.coordinates == DEGREES or local_map.is_our_own(self._wkt)
        name = "longitude and latitude" if is_bare else plain(own.GetName())
        if drawn.IsSame(own) and not (is_bare and own.IsProjected()):
            return f"Coordinates: {name}."
        return f"Coordinates: {name}. Projection: {plain(drawn.GetName())}."

    def _draw(self) -> QImage:
        """Export the sheet from a project of its own, and return a picture of it."""
        job, project = self._job, QgsProject()
        project.setTransformContext(job.context.transformContext())
        try:
            field, edges = self._field.layer(), self._edges.layer() if self._edges else None
            shown = zip((self._depths, self.lines.shapes, self._bodies), self.renderers())
            features = [self._in_memory(shapes, renderer) for shapes, renderer in shown if shapes]
            sun = shading.sun_layer(field, pale=True)
            project.addMapLayers([*features, sun, field, *([edges] if edges else [])], False)
            layout = map_sheet.make_layout(project, self.sheet, Layers(features, sun, field, edges))
            project.layoutManager().addLayout(layout)
            if job.values["SHEET"]:
                map_sheet.export(layout, job.staging.stand_in(job.results["SHEET"]))
            return map_sheet.as_image(layout) if job.values["REPORT"] else QImage()
        finally:
            sip.delete(project)  # Its layers hold the files open, and those have yet to move.

    def _in_memory(self, shapes: Shapes, renderer: QgsFeatureRenderer) -> QgsVectorLayer:
        kind = QgsWkbTypes.multiType(QgsWkbTypes.flatType(shapes.geometries[0].wkbType()))
        fields = [*(f"{name}:string" for name in _TEXTS), *(f"{name}:double" for name in _NUMBERS)]
        options = QgsVectorLayer.LayerOptions()
        options.skipCrsValidation = True
        source = f"{QgsWkbTypes.displayString(kind)}?field={'&field='.join(fields)}"
        layer = QgsVectorLayer(source, "", "memory", options)
        layer.setCrs(QgsCoordinateReferenceSystem.fromWkt(self._wkt))
        columns = [*map(shapes.texts, _TEXTS), *map(shapes.numbers, _NUMBERS)]
        features = []
        for geometry, *values in zip(shapes.geometries, *(own.tolist() for own in columns)):
            features.append(QgsFeature(layer.fields()))
            features[-1].setGeometry(QgsGeometry(geometry))
            features[-1].setAttributes([value if value == value else None for value in values])
        layer.dataProvider().addFeatures(features)
        layer.setRenderer(renderer)
        return layer

    def _report(self, image: QImage, closing: Sequence[str]) -> str:
        warnings, remarks = self._job.warnings, [self.lines.history]
        if self.left_out:
            remarks.append(f"{self.left_out} The tables count them too, but the rose does not.")
        tables = self.lines.tables
        if any(np.isfinite(table["depth_m"]).any() for table in tables):
            remarks.append(
                "Depths are below the sensor, so take off the flying height for the depth below "
                "ground."
            )
        if self.lines.advice:
            remarks.append("A line's place is surer than its kind, and faults are the least sure.")
        remarks.append(
            "A petal of the rose along the flight lines may be an error of levelling and not "
            "geology."
        )
        return html_report.page(
            f"Interpretation of {self._title}",
            html_report.picture(image, "The map sheet"),
            html_report.heading("Warnings"),
            html_report.steps(warnings)
            if warnings
            else html_report.paragraph("The run gave none."),
            html_report.heading("The lines"),
            *tables_of_lines(tables),
            html_report.paragraph(" ".join(remarks)),
            *table_of_bodies(self._all_bodies, self._raster),
            *closing,
        )
