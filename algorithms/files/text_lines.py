"""Holds millions of lines of text in little memory, and lets them be judged by their shapes.

The *shape* of a line is the line with every digit turned to 0. A survey has few shapes, and how a
line is cut into fields, and which of those are numbers, never depends on the values of its digits.
So the readers judge each shape once, however many lines have it. The digits are kept apart, two to
a byte, and are put back only into the fields that are asked for.
"""

from __future__ import annotations

import binascii
import itertools
import math
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core.base import Array, spans
from ...core.base.progress import report

_DIGITS = b"0123456789"
_TO_SHAPE = bytes.maketrans(_DIGITS, b"0" * len(_DIGITS))
_NO_DIGITS = bytes(sorted({*range(256)} - {*_DIGITS}))
_CODEC = "utf-8", "surrogatepass"
_AT_ONCE = 2**14  # lines, whose fields then stay in the processor's cache
_BETWEEN_FIELDS = "\r"  # No line holds it.
# The bytes that a line takes besides its digits, and that a shape takes, once and for each letter.
_BYTES_A_LINE, _BYTES_A_SHAPE, _BYTES_A_LETTER = 20, 300, 5
_SAMPLE = 500  # rows; they show what a column holds, and cost nothing beside a whole survey
_GOLDEN = (math.sqrt(5) - 1) / 2


def sampled(count: int) -> list[int]:
    """Some of so many indices. The steps are uneven, as a log may have a fix in every 40th row."""
    if count <= _SAMPLE:
        return list(range(count))
    return sorted({int(count * (n * _GOLDEN % 1)) for n in range(_SAMPLE)})


class Lines:
    """The lines of some blocks of text, each of which ends one or more of them with "\\n".

    `size` is about the bytes that they take once they are cut into rows. As they grow, `hold` is
    told the bytes of the shapes, those of the rest and the number of lines, and may refuse.
    """

    def __init__(
        self, blocks: Iterable[str], hold: Callable[[float, float, int], object] | None = None
    ) -> None:
        known: dict[bytes, int] = defaultdict(itertools.count().__next__)
        packed, kinds, starts, letters = bytearray(), array("i"), array("q"), 0
        counts = array("q")  # of the digits in each shape
        self.size = 0
        for block in filter(None, blocks):
            data = block.encode(*_CODEC)
            shapes = data.translate(_TO_SHAPE).split(b"\n")[:-1]
            own = np.fromiter(map(known.__getitem__, shapes), np.intc, len(shapes))
            for new in list(itertools.islice(reversed(known), len(known) - len(counts)))[::-1]:
                counts.append(_count_digits(new))
                letters += len(new)
            sizes = np.frombuffer(counts, np.int64)[own]
            starts.frombytes((2 * len(packed) + np.cumsum(sizes) - sizes).tobytes())
            kinds.frombytes(own.tobytes())
            digits = data.translate(None, _NO_DIGITS)
            packed += binascii.unhexlify(digits + b"0" * (len(digits) % 2))
            of_shapes = _BYTES_A_SHAPE * len(known) + _BYTES_A_LETTER * letters
            of_lines = len(packed) + _BYTES_A_LINE * len(kinds)
            self.size = of_shapes + of_lines
            if hold:
                hold(of_shapes, of_lines, len(kinds))
        self.shapes = [shape.decode(*_CODEC) for shape in known]
        self.kinds = np.frombuffer(kinds or b"", np.intc)  # each line's index into the shapes
        self._starts = np.frombuffer(starts or b"", np.int64)
        self._packed = np.frombuffer(packed or b"\0", np.uint8)

    @staticmethod
    def of(lines: Iterable[str]) -> Lines:
        ended = (line + "\n" for line in lines)
        return Lines(iter(lambda: "".join(itertools.islice(ended, _AT_ONCE)), ""))

    def __len__(self) -> int:
        return len(self.kinds)

    def take(self, indices: Any) -> list[str]:
        indices = np.asarray(indices, int)
        used, kinds = _distinct(self.kinds[indices])
        return self.filled(_Forms([self.shapes[kind] for kind in used.tolist()]), kinds, indices)

    def each(self, indices: Sequence[int] | Array) -> Iterator[tuple[int, str]]:
        """Those lines with their indices. Few are made at first, as a search may soon end."""
        start, size = 0, 32
        while len(part := np.asarray(indices[start : start + size], int)):
            yield from zip(part.tolist(), self.take(part))
            start, size = start + size, min(4 * size, _AT_ONCE)
            report(min(start / len(indices), 1))

    def where(self, test: Callable[[str], object]) -> Array:
        """Whether the shape of each line passes a test."""
        return np.array([bool(test(shape)) for shape in _reported(self.shapes)], bool)[self.kinds]

    def blank(self, indices: Array) -> None:
        self.kinds[indices] = len(self.shapes)
        self.shapes.append("")

    def filled(self, forms: _Forms, kinds: Array, indices: Array, skip: Any = 0) -> list[str]:
        """For each of those lines its form, with the line's own digits but for `skip` of them."""
        text = np.frombuffer(bytearray(b"\n").join([*forms.texts[kinds].tolist(), b""]), np.uint8)
        counts = forms.counts[kinds]
        at = (self._starts[indices] + skip - (counts.cumsum() - counts)).repeat(counts)
        at += np.arange(len(at))
        shifts = 4 - 4 * (at.astype(np.uint8) & 1)
        text[text - np.uint8(ord("0")) < len(_DIGITS)] = (
            self._packed[at >> 1] >> shifts
        ) & 15 | ord("0")
        return text.tobytes().decode(*_CODEC).split("\n")[:-1]


