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
from ...core.base.progress import long_step, step
from ...core.base.units import DEGREES, coordinate_unit_in, unit_named
from . import angles, crs
from .axis_order import Fit, fit, is_north_first, may_be_degrees, stray_zeros
from .column_names import may_hold_values
from .formats import read_records
from .formats.reader import Records, Request
from .gdal_errors import explained
from .names import distinct
from .place_columns import Place, place_columns
from .text_columns import column_named, likeliest_values
from .text_lines import Rows

Say = Callable[[str], object]
Chooser = Callable[[Records, Place], Sequence[int]]  # of the columns that are wanted
_MOST_COLUMNS = 1000
_BYTES_A_ROW, _BYTES_A_FIELD = 40, 8  # for its place while that is checked, and for each attribute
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
    return _read(request, lambda records, _: range(len(records.table.rows.first)), unit, info, warn)


def read_readings(request: Request, line: str, unit: str, info: Say, warn: Say) -> PointFile:
    """Read only the values and, if `line` names their column, the lines, in that order."""

    def choose(records: Records, place: Place) -> list[int]:
        value = _column_called(records, request.columns[2])
        value = _guess_values(records, place, info, warn) if value is None else value
        if (lines := _column_called(records, line)) == value:
            raise InputError("COLUMN and LINE_COLUMN must differ: give each its own column.")
        return [value] if lines is None else [value, lines]

    return _read(request, choose, unit, info, warn)


def _column_called(records: Records, name: str) -> int | None:
    """By the name that an import would give it, or else by its title or its number."""
    table, key = records.table, name.strip().lower()
    names = [own.lower() for own in _names(table.header, len(table.rows.first), {})]
    return names.index(key) if key in names else column_named(table, name)


def _guess_values(records: Records, place: Place, info: Say, warn: Say) -> int:
    table = records.table
    free = sorted({*table.numeric()} - records.texts - place.x.columns - place.y.columns)
    if not free:
        raise InputError(
            f"“{table.name}” has no column of numbers but x and y: set COLUMN, or check the file."
        )
    likely = [column for column in free if may_hold_values(table.title(column))]
    value, is_sure = likeliest_values(table, likely or free, min(place.x.column, place.y.column))
    if is_sure and likely:
        info(f"The values are in {table.label(value)}.")
    else:
        guess = table.label(value)
        warn(f"The values of “{table.name}” are a guess: {guess}. For another, set COLUMN.")
    return value


def _read(request: Request, choose: Chooser, unit: str, info: Say, warn: Say) -> PointFile:
    with long_step():
        records = read_records(request, _BYTES_A_ROW)
    table = records.table
    if len(table.rows.first) > _MOST_COLUMNS:
        raise InputError(
            f"“{table.name}” has over {_MOST_COLUMNS} columns, and so is no list of points: export "
            "it with one point on each line."
        )
    own = request.source.crs or unit or records.crs or _stated_crs(request.path, records.remarks)
    units = {column: unit_named(text) for column, text in records.units.items()}
    degrees = [column for column, stated in units.items() if stated == DEGREES]
    place = place_columns(table, request.columns[:2], degrees, own)
    east, north = place.x.column, place.y.column
    wanted = choose(records, place)
    request.hold(
        table.rows.text.size + len(table.rows) * (_BYTES_A_ROW + _BYTES_A_FIELD * len(wanted))
    )
    _check_numbers(records, place, warn)
    places, columns = _columns(records, place, wanted)
    is_whole = _without_damage(records, np.isnan(places).any(axis=0), warn)
    lines, count = table.lines[is_whole], len(table.rows.first)
    # The text is the largest thing in memory, and only the names of its columns are still needed.
    table.rows = Rows.of([table.rows.first])
    if not is_whole.all():
        places = places.compress(is_whole, axis=1)
        for index, column in enumerate(columns):
            columns[index] = column[is_whole]
    x, y = places

    stated = units.get(east) or coordinate_unit_in(table.title(east))
    stated = DEGREES if place.x.is_angle else stated
    doubts = [*table.warnings, *angles.doubts(table, place.x, place.y)]
    labels = [table.label(east), table.label(north)]
    is_swapped, order = is_north_first(x, y, labels, place.naming, own or stated)
    if is_swapped:
        x, y, east, north, places = y, x, north, east, places[::-1]
    for doubt in filter(None, dict.fromkeys([*doubts, order or place.doubt])):
        warn(doubt)
    _unplace_zeros(x, y, table.name, lines, warn)
    names = _names(table.header, count, {east: "x", north: "y"})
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
    attributes = {names[index]: column for index, column in zip(wanted, columns)}
    return PointFile(places.T, attributes, coordinates, records.files)


