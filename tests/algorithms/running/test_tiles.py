"""A grid worked in tiles gives the map of the grid worked whole."""

import gc
import os
import re
import shutil
import signal
import subprocess
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from headless import run_arguments
from osgeo import gdal
from support import read_grid
from synthetic import scenes
from synthetic.data import rms
from toolbox import SMALL, Log, same_grid, write_grid

from pfedges.algorithms.catalog import DECLARATIONS, EDGE_FILTERS
from pfedges.algorithms.files.writing import HOLDS_OVERVIEWS

STEPS = [
    ("upwardcontinuation", {"HEIGHT": 2000}),
    ("reducetopole", {"INCLINATION": -50, "DECLINATION": 20}),
    ("reducetopole", {"INCLINATION": 12, "DECLINATION": 5}),
    ("reducetoequator", {"INCLINATION": 15, "DECLINATION": -30}),
    ("pseudogravity", {"INCLINATION": 60, "DECLINATION": 0}),
    ("verticalintegral", {}),
    ("derivative", {"ORDER": 0.5}),
    ("derivative", {"DIRECTION": 1}),
    ("bandpass", {"MIN_WAVELENGTH": 1500, "MAX_WAVELENGTH": 6000}),
    ("tensorfromgravity", {}),
]


def both_ways(run, name, grid, **options):
    key = next(p.name for p in DECLARATIONS[name].parameters if p.name.startswith("OUTPUT"))
    whole = read_grid(run(name, INPUT=grid, **options)[key])
    assert not any("tiles" in line for line in run.log.infos)
    output = run(name, INPUT=grid, **options, **SMALL)[key]
    assert int(re.search(r"in (\d+) tiles", " ".join(run.log.infos))[1]) >= 4
    assert same_grid(output, grid)
    tiled = read_grid(output)
    np.testing.assert_array_equal(np.isnan(tiled), np.isnan(whole))
    return tiled, whole


def test_the_tilt_agrees(run, ragged_survey):
    tiled, whole = both_ways(run, "tilt", ragged_survey, ANGLE_UNITS=1)
    assert rms(tiled - whole) < 0.05
    assert np.nanmax(np.abs(tiled - whole)) < 3


def test_no_cell_of_the_monogenic_phase_changes_sides(run, ragged_survey):
    tiled, whole = both_ways(run, "monogenicphase", ragged_survey)
    assert np.nanmax(np.abs(tiled - whole)) < 0.5
    assert rms(np.sin(tiled - whole)) < 0.001 * np.pi


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in EDGE_FILTERS if name != "tilt"),
        *((name, {"HEIGHT": 500}) for name in ("lthg", "modifiedlogistic", "mntas")),
        ("tiltofas", {"VERTICAL_DERIVATIVE": 1}),
        *STEPS,
    ],
    ids=str,
)
def test_every_filter_and_step_agrees(run, ragged_survey, name, options):
    tiled, whole = both_ways(run, name, ragged_survey, **options)
    assert rms(tiled - whole) < 0.003 * (np.nanmax(whole) - np.nanmin(whole))


@pytest.mark.parametrize("name", ["lthg", "nsas"])
def test_no_row_or_column_shows_a_seam(run, ragged_survey, name):
    tiled, whole = both_ways(run, name, ragged_survey)
    error = np.nan_to_num(np.abs(tiled - whole))
    assert max(error.mean(axis=0).max(), error.mean(axis=1).max()) < 0.002


@pytest.mark.parametrize(
    "transform",
    [(5e5, 100, 0, 7e6, 0, 60), (5e5, 30, 90, 7e6, 95, -25)],
    ids=["south up", "turned"],
)
def test_any_order_of_storage_and_a_full_rectangle_in_single_precision(run, tmp_path, transform):
    values = scenes.terrain((901, 1003), np.random.default_rng(2))
    grid = write_grid(tmp_path / "a.tif", values, transform=transform)
    tiled, whole = both_ways(run, "tilt", grid, ANGLE_UNITS=1)
    assert rms(tiled - whole) < 0.05


