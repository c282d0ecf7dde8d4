"""Decides which outlines are closed bodies, and gives each its attributes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from ..base import Array, Cell, Layout, Window
from ..base.lazy_scipy import spatial
from ..lines import loops
from ..lines.features import Bodies
from ..lines.polylines import Polylines
from .kinds import three_figures
from .outlines import Outlines, find_outlines
from .reading import Reading, Value, for_sensitivity
from .spectrum import BlockSpectrum

_BLUR = 0.7  # pixels; it takes out the ringing of the shortest waves
# The clarity that a body needs, at sensitivities of 0, 0.5 and 1.
_LEAST_CLARITY = 2.5, 1.37, 1.0
_NOISE = -3.0  # log-odds of an edge along an outline, in both readings. Only noise has less.
_OVER_NOISE = 3.0  # deviations of the noise. The blurred peaks of noise itself reach about two.
# A bead on a dyke has the network's ridge running through it. That is higher than the weakest
# quarter of its outline by these log-odds, at all of these multiples of a spoke.
_BEAD, _THROUGH = 0.5, (-2, -1, 0, 1, 2)
_LONGEST = 5  # times its width. What is longer is a belt, and its sides are left to the lines.
# Bare ground between dykes has the other sign than they have. It is no body if they lie along this
# share of its outline, so many pixels outside it.
_BETWEEN_DYKES, _TO_THE_DYKE = 0.4, 2
_MEASURED = 0.8  # the share of an outline that must lie on the survey
_CLEAR_OF_CUT = 4  # cells between an outline and the side of its block
_SHARED = 0.2  # of an outline that may lie inside another
# Among the outlines of one search, this power of the area counts too. So a body is outlined whole,
# unless a part of it is much clearer.
_WHOLE_POWER = 0.2


@dataclass(frozen=True)
class FoundBodies:
    """Bodies whose `vertices` are complex numbers: the row, plus i times the column.

    `amplitude` is in the grid's unit and negative for a low, and `depth` is in metres.
    """

    vertices: Array
    clarity: Array
    amplitude: Array
    depth: Array

    @staticmethod
    def together(parts: Sequence[FoundBodies]) -> FoundBodies:
        columns = ([getattr(part, one.name) for part in parts] for one in fields(FoundBodies))
        return FoundBodies(*map(np.concatenate, columns))

    def only(self, chosen: Array) -> FoundBodies:
        return FoundBodies(*(column[chosen] for column in vars(self).values()))

    def moved(self, shift: complex, scale: float = 1) -> FoundBodies:
        return replace(self, vertices=scale * self.vertices + shift)

    def uncut(self, block: Window, shape: tuple[int, ...]) -> FoundBodies:
        """Those that keep clear of where a block was cut from a survey of this shape."""
        rows, columns = (
            slice(
                span.start + _CLEAR_OF_CUT if span.start else -side,
                span.stop - _CLEAR_OF_CUT if span.stop < side else 2 * side,
            )
            for span, side in zip(block, shape)
        )
        return self.only(_lie_in(self.vertices, (rows, columns)).all(axis=1))

    def within(self, window: Window) -> FoundBodies:
        """Those whose outline enters the window."""
        return self.only(_lie_in(self.vertices, window).any(axis=1))

    def as_lines(self) -> Polylines:
        closed = np.column_stack([self.vertices, self.vertices[:, :1]])
        line = np.repeat(np.arange(len(closed)), closed.shape[1])
        return Polylines(np.array([closed.real.ravel(), closed.imag.ravel()]), line, 0.0 * line)

    def clearest(self, area_power: float = 0) -> FoundBodies:
        """In order of clarity, and with only the best of any that overlap.

        The best is the clearest, once each is multiplied by this power of its area.
        """
        merit = self.clarity * loops.areas(self.vertices) ** area_power
        ranked = self.only(np.argsort(-merit, kind="stable"))
        centres = loops.centroids(ranked.vertices)
        radii = np.abs(ranked.vertices - centres[:, None]).max(axis=1)
        tree = spatial.cKDTree(np.column_stack([centres.real, centres.imag]))
        is_kept = np.ones(len(centres), bool)
        for index, outline in enumerate(ranked.vertices):
            if is_kept[index]:
                near = np.array(tree.query_ball_point(tree.data[index], radii[index] + radii.max()))
                near = near[(near > index) & is_kept[near]]
                near = near[abs(centres[near] - centres[index]) < radii[near] + radii[index]]
                is_kept[near] = loops.overlaps(ranked.vertices[near], outline) < _SHARED
        kept = ranked.only(is_kept)
        return kept.only(np.argsort(-kept.clarity, kind="stable"))


def _lie_in(places: Array, window: Window) -> Array:
    rows, columns = (
        (span.start - 0.5 <= at) & (at < span.stop - 0.5)
        for at, span in zip((places.real, places.imag), window)
    )
    return np.asarray(rows & columns)


NO_BODIES = FoundBodies(np.empty((0, len(loops.RAYS)), complex), *np.empty((3, 0)))


def outlines_in(
    spectrum: BlockSpectrum, strong: float, sensitivity: float, first_scale: int = 0
) -> Outlines:
    """The outlines on a block's pixels that may be bodies. `strong` is the survey's steepness."""
    return find_outlines(
        spectrum.field(_BLUR),
        spectrum.known,
        spectrum.noise.deviation,
        max(strong / spectrum.unit, spectrum.faintest),
        for_sensitivity(_LEAST_CLARITY, sensitivity),
        first_scale,
    )


def bodies_among(outlines: Outlines, reading: Reading, broad: Reading) -> FoundBodies:
    """Those that are no noise, bead or belt, in the block's rows and columns."""
    spectrum = reading.spectrum
    shape = outlines.vertices.shape
    points = np.array([outlines.vertices.real.ravel(), outlines.vertices.imag.ravel()])

    def along(grid: Array) -> Array:
        return reading.at(grid, points).reshape(shape)

    is_body = spectrum.covers(points).reshape(shape).mean(axis=1) > _MEASURED
    is_body &= np.abs(outlines.amplitude) > _OVER_NOISE * spectrum.noise.deviation
    broadly = broad.at(broad.edge, broad.from_pixels_of(reading, points)).reshape(shape)
    is_body &= (along(reading.edge) + broadly).mean(axis=1) / 2 > _NOISE
    weak_side = np.quantile(along(reading.edge), 0.25, axis=1) if shape[0] else np.empty(0)
    is_body &= _ridge_through(reading, broad, outlines.vertices) < weak_side + _BEAD
    is_body &= loops.long_axes(outlines.vertices)[0] < _LONGEST
    is_body &= _share_between_dykes(reading, outlines) < _BETWEEN_DYKES
    depth = np.exp(np.median(along(reading.values[Value.LOG_DEPTH]), axis=1))
    rows, columns = spectrum.in_cells(points).reshape(2, *shape)
    amplitude = outlines.amplitude * spectrum.unit
    return (
        FoundBodies(rows + 1j * columns, outlines.clarity, amplitude, depth)
        .only(is_body)
        .clearest(_WHOLE_POWER)
    )


