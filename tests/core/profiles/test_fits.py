"""Profiles and their fits, against the fields of prisms and other people's models."""

from functools import partial

import numpy as np
import pytest
from support import needs_data
from synthetic import profile_scenes, trials
from synthetic.profile_scenes import FIELDS, KINDS, scene, scores

from pfedges import core
from pfedges.core.base import Layout
from pfedges.core.base.blocks import WindowedGrid
from pfedges.core.profiles import fitting
from pfedges.core.profiles.track import line_across, values_at

X, Y = np.meshgrid(np.arange(161) * 50.0, np.arange(120, -1, -1) * 50.0)
DYKE = core.Prism(4000, 3000, 30, 60_000, 200, 3000, 2)
POLE = core.prism_magnetic([DYKE], X, Y)
ACROSS = [(200, 3000), (7800, 3000)]


def fit_of(values, line=ACROSS, cell=50, **options):
    found = core.profile(core.Field(values, cell), line, **{"field_type": "pole", **options})
    fit = {name: column[0] for name, column in found.fit.attributes.items()}
    return {**fit, "x": found.fit.x[0], "y": found.fit.y[0]}


@pytest.mark.parametrize("field_type", FIELDS)
def test_a_lone_source_is_named_and_measured_nine_times_in_ten(field_type):
    found = scores(scene(seed, kind, field_type) for seed in range(500, 504) for kind in KINDS)
    assert min(found[name] for name in ("kind", "depth", "dip")) >= 0.9


def test_the_errors_cover_the_truth_among_neighbours():
    """Twice a true deviation would cover 95 %. The bound guards against regression."""
    found = scores(
        (
            scene(seed, kind, field_type, noise=0.003, neighbours=2)
            for seed in range(500, 503)
            for kind in KINDS
            for field_type in FIELDS[:2]
        ),
        at_the_middle=True,
    )
    assert min(found[name] for name in ("has depth", "depth covered", "dip covered")) >= 0.8


def test_the_dip_is_down_from_the_direction_of_the_profile():
    leaning = profile_scenes.Source("dyke", 4000, 200, 3000, 30, 50, 1)
    values = np.tile(core.prism_magnetic(leaning.prisms(), X[0], 0), (len(X), 1))
    assert fit_of(values)["dip_deg"] == pytest.approx(50, abs=1)
    assert fit_of(values, ACROSS[::-1])["dip_deg"] == pytest.approx(130, abs=1)
    top, _, _, foot = core.profile(core.Field(values, 50), ACROSS, field_type="pole").section
    assert top == pytest.approx((3800, 200), abs=10)
    assert foot - top == pytest.approx((2800 / np.tan(np.radians(50)), 2800), rel=0.1)


@pytest.mark.parametrize(
    "line",
    [[(1500, 500), (6500, 5500)], [(200, 200), (3000, 3000), (7800, 3500), (200, 5800)]],
    ids=["at 45°", "bent, and back again"],
)
def test_the_depth_is_true_however_the_line_crosses(line):
    fit = fit_of(POLE, line)
    assert (fit["kind"], fit["polarity"]) == ("dyke", "high")
    assert fit["x"] == pytest.approx(4000, abs=10) and fit["depth_m"] == pytest.approx(
        200, rel=0.03
    )
    assert abs(fit["strike_deg"] - 90) == pytest.approx(90, abs=1)


def test_the_fit_stays_when_the_grid_is_negated_scaled_and_tilted():
    one, other = fit_of(POLE), fit_of(50_000 + 0.01 * X - 0.02 * Y - 1e-3 * POLE)
    assert (one["polarity"], other["polarity"]) == ("high", "low")
    for name in ("depth_m", "dip_deg", "distance_m"):
        assert other[name] == pytest.approx(one[name], rel=0.01)


def test_oblong_and_turned_cells_give_the_same_source():
    cell = core.Cell(40, 90, rotation=25)
    rows, columns = np.indices((80, 200))
    east, north = np.tensordot(cell.steps, [rows - 40, columns - 100], 1)
    values = core.prism_gravity([core.Prism(0, 0, 1500, 60_000, 300, 2000, 200, 10)], east, north)
    fit = fit_of(values, [(100, 39 * 90), (7900, 39 * 90)], cell, field_type="gravity")
    assert fit["kind"] == "body"
    expected = {"depth_m": 300, "width_m": 1500, "bottom_m": 2000, "dip_deg": 90, "strike_deg": 10}
    assert {name: fit[name] for name in expected} == pytest.approx(expected, rel=0.05)


def test_remanence_turns_the_dip_but_not_the_depth():
    deep = core.Prism(4000, 3000, 30, 200_000, 200, 50_000, 2)
    angles = {"magnetization_inclination": 60, "magnetization_declination": 90}
    fit = fit_of(core.prism_magnetic([deep], X, Y, **angles))
    assert fit["depth_m"] == pytest.approx(200, rel=0.03)
    assert abs(fit["dip_deg"] - 90) == pytest.approx(30, abs=2)


def test_the_stronger_of_two_anomalies_is_fitted():
    weak = core.prism_magnetic([core.Prism(1500, 3000, 10, 60_000, 150, 3000, 1)], X, Y)
    assert fit_of(POLE + weak)["x"] == pytest.approx(4000, abs=25)


def test_one_wild_cell_is_not_the_main_anomaly():
    values = POLE.copy()
    values[60, 30] += 3 * POLE.max()
    assert fit_of(values)["depth_m"] == pytest.approx(200, rel=0.05)


