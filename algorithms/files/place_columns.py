"""Chooses the x and y of scattered points, from the names and the values together."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.base import Array, InputError
from . import angles
from .angles import Coordinate
from .axis_order import CURE, Fit, fit, has_fix, looks_like_utm, may_be_degrees
from .column_names import Naming, is_index, is_no_place
from .text_columns import column_named, named_pairs
from .text_lines import sampled
from .text_table import TextTable

# What each sign of a survey counts for, in a pair of columns with no names. A column that only
# counts the rows, or never changes, outweighs all the rest.
_COUNTER, _AREA, _UTM, _PATH, _SAME_DIGITS, _DEGREES = -8, 2, 2, 1, 2, 2
_BINS = 4  # to a side; a survey visits most of them, and a line with its fiducial under half
_STEP = 0.1  # of the survey's width; most steps along a path are shorter
_FINE = 4  # decimals, or 11 m; a survey in degrees has no fewer
_TILTS = 400  # arc seconds, from end to end of what a gravimeter can correct
_CLEAR_LEAD = 2  # A pair that leads by less than this is named in a warning.


@dataclass(frozen=True)
class Place:
    """`naming` is how surely the order of the two is known, and `doubt` a warning or nothing."""

    x: Coordinate
    y: Coordinate
    naming: Naming
    doubt: str = ""


class _Pair:
    """Two columns, tried on a sample of the rows and on the rows that follow those."""

    def __init__(
        self, x: Coordinate, y: Coordinate, samples: Sequence[TextTable], crs: str
    ) -> None:
        self.x, self.y = angles.with_packing(samples[0], x, y, may_be_degrees(crs))
        self.samples, self.crs = samples, crs
        self.naming = min(own.name.naming if own.name else Naming.NONE for own in (x, y))
        places = self._read(samples[0])
        east, north = places
        self.is_placed = has_fix(east, north)
        self.places = places[:, self.is_placed]
        self.fit = max(fit(east, north, crs), fit(north, east, crs))

    def _read(self, sample: TextTable) -> Array:
        places = np.array([own.read(sample) for own in (self.x, self.y)])
        return np.where(np.abs(places) < 1e12, places, np.nan)

    @cached_property
    def steps(self) -> Array:
        """From each point of the sample to the next in the file."""
        steps = self._read(self.samples[1])[:, self.is_placed] - self.places
        return steps[:, np.isfinite(steps).all(axis=0)]

    @property
    def is_path(self) -> bool:
        if not self.steps.size:
            return False
        is_short = np.abs(self.steps) <= _STEP * np.ptp(self.places, axis=1)[:, None]
        return bool(is_short.mean(axis=1).min() > 0.5)

    @property
    def moves(self) -> bool:
        return bool(self.places.size and np.ptp(self.places, axis=1).any())

    @property
    def is_jitter(self) -> bool:
        """Whether a bare X and Y only scatter about zero, as the tilts of a gravimeter do."""
        if self.naming > Naming.LETTER or self.places.shape[1] < _BINS**2:
            return False
        low, high = self.places.min(axis=1), self.places.max(axis=1)
        is_small = (low < 0).all() and (high > 0).all() and (high - low).max() < _TILTS
        return bool(is_small and not self.is_path)

    @cached_property
    def score(self) -> int:
        """How much the pair looks like the trace of a survey."""
        if not (places := self.places).size:
            return 2 * _COUNTER
        is_counter = [
            not np.ptp(own) or (len(own) > _BINS and (np.diff(own) > 0).all() and _is_even(steps))
            for own, steps in zip(places, self.steps)
        ]
        # By rank, so that a distant base station does not crowd the rest into one bin.
        bins = [np.sort(own).searchsorted(own) * _BINS // len(own) for own in places]
        digits = [_decimals(own) for own in places]
        middle = np.median(places, axis=1)
        is_fine = min(digits) >= _FINE and abs(middle).min() <= 90 and abs(middle).max() <= 360
        signs = (
            (_COUNTER, any(is_counter)),
            (_AREA, len(set(zip(*bins))) > _BINS**2 / 2),
            (_UTM, looks_like_utm(*sorted(middle))),
            (_PATH, self.is_path),
            (_SAME_DIGITS, digits[0] == digits[1]),
            (_DEGREES, is_fine and may_be_degrees(self.crs)),
        )
        return sum(weight for weight, is_seen in signs if is_seen)

    @cached_property
    def rank(self) -> tuple[bool, ...]:
        """Among named pairs. Surveys often give both degrees and metres, and the CRS decides."""
        # Named degrees are a place whatever the CRS, and a wrong CRS is better refused.
        is_possible = self.fit > Fit.OUTSIDE or (self.x.is_angle and self.moves)
        return (
            is_possible and not self.is_jitter,
            self.naming > Naming.HINT,
            self.x.is_angle == may_be_degrees(self.crs),
            self.moves,
            self.fit == Fit.TYPICAL,
        )

    def lies_apart_from(self, other: _Pair) -> bool:
        gap = np.median(self.places, axis=1) - np.median(other.places, axis=1)
        return bool(np.abs(gap).max() > np.ptp(self.places, axis=1).max())


def place_columns(
    table: TextTable, wanted: Sequence[str], degrees: Sequence[int], coordinates: str
) -> Place:
    """`wanted` has the user's choices, and `degrees` the columns that are declared to be so."""
    indices = sampled(len(table.rows))
    samples = table.part(indices), table.part([min(i + 1, len(table.rows) - 1) for i in indices])
    found = angles.coordinates_in(samples[0])
    for column in set(degrees) & set(found):
        if name := found[column].name:
            found[column] = replace(found[column], name=replace(name, is_angle=True))

    named = [_Pair(x, y, samples, coordinates) for x, y in named_pairs(found)]
    named.sort(key=lambda pair: (pair.places.size > 0, pair.rank, pair.naming), reverse=True)
    given = [column_named(table, name) for name in wanted]
    if given != [None, None]:
        pair = _Pair(*_as_given(table, given, found, named), samples, coordinates)
        return Place(pair.x, pair.y, Naming.GIVEN)

    if named and named[0].naming > Naming.HINT and named[0].fit > Fit.OUTSIDE:
        best = named[0]
        rivals = [pair for pair in named[1:] if pair.rank == best.rank and pair.places.size]
        is_tilt = best.is_jitter and len(found) > 3
        is_sure = not (is_tilt or any(map(best.lies_apart_from, rivals)))
        return Place(best.x, best.y, best.naming, "" if is_sure else _guess(table, best))
    paired = {own.column for pair in named if pair.naming > Naming.HINT for own in (pair.x, pair.y)}
    free = [own for own in found.values() if own.column not in paired]
    unnamed = _unnamed_pairs(table, free, samples, coordinates)
    if named and (named[0].naming > Naming.HINT or named[0].fit == Fit.TYPICAL):
        # The names stand, unless they lie outside the CRS and other columns trace a survey in it.
        unnamed = [pair for pair in unnamed if pair.fit > named[0].fit and pair.score > _AREA]
        if named[0].fit > Fit.OUTSIDE or not unnamed or not named[0].places.size:
            best = named[0]
            doubt = _guess(table, best) if best.naming == Naming.HINT else ""
            return Place(best.x, best.y, best.naming, doubt)
    if not (pairs := [*(pair for pair in named if pair.naming == Naming.HINT), *unnamed]):
        raise _unclear(table)
    best, *others = sorted(pairs, key=lambda pair: (pair.fit, pair.score), reverse=True)
    is_close = any(p.fit == best.fit and p.score > best.score - _CLEAR_LEAD for p in others)
    # The first two of a bare table are taken on trust. Others need the CRS, and signs of a survey.
    if best.x.column == min(found) and (best.fit == Fit.TYPICAL or not table.title(best.x.column)):
        is_sure = best.score >= 0 or len(found) <= 3
    else:
        is_sure = best.fit == Fit.TYPICAL and best.score > _AREA + _SAME_DIGITS
    is_sure = is_sure and not (named or is_close)
    return Place(best.x, best.y, Naming.NONE, "" if is_sure else _guess(table, best))