def _ridge_through(fine: Reading, broad: Reading, vertices: Array) -> Array:
    """The log-odds of the best straight ridge that runs through each outline and on past it.

    A ridge in the broad reading adds to it, since that does not see the gaps between beads.
    """
    centres = loops.centroids(vertices)[:, None]
    places = np.array([centres + share * (vertices - centres) for share in _THROUGH])
    points = np.array([places.real.ravel(), places.imag.ravel()])
    broadly = broad.at(broad.edge, broad.from_pixels_of(fine, points))
    heights = fine.at(fine.edge, points) + broadly.clip(0) / 2
    return np.asarray(heights.reshape(places.shape).min(axis=0).max(axis=1))


def _share_between_dykes(reading: Reading, outlines: Outlines) -> Array:
    """The share of each outline that has a dyke of the opposite sign just outside it."""
    outside = outlines.vertices + _TO_THE_DYKE * loops.normals(outlines.vertices)
    edge, dyke, high = (
        loops.sampled_at(reading.values[value], outside, 2)
        for value in (Value.CONFIDENCE, Value.DYKE, Value.HIGH)
    )
    is_opposite = high * outlines.amplitude[:, None] < 0
    return np.asarray(np.mean((edge > 0.5) & (dyke > 0.5) & is_opposite, axis=1))


def placed_bodies(found: FoundBodies, layout: Layout, cell: Cell) -> Bodies:
    """Bodies that are given in a survey's rows and columns, and in the order of their rank."""
    outlines = found.as_lines()
    east, north = np.tensordot(cell.steps, [found.vertices.real, found.vertices.imag], 1)
    elongation, strike = loops.long_axes(north + 1j * east)
    attributes = {
        "rank": np.arange(1, len(outlines) + 1),
        "polarity": np.where(found.amplitude > 0, "high", "low").astype(object),
        "amplitude": three_figures(np.abs(found.amplitude)),
        "area_m2": three_figures(loops.areas(north + 1j * east)),
        "elongation": elongation.round(2),
        "strike_deg": np.degrees(strike).round(1) % 180,
        "depth_m": three_figures(found.depth),
    }
    placed = replace(outlines, points=layout.to_map(*outlines.points))
    return Bodies([xy.T for xy in placed.split()], attributes)
