"""Lets a run replace what the project's layers show.

A layer holds its file open. Windows would refuse to replace that file, and elsewhere the layer
would go on showing the old one.
"""

from __future__ import annotations

import time
from collections.abc import Collection
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QEventLoop, QThread

from ...core.base import InputError
from ..files import sqlite_tables
from ..files.north_up import north_up
from ..files.staging import Staging, is_in_use, require_unused
from .main_thread import Busy, in_main_thread
from .parameters.inputs import SHADES
from .places import Place

PATIENCE = 10  # seconds to wait for the main thread, and for the map to stop drawing a layer


def require_replaceable(project: QgsProject | None, place: Place) -> None:
    """Refuse a place that is being edited, or a file that something other than a layer holds."""
    stays_in_place = place.path is None or sqlite_tables.is_database(place.path)
    if place.path and stays_in_place:
        place = replace(place, table=place.table or place.path.stem)
    layers = _showing(project, place)
    for layer in layers:
        _require_saved(layer, place)
    if place.path and not (layers or stays_in_place):
        _close_idle_files()
        require_unused(place.path)


def holds_work(project: QgsProject | None, path: Path) -> bool:
    """Whether the result in a GeoPackage of its own has been edited, or is being edited now."""
    if not sqlite_tables.is_database(path):
        return False
    if any(layer.isEditable() for layer in _showing(project, Place.of_file(str(path)))):
        return True
    with closing(sqlite_tables.Database(path)) as database:
        return database.has_edits(path.stem)


def commit(project: QgsProject | None, places: Collection[Place], staging: Staging) -> bool:
    """Put the outputs in place. Returns whether the layers that showed them show the new ones."""
    if project is None or not any(_showing(project, place) for place in places):
        staging.commit()
    elif project.thread() == QThread.currentThread():
        _commit(project, places, staging)
    else:
        try:
            in_main_thread(partial(_commit, project, places, staging), PATIENCE)
        except Busy:  # A script may block the main thread until this run ends.
            staging.commit()
            return False
    return True


def _commit(project: QgsProject, places: Collection[Place], staging: Staging) -> None:
    shown = [(layer, place) for place in places for layer in _showing(project, place)]
    for layer, place in shown:
        _require_saved(layer, place)
    sources = {layer.id(): layer.source() for layer, _ in shown}
    assigned = {layer.id(): layer.crs() for layer, _ in shown if _has_assigned_crs(layer)}
    files = {place.path for _, place in shown if place.path and staging.replaces(place.path)}
    try:
        for layer, place in shown:
            if place.path in files:
                reopen(project, layer, "")
        deadline = time.monotonic() + PATIENCE
        _close_idle_files()
        while any(map(is_in_use, files)) and time.monotonic() < deadline:
            time.sleep(0.02)
            QCoreApplication.processEvents(QEventLoop.ProcessEventsFlag.ExcludeUserInputEvents)
            _close_idle_files()
        for file in files:
            require_unused(file)
        staging.commit()
    finally:
        for layer in filter(None, map(project.mapLayer, sources)):
            shaded = sources.get(layer.customProperty(SHADES))
            reopen(project, layer, north_up(shaded) if shaded else sources[layer.id()])
            if layer.id() in assigned:
                layer.setCrs(assigned[layer.id()])
            layer.triggerRepaint()


def _showing(project: QgsProject | None, place: Place) -> list[QgsMapLayer]:
    """The layers that show what is stored there, with their sun shadings."""
    if project is None or (place.path and not place.path.exists()):
        return []
    layers = project.mapLayers()
    stored = {key: Place.of_layer(layer) for key, layer in layers.items()}
    ids = {key for key, there in stored.items() if there and place.overlaps(there)}
    return [one for one in layers.values() if one.id() in ids or one.customProperty(SHADES) in ids]


def _require_saved(layer: QgsMapLayer, place: Place) -> None:
    if layer.isEditable():
        raise InputError(
            f"The layer “{layer.name()}” is being edited, and the run would replace {place.label}: "
            "save the edits and stop editing, or choose another name."
        )


def _has_assigned_crs(layer: QgsMapLayer) -> bool:
    provider = layer.dataProvider()
    return provider is not None and layer.crs() != provider.crs()


def reopen(project: QgsProject, layer: QgsMapLayer, source: str) -> None:
    """Give the layer a new provider. It keeps its style, even with no source."""
    if layer.isValid():
        layer.reload()  # This drops what QGIS has cached of the file.
    options = QgsDataProvider.ProviderOptions()
    options.transformContext = project.transformContext()
    layer.setDataSource(source, layer.name(), layer.providerType(), options)


def _close_idle_files() -> None:
    """QGIS closes the file of a vector layer that has gone only when it next handles events."""
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
