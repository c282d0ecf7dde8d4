"""The depth methods and the density of lines, as algorithms."""

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from osgeo import gdal
from qgis.core import QgsVectorLayer, QgsWkbTypes
from support import DATA, misfit, needs_data, read_grid
from synthetic.depth_scenes import three_kinds
from toolbox import georeference, read_features, write_grid

NORTH_UP = (5e5 - 50, 100, 0, 7e6 + 29_950, 0, -100)


@pytest.fixture(scope="module")
def scene():
    return three_kinds(4000)


@pytest.fixture
def total(scene, tmp_path):
    return write_grid(tmp_path / "total.tif", scene.values, transform=NORTH_UP, crs=None)


def angles(scene):
    return {"FIELD": 2, "INCLINATION": scene.direction[0], "DECLINATION": scene.direction[1]}


@pytest.mark.parametrize("is_south_up", [False, True])
def test_euler_puts_styled_points_on_the_sources(run, scene, tmp_path, is_south_up):
    transform = (5e5 - 50, 100, 0, 7e6 - 50, 0, 100) if is_south_up else NORTH_UP
    grid = write_grid(tmp_path / "a.tif", scene.values[:: 1 - 2 * is_south_up], transform=transform)
    output = run("euler", INPUT=grid, FIELD=2)["OUTPUT"]
    rows = read_features(output)
    nearest, is_on = scene.match(np.vstack([row["points"] for row in rows]) - (5e5, 7e6))
    assert is_on.mean() > 0.9 and not run.log.warnings
    assert np.median([row["depth_m"] for row in rows] / scene.depths[nearest]) == pytest.approx(
        1, abs=0.05
    )
    assert {"index", "depth_sd_m", "kind"} < set(rows[0])
    layer = QgsVectorLayer(output)
    assert "depth_m" in layer.renderer().classAttribute() and len(layer.renderer().ranges()) > 3


def test_a_grid_with_no_source_gives_an_empty_layer_and_says_why(run, tmp_path):
    grid = write_grid(tmp_path / "a.tif", np.random.default_rng(4000).normal(size=(80, 80)))
    for name in ("euler", "tiltdepth"):
        assert not any(
            row["depth_m"] for row in read_features(run(name, INPUT=grid, FIELD=1)["OUTPUT"])
        )
        assert run.log.warnings[-1].startswith("No ")
    assert not read_features(run("worms", INPUT=grid, FIELD=1)["OUTPUT"])
    assert run.log.warnings[-1].startswith("No crest")


def test_tilt_depth_is_null_where_it_is_unfit(run, scene, total):
    rows = read_features(run("tiltdepth", INPUT=total, **angles(scene))["OUTPUT"])
    assert {row["depth_m"] is None for row in rows} == {True, False}
    assert all((row["depth_m"] is None) == (row["status"] != "sound") for row in rows)
    assert "no CRS that places it" in run.refusal("tiltdepth", INPUT=total, FIELD=2)


def test_worms_are_3d_lines_coloured_by_height(run, scene, total):
    layer = QgsVectorLayer(
        run("worms", INPUT=total, HEIGHTS="100, 400 900", **angles(scene))["OUTPUT"]
    )
    assert QgsWkbTypes.hasZ(layer.wkbType())
    assert [c.label() for c in layer.renderer().categories()] == [
        "100 m high",
        "400 m high",
        "900 m high",
    ]
    for line in layer.getFeatures():
        assert {vertex.z() for vertex in line.geometry().vertices()} == {line["height_m"]}
        assert 0.02 <= line["strength"] <= 1
    assert "not a number" in run.refusal("worms", INPUT=total, HEIGHTS="100, 1 km")
    assert "no comma" in run.refusal("worms", INPUT=total, HEIGHTS="1,000, 2,000")


