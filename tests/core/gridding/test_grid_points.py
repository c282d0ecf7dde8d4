"""grid_points, against closed forms, GMT and real surveys."""

from collections import Counter

import numpy as np
import pytest
from scipy import interpolate, ndimage
from support import misfit, needs_data, peak_memory
from synthetic import gridded, osborne
from synthetic.data import rms

from pfedges import core
from pfedges.core.base.inverses import inverses
from pfedges.core.base.progress import reporting
from pfedges.core.gridding import covariance

BODIES = (
    core.Prism(-900, 600, 1500, 1100, 350, 1500, 300, strike=25),
    core.Prism(1200, -900, 1000, 1400, 450, 1800, -200),
)


def field(x, y):
    return core.prism_gravity(BODIES, np.atleast_2d(x), np.atleast_2d(y)).reshape(np.shape(x))


def lines(heading=0.0, spacing=200.0, step=20.0, half=3000.0):
    along, across = np.meshgrid(
        np.arange(-half, half + 1, step), np.arange(-half, half + 1, spacing)
    )
    along[1::2] = along[1::2, ::-1]
    sin, cos = np.sin(np.radians(heading)), np.cos(np.radians(heading))
    return (across * cos + along * sin).ravel(), (along * cos - across * sin).ravel()


def error(grid):
    return misfit(grid.values, field(*np.meshgrid(grid.x, grid.y)))


def at(grid, x, y):
    return grid.values[np.abs(grid.y - y).argmin(), np.abs(grid.x - x).argmin()]


def test_the_inverses_are_numpys():
    factors = np.random.default_rng(4000).normal(size=(3, 61, 90))
    matrices = factors @ factors.swapaxes(1, 2)
    found = inverses(np.tril(matrices))
    np.testing.assert_allclose(found, np.linalg.inv(matrices), atol=1e-10)


@pytest.mark.parametrize("heading", [0, 37, 90, 152])
@pytest.mark.parametrize("order", ["as flown", "shuffled", "sorted by x"])
def test_the_lines_are_found_in_any_order(heading, order):
    x, y = lines(heading, half=2000)
    pick = {"shuffled": np.random.default_rng(4000).permutation(len(x)), "sorted by x": x.argsort()}
    x, y = (axis[pick.get(order, slice(None))] for axis in (x, y))
    grid = core.grid_points(x, y, field(x, y))
    assert (grid.cell, set(grid.use)) == (50, {"used"})
    assert grid.spacing == pytest.approx(200, rel=0.03)
    assert abs((grid.heading - heading + 90) % 180 - 90) < 1
    assert error(grid) < 0.005
    assert np.isfinite(grid.misfit).all() and rms(grid.misfit) < 1e-3 * field(x, y).std()


def test_line_names_part_two_sensors_whose_readings_alternate():
    x, y = lines(spacing=400)
    x, y = np.column_stack([x, x + 200]).ravel(), y.repeat(2)
    names = np.array([f"L{east:.0f}" for east in x], object)
    assert core.grid_points(x, y, field(x, y), line=names).spacing == pytest.approx(200)


@pytest.mark.parametrize("method", ["strike", "minimum curvature"])
@pytest.mark.parametrize("level", [0, 979_000])
def test_a_plane_stays_a_plane(method, level):
    x, y = np.random.default_rng(4001).uniform(0, 900, (2, 300)) + np.array([[5e5], [7e6]])
    grid = core.grid_points(x, y, level + 0.02 * (x - 5e5) - 0.01 * (y - 7e6), method=method)
    truth = level + 0.02 * (grid.x - 5e5) - 0.01 * (grid.y[:, None] - 7e6)
    assert np.nanmax(np.abs(grid.values - truth)) < 1e-3
    flat = core.grid_points(x, y, np.full(300, level), method=method).values
    assert np.nanmax(np.abs(flat - level)) < 1e-6


def test_minimum_curvature_is_the_thin_plate_spline():
    x, y = np.random.default_rng(4002).uniform(-3000, 3000, (2, 500))
    grid = core.grid_points(x, y, field(x, y), cell=25, method="minimum curvature")
    nodes = [axis[20:-20:5, 20:-20:5] for axis in np.meshgrid(grid.x, grid.y)]
    spline = interpolate.Rbf(x, y, field(x, y), function="thin_plate")(*nodes)
    assert misfit(grid.values[20:-20:5, 20:-20:5], spline) < 0.002


