"""Runs inside the QGIS desktop: checks and corrects a map with the mouse, and prints it again."""

from pathlib import Path

import qgis.utils
from in_desktop import FOLDER, click, digitize, mouse, pause, settle, start, wait_until
from qgis.core import QgsProject, QgsRasterLayer
from qgis.PyQt.QtWidgets import QAction, QDockWidget
from qgis.utils import iface

project = QgsProject.instance()
EAST, NORTH = 500_500, 7_551_600  # the middle of the survey, which is that of its block


def run(dialog):
    dialog.runButton().click()
    wait_until(dialog.wasExecuted)
    dialog.close()


def shown(panel):
    settle(panel)
    profile, labels, marks = panel.figure.shown
    fit = {name: column.tolist()[0] for name, column in profile.fit.attributes.items()}
    ends = [[profile.samples.x[n] - EAST, profile.samples.y[n] - NORTH] for n in (0, -1)]
    crossed = [[mark.sort, mark.distance] for mark in marks]
    return {**fit, "ends": ends, "title": labels.title, "marks": crossed}


def verdicts(layer):
    has_any = layer.fields().indexOf("verdict") >= 0
    return sorted(
        str(line["verdict"]) for line in layer.getFeatures() if has_any and line["verdict"]
    )


def check(panel, report):
    buttons, lines = panel.controls.buttons, panel.lines.currentLayer()
    report["chosen"] = lines.name(), panel.grid.currentText(), panel.holds.currentData()
    mouse("press", EAST - 5000, NORTH)
    for x in range(-4000, 5001, 1000):
        mouse("move", EAST + x, NORTH)
    mouse("release", EAST + 5000, NORTH)
    report["dragged"] = shown(panel)
    panel.figure.save(FOLDER / "figure.svg")

    click(EAST + 2000, NORTH)
    report["clicked"] = shown(panel)
    buttons["reject"].click()
    report["rejected"] = verdicts(lines)
    iface.mainWindow().findChild(QAction, "mActionUndo").trigger()
    pause(0.1)
    report["undone"] = verdicts(lines), buttons["reject"].isChecked()
    for name in ("reject", "next", "accept", "next", "dyke"):
        buttons[name].click()
        settle(panel)
    report["status"] = panel.controls.status.text()

    iface.mapCanvas().setExtent(panel.grid.currentLayer().extent())
    buttons["add"].click()
    digitize([(EAST - 5000, NORTH - 3000), (EAST - 2000, NORTH)], "fault")
    pause(0.1)
    buttons["save"].click()
    panel.print.click()


def pull_things_away(desktop, panel):
    """Its layers go while it works, and then the plugin itself. Returns what is left."""
    panel.controls.buttons["next"].click()
    project.read(str(FOLDER / "project.qgz"))
    settle(panel)
    again = panel.grid.currentText(), panel.controls.status.text()
    panel.controls.buttons["next"].click()
    project.clear()
    settle(panel)
    desktop.open_checker()
    click(EAST, NORTH)
    qgis.utils.unloadPlugin("pfedges")
    pause(0.1)
    iface.mapCanvas().refresh()
    return again, iface.mainWindow().findChild(QDockWidget, "pfedgesProfiles") is not None


def drive():
    desktop, report = qgis.utils.plugins["pfedges"].desktop, {}
    iface.mainWindow().setGeometry(0, 0, 1500, 950)
    survey = project.addMapLayer(QgsRasterLayer(str(FOLDER / "survey.tif"), "Block"))
    desktop.open_dialog(INPUT=survey, FIELD=1, OUTPUT_FOLDER=str(FOLDER / "kept"))
    run(desktop.dialog)
    desktop.actions["profile"].trigger()
    settle(desktop.checker)
    iface.mapCanvas().setExtent(survey.extent())
    figure = desktop.checker.figure
    report["is_whole"] = figure.visibleRegion().boundingRect() == figure.rect()
    check(desktop.checker, report)
    run(desktop.dialog)
    checked = desktop.checker.lines.currentLayer()
    project.write(str(FOLDER / "project.qgz"))
    desktop.open_dialog(INPUT=survey, FIELD=1, OUTPUT_FOLDER=str(FOLDER / "kept"))
    run(desktop.dialog)
    pause(0.1)
    now = Path(desktop.checker.lines.currentLayer().source()).name
    report["after_a_new_run"] = now, verdicts(checked)
    checked.commitChanges()
    report["left"] = pull_things_away(desktop, desktop.checker)
    return report


start(drive)
