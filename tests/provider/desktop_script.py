"""Runs inside the QGIS desktop: clicks Run in a dialog and in a batch, and reports the layers."""

import json
import os
import traceback
from pathlib import Path

import processing
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import QgsApplication, QgsProject, QgsRasterLayer
from qgis.PyQt.QtCore import QElapsedTimer, QTimer
from qgis.utils import iface

FOLDER = Path(os.environ["PFEDGES_FOLDER"])
project = QgsProject.instance()


def wait_for_layers(count):
    clock = QElapsedTimer()
    clock.start()
    while len(project.mapLayers()) < count and clock.elapsed() < 60_000:
        QgsApplication.processEvents()


def drive():
    survey = QgsRasterLayer(str(FOLDER / "survey.tif"), "survey")
    project.addMapLayer(survey)
    for count, name in enumerate(("tilt", "gravityedges"), 2):
        dialog = processing.createAlgorithmDialog(f"pfedges:{name}", {"INPUT": survey})
        dialog.show()
        dialog.runButton().click()
        wait_for_layers(count)
        dialog.close()

    algorithm = QgsApplication.processingRegistry().createAlgorithmById("pfedges:lthg")
    batch = BatchAlgorithmDialog(algorithm, parent=iface.mainWindow())
    panel = batch.mainWidget()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    panel.addRow()
    context = processing.tools.dataobjects.createContext()
    for row, wrappers in enumerate(panel.wrappers):
        for wrapper in wrappers:
            if wrapper and wrapper.parameterDefinition().name() == "INPUT":
                wrapper.setParameterValue(survey.id(), context)
        target = panel.tblParameters.cellWidget(row + 1, panel.parameter_to_column["OUTPUT"])
        target.setValue(str(FOLDER / f"batch{row}.tif"))
    batch.runButton().click()
    wait_for_layers(5)
    batch.close()

    values = {"INPUT": survey, "FILTERS": [0, 15]}
    dialog = processing.createAlgorithmDialog("pfedges:comparefilters", values)
    dialog.runButton().click()
    wait_for_layers(7)
    nodes = project.layerTreeRoot().findLayers()
    return sorted((n.parent().name(), n.name(), n.layer().renderer().type()) for n in nodes)


def main():
    try:
        report = drive()
    except Exception:
        report = traceback.format_exc()
    (FOLDER / "report.json").write_text(json.dumps(report))
    os._exit(0)


QTimer.singleShot(0, main)