@pytest.mark.parametrize("name", gridded.SCENES)
def test_the_vertical_derivative_beats_gmt(name):
    errors = (
        gridded.derivative_errors(truth := gridded.SCENES[name](seed), gridded.flown(truth, seed))
        for seed in (4000, 4001)
    )
    ours = np.mean([gridded.over_gmt(own)[0] for own in errors])
    assert ours < (0.5 if name == "Oblique dykes" else 1.0)


@pytest.mark.parametrize("pattern", ["lines", "stations"])
def test_no_trend_is_invented(monkeypatch, pattern):
    """A field with no trend comes out no more streaked than where strikes are ruled out."""

    def streakiness():
        values = core.grid_points(*readings, cell=100).values
        slopes = np.dot(np.dstack(np.gradient(ndimage.laplace(values))), [1, 1j])[12:144, 12:144]
        mean, size = (ndimage.uniform_filter(part, 18) for part in (slopes**2, abs(slopes) ** 2))
        return np.mean(np.abs(mean) / size)

    truth = gridded.without_trend(4003)
    rows, columns = np.random.default_rng(4003).uniform(0, 160, (2, 1200))
    readings = 100 * columns, -100 * rows, ndimage.map_coordinates(truth, (rows, columns))
    readings = gridded.flown(truth, 4003) if pattern == "lines" else readings
    ours = streakiness()
    monkeypatch.setattr(covariance, "_HANDICAP", 1e9)
    assert ours < 1.1 * streakiness()


def test_each_kind_of_bad_point_is_named_and_does_no_harm():
    x, y = lines()
    rng = np.random.default_rng(4004)
    values = field(x, y) + rng.normal(0, 0.002, len(x))
    clean = core.grid_points(x + 5e5, y + 7e6, values)
    x, y, expected = x + 5e5, y + 7e6, np.full(len(x), "used", object)
    values[[50, 900, 901]], expected[[50, 900, 901]] = (-99999, np.nan, 1e32), "no value"
    x[[7, 70]], y[7], expected[[7, 70]] = (0, np.nan), 0, "misplaced"
    values[[2000, 3100, 3101]] += 3, -2, -2
    values[5000:5009] += rng.uniform(20, 90, 9) * (-1) ** np.arange(9)
    expected[[2000, 3100, 3101, *range(5000, 5009)]] = "spike"
    twice = np.r_[: len(x), 4000:4500]
    grid = core.grid_points(x[twice], y[twice], values[twice])
    assert grid.use.tolist() == [*expected, *["duplicate"] * 500]
    assert misfit(grid.values, clean.values) < 1e-3
    assert grid.misfit[2000] == pytest.approx(3, abs=0.02)
    assert np.isnan(grid.misfit[[7, 50, 70, 900]]).all()
    assert "spike" not in core.grid_points(x, y, values, keep_all=True).use


@pytest.mark.parametrize("depth", [30, 40, 100])
def test_the_anomaly_of_a_shallow_body_is_no_spike(depth):
    x, y = lines()
    squared = x**2 + y**2 + depth**2
    dipole = 1e4 * (3 * depth**2 - squared) * depth**3 / squared**2.5
    noise = np.random.default_rng(4005).normal(0, 0.05, len(x))
    assert set(core.grid_points(x, y, dipole + noise, cell=100).use) == {"used"}


def test_a_wild_station_is_a_spike():
    x, y = np.random.default_rng(4006).uniform(-3000, 3000, (2, 900))
    grid = core.grid_points(x, y, field(x, y) + 100 * (np.arange(900) == 5))
    assert np.flatnonzero(grid.use != "used").tolist() == [5]
    assert grid.heading is None and error(grid) < 0.02


@pytest.mark.parametrize("is_shuffled", [False, True])
@pytest.mark.parametrize("heading", [0, 60])
def test_tie_lines_that_disagree_do_not_show(heading, is_shuffled):
    flight, ties = lines(heading), np.array(lines(heading + 90, 1900)) + 7
    x, y = np.hstack([flight, ties])
    is_tie = np.arange(len(x)) >= len(flight[0])
    order = np.random.default_rng(4007).permutation(len(x)) if is_shuffled else slice(None)
    grid = core.grid_points(x[order], y[order], (field(x, y) + 0.3 * is_tie)[order])
    assert np.mean((grid.use == "tie line") == is_tie[order]) > 0.99
    assert error(grid) < 0.005
    assert np.nanmedian(grid.misfit[is_tie[order]]) == pytest.approx(0.3, abs=0.01)