def test_a_deep_source_has_a_strike_on_a_narrow_survey():
    values = core.prism_gravity([core.Prism(4000, 0, 100, 1e6, 1200, 20_000, 300)], X, Y)[:21]
    fit = fit_of(values, [(0, 500), (8000, 500)], field_type="gravity")
    assert (fit["depth_m"], fit["dip_deg"]) == pytest.approx((1200, 90), rel=0.05)


def test_what_the_data_do_not_fix_is_left_empty():
    rng = np.random.default_rng(0)
    noise = core.Field(rng.standard_normal(X.shape), 50)
    for line in rng.uniform(0, 6000, (25, 2, 2)):
        fit = core.profile(noise, line, field_type="pole").fit.attributes
        assert fit["kind"][0] is None and np.isnan(fit["depth_m"][0]) and fit["remark"][0]
    assert fit_of(3 + 0.01 * X)["remark"] == fitting.NO_ANOMALY
    assert fit_of(POLE, [(3700, 0), (4300, 6000)])["remark"] == fitting.ALONG_THE_STRIKE
    assert fit_of(POLE, [(3900, 0), (4100, 0)])["remark"] == fitting.TOO_SHORT
    pipe = fit_of(core.prism_magnetic([core.Prism(4000, 3000, 100, 100, 300, 5000, 1)], X, Y))
    assert pipe["remark"] == fitting.ROUND and np.isnan([pipe["dip_deg"], pipe["strike_deg"]]).all()
    assert abs(pipe["depth_m"] - 300) < 2 * pipe["depth_sd_m"]


def test_samples_follow_the_field_and_empty_cells_stay_empty():
    values = np.where(np.abs(X - 2000) < 130, np.nan, POLE)
    field, line = core.Field(values, 50), [(-1000, 1000), (7000, 4500)]
    found = core.profile(field, line, field_type="pole", filters=[partial(core.lthg, alpha=3)])
    x, y, given = found.samples.x, found.samples.y, found.samples.attributes
    np.testing.assert_allclose(given["distance_m"], np.hypot(x + 1000, y - 1000), atol=1e-6)
    is_empty = (x < -25) | (np.abs(x - 2000) < 125)
    for name in ("value", "lthg"):
        np.testing.assert_array_equal(np.isnan(given[name]), is_empty)
    assert (
        np.nanmax(np.abs(given["value"] - core.prism_magnetic([DYKE], x, y))) < 0.005 * POLE.max()
    )
    assert 0 <= np.nanmin(given["lthg"]) < np.nanmax(given["lthg"]) <= 1
    assert found.fit.attributes["depth_m"][0] == pytest.approx(200, rel=0.03)


def test_the_filters_of_a_total_field_are_taken_at_the_pole():
    block, angles = core.Prism(4000, 3000, 2000, 2000, 200, 1000, 1), {"declination": 60}
    angles["inclination"] = 40
    total = core.Field(core.prism_magnetic([block], X, Y, **angles), 50)
    samples = core.profile(total, ACROSS, field_type="total", filters=[core.thg], **angles).samples
    true = core.thg(core.Field(core.prism_magnetic([block], X, Y), 50))[60, 4:-4]
    assert np.abs(samples.attributes["thg"] - true).max() < 0.03 * true.max()


def test_a_long_line_reads_little_of_a_huge_grid():
    read = []

    def plane(window):
        rows, columns = np.ogrid[window]
        read.append(rows.size * columns.size)
        return 2.0 * rows - columns

    places = np.linspace((3.3, 9.1), (39_000.7, 30_000.2), 49_000).T
    found = values_at(WindowedGrid(plane, (40_000, 40_000), core.Cell(1, 1)), places)
    np.testing.assert_allclose(found, 2 * places[0] - places[1], atol=1e-6)
    assert sum(read) < 0.02 * 40_000**2


def test_a_line_across_is_square_on_the_ground_and_runs_eastward():
    layout, cell = Layout((10, 0.002, 0, 61, 0, -0.001), (500, 500)), core.Cell(110, 110)
    for path in ([(10.2, 60.6), (10.6, 60.8)], [(10.6, 60.8), (10.2, 60.6)]):  # north-east
        start, end = line_across(np.array(path), np.array([10.4, 60.7]), 1000, layout, cell)
        assert (start + end) / 2 == pytest.approx((10.4, 60.7), abs=0.002)
        assert (end - start) * (55_000, 110_000) == pytest.approx((14_142, -14_142), rel=0.01)


@pytest.mark.parametrize(
    ("line", "cause"),
    [([(1, 1), (1, 1)], "no length"), ([1, 2], "unclear"), ([(0, 0), (1e12, 0)], "CRS")],
)
def test_a_bad_line_is_refused(line, cause):
    with pytest.raises(core.InputError, match=cause):
        fit_of(POLE, line)


@needs_data
def test_the_dyke_of_uieda_and_others_is_found_at_a_low_latitude():
    found = [profile_scenes.fitted(one) for one in profile_scenes.published_dyke()]
    assert {fit["kind"] for fit in found} == {"dyke"}
    assert np.median([fit["dip_deg"] for fit in found]) == pytest.approx(90, abs=10)
    assert np.mean([abs(fit["depth_m"] - 300) < 2 * fit["depth_sd_m"] for fit in found]) >= 0.8


@needs_data
def test_the_errors_cover_the_contacts_of_noddy():
    """The bounds guard against regression."""
    scenes = (one for n in trials.NODDY for one in profile_scenes.noddy(n, False, count=3))
    found = scores(scenes, at_the_middle=True)
    assert found["has depth"] >= 0.65 and min(found["depth covered"], found["dip covered"]) >= 0.75
