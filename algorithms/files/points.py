"""A file of points as a layer wants it: placed, with named columns of numbers or of text."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...core.base import Array, InputError
from ...core.base.progress import long_step, report
from ...core.base.units import DEGREES, coordinate_unit_in, unit_named
from . import angles, crs
from .axis_order import Fit, fit, has_fix, is_north_first, may_be_degrees
from .formats import read_records
from .formats.reader import Records, Request
from .gdal_errors import explained
from .names import distinct
from .place_columns import Place, place_columns

Say = Callable[[str], object]
_MOST_COLUMNS = 1000
_FAR = 10  # widths of the survey; a peg at 0, 0 lies nearer to the others than that
# Vector formats keep these for themselves.
_RESERVED = "fid", "ogc_fid", "geom", "geometry", "wkt"


@dataclass(frozen=True)
class PointFile:
    """Text has the type `object` among the `attributes`. `coordinates` is WKT, or a unit."""

    places: Array
    attributes: dict[str, Array]
    coordinates: str
    files: Sequence[str]


def read_points(request: Request, unit: str, info: Say, warn: Say) -> PointFile:
    """Read a file. `unit` is the user's answer to what its coordinates are in, or nothing."""
    with long_step():
        records = read_records(request)
    table = records.table
    if len(table.rows[0]) > _MOST_COLUMNS:
        raise InputError(
            f"“{table.name}” has over {_MOST_COLUMNS} columns, and so is no list of points: export "
            "it with one point on each line."
        )
    own = request.source.crs or unit or records.crs or _stated_crs(request.path, records.remarks)
    units = {column: unit_named(text) for column, text in records.units.items()}
    degrees = [column for column, stated in units.items() if stated == DEGREES]
    place = place_columns(table, request.columns[:2], degrees, own)
    east, north = place.x.column, place.y.column
    columns, (x, y) = _columns(records, place, warn)
    is_whole = _without_damage(records, np.isnan(x) | np.isnan(y), warn)
    columns, x, y = [column[is_whole] for column in columns], x[is_whole], y[is_whole]

    stated = units.get(east) or coordinate_unit_in(table.title(east))
    stated = DEGREES if place.x.is_angle else stated
    doubts = [*table.warnings, *angles.doubts(table, place.x, place.y)]
    labels = [table.label(east), table.label(north)]
    is_swapped, order = is_north_first(x, y, labels, place.naming, own or stated)
    if is_swapped:
        x, y, east, north = y, x, north, east
    for doubt in filter(None, dict.fromkeys([*doubts, order or place.doubt])):
        warn(doubt)
    _unplace_zeros(x, y, table.name, np.array(table.lines)[is_whole], warn)
    names = _names(table.header, len(columns), {east: "x", north: "y"})
    info(f"{len(x):,} points, with x in “{names[east]}” and y in “{names[north]}”.")
    if own and own not in (request.source.crs, unit):
        if may_be_degrees(own) == (fits_degrees(x, y) and stated in ("", DEGREES)):
            info(f"The file names its CRS: {crs.reference(own).GetName()}.")
        else:
            own = ""  # It spoke of other coordinates.
    coordinates = _settled(table.name, x, y, own, stated, warn)
    if own and not unit_named(own) and fit(x, y, own) == Fit.OUTSIDE:
        warn(
            f"The places in {labels[0]} and {labels[1]} lie outside the area of "
            f"{crs.reference(own).GetName()}: check CRS, or set X_COLUMN and Y_COLUMN."
        )
    return PointFile(np.column_stack([x, y]), dict(zip(names, columns)), coordinates, records.files)


def _stated_crs(path: Path, remarks: str) -> str:
    """The CRS in a .prj beside the file, or in its remarks, or nothing."""
    with suppress(OSError):
        text = path.with_suffix(".prj").read_text("utf-8", "replace")[: 2**16].strip()
        with suppress(InputError), explained("", ""):
            if (system := crs.reference("")).ImportFromWkt(text) == 0:
                return str(system.ExportToWkt())
        remarks += text
    return crs.mentioned(remarks)


