"""The dock itself. It joins the map, the worker, the figure and the controls of the lines."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsGeometry,
    QgsMapLayerProxyModel,
    QgsPointXY,
    QgsProcessingContext,
    QgsRectangle,
)
from qgis.gui import QgsMapLayerComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFileDialog,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from ...algorithms.catalog import EDGE_FILTERS
from ...algorithms.files.formats import reader
from ...algorithms.files.raster import open_raster
from ...algorithms.framework import figure, plain
from ...algorithms.framework.parameters import wkt_of
from ...algorithms.running import field_direction
from ...algorithms.running.live_profiles import ProfileTaker, Request, Taken, Wish
from ...algorithms.running.one_grid import GRID
from ...algorithms.running.shapes import OntoGrid, paths_of
from ...core.base import InputError
from ..grid_dock import GridDock, narrow, soon
from . import neighbours
from .figure_view import FigureView
from .line_controls import LineControls
from .tool import Overlay, ProfileTool

TITLE = "Check lines on profiles"
_FIRST_FILTER = "thg"
_HOLDS = "pfedges/holds"  # A grid's layer keeps the user's answer under this property.
_REACH = 14  # pixels from a line, within which a click picks it
_VIEW = 4  # lengths of a profile that the map shows, when it moves to the next line
_FORMATS = "PNG files (*.png);;PDF files (*.pdf);;SVG files (*.svg)"


class Panel(GridDock):
    """`print_sheet` opens the dialog of the map sheet with some values."""

    def __init__(self, iface: Any, print_sheet: Callable[[dict[str, Any]], None]) -> None:
        super().__init__(TITLE, ProfileTaker, iface.mapCanvas(), iface.mainWindow())
        self.setObjectName("pfedgesProfiles")
        self._iface, self._print_sheet = iface, print_sheet
        self._request: Request | None = None
        self._must_zoom = False
        self.tool, self._overlay = ProfileTool(self._canvas), Overlay(self._canvas)
        self._make_controls()
        self._lay_out()
        self._lines_soon = soon(self, self._lines_changed)
        self._added: list[str] = []  # the ids of layers that have just joined the project
        self._added_soon = soon(self, self._follow_a_new_interpretation)
        self.lines.layerChanged.connect(self._lines_chosen)
        self.holds.activated.connect(self._holds_chosen)
        self.filter.currentIndexChanged.connect(self.refresh)
        self.tool.dragged.connect(self._drag)
        self.tool.clicked.connect(self._click)
        self.controls.moved.connect(self._follow_the_review)
        self.controls.edited.connect(self._lines_edited)
        self.pick.clicked.connect(self._take_the_mouse)
        self.save_figure.clicked.connect(self._save_figure)
        self.print.clicked.connect(self._print)

    def start(self) -> None:
        """Begin on the plugin's own lines, by preference the selected ones."""
        shown = (node.layer() for node in self._project.layerTreeRoot().findLayers())
        layers = self._iface.activeLayer(), self.lines.currentLayer(), *shown
        if (ours := next(filter(neighbours.are_our_lines, layers), None)) is not None:
            self.lines.setLayer(ours)
        self._lines_changed()
        self._take_the_mouse()

    def shut_down(self) -> None:
        super().shut_down()
        self._overlay.remove()
        sip.delete(self.tool)

    def _make_controls(self) -> None:
        self.lines, self.holds = narrow(QgsMapLayerComboBox()), narrow(QComboBox())
        self.lines.setFilters(QgsMapLayerProxyModel.Filter.LineLayer)
        self.holds.addItem("(Choose one)", "")
        for kind, label in field_direction.FIELD_LABELS.items():
            self.holds.addItem(label, kind)
        self.filter.insertItem(0, "None", "")
        self.filter.setCurrentIndex(self.filter.findData(_FIRST_FILTER))
        self.figure, self.controls = FigureView(), LineControls(self._iface)
        self.pick, self.save_figure, self.print = map(
            QPushButton, ("Drag or pick", "Save figure…", "Print sheet…")
        )
        self.pick.setToolTip("Drag a profile on the map, or click a line to check it.")
        self.pick.setCheckable(True)
        self.tool.setButton(self.pick)

    def _lay_out(self) -> None:
        self._form.insertRow(0, "Lines", self.lines)
        self._form.addRow(field_direction.FIELD_TYPE.label, self.holds)
        self._form.addRow("Year of the survey", self.year)
        self._form.addRow("Filter", self.filter)
        self._form.setVerticalSpacing(2)
        self.controls.add_to_last_row(self.print, self.pick, self.save_figure)
        content = QWidget()
        column = QVBoxLayout(content)
        column.addLayout(self._form)
        column.addWidget(self.controls)
        column.addWidget(self.figure, 1)
        column.addWidget(self.remark)
        column.addWidget(self.progress)
        area = QScrollArea()
        area.setWidgetResizable(True)
        area.setWidget(content)
        area.setMinimumWidth(content.minimumSizeHint().width() + 24)
        self.setWidget(area)

    def _set_open(self, is_open: bool) -> None:
        super()._set_open(is_open)
        if not is_open:
            self._canvas.unsetMapTool(self.tool)
        self._lines_changed()

    def _connections(self) -> list[tuple[Any, Callable[..., None]]]:
        return [*super()._connections(), (self._project.layerWasAdded, self._note_new_layer)]

    def _note_new_layer(self, layer: Any) -> None:
        self._added.append(layer.id())
        self._added_soon.start(0)

    def _follow_a_new_interpretation(self) -> None:
        """Its group covers the earlier lines, so a verdict on those would not show."""
        added, self._added = self._added, []
        for node in self._project.layerTreeRoot().findLayers():
            is_new = node.layerId() in added and neighbours.are_our_lines(node.layer())
            if is_new and neighbours.in_its_group(self._project, node.layer()):
                self.lines.setLayer(node.layer())
                break

    def _take_the_mouse(self) -> None:
        self._canvas.setMapTool(self.tool)
        self.pick.setChecked(True)

    def _lines_chosen(self, _: object) -> None:
        self._lines_soon.start(0)

    def _lines_changed(self) -> None:
        """Lines that come from an interpretation bring its field with them."""
        layer, review = self.lines.currentLayer() if self._is_open else None, self.controls.review
        if (review and review.layer) is not layer or layer is None:
            self.controls.set_layer(layer)
            self._forget_the_profile()
            if layer is not None and (grid := neighbours.in_its_group(self._project, layer)):
                self.grid.setLayer(grid.get("INPUT") or self.grid.currentLayer())
        self.print.setEnabled(layer is not None)

    def _start_afresh(self, layer: Any) -> None:
        self._hide_from_the_list()
        self._forget_the_profile()
        kind = "" if layer is None else layer.customProperty(_HOLDS, "") or _known_type(layer)
        self.holds.setCurrentIndex(max(self.holds.findData(kind), 0))
        self._show_row(self.year, kind == "total")

    def _forget_the_profile(self) -> None:
        self._request = None
        self._overlay.clear()
        self._show_figure(None)
        if review := self.controls.review:
            review.let_go()
        self.controls.update_buttons()

    def _holds_chosen(self) -> None:
        if (layer := self.grid.currentLayer()) is not None:
            layer.setCustomProperty(_HOLDS, self.holds.currentData())
        self._show_row(self.year, self.holds.currentData() == "total")
        self.refresh()

    def _onto_the_grid(self) -> OntoGrid:
        """QGIS draws a grid that has no CRS in the coordinates of the map."""
        layer = self.grid.currentLayer()
        system = (
            layer.crs() if layer.crs().isValid() else self._canvas.mapSettings().destinationCrs()
        )
        return OntoGrid(wkt_of(system), layer.extent(), self._project.transformContext())

    def _drag(self, start: QgsPointXY, end: QgsPointXY) -> None:
        if not self._is_ready:
            return
        if self._request is None or self._request.point is not None:
            self._forget_the_profile()
        self._overlay.show_profile(start, end)
        path = QgsGeometry.fromPolylineXY([start, end])
        if self._onto_the_grid().mover(self._canvas.mapSettings().destinationCrs())(path):
            self._request = Request("Profile", next(paths_of(path)))
            self._ask()

    def _click(self, point: QgsPointXY) -> None:
        if (review := self.controls.review) is None:
            return
        reach, settings = _REACH * self._canvas.mapUnitsPerPixel(), self._canvas.mapSettings()
        box = settings.mapToLayerCoordinates(
            review.layer, QgsRectangle(point, point).buffered(reach)
        )
        if review.pick(there := settings.mapToLayerCoordinates(review.layer, point), box):
            self.controls.update_buttons()
            self._cross(QgsGeometry.fromPointXY(there))

    def _follow_the_review(self) -> None:
        self._take_the_mouse()
        self._must_zoom = True
        self._cross(None)

    def _cross(self, place: QgsGeometry | None) -> None:
        """Ask for the profile across the current line, at a place in its layer or at its middle."""
        review = self.controls.review
        if not self._is_ready or review is None or (line := review.current) is None:
            return
        geometry = QgsGeometry(line.geometry())
        geometry.convertToStraightSegment()
        self._overlay.show_line(geometry, review.layer)
        place = place or geometry.interpolate(geometry.length() / 2)
        part = min(geometry.asGeometryCollection(), key=place.distance)
        if not all(map(self._onto_the_grid().mover(review.layer.crs()), (part, place))):
            self._show_failure("The line cannot be laid over the grid: check the CRS of both.")
            return
        depth = math.nan
        with suppress(ValueError):
            depth = float(review.text_of("depth_m"))
        title = "Across a line" + (f", mapped {figure(depth)} m deep" if depth > 0 else "")
        self._request = Request(title, next(paths_of(part)), next(paths_of(place))[0], depth)
        self._ask()

    def _ask(self) -> None:
        if not self._is_ready:
            return
        layer = self.grid.currentLayer()
        try:
            source = GRID[0].read(layer, QgsProcessingContext())
        except InputError as error:
            self._show_failure(plain(str(error)))
            return
        grid = source, max(self.band.currentBand(), 1), self.holds.currentData(), self.year.value()
        run = EDGE_FILTERS.get(self.filter.currentData())
        self.worker.ask(Wish(*grid, run, self._box_in_view(layer), self._request))

    def _show_result(self) -> None:
        result = self.worker.collect()
        if isinstance(result, str):
            self._show_failure(result)
        elif isinstance(result, Taken) and self._is_ready:
            self.remark.setText(result.remark)
            if result.profile and result.labels and self._request:
                self._show_figure((result.profile, result.labels, []))
                if result.is_final:
                    self._mark_again()
                if result.request is self._request and self._request.point is not None:
                    self._show_on_the_map(result.profile.samples)

    def _show_on_the_map(self, samples: Any) -> None:
        layer, settings = self.grid.currentLayer(), self._canvas.mapSettings()
        start, end = (
            settings.layerToMapCoordinates(layer, QgsPointXY(samples.x[at], samples.y[at]))
            for at in (0, -1)
        )
        self._overlay.show_profile(start, end)
        if self._must_zoom:
            self._must_zoom = False
            middle = QgsRectangle(start, end).center()
            reach = _VIEW * start.distance(end) / 2
            self._canvas.setExtent(QgsRectangle(middle, middle).buffered(reach))
            self._canvas.refresh()

    def _lines_edited(self) -> None:
        review, is_across = self.controls.review, self._request and self._request.point is not None
        if is_across and not (review and review.current):  # The line has been deleted.
            self._forget_the_profile()
        self._mark_again()

    def _mark_again(self) -> None:
        if self.figure.shown and self._is_ready:
            profile, labels, _ = self.figure.shown
            lines, onto = self.lines.currentLayer(), self._onto_the_grid()
            self._show_figure(
                (profile, labels, neighbours.marks(self._project, profile, lines, onto))
            )

    def _show_figure(self, shown: Any) -> None:
        self.figure.show_figure(shown)
        self.save_figure.setEnabled(shown is not None)

    def _show_failure(self, message: str) -> None:
        self._show_figure(None)
        self.remark.setText(message)

    def _save_figure(self) -> None:
        name, chosen = QFileDialog.getSaveFileName(self, "Save the figure", "profile.png", _FORMATS)
        if not name:
            return
        has_ending = Path(name).suffix.lower() in (".png", ".pdf", ".svg")
        try:
            self.figure.save(Path(name if has_ending else f"{name}.{chosen[:3].lower() or 'png'}"))
        except (InputError, OSError) as error:
            self.remark.setText(plain(f"The figure was not saved. {error}"))

    def _print(self) -> None:
        layers = self.grid.currentLayer(), self.lines.currentLayer()
        self._print_sheet(neighbours.for_the_sheet(self._project, *layers))


def _known_type(layer: Any) -> str:
    with suppress(InputError):
        source = GRID[0].read(layer, QgsProcessingContext())
        with closing(open_raster(reader.Request(source), warn=lambda _: None)) as raster:
            return field_direction.known_type(raster)
    return ""
