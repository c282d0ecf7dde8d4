"""The styles of results, as QML."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsFeatureRenderer,
    QgsFillSymbol,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLinePatternFillSymbolLayer,
    QgsLineSymbol,
    QgsMapLayer,
    QgsMarkerSymbol,
    QgsProperty,
    QgsRasterShader,
    QgsReadWriteContext,
    QgsRendererCategory,
    QgsRendererRange,
    QgsSimpleLineSymbolLayer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbolLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ...core.base import Array
from ...core.base.units import round_down
from ..framework import Edges, plain
from ..framework.parameters import is_unset
from . import verdicts
from .colours import ColourScale, spread, written


@dataclass(frozen=True)
class Product:
    """What a raster result is. `{}` in its units stands for the input's unit."""

    title: str
    units: str
    colours: ColourScale
    edges: Edges
    # A parameter that sets the result's range, and the colours for each of its values.
    ranged_by: tuple[str, Callable[[float], ColourScale]] | None = None

    def with_settings(self, values: Mapping[str, Any]) -> Product:
        name, scale_for = self.ranged_by or ("", None)
        given = values.get(name)
        return replace(self, colours=scale_for(given)) if scale_for and given else self

    def units_for(self, own: str) -> str:
        """Its units as a result's metadata has them, for an input with its `own`."""
        return self.units.format(plain(own) or NO_UNIT)


_WRITER = "writtenBy", "pfedges"
MARK = '{}="{}"'.format(*_WRITER)  # QGIS drops it when the user saves a style of their own.
_ROOT = f'<qgis version="3.22.0" styleCategories="Symbology" {MARK}>'
_SMOOTH_WHEN_SMALL = '<rasterresampler maxOversampling="2" zoomedOutResampler="bilinear"/>'
_SMOOTH_BOTH_WAYS = (
    '<provider><resampling enabled="true" maxOversampling="2" zoomedInResamplingMethod="bilinear" '
    'zoomedOutResamplingMethod="bilinear"/></provider><resamplingStage>provider</resamplingStage>'
)
_SHALLOW_TO_DEEP = "#c81e2b", "#f5832a", "#f7df4c", "#57b86b", "#2b8fc9", "#33298c"
_LOW_TO_HIGH = "#33298c", "#2b8fc9", "#2fa052", "#e0a800", "#f0641e", "#b3102a"
_OTHER, _HATCHING = "#3d0a91", "#1a0033"
NO_UNIT = "input unit"  # what a result records if its input names no unit
_CASING = "255,255,255,225", 0.26  # its colour, and the millimetres by which it widens a line
RANKS = ((0, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 1))
KIND_LABELS = {
    "contact": "Contact or other edge",
    "dyke": "Dyke or thin bed",
    "fault": "Fault, inferred",
}
OTHER_LINE = "Other line"


def heading(title: str, units: str) -> str:
    """A quantity with its unit, for a legend or an axis."""
    return f"{title} ({_shown(units)})" if _shown(units) else title


def _shown(units: str) -> str:
    unit = "" if units in ("1", NO_UNIT) else units.replace(NO_UNIT, "grid's unit")
    return unit.replace("^2", "²").replace("^3", "³").replace("*", "·")


