"""map_edges on closed-form bodies, on scenes, on other people's models and on a real survey."""

import numpy as np
import pytest
from checkout import ROOT
from scipy import ndimage
from support import DATA, needs_data
from synthetic import osborne, scenes, scoring, trials
from synthetic.scenes import over_a_map
from synthetic.trials import KINDS, Judged, Trial

from pfedges import core

CASES = ROOT.parent / "shared" / "cases"
CELL = 100.0


def over_a_line(kind, depth, strike, shape=(150, 150), bend=0.0, seed=0):
    """The field at the pole of an endless contact or thin dyke, with 0.2 % of noise.

    It returns that, and a function for the distance of map points to the line's right.
    """
    sin, cos = np.sin(np.radians(strike)), np.cos(np.radians(strike))

    def to_the_right(x, y):
        return x * cos - y * sin + bend * np.sin((x * sin + y * cos) / 9000) - 37

    across = to_the_right(*scenes.points(shape, CELL))
    field = np.arctan(across / depth) if kind == "contact" else depth**2 / (across**2 + depth**2)
    field += np.random.default_rng(seed).normal(0, 0.002, shape)
    centre = (np.array(shape[::-1]) - 1) * CELL / 2
    return 100 * field, lambda xy: to_the_right(*(xy - centre).T)


def mapped(values, cell=CELL):
    return core.map_edges(core.Field(values, cell), field_type="pole")


