"""Reads points from a table of text, or from Geosoft's XYZ, whose lines stand under headers."""

from __future__ import annotations

import bisect
import re
from collections import Counter
from collections.abc import Sequence

from ....core.base import InputError
from ..column_names import is_label
from ..text_fields import is_number
from ..text_rows import read_table
from ..text_table import TextTable, sampled
from .reader import Records, Request

_UNKNOWN = (
    "no Geosoft XYZ, no ASEG-GDF2 and no text with x, y and a value on each line: export the "
    "points in one of those forms. A Geosoft database (.gdb) can be exported as XYZ"
)
_KINDS = "Line", "Tie", "Base", "Test", "Trend", "Random", "Special"
# A kind and a name, perhaps with a flight and a date; or a letter and a number.
_HEADER = re.compile(
    rf"(?i)\W{{0,40}}(?:({'|'.join(_KINDS)})[ \t,;:]+([^\s,;\"]+)(?:\s+\d+)?(?:\s+\d+/\d+/\d+)?"
    r"|([LT])(\d[\d.:]*))\W*"
)
_DOTTED = re.compile(r"[-+]?\d+\.\d{1,2}\.[\d.]+")  # a date, or degrees and minutes
# A number that would lose its leading zeros, or its last digits.
_CODE = re.compile(r"0\d+|\d{16,}")
_RECORD_TYPE = re.compile(r"\d\d?|\$[A-Z]+")
_OFTEN = 0.2  # of the rows; fewer short ones have more likely lost a field in the middle
_REPEATS = 3  # Rows of one length that come so often are written that way, and not damaged.


def read(request: Request, lines: list[str], warnings: Sequence[str] = ()) -> Records:
    headers = {}
    for index, line in enumerate(lines):
        if len(line) < 200 and line[:1] not in "/#" and (header := _HEADER.fullmatch(line)):
            word = (header[1] or header[3]).capitalize()
            kind = next(kind for kind in _KINDS if kind.startswith(word))
            headers[index + 1], lines[index] = (header[2] or header[4], kind), ""
    table = read_table(lines, request.path.name, _UNKNOWN, set())
    remarks = "\n".join(lines[: table.lines[0] - 1][:200])
    table.warnings.extend(warnings)
    _require_one_header(table, lines)
    _require_one_kind_of_record(table)
    _fill_short_rows(table)
    _square_up(table)
    texts = _text_columns(table)
    if headers:
        width, starts, labels = len(table.rows[0]), list(headers), [("", ""), *headers.values()]
        for number, row in zip(table.lines, table.rows):
            row.extend(labels[bisect.bisect(starts, number)])
        table.header[:] = [*(table.header or [""] * width), "line", "line_type"]
        texts |= {width, width + 1}
    return Records(table, texts, [str(request.path)], remarks)


def _require_one_header(table: TextTable, lines: list[str]) -> None:
    """Files that were joined end to end may not have the same columns."""
    names = re.findall(r"\w+", " ".join(table.header).lower())
    for number in table.skipped:
        words = re.findall(r"\w+", lines[number - 1].lower())
        if words != names and len({*words} & {*names}) >= max(len(words) / 2, 2):
            cause = "is a second header, with other columns than the first"
            raise table.fault(number, cause, "split the file there, and import each part")


def _require_one_kind_of_record(table: TextTable) -> None:
    """Some loggers write readings and places as records of their own, each led by its type."""
    kinds = [(row[0], len(row)) for row in table.rows[:2000] if _RECORD_TYPE.fullmatch(row[0])]
    common = {kind for kind, count in Counter(kinds).items() if count >= _REPEATS}
    types, lengths = {kind for kind, _ in common}, {length for _, length in common}
    changes = sum(one[1] != other[1] for one, other in zip(kinds, kinds[1:]))
    if not table.header and len(common) == len(types) and len(lengths) > 1 and changes > _REPEATS:
        raise InputError(
            f"“{table.name}” mixes records of the types {', '.join(sorted(types)[:10])}, as a "
            "Geometrics G-858 does with its readings and marks, so its readings have no x and y of "
            "their own: export them with their places from the maker's program, such as MagMap."
        )


def _fill_short_rows(table: TextTable) -> None:
    """Formats such as MGD77T leave out the empty fields at the end of each row."""
    width, lengths = len(table.header), Counter(map(len, table.rows))
    if table.delimiter == " " or min(lengths) >= width or len(lengths) == 1:
        return
    usual = {length for length, count in lengths.items() if count >= _REPEATS and length >= 3}
    short = [n for n, row in zip(table.lines, table.rows) if len(row) < width and len(row) in usual]
    sample = [table.rows[index] for index in sampled(len(table.rows))]
    # A program that writes empty fields, but never at the end, has lost none in the middle.
    is_trimmed = any("" in row for row in sample) and all(row[-1] for row in sample)
    if not short or (len(short) < _OFTEN * len(table.rows) and not is_trimmed):
        return
    if not is_trimmed and min(usual) in table.sample().numeric():
        table.warnings.append(
            f"{len(short):,} rows of “{table.name}” are shorter than its header, and are taken to "
            f"lack their last values. The first is line {short[0]}."
        )
    longest = max(usual)
    for row in table.rows:
        if len(row) in usual:
            row.extend([""] * (longest - len(row)))


def _square_up(table: TextTable) -> None:
    """Leave out the rows that have too few or too many numbers, and join the words at the end."""
    while table.header and not table.header[-1]:
        table.header.pop()
    sample = [table.rows[index] for index in sampled(len(table.rows))]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    while width > max(len(table.header), 3) and not any("".join(r[width - 1 :]) for r in sample):
        width -= 1  # Every line ends in a delimiter.
    while table.delimiter == " " and width > max(len(table.header), 3):
        if any(is_number("".join(row[width - 1 : width])) for row in sample):
            break
        width -= 1  # The words of a remark are no columns.
    has_words = any(not is_number(row[width]) for row in table.rows if len(row) > width)
    is_named = len(table.header) > width
    kept = []
    for number, row in zip(table.lines, table.rows):
        extra = [field for field in row[width:] if field]
        if len(row) < width or (extra and is_number(extra[0]) and not is_named):
            table.reject(number, "has the wrong number of values", "mend it")
            continue
        if is_named and table.delimiter != " ":
            last = len(table.header) - 1
            row[last:] = [*[""] * (last - len(row)), " ".join(filter(None, row[last:]))]
        elif has_words or is_named:
            row[width:] = [" ".join(extra)]
        else:
            del row[width:]
        kept.append((number, row))
    if kept:
        table.lines[:], table.rows[:] = zip(*kept)
    if table.header:
        table.header[:] = [*table.header, *["remark"] * len(table.rows[0])][: len(table.rows[0])]


def _text_columns(table: TextTable) -> set[int]:
    texts = set()
    sample = [table.rows[index] for index in sampled(len(table.rows))]
    for column in range(len(table.rows[0])):
        are_labels = is_label(table.title(column))
        fields = [row[column] for row in (table.rows if are_labels else sample) if row[column]]
        fields = list(set(fields)) if are_labels else fields
        words = sum(not is_number(field) or bool(_DOTTED.fullmatch(field)) for field in fields)
        is_code = any(map(_CODE.fullmatch, fields)) and all(map(str.isdigit, fields))
        if is_code or not fields or words > (0 if are_labels else len(fields) / 2):
            texts.add(column)
    return texts
