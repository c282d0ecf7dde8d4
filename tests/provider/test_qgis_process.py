"""The built zip in an empty profile, under the real qgis_process."""

import os
import re
import subprocess

import numpy as np
import pytest
import windows_rule
from checkout import ROOT
from headless import run_arguments
from old_qgis import needs_supported_qgis
from qgis.PyQt.QtGui import QImage
from support import DATA, needs_data, read_grid
from toolbox import CANOBIE, georeference, same_grid, write_grid

from pfedges.algorithms.workflows.sample import write_sample


@needs_data
@pytest.mark.parametrize(
    ("name", "values"),
    [
        (
            "magneticedges",
            {
                "INPUT": DATA / "osborne_tmi.tif",
                "INCLINATION": -53.2,
                "DECLINATION": 6.7,
                "HEIGHT": 100,
            },
        ),
        ("lthg", {"INPUT": DATA / "blanca_rtp.gxf"}),
        ("gravityedges", {"INPUT": DATA / "canobie" / "FSF_gD_2P67_final.ERS"}),
        ("sigmoidderivative", CANOBIE),
    ],
)
def test_real_surveys(profile, tmp_path, name, values):
    output = profile.run(name, OUTPUT=tmp_path / "out.tif", **values)["OUTPUT"]
    source = next(iter(values.values()))
    if str(source).endswith(".gxf"):  # GDAL may not know the datum by its name, but we do.
        *cells, system = georeference(output)
        assert cells == list(georeference(source)[:3])
        assert system.GetAuthorityCode(None) == "26713"
    else:
        assert same_grid(output, source)
    result = read_grid(output)
    np.testing.assert_array_equal(np.isfinite(result), np.isfinite(read_grid(source)))
    assert 0 <= np.nanmin(result) < np.nanmax(result) <= np.pi / 2


@needs_data
def test_the_commands_of_the_readme(profile, tmp_path):
    commands = re.findall(r"(?m)^qgis_process (.*)", (ROOT / "README.md").read_text("utf-8"))
    for name in ("Osborne.tif", "Osborne_rtp.tif"):
        (tmp_path / name).symlink_to(DATA / "osborne_tmi.tif")
    for command in commands:
        done = profile.call(*command.split(), cwd=tmp_path)
        assert done.returncode == 0, done.stderr
    assert (tmp_path / "lthg.tif").is_file()
    made = {"lines.gpkg", "bodies.gpkg", "field.tif", "filter.tif", "sheet.pdf", "report.html"}
    assert {file.name for file in (tmp_path / "results").iterdir()} >= {
        f"Osborne_{n}" for n in made
    }


def test_windows_rule_holds_in_qgis_process(profile):
    environment = {**profile.environment, "PYTHONPROFILEIMPORTTIME": "1"}
    assert "windows_rule" in profile.call("list", env=environment).stderr
    assert environment[windows_rule.LOG]


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("lthg", {"ALPHA": -1}, "“α” (ALPHA) is -1, which is out of range"),
        ("tilt", {"INPUT": "gone.tif"}, "gone.tif"),
        ("gravityedges", {"BAND": 2}, "no band 2"),
    ],
)
def test_a_refusal_is_a_sentence(profile, survey, tmp_path, name, values, words):
    values = {"INPUT": survey, "OUTPUT": tmp_path / "out.tif", **values}
    done = profile.call(*run_arguments(name, **values))
    assert done.returncode != 0
    assert words in done.stderr
    assert "Traceback" not in done.stderr + done.stdout
    assert not (tmp_path / "out.tif").exists()


def test_it_imports_nothing_of_the_desktop(profile, survey, tmp_path):
    environment = {**profile.environment, "PYTHONPROFILEIMPORTTIME": "1"}
    arguments = run_arguments("tilt", INPUT=survey, OUTPUT=tmp_path / "out.tif")
    imported = profile.call(*arguments, env=environment).stderr
    assert "pfedges.provider.models" in imported
    assert not re.search(r"pfedges\S*(preview|desktop)", imported)


def test_without_scipy_the_plugin_loads_and_says_how_to_get_it(profile, survey, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import sys\nsys.modules['scipy'] = None\n")
    environment = {**profile.environment, "PYTHONPATH": str(tmp_path)}
    arguments = run_arguments("tilt", INPUT=survey, OUTPUT=tmp_path / "out.tif")
    done = profile.call(*arguments, env=environment)
    assert done.returncode != 0
    assert "python3-scipy" in done.stderr
    assert "Traceback" not in done.stderr


def demo(folder, *arguments):
    environment = {**os.environ, "PFEDGES_DEMO": str(folder)}
    command = [ROOT / "scripts" / "demo", *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@needs_supported_qgis
def test_the_demo_makes_the_sheet_of_a_total_field_through_qgis_process(tmp_path):
    write_sample(tmp_path / "nT.tif")
    bare = write_grid(tmp_path / "bare.tif", read_grid(tmp_path / "nT.tif"))
    done = demo(tmp_path, bare)
    assert done.returncode == 0, done.stderr
    assert "FIELD=2" in done.stdout and "\nThe field is reduced to the pole" in done.stdout
    assert QImage(str(tmp_path / "sheet.png")).height() == 2066  # 210 mm at 250 dots an inch


@needs_supported_qgis
@pytest.mark.parametrize(("name", "scale"), [("gentle.tif", 1e-3), ("steep_rtp.tif", 1)])
def test_the_demo_asks_what_a_doubtful_grid_holds(tmp_path, name, scale):
    write_sample(tmp_path / "nT.tif")
    done = demo(tmp_path, write_grid(tmp_path / name, scale * read_grid(tmp_path / "nT.tif")))
    assert done.returncode and "Add --field" in done.stderr
