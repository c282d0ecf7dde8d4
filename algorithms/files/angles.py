"""Reads a coordinate as it is written: with a hemisphere, with minutes and seconds, or plainly."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ...core.base import Array
from .column_names import AxisName, Naming, axis_named, words_of
from .text_fields import ANGLE, NO_VALUE, NUMBER
from .text_table import TextTable

# “O” is Ost, the east, and also oeste or ouest, the west.
_HEMISPHERES = {"E", "W", "O", "EAST", "WEST"}, {"N", "S", "NORTH", "SOUTH"}
_NAMES_HEMISPHERE = re.compile(r"hem|\b(n ?s|e ?w|ref|lat|lon\w*)\b")
_NAMES_HEADING = re.compile("(?i)head|hdg|dir|course|bearing|line")
_NAMES_MINUTES, _NAMES_SECONDS = (
    re.compile(rf"((lat|lon)\w*? ?)?({words})( (lat|lon)\w*)?")
    for words in (r"mm?|min(ut\w+|s)?", r"ss?|se[ckg](\w+nd\w*|s)?")
)
_NAMES_NEGATIVE = re.compile(r"\b(w|west)\b"), re.compile(r"\b(s|south)\b")
_DOTTED = re.compile(r"[-+]?\d{1,3}\.\d\d?\.\d\d?([.,]\d+)?")  # 47.03.28.5, or a date
_MOST_DEGREES = 3  # A survey seldom spans more whole degrees.
_LARGEST = 360, 90  # degrees of longitude and of latitude


@dataclass(frozen=True)
class Coordinate:
    """A column that may be x or y, with the others that belong to it."""

    column: int
    name: AxisName | None = None  # what its name or its hemisphere says
    parts: tuple[int, ...] = ()  # the columns of its minutes and seconds
    hemisphere: int | None = None  # the column of N and S, or of E and W
    is_written_out: bool = False  # as 47°03'28.5"N is
    packed: int = 0  # 1 for ddmm.mmmm, and 2 for ddmmss.ss
    is_negated: bool = False  # Its name says west or south, and its numbers have no sign.

    @property
    def columns(self) -> set[int]:
        return {self.column, *self.parts, *([] if self.hemisphere is None else [self.hemisphere])}

    @property
    def is_angle(self) -> bool:
        return bool(self.name and self.name.is_angle) or bool(self.parts) or self.is_written_out

    @property
    def is_plain(self) -> bool:
        return self == Coordinate(self.column, self.name)

    def read(self, table: TextTable) -> Array:
        values = (
            _written_out(table, self.column) if self.is_written_out else table.numbers(self.column)
        )
        if self.is_plain:
            return values
        values[np.isinf(values)] = np.nan
        size = _unpacked(np.abs(values), self.packed)
        for power, column in enumerate(self.parts, 1):
            size = size + table.numbers(column) / 60**power
        is_negative = np.signbit(values) | self.is_negated  # “-0” degrees have a sign too.
        if self.hemisphere is not None:
            sides = table.column(self.hemisphere)
            _require_clear_side(table, sides.where(lambda side: side[:1].upper() == "O"))
            is_negative[sides.where(lambda side: side[:1].upper() in ("S", "W"))] = True
        return np.where(is_negative, -size, size)


def coordinates_in(sample: TextTable) -> dict[int, Coordinate]:
    """Each column that could be a coordinate, going by the look of a sample of the rows."""
    width, numeric = len(sample.rows.first), set(sample.numeric())
    filled = [[f for f in sample.fields(i) if f.lower() not in NO_VALUE] for i in range(width)]
    sides = _hemispheres(sample, filled)
    found: dict[int, Coordinate] = {}
    taken: set[int] = set()
    for column, fields in enumerate(filled):
        name = axis_named(sample.title(column))
        if column in taken:
            continue
        if _is_written_out(fields, name):
            letters = {letter for field in fields for letter in re.findall("[NSEWO]", field)}
            own = Coordinate(column, _sided(name, letters), is_written_out=True)
        elif column in numeric or (name and not fields):
            own = Coordinate(column, name, _parts(sample, column, name, filled, sides))
            own = _with_hemisphere(own, sides, filled)
        else:
            continue
        if own.name and own.is_angle and own.hemisphere is None:
            is_signed = any(re.search("^-|[NSEW]", field) for field in fields)
            is_west = _NAMES_NEGATIVE[own.name.axis].search(own.name.rest)
            own = replace(own, is_negated=bool(is_west) and not is_signed)
        found[column] = own
        taken |= own.columns
    return found


def with_packing(
    sample: TextTable, x: Coordinate, y: Coordinate, may_be_degrees: bool
) -> tuple[Coordinate, Coordinate]:
    """Angles that are too large for degrees may have their minutes, and seconds, run on."""
    if not (x.is_angle and y.is_angle) or x.parts or y.parts:
        return x, y
    sizes = [np.abs(own.read(sample)) for own in (x, y)]
    is_placed = np.isfinite(sizes[0] + sizes[1]) & (sizes[0] + sizes[1] > 0)
    if not is_placed.any():
        return x, y

    def fits(packed: int) -> bool:
        is_valid = [
            (size <= largest * 100**packed)
            & np.all([size / 100**n % 100 < 60 for n in range(packed)], 0)
            for size, largest in zip((size[is_placed] for size in sizes), _LARGEST)
        ]
        return bool(np.mean(is_valid[0] & is_valid[1]) > 0.9)

    # Near 0° N, 0° E only the leading zeros tell NMEA's 0030.5 from degrees.
    is_nmea = all(re.match(r"00\d\d\.", f) for f in np.array(sample.fields(y.column))[is_placed])
    is_swapped = np.median(sizes[0][is_placed]) <= 90 and np.median(sizes[1][is_placed]) <= 360
    if (fits(0) or is_swapped) and not is_nmea:
        return x, y
    # Six digits are as likely to be metres under a wrong name.
    packed = next(filter(fits, (1, 2) if may_be_degrees else (1,)), 0)
    return replace(x, packed=packed), replace(y, packed=packed)


def doubts(table: TextTable, x: Coordinate, y: Coordinate) -> list[str]:
    """What was guessed in reading a pair."""
    found = [
        f"The name of {table.label(own.column)} says {side}, so its degrees are taken as negative."
        for own, side in ((x, "west"), (y, "south"))
        if own.is_negated
    ]
    is_nmea = x.packed == 1 and (x.hemisphere is not None or x.is_written_out)
    if x.packed and not is_nmea:
        form = "ddmm.mmmm" if x.packed == 1 else "ddmmss.ss"
        found.append(
            f"The numbers in {table.label(x.column)} and {table.label(y.column)} are too large for "
            f"degrees, and are read as {form}. If that is wrong, convert them to degrees."
        )
    return found


def _hemispheres(sample: TextTable, filled: list[list[str]]) -> dict[int, int]:
    """The axis of each column of hemispheres. N and S alone may be the heading of a line."""
    sides = {
        column: axis
        for column, fields in enumerate(filled)
        for axis, letters in enumerate(_HEMISPHERES)
        if fields and sum(field.upper() in letters for field in fields) > 0.9 * len(fields)
    }
    if len(set(sides.values())) == 2:
        return sides

    def is_hemisphere(column: int, axis: int) -> bool:
        words, before = words_of(sample.title(column)), axis_named(sample.title(column - 1))
        follows_angle = before and before.is_angle and before.axis == axis
        return bool(_NAMES_HEMISPHERE.search(words) or follows_angle)

    return {
        column: axis
        for column, axis in sides.items()
        if is_hemisphere(column, axis) and not _NAMES_HEADING.search(sample.title(column))
    }


def _is_written_out(fields: list[str], name: AxisName | None) -> bool:
    """Unless its name says so, 10:11:00 is a time and 01.02.20 a date."""
    if name and name.naming > Naming.HINT:
        angles = [f for f in fields if ANGLE.fullmatch(f) or _DOTTED.fullmatch(f)]
    else:
        angles = [f for f in fields if ANGLE.fullmatch(f) and re.search("[°NSEW' ]", f)]
    return 2 * len(angles) > sum(field != "0" for field in fields)


def _sided(name: AxisName | None, letters: set[str]) -> AxisName | None:
    """A hemisphere tells the axis better than any name does."""
    axes = [axis for axis, own in enumerate(_HEMISPHERES) if letters and letters <= own]
    return AxisName(axes[0], Naming.WORD, True, name.rest if name else "") if axes else name


def _parts(
    sample: TextTable,
    column: int,
    name: AxisName | None,
    filled: list[list[str]],
    sides: dict[int, int],
) -> tuple[int, ...]:
    """The columns of minutes and seconds that follow one of whole degrees."""

    def are_all(own: int, pattern: str) -> bool:
        fields = filled[own] if 0 <= own < len(filled) else []
        return bool(fields) and all(re.fullmatch(pattern, field) for field in fields)

    def count_after(own: int) -> int:
        if not are_all(own, r"[-+]?[0-3]?\d?\d([.,]0+)?") or not are_all(own + 1, sixty + decimals):
            return 0
        return (
            2 if are_all(own + 1, sixty + "([.,]0+)?") and are_all(own + 2, sixty + decimals) else 1
        )

    sixty, decimals = r"([0-5]?\d|60)", r"([.,]\d*)?"
    if not (count := count_after(column)) or (sample.title(column) and not name):
        return ()
    parts = tuple(range(column + 1, column + count + 1))
    names = zip(parts, (_NAMES_MINUTES, _NAMES_SECONDS))
    is_named = [bool(own.fullmatch(words_of(sample.title(part)))) for part, own in names]
    if is_named[0]:
        return parts[: sum(is_named)]
    if parts[-1] + 1 in sides:
        return parts
    if len(set(filled[column])) > _MOST_DEGREES:
        return ()
    if name and name.is_angle:  # as in “Lat1, Lat2, Lat3”, or under one name
        titles = [sample.title(part) for part in parts]
        is_own = [not t or words_of(t) == words_of(sample.title(column)) for t in titles]
        return parts[: sum(is_own)] if is_own[0] else ()
    is_twice = count == 2 and 2 in (count_after(column + 3), count_after(column - 3))
    return parts if is_twice and not sample.title(column + 1) else ()


def _with_hemisphere(own: Coordinate, sides: dict[int, int], filled: list[list[str]]) -> Coordinate:
    """A named angle takes the nearest hemisphere of its axis, and any other the one next to it."""
    after = own.column + len(own.parts) + 1
    if own.name and own.name.is_angle:
        near = sorted((c for c in sides if sides[c] == own.name.axis), key=lambda c: abs(c - after))
    elif own.name and own.name.naming == Naming.WORD:
        near = []
    else:
        # Either each hemisphere follows its number, or each leads it. Angles have decimals.
        def is_fine(column: int) -> bool:
            fields = filled[column] if 0 <= column < len(filled) else []
            return any(re.search(r"[.,]\d{3}", f) and NUMBER.fullmatch(f) for f in fields)

        leads = not all(is_fine(c - 1) for c in sides) and all(is_fine(c + 1) for c in sides)
        near = [c for c in sides if c == (own.column - 1 if leads and not own.parts else after)]
        near = near if own.parts or is_fine(own.column) else []
    if not near:
        return own
    name = AxisName(sides[near[0]], Naming.WORD, True, own.name.rest if own.name else "")
    return replace(own, name=name, hemisphere=near[0])


def _written_out(table: TextTable, column: int) -> Array:
    own, values = table.column(column), np.empty(len(table.rows))
    _require_clear_side(table, own.where(lambda field: "O" in (field[:1], field[-1:])))

    def degrees(field: str, line: int) -> float:
        if field.lower() in NO_VALUE:
            return np.nan
        plain = field.replace(".", " ", 2) if (is_dotted := _DOTTED.fullmatch(field)) else field
        parts = [float(p) for p in re.findall(r"\d+(?:\.\d+)?", plain.replace(",", "."))]
        is_known = is_dotted or ANGLE.fullmatch(field) or re.fullmatch(r"[-+]?\d+(\.\d+)?", field)
        if not is_known or max(parts[1:], default=0) > 60:
            table.reject([line], f"has “{field[:30]}” in place of an angle", "mend that line")
            return np.nan
        size = sum(part / 60.0**power for power, part in enumerate(parts))
        return -size if re.search("^-|[SW]", field) else size

    for part, fields in own.parts():
        values[part] = list(map(degrees, fields, table.lines[part].tolist()))
    return values


def _require_clear_side(table: TextTable, unclear: Array) -> None:
    if len(unclear):
        cause = "has the hemisphere “O”, which is east in German and west in Spanish or French"
        raise table.fault(table.lines[unclear[0]], cause, "replace it with E or W")


def _unpacked(size: Array, packed: int) -> Array:
    fraction = np.zeros_like(size)
    for _ in range(packed):
        size, part = np.divmod(size, 100)
        fraction = (fraction + part) / 60
    return size + fraction
