"""The estimate of the noise is right within a factor of two, or it abstains."""

import itertools

import numpy as np
import pytest
from scipy import ndimage
from support import DATA, needs_data, read_grid
from synthetic.spoiled import spoiled

from pfedges import core
from pfedges.core.base.blocks import WindowedGrid
from pfedges.core.noise.level import measure_noise


def measured(values):
    return measure_noise(WindowedGrid.of(values, core.Cell(1, 1)))


@pytest.mark.parametrize("side", [16, 25, 40, 100])
def test_white_noise_with_and_without_stripes(side):
    known = []
    for seed, noise, stripes in itertools.product(range(6), (0.002, 0.03), (0, 0.1)):
        found = measured(spoiled(seed, side, noise, stripes).values)
        assert not found.is_known or noise / 2 < found.size < 2 * noise, (seed, noise, stripes)
        known += [found.is_known] * (noise == 0.03)
    assert np.mean(known) > 0.8


@pytest.mark.parametrize("side", [16, 25, 40, 100])
def test_neither_geology_nor_stripes_are_noise(side):
    for seed, stripes in itertools.product(range(6), (0, 0.1)):
        assert measured(spoiled(seed, side, 0, stripes).values).removable < 0.001, (seed, stripes)


def test_a_spike_is_not_spread_into_noise():
    values = spoiled(0, 20, 0.03, 0).values
    values[9, 11] += 50
    assert 0.015 < measured(values).removable < 0.06


def test_noise_that_is_white_only_along_the_lines():
    noise = ndimage.zoom(np.random.default_rng(0).normal(0, 0.02, (128, 32)), (1, 4))
    assert 0.01 < measured(spoiled(0, 128, 0, 0.1).values + noise).removable < 0.04


def test_a_grid_that_is_too_small_is_not_smoothed():
    values = spoiled(0, 12, 0.03, 0).values
    assert core.check_grid(values, 1).noise == 0
    np.testing.assert_array_equal(core.denoise(values), values)


@needs_data
def test_osborne_has_about_the_noise_of_its_readings():
    """They were rounded to 1 nT, which alone gives 0.29."""
    assert 0.29 < measured(read_grid(DATA / "osborne_tmi.tif")).removable < 1
