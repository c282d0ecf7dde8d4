"""Finds the steps in level between flights, days or sensors.

A step parts the passes before it from those after it, in the order of the file or across the
survey. Its size is fitted both to the tie lines and to neighbouring lines. But a contact along the
lines also parts them. So a step is removed only if the tie lines confirm it, or if it is sharper
than the field of any buried contact and they do not deny it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base import Array
from ..base.lazy_scipy import sparse
from ..base.progress import report
from .ties import MisTies
from .transects import Transects, deviation

_SURE, _LIKELY = 6, 3.5  # standard errors of a step's size
_CONFIRMED = 3  # standard errors of the size that the tie lines alone give
# Of a step: what may be left on the lines round it. A contact at a fifth of the line spacing below
# the sensor leaves 3 %.
_SHARP = 0.02
_USUAL = 1.5  # standard errors: what the ground alone may leave on those lines
# The least share of the passes round a step that have neighbours on both sides, off the rim.
_INSIDE = 0.8
_APART = 3  # lines. Nearer steps may be the flanks of one anomaly.
_MOST_STEPS, _MOST_PASSES = 80, 1500  # With more passes, some in a row share one level.
_FEWEST_SAMPLES = 8  # side by side. So many also count as one, since they see the same rocks.
_FEWEST_CROSSINGS = 3
_Normal = tuple[Array, Array]  # the matrix and the right side of the normal equations


@dataclass(frozen=True)
class _Evidence:
    """Observations, each of which is a row of `design` times the passes' errors of level."""

    design: Array
    seen: Array
    errors: Array

    def normal(self) -> _Normal:
        scaled = self.design / self.errors[:, None]
        return scaled.T @ scaled, scaled.T @ (self.seen / self.errors)


