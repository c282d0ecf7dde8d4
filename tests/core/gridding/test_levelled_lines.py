"""Errors of level are removed before gridding, and what was not surveyed is left out."""

from collections import Counter

import numpy as np
import pytest
from support import needs_data
from synthetic.unlevelled import Errors

from pfedges import core

BLOCKS = (
    core.Prism(100, 190, 70, 50, 14, 60, 0.3, strike=30),
    core.Prism(200, 90, 50, 80, 18, 70, -0.2),
)


def field(x, y, bodies=BLOCKS):
    return core.prism_magnetic(bodies, x[None], y[None])[0]


def walk(ties=(), count=21):
    """Lines 15 m apart, to and fro: x, y, and the direction of each reading."""
    y, x = np.meshgrid(np.arange(0, 301, 4.0), 15.0 * np.arange(count))
    y[1::2], way = y[1::2, ::-1], np.resize([1, -1], count).repeat(y.shape[1])
    across = np.arange(-2, 15 * count - 11, 4.0)
    x, y = (
        np.r_[x.ravel(), np.tile(across, len(ties))],
        np.r_[y.ravel(), np.repeat(ties, across.size)],
    )
    return x, y, np.pad(way, (0, len(x) - len(way)))


def noisy(values, seed=0):
    return (values + np.random.default_rng(seed).normal(0, 0.1, len(values))).round(2)


def gridded(x, y, values, **options):
    return core.grid_points(x, y, values, cell=7.5, method="minimum curvature", **options)


@pytest.mark.parametrize("ties", [(), (30.5, 150.5, 270.5)])
def test_heading_error_lag_and_a_second_day_are_removed_together(ties):
    x, y, way = walk(ties)
    error = 4 * way + 30 * (x > 140) * (way != 0)
    grid = gridded(x, y + 5 * way, noisy(field(x, y) + error))
    assert grid.lag == pytest.approx(5, rel=0.1)
    assert (error + grid.correction)[way != 0].std() < 0.4
    plain = gridded(x, y + 5 * way, noisy(field(x, y) + error), level=False)
    assert not plain.lag and not plain.correction.any()


def test_lines_that_are_stored_in_one_direction_lose_their_heading_error():
    x, y, way = walk()
    order = np.lexsort((y, x))
    grid = gridded(x[order], y[order], noisy(field(x, y) + 4 * way)[order])
    np.testing.assert_allclose(grid.correction, -4 * way[order], atol=0.3)


