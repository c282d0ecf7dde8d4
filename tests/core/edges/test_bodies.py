"""map_bodies on closed-form bodies, on noise, and on blocks that are planted in a real grid."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from support import DATA, needs_data, points
from synthetic import osborne, planted, scenes, scoring, trials
from synthetic.flying import minimum_curvature

from pfedges import core

CELL = 100.0


def bodies(values, cell=CELL, field_type="pole"):
    return core.map_bodies(core.Field(values, cell), field_type=field_type)


@pytest.mark.parametrize(("field_type", "sign"), [("pole", 1), ("pole", -1), ("gravity", -1)])
def test_a_block_has_its_outline_and_its_attributes(field_type, sign):
    block = core.Prism(6100, 5800, 1500, 3000, 300, 2500, sign * 200, strike=30)
    x, y = np.meshgrid(np.arange(120) * CELL, np.arange(90)[::-1] * 130.0)
    clean = (core.prism_gravity if field_type == "gravity" else core.prism_magnetic)([block], x, y)
    found = bodies(trials.noisy(clean, 0.02, 0), (CELL, 130), field_type)
    assert planted.overlaps(scoring.outlines([block]), found.vertices) > 0.75
    (row,) = (feature["properties"] for feature in found.__geo_interface__["features"])
    assert (row["rank"], row["polarity"]) == (1, "high" if sign > 0 else "low")
    assert row["area_m2"] == pytest.approx(1500 * 3000, rel=0.2)
    assert row["elongation"] == pytest.approx(2, rel=0.2)
    assert row["strike_deg"] == pytest.approx(30, abs=5)
    assert row["depth_m"] == pytest.approx(300, rel=0.3)
    # Gravity has not died away where the ground round the body is measured.
    assert row["amplitude"] == pytest.approx(np.abs(clean).max(), rel=0.25)


def test_a_rim_with_a_quiet_core_is_one_body_and_its_line_is_a_contact():
    values = scenes.over_a_map(lambda x, y: np.abs(np.hypot(x, y / 1.3) - 17) < 1, 2)
    trial = trials.Trial(values, CELL)
    lines, found = trial.with_bodies()
    assert found.attributes["area_m2"] == pytest.approx([np.pi * 1.3 * 1800**2], rel=0.2)
    assert set(lines.attributes["kind"]) == {"contact"}


def test_a_body_that_is_wider_than_the_overlap_of_blocks_is_found_across_their_seam():
    x, y = scenes.points((200, 700), CELL)
    radius = np.hypot(x, y / 0.7)
    (outline,) = bodies(trials.noisy(-np.arctan((radius - 6000) / 300), 0.005, 0)).vertices
    np.testing.assert_allclose(np.ptp(outline, axis=0), (12_000, 8400), rtol=0.06)


@pytest.mark.parametrize(
    ("shape", "cell", "length"),
    [((48, 700), (100, 100), 2000), ((54, 160), (100, 100), 6000), ((40, 320), (25, 200), 2000)],
    ids=["on a seam", "long, on a narrow grid", "on oblong cells"],
)
def test_a_block_is_found_once_wherever_it_lies(shape, cell, length):
    x, y = points(*shape, *cell)
    values = core.prism_magnetic([core.Prism(0, 0, length, 2200, 200, 3000, 1)], x, y)
    areas = bodies(trials.noisy(values, 0.005, 0), cell).attributes["area_m2"]
    assert areas == pytest.approx([2200 * length], rel=0.2)


@pytest.mark.parametrize("angle", [0.9, 1.2])
def test_the_beads_that_gridding_makes_of_a_dyke_are_no_bodies(angle):
    along, across = (a.ravel() for a in np.meshgrid(np.arange(-60, 60, 0.5), np.arange(-60, 61, 5)))
    beside = along * np.cos(angle) - across * np.sin(angle)
    gridded = minimum_curvature(along, across, 100 / (1 + (beside / 1.2) ** 2), (120, 120))
    assert not len(bodies(gridded))


def test_a_small_plug_has_its_amplitude_and_its_line():
    values = core.prism_magnetic(
        [core.Prism(0, 0, 500, 500, 200, 2000, 1)], *points(81, 81, 100, 100)
    )
    lines, found = trials.Trial(values, CELL).with_bodies()
    assert found.attributes["amplitude"] == pytest.approx([values.max()], rel=0.2)
    assert found.attributes["area_m2"] == pytest.approx([500**2], rel=0.25)
    assert lines.attributes["kind"].tolist() == ["contact"]


@pytest.mark.parametrize("seed", [0, 5])
def test_a_stripe_that_only_the_border_closes_is_no_body(seed):
    rng = np.random.default_rng(seed)
    stripes = np.interp(np.arange(150), 4 * np.arange(60), rng.normal(size=60))
    assert not len(bodies(stripes + rng.normal(0, 0.05, (150, 150))))


def test_the_terraces_of_rounded_values_are_no_bodies():
    block = core.Prism(0, 0, 1000, 2000, 200, 2000, 1)
    values = np.rint(core.prism_magnetic([block], *points(81, 81, 100, 100)) / 20)
    assert bodies(values).attributes["polarity"].tolist() == ["high"]


def test_bare_ground_between_dykes_is_no_body():
    def crossing_dykes(x, y):
        sides = [x * np.cos(turn) + y * np.sin(turn) for turn in (0.3, 1.7, 3.5, 4.9)]
        return np.any([np.abs(side - 14) < 1 for side in sides], axis=0)

    lines, found = trials.Trial(scenes.over_a_map(crossing_dykes, 2), CELL).with_bodies()
    assert "low" not in found.attributes["polarity"]
    assert set(lines.attributes["kind"]) == {"dyke"}


@pytest.mark.parametrize(("side", "blur"), [(16, 0), (32, 0), (60, 0), (120, 1.5), (160, 3)])
@pytest.mark.parametrize("field_type", ["gravity", "pole"])
def test_noise_has_no_bodies(side, blur, field_type):
    noise = ndimage.gaussian_filter(np.random.default_rng(4000).normal(size=(side, side)), blur)
    assert not len(bodies(noise, field_type=field_type))


@needs_data
def test_blocks_that_are_planted_in_osborne_are_outlined():
    survey = trials.from_file(DATA / "osborne_tmi.tif", osborne.DIRECTION)
    trial, outlines = planted.with_blocks(replace(survey, values=survey.values[:300, :300]), 4000)
    found = trial.bodies()
    assert np.median(planted.overlaps(outlines, found.vertices)) > 0.7
    assert found.attributes["rank"].tolist() == list(range(1, len(found) + 1))
