"""Predicts the empty cells next to data, each from its nearest known neighbours."""

from __future__ import annotations

import numpy as np

from ..base import Array, each, grown, sliding, spans, strips, thread_count, wrapped
from .padded_grid import Plane
from .survey_statistics import SurveyStatistics

BAND = 2  # cells predicted past the data
REACH = 5  # cells to the side of the window that a prediction looks at
_NEIGHBOURS = 24
# Scattered holes leave no two cells with the same neighbours, and each needs its own weights.
# So in a survey that has many, a cell with data all round takes fewer.
_SURROUNDED_REACH, _SURROUNDED_NEIGHBOURS = 3, 12
# Added noise, as a share of the variance between neighbours. It bounds the weights, which grow
# with the cell's aspect: a long step is predicted from short ones.
_NUGGET = 1e-5
# A prediction stays within this many times its neighbours' range, past that range.
_OVERSHOOT = 3.0


def predict_band(
    values: Array,
    known: Array,
    statistics: SurveyStatistics,
    stride: int,
    mean: Plane,
    again: bool = False,
) -> None:
    """Predict the band round the known cells of a periodic grid, in place.

    The grid's cells are `stride` of the survey's, and its values tend to `mean` far from data.
    Predicting `again` from the last band would multiply its errors, so that is done smoothly
    and with no overshoot.
    """
    targets = np.concatenate(each(lambda rows: _band(known, rows), strips(known.shape)))
    groups = [(targets, REACH, _NEIGHBOURS)]
    if statistics.has_many_holes:
        surrounded = _surrounded(known)[targets]
        groups = [
            (targets[~surrounded], REACH, _NEIGHBOURS),
            (targets[surrounded], _SURROUNDED_REACH, _SURROUNDED_NEIGHBOURS),
        ]
    for cells, reach, count in groups:
        if cells.size:
            _krige(values, known, cells, statistics, stride, mean, again, reach, count)
    known.flat[targets] = True