@pytest.mark.parametrize("seed", range(12))
def test_a_sound_survey_stays_as_it_is_with_a_contact_or_a_dyke_along_its_lines(seed):
    rng = np.random.default_rng(seed)
    count, depth = rng.choice([6, 10, 21]), rng.uniform(3, 10)
    x, y, _ = walk([(), (150.5,), (30.5, 150.5, 270.5)][seed % 3], count)
    side, width = 15 * (count // 2) + rng.choice([0, 7.5]), rng.choice([2, 5000])
    body = core.Prism(side + width / 2, 150, width, 9000, depth, 500, 1 if width < 9 else 0.1)
    grid = gridded(x, y, noisy(field(x, y, [body, *BLOCKS[: seed % 2]]), seed))
    assert not grid.lag and not grid.correction.any()
    assert set(grid.use) <= {"used", "tie line"}


@needs_data
def test_nine_tenths_of_the_errors_on_osbornes_lines_are_removed():
    assert min(Errors(heading=3, lag=35, second_day=30).removed()) > 0.9


def test_each_stretch_that_was_not_surveyed_is_named():
    x, y, _ = walk()
    values, expected = noisy(field(x, y)), np.full(len(x), "used", object)
    x[401:415], y[401:415], expected[401:415] = x[400], y[400], "frozen fix"
    values[571:590], expected[571:590] = values[570], "repeated value"
    rng = np.random.default_rng(1)
    for burst in (slice(900, 990), slice(1100, 1107), slice(-12, None)):
        values[burst], expected[burst] = rng.uniform(-3e4, 3e4, len(x[burst])), "spike"
    grid = gridded(x, y, values)
    assert grid.use.tolist() == expected.tolist()
    assert np.nanmax(np.abs(grid.misfit[expected == "used"])) < 3


@pytest.mark.parametrize("wait", [30, 5000])
def test_the_wait_before_a_take_off_is_no_anomaly(wait):
    x, y, _ = walk()
    pad = np.random.default_rng(2).normal([[143], [150]], 0.3, (2, wait))
    values = noisy(np.r_[field(*pad) + 150, field(x, y)])
    grid = gridded(np.r_[pad[0], x], np.r_[pad[1], y], values)
    assert grid.use.tolist() == ["standing still"] * wait + ["used"] * len(x)


@pytest.mark.parametrize("wander", [0.02, 0.5, 1.5])
def test_a_drone_waits_under_a_wandering_fix_and_flies_to_its_first_line(wander):
    knots = np.random.default_rng(6).normal([[143], [150]], wander, (2, 31))
    pad = np.array([np.interp(np.arange(600) / 20, np.arange(31), own) for own in knots])
    along = np.arange(len(walk()[0]))
    lines = [np.interp(np.arange(0, along[-1], 0.2), along, own) for own in walk()[:2]]
    x, y = np.hstack([pad, np.linspace(pad[:, -1], (0, 0), 260).T, lines])
    is_still = (
        gridded(x, y, noisy(field(x, y) + 150 * (np.arange(len(x)) < 600))).use == "standing still"
    )
    assert is_still[:600].all() and is_still.sum() < 630


@pytest.mark.parametrize("corner", [0, 5e5])
def test_rows_with_no_fix_are_left_out_in_any_share(corner):
    x, y, _ = (own.repeat(5) for own in walk())
    values, has_fix = noisy(field(x, y)), np.arange(len(x)) % 5 == 0
    grid = gridded(*((own + corner) * has_fix for own in (x, y)), values)
    assert Counter(grid.use[~has_fix]).keys() == {"misplaced"}
    assert np.mean(grid.use[has_fix] == "used") > 0.999


def test_closer_readings_and_repeats_at_pegs_are_all_used():
    along = np.r_[0:120:10, 120:160:1.5, 160:301:10]
    y, x = (own.ravel() for own in np.meshgrid(along, np.arange(0, 301, 50.0)))
    assert set(gridded(x, y, noisy(field(x, y))).use) == {"used"}
    x, y, _ = (own[::3] for own in walk())
    x, y = np.repeat([x, y], np.random.default_rng(4).integers(1, 6, len(x)), axis=1)
    assert set(gridded(x, y, noisy(field(x, y))).use) <= {"used", "duplicate"}


def test_a_long_loss_of_lock_and_a_value_that_sticks_to_the_end():
    x, y, _ = walk()
    values = noisy(field(x, y) + 48_000)
    values[300:500] -= 25_000
    values[-100:] = values[-101]
    use = gridded(x, y, values).use
    assert Counter(use) == {"spike": 200, "repeated value": 100, "used": len(x) - 300}


def test_shuffled_rows_lose_their_lag():
    x, y, way = walk()
    order = np.random.default_rng(5).permutation(len(x))
    grid = gridded(x[order], (y + 3 * way)[order], noisy(field(x, y))[order])
    truth = core.prism_magnetic(BLOCKS, *np.meshgrid(grid.x, grid.y))
    assert np.nanstd(grid.values - truth) < 0.01 * np.ptp(truth)


def test_two_sensors_that_change_sides_at_each_turn():
    y, x = np.meshgrid(np.arange(0, 301, 2.0), 7.5 * np.arange(40))
    is_back, is_high = np.arange(40) // 2 % 2 == 1, np.isin(np.arange(40) % 4, (1, 2))
    y[is_back], error = y[is_back, ::-1], 6.0 * is_high.repeat(y.shape[1])
    grid = gridded(x.ravel(), y.ravel(), noisy(field(x.ravel(), y.ravel()) + error))
    assert (error + grid.correction).std() < 0.3


def test_a_peg_at_the_origin_may_be_read_many_times():
    x, y = np.random.default_rng(3).uniform(0, 300, (2, 300)) * (np.arange(300) % 20 > 0)
    assert "misplaced" not in gridded(x, y, noisy(field(x, y))).use


@pytest.mark.parametrize("step", [20, 70])
def test_a_corridor_of_six_lines_is_a_survey(step):
    along, across = (own.ravel() for own in np.meshgrid(np.arange(0, 6e4, step), 50 * np.arange(6)))
    grid = core.grid_points(along, across, np.sin(along / 900) + across / 500, cell=50)
    assert grid.values.shape[0] == 6
    assert np.abs(grid.values - np.sin(grid.x / 900) - grid.y[:, None] / 500).max() < 0.01
