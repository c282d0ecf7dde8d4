"""Loads a Geosoft grid that is dropped on QGIS, which cannot read that format itself."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import processing
from qgis.core import QgsProcessing, QgsProcessingException, QgsProcessingFeedback
from qgis.gui import QgsCustomDropHandler
from qgis.PyQt.QtCore import QTimer

from ..algorithms.framework import about, plain
from ..algorithms.workflows.import_grid import copy_for_qgis, needs_a_copy


class _Log(QgsProcessingFeedback):
    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self.errors: list[str] = []

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)

    def reportError(self, text: str, fatalError: bool = False) -> None:
        self.errors.append(text)


class GridDrops(QgsCustomDropHandler):
    def __init__(self, iface: Any) -> None:
        super().__init__()
        self._iface = iface

    def handleFileDrop(self, file: str) -> bool:
        if is_ours := needs_a_copy(Path(file)):
            QTimer.singleShot(0, lambda: self._load(Path(file)))  # The drag must end first.
        return is_ours

    def _load(self, path: Path) -> None:
        """The layer is a GeoTIFF beside the grid, so that a saved project finds it again."""
        bar, log, copy = self._iface.messageBar(), _Log(), copy_for_qgis(path)
        values = {"FILE": str(path), "OUTPUT": str(copy or QgsProcessing.TEMPORARY_OUTPUT)}
        try:
            processing.runAndLoadResults(f"{about.PROVIDER_ID}:importgrid", values, feedback=log)
        except QgsProcessingException as error:
            bar.pushWarning(about.NAME, plain(" ".join(log.errors) or str(error)))
            return
        where = f"“{copy.name}”, beside it" if copy else "temporary, since its folder is read-only"
        news = plain(f"QGIS cannot read “{path.name}” itself, so the layer is a copy: {where}.")
        (bar.pushWarning if log.warnings else bar.pushInfo)(
            about.NAME, " ".join([news, *log.warnings])
        )
