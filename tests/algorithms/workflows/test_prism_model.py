"""pfedges:prismmodel."""

from dataclasses import astuple

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsVectorLayer
from support import BODIES, misfit, points, read_grid
from toolbox import georeference, read_features

from pfedges import core
from pfedges.core.forward.paper_models import PRESETS
from pfedges.core.forward.prisms import corners

TABLE = [value for body in BODIES for value in astuple(body)]
GRID = {"EXTENT": "-5000,5000,-4000,4000", "CELL_SIZE": 100}
X, Y = points(80, 100, 100, 100)


def test_a_table_of_prisms_gives_their_fields_and_outlines(run, tmp_path):
    results = run("prismmodel", PRISMS=TABLE, OUTPUT_XZ=tmp_path / "xz.tif", **GRID)
    np.testing.assert_allclose(read_grid(results["OUTPUT"]), core.prism_gravity(BODIES, X, Y))
    xz = core.prism_tensor(BODIES, X, Y).xz
    np.testing.assert_allclose(read_grid(results["OUTPUT_XZ"]), xz, atol=1e-9)
    first, second = read_features(results["OUTLINES"])
    assert (first["strike"], first["top"], second["contrast"]) == (25, 400, -200)
    assert {*map(tuple, second["points"])} == {(x, y) for x in (1200, 2800) for y in (-2100, -100)}
    run("tilt", INPUT=results["OUTPUT"])
    assert not run.log.warnings

    text = ",".join(map(str, TABLE))
    magnetic = run.grid("prismmodel", PRISMS=text, FIELD=1, INCLINATION=40, DECLINATION=-20, **GRID)
    expected = core.prism_magnetic(BODIES, X, Y, inclination=40, declination=-20)
    np.testing.assert_allclose(magnetic, expected, atol=1e-6)


def polygons(crs, shapes):
    layer = QgsVectorLayer(
        f"Polygon?crs={crs}&field=TOP:double&field=contrast:string", "", "memory"
    )
    for ring, *attributes in shapes:
        feature = QgsFeature(layer.fields())
        feature.setGeometry(QgsGeometry.fromPolygonXY([[QgsPointXY(*point) for point in ring]]))
        feature.setAttributes(attributes)
        layer.dataProvider().addFeature(feature)
    return layer


@pytest.mark.parametrize(
    ("crs", "origin", "metres"),
    [("EPSG:32754", (5e5, 7e6), (1, 1)), ("EPSG:4326", (20, 60), (55_800, 111_412))],
)
def test_drawn_rectangles_are_prisms(run, crs, origin, metres):
    prisms = [core.Prism(*astuple(body)[:5], 2000, *astuple(body)[6:]) for body in BODIES]
    layer = polygons(crs, [(corners(p) / metres + origin, p.top, str(p.contrast)) for p in prisms])
    (west, east), (south, north) = (np.array([[-5e3, -4e3], [5e3, 4e3]]) / metres + origin).T
    extent = f"{west},{east},{south},{north} [{crs}]"
    output = run("prismmodel", POLYGONS=layer, BOTTOM=2000, EXTENT=extent, CELL_SIZE=100)["OUTPUT"]
    assert misfit(read_grid(output), core.prism_gravity(prisms, X, Y)) < 0.002
    assert georeference(output)[3].GetAuthorityCode(None) == crs[5:]
    assert "set BOTTOM" in run.refusal("prismmodel", POLYGONS=layer)


def test_prisms_that_make_no_model_are_refused(run, tmp_path):
    triangle = polygons("EPSG:32754", [([(5e5, 7e6), (5.1e5, 7e6), (5e5, 7.01e6)], 100, "1")])
    assert "not a rectangle" in run.refusal("prismmodel", POLYGONS=triangle, BOTTOM=900)
    assert "nowhere" in run.refusal("prismmodel")
    assert "twice" in run.refusal("prismmodel", PRESET=1, PRISMS=TABLE)
    assert "Row 2" in run.refusal("prismmodel", PRISMS=TABLE[:-1])
    assert "no gravity tensor" in run.refusal("prismmodel", PRESET=1, OUTPUT_XX=tmp_path / "a.tif")
    assert "MB are free" in run.refusal("prismmodel", PRESET=1, CELL_SIZE=0.01)


def test_noise_is_seeded_and_has_the_size_asked_for(run):
    clean = run.grid("prismmodel", PRISMS=TABLE)
    one, again, other = (run.grid("prismmodel", PRISMS=TABLE, NOISE=2, SEED=s) for s in (1, 1, 2))
    np.testing.assert_array_equal(one, again)
    assert np.std(one - clean) == pytest.approx(0.02 * np.abs(clean).max(), rel=0.02)
    assert abs(np.corrcoef((one - clean).ravel(), (other - clean).ravel())[0, 1]) < 0.02
    uniform = run.grid("prismmodel", PRISMS=TABLE, NOISE=2, NOISE_KIND=1)
    assert np.ptp(uniform - clean) == pytest.approx(0.02 * np.abs(clean).max(), rel=0.01)


@pytest.mark.parametrize(("number", "preset"), list(enumerate(PRESETS.values(), 1)), ids=PRESETS)
def test_each_preset_holds_its_bodies_inside_its_grid(run, number, preset):
    results = run("prismmodel", PRESET=number)
    assert read_grid(results["OUTPUT"]).shape == (preset.side / preset.cell + 1,) * 2
    outlines = np.vstack([feature["points"] for feature in read_features(results["OUTLINES"])])
    if np.ptp(outlines[:, 1]) > 10 * preset.side:  # A two-dimensional body has only a side there.
        outlines = outlines[outlines[:, 0] < 10 * preset.side, 0]
    assert -preset.cell / 2 <= outlines.min() <= outlines.max() <= preset.side and len(outlines)
    assert preset.chosen in run.log.infos[0]
