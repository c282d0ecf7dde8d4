import numpy as np
import pytest
from qgis.core import QgsRasterLayer
from support import BODIES, DATA, misfit, needs_data, points, read_grid
from toolbox import CANOBIE, SMALL, TRANSFORM, write_grid, write_tensor

from pfedges import core

X, Y = points(41, 61)
DEPTH = 700.0


@pytest.fixture
def point_mass(tmp_path):
    """The tensor of a buried point, (3·r_i·r_j − r²·δ_ij) / r⁵, whose rows have known lengths."""
    to = {"X": -X, "Y": -Y, "Z": np.full_like(X, DEPTH)}
    r2 = X**2 + Y**2 + DEPTH**2
    files = {
        f"G{i}{j}": write_grid(
            tmp_path / f"{i}{j}.tif", 1e10 * (3 * to[i] * to[j] - r2 * (i == j)) / r2**2.5
        )
        for i, j in ("XX", "XY", "XZ", "YY", "YZ")
    }
    return files, {axis: 1e10 * np.sqrt(3 * to[axis] ** 2 + r2) / r2**2 for axis in to}


def test_directional_signals_of_a_point_mass(run, point_mass):
    files, lengths = point_mass
    results = run("directionalsignal", **files)
    for axis, expected in lengths.items():
        np.testing.assert_allclose(read_grid(results[f"OUTPUT_{axis}"]), expected, rtol=1e-6)


def test_ratio_and_sigmoid_derivative_of_a_point_mass(run, point_mass):
    files, lengths = point_mass
    expected = lengths["Z"] / np.hypot(lengths["X"], lengths["Y"])
    ratio = run.grid("tensorratio", **files)
    np.testing.assert_allclose(ratio, expected, rtol=1e-6)
    assert ratio[20, 30] == pytest.approx(np.sqrt(2))
    sigma = 1 / (1 + np.exp(-expected / 0.5))
    sigmoid = run.grid("sigmoidderivative", P=0.5, **files)
    np.testing.assert_allclose(sigmoid, sigma * (1 - sigma) / 0.5, rtol=1e-6)


def test_a_given_gzz_is_used_and_its_gaps_count(run, point_mass, tmp_path):
    files, _ = point_mass
    gzz = np.full(X.shape, 5e5)
    gzz[3, 4] = np.nan
    results = run("directionalsignal", GZZ=write_grid(tmp_path / "zz.tif", gzz), **files)
    np.testing.assert_allclose(read_grid(results["OUTPUT_Z"]), gzz, rtol=1e-6)
    assert np.isnan(read_grid(results["OUTPUT_X"])[3, 4])


def test_components_can_be_bands_of_one_file(run, point_mass, tmp_path):
    files, _ = point_mass
    stack = write_grid(tmp_path / "stack.tif", np.array([read_grid(f) for f in files.values()]))
    bands = {f"{name}_BAND": number for number, name in enumerate(files, 1)}
    stacked = run.grid("tensorratio", **dict.fromkeys(files, stack), **bands)
    np.testing.assert_array_equal(stacked, run.grid("tensorratio", **files))


@pytest.mark.parametrize(
    "change",
    [
        {"values": np.ones((110, 129))},
        {"transform": (TRANSFORM[0], *TRANSFORM[1:3], TRANSFORM[3] + 40, *TRANSFORM[4:])},
        {"transform": (TRANSFORM[0], 100.5, *TRANSFORM[2:])},
        {"crs": "EPSG:32755"},
    ],
    ids=["size", "origin", "cell", "crs"],
)
def test_components_that_do_not_line_up_are_refused(run, tmp_path, change):
    files = write_tensor(tmp_path)
    files["GYZ"] = write_grid(tmp_path / "other.tif", **{"values": np.ones((110, 130)), **change})
    assert "GYZ does not line up with GXX" in run.refusal("tensorratio", **files)


def test_invariants_and_eigenvalues_of_a_point_mass(run, point_mass):
    files, _ = point_mass
    size = 1e10 / (X**2 + Y**2 + DEPTH**2) ** 1.5
    found = run("tensoreigenvalues", **files) | run("tensorinvariants", **files)
    expected = {"1": 2 * size, "2": -size, "3": -size, "I1": -3 * size**2, "I2": 2 * size**3}
    for name, values in {**expected, "RATIO": 1}.items():
        np.testing.assert_allclose(read_grid(found[f"OUTPUT_{name}"]), values, rtol=1e-6)
    gradient = 3 * size * DEPTH * np.hypot(X, Y) / (X**2 + Y**2 + DEPTH**2)
    np.testing.assert_allclose(run.grid("tensorhorizontalgradient", **files), gradient, rtol=1e-6)


def test_each_convention_of_axes_gives_the_same_tensor(run, tmp_path):
    t = core.prism_tensor(BODIES, X, Y)
    north_first = core.Tensor(xx=t.yy, xy=t.xy, xz=t.yz, yy=t.xx, yz=t.xz, axes="north-east-down")
    upward = core.Tensor(xx=t.xx, xy=t.xy, xz=-t.xz, yy=t.yy, yz=-t.yz, axes="east-north-up")
    for other in (north_first, upward):
        np.testing.assert_allclose([*vars(other).values()], [*vars(t).values()], atol=1e-9)
    files = write_tensor(tmp_path)
    swapped = files | {
        a: files[b] for p in (("GXX", "GYY"), ("GXZ", "GYZ")) for a, b in (p, p[::-1])
    }
    east = [
        run("directionalsignal", AXES=n, **f)["OUTPUT_X"] for n, f in enumerate((files, swapped))
    ]
    np.testing.assert_array_equal(*map(read_grid, east))


