"""Brings a survey's readings from a layer or from a file onto a flat map."""

from __future__ import annotations

import itertools
import math
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qgis.core import NULL, QgsFields, QgsProcessingFeatureSourceDefinition, QgsVectorLayer

from ...core.base import Array, InputError, spans
from ...core.base.progress import short_step
from ..files import geopackage_points
from ..files.formats.reader import Request, Source
from ..files.points import read_readings
from ..framework import Job
from ..framework.parameters.inputs import layer_of
from ..framework.places import Place
from .features import FlatMap, as_number, coordinates_of, features_of, on_a_flat_map, require_points

_AT_ONCE = 2**14  # points
_OF_A_FILE = "CRS", "X_COLUMN", "Y_COLUMN"
_Part = tuple[Array, Sequence[Sequence[Any]]]  # some places, and the wanted attributes of each


@dataclass(frozen=True)
class SurveyReadings:
    """`places` are metres on the `chart`, and `field` names the values. `lines` are numbered."""

    chart: FlatMap
    field: str
    places: Array
    values: Array
    lines: Array | None


def file_request(job: Job, values: str = "") -> Request:
    """For the job's FILE of points. `values` names their column, if only that is wanted."""
    file, (crs, x, y) = job.values["FILE"], (job.values[name] or "" for name in _OF_A_FILE)
    return Request(
        Source(str(file), file.stem, crs), 1, (x, y, values), partial(job.require_room, 1)
    )


def read_survey(job: Job, bytes_a_point: float) -> SurveyReadings:
    """From INPUT or from FILE. A layer is refused unread if its points would take too much."""
    source, file = job.values["INPUT"], job.values["FILE"]
    if source is not None and file is not None:
        raise InputError("Both INPUT and FILE are set: give the layer or the file, and not both.")
    if source is None and file is None:
        raise InputError("Neither INPUT nor FILE is set: give a layer of points, or a file.")
    value, line = _named(job, "VALUE", "COLUMN"), _named(job, "LINE", "LINE_COLUMN")
    if source is None:
        name = file.name.partition(".")[0]
        own, value, places, values, lines = _from_file(job, value, line)
    else:
        if not value:
            raise InputError("VALUE is not set: choose the field that holds the readings.")
        if ignored := [name for name in _OF_A_FILE if job.values[name]]:
            job.warn(f"{ignored[0]} is only for a file. A layer has its own CRS and places.")
        job.require_room(max(source.featureCount(), 0), bytes_a_point)
        name, own = source.sourceName(), ""
        places, values, lines = _from_layer(job, source, [value, line] if line else [value])
    if not (np.isfinite(places).all(axis=1) & np.isfinite(values)).any():
        raise InputError(
            f"No point of “{name}” has both a place and a number in “{value}”: choose other "
            "values, or other points."
        )
    places, chart = on_a_flat_map(job, name, own or coordinates_of(job, source, places), places)
    return SurveyReadings(chart, value, places, values, lines)


def _named(job: Job, field: str, column: str) -> str:
    """A dialog offers fields only for a layer, so a file has boxes of its own. Either will do."""
    names = {job.values[own] for own in (field, column)} - {None}
    if len(names) > 1:
        raise InputError(f"{field} and {column} name different things: set only one of them.")
    return str(names.pop()) if names else ""


@short_step()
def _from_file(job: Job, value: str, line: str) -> tuple[str, str, Array, Array, Array | None]:
    """Its coordinates, the name of its values, and its places, values and lines."""
    unit = job.values["COORDINATE_UNITS"]
    found = read_readings(file_request(job, value), line, unit, job.info, job.warn)
    job.staging.protect(found.files)
    (value, values), *others = found.attributes.items()
    job.used["COLUMN"] = value
    if values.dtype == object:
        values = np.fromiter(map(as_number, values), float, len(values))
    lines = None
    for _, names in others:
        numbers, parts = _LineNumbers(), spans(len(names), _AT_ONCE)
        # NaN equals nothing, not even itself.
        names = names if names.dtype == object else np.nan_to_num(names, nan=np.inf)
        lines = np.concatenate([numbers.of(names[part].tolist()) for part in parts])
    return found.coordinates, value, found.places, values, lines


