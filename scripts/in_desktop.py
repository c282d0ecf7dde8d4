"""For a script that `Profile.desktop` runs inside the QGIS desktop."""

from __future__ import annotations

import json
import os
import sys
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from processing.tools import dataobjects
from qgis.core import QgsApplication, QgsPointXY
from qgis.PyQt.QtCore import QEvent, QEventLoop, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtWidgets import QComboBox, QTextEdit
from qgis.utils import iface

FOLDER = Path(os.environ["PFEDGES_FOLDER"])


def wait_until(is_done: Callable[[], Any], seconds: float = 60) -> None:
    """Let the desktop work until something has happened."""
    end, waker = time.monotonic() + seconds, QTimer()
    waker.start(20)
    while not is_done():
        if time.monotonic() > end:
            raise TimeoutError
        QgsApplication.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)


def pause(seconds: float) -> None:
    end = time.monotonic() + seconds
    wait_until(lambda: time.monotonic() > end, seconds + 60)


def mouse(action: str, x: float, y: float, *, right: bool = False) -> None:
    """Send the map a "press", a "move" or a "release" at a place in its coordinates."""
    canvas, buttons = iface.mapCanvas(), Qt.MouseButton
    button = buttons.RightButton if right else buttons.LeftButton
    kind, changed, held = {
        "press": (QEvent.Type.MouseButtonPress, button, button),
        "move": (QEvent.Type.MouseMove, buttons.NoButton, button),
        "release": (QEvent.Type.MouseButtonRelease, button, buttons.NoButton),
    }[action]
    pixel = canvas.getCoordinateTransform().transform(QgsPointXY(x, y)).toQPointF()
    event = QMouseEvent(kind, pixel, changed, held, Qt.KeyboardModifier.NoModifier)
    QgsApplication.sendEvent(canvas.viewport(), event)


def click(x: float, y: float, *, right: bool = False) -> None:
    for action in ("press", "release"):
        mouse(action, x, y, right=right)


def settle(panel: Any) -> None:
    """Wait until a panel's worker has served every wish."""
    pause(0.05)
    wait_until(lambda: not panel.worker.is_busy)
    pause(0.05)


def digitize(vertices: Sequence[tuple[float, float]], kind: str) -> None:
    """Click a line with QGIS's own tool, and choose its kind in the form that opens."""

    def fill_in() -> None:
        if not (forms := [w for w in QgsApplication.topLevelWidgets() if is_a_form(w)]):
            return
        box = next(
            b for b in forms[0].findChildren(QComboBox) if b.findData(kind) >= 0 and b.isVisible()
        )
        box.setCurrentIndex(box.findData(kind))
        forms[0].grab().save(str(FOLDER / "form.png"))
        forms[0].accept()
        timer.stop()

    def is_a_form(widget: Any) -> bool:
        return bool(widget.inherits("QgsAttributeDialog") and widget.isVisible())

    timer = QTimer()  # The form holds up the click that opens it.
    timer.timeout.connect(fill_in)
    timer.start(50)
    for vertex in vertices:
        click(*vertex)
    click(*vertices[-1], right=True)
    wait_until(lambda: not timer.isActive())


def run_batch(name: str, rows: Sequence[Mapping[str, Any]]) -> str:
    """Fill in the batch dialog, have it load the results, and click Run. Returns its log."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"pfedges:{name}")
    batch = BatchAlgorithmDialog(algorithm, parent=iface.mainWindow())
    panel, context = batch.mainWidget(), dataobjects.createContext()
    panel.checkLoadLayersOnCompletion.setChecked(True)
    while panel.batchRowCount() < len(rows):
        panel.addRow()
    for number, row in enumerate(rows):
        for key, value in row.items():
            column = panel.parameter_to_column[key]
            if algorithm.parameterDefinition(key).isDestination():
                panel.tblParameters.cellWidget(number + 1, column).setValue(str(value))
            else:
                panel.wrappers[number][column].setParameterValue(value, context)

    def log() -> str:
        return str(batch.findChild(QTextEdit, "txtLog").toPlainText())

    batch.runButton().click()
    wait_until(lambda: "Batch execution completed" in log(), 180)
    text = log()
    batch.close()
    return text


def start(drive: Callable[[], dict[str, Any]]) -> None:
    """Call `drive` once the desktop is up, write what it returns to report.json, and leave.

    The report is a traceback if anything failed, also in a slot, where QGIS would open a window.
    """

    def leave(report: Any) -> None:
        (FOLDER / "report.json").write_text(json.dumps(report))
        os._exit(0)

    def main() -> None:
        sys.excepthook = lambda *error: leave("".join(traceback.format_exception(*error)))
        leave(drive())

    QTimer.singleShot(0, main)
