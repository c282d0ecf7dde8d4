"""The seams of the blocks, and of the bands of solutions, change no point."""

from functools import partial

import numpy as np
import pytest
from synthetic import scenes

from pfedges import core
from pfedges.core.base import margins
from pfedges.core.depths import repeats, tilt_depth


@pytest.mark.parametrize(
    "method",
    [
        partial(core.euler_depths, tolerance=50),
        partial(core.euler_depths, index=1, window=8),
        core.tilt_depths,
    ],
    ids=["euler", "classic", "tilt"],
)
def test_small_blocks_find_the_points_of_one_block(monkeypatch, method):
    rng = np.random.default_rng(2)
    values = scenes.terrain((210, 330), rng, 4)
    field = core.Field(np.where(scenes.outline(values.shape, rng), values, np.nan), (40, 60))

    def table():
        points = method(field, field_type="pole")
        numbers = (own for own in points.attributes.values() if own.dtype != object)
        rows = np.column_stack([points.x, points.y, *numbers])
        return rows[np.lexsort(rows[:, :2].round(3).T)]

    whole = table()
    for module, name, value in (
        (margins, "SIDE", 75),
        (repeats, "_BAND", 10),
        (tilt_depth, "_MARGIN", 12),  # Many searches then leave their block.
    ):
        monkeypatch.setattr(module, name, value)
    assert len(whole) > 40
    np.testing.assert_allclose(table(), whole, rtol=1e-6)
