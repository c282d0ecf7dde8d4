"""Finds the names of a table's columns among the lines above its first row."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from .column_names import axis_named, is_label, names_both_axes
from .text_fields import COMMENT, count_numbers, is_comment, is_number, split, without_blank_end

_NEAREST = 50  # lines above the data, among which the names are sought
# Words that need the next one, and words that need the one before, to make a name.
_OPENS = re.compile(
    r"(?i)total|utm|mga|gps|grid|free|air|obs(erved|\.)?|raw|corr(ected|\.)?|std\.?"
)
_CLOSES = re.compile(
    r"(?i)#|no\.?|nr\.?|number|name|id|field|anomaly|intensity|k?m|ft|deg(rees)?|nt|mgal|coord\w*"
)
_REMARKS = re.compile("(?i)(remark|note|comment)s?")
_PROSE = re.compile(r"(?i)\b(are|is|the|of|and|on|from|with)\b|[:=]\s")
# Values that spaces have cut into several fields, though one name stands over them.
_PARTED_VALUE = re.compile(
    r"(?<!\S)(\d+[-/.]\d+[-/.]\d+ \d+:\d\d\S*|(\d{1,3} (\d\d? )?)?[\d.]+ [NSEW])(?!\S)"
)


@dataclass(frozen=True)
class Header:
    line: int
    names: list[str]
    doubt: str = ""  # the end of a sentence on that line


def find_header(
    titles: Sequence[tuple[int, str]], rows: Sequence[list[str]], delimiter: str
) -> Header | None:
    """`titles` have their numbers in the file. `rows` are a sample, from the first one on."""
    width = min(len(without_blank_end(row)) for row in rows[:5])
    widest = max(map(len, rows[:5]))
    worded = [(n, line) for n, line in titles[::-1] if re.search(r"[^\W\d_]", line)][:_NEAREST]
    ways = [(Header(n, names), line) for n, line in worded for names in _ways(line, delimiter)]
    fitting = [way for way, _ in ways if width <= len(without_blank_end(way.names)) <= widest]
    # Of a row of names and a row of units under it, the names are wanted.
    named = [(way, line) for way, line in ways if names_both_axes(way.names)]
    for way, line in sorted(named, key=lambda pair: pair[0] not in fitting):
        if way in fitting:
            return way
        if delimiter != " " or not _is_prose(line):
            names, is_sure = _fitted(without_blank_end(way.names), line, rows, delimiter)
            listed = ", ".join(f"“{name[:30]}”" for name in names[:12])
            doubt = (
                f"has more or fewer names than there are columns, which were taken to be {listed}"
            )
            if names:
                return Header(way.line, names, "" if is_sure else doubt)
    plain = [
        way for way in fitting if count_numbers(way.names) < 2 or are_names(way.names, rows[0])
    ]
    if plain:
        return next((way for way in plain if any(map(axis_named, way.names))), plain[0])
    for number, line in worded[:1]:
        names = without_blank_end(next(_ways(line, delimiter)))
        is_header = len(names) > 2 and not (is_comment(line) or count_numbers(names))
        if is_header and len(names) == width - 1 and _has_row_names(names, rows):
            return Header(number, ["row", *names])
        if (is_header or names_both_axes(names)) and not (delimiter == " " and _is_prose(line)):
            return Header(number, [], "does not fit the columns, and was not taken as their names")
    return None


def are_names(fields: list[str], below: list[str]) -> bool:
    """Whether a line that holds numbers, as “x,y,2019,2020” does, names the row below."""
    words = [
        f for f, under in zip(fields, below) if not is_number(f) and under and is_number(under)
    ]
    are_whole = all(field.isdigit() for field in fields if field and is_number(field))
    return names_both_axes(words) or (are_whole and len(set(words)) >= 2)


def _is_prose(line: str) -> bool:
    return bool(_PROSE.search(line) or (is_comment(line) and count_numbers(line.split())))


def _ways(line: str, delimiter: str) -> Iterator[list[str]]:
    """The ways to cut a line into names, with the table's own first."""
    line = line.lstrip("".join(COMMENT) + " ")
    if delimiter != " ":
        yield (names := split(line, delimiter))
        if len(names) > 1:
            return
    else:
        line = re.sub(r"(?i)^\w*(columns|fields) ?[:=]", "", line)
    # A unit in brackets belongs to the name before it.
    line = re.sub(r"(?<=\w) (?=[(\[])", "", line)
    line = re.sub(r"[(\[][^()\[\]]*[)\]]", lambda unit: unit[0].replace(" ", "_"), line)
    yield [name.strip(",;") for name in split(line, " ")]
    if " #" in line or " !" in line:
        yield split(re.split(" [#!]", line)[0], " ")
    for gap in (r"\s{2,}|\t", r"[,;|]", r"\s*-{2,}\s*", r"[\s-]+"):
        if len(names := re.split(gap, line.strip(" -"))) > 2:
            yield [name.strip() for name in names]