def test_downward_continuation_says_how_deep_it_can_go(run, total):
    deepest = run("downwardcontinuation", INPUT=total, FIELD=2)["DEEPEST"]
    assert f"by {deepest / 2:g} m, of the {deepest:g} m" in " ".join(run.log.infos)
    assert f"{deepest:g} m at most" in run.refusal(
        "downwardcontinuation", INPUT=total, FIELD=2, DEPTH=900
    )


@pytest.mark.parametrize("order", [1, 2, 3])
def test_a_derivative_along_an_azimuth(run, tmp_path, order):
    x, y = np.meshgrid(np.arange(120) * 100.0, np.arange(120)[::-1] * 100.0)
    grid = write_grid(tmp_path / "a.tif", np.sin(x / 700 + y / 400), transform=NORTH_UP)
    rate = np.sin(np.radians(200)) / 700 + np.cos(np.radians(200)) / 400
    truth = rate**order * np.sin(x / 700 + y / 400 + order * np.pi / 2)
    found = run.grid("derivative", INPUT=grid, AZIMUTH=200, ORDER=order)
    assert misfit(found[15:-15, 15:-15], truth[15:-15, 15:-15]) < 1e-4
    assert "whole number" in run.refusal("derivative", INPUT=grid, AZIMUTH=20, ORDER=0.5)


@needs_supported_qgis
def test_line_density_agrees_with_the_algorithms_of_qgis(run, scene, tmp_path):
    import processing

    grid = write_grid(tmp_path / "a.tif", scene.values, transform=NORTH_UP)
    lines = run("mapedges", INPUT=grid, **angles(scene))["OUTPUT"]
    results = run("linedensity", INPUT=lines, RADIUS=2000, CELL=500)
    assert "weighted by “confidence”" in run.log.infos[0]
    assert georeference(results["OUTPUT"])[3].GetAuthorityCode(None) == "32754"
    total = sum(row["length_m"] * row["confidence"] for row in read_features(lines)) / 1000
    assert read_grid(results["OUTPUT"]).sum() / 4 == pytest.approx(total, rel=0.005)
    assert read_grid(results["CROSSINGS"]).min() >= 0
    # A flat circle of this radius has the same spread as our kernel.
    options = {"INPUT": lines, "WEIGHT": "confidence", "RADIUS": 1414, "PIXEL_SIZE": 250}
    theirs = processing.run("native:linedensity", {**options, "OUTPUT": str(tmp_path / "q.tif")})
    width, height, (west, size, _, north, _, _), _ = georeference(theirs["OUTPUT"])
    bounds = west, north - height * size, west + width * size, north
    shape = {"width": width, "height": height, "outputBounds": bounds, "resampleAlg": "cubic"}
    gdal.Warp(str(tmp_path / "ours.tif"), results["OUTPUT"], **shape)
    assert misfit(read_grid(tmp_path / "ours.tif"), 1000 * read_grid(theirs["OUTPUT"])) < 0.25


def test_line_density_refuses_what_has_no_lines(run):
    for kind, words in (("Point", "not a layer of lines"), ("LineString", "has no lines")):
        assert words in run.refusal("linedensity", INPUT=QgsVectorLayer(kind, "a", "memory"))


@needs_data
def test_the_dyke_of_another_model(run):
    grid = DATA / "truth" / "dyke_sill_batholith.tif"
    rows = read_features(run("euler", INPUT=grid, FIELD=2)["OUTPUT"])
    dyke = [row for row in rows if row["points"][0, 0] > 517_000]
    assert len(dyke) > 15 and np.median([row["index"] for row in dyke]) == 1
    # Its width equals its depth, so a thin sheet that imitates it lies a little deeper.
    assert 300 < np.median([row["depth_m"] for row in dyke]) < 375


@needs_data
def test_the_sources_of_osborne_lie_below_the_ground(run):
    """It was flown 80 m above the ground."""
    grid = DATA / "osborne_tmi.tif"
    found = [row["depth_m"] for row in read_features(run("euler", INPUT=grid, FIELD=2)["OUTPUT"])]
    assert len(found) > 300 and np.percentile(found, 5) > 80
