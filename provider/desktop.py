"""The plugin's entries in the desktop's toolbar and Raster menu."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import processing
from qgis.core import Qgis, QgsProcessingUtils, QgsProject, QgsRasterLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QCoreApplication, Qt, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QPushButton

from ..algorithms.catalog import DECLARATIONS
from ..algorithms.display import layers, map_sheet, shading
from ..algorithms.framework import about, plain
from ..algorithms.workflows import sample
from ..core.base import InputError
from .drops import GridDrops
from .extras import warn_of_missing
from .sun_keeper import SunKeeper


class Desktop:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self.panel: Any = None
        self.checker: Any = None
        self.actions: dict[str, QAction] = {}
        self.dialog: Any = None
        self._undo = ExitStack()
        try:
            self._set_up()
        except Exception:
            self.remove()
            raise

    def _set_up(self) -> None:
        project = QgsProject.instance()
        project.layoutManager().layoutAdded.connect(self._point_to_sheet)
        self._undo.callback(project.layoutManager().layoutAdded.disconnect, self._point_to_sheet)
        self._undo.callback(sip.delete, SunKeeper(project, self._iface.mainWindow()))
        self.drops = GridDrops(self._iface)
        self._iface.registerCustomDropHandler(self.drops)
        self._undo.callback(self._iface.unregisterCustomDropHandler, self.drops)
        self._add("plugin", f"{DECLARATIONS['interpret'].name}…", self.open_dialog, in_toolbar=True)
        try:
            from .preview import panel

            self._panel_class = panel.Panel
            self._add("preview", panel.TITLE, self.open_panel, in_toolbar=True)
        except Exception as error:
            warn_of_missing(self._iface, "preview", error)
        try:
            from .checking import panel as checking

            self._checker_class = checking.Panel
            self._add("profile", checking.TITLE, self.open_checker, in_toolbar=True)
        except Exception as error:
            warn_of_missing(self._iface, "panel of profiles", error)
        self._add("shading", "Show the selected grid in shaded colour", self.shade, in_toolbar=True)
        self._add("models", "Try a sample survey", self.try_sample)
        self._add("help", "Manual", self.open_manual)

    def open_dialog(self, **values: Any) -> None:
        """Open the automatic interpretation, on a survey and not on what it has made of one."""
        nodes = QgsProject.instance().layerTreeRoot().findLayers()
        grids = filter(_may_be_a_survey, [self._iface.activeLayer(), *(n.layer() for n in nodes)])
        if "INPUT" not in values and (grid := next(grids, None)) is not None:
            values["INPUT"] = grid
        self._show_dialog("interpret", values)

    def _show_dialog(self, name: str, values: dict[str, Any]) -> None:
        self.dialog = processing.createAlgorithmDialog(f"{about.PROVIDER_ID}:{name}", values)
        self.dialog.show()

    def open_manual(self) -> None:
        QDesktopServices.openUrl(QUrl(about.manual_url("walk-through")))

    def shade(self) -> None:
        layer = self._iface.activeLayer()
        try:
            if not isinstance(layer, QgsRasterLayer) or shading.is_shading(layer):
                raise InputError("Select a grid in the Layers panel first.")
            if layer.providerType() != "gdal":
                raise InputError(f"“{layer.name()}” is not a grid file: select one that is.")
            shading.shade(QgsProject.instance(), layer)
            self._iface.setActiveLayer(layer)
        except InputError as error:
            self._iface.messageBar().pushWarning(about.NAME, plain(str(error)))

    def try_sample(self) -> None:
        """Load a synthetic survey, and open the interpretation with its answers filled in."""
        path = Path(QgsProcessingUtils.generateTempFilename("sample_survey.tif"))
        sample.write_sample(path)
        layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(path), "Sample survey"))
        self._iface.setActiveLayer(layer)
        self._iface.zoomToActiveLayer()
        self.open_dialog(INPUT=layer, FIELD=2, DATE=str(sample.YEAR))

    def open_panel(self) -> None:
        if self.panel is None:
            self.panel = self._panel_class(self._iface.mapCanvas(), self._iface.mainWindow())
            self.panel.hide()
            active = self._iface.activeLayer()
            if active is not None and self.panel.grid.findText(active.name()) >= 0:
                self.panel.grid.setLayer(active)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.panel)
        self.panel.setUserVisible(True)

    def open_checker(self) -> None:
        if self.checker is None:
            self.checker = self._checker_class(self._iface, partial(self._show_dialog, "mapsheet"))
            self.checker.hide()
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.checker)
            self._make_room_for(self.checker)
        self.checker.setUserVisible(True)
        self.checker.start()

    def _make_room_for(self, dock: QDockWidget) -> None:
        """The Results Viewer, which an interpretation opens, is too tall to stand over a panel."""
        window = self._iface.mainWindow()
        viewer = window.findChild(QDockWidget, "ResultsViewer")
        is_beside = viewer and window.dockWidgetArea(viewer) == window.dockWidgetArea(dock)
        if is_beside and not viewer.isFloating():
            window.tabifyDockWidget(viewer, dock)
        dock.show()
        QCoreApplication.processEvents()  # Qt makes the tabs only now, and would hide the new one.
        window.resizeDocks([dock], [window.height()], Qt.Orientation.Vertical)

    def remove(self) -> None:
        self._undo.close()
        for dock in filter(None, (self.panel, self.checker)):
            dock.shut_down()
            self._iface.removeDockWidget(dock)
            sip.delete(dock)
        self.panel = self.checker = None
        while self.actions:
            action = self.actions.popitem()[1]
            self._iface.removePluginRasterMenu(about.NAME, action)
            self._iface.removeToolBarIcon(action)
            sip.delete(action)

    def _point_to_sheet(self, name: str) -> None:
        manager, bar = QgsProject.instance().layoutManager(), self._iface.messageBar()
        if not manager.layoutByName(name).customProperty(map_sheet.IS_NEW):
            return
        manager.layoutByName(name).removeCustomProperty(map_sheet.IS_NEW)

        def open_sheet() -> None:
            if layout := manager.layoutByName(name):
                self._iface.openLayoutDesigner(layout)

        message = bar.createMessage(about.NAME, "The map sheet is under Project ▸ Layouts.")
        button = QPushButton("Open the sheet", message)
        button.clicked.connect(open_sheet)
        message.layout().addWidget(button)
        bar.pushWidget(message, Qgis.MessageLevel.Success, 0)

    def _add(
        self, icon: str, text: str, slot: Callable[[], object], in_toolbar: bool = False
    ) -> None:
        action = QAction(QIcon(about.icon_path(icon)), text, self._iface.mainWindow())
        self.actions[icon] = action
        action.triggered.connect(lambda: self._try(text, slot))
        self._iface.addPluginToRasterMenu(about.NAME, action)
        if in_toolbar:
            self._iface.addToolBarIcon(action)

    def _try(self, text: str, slot: Callable[[], object]) -> None:
        try:
            slot()
        except (AttributeError, ImportError, TypeError) as error:  # as a changed QGIS raises
            warn_of_missing(self._iface, f"“{text.rstrip('…')}”", error)


def _may_be_a_survey(layer: Any) -> bool:
    return (
        isinstance(layer, QgsRasterLayer)
        and layer.providerType() == "gdal"
        and not shading.is_shading(layer)
        and not layer.customProperty(layers.IS_DERIVED)
    )
