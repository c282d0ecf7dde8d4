"""Downward continuation, against the closed form at the lower level."""

import numpy as np
import pytest
from support import misfit, ragged

from pfedges import core
from pfedges.core.depths.downward import continued_down
from pfedges.core.tiles.budgeted_field import BudgetedField

X, Y = np.meshgrid(np.arange(-100, 101) * 100.0, np.arange(100, -101, -1) * 100.0)


TYPES = {core.prism_gravity: "gravity", core.prism_magnetic: "pole"}


def bodies(top):
    return [
        core.Prism(-3000, 2000, 4000, 6000, top, top + 3000, 1, 30),
        core.Prism(3500, -2500, 3000, 2500, top, top + 2000, -1),
        core.Prism(4000, 4500, 300, 5000, top, top + 3000, 3, 110),
    ]


def survey(model, top, noise):
    values = model(bodies(top), X, Y)
    return values + np.random.default_rng(4000).normal(0, noise * values.std(), X.shape)


@pytest.mark.parametrize("model", [core.prism_gravity, core.prism_magnetic])
@pytest.mark.parametrize("noise", [0, 0.002, 0.02])
def test_it_comes_far_nearer_the_truth_than_the_survey_is(model, noise):
    values = ragged(survey(model, 800, noise))
    lower = (
        core.downward_continuation(
            core.Field(values + 500, 100), field_type=TYPES[model], depth=400
        )
        - 500
    )
    truth = model(bodies(800), X, Y, height=-400)
    assert np.array_equal(np.isnan(lower), np.isnan(values))
    assert misfit(lower, truth) < 0.3 * misfit(values, truth)


@pytest.mark.parametrize("model", [core.prism_gravity, core.prism_magnetic])
@pytest.mark.parametrize("top", [300, 800, 1500])
@pytest.mark.parametrize("noise", [0, 0.01])
def test_the_limit_lies_above_the_sources_and_is_safe(model, top, noise):
    field = core.Field(values := survey(model, top, noise), 100)
    deepest = continued_down(BudgetedField.of(field), TYPES[model], None, None).deepest
    assert 0.4 * top < deepest < top
    lower = core.downward_continuation(field, field_type=TYPES[model], depth=deepest)
    truth = model(bodies(top), X, Y, height=-min(deepest, 0.98 * top))
    assert misfit(lower, truth) < 0.6 * misfit(values, truth)
    with pytest.raises(core.InputError, match=f"by {deepest:g} m at most"):
        core.downward_continuation(field, field_type=TYPES[model], depth=1.1 * deepest)


@pytest.mark.parametrize(("top", "bottom"), [(300, 3300), (300, 600), (1000, 4000), (3000, 6000)])
@pytest.mark.parametrize("noise", [0, 0.01, 0.05])
def test_the_limit_of_gravity_lies_above_a_lone_block(top, bottom, noise):
    values = core.prism_gravity([core.Prism(0, 0, 5000, 6000, top, bottom, 300, 20)], X, Y)
    values += np.random.default_rng(4000).normal(0, noise * values.std(), X.shape)
    field = BudgetedField.of(core.Field(values, 100))
    assert 0.3 * top < continued_down(field, "gravity", None, None).deepest < top


def test_more_noise_damps_more():
    field = core.Field(survey(core.prism_magnetic, 800, 0.002), 100)
    own, told = (
        continued_down(BudgetedField.of(field), "pole", 200, noise) for noise in (None, 20)
    )
    assert own.noise == pytest.approx(0.002 * survey(core.prism_magnetic, 800, 0).std(), rel=0.2)
    assert told.wavelength > 1.3 * own.wavelength


@pytest.mark.parametrize("values", [np.random.default_rng(4000).normal(size=X.shape), 0 * X])
def test_noise_and_a_constant_cannot_be_continued(values):
    with pytest.raises(core.InputError, match="at all"):
        core.downward_continuation(core.Field(values, 100))
