"""Reads ASEG-GDF2: records in a .dat file, whose fields a .dfn file beside it defines.

The standard gives each field a fixed width. Many files part their fields by tabs or spaces
instead, or leave out the record type that they declare, so the way that fits best is taken.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....core.base import InputError
from ..projections import number
from ..text_fields import decode, is_number
from ..text_lines import Lines, Rows
from ..text_table import TextTable
from . import packed
from .aseg_projection import stated_crs
from .reader import Records, Request, Source

_FORMAT = re.compile(r"(?i)(\d{0,6})(?:([AIFEDGL])(\d{1,4})(?:\.\d+)?(?:E\d)?|X)")
_MOST_FIELDS, _MOST_CHUNKS = 1000, 2  # of a definition, which is far smaller than one chunk
# Some programs end each record with a mark such as “*”. Digits there would be a field too many.
_END_MARK = re.compile(r"\s*[^\w\s.]{0,4}\s*")
_END_WORD = re.compile(r"\s*[^\d\s.]{0,4}\s*")  # After a number, letters are a mark too.
_NO_DATA = "COMM", "PROJ", "TRNS"  # types of record
Splitter = Callable[[str], list[str]]


@dataclass(frozen=True)
class _Field:
    name: str  # It is empty for a gap, and for the record type.
    width: int
    is_text: bool
    null: str = ""
    unit: str = ""


def read(request: Request, bytes_a_row: float) -> Records | None:
    """The records, from either file of the pair, or None if there is no .dfn."""
    definition = _beside(request.path, ".dfn")
    if not definition or Path(packed.plain_name(request.path.name)).suffix.lower() in (
        ".csv",
        ".xyz",
    ):
        return None
    data = _beside(definition, ".dat") if request.path.suffix.lower() == ".dfn" else request.path
    if data is None:
        raise InputError(f"“{definition.name}” only defines the records: put its .dat beside it.")
    with closing(packed.chunks_of(Request(Source(str(definition))))) as chunks:
        definitions = decode(b"".join(itertools.islice(chunks, _MOST_CHUNKS)))
    kind, declared = _definition(definition, definitions)
    fields = [field for field in declared if field.name]
    lines = packed.lines(replace(request, source=Source(str(data))), bytes_a_row, as_plain=False)
    is_record = lines.where(lambda line: line.strip("\x1a \t"))
    top = lines.take(np.flatnonzero(is_record)[:200])
    remarks = "\n".join(line for line in top if line.startswith(("COMM", "PROJ")))
    is_record &= ~lines.where(lambda line: line.startswith(_NO_DATA))
    numeric = [index for index, field in enumerate(fields) if not field.is_text]

    def fits(row: list[str]) -> bool:
        return len(row) == len(fields) and all(is_number(row[index]) for index in numeric)

    sample = lines.take(np.flatnonzero(is_record)[:: is_record.sum() // 100 + 1])
    split = max(_splitters(kind, declared), key=lambda way: sum(fits(way(line)) for line in sample))
    rows = _cut(lines, split, kind, len(fields))
    is_whole = rows.where(lambda row: len(row) == len(fields))
    damaged = set(rows.lines[is_record & ~is_whole].tolist())
    names = [field.name for field in fields]
    table = TextTable(data.name, names, rows.only(is_record & is_whole), " ", [], damaged=damaged)
    if not table.rows:
        raise InputError(
            f"No record of “{data.name}” has the {len(fields)} fields that “{definition.name}” "
            "defines: get the pair of files that belong together."
        )
    for other in filter(None, (_beside(definition, ending) for ending in (".met", ".prj", ".des"))):
        with other.open("rb") as file:
            remarks += "\n" + decode(file.read(2**16))
    return Records(
        table,
        {index for index, field in enumerate(fields) if field.is_text},
        [str(data), str(definition)],
        remarks,
        {index: number(field.null) for index, field in enumerate(fields) if field.null},
        {index: field.unit for index, field in enumerate(fields) if field.unit},
        stated_crs(f"{remarks}\n{definitions}"),
    )


def _cut(lines: Lines, split: Splitter, kind: str, width: int) -> Rows:
    """Lines are cut by their shapes, unless a record's type or its gaps hold digits."""

    def loses_digits(shape: str) -> bool:
        row = [] if shape.startswith(_NO_DATA) else split(shape)
        return len(row) == width and re.sub(r"\D", "", "".join(row)) != re.sub(r"\D", "", shape)

    if re.search(r"\d", kind) or lines.where(loses_digits).any():
        return Rows.of(split(line) for _, line in lines.each(range(len(lines))))
    return Rows.cut(lines, split)


