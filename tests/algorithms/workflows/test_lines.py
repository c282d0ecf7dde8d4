"""traceedges and mapedges."""

from pathlib import Path

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from osgeo import gdal
from qgis.core import QgsVectorLayer
from scipy import ndimage
from support import DATA, needs_data, peak_memory, points, read_grid
from synthetic import osborne, planted, scenes, scoring
from toolbox import cancelled_at, read_features, write_grid

from pfedges import core
from pfedges.algorithms.framework.parameters.destinations import VECTOR_EXTENSIONS

CELL = 100.0
X, Y = scenes.points((120, 140), CELL)
CENTRE = np.array([500_000, 7_500_000])
BODY = core.Prism(200, -300, 4000, 6000, 300, 4000, 2, strike=30)


@pytest.fixture
def lines(run, tmp_path):
    """Runs an algorithm on values or on a file; the lines are in metres from the grid's centre."""

    def trace(name, grid, **options):
        if isinstance(grid, np.ndarray):
            grid = saved(tmp_path, grid)
        found = read_features(run(name, INPUT=grid, **options)["OUTPUT"])
        return [{**line, "points": line["points"] - CENTRE} for line in found]

    return trace


def saved(folder, values):
    west, north = CENTRE + np.array([-values.shape[1], values.shape[0]]) * CELL / 2
    return write_grid(folder / "grid.tif", values, transform=(west, CELL, 0, north, 0, -CELL))


def scored(found, prisms):
    return scoring.score([line["points"] for line in found], scoring.outlines(prisms), CELL)


@pytest.mark.parametrize("strike", [0, 17, 45, 90, 128])
@pytest.mark.parametrize("follow", [1, 2, 3])
def test_a_straight_edge_is_one_straight_line_at_its_place(lines, strike, follow):
    sin, cos = np.sin(np.radians(strike)), np.cos(np.radians(strike))
    across = X * cos - Y * sin - 137
    ridge = 1 / (1 + (across / 300) ** 2)
    (line,) = lines(
        "traceedges", (ridge, -ridge, np.arctan(across / 300))[follow - 1], FOLLOW=follow
    )
    assert np.abs(line["points"] @ (cos, -sin) - 137)[1:-1].max(initial=0) < 0.1 * CELL
    assert abs((line["strike_deg"] - strike + 90) % 180 - 90) < 0.2
    chord = np.hypot(*(line["points"][-1] - line["points"][0]))
    assert chord > 11_000
    assert line["length_m"] == pytest.approx(chord, rel=0.002)


def test_a_ring_is_one_closed_line(lines):
    ring = np.exp(-(((np.hypot(X - 230, Y + 110) - 3000) / 250) ** 2))
    (line,) = lines("traceedges", ring)
    assert np.abs(np.hypot(*(line["points"] - (230, -110)).T) - 3000).max() < 0.15 * CELL
    np.testing.assert_array_equal(line["points"][0], line["points"][-1])
    assert line["length_m"] == pytest.approx(2 * np.pi * 3000, rel=0.005)


@pytest.mark.parametrize("name", ["thg", "lthg", "tahg", "tilt", "mtm", "ehga"])
def test_a_filters_own_metadata_says_what_to_follow(run, lines, tmp_path, name):
    edges = run(name, INPUT=saved(tmp_path, core.prism_magnetic([BODY], X, Y)))["OUTPUT"]
    found = lines("traceedges", edges)
    assert not run.log.warnings
    assert scored(found, [BODY]).f1 > 0.9
    assert sorted(round(line["strike_deg"] / 10) for line in found) == [3, 3, 12, 12]


def test_lines_keep_their_place_on_a_turned_grid_in_feet(run, tmp_path):
    sin, cos = np.sin(2.0), np.cos(2.0)
    transform = (6.55e6, 300 * cos, 250 * sin, 2e6, 300 * sin, -250 * cos)
    rows, columns = np.indices((90, 110)) + 0.5
    x = transform[0] + transform[1] * columns + transform[2] * rows
    ridge = 1 / (1 + ((x - x.mean()) / 900) ** 2)
    grid = write_grid(tmp_path / "feet.tif", ridge, transform=transform, crs="EPSG:2229")
    (line,) = read_features(run("traceedges", INPUT=grid)["OUTPUT"])
    assert np.abs(line["points"][:, 0] - x.mean()).max() < 60
    assert min(line["strike_deg"], 180 - line["strike_deg"]) < 0.2
    assert line["length_m"] == pytest.approx(np.ptp(line["points"][:, 1]) * 0.3048, rel=0.002)