@short_step()
def _from_layer(job: Job, source: Any, fields: list[str]) -> tuple[Array, Array, Array | None]:
    """Each point's place, its value and, if a second field is given, a number for its line."""
    require_points(source)
    declared = job.algorithm.declaration.parameter
    columns = [declared(box).index(source, name) for box, name in zip(("VALUE", "LINE"), fields)]
    if stored := _whole_table(job, columns):
        try:
            return _gathered(geopackage_points.read(*stored, source.featureCount()))
        except geopackage_points.NotPlain:
            pass
    return _gathered(_feature_by_feature(source, columns))


def _whole_table(job: Job, columns: list[int]) -> tuple[Any, str, list[str]] | None:
    """The file, the table and the columns of INPUT, if QGIS shows them just as they are stored."""
    given = job.parameters["INPUT"]
    if isinstance(given, QgsProcessingFeatureSourceDefinition):
        is_limited = getattr(given, "featureLimit", -1) != -1
        if given.selectedFeaturesOnly or is_limited or getattr(given, "filterExpression", ""):
            return None
        given = given.source
    layer = layer_of(given, job.context)
    if not isinstance(layer, QgsVectorLayer) or layer.providerType() != "ogr":
        return None
    fields, options = layer.fields(), layer.source().split("|")[1:]
    is_plain = (
        layer.dataProvider().storageType() == "GPKG"
        and not (layer.isEditable() or layer.subsetString())
        and all(option.startswith(("layername=", "layerid=")) for option in options)
        and all(fields.fieldOrigin(n) == QgsFields.FieldOrigin.OriginProvider for n in columns)
    )
    if not (is_plain and (place := Place.of_layer(layer)) and place.path):
        return None
    return place.path, place.with_its_table().table, [fields.at(n).name() for n in columns]


def _feature_by_feature(source: Any, columns: list[int]) -> Iterator[_Part]:
    def points() -> Iterator[tuple[Any, ...]]:
        for feature in features_of(source, columns):
            attributes = [feature.attribute(column) for column in columns]
            try:
                point = feature.geometry().asPoint()
                yield point.x(), point.y(), *attributes
            except (TypeError, ValueError):  # It has several points, or none.
                vertices = [(vertex.x(), vertex.y()) for vertex in feature.geometry().vertices()]
                for place in vertices or [(math.nan, math.nan)]:
                    yield *place, *attributes

    every = points()
    while some := list(itertools.islice(every, _AT_ONCE)):
        x, y, values, *lines = zip(*some)
        yield np.column_stack([x, y]), [values, *(list(map(str, own)) for own in lines)]


def _gathered(parts: Iterable[_Part]) -> tuple[Array, Array, Array | None]:
    places, values, lines, numbers = array("d"), array("d"), array("i"), _LineNumbers()
    for some, (readings, *names) in parts:
        places.frombytes(some.tobytes())
        try:
            values.extend(array("d", readings))
        except TypeError:  # Some are null, or text.
            values.extend(map(as_number, readings))
        for own in names:
            lines.frombytes(numbers.of(own).tobytes())
    return (
        np.asarray(places).reshape(-1, 2),
        np.asarray(values),
        np.asarray(lines) if lines else None,
    )


class _LineNumbers:
    """Numbers the lines in the order in which they are first met."""

    def __init__(self) -> None:
        self._known: dict[str, int] = defaultdict(itertools.count().__next__)

    def of(self, names: Sequence[Any]) -> Array:
        own = {
            name: self._known[str(NULL if name is None else name)] for name in dict.fromkeys(names)
        }
        return np.fromiter(map(own.__getitem__, names), np.intc, len(names))
