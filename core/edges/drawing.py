"""Draws the lines of one block from three kinds of evidence, the most exact first.

Those are the network's ridges, the strong crests of the gradient, and the network's ridges on
broader pixels. Each adds lines only where there is none yet. All lengths are in pixels.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base import Array
from ..base.lazy_scipy import spatial
from ..lines.linking import is_beside, linked
from ..lines.polylines import Polylines
from .gradients import Steepness, strong_crests
from .reading import Reading, Value, chances
from .ridges import BROAD, FINE, edge_ridges, fault_ridges

_REACH, _BROAD_REACH = 4.0, 5.0  # within which another line stands for the same edge
_FLANK = 2.5, 0.7  # of a dyke's depth: that much farther off lie the crests of its two flanks
_SCRAP = 2.0  # times the reach. A piece that is left shorter than this goes too.
_MOST_BROAD, _HAZY = 0.5, -2.3
_JOINT = 8  # the widest gap between pieces from two kinds of evidence
_ALONG_A_FAULT = 2.5


def draw_lines(
    fine: Reading, broad: Reading, steepness: Steepness, sensitivity: float
) -> Polylines:
    """The contacts, dykes and faults of a block, on the pixels of `fine` and with each `Value`."""
    edges = _network_ridges(fine, broad, sensitivity)
    depths = np.exp(edges.values[Value.LOG_DEPTH]) / fine.spectrum.pixel
    crests = strong_crests(fine, broad, steepness, sensitivity)
    edges = _with_new(edges, crests, np.maximum(_REACH, _FLANK[0] + _FLANK[1] * depths))
    edges = linked(edges, _JOINT, lambda one, _: np.ones(one.shape[1], bool))

    # A dyke that fills a fault is still a dyke, but any other line along one is that fault.
    faults = fault_ridges(fine, sensitivity)
    dykes = edges.where(edges.running_mean(edges.values[Value.DYKE], 12) > 0.5)
    faults = faults.where(faults.running_mean(is_beside(faults, dykes, _ALONG_A_FAULT), 20) <= 0.5)
    edges = edges.where(edges.running_mean(is_beside(edges, faults, _ALONG_A_FAULT), 3) <= 0.5)
    return Polylines.together([edges, faults])


def _network_ridges(fine: Reading, broad: Reading, sensitivity: float) -> Polylines:
    """Those of the fine reading, and those of the broad one where there is no other."""
    share = _MOST_BROAD * chances(2 * (fine.floor - _HAZY)).repeat(2, 0).repeat(2, 1)
    both = replace(fine, edge=fine.edge + share * (broad.edge_on_pixels_of(fine) - fine.edge))
    wide = edge_ridges(broad, BROAD, sensitivity)
    wide = replace(wide, points=fine.from_pixels_of(broad, wide.points)).evenly()
    values = broad.values_at(broad.from_pixels_of(fine, wide.points))
    # These ridges are placed less exactly, so the finer reading has its say in their confidence.
    values[Value.CONFIDENCE] += fine.at(fine.values[Value.CONFIDENCE], wide.points)
    values[Value.CONFIDENCE] /= 2
    wide = replace(wide, values=values).where(fine.spectrum.covers(wide.points))
    return _with_new(edge_ridges(both, FINE, sensitivity), wide, _BROAD_REACH)


def _with_new(drawn: Polylines, more: Polylines, reach: Array | float) -> Polylines:
    """Add the parts of `more` that lie out of `reach` of what is drawn. Each point may have its own."""
    if len(drawn) and len(more):
        gaps, nearest = spatial.cKDTree(drawn.points.T).query(more.points.T)
        is_taken = gaps < np.broadcast_to(reach, drawn.line.shape)[nearest]
        more = more.where(more.running_mean(is_taken, 2) < 0.5)
        more = more.only(more.lengths() > _SCRAP * np.min(reach))
    return Polylines.together([drawn, more])
