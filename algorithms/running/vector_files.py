"""Writes rows into a new vector file, within what each format can hold of names and CRSs."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Optional

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsDataSourceUri,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsVectorFileWriter,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...core.base import Array, InputError
from ...core.base.units import DEGREES
from ..files import crs, geopackage_points
from ..files.gdal_errors import explained
from ..files.names import cut_to_bytes, distinct
from ..files.reopening import require_features
from ..framework import Job
from ..framework.places import Place

Row = tuple[Optional[QgsGeometry], Sequence[Any]]
Points = tuple[Array, Sequence[Array]]  # the places, and each column
# The code pages of Windows that MapInfo knows, with that of western Europe first.
_CODE_PAGES = [f"CP{number}" for number in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257)]
_SHAPEFILE_NAME, _MAPINFO_NAME = 10, 31  # the most bytes in the name of a column


@dataclass(frozen=True)
class Rows:
    """Geometries of one `kind`, with attributes. All but the `texts` are numbers, and NaN is null.

    `coordinates` is a CRS as WKT, or the name of a unit. `words` are the users' texts in the rows.
    The first columns may be `copied` from a layer, and then keep their types and values. Rows of
    plain points may also be given as arrays, in `points`, which a GeoPackage takes far sooner.
    """

    columns: Sequence[str]
    texts: Sequence[str]
    kind: Any
    coordinates: str
    rows: Iterable[Row]
    words: Iterable[str]
    copied: Sequence[QgsField] = ()
    points: Points | None = None

    @cached_property
    def crs(self) -> QgsCoordinateReferenceSystem:
        return QgsCoordinateReferenceSystem.fromWkt(crs.for_features(self.coordinates))

    @property
    def is_placed(self) -> bool:
        """Whether its CRS says where it lies on the Earth."""
        return crs.is_placed(crs.for_features(self.coordinates))

    @property
    def lacks_a_code(self) -> bool:
        """Whether it has a CRS that no authority lists. QGIS numbers a user's own as USER:…."""
        code = self.crs.authid()
        return self.is_placed and (not code or code.startswith("USER:"))

    @cached_property
    def fields(self) -> QgsFields:
        fields = QgsFields()
        for column, field in zip(self.columns, map(QgsField, self.copied)):
            field.setName(column)
            fields.append(field)
        for column in self.columns[len(self.copied) :]:
            fields.append(new_field(column, is_text=column in self.texts))
        return fields

    def renamed(self, columns: Sequence[str]) -> Rows:
        texts = [new for old, new in zip(self.columns, columns) if old in self.texts]
        return replace(self, columns=columns, texts=texts)

    def pour_into(self, sink: Any, label: str) -> tuple[int, int]:
        """Write the rows and close the sink. Returns their count, and that of their geometries."""
        are_texts, count, shapes = [column in self.texts for column in self.columns], 0, 0
        are_texts[: len(self.copied)] = [True] * len(self.copied)  # They are written as they are.
        try:
            is_well = not (isinstance(sink, QgsVectorFileWriter) and sink.hasError())
            for geometry, values in self.rows if is_well else ():
                feature = QgsFeature(self.fields)
                feature.setAttributes(
                    [
                        v if text else None if v != v else float(v)
                        for text, v in zip(are_texts, values)
                    ]
                )
                if geometry:
                    feature.setGeometry(geometry)
                    shapes += 1
                count += 1
                if not (is_well := sink.addFeature(feature)):
                    break
            if not (is_well and sink.flushBuffer()) or sink.lastError():
                raise InputError(
                    f"{label} could not be written ({sink.lastError()[:200]}): "
                    "choose another format, such as .gpkg, or free some disk space."
                )
        except BaseException:
            with suppress(InputError), explained("", ""):  # GDAL would print more complaints.
                sip.delete(sink)
            raise
        with explained(f"{label} could not be finished", "free some disk space"):
            sip.delete(sink)  # This closes the file, and writes its index.
        return count, shapes


def new_field(name: str, *, is_text: bool) -> QgsField:
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(name, QMetaType.Type.QString if is_text else QMetaType.Type.Double)
    return QgsField(name, QVariant.String if is_text else QVariant.Double)


