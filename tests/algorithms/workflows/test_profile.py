"""pfedges:profile. The tests of the core cover how true its fits are."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from qgis.PyQt.QtGui import QImage
from support import DX, DY, points, read_grid
from toolbox import TRANSFORM, cancelled_at, read_features, svg_texts, write_features, write_grid

from pfedges import core
from pfedges.algorithms.catalog import EDGE_FILTERS

pytestmark = needs_supported_qgis
X, Y = points()
EAST, NORTH = TRANSFORM[0] + DX * X.shape[1] / 2, TRANSFORM[3] - DY * len(X) / 2
ANGLES = {"inclination": -50, "declination": 30}
TOTAL = core.prism_magnetic([core.Prism(500, 0, 40, 60_000, 300, 4000, 3)], X, Y, **ANGLES)
TOTAL[:, 10:14] = np.nan
GIVEN = {"FIELD": 2, "INCLINATION": -50, "DECLINATION": 30}
ROW = 60
ACROSS = f"LINESTRING({EAST - 6450} {NORTH + Y[ROW, 0]}, {EAST + 6450} {NORTH + Y[ROW, 0]})"


@pytest.fixture
def grid(tmp_path):
    return write_grid(tmp_path / "tmi.tif", TOTAL, UnitType="nT")


@pytest.mark.parametrize("crs", ["EPSG:32754", "EPSG:4326", "EPSG:3857"])
def test_lines_in_any_crs_give_the_samples_and_the_source(run, grid, tmp_path, crs):
    lines = write_features(tmp_path / "lines.gpkg", [(ACROSS, {})], into=crs)
    results = run("profile", INPUT=grid, LINES=lines, **GIVEN)
    samples = read_features(results["OUTPUT"])
    assert np.interp(
        [0, 5000, 12_900], *zip(*((s["distance_m"], s["points"][0, 0]) for s in samples))
    ) == pytest.approx(EAST + np.array([-6450, -1450, 6450]), abs=0.1)
    for sample in samples:
        x = sample["points"][0, 0] - EAST
        assert (sample["value"] is None) == (X[0, 10] - 50 < x < X[0, 13] + 50)
    (fit,) = read_features(results["FITS"])
    assert (fit["profile"], fit["kind"], fit["remark"]) == (1, "dyke", None)
    assert fit["points"][0] == pytest.approx((EAST + 500, NORTH + Y[ROW, 0]), abs=10)
    assert (fit["depth_m"], fit["dip_deg"]) == pytest.approx((300, 90), rel=0.03)
    assert any("induced magnetization" in text for text in run.log.infos)
    assert QImage(results["FIGURE"]).width() > 1000 and max(run.log.percents) == 100


def test_a_filters_column_is_its_map(run, tmp_path):
    grid = write_grid(tmp_path / "a.tif", TOTAL, transform=(0, 100, 0, 11_000, 0, -100), crs=None)
    lines = write_features(tmp_path / "a.gpkg", [("LINESTRING(50 4950, 12950 4950)", {})], crs="")
    given = {"INPUT": grid, "HEIGHT": 150}
    chosen = [EDGE_FILTERS[name].position for name in ("tilt", "lthg")]
    samples = read_features(run("profile", LINES=lines, FILTERS=chosen, **given)["OUTPUT"])
    for name, expected in (
        ("value", read_grid(grid)),
        *((n, run.grid(n, **given)) for n in ("tilt", "lthg")),
    ):
        column = np.array([sample[name] for sample in samples], float)
        np.testing.assert_allclose(column, expected[ROW], atol=1e-5)


def test_a_grid_in_degrees_past_180_is_measured_in_metres(run, tmp_path):
    transform = (250, 0.001, 0, 0.04, 0, -0.0008)  # 111.3 m along a row
    values = core.prism_magnetic([core.Prism(0, 0, 40, 60_000, 300, 4000, 3)], 1.1132 * X, Y)
    grid = write_grid(tmp_path / "a.tif", values, transform=transform, crs="EPSG:4326")
    rows = [("LINESTRING(-109.99 0, -109.88 0)", {})]
    lines = write_features(tmp_path / "a.gpkg", rows, crs="EPSG:4326")
    (fit,) = read_features(run("profile", INPUT=grid, FIELD=1, LINES=lines)["FITS"])
    assert (fit["distance_m"], fit["depth_m"]) == pytest.approx((55 * 111.32, 300), rel=0.02)


def test_the_figure_marks_what_is_crossed_and_text_stays_text(run, grid, tmp_path):
    def at(x, y):
        return f"{EAST + x} {NORTH + Y[ROW, 0] + y}"

    ring = ", ".join(
        at(*corner) for corner in ((2000, -900), (3000, 900), (4000, -900), (2000, -900))
    )
    layers = {
        "LINES": [(ACROSS, {"name": "<b>A&B\x01"})],
        "MAPPED_LINES": [(f"LINESTRING({at(500, -900)}, {at(500, 900)})", {"kind": "fault"})],
        "OUTLINES": [(f"POLYGON(({ring}))", {"name": "granite"})],
        "DEPTHS": [(f"POINT({at(-900, y)})", {"depth_m": 250.0}) for y in (100, 2000)],
    }
    given = {name: write_features(tmp_path / f"{name}.gpkg", rows) for name, rows in layers.items()}
    figure = run("profile", INPUT=grid, FILTERS=[0], FIGURE=tmp_path / "a.svg", **given, **GIVEN)[
        "FIGURE"
    ]
    texts, drawing = svg_texts(figure), Path(figure).read_text("utf-8")
    assert {
        "fault",
        "granite",
        "Total magnetic field (nT)",
        "THG, at the pole (nT/m)",
        "W",
        "E",
    } < set(texts)
    assert "‹b›A&B" in texts[0]
    assert int(re.match(r"Best fit: a dyke, top (\d+) ± ", texts[1])[1]) == pytest.approx(
        300, abs=4
    )

    def crossings(colour):
        found = re.findall(
            rf'points="([\d.]+),[\d.]+ \1,[\d.]+" fill="none" stroke="{colour}"', drawing
        )
        return sorted({(float(x) - 56) / (744 - 56) * 12_900 - 6450 for x in found})

    assert crossings("#00873c") == pytest.approx([500], abs=5)
    assert crossings("#b0249a") == pytest.approx([2500, 3500], abs=5)
    assert len(re.findall('<circle[^>]*fill="#e07b00"', drawing)) == 2  # One is in the key.


def test_each_part_is_a_profile_and_a_page(run, grid, tmp_path):
    parts = f"MULTILINESTRING({ACROSS[10:]}, (0 0, 900 900), ({EAST} {NORTH}, {EAST} {NORTH}))"
    lines = write_features(tmp_path / "a.gpkg", [(parts, {})])
    results = run("profile", INPUT=grid, LINES=lines, FIGURE=tmp_path / "a.pdf", **GIVEN)
    assert [fit["kind"] for fit in read_features(results["FITS"])] == ["dyke", None]
    assert len(re.findall(rb"/Type /Page\b", Path(results["FIGURE"]).read_bytes())) == 2
    assert any("miss the survey" in warning for warning in run.log.warnings)


def test_refusals_and_cancel_leave_nothing(run, grid, tmp_path):
    numbers = itertools.count()

    def refusal(shape, crs="EPSG:32754", **more):
        lines = write_features(tmp_path / f"{next(numbers)}.gpkg", [(shape, {})], crs=crs)
        return run.refusal("profile", INPUT=grid, LINES=lines, **GIVEN, **more)

    assert "No line of LINES crosses" in refusal("LINESTRING(0 0, 900 900)")
    assert "not a layer of lines" in refusal("POLYGON((0 0, 1 1, 1 0, 0 0))")
    assert "assign the layer its true CRS" in refusal(ACROSS, "EPSG:4326")
    assert ".png, .pdf or .svg" in refusal(ACROSS, FIGURE=tmp_path / "a.jpg")
    assert "destroy the input" in refusal(ACROSS, FITS=tmp_path / "4.gpkg")
    assert "cancelled" in refusal(ACROSS, log=cancelled_at(30))


def test_a_line_on_the_far_side_of_the_earth_does_not_cross_a_grid_in_degrees(run, tmp_path):
    grid = write_grid(
        tmp_path / "a.tif", TOTAL, transform=(141, 1e-3, 0, -22, 0, -1e-3), crs="EPSG:4326"
    )
    rows = [("LINESTRING(-40 -22.05, -38 -22.05)", {})]
    lines = write_features(tmp_path / "a.gpkg", rows, crs="EPSG:4326")
    assert "No line of LINES crosses" in run.refusal("profile", INPUT=grid, FIELD=1, LINES=lines)