def test_mixed_up_components_are_reported(run, tmp_path):
    files = write_tensor(tmp_path)
    run("tensorratio", **files | {"GXX": files["GXY"], "GXY": files["GXX"]})
    assert "should be zero" in run.log.warnings[0]
    assert "same band" in run.refusal("tensorratio", **files | {"GYZ": files["GXZ"]})
    assert "same band" in run.refusal("tensorratio", **dict.fromkeys(files, files["GXX"]))


TENSOR = core.prism_tensor(BODIES, X, Y)
_DOWN = {"EE": "xx", "NE": "xy", "ED": "xz", "NN": "yy", "ND": "yz", "DD": "zz"}
_NED = {name: getattr(TENSOR, own) for name, own in _DOWN.items()}
_FALCON = {n: _NED[n] for n in ("NE", "ND", "ED", "DD")} | {"UV": (TENSOR.yy - TENSOR.xx) / 2}
_UP = {n.replace("D", "U"): own * (-1 if n.count("D") == 1 else 1) for n, own in _NED.items()}


@pytest.mark.parametrize(
    ("pattern", "components", "given"),
    [
        ("FSF_G{}_2p67.tif", _NED, "NN"),
        ("FSF_G{}_2p67.tif", _NED, "DD"),
        ("nn survey g{}.tif", _FALCON, "UV"),
        ("Tennant_T{}_Ten.tif", vars(TENSOR), "xx"),
        ("G_{}.tif", _UP, "NU"),
        ("blockT{}.tif", vars(TENSOR), "xy"),
        ("OUTPUT_{}.tif", {name.upper(): own for name, own in vars(TENSOR).items()}, "ZZ"),
    ],
)
def test_one_component_leads_to_the_others(run, tmp_path, pattern, components, given):
    for name, values in components.items():
        write_grid(tmp_path / pattern.format(name), values)
        write_grid(tmp_path / f"other {pattern.format(name)}", -values[::-1])
    results = run("directionalsignal", GXX=tmp_path / pattern.format(given))
    for axis, expected in zip("XYZ", core.directional_signal(TENSOR)):
        np.testing.assert_allclose(read_grid(results[f"OUTPUT_{axis}"]), expected, rtol=1e-5)
    assert pattern.format(given) in run.log.infos[0] and not run.log.warnings


def test_components_are_found_among_the_layers_and_missing_ones_are_named(run, project, tmp_path):
    layers = {}
    for number, (name, values) in enumerate(_NED.items()):
        path = write_grid(tmp_path / f"{number}.tif", values)
        layers[name] = project.addMapLayer(QgsRasterLayer(path, f"Survey – G{name}"))
    expected = core.tensor_ratio(TENSOR)
    np.testing.assert_allclose(run.grid("tensorratio", GXX=layers["DD"]), expected, rtol=1e-5)
    project.removeMapLayer(layers["NE"])
    assert "in the project: GNE" in run.refusal("tensorratio", GXX=layers["DD"])


@pytest.mark.parametrize("budget", [{}, SMALL], ids=["whole", "in tiles"])
def test_a_height_gives_the_tensor_up_there(run, tmp_path, budget):
    x, y = points(260, 250)
    for name, values in vars(core.prism_tensor(BODIES, x, y)).items():
        path = write_grid(tmp_path / f"g{name}.tif", values)
    found = run.grid("tensorhorizontalgradient", GXX=path, HEIGHT=300, **budget)
    above = core.prism_tensor(BODIES, x, y, height=300)
    assert misfit(found, np.hypot(above.xz, above.yz)) < 0.01
    assert any("tiles" in text for text in run.log.infos) == bool(budget)


@pytest.mark.parametrize(("unit", "size", "choice"), [("", 1, 0), ("um/s2", 10, 0), ("", 1e-5, 4)])
def test_the_tensor_from_gravity_is_the_true_tensor(run, tmp_path, unit, size, choice):
    x, y = points(200, 180)
    grid = write_grid(tmp_path / "g.tif", core.prism_gravity(BODIES, x, y) * size, UnitType=unit)
    results = run("tensorfromgravity", INPUT=grid, GRAVITY_UNITS=choice)
    for name, values in vars(core.prism_tensor(BODIES, x, y)).items():
        assert misfit(read_grid(results[f"OUTPUT_{name.upper()}"]), values) < 0.01


@needs_data
def test_the_tensor_from_canobies_gravity_is_the_contractors(run):
    gravity = DATA / "canobie" / "FSF_gD_2P67_final.ERS"
    results = run("tensorfromgravity", INPUT=gravity, GRAVITY_UNITS=2)
    for name, file in CANOBIE.items():
        ours, theirs = (
            read_grid(f)[20:-20, 20:-20].ravel() for f in (results[f"OUTPUT_{name[1:]}"], file)
        )
        assert np.corrcoef(ours, theirs)[0, 1] >= 0.95
        assert 0.85 < ours.std() / theirs.std() < 1.15
    chosen = run.grid("tensorhorizontalgradient", **CANOBIE)
    assert not run.log.warnings
    np.testing.assert_array_equal(run.grid("tensorhorizontalgradient", GXX=CANOBIE["GYY"]), chosen)


def test_a_tensor_follows_microgals_and_warns_of_a_unit_that_it_does_not_know(run, tmp_path):
    values, truth = core.prism_gravity(BODIES, *points()), core.prism_tensor(BODIES, *points()).zz
    grid = write_grid(tmp_path / "a.tif", 1000 * values, UnitType="microGal")
    assert misfit(read_grid(run("tensorfromgravity", INPUT=grid)["OUTPUT_ZZ"]), truth) < 0.02
    run("tensorfromgravity", INPUT=write_grid(tmp_path / "b.tif", values, UnitType="mGl"))
    assert "“mGl”, which is no unit of gravity" in run.log.warnings[0]
