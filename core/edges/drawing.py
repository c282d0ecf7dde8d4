"""Draws the lines of one block from several kinds of evidence, the most exact first.

Those are the network's ridges, its ridges on broader pixels, the strong crests of the gradient,
and the outlines of plugs. Each adds lines only where there is none yet. All lengths are in pixels.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base import Array
from ..base.lazy_scipy import spatial
from ..lines.linking import is_beside, linked
from ..lines.polylines import Polylines
from .gradients import Judge, Steepness, crests_in
from .reading import Reading, Value, chances
from .ridges import BROAD, FINE, edge_ridges, fault_ridges

# Over a floor of these log-odds, the broad reading has up to this share in the fine one's ridges.
_UNSURE_FLOOR, _MOST_BROAD = -2.0, 0.55
_REACH, _BROAD_REACH = 4.0, 5.0  # within which another line stands for the same edge
# A dyke's two flanks have crests this far off, and farther by this share of its depth.
_FLANK = 2.5, 0.7
_SCRAP = 6  # A piece that another line leaves shorter than this goes too.
_SURE_RIM = 0.8  # the confidence from which an outline is a line too
_JOINT = 8  # the widest gap between pieces from two kinds of evidence
_ALONG_A_FAULT = 2.5  # within which a line runs along a fault


def draw_lines(
    fine: Reading, broad: Reading, outlines: Polylines, steepness: Steepness, sensitivity: float
) -> Polylines:
    """The contacts, dykes and faults of a block, on the pixels of `fine` and with each `Value`."""
    edges = _network_ridges(fine, broad, sensitivity)

    slope, crests = crests_in(fine.spectrum)
    depths = np.exp(edges.values[Value.LOG_DEPTH]) / fine.spectrum.pixel
    crests = _apart_from(edges, crests, np.maximum(_REACH, _FLANK[0] + _FLANK[1] * depths))
    crests = Judge(fine, broad, slope, steepness).best(crests, edges.lengths().sum(), sensitivity)
    edges = Polylines.together([edges, crests])

    # No ridge can be followed round the smallest plugs, although the network is sure of them.
    outlines = outlines.evenly()
    outlines = replace(outlines, values=fine.values_at(outlines.points))
    outlines = outlines.only(outlines.mean(outlines.values[Value.CONFIDENCE]) > _SURE_RIM)
    edges = Polylines.together([edges, _apart_from(edges, outlines, _REACH)])
    edges = linked(edges, _JOINT, lambda one, _: np.ones(one.shape[1], bool))

    # A dyke that fills a fault is still a dyke, but any other line along one is that fault.
    faults = fault_ridges(fine, sensitivity)
    dykes = edges.where(edges.running_mean(edges.values[Value.DYKE], 12) > 0.5)
    faults = faults.where(faults.running_mean(is_beside(faults, dykes, _ALONG_A_FAULT), 20) <= 0.5)
    edges = edges.where(edges.running_mean(is_beside(edges, faults, _ALONG_A_FAULT), 3) <= 0.5)
    return Polylines.together([edges, faults])


def _network_ridges(fine: Reading, broad: Reading, sensitivity: float) -> Polylines:
    """Those of the fine reading, and those of the broad one where there is no other."""
    share = _MOST_BROAD * chances(2 * (fine.floor - _UNSURE_FLOOR)).repeat(2, 0).repeat(2, 1)
    both = replace(fine, edge=fine.edge + share * (broad.edge_on_pixels_of(fine) - fine.edge))
    sharp = edge_ridges(both, FINE, sensitivity)

    wide = edge_ridges(broad, BROAD, sensitivity)
    wide = replace(wide, points=fine.from_pixels_of(broad, wide.points)).evenly()
    values = broad.values_at(broad.from_pixels_of(fine, wide.points))
    # These ridges are placed less exactly, so the finer reading has its say in their confidence.
    values[Value.CONFIDENCE] += fine.at(fine.values[Value.CONFIDENCE], wide.points)
    values[Value.CONFIDENCE] /= 2
    wide = replace(wide, values=values).where(fine.spectrum.covers(wide.points))
    return Polylines.together([sharp, _apart_from(sharp, wide, _BROAD_REACH)])


def _apart_from(drawn: Polylines, more: Polylines, reach: Array | float) -> Polylines:
    """The parts of `more` that lie out of `reach` of what is drawn. Each point may have its own."""
    if not (len(drawn) and len(more)):
        return more
    gaps, nearest = spatial.cKDTree(drawn.points.T).query(more.points.T)
    is_taken = gaps < np.broadcast_to(reach, drawn.line.shape)[nearest]
    more = more.where(more.running_mean(is_taken, 2) < 0.5)
    return more.only(more.lengths() > _SCRAP)
