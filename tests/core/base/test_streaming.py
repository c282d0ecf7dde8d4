"""Figures, samples and lists of what is too large to hold at once."""

from dataclasses import dataclass

import numpy as np
import pytest

from pfedges.core.base import Cell
from pfedges.core.base.blocks import WindowedGrid
from pfedges.core.base.resampling import sampled
from pfedges.core.base.spool import Spool
from pfedges.core.base.streaming import percentile, sampled_in_windows, thinned


@pytest.mark.parametrize("count", [1001, 1_200_001])
def test_a_percentile_of_parts_is_that_of_them_all(count):
    values = np.random.default_rng(0).standard_cauchy(count).astype(np.float32)
    values[: count // 5] = 3  # Ties, among which the 75th lies.
    for percent in (0, 25, 75, 99, 100):
        found = percentile(lambda: np.array_split(values, 7), percent)
        assert found == pytest.approx(np.sort(values)[percent * (count - 1) // 100], rel=1e-7)
    assert np.isnan(percentile(list, 50))


def test_a_grid_is_thinned_and_sampled_as_its_array_is():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(700, 601))
    values[250:260, 100:300] = np.nan
    grid = WindowedGrid.of(values, Cell(1, 1))
    for stride in (2, 3, 7):
        fewer, window = thinned(grid, stride), (slice(5, 90), slice(11, 60))
        np.testing.assert_array_equal(fewer.read(fewer.whole), values[::stride, ::stride])
        np.testing.assert_array_equal(fewer.read(window), values[::stride, ::stride][window])
    places = rng.uniform(-20, 720, (2, 50, 90))
    np.testing.assert_allclose(
        sampled_in_windows(grid, places), sampled(values, places, np.nan), atol=1e-9
    )


@dataclass
class Part:
    values: np.ndarray

    def __len__(self):
        return len(self.values)


@pytest.mark.parametrize("most_bytes", [np.inf, 500])
def test_a_spool_can_be_read_within_a_reading_of_itself(tmp_path, most_bytes):
    spool = Spool(Part, tmp_path, most_bytes)
    for count in (3, 0, 100):
        spool.add(Part(np.arange(count)))
    pairs = [(len(one), other.values.sum()) for one in spool for other in spool]
    assert pairs == [(count, total) for count in (3, 0, 100) for total in (3, 0, 4950)]
    assert spool.count == 103
    spool.close()
    assert not list(tmp_path.iterdir())
