"""gridpoints gets the same readings from a file, from a table in bulk, and feature by feature."""

import json

import numpy as np
import pytest
from old_qgis import needs_supported_qgis
from osgeo import gdal, ogr
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProject,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)
from support import read_grid
from toolbox import georeference, read_features

from pfedges.algorithms.files import crs
from pfedges.algorithms.files.formats.reader import Request, Source
from pfedges.algorithms.files.points import read_readings
from pfedges.algorithms.running import readings
from pfedges.algorithms.running.vector_files import new_field

Y, X = (own.ravel() for own in np.meshgrid(np.arange(0, 1001.0, 40), np.arange(0, 1001.0, 200)))
TMI = np.round(100 * np.sin(X / 500 + Y / 700), 3)
CRS = "EPSG:32754"


def write_text(path, header="line,fiducial,east,north,height,TMI (nT)"):
    rows = [
        f"L{x:.0f},{n / 10},{x + 5e5},{y + 7e6},{80 + n % 3},{'*' if n == 9 else value}"
        for n, (x, y, value) in enumerate(zip(X, Y, TMI))
    ]
    rows[20] = rows[20][:12]
    path.write_text("\n".join([header, *rows]))
    return path


def test_a_file_gives_the_grid_and_the_warnings_that_its_import_does(run, tmp_path):
    file = write_text(tmp_path / "a.csv")
    points = run("importpoints", FILE=file, CRS=CRS)["OUTPUT"]
    told = list(run.log.warnings)
    expected = run("gridpoints", INPUT=points, VALUE="TMI_nT", LINE="line")["OUTPUT"]
    values, place = read_grid(expected), georeference(expected)[:3]
    for names in (
        {},
        {"COLUMN": "tmi (nt)", "LINE_COLUMN": "line"},
        {"COLUMN": "6", "X_COLUMN": "3", "Y_COLUMN": "north"},
        {"VALUE": "TMI_nT", "LINE": "line", "MISFIT": tmp_path / "m.gpkg"},
    ):
        output = run("gridpoints", FILE=file, CRS=CRS, **names)["OUTPUT"]
        assert np.array_equal(read_grid(output), values, equal_nan=True)
        assert georeference(output)[:3] == place
        assert told and run.log.warnings[: len(told)] == told
        assert ("values are in column 6" in " ".join(run.log.infos)) == (not names)
        about = gdal.Info(output, format="json")
        assert about["bands"][0]["unit"] == "nT"
        assert json.loads(about["metadata"][""]["PFEDGES_PARAMETERS"])["COLUMN"] == "TMI_nT"
    assert read_features(tmp_path / "m.gpkg")[3]["points"].tolist() == [[5e5, 7e6 + 120]]


@pytest.mark.parametrize(
    ("header", "row", "column", "is_sure"),
    [
        ("X Y READING_1 LINE MARK", "{x} {y} {v} 20 {n}", 3, True),
        ("X Y READING QUALITY", "{x} {y} {v} {n}", 3, False),
        ("X Y Reading mag_nT", "{x} {y} {n} {v}", 4, False),
        ("60", "{x} {y} 4{n}.5 {v} 0.1", 4, True),  # UBC's: the elevation, the value and its error
    ],
)
def test_the_values_are_not_a_counter_or_a_height(tmp_path, header, row, column, is_sure):
    rows = (row.format(x=500_000 + n, y=7e6 + n % 7, v=48_000.25 + n, n=n) for n in range(60))
    (file := tmp_path / "a.txt").write_text("\n".join([header, *rows]))
    infos, warnings = [], []
    request = Request(Source(str(file), "a", ""), 1, ("", "", ""))
    (values,) = read_readings(
        request, "", "metres", infos.append, warnings.append
    ).attributes.values()
    assert values.tolist() == [48_000.25 + n for n in range(60)]
    assert any(f"column {column}" in text for text in (infos if is_sure else warnings))


def test_a_guess_at_the_values_is_told(run, tmp_path):
    file = write_text(tmp_path / "a.csv", "line,fiducial,east,north,mag_raw,mag_lev")
    run("gridpoints", FILE=file, CRS=CRS)
    assert "are a guess: column 5 (“mag_raw”)" in run.log.warnings[0]
    assert "COLUMN" in run.log.warnings[0]


def test_what_is_given_must_be_clear(run, tmp_path):
    file = write_text(tmp_path / "a.csv")
    layer = QgsVectorLayer("Point?field=TMI_nT:double", "a", "memory")
    (tmp_path / "places.csv").write_text("x,y,note\n" + "500000,7000000,007\n" * 9)
    (tmp_path / "long.csv").write_text(file.read_text() + "\nL1,0,5e5,7e6,80,1" * 30_000)
    for words, given in (
        ("Both INPUT and FILE", {"INPUT": layer, "VALUE": "TMI_nT", "FILE": file}),
        ("Neither INPUT nor FILE", {"VALUE": "TMI_nT"}),
        ("VALUE is not set", {"INPUT": layer}),
        ("has no column “rtp”", {"FILE": file, "COLUMN": "rtp"}),
        ("set only one", {"FILE": file, "COLUMN": "height", "VALUE": "TMI_nT"}),
        ("must differ", {"FILE": file, "LINE_COLUMN": "6"}),
        ("a number in “line”", {"FILE": file, "COLUMN": "line"}),
        ("no column of numbers", {"FILE": tmp_path / "places.csv"}),
        ("MEMORY is 1", {"FILE": tmp_path / "long.csv", "MEMORY": 1}),
    ):
        assert words in run.refusal("gridpoints", **given)
    points = run("importpoints", FILE=file, CRS=CRS)["OUTPUT"]
    run("gridpoints", INPUT=points, VALUE="TMI_nT", CRS="EPSG:4326")
    assert "only for a file" in run.log.warnings[0]