def pass_offsets(table: Transects, values: Array, ties: MisTies, noise: float) -> Array:
    """What to add to each pass. The commonest level stays."""
    if (count := len(table.direction)) < 2 * _APART or not noise > 0:
        return np.zeros(count)
    unit = np.arange(count) // -(-count // _MOST_PASSES)
    line_of = np.bincount(unit, table.line_of) / np.bincount(unit)
    beside = _from_neighbours(table, values, unit, noise)
    by_ties, scatter = _from_ties(ties, table.pass_of(ties.reading), unit, noise)
    matrix, right = (one + other for one, other in zip(by_ties, beside.normal()))
    steps, places = _candidates(matrix, right, line_of)
    while True:
        report(0)
        sizes, errors = _fitted(matrix, right, steps)
        tied, tie_errors = _fitted(*by_ties, steps)
        left, usual = _left_beside(beside, steps * sizes, places)
        size = np.abs(sizes)
        is_denied = np.abs(tied - sizes) > np.maximum(size / 2, 2 * tie_errors)
        is_confirmed = np.abs(tied) > _CONFIRMED * tie_errors
        is_sharp = left < np.minimum(_SHARP * size, 2 * usual)
        is_proven = (is_confirmed & (size > scatter)) | is_sharp
        is_proven &= (size > _SURE * errors) & ~is_denied
        # Once a survey has shown one step, another need only look like one.
        is_likely = (is_confirmed | (left < usual)) & (size > _LIKELY * errors) & ~is_denied
        if (is_good := is_proven | (is_likely & is_proven.any())).all():
            break
        stays = np.arange(len(sizes)) != np.where(is_good, np.inf, size / errors).argmin()
        steps, places = steps[:, stays], places[stays]
    levels = (steps @ sizes)[unit]
    usual = np.sort(levels[table.owner[table.owner >= 0]])
    return np.asarray(usual[len(usual) // 2] - levels)


def _from_neighbours(table: Transects, values: Array, unit: Array, noise: float) -> _Evidence:
    """How far each pass lies above those on either side of it."""
    excess, count = table.excess(table.sampled(values)), unit[-1] + 1
    weights = table.weighed(excess, noise)[0]
    is_known, (before, after) = weights > 0, table.beside(table.owner)
    trios = np.array([unit[own[is_known]] for own in (before, table.owner, after)], np.int64)
    keys = (trios[0] * count + trios[1]) * count + trios[2]
    _, first, trio, samples = np.unique(keys, True, True, True)
    weights, is_long = weights[is_known], samples >= _FEWEST_SAMPLES
    total = np.bincount(trio, weights, len(first))
    seen, share = (
        (np.bincount(trio, weights * own[is_known], len(first)) / total)[is_long]
        for own in (excess, table.share)
    )
    design = np.zeros((len(seen), count))
    for passes, factor in zip(trios[:, first[is_long]], (share - 1, 1, -share)):
        design[np.arange(len(seen)), passes] += factor
    # The field has its own curvature across the lines.
    curvature = deviation(seen) if len(seen) else 0
    return _Evidence(design, seen, np.sqrt(_FEWEST_SAMPLES / total[is_long] + curvature**2))


def _from_ties(found: MisTies, passes: Array, unit: Array, noise: float) -> tuple[_Normal, float]:
    """What the crossings say of the passes' levels, and the usual error of one crossing."""
    _, ties, misfits, slack = (column[passes >= 0] for column in found)
    own, count = unit[passes[passes >= 0]], unit[-1] + 1
    if len(misfits) < _FEWEST_CROSSINGS:
        return (np.zeros((count, count)), np.zeros(count)), np.inf
    ties, crossings = np.unique(ties, return_inverse=True)[1], np.bincount(own)[own]

    def normal(weights: Array) -> _Normal:
        """Each tie line has a level of its own, which is left free."""
        table = sparse.coo_matrix((weights, (own, ties)), (count, ties.max() + 1)).toarray()
        shares = table / table.sum(axis=0)
        right = np.bincount(own, weights * misfits, count)
        right -= shares @ np.bincount(ties, weights * misfits)
        return np.diag(table.sum(axis=1)) - shares @ table.T, right

    # A crossing's error shows along a tie line, and along a pass that meets several.
    scatter = max(deviation(np.diff(misfits[np.lexsort((own, ties))])) / np.sqrt(2), noise)
    trust, has_several = np.ones(len(own)), crossings >= _FEWEST_CROSSINGS
    for _ in range(3):
        matrix, right = normal(trust)
        left = misfits - np.linalg.solve(matrix + 1e-9 * np.eye(count), right)[own]
        left -= (np.bincount(ties, trust * left) / np.bincount(ties, trust))[ties]
        if has_several.any():
            unfitted = left[has_several] / np.sqrt(1 - 1 / crossings[has_several])
            scatter = max(min(scatter, deviation(unfitted)), noise)
        trust = 1 / (1 + (left / (_CONFIRMED * scatter)) ** 2)
    # The crossings of one pass share its height and its drift, so all count as about one.
    variances = (scatter**2 + slack**2) * np.maximum(crossings, _FEWEST_CROSSINGS)
    return normal(trust / variances), scatter


def _candidates(matrix: Array, right: Array, line_of: Array) -> tuple[Array, Array]:
    """The steps at the ends of the blocks of passes that explain most, and the line of each step.

    A step is a column that has 1 for each pass beyond it.
    """
    count, steps, places = len(right), list[Array](), list[float]()
    orders, least = (np.arange(count), np.argsort(line_of, kind="stable")), 1e-9 * matrix.trace()
    while len(steps) < _MOST_STEPS:
        report(0)
        gain, order, ends = max(
            (_best_block(matrix, right, order, least) for order in orders), key=lambda one: one[0]
        )
        if gain < _LIKELY**2:
            break
        for end in ends:
            step = np.isin(np.arange(count), order[end:]).astype(float)
            effect = matrix @ step
            if step @ effect > least / 4:  # What it explains is taken out of the rest.
                right = right - effect * (step @ right) / (step @ effect)
                matrix = matrix - np.outer(effect, effect) / (step @ effect)
                steps.append(step)
                places.append(line_of[order[end]])
    return np.array(steps).reshape(-1, count).T, np.array(places)


def _best_block(
    matrix: Array, right: Array, order: Array, least: float
) -> tuple[float, Array, tuple[int, ...]]:
    """Of all blocks of passes in this order, the one whose own level lowers χ² most."""
    sums = np.pad(matrix[np.ix_(order, order)].cumsum(axis=0).cumsum(axis=1), (1, 0))
    totals, own = np.append(0, right[order].cumsum()), sums.diagonal()
    powers = own + own[:, None] - 2 * sums
    gains = (totals - totals[:, None]) ** 2 / np.where(powers > least, powers, np.inf)
    return float(gains.max()), order, divmod(int(gains.argmax()), len(totals))


def _fitted(matrix: Array, right: Array, steps: Array) -> tuple[Array, Array]:
    """The sizes of the steps and their errors, which are vast for a step that nothing shows."""
    own = steps.T @ matrix @ steps
    spread = np.linalg.inv(own + (1e-12 * own.trace() or 1e-60) * np.eye(len(own)))
    return spread @ (steps.T @ right), np.sqrt(np.abs(spread.diagonal()))


def _left_beside(beside: _Evidence, steps: Array, places: Array) -> tuple[Array, Array]:
    """What each step, at its size, leaves on the lines round it, and what the ground there may."""
    effects, left = beside.design @ steps, np.full(len(places), np.inf)
    usual, middles = np.zeros(len(places)), beside.design.argmax(axis=1)
    for number, place in enumerate(places):
        is_touched = np.abs(effects[:, number]) > np.abs(steps[:, number]).max() / 10
        wanted = np.flatnonzero(beside.design[is_touched].any(axis=0))
        if is_touched.any() and np.isin(wanted, middles).mean() > _INSIDE:
            is_out = (np.abs(places - place) >= _APART) | (np.arange(len(places)) == number)
            is_near = np.isin(middles, wanted)
            rest = (beside.seen - effects[:, is_out].sum(axis=1))[is_near]
            weights = beside.errors[is_near] ** -2.0
            left[number] = np.sqrt(np.average(rest**2, weights=weights))
            usual[number] = _USUAL * weights.mean() ** -0.5
    return left, usual
