"""Tells which columns of a table hold the x, y and values of a grid."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.base import InputError
from . import angles
from .angles import Coordinate
from .axis_order import CURE, fit, may_be_degrees
from .column_names import Naming, is_index, is_no_place, rank_as_values
from .lattice import find_lattice
from .text_table import TextTable

_MOST_NAMED = 20  # columns for each axis; no survey has more, though a matrix may


@dataclass(frozen=True)
class Columns:
    """The three columns, counted from 0. `doubt` says what was guessed where another might be."""

    x: Coordinate
    y: Coordinate
    z: int
    naming: Naming  # how surely x and y are known
    doubt: str = ""


def choose_columns(table: TextTable, wanted: Sequence[str], coordinates: str) -> Columns:
    """`wanted` has the user's x, y and values, each as a name, a number from 1 or nothing."""
    header, given = table.header, [column_named(table, name) for name in wanted]
    if len(chosen := [c for c in given if c is not None]) > len(set(chosen)):
        raise InputError("X_COLUMN, Y_COLUMN and COLUMN must differ: give each its own column.")
    sample = table.sample()
    found = angles.coordinates_in(sample)
    free = [i for i in found if i not in given and not (i < len(header) and is_index(header[i]))]
    names = {i: name for i in free if (name := found[i].name)}
    xs, ys = ([i for i in names if names[i].axis == axis] for axis in (0, 1))
    xs, ys = (sorted(own, key=lambda i: -names[i].naming) for own in (xs, ys))
    x, y = (next(iter(named), None) if own is None else own for own, named in zip(given, (xs, ys)))
    if given[:2] == [None, None] and (pairs := named_pairs({i: found[i] for i in free})):

        def rank(pair: tuple[Coordinate, Coordinate]) -> tuple[bool, bool]:
            east, north = (own.read(sample) for own in pair)
            suits = max(fit(east, north, coordinates), fit(north, east, coordinates))
            return min(names[own.column].naming for own in pair) > Naming.HINT, bool(suits)

        best = max(map(rank, pairs))
        x, y = _first_pair(table, [(p[0].column, p[1].column) for p in pairs if rank(p) == best])
    naming = Naming.NONE
    if x is not None and y is not None:
        naming = min(names[i].naming if i in names else Naming.GIVEN for i in (x, y))
    elif x is None and y is None:
        neighbours = zip(free, free[1 : None if given[2] is not None else -1])
        x, y = _first_pair(table, list(neighbours))
    x = next((i for i in free if i != y), 0) if x is None else x
    y = next((i for i in free if i > x), x + 1) if y is None else y
    pair = found.get(x, Coordinate(x)), found.get(y, Coordinate(y))
    pair = angles.with_packing(sample, *pair, may_be_degrees(coordinates))
    if naming <= Naming.HINT and (naming or any(is_no_place(table.title(i)) for i in (x, y))):
        guess = f"{table.label(x)} and {table.label(y)}"
        table.warnings.append(f"The place of the nodes is a guess: {guess}. {CURE}")
    if given[2] is not None:
        return Columns(*pair, given[2], naming)

    places = {x, y, *(i for i in names if names[i].naming > Naming.INITIAL)}
    others = [i for i in free if i not in places] or [max(x, y) + 1]
    z, is_sure = likeliest_values(table, others, min(x, y))
    label = f"“{header[z][:30]}”" if z < len(header) else f"column {z + 1}"
    doubt = "" if is_sure else f"Of over three columns, {label} was taken as the values"
    return Columns(*pair, z, naming, doubt)


def likeliest_values(table: TextTable, columns: Sequence[int], place: int) -> tuple[int, bool]:
    """Which of these holds the values, and whether that is sure. They often follow the `place`."""
    if table.is_counted and not table.header and len(columns) > 1:
        # UBC's observations: the elevation, in a borehole two angles, the value and its error.
        return columns[3 if len(columns) in (4, 5) else 1], len(columns) == 3
    ranks = {i: rank_as_values(table.title(i)) for i in columns}
    best = max(columns, key=lambda i: (ranks[i], i > place))
    # Beside heights and errors alone, a column is no guess.
    return best, len(columns) == 1 or sum(rank > 0 for rank in ranks.values()) == 1


def named_pairs(found: Mapping[int, Coordinate]) -> list[tuple[Coordinate, Coordinate]]:
    """Each x with the y of its kind whose name is most like its own, the surest names first."""
    names = {column: own.name for column, own in found.items() if own.name}
    xs, ys = ([i for i in names if names[i].axis == axis][:_MOST_NAMED] for axis in (0, 1))

    def unlikeness(pair: tuple[int, int]) -> tuple[bool, bool, int, int]:
        x, y = names[pair[0]], names[pair[1]]
        return (
            x.is_angle != y.is_angle,
            x.rest != y.rest,
            abs(x.naming - y.naming),
            abs(pair[0] - pair[1]),
        )

    pairs: list[tuple[int, int]] = []
    for pair in sorted(itertools.product(xs, ys), key=unlikeness):
        is_mixed = unlikeness(pair)[0]
        if not any(set(pair) & set(other) for other in pairs) and not (is_mixed and pairs):
            pairs.append(pair)
    pairs.sort(key=lambda pair: (-min(names[i].naming for i in pair), pair))
    return [(found[x], found[y]) for x, y in pairs]


def column_named(table: TextTable, name: str) -> int | None:
    """The column that the user gave by its name or by its number, if any."""
    if not (name := name.strip()):
        return None
    width = max(map(len, table.rows.take(range(len(table.rows))[:1000])))
    known = {str(i + 1): i for i in range(width)}
    known.update((title.lower(), i) for i, title in enumerate(table.header))
    if name.lower() not in known:
        titles = ", ".join(title[:30] for title in table.header[:20] if title) or f"1 to {width}"
        raise InputError(f"“{table.name}” has no column “{name}”: choose one of {titles}.")
    return known[name.lower()]


def _first_pair(table: TextTable, pairs: list[tuple[int, int]]) -> tuple[int, int]:
    """The first two columns that make a grid, past any that only number the points or the lines."""
    found = (*pairs, (0, 1))[0]
    count = 0
    for pair in pairs[:5] if len(pairs) > 1 else ():
        try:
            x, y = map(table.numbers, pair)
        except InputError:
            continue
        lattice = find_lattice(x, y, True)
        nodes = len(np.unique(lattice.rows * lattice.shape[1] + lattice.columns)) if lattice else 0
        if nodes >= max(count, 1):
            found, count = pair, nodes
            # These are no numbers of lines or of rows.
            if (x % 1).any() or min(np.abs(x).max(), 10 * np.abs(y).max()) > 1e5:
                break
    return found
