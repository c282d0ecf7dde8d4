"""Osborne's real lines with errors of level added, and how much of each the levelling removes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pfedges.core.base import Array
from pfedges.core.gridding.levelling import level_lines
from pfedges.core.gridding.survey_lines import find_lines
from pfedges.core.gridding.ties import crossing_lines, headings_of
from synthetic import osborne

_LINES_A_FLIGHT, _FLIGHT_ERROR = 40, 20  # and nT, as a standard deviation


@dataclass(frozen=True)
class Errors:
    """In nT and metres. `flights` is a seed for the level of each flight."""

    heading: float = 0
    lag: float = 0
    second_day: float = 0
    flights: int | None = None

    def removed(self, with_ties: bool = True) -> tuple[float, float]:
        """The share of the errors of level that is removed, as an RMS, and that of the lag.

        For an error that was not added, it is the most by which a reading is changed.
        """
        line, is_tie, x, y, values = osborne.readings()
        order = np.append(0, np.cumsum(np.diff(line) != 0))
        way = np.sign(np.bincount(order[1:], np.diff(x) * (np.diff(order) == 0)))[order] * ~is_tie
        error: Array = self.heading * way + self.second_day * (osborne.ranks() > 100)
        if self.flights is not None:
            levels = np.random.default_rng(self.flights).normal(0, _FLIGHT_ERROR, order[-1])
            error += levels[order // _LINES_A_FLIGHT]
        used = ~is_tie | with_ties
        path, error = np.column_stack([x + self.lag * way, y])[used], error[used]
        if (lines := find_lines(path, None)) is None:
            raise ValueError("Osborne's lines were not found.")
        headings = headings_of(path, lines)
        ties = crossing_lines(path, headings, lines)
        done = level_lines(path, levelled := values[used] + error, headings, *ties, lines)
        change: Array = levelled - (values[used] + error)
        added, left = (own[~is_tie[used]].std() for own in (error, error + change))
        return (
            float(1 - left / added if added else np.abs(change).max()),
            1 - abs(done.lag / self.lag - 1) if self.lag else abs(done.lag),
        )
