"""Runs inside the QGIS desktop: clicks Run in a dialog and in a batch, and reports the layers."""

from pathlib import Path

import processing
from in_desktop import FOLDER, run_batch, start, wait_until
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from qgis.PyQt.QtGui import QDragEnterEvent, QDropEvent
from qgis.utils import iface, plugins

project = QgsProject.instance()


def wait_for_layers(count):
    wait_until(lambda: len(project.mapLayers()) >= count)


def drive():
    survey = QgsRasterLayer(str(FOLDER / "survey.tif"), "survey")
    project.addMapLayer(survey)
    for count, name in enumerate(("tilt", "gravityedges"), 2):
        dialog = processing.createAlgorithmDialog(f"pfedges:{name}", {"INPUT": survey})
        dialog.show()
        dialog.runButton().click()
        wait_for_layers(count)
        dialog.close()

    run_batch("lthg", [{"INPUT": survey.id(), "OUTPUT": FOLDER / f"batch{n}.tif"} for n in (0, 1)])
    wait_for_layers(5)

    values = {"INPUT": survey, "FILTERS": [0, 15]}
    dialog = processing.createAlgorithmDialog("pfedges:comparefilters", values)
    dialog.runButton().click()
    wait_for_layers(7)
    nodes = project.layerTreeRoot().findLayers()
    loaded = sorted((n.parent().name(), n.name(), n.layer().renderer().type()) for n in nodes)
    report = {"loaded": loaded, "shown": replace_a_loaded_result(survey), **try_the_sample()}
    return {**report, "dropped": drop_a_geosoft_grid()}


def drop_a_geosoft_grid():
    """Twice, as a file manager drops it. Returns the layers' files, and what the user is told."""
    project.clear()
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(FOLDER / "oasis.grd"))])
    how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    for _ in range(2):
        iface.messageBar().clearWidgets()
        QgsApplication.sendEvent(iface.mainWindow(), QDragEnterEvent(QPoint(5, 5), *how))
        QgsApplication.sendEvent(iface.mainWindow(), QDropEvent(QPointF(5, 5), *how))
        wait_until(iface.messageBar().items)
    files = {Path(layer.source()).name for layer in project.mapLayers().values()}
    return sorted(files), iface.messageBar().items()[0].text()


def legend(layer):
    model, node = iface.layerTreeView().layerTreeModel(), project.layerTreeRoot().findLayer(layer)
    return [entry.data(0) for entry in model.layerLegendNodes(node)]


def tree(group):
    return [[n.name(), tree(n)] if n.children() else n.name() for n in group.children()]


def try_the_sample():
    """Go from the menu to a map, and then shade a grid and load a field."""
    project.clear()
    desktop, root = plugins["pfedges"].desktop, project.layerTreeRoot()
    desktop.actions["models"].trigger()
    report = {"date": desktop.dialog.createProcessingParameters()["DATE"]}
    report["help"] = desktop.dialog.algorithm().helpUrl()
    desktop.dialog.runButton().click()
    wait_until(desktop.dialog.wasExecuted)
    report["tree"], report["sheet"] = tree(root), desktop.dialog.results()["SHEET"]
    report["legend"] = legend(root.children()[0].children()[-1].layer())
    (layout,) = project.layoutManager().layouts()
    report["drawn"] = [layer.name() for layer in layout.itemById("Map").layers()]
    report["items"] = [item.id() for item in layout.items() if hasattr(item, "id")]

    report["message"] = " ".join(item.text() for item in iface.messageBar().items())
    iface.setActiveLayer(project.mapLayersByName("Sun shading")[0])
    desktop.open_dialog(FIELD=0)
    report["offered"] = project.mapLayer(
        desktop.dialog.createProcessingParameters()["INPUT"]
    ).name()

    (sample,) = project.mapLayersByName("Sample survey")
    iface.setActiveLayer(sample)
    for _ in range(2):
        desktop.actions["shading"].trigger()
    dialog = processing.createAlgorithmDialog("pfedges:denoise", {"INPUT": sample})
    dialog.runButton().click()
    wait_until(dialog.wasExecuted)
    report["shaded"] = sorted(
        (n.parent().name(), n.layer().renderer().type())
        for n in root.findLayers()
        if "interp" not in n.parent().name()
    )
    for _ in range(2):
        files = {"INPUT": str(FOLDER / "survey.tif"), "OUTPUT": str(FOLDER / "again.gpkg")}
        desktop.open_dialog(FIELD=0, TITLE="Again", SHEET=None, REPORT=None, **files)
        desktop.dialog.runButton().click()
        wait_until(desktop.dialog.wasExecuted)
    report["twice"] = [(group.name(), len(group.children())) for group in root.children()[:2]]
    return {**report, "nested": continue_the_selected_grid(sample)}


def continue_the_selected_grid(sample):
    """The groups that then hold the sample and its continuation, from the top of the tree."""
    iface.setActiveLayer(sample)
    values = {"INPUT": sample, "HEIGHT": 1000}
    dialog = processing.createAlgorithmDialog("pfedges:upwardcontinuation", values)
    dialog.runButton().click()
    wait_until(dialog.wasExecuted)
    return tree(project.layerTreeRoot())[-2:]


def replace_a_loaded_result(survey):
    """The first row that a layer shows, before and after THG is written over its file."""
    path = str(FOLDER / "batch0.tif")
    (layer,) = (one for one in project.mapLayers().values() if one.source() == path)

    def shown():
        block = layer.dataProvider().block(1, layer.extent(), layer.width(), layer.height())
        return [block.value(0, column) for column in range(40, 50)]

    before = shown()
    iface.mapCanvas().refresh()  # The map may be drawing the old file when the run ends.
    dialog = processing.createAlgorithmDialog("pfedges:thg", {"INPUT": survey, "OUTPUT": path})
    dialog.runButton().click()
    wait_until(dialog.wasExecuted)
    return before, shown()


start(drive)
