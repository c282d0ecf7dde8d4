"""Names, styles and groups the layers that Processing loads when a run ends."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from qgis.core import (
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMapLayerLegendUtils,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
)

from ..framework import Job
from . import shading, styles
from .styles import Look

IS_DERIVED = "pfedges/derived"  # The property of a layer that is no survey to interpret.
IS_GROUPED = "pfedges/grouped"  # That of a node in the group of an interpretation.
OF_A_GROUP = " – interpretation"  # That group's name is the sheet's, and then this.
Step = Callable[[QgsProcessingContext, QgsMapLayer], None]
# QGIS calls a post-processor only while Python still holds it.
_held: list[_Finish] = []


class _Finish(QgsProcessingLayerPostProcessorInterface):
    """Processing loads a result without the .qml beside it, so this applies the style."""

    def __init__(self, style: str | Look, group: str = "") -> None:
        super().__init__()
        self.style, self.group = style, group
        self.then: Step | None = None
        _held.append(self)

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: Any
    ) -> None:
        project, look = context.project(), self.style
        if project:
            layer = shading.grid_in_place_of(project, layer)
        if look:
            styles.apply(layer, look.style() if isinstance(look, Look) else look)
        root = project.layerTreeRoot() if project else None
        if root is None or (node := root.findLayer(layer)) is None:
            return
        if self.group:
            (root.findGroup(self.group) or root.insertGroup(0, self.group)).addLayer(layer)
            node.parent().removeChildNode(node)
        elif not node.customProperty(IS_GROUPED):
            shading.lift_out_of_the_sun(node)
        if isinstance(look, Look):
            label_legend(root.findLayer(layer), look.label)
            if look.is_shaded:
                shading.add_sun(project, layer)
            else:
                shading.remove_sun(project, layer.id())
        if then := self.then:
            self.then = None
            then(context, layer)


def label_legend(node: QgsLayerTreeLayer, label: str) -> None:
    """Head a raster's legend with its quantity and unit, in place of “Band 1”."""
    QgsMapLayerLegendUtils.setLegendNodeUserLabel(node, 0, label)
    node.layer().legendChanged.emit()


def name_from_model(given: Any) -> str:
    """The name that a model, or the user, gave an output's layer. It may be nothing."""
    return str(getattr(given, "destinationName", ""))


def load_if_asked(job: Job, name: str) -> None:
    """Have Processing load a vector result, whose table is known only once it is written."""
    given = job.parameters.get(name)
    if project := getattr(given, "destinationProject", None):
        title = name_from_model(given) or job.algorithm.declaration.parameter(name).label
        hint = QgsProcessingUtils.LayerHint.Vector
        details = QgsProcessingContext.LayerDetails(title, project, name, hint)
        job.context.addLayerToLoadOnCompletion(job.results[name], details)


def finish(
    context: QgsProcessingContext, destination: str, title: str, style: str | Look, given: Any
) -> None:
    """Name and style a result if Processing will load it. A name that a model gave stays."""
    if context.willLoadLayerOnCompletion(destination):
        details = context.layerToLoadOnCompletionDetails(destination)
        details.name, details.forceName = name_from_model(given) or title, True
        details.setPostProcessor(_Finish(style))


def load_through(
    context: QgsProcessingContext, destination: str, others: Sequence[str], step: Step
) -> None:
    """If a finished result will be loaded, take this step then. It loads the `others` itself."""
    if context.willLoadLayerOnCompletion(destination):
        context.layerToLoadOnCompletionDetails(destination).postProcessor().then = step
        wanted = context.layersToLoadOnCompletion()
        context.setLayersToLoadOnCompletion({k: v for k, v in wanted.items() if k not in others})


def load_in_group(
    context: QgsProcessingContext, destination: str, title: str, look: Look, group: str
) -> None:
    """Load a raster that is no output parameter of its own."""
    hint = QgsProcessingUtils.LayerHint.Raster
    details = QgsProcessingContext.LayerDetails(title, context.project(), "", hint)
    details.forceName = True
    if hasattr(details, "groupName"):  # From QGIS 3.32 on, Processing makes the group.
        details.groupName, group = group, ""
    details.setPostProcessor(_Finish(look, group))
    context.addLayerToLoadOnCompletion(destination, details)