@dataclass(frozen=True)
class Look:
    """How one raster is drawn: its colours, the value of each, and the heading of its legend."""

    colours: tuple[str, ...]
    stops: list[float]
    label: str = ""
    unit: str = ""
    is_shaded: bool = False
    goes_beyond: tuple[bool, bool] = (False, False)  # the lowest stop, and the highest

    @staticmethod
    def of(scale: ColourScale, sample: Array, title: str = "", units: str = "") -> Look:
        """The look of a raster with this sample of values. `units` are as its metadata has them."""
        stops = scale.stops(sample)
        room = (stops[-1] - stops[0]) / 100
        return Look(
            scale.colours,
            stops,
            heading(title, units),
            "" if NO_UNIT in units else _shown(units),
            scale.equalised,
            (bool((sample < stops[0] - room).any()), bool((sample > stops[-1] + room).any())),
        )

    def style(self, band: int = 1, *, smooth: bool = True) -> str:
        """As QML. A `smooth` style keeps thin lines whole in a wide view, but is slower to draw."""
        low, high, suffix = self.stops[0], self.stops[-1], f" {self.unit}".rstrip()
        colours = [QColor(colour) for colour in self.colours]
        shares = np.linspace(0, 1, len(colours)).tolist()
        stops = [QgsGradientStop(share, colour) for share, colour in zip(shares, colours)]
        gradient = QgsGradientColorRamp(colours[0], colours[-1], False, stops[1:-1])
        ramp = QgsColorRampShader(low, high, gradient, QgsColorRampShader.Type.Interpolated)
        ramp.setColorRampItemList(
            [
                QgsColorRampShader.ColorRampItem(value, colour, written(value) + suffix)
                for value, colour in zip(self.stops, colours)
            ]
        )
        if hasattr(ramp, "legendSettings"):
            # A continuous bar is even in value, so it would hide most of an equalised scale.
            legend = type(ramp.legendSettings())()
            legend.setUseContinuousLegend(not self.is_shaded)
            legend.setMinimumLabel(written(low) + suffix)
            legend.setMaximumLabel(written(high) + suffix)
            ramp.setLegendSettings(legend)
        shader = QgsRasterShader(low, high)
        shader.setRasterShaderFunction(ramp)
        renderer = QgsSingleBandPseudoColorRenderer(None, band, shader)
        renderer.setClassificationMin(low)
        renderer.setClassificationMax(high)

        document = QDomDocument()
        resampling = _SMOOTH_BOTH_WAYS if self.is_shaded else _SMOOTH_WHEN_SMALL * smooth
        document.setContent(f"{_ROOT}<pipe>{resampling}</pipe></qgis>")
        renderer.writeXml(document, document.documentElement().firstChildElement("pipe"))
        return str(document.toString())


def apply(layer: QgsMapLayer, style: str) -> None:
    document = QDomDocument()
    document.setContent(style)
    layer.importNamedStyle(document)
    layer.triggerRepaint()


def outline_renderer(geometry: Any) -> QgsFeatureRenderer:
    """Draw outlines green, which no edge map uses, and dotted, so that thin edges show."""
    kinds = QgsWkbTypes.GeometryType
    colour = "#00b050"
    if geometry == kinds.PolygonGeometry:
        outline = {"outline_color": colour, "outline_style": "dot"}
        symbol = QgsFillSymbol.createSimple({"style": "no", **outline})
    elif geometry == kinds.LineGeometry:
        symbol = QgsLineSymbol.createSimple({"color": colour, "line_style": "dot"})
    else:
        symbol = QgsMarkerSymbol.createSimple({"color": colour})
    return QgsSingleSymbolRenderer(symbol)


def _dot(colour: str, size: float, shape: str = "circle") -> QgsMarkerSymbol:
    settings = {"name": shape, "color": colour, "size": str(size), "outline_style": "no"}
    return QgsMarkerSymbol.createSimple(settings)


def reading_renderer(count: int) -> QgsFeatureRenderer:
    """Dots that are small enough for the lines of a large survey to show."""
    return QgsSingleSymbolRenderer(_dot("#30343c", 1.2 if count < 5000 else 0.5))


def use_renderer(uses: Sequence[str]) -> QgsFeatureRenderer:
    """Small grey dots for the points that were gridded, and a colour for each reason why not."""
    marks = {"used": ("#30343c", 0.5), "tie line": ("#1f78d1", 0.7), "duplicate": ("#f0a020", 1)}
    symbols = (
        _dot(*marks[use]) if use in marks else _dot("#e0182d", 2.6, "diamond") for use in uses
    )
    categories = [QgsRendererCategory(u, dot, u.capitalize()) for u, dot in zip(uses, symbols)]
    return QgsCategorizedSymbolRenderer("use", categories)


