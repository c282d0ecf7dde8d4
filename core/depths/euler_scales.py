"""Euler's method with nothing to tune: at a series of scales, on the crests of the signal.

Each scale has twice the pixel, the height and the window of the last. The equation is solved for
two slopes of the field together, downward and across the strike, so neither a base level nor the
direction of the magnetization matters. A slope's index is the field's plus 1. Gravity is
differentiated downward first, which gives it the indices of magnetics. Solving on
derivatives with a free index follows Hsu (2002).
"""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np

from ..base import Array, Cell, each, spans, strips
from ..base.lazy_scipy import spatial
from ..base.progress import long_step, short_step
from ..engine.derivatives import Derivatives
from ..engine.expressions import norm
from ..engine.field import Field, compute, decimated, height_of, padded_of, survey_of
from ..noise.gain import derivative_gain
from ..noise.level import measure_noise
from .homogeneity import Equations, Sources, terms_of

# Lengths are in pixels. A scale's pixel is the longer side of its cells.
_HEIGHT = 1.5  # up to which the field is continued, which calms the noise of its derivatives
_REACH, _WIDTH, _STRIDE = 6, 3.5, 2  # of a window, of its Gaussian weights, and between its samples
_APART = 4  # between windows
_DEEPEST = 9.0  # below the height. A deeper source is too broad for the window.
_OVER_NOISE = 5.0  # times the noise's RMS that the signal must have on a crest
_MISFIT = 0.35  # the most that a sound solution leaves unexplained
_OFF_INDEX = 0.45  # how far the index that fits best may lie from a whole number
_OFFSET = 0.7  # how far the source may lie from the crest, over its depth
_SAME = 0.8  # Solutions of two scales are one source within this many depths of each other.
_SHARED_ERRORS = 3  # Neighbouring equations share their errors, so the formal one is too small.
_LEAST_ERROR = 0.015  # of the depth, for what finite differences lose


def sound_sources(field: Field, is_gravity: bool, index: float | None, tolerance: float) -> Sources:
    """The sound solutions, each from the scale that places its source best."""
    cell, noise = padded_of(field)[1], measure_noise(survey_of(field)).size
    down, more = ("z", 1) if is_gravity else ("", 0)  # A derivative adds 1 to the index.
    scales, below, lowest = [], 0.0, height_of(field)
    for level in itertools.count():
        padded, own = padded_of(field)
        height = max(_HEIGHT * own.longest, lowest)
        f = Derivatives(own, height - below)
        seconds = [f.along(axes + down) for axes in ("xx", "xy", "xz", "yy", "yz")]
        # The analytic signal of the downward slope, whose own slope comes from Laplace's equation.
        signal = norm(seconds[2], seconds[4], seconds[0] + seconds[3])
        wanted = [signal, *(f.along(a + down) for a in "xyz"), *seconds]
        floor = _OVER_NOISE * noise * derivative_gain(cell, height, 2 + more)
        with long_step():  # Each scale has a quarter of the cells of the last.
            with long_step():
                grids = compute(field, lambda _: wanted)  # noqa: B023
            found = _at_one_scale(grids, own, floor, None if index is None else index + more)
        del grids
        row, column, depth = found.row * 2**level, found.column * 2**level, found.depth - height
        found = replace(found, row=row, column=column, depth=depth, index=found.index - more)
        scales.append((height, _once(found.only(found.error < tolerance * depth), cell)))
        coarse = padded.measured[::2, ::2]
        if min(coarse.shape) < 4 * _REACH or np.count_nonzero(coarse) < (3 * _REACH) ** 2:
            break
        with short_step():
            field, below = decimated(field, f.along("")), height
    return _best_of(scales, cell)


def _at_one_scale(grids: list[Array], cell: Cell, floor: float, index: float | None) -> Sources:
    """The solutions that fit, with their depths below the grids' own height."""
    pixel = cell.longest
    sizes = np.array([pixel / cell.dy, pixel / cell.dx])  # of a pixel, in rows and columns
    steps = np.arange(-_REACH, _REACH + 1, _STRIDE)
    disc = [at for at in itertools.product(steps, steps) if np.hypot(*at) <= _REACH + 0.5]
    offsets = np.rint(disc * sizes).astype(int).T
    east, north = (cell.steps @ offsets / pixel).astype(np.float32)
    signal, *slopes = grids
    crests = _crests(signal, floor, np.rint(_APART * sizes).astype(int), offsets.max(axis=1))
    flat = np.dot((signal.shape[1], 1), offsets)

    def solve(part: slice) -> Sources:
        centres = np.dot((signal.shape[1], 1), crests[:, part])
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

    return Sources.together(each(solve, spans(crests.shape[1], 2**11) or [slice(0, 0)]))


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


def _crests(signal: Array, floor: float, apart: Array, margin: Array) -> Array:
    """The row and column of the highest crest in each block, if it is above the floor.

    A crest peaks in at least two of four directions (Blakely and Simpson, 1986).
    """
    height, width = np.maximum(np.subtract(signal.shape, 2 * margin), 0).tolist()
    ends = margin[0], margin[0] + height

    def in_strip(blocks: slice) -> Array:
        first, last = np.clip(apart[0] * np.array([blocks.start, blocks.stop]), *ends).tolist()

        def near(down: int, along: int) -> Array:
            left = margin[1] + along
            return signal[first + down : last + down, left : left + width]

        own = near(0, 0)
        peaks = np.zeros(own.shape, np.uint8)
        with np.errstate(invalid="ignore"):
            for down, along in ((0, 1), (1, 0), (1, 1), (1, -1)):
                peaks += (own > near(down, along)) & (own >= near(-down, -along))
            at = np.nonzero((peaks >= 2) & (own > floor))
        crests = np.add(at, [[first], [margin[1]]])[:, np.argsort(-own[at], kind="stable")]
        block = np.dot((signal.shape[1], 1), crests // apart[:, None])
        return np.asarray(crests[:, np.unique(block, return_index=True)[1]])

    rows_of_blocks = -(-len(signal) // apart[0]), apart[0] * width
    return np.hstack(each(in_strip, strips(rows_of_blocks)))


def _once(found: Sources, cell: Cell) -> Sources:
    """Where neighbouring windows lead to one place, to ⅛ of their side, keep the surer."""
    found = found.only(np.argsort(found.error, kind="stable"))
    if len(found.row) < 2:
        return found
    tree = spatial.cKDTree((cell.steps @ [found.row, found.column]).T)
    pairs = tree.query_pairs(found.window[0] / 8, output_type="ndarray")
    return found.only(np.setdiff1d(np.arange(len(found.row)), pairs.max(axis=1)))


def _best_of(scales: list[tuple[float, Sources]], cell: Cell) -> Sources:
    """Where two scales see one source, keep the surer solution, with a bias to the finer scale."""
    scales = [(height, own) for height, own in scales if len(own.row)] or scales[:1]
    places = [(cell.steps @ [own.row, own.column]).T for _, own in scales]
    trees = [spatial.cKDTree(own) for own in places] if len(scales) > 1 else []
    doubts = [own.error / own.depth * np.sqrt(height) for height, own in scales]
    reaches = [_SAME * (own.depth + height) for height, own in scales]
    kept = [np.ones(len(own), bool) for own in places]
    for one, other in itertools.permutations(range(len(scales)), 2):
        distances, nearest = trees[other].query(places[one])
        is_same = distances < np.maximum(reaches[one], reaches[other][nearest])
        kept[one] &= ~(is_same & (doubts[other][nearest] < doubts[one]))
    return Sources.together([own.only(keep) for (_, own), keep in zip(scales, kept)])
