"""The automatic map of real surveys, against mapped geology and against itself."""

from dataclasses import replace

import numpy as np
import pytest
from support import needs_data
from synthetic import mapped, planted, trials

pytestmark = needs_data


@pytest.fixture(scope="module")
def maps():
    return {key: mapped.survey(key).trial.with_bodies() for key in mapped.SURVEYS}


def test_the_measure_gives_1_to_the_truth_and_nothing_to_chance():
    survey = mapped.survey("clearlake")
    assert survey.skill(survey.truth()) == pytest.approx(1, abs=0.01)
    turned = [np.array([60_000, 94_000]) - line for line in survey.geology["fault"]]
    assert abs(survey.skill(survey.sampled(turned))) < 0.08


def test_the_map_is_full_and_has_skill(maps):
    skills = []
    for key, (lines, bodies) in maps.items():
        survey = mapped.survey(key)
        drawn = survey.sampled(lines.vertices, bodies.vertices)
        assert survey.ground_per_line(drawn) <= 45, key
        skills.append(survey.skill(drawn))
    assert np.mean(skills) > 0.135  # a guard against regression


def test_the_strongest_crests_are_drawn(maps):
    shares = [
        mapped.obvious_share(mapped.survey(key).trial, lines.vertices + bodies.vertices)
        for key, (lines, bodies) in maps.items()
    ]
    assert min(shares) >= 0.75 and np.mean(shares) >= 0.9


def test_the_margins_of_intrusions_are_seldom_named_dykes(maps):
    for key in ("highlands", "wales", "southwest"):
        assert mapped.survey(key).dykes_on_margins(maps[key][0]) <= 1 / 3, key


def test_lines_that_are_named_faults_lie_on_mapped_faults_more_often_than_by_chance(maps):
    survey, (lines, _) = mapped.survey("highlands"), maps["highlands"]
    drawn = survey.sampled(lines.vertices)
    faults = drawn.only(lines.attributes["kind"][drawn.line] == "fault")
    hits, chance = survey.shares(faults, survey.truth("fault"))
    assert len(faults) > 400 and hits[0] > 1.5 * chance[0]


def test_the_gravity_low_of_clear_lake_is_a_body(maps):
    found, gravity = maps["clearlake"][1], mapped.survey("clearlake").trial.values
    lows = [xy for xy, p in zip(found.vertices, found.attributes["polarity"]) if p == "low"]
    middle = gravity[50:130, 30:100]
    row, column = np.add(np.unravel_index(np.nanargmin(middle), middle.shape), (50, 30))
    lowest = 500 * complex(column, len(gravity) - 1 - row)
    assert any(planted.is_inside(lowest, outline) for outline in lows)


@pytest.mark.parametrize("key", ["clearlake", "southwest"])
def test_the_map_stays_when_the_grid_is_negated_turned_or_mirrored(key):
    trial = mapped.survey(key).trial
    trial = replace(trial, values=trial.values[:220, 100 * (key == "southwest") :][:, :211])
    for name, way in trials.laid_otherwise(trial).items():
        assert trials.stays(trial, *way) >= 0.95, name
