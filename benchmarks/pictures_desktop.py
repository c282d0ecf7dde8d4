"""Photographs the walk-through: its dialog, its project, the checking of lines and the sheet."""

from __future__ import annotations

from typing import Any

from in_desktop import FOLDER, click, digitize, pause, settle, start, wait_until
from qgis.core import QgsLayoutExporter, QgsProject, QgsRasterLayer, QgsRectangle
from qgis.PyQt.QtWidgets import QDockWidget
from qgis.utils import iface, plugins

_DYKE = 474_750, 7_553_980  # a place on the long dyke in the south-east
_FAULT = [(466_500, 7_576_500), (471_000, 7_568_000), (474_500, 7_559_000)]  # an example only


def drive() -> dict[str, Any]:
    window, desktop = iface.mainWindow(), plugins["pfedges"].desktop
    window.setGeometry(0, 0, 1400, 860)
    window.findChild(QDockWidget, "Browser").hide()
    layer = QgsProject.instance().addMapLayer(
        QgsRasterLayer(str(FOLDER / "Osborne.tif"), "Osborne")
    )
    desktop.open_dialog(INPUT=layer, FIELD=2, DATE="1990", OUTPUT_FOLDER=str(FOLDER / "results"))
    desktop.dialog.resize(1000, 780)
    pause(1)
    desktop.dialog.grab().save(str(FOLDER / "dialog.png"))
    desktop.dialog.runButton().click()
    wait_until(desktop.dialog.wasExecuted)
    desktop.dialog.close()
    plugins["processing"].resultsDock.hide()
    iface.messageBar().clearWidgets()

    toolbox = plugins["processing"].toolbox
    toolbox.show()
    tree = toolbox.algorithmTree
    for row in range(tree.model().rowCount()):
        if (index := tree.model().index(row, 0)).data() == "Potential Field Edges":
            tree.expand(index)
            tree.expand(tree.model().index(0, 0, index))
            tree.scrollTo(index, tree.ScrollHint.PositionAtTop)
    box = layer.extent()
    box.setYMinimum(box.center().y())
    iface.mapCanvas().setExtent(box.buffered(-2500))
    iface.mapCanvas().refresh()
    pause(4)
    window.grab().save(str(FOLDER / "project.png"))
    toolbox.hide()
    check_and_print(desktop, layer.extent())
    return {}


def check_and_print(desktop: Any, survey: QgsRectangle) -> None:
    """Step 4 of the walk-through."""
    iface.mainWindow().setGeometry(0, 0, 1500, 950)
    desktop.open_checker()
    panel, canvas = desktop.checker, iface.mapCanvas()
    settle(panel)
    for verdict in ("accept", "accept", "reject", "accept", "accept"):
        for name in ("next", verdict):
            panel.controls.buttons[name].click()
            settle(panel)
    canvas.setExtent(QgsRectangle(*_DYKE, *_DYKE).buffered(5000))
    pause(1)
    click(*_DYKE)
    canvas.refresh()
    pause(3)
    iface.mainWindow().grab().save(str(FOLDER / "check.png"))
    canvas.setExtent(survey)
    panel.controls.buttons["add"].click()
    digitize(_FAULT, "fault")
    pause(0.2)
    panel.controls.buttons["save"].click()
    panel.print.click()
    desktop.dialog.runButton().click()
    wait_until(desktop.dialog.wasExecuted)
    layout = QgsProject.instance().layoutManager().layoutByName("Osborne (2)")
    QgsLayoutExporter(layout).renderPageToImage(0).save(str(FOLDER / "sheet.png"))


start(drive)
