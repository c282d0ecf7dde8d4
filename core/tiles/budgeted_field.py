"""A Field of any size, for the methods that take several steps on one survey."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..base import Array, Window, all_of, require_size, spans, strips
from ..base.blocks import WindowedGrid
from ..base.progress import long_step, report, short_step
from ..base.stores import Store
from ..base.streaming import thinned
from ..engine.expressions import Expression, Precision, Regional, Survey
from ..engine.field import Field, afresh, compute, decimated, of_padded, padded_of, survey_of
from ..engine.fourier import KeptSpectrum
from ..fill.padded_grid import PaddedGrid
from ..fill.pyramid import fill_and_pad
from ..fill.survey_statistics import SurveyStatistics
from . import memory_budget
from .tiled_field import TiledField
from .workspace import Workspace


@dataclass(frozen=True)
class _Filled:
    """A padded grid that is kept in a workspace."""

    values: WindowedGrid
    statistics: SurveyStatistics


class BudgetedField:
    """Computes expressions on a survey: whole, from one fill, while that fits, or else in tiles.

    The results are kept in the `workspace`, and are empty wherever the survey is.
    """

    def __init__(self, survey: WindowedGrid, workspace: Workspace) -> None:
        require_size(survey.shape)
        self.survey, self.workspace = survey, workspace
        self.shape, self.cell = survey.shape, survey.cell
        self._field: Field | None = None
        self._filled: _Filled | None = None
        self._stays_whole = False

    @staticmethod
    def of(field: Field, workspace: Workspace | None = None) -> BudgetedField:
        """A Field that is in memory already. Its height is left to the caller."""
        made = object.__new__(BudgetedField)
        made.survey, made.workspace = survey_of(field), workspace or Workspace()
        made.shape, made.cell = made.survey.shape, made.survey.cell
        made._field, made._filled, made._stays_whole = field, None, True
        return made

    def fits(self, grids: Sequence[Expression]) -> bool:
        """Whether these expressions can be computed together, whole."""
        return self._plan(grids, False) is None

    def compute(self, grids: Sequence[Expression], *, double: bool = False) -> list[WindowedGrid]:
        return self._computed(self._prepared(grids, double), grids, double)

    def in_turn(
        self, grids: Sequence[Sequence[Expression]], at_once: int
    ) -> Iterator[list[WindowedGrid]]:
        """Compute each group of expressions when it is asked for.

        Held whole, they all come from one spectrum of the survey. In tiles, `at_once` groups share
        each pass over the disk.
        """
        # That spectrum takes as much room as the transforms of one more group.
        if len(grids) > 1 and self.fits([*grids[0], *grids[-1]]):
            spectra: dict[Precision, KeptSpectrum] = {}
            for group in grids:
                yield self._computed(afresh(self._whole(), spectra), group, False)
            return
        for batch in spans(len(grids), at_once):
            found = self.compute([grid for group in grids[batch] for grid in group])
            for group in grids[batch]:
                yield [found.pop(0) for _ in group]

    def compute_and_halve(
        self, grids: Sequence[Expression], smooth: Expression
    ) -> tuple[list[WindowedGrid], BudgetedField]:
        """The grids, and every second row and column of a `smooth` field, which keeps its fill.

        That field must have no level, and the survey's regional plane.
        """
        prepared = self._prepared([*grids, smooth], False)
        with long_step():
            found = self._computed(prepared, grids, False)
        if isinstance(prepared, Field):
            return found, BudgetedField.of(decimated(prepared, smooth), self.workspace)
        shape = tuple(side // 2 for side in prepared.padded_shape)
        values = self.workspace.store(shape, self.survey.dtype)
        with long_step():
            prepared.unmasked(smooth, prepared.padded_shape, 2, values)
        coarse = thinned(self.survey, 2)
        measured = self.workspace.store(coarse.shape, bool)
        for rows in strips(coarse.shape):
            report(rows.start / coarse.shape[0])
            measured[rows, coarse.whole[1]] = np.isfinite(coarse.read((rows, coarse.whole[1])))

        def read(window: Window) -> Array:
            return np.where(measured[window], values[window], np.nan)

        half = BudgetedField(WindowedGrid(read, coarse.shape, coarse.cell), self.workspace)
        padded = WindowedGrid(values.__getitem__, shape, coarse.cell)
        half._filled = _Filled(padded, prepared.halved_statistics())
        return found, half

    def anomaly(self) -> WindowedGrid:
        """The survey less its level and its regional plane, with its gaps filled."""
        anomaly = Survey() - Regional()
        if isinstance(prepared := self._prepared([anomaly], False), Field):
            padded = padded_of(prepared)[0]
            return WindowedGrid(
                lambda window: padded.values[window] - padded.regional.over(window),
                self.shape,
                self.cell,
            )
        values = self.workspace.store(self.shape, self.survey.dtype)
        prepared.unmasked(anomaly, self.shape, 1, values)
        return WindowedGrid(values.__getitem__, self.shape, self.cell)

    def _dtype(self, double: bool) -> np.dtype:
        return np.result_type(self.survey.dtype, float if double else np.float32)

    def _plan(self, grids: Sequence[Expression], double: bool) -> memory_budget.Plan | None:
        if self._stays_whole:
            return None
        given, wanted = self.survey.dtype, self._dtype(double)
        plan = self.workspace.tiling(self.shape, grids, given, wanted, are_kept=True)
        if plan and self._field:  # It may be only the earlier fill that is in the way.
            self._field = None
            return self._plan(grids, double)
        if plan and self._filled:  # On a cluster, halving would go on until no tile is left.
            sizes = given.itemsize, wanted.itemsize
            whole = memory_budget.whole_bytes((self.shape[0], self.shape[1]), grids, *sizes)
            return plan if whole > plan.fixed_bytes + plan.tile_bytes else None
        return plan

    @short_step()
    def _prepared(self, grids: Sequence[Expression], double: bool) -> Field | TiledField:
        """What computes these grids. It keeps their transforms for as long as it lives."""
        if (plan := self._plan(grids, double)) is None:
            return afresh(self._whole())
        self.workspace.excesses.append(self.workspace.excess(plan))
        if self._filled:
            return TiledField(self._filled.values, plan, self._filled.statistics)
        return TiledField(self.survey, plan)

    def _whole(self) -> Field:
        if self._field is None:
            values = self.survey.read(self.survey.whole)
            if filled := self._filled:
                whole, plane = filled.values.read(filled.values.whole), filled.statistics.regional
                padded = PaddedGrid(whole, np.isfinite(values), 0.0, plane, all_of(values))
            else:
                with short_step():
                    padded = fill_and_pad(values, self.cell)
            self.workspace.hold(padded.values)
            self._field = of_padded(padded, self.cell)
        return self._field

    def _computed(
        self, prepared: Field | TiledField, grids: Sequence[Expression], double: bool
    ) -> list[WindowedGrid]:
        if isinstance(prepared, Field):
            found = compute(prepared, lambda _: grids, double=double)
            kept = [self.workspace.kept(found.pop(0)) for _ in grids]
            return [WindowedGrid(one.__getitem__, self.shape, self.cell) for one in kept]
        results: list[Store] = [
            self.workspace.store(self.shape, self._dtype(double)) for _ in grids
        ]

        def write(window: Window, parts: list[Array]) -> None:
            if self._filled:  # Its tiles know no gaps, and reach into the padding.
                if any(span.start >= side for span, side in zip(window, self.shape)):
                    return
                rows, columns = (slice(s.start, min(s.stop, n)) for s, n in zip(window, self.shape))
                window = rows, columns
                measured = np.isfinite(self.survey.read(window))
                height, width = measured.shape
                parts = [np.where(measured, part[:height, :width], np.nan) for part in parts]
            for result, values in zip(results, parts):
                result[window] = values

        prepared.compute(grids, self._dtype(double), write)
        return [WindowedGrid(one.__getitem__, self.shape, self.cell) for one in results]
