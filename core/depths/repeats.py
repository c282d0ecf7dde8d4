"""Keeps one of the solutions of Euler's method that have found the same source.

A large survey has more solutions than fit in memory, so they are compared in bands of rows.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..base import Array, Cell
from ..base.lazy_scipy import spatial
from ..base.progress import step
from ..base.spool import Spool
from ..tiles.workspace import Workspace
from .homogeneity import Sources

_BAND = 2**16  # solutions, on average
_ONE_PLACE = 1 / 8  # of a window's side
_SAME = 0.8  # Solutions of two scales are one source within this many depths of each other.


def once(found: Spool[Sources], cell: Cell, workspace: Workspace) -> Spool[Sources]:
    """Where neighbouring windows of one scale lead to one place, keep the surer."""
    kept, count = workspace.spool(Sources), math.ceil(found.count / _BAND)
    if count > 1:
        ends = np.hstack([(part.row.min(), part.row.max()) for part in found if len(part)])
        cuts = np.linspace(ends.min(), ends.max(), count + 1)[1:-1].tolist()
    else:
        cuts = []
    for number, (first, stop) in enumerate(zip([-np.inf, *cuts], [*cuts, np.inf])):
        with step(number, len(cuts) + 1):
            parts = [_near(part, first, stop, _ONE_PLACE * part.window, cell) for part in found]
        band = Sources.together(parts)
        band = band.only(np.argsort(band.error, kind="stable"))
        is_kept = (band.row >= first) & (band.row < stop)
        if len(band) > 1:
            tree = spatial.cKDTree(_places(band, cell))
            pairs = tree.query_pairs(_ONE_PLACE * band.window[0], output_type="ndarray")
            is_kept[pairs.max(axis=1)] = False
        kept.add(band.only(is_kept))
    return kept


def best_of_scales(
    scales: Sequence[tuple[float, Spool[Sources]]], cell: Cell, workspace: Workspace
) -> Spool[Sources]:
    """Where two scales see one source, keep the surer solution, with a bias to the finer scale.

    Each scale comes with its height.
    """
    kept = workspace.spool(Sources)
    for height, bands in scales:
        for band in bands:
            is_kept = np.ones(len(band), bool)
            for their_height, others in scales:
                if others is not bands and len(band):
                    is_kept &= ~_is_bettered(band, height, others, their_height, cell)
            kept.add(band.only(is_kept))
    return kept


def _is_bettered(
    band: Sources, height: float, others: Spool[Sources], their_height: float, cell: Cell
) -> Array:
    """Whether the nearest solution of another scale is of the same source, and surer."""
    places, (reach, doubt) = _places(band, cell), _reach_and_doubt(band, height)
    least, is_bettered = np.full(len(band), np.inf), np.zeros(len(band), bool)
    # No source is deeper than its window is wide, so none reaches further than this.
    widest = _SAME * band.window[0]
    for number in range(len(others)):
        part = others[number]
        bound = max(widest, _SAME * part.window.max(initial=0))
        if not len(part := _near(part, band.row.min(), band.row.max(), bound, cell)):
            continue
        tree = spatial.cKDTree(_places(part, cell), balanced_tree=False)
        distances, nearest = tree.query(places, distance_upper_bound=bound)
        at = np.flatnonzero(distances < least)
        least[at] = distances[at]
        their_reach, their_doubt = _reach_and_doubt(part.only(nearest[at]), their_height)
        is_bettered[at] = (least[at] < np.maximum(reach[at], their_reach)) & (
            their_doubt < doubt[at]
        )
    return is_bettered


def _reach_and_doubt(found: Sources, height: float) -> tuple[Array, Array]:
    return _SAME * (found.depth + height), found.error / found.depth * np.sqrt(height)


def _places(found: Sources, cell: Cell) -> Array:
    return np.asarray((cell.steps @ [found.row, found.column]).T)


def _near(found: Sources, first: float, last: float, metres: Array | float, cell: Cell) -> Sources:
    """Those within so many metres of these rows."""
    rows = metres * np.hypot(*cell.rates[0])
    return found.only((found.row >= first - rows) & (found.row <= last + rows))
