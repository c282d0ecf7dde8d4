"""Tells which columns of a table hold x, y and the values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.base import InputError
from .lattice import find_lattice
from .text_table import Table

_X, _Y = (
    re.compile(rf"(?i)(utm[ _]?|grid[ _]?|mga[ _]?|point[ _]?)?({names})(?![a-z])")
    for names in (
        "x|e|east(ing)?|lon(g(itude)?)?|l?este?|rechts(wert)?|ost(wert)?",
        "y|n|north(ing)?|lat(itude)?|norte|nord(wert)?|hoch(wert)?",
    )
)
# What a name says of its column, from the least likely to hold the values to the most.
_INDEX = re.compile(r"(?i)(|id|fid|no|num(ber)?|index|i|j|row|col(umn)?|line|station|unnamed: 0)$")
_OTHER = re.compile(
    r"(?i)h(?![a-z])|.*(height|h[öo]e?he|elev|alt(itude)?(?![a-z])|dem(?![a-z])|dtm|topo|radar|depth"
    r"|err|std|sigma|uncert|date|time)"
)
_Z = re.compile(r"(?i)z(?![a-z])")
_FIELD = re.compile(
    r"(?i).*(value|wert|tmi|mag|rtp|grav|boug|anom|free.?air|faa|mgal|(?<![a-z])nt\b)"
)


@dataclass(frozen=True)
class Columns:
    """The three columns, counted from 0. `doubt` says what was guessed where another might be."""

    x: int
    y: int
    z: int
    is_place_known: bool  # by name, or from the user
    doubt: str = ""


def choose_columns(table: Table, wanted: Sequence[str]) -> Columns:
    """`wanted` has the user's x, y and values, each as a name, a number from 1 or nothing."""
    header, given = table.header, [_named(table, name.strip()) for name in wanted]
    if len(chosen := [c for c in given if c is not None]) > len(set(chosen)):
        raise InputError("X_COLUMN, Y_COLUMN and COLUMN must differ: give each its own column.")
    names = dict(enumerate(header))
    free = [i for i in table.numeric() if i not in given and not _INDEX.match(names.get(i, "?"))]
    xs, ys = ([i for i in free if axis.match(names.get(i, ""))] for axis in (_X, _Y))
    x, y = (next(iter(found), None) if own is None else own for own, found in zip(given, (xs, ys)))
    is_place_known = x is not None and y is not None
    if x is None and y is None:
        x, y = _first_pair(table, free, given[2] is not None)
    x = next((i for i in free if i != y), 0) if x is None else x
    y = next((i for i in free if i > x), x + 1) if y is None else y
    if given[2] is not None:
        return Columns(x, y, given[2], is_place_known)

    others = [i for i in free if i not in (x, y, *xs, *ys)] or [max(x, y) + 1]
    if table.is_counted and not header and len(others) > 1:
        # UBC's observations: the elevation, in a borehole two angles, the value and its error.
        return Columns(x, y, others[1 if len(others) < 4 else 3], True)
    ranks = [(_rank(names.get(i, "")), i > min(x, y)) for i in others]
    z = others[ranks.index(max(ranks))]
    # Beside a named field, or beside heights and errors alone, a column is no guess.
    rivals = sum(rank >= min(max(ranks)[0], 1) for rank, _ in ranks)
    is_sure = len(others) == 1 or (rivals == 1 and max(ranks)[0] > 0)
    label = f"“{names[z][:30]}”" if z in names else f"column {z + 1}"
    doubt = "" if is_sure else f"Of over three columns, {label} was taken as the values"
    return Columns(x, y, z, is_place_known, doubt)


def _rank(name: str) -> int:
    return 0 if _OTHER.match(name) else 3 if _FIELD.match(name) else 2 if _Z.match(name) else 1


def _named(table: Table, name: str) -> int | None:
    if not name:
        return None
    width = max(len(row) for row in table.rows[:1000])
    known = {str(i + 1): i for i in range(width)}
    known.update((title.lower(), i) for i, title in enumerate(table.header))
    if name.lower() not in known:
        titles = ", ".join(title[:30] for title in table.header[:20]) or f"1 to {width}"
        raise InputError(f"“{table.name}” has no column “{name}”: choose one of {titles}.")
    return known[name.lower()]


def _first_pair(table: Table, free: list[int], has_values: bool) -> tuple[int, int]:
    """The first two columns that make a grid, past any that only number the points or the lines."""
    pairs = list(zip(free, free[1:] if has_values else free[1:-1]))[:5]
    found = (*pairs, (0, 1))[0]
    count = 0
    for pair in pairs if len(pairs) > 1 else ():
        try:
            x, y = table.numbers(pair)
        except InputError:
            continue
        lattice = find_lattice(x, y, True)
        nodes = len(np.unique(lattice.rows * lattice.shape[1] + lattice.columns)) if lattice else 0
        if nodes >= max(count, 1):
            found, count = pair, nodes
            if (x % 1).any() or np.abs(x).max() > 1e5:  # It is no number of a line or of a row.
                break
    return found
