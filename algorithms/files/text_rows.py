"""Finds a table in lines of text, as people, spreadsheets and instruments save it."""

from __future__ import annotations

import itertools
import re
from dataclasses import dataclass

import numpy as np

from ...core.base import InputError
from .column_names import is_label
from .text_fields import (
    ANGLE,
    COMMENT,
    LONGEST_LINE,
    NUMBER,
    NUMBER_OR_ANGLE,
    count_numbers,
    is_comment,
    is_number,
    split,
)
from .text_header import are_names, find_header
from .text_lines import Lines, Rows, sampled
from .text_table import TextTable

_DELIMITERS = "\t;| ,"  # Of two that fit, the first is taken. “1,5 2,5 3,5” has decimal commas.
_AROUND_ANGLES = "\t;|, "  # “47 03 28.5” has spaces of its own.
_HASHED_NAME = re.compile(r'[ \t"]*#\d')  # the station “#3”, unless it is a comment
_SUM = re.compile(
    r"(?i)((grand |sub-?)?totals?|sum(me|a)?|gesamt(summe)?|somme|totale|mean|average|avg|median"
    r"|mittelwert|moyenne|promedio|min(imum)?|max(imum)?|count|st\.? ?d(ev)?)\W*"
)
_FOOT = 10  # rows at the end, among which a spreadsheet's sums are sought in every column


@dataclass(frozen=True)
class _Dialect:
    delimiter: str
    value: re.Pattern[str]  # what counts as a number in telling a row from a title

    def count(self, fields: list[str]) -> int:
        return count_numbers(fields, self.value)

    def is_row(self, fields: list[str]) -> bool:
        values = filter(self.value.fullmatch, fields)
        return bool(next(values, "") and next(values, ""))


def read_table(lines: Lines, name: str, unknown: str, damaged: set[int] | None = None) -> TextTable:
    """`unknown` ends the message for a file that holds no table."""
    sample = lines.take([*range(len(lines))[:300], *(300 + n for n in sampled(len(lines) - 300))])
    dialect = _dialect(sample)
    if dialect is None or any("\0" in line for line in sample):
        raise InputError(f"“{name}” is {unknown}.")
    delimiter, counted = dialect.delimiter, _after_a_count(lines)
    rows = [line for line in sample if dialect.count(split(line, delimiter)) >= 3]
    are_all_hashed = all(map(is_comment, rows))
    start = _first_row(lines, counted, dialect, are_all_hashed)
    if start is None:
        raise InputError(
            f"“{name}” has no line of x, y and z outside its comments: check the file."
        )
    every = Rows.cut(lines, lambda line: split(line, delimiter))
    table = TextTable(name, [], every, delimiter, [], bool(counted), damaged)
    comments = _keep_rows(table, start, dialect, are_all_hashed)
    titles = [(n + 1, line) for n, line in lines.each(range(counted, start)) if line.strip()]
    # Rows above the first sound one are no titles.
    while titles and not counted and _is_like_a_row(titles[-1][1], table.rows.first, dialect):
        number, line = titles.pop()
        if is_comment(line):
            comments.insert(0, (number, line))
        else:
            table.reject([number], "is not x, y and z", "mend or delete that line")
    _leave_out_sums(table)
    some = sorted({*range(min(5, len(table.rows))), *sampled(len(table.rows))})
    if header := find_header(titles, table.rows.take(some), delimiter):
        table.header.extend(header.names)
        if header.doubt:
            table.warnings.append(f"Line {header.line} of “{name}” {header.doubt}.")
        below = [(n, line) for n, line in titles if n > header.line and not is_comment(line)]
        table.skipped.extend(n for n, line in below if dialect.is_row(split(line, delimiter)))
    _settle_comments(table, every, comments, dialect)
    return table


def holds_table(lines: list[str]) -> bool:
    return _dialect(lines[:300]) is not None


def _dialect(sample: list[str]) -> _Dialect | None:
    text = "".join(sample)
    rows = {d: [split(line, d) for line in sample] for d in _DELIMITERS if d in text or d == " "}
    plain = {d: sum(count_numbers(row) >= 3 for row in own) for d, own in rows.items()}
    best = max(plain, key=plain.__getitem__)
    for delimiter in (d for d in _AROUND_ANGLES if d in rows):
        angled = [row for row in rows[delimiter] if count_numbers(row, ANGLE) >= 2]
        if 2 * sum(count_numbers(row, NUMBER_OR_ANGLE) >= 3 for row in angled) > plain[best]:
            return _Dialect(delimiter, NUMBER_OR_ANGLE)
    return _Dialect(best, NUMBER) if plain[best] else None


