"""Euler's method: the public function, and the classic moving window."""

from __future__ import annotations

import numpy as np

from ..base import (
    FIELD_TYPES,
    POSITIVE,
    Array,
    InputError,
    Range,
    each,
    require_choice,
    sliding,
    spans,
)
from ..base.progress import long_step
from ..engine.expressions import Level
from ..engine.field import Field, compute, height_of, layout_of, padded_of
from ..lines.features import Points
from .euler_scales import sound_sources
from .homogeneity import Equations, Sources, terms_of

INDEX, WINDOW = Range(-1, 3), Range(3, 201)
SOURCE_KINDS = "contact", "dyke", "pipe", "compact"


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
    require_choice("`field_type`", field_type, FIELD_TYPES)
    POSITIVE.check("`tolerance`", tolerance)
    is_gravity = field_type == "gravity"
    if index is not None:
        kind, limits = ("gravity", Range(-1, 2)) if is_gravity else ("magnetics", Range(0, 3))
        limits.check(f"For {kind}, `index`", index)
    if window is None:
        found = sound_sources(field, is_gravity, index, tolerance / 100)
    elif index is None:
        raise InputError(
            "`window` asks for the classic method, which needs a structural index: set `index` "
            "too, or leave both unset."
        )
    else:
        found = _in_moving_windows(field, index, window)
        found = found.only(found.error < tolerance / 100 * found.depth)
    as_in_magnetics = np.rint(found.index).astype(int) + (1 if is_gravity else 0)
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
    x, y = layout_of(field).to_map(found.row, found.column)
    return Points(x, y, attributes)


def _in_moving_windows(field: Field, index: float, side: int) -> Sources:
    """Every solution that lies inside its own window. The windows overlap by half."""
    WINDOW.check("`window`", side)
    padded, cell = padded_of(field)
    if side != int(side) or side > min(padded.measured.shape):
        raise InputError(
            f"`window` is {side:g}: choose a whole number of cells that fits the grid."
        )
    side = int(side)
    with long_step():
        grids = compute(field, lambda f: [f.x, f.y, f.z, f.along("") + Level()], double=True)
    stride, middle = side // 2, (side - 1) / 2
    windows = [sliding(grid, (side, side))[::stride, ::stride] for grid in grids]
    offsets = np.indices((side, side)).reshape(2, -1) - middle
    east, north = cell.steps @ offsets / cell.size

    def solve(part: slice) -> Sources:
        at = np.divmod(np.arange(part.start, part.stop), windows[0].shape[1])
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
        row, column = np.array(at)[:, is_whole] * stride + middle + moves
        sources = Sources(
            row,
            column,
            depth=found.place[2] * cell.size - height_of(field),
            error=found.depth_error * cell.size,
            index=found.index.astype(float),
            strike=equations.strike,
            window=np.full(len(own), side * cell.size),
            base_level=constant / (index or np.nan),
        )
        return sources.only((np.abs(moves) <= side / 2).all(axis=0))

    count = windows[0].shape[0] * windows[0].shape[1]
    return Sources.together(each(solve, spans(count, 2**17 // side**2 + 1)))
