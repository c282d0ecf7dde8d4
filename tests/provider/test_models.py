"""The ready-made models."""

import numpy as np
import pytest
from support import BODIES, points, write_grid

from pfedges import core


@pytest.mark.parametrize(
    ("model", "first", "last", "options"),
    [
        ("magneticedges", "reducetopole", "lthg", {"INCLINATION": -53, "DECLINATION": 7}),
        ("gravityedges", "removetrend", "nsas", {"ORDER": 2}),
    ],
)
def test_a_ready_made_model_equals_its_steps(run, survey, model, first, last, options):
    step = run(first, INPUT=survey, **options)["OUTPUT"]
    step = run("upwardcontinuation", INPUT=step, HEIGHT=150)["OUTPUT"]
    whole = run.grid(model, INPUT=survey, HEIGHT=150, **options)
    np.testing.assert_array_equal(whole, run.grid(last, INPUT=step))


@pytest.mark.parametrize("ticks", [["MICROLEVEL"], ["DENOISE"], ["MICROLEVEL", "DENOISE"]], ids=str)
@pytest.mark.parametrize(
    ("model", "options"), [("magneticedges", {"DATE": 1990}), ("gravityedges", {})]
)
def test_a_tick_puts_cleaning_in_front(run, tmp_path, model, options, ticks):
    rng = np.random.default_rng(0)
    values = core.prism_gravity(BODIES, *points()) + rng.normal(0, 0.005, (110, 130))
    values += rng.normal(0, 0.03, 130)
    grid = write_grid(tmp_path / "two.tif", np.array([0 * values, values]))
    cleaned = {"INPUT": grid, "BAND": 2}
    for tick in ticks:
        cleaned = {"INPUT": run(tick.lower(), **cleaned)["OUTPUT"]}
    ticked = run.grid(model, INPUT=grid, BAND=2, **options, **dict.fromkeys(ticks, True))
    np.testing.assert_array_equal(ticked, run.grid(model, **cleaned, **options))
    assert not np.array_equal(ticked, run.grid(model, INPUT=grid, BAND=2, **options))
