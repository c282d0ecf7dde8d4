"""Makes the layers of a project show a file that a run has replaced."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from qgis.core import QgsDataProvider, QgsProject, QgsProviderRegistry
from qgis.PyQt.QtCore import QThread


def reload_layers(project: QgsProject | None, results: Iterable[Any]) -> None:
    """Open again each layer whose file is among the results, or in a folder that is.

    A layer holds its file open, and would go on reading the old one.
    """
    # The steps of a model end in the model's own thread, from which no layer may be touched.
    if project is None or QThread.currentThread() != project.thread():
        return
    written = {Path(result).resolve() for result in results if isinstance(result, str) and result}
    for layer in project.mapLayers().values():
        if layer.providerType() not in ("gdal", "ogr") or layer.isEditable():
            continue
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        path = Path(parts.get("path") or layer.source()).resolve()
        if written & {path, path.parent}:
            layer.reload()
            options = QgsDataProvider.ProviderOptions()
            options.transformContext = project.transformContext()
            layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)
            layer.triggerRepaint()