class _Forms:
    """Texts whose digits are to be filled in, and how many each has."""

    def __init__(self, texts: Sequence[str]) -> None:
        encoded = [text.encode(*_CODEC) for text in texts]
        self.texts = np.array(encoded, object)
        self.counts = np.array(list(map(_count_digits, encoded)), np.int64)


@dataclass(frozen=True)
class Rows:
    """Some lines, cut into fields. `shapes` are rows with 0 for each digit, and all are in use.

    The fields of a shape keep the digits of its line in their order, and may leave out only the
    last of them. Each row may go on with the `labels` of the last heading above it.
    """

    text: Lines
    lines: Array  # each row's number in the text, from 1
    kinds: Array  # each row's index into the shapes
    shapes: list[list[str]]
    headings: Sequence[int] = ()  # their numbers in the text
    labels: Sequence[Sequence[str]] = ((),)  # the first is for no heading

    @staticmethod
    def cut(text: Lines, split: Callable[[str], list[str]]) -> Rows:
        """Every line of a text."""
        known: dict[str, str] = {}  # Equal fields share one string.
        shapes = [list(map(known.setdefault, f, f)) for f in map(split, _reported(text.shapes))]
        rows = Rows(text, np.arange(1, len(text) + 1, dtype=np.intc), text.kinds, shapes)
        return rows.only(slice(None))

    @staticmethod
    def of(rows: Iterable[list[str]]) -> Rows:
        """Rows that had to be cut one by one."""
        text = Lines.of(map(_BETWEEN_FIELDS.join, rows))
        return Rows.cut(text, lambda line: line.split(_BETWEEN_FIELDS))

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def first(self) -> list[str]:
        return self.some[0]  # Every sample has it.

    @cached_property
    def some(self) -> list[list[str]]:
        return self.take(sampled(len(self)))

    def take(self, indices: Any) -> list[list[str]]:
        indices = np.asarray(indices, int)
        used, kinds = _distinct(self.kinds[indices])
        forms = _Forms([_BETWEEN_FIELDS.join(self.shapes[kind]) for kind in used.tolist()])
        texts = self.text.filled(forms, kinds, self.lines[indices] - 1)
        return [
            [*text.split(_BETWEEN_FIELDS), *self.labels[label]]
            for text, label in zip(texts, self._label_of(indices).tolist())
        ]

    def only(self, chosen: Any) -> Rows:
        """The rows at some indices, or where a mask is true."""
        used, kinds = _distinct(self.kinds[chosen])
        shapes = [self.shapes[kind] for kind in used.tolist()]
        return replace(self, lines=self.lines[chosen], kinds=kinds, shapes=shapes)

    def where(self, test: Callable[[list[str]], object]) -> Array:
        """Whether the shape of each row passes a test."""
        return np.array([bool(test(shape)) for shape in _reported(self.shapes)], bool)[self.kinds]

    def changed(self, change: Callable[[list[str]], list[str]]) -> Rows:
        return replace(self, shapes=list(map(change, _reported(self.shapes))))

    def column(self, column: int) -> Column:
        """It raises IndexError if a row is too short."""
        if self.headings and column >= (width := len(self.shapes[0])):
            names = [label[column - width] for label in self.labels]
            used, kinds = _distinct(self._label_of(slice(None)))
            return Column(self, [names[n] for n in used.tolist()], kinds, None)
        texts, fields, firsts, before = self._fields
        if column >= self._narrowest:
            raise IndexError(column)
        at = firsts + column
        used, of_shapes = _distinct(fields[at])
        skips = before[at] - before[firsts]
        return Column(self, [texts[n] for n in used.tolist()], of_shapes, skips)

    @cached_property
    def _narrowest(self) -> int:
        return min(map(len, self.shapes))

    @cached_property
    def _fields(self) -> tuple[list[str], Array, Array, Array]:
        """The distinct fields of the shapes, and each field of each shape as an index into those.

        Then the place of each shape's first field among them, and the digits before each field.
        """
        known: dict[str, int] = defaultdict(itertools.count().__next__)
        every = itertools.chain.from_iterable(_reported(self.shapes))
        fields = np.fromiter(map(known.__getitem__, every), np.intc)
        before = np.append(np.intc(0), _Forms(list(known)).counts.astype(np.intc)[fields])
        np.cumsum(before, out=before)  # It may overflow, which leaves the differences right.
        return list(known), fields, np.cumsum([0, *map(len, self.shapes[:-1])]), before

    def _label_of(self, chosen: Any) -> Array:
        return np.asarray(np.searchsorted(self.headings, self.lines[chosen], "right"))


