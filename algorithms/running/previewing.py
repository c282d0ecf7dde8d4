"""Draws a filter's preview: from a file and the values of its parameters to a styled raster."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...core.preview.scene import Picture
from ...core.preview.viewer import GREATEST_HEIGHT
from ..display import styles
from ..files.formats.reader import Source
from ..files.memory_files import discard, write_in_memory
from ..framework import figure, plain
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
    denoise: bool
    box: Bounds | None  # None stands for the whole grid.

    @property
    def scene(self) -> object:
        return self.box, self.denoise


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
        scene = self._viewer.scene(self._window(wish.box), denoise=wish.denoise, height=height)
        if self._last == (scene, wish.run, wish.values):
            return
        self._last = ()
        work = partial(wish.run.formula, **wish.run.options(wish.values)), height
        is_quick = scene.is_quick(*work)
        if not is_quick and self._pace * scene.view.cells > _PATIENCE:
            yield self._styled(wish, scene.draft.draw(*work), "This is a coarser first look.")
        began = time.perf_counter()
        picture = scene.draw(*work)
        if not is_quick and scene.view.cells > _SAMPLE * 8:
            self._pace = (time.perf_counter() - began) / scene.view.cells
        self._last = scene, wish.run, wish.values
        yield self._styled(wish, picture, self._remark(picture, height))

    def _styled(self, wish: Wish, picture: Picture, remark: str) -> Preview:
        values, product = picture.values, wish.run.product
        sample = values.ravel()[:: values.size // _SAMPLE | 1]
        sample = sample if np.isfinite(sample).any() else values
        style = styles.Look.of(product.colours, sample[np.isfinite(sample)]).style(smooth=False)
        layout = self._raster.layout.of_window(picture.view.window, picture.view.factor)
        path = write_in_memory(values, layout.transform)
        remark = plain(" ".join([remark, *self._warnings]))
        return Preview(
            path, product.title, style, remark, self._raster.cell.size, self._viewer.step
        )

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
