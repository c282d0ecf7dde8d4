"""Works through a grid of any size in overlapping blocks, and takes samples of it.

Local work needs nothing from the rest of the survey but a few numbers, and those are measured on
samples. The blocks depend only on the grid's shape. So the result is the same whatever the memory
budget, the number of threads or the machine that works each block.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .cell import Cell
from .checks import LEAST_SIDE, Array, require_data, require_size
from .progress import report, reporting, step
from .windows import Window
from .workers import Item, Result, in_threads, thread_count

# Does some work on each item, in threads or on a cluster, and yields the results in order.
Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterator[Any]]
# Windows that cover a grid once, each with what must be subtracted there.
Corrections = Iterator[tuple[Window, Array]]
# The share of a sample that must hold data: at first, and once the search has gone on for a while.
_FULL_SAMPLE, _POOR_SAMPLE = 0.9, 0.1

_cluster: ContextVar[Mapper | None] = ContextVar("cluster", default=None)


@contextmanager
def on_a_cluster(mapper: Mapper) -> Iterator[None]:
    """Inside the `with`, `run_blocks` hands all its work to this mapper."""
    token = _cluster.set(mapper)
    try:
        yield
    finally:
        _cluster.reset(token)


def is_on_a_cluster() -> bool:
    return _cluster.get() is not None


def run_blocks(
    work: Callable[[Any], Result],
    blocks: Sequence[Item],
    load: Callable[[Item], Any],
    mapper: Mapper = in_threads,
) -> Iterator[tuple[Item, Result]]:
    """Yield each block with `work(load(block))`, and report progress.

    Blocks are loaded in the calling thread, each as an earlier one is handed on. So few are in
    memory, and no worker touches a file that a cancelled run has closed. On a cluster, the work and
    what is loaded are pickled, so the work must be a function of the core or a `partial` of one.
    """
    done = (_cluster.get() or mapper)(work, map(load, blocks))
    with closing(done) if isinstance(done, Generator) else nullcontext():  # That ends its threads.
        for index, block in enumerate(blocks):
            with step(index, len(blocks)):
                found = [next(done)]
            yield block, found.pop()  # So that nothing here holds it during the next block.


def _with_every_thread(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Works on one item at a time, and leaves the threads to that work."""
    for item in items:
        with reporting(None):
            found = work(item)
        yield found


def threads_within(budget: float, bytes_each: float) -> int:
    """How many threads fit in a budget of bytes, if each holds so many."""
    return int(np.clip(budget / bytes_each, 1, thread_count()))


