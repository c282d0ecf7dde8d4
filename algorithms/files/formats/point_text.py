"""Reads points from a table of text, or from Geosoft's XYZ, whose lines stand under headers."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ....core.base import InputError
from ..column_names import is_label
from ..text_fields import is_number
from ..text_lines import Lines
from ..text_rows import read_table
from ..text_table import TextTable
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


def read(request: Request, lines: Lines, warnings: Sequence[str] = ()) -> Records:
    headers, at = {}, np.flatnonzero(lines.where(_header))
    for index, line in lines.each(at):
        if header := _header(line):
            word = (header[1] or header[3]).capitalize()
            kind = next(kind for kind in _KINDS if kind.startswith(word))
            headers[index + 1] = header[2] or header[4], kind
    lines.blank(at)
    table = read_table(lines, request.path.name, _UNKNOWN, set())
    remarks = "\n".join(lines.take(range(table.lines[0] - 1)[:200]))
    table.warnings.extend(warnings)
    _require_one_header(table, lines)
    _require_one_kind_of_record(table)
    _fill_short_rows(table)
    _square_up(table)
    texts = _text_columns(table)
    if headers:
        width, labels = len(table.rows.first), [("", ""), *headers.values()]
        table.rows = replace(table.rows, headings=list(headers), labels=labels)
        table.header[:] = [*(table.header or [""] * width), "line", "line_type"]
        texts |= {width, width + 1}
    return Records(table, texts, [str(request.path)], remarks)


def _header(line: str) -> re.Match[str] | None:
    return _HEADER.fullmatch(line) if len(line) < 200 and line[:1] not in "/#" else None


def _require_one_header(table: TextTable, lines: Lines) -> None:
    """Files that were joined end to end may not have the same columns."""
    names = re.findall(r"\w+", " ".join(table.header).lower())
    for index, line in lines.each([number - 1 for number in table.skipped]):
        words = re.findall(r"\w+", line.lower())
        if words != names and len({*words} & {*names}) >= max(len(words) / 2, 2):
            cause = "is a second header, with other columns than the first"
            raise table.fault(index + 1, cause, "split the file there, and import each part")


def _require_one_kind_of_record(table: TextTable) -> None:
    """Some loggers write readings and places as records of their own, each led by its type."""
    top = table.rows.take(range(len(table.rows))[:2000])
    kinds = [(row[0], len(row)) for row in top if _RECORD_TYPE.fullmatch(row[0])]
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
    rows, width, lengths = table.rows, len(table.header), Counter[int]()
    for shape, count in zip(rows.shapes, np.bincount(rows.kinds).tolist()):
        lengths[len(shape)] += count
    if table.delimiter == " " or min(lengths) >= width or len(lengths) == 1:
        return
    usual = {length for length, count in lengths.items() if count >= _REPEATS and length >= 3}
    short = rows.lines[rows.where(lambda row: len(row) < width and len(row) in usual)]
    sample = table.rows.some
    # A program that writes empty fields, but never at the end, has lost none in the middle.
    is_trimmed = any("" in row for row in sample) and all(row[-1] for row in sample)
    if not len(short) or (len(short) < _OFTEN * len(table.rows) and not is_trimmed):
        return
    if not is_trimmed and min(usual) in table.sample().numeric():
        table.warnings.append(
            f"{len(short):,} rows of “{table.name}” are shorter than its header, and are taken to "
            f"lack their last values. The first is line {short[0]}."
        )
    longest = max(usual)
    table.rows = rows.changed(
        lambda row: row + [""] * (longest - len(row)) if len(row) in usual else row
    )


def _square_up(table: TextTable) -> None:
    """Leave out the rows that have too few or too many numbers, and join the words at the end."""
    while table.header and not table.header[-1]:
        table.header.pop()
    sample = table.rows.some
    width = Counter(map(len, sample)).most_common(1)[0][0]
    while width > max(len(table.header), 3) and not any("".join(r[width - 1 :]) for r in sample):
        width -= 1  # Every line ends in a delimiter.
    while table.delimiter == " " and width > max(len(table.header), 3):
        if any(is_number("".join(row[width - 1 : width])) for row in sample):
            break
        width -= 1  # The words of a remark are no columns.
    has_words = any(not is_number(row[width]) for row in table.rows.shapes if len(row) > width)
    is_named = len(table.header) > width

    def is_damaged(row: list[str]) -> bool:
        extra = next(filter(None, row[width:]), "")
        return len(row) < width or bool(extra and is_number(extra) and not is_named)

    def squared(row: list[str]) -> list[str]:
        if is_named and table.delimiter != " ":
            last = len(table.header) - 1
            return [*row[:last], *[""] * (last - len(row)), " ".join(filter(None, row[last:]))]
        if has_words or is_named:
            return [*row[:width], " ".join(filter(None, row[width:]))]
        return row if len(row) == width else row[:width]

    is_out = table.rows.where(is_damaged)
    table.reject(table.lines[is_out].tolist(), "has the wrong number of values", "mend it")
    if not is_out.all():
        table.rows = (table.rows.only(~is_out) if is_out.any() else table.rows).changed(squared)
    if table.header:
        count = len(table.rows.first)
        table.header[:] = [*table.header, *["remark"] * count][:count]


def _text_columns(table: TextTable) -> set[int]:
    """A column of labels is judged by all of its rows, and any other by a sample."""
    texts = set()
    parts: Iterator[list[str]]
    for column in range(len(table.rows.first)):
        if are_labels := is_label(table.title(column)):
            own = table.column(column)
            fields, parts = own.shapes, (some for _, some in own.parts())
        else:
            fields = table.fields(column)
            parts = iter([fields])
        fields = list(filter(None, fields))
        words = sum(not is_number(field) or bool(_DOTTED.fullmatch(field)) for field in fields)
        is_code = all(map(str.isdigit, fields)) and any(
            any(map(_CODE.fullmatch, set(some))) for some in parts
        )
        if is_code or not fields or words > (0 if are_labels else len(fields) / 2):
            texts.add(column)
    return texts
