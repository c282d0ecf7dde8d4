"""What the core takes as a grid: plain, masked and xarray grids."""

import numpy as np
import pytest
from support import BODIES, points, ragged

from pfedges import core


def test_masked_and_integer_arrays_are_grids():
    whole = np.ma.masked_invalid(np.round(ragged(core.prism_gravity(BODIES, *points())) * 1000))
    integers = np.ma.array(whole.filled(-9999).astype("int32"), mask=whole.mask)
    expected = core.tilt(core.Field(whole.filled(np.nan), 100))
    np.testing.assert_array_equal(core.tilt(core.Field(integers, 100)), expected)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: core.Field(np.zeros(100), 1), "2-D array"),
        (lambda: core.Field(np.zeros((20, 20), complex), 1), "real numbers"),
        (lambda: core.Field(np.zeros((20, 20)), (10, -10)), "cell height"),
        (lambda: core.Field(np.zeros((20, 20)), 10, height=-5), "HEIGHT"),
        (lambda: core.tilt(np.zeros((20, 20))), "takes a Field"),
    ],
)
def test_misuse_is_explained(make, words):
    with pytest.raises(core.InputError, match=words):
        make()
