"""pfedges:comparefilters."""

import base64
import re
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from qgis.PyQt.QtGui import QImage
from support import BODIES, read_grid
from toolbox import cancelled_at, pixels, svg_texts, write_grid

from pfedges.algorithms.catalog import DECLARATIONS, EDGE_FILTERS
from pfedges.core.engine import evaluation


@needs_supported_qgis
def test_compared_maps_equal_single_runs_and_share_their_transforms(run, survey, monkeypatch):
    choices = [name for _, name in DECLARATIONS["comparefilters"].parameter("FILTERS").choices]
    assert sorted(choices[:29]) == sorted(EDGE_FILTERS)
    choices = choices[:29]
    transforms, filtered = [], evaluation.filtered
    monkeypatch.setattr(
        evaluation, "filtered", lambda *a, **k: transforms.append(1) or filtered(*a, **k)
    )
    folder = Path(run("comparefilters", INPUT=survey)["OUTPUT_FOLDER"])
    assert len(list(folder.glob("*.tif"))) == 9
    assert len(transforms) == 3  # f_z, V(THG) and V(AS)
    everything = list(range(len(choices)))
    folder = Path(
        run("comparefilters", INPUT=survey, FILTERS=everything, HEIGHT=90)["OUTPUT_FOLDER"]
    )
    for name in choices:
        alone = run.grid(name, INPUT=survey, HEIGHT=90)
        np.testing.assert_array_equal(read_grid(folder / f"{name}.tif"), alone)


def test_each_filter_has_a_position_of_its_own():
    positions = sorted(edge_filter.position for edge_filter in EDGE_FILTERS.values())
    assert positions == list(range(len(positions))), "a new filter takes the next free position"


def test_a_cancelled_comparison_leaves_no_folder(run, survey):
    log = cancelled_at(70)
    assert "cancelled" in run.refusal("comparefilters", log=log, INPUT=survey)


