"""Histogram-equalised colour with sun shading, for any raster layer.

QGIS gives a layer one renderer, so the shading is a second layer of the same file. It lights
whatever lies under it, so it must stand directly over its own grid.
"""

from __future__ import annotations

import numpy as np
from qgis.core import (
    Qgis,
    QgsHillshadeRenderer,
    QgsLayerTree,
    QgsLayerTreeGroup,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QPainter

from ...core.base import Array, InputError, dummies
from ..files.north_up import north_up
from ..framework.parameters.inputs import SHADES
from . import styles
from .colours import FIELD

_NAME = "Sun shading"
AZIMUTH = 45  # of the sun, which stands in the north-east on most geophysical maps
_ALTITUDE = 45
_DIMMING = -42  # Level ground is then just over mid-grey, which leaves its colour much as it is.
_PALE_DIMMING = -4
_STEEPNESS = 0.33  # the slope, after scaling, that half of the map exceeds,
_STEEPEST = 1.2  # and the most that a tenth may exceed. Steeper ground would be all in shadow.
_OPACITY, _PALE_OPACITY = 0.52, 0.34
_SIDE = 600  # cells of the sample, which is about what a screen shows


def sun_layer(layer: QgsRasterLayer, band: int = 1, *, pale: bool = False) -> QgsRasterLayer:
    """The shading to draw over a layer. A `pale` one suits a backdrop for lines."""
    sun = layer.clone()
    if (source := north_up(layer.source())) != layer.source():
        sun.setDataSource(source, _NAME, "gdal", sun.dataProvider().ProviderOptions())
        sun.setCrs(layer.crs())
        sun.dataProvider().setUserNoDataValue(band, layer.dataProvider().userNoDataValues(band))
    sun.setName(_NAME)
    renderer = QgsHillshadeRenderer(sun.dataProvider(), band, AZIMUTH, _ALTITUDE)
    renderer.setZFactor(_exaggeration(layer, band))
    renderer.setOpacity(_PALE_OPACITY if pale else _OPACITY)
    sun.setRenderer(renderer)
    sun.brightnessFilter().setBrightness(_PALE_DIMMING if pale else _DIMMING)
    sun.setBlendMode(QPainter.CompositionMode.CompositionMode_HardLight)
    # The values must be smoothed before they are shaded, or every cell shows as a step.
    provider = sun.dataProvider()
    provider.setZoomedInResamplingMethod(provider.ResamplingMethod.Cubic)
    provider.setZoomedOutResamplingMethod(provider.ResamplingMethod.Bilinear)
    sun.setResamplingStage(Qgis.RasterResamplingStage.Provider)
    sun.setFlags(sun.flags() & ~sun.LayerFlag.Identifiable)
    sun.setCustomProperty(SHADES, layer.id())
    return sun


def is_shading(layer: QgsMapLayer) -> bool:
    return bool(layer.customProperty(SHADES))


def suns_of(project: QgsProject, layer_id: str) -> list[QgsRasterLayer]:
    return [one for one in project.mapLayers().values() if one.customProperty(SHADES) == layer_id]


def sun_for_a_sheet(project: QgsProject, layer: QgsRasterLayer, band: int) -> QgsRasterLayer:
    """A grid's pale shading. If it has none, it gets one that the Layers panel does not list."""
    for sun in suns_of(project, layer.id()):
        if sun.brightnessFilter().brightness() == _PALE_DIMMING:
            return sun
    return project.addMapLayer(sun_layer(layer, band, pale=True), False)


def grid_in_place_of(project: QgsProject, layer: QgsMapLayer) -> QgsMapLayer:
    """Processing finds a rewritten result by its file, so it may find and rename the shading."""
    grid = project.mapLayer(layer.customProperty(SHADES, ""))
    if grid is None:
        return layer
    grid.setName(layer.name())
    layer.setName(_NAME)
    return grid


def add_sun(project: QgsProject, layer: QgsRasterLayer, band: int = 1) -> None:
    """Put a layer of the project in a group under its shading, so that both switch together.

    A shading that it has already is fitted to its present values.
    """
    suns, node = suns_of(project, layer.id()), project.layerTreeRoot().findLayer(layer)
    for sun in suns:
        if isinstance(sun.renderer(), QgsHillshadeRenderer):
            sun.renderer().setZFactor(_exaggeration(layer, band))
            sun.triggerRepaint()
    if node is None or any(map(project.layerTreeRoot().findLayer, suns)):
        return
    sun, parent = project.addMapLayer(sun_layer(layer, band), False), node.parent()
    group: QgsLayerTreeGroup = parent.insertGroup(parent.children().index(node), layer.name())
    group.addLayer(sun).setExpanded(False)
    group.addChildNode(node.clone())
    parent.removeChildNode(node)


def remove_sun(project: QgsProject, layer_id: str) -> None:
    project.removeMapLayers([sun.id() for sun in suns_of(project, layer_id)])


def lift_out_of_the_sun(node: QgsLayerTreeNode) -> None:
    """Take a new layer out of the group of another's shading.

    QGIS puts a new layer directly over the selected one, which is often the grid under a shading.
    """
    highest, group = node, node.parent()
    while group.parent() is not None and any(
        _lit_by(other) not in ("", node.layerId()) for other in group.children()
    ):
        highest, group = group, group.parent()
    if highest is not node:
        _move_over(node, highest)


def keep_over_its_grid(root: QgsLayerTreeGroup) -> None:
    """Move each shading back onto its own grid, if anything has come between them."""
    for sun_id in [node.layerId() for node in root.findLayers() if _lit_by(node)]:
        suns = [node for node in root.findLayers() if node.layerId() == sun_id]
        grids = [node for node in root.findLayers() if node.layerId() == _lit_by(suns[0])]
        if len(suns) == len(grids) == 1:  # A layer that is being dragged has two nodes.
            siblings = grids[0].parent().children()
            if siblings[: siblings.index(grids[0])][-1:] != suns:
                _move_over(suns[0], grids[0])


def _lit_by(node: QgsLayerTreeNode) -> str:
    """The id of the grid of which this node is the shading, or nothing."""
    layer = node.layer() if QgsLayerTree.isLayer(node) else None
    return str(layer.customProperty(SHADES, "")) if layer else ""


def _move_over(node: QgsLayerTreeNode, other: QgsLayerTreeNode) -> None:
    """The copy goes in first, because QGIS drops a layer that has no node."""
    other.parent().insertChildNode(other.parent().children().index(other), node.clone())
    node.parent().removeChildNode(node)


def shade(project: QgsProject, layer: QgsRasterLayer) -> None:
    """Restyle a layer of the project in equalised colour, and give it shading if it has none."""
    band = next(iter(layer.renderer().usesBands()), 1) if layer.renderer() else 1
    values = _sample(layer, band)[0]
    if not np.isfinite(values).any():
        raise InputError(f"“{layer.name()}” has no values: choose a grid that has.")
    styles.apply(layer, styles.Look.of(FIELD, values[np.isfinite(values)]).style(band))
    add_sun(project, layer, band)


def _exaggeration(layer: QgsRasterLayer, band: int) -> float:
    values, (dx, dy) = _sample(layer, band)
    slopes = np.hypot(np.diff(values, axis=0)[:, 1:] / dy, np.diff(values, axis=1)[1:] / dx)
    slopes = slopes[np.isfinite(slopes) & (slopes > 0)]
    if not slopes.size:
        return 1
    median, ninth_decile = np.percentile(slopes, (50, 90))
    return float(min(_STEEPNESS / median, _STEEPEST / ninth_decile))


def _sample(layer: QgsRasterLayer, band: int) -> tuple[Array, tuple[float, float]]:
    """The layer's values on a lattice, with NaN where it is empty, and the lattice's steps."""
    shrink = max(layer.width(), layer.height(), _SIDE) / _SIDE
    width, height = (max(round(side / shrink), 2) for side in (layer.width(), layer.height()))
    provider = layer.dataProvider().clone()
    provider.enableProviderResampling(False)  # It would smear the value that marks an empty cell.
    block = provider.block(band, layer.extent(), width, height)
    sip.delete(provider)  # Python does not own a clone, which would hold the file open for ever.
    block.convert(Qgis.DataType.Float64)
    values = np.frombuffer(bytes(block.data())).reshape(height, width).copy()
    if block.hasNoDataValue():
        values[values == block.noDataValue()] = np.nan
    dummies.blank(values, dummies.find(values))
    return values, (layer.extent().width() / width, layer.extent().height() / height)