def _krige(
    values: Array,
    known: Array,
    targets: Array,
    statistics: SurveyStatistics,
    stride: int,
    mean: Plane,
    again: bool,
    reach: int,
    count: int,
) -> None:
    """Predict the cells at these flat indices, each from `count` known ones within `reach`."""
    offsets, nearest_first, covariance = _window(statistics, stride, reach, 1 if again else _NUGGET)
    windows = sliding(np.pad(known, reach, "wrap"), (2 * reach + 1,) * 2)
    height, width = values.shape

    def predict(part: slice) -> None:
        rows, columns = np.divmod(targets[part], width)
        patterns, pattern_of = _distinct(windows[rows, columns].reshape(len(rows), -1))
        patterns = patterns[:, nearest_first]
        patterns &= np.cumsum(patterns, axis=1, dtype=np.uint8) <= count
        choices, choice_of = _distinct(patterns)
        chosen, weights = (a[choice_of[pattern_of]] for a in _weights(choices, covariance, count))

        at = (
            ((rows[:, None] + offsets[0, chosen]) % height),
            ((columns[:, None] + offsets[1, chosen]) % width),
        )
        near = values[at] - mean.at(*at)
        low, high = near.min(axis=1), near.max(axis=1)
        slack = 0 if again else _OVERSHOOT * (high - low)
        guess = np.einsum("nk,nk->n", near, weights)
        guess = np.clip(guess, np.minimum(low - slack, 0), np.maximum(high + slack, 0))
        values[rows, columns] = guess + mean.at(rows, columns)

    each(predict, spans(targets.size, min(2**12, max(2**9, -(-targets.size // thread_count())))))


def _surrounded(known: Array) -> Array:
    """For each cell, flat: whether the 3 × 3 square off each of its corners has a known cell."""
    near = np.pad(known, _SURROUNDED_REACH, "wrap")
    near = near[:-2] | near[1:-1] | near[2:]
    near = near[:, :-2] | near[:, 1:-1] | near[:, 2:]
    near = near[:-4] & near[4:]
    return (near[:, :-4] & near[:, 4:]).ravel()


def _band(known: Array, rows: slice) -> Array:
    """Flat indices of the unknown cells in a 5 × 5 square, less its corners, of a known one."""
    near = wrapped(known, grown((rows, slice(0, known.shape[1])), (BAND, BAND)))
    near = near[:-2] | near[1:-1] | near[2:]
    near = near[:, :-2] | near[:, 1:-1] | near[:, 2:]
    near = near[:-2, 1:-1] | near[2:, 1:-1] | near[1:-1, :-2] | near[1:-1, 2:]
    return np.flatnonzero(near > known[rows]) + rows.start * known.shape[1]


def _window(
    statistics: SurveyStatistics, stride: int, reach: int, noise: float
) -> tuple[Array, Array, Array]:
    """A window's offsets, nearest first; the order that sorts them so; and their covariances."""
    cell, span = statistics.cell, np.indices((4 * reach + 1,) * 2) - 2 * reach
    distance = np.hypot(*np.tensordot(cell.steps * stride, span, 1))
    inner = np.s_[reach:-reach, reach:-reach]
    # Counted in cells, and with ties going to the axes, the neighbours lie four deep behind any
    # straight border. With three, a smooth field would get a kink there.
    down, along = (np.abs(part[inner].ravel()) for part in span)
    order = np.lexsort((np.minimum(down, along), down**2 + along**2))
    offsets = np.array([part[inner].ravel()[order] for part in span])
    rows, columns = offsets[:, :, None] - offsets[:, None, :] + 2 * reach
    covariance = statistics.covariance(distance)[rows, columns]
    aspect = max(cell.dx, cell.dy) / min(cell.dx, cell.dy)
    noise = min(noise * max(aspect / 2, 1) ** 4, 1)
    nugget = noise * (covariance[0, 0] - covariance[0, 1:5].min()) + 1e-12 * covariance[0, 0]
    return offsets, order, covariance + nugget * np.eye(len(order))


def _distinct(patterns: Array) -> tuple[Array, Array]:
    """The different rows of up to 128 flags, and which of them each row is."""
    packed = np.zeros((len(patterns), 16), np.uint8)
    packed[:, : -(-patterns.shape[1] // 8)] = np.packbits(patterns, axis=1)
    keys = packed.view(np.uint64).T
    order = np.lexsort(keys)
    first = np.append(True, np.diff(keys[:, order]).any(axis=0))
    which = np.empty(len(order), int)
    which[order] = np.cumsum(first) - 1
    return patterns[order[first]], which


def _weights(choices: Array, covariance: Array, count: int) -> tuple[Array, Array]:
    """For each choice of neighbours, their places in the window and their kriging weights."""
    chosen = np.argsort(~choices, axis=1, kind="stable")[:, :count]
    used = np.take_along_axis(choices, chosen, axis=1)
    # A slot with no neighbour points at a row of the identity, and so gets no weight.
    size = len(covariance)
    padded = np.eye(size + count)
    padded[:size, :size] = covariance
    slots = np.where(used, chosen, size + np.arange(count)).T
    weights = _solve(padded, np.ascontiguousarray(slots))
    return np.where(used, chosen, chosen[:, :1]), weights.T


def _solve(covariance: Array, slots: Array) -> Array:
    """Solve C[s, s] · w = C[s, 0] for every column s of `slots`, by Cholesky's method.

    Across the batch this is several times faster than LAPACK, which also starts its own threads.
    """
    count, batch = slots.shape
    starts = np.vstack([slots, np.zeros(batch, int)]) * len(covariance)
    factor = np.empty((count + 1, count, batch))  # Its last row is the forward solution.
    for k in range(count):
        column = covariance.take(starts[k:] + slots[k])
        column -= np.einsum("ijn,jn->in", factor[k:, :k], factor[k, :k])
        np.divide(column, np.sqrt(column[0]), out=factor[k:, k])
    weights = factor[count]
    for k in reversed(range(count)):
        weights[k] /= factor[k, k]
        weights[:k] -= factor[k, :k] * weights[k]
    return weights
