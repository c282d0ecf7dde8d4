"""What every step asks of readings in their order, in little memory however many they are."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from ..base import Array, spans
from ..base.progress import report
from ..base.workers import in_threads

INDEX = np.int32  # It numbers more readings than fit in memory, in half the usual room.
AT_ONCE = 2**16  # readings, whose intermediate results then stay in the processor's cache


def in_parts(
    work: Callable[[slice], Array], length: int, kind: Any = float, reach: int = 0
) -> Array:
    """What `work` would give for the slice of all readings, but made from slices of a few.

    Each entry of its result may depend on so many readings to either side.
    """
    found, parts = np.empty(length, kind), spans(length, max(AT_ONCE, 4 * reach))

    def fill(part: slice) -> None:
        start = max(part.start - reach, 0)
        wide = work(slice(start, min(part.stop + reach, length)))
        found[part] = wide[part.start - start : part.stop - start]

    with closing(in_threads(fill, parts, len(parts))) as done:
        for _ in done:
            report(0)
    return found


def moves_from(path: Array, part: slice) -> Array:
    """From each of those readings to the next. The last of the path has no move."""
    return np.asarray(
        np.diff(path[part.start : part.stop + 1], axis=0, append=path[-1:])[
            : part.stop - part.start
        ]
    )


def step_lengths(path: Array) -> Array:
    return in_parts(lambda part: np.hypot(*moves_from(path, part).T), len(path))


def numbered(changes: Array) -> Array:
    """The number of each reading's run, given whether each reading differs from the last."""
    return np.cumsum(np.append(False, changes), dtype=INDEX)


def runs_of(changes: Array) -> tuple[Array, Array]:
    """The start and the length of each such run."""
    ends = np.flatnonzero(np.concatenate([[True], changes, [True]])).astype(INDEX)
    return ends[:-1], np.diff(ends)


def held_places(path: Array) -> tuple[Array, Array]:
    """The start and the length of each run of readings at one position."""
    return runs_of((path[1:, 0] != path[:-1, 0]) | (path[1:, 1] != path[:-1, 1]))


def stretches(is_in: Array) -> list[slice]:
    """The runs of readings for which this is true."""
    starts, counts = runs_of(is_in[1:] != is_in[:-1])
    own = is_in[starts]
    return list(map(slice, starts[own].tolist(), (starts + counts)[own].tolist()))


def without(array: Array, is_out: Array) -> Array:
    """The other readings. If none is out, that is the array itself and not a copy."""
    return np.asarray(array[~is_out]) if is_out.any() else array


def median_of(spare: Array) -> float:
    """The median of an array that is not needed again, which saves a copy of it."""
    return float(np.median(spare, overwrite_input=True))


def bounds(places: Array) -> tuple[Array, Array]:
    """The least x and y, and the greatest. numpy is far quicker with one column at a time."""
    low, high = (np.array([end(axis) for axis in places.T]) for end in (np.min, np.max))
    return low, high


def extent_of(places: Array) -> Array:
    low, high = bounds(places)
    return np.asarray(high - low)
