"""Names, styles and groups the layers that Processing loads when a run ends."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
)
from qgis.PyQt.QtXml import QDomDocument

# QGIS calls a post-processor only while Python still holds it.
_held: list[_Finish] = []


class _Finish(QgsProcessingLayerPostProcessorInterface):
    """Processing loads a result without the .qml beside it, so this applies the style."""

    def __init__(self, style: str, group: str = "") -> None:
        super().__init__()
        self.style, self.group = style, group
        _held.append(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any
    ) -> None:
        document = QDomDocument()
        if self.style:
            document.setContent(self.style)
            layer.importNamedStyle(document)
            layer.triggerRepaint()
        root = context.project().layerTreeRoot() if self.group else None
        if root and (node := root.findLayer(layer)):
            (root.findGroup(self.group) or root.insertGroup(0, self.group)).addLayer(layer)
            node.parent().removeChildNode(node)


def finish(
    context: QgsProcessingContext, destination: str, title: str, style: str, given: Any
) -> None:
    """Name and style a result if Processing will load it. A name that a model gave stays."""
    if context.willLoadLayerOnCompletion(destination):
        details = context.layerToLoadOnCompletionDetails(destination)
        if not getattr(given, "destinationName", ""):
            details.name, details.forceName = title, True
        details.setPostProcessor(_Finish(style))


def load_in_group(
    context: QgsProcessingContext, destination: str, title: str, style: str, group: str
) -> None:
    """Load a raster that is no output parameter of its own."""
    hint = QgsProcessingUtils.LayerHint.Raster
    details = QgsProcessingContext.LayerDetails(title, context.project(), "", hint)
    details.forceName = True
    if hasattr(details, "groupName"):  # From QGIS 3.32 on, Processing makes the group.
        details.groupName, group = group, ""
    details.setPostProcessor(_Finish(style, group))
    context.addLayerToLoadOnCompletion(destination, details)
