"""The box CLEAN, and what a filter's layer says of its settings."""

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from qgis.core import QgsRasterLayer
from support import misfit
from toolbox import SMALL, pixels

from pfedges.algorithms.display import pictures
from pfedges.algorithms.workflows import sample

pytestmark = needs_supported_qgis


def test_it_cleans_as_the_two_steps_do_whole_or_on_disk(run, tmp_path):
    sample.write_sample(grid := tmp_path / "striped.tif")
    levelled = run("microlevel", INPUT=grid)["OUTPUT"]
    by_hand = run.grid("thg", INPUT=run("denoise", INPUT=levelled)["OUTPUT"])
    whole = run.grid("thg", INPUT=grid, CLEAN=True)
    assert any("Stripes are taken out along lines at 90°" in text for text in run.log.infos)
    assert misfit(whole, by_hand) < 0.1 * misfit(run.grid("thg", INPUT=grid), by_hand)
    tiled = run.grid("thg", INPUT=grid, CLEAN=True, MEMORY=SMALL["MEMORY"] // 4)
    assert misfit(tiled, whole) < 1e-3 and not list(tmp_path.glob(".*"))


def test_a_filter_of_an_edge_map_is_warned_of(run, survey):
    run("tilt", INPUT=run("thg", INPUT=survey)["OUTPUT"])
    assert "already an edge map" in run.log.warnings[0]


def test_a_layer_is_named_by_the_settings_that_are_not_the_defaults(run, project, survey):
    given = {"INPUT": survey, "OUTPUT": "TEMPORARY_OUTPUT"}
    run.and_load("nsas", P=0.001, HEIGHT=0, **given)
    run.and_load("nsas", P=0.1, HEIGHT=50, ANGLE_UNITS=1, **given)
    names = sorted(layer.name() for layer in project.mapLayers().values())
    assert names == ["survey – NSAS", "survey – NSAS (p = 0.1, 50 m up, in degrees)"]


def ink(run, name, **values):
    """How dark the filter's map is drawn, from 0 to 1."""
    layer = QgsRasterLayer(run(name, **values)["OUTPUT"])
    return 1 - pixels(pictures.draw([layer], layer.width())).mean(axis=2) / 255


@pytest.mark.parametrize(
    ("preset", "name", "setting", "values"),
    [
        (1, "modifiedlogistic", "K", (0.1, 0.01, 0.001)),
        (7, "lthg", "ALPHA", (2, 5, 10)),
        (12, "nsas", "P", (0, 0.03, 0.3)),
        (7, "mtm", "P", (5, 1, 0.2)),
        (7, "ehga", "K", (2, 5, 15)),
    ],
)
def test_a_setting_visibly_thins_the_lines_as_its_help_says(run, preset, name, setting, values):
    grid = run("prismmodel", PRESET=preset)["OUTPUT"]
    inks = [ink(run, name, INPUT=grid, **{setting: value}).mean() for value in values]
    assert inks[0] > 1.15 * inks[1] > 1.15**2 * inks[2] > 0


def test_lk_is_drawn_thinner_than_l_and_degrees_as_radians(run):
    grid = run("prismmodel", PRESET=1)["OUTPUT"]
    thin, thick = (ink(run, name, INPUT=grid).mean() for name in ("modifiedlogistic", "logistic"))
    assert thin < thick / 2
    in_degrees = ink(run, "tdx", INPUT=grid, ANGLE_UNITS=1)
    assert np.abs(in_degrees - ink(run, "tdx", INPUT=grid)).max() < 0.02


@pytest.mark.parametrize(("name", "least"), [("thgoftilt", 0.15), ("ethdr", 0.6)])
def test_arisoys_deepest_prism_shows_through_the_papers_noise(run, name, least):
    grid = run("prismmodel", PRESET=3, NOISE=0.5, NOISE_KIND=1)["OUTPUT"]
    darkness = ink(run, name, INPUT=grid)
    assert darkness[72:83, 84:91].max(axis=1).mean() > least + darkness[75:80, 75:80].mean() / 2
