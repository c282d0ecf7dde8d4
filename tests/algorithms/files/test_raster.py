"""Values and formats: what is read, what is written and what is refused."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import windows_rule
from headless import run_arguments
from osgeo import gdal
from qgis.core import QgsRasterLayer, QgsRasterRange
from scipy.io import netcdf_file
from support import BODIES, DATA, DX, DY, misfit, needs_data, points, ragged, read_grid
from toolbox import TRANSFORM, geosoft_bytes, same_grid, write_grid

from pfedges import core
from pfedges.algorithms.files.writing import output_extensions

# Sixteenths, which every type and format below holds exactly.
WHOLE = np.round(core.prism_gravity(BODIES, *points()) * 1600) / 16
FIELD = ragged(WHOLE)
EMPTY = np.isnan(FIELD)
COUNT = f"{EMPTY.sum()} cells"


def holding(dummy, dtype="float32", values=FIELD):
    return np.where(EMPTY, dummy, values).astype(dtype)


@pytest.fixture
def same_answer(run):
    field = core.Field(FIELD, (DX, DY))

    def check(grid, warning=None, **options):
        for name, extra, expected in (
            ("tilt", {}, core.tilt(field)),
            ("derivative", {"DIRECTION": 1}, core.derivative(field, direction="north")),
        ):
            result = run.grid(name, INPUT=grid, **extra, **options)
            np.testing.assert_array_equal(np.isnan(result), EMPTY)
            assert misfit(result, expected) < 1e-4
            assert [warning in text for text in run.log.warnings] == [True] * bool(warning)

    return check


@pytest.mark.parametrize(
    ("values", "band"),
    [
        (holding(np.nan), {}),
        (holding(np.inf), {}),
        (holding(-np.inf, "float64"), {}),
        (holding(-9999), {"NoDataValue": -9999}),
        (holding(-99999.9), {"NoDataValue": -99999.9}),
        (holding(-1e32), {"NoDataValue": -1e32}),
        (holding(-32768, "int16", FIELD * 16), {"NoDataValue": -32768, "Scale": 1 / 16}),
        (
            holding(0, "uint16", FIELD * 16 + 2e4),
            {"NoDataValue": 0, "Scale": 1 / 16, "Offset": 5e4},
        ),
        (holding(7e8, "int32", FIELD * 1600), {"NoDataValue": 7e8, "Scale": 1 / 1600}),
    ],
)
def test_declared_gaps_types_and_scales(same_answer, tmp_path, values, band):
    same_answer(write_grid(tmp_path / "grid.tif", values, **band))


@pytest.mark.parametrize(
    ("dummy", "dtype"),
    [
        *((d, "float32") for d in (-1e32, 1e32, 1.70141e38, -3.4028235e38, 9.96921e36, -999.25)),
        *((d, "float32") for d in (-99999, -9999, 99999, -999999.9, -32767, -2147483647)),
        *((d, "float64") for d in (np.finfo("d").min, -9999.99, -1e10)),
    ],
)
def test_undeclared_dummies_are_counted(same_answer, tmp_path, dummy, dtype):
    same_answer(write_grid(tmp_path / "grid.tif", holding(dummy, dtype)), COUNT)


def test_two_dummies_beside_a_declared_one_and_zero_round_a_total_field(same_answer, tmp_path):
    values = holding(-9999)
    values[0, :3], values[1, :3] = 1e32, -99999
    same_answer(write_grid(tmp_path / "a.tif", values, NoDataValue=-9999), "6 cells")
    same_answer(write_grid(tmp_path / "b.tif", holding(0, values=FIELD + 50_000)), COUNT)


def test_a_real_value_that_equals_a_dummy_stays_data(run, tmp_path):
    within, at_the_end = WHOLE * 90, WHOLE - WHOLE.min() - 999
    within.flat[np.abs(within + 9999).argmin()] = -9999
    assert within.min() < -9999
    for values in (within, at_the_end, WHOLE - WHOLE.min()):
        assert np.isfinite(run.grid("tilt", INPUT=write_grid(tmp_path / "a.tif", values))).all()
        assert not run.log.warnings


def test_mask_and_alpha_bands(same_answer, tmp_path):
    masked = gdal.Open(write_grid(tmp_path / "mask.tif", holding(5)), gdal.GA_Update)
    masked.CreateMaskBand(gdal.GMF_PER_DATASET)
    masked.GetRasterBand(1).GetMaskBand().WriteArray(np.uint8(~EMPTY) * 255)
    layers = np.array([holding(5), ~EMPTY * np.float32(255)])
    alpha = gdal.Open(write_grid(tmp_path / "alpha.tif", layers), gdal.GA_Update)
    alpha.GetRasterBand(2).SetColorInterpretation(gdal.GCI_AlphaBand)
    del masked, alpha
    same_answer(tmp_path / "mask.tif")
    same_answer(tmp_path / "alpha.tif")


def test_no_data_set_on_the_layer_counts(same_answer, tmp_path):
    layer = QgsRasterLayer(write_grid(tmp_path / "grid.tif", holding(0.01, "float64")))
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0.005, 0.02)])
    same_answer(layer)


def test_one_band_of_many_and_one_variable_of_many(run, same_answer, tmp_path):
    layers = np.array([WHOLE.T.reshape(WHOLE.shape), FIELD, -WHOLE])
    same_answer(write_grid(tmp_path / "bands.tif", layers), BAND=2)
    several = write_grid(tmp_path / "several.nc", layers, driver="netCDF")
    same_answer(f'NETCDF:"{several}":Band2')
    assert "several grids (Band1, Band2, Band3)" in run.refusal("tilt", INPUT=several)


def write_gxf(path):
    header = {
        "POINTS": FIELD.shape[1],
        "ROWS": FIELD.shape[0],
        "PTSEPARATION": DX,
        "RWSEPARATION": DY,
        "XORIGIN": TRANSFORM[0] + DX / 2,
        "YORIGIN": TRANSFORM[3] - DY * (FIELD.shape[0] - 0.5),
        "DUMMY": "-99999",
    }
    rows = [" ".join(map(str, row)).replace("nan", "-99999") for row in FIELD[::-1].reshape(-1, 5)]
    lines = [f"#{key}\n{value}" for key, value in header.items()]
    Path(path).write_text("\n".join([*lines, "#GRID", *rows, ""]))
    return str(path)


FORMATS = {
    "GTiff": "tif",
    "ERS": "ers",
    "GXF": "gxf",
    "GSAG": "grd",
    "GSBG": "grd",
    "GS7BG": "grd",
    "netCDF": "nc",
    "AAIGrid": "asc",
    "ENVI": "bin",
}


def saved_as(driver, folder):
    path = folder / f"grid.{FORMATS[driver]}"
    if driver == "GXF":
        return write_gxf(path)
    return write_grid(path, holding(-99999), crs=None, driver=driver, NoDataValue=-99999)


@pytest.mark.parametrize("driver", FORMATS)
def test_formats_that_gdal_opens(same_answer, tmp_path, driver):
    grid = saved_as(driver, tmp_path)
    has_unit = driver == "ENVI" and gdal.Open(grid).GetProjection()
    same_answer(grid, None if has_unit else "taken as metres")


def test_a_compressed_gxf_is_counted_rightly(run, tmp_path):
    def digits(number):
        return chr(37 + number // 90) + chr(37 + number % 90)

    rows = [f'""{digits(5)}!!' + "".join(digits(r * c) for c in range(5, 20)) for r in range(12)]
    header = "#POINTS\n20\n#ROWS\n12\n#XORIGIN\n5000\n#GTYPE\n2\n#GRID\n"
    (tmp_path / "whole.gxf").write_text(header + "\n".join(rows) + "\n")
    (tmp_path / "cut.gxf").write_text(header + "\n".join(rows)[:-4])
    values = run.grid("upwardcontinuation", INPUT=tmp_path / "whole.gxf")
    np.testing.assert_array_equal(values[0], [np.nan] * 5 + list(range(55, 220, 11)))
    assert "whole copy" in run.refusal("tilt", INPUT=tmp_path / "cut.gxf")


def test_a_vrt_is_read_and_its_source_is_protected(run, same_answer, tmp_path):
    source = write_grid(tmp_path / "source.tif", FIELD)
    gdal.BuildVRT(str(tmp_path / "grid.vrt"), [source]).FlushCache()
    same_answer(tmp_path / "grid.vrt")
    assert "destroy" in run.refusal("tilt", INPUT=tmp_path / "grid.vrt", OUTPUT=source)


@pytest.mark.parametrize("driver", FORMATS)
@pytest.mark.parametrize("kept", [0.02, 0.6, 0.97])
def test_a_truncated_file_is_refused(run, tmp_path, driver, kept):
    grid = saved_as(driver, tmp_path)
    data = max(tmp_path.iterdir(), key=lambda file: file.stat().st_size)
    os.truncate(data, int(kept * data.stat().st_size))
    assert "whole" in run.refusal("tilt", INPUT=grid)


def test_headers_that_claim_too_much_are_refused_under_a_cap(profile, tmp_path):
    """With 3 GB of address space and 30 s of processor time, QGIS's own start included."""
    ers = Path(saved_as("ERS", tmp_path))
    ers.write_text(ers.read_text().replace("= 110", "= 900000").replace("= 130", "= 900000"))
    asc = Path(saved_as("AAIGrid", tmp_path))
    asc.write_text(asc.read_text().replace(" 110\n", " 60000\n").replace(" 130\n", " 60000\n"))
    (tmp_path / "claim.grd").write_bytes(geosoft_bytes(WHOLE, length=2**30, vectors=2**30))
    (tmp_path / "bomb.grd").write_bytes(geosoft_bytes(WHOLE, compress=True, excess=2**28))
    for name, values, words in (
        ("tilt", {"INPUT": ers}, "whole"),
        ("tilt", {"INPUT": asc}, "whole"),
        ("importgrid", {"FILE": tmp_path / "claim.grd"}, "too short"),
        ("importgrid", {"FILE": tmp_path / "bomb.grd"}, "stated size"),
    ):
        command = profile.command(*run_arguments(name, OUTPUT=tmp_path / "out.tif", **values))
        capped = ["prlimit", f"--as={3 * 2**30}", "--cpu=30", *command]
        environment = {**profile.environment, "OPENBLAS_NUM_THREADS": "1"}
        done = subprocess.run(capped, env=environment, capture_output=True, text=True)
        assert done.returncode == 1
        assert words in done.stderr