def test_a_field_that_is_no_edge_map_is_refused_and_a_flat_map_has_no_lines(run, lines, survey):
    assert "set FOLLOW" in run.refusal(
        "traceedges", INPUT=run("removetrend", INPUT=survey)["OUTPUT"]
    )
    for name in ("traceedges", "mapedges"):
        assert lines(name, np.full((40, 50), 3.0)) == []


@pytest.fixture(scope="module")
def nine():
    return list(scenes.contact_scenes(500))


def test_contacts_of_nine_prisms(lines, nine):
    scores, confidence, is_right, errors = [], [], [], []
    for scene in nine:
        found = lines("mapedges", scene.values, FIELD=int(not scene.is_gravity))
        scores.append(scored(found, scene.prisms).f1)
        for line in found:
            misses = [scored([line], [prism]).false for prism in scene.prisms]
            confidence.append(line["confidence"])
            is_right.append(1 - min(misses))
            if not scene.is_gravity and line["depth_m"]:
                errors.append(line["depth_m"] / scene.prisms[np.argmin(misses)].top - 1)
    assert np.mean(scores) > 0.9
    assert np.median(np.abs(errors)) < 0.2
    sure = np.array(confidence) > np.median(confidence)
    assert np.array(is_right)[sure].mean() > np.array(is_right)[~sure].mean()


@pytest.mark.parametrize("slope", [0, 0.05])
def test_pure_noise_gives_next_to_no_lines(lines, slope):
    noise = np.random.default_rng(1).normal(size=X.shape) + slope * X
    assert sum(line["length_m"] for line in lines("mapedges", noise)) < 20 * CELL


def test_sensitivity_adds_lines(lines, nine):
    lengths = [
        sum(line["length_m"] for line in lines("mapedges", nine[2].values, SENSITIVITY=level))
        for level in (0, 0.5, 1)
    ]
    assert lengths[0] < lengths[1] < lengths[2]


def test_no_contact_runs_along_a_ragged_outline(lines, nine):
    scene = nine[4]
    inside = scenes.outline(scene.values.shape, np.random.default_rng(0), 0.45)
    found = lines("mapedges", np.where(inside, scene.values, np.nan), FIELD=1)
    assert scored(found, scene.prisms).false < 0.03
    assert scored(found, scene.prisms).found > 0.6


def test_a_total_field_and_every_output(run, tmp_path):
    tmi = core.prism_magnetic([BODY], X, Y, inclination=-45, declination=20)
    tmi += np.random.default_rng(0).normal(0, 1, X.shape)
    tmi[:10, :30] = np.nan
    grid = saved(tmp_path, tmi)
    extra = {"OUTPUT_CONFIDENCE": tmp_path / "c.tif", "REPORT": tmp_path / "report.html"}
    results = run("mapedges", INPUT=grid, FIELD=2, INCLINATION=-45, DECLINATION=20, **extra)
    assert "taken as magnetics, total field" in run.log.infos[0]
    found = [{**f, "points": f["points"] - CENTRE} for f in read_features(results["OUTPUT"])]
    assert scored(found, [BODY]).f1 > 0.97
    assert [line["depth_m"] for line in found] == pytest.approx([BODY.top] * 4, rel=0.15)
    confidence = read_grid(results["OUTPUT_CONFIDENCE"])
    np.testing.assert_array_equal(np.isnan(confidence), np.isnan(tmi))
    assert 150 < np.sum(confidence > 0.5) < 300
    assert Path(results["REPORT"]).read_text("utf-8").count("<polygon") == 36
    layer = QgsVectorLayer(results["OUTPUT"])
    assert layer.renderer().classAttribute() == "kind"
    assert [(line["kind"], line["depth_sd_m"] > 0) for line in found] == [("contact", True)] * 4
    run("mapedges", INPUT=grid, FIELD=2)
    assert "DATE is not given" in run.log.warnings[0]


def test_cancel_leaves_earlier_lines_alone(run, survey):
    output = run("mapedges", INPUT=survey)["OUTPUT"]
    log = cancelled_at(50)
    assert "cancelled" in run.refusal("mapedges", log=log, INPUT=survey, OUTPUT=output)


@needs_data
def test_contacts_of_osborne_under_qgis_process(profile, tmp_path):
    values = {"INPUT": DATA / "osborne_tmi.tif", "FIELD": 2, "DATE": "1990-07-01"}
    found = read_features(profile.run("mapedges", OUTPUT=tmp_path / "a.shp", **values)["OUTPUT"])
    assert 300 < len(found) < 3000
    # The grain of the survey runs north-north-east.
    grain = sum(f["length_m"] * np.exp(2j * np.radians(f["strike_deg"])) for f in found)
    assert 0 < np.degrees(np.angle(grain)) / 2 < 30
    # Some geology runs along a tie line by chance, as much as would if the map were moved aside.
    drawn = [line["points"] for line in found]
    by_chance = [
        osborne.on_tie_lines([xy + east for xy in drawn]) for east in ((300, 0), (-300, 0))
    ]
    assert osborne.on_tie_lines(drawn) <= max(by_chance) < 10
    assert osborne.pieces_of_the_dyke(drawn) <= 3


