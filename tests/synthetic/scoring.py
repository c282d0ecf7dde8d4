"""Scores traced lines against the true outlines of prisms."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pfedges.core import Prism
from pfedges.core.base import Array
from pfedges.core.forward.prisms import corners
from pfedges.core.lines.scoring import REACH, Score, Truth, along, distances

__all__ = ["REACH", "Score", "Truth", "along", "distances", "outlines", "score"]


def outlines(prisms: Sequence[Prism]) -> list[Array]:
    return [corners(prism)[[0, 1, 2, 3, 0]] for prism in prisms]


def score(lines: Iterable[Array], truth: Iterable[Array], cell: float) -> Score:
    """With a reach of two cells."""
    return Truth.of(truth, cell).score(lines)
