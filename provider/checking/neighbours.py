"""The layers that go with a layer of lines: its grid, and what else a figure or a sheet shows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer, QgsWkbTypes

from ...algorithms.display import layers, line_editing, shading
from ...algorithms.display.profile_figure import Mark
from ...algorithms.framework.parameters.destinations import is_temporary
from ...algorithms.framework.places import Place
from ...algorithms.running.profile_notes import Marker
from ...algorithms.running.shapes import OntoGrid
from ...core import Profile
from ...core.base import InputError

_MOST_NEAR = 1500  # features of a layer round a profile. More would hold up the panel.
_ON_THIS_MACHINE = "ogr", "memory", "spatialite", "delimitedtext"
_KINDS = QgsWkbTypes.GeometryType


def are_our_lines(layer: Any) -> bool:
    is_lines = isinstance(layer, QgsVectorLayer) and layer.geometryType() == _KINDS.LineGeometry
    return is_lines and line_editing.is_ours(layer.fields().names())


def in_its_group(project: QgsProject, lines: QgsMapLayer) -> dict[str, Any]:
    """What an interpretation made with these lines, by the names of the sheet's parameters."""
    node, found = project.layerTreeRoot().findLayer(lines), {}
    if node is None or not node.customProperty(layers.IS_GROUPED):
        return {}
    for other in node.parent().findLayers():
        if (layer := other.layer()) is None or not other.customProperty(layers.IS_GROUPED):
            continue
        if isinstance(layer, QgsRasterLayer) and not shading.is_shading(layer):
            found["INPUT" if shading.suns_of(project, layer.id()) else "EDGE_FILTER"] = layer
        elif isinstance(layer, QgsVectorLayer) and layer.geometryType() == _KINDS.PolygonGeometry:
            found["BODIES"] = layer
    return {**found, "TITLE": node.parent().name().removesuffix(layers.OF_A_GROUP)}


def will_last(layer: QgsMapLayer) -> bool:
    """Whether the layer will still have its data when QGIS has been closed."""
    place = Place.of_layer(layer)
    return layer.providerType() != "memory" and not (place and is_temporary(str(place.path)))


def for_the_sheet(project: QgsProject, grid: QgsMapLayer, lines: QgsMapLayer) -> dict[str, Any]:
    """The values with which the dialog of pfedges:mapsheet opens."""
    values = {"INPUT": grid, **in_its_group(project, lines), "LINES": lines}
    if will_last(lines) and (place := Place.of_layer(lines)) and place.path:
        stem = Path(place.path).stem.removesuffix("_lines")
        values["SHEET"] = str(place.path.with_name(f"{stem}_checked_sheet.pdf"))
    return values


def marks(project: QgsProject, profile: Profile, lines: Any, onto: OntoGrid) -> list[Mark]:
    """Where the profile meets the lines, and the other features that the map shows."""
    marker, found = Marker(profile), []
    for layer, sort in _marked(project, lines):
        with suppress(InputError):  # A layer with a wrong CRS is not on the map either.
            shapes = onto.read(layer, marker.surroundings, _MOST_NEAR)
            found += marker.marks(shapes, sort) if len(shapes) < _MOST_NEAR else []
    return found


def _marked(project: QgsProject, lines: Any) -> Iterator[tuple[QgsVectorLayer, str]]:
    if lines is not None:
        yield lines, "line"
    for layer in project.layerTreeRoot().checkedLayers():
        is_quick = isinstance(layer, QgsVectorLayer) and layer.providerType() in _ON_THIS_MACHINE
        if not is_quick or layer is lines:
            continue
        if layer.geometryType() in (_KINDS.LineGeometry, _KINDS.PolygonGeometry):
            yield layer, "outline"
        elif layer.fields().lookupField("depth_m") >= 0:
            yield layer, "depth"
