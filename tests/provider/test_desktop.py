import re
from pathlib import Path

import numpy as np
import pytest
from qgis.PyQt.QtCore import QUrl
from support import DATA, needs_data, read_grid
from toolbox import geosoft_bytes, read_features, write_survey


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("desktop")


@pytest.fixture(scope="module")
def report(profile, folder):
    values = read_grid(write_survey(folder / "survey.tif"))
    (folder / "oasis.grd").write_bytes(geosoft_bytes(values))
    return profile.desktop(Path(__file__).with_name("desktop_script.py"), folder)


def test_the_sample_becomes_one_group_and_a_layout(report):
    layers = [
        "Contacts, dykes and faults",
        "Closed bodies",
        "Edge filter LTHG, continued upward by 50 m",
        "Sun shading",
        "Magnetic field, reduced to the pole (nT)",
    ]
    assert report["tree"] == [["Sample survey – interpretation", layers], "Sample survey"]
    assert report["drawn"] == [*layers[:2], *layers[3:]]
    assert {"Legend", "Scale bar", "North", "Rose", "Colours of the field"} < set(report["items"])
    assert Path(report["sheet"]).read_bytes().startswith(b"%PDF")
    assert report["date"] == "2010"


def test_the_user_is_led_to_the_sheet_and_back_to_the_survey(report):
    assert "Project ▸ Layouts" in report["message"]
    assert report["offered"] == "Sample survey"


def test_a_second_run_to_the_same_file_leaves_the_first_group_whole(report):
    assert report["twice"] == [["Again (2) – interpretation", 5], ["Again – interpretation", 5]]


def test_a_legend_names_its_quantity_in_round_numbers(report):
    heading, *values = report["legend"]
    assert heading == "Magnetic field, reduced to the pole (nT)"
    assert len(values) == 12 and all(re.fullmatch(r"−?\d{1,3} nT", value) for value in values)


def test_a_grid_is_shaded_once_on_request_and_a_field_when_it_loads(report):
    groups, kinds = (
        ("Sample survey", "Sample survey – Denoised"),
        ("hillshade", "singlebandpseudocolor"),
    )
    assert report["shaded"] == [[group, kind] for group in groups for kind in kinds]


def test_help_opens_the_manual_that_came_in_the_zip(report):
    address = QUrl(report["help"])
    assert f'id="{address.fragment()}"' in Path(address.toLocalFile()).read_text("utf-8")


def test_clicking_run_loads_a_styled_layer(report, folder):
    before, after = report["shown"]
    assert before != after == read_grid(folder / "batch0.tif")[0, 40:50].tolist()
    assert report["loaded"] == [
        ["", "survey", "singlebandgray"],
        ["", "survey – LTHG", "singlebandpseudocolor"],
        ["", "survey – LTHG", "singlebandpseudocolor"],
        ["", "survey – NSAS", "singlebandpseudocolor"],
        ["", "survey – Tilt", "singlebandpseudocolor"],
        ["survey – filters", "survey – ETilt", "singlebandpseudocolor"],
        ["survey – filters", "survey – THG", "singlebandpseudocolor"],
    ]


def test_a_new_result_stands_over_the_selected_grid_with_a_sun_of_its_own(report):
    new, old = "Sample survey – Continued", "Sample survey"
    assert report["nested"] == [[new, ["Sun shading", new]], [old, ["Sun shading", old]]]


def test_a_geosoft_grid_that_is_dropped_is_loaded(report, folder, profile):
    files, message = report["dropped"]
    assert files == ["oasis.grd.tif"] and "is a copy" in message
    copy = read_grid(folder / files[0])
    np.testing.assert_allclose(copy, read_grid(folder / "survey.tif"), rtol=1e-6)
    direct = profile.run("upwardcontinuation", INPUT=folder / "oasis.grd", OUTPUT=folder / "a.tif")
    np.testing.assert_allclose(read_grid(direct["OUTPUT"]), copy, atol=1e-5)


@needs_data
def test_osborne_is_interpreted_in_a_batch_with_blank_outputs(profile, tmp_path):
    (tmp_path / "osborne.tif").symlink_to(DATA / "osborne_tmi.tif")
    write_survey(tmp_path / "survey.tif")
    report = profile.desktop(Path(__file__).with_name("batch_script.py"), tmp_path)
    assert report["groups"] == [["survey – interpretation", 5], ["osborne – interpretation", 5]]
    assert (tmp_path / "sheet.pdf").read_bytes().startswith(b"%PDF")
    assert len(read_features(tmp_path / "osborne.gpkg")) > 300
    assert report["redrawn"] and "failed" not in report["log"]
