"""Replaces one table of a GeoPackage or an SQLite file, in one transaction.

The file itself stays where it is. So its other tables, rasters, styles and projects are not
touched, it may be open even on Windows, and a run that fails or is killed changes nothing in it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, closing, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...core.base import InputError
from ...core.base.progress import report
from ...core.base.workers import in_threads
from . import edits
from .gdal_errors import explained
from .names import numbered

_QGIS_TABLES = {"layer_styles", "qgis_projects"}
# The tables that list a file's layers, and the column of each that has their names.
_REGISTERS = {
    "gpkg_contents": "table_name",
    "gpkg_geometry_columns": "table_name",
    "geometry_columns": "f_table_name",
}
# Those in which a GeoPackage holds what a user adds to a layer: metadata, aliases and domains.
_NOTES = ("gpkg_metadata_reference", "gpkg_data_columns")
_ROWS_AT_ONCE = 2**12  # in one piece of a checksum, so a change would alter every checksum
_PIECES_A_TASK = 4  # With fewer, a thread would spend much of its time on opening the file.
_BEFORE_ALL_ROWS = str(-(2**62))


def is_database(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(16) == b"SQLite format 3\0"
    return False


def layer_names(path: Path) -> list[str]:
    with closing(Database(path)) as database:
        return database.layers


def record(staged: Path) -> None:
    """Record the checksum of the one table of a new file."""
    with closing(Database(staged, to_change=True)) as database:
        database.record(database.layers[0], staged, is_on_disk=True)
        database.commit()


class Database:
    """An open file. If it is opened to change it, a transaction begins."""

    def __init__(self, path: Path, *, to_change: bool = False) -> None:
        self._path, self._is_changing = path, False
        self._file: Any = None
        with self._explained():
            # A GeoPackage of rasters alone does not open if only its vectors are asked for.
            mode = gdal.OF_VERBOSE_ERROR | (gdal.OF_UPDATE if to_change else 0)
            self._file = gdal.OpenEx(str(path), mode, ["GPKG", "SQLite"])
            self._is_geopackage = self._file.GetDriver().ShortName == "GPKG"
            if to_change:
                self._file.StartTransaction()
                self._is_changing = True
            count = self._file.GetLayerCount()
            self.layers = [self._file.GetLayer(index).GetName() for index in range(count)]
            listed = self._rows("SELECT name, type FROM sqlite_master")
            self._kinds = {_key(name): kind for name, kind in listed}
            if "gpkg_tile_matrix_set" in self._kinds:
                rasters = self._rows("SELECT table_name FROM gpkg_tile_matrix_set")
                self._kinds |= {_key(name): "raster" for (name,) in rasters}

    def can_take(self, table: str) -> bool:
        """Whether the name is free, or is that of an ordinary table."""
        return self._kinds.get(_key(table), "table") == "table"

    def has_edits(self, table: str) -> bool:
        """Whether the table is there, and is not as we wrote it."""
        with self._explained():
            return _key(table) in self._kinds and self._is_edited(table)

    def count_rows(self, table: str) -> tuple[int, int]:
        """Of a GeoPackage's table: all of them, and those that have a geometry."""
        shape = self._file.GetLayerByName(table).GetGeometryColumn()
        shapes = "total(NOT ST_IsEmpty({shape}))" if shape else "0"
        sql = " ".join(["SELECT count(*) + 0,", shapes, "FROM {table}"])
        ((rows, with_shape),) = self._rows(sql, table=table, shape=shape)
        return int(rows), int(with_shape)

    def holds_more_than(self, table: str) -> bool:
        """Whether it has any raster or layer but this one and the copies that were kept of it."""
        own = re.compile(rf"{re.escape(_key(table))}(_kept(_\d+)?)?")
        others = [name for name in self._data() if not own.fullmatch(_key(name))]
        return bool(others) or "raster" in self._kinds.values()

    def name_for(self, stem: str, columns: Sequence[str]) -> str:
        """The table for a result that was given only the file's name.

        A file that holds just such a result gets the new one in its place, even if the file has
        been renamed. Otherwise the table is named after the file, with a number if need be.
        """

        def has_the_columns(table: str) -> bool:
            return set(map(_key, columns)) <= set(map(_key, self._columns(table)))

        def is_ours_or_free(table: str) -> bool:
            if _key(table) not in self._kinds:
                return True
            # Results of release 1.1.0 and before have no record, and are known by their columns.
            return self.can_take(table) and bool(self._recorded(table) or has_the_columns(table))

        with self._explained():
            for first in self._data()[:1]:
                if (
                    self.can_take(first)
                    and has_the_columns(first)
                    and not self.holds_more_than(first)
                ):
                    return first
            return next(filter(is_ours_or_free, numbered(stem)))

    def replace(self, table: str, staged: Path) -> str:
        """Give the table the columns and rows of the one layer of a staged file.

        Returns the name under which the old table is kept, if it is not as we wrote it.
        """
        with self._explained():
            new = gdal.OpenEx(str(staged), gdal.OF_VECTOR | gdal.OF_VERBOSE_ERROR)
            registers = [name for name in _REGISTERS if self._kinds.get(name) == "table"]
            if new.GetLayer(0).GetGeometryColumn() and not registers:
                raise InputError(
                    f"“{self._path.name}” is a database with no place for geometries: choose "
                    "another file."
                )
            ranks = {
                register: rank
                for register in registers
                for (rank,) in self._entry("SELECT rowid || '' FROM {register}", register, table)
            }
            kept = self._vacate(table, list(ranks)) if _key(table) in self._kinds else ""
            _copy(new.GetLayer(0), self._file, table)
            # A project that names only the file shows its first layer, which must stay the first.
            for register, rank in ranks.items():
                self._entry("UPDATE {register} SET rowid = {}", register, table, rank)
            # SpatiaLite stores the count and the extent for QGIS only if GDAL has them at hand.
            for layer in map(self._file.GetLayerByName, filter(None, (table, kept))):
                if layer.GetFeatureCount() and layer.GetGeometryColumn():
                    layer.GetExtent(can_return_null=True)
        self.record(table, staged)
        return kept

    def record(self, table: str, staged: Path, *, is_on_disk: bool = False) -> None:
        """Record a table's checksum. A sidecar goes beside `staged`.

        If the table `is_on_disk`, and not only in this transaction, threads may share the work.
        """
        with self._explained():
            checksum = self._checksum(table, is_on_disk=is_on_disk)
            if self._is_geopackage:
                text = edits.description(checksum)
                self._entry("UPDATE {register} SET description = {}", "gpkg_contents", table, text)
                return
        edits.write_sidecar(staged, edits.read_sidecar(self._path) | {_key(table): checksum})

    def commit(self) -> None:
        with self._explained():
            if self._file.CommitTransaction():
                raise RuntimeError("the changes were refused")
        self._is_changing = False
        self.close()

    def close(self) -> None:
        with suppress(InputError), self._explained():
            if self._is_changing:
                self._file.RollbackTransaction()
        with suppress(InputError), self._explained():
            self._file, self._is_changing = None, False

    def _data(self) -> list[str]:
        return [name for name in self.layers if name not in _QGIS_TABLES]

    def _is_edited(self, table: str) -> bool:
        return not (recorded := self._recorded(table)) or recorded != self._checksum(table)

    def _vacate(self, table: str, registers: Sequence[str]) -> str:
        """Free a table's name and its rows in the registers. Returns its new name, if it stays."""
        old, kept = self._file.GetLayerByName(table), ""
        if self._is_edited(table):
            kept = next(n for n in numbered(f"{table}_kept") if _key(n) not in self._kinds)
        if kept and self._is_geopackage:  # GDAL takes its metadata, domains and relations along.
            self._rows("ALTER TABLE {old} RENAME TO {new}", old=old.GetName(), new=kept)
            for register in registers:
                last = "UPDATE {register} SET rowid = (SELECT max(rowid) + 1 FROM {register})"
                self._entry(last, register, kept)
            return kept
        if kept:
            _copy(old, self._file, kept)
        self._file.DeleteLayer(old.GetName())
        # GDAL leaves SpatiaLite's entry for a name with capitals, and the index would then fail.
        for register in registers:
            self._entry("DELETE FROM {register}", register, table)
        return kept

    def _explained(self) -> AbstractContextManager[None]:
        return explained(
            f"The tables of “{self._path.name}” could not be changed",
            "free some disk space, close other programs that use it, or choose another name",
        )

    def _rows(self, sql: str, *texts: str, **names: str) -> list[Any]:
        """Run a statement. GDAL binds no values, so the texts and names are quoted into it here."""
        quoted = {key: _quoted(name, '"') for key, name in names.items()}
        found = self._file.ExecuteSQL(sql.format(*(_quoted(text, "'") for text in texts), **quoted))
        if found is None:
            return []
        try:
            return [[row.GetField(n) for n in range(row.GetFieldCount())] for row in found]
        finally:
            self._file.ReleaseResultSet(found)

    def _entry(self, sql: str, register: str, table: str, *texts: str) -> list[Any]:
        """Run a statement on a table's row in one of the registers."""
        names = {"register": register, "column": _REGISTERS.get(register, "table_name")}
        return self._rows(sql + " WHERE {column} = {} COLLATE NOCASE", *texts, table, **names)

    def _columns(self, table: str) -> list[str]:
        rows = self._rows("SELECT name FROM pragma_table_info({})", table)
        return [name for (name,) in rows]

    def _recorded(self, table: str) -> str:
        if not self._is_geopackage:
            return edits.read_sidecar(self._path).get(_key(table), "")
        rows = self._entry("SELECT description FROM {register}", "gpkg_contents", table)
        return edits.checksum_in(rows[0][0] or "") if rows else ""

    def _checksum(self, table: str, *, is_on_disk: bool = False) -> str:
        """Of its columns, notes and values."""
        notes = [
            self._entry("SELECT * FROM {register}", n, table) for n in _NOTES if n in self._kinds
        ]
        about = repr([*self._columns(table), *filter(None, notes)]).encode()
        # The rows of lines are long, and many pieces of them at once would break a small budget.
        has_points = ogr.GT_Flatten(self._file.GetLayerByName(table).GetGeomType()) == ogr.wkbPoint
        starts = list(self._starts_of_tasks(table)) if is_on_disk and has_points else []
        if len(starts) < 2:
            return edits.checksum(chain([about], self._pieces(table, _BEFORE_ALL_ROWS)))

        def task(start: str) -> list[bytes]:
            with closing(Database(self._path)) as own, own._explained():
                # The last task runs on to the empty piece that ends every table.
                count = None if start == starts[-1] else _PIECES_A_TASK
                return list(islice(own._pieces(table, start), count))

        def pieces(tasks: Iterator[list[bytes]]) -> Iterator[bytes]:
            for found in tasks:
                yield from found
                report(1)

        with closing(in_threads(task, starts)) as tasks:
            return edits.checksum(chain([about], pieces(tasks)))

    def _row_column(self, table: str) -> str:
        """A column of the user's may be called “rowid”."""
        return str(self._file.GetLayerByName(table).GetFIDColumn() or "_rowid_")

    def _starts_of_tasks(self, table: str) -> Iterator[str]:
        """The number of the row before each run of `_PIECES_A_TASK` pieces."""
        sql = (
            "SELECT max(pfedges_row) || '' FROM (SELECT {row} + 0 AS pfedges_row FROM {table} "
            "WHERE {row} > 0 + {} ORDER BY {row} LIMIT 1 OFFSET 0 + {})"
        )
        last: str | None = _BEFORE_ALL_ROWS
        skipped, row = str(_PIECES_A_TASK * _ROWS_AT_ONCE - 1), self._row_column(table)
        while last is not None:
            yield last
            ((last,),) = self._rows(sql, last, skipped, table=table, row=row)

    def _pieces(self, table: str, last: str | None) -> Iterator[bytes]:
        """The values after that row. SQLite joins many rows into a text for each column."""
        columns = {f"c{number}": name for number, name in enumerate(self._columns(table))}
        sql = " ".join(
            [
                "SELECT max(pfedges_row) || ''",
                *(f", hex(group_concat(quote({{{key}}})))" for key in columns),
                "FROM (SELECT {row} + 0 AS pfedges_row, * FROM {table}",
                "WHERE {row} > 0 + {} ORDER BY {row} LIMIT 0 + {})",
            ]
        )
        names = {"table": table, "row": self._row_column(table), **columns}
        while last is not None:
            ((last, *texts),) = self._rows(sql, last, str(_ROWS_AT_ONCE), **names)
            yield repr(texts).encode()
            report(1)


