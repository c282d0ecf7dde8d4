"""Makes the panels of a comparison, scores each against the outlines, and lays them out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsRasterLayer, QgsWkbTypes
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QImage

from ...core.base import Array, InputError
from ...core.base.blocks import WindowedGrid
from ...core.base.progress import long_step
from ...core.base.streaming import thinned
from ...core.base.units import METRES_PER
from ...core.lines.scoring import Score, Truth
from ...core.lines.tracing import traced_edges
from ...core.profiles.profiler import Profiler
from ...core.profiles.track import values_at
from ..display import panel_figure, pictures, shading, styles, svg
from ..display.panel_figure import Frame, Panel, Section
from ..display.styles import Look
from ..files import crs
from ..files.memory_files import discard, write_in_memory
from ..files.raster import Raster
from ..framework import Edges, Job, figure, plain
from ..running.profile_notes import Marker
from ..running.shapes import OntoGrid, Shapes, paths_of, read_input
from .lines import FOLLOWED

_PIXELS = 2 * panel_figure.SIDE  # along a map, which prints at about 190 to the inch
_CELLS = 3 * _PIXELS // 2  # that are kept along a larger map, at least
_DEPTHS = "top", "top_m", "depth_m"  # the fields that may give an outline's depth


class Panels:
    """The maps lie on the cells of `raster`."""

    def __init__(self, job: Job, raster: Raster) -> None:
        self._job, self._raster = job, raster
        self._extent = OntoGrid.of(job, raster).extent
        self._outlines = read_input(job, raster, "OUTLINES", "polygon", "line", "point")
        self._paths, depths = self._within_the_map(self._outlines)
        self._section = self._profile()
        self._truth = self._true_edges(depths)
        self.scores: list[tuple[str, Score]] = []

    def panel(self, title: str, grid: WindowedGrid, look: Look, edges: Edges) -> Panel:
        raster, curve, note = self._raster, None, ""
        if self._section:
            places = raster.layout.to_cells(*self._section.path.T)
            curve = values_at(grid, places, cubic=False)
        if self._truth and (follow := edges.name.lower()) in FOLLOWED:
            with long_step():
                found = traced_edges(grid, self._job.workspace, follow)
            placed = (replace(part, points=raster.cell.steps @ part.points) for part in found)
            score = self._truth.score(line.T for part in placed for line in part.split())
            self.scores.append((title, score))
            note = f"F1 {score.f1:.2f}: {score.found:.0%} found, {score.false:.0%} false"
            self._job.info(f"{title}. {note}.")
        elif self._truth and not look.is_shaded:
            self._job.info(f"{title} has no crests or contour to trace, and so no score.")
        return Panel(plain(title), note, self._picture(grid, look), look, curve)

    def drawing(self, rows: Sequence[Sequence[Panel]]) -> str:
        box, raster = self._extent, self._raster
        x, y = np.hypot(*(raster.cell.steps @ np.linalg.inv(raster.layout.steps))).tolist()
        metres = crs.metres_in_unit(raster.coordinates)
        axes, unit = ("Longitude (°)", "Latitude (°)"), 1.0
        if not crs.reference(crs.for_features(raster.coordinates)).IsGeographic():
            unit, name = svg.length_unit(max(box.width(), box.height()))
            if metres != METRES_PER["metres"]:
                unit, name = 1, "map units"
            axes = f"Easting ({name})", f"Northing ({name})"
        bounds = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        aspect = box.height() * y / (box.width() * x)
        return panel_figure.draw(
            rows, Frame(bounds, aspect, axes, unit, self._paths, self._section)
        )

    def _within_the_map(self, outlines: Shapes) -> tuple[list[Array], list[float]]:
        """Each piece of an outline, and its depth."""
        column = next((name for name in _DEPTHS if name in outlines.attributes), "")
        paths: list[Array] = []
        depths: list[float] = []
        frame = QgsGeometry.fromRect(self._extent)
        for geometry, depth in zip(outlines.geometries, outlines.numbers(column)):
            if geometry.type() == QgsWkbTypes.GeometryType.PolygonGeometry:
                geometry = QgsGeometry(geometry.constGet().boundary())
            own = [path for path in paths_of(geometry.intersection(frame)) if len(path)]
            paths, depths = paths + own, depths + [depth] * len(own)
        return paths, depths

    def _true_edges(self, depths: Sequence[float]) -> Truth | None:
        """The outlines as far as they lie on the survey, since no filter can find the rest."""
        raster = self._raster
        truth = Truth.of(map(self._in_metres, self._paths), raster.cell.longest, depths)
        survey = raster.windowed()
        places = raster.cell.rates @ (truth.points.T * truth.cell)
        truth = truth.only(np.isfinite(values_at(survey, places, cubic=False)))
        if not len(truth.points):
            return None
        reaches = dict.fromkeys(figure(truth.cell * end(truth.reaches)) for end in (min, max))
        self._job.info(
            f"Each map's lines are traced, and count as right within {' to '.join(reaches)} m of "
            "an outline."
        )
        return truth

    def _in_metres(self, path: Array) -> Array:
        return np.asarray(self._raster.cell.steps @ self._raster.layout.to_cells(*path.T)).T

    def _profile(self) -> Section | None:
        job, raster = self._job, self._raster
        if job.values["PROFILE"] is None:
            return None
        frame = QgsGeometry.fromRect(self._extent)
        lines = read_input(job, raster, "PROFILE", "line").geometries
        within = (one if frame.contains(one) else one.clipped(self._extent) for one in lines)
        paths = [path for one in within for path in paths_of(one) if len(path) > 1]
        if not paths:
            raise InputError("PROFILE has no line on the grid: draw one, or check its CRS.")
        if len(paths) > 1:
            job.warn("PROFILE has several lines, and only the first is drawn: select one.")
        survey = raster.windowed()
        found = Profiler(survey, raster.layout, "", None).along(paths[0], fits=False)
        crossings = [mark.distance for mark in Marker(found).marks(self._outlines, "outline")]
        path = np.column_stack([found.samples.x, found.samples.y])
        return Section(path, found.samples.attributes["distance_m"], crossings)

    def _picture(self, grid: WindowedGrid, look: Look) -> QImage:
        """The grid as QGIS would draw it in this look, from no more cells than that needs."""
        layout, options = self._raster.layout, QgsRasterLayer.LayerOptions(False)
        options.skipCrsValidation = True
        stride = max(min(max(grid.shape) // _CELLS, min(grid.shape)), 1)
        values = (grid := thinned(grid, stride)).read(grid.whole)
        # The fewer cells are stretched over the same ground.
        rows, columns = np.divide(layout.stored_shape, layout.stored(values).shape).tolist()
        transform = np.multiply(layout.transform, (1, columns, rows) * 2).tolist()
        path = write_in_memory(layout.stored(values), tuple(transform))
        layers = [QgsRasterLayer(path, "", "gdal", options)]
        try:
            layers[0].setCrs(QgsCoordinateReferenceSystem.fromWkt(self._raster.result_crs))
            styles.apply(layers[0], look.style())
            if look.is_shaded:
                layers.insert(0, shading.sun_layer(layers[0]))
            return pictures.draw(layers, _PIXELS)
        finally:
            for layer in layers:
                sip.delete(layer)
            discard(path)
