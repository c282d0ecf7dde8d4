"""Draws the lines of one block from several kinds of evidence, the most exact first.

Those are the outlines of plugs, the network's ridges, its ridges on broader pixels, and the crests
of the gradient. Each adds lines only where there is none yet. All lengths are in pixels.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base import Array
from ..base.lazy_scipy import ndimage, spatial
from ..base.resampling import halved, repeated, sampled
from ..lines.linking import is_beside, linked
from ..lines.polylines import Polylines
from .crests import CrestPicker
from .reading import Reading, Value, chances
from .ridges import BROAD, FINE, edge_ridges, fault_ridges, long_dykes, trust_in
from .steepness import Gradient

# The fine reading counts as half unsure on a floor of these log-odds, and as wholly unsure well
# over it. There it takes this share of the broad reading,
_UNSURE_FLOOR, _MOST_BROAD = -1.5, 0.65
# and it gains log-odds by as much as the gradient within two pixels is steeper than the first
# number, or loses them where it is gentler. The second is the most either way.
_EVEN_STEEPNESS, _MOST_GAIN = -0.5, 0.6
_REACH, _PLUG_REACH = 3.0, 2.5  # within which another line stands for the same edge
# The crests of an edge's flanks lie so far from it, so much farther for a dyke, and farther still
# by this share of its depth.
_FLANK, _DYKE_FLANK, _FLANK_SHARE = 1.2, 0.8, 0.8
# A lineament may be as faint as the outer flank of a dyke, so it keeps so many times as far off.
_FAINT = 1.6
_FARTHEST = 24  # However deep a body is, a line that lies farther off is not taken for its flank.
_SCRAP = 6  # A piece that another line leaves shorter than this goes too.
_ROUND_A_PLUG, _SURE_RIM = 32, 0.8  # the most length, and the least confidence, of a plug's rim
# Under a Gaussian of so many pixels, less than this share is measured within seven of the border.
_FRINGE, _INSIDE = 4, 0.96
_ASLANT = 0.4  # the sine of the widest angle at which a line follows the border
_MOSTLY, _BORDER_RUN = 0.8, 6  # It must do so for this share of so many points either way.
_JOINT = 8  # the widest gap between pieces from two kinds of evidence
_ALONG_A_FAULT = 2.5  # within which a line runs along a fault
_DYKE_RUN, _FAULT_RUN = 12, 20  # points either way, for which a dyke must last and follow a fault


def draw_lines(
    fine: Reading, broad: Reading, outlines: Polylines, gradient: Gradient, sensitivity: float
) -> Polylines:
    """The contacts, dykes and faults of a block, on the pixels of `fine` and with each `Value`."""
    weighed = _with_other_evidence(fine, broad, gradient)
    first = Polylines.together([_plugs(fine, outlines), long_dykes(fine, sensitivity)])
    sharp = _apart_from(first, edge_ridges(weighed, FINE, trust_in(fine), sensitivity), _PLUG_REACH)
    sharp = Polylines.together([first, sharp])
    wide = _broad_ridges(fine, broad, sensitivity)
    ridges = Polylines.together([sharp, _apart_from(sharp, wide, _reach_of(sharp, fine))])

    picker, reach = CrestPicker(fine, broad, gradient), _reach_of(ridges, fine)
    lineaments = _apart_from(ridges, picker.lineaments(), _FAINT * reach)
    crests = _apart_from(lineaments, _apart_from(ridges, gradient.crests, reach), _REACH)
    drawn = ridges.lengths().sum() + lineaments.lengths().sum()
    crests = picker.best(crests, drawn, sensitivity)
    edges = linked(Polylines.together([ridges, lineaments, crests]), _JOINT)
    lines = _with_faults(edges, fault_ridges(fine, sensitivity))
    return _off_the_border(lines, fine)


def _plugs(fine: Reading, outlines: Polylines) -> Polylines:
    """The small outlines of which the network is sure. Its own ridge shrinks on so tight a ring."""
    plugs = outlines.only(outlines.lengths() < _ROUND_A_PLUG).evenly()
    plugs = replace(plugs, values=fine.values_at(plugs.points))
    return plugs.only(plugs.mean(plugs.values[Value.CONFIDENCE]) > _SURE_RIM)


def _reach_of(lines: Polylines, fine: Reading) -> Array:
    """For each point, the distance within which another line stands for the same edge."""
    depths = np.exp(lines.values[Value.LOG_DEPTH]) / fine.spectrum.pixel
    flanks = _FLANK + _DYKE_FLANK * lines.values[Value.DYKE] + _FLANK_SHARE * depths
    return np.asarray(np.maximum(_REACH, flanks))


def _with_other_evidence(fine: Reading, broad: Reading, gradient: Gradient) -> Reading:
    """Where the fine reading is unsure, the broad one and the gradient help to weigh its ridges."""
    steepness = gradient.steepness(ndimage.maximum_filter(gradient.size, 5))
    change = _MOST_BROAD * (broad.edge_on_pixels_of(fine) - fine.edge)
    change += (steepness - _EVEN_STEEPNESS).clip(-_MOST_GAIN, _MOST_GAIN)
    unsure = repeated(chances(2 * (fine.floor - _UNSURE_FLOOR)))
    return replace(fine, edge=fine.edge + unsure * change)


def _broad_ridges(fine: Reading, broad: Reading, sensitivity: float) -> Polylines:
    """Those of the broad reading, on the pixels of the fine one."""
    lines = edge_ridges(broad, BROAD, 0, sensitivity)
    lines = replace(lines, points=fine.from_pixels_of(broad, lines.points)).evenly()
    values = broad.values_at(broad.from_pixels_of(fine, lines.points))
    # These ridges are placed less exactly, so the finer reading has its say in their confidence.
    values[Value.CONFIDENCE] += fine.at(fine.values[Value.CONFIDENCE], lines.points)
    values[Value.CONFIDENCE] /= 2
    return replace(lines, values=values).where(fine.spectrum.covers(lines.points))


def _with_faults(edges: Polylines, faults: Polylines) -> Polylines:
    """A dyke that fills a fault is still a dyke, but any other line along one is that fault."""
    dykes = edges.where(edges.running_mean(edges.values[Value.DYKE], _DYKE_RUN) > 0.5)
    is_filled = faults.running_mean(is_beside(faults, dykes, _ALONG_A_FAULT), _FAULT_RUN) > 0.5
    faults = faults.where(~is_filled)
    edges = edges.where(edges.running_mean(is_beside(edges, faults, _ALONG_A_FAULT), 3) <= 0.5)
    return Polylines.together([edges, faults])


def _off_the_border(lines: Polylines, fine: Reading) -> Polylines:
    """Without the doubtful stretches along the survey's border, which the fill may have caused."""
    known = halved(np.pad(fine.spectrum.known, 2).astype(np.float32))
    inside = ndimage.gaussian_filter(known, _FRINGE / 2, mode="constant")
    places = (lines.points + 1.5) / 2
    inward = np.array([sampled(slope, places) for slope in np.gradient(inside)])
    crossing = np.abs(np.sum(inward * lines.tangents(), axis=0))
    is_along = (sampled(inside, places) < _INSIDE) & (crossing < _ASLANT * np.hypot(*inward))
    is_doubtful = lines.running_mean(lines.values[Value.CONFIDENCE], _BORDER_RUN) < _SURE_RIM
    return lines.where(~is_doubtful | (lines.running_mean(is_along, _BORDER_RUN) < _MOSTLY))


def _apart_from(drawn: Polylines, more: Polylines, reach: Array | float) -> Polylines:
    """The parts of `more` that lie out of `reach` of what is drawn. Each point may have its own."""
    if not (len(drawn) and len(more)):
        return more
    reach = np.append(np.broadcast_to(reach, drawn.line.shape), 0)  # The last is for no neighbour.
    tree = spatial.cKDTree(drawn.points.T, balanced_tree=False)
    gaps, nearest = tree.query(more.points.T, distance_upper_bound=min(reach.max(), _FARTHEST))
    is_taken = gaps < reach[nearest]
    more = more.where(more.running_mean(is_taken, 2) < 0.5)
    return more.only(more.lengths() > _SCRAP)
