"""Sets a layer of lines up for editing, so that a line that is added by hand is whole and shows."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsFeatureRenderer,
    QgsGraduatedSymbolRenderer,
    QgsMapLayer,
    QgsReadWriteContext,
    QgsRenderContext,
    QgsVectorLayer,
)
from qgis.PyQt.QtXml import QDomDocument

from . import styles, verdicts

# The fields by which the plugin ranks its lines. A line that has neither was added by hand.
RANKS = "confidence", "strength"
_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # how a drop-down of QGIS spells null
# The strike is the mean of the sides' doubled directions, by length, as the core takes it.
_STRIKE = (
    "with_variable('sides', segments_to_lines({ground}), with_variable('each', array_foreach("
    "generate_series(1, num_geometries(@sides)), with_variable('side', geometry_n(@sides, "
    "@element), array(length(@side), 2 * azimuth(start_point(@side), end_point(@side))))), "
    "round(round(180 + degrees(atan2("
    "array_sum(array_foreach(@each, @element[0] * sin(@element[1]))), "
    "array_sum(array_foreach(@each, @element[0] * cos(@element[1]))))) / 2, 2) % 180, 2)))"
)


def is_ours(columns: Collection[str]) -> bool:
    """Whether lines with these fields come from the plugin, in any of its releases."""
    names = {name.lower() for name in columns}
    return {"strike_deg", "length_m"} <= names and not names.isdisjoint(RANKS)


def style(renderer: QgsFeatureRenderer, columns: Sequence[str], metres: Sequence[float]) -> str:
    """The QML of new lines, with their form. `metres` are those in one unit of x and of y."""
    options = QgsVectorLayer.LayerOptions()
    options.skipCrsValidation = True
    fields = "&".join(f"field={name}:string" for name in columns)
    layer = QgsVectorLayer(f"LineString?{fields}", "", "memory", options)
    layer.setRenderer(renderer)
    _set_up_form(layer, metres)
    document, parts = QDomDocument(), QgsMapLayer.StyleCategory
    layer.exportNamedStyle(
        document, QgsReadWriteContext(), parts.Symbology | parts.Fields | parts.Forms
    )
    return styles.marked(document)


def prepare(layer: QgsVectorLayer, metres: Sequence[float]) -> None:
    """Give any layer of lines what it lacks for checking and editing. Its colours stay."""
    renderer = layer.renderer()
    if is_ours(layer.fields().names()):
        _set_up_form(layer, metres)
        if isinstance(renderer, QgsCategorizedSymbolRenderer):
            styles.add_catch_all(renderer)
        elif (
            isinstance(renderer, QgsGraduatedSymbolRenderer) and renderer.classAttribute() in RANKS
        ):
            renderer.setClassAttribute(styles.rank_or_best(renderer.classAttribute()))
    for symbol in renderer.symbols(QgsRenderContext()) if renderer else ():
        verdicts.heed(symbol)
    layer.emitStyleChanged()
    layer.triggerRepaint()


def _set_up_form(layer: QgsVectorLayer, metres: Sequence[float]) -> None:
    """A drop-down or a default that the user has set stays."""
    index_of = layer.fields().lookupField
    said = verdicts.ACCEPTED, verdicts.CORRECTED, verdicts.REJECTED
    for name, choices in (
        ("kind", [{label: kind} for kind, label in styles.KIND_LABELS.items()]),
        (verdicts.VERDICT, [{"Not checked": _NULL}, *({word.title(): word} for word in said)]),
    ):
        if index_of(name) >= 0 and layer.editorWidgetSetup(index_of(name)).type() in (
            "",
            "TextEdit",
        ):
            setup = QgsEditorWidgetSetup("ValueMap", {"map": choices})
            layer.setEditorWidgetSetup(index_of(name), setup)
    # QGIS's own $length would follow the project's units and ellipsoid.
    ground = "affine_transform($geometry, 0, 0, 0, {:.10g}, {:.10g})".format(*metres)
    for name, default in (
        ("kind", QgsDefaultValue("'contact'")),
        ("strike_deg", QgsDefaultValue(_STRIKE.format(ground=ground), True)),
        ("length_m", QgsDefaultValue(f"round(length({ground}), 2)", True)),
    ):
        if index_of(name) >= 0 and not layer.defaultValueDefinition(index_of(name)).isValid():
            layer.setDefaultValueDefinition(index_of(name), default)
    form = layer.editFormConfig()
    for index in map(index_of, RANKS):
        if index >= 0:
            form.setReadOnly(index, True)
    layer.setEditFormConfig(form)
