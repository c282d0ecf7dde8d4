"""The closed forms that the other tests trust, against Harmonica."""

from dataclasses import replace

import numpy as np
import pytest
from support import peer, points

from pfedges import core

BODY = core.Prism(300, -200, 1200, 2000, 150, 900, 400)
# Some of these points lie right over the prism's edges and corners.
X, Y = np.meshgrid(np.arange(-1500, 1600, 600.0), np.arange(1800, -2000, -500.0))


@pytest.fixture(scope="module")
def harmonica():
    code = """
import harmonica as hm
at = np.array(x), np.array(y), np.full(np.shape(x), 50.0)
box = [-300, 900, -1200, 800, -900, -150]
fields = "g_z g_ee g_en g_ez g_nn g_nz g_zz".split()
result = {f: hm.prism_gravity(at, box, 400.0, field=f, parallel=False) for f in fields}
moment = [np.array([part]) for part in hm.magnetic_angles_to_vec(400.0, 20.0, -70.0)]
b = hm.prism_magnetic(at, box, moment, field="b", parallel=False)
result["tmi"] = np.tensordot(hm.magnetic_angles_to_vec(1.0, -53.0, 7.0), b, 1)
"""
    return {name: np.array(values) for name, values in peer(code, x=X, y=Y).items()}


def test_gravity(harmonica):
    ours = core.prism_gravity([BODY], X, Y, height=50)
    np.testing.assert_allclose(ours, harmonica["g_z"], rtol=1e-8)


@pytest.mark.parametrize("name", ["xx", "xy", "xz", "yy", "yz", "zz"])
def test_tensor(harmonica, name):
    ours = getattr(core.prism_tensor([BODY], X, Y, height=50), name)
    theirs = harmonica["g_" + name.replace("x", "e").replace("y", "n")]
    np.testing.assert_allclose(ours, theirs, atol=1e-8)


def test_magnetic_with_remanence(harmonica):
    angles = {"magnetization_inclination": 20, "magnetization_declination": -70}
    ours = core.prism_magnetic([BODY], X, Y, height=50, inclination=-53, declination=7, **angles)
    np.testing.assert_allclose(ours, harmonica["tmi"], rtol=1e-6)


def test_a_prism_turned_a_quarter_swaps_its_sides():
    turned = replace(BODY, width=BODY.length, length=BODY.width, strike=90)
    for field in (
        lambda prism: core.prism_gravity([prism], X, Y),
        lambda prism: core.prism_magnetic([prism], X, Y, inclination=30, declination=40),
    ):
        np.testing.assert_allclose(field(turned), field(BODY), rtol=1e-8)


def test_strike_is_clockwise_from_north():
    dyke = core.Prism(0, 0, 200, 9000, 100, 900, 300, strike=45)
    north_east, north_west = core.prism_gravity([dyke], [2000, -2000], [2000, 2000])
    assert north_east > 10 * north_west


def test_the_tensor_of_a_turned_prism_is_the_gradient_of_its_gravity():
    prisms, (x, y) = [replace(BODY, strike=33)], points(9, 11, 400, 400)
    tensor = core.prism_tensor(prisms, x, y)
    for component, (east, north) in ((tensor.xz, (0.05, 0)), (tensor.yz, (0, 0.05))):
        ahead, behind = (core.prism_gravity(prisms, x + s * east, y + s * north) for s in (1, -1))
        np.testing.assert_allclose(component, (ahead - behind) / 0.1 * 1e4, atol=1e-4)


@pytest.mark.parametrize("change", [{"bottom": 100}, {"width": 0}, {"top": 0}, {"x": np.nan}])
def test_an_impossible_prism_is_refused(change):
    with pytest.raises(core.InputError, match="prism's"):
        core.prism_gravity([replace(BODY, **change)], X, Y)
