"""map_edges and trace_edges, as a notebook calls them."""

import json

import numpy as np
import pytest
import scoring
import xarray as xr
from support import DX, DY, TRANSFORM, points, read_features, write_grid

from pfedges import core

X, Y = points()
BODY = core.Prism(900, -500, 3000, 4000, 300, 4000, 2, strike=30)
ANGLES = {"inclination": -45, "declination": 20}
TOTAL = core.prism_magnetic([BODY], X, Y, **ANGLES) + np.random.default_rng(0).normal(0, 1, X.shape)


def f1(lines, origin=(0, 0)):
    return scoring.score([xy + origin for xy in lines.vertices], scoring.outlines([BODY]), DX).f1


def test_lines_lie_on_the_body_in_the_coordinates_of_the_grid():
    south_up = xr.DataArray(TOTAL, {"y": Y[:, 0], "x": X[0]}, ("y", "x"))[::-1]
    assert f1(core.map_edges(core.Field(south_up), field_type="total", **ANGLES)) > 0.95
    plain = core.map_edges(core.Field(TOTAL, (DX, DY)), field_type="total", **ANGLES)
    assert f1(plain, (X.min(), Y.min())) > 0.95
    gradient = core.thg(core.Field(core.prism_magnetic([BODY], X, Y), (DX, DY)))
    assert f1(core.trace_edges(south_up.copy(data=gradient[::-1]).T)) > 0.95


def test_they_are_the_lines_of_the_toolbox(run, tmp_path):
    grid = write_grid(tmp_path / "a.tif", TOTAL)
    layer = read_features(
        run("mapedges", INPUT=grid, FIELD=2, INCLINATION=-45, DECLINATION=20)["OUTPUT"]
    )
    lines = core.map_edges(core.Field(TOTAL, (DX, DY)), field_type="total", **ANGLES)
    features = json.loads(json.dumps(lines.__geo_interface__, allow_nan=False))["features"]
    assert len(layer) == len(lines) > 0
    corner = TRANSFORM[0] + DX / 2, TRANSFORM[3] - DY * (len(Y) - 0.5)
    for written, feature in zip(layer, features):
        start = np.add(feature["geometry"]["coordinates"][0], corner)
        np.testing.assert_allclose(start, written.pop("points")[0], rtol=0, atol=1e-3)
        assert {"fid": written["fid"], **feature["properties"]} == pytest.approx(written)


def test_a_flat_grid_has_no_lines_but_has_their_attributes():
    lines = core.map_edges(core.Field(np.ones((40, 50)), 10), field_type="gravity")
    assert (len(lines), lines.__geo_interface__["features"]) == (0, [])
    assert list(lines.attributes) == [
        *("confidence", "strike_deg", "length_m", "depth_m", "kind", "polarity", "depth_sd_m")
    ]


@pytest.mark.parametrize(
    ("height", "options", "words"),
    [
        (0, {"field_type": "magnetic"}, "choose one of"),
        (0, {"field_type": "total", "inclination": 50}, "needs an inclination and a declination"),
        (0, {"field_type": "gravity", **ANGLES}, "take neither"),
        (100, {"field_type": "pole"}, "its own heights"),
    ],
)
def test_misuse_of_map_edges_is_explained(height, options, words):
    with pytest.raises(core.InputError, match=words):
        core.map_edges(core.Field(TOTAL, 100, height=height), **options)


@pytest.mark.parametrize("options", [{"follow": "up"}, {"min_strength": 2}, {"min_length": -1}])
def test_misuse_of_trace_edges_is_explained(options):
    with pytest.raises(core.InputError, match=f"{next(iter(options)).upper()} is"):
        core.trace_edges(TOTAL, 100, **options)
