"""pfedges:mapsheet, and the folder of pfedges:interpret."""

import html
import re
from pathlib import Path

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from qgis.core import QgsLayoutExporter, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QImage
from support import read_grid
from toolbox import cancelled_at, pixels, read_features, write_features, write_grid

from pfedges.algorithms.files import local_map
from pfedges.algorithms.workflows import sheet_room

pytestmark = needs_supported_qgis
NORTHWARD = "LINESTRING(497000 7549000, 497000 7553000)"
EASTWARD = "LINESTRING(499000 7551000, 505000 7551000)"
FAR = "LINESTRING(100000 7000000, 101000 7000000)"


def ours(confidence=0.8, kind="contact", verdict=None):
    measures = {"strike_deg": 0.0, "length_m": 1.0}
    return {"confidence": confidence, **measures, "kind": kind, "verdict": verdict}


@pytest.fixture
def sheet_of(run, project, survey, tmp_path):
    """Prints layers of the project, and returns the layout that this adds."""
    grid = project.addMapLayer(QgsRasterLayer(survey, "survey"))

    def printed(lines, **values):
        layer = project.addMapLayer(QgsVectorLayer(str(lines), "Their lines"))
        before = project.layoutManager().layouts()
        run("mapsheet", **{"INPUT": grid, "LINES": layer, "SHEET": tmp_path / "a.png", **values})
        (layout,) = set(project.layoutManager().layouts()) - set(before)
        return layout

    return printed


def says(layout, item):
    return " ".join(layout.itemById(item).currentText().split())


def picture(layout):
    box = layout.itemById("Map").sceneBoundingRect()
    return pixels(QgsLayoutExporter(layout).renderRegionToImage(box, QSize(), 50))


def test_the_note_and_the_rose_tell_what_the_user_did(sheet_of, tmp_path):
    rows = [
        (NORTHWARD, ours(verdict="accepted")),
        (NORTHWARD, ours(kind="Dyke ", verdict="corrected")),
        (NORTHWARD, ours()),
        (EASTWARD, ours(verdict=" Rejected")),
        (EASTWARD, ours(None, "fault")),
        (FAR, ours()),
    ]
    layout = sheet_of(write_features(tmp_path / "a.gpkg", rows), REPORT=tmp_path / "a.html")
    assert says(layout, "Caption") == "Strikes of 4 lines, 18 km. Outer ring: 12 km in 10°."
    assert says(layout, "Subtitle") == "Contacts, dykes and faults"
    history = (
        "The plugin drew 4 lines automatically. The user checked 3 of them: 1 accepted, 1 given "
        "another kind and 1 rejected (left out). The other 1 was not checked. "
        "The user added 1 line."
    )
    report = html.unescape((tmp_path / "a.html").read_text("utf-8"))
    assert history in says(layout, "Notes") and history in report
    assert "<td>Fault, inferred</td><td>1</td><td>6</td><td></td>" in report


def test_a_rejected_line_is_on_neither_the_print_nor_the_layout(sheet_of, tmp_path):
    prints, layouts = [], []
    for name, more in (("without", []), ("rejected", ["rejected"]), ("with", [None])):
        rows = [(NORTHWARD, ours()), *((EASTWARD, ours(verdict=said)) for said in more)]
        layouts.append(picture(sheet_of(write_features(tmp_path / f"{name}.gpkg", rows))))
        prints.append(pixels(QImage(str(tmp_path / "a.png")))[:, :1900])
    for without, rejected, drawn in (prints, layouts):
        assert (without == rejected).all() and (without != drawn).any()


