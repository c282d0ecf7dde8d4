from pathlib import Path

import numpy as np
import pytest
from support import points
from toolbox import read_features, write_grid

from pfedges import core


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("checking")


@pytest.fixture(scope="module")
def report(profile, folder):
    block = core.Prism(0, 0, 4000, 6000, 250, 3000, 1)
    write_grid(folder / "survey.tif", core.prism_magnetic([block], *points()))
    return profile.desktop(Path(__file__).with_name("checking_script.py"), folder)


def test_the_panel_opens_on_the_interpretation(report):
    field = "Magnetic field, reduced to the pole (nT)"
    assert report["chosen"] == ["Contacts, dykes and faults", field, "pole"]


def test_the_figure_follows_a_drag_to_its_end(report, folder):
    found = report["dragged"]
    np.testing.assert_allclose(found["ends"], [(-5000, 0), (5000, 0)], atol=30)
    assert found["kind"] == "body"
    assert (found["depth_m"], found["width_m"]) == pytest.approx((250, 4000), rel=0.1)
    crossed = sorted(distance for sort, distance in found["marks"] if sort == "line")
    assert crossed == pytest.approx([3000, 7000], abs=100)
    assert "Best fit: a wide body" in (folder / "figure.svg").read_text("utf-8")


def test_a_click_on_a_line_gives_the_profile_across_it(report):
    found = report["clicked"]
    np.testing.assert_allclose(found["ends"], [(-1000, 0), (5000, 0)], atol=100)
    assert found["title"].startswith("Across a line, mapped 2")
    assert (found["kind"], found["polarity"]) == ("contact", "low")
    assert (found["depth_m"], found["dip_deg"]) == pytest.approx((250, 90), rel=0.1)


def test_a_verdict_is_an_edit_that_qgis_can_undo(report):
    assert report["rejected"] == ["rejected"] and report["undone"] == [[], False]
    assert report["status"] == "This one is corrected. 3 of 4 lines are checked."


def test_the_work_is_all_there_in_another_qgis(report, folder, project):
    lines = read_features(folder / "kept" / "Block_lines.gpkg")
    assert sorted((line["verdict"] or "", line["kind"]) for line in lines) == [
        ("", "contact"),
        ("", "fault"),
        ("accepted", "contact"),
        ("corrected", "dyke"),
        ("rejected", "contact"),
    ]
    assert (lines[-1]["strike_deg"], lines[-1]["length_m"]) == pytest.approx((45, 4243), rel=0.02)
    assert (folder / "kept" / "Block_checked_sheet.pdf").read_bytes().startswith(b"%PDF")
    assert project.read(str(folder / "project.qgz"))
    assert all(layer.isValid() for layer in project.mapLayers().values())
    notes = project.layoutManager().layoutByName("Block (2)").itemById("Notes").currentText()
    assert "The user added 1 line" in notes and "1 rejected" in notes


def test_the_whole_figure_shows_beside_the_results_viewer(report):
    assert report["is_whole"]


def test_it_moves_on_to_a_new_interpretation_and_the_checked_one_stays(report):
    assert report["after_a_new_run"] == [
        "Block_2_lines.gpkg",
        ["accepted", "corrected", "rejected"],
    ]


def test_it_follows_a_reopened_project_and_leaves_with_the_plugin(report):
    (grid, status), is_left = report["left"]
    assert grid.startswith("Magnetic field") and status == "4 of 5 lines are checked."
    assert not is_left