@dataclass(frozen=True)
class Column:
    """One field of every row. `shapes` are the distinct ones, or the labels as they stand."""

    rows: Rows
    shapes: list[str]
    kinds: Array  # an index into the shapes for each shape of row, or for each row's label
    skips: Array | None  # for each shape of row, the digits before the field; None for a label

    def where(self, test: Callable[[str], object]) -> Array:
        """The indices of the rows whose field has a shape that passes a test."""
        passes = np.array([bool(test(shape)) for shape in self.shapes], bool)[self.kinds]
        if not passes.any():
            return np.zeros(0, int)
        return np.flatnonzero(passes if self.skips is None else passes[self.rows.kinds])

    def parts(self, shapes: Sequence[str] | None = None) -> Iterator[tuple[slice, list[str]]]:
        """The fields, some at a time. Other `shapes` respell them, and keep all digits or none."""
        rows, shapes = self.rows, self.shapes if shapes is None else shapes
        forms = _Forms(shapes)
        for part in spans(len(rows), _AT_ONCE):
            if part.start:  # A sample is read too quickly to count.
                report(part.start / len(rows))
            if self.skips is None:
                yield part, [shapes[kind] for kind in self.kinds[part].tolist()]
            else:
                own, indices = rows.kinds[part], rows.lines[part] - 1
                yield part, rows.text.filled(forms, self.kinds[own], indices, self.skips[own])


def _distinct(numbers: Array) -> tuple[Array, Array]:
    """As `np.unique` with its inverse, but with no sort, since these are small and not negative."""
    is_used = np.zeros(numbers.max(initial=0) + 1, bool)
    is_used[numbers] = True
    return is_used.nonzero()[0], (is_used.cumsum(dtype=np.intc) - 1)[numbers]


def _count_digits(text: bytes) -> int:
    return len(text.translate(None, _NO_DIGITS))


def _reported(shapes: Sequence[Any]) -> Iterator[Any]:
    """The shapes, with chances to cancel, since a wide table may have as many as it has lines."""
    for part in spans(len(shapes), _AT_ONCE):
        if part.start:
            report(0)
        yield from shapes[part]
