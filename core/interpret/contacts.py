"""From a grid to contacts, each with a confidence and a depth. docs/edges.md has the method."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base import SHARE, Array, Cell, InputError, Layout, require_choice, stage
from ..base.lazy_scipy import spatial
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression, norm
from ..engine.field import Field, compute, height_of, layout_of, padded_of
from ..prepare.pole import reduce_to_pole
from .candidates import Scale, View, broad_scale, find_candidates, fine_scale
from .lines import Lines, on_the_map
from .polylines import Polylines

# What a line needs at a sensitivity of 0, a half and 1: confidence, and length over the blur.
_CHANCE, _LENGTH = (0.9, 0.35, 0.05), (30, 14, 6)

# The log-odds that a point lies within two cells of a true edge, for a unit of each feature.
# `benchmarks/run calibration` fits them.
WEIGHTS = {
    "constant": -10.9,
    "crest": 1.92,
    "alignment": 1.51,
    "raised alignment": 1.01,
    "clarity": 1.26,
    "far clarity": 1.18,
    "dominance": 1.41,
    "length": 0.8,
}


@dataclass(frozen=True)
class Contacts:
    """Contacts in rows and columns, with a confidence as the value of each vertex.

    `depth` has metres for each line, or NaN where it is unknown.
    """

    lines: Polylines
    depth: Array
    scales: tuple[Scale, ...]

    def on_the_map(self, layout: Layout, cell: Cell) -> Lines:
        return on_the_map(self.lines, layout, cell, "confidence", depth_m=self.depth.round(1))


def map_edges(
    field: Field,
    *,
    field_type: str,
    inclination: float | None = None,
    declination: float | None = None,
    sensitivity: float = 0.5,
) -> Lines:
    """The contacts in a gravity or magnetic grid, as lines, with nothing to tune.

    Args:
        field: The grid as it was delivered, neither smoothed nor given a height.
        field_type: "gravity", "pole" for magnetics reduced to the pole, or "total" for a total
            field.
        inclination: Of the Earth's field, in degrees, positive down. For a total field only; see
            `igrf_direction`.
        declination: Of the Earth's field, in degrees clockwise from grid north.
        sensitivity: From 0 for only the surest lines to 1 for every hint of one.

    Returns:
        Lines with `confidence` from 0 to 1, `strike_deg`, `length_m`, and `depth_m` below the
        observation surface, which is NaN where it is unknown.

    Example:
        >>> import numpy as np
        >>> from pfedges import core
        >>> x, y = np.meshgrid(np.arange(-4000, 4001, 100), np.arange(4000, -4001, -100))
        >>> body = [core.Prism(0, 0, 2000, 2000, top=200, bottom=1000, contrast=1)]
        >>> field = core.Field(core.prism_magnetic(body, x, y), 100)
        >>> lines = core.map_edges(field, field_type="pole")
        >>> len(lines), round(float(np.median(lines.attributes["depth_m"])), -2)
        (4, 200.0)
    """
    require_choice("field_type", field_type, ("gravity", "pole", "total"))
    _, cell = padded_of(field)
    if height_of(field):
        raise InputError("map_edges chooses its own heights: make the Field without one.")
    if (inclination, declination).count(None) != (0 if field_type == "total" else 2):
        raise InputError(
            "A total field needs an inclination and a declination, and other fields take "
            "neither: check field_type, and get the angles from igrf_direction."
        )
    layout = layout_of(field)
    if inclination is not None and declination is not None:
        field = at_the_pole(field, inclination, declination)
    found = find_contacts(field, is_gravity=field_type == "gravity", sensitivity=sensitivity)
    return found.on_the_map(layout, cell)


def at_the_pole(field: Field, inclination: float, declination: float) -> Field:
    reduced = reduce_to_pole(field, inclination=inclination, declination=declination)
    return Field(layout_of(field).upright(reduced), padded_of(field)[1])


def find_contacts(field: Field, *, is_gravity: bool, sensitivity: float = 0.5) -> Contacts:
    """The contacts in gravity, or in magnetic data at the pole."""
    SHARE.check("SENSITIVITY", sensitivity)
    with stage(0, 0.35):
        fine = fine_scale(field)
    with stage(0.35, 0.75):
        lines = _likely(fine, sensitivity)
    with stage(0.75, 0.85):
        broad = broad_scale(fine)
        found = [(fine, lines)]
        if broad:
            kept = _without_doubles(lines, _likely(broad, sensitivity), broad)
            found = list(zip((fine, broad), kept))
    # A broad line could cross a hole that its own cells are too large to show.
    padded, cell = padded_of(field)
    for index, (scale, part) in enumerate(found):
        inside = padded.measured[tuple(np.rint(part.points * scale.stride).astype(int))]
        found[index] = scale, part.where(inside).cut_at_corners(cell)
    with stage(0.85, 1):
        depth = np.concatenate([_depths(scale, part, is_gravity) for scale, part in found])
    lines = Polylines.together([replace(part, points=part.points * s.stride) for s, part in found])
    return Contacts(lines, depth, tuple(scale for scale, _ in found))


def _likely(scale: Scale, sensitivity: float) -> Polylines:
    candidates, features = find_candidates(scale)
    odds = WEIGHTS["constant"] + sum(WEIGHTS[name] * value for name, value in features.items())
    chance = candidates.running_mean(1 / (1 + np.exp(-odds)), 4)
    least, shortest = (np.interp(sensitivity, (0, 0.5, 1), ends) for ends in (_CHANCE, _LENGTH))
    lines = replace(candidates, values=chance).where(chance > least).bridged()
    return lines.only(lines.lengths() > shortest * scale.cells).smoothed(2)


def _without_doubles(
    fine: Polylines, broad: Polylines, scale: Scale
) -> tuple[Polylines, Polylines]:
    """A broad line stays where the fine ones miss most of it, and then replaces their fragments."""
    reach = 2 * scale.cells * scale.stride

    def is_near(points: Array, others: Array) -> Array:
        if not others.size:
            return np.zeros(points.shape[1])
        return np.isfinite(spatial.cKDTree(others.T).query(points.T, distance_upper_bound=reach)[0])

    broad = broad.only(broad.mean(is_near(broad.points * scale.stride, fine.points)) < 0.6)
    return fine.only(fine.mean(is_near(fine.points, broad.points * scale.stride)) < 0.5), broad


def _depths(scale: Scale, lines: Polylines, is_gravity: bool) -> Array:
    """Estimate each line's depth from two enhanced analytic signals (Hsu et al., 1996).

    Over a thick, vertical magnetic contact at depth d, the analytic signal of the n-th vertical
    derivative goes as n! / d^(n + 1), so d = 2·SAS / TAS. The vertical derivative of gravity has
    the form of a magnetic field, so gravity takes one order more.
    """
    height = scale.heights[1]

    def describe(f: Derivatives) -> list[Expression]:
        first, second, third = (View(order + is_gravity, height, 0).grid(f) for order in (1, 2, 3))
        return [2 * norm(*f.gradient(first), second) / norm(*f.gradient(second), third)]

    if not len(lines):
        return np.empty(0)
    at_points = lines.sample(compute(scale.field, describe)[0]) - height
    depth = lines.medians(at_points)
    scatter = lines.medians(np.abs(at_points - depth[lines.line]))
    # One contact has one depth. Where the estimates disagree, the model does not hold.
    return np.where(scatter < depth / 2, depth, np.nan)