def _columns(records: Records, place: Place, warn: Say) -> tuple[list[Array], list[Array]]:
    """Every column, and x and y. One unreadable value is left empty, but more damage the record."""
    table, count = records.table, len(records.table.rows[0])
    plain = {own.column for own in (place.x, place.y) if own.is_plain}
    written = {own.column for own in (place.x, place.y) if own.is_written_out}
    numeric = sorted({*range(count)} - records.texts - written | plain)
    numbers, faults = {}, Counter[int]()
    for index, column in enumerate(numeric):
        report(index / len(numeric))
        values = replace(table, damaged=(own := set[int]())).numbers(column)
        faults.update(dict.fromkeys(own, 2 if column in plain else 1))
        values[np.isinf(values) | (values == records.nulls.get(column, math.nan))] = np.nan
        numbers[column] = values
    places = [
        numbers[own.column].copy() if own.is_plain else own.read(table)
        for own in (place.x, place.y)
    ]
    for axis, column in zip(places, (place.x.column, place.y.column)):
        if column in numbers:
            axis[np.isnan(numbers[column])] = np.nan
    for line in (line for line, weight in faults.items() if weight > 1):
        table.reject(line, "has no numbers where they belong", "mend it")
    if lines := sorted(line for line, weight in faults.items() if weight == 1):
        warn(f"Values of “{table.name}” that are no numbers were left empty: {_listed(lines)}.")
    return [
        numbers[column] if column in numbers else np.array(table.fields(column), object)
        for column in range(count)
    ], places


def _unplace_zeros(x: Array, y: Array, name: str, lines: Array, warn: Say) -> None:
    """Far from the survey, 0, 0 is a logger's mark for no fix. Near it, it is a peg."""
    is_zero, is_fixed = (x == 0) & (y == 0), has_fix(x, y)
    if is_zero.any() and is_fixed.any():
        low, high = np.percentile([x[is_fixed], y[is_fixed]], [1, 99], axis=1)
        if np.maximum(low, -high).max() > _FAR * (high - low).max() > 0:
            x[is_zero] = y[is_zero] = np.nan
            warn(
                f"Records of “{name}” at 0, 0 have no fix. They were kept, but have no place on "
                f"the map: {_listed(lines[is_zero].tolist())}."
            )


def _without_damage(records: Records, is_unplaced: Array, warn: Say) -> Array:
    """Which rows are kept. The others are named, and too many are refused."""
    table = records.table
    damaged = sorted(table.damaged or ())
    is_whole = ~np.isin(table.lines, damaged)
    if len(damaged) > max(is_whole.sum() / 4, 2) or not is_whole.any():
        cause = f"is the first of {len(damaged):,} records that do not fit the columns of the rest"
        raise table.fault(damaged[0], cause, "mend them, or get a whole copy")
    unplaced = np.array(table.lines)[is_whole & is_unplaced].tolist()
    if len(unplaced) == is_whole.sum():
        raise InputError(f"No record of “{table.name}” has a place: set X_COLUMN and Y_COLUMN.")
    for lines, what in (
        (damaged, "Damaged records of “{}” were left out"),
        (table.skipped, "Lines of “{}” that hold no point were passed over"),
        (unplaced, "Records of “{}” with no x or y were kept, but have no place on the map"),
    ):
        if lines:
            warn(f"{what.format(table.name)}: {_listed(lines)}.")
    return np.asarray(is_whole)


def _listed(lines: list[int]) -> str:
    more = f" and {len(lines) - 10:,} more" if len(lines) > 10 else ""
    return f"line{'s' * (len(lines) > 1)} {', '.join(map(str, lines[:10]))}{more}"


def _names(header: Sequence[str], count: int, axes: dict[int, str]) -> list[str]:
    """A name for each column that every vector format takes, and no two alike."""
    names = [
        re.sub(r"[^\w-]+", "_", title)[:60].strip("_") or axes.get(column, f"column_{column + 1}")
        for column, title in enumerate([*header, *[""] * count][:count])
    ]
    return distinct([*_RESERVED, *names])[len(_RESERVED) :]


def fits_degrees(x: Array, y: Array) -> bool:
    """Whether nearly all of these points could be longitudes and latitudes."""
    is_placed = np.isfinite(x + y)
    return bool(np.mean((np.abs(x[is_placed]) <= 360) & (np.abs(y[is_placed]) <= 90)) > 0.9)


def _settled(name: str, x: Array, y: Array, given: str, stated: str, warn: Say) -> str:
    """The CRS as WKT, or a unit."""
    fits = fits_degrees(x, y)
    if given:
        is_degrees = may_be_degrees(given)
        if (is_degrees and not fits) or (stated == DEGREES and fits and not is_degrees):
            raise InputError(
                f"The coordinates of “{name}” are {'not ' * is_degrees}degrees, but its CRS is "
                f"{'not ' * (not is_degrees)}in degrees: give the CRS that they are in, or choose "
                "other columns with X_COLUMN and Y_COLUMN."
            )
        return given
    if stated == DEGREES and fits:
        warn(f"“{name}” names no datum, so WGS 84 is taken. If it has another datum, set CRS.")
        return DEGREES
    if fits and not stated:
        raise InputError(
            f"The coordinates of “{name}” could be degrees or lengths: set CRS, or else "
            "COORDINATE_UNITS under Advanced."
        )
    unit = stated if stated not in ("", DEGREES) else "metres"
    warn(f"“{name}” names no CRS, so its coordinates are taken as {unit}: set CRS to place it.")
    return unit
