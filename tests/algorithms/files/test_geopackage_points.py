"""Points that are written in bulk make the GeoPackage that QGIS would, with a sound index."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from osgeo import ogr

from pfedges.algorithms.files import geopackage_points, sqlite_tables


def write_text(path, count):
    rng = np.random.default_rng(count)
    rows = [
        f"{x!r},{y!r},{rng.choice(['*', '1.5', '-0', repr(x / 7)])},{rng.choice(['', 'é', 'L 1'])}"
        for x, y in (rng.uniform(0, 1e3, (count - 1, 2)) + np.array([5e5, 7e6])).tolist()
    ]
    path.write_text(
        "\n".join(["x,y,mag,line", "500000,7000000,1,L1", *rows, "*,7000000,3,L2"]), "utf-8"
    )
    return {"FILE": path, "CRS": "EPSG:32754"}


def ask(path, sql):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(sql).fetchall()


def test_it_is_the_file_that_qgis_writes(run, tmp_path, monkeypatch):
    def refuse(*_):
        raise geopackage_points.NotPlain

    given, files = write_text(tmp_path / "a.csv", 200), []
    for folder in ("bulk", "rows"):
        (tmp_path / folder).mkdir()
        files.append(run("importpoints", **given, OUTPUT=tmp_path / folder / "a.gpkg")["OUTPUT"])
        monkeypatch.setattr(geopackage_points, "write", refuse)
    for sql in (
        "SELECT * FROM a",
        "SELECT description FROM gpkg_contents",  # the checksum
        "SELECT * FROM gpkg_ogr_contents",
        "SELECT * FROM sqlite_sequence",
        "SELECT name, sql FROM sqlite_master ORDER BY name",
        "SELECT id FROM rtree_a_geom ORDER BY id",
    ):
        assert ask(files[0], sql) == ask(files[1], sql), sql
    extents = [ask(file, "SELECT min_x, min_y, max_x, max_y FROM gpkg_contents") for file in files]
    assert np.allclose(*extents, rtol=1e-12)


@pytest.mark.parametrize(
    "count", [5, 51, 52, 2700]
)  # A node holds 51, so the last has three levels.
def test_the_index_finds_every_point_and_follows_edits(run, tmp_path, count):
    given = write_text(tmp_path / "a.csv", count)
    path = run("importpoints", **given, OUTPUT=tmp_path / "a.gpkg")["OUTPUT"]
    assert ask(path, "SELECT rtreecheck('rtree_a_geom')") == [("ok",)]
    outside = "x < minx OR x > maxx OR y < miny OR y > maxy OR maxx - minx > 1 OR maxy - miny > 1"
    joined = f"SELECT count(*), total({outside}) FROM a JOIN rtree_a_geom ON id = fid"
    assert ask(path, joined) == [(count, 0)]

    file = ogr.Open(path, 1)
    layer = file.GetLayer(0)
    layer.DeleteFeature(1)
    new = ogr.Feature(layer.GetLayerDefn())
    new.SetGeometry(ogr.CreateGeometryFromWkt("POINT(500100 7000100)"))
    layer.CreateFeature(new)
    layer.SetSpatialFilterRect(4e5, 6e6, 500_600, 7_000_700)
    found = sorted(feature.GetFID() for feature in layer)
    del layer, file
    inside = ask(path, "SELECT fid FROM a WHERE x < 500600 AND y < 7000700 ORDER BY fid")
    assert found == [*(fid for (fid,) in inside), count + 2]
    assert ask(path, "SELECT rtreecheck('rtree_a_geom')") == [("ok",)]


@pytest.mark.parametrize("rows", [40, 41, 79, 80])  # A task has 40 of them here.
@pytest.mark.parametrize("ending", ["gpkg", "sqlite"])
def test_threads_find_the_checksum_that_one_does(run, tmp_path, monkeypatch, rows, ending):
    monkeypatch.setattr(sqlite_tables, "_ROWS_AT_ONCE", 10)
    given = write_text(text := tmp_path / "a.csv", rows)
    text.write_bytes(text.read_bytes().rpartition(b"\n")[0])  # the row that has no place
    run("importpoints", **given, OUTPUT=(path := tmp_path / f"a.{ending}"))
    with closing(sqlite_tables.Database(path)) as database:
        assert not database.has_edits("a")
