"""No silent slips: warnings for flawed grids and wrong settings, and none for sound ones."""

import numpy as np
import pytest
from checkout import ROOT
from old_qgis import needs_supported_qgis
from osgeo import gdal
from support import DATA, needs_data, read_grid
from toolbox import SMALL, write_grid

CASES = ROOT.parent / "shared" / "cases"


def warnings(run, name, grid, **options):
    run(name, INPUT=grid, **options)
    return " ".join(run.log.warnings)


@pytest.mark.parametrize(
    "name",
    ["tilt", "derivative", "mapedges", "comparefilters", "gravityedges", "microlevel", "denoise"],
)
@needs_supported_qgis
def test_zeros_and_nearest_neighbour_are_named_with_their_cure(run, survey, tmp_path, name):
    zeros = write_grid(tmp_path / "zeros.tif", np.nan_to_num(read_grid(survey) + 1))
    assert "Add 0 as a no-data value" in warnings(run, name, zeros)
    warped = str(tmp_path / "warped.tif")
    gdal.Warp(warped, survey, xRes=70, yRes=70, resampleAlg="near")
    assert "cubic resampling" in warnings(run, name, warped)
    gdal.Warp(warped, survey, xRes=70, yRes=70, resampleAlg="cubic")
    assert not warnings(run, name, warped)


def test_a_grid_in_tiles_is_checked_too(run, ragged_survey, tmp_path):
    values = read_grid(ragged_survey)
    zeros = write_grid(tmp_path / "zeros.tif", np.where(values < -1e30, 0, values - 20_000))
    assert "Add 0 as a no-data value" in warnings(run, "tilt", zeros, **SMALL)
    assert any("tiles" in line for line in run.log.infos)


@pytest.mark.parametrize(
    ("inclination", "declination", "fits"),
    [(-53, 7, True), (-50, 0, True), (53, 7, False), (-20, 7, False), (-53, 70, False)],
)
def test_a_typed_direction_must_fit_queensland(
    run, survey, tmp_path, inclination, declination, fits
):
    angles = {"INCLINATION": inclination, "DECLINATION": declination}
    grid = write_grid(tmp_path / "tmi.tif", read_grid(survey))
    for name, more in (("reducetopole", {}), ("mapedges", {"FIELD": 2})):
        assert ("about -53° and 7°" in warnings(run, name, grid, **angles, **more)) != fits


@needs_data
@pytest.mark.parametrize(
    ("file", "words"),
    [("zeros-outside-survey.tif", "zeros"), ("nearest-warp.tif", "nearest-neighbour")],
)
def test_the_known_cases(run, tmp_path, file, words):
    (tmp_path / file).write_bytes((CASES / file).read_bytes())
    assert words in warnings(run, "mapedges", tmp_path / file)


@needs_data
def test_magnetics_that_are_mapped_as_gravity(run, tmp_path):
    window = gdal.Translate(
        str(tmp_path / "part.tif"), str(DATA / "osborne_tmi.tif"), srcWin=[0, 0, 300, 300]
    )
    window.FlushCache()
    assert "too steep for mGal" in warnings(run, "mapedges", tmp_path / "part.tif")
    pole = run("reducetopole", INPUT=tmp_path / "part.tif", DATE=1990)["OUTPUT"]
    assert "treated as gravity" in warnings(run, "mapedges", pole)
    assert not warnings(run, "mapedges", pole, FIELD=1)


def test_a_vertical_gravity_gradient_is_a_field_of_its_own(run, survey):
    gradient = run("derivative", INPUT=survey)["OUTPUT"]
    assert not warnings(run, "mapedges", gradient, FIELD=3)
    assert "treated as a gravity gradient" in warnings(run, "mapedges", survey, FIELD=3)
    gzz = run("tensorfromgravity", INPUT=survey)["OUTPUT_ZZ"]
    assert "is in Eo, but is being treated as gravity" in warnings(run, "mapedges", gzz)
    eastward = run("derivative", INPUT=survey, DIRECTION=0)["OUTPUT"]
    assert "a filter's map" in warnings(run, "mapedges", eastward, FIELD=3)


@needs_data
def test_sound_grids_draw_no_false_warning(run):
    kinds = (".tif", ".gxf", ".nc", ".ers")
    for file in (file for file in DATA.rglob("*") if file.suffix.lower() in kinds):
        found = warnings(run, "thg", file, COORDINATE_UNITS=int(file.parent.name == "geosoft"))
        assert "zeros" not in found and "nearest" not in found, file
    for file in ("canobie/FSF_gD_2P67_final.ERS", "Gravmap2019-grid-grv_cscba.ers"):
        assert not warnings(run, "mapedges", DATA / file)
    assert not warnings(run, "mapedges", DATA / "truth/noddy/m00.tif", BAND=2)