def _beside(path: Path, ending: str) -> Path | None:
    stem = Path(packed.plain_name(path.name)).stem
    endings = itertools.product((ending, ending.upper()), ("", ".gz", ".xz", ".bz2"))
    return next(filter(Path.is_file, (path.with_name(stem + "".join(e)) for e in endings)), None)


def _definition(path: Path, text: str) -> tuple[str, list[_Field]]:
    """The type of the data's records, and their fields."""
    kind, fields = "", list[_Field]()
    for line_number, line in enumerate(text.splitlines(), 1):
        head, *entries = (part.strip() for part in line.split(";"))
        own = "".join(re.findall(r"(?i)RT *= *(\w*)", head)).upper()
        if not head.upper().startswith("DEFN") or own in _NO_DATA:
            continue
        kind = kind or own
        for entry in entries:
            # The standard's own examples have a comma for the second colon.
            name, _, rest = (part.strip() for part in entry.partition(":"))
            form, about = (part.strip() for part in [*re.split("[:,]", rest, maxsplit=1), ""][:2])
            form = form or name * bool(re.fullmatch(r"\d+X", name))
            if not form or name.upper() == "END DEFN":
                continue
            found = _FORMAT.fullmatch(form.replace(" ", ""))
            if not found or (found[2] and len(fields) + int(found[1] or 1) > _MOST_FIELDS):
                raise InputError(
                    f"Line {line_number} of “{path.name}” has the format “{form[:20]}”, which is "
                    f"unknown or gives over {_MOST_FIELDS} fields: mend it, as in F10.2, I6 or A8."
                )
            fields += _fields(name.partition("*")[0], found, about)
    if sum(bool(field.name) for field in fields) < 3:
        raise InputError(f"“{path.name}” defines no x, y and value: get a whole copy.")
    return kind, fields


def _fields(name: str, form: re.Match[str], about: str) -> list[_Field]:
    count = int(form[1] or 1)
    if not form[2] or name.upper() == "RT":
        return [_Field("", count * int(form[3] or 1), bool(form[2]))]
    null, unit = (
        "".join(re.findall(rf"(?i)\b{key} *= *([^,:]*)", about)[:1]).strip()
        for key in ("NULL", "UNITS?")
    )
    names = [name or "field"] if count == 1 else [f"{name}_{n + 1}" for n in range(count)]
    return [_Field(own, int(form[3]), form[2].upper() in "AL", null, unit) for own in names]


def _splitters(kind: str, declared: list[_Field]) -> list[Splitter]:
    """The ways in which a record may be laid out, with the standard's own first."""
    fields = [field for field in declared if field.name]
    least = max((n + 1 for n, field in enumerate(fields) if not field.is_text), default=0)
    is_end = (_END_MARK if fields[-1].is_text else _END_WORD).fullmatch

    def by_widths(layout: list[_Field]) -> Splitter:
        ends = list(itertools.accumulate(field.width for field in layout))
        parts = [slice(end - field.width, end) for field, end in zip(layout, ends) if field.name]
        shortest = parts[least - 1].stop

        def split(line: str) -> list[str]:
            is_whole = shortest <= len(line) and is_end(line[ends[-1] :]) and "\t" not in line
            return [line[part].strip() for part in parts] if is_whole else []

        return split

    def by_delimiter(delimiter: str | None) -> Splitter:
        def split(line: str) -> list[str]:
            line = line.strip(" ").removeprefix(kind or "DATA").lstrip(delimiter)
            most = len(fields) - 1 if fields[-1].is_text else -1
            row = [field.strip() for field in line.split(delimiter, most)]
            if len(row) == len(fields) + 1 and is_end(row[-1]):
                row.pop()
            return row + [""] * (len(fields) - len(row)) if len(row) >= least else []

        return split

    untyped = [field for field in declared if field.name or not field.is_text]
    layouts = declared, untyped, [_Field("", 4, True), *untyped]
    return [*map(by_widths, layouts), *map(by_delimiter, ("\t", None, ","))]