@needs_data
@pytest.mark.parametrize(
    ("file", "places"),
    [
        ("ga_survey409_tmi.nc", {(148.37, -35.4): "high"}),
        (
            "geosoft/Wittichica Creek Residual Total Field.grd",
            {
                (410_000, 6_096_500): "high",
                (415_000, 6_092_000): "high",
                (409_560, 6_097_730): "low",
            },
        ),
    ],
    ids=["the pluton of survey 409", "the intrusions and the reversed bullseye of Wittichica"],
)
def test_plain_bodies_of_real_surveys_are_outlined(run, tmp_path, file, places):
    grid = run("importgrid", FILE=DATA / file)["OUTPUT"]
    found = read_features(
        run("mapedges", INPUT=grid, BODIES=tmp_path / "b.gpkg", FIELD=2)["BODIES"]
    )
    for place, polarity in places.items():
        round_it = [one for one in found if planted.is_inside(complex(*place), one["points"])]
        assert [one["polarity"] for one in round_it] == [polarity], place


def test_the_tilt_of_a_deep_body_outranks_its_noise(run, lines, tmp_path):
    gravity = core.prism_gravity([BODY], X * 2, Y * 2)
    noisy = gravity + np.random.default_rng(0).normal(0, 0.005 * gravity.max(), X.shape)
    found = lines("traceedges", run("tilt", INPUT=saved(tmp_path, noisy), HEIGHT=200)["OUTPUT"])
    round_it = [line for line in found if np.hypot(*line["points"].T).max() < 3500]
    assert sum(line["length_m"] for line in round_it) > 10_000
    assert min(line["strength"] for line in round_it) > 0.8


@pytest.mark.parametrize(("zoom", "order"), [(2, 1), (2, 3), (4, 1), (4, 3)])
def test_noise_that_was_gridded_on_finer_cells_is_still_noise(lines, zoom, order):
    noise = ndimage.zoom(np.random.default_rng(1).normal(size=(60, 70)), zoom, order=order)
    assert sum(line["length_m"] for line in lines("mapedges", noise)) < 40 * CELL


def test_a_resampled_survey_keeps_its_contacts(lines, nine):
    scene = nine[4]
    found = lines(
        "mapedges", ndimage.zoom(scene.values, 2, grid_mode=True, mode="reflect"), FIELD=1
    )
    halved = [{"points": line["points"] / 2} for line in found]
    assert scored(halved, scene.prisms).f1 > 0.9


@pytest.mark.parametrize("extension", VECTOR_EXTENSIONS)
def test_every_vector_format_on_offer_holds_the_lines(run, survey, tmp_path, extension):
    expected = read_features(run("mapedges", INPUT=survey)["OUTPUT"])
    for _ in range(2):  # The second run replaces the first.
        output = run("mapedges", INPUT=survey, OUTPUT=tmp_path / f"é 1.{extension}")["OUTPUT"]
    found = read_features(output)
    assert sorted(len(f["points"]) for f in found) == sorted(len(f["points"]) for f in expected)
    if extension == "kml" and not gdal.GetDriverByName("LIBKML"):  # The other reads no attributes.
        assert Path(output).read_text("utf-8").count('<SimpleData name="length_m">') == len(found)
        return
    lengths = [sorted(float(f["length_m"]) for f in some) for some in (found, expected)]
    np.testing.assert_allclose(*lengths, rtol=1e-6)


def test_outputs_that_would_lose_something_are_refused(run, survey, tmp_path):
    for name in ("a.dxf", "a.json", "a.gpx"):
        assert "one of gpkg" in run.refusal("mapedges", INPUT=survey, OUTPUT=tmp_path / name)
    assert ".html" in run.refusal("mapedges", INPUT=survey, REPORT=tmp_path / "a.png")


@pytest.mark.parametrize("target", ["lines.gpkg", "lines.shp", None])
def test_lines_of_a_grid_without_a_crs_are_not_taken_for_degrees(run, tmp_path, target):
    grid = write_grid(tmp_path / "bare.tif", core.prism_magnetic([BODY], X, Y), crs=None)
    output = tmp_path / target if target else "TEMPORARY_OUTPUT"
    layer = run("mapedges", INPUT=grid, FIELD=1, OUTPUT=output)["OUTPUT"]
    layer = QgsVectorLayer(layer) if target else layer
    assert layer.featureCount() and not layer.crs().isGeographic()


