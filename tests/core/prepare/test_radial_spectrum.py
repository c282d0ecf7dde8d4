"""The radially averaged power spectrum, on arrays."""

import numpy as np
import pytest

from pfedges import core

NOISE = np.random.default_rng(0).normal(0, 3, (200, 240))


def test_white_noise_has_a_level_spectrum_of_its_own_variance():
    assert np.median(core.radial_spectrum(core.Field(NOISE, 50)).power) == pytest.approx(
        9 * 50**2, rel=0.05
    )


def test_the_height_of_the_field_deepens_its_sources():
    spectrum = core.radial_spectrum(core.Field(NOISE, 50, height=200))
    assert np.nanmedian(spectrum.depth) == pytest.approx(200, rel=0.05)


def test_a_bare_array_is_explained():
    with pytest.raises(core.InputError, match="takes a Field"):
        core.radial_spectrum(NOISE)
