"""Writing over what the project shows, under Windows' rule that an open file stays where it is."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsPointXY,
    QgsRasterLayer,
    QgsVectorLayer,
)
from support import read_grid
from toolbox import TRANSFORM, Log, read_features, write_grid

from pfedges.algorithms.display import pictures, shading
from pfedges.algorithms.files.writing import output_extensions
from pfedges.algorithms.framework.main_thread import in_main_thread
from pfedges.algorithms.framework.parameters.destinations import VECTOR_EXTENSIONS
from pfedges.core.base import InputError
from pfedges.core.base.progress import reporting


def test_the_rule_itself_sees_a_file_that_only_gdal_holds(survey, tmp_path, breaches):
    grid, other = gdal.Open(survey), tmp_path / "other"
    other.touch()
    for change in (Path(survey).unlink, lambda: other.replace(survey)):
        with pytest.raises(PermissionError):
            change()
    assert len(breaches.read_text().splitlines()) == 2
    breaches.write_text("")
    del grid
    other.replace(survey)


@pytest.mark.parametrize(
    ("name", "extension"), [("gravityedges", "tif"), *(("thg", e) for e in output_extensions())]
)
def test_a_loaded_raster_shows_the_new_result(
    run, project, survey, busy, tmp_path, name, extension
):
    output = run("tilt", INPUT=survey, OUTPUT=tmp_path / f"a.{extension}")["OUTPUT"]
    layer = project.addMapLayer(QgsRasterLayer(output, "Mine"))
    layer.renderer().setOpacity(0.5)
    pictures.draw([layer], 50)
    values = run.grid(name, INPUT=busy, OUTPUT=output)
    point = QgsPointXY(*gdal.ApplyGeoTransform(TRANSFORM, 60.5, 50.5))
    assert (layer.width(), layer.name(), layer.renderer().opacity()) == (300, "Mine", 0.5)
    assert layer.dataProvider().sample(point, 1)[0] == pytest.approx(values[50, 60])


@pytest.mark.parametrize("extension", VECTOR_EXTENSIONS)
def test_loaded_lines_show_the_new_result(run, project, survey, busy, tmp_path, extension):
    output = run("traceedges", INPUT=survey, OUTPUT=tmp_path / f"a.{extension}")["OUTPUT"]
    layer = project.addMapLayer(QgsVectorLayer(output))
    before = len(list(layer.getFeatures()))
    run("traceedges", INPUT=busy, OUTPUT=output)
    written = next(int(text.split()[2].strip(",")) for text in run.log.infos if "km in all" in text)
    assert before < written == len(list(layer.getFeatures())) == layer.featureCount()
    assert not list(tmp_path.glob("*kept*"))


@pytest.mark.parametrize(
    "transform", [TRANSFORM, (5e5, 90, 30, 7e6, 30, -90)], ids=["up", "turned"]
)
def test_a_shading_follows_its_rewritten_grid(run, project, survey, tmp_path, transform):
    def lit(layer):
        return pictures.draw([layer], 80)

    grid = write_grid(tmp_path / "grid.tif", read_grid(survey), transform=transform)
    output = run("upwardcontinuation", INPUT=grid, HEIGHT=10)["OUTPUT"]
    layer = project.addMapLayer(QgsRasterLayer(output))
    layer.setCrs(assigned := QgsCoordinateReferenceSystem("EPSG:28354"))
    shading.shade(project, layer)
    (sun,) = shading.suns_of(project, layer.id())
    before = lit(sun)
    run("upwardcontinuation", INPUT=grid, HEIGHT=900, OUTPUT=output)
    assert lit(sun) != before and layer.crs() == sun.crs() == assigned
    run("upwardcontinuation", INPUT=grid, HEIGHT=10, OUTPUT=output)
    assert lit(sun) == before


@pytest.mark.parametrize("part", ["a.shp", "a.dbf"])
def test_a_file_that_something_else_holds_is_refused_before_the_work(run, survey, tmp_path, part):
    run("traceedges", INPUT=survey, OUTPUT=tmp_path / "a.shp")
    with (tmp_path / part).open("rb"):
        assert "“a.shp” is open" in run.refusal("mapedges", INPUT=survey, OUTPUT=tmp_path / "a.shp")
    assert not run.log.percents


def test_a_layer_comes_back_if_its_file_cannot_be_replaced(run, project, survey, monkeypatch):
    monkeypatch.setattr("pfedges.algorithms.framework.loaded_layers.PATIENCE", 0.1)
    output = run("tilt", INPUT=survey)["OUTPUT"]
    layer = project.addMapLayer(QgsRasterLayer(output))
    before = pictures.draw([layer], 50)
    with Path(output).open("rb"), pytest.raises(Exception, match="is open"):
        run("thg", INPUT=survey, OUTPUT=output)
    assert layer.isValid() and pictures.draw([layer], 50) == before


@pytest.mark.parametrize("extension", ["gpkg", "shp"])
@pytest.mark.parametrize("begins", ["before", "during"])
def test_unsaved_edits_stop_the_run(run, project, survey, busy, tmp_path, extension, begins):
    output = run("traceedges", INPUT=survey, OUTPUT=tmp_path / f"a.{extension}")["OUTPUT"]
    layer, count, log = (
        project.addMapLayer(QgsVectorLayer(output)),
        len(read_features(output)),
        Log(),
    )

    def edit(*_):
        if not layer.isEditable():
            layer.startEditing()
            layer.deleteFeature(1)

    edit() if begins == "before" else log.progressChanged.connect(edit)
    with pytest.raises(Exception, match="is being edited"):
        run("traceedges", log=log, INPUT=busy, OUTPUT=output)
    assert layer.commitChanges() and len(read_features(output)) == count - 1


def test_a_layer_that_a_script_has_dropped_holds_nothing(run, survey, busy, tmp_path):
    output = run("traceedges", INPUT=survey, OUTPUT=tmp_path / "a.shp")["OUTPUT"]
    before = len(read_features(output))
    assert len(read_features(run("traceedges", INPUT=busy, OUTPUT=output)["OUTPUT"])) > before


def test_cancel_comes_too_late_once_the_main_thread_has_begun(provider):
    began, asked = threading.Event(), threading.Event()

    def cancel(_):
        if began.is_set():
            asked.set()
            raise InputError("cancelled")

    def work():
        began.set()
        return asked.wait(10)

    def from_a_run():
        with reporting(cancel):
            return in_main_thread(work)

    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(from_a_run)
        while not outcome.done():
            QgsApplication.processEvents()
    assert outcome.result() is True


def test_a_script_that_blocks_the_main_thread_does_not_hang(run, project, readings, monkeypatch):
    monkeypatch.setattr("pfedges.algorithms.framework.loaded_layers.PATIENCE", 0.1)
    output = run("importpoints", **readings(200))["OUTPUT"]
    project.addMapLayer(QgsVectorLayer(output))
    with ThreadPoolExecutor(1) as pool:
        pool.submit(run, "importpoints", OUTPUT=output, **readings(300)).result(60)
    assert "reload them" in run.log.warnings[0] and len(read_features(output)) == 300
