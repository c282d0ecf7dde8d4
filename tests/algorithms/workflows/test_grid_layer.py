"""pfedges:gridpoints, from a layer to a file."""

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from osgeo import gdal, osr
from qgis.core import QgsFeature, QgsGeometry, QgsRasterLayer, QgsVectorLayer
from support import DATA, misfit, needs_data, read_grid
from synthetic.data import DATA as SURVEYS
from toolbox import Log, georeference, read_features

from pfedges.algorithms.files import crs

READINGS = SURVEYS.parent / "cases" / "readings"
ALONG, ACROSS = (
    a.ravel() for a in np.meshgrid(np.arange(0, 3001.0, 25), np.arange(0, 3001.0, 200))
)


def field(x, y):
    return 100 / (1 + ((x - 1500) ** 2 + (y - 1200) ** 2) / 600**2)


def moved(x, y, source, target):
    systems = [crs.reference(""), crs.reference("")]
    for system, name in zip(systems, (source, target)):
        system.SetFromUserInput(name)
    points = np.column_stack([np.ravel(x), np.ravel(y)]).tolist()
    return np.array(osr.CoordinateTransformation(*systems).TransformPoints(points)).T[:2]


def layer_of(x, y, values, code="EPSG:32754", shape="Point", kind="double"):
    layer = QgsVectorLayer(f"{shape}?field=tmi_nt:{kind}&field=line:string", "Survey", "memory")
    layer.setCrs(type(layer.crs())(code))
    features = []
    for east, north, value, line in zip(x.tolist(), y.tolist(), values, ACROSS):
        features.append(feature := QgsFeature(layer.fields()))
        feature.setAttributes([value, f"L{line:.0f}"])
        if east == east:
            feature.setGeometry(QgsGeometry.fromWkt(f"{shape}({east!r} {north!r})"))
    layer.dataProvider().addFeatures(features)
    return layer


@pytest.fixture
def layer():
    return layer_of(ACROSS + 5e5, ALONG + 7e6, field(ACROSS, ALONG).tolist())


@pytest.mark.parametrize(
    ("place", "stored", "gridded"),
    [
        ("EPSG:32754", "EPSG:32754", "32754"),
        ("EPSG:32754", "EPSG:4326", "32754"),
        ("EPSG:32633", "EPSG:3857", "32633"),
        ("EPSG:26949", "EPSG:2223", "2223"),  # feet
        (
            "+proj=aeqd +lon_0=179.99 +lat_0=-17 +x_0=5e5 +y_0=7e6 +datum=WGS84",
            "EPSG:4326",
            "32701",
        ),
        ("+proj=aeqd +lon_0=20 +lat_0=-86 +x_0=5e5 +y_0=7e6 +datum=WGS84", "EPSG:4326", None),
    ],
)
def test_the_grid_lies_where_its_points_do(run, place, stored, gridded):
    origin = (2e5, 3e5) if stored == "EPSG:2223" else (5e5, 7e6)
    x, y = moved(ACROSS + origin[0], ALONG + origin[1], place, stored)
    layer = layer_of(x, y, field(ACROSS, ALONG).tolist(), stored)
    results = run("gridpoints", INPUT=layer, VALUE="tmi_nt")
    width, height, transform, system = georeference(results["OUTPUT"])
    assert system.GetAuthorityCode(None) == gridded
    assert results["CELL_SIZE"] == pytest.approx(transform[1] * system.GetLinearUnits()) == 50
    rows, columns = np.indices((height, width)) + 0.5
    nodes = transform[0] + transform[1] * columns, transform[3] + transform[5] * rows
    x, y = moved(*nodes, system.ExportToWkt(), place)
    assert misfit(read_grid(results["OUTPUT"]).ravel(), field(x - origin[0], y - origin[1])) < 0.003
    assert not run.log.warnings and max(run.log.percents) == 100


def test_it_says_what_it_chose_and_the_result_is_ready_to_filter(run, layer):
    output = run("gridpoints", INPUT=layer, VALUE="tmi_nt", LINE="line")["OUTPUT"]
    log = " ".join(run.log.infos)
    assert "about 200 m apart, which run 0° east of north" in log and "61 × 61 cells of 50 m" in log
    assert QgsRasterLayer(output).renderer().type() == "singlebandpseudocolor"
    assert gdal.Info(output, format="json")["bands"][0]["unit"] == "nT"
    assert run.grid("tilt", INPUT=output)[36, 30] == pytest.approx(np.pi / 2, abs=0.01)
    assert run.grid("gridpoints", INPUT=layer, VALUE="tmi_nt", CELL=100, METHOD=1).shape == (31, 31)


def test_the_misfit_names_each_point_that_was_left_out(run, tmp_path):
    values, x = [str(value) for value in field(ACROSS, ALONG)], ACROSS + 5e5
    values[10], values[20], values[300], x[40] = None, "n/a", "900", np.nan
    layer = layer_of(x, ALONG + 7e6, values, shape="MultiPoint", kind="string")
    points = read_features(
        run("gridpoints", INPUT=layer, VALUE="tmi_nt", MISFIT=tmp_path / "m.gpkg")["MISFIT"]
    )
    left_out = {n: point["use"] for n, point in enumerate(points) if point["use"] != "used"}
    assert left_out == {10: "no value", 20: "no value", 40: "misplaced", 300: "spike"}
    assert points[300]["misfit"] == pytest.approx(900 - field(ACROSS, ALONG)[300], abs=0.1)
    assert points[300]["points"].tolist() == [[x[300], ALONG[300] + 7e6]]
    assert len(run.log.warnings) == 3 and "KEEP_ALL" in run.log.warnings[-1]


