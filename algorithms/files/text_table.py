"""A table of text, whose fields are read as numbers in the way that the whole table writes them."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...core.base import Array, InputError
from .text_fields import NO_VALUE, NUMBER
from .text_lines import Column, Rows, sampled

_OTHER_MARK = {".": ",", ",": "."}
# A number with this decimal mark, whose thousands may be parted by the other.
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?(?:[1-9]\d{{0,2}}(?:[ '{other}]\d{{3}})+|\d*)(?:[{mark}]\d*)?(?:[eEdD][-+]?\d+)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_THOUSANDS = {
    mark: re.compile(rf"[-+]?\d{{1,3}}(?:[ '{other}]\d{{3}})+(?!\d)")
    for mark, other in _OTHER_MARK.items()
}


@dataclass
class TextTable:
    """`rows` hold the fields of each line of data."""

    name: str
    header: list[str]
    rows: Rows
    delimiter: str
    skipped: list[int]  # lines among the data that hold no point
    is_counted: bool = False  # A line above the data gives their number.
    damaged: set[int] | None = None  # If given, it collects the lines that would be errors.
    warnings: list[str] = field(default_factory=list)  # what was guessed in reading it
    # For each decimal mark, the columns that prove it, and those that prove it by their thousands.
    _proofs: dict[str, tuple[set[int], set[int]]] = field(default_factory=dict)

    @property
    def lines(self) -> Array:
        """Each row's number in the file."""
        return self.rows.lines

    def title(self, column: int) -> str:
        return self.header[column] if 0 <= column < len(self.header) else ""

    def label(self, column: int) -> str:
        """The column as a message names it."""
        title = self.title(column)
        return f"column {column + 1}" + (f" (“{title[:30]}”)" if title else "")

    def part(self, indices: Sequence[int]) -> TextTable:
        """Those rows, padded to one length, to be tried without any complaint."""
        self._prove_marks()
        rows = self.rows.only(np.asarray(indices, int))
        width = max(map(len, rows.shapes))
        rows = rows.changed(lambda row: row + [""] * (width - len(row)))
        return replace(self, rows=rows, damaged=set(), warnings=[])

    def sample(self) -> TextTable:
        return self.part(sampled(len(self.rows)))

    def numeric(self) -> list[int]:
        """The columns that hold numbers, as far as a sample of the rows shows."""
        sample = self.rows.some
        counts = Counter(i for row in sample for i, f in enumerate(row) if NUMBER.fullmatch(f))
        gaps = Counter(i for row in sample for i, f in enumerate(row) if f.lower() in NO_VALUE)
        return sorted(i for i, count in counts.items() if 2 * (count + gaps[i]) > len(sample))

    def column(self, column: int) -> Column:
        try:
            return self.rows.column(column)
        except IndexError:
            line = self.lines[self.rows.where(lambda row: len(row) <= column).argmax()]
            raise self.fault(line, "has too few values", "mend it, or get a whole copy") from None

    def fields(self, column: int) -> list[str]:
        """Those of a sample of the rows, which are all that a `part` has."""
        return [row[column] for row in self.rows.some]

    def texts(self, column: int) -> Array:
        """The column as it is written. Equal texts that stand near each other share one string."""
        found = np.empty(len(self.rows), object)
        for part, fields in self.column(column).parts():
            found[part] = list(map(dict(zip(fields, fields)).__getitem__, fields))
        return found

    def numbers(self, column: int) -> Array:
        """The column, with NaN where a field holds no value."""
        own, values = self.column(column), np.empty(len(self.rows))
        for part, fields in own.parts(self._as_numbers(column, own)):
            values[part] = np.fromiter(map(float, fields), float, len(fields))
        return values

    def check_numbers(self, column: int) -> None:
        """Reject the lines that `numbers` would, at far less cost."""
        self._as_numbers(column, self.column(column))

    def _as_numbers(self, column: int, own: Column) -> list[str]:
        """The shapes of a column as Python writes numbers. Lines that have none are rejected."""
        decimal = self._decimal_mark(column, own)
        spelled = {shape: _as_a_number(shape, decimal) for shape in own.shapes}
        if len(bad := own.where(lambda shape: not spelled[shape])):
            cause = f"has “{self.rows.take(bad[:1])[0][column][:30]}” in place of a number"
            self.reject(self.lines[bad].tolist(), cause, "mend or delete that line")
        return [spelled[shape] or "nan" for shape in own.shapes]

    def _prove_marks(self) -> None:
        if self._proofs:
            return
        self._proofs.update({mark: (set(), set()) for mark in _OTHER_MARK})
        sample = self.rows.some
        for column in range(max(map(len, sample))):
            fields = [row[column] for row in sample if column < len(row)]
            if mark := _proven_mark(fields):
                self._proofs[mark][0].add(column)
                if any(
                    _OTHER_MARK[mark] in f for f in filter(_WRITTEN_WITH[mark].fullmatch, fields)
                ):
                    self._proofs[mark][1].add(column)

    def _decimal_mark(self, column: int, own: Column) -> str:
        """The mark that the column proves. If all are like 54.976, other columns decide."""
        self._prove_marks()
        for mark, (columns, _) in self._proofs.items():
            if column in columns:
                return mark
        joined = "".join(own.shapes)
        mark = "," if "," in joined else "."
        other = _OTHER_MARK[mark]
        (as_decimal, _), (against, as_thousands) = self._proofs[mark], self._proofs[other]
        if mark not in joined or (mark == "." and not against):
            return "."
        if proven := _proven_mark(_each_field(own)):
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
        line = self.lines[own.where(lambda shape: "," in shape)[0]]
        cause = "has a comma that could mark decimals or thousands"
        raise self.fault(line, cause, "save the file with decimal points and no thousands marks")

    def reject(self, lines: Sequence[int], cause: str, cure: str) -> None:
        if self.damaged is not None:
            self.damaged.update(lines)
        elif lines:
            raise self.fault(lines[0], cause, cure)

    def fault(self, line: int, cause: str, cure: str) -> InputError:
        return InputError(f"Line {line} of “{self.name}” {cause}: {cure}.")


def _each_field(column: Column) -> Iterator[str]:
    return itertools.chain.from_iterable(fields for _, fields in column.parts())


def _as_a_number(text: str, decimal: str) -> str:
    """A field with the same digits as `float` takes it, or nothing if it is no number."""
    if decimal == "." and _is_a_float(text):
        return text
    if text.lower() in NO_VALUE:
        return "nan"
    if whole := _THOUSANDS[decimal].match(text):
        text = re.sub(r"[ '.,]", "", whole[0]) + text[whole.end() :]
    if decimal == "," and "." in text:
        return ""
    text = text.replace(decimal, ".").lower().replace("d", "e")
    return text if _is_a_float(text) else ""


def _is_a_float(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return "_" not in text  # Only Python parts thousands so.


def _proven_mark(fields: Iterable[str]) -> str:
    """The decimal mark with which more of these are numbers, or nothing."""
    with_point, with_comma = (_WRITTEN_WITH[mark].fullmatch for mark in ".,")
    lead = sum(bool(with_point(f)) - bool(with_comma(f)) for f in fields if "." in f or "," in f)
    return "" if not lead else "." if lead > 0 else ","
