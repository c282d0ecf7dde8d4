"""Local work on several grids at once, in blocks that each answer for their own cells."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from .blocks import WindowedGrid, run_blocks, unpacked
from .checks import Array
from .windows import Window, spans
from .workers import Result

SIDE = 512  # cells. A block's arrays then stay near the processor, and its margin costs little.
BLOCK_BYTES = 56 * 2**20  # the most that tracing or a depth method holds for one block


@dataclass(frozen=True)
class Block:
    """The cells of a grid of `shape` that a block answers for, and its `window` round them."""

    own: Window
    window: Window
    shape: tuple[int, ...]

    @property
    def corner(self) -> Array:
        """The first row and column of the window, as a column."""
        return np.array([[span.start] for span in self.window])

    def owns(self, cells: Array) -> Array:
        """Whether each of these rows and columns of the grid is one of its own cells."""
        first, stop = np.array([[span.start, span.stop] for span in self.own]).T[..., None]
        return np.asarray(((cells >= first) & (cells < stop)).all(axis=0))


def blocks_of(shape: tuple[int, ...], margin: int, longest: int = SIDE) -> list[Block]:
    """Blocks of about one size, in reading order. Their windows stop at the grid's border."""

    def along(length: int) -> list[tuple[slice, slice]]:
        runs = spans(length, math.ceil(length / math.ceil(length / min(longest, SIDE))))
        return [(s, slice(max(s.start - margin, 0), min(s.stop + margin, length))) for s in runs]

    pairs = itertools.product(*map(along, shape))
    return [Block((rows[0], columns[0]), (rows[1], columns[1]), shape) for rows, columns in pairs]


def on_blocks(
    work: Callable[[list[Array], Block], Result],
    grids: Sequence[WindowedGrid],
    blocks: Sequence[Block],
) -> Iterator[Result]:
    """What `work` makes of each block's window on the grids, which it must not change."""

    def load(block: Block) -> tuple[list[Array], Block]:
        return [grid.read(block.window) for grid in grids], block

    for _, found in run_blocks(partial(unpacked, work), blocks, load):
        yield found