def write_table(path, shape="POINT", kind=ogr.OFTReal, subtype=ogr.OFSTNone):
    """After a table of other points. Its rows are out of order, and some lack a part."""
    file, rng = ogr.GetDriverByName("GPKG").CreateDataSource(str(path)), np.random.default_rng(1)
    file.CreateLayer("other", crs.reference(crs.by_code("4326")), ogr.wkbPoint)
    layer = file.CreateLayer("a 'b", crs.reference(crs.by_code("32754")), ogr.wkbPoint)
    (field := ogr.FieldDefn("tmi", kind)).SetSubType(subtype)
    layer.CreateFields([field, ogr.FieldDefn("line", ogr.OFTString)])
    layer.StartTransaction()
    for n in rng.permutation(len(X)).tolist():
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetFID(3 * n + 1)
        for name, value in (("tmi", float(TMI[n])), ("line", f"L{X[n]}")):
            if rng.random() > 0.05:
                feature.SetField(name, value)
        place = f"({X[n] + 5e5} {Y[n] + 7e6}{' 9' if 'Z' in shape else ''})"
        wkt = {7: "", 8: "POINT EMPTY", 9: shape + place}.get(n, "POINT" + place)
        if shape == "MULTIPOINT" and n == 9:
            wkt = f"MULTIPOINT({place}, (500001 7000002))"
        if wkt:
            feature.SetGeometry(ogr.CreateGeometryFromWkt(wkt))
        gdal.PushErrorHandler("CPLQuietErrorHandler")  # It warns of a mixed table.
        layer.CreateFeature(feature)
        gdal.PopErrorHandler()
    layer.CommitTransaction()
    return f"{path}|layername=a 'b"


@pytest.fixture
def is_in_bulk(run, monkeypatch):
    """Whether a source is read in bulk. Either way, its readings must be those of its features."""

    def call(source, value="tmi"):
        found, walks, walk = [], [], readings._feature_by_feature

        def keep(job, source, fields, read=readings._from_layer):
            found.append(read(job, source, fields))
            columns = [source.fields().lookupField(name) for name in fields]
            found.append(readings._gathered(walk(source, columns)))
            raise readings.InputError("That is enough.")

        with monkeypatch.context() as patch:
            patch.setattr(readings, "_from_layer", keep)
            patch.setattr(readings, "_feature_by_feature", lambda *a: walks.append(a) or walk(*a))
            with pytest.raises(QgsProcessingException):
                run("gridpoints", INPUT=source, VALUE=value, LINE="line")
        assert len(found) == 2
        for ours, expected in zip(*found):
            assert len(ours) and np.array_equal(ours, expected, equal_nan=True)
        return not walks

    return call


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ({}, True),
        ({"shape": "POINT Z"}, True),
        ({"kind": ogr.OFTInteger}, True),
        ({"kind": ogr.OFTInteger64}, True),
        ({"kind": ogr.OFTString}, True),
        ({"subtype": ogr.OFSTFloat32}, False),
        ({"shape": "MULTIPOINT"}, False),
    ],
)
def test_a_plain_table_is_read_in_bulk(is_in_bulk, tmp_path, table, expected):
    assert is_in_bulk(write_table(tmp_path / "a.gpkg", **table)) == expected


def test_text_in_a_column_of_numbers_is_left_to_gdal(is_in_bulk, tmp_path):
    source = write_table(tmp_path / "a.gpkg")
    ogr.Open(str(tmp_path / "a.gpkg"), 1).ExecuteSQL(
        "UPDATE \"a 'b\" SET tmi = '7 nT' WHERE fid = 4"
    )
    assert not is_in_bulk(source)


@needs_supported_qgis
def test_a_layer_that_differs_from_its_table_is_not(is_in_bulk, tmp_path):
    uri = write_table(tmp_path / "a.gpkg")
    layer, other = QgsVectorLayer(uri, "a"), QgsVectorLayer(uri, "b")
    QgsProject.instance().addMapLayers([layer, other])
    try:
        layer.selectByIds([1, 4, 10])
        assert is_in_bulk(layer) and is_in_bulk(QgsProcessingFeatureSourceDefinition(uri))
        assert not is_in_bulk(QgsProcessingFeatureSourceDefinition(layer.id(), True))
        assert not is_in_bulk(QgsProcessingFeatureSourceDefinition(uri, False, 30))
        if hasattr(filtered := QgsProcessingFeatureSourceDefinition(uri), "filterExpression"):
            filtered.filterExpression = "tmi > 50"
            assert not is_in_bulk(filtered)

        layer.addExpressionField("2 * tmi", new_field("twice", is_text=False))
        join = QgsVectorLayerJoinInfo()
        join.setJoinLayer(other)
        join.setJoinFieldName("line")
        join.setTargetFieldName("line")
        assert layer.addJoin(join)
        assert is_in_bulk(layer)
        assert not is_in_bulk(layer, "twice") and not is_in_bulk(layer, "b_tmi")

        assert other.setSubsetString("tmi > 50") and not is_in_bulk(other)
        assert layer.startEditing() and layer.changeAttributeValue(4, 1, 123.0)
        assert not is_in_bulk(layer)
        assert layer.commitChanges() and is_in_bulk(layer)
    finally:
        QgsProject.instance().removeMapLayers([layer.id(), other.id()])