def _after_a_count(lines: Lines) -> int:
    """The index of the line after one that counts the rows below it, as in UBC's files, or 0."""
    for index, line in lines.each(range(len(lines))[:20]):
        if count := re.fullmatch(r"\s*(\d{1,12})\s*(!.*| [A-Za-z_ ]+)?", line):
            is_row = lines.where(lambda row: row.strip() and not row.strip().startswith(COMMENT))
            if int(count[1]) == is_row[index + 1 :].sum():
                return index + 1
    return 0


def _first_row(lines: Lines, start: int, dialect: _Dialect, is_hashed: bool) -> int | None:
    """A title may hold numbers too, but among more words, and not above those of the data."""
    filled = (
        (index, fields)
        for index, line in lines.each(range(start, len(lines)))
        if not _is_struck_out(line, is_hashed)
        if any(fields := split(line, dialect.delimiter))
    )
    these, following = itertools.tee(filled)
    next(following, None)
    for (index, fields), (_, below) in zip(these, itertools.chain(following, [(0, [])])):
        own, under = (
            {i for i, f in enumerate(r) if dialect.value.fullmatch(f)} for r in (fields, below)
        )
        words = sum(not is_number(field) for i, field in enumerate(fields) if i not in own)
        is_like_the_next = len(under) >= 3 and under <= own
        is_numbers = not words or len(own) > max(2, words) or is_like_the_next
        if is_numbers and len(fields) >= 3 and len(own) >= 2 and not are_names(fields, below):
            return index
    return None


def _is_struck_out(line: str, is_hashed: bool) -> bool:
    return is_comment(line) and not (is_hashed and _HASHED_NAME.match(line))


def _keep_rows(
    table: TextTable, start: int, dialect: _Dialect, is_hashed: bool
) -> list[tuple[int, str]]:
    """Of a table of all lines, keep the rows. Give the comments among them that look like rows."""
    every, lines = table.rows, table.rows.text
    is_struck_out = lines.where(lambda line: _is_struck_out(line, is_hashed))
    is_live = ~is_struck_out
    is_struck_out[:start] = is_live[:start] = False
    is_row = every.where(dialect.is_row)
    table.rows = every.only(is_live & is_row)
    others = every.only(is_live & ~is_row)
    is_damaged = others.where(lambda fields: fields and NUMBER.match(fields[0]))
    is_damaged |= np.array(
        [len(lines.shapes[n]) > LONGEST_LINE for n in lines.kinds[others.lines - 1]], bool
    )
    table.reject(
        others.lines[is_damaged].tolist(), "is not x, y and z", "mend it, or get a whole copy"
    )
    table.skipped.extend(others.lines[~is_damaged & others.where(any)].tolist())
    comments = lines.each(np.flatnonzero(is_struck_out))
    return [
        (n + 1, line) for n, line in comments if _is_like_a_row(line, table.rows.first, dialect)
    ]


def _is_like_a_row(line: str, first_row: list[str], dialect: _Dialect) -> bool:
    """Whether a line is a row but for one field, or for the mark of a comment."""
    fields = split(line.lstrip("".join(COMMENT) + " "), dialect.delimiter)
    has_numbers = dialect.count(fields) >= max(dialect.count(first_row) - 1, 2)
    return len(fields) == len(first_row) and has_numbers and not are_names(fields, first_row)


def _leave_out_sums(table: TextTable) -> None:
    """A spreadsheet's “Total” or “Mean” is no point, though it may have a number in each column."""
    rows = table.rows
    foot = range(max(len(rows) - _FOOT, 1), len(rows))
    is_sum = rows.where(lambda row: row[0][-1:] > "9" and _SUM.fullmatch(row[0]))
    for index, row in zip(foot, rows.take(foot)):
        pairs = zip(row, rows.first)
        if any(_SUM.fullmatch(field) and not _SUM.fullmatch(first) for field, first in pairs):
            is_sum[index] = True
    if 0 < is_sum.sum() < len(rows) / 2:
        table.skipped.extend(rows.lines[is_sum].tolist())
        table.rows = rows.only(~is_sum)


def _settle_comments(
    table: TextTable, every: Rows, comments: list[tuple[int, str]], dialect: _Dialect
) -> None:
    """Where rows begin with a name, “#3” is one. Any other row in a comment is passed over."""
    first = table.rows.first[0]
    is_worded = not is_number(first) and not dialect.value.fullmatch(first)
    has_names = is_worded or is_label(table.title(0))
    named = {n: line for n, line in comments if has_names and _HASHED_NAME.match(line)}
    passed = [number for number, _ in comments if number not in named and number > table.lines[0]]
    table.skipped[:] = sorted([*table.skipped, *passed])
    if named:
        table.rows = every.only(np.union1d(table.lines, list(named)) - 1)
        if not is_worded:  # Among plain numbers, it may as well be a row that was struck out.
            number, line = next(iter(named.items()))
            name = split(line, dialect.delimiter)[0][:30]
            table.warnings.append(
                f"Line {number} of “{table.name}” is taken as the point “{name}”, and so is any "
                "like it. To make a comment of it, put a space after the “#”."
            )
