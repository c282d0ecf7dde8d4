"""Draws a filter's preview: from a file and the values of its parameters to a styled raster."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...core.base import Direction
from ...core.prepare.pole import LOW_INCLINATION, at_the_pole
from ...core.preview.scene import Picture
from ...core.preview.viewer import GREATEST_HEIGHT
from ..display import styles
from ..files.formats.reader import Source
from ..files.memory_files import discard, write_in_memory
from ..framework import figure, plain
from . import field_direction, suitability
from .one_grid import OneGrid
from .open_grid import Bounds, OpenGrid

_SAMPLE = 2**15  # cells from which the colours are stretched
_PATIENCE = 0.15  # seconds. A preview that will take longer is drawn coarsely first.


@dataclass(frozen=True)
class Wish:
    """What the user wants to see. `values` are those of the filter's parameters, by name."""

    source: Source
    band: int
    run: OneGrid
    values: dict[str, Any]
    clean: bool
    year: int | None  # of a total field, which is then reduced to the pole
    box: Bounds | None  # None stands for the whole grid.

    @property
    def scene(self) -> object:
        return self.box, self.clean, self.year


@dataclass(frozen=True)
class Preview:
    """A raster in memory, with its style and a few sentences on how far it can be trusted."""

    path: str
    title: str
    style: str
    remark: str
    cell: float  # of the survey, in metres
    step: float  # the field's typical change from cell to cell

    def discard(self) -> None:
        discard(self.path)


class Previewer(OpenGrid):
    """Keeps whatever makes a grid's next preview quick."""

    def __init__(self, source: Source, band: int) -> None:
        super().__init__(source, band)
        self._pace = 3e-7  # seconds for each cell, when new transforms are needed

    def draw(self, wish: Wish) -> Iterator[Preview]:
        """The preview, after a coarser one if it is slow. Nothing if the last one still serves."""
        height = wish.values["HEIGHT"]
        scene = self._viewer.scene(self._window(wish.box), clean=wish.clean, height=height)
        if self._last == (scene, wish.run, wish.values, wish.year):
            return
        self._last = ()
        direction = field_direction.at_the_centre(self._raster, wish.year) if wish.year else None
        formula = partial(wish.run.formula, **wish.run.options(wish.values))
        work = (lambda f: formula(at_the_pole(f, direction))), height
        is_quick = scene.is_quick(*work)
        if not is_quick and self._pace * scene.view.cells > _PATIENCE:
            yield self._styled(wish, scene.draft.draw(*work), "This is a coarser first look.")
        began = time.perf_counter()
        picture = scene.draw(*work)
        if not is_quick and scene.view.cells > _SAMPLE * 8:
            self._pace = (time.perf_counter() - began) / scene.view.cells
        self._last = scene, wish.run, wish.values, wish.year
        yield self._styled(wish, picture, self._remark(picture, height), *self._cautions(direction))

    def _styled(self, wish: Wish, picture: Picture, *remarks: str) -> Preview:
        values, product = picture.values, wish.run.product_for(wish.values)
        sample = values.ravel()[:: values.size // _SAMPLE | 1]
        sample = sample if np.isfinite(sample).any() else values
        style = styles.Look.of(product.colours, sample[np.isfinite(sample)]).style(smooth=False)
        layout = self._raster.layout.of_window(picture.view.window, picture.view.factor)
        path = write_in_memory(values, layout.transform)
        remark = plain(" ".join([*remarks, *self._warnings]))
        return Preview(
            path, product.title, style, remark, self._raster.cell.size, self._viewer.step
        )

    def _cautions(self, direction: Direction | None) -> Iterator[str]:
        if warning := suitability.edge_map_warning(self._raster):
            yield warning
        if direction is None:
            return
        yield (
            "It is reduced from an inclination of {:.0f}° and a declination of {:.0f}°. Only near "
            "the border does the full run reduce it a little differently."
        ).format(*direction)
        if field_direction.known_type(self._raster) not in ("", "total"):
            yield "But this grid does not seem to be a total magnetic field."
        elif suitability.seems_reduced(self._raster):
            yield "But this grid seems to have been reduced already."
        elif abs(direction[0]) < LOW_INCLINATION:
            yield "So near the equator, that turns noise into streaks: try Lk without it."

    def _remark(self, picture: Picture, height: float) -> str:
        size, factor = self._raster.cell.size, picture.view.factor
        if height > GREATEST_HEIGHT * size * factor and not picture.is_whole:
            return "At this height, a part of the grid can differ much from the full run. Zoom out."
        if factor > 1:
            return (
                f"This is coarser than the full run: its cells are {figure(size * factor)} m, and "
                f"the grid's are {figure(size)} m. Zoom in on the survey to see the detail."
            )
        if picture.is_whole:
            return "This is what the full run gives."
        if picture.needs_extremes:
            return (
                "This has the full detail, but is scaled by the strongest anomaly in view. The "
                "full run takes the strongest of the whole grid, which fades weak edges more."
            )
        return (
            "This has the full detail. The ground outside the view counts on coarser cells, so "
            "the shades may differ a little from those of the full run."
        )
