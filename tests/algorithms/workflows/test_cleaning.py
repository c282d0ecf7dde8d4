"""pfedges:checkgrid, pfedges:microlevel and pfedges:denoise."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
)
from support import DATA, needs_data, peak_memory, read_grid
from synthetic import geology, scenes
from synthetic.flying import Flight, fly
from synthetic.spoiled import spoiled
from toolbox import cancelled_at, write_grid

from pfedges import core

CELLS = (494000, 100, 0, 7556000, 0, -100)


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    values, _ = fly(geology.scene(530, texture=0), Flight(25, levelling=0.06), 0)
    values[:20, :30], values[100, 100] = -99999, 9000
    return write_grid(tmp_path_factory.mktemp("flown") / "flown.tif", values, transform=CELLS)


def test_the_check_speaks_plainly_and_returns_its_numbers(run, flown):
    results = run("checkgrid", INPUT=flown)
    assert results["HEADING"] == pytest.approx(25, abs=0.3)
    assert results["SPACING"] == pytest.approx(400, rel=0.02)
    assert (results["DUMMIES"], results["SPIKES"], results["IS_MAGNETIC"]) == (600, 1, 1)
    assert results["STRIPES"] > 0 and results["HEIGHT"] >= 100
    declared = {output.name() for output in run.provider.algorithm("checkgrid").outputDefinitions()}
    assert set(results) == declared
    page, log = Path(results["OUTPUT"]).read_text("utf-8"), " ".join(run.log.infos)
    assert "<img" in page
    assert all(words in page and words in log for words in ("pfedges:microlevel", "out of level"))


def test_a_model_can_filter_at_the_height_that_the_check_chose(run, flown, tmp_path):
    source, model = (
        QgsProcessingModelChildParameterSource,
        QgsProcessingModelAlgorithm("m", "tests"),
    )
    for name in ("checkgrid", "thg"):
        child = QgsProcessingModelChildAlgorithm(f"pfedges:{name}")
        child.setChildId(name)
        child.addParameterSources("INPUT", [source.fromStaticValue(flown)])
        if name == "thg":
            child.addParameterSources("HEIGHT", [source.fromChildOutput("checkgrid", "HEIGHT")])
            output = QgsProcessingModelOutput("out", "out")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"out": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    run(model, **{model.destinationParameterDefinitions()[0].name(): tmp_path / "thg.tif"})
    by_hand = run.grid("thg", INPUT=flown, HEIGHT=run("checkgrid", INPUT=flown)["HEIGHT"])
    np.testing.assert_array_equal(read_grid(tmp_path / "thg.tif"), by_hand)


def test_the_toolbox_gives_what_the_core_gives(run, flown, tmp_path):
    values = read_grid(flown)
    values[values == -99999] = np.nan
    results = run("microlevel", INPUT=flown, OUTPUT_REMOVED=tmp_path / "removed.tif")
    assert "25° from grid north, 400 m apart" in run.log.infos[0]
    levelled, removed = (read_grid(results[name]) for name in ("OUTPUT", "OUTPUT_REMOVED"))
    np.testing.assert_array_equal(levelled, core.microlevel(values, 100))
    np.testing.assert_allclose(levelled + removed, values)
    np.testing.assert_array_equal(run.grid("denoise", INPUT=flown), core.denoise(values))
    np.testing.assert_array_equal(
        run.grid("denoise", INPUT=flown, NOISE=2), core.denoise(values, noise=2)
    )


def test_a_grid_with_no_lines_is_unchanged_and_the_log_says_so(run, survey):
    np.testing.assert_array_equal(run.grid("microlevel", INPUT=survey), read_grid(survey))
    assert "unchanged" in run.log.infos[0]


@pytest.mark.parametrize("name", ["checkgrid", "microlevel", "denoise"])
def test_bad_input_and_cancel(run, flown, tmp_path, name):
    empty = write_grid(tmp_path / "empty.tif", np.full((30, 30), np.nan))
    assert "Every cell of the grid is empty" in run.refusal(name, INPUT=empty)
    assert "too small" in run.refusal(name, INPUT=write_grid(tmp_path / "thin.tif", np.eye(3, 99)))
    log = cancelled_at(12)
    assert "cancelled" in run.refusal(name, log=log, INPUT=flown)


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    rng, shape = np.random.default_rng(0), (2100, 2500)
    values = scenes.terrain(shape, rng) + np.repeat(rng.normal(0, 0.3, (700, 1)), 3, axis=0)
    values[~scenes.outline(shape, rng)] = np.nan
    south_up = (494000, 100, 0, 7556000, 0, 100)
    return write_grid(tmp_path_factory.mktemp("large") / "large.tif", values, transform=south_up)


@pytest.mark.parametrize("name", ["checkgrid", "microlevel", "denoise"])
def test_a_small_budget_is_kept_and_changes_nothing(run, large, name):
    whole = run(name, INPUT=large)
    with peak_memory() as peak:
        small = run(name, INPUT=large, MEMORY=80)
    assert "in blocks, from disk" in run.log.infos[0] and not run.log.warnings
    assert peak[0] < 80 * 2**20
    outputs = whole.pop("OUTPUT"), small.pop("OUTPUT")
    assert small == whole
    if name != "checkgrid":
        np.testing.assert_array_equal(*map(read_grid, outputs))


@needs_data
def test_the_check_of_osborne_under_qgis_process(profile):
    """Osborne's lines are 200 m apart in the north, and 250 m in the south."""
    found = profile.run("checkgrid", INPUT=DATA / "osborne_tmi.tif")
    assert (round(found["HEADING"]), found["SPACING"], found["IS_MAGNETIC"]) == (90, 200, 1)
    assert found["TIE_LINES"] >= 10


def test_noise_that_cannot_be_known_is_left_and_the_log_says_so(run, tmp_path):
    grid = write_grid(tmp_path / "small.tif", spoiled(0, 25, 0, 0).values, transform=CELLS)
    assert run("checkgrid", INPUT=grid, OUTPUT="")["NOISE"] == 0
    log = " ".join(run.log.infos)
    assert "None can be told from the geology" in log and "pfedges:denoise" not in log
    np.testing.assert_array_equal(run.grid("denoise", INPUT=grid), read_grid(grid))
    assert "not smoothed" in run.log.infos[0]
    run("thg", INPUT=grid, CLEAN=True)
    assert "not smoothed" in " ".join(run.log.infos)
