"""What every algorithm that makes rasters from rasters owes the user."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
    QgsSettings,
)
from support import read_grid
from toolbox import (
    Log,
    cancelled_at,
    same_grid,
    write_features,
    write_grid,
    write_readings,
    write_tensor,
)

from pfedges import core
from pfedges.algorithms.catalog import DECLARATIONS, EDGE_FILTERS
from pfedges.algorithms.framework.labels import labelled
from pfedges.algorithms.framework.parameters import FeatureOutput, GridInput, GridOutput, Output
from pfedges.core.base import thread_count
from pfedges.provider.models import RECIPES

ALL = {**DECLARATIONS, **{recipe.id: recipe.declaration() for recipe in RECIPES}}
RASTER_TO_RASTER = [
    name
    for name, declaration in ALL.items()
    if isinstance(declaration.parameters[0], GridInput)
    and name != "interpret"  # Its grids are by-products, and test_interpret.py covers them.
    and any(
        isinstance(p, GridOutput) and (p.by_default or not p.optional)
        for p in declaration.parameters
    )
]
every_algorithm = pytest.mark.parametrize("name", RASTER_TO_RASTER)
Source = QgsProcessingModelChildParameterSource


@pytest.fixture
def inputs(name, survey, tmp_path):
    """The least that the algorithm must be given."""
    names = [parameter.name for parameter in ALL[name].parameters]
    if "GXX" in names:
        return write_tensor(tmp_path)
    if "INCLINATION" in names:
        survey = write_grid(tmp_path / "survey.tif", read_grid(survey), UnitType="nT")
    extra = {"INCLINATION": -53, "DECLINATION": 7, "MIN_WAVELENGTH": 400}
    return {"INPUT": survey, **{key: value for key, value in extra.items() if key in names}}


def outputs(name):
    return [p.name for p in ALL[name].parameters if isinstance(p, GridOutput)]


@pytest.mark.parametrize("name", ALL)
def test_the_toolbox_entry_is_complete(provider, name):
    algorithm = provider.algorithm(name)
    assert algorithm.id() == f"pfedges:{name}"
    assert algorithm.group() and algorithm.tags() and algorithm.shortDescription()
    assert Path(algorithm.svgIconPath()).is_file()
    assert not algorithm.icon().pixmap(16).isNull()
    assert not algorithm.flags() & algorithm.Flag.FlagNoThreading
    assert algorithm.flags() & algorithm.Flag.FlagSupportsBatch
    headings = ["What it shows", "When to choose it", "What the input needs"]
    if name in EDGE_FILTERS:
        headings += ["Where the edges lie", "How to set it", "Formula", "Citation"]
        assert "pole" in ALL[name].text.needs
    assert all(heading in algorithm.shortHelpString() for heading in headings)


def test_the_toolbox_is_in_working_order_and_can_be_searched(provider):
    entries = sorted((a.group(), a.displayName().lower(), a.name()) for a in provider.algorithms())
    assert entries[0][::2] == ("1. Start here", "interpret")
    assert len({group for group, *_ in entries}) == 8
    first = {name for group, _, name in entries if group == "4. Edge filters"}
    assert first >= {
        "derivative",
        "thg",
        "tilt",
        "lthg",
        "modifiedlogistic",
        "ethdr",
        "magneticedges",
    }
    assert "nstd" not in first and len(first) == 20
    assert (
        len({name[:18] for _, name, _ in entries}) >= len(entries) - 1
    )  # as a narrow dock cuts them
    assert provider.algorithm("lthg").displayName().startswith("LTHG")
    words = {
        a.name(): f"{a.displayName()} {a.tags()} {a.shortDescription()}"
        for a in provider.algorithms()
    }
    assert {name for name, text in words.items() if "fault" in text} == {"interpret", "mapedges"}


def test_a_message_names_a_box_by_its_label_and_its_id(provider):
    declared = ALL["importgrid"].parameters + ALL["nsas"].parameters
    message = "P is -1 in “HEIGHT.tif”, with no CRS: set HEIGHT, lower P, or run pfedges:denoise."
    assert labelled(message, declared) == (
        "“p” (P) is -1 in “HEIGHT.tif”, with no CRS: set “Continue upward first” (HEIGHT), "
        "lower P, or run “Denoise” (pfedges:denoise)."
    )
    assert labelled(
        "Check `field_type` and `height` in “`p`”.", ALL["euler"].parameters + declared
    ) == ("Check “The grid holds” (FIELD) and “Continue upward first” (HEIGHT) in “`p`”.")


@every_algorithm
def test_the_result_keeps_the_grid_and_says_how_it_was_made(run, name, inputs, tmp_path):
    results = run(
        name, **inputs, **{output: tmp_path / f"{output}.tif" for output in outputs(name)}
    )
    source = next(iter(inputs.values()))
    for output in outputs(name):
        assert same_grid(results[output], source)
        np.testing.assert_array_equal(
            np.isfinite(read_grid(results[output])), np.isfinite(read_grid(source))
        )
        metadata = gdal.Info(results[output], format="json")["metadata"][""]
        assert metadata["PFEDGES_VERSION"] == core.__version__
        assert metadata["PFEDGES_UNITS"]
        if name in DECLARATIONS:
            assert metadata["PFEDGES_ALGORITHM"] == f"pfedges:{name}"
            assert Path(source).name in json.loads(metadata["PFEDGES_PARAMETERS"]).values()
        layer = QgsRasterLayer(results[output])
        assert layer.renderer().type() == "singlebandpseudocolor"
    assert not run.log.warnings
    assert max(run.log.percents) == 100
    assert not list(run.folder.glob(".*"))


@every_algorithm
def test_cancel_leaves_an_earlier_result_alone(run, name, inputs, tmp_path):
    targets = {output: tmp_path / f"{output}.tif" for output in outputs(name)}
    for target in targets.values():
        target.write_bytes(b"an earlier result")
    log = cancelled_at(40)
    assert "cancelled" in run.refusal(name, log=log, **inputs, **targets)


@every_algorithm
def test_it_chains_in_a_model_through_temporary_outputs(run, name, inputs, tmp_path):
    from qgis.core import QgsProcessingModelOutput

    model = QgsProcessingModelAlgorithm("chain", "tests")
    first = QgsProcessingModelChildAlgorithm(f"pfedges:{name}")
    first.setChildId("first")
    for key, value in inputs.items():
        first.addParameterSources(key, [Source.fromStaticValue(value)])
    last = QgsProcessingModelChildAlgorithm("pfedges:thg")
    last.setChildId("last")
    last.addParameterSources("INPUT", [Source.fromChildOutput("first", outputs(name)[0])])
    output = QgsProcessingModelOutput("out", "out")
    output.setChildId("last")
    output.setChildOutputName("OUTPUT")
    last.setModelOutputs({"out": output})
    model.addChildAlgorithm(first)
    model.addChildAlgorithm(last)
    model.updateDestinationParameters()

    run(model, **{model.destinationParameterDefinitions()[0].name(): tmp_path / "chained.tif"})
    by_hand = run.grid("thg", INPUT=run(name, **inputs)[outputs(name)[0]])
    np.testing.assert_array_equal(read_grid(tmp_path / "chained.tif"), by_hand)


@pytest.mark.parametrize("name", ALL)
def test_a_batch_may_leave_every_optional_output_blank(run, provider, name, inputs, tmp_path):
    """The batch dialog wraps the text of each layer that is to be written, even if it has none."""
    readings = write_readings(tmp_path / "readings.txt", 900)
    others = {
        "importgrid": lambda: readings,
        "importpoints": lambda: readings,
        "gridpoints": lambda: {"INPUT": run("importpoints", **readings)["OUTPUT"], "VALUE": "tmi"},
        "gravityanomaly": lambda: {
            "INPUT": write_features(
                tmp_path / "g.gpkg", [("POINT(5e5 7e6)", {"g": 979e3, "h": 9.0})]
            ),
            **{"VALUE": "g", "ELEVATION": "h"},
        },
        "linedensity": lambda: {"INPUT": run("traceedges", FOLLOW=1, **inputs)["OUTPUT"]},
        "prismmodel": lambda: {"PRISMS": "0,0,900,900,200,800,300,0"},
        "profile": lambda: {
            **inputs,
            "LINES": run("traceedges", FOLLOW=1, INPUT=inputs["INPUT"])["OUTPUT"],
        },
        "mapsheet": lambda: {**inputs, "LINES": run("traceedges", FOLLOW=1, **inputs)["OUTPUT"]},
        "interpret": lambda: {**inputs, "FIELD": 2},
    }
    values, asked = dict(others.get(name, inputs.copy)()), {}
    for output in provider.algorithm(name).destinationParameterDefinitions():
        text = ""
        if not ALL[name].parameter(output.name()).optional or output.name() == "OUTPUT_ZZ":
            file = f"{output.name()}.{output.defaultFileExtension()}".rstrip(".")
            text = asked[output.name()] = str(tmp_path / file)
        is_layer = isinstance(ALL[name].parameter(output.name()), (GridOutput, FeatureOutput))
        values[output.name()] = QgsProcessingOutputLayerDefinition(text) if is_layer else text
    results = run(name, **values)
    assert all(results[key] == path and Path(path).exists() for key, path in asked.items())
    blanks = {p.name for p in ALL[name].parameters if isinstance(p, Output)} - set(asked)
    # The group of an interpretation needs these, so they go to temporary files.
    grouped = (
        {"OUTPUT", "OUTPUT_FIELD", "OUTPUT_FILTER", "BODIES"} if name == "interpret" else set()
    )
    assert blanks & set(results) == grouped


def test_metadata_holds_parameters_and_units(run, survey):
    output = run("tahg", INPUT=survey, HEIGHT=50, ANGLE_UNITS=1, VERTICAL_DERIVATIVE=1)["OUTPUT"]
    metadata = gdal.Info(output, format="json")["metadata"][""]
    recorded = json.loads(metadata["PFEDGES_PARAMETERS"])
    assert [recorded[key] for key in ("HEIGHT", "ANGLE_UNITS", "VERTICAL_DERIVATIVE")] == [50, 1, 1]
    assert (metadata["PFEDGES_UNITS"], metadata["PFEDGES_EDGES"]) == ("deg", "maxima")
    output = run("derivative", INPUT=survey, ORDER=2)["OUTPUT"]
    assert gdal.Info(output, format="json")["bands"][0]["unit"] == "mGal/m^2"


def test_threads_follow_the_setting_of_qgis(run, survey):
    log, seen = Log(), set()
    log.progressChanged.connect(lambda _: seen.add(thread_count()))
    QgsSettings().setValue("qgis/max_threads", 1)  # as the Options dialog does
    QgsApplication.setMaxThreads(1)
    try:
        run("tilt", log=log, INPUT=survey)
    finally:
        QgsSettings().remove("qgis/max_threads")
        QgsApplication.setMaxThreads(-1)
    assert seen == {1}


def test_without_scipy_an_algorithm_says_how_to_get_it(provider, run, survey, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    assert "python3-scipy" in provider.warningMessage()
    assert provider.algorithm("tilt").canExecute()[0] is False
    assert "python3-scipy" in run.refusal("tilt", INPUT=survey)