def test_a_full_sheet_leaves_out_the_shortest_unchecked_lines(sheet_of, tmp_path, monkeypatch):
    def row(number, length, **more):
        line = f"LINESTRING({496000 + 900 * number} 7549000, {496000 + 900 * number} 7553000)"
        return line, {**ours(**more), "length_m": length}

    kept = [row(0, 900.0), row(1, 5.0, verdict="accepted"), row(2, 5.0, confidence=None)]
    short = [row(3, 800.0), row(4, 700.0)]
    monkeypatch.setattr(sheet_room, "_FOR_A_LINE", 15_000)  # Room for one
    prints, layouts = [], []
    for name, rows in (("kept", kept), ("all", kept + short)):
        layout = sheet_of(
            write_features(tmp_path / f"{name}.gpkg", rows), REPORT=tmp_path / "a.html"
        )
        layouts.append(picture(layout))
        prints.append(pixels(QImage(str(tmp_path / "a.png")))[:, :1900])
    assert (prints[0] == prints[1]).all() and (layouts[0] == layouts[1]).all()
    assert says(layout, "Caption").startswith("Strikes of 3 lines")
    assert "leaves out 2 lines shorter than 900 m" in says(layout, "Notes")
    assert "The plugin drew 4 lines" in says(layout, "Notes")
    assert "<td>Contact or other edge</td><td>5</td>" in (tmp_path / "a.html").read_text("utf-8")


def test_other_peoples_faults_are_clipped_credited_and_left_as_they_were(
    sheet_of, project, tmp_path
):
    rows = [
        ("LINESTRING(400000 7551000, 600000 7551000)", {"kind": "thrust", "confidence": "high"})
    ]
    layout = sheet_of(write_features(tmp_path / "a.shp", rows, into="EPSG:3857"))
    assert says(layout, "Caption").startswith("Strikes of 1 line, 13 km.")
    assert "from “Their lines”" in says(layout, "Notes")
    assert "automatically" not in says(layout, "Notes")
    assert np.ptp(picture(layout), axis=2).mean() > 60  # It is in colour, and the layers are not.
    kinds = [node.layer().renderer().type() for node in project.layerTreeRoot().findLayers()]
    assert sorted(kinds) == ["singleSymbol", "singlebandgray"]


def test_the_legend_names_every_line_on_the_map_and_infers_nobody_elses_fault(sheet_of, tmp_path):
    def legend(*kinds):
        rows = [(NORTHWARD, {"kind": kind}) for kind in kinds]
        layout = sheet_of(write_features(tmp_path / f"{len(kinds)}.gpkg", rows))
        picture(layout)
        model = layout.itemById("Legend").model()
        return [n.data(0) for n in model.layerLegendNodes(model.rootGroup().children()[0])]

    assert legend("fault") == ["Fault"]
    assert legend("fault", "intrusion") == ["Fault", "Other line"]


def test_traced_lines_worms_and_depths_are_printed(run, sheet_of, survey):
    traced = run("traceedges", INPUT=run("thg", INPUT=survey)["OUTPUT"])["OUTPUT"]
    assert says(sheet_of(traced), "Subtitle") == "Traced edges"
    depths = run("tiltdepth", INPUT=survey)["OUTPUT"]
    worms = run("worms", INPUT=survey, HEIGHTS="100 400")["OUTPUT"]
    page = run("mapsheet", INPUT=survey, LINES=worms, DEPTHS=depths, REPORT=run.folder / "a.html")
    assert Path(page["SHEET"]).read_bytes().startswith(b"%PDF")
    assert f"<td>{len(read_features(worms))}</td>" in Path(page["REPORT"]).read_text("utf-8")


def test_a_projection_of_our_own_shows_degrees_and_any_other_shows_both(
    sheet_of, project, survey, tmp_path
):
    def systems(layout):
        return [grid.crs().isGeographic() for grid in layout.itemById("Map").grids().asList()]

    lines = write_features(tmp_path / "a.gpkg", [(NORTHWARD, ours())])
    assert sorted(systems(sheet_of(lines))) == [False, True]
    wkt = local_map.in_metres(np.array([[10.0, -20], [30, -30]]), "degrees", "")[1]
    path = write_grid(
        tmp_path / "b.tif", read_grid(survey), transform=(0, 9e3, 0, 0, 0, -9e3), crs=wkt
    )
    layout = sheet_of(lines, INPUT=project.addMapLayer(QgsRasterLayer(path, "b")))
    assert systems(layout) == [True]
    assert says(layout, "Notes").startswith("Coordinates: longitude and latitude. Projection: Ster")
    assert says(layout, "Caption") == "There are no lines."


