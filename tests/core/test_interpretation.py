"""The whole job on arrays."""

import numpy as np
import pytest
import xarray as xr
from support import misfit
from synthetic import geology, scoring, trials
from synthetic.flying import Flight, fly

from pfedges import core


def test_a_striped_total_field_is_levelled_reduced_and_mapped_in_its_own_order():
    scene, angles = geology.scene(501, texture=0, beds=0), {"inclination": 55, "declination": 10}
    striped, _ = fly(scene, Flight(90, levelling=0.06), 1, (55, 10))
    axis = 100.0 * np.arange(200)
    field = core.Field(xr.DataArray(striped[::-1], {"y": axis, "x": axis}, ("y", "x")))
    found = core.interpret_survey(field, field_type="total", **angles)
    assert (found.is_reduced_to_pole, found.filter_name) == (True, "LTHG")
    assert found.levelled_along == pytest.approx((90, 400), rel=0.02)
    steps = core.denoise(core.microlevel(striped, 100))
    pole = core.reduce_to_pole(core.Field(steps, 100), **angles)
    assert misfit(found.field, pole[::-1]) < 0.01
    assert misfit(found.edges, core.lthg(core.Field(found.field, height=found.height))) < 1e-4
    lines = core.map_edges(field, field_type="total", **angles)
    np.testing.assert_equal(found.lines.attributes, lines.attributes)
    assert found.rose.sum() == pytest.approx(lines.attributes["length_m"].sum())


def test_a_vertical_gravity_gradient_gives_the_sides_and_the_top_of_a_block():
    block = core.Prism(6000, 6000, 4000, 5000, 400, 4000, 300, strike=20)
    x, y = np.meshgrid(np.arange(120) * 100.0, np.arange(120)[::-1] * 100.0)
    above, below = (core.prism_gravity([block], x, y, height=height) for height in (1, -1))
    field = core.Field(trials.noisy((below - above) / 2, 0.01, 0), 100)
    found = core.interpret_survey(field, field_type="gradient")
    assert not found.is_reduced_to_pole
    assert scoring.score(found.lines.vertices, scoring.outlines([block]), 100).f1 > 0.95
    for result in (found.lines, core.euler_depths(field, field_type="gradient")):
        assert np.median(result.attributes["depth_m"]) == pytest.approx(400, rel=0.2)


def test_dummies_are_emptied_and_counted():
    values = geology.scene(502, cells=100).grid()
    values[40, 40:45] = -99999
    with pytest.warns(UserWarning, match="dummy"):
        found = core.interpret_survey(core.Field(values, 100), field_type="pole")
    assert found.check.dummies == np.isnan(found.field).sum() == 5 and len(found.lines)


def test_near_the_equator_the_field_is_not_reduced_and_zeros_outside_are_emptied():
    values = geology.scene(502, cells=100).grid((10, 0)) + 500
    values[:30, :40] = 0
    field = core.Field(values, 100)
    found = core.interpret_survey(field, field_type="total", inclination=10, declination=0)
    assert (found.is_reduced_to_pole, found.filter_name) == (False, "Lk")
    np.testing.assert_array_equal(np.isnan(found.field), values == 0)