@pytest.mark.parametrize("kind", ["contact", "dyke"])
@pytest.mark.parametrize(("depth", "strike"), [(100, 20), (300, 90), (800, 135), (2000, 60)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_lone_body_is_one_line_with_its_kind_depth_and_polarity(kind, depth, strike, sign):
    values, to_the_right = over_a_line(kind, depth, strike)
    lines = mapped(sign * values)
    (xy,), found = lines.vertices, {name: column[0] for name, column in lines.attributes.items()}
    assert found["kind"] == kind
    assert np.median(np.abs(to_the_right(xy))) < CELL + depth / 20
    assert found["length_m"] > 130 * CELL
    assert found["depth_m"] == pytest.approx(depth, rel=0.25, abs=CELL / 3)
    assert 0 < found["depth_sd_m"] < depth / 2
    if kind == "dyke":
        assert found["polarity"] == ("high" if sign > 0 else "low")
    else:
        east, north = (xy[-1] - xy[0]) / 10
        right_is_higher = sign * to_the_right(xy[0] + (north, -east)) > 0
        assert found["polarity"] == ("right" if right_is_higher else "left")


@pytest.mark.parametrize(
    ("kind", "depth", "strike"),
    [("dyke", 200, 0), ("dyke", 200, 45), ("contact", 600, 90), ("contact", 600, 100)],
)
def test_a_line_runs_whole_across_and_along_the_seams_of_blocks(kind, depth, strike):
    """There are four blocks, which meet in the middle of the grid."""
    values, to_the_right = over_a_line(kind, depth, strike, (660, 660), bend=300)
    (xy,) = mapped(values).vertices
    assert np.abs(to_the_right(xy)).max() < 2 * CELL
    assert np.hypot(*(xy[-1] - xy[0])) > 650 * CELL
    assert np.hypot(*np.diff(xy, axis=0).T).sum() < 1.01 * np.hypot(*(xy[-1] - xy[0]))


@pytest.mark.parametrize(("cell", "unit", "level"), [(0.25, 1e-6, 0), (5000, 1e4, 5e7)])
def test_the_map_does_not_depend_on_scale_unit_or_level(cell, unit, level):
    values = trials.geological("Units, dykes and faults (the mixture)", 4000).values
    usual, scaled = mapped(values), mapped(values * unit + level, cell)
    drawn = [xy * CELL / cell for xy in scaled.vertices]
    assert scoring.score(drawn, usual.vertices, CELL / 4).f1 > 0.99
    depths = [np.median(lines.attributes["depth_m"]) for lines in (usual, scaled)]
    assert depths[1] / cell == pytest.approx(depths[0] / CELL, rel=0.02)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_a_plane_has_no_lines(dtype):
    x, y = scenes.points((120, 130), CELL)
    assert not len(mapped((50_000 + 0.0123 * x - 0.0071 * y).astype(dtype)))


@pytest.mark.parametrize("shape", [(8, 8), (9, 700), (33, 17)])
@pytest.mark.parametrize("cell", [CELL, (10, 400)])
def test_small_and_narrow_grids_keep_their_lines_inside(shape, cell):
    lines = mapped(over_a_line("contact", 200, 10, shape)[0], cell)
    far = (np.array(shape[::-1]) - 1) * cell
    assert all((xy > -1).all() and (xy < far + 1).all() for xy in lines.vertices)


def test_scattered_empty_cells_do_not_break_a_line():
    values, _ = over_a_line("dyke", 300, 30)
    values[np.random.default_rng(0).random(values.shape) < 0.05] = np.nan
    assert len(mapped(values)) == 1


@pytest.mark.parametrize(("depth", "bottom"), [(1, 60), (3, 9), (12, 36)])
def test_a_winding_step_is_one_contact_however_thin(depth, bottom):
    values = over_a_map(lambda x, y: x > 6 * np.sin(y / 40), depth, bottom)
    assert mapped(values).attributes["kind"].tolist() == ["contact"]


@pytest.mark.parametrize(("radius", "depth"), [(3, 1), (4, 3), (5, 2), (12, 4)])
def test_a_plug_is_one_ring(radius, depth):
    (xy,) = mapped(over_a_map(lambda x, y: np.hypot(x, y) < radius, depth, noise=0.01)).vertices
    np.testing.assert_allclose(np.hypot(*(xy / CELL - (75, 74)).T), radius, atol=1.5)
    assert np.hypot(*np.diff(xy / CELL, axis=0).T).sum() > 5 * radius


def test_a_dyke_is_cut_where_its_polarity_reverses():
    values = over_a_map(lambda x, y: (np.abs(x - 0.2 * y) < 1) * np.sign(y - 20), 3)
    found = mapped(values).attributes
    assert found["polarity"][np.argsort(found["length_m"])].tolist() == ["high", "low"]


@pytest.mark.parametrize("side", [16, 32])
def test_a_small_grid_of_noise_has_no_lines(side):
    assert not len(mapped(np.random.default_rng(4000).normal(size=(side, side))))


def test_stripes_alone_have_no_lines():
    rng = np.random.default_rng(4000)
    levels = rng.normal(size=(40, 1)) + 0.1 * rng.normal(size=(40, 160))
    assert not len(mapped(ndimage.zoom(levels, (4, 1))))


def test_the_terraces_of_rounded_values_are_no_contacts():
    x, y = scenes.points((150, 150), CELL)
    assert not len(mapped(np.rint(50_000 + 0.0007 * x + 0.0003 * y)))
    body = core.prism_magnetic([core.Prism(0, 0, 5000, 6000, 500, 3000, 0.3, 20)], x, y)
    assert len(mapped(np.rint(body))) == 4


@pytest.fixture(scope="module")
def judged():
    """The scenes that need no GMT, on seeds that served neither to develop nor to report."""
    names = list(trials.SCENES)[:9]
    return {n: [Judged.of(trials.geological(n, seed)) for seed in (4000, 4001)] for n in names}


def test_scenes_shaped_like_geology(judged):
    scores = [np.mean([one.f1 for one in some]) for some in judged.values()]
    # These bounds, and those of the Noddy models and Osborne, are guards against regression.
    assert np.mean(scores) > 0.92
    assert min(scores) > 0.82


def test_what_is_rated_over_nine_tenths_is_right_that_often(judged):
    for name, some in judged.items():
        is_right = [one.is_on(*KINDS)[one.attributes["confidence"] > 0.9] for one in some]
        assert np.concatenate(is_right).mean() > 0.9, name


def test_kinds_and_depths(judged):
    every = [one for some in judged.values() for one in some]
    assert np.concatenate([one.dykes_named() for one in every]).mean() > 0.9
    faulted = [one for one in every if one.trial.truth("fault").size]
    found = np.concatenate([one.found(["fault"], one.named("fault")) for one in faulted])
    is_right = np.concatenate([one.is_on("fault")[one.named("fault")] for one in faulted])
    assert trials.f1(found, is_right) > 0.5
    for kind in KINDS:
        assert np.median(np.concatenate([one.depth_errors(kind)[0] for one in every])) < 0.15


@needs_data
@pytest.mark.parametrize(("is_gravity", "least"), [(False, 0.8), (True, 0.6)])
def test_noddy_models(is_gravity, least):
    assert np.mean([Judged.of(trials.noddy(n, is_gravity)).f1 for n in trials.NODDY]) > least


def test_melouahs_model_under_heavy_noise():
    """denoise and then LTHG reach 0.89."""
    assert np.mean([Judged.of(trials.melouah(seed)).f1 for seed in (4000, 4001)]) >= 0.89


@needs_data
def test_noddy_model_with_no_shallow_contact():
    assert not (trials.noddy(9).mapped().attributes["depth_m"] < 1000).any()


@needs_data
def test_six_dykes_are_drawn_once_each():
    found = trials.from_file(DATA / "truth" / "six_dykes.tif", (90, 0)).mapped().attributes
    assert found["kind"].tolist() == ["dyke"] * 6
    assert found["length_m"].min() > 3500


@needs_data
def test_a_dyke_at_low_latitude_is_one_line_at_its_depth():
    path = DATA / "truth" / "dyke_sill_batholith.tif"
    found = trials.from_file(path, (-15, 30)).mapped().attributes
    assert found["depth_m"][found["kind"] == "dyke"] == pytest.approx([300], rel=0.15)


@needs_data
@pytest.mark.parametrize(
    ("file", "direction"),
    [("pole-noise-drift.tif", (-20, 25)), ("shallow-thin-no-contacts.tif", (90, 0))],
)
def test_cases_with_known_outlines(file, direction):
    one = Judged.of(trials.from_file(CASES / file, direction, CASES / "outlines.geojson"))
    assert one.is_on("contact").mean() > 0.9
    assert one.found(["contact"]).mean() > 0.9


@needs_data
def test_osborne_repeats_between_its_odd_and_even_lines():
    halves = (Trial(values, 100, osborne.DIRECTION) for values in osborne.odd_and_even_lines())
    share, length = trials.repeats(*(half.mapped().vertices for half in halves))
    assert share > 0.75
    assert length > 400
