"""Euler's method: the public function, and the classic moving window."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..base import (
    FIELD_TYPES,
    POSITIVE,
    Array,
    Cell,
    InputError,
    Layout,
    Range,
    require_choice,
    sliding,
    spans,
)
from ..base.margins import Block, blocks_of, on_blocks
from ..base.progress import long_step
from ..base.spool import Spool
from ..engine.derivatives import Derivatives
from ..engine.expressions import Level
from ..engine.field import Field, height_of, layout_of
from ..lines.features import Points
from ..tiles.budgeted_field import BudgetedField
from .euler_scales import sound_sources
from .homogeneity import Equations, Sources, terms_of

INDEX, WINDOW = Range(-1, 3), Range(3, 201)
SOURCE_KINDS = "contact", "dyke", "pipe", "compact"
_MOST_WINDOWS = 256  # along a block


def euler_depths(
    field: Field,
    *,
    field_type: str,
    index: float | None = None,
    window: int | None = None,
    tolerance: float = 20.0,
) -> Points:
    """The depths of contacts, dykes and compact bodies, by Euler deconvolution.

    By default it picks its own windows and heights, estimates each source's structural index,
    and keeps only the solutions that fit one simple source.

    Args:
        field: Gravity or magnetics. If it has a height, no lower one is used. Depths still count
            from the observation surface.
        field_type: "gravity", "pole", "total" or "gradient". A total field needs no reduction, and
            a vertical gravity gradient has the indices of magnetics.
        index: A structural index to use everywhere. In magnetics it is 0 for a contact, 1 for a
            dyke or sill, 2 for a pipe and 3 for a compact body. In gravity each is 1 less.
        window: The side of a moving window in cells, for the classic method of Reid and others
            (1990) on the field itself. It needs an `index`.
        tolerance: The largest uncertainty of a depth that is kept, in per cent of that depth.

    Returns:
        Points with `depth_m`, its uncertainty `depth_sd_m`, the `index`, the `kind` of source that
        has that index, `strike_deg` where the source is straight, and `window_m`. The depth is
        that of the top, or of the centre of a compact body. The classic method adds `base_level`.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> dyke = [core.Prism(0, 0, 20, 50_000, top=300, bottom=20_000, contrast=5, strike=30)]
        >>> total = core.Field(core.prism_magnetic(dyke, x, y, inclination=-50), 100)
        >>> found = core.euler_depths(total, field_type="total").attributes
        >>> set(found["kind"]), round(float(np.median(found["depth_m"])), -1)
        ({'dyke'}, 300.0)
    """
    found = euler_sources(
        BudgetedField.of(field), height_of(field), field_type, index, window, tolerance
    )
    return placed_sources(Sources.together([*found]), layout_of(field), field_type, window)


def euler_sources(
    field: BudgetedField,
    height: float,
    field_type: str,
    index: float | None,
    window: int | None,
    tolerance: float,
) -> Spool[Sources]:
    """The solutions of `euler_depths`, for a survey of any size."""
    require_choice("`field_type`", field_type, FIELD_TYPES)
    POSITIVE.check("`tolerance`", tolerance)
    is_gravity = field_type == "gravity"
    if index is not None:
        kind, limits = ("gravity", Range(-1, 2)) if is_gravity else ("magnetics", Range(0, 3))
        limits.check(f"For {kind}, `index`", index)
    if window is None:
        return sound_sources(field, height, is_gravity, index, tolerance / 100)
    if index is None:
        raise InputError(
            "`window` asks for the classic method, which needs a structural index: set `index` "
            "too, or leave both unset."
        )
    return _in_moving_windows(field, height, index, window, tolerance / 100)


def placed_sources(found: Sources, layout: Layout, field_type: str, window: int | None) -> Points:
    as_in_magnetics = np.rint(found.index).astype(int) + (1 if field_type == "gravity" else 0)
    kinds = np.array(SOURCE_KINDS, object)[np.clip(as_in_magnetics, 0, 3)]
    attributes = {
        "depth_m": found.depth,
        "depth_sd_m": found.error,
        "index": found.index,
        "kind": kinds,
        "strike_deg": found.strike,
        "window_m": found.window,
        **({} if window is None else {"base_level": found.base_level}),
    }
    x, y = layout.to_map(found.row, found.column)
    return Points(x, y, attributes)


def _in_moving_windows(
    field: BudgetedField, height: float, index: float, side: int, tolerance: float
) -> Spool[Sources]:
    """Every sure solution that lies inside its own window. The windows overlap by half."""
    WINDOW.check("`window`", side)
    if side != int(side) or side > min(field.shape):
        raise InputError(
            f"`window` is {side:g}: choose a whole number of cells that fits the grid."
        )
    side, f = int(side), Derivatives(field.cell, height)
    with long_step():
        grids = field.compute([f.x, f.y, f.z, f.along("") + Level()], double=True)
    # The smallest windows give a solution for every cell, so their blocks are smaller too.
    blocks = blocks_of(field.shape, side // 2, _MOST_WINDOWS * (side // 2))
    found = field.workspace.spool(Sources)
    work = partial(
        _in_block, cell=field.cell, height=height, index=index, side=side, tolerance=tolerance
    )
    for part in on_blocks(work, grids, blocks):
        found.add(part)
    return found


def _in_block(
    grids: list[Array],
    block: Block,
    *,
    cell: Cell,
    height: float,
    index: float,
    side: int,
    tolerance: float,
) -> Sources:
    """The solutions of the windows whose middle cells are the block's own."""
    stride, middle = side // 2, (side - 1) / 2
    starts = [np.arange(0, length - side + 1, stride) for length in block.shape]
    starts = [
        at[(at + stride >= s.start) & (at + stride < s.stop)] for at, s in zip(starts, block.own)
    ]
    corners = np.array(np.meshgrid(*starts, indexing="ij")).reshape(2, -1)
    windows = [sliding(grid, (side, side)) for grid in grids]
    offsets = np.indices((side, side)).reshape(2, -1) - middle
    east, north = cell.steps @ offsets / cell.size

    def solve(part: slice) -> Sources:
        at = tuple(corners[:, part] - block.corner)
        values = np.array([own[at].reshape(-1, side * side) for own in windows])
        is_whole = np.isfinite(values[3]).all(axis=1)
        slopes, own = values[:3, is_whole] * cell.size, values[3, is_whole]
        terms = terms_of(slopes, own, east, north)
        means = terms.mean(axis=2)
        equations = Equations(terms - means[..., None])
        found = equations.solve(index, along_strike=True)
        # Taking out the means took out the constant, which is the base level times the index.
        constant = means[:, 4] - (means[:, :3] * found.place.T).sum(axis=1) - index * means[:, 3]
        moves: Array = cell.rates @ found.place[:2] * cell.size
        row, column = corners[:, part][:, is_whole] + middle + moves
        sources = Sources(
            row,
            column,
            depth=found.place[2] * cell.size - height,
            error=found.depth_error * cell.size,
            index=found.index.astype(float),
            strike=equations.strike,
            window=np.full(len(own), side * cell.size),
            base_level=constant / (index or np.nan),
        )
        is_inside = (np.abs(moves) <= side / 2).all(axis=0)
        return sources.only(is_inside & (sources.error < tolerance * sources.depth))

    parts = spans(corners.shape[1], min(2**16 // side**2 + 1, 2**12)) or [slice(0, 0)]
    return Sources.together([solve(part) for part in parts])