def depth_renderer(depths: Array, size: float = 1.7) -> QgsFeatureRenderer:
    """Dots from red for shallow to blue for deep, in classes with round limits.

    A point with no depth is a small grey dot.
    """
    known = depths[np.isfinite(depths) & (depths > 0)]
    least, most = np.percentile(known, (8, 92)) if known.size else (1, 1)
    limits = np.geomspace(least, most, 6 if known.size else 0).tolist()
    limits = sorted({round_down(1.1 * limit) for limit in limits})
    spans = list(zip([0, *limits], [*limits, 1e30]))
    ranges = [QgsRendererRange(-2, -0.5, _dot("#8b9099", 0.3 * size), "No depth")] * (
        known.size < depths.size
    )
    for (low, high), colour in zip(spans, spread(_SHALLOW_TO_DEEP, len(spans))):
        label = f"{low:g} to {high:g} m deep" if low else f"Under {high:g} m deep"
        dot = _dot(colour, size)
        dot.symbolLayer(0).setStrokeStyle(Qt.PenStyle.SolidLine)
        dot.symbolLayer(0).setStrokeWidth(0.1)
        ranges.append(
            QgsRendererRange(low, high, dot, f"Over {low:g} m deep" if high == 1e30 else label)
        )
    return QgsGraduatedSymbolRenderer('coalesce("depth_m", -1)', ranges)


def height_renderer(heights: Array) -> QgsFeatureRenderer:
    """Lines from thin and blue at the lowest height to wide and red at the highest."""
    levels, categories = np.unique(heights).tolist(), []
    for rank, (level, colour) in enumerate(zip(levels, spread(_LOW_TO_HIGH, len(levels)))):
        width = 0.2 + 0.4 * rank / len(levels)
        categories.append(QgsRendererCategory(level, _cased(colour, width), f"{level:g} m high"))
    return _in_levels(QgsCategorizedSymbolRenderer("height_m", categories))


def _cased(
    colour: str,
    width: float,
    scale: str = "1",
    dashes: str = "",
    casing: tuple[str, float] = _CASING,
) -> QgsLineSymbol:
    """A line on a casing, which reads on any backdrop. `scale` is an expression."""
    under = {"color": casing[0], "width": str(width + casing[1]), "capstyle": "round"}
    pen = {"color": colour, "width": str(width), "capstyle": "flat" if dashes else "round"}
    if dashes:
        pen |= {"use_custom_dash": "1", "customdash": dashes}
    symbol = QgsLineSymbol.createSimple({**under, "joinstyle": "round"})
    symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer.create({**pen, "joinstyle": "round"}))
    for level, extra in enumerate((casing[1], 0)):
        # With levels, no casing is drawn over another line.
        symbol.symbolLayer(level).setRenderingPass(level)
        if scale != "1":
            wide = QgsProperty.fromExpression(f"{width} * {scale} + {extra}")
            symbol.symbolLayer(level).setDataDefinedProperty(
                QgsSymbolLayer.Property.PropertyStrokeWidth, wide
            )
    verdicts.heed(symbol)
    return symbol


def _in_levels(renderer: QgsFeatureRenderer) -> QgsFeatureRenderer:
    renderer.setUsingSymbolLevels(True)
    return renderer


def ranked_renderer(attribute: str) -> QgsFeatureRenderer:
    """Lines that grow darker and wider as an attribute runs from 0 to 1."""
    pens = (("#7d7468", 0.17), ("#5c4c3c", 0.23), ("#38261a", 0.31), ("#0c0603", 0.42))
    ranges = [
        QgsRendererRange(low, high, _cased(*pen), f"{word} ({attribute} {low:g} to {high:g})")
        for (low, high), pen, word in zip(RANKS, pens, ("Faint", "Fair", "Clear", "Strong"))
    ]
    return _in_levels(QgsGraduatedSymbolRenderer(rank_or_best(attribute), ranges))


def rank_or_best(attribute: str) -> str:
    """An expression for a line's rank. One that was added by hand has none, and counts as sure."""
    return f'coalesce("{attribute}", 1)'


