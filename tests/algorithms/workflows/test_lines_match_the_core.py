import json

import numpy as np
import pytest
from support import DX, DY, points
from toolbox import TRANSFORM, read_features, write_grid

from pfedges import core

X, Y = points()
BODY = core.Prism(900, -500, 3000, 4000, 300, 4000, 2, strike=30)
ANGLES = {"inclination": -45, "declination": 20}
TOTAL = core.prism_magnetic([BODY], X, Y, **ANGLES) + np.random.default_rng(0).normal(0, 1, X.shape)


@pytest.mark.parametrize(
    ("output", "function"), [("OUTPUT", core.map_edges), ("BODIES", core.map_bodies)]
)
def test_they_are_the_features_of_the_toolbox(run, tmp_path, output, function):
    given = {"BODIES": tmp_path / "bodies.gpkg"}
    grid = write_grid(tmp_path / "a.tif", TOTAL)
    results = run("mapedges", INPUT=grid, FIELD=2, INCLINATION=-45, DECLINATION=20, **given)
    layer = read_features(results[output])
    found = function(core.Field(TOTAL, (DX, DY)), field_type="total", **ANGLES)
    features = json.loads(json.dumps(found.__geo_interface__, allow_nan=False))["features"]
    assert len(layer) == len(found) > 0
    corner = TRANSFORM[0] + DX / 2, TRANSFORM[3] - DY * (len(Y) - 0.5)
    for written, feature in zip(layer, features):
        start = np.reshape(feature["geometry"]["coordinates"], (-1, 2))[0] + corner
        np.testing.assert_allclose(start, written.pop("points")[0], rtol=0, atol=1e-3)
        assert {"fid": written["fid"], **feature["properties"]} == pytest.approx(written)
