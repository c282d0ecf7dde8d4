"""Cuts text into lines and fields, and tells which fields hold numbers or angles."""

from __future__ import annotations

import codecs
import csv
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGE = "cp1252", "replace"  # for what is not UTF-8. Digits are the same in every code page.
COMMENT = ("#", "/", "%", "!")
NO_VALUE = {"", "*", "-", "--", "?", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "nodata"}
LONGEST_LINE = 10_000  # letters
NUMBER = re.compile(r"[-+]?[.,]?\d(?:\d|[.,']\d| \d{3}(?!\d))*\.?(?:[eEdD][-+]?\d{1,3})?")
_PART = r"\d{1,2}(?:[.,]\d+)?"
# 47°03'28.5", 47d03m28.5s, 47:03:28.5 or 47 03 28.5.
_SEXAGESIMAL = (
    rf"\d{{1,3}}(?:[.,]\d+)? ?°|\d{{1,3}} ?[°d] ?{_PART} ?['′m]?(?: ?{_PART} ?(?:\"|''|′′|s)?)?"
    rf"|\d{{1,3}}[: ]\d\d?[: ]{_PART}|\d{{1,3}}[: ]\d\d?\.\d+"
)
_LETTERED = rf"(?:{_SEXAGESIMAL}|\d+[.,]\d+|\d{{1,3}}-\d\d?-{_PART})"
ANGLE = re.compile(rf"[-+]?(?:{_SEXAGESIMAL})|[NSEWO] ?{_LETTERED}|{_LETTERED} ?[NSEWO]")
NUMBER_OR_ANGLE = re.compile(f"{NUMBER.pattern}|{ANGLE.pattern}")
_PLAIN = str.maketrans("−–’”", "--'\"", "\ufeff\u200b\x1a")
# Among spaces, “#3” is a name and “#N/A” a missing value.
_REMARK = re.compile(r" (?:!|#(?!\d|[A-Z]+(?:/\d)?[!?]|N/A))")
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_GAP_IN_ANGLE = re.compile(
    r"(?<=°) (?=[\d.]+['′])|(?<=['′]) (?=[\d.]+[\"'′])|(?<=[°'′\"]) (?=[NSEW]\b)"
)


def decode(data: bytes) -> str:
    try:
        return data.decode(*_encoding(data))
    except UnicodeDecodeError:
        return data.decode(*CODE_PAGE)


def _encoding(start: bytes) -> tuple[str, str]:
    """The likeliest encoding of a text, and what to do with bytes that do not suit it."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding, "replace"
    even, odd = start[:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) // 4:  # UTF-16 without its mark
        return "utf-16-le" if odd > even else "utf-16-be", "replace"
    return "utf-8-sig", "strict"


def whole_lines(
    chunks: Iterable[bytes], encoding: tuple[str, str] | None = None, *, as_plain: bool = True
) -> Iterator[str]:
    """Blocks of text that end every line with "\\n", whatever ended it in the file.

    With no `encoding`, a text that turns out not to be UTF-8 raises UnicodeDecodeError.
    """
    chunks, start = iter(chunks), b""
    while len(start) < 400 and (chunk := next(chunks, b"")):
        start += chunk
    name, errors = encoding or _encoding(start)
    decoder, rest, last = codecs.getincrementaldecoder(name)(errors), list[str](), ""
    for chunk in itertools.chain([start], filter(None, chunks), [b""]):
        text = decoder.decode(chunk, final=not chunk)
        end = max(text.rfind("\n"), text.rfind("\r")) + 1 if chunk else len(text)
        if chunk and not end:
            rest.append(text)
            continue
        block, rest = "".join([*rest, text[:end]]), [text[end:]]
        block = plain(block) if as_plain else block
        if last == "\r":  # A chunk may end between the two marks of a Windows line.
            block = block.removeprefix("\n")
        last = block[-1:]
        if "\r" in block:
            block = block.replace("\r\n", "\n").replace("\r", "\n")
        yield block if chunk else block + "\n"


def plain(text: str) -> str:
    """The text without a word processor's minus signs, quotes and spaces."""
    if text.isascii():
        return text.replace("\x1a", "")
    if "º" in text or "˚" in text:  # Keyboards offer these for the sign of degrees.
        text = re.sub(r"(?<=\d)[º˚]", "°", text)
    return unicodedata.normalize("NFKC", text).translate(_PLAIN)


def is_number(field: str) -> bool:
    """Whether the field looks like a number, or like a mark for a missing one."""
    return field.lower() in NO_VALUE or bool(NUMBER.fullmatch(field))


def count_numbers(fields: Sequence[str], number: re.Pattern[str] = NUMBER) -> int:
    return len(list(filter(number.fullmatch, fields)))


def is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith(COMMENT)


def without_blank_end(fields: list[str]) -> list[str]:
    return fields[: max((index + 1 for index, field in enumerate(fields) if field), default=0)]


def split(line: str, delimiter: str) -> list[str]:
    """The fields of a line, less any remark that follows its numbers."""
    if len(line) > LONGEST_LINE:
        return ["?"]
    if " #" in line or " !" in line:
        line = _without_remark(line, delimiter)
    return _split(line, delimiter)


def _without_remark(line: str, delimiter: str) -> str:
    """“Stn #” and “meter #2” are names. A remark stands outside quotes, and after numbers."""
    for mark in re.finditer(_REMARK if delimiter == " " else " [#!]", line):
        before = _split(start := line[: mark.start()], delimiter)
        follows_row = delimiter == " " or (len(before) >= 3 and NUMBER.fullmatch(before[-1]))
        if follows_row and start.count('"') % 2 == 0 and count_numbers(before) >= 2:
            return start
    return line


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        if "°" in line:
            line = _GAP_IN_ANGLE.sub("", line)
        if '"' not in line:
            return line.split()
        words = [quoted or bare for quoted, bare in _WORD.findall(line)]
        return words[0].split() if len(words) == 1 else words  # A whole line may be quoted.
    if '"' in line and "\0" not in line:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    else:
        fields = line.split(delimiter)
    return [field.strip() for field in fields]