def _fitted(
    names: list[str], line: str, rows: Sequence[list[str]], delimiter: str
) -> tuple[list[str], bool]:
    """Names that are too many or too few, put over their columns, and whether that is sure."""
    row = without_blank_end(rows[0])
    if len(names) > len(row):
        has_remarks = _REMARKS.fullmatch(names[len(row)])
        if has_remarks or (delimiter != " " and delimiter in line):
            return names, True  # The rows leave out their last fields.
        return _joined(names, len(row)) if len(names) <= 3 * len(row) else ([], False)
    if delimiter == " ":
        spread, text = list(names), " ".join(row)
        for value in _PARTED_VALUE.finditer(text):
            after = text.count(" ", 0, value.start()) + 1
            spread[after:after] = [""] * value[0].count(" ")
        if len(spread) == len(row):
            return spread, True
        angles = [i for i, name in enumerate(names) if (own := axis_named(name)) and own.is_angle]
        parts = (len(row) - len(names)) // 2  # the minutes and seconds of each angle
        if len(angles) == 2 and parts in (1, 2) and row[angles[0]].lstrip("+-").isdecimal():
            spread = [
                n for i, name in enumerate(names) for n in [name, *[""] * parts * (i in angles)]
            ]
            return spread, len(spread) == len(row)
    if len(names) == len(row) - 1 and _has_row_names(names, rows):
        return ["row", *names], True
    are_remarks = not any(map(is_number, row[len(names) :]))
    return (names if len(names) > 2 or not is_comment(line) else []), are_remarks


def _has_row_names(names: list[str], rows: Sequence[list[str]]) -> bool:
    """R and pandas put a name or a rising number before each row, and no name over those."""
    firsts = [row[0] for row in rows]
    if is_label(names[0]) and not all(map(str.isdecimal, firsts)):
        return not any(map(is_number, [*firsts, *rows[0][1:2]]))
    if all(first.isdecimal() and len(first) < 10 for first in firsts):
        numbers = list(map(int, firsts))
        is_rising = all(a < b for a, b in zip(numbers, numbers[1:]))
        is_shuffled = len(set(numbers)) == len(numbers) and min(numbers) < max(numbers) / 10
        return (is_rising or is_shuffled) and is_number(rows[0][-1])
    return not any(map(is_number, firsts))


def _joined(words: list[str], count: int) -> tuple[list[str], bool]:
    """Join the words that most likely make one name, as “Total Field” does, to leave so many."""

    def bond(gap: int) -> int:
        before, after = words[gap - 1 : gap + 1]
        if _OPENS.fullmatch(before) or _CLOSES.fullmatch(re.sub(r"[(\[].*", "", after)):
            return 2
        return 0 if axis_named(before) or axis_named(after) else 1

    gaps = sorted(range(1, len(words)), key=lambda gap: (bond(gap), gap), reverse=True)
    closed, kept = gaps[: len(words) - count], gaps[len(words) - count :]
    if not bond(closed[-1]):
        return words, False  # The last names have no values under them.
    starts = [0, *sorted(kept), len(words)]
    names = [" ".join(words[start:stop]) for start, stop in zip(starts, starts[1:])]
    return names, not kept or bond(kept[0]) < bond(closed[-1])
