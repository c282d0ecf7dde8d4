"""Lines, depths and comparisons of a grid that is over the budget, here or on a cluster."""

import pickle
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from scipy import spatial
from support import BODIES, misfit, points, read_grid
from synthetic import scenes
from toolbox import cancelled_at, read_features, write_features, write_grid

from pfedges import core
from pfedges.algorithms.running import cleaning_first
from pfedges.core.base import margins
from pfedges.core.base.blocks import on_a_cluster

TINY = {"MEMORY": 1}  # Every grid and most lists then lie on disk.
TOTAL = {"FIELD": 2, "INCLINATION": -40, "DECLINATION": 10}
CASES = {
    "traceedges": ("traceedges", {"FOLLOW": 1}),
    "euler": ("euler", {"FIELD": 1, "TOLERANCE": 50}),
    "classic": ("euler", {"FIELD": 1, "INDEX": 1, "WINDOW": 20, "HEIGHT": 100}),
    "tiltdepth": ("tiltdepth", TOTAL),
    "worms": ("worms", {"HEIGHTS": "100 2000", **TOTAL}),
}


def through_pickles(work, items):
    """What a cluster does to the work, to what is loaded and to the result."""

    def sent(thing):
        return pickle.loads(pickle.dumps(thing))

    return (sent(sent(work)(sent(item))) for item in items)


@pytest.fixture(scope="module")
def ragged(tmp_path_factory):
    rng, shape = np.random.default_rng(5), (210, 230)
    values = scenes.terrain(shape, rng, 4) + 0.5 * np.arange(shape[1]) + 20_000
    values[~scenes.outline(shape, rng)] = np.nan
    return write_grid(tmp_path_factory.mktemp("blocks") / "ragged.tif", values)


@pytest.fixture
def in_parts(run, monkeypatch):
    """Run in small blocks, with next to no memory, as if on a cluster."""

    def small(name, **options):
        with monkeypatch.context() as patch, on_a_cluster(through_pickles):
            patch.setattr(margins, "SIDE", 100)
            results = run(name, **options, **TINY)
        assert re.search("from disk|in tiles", " ".join(run.log.infos))
        return results

    return small


def described(path):
    """Each feature's middle in metres, and its length or depth in per cent."""

    def size(row):
        return row.get("length_m") or row.get("apparent_m") or row["depth_m"] or 1

    return [
        [*(row["points"].min(axis=0) + row["points"].max(axis=0)) / 2, 100 * np.log(abs(size(row)))]
        for row in read_features(path)
    ]


@pytest.mark.parametrize("case", CASES)
def test_the_features_are_those_of_the_whole_grid(run, in_parts, ragged, case):
    name, options = CASES[case]
    whole, parts = (
        described(way(name, INPUT=ragged, **options)["OUTPUT"]) for way in (run, in_parts)
    )
    assert len(whole) > 25
    # Guards against regression: the tiles' small errors move or drop a few marginal features.
    for ones, others in ((whole, parts), (parts, whole)):
        assert np.mean(spatial.cKDTree(others).query(ones, p=np.inf)[0] < 5) > 0.97
    assert len(parts) == pytest.approx(len(whole), rel=0.02)


def test_a_downward_continuation_is_that_of_the_whole_grid(run, in_parts, ragged):
    whole, parts = (way("downwardcontinuation", INPUT=ragged, FIELD=1) for way in (run, in_parts))
    assert parts["DEEPEST"] == whole["DEEPEST"]
    assert any("more than MEMORY" in line for line in run.log.warnings)
    one, other = read_grid(whole["OUTPUT"]), read_grid(parts["OUTPUT"])
    np.testing.assert_array_equal(np.isnan(one), np.isnan(other))
    assert np.nanstd(one - other) < 1e-3 * np.nanstd(one)


@pytest.fixture
def tensor(tmp_path):
    for name, values in vars(core.prism_tensor(BODIES, *points(120, 130))).items():
        path = write_grid(tmp_path / f"g{name}.tif", values)
    return path


@needs_supported_qgis
@pytest.mark.parametrize(
    "options",
    [
        {"FILTERS": [1, 29], "HEIGHT": 100, "SETTING": "NOISE", "VALUES": "0.1"},
        {"FILTERS": [1], "FIT_HEIGHT": True, "CLEAN": True, "SETTING": "NOISE", "VALUES": "1"},
    ],
    ids=["tensor", "cleaned"],
)
def test_a_comparison_has_the_same_maps_and_scores(run, in_parts, tensor, tmp_path, options):
    x, y = 494_000 + np.array([3000, 6000]), 7_556_000 - np.array([3000, 6000])
    line = write_features(tmp_path / "a.gpkg", [(f"LINESTRING({x[0]} {y[0]},{x[1]} {y[1]})", {})])
    found = []
    for way in (run, in_parts):
        results = way("comparefilters", INPUT=tensor, OUTLINES=line, PROFILE=line, **options)
        maps = sorted(Path(results["OUTPUT_FOLDER"]).glob("*.tif"))
        shares = re.findall(r"(\d+)% (?:found|false)", " ".join(run.log.infos))
        found.append(([*map(read_grid, maps)], [*map(int, shares)]))
        assert "data:image/png" in Path(results["OUTPUT"]).read_text("utf-8")
    (whole, scores), (parts, their_scores) = found
    assert len(whole) == len(parts) == len(options["FILTERS"])
    assert max(map(misfit, parts, whole)) < 1e-3
    assert scores and their_scores == pytest.approx(scores, abs=1)


@needs_supported_qgis
def test_each_component_of_a_tensor_is_cleaned_once(run, tmp_path, monkeypatch):
    for name, values in vars(core.prism_tensor(BODIES, *points(40, 40))).items():
        path = write_grid(tmp_path / f"g{name}.tif", values)
    cleaned, of = [], cleaning_first.Cleaner.of
    monkeypatch.setattr(cleaning_first.Cleaner, "of", lambda grid: cleaned.append(1) or of(grid))
    run("comparefilters", INPUT=path, FILTERS=[1, 29], CLEAN=True, OUTPUT=None)
    assert len(cleaned) == 6


def nameless_files():
    found = set()
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            found.add(str(link.readlink()))
    return {name for name in found if name.endswith("(deleted)")}


@pytest.mark.parametrize(
    "name", ["traceedges", "euler", "tiltdepth", "worms", "downwardcontinuation", "comparefilters"]
)
def test_cancel_leaves_no_scratch_file_open(run, ragged, name):
    options = {"traceedges": {"FOLLOW": 1}, "comparefilters": {"FILTERS": [4]}}.get(
        name, {"FIELD": 1}
    )
    before, log, held = nameless_files(), cancelled_at(20), set()
    log.progressChanged.connect(lambda _: held.update(nameless_files()))
    assert "cancelled" in run.refusal(name, log=log, INPUT=ragged, **options, **TINY)
    assert held - before and nameless_files() <= before
