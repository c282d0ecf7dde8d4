"""The part of the profiles' benchmark that runs inside the desktop."""

from __future__ import annotations

import time
from functools import partial
from typing import Any

import numpy as np
from in_desktop import FOLDER, mouse, pause, settle, start, wait_until
from qgis.core import QgsProject, QgsRasterLayer, QgsRectangle
from qgis.utils import iface, plugins


def timed_drag(panel: Any) -> list[str]:
    """From each move of the mouse until its curves are painted, and until its fit is."""
    box, times = iface.mapCanvas().extent(), []
    x, y, reach = box.center().x(), box.center().y(), 0.4 * min(box.width(), box.height())
    mouse("press", x - reach, y - reach)
    for share in np.linspace(-0.8, 1, 30):
        before, began, ends = panel.figure.shown, time.perf_counter(), []
        mouse("move", x + share * reach, y + share**3 * reach)
        wait_until(partial(shows_another, panel, before))
        panel.figure.repaint()
        ends.append(time.perf_counter() - began)
        wait_until(lambda: has_fit(panel))
        panel.figure.repaint()
        times.append([*ends, time.perf_counter() - began])
        settle(panel)
    mouse("release", x + reach, y + reach)
    settle(panel)
    return [f"{np.median(own):.2f} ({max(own):.2f})" for own in np.transpose(times)]


def shows_another(panel: Any, before: Any) -> bool:
    return panel.figure.shown is not None and panel.figure.shown is not before


def has_fit(panel: Any) -> bool:
    fit = panel.figure.shown[0].fit.attributes
    return bool(fit["kind"][0] or fit["remark"][0])


def drive() -> dict[str, Any]:
    project, canvas, rows = QgsProject.instance(), iface.mapCanvas(), []
    iface.mainWindow().setGeometry(0, 0, 1600, 1000)
    plugins["pfedges"].desktop.open_checker()
    panel = plugins["pfedges"].desktop.checker

    def measured(box: QgsRectangle, began: float) -> list[str]:
        canvas.setExtent(box)
        settle(panel)
        ready = time.perf_counter() - began
        canvas.refresh()
        pause(3)
        return [f"{ready:.1f}", *timed_drag(panel)]

    for side in (1000, 20_000):
        project.clear()
        layer = QgsRasterLayer(str(FOLDER / f"{side}.tif"), "survey")
        layer.setCustomProperty("pfedges/holds", "pole")
        began = time.perf_counter()
        project.addMapLayer(layer)
        rows.append([side, "All of it", *measured(layer.extent(), began)])
    box = layer.extent()
    box.scale(0.04)
    rows.append([side, "A million cells", *measured(box, time.perf_counter())])
    return {"rows": rows}


start(drive)