def _as_given(
    table: TextTable, given: Sequence[int | None], found: dict[int, Coordinate], named: list[_Pair]
) -> tuple[Coordinate, Coordinate]:
    """If the user gives one of the two, the other is its partner by name."""
    pairs = [(pair.x.column, pair.y.column) for pair in named]
    pairs.sort(key=lambda pair: pair[0] != given[0] and pair[1] != given[1])
    x, y = (by_name if own is None else own for own, by_name in zip(given, [*pairs, given][0]))
    if x is None or y is None:
        raise _unclear(table)
    if x == y:
        raise InputError("X_COLUMN and Y_COLUMN must differ: give each its own column.")
    return found.get(x, Coordinate(x)), found.get(y, Coordinate(y))


def _unnamed_pairs(
    table: TextTable, found: Iterable[Coordinate], samples: Sequence[TextTable], coordinates: str
) -> list[_Pair]:
    """Neighbouring columns whose names do not rule them out."""
    columns = [
        own for own in found if not table.title(own.column) or not is_index(table.title(own.column))
    ]
    pairs = [
        _Pair(*((y, x) if _axis(x) == 1 or _axis(y) == 0 else (x, y)), samples, coordinates)
        for x, y in zip(columns, columns[1:])
        if not any(is_no_place(table.title(own.column)) for own in (x, y))
    ]
    # The last column holds the values, unless it looks far more like a place than the others.
    if len(pairs) > 1 and columns[-1] in (pairs[-1].x, pairs[-1].y):
        best = max((pair.fit, pair.score + _CLEAR_LEAD) for pair in pairs[:-1])
        if (pairs[-1].fit, pairs[-1].score) < best:
            pairs.pop()
    return pairs


def _axis(own: Coordinate) -> int | None:
    """One name of a pair may be known, though the other is not."""
    return own.name.axis if own.name and own.name.naming > Naming.INITIAL else None


def _is_even(steps: Array) -> bool:
    return bool(steps.size and np.mean(np.isclose(steps, np.median(steps), rtol=0.01)) > 0.8)


def _decimals(values: Array) -> int:
    """The decimals that the values need, up to as many as a coordinate may have."""
    return next((n for n in range(8) if np.array_equal(np.round(values, n), values)), 8)


def _guess(table: TextTable, pair: _Pair) -> str:
    x, y = (table.label(own.column) for own in (pair.x, pair.y))
    return f"The place of the points in “{table.name}” is a guess: {x} and {y}. {CURE}"


def _unclear(table: TextTable) -> InputError:
    return InputError(
        f"It is not clear which columns of “{table.name}” hold x and y: set both X_COLUMN and "
        "Y_COLUMN. If the file has only numbers of stations, join their coordinates to it first."
    )
