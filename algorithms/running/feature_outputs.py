"""Writes a job's lines, points and tables, to a file, a database or a temporary layer."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsDataSourceUri,
    QgsFeatureRenderer,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingException,
    QgsWkbTypes,
)

from ... import core
from ...core.base import Array, InputError, spans
from ...core.base.progress import report
from ..display import layers, styles
from ..files import edits, sqlite_tables
from ..framework import Job
from ..framework.places import Place
from ..framework.server_tables import ServerTable
from .outputs import present
from .vector_files import Points, Row, Rows, write_file

_AT_ONCE = 2**12  # points


def write_features(
    job: Job,
    name: str,
    title: str,
    style: str,
    *,
    columns: Sequence[str],
    kind: Any,
    coordinates: str,
    rows: Iterable[Row],
    texts: Sequence[str] = (),
    words: Iterable[str] = (),
    copied: Sequence[Any] = (),
    points: Points | None = None,
) -> None:
    """Write geometries with attributes. The keywords are the fields of `Rows`."""
    features = Rows(columns, texts, kind, coordinates, rows, words, copied, points)
    place = job.places.get(name)
    if place is None:
        job.results[name] = _to_sink(job, name, job.parameters[name], features)[0]
    else:
        if (path := place.path) is None:
            kept = _to_server(job, name, place, features)
        elif sqlite_tables.is_database(path):
            place, kept = _into_database(job, place, path, features)
        else:
            kept = _to_file(job, place, path, features)
        if kept:
            job.warnings_on_success.append(
                f"What was in {place.label} had been edited, or was not written by this version of "
                f"the plugin, so it is kept in {kept}."
            )
        job.places[name], job.results[name] = place, place.text
        layers.load_if_asked(job, name)
    present(job, name, title, style)


def write_points(
    job: Job,
    name: str,
    title: str,
    renderer: QgsFeatureRenderer,
    coordinates: str,
    places: Array,
    attributes: Mapping[str, Array],
) -> None:
    """Write a point for each row of `places`. Attributes of the type `object` are text."""

    def rows() -> Iterator[Row]:
        for part in spans(len(places), _AT_ONCE):
            report(part.start / len(places))
            yield from _point_rows(places[part], [own[part] for own in attributes.values()])

    texts = [column for column, own in attributes.items() if own.dtype == object]
    write_features(
        job,
        name,
        title,
        styles.vector_style(renderer),
        columns=list(attributes),
        texts=texts,
        kind=QgsWkbTypes.Type.Point,
        coordinates=coordinates,
        rows=rows(),
        words=chain.from_iterable(attributes[column] for column in texts),
        points=(
            places,
            [own if own.dtype == object else np.asarray(own, float) for own in attributes.values()],
        ),
    )


def write_point_parts(
    job: Job,
    title: str,
    renderer: QgsFeatureRenderer,
    coordinates: str,
    parts: Iterable[core.Points],
) -> None:
    """Write OUTPUT from at least one set of points, which need not all fit in memory."""
    first = next(rest := iter(parts))
    rows = (
        _point_rows(np.column_stack([own.x, own.y]), list(own.attributes.values()))
        for own in chain([first], rest)
    )
    write_features(
        job,
        "OUTPUT",
        title,
        styles.vector_style(renderer),
        columns=list(first.attributes),
        texts=[name for name, column in first.attributes.items() if column.dtype == object],
        kind=QgsWkbTypes.Type.Point,
        coordinates=coordinates,
        rows=chain.from_iterable(rows),
    )


def _point_rows(places: Array, columns: Sequence[Array]) -> Iterator[Row]:
    for part in spans(len(places), _AT_ONCE):
        report(0)  # Lets Cancel through.
        points = (
            QgsGeometry.fromPointXY(QgsPointXY(x, y)) if math.isfinite(x + y) else None
            for x, y in places[part].tolist()
        )
        yield from zip(points, zip(*(column[part].tolist() for column in columns)))


def _to_sink(job: Job, name: str, destination: Any, features: Rows) -> tuple[str, int]:
    """Write through QGIS's own sink, unstaged. Returns the layer's id and the number of rows."""
    layer = features.fields, features.kind, features.crs
    try:
        sink, id = job.algorithm.parameterAsSink({name: destination}, name, job.context, *layer)
    except QgsProcessingException as error:
        reason = " ".join(QgsDataSourceUri.removePassword(str(error)).split())
        raise InputError(
            f"{name} could not be made ({reason}): check your rights there, or choose a file."
        ) from None
    return id, features.pour_into(sink, name)[0]


def _to_server(job: Job, name: str, place: Place, features: Rows) -> str:
    """Returns where the old table will be kept, if it must be."""
    table = ServerTable(place.provider, place.uri)
    job.staging.add_table(table)
    if features.lacks_a_code:
        job.warn(f"The CRS has no code, so {place.label} has none: assign it, or choose .gpkg.")
    count = _to_sink(job, name, f"{place.provider}://{table.partial_uri}", features)[1]
    kept = table.finish(count)
    return kept and f"the table “{kept}”"


def _to_file(job: Job, place: Place, path: Path, features: Rows) -> str:
    """Returns where the old file will be kept, if it must be."""
    staged = job.staging.stand_in(path)
    write_file(job, staged, place, features)
    if sqlite_tables.is_database(staged):
        sqlite_tables.record(staged)
    else:
        edits.record_file(staged)
    kept = edits.keep_if_edited(path, staged)
    return f"“{kept}”" if kept else ""


def _into_database(job: Job, place: Place, path: Path, features: Rows) -> tuple[Place, str]:
    """Returns the table that is written, and where its old rows will be kept, if they must be."""
    staged = job.staging.stand_in(path)
    write_file(job, staged, place, features)
    database = sqlite_tables.Database(path, to_change=True)
    job.staging.add_table(database)
    if not place.table:
        table = database.name_for(sqlite_tables.layer_names(staged)[0], features.columns)
        place = replace(place, table=table)
        if database.holds_more_than(table):
            place = replace(place, text=f"{place.text}|layername={table}")
            job.warnings_on_success.append(
                f"“{path.name}” holds other data, which stay as they are. The result is its table "
                f"“{table}”."
            )
    kept = database.replace(place.table, staged)
    staged.unlink()
    return place, kept and f"the table “{kept}” of “{path}”"
