"""Runs inside the QGIS desktop: works the preview panel, and pulls things from under it."""

import threading
from pathlib import Path

import numpy as np
import qgis.utils
from in_desktop import FOLDER, pause, settle, start, wait_until
from osgeo import gdal
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsRasterRange
from qgis.gui import QgsProcessingAlgorithmDialogBase
from qgis.PyQt.QtWidgets import QAction, QDockWidget
from qgis.utils import iface

project = QgsProject.instance()
KEPT = "survey – LTHG (α = 8.4, cleaned, 150 m up)"


def names():
    return sorted(layer.name() for layer in project.mapLayers().values())


def litter():
    return gdal.ReadDirRecursive("/vsimem/pfedges") or []


def add(name):
    return project.addMapLayer(QgsRasterLayer(str(FOLDER / f"{name}.tif"), name))


def copy(layer, name):
    gdal.Translate(str(FOLDER / f"{name}.copy.tif"), layer.source())


def use(panel, report):
    add("survey")
    settle(panel)
    report["first"] = names(), panel.remark.text(), panel.grid.count()

    shown = []
    panel.worker.finished_one.connect(lambda: shown.append(1))
    with panel.worker._changed:  # The drag outruns the worker, however busy the machine is.
        for position in range(20, 70):
            panel.sliders["ALPHA"].slider.setValue(position)
    panel.sliders["HEIGHT"].box.setText("150")
    panel.sliders["HEIGHT"].box.editingFinished.emit()
    panel.clean.setChecked(True)
    settle(panel)
    report["drag"] = len(shown), panel.sliders["ALPHA"].value(), names()
    report["renderer"] = panel.preview.layer.renderer().type()
    copy(panel.preview.layer, "preview")

    project.write(str(FOLDER / "saved.qgs"))
    reopened = QgsProject()
    reopened.read(str(FOLDER / "saved.qgs"))
    saved = [*reopened.mapLayers().values(), *reopened.layerTreeRoot().findLayers()]
    report["saved"] = [one.name() for one in saved]

    panel.keep.click()
    wait_until(lambda: KEPT in names())
    report["kept"] = names()
    copy(project.mapLayersByName(KEPT)[0], "kept")
    settings = Path(QgsApplication.qgisSettingsDirPath())
    logs = [*settings.glob("processing/*.log"), *settings.glob("user-history.db")]
    report["is_in_history"] = any(b"pfedges:lthg" in log.read_bytes() for log in logs)

    panel.sliders["HEIGHT"].slider.setValue(30)  # Its map must not wipe the refusal out.
    panel.sliders["ALPHA"].box.setText("-1")
    panel.sliders["ALPHA"].box.editingFinished.emit()
    settle(panel)
    report["refusal"] = panel.remark.text(), panel.keep.isEnabled(), len(names())
    report["sliders"] = {}
    for index in range(panel.filter.count()):
        panel.filter.setCurrentIndex(index)
        for end in (0, 200):
            for control in panel.sliders.values():
                control.slider.setValue(end)
            panel.refresh()
        settle(panel)
        report["sliders"][panel.filter.currentData()] = [*panel.sliders], panel.remark.text()


def follow(panel, report):
    def empty_cells():
        settle(panel)
        return int(np.isnan(gdal.Open(panel.preview.layer.source()).ReadAsArray()).sum())

    project.clear()
    panel.filter.setCurrentIndex(panel.filter.findData("thg"))
    panel.sliders["HEIGHT"].slider.setValue(0)
    panel.clean.setChecked(False)
    layer = add("survey")
    before, highest = empty_cells(), float(np.nanmax(gdal.Open(layer.source()).ReadAsArray()))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(highest, highest)])
    layer.triggerRepaint()
    report["newly empty"] = empty_cells() - before

    project.layerTreeRoot().insertLayer(0, project.addMapLayer(layer.clone(), False))
    panel.sliders["HEIGHT"].slider.setValue(20)
    settle(panel)
    report["covered"] = panel.remark.text()


def reduce(panel, report):
    project.clear()
    add("survey")
    panel.sliders["HEIGHT"].slider.setValue(0)
    panel.pole.setChecked(True)
    settle(panel)
    report["reduced"] = panel.remark.text()
    copy(panel.preview.layer, "reduced")
    panel.keep.click()
    wait_until(lambda: any(name.endswith("– THG") for name in names()))
    (kept,) = (one for one in project.mapLayers().values() if one.name().endswith("– THG"))
    copy(kept, "reduced kept")
    panel.pole.setChecked(False)
    panel.grid.setLayer(kept)
    settle(panel)
    report["twice"] = panel.remark.text()


def interrupt(panel, report):
    """Each blow falls while the worker is busy with a large grid."""

    def hit(name, blow):
        project.clear()
        panel.setUserVisible(True)
        add("large")
        wait_until(lambda: panel.preview.layer)
        panel.clean.toggle()
        pause(0.03)
        blow()
        pause(1)
        report[name] = names(), litter()

    hit("grid removed", lambda: project.removeMapLayer(panel.grid.currentLayer()))
    hit("preview removed", lambda: project.removeMapLayer(panel.preview.id))
    hit("project closed", project.clear)
    hit("panel closed", panel.close)

    def while_keeping(blow):
        panel.clean.setChecked(True)
        panel.keep.click()
        pause(0.05)
        blow()
        wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())

    hit("closed while keeping", lambda: while_keeping(project.clear))
    hit("unloaded", lambda: while_keeping(lambda: qgis.utils.unloadPlugin("pfedges")))
    window = iface.mainWindow()
    dialogs = window.findChildren(QgsProcessingAlgorithmDialogBase)
    report["dialogs"] = sum(dialog.isVisible() for dialog in dialogs)
    parts = [*window.findChildren(QAction), *window.findChildren(QDockWidget)]
    texts = [part.text() if isinstance(part, QAction) else part.windowTitle() for part in parts]
    report["left"] = [text for text in texts if "filter preview" in text]
    report["pools"] = [one.name for one in threading.enumerate() if "Pool" in one.name]


def drive():
    report, desktop = {}, qgis.utils.plugins["pfedges"].desktop
    report["menu"] = [action.text() for action in iface.rasterMenu().actions()]
    desktop.actions["preview"].trigger()
    use(desktop.panel, report)
    follow(desktop.panel, report)
    reduce(desktop.panel, report)
    interrupt(desktop.panel, report)
    return report


start(drive)
