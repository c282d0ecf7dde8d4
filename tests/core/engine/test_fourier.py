"""The Fourier transform."""

import numpy as np
import pytest

from pfedges import core


@pytest.mark.parametrize(
    "transform",
    [
        core.derivative,
        core.zero_order_as,
        lambda field: core.reduce_to_pole(field, inclination=50, declination=30),
    ],
    ids=["derivative", "Riesz", "pole"],
)
def test_a_spike_does_not_ring_along_its_row_or_column(transform):
    values = np.zeros((200, 240))
    values[100, 120] = 1
    result = transform(core.Field(values, 10))
    for line in (result[100, 160:200], result[140:180, 120]):
        assert np.abs(np.diff(line, 4)).max() < 1e-6 * np.abs(result).max()
