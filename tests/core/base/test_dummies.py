"""Which values stand for an empty cell, in grids and in readings."""

import numpy as np
import pytest
from support import BODIES, points

from pfedges import core
from pfedges.core.base import dummies
from pfedges.core.gridding.screening import without_value

FIELD = core.prism_magnetic(BODIES, *points())
FIELD = np.asarray(300 * FIELD / np.abs(FIELD).max())


@pytest.mark.parametrize("value", [2047.5, 4095, -777.7, 1234.5678])
@pytest.mark.parametrize("field", [FIELD, FIELD.round(), FIELD.astype("f") + 48_000])
def test_a_patch_of_any_far_off_value_however_the_grid_is_cut(field, value):
    values = field.copy()
    values[20:23, 30:33] = values[70, 5] = value
    expected = {float(values[70, 5]): 10}
    assert dummies.find(values) == expected
    for rows in (1, 7):
        parts = (values[start : start + rows] for start in range(0, len(values), rows))
        assert dummies.identify(map(dummies.tally, parts)) == expected


def test_several_dummies_do_not_hide_each_other():
    values = FIELD.copy()
    values[0, :4], values[9, :5], values[50, 0], values[60, :2] = 2047.5, 4095, -99999, 1e32
    assert dummies.find(values) == {2047.5: 4, 4095: 5, -99999: 1, dummies.HUGE: 2}


def test_a_burst_of_one_value_among_readings():
    readings = FIELD.ravel() + 48_000
    readings[100:106] = 4095
    assert np.flatnonzero(without_value(readings)).tolist() == list(range(100, 106))


def test_true_flats_and_true_peaks_are_data():
    x, y = points(40, 40, 1, 1)
    pipe = 9000 / (1 + 4 * (x**2 + y**2)) ** 1.5  # Its peak is four equal cells.
    dyke = 9000 / (1 + 4 * (x - 0.5) ** 2)
    lone_peak = FIELD.copy()
    lone_peak[50, 50] = 20_000
    for values in (
        np.maximum(FIELD, 12.5),
        np.clip(core.lthg(core.Field(FIELD, 100)), 0.1, 0.8),
        np.digitize(FIELD, [0, 10, 20]) ** 4.0 + 1,
        np.where(FIELD > 0, 255.0, 1),
        np.full((20, 20), 4095.0),
        pipe,
        dyke,
        lone_peak,
        pipe.repeat(3, axis=0).repeat(3, axis=1),
    ):
        assert not dummies.find(values)
