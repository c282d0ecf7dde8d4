from pathlib import Path

import numpy as np
import pytest
from support import misfit, read_grid
from synthetic import scenes
from toolbox import write_grid, write_survey

from pfedges.algorithms.catalog import DECLARATIONS, EDGE_FILTERS
from pfedges.algorithms.framework.parameters import Number


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("panel")


@pytest.fixture(scope="module")
def report(profile, folder):
    write_survey(folder / "survey.tif")
    write_grid(folder / "large.tif", scenes.terrain((1100, 1100), np.random.default_rng(4000)))
    return profile.desktop(Path(__file__).with_name("panel_script.py"), folder)


def test_one_styled_layer_follows_the_sliders_and_stale_wishes_are_dropped(report):
    assert "Potential Field Edges" in report["menu"]
    assert report["first"] == [["Preview: LTHG", "survey"], "This is what the full run gives.", 1]
    drawn, alpha, names = report["drag"]
    assert drawn < 26 and alpha == 8.4 and names == ["Preview: LTHG", "survey"]
    assert report["renderer"] == "singlebandpseudocolor"
    assert report["saved"] == ["survey", "survey"]


def test_keep_runs_the_algorithms_and_gives_the_map_that_was_shown(report, folder):
    assert "survey – LTHG (α = 8.4, cleaned, 150 m up)" in report["kept"]
    assert report["is_in_history"]
    shown, kept = (read_grid(folder / f"{name}.copy.tif") for name in ("preview", "kept"))
    np.testing.assert_allclose(shown, kept, atol=1e-6)


def test_every_number_of_every_filter_has_a_slider_that_works_to_its_end(report):
    for name in EDGE_FILTERS:
        parameters = DECLARATIONS[name].parameters
        numbers = {p.name for p in parameters if type(p) is Number and not p.advanced}
        sliders, remark = report["sliders"][name]
        assert (set(sliders), remark) == (numbers, "This is what the full run gives."), name


def test_a_value_that_is_not_allowed_is_explained_and_cannot_be_kept(report):
    remark, can_keep, layers = report["refusal"]
    assert "out of range" in remark and not can_keep and layers == 2


def test_it_follows_the_layer_and_says_when_it_is_covered(report):
    assert report["newly empty"] == 1
    assert report["covered"].startswith("“survey” lies over the preview")


def test_nothing_is_left_when_the_work_is_cut_short(report):
    assert report["grid removed"] == report["project closed"] == [[], []]
    for blow in ("preview removed", "panel closed", "unloaded"):
        assert report[blow] == [["large"], []], blow
    assert report["closed while keeping"] == [[], []]
    assert report["dialogs"] == 0
    assert report["left"] == report["pools"] == []


def test_the_preview_reduces_to_the_pole_as_keep_does(report, folder):
    assert "inclination of -5" in report["reduced"]
    shown, kept = (read_grid(folder / f"{name}.copy.tif") for name in ("reduced", "reduced kept"))
    assert misfit(shown[20:-20, 35:-20], kept[20:-20, 35:-20]) < 0.02
    assert "already an edge map" in report["twice"]
