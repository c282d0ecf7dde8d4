"""How far apart a survey's points lie, and where it has gaps."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..base import Array, spans, strips
from ..base.blocks import run_blocks
from ..base.lazy_scipy import ndimage
from ..base.progress import report, short_step
from .patches import one_in_each_block, tree_of
from .paths import INDEX, in_parts

# In spacings: the radius of the smallest empty circle that is left as a gap.
_GAP_IN_LINES, _GAP_IN_STATIONS = 1.25, 2.5
_RIM = 0.35  # spacings of grid round the outermost points
_LEAST_RIM = 1.5  # cells, which is also the least radius of a gap
_SIZE_STEP = 1.3  # Radii within this factor of each other are worked as one.
_ALONE = 0.9  # A point with no other within this share of the line spacing is a station.
_SEARCHED, _SMOOTHED = 40, 12  # neighbours that are searched for the next line, and averaged over


def station_spacings(places: Array, count: int) -> Array:
    """For some stations, the side of the square that each of the `count` nearest has to itself."""
    distinct = np.unique(places @ [1, 1j])
    distinct = np.column_stack([distinct.real, distinct.imag])
    count = min(count, max(len(distinct) // 5, 8), len(distinct) - 1)
    tree = tree_of(distinct)
    radii = tree.query(distinct[:: len(distinct) // 5000 + 1], [count + 1])[0][:, 0]
    return np.asarray(radii * math.sqrt(math.pi / count))


def _local_spacings(places: Array, spacing: float) -> tuple[Array, Array]:
    """At each place, the spacing, which is at least the one given; and whether it stands alone.

    The spacing is the distance to the next point in the emptiest direction, taken with its
    opposite. On lines, that is the distance to the next line.
    """
    count = min(_SEARCHED, len(places) - 1)
    if count < 1:
        return np.full(1, spacing), np.zeros(1, bool)

    @short_step()
    def across(others: Array, own: Array) -> tuple[Array, ...]:
        """For `own` places: that distance to the `others`, and the nearest few of those."""
        tree = tree_of(others)

        def in_part(part: slice) -> tuple[Array, Array, Array]:
            distances, near = tree.query(own[part], np.arange(min(count + 1, len(others))) + 1)
            x, y = np.moveaxis(others[near] - own[part, None], 2, 0)
            # Two pairs of opposite quarter-circles, and two more that are turned by 45°.
            cones, beyond = (np.abs(x) > np.abs(y), x * y > 0), distances.copy()
            beyond[:, 0] = np.inf
            nearest = [np.where(c == side, beyond, np.inf).min(1) for c in cones for side in (0, 1)]
            return np.max(nearest, axis=0), distances[:, 1:4], near[:, 1 : _SMOOTHED + 1]

        few = min(count + 1, len(others)) - 1
        widest, nearest = np.empty(len(own)), np.empty((len(own), min(few, 3)))
        near = np.empty((len(own), min(few, _SMOOTHED)), INDEX)
        for part, found in run_blocks(in_part, spans(len(own), 2**12), lambda part: part):
            widest[part], nearest[part], near[part] = found
        return widest, nearest, near

    widest, nearest, near = across(places, places)
    if (is_open := np.isinf(widest)).any():  # The next line may lie past all those neighbours.
        widest[is_open] = across(places[one_in_each_block(places, 2 * spacing)], places[is_open])[0]
    widest = np.where(np.isinf(widest), nearest[:, -1], widest)
    smoothed = in_parts(lambda part: np.median(widest[near[part]], axis=1), len(places))
    return np.maximum(smoothed, spacing), nearest[:, 0] > _ALONE * spacing


def _nearest_outside(mask: Array) -> Iterator[tuple[slice, Array, tuple[Array, Array]]]:
    """For some rows at a time: how far the nearest node outside a mask is, and which it is.

    scipy would take five times the memory to find those distances for the whole grid.
    """
    nearest = ndimage.distance_transform_edt(mask, return_distances=False, return_indices=True)
    for rows in strips(mask.shape):
        row, column = nearest[:, rows]
        down, along = (
            row - np.arange(rows.start, rows.stop)[:, None],
            column - np.arange(mask.shape[1]),
        )
        yield rows, np.sqrt(down.astype(float) ** 2 + along.astype(float) ** 2), (row, column)


def covered_nodes(places: Array, shape: tuple[int, int], spacing: float, on_lines: bool) -> Array:
    """The nodes that no wide empty circle reaches. Places are (column, row), in cells.

    How wide the circle must be follows the local spacing, so a sparse part has no false gaps.
    """
    sample = places[one_in_each_block(places, spacing / 2)]
    spacings, is_alone = _local_spacings(sample, spacing)
    radii = spacings * (_GAP_IN_LINES if on_lines else _GAP_IN_STATIONS)
    if on_lines and is_alone.sum() > max(30, len(sample) / 50):  # Stations surround the lines.
        radii[is_alone] = _GAP_IN_STATIONS * _local_spacings(sample[is_alone], spacing)[0]
    radii = np.clip(radii, _LEAST_RIM, max(shape) / 2 + _LEAST_RIM)
    margin = math.ceil(radii.max()) + 1

    def nodes(points: Array) -> tuple[Array, ...]:
        return tuple(np.round(points[:, ::-1]).astype(int).T + margin)

    def distances(points: Array) -> Array:
        is_free = np.ones(np.add(shape, 2 * margin), bool)
        is_free[nodes(points)] = False
        found = np.empty(is_free.shape, np.float32)
        for rows, distance, _ in _nearest_outside(is_free):
            found[rows] = distance
        return found

    # The room round each node, short of the rim, and whether it is the centre of an empty circle.
    room = distances(places)
    is_empty, is_centre = room > 0, room > radii.min()
    room -= max(min(spacings.min(), radii.min()) * _RIM, _LEAST_RIM)
    size = np.floor(np.log(radii / radii.min()) / math.log(_SIZE_STEP))
    for radius, own in ((radii[size == s].min(), sample[size == s]) for s in np.unique(size)[1:]):
        is_centre &= distances(own) > radius
        report(0)
    # A node lies in a gap if it is within the room of the nearest such centre.
    is_covered = np.empty(room.shape, np.float32)
    for rows, distance, centre in _nearest_outside(~is_centre):
        is_covered[rows] = distance >= room[centre]
    is_covered = ndimage.uniform_filter(is_covered, 5) > 0.45  # This smooths the outline.
    return np.asarray((is_covered | ~is_empty)[margin:-margin, margin:-margin])