def test_pictures_are_refused(run, tmp_path):
    levels = np.uint8((WHOLE - WHOLE.min()) / np.ptp(WHOLE) * 250)
    rgb = write_grid(tmp_path / "rgb.tif", np.array([levels, 255 - levels, levels // 2]))
    table = gdal.ColorTable()
    table.CreateColorRamp(0, (0, 0, 255, 255), 255, (255, 0, 0, 255))
    palette = write_grid(tmp_path / "palette.tif", levels, ColorTable=table)
    for picture in (rgb, palette):
        assert "colour picture" in run.refusal("tilt", INPUT=picture)
    run("tilt", INPUT=write_grid(tmp_path / "grey.tif", levels))
    assert "256 levels" in run.log.warnings[0]


def test_a_web_map_is_refused(run, tmp_path):
    tiles = f"type=xyz&url={tmp_path.as_uri()}/{{z}}/{{x}}/{{y}}.png&zmax=5&zmin=0"
    layer = QgsRasterLayer(tiles, "Tiles", "wms")
    assert "“Tiles” is a web map" in run.refusal("tilt", INPUT=layer)
    assert "is a web map" in run.refusal("tilt", INPUT=tiles)


@pytest.mark.parametrize("extension", output_extensions())
@pytest.mark.parametrize("name", ["tilt", "upwardcontinuation"])
def test_every_format_on_offer_holds_the_result(provider, run, survey, tmp_path, extension, name):
    offered = provider.algorithm(name).parameterDefinition("OUTPUT")
    assert extension in offered.supportedOutputRasterLayerExtensions()
    folder = tmp_path / "Données d'été 1"
    folder.mkdir()
    for _ in range(2):  # The second run replaces the first.
        output = run(name, INPUT=survey, OUTPUT=folder / f"bord à bord.{extension}")["OUTPUT"]
    np.testing.assert_array_equal(read_grid(output), run.grid(name, INPUT=survey))
    assert same_grid(output, survey)
    assert gdal.Info(output, format="json")["metadata"][""]["PFEDGES_EDGES"]
    layer = QgsRasterLayer(output)
    assert layer.renderer().type() == "singlebandpseudocolor"
    assert all(file.name.startswith("bord à bord") for file in folder.iterdir())


def test_formats_that_cannot_hold_the_result_are_refused(run, survey, tmp_path):
    assert "end it in one of tif" in run.refusal("tilt", INPUT=survey, OUTPUT=tmp_path / "a.png")
    turned = write_grid(tmp_path / "turned.tif", WHOLE, transform=(5e5, 90, 9, 7e6, 9, -90))
    assert "write a .tif" in run.refusal("tilt", INPUT=turned, OUTPUT=tmp_path / "a.asc")


def test_replacing_a_file_that_is_open_leaves_its_reader_whole(run, survey, monkeypatch):
    monkeypatch.delenv(windows_rule.LOG)  # as on Linux and macOS
    output = run("tilt", INPUT=survey)["OUTPUT"]
    before, reader = read_grid(output), gdal.Open(output)
    assert np.nanmin(run.grid("thg", INPUT=survey, OUTPUT=output)) >= 0
    np.testing.assert_array_equal(reader.ReadAsArray(), before)


def test_the_style_of_an_input_with_the_same_stem_is_kept(run, tmp_path):
    grid = write_grid(tmp_path / "block.ers", WHOLE, crs=None, driver="ERS")
    (tmp_path / "block.qml").write_text("mine")
    run("tilt", INPUT=grid, OUTPUT=tmp_path / "block.tif")
    assert (tmp_path / "block.qml").read_text() == "mine"


def test_names_stay_text(run, tmp_path):
    grid = write_grid(tmp_path / "grid.tif", holding(-1e32), UnitType="<b>{0}")
    layer = QgsRasterLayer(grid, "<img src=x>\n{} & co")
    output = run("thg", INPUT=layer)["OUTPUT"]
    assert "‹img src=x› {} & co" in run.log.warnings[0]
    assert gdal.Info(output, format="json")["bands"][0]["unit"] == "‹b›{0}/m"


@needs_data
def test_every_real_file_runs(run):
    kinds = (".tif", ".gxf", ".nc", ".ers", ".grd")
    files = [file for file in DATA.rglob("*") if file.suffix.lower() in kinds]
    assert len(files) >= 24
    for file in files:
        extra = {}
        if file.parent.name == "geosoft" and file.suffix == ".grd":
            extra = {"COORDINATE_UNITS": 1}
            direct = run.grid("thg", INPUT=file, **extra)
            file = run("importgrid", FILE=file)["OUTPUT"]
            np.testing.assert_array_equal(direct, run.grid("thg", INPUT=file, **extra))
        tilt = run.grid("tilt", INPUT=file, **extra)
        assert np.nanmin(tilt) < -1 and np.nanmax(tilt) > 1
        assert np.isfinite(tilt).mean() > 0.5


def test_text_keeps_every_digit(run, tmp_path):
    values = 50_000 + core.prism_gravity(BODIES, *points(dy=DX))
    cells = {"transform": (5e5, DX, 0, 7e6, 0, -DX), "options": ["SIGNIFICANT_DIGITS=17"]}
    grid = write_grid(tmp_path / "a.asc", values, driver="AAIGrid", **cells)
    assert misfit(run.grid("nsas", INPUT=grid), core.nsas(core.Field(values, DX))) < 1e-4
    assert gdal.GetConfigOption("GXF_DATATYPE") is None


def test_the_scale_and_unit_of_a_plain_gxf(run, tmp_path):
    grid = Path(write_gxf(tmp_path / "a.gxf"))
    plain = run.grid("thg", INPUT=grid)
    grid.write_text("#TRANSFORM\n0.01, 7\n#UNIT_LENGTH\nft,0.3048\n" + grid.read_text())
    assert misfit(run.grid("thg", INPUT=grid), plain * 0.01 / 0.3048) < 1e-4
    assert not run.log.warnings


@pytest.mark.parametrize("described", [True, False])
@pytest.mark.parametrize("step", [1, -1])
def test_netcdf_stored_as_x_by_y(run, tmp_path, described, step):
    x, y = points()
    axes = {"x": x[0, ::step] + 5e5, "y": y[::-step, 0] + 7e6}
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for name, values in axes.items():
            file.createDimension(name, len(values))
            (axis := file.createVariable(name, "d", (name,)))[:] = values
            if described:
                axis.units, axis.axis = "m", name.upper()
                axis.standard_name = f"projection_{name}_coordinate"
        file.createVariable("z", "d", ("x", "y"))[:] = WHOLE[::-step, ::step].T
    output = run("derivative", INPUT=tmp_path / "a.nc", DIRECTION=1)["OUTPUT"]
    box = np.ravel(np.outer([-0.5, 0.5], [130 * DX, 110 * DY]) + np.array([5e5, 7e6]))
    upright = gdal.Warp("", output, format="MEM", outputBounds=box.tolist(), width=130, height=110)
    expected = core.derivative(core.Field(WHOLE, (DX, DY)), direction="north")
    assert misfit(upright.ReadAsArray(), expected) < 1e-6


def test_the_source_of_a_nested_vrt_is_never_replaced(run, survey, tmp_path):
    grid = survey
    for name in ("a.vrt", "b.vrt", "c.vrt"):
        gdal.BuildVRT(str(tmp_path / name), [grid]).FlushCache()
        grid = str(tmp_path / name)
    assert "destroy the input" in run.refusal("tilt", INPUT=grid, OUTPUT=survey)


def test_files_that_share_an_outputs_stem_are_kept(run, survey, tmp_path):
    for name in ("a.prj", "b", "c.qml"):
        (tmp_path / name).write_text("mine")
    for name in ("a.asc", "b.ers"):
        assert "would also replace" in run.refusal("tilt", INPUT=survey, OUTPUT=tmp_path / name)
    run("tilt", INPUT=survey, OUTPUT=tmp_path / "c.tif")
    assert (tmp_path / "c.qml").read_text() == "mine"
    # Our own style, left behind by a result that was deleted, is replaced.
    Path(run("tilt", INPUT=survey, OUTPUT=tmp_path / "d.tif")["OUTPUT"]).unlink()
    before = (tmp_path / "d.qml").read_text()
    run("thg", INPUT=survey, OUTPUT=tmp_path / "d.tif")
    assert (tmp_path / "d.qml").read_text() != before


def test_a_replaced_result_does_not_inherit_a_crs(run, survey, tmp_path):
    run("tilt", INPUT=survey, OUTPUT=tmp_path / "a.asc")
    bare = write_grid(tmp_path / "bare.tif", WHOLE, crs=None)
    assert same_grid(run("tilt", INPUT=bare, OUTPUT=tmp_path / "a.asc")["OUTPUT"], bare)


@pytest.mark.parametrize("step", [1, -1])
def test_bare_netcdf_axes_with_empty_outer_rows_and_a_time_axis(run, tmp_path, step):
    x, y = points()
    values = WHOLE.copy()
    values[:3] = values[-3:] = np.nan
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        for name, axis in {"time": [0.0], "y": y[::step, 0] + 7e6, "x": x[0] + 5e5}.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "d", (name,))[:] = axis
        file.createVariable("z", "d", ("time", "y", "x"))[:] = values[None, ::step]
    output = run("derivative", INPUT=tmp_path / "a.nc", DIRECTION=1)["OUTPUT"]
    north_up = read_grid(output)[
        :: 1 if gdal.Info(output, format="json")["geoTransform"][5] < 0 else -1
    ]
    expected = core.derivative(core.Field(values, (DX, DY)), direction="north")
    assert misfit(north_up, expected) < 1e-6
