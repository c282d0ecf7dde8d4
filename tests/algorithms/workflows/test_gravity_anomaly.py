"""pfedges:gravityanomaly, and the warning about observed gravity."""

import lzma

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer
from qgis.PyQt.QtCore import QDate
from support import DATA, needs_data, peer, read_grid
from toolbox import read_features, write_features, write_grid

EQUATOR, POLE = 978_032.5336, 983_218.4938  # mGal, as WGS 84 defines them


def stations(path, *rows, **options):
    rows = [(f"POINT({x} {y})", {"g": float(g), "h": float(h)}) for x, y, g, h in rows]
    layer = write_features(path / "stations.gpkg", rows, **{"crs": "EPSG:4326", **options})
    return {"INPUT": layer, "VALUE": "g", "ELEVATION": "h"}


def anomalies(results):
    rows = read_features(results["OUTPUT"])
    return np.array([[row["free_air_mgal"], row["bouguer_mgal"]] for row in rows], float)


@pytest.mark.parametrize("scale", [1, 10])
def test_the_textbook_values(run, tmp_path, scale):
    rows = (9, 0, EQUATOR, 0), (9, 90, POLE + 5, 0), (9, 0, EQUATOR, 100), (9, 0, -99999, 0)
    given = stations(tmp_path, *((x, y, g * scale, h) for x, y, g, h in rows))
    expected = [[0, 0], [5, 5], [30.88, 30.88 - 11.20], [np.nan] * 2]
    np.testing.assert_allclose(anomalies(run("gravityanomaly", **given)), expected, atol=0.01)
    assert ("µm/s²" in run.log.warnings[0]) == (scale == 10) and "1 of the 4" in run.log.warnings[
        -1
    ]
    assert anomalies(run("gravityanomaly", DENSITY=1000, **given))[2, 1] == pytest.approx(
        26.68, abs=0.01
    )


@needs_data
def test_southern_africa_agrees_with_boule_and_harmonica(run, tmp_path):
    with lzma.open(DATA / "lines" / "southern_africa_gravity.csv.xz") as file:
        x, y, h, g = np.loadtxt(file, delimiter=",", skiprows=1)[::7].T
    given = stations(tmp_path, *zip(x, y, g, h), into="EPSG:32735")
    code = (
        "import boule, harmonica, inspect\n"
        "y, h = np.array(y), np.array(h)\n"
        "is_old = 'latitude' in inspect.signature(boule.WGS84.normal_gravity).parameters\n"
        "free = g - boule.WGS84.normal_gravity(*((y, h) if is_old else ((None, y, h),)))\n"
        "result = [free, free - harmonica.bouguer_correction(h)]"
    )
    expected = np.transpose(peer(code, y=y, h=h, g=g))
    assert np.abs(anomalies(run("gravityanomaly", **given)) - expected).max() < 0.2


@pytest.mark.parametrize("output", ["a.gpkg", "a.shp"])
def test_the_stations_keep_their_fields(run, tmp_path, output):
    fields = "field=n:integer&field=name:string&field=day:date&field=g:double&field=h_ft:double"
    layer = QgsVectorLayer(f"PointZ?crs=EPSG:4326&{fields}", "Stations", "memory")
    station, values = QgsFeature(layer.fields()), [7, "007", QDate(2024, 6, 11), 978_032.5, 328.0]
    station.setAttributes(values)
    station.setGeometry(QgsGeometry.fromWkt("PointZ(9 0 12)"))
    layer.dataProvider().addFeatures([station])
    given = {"VALUE": "g", "ELEVATION": "h_ft"}
    copy = QgsVectorLayer(
        run("gravityanomaly", INPUT=layer, OUTPUT=tmp_path / output, **given)["OUTPUT"]
    )
    (found,) = copy.getFeatures()
    assert found.attributes()[-7:-2] == values and isinstance(found["n"], int)
    assert (
        found.attributes()[-2] == pytest.approx(30.84, abs=0.02) and "feet" in run.log.warnings[0]
    )
    assert found.geometry().asWkt() == station.geometry().asWkt()
    assert len(read_features(run("gravityanomaly", INPUT=copy, **given)["OUTPUT"])) == 1


def test_refusals(run, tmp_path):
    given = stations(tmp_path, (9, 0, 4321.5, 10))
    assert "base station" in run.refusal("gravityanomaly", **given)
    assert "DENSITY is 2.67" in run.refusal("gravityanomaly", DENSITY=2.67, **given)
    assert "must differ" in run.refusal("gravityanomaly", **{**given, "ELEVATION": "g"})
    (tmp_path / "b").mkdir()
    unplaced = stations(tmp_path / "b", (9, 0, EQUATOR, 10), crs="")
    assert "no CRS" in run.refusal("gravityanomaly", **unplaced)


@pytest.mark.parametrize("name", ["thg", "checkgrid", "mapedges", "denoise"])
@pytest.mark.parametrize("level", [0, 50_000, 979_000, 9_790_000])
def test_observed_gravity_draws_a_warning(run, survey, tmp_path, name, level):
    grid = write_grid(tmp_path / "a.tif", read_grid(survey)[::3, ::3] + level)
    run(name, INPUT=grid, **({"FIELD": 0} if name == "mapedges" else {}))
    assert any("gravityanomaly" in one for one in run.log.warnings) == (level > 1e5)
