"""pfedges:gravityanomaly: copies a layer of stations, and adds their anomalies."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.base import Array, InputError
from ...core.base.progress import report, step
from ...core.base.units import METRES_PER
from ...core.gridding.screening import without_value
from ...core.prepare import anomalies
from ..display import styles
from ..files import crs, local_map
from ..files.names import distinct
from ..framework import Job, figure
from ..framework.parameters import wkt_of
from ..running.feature_outputs import write_features
from ..running.features import features_of, number_in, require_points

_ADDED = "free_air_mgal", "bouguer_mgal"
_BYTES_A_STATION = 2000
_LARGEST = 700  # mGal. The Bouguer anomaly of Tibet is near −600.
_HEIGHTS = -5000, 12_000  # metres, from the foot of the deepest mine to an aircraft


def add_anomalies(job: Job) -> None:
    source = job.values["INPUT"]
    require_points(source)
    name, wkt, fields = source.sourceName(), wkt_of(source.sourceCrs()), source.fields()
    if not crs.is_placed(wkt):
        raise InputError(f"“{name}” has no CRS, so its latitudes are not known: assign it one.")
    if job.values["VALUE"].lower() == job.values["ELEVATION"].lower():
        raise InputError("VALUE and ELEVATION must differ: give each its own field.")
    job.require_room(max(source.featureCount(), 0), _BYTES_A_STATION)
    declared = job.algorithm.declaration.parameter
    indices = [declared(one).index(source, job.values[one]) for one in ("VALUE", "ELEVATION")]
    with step(0, 2):
        stations = list(features_of(source))
    table = np.array([[*_place(one), *(number_in(one, i) for i in indices)] for one in stations])
    if not len(table):
        raise InputError(f"“{name}” has no stations, or none is selected: choose another layer.")
    gravity, height = _gravity(job, table[:, 2]), _height(job, table[:, 3])
    latitude = local_map.latitudes(table[:, :2], wkt, name)
    found = np.column_stack(anomalies.anomalies(gravity, latitude, height, job.values["DENSITY"]))
    _tell(job, found)

    taken = [] if _has_usable_ids(stations, fields.lookupField("fid")) else ["fid"]
    names = distinct([*taken, *fields.names(), *_ADDED])[len(taken) :]
    if tuple(names[-2:]) != _ADDED:
        job.warn(f"“{name}” has anomalies already, so the new ones are {' and '.join(names[-2:])}.")

    def rows() -> Any:
        for count, (station, own) in enumerate(zip(stations, found.tolist())):
            report(count / len(stations))
            yield station.geometry(), [*station.attributes(), *own]

    with step(1, 2):
        write_features(
            job,
            "OUTPUT",
            f"{name} – Anomalies",
            styles.vector_style(styles.reading_renderer(len(stations))),
            columns=names,
            kind=source.wkbType(),
            coordinates=wkt,
            rows=rows(),
            words=(word for one in stations for word in one.attributes() if isinstance(word, str)),
            copied=fields.toList(),
        )


def _has_usable_ids(stations: Sequence[Any], column: int) -> bool:
    """A GeoPackage takes a field named fid as its key, which those of merged layers cannot be."""
    ids = [station.attribute(column) for station in stations] if column >= 0 else []
    return all(isinstance(one, int) for one in ids) and len(set(ids)) == len(ids)


def _place(station: Any) -> Sequence[float]:
    vertex = next(station.geometry().vertices(), None)
    return (math.nan, math.nan) if vertex is None else (vertex.x(), vertex.y())


def _gravity(job: Job, values: Array) -> Array:
    """In mGal, with NaN for whatever cannot be the Earth's gravity."""
    field = job.values["VALUE"]
    if not (unit := anomalies.unit_if_observed(np.where(without_value(values), np.nan, values))):
        raise InputError(
            f"“{field}” does not hold observed gravity, which is near 979,000 mGal: choose another "
            "field. Tie a gravimeter's readings to a base station first, and grid an anomaly as it "
            "is."
        )
    if unit != "mGal":
        job.warn(f"By its size, “{field}” is taken to be in {unit}. The anomalies are in mGal.")
    gravity = values * anomalies.UNITS[unit]
    return np.where(anomalies.could_be_observed(gravity), gravity, np.nan)


def _height(job: Job, values: Array) -> Array:
    """In metres, with NaN for a dummy."""
    field, values = job.values["ELEVATION"], np.where(without_value(values), np.nan, values)
    if re.search(r"(?i)(elev\w*|height|alt\w*|\b[hz]|[\W_])f(ee)?t\W*$", field):
        job.warn(f"By its name, “{field}” is taken to be in feet.")
        values = values * METRES_PER["feet"]
    return np.where((values > _HEIGHTS[0]) & (values < _HEIGHTS[1]), values, np.nan)


def _tell(job: Job, found: Array) -> None:
    known = found[np.isfinite(found[:, 1]), 1]
    if not known.size:
        raise InputError(
            "No station has a place, a gravity and an elevation in metres: check ELEVATION."
        )
    job.info(
        f"The Bouguer anomaly runs from {figure(known.min())} to {figure(known.max())} mGal. It "
        "has no correction for terrain."
    )
    if abs(np.median(known)) > _LARGEST:
        job.warn("No place on Earth has such anomalies: check the layer's CRS, and ELEVATION.")
    if known.size < len(found):
        job.warn(
            f"{len(found) - known.size:,} of the {len(found):,} stations lack a place, a gravity "
            "or an elevation that could be right, so their anomalies are left empty."
        )
