"""Traces a grid of any size block by block, and joins the pieces into whole lines.

A crossing depends only on the cells near it, so overlapping blocks find the same ones. Each has
the number of the side that it lies on. A block keeps the steps between crossings that start in its
own cells, and two pieces are one line where they end on the same side. Nothing is matched by
distance, so no line is cut or doubled.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

import numpy as np

from ..base import Array
from ..base.blocks import WindowedGrid, run_blocks
from ..base.margins import Block, blocks_of, on_blocks
from ..base.progress import long_step, short_step
from ..base.spool import Spool
from ..base.streaming import percentile
from ..tiles.workspace import Workspace
from .linking import bridged
from .polylines import Polylines

_BEST = 99  # the percentile of the lines' sizes that counts as full strength
# Cells. Whether a gap is bridged depends on the ends within two gaps, and on their last steps.
_BRIDGING = 16
_BLOCK = 360  # cells. Noise has a crossing in every cell, and each takes 350 bytes to follow.
_LONGEST_STEP = 5  # cells: a bridge, from the side at which it starts
_SIZE, _SIDE = 0, 1  # the rows of the values of the lines here


class Tracer(Protocol):
    """One kind of line. It is pickled for a cluster. `best` is the size of the strong lines."""

    @property
    def reach(self) -> int:
        """The cells either way on which a crossing and its size depend."""

    def found(self, values: Array, /) -> tuple[Polylines, Array]:
        """The `crests` or the `zero_contour` of a block, and the size at each point."""

    def keeps(self, lines: Polylines, best: float, /) -> Array:
        """Which points stay, by the sizes in `values` at them and beside them."""

    def finished(self, lines: Polylines, best: float, /) -> Polylines:
        """What becomes of whole lines, whose `values` are their sizes."""


def trace(grid: WindowedGrid, tracer: Tracer, workspace: Workspace, into: Spool[Polylines]) -> None:
    """Add the finished lines of a grid to a spool, in one part or more."""
    blocks, raw = (
        blocks_of(grid.shape, tracer.reach + _BRIDGING, _BLOCK),
        workspace.spool(Polylines),
    )
    sizes = workspace.spool(_Sizes)
    with long_step():
        for lines, own in on_blocks(partial(_found, tracer), [grid], blocks):
            raw.add(lines)
            sizes.add(own)
    with short_step():
        best = percentile(lambda: (part.values for part in sizes), _BEST) if sizes.count else 0.0

    held = Polylines(np.empty((2, 0)), np.empty(0, int), np.empty((2, 0)))
    work, numbers = partial(_tidied, tracer, best), range(len(blocks))
    for number, (done, pieces) in run_blocks(work, numbers, lambda n: (raw[n], blocks[n])):
        held = _sewn(held, pieces)
        waits = _could_continue(held, blocks[number])
        whole, held = held.only(~waits), held.only(waits)
        into.add(Polylines.together([done, _finished(tracer, best, whole)]))


@dataclass(frozen=True)
class _Sizes:
    values: Array

    def __len__(self) -> int:
        return len(self.values)


def _found(tracer: Tracer, grids: list[Array], block: Block) -> tuple[Polylines, _Sizes]:
    """A block's lines in the whole grid's rows and columns, and the sizes at its own points."""
    lines, sizes = tracer.found(grids[0])
    cell, axis = np.divmod(lines.values.astype(np.int64), 2)
    cells = np.array(np.divmod(cell, grids[0].shape[1])) + block.corner
    sides = 2 * (cells[0] * block.shape[1] + cells[1]) + axis
    placed = Polylines(lines.points + block.corner, lines.line, np.array([sizes, sides], float))
    return placed, _Sizes(sizes[block.owns(cells)])


def _tidied(
    tracer: Tracer, best: float, loaded: tuple[Polylines, Block]
) -> tuple[Polylines, Polylines]:
    """The finished lines that are wholly a block's own, and its pieces of the others."""
    lines, block = loaded
    lines = bridged(lines.where(tracer.keeps(replace(lines, values=lines.values[_SIZE]), best)))
    sides = lines.values[_SIDE].astype(np.int64)
    starts = np.divmod(np.minimum(sides[1:], sides[:-1]) // 2, block.shape[1])
    is_own = block.owns(np.array(starts))
    is_shared = np.bincount(lines.line[1:], lines.joined & ~is_own, len(lines)) > 0
    done = _finished(tracer, best, lines.only(~is_shared))
    lines.values[_SIDE, lines.tips[~np.tile(lines.are_rings, 2)]] = np.nan  # Nothing joins on here.
    return done, lines.along(is_own & is_shared[lines.line[1:]])


def _finished(tracer: Tracer, best: float, lines: Polylines) -> Polylines:
    return tracer.finished(replace(lines, values=lines.values[_SIZE]), best)


def _end_sides(lines: Polylines) -> Array:
    return np.asarray(lines.values[_SIDE, lines.tips])


def _sewn(held: Polylines, pieces: Polylines) -> Polylines:
    """Add a block's pieces to the earlier ones. Only the lines that they touch are walked again."""
    if not len(pieces):
        return held
    is_touched = np.isin(_end_sides(held), _end_sides(pieces)).reshape(2, -1).any(axis=0)
    lines = Polylines.together([held.only(is_touched), pieces])
    sides, tips = _end_sides(lines), lines.tips
    order = np.argsort(sides, kind="stable")
    is_pair = np.diff(sides[order]) == 0
    first = np.flatnonzero(is_pair & ~np.append(False, is_pair[:-1]))
    one, other = order[first], order[first + 1]
    # Two blocks round a place differently, and a ring is known by ending exactly where it starts.
    lines.points[:, tips[other]] = lines.points[:, tips[one]]
    lines = lines.tied(one, other)
    is_repeat = np.append(False, (np.diff(lines.values[_SIDE]) == 0) & lines.joined)
    lines = lines.without(is_repeat)
    # In one block, a ring starts on the first of the sides that run down, so it does here too.
    cell, axis = np.divmod(np.nan_to_num(lines.values[_SIDE]), 2)
    lines = lines.rings_from(-cell - axis * (cell.max() + 1))
    return Polylines.together([held.only(~is_touched), lines])


def _could_continue(lines: Polylines, block: Block) -> Array:
    """Whether each line is cut by the cells of a block that comes after this one."""
    (own_rows, own_columns), (height, width) = block.own, block.shape
    rows, columns = lines.points[:, lines.tips] + _LONGEST_STEP
    is_open = (rows > own_rows.stop) & (own_rows.stop < height)
    is_open |= (rows > own_rows.start) & (columns > own_columns.stop) & (own_columns.stop < width)
    is_open &= np.isfinite(_end_sides(lines))
    return np.asarray(is_open.reshape(2, -1).any(axis=0))
