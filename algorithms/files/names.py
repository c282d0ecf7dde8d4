"""Makes the names of files, tables and columns distinct, and short enough for their format."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence


def cut_to_bytes(name: str, longest: int) -> str:
    """As many whole letters as fit in this many bytes of UTF-8."""
    return name.encode()[:longest].decode(errors="ignore")


def file_stem(name: str) -> str:
    """A name that any system takes for the start of a file's, and any format for a table's."""
    stem = cut_to_bytes(re.sub(r"[^\w-]+", "_", name), 80).strip("_-") or "survey"
    return re.sub(r"(?i)^(?=gpkg|sqlite_)", "survey_", stem)  # A GeoPackage keeps those for itself.


def numbered(name: str) -> Iterator[str]:
    """The name, and then the same with _2, _3 and so on."""
    return itertools.chain([name], (f"{name}_{number}" for number in itertools.count(2)))


def distinct(names: Sequence[str], longest: int = 255) -> list[str]:
    """Number the names that are alike but for their case, within this many bytes."""
    found: dict[str, str] = {}
    for name in names:
        own, number = name, 0
        while own.lower() in found:
            number += 1
            own = cut_to_bytes(name, longest - len(f"_{number}")) + f"_{number}"
        found[own.lower()] = own
    return list(found.values())
