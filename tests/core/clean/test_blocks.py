"""Working through a grid in overlapping blocks."""

import numpy as np
import pytest

from pfedges import core
from pfedges.core.clean.blocks import WindowedGrid, corrected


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
    patches = WindowedGrid.of(values, core.Cell(1, 1)).patches(200, 4)
    assert all(np.isfinite(patch).sum() > 1000 for patch in patches)
