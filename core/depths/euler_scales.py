"""Euler's method with nothing to tune: at a series of scales, on the crests of the signal.

Each scale has twice the pixel, the height and the window of the last. The equation is solved for
two slopes of the field together, downward and across the strike, so neither a base level nor the
direction of the magnetization matters. A slope's index is the field's plus 1. Gravity is
differentiated downward first, which gives it the indices of magnetics. Solving on
derivatives with a free index follows Hsu (2002).
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np

from ..base import Array, Cell, spans
from ..base.margins import Block, blocks_of, on_blocks
from ..base.progress import long_step, short_step
from ..base.spool import Spool
from ..base.streaming import known_values
from ..engine.derivatives import Derivatives
from ..engine.expressions import norm
from ..noise.gain import derivative_gain
from ..noise.level import measure_noise
from ..tiles.budgeted_field import BudgetedField
from .homogeneity import Equations, Sources, terms_of
from .repeats import best_of_scales, once

# Lengths are in pixels. A scale's pixel is the longer side of its cells.
_HEIGHT = 1.5  # up to which the field is continued, which calms the noise of its derivatives
_REACH, _WIDTH, _STRIDE = 6, 3.5, 2  # of a window, of its Gaussian weights, and between its samples
_APART = 4  # between windows
_DEEPEST = 9.0  # below the height. A deeper source is too broad for the window.
_OVER_NOISE = 5.0  # times the noise's RMS that the signal must have on a crest
_MISFIT = 0.35  # the most that a sound solution leaves unexplained
_OFF_INDEX = 0.45  # how far the index that fits best may lie from a whole number
_OFFSET = 0.7  # how far the source may lie from the crest, over its depth
_SHARED_ERRORS = 3  # Neighbouring equations share their errors, so the formal one is too small.
_LEAST_ERROR = 0.015  # of the depth, for what finite differences lose


def sound_sources(
    field: BudgetedField, lowest: float, is_gravity: bool, index: float | None, tolerance: float
) -> Spool[Sources]:
    """The sound solutions, each from the scale that places its source best."""
    cell, workspace, noise = field.cell, field.workspace, measure_noise(field.survey).size
    down, more = ("z", 1) if is_gravity else ("", 0)  # A derivative adds 1 to the index.
    scales, below = [], 0.0
    for level in itertools.count():
        own = field.cell
        height = max(_HEIGHT * own.longest, lowest)
        f = Derivatives(own, height - below)
        seconds = [f.along(axes + down) for axes in ("xx", "xy", "xz", "yy", "yz")]
        # The analytic signal of the downward slope, whose own slope comes from Laplace's equation.
        signal = norm(seconds[2], seconds[4], seconds[0] + seconds[3])
        wanted = [signal, *(f.along(a + down) for a in "xyz"), *seconds]
        floor = _OVER_NOISE * noise * derivative_gain(cell, height, 2 + more)
        scale = _Scale(own, floor, None if index is None else index + more)
        found = workspace.spool(Sources)
        with long_step():  # Each scale has a quarter of the cells of the last.
            with long_step():
                grids, field = field.compute_and_halve(wanted, f.along(""))
            with long_step():
                for part in on_blocks(
                    scale.in_block, grids, blocks_of(grids[0].shape, scale.margin)
                ):
                    row, column, depth = (
                        part.row * 2**level,
                        part.column * 2**level,
                        part.depth - height,
                    )
                    part = replace(
                        part, row=row, column=column, depth=depth, index=part.index - more
                    )
                    found.add(part.only(part.error < tolerance * depth))
            del grids
            scales.append((height, once(found, cell, workspace)))
        with short_step():
            measured = sum(values.size for values in known_values(field.survey))
        if min(field.shape) < 4 * _REACH or measured < (3 * _REACH) ** 2:
            break
        below = height
    return best_of_scales(scales, cell, workspace)


@dataclass(frozen=True)
class _Scale:
    """Solves on grids with this `cell`, on the crests whose signal is above the `floor`."""

    cell: Cell
    floor: float
    index: float | None

    @property
    def _sizes(self) -> Array:
        """Those of a pixel, in rows and columns."""
        return self.cell.longest / np.array([self.cell.dy, self.cell.dx])

    @property
    def margin(self) -> int:
        """The cells that hold a crest's window, and the windows of its rivals."""
        return int(np.ceil((_REACH + _APART) * self._sizes.max())) + 1

    def in_block(self, grids: list[Array], block: Block) -> Sources:
        """The solutions that fit, with their depths below the grids' own height."""
        cell, index, pixel = self.cell, self.index, self.cell.longest
        steps = np.arange(-_REACH, _REACH + 1, _STRIDE)
        disc = [at for at in itertools.product(steps, steps) if np.hypot(*at) <= _REACH + 0.5]
        offsets = np.rint(disc * self._sizes).astype(int).T
        east, north = (cell.steps @ offsets / pixel).astype(np.float32)
        signal, *slopes = map(np.ascontiguousarray, grids)
        apart = np.rint(_APART * self._sizes).astype(int)
        crests = _crests(signal, self.floor, apart, offsets.max(axis=1), block.corner)
        crests = crests[:, block.owns(crests)]
        flat = np.dot((signal.shape[1], 1), offsets)

        def solve(part: slice) -> Sources:
            centres = np.dot((signal.shape[1], 1), crests[:, part] - block.corner)
            is_whole = np.isfinite(signal.take(centres[:, None] + flat)).all(axis=1)
            centres = centres[is_whole, None]
            cells = centres + flat
            near = np.empty((len(slopes), *cells.shape), signal.dtype)
            for grid, own in zip(slopes, near):
                grid.take(cells, out=own, mode="clip")  # In this mode it needs no buffer.
            near /= signal.take(centres)  # Their squares then fit in single precision.
            equations = _equations(near[:3] / pixel, near[3:], east, north)
            free = equations.solve(None)
            whole = np.clip(np.rint(free.index), 1, 4)
            found = equations.solve(whole if index is None else index + 1)
            depth = found.place[2]
            is_sound = (found.misfit < _MISFIT) & (depth < _DEEPEST)
            is_sound &= np.hypot(*found.place[:2]) < _OFFSET * depth
            error = _SHARED_ERRORS * found.depth_error
            if index is None:  # The doubt about the index adds to that about the depth.
                is_sound &= np.abs(free.index - whole) < _OFF_INDEX
                error = np.hypot(error, (free.place[2] - depth) / 2)
            row, column = crests[:, part][:, is_whole] + cell.rates @ found.place[:2] * pixel
            return Sources(
                row,
                column,
                depth=depth * pixel,
                error=np.hypot(error, _LEAST_ERROR * depth) * pixel,
                index=found.index - 1.0,
                strike=equations.strike,
                window=np.full(len(depth), (2 * _REACH + 1) * pixel),
                base_level=np.full(len(depth), np.nan),
            ).only(is_sound)

        return Sources.together([*map(solve, spans(crests.shape[1], 2**11) or [slice(0, 0)])])