def test_refusals_and_cancel_leave_nothing(run, survey, tmp_path):
    lines = write_features(tmp_path / "a.gpkg", [(NORTHWARD, ours())])
    given = {"INPUT": survey, "LINES": lines}
    assert "not a layer of polygons" in run.refusal("mapsheet", BODIES=lines, **given)
    assert "cancelled" in run.refusal("mapsheet", log=cancelled_at(10), **given)


def test_one_folder_keeps_an_interpretation_whole(run, project, survey, tmp_path):
    folder, temporary = (
        tmp_path / "new folder",
        dict.fromkeys(("OUTPUT", "SHEET"), "TEMPORARY_OUTPUT"),
    )
    layer = project.addMapLayer(QgsRasterLayer(survey, "Mt. Isa: 2/3"))
    given = {"INPUT": layer, "FIELD": 0, "OUTPUT_FOLDER": folder, "REPORT": tmp_path / "mine.html"}
    assert "cancelled" in run.refusal("interpret", log=cancelled_at(10), **given)
    run.and_load("interpret", **given, **temporary)
    endings = "lines.gpkg", "bodies.gpkg", "field.tif", "filter.tif", "sheet.pdf"
    names = {path.name for path in folder.iterdir() if not re.search(r"\.(qml|xml)$|-", path.name)}
    assert names == {f"Mt_Isa_2_3_{ending}" for ending in endings}
    assert (tmp_path / "mine.html").is_file()

    assert project.write(str(tmp_path / "a.qgz"))
    project.clear()
    assert project.read(str(tmp_path / "a.qgz"))
    group = [node.layer() for node in project.layerTreeRoot().children()[0].findLayers()]
    assert len(group) == 5 and group[0].featureCount() > 0
    assert all(one.isValid() and Path(one.source()).parent == folder for one in group)
    assert len(project.layoutManager().layouts()[0].itemById("Map").layers()) == 4


def test_a_run_into_the_same_folder_leaves_edited_results_together(run, project, survey, tmp_path):
    given = {"INPUT": survey, "FIELD": 0, "OUTPUT_FOLDER": tmp_path, "OUTPUT": None, "SHEET": None}
    first = run("interpret", **given)
    lines = project.addMapLayer(QgsVectorLayer(first["OUTPUT"]))
    assert run("interpret", **given)["OUTPUT"] == first["OUTPUT"]
    count, sheet = lines.featureCount(), Path(first["SHEET"]).stat().st_mtime_ns
    assert lines.dataProvider().deleteFeatures([next(lines.getFeatures()).id()])
    assert Path(run("interpret", **given)["SHEET"]).name == "survey_2_sheet.pdf"
    assert "edited results named “survey”" in run.log.warnings[0]
    assert len(list(lines.getFeatures())) == count - 1
    assert Path(first["SHEET"]).stat().st_mtime_ns == sheet


def test_another_survey_of_the_same_name_does_not_replace_the_first(run, survey, tmp_path):
    (tmp_path / "other").mkdir()
    values, there = read_grid(survey)[:40, :40], (6e5, 100, 0, 7e6, 0, -100)
    other = write_grid(tmp_path / "other" / "survey.tif", values, transform=there)
    (tmp_path / "kept").mkdir()
    write_grid(tmp_path / "kept" / "survey_field.tif", read_grid(survey))
    unset = dict.fromkeys(("OUTPUT", "OUTPUT_FIELD"))
    for _ in range(2):
        results = run("interpret", INPUT=other, FIELD=0, OUTPUT_FOLDER=tmp_path / "kept", **unset)
        assert Path(results["OUTPUT_FIELD"]).name == "survey_2_field.tif"
        assert "another survey named “survey”" in run.log.warnings[0]
