"""Cleaning takes no grid further from the truth, at its border or anywhere else."""

import itertools

import numpy as np
import pytest
from support import DATA, needs_data, read_grid
from synthetic.data import rms
from synthetic.spoiled import spoiled

from pfedges import core

SLACK = 0.001  # of the field's standard deviation, so that a perfect grid has a bound too


@pytest.mark.parametrize(("side", "seeds"), [(16, 4), (25, 4), (48, 2), (100, 2)])
def test_no_grid_gets_worse(side, seeds):
    border = np.pad(np.zeros((side - 6,) * 2, bool), 3, constant_values=True)
    for case in itertools.product(range(seeds), [side], (0, 0.02), (0, 0.1)):
        grid = spoiled(*case)
        before = grid.values - grid.truth
        after = core.denoise(core.microlevel(grid.values, 1)) - grid.truth
        for cells in (border, ~border):
            assert rms(after[cells]) <= rms(before[cells]) + SLACK, case


def test_a_small_survey_of_stations_keeps_its_anomaly():
    x, y = np.meshgrid(*[np.arange(12) * 200.0] * 2)
    gravity = core.prism_gravity([core.Prism(1000, 1200, 700, 900, 150, 800, 300, 20)], x, y)
    gravity += np.random.default_rng(0).normal(0, 0.001 * np.ptp(gravity), x.shape)
    grid = core.grid_points(x, y, gravity)
    found = core.interpret_survey(core.Field(grid.values, grid.cell), field_type="gravity")
    assert rms(found.field - grid.values) < 0.001 * np.ptp(gravity)


def test_the_smooth_flank_of_an_anomaly_shows_no_lines():
    block = core.Prism(6000, 6000, 4000, 5000, 400, 4000, 300, strike=20)
    x, y = np.meshgrid(np.arange(120) * 100.0, np.arange(120)[::-1] * 100.0)
    above, below = (core.prism_gravity([block], x, y, height=height) for height in (1, -1))
    check = core.check_grid((below - above) / 2, 100)
    assert (check.heading, check.stripes) == (None, 0)


@needs_data
def test_a_ridge_that_runs_out_of_the_grid_is_no_spike():
    """The ridge is a tie line. The border of a part must fare as it does within the whole."""
    survey = read_grid(DATA / "osborne_tmi.tif")[100:400, 150:450]
    part = np.s_[50:250, 50:250]
    difference = np.abs(core.denoise(survey[part]) - core.denoise(survey)[part])
    difference[7:-7, 7:-7] = 0
    assert np.nanmax(difference) < 7.5  # nT, where the ridge is 75 high