def test_the_contact_sheet_is_drawn_headless_with_outlines(profile, tmp_path):
    files = {"OUTPUT": tmp_path / "<b>&.tif", "OUTLINES": tmp_path / "bodies.shp"}
    profile.run(
        "prismmodel",
        PRISMS=",".join(str(value) for body in BODIES for value in astuple(body)),
        **files,
    )
    report = profile.run(
        "comparefilters",
        INPUT=files["OUTPUT"],
        OUTLINES=files["OUTLINES"],
        FILTERS="4,13",
        OUTPUT_FOLDER=tmp_path / "maps",
        OUTPUT=tmp_path / "sheet.html",
    )["OUTPUT"]
    page = Path(report).read_text("utf-8")
    assert "&lt;b&gt;&amp;" in page and "<b>" not in page
    image = QImage.fromData(base64.b64decode(re.search(r'base64,([^"]+)', page)[1]))
    blue, green, red = pixels(image)[:, image.width() // 3 :].T  # The two filters
    assert (green > 1.5 * np.maximum(red, blue)).any() and (red > 2 * blue).any()
    assert sorted(f.name for f in (tmp_path / "maps").glob("*.tif")) == ["lthg.tif", "tilt.tif"]


@needs_supported_qgis
def test_it_can_take_the_height_that_the_check_suggests(run, survey, tmp_path):
    values = read_grid(survey) + np.random.default_rng(4000).normal(0, 0.02, (110, 130))
    noisy = write_grid(tmp_path / "noisy.tif", values)
    height = run("checkgrid", INPUT=noisy)["HEIGHT"]
    folder = Path(
        run("comparefilters", INPUT=noisy, FILTERS=[13], FIT_HEIGHT=True)["OUTPUT_FOLDER"]
    )
    assert height > 0
    np.testing.assert_array_equal(
        read_grid(folder / "lthg.tif"), run.grid("lthg", INPUT=noisy, HEIGHT=height)
    )


@pytest.fixture
def pham(run, tmp_path):
    files = run("prismmodel", PRESET=1, PROFILE=tmp_path / "line.gpkg")
    return {"INPUT": files["OUTPUT"], "OUTLINES": files["OUTLINES"], "PROFILE": files["PROFILE"]}


@needs_supported_qgis
def test_a_sweep_has_a_scored_panel_and_a_map_for_each_value(run, project, pham, tmp_path):
    given = {"FILTERS": [1, 12], "SETTING": "k", "VALUES": "0.1, 0.01", **pham}
    results = run("comparefilters", FIGURE=tmp_path / "a.svg", **given)
    texts = svg_texts(results["FIGURE"])
    titles = [text for text in texts if re.match(r"\(\w\) ", text)]
    assert titles == ["(a) Total field", "(b) AS", "(c) Lk (k = 0.1)", "(d) Lk (k = 0.01)"]
    assert texts.count("Easting (km)") == texts.count("Along the profile (km)") == 4
    scores = [float(text[3:7]) for text in texts if text.startswith("F1")]
    assert len(scores) == 3 and min(scores) > 0.9
    for k in (0.1, 0.01):
        swept = read_grid(Path(results["OUTPUT_FOLDER"]) / f"modifiedlogistic_k_{k}.tif")
        np.testing.assert_array_equal(swept, run.grid("modifiedlogistic", INPUT=pham["INPUT"], K=k))
    pdf = Path(run("comparefilters", FIGURE=tmp_path / "a.pdf", **given)["FIGURE"]).read_bytes()
    assert b"/FontFile" in pdf and b"/DCTDecode" not in pdf


@needs_supported_qgis
def test_noise_that_is_added_lowers_the_score_and_cleaning_raises_it_again(run, tmp_path):
    files = run("prismmodel", PRESET=7)
    given = {"INPUT": files["OUTPUT"], "OUTLINES": files["OUTLINES"], "FILTERS": [13]}

    def scores(**more):
        run("comparefilters", SETTING="NOISE", VALUES="0, 1", **given, **more)
        return [float(f1) for f1 in re.findall(r"F1 ([\d.]+)", " ".join(run.log.infos))]

    (exact, noisy), cleaned = scores(), scores(CLEAN=True)[1]
    assert exact > 0.9 and noisy < 0.5 and cleaned > 0.8


@needs_supported_qgis
def test_a_sweep_that_cannot_be_made_is_refused(run, survey):
    for given, cause in (
        ({"SETTING": "K"}, "needs both"),
        ({"SETTING": "ALPHA", "VALUES": "2", "FILTERS": [0]}, "None of the FILTERS"),
        ({"SETTING": "K", "VALUES": "0.1 3", "FILTERS": [12]}, "of Lk is 3, which is out of range"),
        ({"SETTING": "NOISE", "VALUES": "0,5; 1,5"}, "decimal commas"),
        ({"SETTING": "NOISE", "VALUES": "0,5 1,5"}, "decimal commas"),
        ({"SETTING": "WIDTH", "VALUES": "2"}, "not a choice"),
        ({"FILTERS": [29]}, "shows no component"),
    ):
        assert cause in run.refusal("comparefilters", INPUT=survey, **given)


@needs_supported_qgis
def test_outlines_are_scored_without_a_figure_and_zeros_stay_empty_under_noise(run, pham, tmp_path):
    run("comparefilters", FILTERS=[1], OUTPUT=None, **pham)
    assert "F1 0.9" in " ".join(run.log.infos) and "set FIGURE" in run.log.warnings[0]
    values = read_grid(pham["INPUT"]) + 500
    values[:, :20] = 0
    given = {"SETTING": "NOISE", "VALUES": "1", "CLEAN": True, "FILTERS": [4], "OUTPUT": None}
    results = run("comparefilters", INPUT=write_grid(tmp_path / "a.tif", values), **given)
    assert (
        np.isnan(read_grid(Path(results["OUTPUT_FOLDER"]) / "tilt_noise_1.tif")) == (values == 0)
    ).all()
