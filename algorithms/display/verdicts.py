"""What a user has said of a line, as it is stored in the line's layer and shown on the map."""

from __future__ import annotations

from qgis.core import QgsProperty, QgsSimpleLineSymbolLayer, QgsSymbol, QgsSymbolLayer

# A text field, which a layer gets with its first verdict. An unchecked line has none.
VERDICT = "verdict"
ACCEPTED, CORRECTED, REJECTED = "accepted", "corrected", "rejected"
CONFIRMED = ACCEPTED, CORRECTED
# Unlike a field's bare name, attribute() also works on a layer that lacks the field.
_SAID = f"lower(trim(coalesce(attribute('{VERDICT}'), '')))"
IS_CONFIRMED = f"{_SAID} IN {CONFIRMED}"
IS_KEPT = f"{_SAID} <> '{REJECTED}'"
_CLEAR, _STRUCK_OUT = "0,0,0,0", "200,0,0,255"


def heed(symbol: QgsSymbol) -> None:
    """Make a rejected line a row of red dots on the screen, and leave it off every sheet."""
    enabled = QgsSymbolLayer.Property.PropertyLayerEnabled
    if any(pen.dataDefinedProperties().isActive(enabled) for pen in symbol.symbolLayers()):
        return  # It does so already, or the user has rules of their own.
    for pen in symbol.symbolLayers():
        pen.setDataDefinedProperty(enabled, QgsProperty.fromExpression(IS_KEPT))
    # The dots are clear but for their rule, so that no legend shows them.
    look = {"color": _CLEAR, "width": "0.45", "use_custom_dash": "1", "customdash": "0.01;1.2"}
    dots = QgsSimpleLineSymbolLayer.create({**look, "capstyle": "round"})
    for key, rule in (
        (enabled, f"NOT {IS_KEPT} AND @layout_name IS NULL"),
        (
            QgsSymbolLayer.Property.PropertyStrokeColor,
            f"if({IS_KEPT}, '{_CLEAR}', '{_STRUCK_OUT}')",
        ),
    ):
        dots.setDataDefinedProperty(key, QgsProperty.fromExpression(rule))
    symbol.appendSymbolLayer(dots)