def test_a_square_mesh_keeps_both_directions_at_one_level():
    x, y = np.hstack([lines(0, 400), np.array(lines(90, 400)) + 7])
    grid = core.grid_points(x, y, field(x, y) + 0.3 * (np.arange(len(x)) >= len(x) / 2))
    assert set(grid.use) == {"used"}
    assert np.nanstd(grid.values - field(*np.meshgrid(grid.x, grid.y))) < 0.02


def test_a_square_mesh_that_is_level_is_left_alone():
    x, y = np.hstack([lines(0, 400), np.array(lines(90, 400)) + 7])
    levelled, plain = (core.grid_points(x, y, field(x, y), keep_all=keep) for keep in (False, True))
    assert misfit(levelled.values, plain.values) < 1e-4


def test_the_turns_of_a_walk_are_no_tie_lines():
    x, y = lines(spacing=50, half=1000)
    assert set(core.grid_points(x, y, field(x, y)).use) == {"used"}


@pytest.mark.parametrize("flaw", ["jitter", "held positions"])
def test_a_walk_with_a_poor_receiver(flaw):
    x, y = lines(spacing=200, step=4, half=1000)
    values = field(x, y)
    if flaw == "jitter":
        x, y = np.random.default_rng(4009).normal([x, y], 5)
    else:
        x, y = (
            axis.reshape(11, -1)[:, ::10].repeat(10, axis=1)[:, :501].ravel() for axis in (x, y)
        )
    grid = core.grid_points(x, y, values)
    assert grid.cell == 50 and np.isfinite(grid.values[2:-2, 2:-2]).all()
    assert error(grid) < 0.003


def test_a_dyke_that_one_station_on_each_line_sees_is_no_spike():
    x, y = lines(spacing=100, step=25, half=500)
    dyke = 800 / (1 + ((y - x / 4) / 4) ** 2) + np.random.default_rng(4009).normal(0, 1, len(x))
    assert set(core.grid_points(x, y, dyke).use) == {"used"}


@pytest.mark.parametrize("extra", ["base", "profile", "lines"])
def test_regional_stations_with_something_denser_among_them(extra):
    rng = np.random.default_rng(4009)
    denser = {
        "base": rng.normal(0, 2, (2, 40)),
        "profile": np.outer([1, 0.3], np.arange(-2000, 2000, 10)),
        "lines": lines(spacing=100, step=10, half=500),
    }
    x, y = np.hstack([denser[extra], rng.uniform(-2500, 2500, (2, 300))])
    grid = core.grid_points(x, y, field(x, y))
    assert 20 <= grid.cell <= 150 and set(grid.use) == {"used"}
    assert np.isfinite(grid.values[np.ix_(abs(grid.y) < 2000, abs(grid.x) < 2000)]).all()
    assert error(grid) < 0.03


def test_round_bodies_get_no_streaks_along_the_lines():
    rng = np.random.default_rng(4009)
    sources = np.column_stack([rng.uniform(-2500, 2500, (40, 2)), rng.uniform(200, 500, 40)])

    def bodies(x, y):
        return sum(z**3 / ((x - u) ** 2 + (y - v) ** 2 + z * z) ** 1.5 for u, v, z in sources)

    def roughness(method):
        grid = core.grid_points(x, y, bodies(x, y), method=method)
        return np.abs(ndimage.laplace(grid.values - bodies(*np.meshgrid(grid.x, grid.y)))).mean()

    x, y = lines(half=2400)
    assert roughness("strike") < roughness("minimum curvature")


def test_a_block_flown_on_another_heading_and_further_apart_is_kept_and_filled():
    (x, y), (u, v) = lines(0, 100, half=1500), lines(90, 300, half=1500)
    x, y = np.r_[x - 1550, u + 1550], np.r_[y, v]
    grid = core.grid_points(x, y, field(x, y))
    assert set(grid.use) == {"used"} and np.isfinite(grid.values).all()
    assert error(grid) < 0.01