def _stated_crs(path: Path, remarks: str) -> str:
    """The CRS in a .prj beside the file, or in its remarks, or nothing."""
    with suppress(OSError):
        text = path.with_suffix(".prj").read_text("utf-8", "replace")[: 2**16].strip()
        with suppress(InputError), explained("", ""):
            if (system := crs.reference("")).ImportFromWkt(text) == 0:
                return str(system.ExportToWkt())
        remarks += text
    return crs.mentioned(remarks)


def _numeric(records: Records, place: Place) -> set[int]:
    plain = {own.column for own in (place.x, place.y) if own.is_plain}
    written = {own.column for own in (place.x, place.y) if own.is_written_out}
    return {*range(len(records.table.rows.first))} - records.texts - written | plain


def _check_numbers(records: Records, place: Place, warn: Say) -> None:
    """One unreadable value is left empty. More damage the record, as does an unreadable x or y."""
    table, faults = records.table, Counter[int]()
    plain = {own.column for own in (place.x, place.y) if own.is_plain}
    for column in sorted(_numeric(records, place)):
        replace(table, damaged=(own := set[int]())).check_numbers(column)
        faults.update(dict.fromkeys(own, 2 if column in plain else 1))
    lines = [line for line, weight in faults.items() if weight > 1]
    table.reject(lines, "has no numbers where they belong", "mend it")
    if lines := sorted(line for line, weight in faults.items() if weight == 1):
        warn(f"Values of “{table.name}” that are no numbers were left empty: {_listed(lines)}.")


def _columns(records: Records, place: Place, wanted: Sequence[int]) -> tuple[Array, list[Array]]:
    """A row of x and a row of y, and the wanted columns."""
    table, numeric = records.table, _numeric(records, place)
    places, found = np.empty((2, len(table.rows))), dict[int, Array]()
    order = list(dict.fromkeys([place.x.column, place.y.column, *wanted]))

    def read(column: int) -> Array:
        if column not in numeric:
            return table.texts(column)
        values = replace(table, damaged=set()).numbers(column)  # Its faults have been told.
        values[np.isinf(values) | (values == records.nulls.get(column, math.nan))] = np.nan
        return values

    for index, column in enumerate(order):
        with step(index, len(order)):
            if column in numeric or column in wanted:
                found[column] = read(column)
            if index < len(places):
                own = (place.x, place.y)[index]
                places[index] = found[column] if own.is_plain else own.read(table)
                if column in numeric:
                    places[index, np.isnan(found[column])] = np.nan
            if column not in wanted:
                found.pop(column, None)
    return places, [found[column] for column in wanted]


def _unplace_zeros(x: Array, y: Array, name: str, lines: Array, warn: Say) -> None:
    if (is_stray := stray_zeros(x, y, _FAR)).any():
        x[is_stray] = y[is_stray] = np.nan
        warn(
            f"Records of “{name}” at 0, 0 have no fix. They were kept, but have no place on "
            f"the map: {_listed(lines[is_stray].tolist())}."
        )


def _without_damage(records: Records, is_unplaced: Array, warn: Say) -> Array:
    """Which rows are kept. The others are named, and too many are refused."""
    table = records.table
    damaged = sorted(table.damaged or ())
    is_whole = np.ones(len(table.lines), bool)
    at = np.searchsorted(table.lines, np.array(damaged, table.lines.dtype)).clip(
        0, len(is_whole) - 1
    )
    is_whole[at[table.lines[at] == damaged]] = False
    if len(damaged) > max(is_whole.sum() / 4, 2) or not is_whole.any():
        cause = f"is the first of {len(damaged):,} records that do not fit the columns of the rest"
        raise table.fault(damaged[0], cause, "mend them, or get a whole copy")
    unplaced = table.lines[is_whole & is_unplaced].tolist()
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
    fitting = np.count_nonzero((np.abs(x) <= 360) & (np.abs(y) <= 90))
    return bool(fitting > 0.9 * np.count_nonzero(np.isfinite(x) & np.isfinite(y)))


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
