"""Lets work on a survey of any size keep within a budget of memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..base.blocks import WindowedGrid
from ..engine.derivatives import Derivatives
from ..engine.expressions import Expression
from .budgeted_field import BudgetedField
from .room import Room

Describe = Callable[[Derivatives], Sequence[Expression]]


class Workspace(Room):
    """Room for grids, and the computing of them. For several steps, see `BudgetedField`."""

    def compute(
        self, survey: WindowedGrid, describe: Describe, *, height: float = 0, double: bool = False
    ) -> list[WindowedGrid]:
        """The expressions that `describe` builds, computed whole if they fit, or else in tiles."""
        grids = describe(Derivatives(survey.cell, height))
        return BudgetedField(survey, self).compute(grids, double=double)