def test_a_layer_with_no_crs(run):
    values = field(ACROSS, ALONG).tolist()
    run("gridpoints", INPUT=layer_of(ACROSS, ALONG, values, ""), VALUE="tmi_nt")
    assert "taken as metres" in run.log.warnings[0]
    small = layer_of(ACROSS / 1000, ALONG / 1000, values, "")
    assert "COORDINATE_UNITS" in run.refusal("gridpoints", INPUT=small, VALUE="tmi_nt")
    output = run("gridpoints", INPUT=small, VALUE="tmi_nt", COORDINATE_UNITS=2)["OUTPUT"]
    assert georeference(output)[2][1] == pytest.approx(0.05)
    assert np.nanmax(run.grid("thg", INPUT=output)) == pytest.approx(0.108, abs=0.002)


def test_refusals(run, layer):
    def refusal(source=layer, **values):
        return run.refusal("gridpoints", INPUT=source, **{"VALUE": "tmi_nt", **values})

    assert "set VALUE to one of tmi_nt, line" in refusal(VALUE="tmi")
    assert "a number in “line”" in refusal(VALUE="line")
    assert "MEMORY is 5" in refusal(CELL=2, MEMORY=5)
    assert "not a layer of points" in refusal(QgsVectorLayer("LineString", "Lines", "memory"))
    assert "its true CRS" in refusal(layer_of(ACROSS + 5e5, ALONG, ALONG.tolist(), "EPSG:4326"))
    world = layer_of(ACROSS / 10 - 150, ALONG / 25 - 60, ALONG.tolist(), "EPSG:4326")
    assert "too much of the Earth" in refusal(world)


@pytest.mark.parametrize("percent", [10, 60])
def test_cancel_writes_nothing(run, layer, percent):
    log = Log()
    log.progressChanged.connect(lambda done: done > percent and log.cancel())
    assert "cancelled" in run.refusal("gridpoints", log=log, INPUT=layer, VALUE="tmi_nt")


@needs_data
@pytest.mark.parametrize(
    ("file", "count", "value", "cell"),
    [
        pytest.param(
            "aseg/Example_AeroMag_MuppetTown_2009.dat",
            1050,
            "MAG_LEV",
            None,
            marks=needs_supported_qgis,
        ),
        ("aseg/Example_Gravity_NeverNeverLand_1904.dfn", 265, "BA_TC", 2000),
        ("aseg/Example_GroundMag_HillValley_1985.dat", 2055, "Mag_nfilt", 2.5),
        pytest.param(
            "east_victoria_repeats.xyz.xz", 6618, "FA56s_GEOID", None, marks=needs_supported_qgis
        ),
        ("geosoft_mag_data.csv", 12_670, "mag", 50),
        ("oblique_dykes_lines.txt", 7800, "column_3", 60),
        ("southern_africa_gravity.csv.xz", 14_359, "height_sea_level_m", 3000),
    ],
)
def test_real_files_import_and_the_surveys_among_them_grid(run, file, count, value, cell):
    points = run("importpoints", FILE=DATA / "lines" / file)["OUTPUT"]
    assert QgsVectorLayer(points).featureCount() == count
    if cell is None:
        assert "along one line" in run.refusal("gridpoints", INPUT=points, VALUE=value)
        return
    results = run("gridpoints", INPUT=points, VALUE=value)
    assert results["CELL_SIZE"] == cell
    readings, grid = [row[value] for row in read_features(points)], read_grid(results["OUTPUT"])
    readings = np.array(readings, float)
    assert abs(np.nanmedian(grid) - np.nanmedian(readings)) < np.nanstd(readings) / 2


@pytest.mark.skipif(not READINGS.is_dir(), reason="the awkward files are not here")
@pytest.mark.parametrize(
    ("file", "value", "limits", "words"),
    [
        ("magdrone-zeros-between-fixes.csv", "B1z_nT", (1, 6), "have no fix"),
        ("lock-lost.csv", "mag_nT", (1, 10), "139 of 1,596"),
        ("magarrow-take-off.csv", "Mag", (1, 8), "take-off"),
        ("two-days-with-ties.xyz", "TMI_nT", (2, 8), "taken out of 10 of the 21 lines"),
        ("walked-heading-error.dat", "READING_1", (1.6, 8), "heading error of ±3.9"),
    ],
)
def test_logs_as_instruments_write_them(run, tmp_path, file, value, limits, words):
    system = None if file.startswith("mag") else "EPSG:32633"
    points = run("importpoints", FILE=READINGS / file, CRS=system)["OUTPUT"]
    output = run("gridpoints", INPUT=points, VALUE=value)["OUTPUT"]
    assert words in " ".join(run.log.infos + run.log.warnings)
    grid, (west, cell, _, north, _, _) = read_grid(output), georeference(output)[2]
    box = west, north - cell * grid.shape[0], west + cell * grid.shape[1], north
    like = {"outputBounds": box, "xRes": cell, "yRes": cell, "resampleAlg": "cubic"}
    gdal.Warp(str(tmp_path / "t.tif"), str(READINGS / "expected-lines.tif"), **like)
    errors = grid - read_grid(tmp_path / "t.tif")
    errors -= np.nanmedian(errors)
    assert np.isfinite(errors).mean() > 0.9
    assert np.nanstd(errors) < limits[0] and np.nanmax(np.abs(errors)) < limits[1]
