"""Chooses how much of a survey to compute for what is in view, and makes that scene."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..base import LEAST_SIDE, Array, Window, all_of, moved, require_data, require_size, spans
from ..base.blocks import WindowedGrid
from ..base.progress import long_step, short_step
from ..base.resampling import averaged, read_averaged
from ..clean.cleaner import Cleaner
from ..clean.microlevelling import LineErrors
from ..engine.evaluation import Evaluator
from ..fill.padded_grid import PaddedGrid, Plane
from ..fill.pyramid import MARGIN, fill_and_pad
from ..fill.survey_statistics import Profiles, SurveyStatistics, measure_survey
from .context import InContext
from .scene import Scene, View

MOST_CELLS = 1_600_000  # in a scene. A view with more is averaged.
# Cells of real data round a view. The first that is _REACH times the height is taken.
_AROUND, _REACH = (96, 192, 400), 10
GREATEST_HEIGHT = _AROUND[-1] / _REACH  # in the view's cells, up to which it matches a full run
_BLOCKS_AROUND = 3  # and cells of the context


class Viewer:
    """Makes scenes of one survey. It reads the survey once, to keep a coarse overview of it."""

    def __init__(self, survey: WindowedGrid, most_cells: int = MOST_CELLS) -> None:
        require_size(survey.shape)
        self._survey, self._most = survey, most_cells
        self._whole = self._fitting((slice(0, survey.shape[0]), slice(0, survey.shape[1])))
        self._overview, self._statistics = self._scan()
        require_data(np.count_nonzero(np.isfinite(self._overview)), LEAST_SIDE**2)
        # The last scene of a part and that of everything, by whether they are cleaned.
        self._parts: dict[bool, tuple[int, Scene]] = {}  # with the cells round it
        self._wholes: dict[bool, Scene] = {}

    @cached_property
    def step(self) -> float:
        """How much the field typically changes from one of the survey's cells to the next."""
        steps = np.abs(np.diff(self._overview[:: len(self._overview) // 64 + 1]))
        steps = steps[np.isfinite(steps) & (steps > 0)]
        return float(np.median(steps)) / self._whole.factor if steps.size else 1.0

    def scene(self, in_view: Window, *, clean: bool = False, height: float = 0) -> Scene:
        """A scene that covers these cells of the survey. One that does so already is reused."""
        if (view := self.view_of(in_view)) != self._whole:
            needed = _REACH * height / self._survey.cell.scaled(view.factor).size
            around = next((cells for cells in _AROUND if cells >= needed), _AROUND[-1])
            had, scene = self._parts.get(clean, (0, None))
            if scene is None or had != around or not scene.view.holds(view):
                scene = self._of_part(view, clean, around)
                self._parts[clean] = around, scene
            return scene
        if clean not in self._wholes:
            self._wholes[clean] = self._of_everything(self._whole, clean)
        return self._wholes[clean]

    def view_of(self, window: Window) -> View:
        """What `values` can give of these cells without delay: they alone, or else everything."""
        view = self._fitting(window)
        return view if view.factor < self._whole.factor and self._has_data(view) else self._whole

    def values(self, view: View) -> Array:
        if view == self._whole:
            return self._overview
        return read_averaged(self._survey.read, view.window, view.factor)

    def _has_data(self, view: View) -> bool:
        """Whether the overview has a cell with data wholly inside the view."""
        size = self._whole.factor // view.factor
        rows, columns = (slice(-(-span.start // size), span.stop // size) for span in view.window)
        return bool(np.isfinite(self._overview[rows, columns]).any())

    def _scan(self) -> tuple[Array, SurveyStatistics]:
        """The overview, and the statistics that a full run would find."""
        survey, factor, parts = self._survey, self._whole.factor, {}

        def read(window: Window) -> Array:
            values = survey.read(window)
            parts[window[0].start] = values if factor == 1 else averaged(values, factor)
            return values

        strips = spans(survey.shape[0], (2**21 // (factor * survey.shape[1]) + 1) * factor)
        statistics = measure_survey(Profiles.scanned(read, survey.shape, strips), survey.cell)
        return np.vstack(list(parts.values())), statistics

    def _filled(
        self, values: Array, factor: int, corner: tuple[int, int], **options: int
    ) -> PaddedGrid:
        """Fill a part of the survey, which starts at `corner` on cells `factor` times larger."""
        plane = self._statistics.regional
        first = (np.array(corner) + 0.5) * factor - 0.5
        regional = Plane(float(plane.at(*first)), plane.down * factor, plane.along * factor)
        statistics = replace(
            self._statistics, regional=regional, cell=self._survey.cell.scaled(factor)
        )
        return fill_and_pad(values, statistics.cell, statistics=statistics, **options)

    def _fitting(self, window: Window) -> View:
        """The finest view of a window that has few enough cells, and is not too narrow."""
        cells = math.prod(span.stop - span.start for span in window)
        factor = 1
        while cells > self._most * factor**2 and min(self._survey.shape) >= 8 * LEAST_SIDE * factor:
            factor *= 2
        rows, columns = (
            slice(max(span.start // factor, 0), min(-(-span.stop // factor), side // factor))
            for span, side in zip(window, self._survey.shape)
        )
        return View((rows, columns), factor)

    @cached_property
    def _cleaner(self) -> Cleaner:
        return Cleaner.of(self._survey)

    def _cleaned(self, values: Array, factor: int) -> Array:
        """Averaged cells no longer show single flight lines, and have a noise of their own."""
        with long_step():
            cleaner = self._cleaner
            if factor > 1:
                cleaner = replace(cleaner, noise=None, line_errors=LineErrors(()))
            cleaned = cleaner.clean(WindowedGrid.of(values, self._survey.cell.scaled(factor)))
        return cleaned.values[all_of(values)]

    def _of_everything(self, view: View, clean: bool) -> Scene:
        cell, values = self._survey.cell.scaled(view.factor), self._overview
        values = self._cleaned(values, view.factor) if clean else values
        return Scene(view, Evaluator(fill_and_pad(values, cell), cell, {}))

    @cached_property
    def _context(self) -> tuple[PaddedGrid, int]:
        """The whole survey on cells that are coarse enough to cost little, and their factor."""
        further = 2 if self._overview.size > self._most / 3 else 1
        factor = further * self._whole.factor
        values = averaged(self._overview, further)
        return self._filled(values, factor, (0, 0), margin=MARGIN // factor), factor

    def _of_part(self, view: View, clean: bool, around: int) -> Scene:
        with short_step():
            context, factor = self._context
        block, cell = factor // view.factor, self._survey.cell.scaled(view.factor)
        margin = max(-(-around // block), _BLOCKS_AROUND)
        rows, columns = (
            slice(
                max(span.start // block - margin, 0) * block,
                min((-(-span.stop // block) + margin) * block, side // view.factor),
            )
            for span, side in zip(view.window, self._survey.shape)
        )
        with short_step():
            values = read_averaged(self._survey.read, (rows, columns), view.factor)
        shown = moved(view.window, -rows.start, -columns.start)
        values = self._cleaned(values, view.factor) if clean else values
        corner = rows.start, columns.start
        # At the survey's own border the padding lies in sight, and needs room to level off.
        gaps = [g for own, side in zip(shown, values.shape) for g in (own.start, side - own.stop)]
        padding = margin * (1 if min(gaps) >= margin * block else 3)
        padded = self._filled(values, view.factor, corner, margin=padding * block, multiple=block)
        survey = [slice(0, side // view.factor) for side in self._survey.shape]
        padded = replace(
            padded,
            measured=padded.measured[shown],
            corner=(shown[0].start, shown[1].start),
            extent=moved((survey[0], survey[1]), -rows.start, -columns.start),
        )
        return Scene(view, InContext(padded, cell, context, block, margin))
