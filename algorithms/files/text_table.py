"""A table of text, whose fields are read as numbers in the way that the whole table writes them."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.base import Array, InputError
from .text_fields import NO_VALUE, NUMBER

_SAMPLE = 500  # rows; they show what a column holds, and cost nothing beside a whole survey
_GOLDEN = (math.sqrt(5) - 1) / 2
_OTHER_MARK = {".": ",", ",": "."}
# A number with this decimal mark, whose thousands may be parted by the other.
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[ '{other}]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eEdD][-+]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}


def sampled(count: int) -> list[int]:
    """Some of so many indices. The steps are uneven, as a log may have a fix in every 40th row."""
    if count <= _SAMPLE:
        return list(range(count))
    return sorted({int(count * (n * _GOLDEN % 1)) for n in range(_SAMPLE)})


@dataclass(frozen=True)
class TextTable:
    """`rows` hold the fields of each line of data, and `lines` its number in the file."""

    name: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    delimiter: str
    skipped: list[int]  # lines among the data that hold no point
    is_counted: bool = False  # A line above the data gives their number.
    damaged: set[int] | None = None  # If given, it collects the lines that would be errors.
    warnings: list[str] = field(default_factory=list)  # what was guessed in reading it
    # For each decimal mark, the columns that prove it, and those that prove it by their thousands.
    _proofs: dict[str, tuple[set[int], set[int]]] = field(default_factory=dict)

    def title(self, column: int) -> str:
        return self.header[column] if 0 <= column < len(self.header) else ""

    def label(self, column: int) -> str:
        """The column as a message names it."""
        title = self.title(column)
        return f"column {column + 1}" + (f" (“{title[:30]}”)" if title else "")

    def part(self, indices: Sequence[int]) -> TextTable:
        """Those rows, padded to one length, to be tried without any complaint."""
        self._prove_marks()
        rows = [self.rows[index] for index in indices]
        width = max(map(len, rows))
        rows = [row + [""] * (width - len(row)) for row in rows]
        lines = [self.lines[index] for index in indices]
        return replace(self, rows=rows, lines=lines, damaged=set(), warnings=[])

    def sample(self) -> TextTable:
        return self.part(sampled(len(self.rows)))

    def numeric(self) -> list[int]:
        """The columns that hold numbers, as far as a sample of the rows shows."""
        sample = [self.rows[index] for index in sampled(len(self.rows))]
        counts = Counter(i for row in sample for i, f in enumerate(row) if NUMBER.fullmatch(f))
        gaps = Counter(i for row in sample for i, f in enumerate(row) if f.lower() in NO_VALUE)
        return sorted(i for i, count in counts.items() if 2 * (count + gaps[i]) > len(sample))

    def fields(self, column: int) -> list[str]:
        try:
            return [row[column] for row in self.rows]
        except IndexError:
            line = next(n for n, row in zip(self.lines, self.rows) if len(row) <= column)
            raise self.fault(line, "has too few values", "mend it, or get a whole copy") from None

    def numbers(self, column: int) -> Array:
        """The column, with NaN where a field holds no value."""
        fields = self.fields(column)
        joined = "".join(fields)
        decimal = self._decimal_mark(column, fields, joined)
        if decimal == "." and "_" not in joined:
            with suppress(ValueError):
                return np.fromiter(map(float, fields), float, len(fields))
        grouping = re.compile(rf"[-+]?\d{{1,3}}(?:[ '{_OTHER_MARK[decimal]}]\d{{3}})+(?!\d)")

        def number(text: str, line: int) -> float:
            if decimal == "." and "_" not in text:
                try:
                    return float(text)
                except ValueError:
                    pass
            if text.lower() in NO_VALUE:
                return np.nan
            whole = grouping.match(text)
            plain = re.sub(r"[ '.,]", "", whole[0]) + text[whole.end() :] if whole else text
            try:
                if "_" in plain or (decimal == "," and "." in plain):
                    raise ValueError
                return float(plain.replace(decimal, ".").lower().replace("d", "e"))
            except ValueError:
                cause = f"has “{text[:30]}” in place of a number"
            self.reject(line, cause, "mend or delete that line")
            return np.nan

        return np.array(list(map(number, fields, self.lines)))

    def _prove_marks(self) -> None:
        if self._proofs:
            return
        self._proofs.update({mark: (set(), set()) for mark in _OTHER_MARK})
        sample = [self.rows[index] for index in sampled(len(self.rows))]
        for column in range(max(map(len, sample))):
            fields = [row[column] for row in sample if column < len(row)]
            if mark := _proven_mark(fields):
                self._proofs[mark][0].add(column)
                if any(
                    _OTHER_MARK[mark] in f for f in filter(_WRITTEN_WITH[mark].fullmatch, fields)
                ):
                    self._proofs[mark][1].add(column)

    def _decimal_mark(self, column: int, fields: list[str], joined: str) -> str:
        """The mark that the column proves. If all are like 54.976, other columns decide."""
        self._prove_marks()
        for mark, (columns, _) in self._proofs.items():
            if column in columns:
                return mark
        mark = "," if "," in joined else "."
        other = _OTHER_MARK[mark]
        (as_decimal, _), (against, as_thousands) = self._proofs[mark], self._proofs[other]
        if mark not in joined or (mark == "." and not against):
            return "."
        if proven := _proven_mark(fields):
            return proven
        if len(as_decimal) > len(as_thousands):
            return mark
        if against:
            if as_decimal or not (as_thousands or self.delimiter == mark):
                self.warnings.append(
                    f"In {self.label(column)} of “{self.name}”, “{mark}” is taken to part "
                    "thousands. If it marks decimals, save the file with one decimal mark."
                )
            return other
        if self.delimiter == ";" and "." not in joined:
            return ","
        line = next(n for n, text in zip(self.lines, fields) if "," in text)
        cause = "has a comma that could mark decimals or thousands"
        raise self.fault(line, cause, "save the file with decimal points and no thousands marks")

    def reject(self, line: int, cause: str, cure: str) -> None:
        if self.damaged is None:
            raise self.fault(line, cause, cure)
        self.damaged.add(line)

    def fault(self, line: int, cause: str, cure: str) -> InputError:
        return InputError(f"Line {line} of “{self.name}” {cause}: {cure}.")


def _proven_mark(fields: list[str]) -> str:
    """The decimal mark with which more of these are numbers, or nothing."""
    marked = [text for text in fields if "." in text or "," in text]
    points, commas = (len(list(filter(_WRITTEN_WITH[mark].fullmatch, marked))) for mark in ".,")
    return "" if points == commas else "." if points > commas else ","