@needs_supported_qgis
def test_a_grid_of_the_wrong_kind_gets_a_warning(run, survey, tmp_path):
    def warning(name, grid, **options):
        run(name, INPUT=grid, **options)
        return " ".join(run.log.warnings)

    tmi = write_grid(tmp_path / "tmi.tif", core.prism_magnetic([BODY], X, Y), UnitType="nT")
    angles = {"INCLINATION": 60, "DECLINATION": 0}
    assert not warning("mapedges", survey) + warning("mapedges", tmi, FIELD=1)
    assert "treated as gravity" in warning("mapedges", tmi)
    assert "treated as gravity" in warning("tensorfromgravity", tmi)
    assert "treated as magnetics" in warning("reducetopole", survey, **angles)
    assert "DATE is not used" in warning("mapedges", tmi, FIELD=1, DATE=1990)
    pole = run("reducetopole", INPUT=tmi, **angles)["OUTPUT"]
    assert "reduced already" in warning("magneticedges", pole, **angles)
    cleaned = run("interpret", INPUT=tmi, FIELD=2, **angles)["OUTPUT_FIELD"]
    named = write_grid(tmp_path / "survey_RTP.tif", read_grid(pole))
    for grid in (cleaned, named):
        assert "reduced already" in warning("mapedges", grid, FIELD=2, **angles)
    assert "smoothed" in warning("mapedges", cleaned, FIELD=1)
    assert "traceedges" in warning("mapedges", run("lthg", INPUT=survey)["OUTPUT"])
    smooth = run("upwardcontinuation", INPUT=survey, HEIGHT=200)["OUTPUT"]
    assert "smoothed" in warning("mapedges", smooth)


@pytest.mark.parametrize("dy", [70, 50])
def test_corners_are_cut_on_oblong_cells(run, tmp_path, dy):
    body = core.Prism(0, 0, 6000, 10_000, 500, 20_000, 1, strike=45)
    values = core.prism_magnetic([body], *points(18_000 // dy, 180, CELL, dy))
    values += np.random.default_rng(0).normal(0, 0.2, values.shape)
    grid = write_grid(tmp_path / "oblong.tif", values, transform=(5e5, CELL, 0, 7e6, 0, -dy))
    found = read_features(run("mapedges", INPUT=grid, FIELD=1)["OUTPUT"])
    assert sorted(f["strike_deg"] for f in found) == pytest.approx([45, 45, 135, 135], abs=2)


def test_the_confidence_of_a_line_is_unbroken_on_oblong_cells(run, tmp_path):
    values = core.prism_magnetic([BODY], *points(70, 200, 50, 150))
    grid = write_grid(tmp_path / "a.tif", values, transform=(494000, 50, 0, 7556000, 0, -150))
    made = run("mapedges", INPUT=grid, FIELD=1, OUTPUT_CONFIDENCE=tmp_path / "confidence.tif")
    _, pieces = ndimage.label(read_grid(made["OUTPUT_CONFIDENCE"]) > 0, np.ones((3, 3)))
    assert 1 <= pieces <= len(read_features(made["OUTPUT"])) <= 4


def test_a_small_budget_is_kept_and_changes_no_line(run, tmp_path):
    rng, shape = np.random.default_rng(0), (1300, 1280)
    x, y = scenes.points(shape, CELL)
    values = np.arctan(8 * np.sin(x / 5000) * np.cos(y / 7000 + x / 9000))
    values += rng.normal(0, 0.003, shape)
    values[~scenes.outline(shape, rng)] = np.nan
    grid = write_grid(tmp_path / "large.tif", values, transform=(494000, 100, 0, 7556000, 0, 100))
    given = {"INPUT": grid, "FIELD": 1, "OUTPUT_CONFIDENCE": tmp_path / "confidence.tif"}
    whole = read_features(run("mapedges", **given)["OUTPUT"])
    confidence = read_grid(given["OUTPUT_CONFIDENCE"])
    np.testing.assert_array_equal(np.isnan(confidence), np.isnan(values))
    with peak_memory() as peak:
        small = run("mapedges", MEMORY=100, **given)["OUTPUT"]
    assert peak[0] < 100 * 2**20 and not run.log.warnings
    assert sum(line["length_m"] for line in whole) > 5000 * CELL
    np.testing.assert_equal(read_features(small), whole)
    np.testing.assert_array_equal(read_grid(given["OUTPUT_CONFIDENCE"]), confidence)
