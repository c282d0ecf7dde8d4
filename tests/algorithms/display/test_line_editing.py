"""Lines that are added or changed by hand, in new layers and in those of earlier releases."""

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsGeometry,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsRendererCategory,
    QgsRendererRange,
    QgsVectorLayer,
    QgsVectorLayerUtils,
)
from support import read_grid
from toolbox import pixels, write_features, write_grid

from pfedges.algorithms.display import pictures
from pfedges.core.base import InputError
from pfedges.provider.checking.review import Review

pytestmark = needs_supported_qgis
SLANT = "LINESTRING(497000 7549000, 500000 7552000)"
OTHER = "LINESTRING(497000 7552000, 500000 7549000)"
MEASURES = {"confidence": 0.8, "strike_deg": 45.0, "length_m": 4243.0}


def add(layer, wkt, **values):
    """Add a line as QGIS's own tool does."""
    layer.startEditing()
    context = layer.createExpressionContext()
    line = QgsVectorLayerUtils.createFeature(layer, QgsGeometry.fromWkt(wkt), {}, context)
    for name, value in values.items():
        line[name] = value
    assert layer.addFeature(line)
    return line


def picture(layer):
    return pixels(pictures.draw([layer], 150))


def test_a_new_line_fills_itself_in_and_shows_even_with_no_kind(run, survey):
    layer = QgsVectorLayer(run("mapedges", INPUT=survey)["OUTPUT"])
    choices = layer.editorWidgetSetup(layer.fields().indexOf("kind")).config()["map"]
    assert [kind for one in choices for kind in one.values()] == ["contact", "dyke", "fault"]
    for old in layer.getFeatures():
        new = add(layer, old.geometry().asWkt())
        assert new["kind"] == "contact" and new["length_m"] == pytest.approx(old["length_m"], 0.01)
        assert abs((new["strike_deg"] - old["strike_deg"] + 90) % 180 - 90) < 1
    layer.changeGeometry(new.id(), QgsGeometry.fromWkt(OTHER))
    moved = layer.getFeature(new.id())
    assert (moved["strike_deg"], moved["length_m"]) == pytest.approx((135, 4242.64))
    layer.rollBack()
    before = picture(layer)
    middle = layer.extent().center()
    add(layer, f"LINESTRING({middle.x()} {middle.y()}, {middle.x() + 900} {middle.y()})", kind=None)
    assert (picture(layer) != before).any()
    layer.rollBack()


def test_strike_and_length_are_those_on_the_ground_in_degrees_too(run, survey, tmp_path):
    transform = (10, 0.002, 0, 60.05, 0, -0.001)
    grid = write_grid(tmp_path / "a.tif", read_grid(survey), transform=transform, crs="EPSG:4326")
    layer = QgsVectorLayer(run("traceedges", INPUT=grid, FOLLOW=1)["OUTPUT"])
    line = add(layer, "LINESTRING(10.1 59.99, 10.12 60)")  # A degree is 55.8 and 111.4 km here.
    assert (line["strike_deg"], line["length_m"]) == pytest.approx((45, 1577), rel=0.005)
    layer.rollBack()


@pytest.mark.parametrize("version", [1, 2])
def test_a_layer_of_an_earlier_release_can_be_checked_and_added_to(provider, tmp_path, version):
    """Version 1 has no kinds, and is drawn by confidence. Version 2 has no catch-all symbol."""
    values, pen = {**MEASURES}, QgsLineSymbol.createSimple({"color": "#0000ff", "width": "1"})
    renderer = QgsGraduatedSymbolRenderer("confidence", [QgsRendererRange(0, 1, pen.clone(), "")])
    if version == 2:
        values["kind"] = "dyke"
        renderer = QgsCategorizedSymbolRenderer("kind", [QgsRendererCategory("dyke", pen, "")])
    layer = QgsVectorLayer(write_features(tmp_path / "a.gpkg", [(SLANT, values)]))
    layer.setRenderer(renderer)
    before, review = picture(layer), Review(layer)
    np.testing.assert_array_equal(picture(layer), before)

    assert review.go_on()
    review.store("Reject", {"verdict": "rejected"})
    assert review.counts() == (1, 1) and not review.go_on()
    blue, _, red = picture(layer).T
    assert not (blue > red + 50).any() and (red > blue + 50).any()
    layer.undoStack().undo()
    np.testing.assert_array_equal(picture(layer), before)
    assert layer.fields().indexOf("verdict") < 0

    assert add(layer, OTHER)["strike_deg"] == 135 and (picture(layer) != before).any()
    review.rename("fault")
    assert layer.commitChanges()
    line = next(QgsVectorLayer(layer.source()).getFeatures())
    assert [line[name] for name in ("kind", "verdict", "length_m")] == ["fault", "corrected", 4243]


def test_the_longest_and_surest_line_comes_first_and_a_skipped_one_comes_again(provider, tmp_path):
    rows = [(SLANT, {**MEASURES, "confidence": sure}) for sure in (0.5, 0.9, 0.7)]
    review, order = Review(QgsVectorLayer(write_features(tmp_path / "a.gpkg", rows))), []
    for is_accepted in (False, True, True, True):
        assert review.go_on()
        order.append(review.current["confidence"])
        if is_accepted:
            review.accept()
    assert order == [0.9, 0.7, 0.5, 0.9] and not review.go_on()
    review.go_back()
    assert review.current["confidence"] == 0.5
    review.layer.rollBack()


def test_a_field_that_cannot_take_a_verdict_is_refused_and_nothing_changes(provider, tmp_path):
    layer = QgsVectorLayer(write_features(tmp_path / "a.gpkg", [(SLANT, {"kind": 3.0})]))
    review = Review(layer)
    review.go_on()
    with pytest.raises(InputError, match="cannot take “fault” in a field “kind”"):
        review.rename("fault")
    assert not layer.isModified()
    layer.rollBack()