def test_a_tiled_result_is_a_tiled_bigtiff_with_overviews(run, ragged_survey):
    cache = gdal.GetCacheMax()
    output = run("lthg", INPUT=ragged_survey, **SMALL)["OUTPUT"]
    (band,) = gdal.Info(output, format="json")["bands"]
    assert band["block"] == [256, 256]
    assert len(band["overviews"]) == 2
    assert Path(output).read_bytes()[:3] == b"II+"
    assert "dummy" in run.log.warnings[0]
    assert gdal.GetCacheMax() == cache
    endings = sorted(file.suffix for file in run.folder.iterdir())
    assert endings == [".ovr", ".qml", ".tif"][HOLDS_OVERVIEWS:]


@pytest.mark.parametrize("percent", [3, 12, 30, 80, 96])
def test_cancel_at_any_stage_leaves_the_earlier_result(run, ragged_survey, tmp_path, percent):
    (tmp_path / "out.tif").write_text("earlier")
    log = Log()
    log.progressChanged.connect(lambda done: done >= percent and log.cancel())
    message = run.refusal(
        "lthg", log=log, INPUT=ragged_survey, OUTPUT=tmp_path / "out.tif", **SMALL
    )
    assert "cancelled" in message


def test_disk_space_is_checked_first(run, ragged_survey, monkeypatch):
    usage = shutil.disk_usage(run.folder)._replace(free=2**20)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    assert "needs 11 MB on the disk" in run.refusal("tilt", INPUT=ragged_survey, **SMALL)
    assert not run.log.percents


@pytest.mark.parametrize("limit", [1_000_000, 5_000_000], ids=["scratch copy", "result"])
def test_a_disk_that_fills_up_leaves_the_earlier_result(profile, ragged_survey, tmp_path, limit):
    """A limit on the size of files makes writes fail as a full disk does."""
    (tmp_path / "out.tif").write_text("earlier")
    arguments = run_arguments("tilt", INPUT=ragged_survey, OUTPUT=tmp_path / "out.tif", **SMALL)
    done = subprocess.run(
        ["prlimit", f"--fsize={limit}", *profile.command(*arguments)],
        env=profile.environment,
        preexec_fn=lambda: signal.signal(signal.SIGXFSZ, signal.SIG_IGN),
        capture_output=True,
        text=True,
    )
    assert "free some disk space" in done.stderr
    assert "Traceback" not in done.stderr
    assert [file.read_text() for file in tmp_path.iterdir()] == ["earlier"]


def test_a_killed_run_leaves_nothing_like_a_result(profile, run, ragged_survey, tmp_path):
    output = tmp_path / "out.tif"
    output.write_text("earlier")
    command = profile.command(*run_arguments("ntas", INPUT=ragged_survey, OUTPUT=output, MEMORY=1))
    with subprocess.Popen(command, env=profile.environment, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not list(tmp_path.rglob("cells.partial")):
            time.sleep(0.01)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert output.read_text() == "earlier"
    assert [file.name for file in tmp_path.rglob("*") if file.is_file() and file != output] == [
        "cells.partial"
    ]
    for path in tmp_path.rglob("*"):
        os.utime(path, (0, 0))
    run("thg", INPUT=ragged_survey)
    assert not list(tmp_path.glob(".*"))


def test_what_cannot_tile_says_what_it_would_need(run, ragged_survey):
    assert "which takes about" in run.refusal("radialspectrum", INPUT=ragged_survey, **SMALL)


@pytest.mark.parametrize("name", ["tilt", "modifiedlogistic", "mntas"])
def test_no_tile_waits_for_the_garbage_collector(run, ragged_survey, name):
    """Their number would then decide the peak memory, and not the budget."""
    gc.disable()
    tracemalloc.start()
    try:
        run(name, INPUT=ragged_survey, **SMALL)
        # Only arrays count: Python's own table of strings may grow by megabytes at any time.
        arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
        held = sum(t.size for t in tracemalloc.take_snapshot().filter_traces([arrays]).traces)
    finally:
        tracemalloc.stop()
        gc.enable()
    assert held < 2**21


@pytest.mark.parametrize("gaps", ["stripes", "scattered"])
def test_a_survey_that_is_all_border_agrees(run, tmp_path, gaps):
    rng = np.random.default_rng(4)
    values = scenes.terrain((1100, 1200), rng)
    values[np.arange(1100) % 30 > 20 if gaps == "stripes" else rng.random(values.shape) < 0.2] = (
        np.nan
    )
    tiled, whole = both_ways(run, "lthg", write_grid(tmp_path / "a.tif", values))
    assert rms(tiled - whole) < 0.001
