"""The ready-made models, and our algorithms as steps of the user's own."""

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from support import BODIES, points
from toolbox import model_of, write_grid

from pfedges import core


@pytest.mark.parametrize(
    ("model", "first", "last", "options"),
    [
        ("magneticedges", "reducetopole", "lthg", {"INCLINATION": -53, "DECLINATION": 7}),
        ("gravityedges", "removetrend", "nsas", {"ORDER": 2}),
    ],
)
def test_a_ready_made_model_equals_its_steps(run, survey, model, first, last, options):
    step = run(first, INPUT=survey, **options)["OUTPUT"]
    step = run("upwardcontinuation", INPUT=step, HEIGHT=150)["OUTPUT"]
    whole = run.grid(model, INPUT=survey, HEIGHT=150, **options)
    np.testing.assert_array_equal(whole, run.grid(last, INPUT=step))


@pytest.mark.parametrize("ticks", [["MICROLEVEL"], ["DENOISE"], ["MICROLEVEL", "DENOISE"]], ids=str)
@pytest.mark.parametrize(
    ("model", "options"), [("magneticedges", {"DATE": 1990}), ("gravityedges", {})]
)
def test_a_tick_puts_cleaning_in_front(run, tmp_path, model, options, ticks):
    rng = np.random.default_rng(0)
    values = core.prism_gravity(BODIES, *points()) + rng.normal(0, 0.005, (110, 130))
    values += rng.normal(0, 0.03, 130)
    grid = write_grid(tmp_path / "two.tif", np.array([0 * values, values]))
    cleaned = {"INPUT": grid, "BAND": 2}
    for tick in ticks:
        cleaned = {"INPUT": run(tick.lower(), **cleaned)["OUTPUT"]}
    ticked = run.grid(model, INPUT=grid, BAND=2, **options, **dict.fromkeys(ticks, True))
    np.testing.assert_array_equal(ticked, run.grid(model, **cleaned, **options))
    assert not np.array_equal(ticked, run.grid(model, INPUT=grid, BAND=2, **options))


def loaded_by(run, project, model):
    outputs = {one.name(): "TEMPORARY_OUTPUT" for one in model.destinationParameterDefinitions()}
    run.and_load(model, **outputs)
    return {layer.name(): layer for layer in project.mapLayers().values()}


@needs_supported_qgis
@pytest.mark.parametrize("name", ["magneticedges", "gravityedges", "tilt", "denoise", "mapedges"])
def test_a_model_names_its_output(run, project, survey, name):
    loaded = loaded_by(run, project, model_of(name, {"OUTPUT": "Mine"}, INPUT=survey))
    assert set(loaded) - {"Sun shading"} == {"Mine"}
    assert loaded["Mine"].renderer().type() in ("singlebandpseudocolor", "categorizedSymbol")


@needs_supported_qgis
def test_a_model_names_the_layers_of_an_interpretation(run, project, survey):
    names = {"OUTPUT": "My lines", "OUTPUT_FIELD": "My field", "OUTPUT_FILTER": "My filter"}
    names["BODIES"] = "My bodies"
    loaded = loaded_by(run, project, model_of("interpret", names, INPUT=survey, FIELD=0))
    assert set(loaded) == {*names.values(), "Sun shading"}
    assert "OUTPUT_FIELD" in loaded["My field"].source()


@needs_supported_qgis
@pytest.mark.parametrize("name", ["comparefilters", "interpret", "gravityedges"])
def test_an_inner_step_loads_nothing(run, project, survey, name):
    values = {"FILTERS": [0, 1]} if name == "comparefilters" else {"FIELD": 0}
    assert not loaded_by(run, project, model_of(name, {}, INPUT=survey, **values))
    assert not project.layoutManager().layouts()
