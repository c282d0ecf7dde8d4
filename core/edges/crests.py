"""Chooses the crests of the horizontal gradient that a map should show. Lengths are in pixels.

The network judges by shape alone, and on real ground it is often unsure. A geologist also draws
what is large, and what is long and straight. So the lineaments are drawn first. Each other crest is
scored by its steepness and by the network's opinion together, and the best are drawn until the map
is as full as a legible one is.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base import Array
from ..base.lazy_scipy import ndimage
from ..base.resampling import halved
from ..lines.linking import linked
from ..lines.polylines import Polylines
from .reading import Reading, Value, for_sensitivity
from .steepness import Gradient

_RUN = 3  # points either way, over which anything that is measured along a crest is averaged
_KINK = 3, np.radians(60)  # A crest that turns so much within so many pixels has met another.
# Noise on a broad slope makes crests too. A true one stands out by this many of its deviations.
_RIPPLE = 3.5
# Log-odds. Where the floor of a `Reading` is under this, the network is sure that it has missed
# nothing, and no crest is drawn.
# Chance makes few lineaments, so they are drawn down to a lower one.
_SURE_FLOOR, _LINEAMENT_FLOOR = -2.45, -3.5
# A lineament keeps within so many pixels of a straight line, for so many either way. It may have
# gaps of up to the last length, between pieces that are about as long.
_LONG_WAVER, _LONG, _LONG_GAP = 3.5, 35, 8

_NEIGHBOURHOOD = 25  # the Gaussian over which the ground round a crest is measured
# A score adds these to the crest's own steepness: that of the ground round it, and the log-odds of
# an edge in the network's two readings.
_AROUND_WEIGHT, _FINE_WEIGHT, _BROAD_WEIGHT = -0.7, 0.75, 1.0
_QUIETEST = -0.7  # Ground that is gentler still does no more for a crest.
# Pixels of ground to one of line, at sensitivities of 0, 0.5 and 1.
_FULLNESS = 150, 34, 18
_LEAST_SCORE = -1.55  # No lower score is drawn, even if the map then stays sparse.
_OBVIOUS = 1.3, 0.7, 0.3  # the steepness that is drawn however full the map is
_OBVIOUS_WEIGHT = 3.0  # It puts steepness on the scale of the scores.
_DIP, _WIDEST_GAP = 0.4, 10  # of the score, and the length, of a gap that is bridged
_SHORTEST_PIECE = 2.5  # A shorter one has no heading by which to join it.
# The surplus of score that a line needs, summed along it, and the most that one point may give.
_EXCESS, _MOST = 6.0, 2.0


class CrestPicker:
    """Picks among the crests of a block, which lie on the pixels of its `fine` reading."""

    def __init__(self, fine: Reading, broad: Reading, gradient: Gradient) -> None:
        self._fine, self._broad, self._gradient = fine, broad, gradient
        self._prominence, self._edge = gradient.prominence(), halved(fine.edge)
        self._around = ndimage.gaussian_filter(
            halved(gradient.size), _NEIGHBOURHOOD / 2, mode="nearest"
        )

    def lineaments(self) -> Polylines:
        """The crests that run straight for a long way, however faint, with each `Value`."""
        lines = self._credible(self._gradient.crests, _LINEAMENT_FLOOR)
        lines = linked(lines.only(lines.lengths() > _LONG_GAP - 2), _LONG_GAP).evenly().smoothed(2)
        lines = self._with_values(lines.where(lines.straight(_LONG, _LONG_WAVER)).smoothed(4))
        lines.values[Value.MAY_BE_FAULT] = 1
        return lines

    def best(self, lines: Polylines, drawn: float, sensitivity: float) -> Polylines:
        """Those to add to a block that has a length of `drawn` already, with each `Value`."""
        lines = self._credible(lines, _SURE_FLOOR)
        room = self._fine.spectrum.known.sum() / for_sensitivity(_FULLNESS, sensitivity) - drawn
        scores = np.sort(lines.running_mean(self._score(lines.points), _RUN))[::-1]
        least = max(np.append(scores, -np.inf)[int(np.clip(room, 0, scores.size))], _LEAST_SCORE)
        obvious = for_sensitivity(_OBVIOUS, sensitivity)

        def surplus(points: Array) -> Array:
            """By how much each point passes the least score, or else the obvious steepness."""
            steep = _OBVIOUS_WEIGHT * (self._steepness(self._gradient.size, points) - obvious)
            return np.asarray(np.maximum(self._score(points) - least, steep).clip(max=_MOST))

        def is_on_the_crest(one: Array, other: Array) -> Array:
            places = one + np.linspace(0.1, 0.9, 5)[:, None, None] * (other - one)
            return np.asarray(np.mean([surplus(at) for at in places], axis=0) > -_DIP)

        lines = lines.where(lines.running_mean(surplus(lines.points), _RUN) > 0)
        lines = linked(lines.only(lines.lengths() > _SHORTEST_PIECE), _WIDEST_GAP, is_on_the_crest)
        lines = lines.evenly().smoothed(2)
        return self._with_values(lines.only(lines.summed(surplus(lines.points)) > _EXCESS))

    def _credible(self, lines: Polylines, least_floor: float) -> Polylines:
        """The pieces that are more than noise, where the network may have missed an edge."""
        fine, broad = self._fine, self._broad
        floor = fine.at(fine.floor, lines.points)
        floor += broad.at(broad.floor, broad.from_pixels_of(fine, lines.points))
        lines = lines.where(lines.running_mean(floor / 2, _RUN) > least_floor)
        prominence = fine.at(self._prominence, lines.points)
        return lines.where(lines.running_mean(prominence, _RUN) > _RIPPLE).without_kinks(*_KINK)

    def _steepness(self, grid: Array, points: Array) -> Array:
        return self._gradient.steepness(self._fine.at(grid, points))

    def _score(self, points: Array) -> Array:
        fine, broad = self._fine, self._broad
        return np.asarray(
            self._steepness(self._gradient.size, points)
            + _AROUND_WEIGHT * self._steepness(self._around, points).clip(_QUIETEST)
            + _FINE_WEIGHT * fine.at(self._edge, points)
            + _BROAD_WEIGHT * broad.at(broad.edge, broad.from_pixels_of(fine, points))
        )

    def _with_values(self, lines: Polylines) -> Polylines:
        values = self._fine.values_at(lines.points)
        values[Value.DYKE] = 0  # A crest lies on a flank, and never along the middle of a sheet.
        return replace(lines, values=values)