def structure_renderer(*, is_ours: bool = True) -> QgsFeatureRenderer:
    """A pen for each kind of line, which grows wider with the line's confidence.

    They differ in form as well as in colour, so that a grey print tells them apart: a contact is
    one fine line, a dyke is a double one, and a fault is heavy and dashed. Other people's lines
    have no confidence, and their faults may have been seen on the ground.
    """
    rank = f"if({verdicts.IS_CONFIRMED}, 1, coalesce(attribute('confidence'), 1))"
    sure = f"(0.62 + 0.55 * {rank} ^ 2)" if is_ours else "0.62"
    labels = KIND_LABELS if is_ours else {kind: kind.title() for kind in KIND_LABELS}
    pale = "255,255,255,185", 0.18
    pens = {
        "contact": _cased("#000000", 0.3, sure, casing=pale),
        "dyke": _cased("#5dff6e", 0.36, sure, casing=("#00280c", 0.36)),
        "fault": _cased("#000000", 0.68, sure, "2;0.7", casing=pale),
    }
    categories = [QgsRendererCategory(kind, pen, labels[kind]) for kind, pen in pens.items()]
    return _in_levels(add_catch_all(QgsCategorizedSymbolRenderer("kind", categories)))


def add_catch_all(renderer: QgsCategorizedSymbolRenderer) -> QgsCategorizedSymbolRenderer:
    """Draw the lines that fit no category too, such as one that was added with no kind."""
    if not any(is_unset(category.value()) for category in renderer.categories()):
        renderer.addCategory(QgsRendererCategory("", _cased(_OTHER, 0.45), OTHER_LINE))
    return renderer


def plain_renderer(label: str) -> QgsFeatureRenderer:
    """One pen for lines of which nothing is known. A category gives it a name in a legend."""
    category = QgsRendererCategory("", _cased("#000000", 0.45), _short(label))
    return _in_levels(QgsCategorizedSymbolRenderer("''", [category]))


def body_renderer() -> QgsFeatureRenderer:
    """Hatching through which the field shows. It is dark for a high, and white for a low."""
    # A tint lets the white hatching show on paper too, as in the legend.
    high, low = _hatched(_HATCHING, 45), _hatched("#ffffff", 0, tint="26,0,51,60")
    categories = [
        QgsRendererCategory("high", high, "Closed high"),
        QgsRendererCategory("low", low, "Closed low"),
        QgsRendererCategory("", _hatched(_HATCHING, 135), "Other body"),
    ]
    return QgsCategorizedSymbolRenderer("polarity", categories)


def plain_body_renderer(label: str) -> QgsFeatureRenderer:
    """For polygons of which nothing is known."""
    category = QgsRendererCategory("", _hatched(_HATCHING, 135), _short(label))
    return QgsCategorizedSymbolRenderer("''", [category])


def _short(label: str) -> str:
    """A layer's name, cut to the width of a sheet's legend."""
    return label if len(label) <= 24 else f"{label[:23]}…"


def _hatched(colour: str, angle: float, tint: str = "0,0,0,0") -> QgsFillSymbol:
    symbol = QgsFillSymbol.createSimple({"color": tint, "outline_style": "no"})
    symbol.appendSymbolLayer(QgsLinePatternFillSymbolLayer())
    hatching = symbol.symbolLayer(1)
    hatching.setLineAngle(angle)
    hatching.setDistance(0.75)
    hatching.subSymbol().setColor(QColor(colour))
    hatching.subSymbol().setWidth(0.14)
    for pen, width in (("#ffffff", "0.55"), (_HATCHING, "0.28")):
        outline = {"color": pen, "width": width, "joinstyle": "round"}
        symbol.appendSymbolLayer(QgsSimpleLineSymbolLayer.create(outline))
    return symbol


def marked(document: QDomDocument) -> str:
    """A style that QGIS has exported, as one of the plugin's own."""
    document.documentElement().setAttribute(*_WRITER)
    return str(document.toString())


def vector_style(renderer: QgsFeatureRenderer) -> str:
    document = QDomDocument()
    document.setContent(f"{_ROOT}</qgis>")
    document.documentElement().appendChild(renderer.save(document, QgsReadWriteContext()))
    return str(document.toString())