def _copy(source: ogr.Layer, target: gdal.Dataset, table: str) -> None:
    """GDAL's own copy would begin transactions of its own."""
    names = {"FID": source.GetFIDColumn(), "GEOMETRY_NAME": source.GetGeometryColumn()}
    options = [f"{option}={name}" for option, name in names.items() if name]
    if target.GetDriver().ShortName == "SQLite":
        options.append("LAUNDER=NO")
    layer = target.CreateLayer(table, source.GetSpatialRef(), source.GetGeomType(), options)
    layer.CreateFields(source.schema)
    definition = layer.GetLayerDefn()
    source.ResetReading()
    for count, row in enumerate(source):
        copy = ogr.Feature(definition)
        copy.SetFrom(row)
        copy.SetFID(row.GetFID())
        if layer.CreateFeature(copy):
            raise RuntimeError("a row was refused")
        if count % _ROWS_AT_ONCE == 0:
            report(1)
    layer.SyncToDisk()  # GDAL puts off making an empty table, and the spatial index.


def _key(name: str) -> str:
    """A name as SQLite compares it, which knows the case of English letters alone."""
    return name.encode().lower().decode()


def with_names(sql: str, *names: str) -> str:
    """SQLite binds no names, so they are quoted into a statement here."""
    return sql.format(*(_quoted(name, '"') for name in names))


def _quoted(text: str, mark: str) -> str:
    return mark + text.replace(mark, 2 * mark) + mark
