"""Fits a smooth surface to each patch of points, and blends the patches into one grid.

Positions are in cells, as (column, row), and the nodes of the grid lie at whole numbers.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..base import Array, spans, thread_count
from ..base.blocks import run_blocks
from ..base.inverses import inverses
from ..base.lazy_scipy import interpolate, linalg
from ..base.workers import in_threads
from .covariance import learn_variogram, plane_covariance, plane_terms, plane_variances
from .patches import Neighbours, Patches, cut_into_patches

_NEIGHBOURS = 112  # points that a patch fits
# The points inside a patch, and those that it learns its variogram from. Lines show their noise
# and their detail in fewer readings than stations do, and come in far greater numbers.
_ON_LINES, _AT_STATIONS = (36, 64), (24, _NEIGHBOURS)
_OVERLAP = 0.27  # of a patch's side, all round
_NEGLIGIBLE = 1e-3  # the weight of a structure that is left out
_SLACK = 0.1  # cells over which a surface of minimum curvature need not follow its points
_MOST_NODES = 32  # along a patch. A larger patch is interpolated between so many.
_BATCH, _LARGE = 48, 128  # patches in one task, and the side in cells from which each goes alone
_AT_ONCE = 384  # nodes. With more, BLAS would start threads of its own.

# From the `_monomials` of some places: each structure's variogram from them to a patch's points.
Variogram = Callable[[Array], Array]


def fit_surface(
    places: Array,
    values: Array,
    wanted: Array,
    step: float,
    follow_strike: bool,
    heading: float | None,
) -> Array:
    """A grid like `wanted`, with values at least where that is true, and NaN far from there.

    There is at most one point in each square of `step` cells. `heading` is that of the lines, if
    there are any, in radians from down the columns towards along the rows.
    """
    neighbours = Neighbours(places, step)
    inside, learned_from = _AT_STATIONS if heading is None else _ON_LINES

    def fit(patches: Patches) -> Array:
        chosen = neighbours.around(patches.centres, min(_NEIGHBOURS, len(places)))
        near = (places[chosen] - patches.centres[:, None]) / patches.side
        own, plane = _less_plane(near, values[chosen])
        if follow_strike:
            model = _learned(near, own, learned_from, heading)
        else:
            model = _thin_plates(near, patches.side)
        return _kriged(near, own, *model, patches.side, plane)

    batches = [
        Patches(patches.side, patches.corners[part])
        for patches in cut_into_patches(places, wanted, inside)
        for part in spans(len(patches.corners), _BATCH if patches.side < _LARGE else 1)
    ]
    total, weight = np.zeros(wanted.shape), np.zeros(wanted.shape)
    queued = partial(in_threads, ahead=4 * thread_count())  # Batches differ much in cost.
    for patches, grids in run_blocks(fit, batches, lambda batch: batch, queued):
        _blend(patches, grids, total, weight)
    weight[weight == 0] = np.nan
    return np.divide(total, weight, out=total)


def _nodes(side: int) -> Array:
    """Where a patch has values, along either axis, in sides from its centre."""
    margin = round(side * _OVERLAP)
    return np.asarray((np.arange(-margin, side + margin) - (side - 1) / 2) / side)


def _less_plane(places: Array, values: Array) -> tuple[Array, Array]:
    """The values less their plane, and its terms. Kriging alone would bend it a little."""
    terms, level = plane_terms(places), values.mean(axis=1, keepdims=True)
    normal = terms.swapaxes(1, 2) @ terms + np.diag([0, 0.01, 0.01])  # for points in one row
    plane = inverses(normal) @ (terms.swapaxes(1, 2) @ (values - level)[..., None])
    return values - level - (terms @ plane)[..., 0], plane[..., 0] + level * (1, 0, 0)


def _learned(
    places: Array, values: Array, count: int, heading: float | None
) -> tuple[list[Variogram], Array]:
    """Each patch's variogram and nugget, as its `count` nearest points show them."""
    structures, nugget = learn_variogram(places[:, :count], values[:, :count], heading)
    is_felt = structures[..., 1] + structures[..., 3] > _NEGLIGIBLE**2
    pairs = zip(_polynomials(structures, places), is_felt)
    return [partial(_of_sources, own[felt]) for own, felt in pairs], nugget


