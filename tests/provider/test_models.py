"""The ready-made models."""

import numpy as np
import pytest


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
