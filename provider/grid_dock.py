"""What the panels share: a chosen grid, a worker that holds it open, and a line of news."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsMapLayerProxyModel, QgsProject
from qgis.gui import QgsDockWidget, QgsMapCanvas, QgsMapLayerComboBox, QgsRasterBandComboBox
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QComboBox, QFormLayout, QLabel, QProgressBar, QSpinBox, QWidget

from ..algorithms.catalog import DECLARATIONS, EDGE_FILTERS
from ..algorithms.display import shading
from ..algorithms.running.field_direction import USUAL_YEAR
from ..algorithms.running.open_grid import Bounds, OpenGrid
from .worker import Worker

_PATIENCE = 400  # milliseconds of work before the progress shows
_NO_GRID = "Add a gravity or magnetic grid to the project, and choose it here."


def paragraph(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setWordWrap(True)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label


def narrow(box: QComboBox) -> Any:
    """Keep a long entry from widening the panel."""
    box.setSizeAdjustPolicy(box.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return box


def soon(parent: QWidget, slot: Callable[[], None]) -> QTimer:
    """QGIS crashes if a layer is removed while it is telling of another's removal."""
    timer = QTimer(parent)
    timer.setSingleShot(True)
    timer.timeout.connect(slot)
    return timer


class GridDock(QgsDockWidget):
    """A panel lays out these controls, and defines `_ask`, `_show_result` and `_start_afresh`."""

    def __init__(
        self, title: str, kind: type[OpenGrid], canvas: QgsMapCanvas, parent: QWidget | None
    ) -> None:
        super().__init__(title, parent)
        self._canvas, self._project = canvas, QgsProject.instance()
        self.worker = Worker(kind)
        self._is_open = False
        self._watched: Any = None  # the layer whose changes are followed
        self._chosen: str | None = None  # the id of the grid's layer
        self.grid, self.band = narrow(QgsMapLayerComboBox()), narrow(QgsRasterBandComboBox())
        self.grid.setFilters(QgsMapLayerProxyModel.Filter.RasterLayer)
        self.grid.setExcludedProviders(["wms", "arcgismapserver"])
        self.filter = narrow(QComboBox())
        for name in sorted(EDGE_FILTERS, key=lambda name: DECLARATIONS[name].name.lower()):
            self.filter.addItem(DECLARATIONS[name].name, name)
        self.filter.setMaxVisibleItems(len(EDGE_FILTERS) + 1)
        self.year = QSpinBox()
        self.year.setRange(1900, 2029)
        self.year.setValue(USUAL_YEAR)
        self.year.setKeyboardTracking(False)
        self.year.valueChanged.connect(self.refresh)
        self._form = QFormLayout()
        self._form.addRow("Grid", self.grid)
        self._form.addRow("Band", self.band)
        self.remark, self.progress = paragraph(_NO_GRID), QProgressBar()
        self.progress.hide()
        self._patience, self._soon = soon(self, self.progress.show), soon(self, self._grid_changed)
        self.grid.layerChanged.connect(self._grid_chosen)
        self.band.bandChanged.connect(self.refresh)
        self.worker.finished_one.connect(self._show_result)
        self.worker.progressed.connect(self._show_progress)
        self.openedStateChanged.connect(self._set_open)

    def refresh(self) -> None:
        """Ask for what the controls describe."""
        self._ask()

    def shut_down(self) -> None:
        """Stop the work, and leave nothing behind."""
        self._set_open(False)

    def _ask(self) -> None:
        raise NotImplementedError

    def _show_result(self) -> None:
        raise NotImplementedError

    def _start_afresh(self, layer: Any) -> None:
        """Forget what was shown, since the grid is another or the panel has opened or closed."""
        raise NotImplementedError

    @property
    def _is_ready(self) -> bool:
        return self._is_open and self.grid.currentLayer() is not None and not self._soon.isActive()

    def _connections(self) -> list[tuple[Any, Callable[..., None]]]:
        """The signals that are followed while the panel is open."""
        canvas = self._canvas
        return [(canvas.extentsChanged, self._ask), (canvas.destinationCrsChanged, self._ask)]

    def _set_open(self, is_open: bool) -> None:
        if is_open == self._is_open:
            return
        self._is_open = is_open
        for signal, slot in self._connections():
            (signal.connect if is_open else signal.disconnect)(slot)
        self._grid_changed()

    def _grid_chosen(self, layer: Any) -> None:
        """The box also says so when only its list has changed."""
        if (chosen := layer and layer.id()) != self._chosen:
            self._chosen = chosen
            self.worker.stop()
            self._soon.start(0)

    def _grid_changed(self) -> None:
        self.worker.stop()
        self._start_afresh(self.grid.currentLayer())
        self._show_progress(-1)
        layer = self.grid.currentLayer()
        self._chosen = layer and layer.id()
        self._watch(layer if self._is_open else None)
        self.band.blockSignals(True)
        self.band.setLayer(layer)
        self.band.blockSignals(False)
        self._show_row(self.band, layer is not None and layer.bandCount() > 1)
        self.remark.setText(_NO_GRID if layer is None else "Reading the grid…")
        self.refresh()

    def _show_row(self, box: QWidget, is_shown: bool) -> None:
        for widget in (box, self._form.labelForField(box)):
            widget.setVisible(is_shown)

    def _watch(self, layer: Any) -> None:
        """Follow a new CRS, file or no-data value of this layer, and of no other."""
        for one, is_new in ((self._watched, False), (layer, True)):
            if one is not None and not sip.isdeleted(one):
                for signal in (one.crsChanged, one.dataSourceChanged, one.repaintRequested):
                    (signal.connect if is_new else signal.disconnect)(self._layer_changed)
        self._watched = layer

    def _layer_changed(self, *_: object) -> None:
        if self._watched.isValid():
            self._ask()
        else:  # A run has closed the layer to replace its file, which the worker holds too.
            self.worker.stop()

    def _hide_from_the_list(self, *layers: Any) -> None:
        """Offer no preview and no sun shading as a grid."""
        suns = filter(shading.is_shading, self._project.mapLayers().values())
        self.grid.setExceptedLayerList([*layers, *suns])

    def _box_in_view(self, layer: Any) -> Bounds | None:
        crs = self._canvas.mapSettings().destinationCrs()
        try:
            to_grid = QgsCoordinateTransform(crs, layer.crs(), self._project)
            box = to_grid.transformBoundingBox(self._canvas.mapSettings().visibleExtent())
        except QgsCsException:
            return None
        corners = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
        return corners if box.isFinite() and not box.isEmpty() else None

    def _show_progress(self, percent: int) -> None:
        if percent < 0 or not self.worker.is_busy:
            self._patience.stop()
            self.progress.hide()
        elif not (self._patience.isActive() or self.progress.isVisible()):
            self._patience.start(_PATIENCE)
        self.progress.setValue(percent)