def test_a_gap_stays_empty_but_one_missing_line_does_not():
    x, y = lines()
    keep = (np.hypot(x - 1000, y - 1000) > 700) & (x != -2000) & (x + y > -4000)
    grid = core.grid_points(x[keep], y[keep], field(x, y)[keep])
    assert np.isnan([at(grid, 1000, 1000), at(grid, 1000, 1450), at(grid, -2500, -2500)]).all()
    assert np.isfinite([at(grid, -2000, 500), at(grid, 1000, 1750), at(grid, 3000, 3000)]).all()
    assert ndimage.label(np.isnan(grid.values))[1] == 2
    assert error(grid) < 0.005


def test_stations_whose_spacing_varies_tenfold():
    rng = np.random.default_rng(4008)
    sparse, dense = (np.array(lines(0, s, s, half)) for s, half in ((400, 3200), (40, 600)))
    x, y = np.hstack(
        [sparse + rng.normal(0, 60, sparse.shape), dense + rng.normal(0, 6, dense.shape)]
    )
    small = 0.3 / (1 + (x**2 + y**2) / 80**2) ** 1.5
    grid = core.grid_points(x, y, field(x, y) + small)
    assert grid.heading is None and 15 <= grid.cell <= 25
    assert np.isfinite(grid.values[20:-20, 20:-20]).all()
    assert at(grid, 0, 0) - field(0.0, 0.0) == pytest.approx(0.3, rel=0.05)
    assert error(grid) < 0.02


@pytest.mark.parametrize("seed", range(4010, 4030))
def test_any_small_set_of_points_gives_a_grid_near_its_values(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([10, 14, 40, 200]))
    x, y = np.round(rng.standard_t(2, (2, count)) * rng.choice([3, 1000]))
    values = rng.normal(size=count) * 10.0 ** rng.integers(-9, 9)
    grid = core.grid_points(x, y, values)
    assert np.nanmax(np.abs(grid.values)) < 3 * np.abs(values).max()
    assert np.isfinite(grid.misfit[grid.use == "used"]).all()


def test_the_unit_and_the_threads_change_nothing():
    x, y = lines(20, half=1500)
    with core.threads(1):
        grid = core.grid_points(x, y, field(x, y))
    scaled = core.grid_points(x, y, 1e-5 * field(x, y) + 9.8)
    assert misfit((scaled.values - 9.8) * 1e5, grid.values) < 1e-5


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"x": np.zeros(9331)}, "along one line"),
        ({"values": np.full(9331, np.nan)}, "Only 0 of the 9331"),
        ({"values": [1, 2]}, "different lengths"),
        ({"values": ["a"] * 9331}, "must be numbers"),
        ({"cell": 0.001}, "too many cells"),
        ({"cell": 5000}, "choose a size near 50 m"),
        ({"cell": -1}, "above 0"),
        ({"method": "idw"}, "choose one of"),
    ],
)
def test_refusals(change, words):
    x, y = lines()
    with pytest.raises(core.InputError, match=words):
        core.grid_points(**{"x": x, "y": y, "values": x + y, **change})


def test_memory_grows_no_faster_than_the_survey_and_progress_is_steady():
    peaks = []
    for half in (3000, 9500):
        (x, y), shares = lines(half=half), []
        with peak_memory() as peak, reporting(shares.append):
            core.grid_points(x, y, np.sin(x / 500 + y / 900))
        peaks += peak
    assert peaks[1] < 10 * peaks[0]
    assert np.diff(shares).min() > -1e-9 and np.diff(shares).max() < 0.15


@needs_data
def test_the_tie_lines_of_osborne_are_found_and_do_not_show():
    _, is_tie, x, y, values = osborne.readings()
    grid = core.grid_points(x, y, values)
    assert (grid.cell, round(grid.heading)) == (50, 90)
    assert not grid.lag and not grid.correction.any()
    assert Counter(grid.use[is_tie]).keys() == {"tie line"}
    assert Counter(grid.use[~is_tie]).keys() == {"used"}
    assert core.check_grid(grid.values, 50).tie_lines == 0


@needs_data
def test_withheld_stations_of_southern_africa():
    stations = gridded.african_stations()
    assert core.grid_points(*stations, cell=20_000).heading is None  # They come sorted by latitude.
    fold = np.random.default_rng(4000).integers(0, 3, len(stations[0]))
    misfits = np.hstack([gridded.withheld_misfits(stations, fold == n, 5000) for n in range(3)])
    assert gridded.over_gmt(np.array([rms(own) for own in misfits]))[0] < 1