@dataclass(frozen=True)
class WindowedGrid:
    """A north-up grid that is read window by window, with NaN in its empty cells."""

    read: Callable[[Window], Array]
    shape: tuple[int, ...]
    cell: Cell

    @staticmethod
    def of(values: Array, cell: Cell) -> WindowedGrid:
        return WindowedGrid(values.__getitem__, values.shape, cell)

    @property
    def whole(self) -> Window:
        return slice(0, self.shape[0]), slice(0, self.shape[1])

    @property
    def dtype(self) -> np.dtype:
        """The type in which it is computed: single precision if its values fit that."""
        return np.result_type(self.read((slice(0, 1), slice(0, 1))).dtype, np.float32)

    def values(self, window: Window) -> Array:
        """A copy of a window, in which infinities count as empty too."""
        values = self.read(window)
        return np.where(np.isfinite(values), values, np.nan)

    def samples(self, side: int | tuple[int, int], count: int) -> list[Array]:
        """Up to `count` squares or oblongs, spread over the grid, with the fullest first."""
        require_size(self.shape)
        sides = side if isinstance(side, tuple) else (side, side)
        windows = list(itertools.product(*map(_spread, self.shape, sides)))
        best: list[tuple[int, Array]] = []
        for tried, index in enumerate(np.random.default_rng(0).permutation(len(windows)), 1):
            values = self.values(windows[index])
            best.append((np.count_nonzero(np.isfinite(values)), values))
            best = sorted(best, key=lambda sample: -sample[0])[:count]
            enough = _FULL_SAMPLE if tried < 4 * count else _POOR_SAMPLE
            if tried >= count and best[-1][0] > enough * values.size:
                break
            report(0)
        require_data(most := best[0][0], LEAST_SIDE**2)
        return [values for cells, values in best if cells >= most / 4]

    def in_blocks(
        self,
        side: int,
        overlap: int,
        work: Callable[[Array, Any], Result],
        about: Callable[[Window], Any] = lambda window: window,
    ) -> Iterator[tuple[Window, Window, Result]]:
        """Each overlapping block in reading order, its own cells, and what `work` makes of it.

        `work` is given the block's values, and its window or whatever `about` makes of that. A
        block's own cells reach to the middle of each overlap.
        """
        down, along = (_overlapping(length, side, overlap) for length in self.shape)
        blocks = list(itertools.product(down, along))
        mapper: Mapper = in_threads if len(blocks) > 1 else _with_every_thread

        def load(block: Window) -> tuple[Array, Any]:
            return self.values(block), about(block)

        for block, result in run_blocks(partial(unpacked, work), blocks, load, mapper):
            rows, columns = (_own(span, n, overlap // 2) for span, n in zip(block, self.shape))
            yield block, (rows, columns), result

    def corrections(self, side: int, overlap: int, work: Callable[[Array], Array]) -> Corrections:
        """What `work` gives for each block, faded from one block into the next."""
        height, width = self.shape
        # The fade leaves out a block's outermost cells, where its result is least sure.
        rise = np.sin(np.pi / 2 * np.clip(np.linspace(-0.25, 1.25, overlap), 0, 1)) ** 2
        above, left = np.zeros((overlap, width), np.float32), np.zeros(0)
        on_block = partial(_where_measured, work)
        # The eastern and southern overlaps are held back until the next block there is done.
        for (rows, columns), _, part in self.in_blocks(side, overlap, on_block):
            if columns.start:
                part[:, :overlap] = left + rise * (part[:, :overlap] - left)
            if columns.stop < width:
                part, left = part[:, :-overlap], part[:, -overlap:].copy()
                columns = slice(columns.start, columns.stop - overlap)
            if rows.start:
                before = above[:, columns]
                part[:overlap] = before + rise[:, None] * (part[:overlap] - before)
            if rows.stop < height:
                part, above[:, columns] = part[:-overlap], part[-overlap:]
                rows = slice(rows.start, rows.stop - overlap)
            yield (rows, columns), part


def unpacked(work: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    """For work that takes several arguments, since the block runner loads only one."""
    return work(*arguments)


def _where_measured(work: Callable[[Array], Array], values: Array, _: Window) -> Array:
    has_data = np.count_nonzero(np.isfinite(values)) >= LEAST_SIDE**2
    return work(values) if has_data else np.zeros(values.shape, np.float32)


def corrected(values: Array, corrections: Corrections) -> Array:
    """The values less their corrections, as float64, with NaN in the empty cells."""
    result = values.astype(float)
    result[np.isinf(result)] = np.nan
    for window, part in corrections:
        result[window] -= part
    return result


def _overlapping(length: int, side: int, overlap: int) -> list[slice]:
    """Equal runs of at most `side` that cover a length, each sharing `overlap` with the next."""
    count = max(1, math.ceil((length - overlap) / (side - overlap)))
    starts = [index * (length - overlap) // count for index in range(count + 1)]
    return [slice(start, after + overlap) for start, after in zip(starts, starts[1:])]


def _own(span: slice, length: int, trim: int) -> slice:
    """A run, trimmed at each end that has a neighbour."""
    stop = span.stop - trim if span.stop < length else length
    return slice(span.start + trim if span.start else 0, stop)


def _spread(length: int, side: int) -> list[slice]:
    """Runs of `side`, or of the whole length if that is less, evenly along a length."""
    count = max(1, math.ceil(length / side - 0.1))  # A sliver is not worth another.
    starts = np.linspace(0, max(length - side, 0), count)
    return [slice(start, min(start + side, length)) for start in starts.astype(int).tolist()]