def _equations(firsts: Array, seconds: Array, east: Array, north: Array) -> Equations:
    """The weighted equations of each window, for the slopes across the strike and downward.

    The slope along the strike is left out, since it holds little but the unevenness of the body.
    """
    (x, y, z), (xx, xy, xz, yy, yz) = firsts, seconds
    weights = np.exp(-(east**2 + north**2) / _WIDTH**2)
    # The way across is that in which the slope changes most. These give twice its angle.
    doubled = 2 * (xz * yz + xy * (xx + yy)), xz * xz - yz * yz + xx * xx - yy * yy
    angle = np.arctan2(*(np.einsum("wn,n->w", part, weights) for part in doubled))[:, None] / 2
    pairs = (xx, xy), (xy, yy), (xz, yz), (x, y)
    *of_across, across = (np.cos(angle) * a + np.sin(angle) * b for a, b in pairs)
    parts = terms_of(of_across, across, east, north), terms_of([xz, yz, -xx - yy], z, east, north)
    for terms in parts:
        terms -= np.einsum("wtn,n->wt", terms, weights / weights.sum())[..., None]
        terms *= np.sqrt(weights)
    return Equations(*parts)


def _crests(signal: Array, floor: float, apart: Array, margin: Array, corner: Array) -> Array:
    """The survey's row and column of the highest crest in each square, if it is above the floor.

    The signal starts at `corner`. A crest peaks in at least two of four directions (Blakely and
    Simpson, 1986).
    """
    height, width = np.maximum(np.subtract(signal.shape, 2 * margin), 0).tolist()

    def near(down: int, along: int) -> Array:
        top, left = margin[0] + down, margin[1] + along
        return signal[top : top + height, left : left + width]

    own = near(0, 0)
    peaks = np.zeros(own.shape, np.uint8)
    with np.errstate(invalid="ignore"):
        for down, along in ((0, 1), (1, 0), (1, 1), (1, -1)):
            peaks += (own > near(down, along)) & (own >= near(-down, -along))
        at = np.nonzero((peaks >= 2) & (own > floor))
    crests = np.add(at, margin[:, None] + corner)[:, np.argsort(-own[at], kind="stable")]
    square = np.dot((signal.shape[1] + corner[1, 0], 1), crests // apart[:, None])
    return np.asarray(crests[:, np.unique(square, return_index=True)[1]])