def write_file(job: Job, path: Path, place: Place, features: Rows) -> None:
    """Write the stand-in of a place, and read it back."""
    options = _options(path, place)
    driver = options.driverName
    if driver == "ESRI Shapefile":
        features = _for_shapefile(job, features)
    elif driver == "MapInfo File":
        features = _for_mapinfo(job, features, options)
    elif driver in ("KML", "LIBKML") and features.coordinates and not features.is_placed:
        raise InputError(
            f"{place.label} must be in degrees, and the result has no CRS that places it on the "
            "Earth: assign the input a CRS, or choose .gpkg."
        )
    elif driver in ("GeoJSON", "GML") and features.lacks_a_code:
        job.warn(
            f"The format of {place.label} names a CRS only by its code, and this one has none. So "
            "it is written in longitude and latitude (WGS 84): choose .gpkg to keep the CRS."
        )
        features = _in_degrees(job, features)

    def pour(rows: Rows) -> tuple[int, int]:
        layer, context = (rows.fields, rows.kind, rows.crs), job.context.transformContext()
        sink = QgsVectorFileWriter.create(str(path), *layer, context, options)
        return rows.pour_into(sink, place.label)

    written = None
    if driver == "GPKG" and features.points:
        pour(replace(features, rows=()))  # So QGIS lays the table out, as it does any other.
        try:
            written = geopackage_points.write(path, *features.points)
        except geopackage_points.NotPlain:
            path.unlink()
    written = written or pour(features)
    if driver == "GML":
        _escape_schema_name(path)
    elif driver == "GeoJSON" and features.coordinates and not features.is_placed:
        job.warn(
            f"The result has no CRS. QGIS will open {place.label} rightly, but other programs will "
            "take its coordinates for degrees, as QGIS does once it is edited: choose .gpkg."
        )
        _name_local_crs(path, crs.for_features(features.coordinates))
    require_features(path, *written)


def _options(path: Path, place: Place) -> QgsVectorFileWriter.SaveVectorOptions:
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = QgsVectorFileWriter.driverForExtension(path.suffix)
    options.fileEncoding, options.layerName = "UTF-8", place.table
    if place.table and options.driverName != "GPKG":
        options.driverName, options.layerOptions = "SQLite", ["LAUNDER=NO"]
    elif options.driverName == "SQLite":  # Some builds of GDAL cannot open a table such as “Höhe”.
        options.layerName = re.sub(r"[^ -~]", "_", path.stem)
    if place.provider == "spatialite":
        options.datasourceOptions = ["SPATIALITE=YES"]
        geometry = QgsDataSourceUri(place.uri).geometryColumn() or "geom"
        options.layerOptions = [*options.layerOptions, f"GEOMETRY_NAME={geometry}"]
    if options.driverName in ("GML", "KML", "LIBKML"):  # GDAL does not escape their names.
        options.layerName = re.sub(r"\W", "_", path.stem)
    if options.driverName == "CSV":
        options.layerOptions = ["GEOMETRY=AS_WKT"]
    return options


def _for_shapefile(job: Job, features: Rows) -> Rows:
    """GDAL would cut a long name in the middle of a letter."""
    long = [name for name in features.columns if len(name.encode()) > _SHAPEFILE_NAME]
    if long:
        job.warn(f"A shapefile cuts names such as “{long[0]}” short: choose .gpkg to keep them.")
    cut = [cut_to_bytes(name, _SHAPEFILE_NAME) for name in features.columns]
    return features.renamed(distinct(cut, _SHAPEFILE_NAME))


def _for_mapinfo(job: Job, features: Rows, options: Any) -> Rows:
    """Choose a code page that has every letter. With none, texts are UTF-8 and names ASCII."""
    letters = "".join({*"".join(features.columns), *"".join(filter(None, features.words))})
    fitting = (p for p in _CODE_PAGES if letters.encode(p, "ignore").decode(p) == letters)
    if page := next(fitting, ""):
        options.layerOptions = [f"ENCODING={page}"]

    def is_allowed(letter: str) -> bool:
        return letter.isascii() or bool(page and letter.encode(page) >= b"\xc0")

    names = ["".join(c if is_allowed(c) else "_" for c in name) for name in features.columns]
    if changed := [old for old, new in zip(features.columns, names) if old != new]:
        job.warn(
            f"A MapInfo table changes names such as “{changed[0]}”: choose .gpkg to keep them."
        )
    return features.renamed(distinct(names, _MAPINFO_NAME))


def _in_degrees(job: Job, features: Rows) -> Rows:
    degrees = replace(features, coordinates=DEGREES)
    transform = QgsCoordinateTransform(features.crs, degrees.crs, job.context.transformContext())

    def moved(row: Row) -> Row:
        if row[0]:
            row[0].transform(transform)
        return row

    return replace(degrees, rows=map(moved, features.rows))


def _escape_schema_name(path: Path) -> None:
    """GDAL writes the name of a GML file's schema into it as it is, with any quote or ampersand."""
    name = path.with_suffix(".xsd").name
    if (escaped := html.escape(name)) != name:
        path.write_bytes(path.read_bytes().replace(name.encode(), escaped.encode(), 1))


def _name_local_crs(path: Path, wkt: str) -> None:
    """GDAL reads a GeoJSON file's CRS from WKT too, but writes only a code."""
    member = json.dumps({"type": "name", "properties": {"name": wkt}})
    path.write_bytes(path.read_bytes().replace(b"\n", f'\n"crs": {member},\n'.encode(), 1))