def _thin_plates(places: Array, side: int) -> tuple[list[Variogram], Array]:
    """The variogram and nugget for which kriging gives the surface of minimum curvature."""
    reach = np.abs(places).max(axis=(1, 2))
    structures = np.array([1e-12, 1, 0, 1]) / reach[:, None, None] ** 2
    variograms: list[Variogram] = [
        partial(_of_a_plate, p) for p in _polynomials(structures, places)
    ]
    return variograms, (_SLACK / side / reach) ** 2 + 1e-9


def _kriged(
    places: Array,
    values: Array,
    variograms: list[Variogram],
    nugget: Array,
    side: int,
    plane: Array,
) -> Array:
    """Each patch's nodes, by dual kriging: one solve gives coefficients that serve every node.

    `plane` is what `_less_plane` took out of the values.
    """
    matrix = plane_covariance(places) + nugget[:, None, None] * np.eye(values.shape[1])
    matrix -= [gamma(_monomials(*own.T)).sum(axis=0) for gamma, own in zip(variograms, places)]
    # scipy's Cholesky solver is used, since numpy's would start threads that fight with ours.
    factors = (linalg.cho_factor(one.T, overwrite_a=True, check_finite=False) for one in matrix)
    coefficients = np.array(
        [linalg.cho_solve(*pair, check_finite=False) for pair in zip(factors, values)]
    )
    plane = plane + plane_variances(places) * np.einsum(
        "pkt,pk->pt", plane_terms(places), coefficients
    )

    nodes = _nodes(side)
    axis = np.linspace(nodes[0], nodes[-1], min(len(nodes), _MOST_NODES))
    at = _monomials(*(part.ravel() for part in np.meshgrid(axis, axis)))
    grids = np.empty((len(values), len(at)))
    for grid, gamma, own in zip(grids, variograms, coefficients):
        for part in spans(len(at), _AT_ONCE):
            np.einsum("fnk,k->n", gamma(at[part]), own, out=grid[part])
    grids = (np.einsum("nt,pt->pn", at[:, :3], plane) - grids).reshape(-1, len(axis), len(axis))
    if len(axis) < len(nodes):
        spline = interpolate.make_interp_spline(axis, np.eye(len(axis)), k=5)(nodes)
        grids = spline @ grids @ spline.T
    return np.asarray(grids)


def _monomials(x: Array, y: Array) -> Array:
    return np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])


def _polynomials(structures: Array, places: Array) -> Array:
    """c² + d² from each point, as coefficients of the `_monomials` of another place.

    One product of matrices then gives it for all pairs. The axes are patch, structure, monomial
    and point.
    """
    depth, xx, xy, yy = np.moveaxis(structures[..., None], 2, 0)
    x, y = places.transpose(2, 0, 1)[:, :, None]
    constant = depth + xx * x * x + xy * x * y + yy * y * y
    slopes = -2 * xx * x - xy * y, -2 * yy * y - xy * x
    return np.stack(np.broadcast_arrays(constant, *slopes, xx, xy, yy), axis=2)


def _of_sources(polynomials: Array, monomials: Array) -> Array:
    """√(c² + d²). Its constant − c is left out, since the level is free."""
    squares = monomials @ polynomials
    return np.asarray(np.sqrt(squares, out=squares))


def _of_a_plate(polynomials: Array, monomials: Array) -> Array:
    """−d² log d, whose surface has the least curvature of all that pass through the points."""
    squares = np.maximum(monomials @ polynomials, 1e-12)
    return np.asarray(-squares * np.log(squares) / 2)


def _blend(patches: Patches, grids: Array, total: Array, weight: Array) -> None:
    """Add the patches' grids, each fading to its rim.

    A small patch lies on denser data, so it far outweighs a large one that it overlaps.
    """
    nodes = _nodes(patches.side)
    fade = np.cos(np.pi * nodes * patches.side / (len(nodes) + 1)) ** 2
    fade = np.outer(fade, fade) / float(patches.side) ** 4
    for first, grid in zip(patches.corners[:, ::-1] - (len(nodes) - patches.side) // 2, grids):
        low, high = np.maximum(first, 0), np.minimum(first + len(nodes), total.shape)
        outer, inner = tuple(map(slice, low, high)), tuple(map(slice, low - first, high - first))
        total[outer] += (grid * fade)[inner]
        weight[outer] += fade[inner]
