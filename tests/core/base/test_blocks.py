"""Working through a grid in overlapping blocks."""

import numpy as np
import pytest

from pfedges import core
from pfedges.core.base.blocks import WindowedGrid, corrected, run_blocks
from pfedges.core.base.progress import long_step, report, reporting, short_step, step


@pytest.mark.parametrize("shape", [(9, 9), (100, 101), (101, 400), (333, 257)])
def test_blocks_cover_the_grid_once_and_their_fades_add_up_to_one(shape):
    values = np.random.default_rng(0).normal(size=shape).astype("f")
    grid = WindowedGrid.of(values, core.Cell(1, 1))
    assert np.abs(corrected(values, grid.corrections(100, 24, lambda block: block))).max() < 1e-6


def test_blocks_that_disagree_leave_no_step():
    values = np.add.outer(np.arange(300.0), np.arange(300.0))
    grid = WindowedGrid.of(values, core.Cell(1, 1))
    blended = corrected(
        0 * values, grid.corrections(100, 24, lambda block: 0 * block + block.mean())
    )
    assert max(np.abs(np.diff(blended, axis=axis)).max() for axis in (0, 1)) < 8


def test_samples_find_a_small_survey_on_a_large_canvas():
    values = np.full((3000, 2500), np.nan, "f")
    values[2210:2300, 130:260] = 1
    patches = WindowedGrid.of(values, core.Cell(1, 1)).samples(200, 4)
    assert all(np.isfinite(patch).sum() > 1000 for patch in patches)


def test_steps_share_the_progress_bar_without_knowing_their_caller():
    def work():
        with short_step():
            report(1)
        with long_step(), step(1, 2):
            report(0.5)
        report(1)

    with reporting((shares := []).append), step(1, 2):
        work()
    assert shares == sorted(shares) and shares[-1] == 1
    assert shares[-2] == pytest.approx(0.5 + (1 / 8 + 7 / 8 * 2 / 3 * 3 / 4) / 2)


@pytest.mark.parametrize("count, most", [(1, 1), (3, 4)])
def test_at_most_one_block_waits_for_a_thread(count, most):
    loaded = []
    with core.threads(count):
        for block, result in run_blocks(abs, range(9), lambda n: loaded.append(n) or -n):
            assert result == block and len(loaded) <= block + most
    assert loaded == list(range(9))
