"""pfedges:interpret. The desktop's tests cover its group of layers and its layout."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from qgis.core import QgsLayoutExporter, QgsLayoutSize
from qgis.PyQt.QtCore import QSize, Qt
from qgis.PyQt.QtGui import QImage
from support import BODIES, DATA, misfit, needs_data, peak_memory, points, ragged, read_grid
from synthetic import scenes
from toolbox import Log, pixels, read_features, same_grid, write_grid

from pfedges import core
from pfedges.algorithms.workflows import sample, sheet_room

pytestmark = needs_supported_qgis


def text_of(report):
    return html.unescape(re.sub(r"<[^>]*>", " ", Path(report).read_text("utf-8")))


def magnetic(path, inclination):
    values = core.prism_magnetic(BODIES, *points(), inclination=inclination) / 100
    return write_grid(path, ragged(values + np.random.default_rng(4000).normal(0, 2, values.shape)))


def test_the_sample_gives_a_sheet_a_report_and_the_lines_of_mapedges(run, tmp_path):
    sample.write_sample(grid := tmp_path / "sample.tif")
    given = {"INPUT": grid, "FIELD": 2, "DATE": sample.YEAR}
    results = run("interpret", SHEET=tmp_path / "sheet.png", **given)
    assert not run.log.warnings and max(run.log.percents) == 100
    assert same_grid(results["OUTPUT_FIELD"], grid) and same_grid(results["OUTPUT_FILTER"], grid)
    assert not list(tmp_path.glob(".*"))

    ours, alone = (read_features(r["OUTPUT"]) for r in (results, run("mapedges", **given)))
    assert [row["length_m"] for row in ours] == [row["length_m"] for row in alone]
    # The sample's fault strikes 123°.
    faults = [row for row in ours if row["kind"] == "fault"]
    assert max(faults, key=lambda row: row["length_m"])["strike_deg"] == pytest.approx(123, abs=5)

    image = QImage(results["SHEET"]).scaledToWidth(100)
    hues = {image.pixelColor(x, y).hue() // 60 for x in range(5, 60) for y in range(15, 55)}
    assert hues >= {0, 1, 2, 3, 5}
    text = text_of(results["REPORT"])
    for words in ("microlevelled along lines that run at 90°", "150 m apart", "IGRF-14 for 2010"):
        assert words in text
    for author, year in re.findall(r"[(;] ?([A-Z]\w+)[\w .]*, (\d{4})\)", text):
        assert re.search(rf"{author}.*{year}\.", text.partition("References")[2])


def test_the_field_is_cleaned_and_at_the_pole(run, tmp_path):
    grid = magnetic(tmp_path / "tmi.tif", -50)
    field = read_grid(
        run("interpret", INPUT=grid, FIELD=2, INCLINATION=-50, DECLINATION=0)["OUTPUT_FIELD"]
    )
    assert misfit(field, core.prism_magnetic(BODIES, *points()) / 100) < 0.08


def test_near_the_equator_it_shows_the_total_field_and_says_why(run, tmp_path):
    grid = magnetic(tmp_path / "tmi.tif", 5)
    results = run("interpret", INPUT=grid, FIELD=2, INCLINATION=5, DECLINATION=0)
    assert misfit(read_grid(results["OUTPUT_FIELD"]), read_grid(grid)) < 0.05
    text = text_of(results["REPORT"])
    assert "inclination is only 5°" in text and "Pham et al., 2018" in text and "LTHG" not in text


@pytest.mark.parametrize(
    ("transform", "crs"),
    [
        ((10, 0.002, 0, 60, 0, -0.001), "EPSG:4326"),
        ((5e5, 90, 30, 7e6, 30, -90), "EPSG:32754"),
        ((2000, 2, 0, 1000, 0, 2), None),
    ],
    ids=["degrees", "turned", "south up with no CRS"],
)
def test_any_grid_gets_a_map_and_text_from_its_name_stays_text(
    run, survey, tmp_path, transform, crs
):
    grid = write_grid(tmp_path / "<b>[%1+1%].tif", read_grid(survey), transform=transform, crs=crs)
    results = run("interpret", INPUT=grid, FIELD=0, UNITS="<i>mGal", SHEET=tmp_path / "a.png")
    image = QImage(results["SHEET"])
    assert image.pixelColor(image.width() // 3, image.height() // 2).saturation() > 60
    assert not re.search("<[bi]>", Path(results["REPORT"]).read_text("utf-8"))


def test_a_grid_with_no_edge_still_gets_its_sheet(run, tmp_path):
    grid = write_grid(tmp_path / "a.tif", np.random.default_rng(4000).normal(size=(60, 60)))
    results = run("interpret", INPUT=grid, FIELD=1)
    assert "No contact" in text_of(results["REPORT"]) and not read_features(results["OUTPUT"])


def test_zeros_outside_the_survey_draw_no_line(run, survey, tmp_path):
    values = read_grid(survey) + 5
    values[:, :25] = 0
    results = run("interpret", INPUT=write_grid(tmp_path / "a.tif", values), FIELD=0)
    assert np.isnan(read_grid(results["OUTPUT_FIELD"])[:, :25]).all()
    assert sum("zeros" in warning for warning in run.log.warnings) == 1


def test_refusals_and_cancel_leave_nothing(run, survey, tmp_path):
    for unset in ({}, {"FIELD": 4}):
        assert "FIELD needs an answer" in run.refusal("interpret", INPUT=survey, **unset)
    assert ".pdf or .png" in run.refusal(
        "interpret", INPUT=survey, FIELD=0, SHEET=tmp_path / "a.svg"
    )
    for when in (30, 85):
        log = Log()
        log.progressChanged.connect(
            lambda percent, log=log, when=when: percent > when and log.cancel()
        )
        assert "cancelled" in run.refusal("interpret", log=log, INPUT=survey, FIELD=0)


@needs_data
def test_osborne_stays_within_its_memory(run):
    with peak_memory() as peak:
        results = run("interpret", INPUT=DATA / "osborne_tmi.tif", FIELD=2, DATE=1990, MEMORY=200)
    assert peak[0] < 200 * 2**20
    assert len(read_features(results["OUTPUT"])) > 300 and not run.log.warnings
    assert not any("leaves out" in line for line in run.log.infos)


def sheet_of(run, project, grid, **values):
    """The layout that a run adds to the project."""
    given = {"INPUT": grid, "FIELD": 0, "OUTPUT": run.folder / f"{Path(grid).stem}.gpkg"}
    run.and_load("interpret", **given, **values)
    return project.layoutManager().layouts()[-1]


def test_a_survey_over_the_budget_gives_the_same_map_and_a_sheet_of_its_largest_features(
    run, project, tmp_path, monkeypatch
):
    monkeypatch.setattr(sheet_room, "_FOR_A_LINE", 3000)
    monkeypatch.setattr(sheet_room, "_FOR_A_BODY", 15_000)
    grid = write_grid(
        tmp_path / "a.tif", ragged(scenes.terrain((270, 300), np.random.default_rng(1)))
    )
    given = {"INPUT": grid, "FIELD": 2, "INCLINATION": 60, "DECLINATION": 10}
    whole = run("interpret", SHEET=None, REPORT=None, **given)
    files = {"OUTPUT": tmp_path / "a.gpkg", "REPORT": tmp_path / "a.html"}
    parts = run.and_load("interpret", MEMORY=1, **files, **given)
    assert any("from disk" in line for line in run.log.infos)
    for name in ("OUTPUT_FIELD", "OUTPUT_FILTER"):
        assert misfit(read_grid(parts[name]), read_grid(whole[name])) < 0.01
    lines, others = (read_features(results["OUTPUT"]) for results in (whole, parts))
    assert [row["length_m"] for row in lines] == [row["length_m"] for row in others]

    (layout,) = project.layoutManager().layouts()
    shown = int(re.findall(r"of (\d+) lines", layout.itemById("Caption").currentText())[0])
    told = rf"leaves out {len(lines) - shown} lines shorter than .* and \d+ bodies smaller than"
    assert 0 < shown < 12 and re.search(told, text_of(parts["REPORT"]))
    # The layout in the project draws on the whole layers, and must leave out the same.
    rules = " ".join(layout.itemById("Map").layerStyleOverrides().values())
    assert "attribute('length_m') >=" in html.unescape(rules)
    assert "attribute('area_m2') >=" in html.unescape(rules)
    thinned = picture_of(layout, "Map")
    layout.itemById("Map").setKeepLayerStyles(False)
    assert (picture_of(layout, "Map") != thinned).any()


def picture_of(layout, name):
    """The inside of one of its maps, so coarse that a shift of a pixel does not show."""
    page = QgsLayoutExporter(layout).renderPageToImage(0, QSize(), 4 * 25.4)
    box = layout.itemById(name).sceneBoundingRect().adjusted(2, 2, -2, -2)
    inside = page.copy(*(round(4 * millimetres) for millimetres in box.getRect()))
    return pixels(inside.scaled(12, 12, transformMode=Qt.TransformationMode.SmoothTransformation))


@pytest.mark.parametrize(
    ("west", "crs"), [(250, "EPSG:4267"), (179.93, "EPSG:4326"), (-180.07, "EPSG:4283")]
)
def test_the_sheet_shows_a_grid_at_any_longitude(run, project, survey, tmp_path, west, crs):
    """Its maps are those of the same grid on the middle of a UTM zone, also in a saved project."""
    for name, at in (("usual", 2.935), ("far", west)):
        transform = (at, 0.001, 0, 35, 0, -0.0008)
        grid = write_grid(tmp_path / f"{name}.tif", read_grid(survey), transform=transform, crs=crs)
        sheet_of(run, project, grid, SHEET=tmp_path / f"{name}.png")
    assert project.write(str(tmp_path / "a.qgs")) and project.read(str(tmp_path / "a.qgs"))
    for item in ("Map", "Edge filter"):
        usual, far = (picture_of(one, item) for one in project.layoutManager().layouts())
        assert np.abs(usual - far).mean() < 0.1 * np.abs(usual - 255).mean()
    usual, far = (
        pixels(QImage(str(tmp_path / f"{n}.png")).scaled(99, 70)) for n in ("usual", "far")
    )
    assert np.abs(usual - far).mean() < 0.2 * np.abs(usual - 255).mean()


@pytest.mark.parametrize(
    "title",
    [
        "MOUNT ISA AEROMAGNETIC SURVEY",
        "WWW MMM " * 14 + "END",
        "Flown on $CURRENT_DATE(yyyy) for [% 1 + 1 %]",
    ],
)
def test_the_title_is_printed_whole_and_as_it_was_typed(run, project, survey, title):
    layout = sheet_of(run, project, survey, TITLE=title)
    label = layout.itemById("Title")
    assert label.currentText() == title
    # In a taller box, no more of the title shows.
    box = label.sceneBoundingRect().adjusted(0, 0, 9, 4)
    label.setVAlign(Qt.AlignmentFlag.AlignTop)
    layout.itemById("Subtitle").setVisibility(False)
    inks = []
    for height in (label.rect().height(), 40):
        label.attemptResize(QgsLayoutSize(label.rect().width(), height))
        inks.append(pixels(QgsLayoutExporter(layout).renderRegionToImage(box, QSize(), 100)) < 99)
    assert inks[0].sum() == inks[1].sum() > 500


def test_the_subtitle_names_only_what_is_drawn(run, project, tmp_path):
    values = core.prism_gravity([core.Prism(0, 0, 3000, 4000, 300, 3000, 200)], *points())
    layout = sheet_of(run, project, write_grid(tmp_path / "a.tif", values))
    assert layout.itemById("Subtitle").currentText() == "Contacts and closed bodies"
    (body,) = project.mapLayersByName("Closed bodies")[0].getFeatures()
    assert (body["rank"], body["polarity"]) == (1, "high")
    assert body.geometry().area() == pytest.approx(body["area_m2"], rel=0.01)


@needs_data
def test_telfers_sheet_names_the_projection_in_its_header(run, project, tmp_path):
    source = DATA / "Gravmap2019-grid-grv_cscba.ers"
    header = source.read_text().replace("774", "80", 1).replace(source.name, "a.ers")
    (tmp_path / "a.ers").write_text(header)
    (tmp_path / "a").write_bytes(source.with_suffix("").read_bytes()[: 80 * 1076 * 4])
    notes = sheet_of(run, project, tmp_path / "a.ers").itemById("Notes").currentText()
    assert re.match(r"Coordinates: (GDA94 / MGA zone |MGA)51\. The colours", notes)


def test_the_report_credits_no_date_for_angles_that_were_typed(run, tmp_path):
    given = {"FIELD": 2, "INCLINATION": -50, "DECLINATION": 5, "DATE": 1990}
    report = run("interpret", INPUT=magnetic(tmp_path / "tmi.tif", -50), **given)["REPORT"]
    methods = text_of(report).partition("Methods")[2]
    assert "inclination of -50.0°" in methods and "IGRF" not in methods and "IAGA" not in methods
