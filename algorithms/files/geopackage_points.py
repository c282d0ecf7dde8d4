"""Reads and writes a GeoPackage's points in bulk, through SQLite itself.

GDAL and QGIS hand Python one feature at a time, which takes several times as long.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from ...core.base import Array, spans
from ...core.base.progress import long_step, report
from . import packed_rtree
from .sqlite_tables import with_names

_AT_ONCE = 2**14  # rows
# A point as it is stored: the GeoPackage's header with no envelope, and then well-known binary.
_POINT = np.dtype(
    [
        *(("magic", "S3"), ("flags", "u1"), ("crs", "<i4")),
        *(("order", "u1"), ("kind", "<u4"), ("place", "<f8", 2)),
    ]
)
_LITTLE_ENDIAN, _EMPTY = 1, 16  # flags
_KINDS = 1, 1001, 2001, 3001  # a point, and one with z, with m, and with both
# The types of column whose values GDAL hands on unchanged, if Python finds them to be of this type.
_TYPES = {"REAL": float, "DOUBLE": float, "INTEGER": int, "MEDIUMINT": int, "TEXT": str}
_LARGEST_MEDIUMINT = 2**31 - 1


class NotPlain(Exception):
    """The work must be left to GDAL, which can do it or can say what is wrong."""


def read(
    path: Path, table: str, columns: Sequence[str], count: int
) -> Iterator[tuple[Array, list[list[Any]]]]:
    """The places of a table's `count` rows and those columns, in their order and some at a time."""
    with _opened(path, "ro") as database:
        key, kinds = _key_and_kinds(database, table, columns)
        shape = "SELECT coalesce(substr({}, 1, ?), ?)"
        sql = ", ".join([shape, *["{}"] * len(columns)]) + " FROM {} ORDER BY {}"
        sql = with_names(sql, _geometry(database, table)[0], *columns, table, key)
        nowhere = _blobs(np.full((1, 2), np.nan), 0)[0]
        rows, done = database.execute(sql, [_POINT.itemsize, nowhere]), 0
        while some := rows.fetchmany(_AT_ONCE):
            blobs, *values = ([row[n] for row in some] for n in range(len(columns) + 1))
            _require(all(map(_is_as_declared, values, kinds)))
            yield _places(blobs), values
            report(min((done := done + len(some)) / max(count, 1), 1))
        _require(done == count)


def write(path: Path, places: Array, columns: Sequence[Array]) -> tuple[int, int]:
    """Fill the one table of a new file. Returns the count of its rows, and of their geometries."""
    is_placed = np.isfinite(places).all(axis=1)
    with _opened(path, "rw") as database:
        # The file is a stand-in, which a failure discards whole.
        database.executescript("PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; BEGIN")
        ((table,),) = database.execute("SELECT table_name FROM gpkg_geometry_columns")
        geometry, crs = _geometry(database, table)
        # They keep the index and the count, row by row and with functions that only GDAL has.
        listed = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
        triggers = database.execute(listed, [table]).fetchall()
        for name, _ in triggers:
            database.execute(with_names("DROP TRIGGER {}", name))
        insert = with_names(
            ", ".join(["INSERT INTO {} VALUES (NULL", *"?" * len(columns), "?)"]), table
        )
        with long_step():
            for part in spans(len(places), _AT_ONCE):
                report(part.start / len(places))
                # SQLite stores NaN as null.
                values = (column[part].tolist() for column in columns)
                database.executemany(insert, zip(_blobs(places[part], crs), *values))
        if is_placed.any():
            known = places if is_placed.all() else places[is_placed]
            packed_rtree.fill(
                database, f"rtree_{table}_{geometry}", np.flatnonzero(is_placed) + 1, known
            )
            extent = [float(end(axis)) for end in (np.min, np.max) for axis in known.T]
            database.execute(
                "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?", extent
            )
        database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [len(places)])
        for _, sql in triggers:
            database.execute(sql)
        database.execute("COMMIT")
    return len(places), int(is_placed.sum())


@contextmanager
def _opened(path: Path, mode: str) -> Iterator[sqlite3.Connection]:
    name = path.as_posix()  # On Windows it starts with a drive, or with “//” and a server.
    uri = f"file://{'' if name.startswith('/') else '/'}{quote(name, errors='surrogateescape')}"
    try:
        with closing(sqlite3.connect(f"{uri}?mode={mode}", isolation_level=None, uri=True)) as file:
            yield file
    except (sqlite3.Error, UnicodeError) as error:
        raise NotPlain from error


def _require(condition: object) -> None:
    if not condition:
        raise NotPlain


def _key_and_kinds(
    database: sqlite3.Connection, table: str, columns: Sequence[str]
) -> tuple[str, list[str]]:
    """The column that orders a table, which a view lacks, and the types of those others."""
    listed = database.execute("SELECT name, type, pk FROM pragma_table_info(?)", [table]).fetchall()
    declared = {name: kind.upper().partition("(")[0] for name, kind, _ in listed}
    keys = [name for name, _, is_key in listed if is_key]
    kinds = [declared.get(column, "") for column in columns]
    _require([declared[key] for key in keys] == ["INTEGER"] and {*kinds} <= {*_TYPES})
    return keys[0], kinds


def _geometry(database: sqlite3.Connection, table: str) -> tuple[str, int]:
    """The name of a table's column of geometries, and the number of its CRS."""
    sql = (
        "SELECT column_name, srs_id FROM gpkg_geometry_columns WHERE table_name = ? COLLATE NOCASE"
    )
    _require(found := database.execute(sql, [table]).fetchone())
    return found[0], found[1]


def _is_as_declared(values: Sequence[Any], kind: str) -> bool:
    """SQLite lets any column hold any value, which GDAL would then convert."""
    if not {*map(type, values)} <= {_TYPES[kind], type(None)}:
        return False
    if kind == "TEXT":
        return "\0" not in "".join(filter(None, values))
    return (
        kind != "MEDIUMINT" or max(map(abs, filter(None, values)), default=0) <= _LARGEST_MEDIUMINT
    )


def _places(blobs: Sequence[Any]) -> Array:
    _require({*map(type, blobs)} == {bytes})
    _require(len(data := b"".join(blobs)) == len(blobs) * _POINT.itemsize)
    points = np.frombuffer(data, _POINT)
    is_plain = (points["magic"] == b"GP") & (points["flags"] | _EMPTY == _LITTLE_ENDIAN | _EMPTY)
    _require(
        (is_plain & (points["order"] == _LITTLE_ENDIAN) & np.isin(points["kind"], _KINDS)).all()
    )
    return np.asarray(points["place"], float)


def _blobs(places: Array, crs: int) -> list[bytes]:
    """A point with no place is an empty one, as QGIS writes it."""
    points, is_placed = np.zeros(len(places), _POINT), np.isfinite(places).all(axis=1)
    points["magic"], points["crs"] = b"GP", crs
    points["flags"] = np.where(is_placed, _LITTLE_ENDIAN, _LITTLE_ENDIAN | _EMPTY)
    points["order"], points["kind"] = _LITTLE_ENDIAN, _KINDS[0]
    points["place"] = np.where(is_placed[:, None], places, np.nan)
    return list(points.view(f"V{_POINT.itemsize}").tolist())
